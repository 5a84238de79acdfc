//! What is the same for a contract on every scenario in one month.

use fearless_simd::Simd;

use super::account::{Account, Scale, Uniform};
use super::decrements::Persistency;
use super::policy_year::PolicyYear;
use super::shape::{
    BY_DOLLARS, DEATH, DEATH_RATCHET, DYNAMIC_LAPSE, IN_PAYMENT, LIVING, LIVING_RATCHET, STAYS_FUNDED, Shape,
    WITHDRAWAL_BENEFIT,
};
use super::stage::{Rules, Stage};
use crate::numeric::vectors;

/// It is moved on from month to month in place, through one policy year.
pub(super) struct Month<const SHAPE: Shape> {
    // These are copies, which the compiler can see that no store changes.
    pub(super) rules: Rules,
    pub(super) stage: Stage,
    pub(super) persistency: Persistency,
    pub(super) death_rate: f64,
    pub(super) expense: f64,
    /// For 1 of the living guarantee: the month's payment, and what a lapse gives up.
    pub(super) payment: f64,
    pub(super) worth: f64,
    /// After the month's charges, but before its withdrawal has lowered `kept`.
    pub(super) scale: Scale,
    pub(super) opening_unit: f64,
    /// The monthly factor of [`Scale::units_a_dollar`].
    units_rise: f64,
    /// The present [`Account::leaving`].
    pub(super) leaving: Persistency,
    /// If [`Self::STAYS_UNIFORMLY`], [`Account::in_force`] is left as it is, and this share of it starts the month.
    pub(super) staying: f64,
    /// Rolled up to the month's end. It is read only if [`Self::IS_UNIFORM`].
    pub(super) uniform: Uniform,
}

impl<const SHAPE: Shape> Month<SHAPE> {
    pub(super) const IS_UNIFORM: bool = Self::has(STAYS_FUNDED) && !Self::has(BY_DOLLARS);
    pub(super) const STAYS_UNIFORMLY: bool = Self::has(STAYS_FUNDED) && !Self::has(DYNAMIC_LAPSE);
    /// A withdrawal benefit allows no other withdrawals.
    pub(super) const IS_PRO_RATA: bool =
        !Self::has(BY_DOLLARS) && (!Self::has(WITHDRAWAL_BENEFIT) || Self::has(IN_PAYMENT));
    /// Its own payments do not lower its guarantee.
    pub(super) const LIVING_FALLS: bool = Self::has(LIVING) && !Self::has(WITHDRAWAL_BENEFIT);

    const fn has(flags: Shape) -> bool {
        SHAPE & flags != 0
    }

    /// Makes `account` ready for the months of a policy year.
    #[inline(always)]
    pub(super) fn open<S: Simd>(simd: S, year: &PolicyYear, account: &mut Account) -> Self {
        if !Self::IS_UNIFORM {
            account.spread();
        }
        if Self::IS_PRO_RATA && !Self::has(STAYS_FUNDED) {
            account.kept.fill(1.0);
        }
        // The base grows no more, so it can stand for the ratchet too.
        if Self::has(IN_PAYMENT) {
            for at in vectors(simd, account.lanes) {
                account.living.base.set(at, account.living_guarantee(simd, at));
            }
            account.living.ratchet.fill(0.0);
        }
        Self {
            rules: year.rules,
            stage: year.stage,
            persistency: year.persistency,
            death_rate: year.death_rate,
            expense: 0.0,
            payment: 0.0,
            worth: 0.0,
            scale: if Self::has(STAYS_FUNDED) { account.scale } else { Scale::default() },
            opening_unit: 1.0,
            units_rise: 1.0 / year.stage.variable_funds.left,
            leaving: account.leaving,
            staying: 1.0,
            uniform: account.uniform.unwrap_or_default(),
        }
    }

    #[inline(always)]
    pub(super) fn begin(&mut self, year: &PolicyYear, number: usize) {
        (self.expense, self.payment) = (year.expenses[number], year.payments.due[number]);
        self.worth = if self.stage.has_withdrawal_benefit { year.payments.worth[number] } else { 1.0 };
        if Self::STAYS_UNIFORMLY {
            self.staying = self.leaving.least;
        }
        if Self::has(STAYS_FUNDED) {
            (self.opening_unit, self.scale.unit) =
                (self.scale.unit, self.scale.unit * self.stage.variable_funds.left);
            self.scale.units_a_dollar *= self.units_rise;
        }
        if Self::IS_UNIFORM && Self::has(DEATH) {
            Uniform::roll_up(&mut self.uniform.death_base, &self.stage.death, self.uniform.premium);
        }
        if Self::IS_UNIFORM && Self::has(LIVING) {
            Uniform::roll_up(&mut self.uniform.living_base, &self.stage.living, self.uniform.premium);
        }
    }

    #[inline(always)]
    pub(super) fn end(&mut self) {
        self.leaving = match Self::STAYS_UNIFORMLY {
            true => Persistency::uniform(self.staying * self.persistency.intercept),
            false => self.persistency,
        };
        if Self::IS_UNIFORM {
            self.scale.kept *= self.rules.withdrawal.leaves;
        }
    }

    #[inline(always)]
    pub(super) fn close<S: Simd>(self, simd: S, account: &mut Account) {
        (account.leaving, account.scale) = (self.leaving, self.scale);
        if Self::IS_UNIFORM {
            account.uniform = Some(self.uniform);
        } else if Self::IS_PRO_RATA {
            let Account { lanes, premium, death, living, kept, .. } = account;
            let amounts = [
                (premium, true),
                (&mut death.base, Self::has(DEATH)),
                (&mut death.ratchet, Self::has(DEATH_RATCHET)),
                (&mut living.base, Self::LIVING_FALLS),
                (&mut living.ratchet, Self::LIVING_FALLS && Self::has(LIVING_RATCHET)),
            ];
            for (amount, falls) in amounts {
                for at in vectors(simd, *lanes).filter(|_| falls) {
                    amount.set(at, amount.get(simd, at) * kept.get(simd, at));
                }
            }
        }
    }
}
