//! One vector of an [`Account`] in registers, and each step of a month on it.

use fearless_simd::Simd;

use super::account::{self, Account};
use super::decrements::earnings_benefit;
use super::growth::Grown;
use super::ledger::{Charges, Ledger};
use super::month::Month;
use super::shape::{
    BY_DOLLARS, CHARGE_ON_GUARANTEE, DEATH, DEATH_RATCHET, DEATH_ROLLUP, EARNINGS, EXCESS_WITHDRAWAL, FEE,
    IN_PAYMENT, LIVING, LIVING_RATCHET, SETTLEMENT, STAYS_FUNDED, Shape, WITHDRAWAL_BENEFIT,
};
use super::stage::RiderStage;
use crate::numeric::Vector;

/// Every test of `SHAPE` is settled when it is compiled. The compiler takes what is the same on every scenario out
/// of the loop over them, so the brackets in a product matter.
pub(super) struct Balances<'a, S: Simd, const SHAPE: Shape> {
    month: &'a Month<SHAPE>,
    /// In the month's units.
    pub(super) value: Vector<S>,
    pub(super) in_force: Vector<S>,
    /// That number, as a share of [`Account::in_force`].
    pub(super) stayed: Vector<S>,
    /// What 1 of the premium or of a guarantee comes to, in the month's units and after withdrawals pro rata.
    kept: Vector<S>,
    premium: Vector<S>,
    death: Rider<S>,
    living: Rider<S>,
}

#[derive(Clone, Copy)]
struct Rider<S: Simd> {
    base: Vector<S>,
    ratchet: Option<Vector<S>>,
}

impl<S: Simd> Rider<S> {
    #[inline(always)]
    fn open(
        simd: S,
        uniform_base: Option<f64>,
        rider: &account::Rider,
        has_ratchet: bool,
        at: usize,
    ) -> Self {
        Self {
            base: account::uniform_or(simd, uniform_base, &rider.base, at),
            ratchet: if has_ratchet { Some(rider.ratchet.get(simd, at)) } else { None },
        }
    }

    #[inline(always)]
    fn guarantee(self) -> Vector<S> {
        match self.ratchet {
            Some(ratchet) => self.base.max(ratchet),
            None => self.base,
        }
    }

    /// A cap never lowers a base.
    #[inline(always)]
    fn roll_up(&mut self, stage: &RiderStage, premium: Vector<S>) {
        let grown = self.base * stage.rollup;
        self.base = match stage.cap_multiple {
            Some(cap) => grown.min((premium * cap).max(self.base)),
            None => grown,
        };
    }

    /// A ratchet below zero is as good as zero beside a base that never is.
    #[inline(always)]
    fn lower_by(&mut self, paid: Vector<S>) {
        self.base = (self.base - paid).at_least(0.0);
        if let Some(ratchet) = &mut self.ratchet {
            *ratchet = *ratchet - paid;
        }
    }

    #[inline(always)]
    fn close(self, rider: &mut account::Rider, at: usize) {
        rider.base.set(at, self.base);
        if let Some(ratchet) = self.ratchet {
            rider.ratchet.set(at, ratchet);
        }
    }
}

impl<'a, S: Simd, const SHAPE: Shape> Balances<'a, S, SHAPE> {
    const IS_UNIFORM: bool = Month::<SHAPE>::IS_UNIFORM;
    const IS_PRO_RATA: bool = Month::<SHAPE>::IS_PRO_RATA;
    const LIVING_FALLS: bool = Month::<SHAPE>::LIVING_FALLS;

    #[inline(always)]
    const fn has(flags: Shape) -> bool {
        SHAPE & flags != 0
    }

    #[inline(always)]
    pub(super) fn open(simd: S, month: &'a Month<SHAPE>, account: &Account, at: usize) -> Self {
        let uniform = Self::IS_UNIFORM.then_some(month.uniform);
        let (death_base, living_base) =
            (uniform.map(|uniform| uniform.death_base), uniform.map(|uniform| uniform.living_base));
        let value = account.value.get(simd, at);
        let stayed = match Month::<SHAPE>::STAYS_UNIFORMLY {
            true => Vector::splat(simd, month.leaving.least),
            false => {
                month.leaving.limit(account.stays.get(simd, at), (!Self::has(STAYS_FUNDED)).then_some(value))
            }
        };
        Self {
            month,
            value,
            in_force: account.in_force.get(simd, at) * stayed,
            stayed,
            kept: match Self::IS_PRO_RATA && !Self::has(STAYS_FUNDED) {
                true => account.kept.get(simd, at),
                false => Vector::splat(simd, month.scale.kept * month.scale.units_a_dollar),
            },
            premium: account::uniform_or(simd, uniform.map(|uniform| uniform.premium), &account.premium, at),
            death: Rider::open(simd, death_base, &account.death, Self::has(DEATH_RATCHET), at),
            living: Rider::open(simd, living_base, &account.living, Self::has(LIVING_RATCHET), at),
        }
    }

    #[inline(always)]
    pub(super) fn premium(&self) -> Vector<S> {
        self.premium * self.kept
    }

    #[inline(always)]
    fn living_times(&self, rate: f64) -> Vector<S> {
        if Self::LIVING_FALLS {
            self.living.guarantee() * (self.kept * rate)
        } else {
            self.living.guarantee() * rate
        }
    }

    /// Takes all that is a share of the `grown` account, withdrawals included. Returns, in dollars, the rider charges
    /// among those that the ledger reads.
    #[inline(always)]
    pub(super) fn take_shares<L: Ledger<S>>(&mut self, grown: &Grown<S>) -> Vector<S> {
        let Month { stage, opening_unit, .. } = self.month;
        self.value = if Self::has(STAYS_FUNDED) {
            grown.as_variable
        } else {
            grown.as_variable * stage.variable_funds.left
        };
        match L::CHARGES {
            Charges::Living => grown.value * (stage.living.charge_on_account * opening_unit),
            _ => grown.value * (stage.charge_on_account * opening_unit),
        }
    }

    /// A withdrawal benefit stops growing when its payments begin.
    #[inline(always)]
    pub(super) fn roll_up(&mut self) {
        if Self::has(DEATH_ROLLUP) && !Self::IS_UNIFORM {
            self.death.roll_up(&self.month.stage.death, self.premium);
        }
        if Self::has(LIVING) && !Self::IS_UNIFORM && !Self::has(IN_PAYMENT) {
            self.living.roll_up(&self.month.stage.living, self.premium);
        }
    }

    /// Takes the charges that are in dollars, as far as the account can pay, and returns them. Adds those that the
    /// ledger reads to `rider_charges`, which are on the account and too small to empty it.
    #[inline(always)]
    pub(super) fn take_charges<L: Ledger<S>>(&mut self, rider_charges: &mut Vector<S>) -> Option<Vector<S>> {
        if !Self::has(FEE | CHARGE_ON_GUARANTEE) {
            return None;
        }
        let (Month { rules, stage, .. }, left) = (self.month, self.value);
        let in_dollars = rules.withdrawal.before * self.month.scale.unit;
        let mut due = Vector::splat(left.simd(), rules.fee * self.month.scale.units_a_dollar);
        if Self::has(CHARGE_ON_GUARANTEE) {
            let on_death = self.death.guarantee() * (self.kept * stage.death.charge_on_guarantee);
            let on_living = self.living_times(stage.living.charge_on_guarantee);
            let on_both = if Self::has(LIVING) { on_death + on_living } else { on_death };
            due = due + on_both;
            *rider_charges = match (L::CHARGES, Self::has(STAYS_FUNDED)) {
                (Charges::Living, _) if !Self::has(LIVING) => *rider_charges,
                (Charges::Living, true) => *rider_charges + on_living * in_dollars,
                // The death benefit's charge comes first.
                (Charges::Living, false) => (*rider_charges + on_living * in_dollars)
                    .min(((left - on_death) * in_dollars + *rider_charges).at_least(0.0)),
                (_, true) => *rider_charges + on_both * in_dollars,
                (_, false) => *rider_charges + on_both.min(left) * in_dollars,
            };
        }
        let taken = if Self::has(STAYS_FUNDED) { due } else { due.min(left) };
        self.value = left - taken;
        Some(taken * in_dollars)
    }

    /// Lowers the premium and the guarantees. A withdrawal benefit in payment returns its claim.
    #[inline(always)]
    pub(super) fn withdraw(&mut self) -> Option<Vector<S>> {
        let withdrawal = &self.month.rules.withdrawal;
        if Self::has(IN_PAYMENT) {
            return Some(self.pay_out());
        } else if Self::has(BY_DOLLARS) {
            self.lower_by(self.value * (withdrawal.paid * self.month.scale.unit));
        } else if Self::has(STAYS_FUNDED) {
            self.kept = self.kept * withdrawal.leaves;
        } else if Self::IS_PRO_RATA {
            self.kept = self.value.if_positive(self.kept * withdrawal.leaves, self.kept);
        }
        None
    }

    #[inline(always)]
    fn pay_out(&mut self) -> Vector<S> {
        let (Month { rules, payment, worth, .. }, before, simd) = (self.month, self.value, self.value.simd());
        let due = self.living.base * *payment;
        let mut paid = due.min(before);
        let mut claim = due - paid;
        if Self::has(SETTLEMENT) && rules.settle_exhausted {
            claim = claim.if_positive(self.living.base * *worth - before, Vector::splat(simd, 0.0));
        }
        if Self::has(EXCESS_WITHDRAWAL) && rules.excess_withdrawal_rate > 0.0 {
            let (left, rate) = (before - paid, rules.excess_withdrawal_rate);
            paid = paid + left * rate;
            self.living.base = left.if_positive(self.living.base * (1.0 - rate), self.living.base);
        }
        self.value = before - paid;
        if Self::has(BY_DOLLARS) {
            self.lower_by(paid);
        } else {
            // An empty account keeps nothing, and so has no death benefit.
            self.kept = self.kept / (before + f64::MIN_POSITIVE) * self.value;
        }
        claim
    }

    #[inline(always)]
    fn lower_by(&mut self, paid: Vector<S>) {
        self.premium = (self.premium - paid).at_least(0.0);
        self.death.lower_by(paid);
        if Self::LIVING_FALLS {
            self.living.lower_by(paid);
        }
    }

    /// In dollars, for each contract that starts the month.
    #[inline(always)]
    pub(super) fn death_claim(&self) -> Option<Vector<S>> {
        if !Self::has(DEATH) {
            return None;
        }
        let mut benefit = (self.death.guarantee() * self.kept - self.value).at_least(0.0);
        if let Some(terms) = self.month.rules.earnings_benefit.as_ref().filter(|_| Self::has(EARNINGS)) {
            benefit = benefit + earnings_benefit(terms, self.value, self.premium());
        }
        if Self::has(WITHDRAWAL_BENEFIT) && !Self::IS_PRO_RATA {
            benefit = self.value.if_positive(benefit, Vector::splat(benefit.simd(), 0.0));
        }
        Some(benefit * (self.month.death_rate * self.month.scale.unit))
    }

    /// Sets the share that neither die nor lapse, before its limits, and ends a contract that is settled.
    #[inline(always)]
    pub(super) fn leave(&self, living_claim: Option<Vector<S>>, account: &mut Account, at: usize) {
        if Month::<SHAPE>::STAYS_UNIFORMLY {
            return;
        }
        let rule = &self.month.persistency;
        let rise = match Self::has(LIVING) {
            true => self.living_times(rule.slope * self.month.worth),
            false => self.death.guarantee() * (self.kept * rule.slope),
        };
        account.stays.set(at, rise / self.value + rule.intercept);
        account.in_force.set(
            at,
            match living_claim {
                Some(claim) if Self::has(SETTLEMENT) && self.month.rules.settle_exhausted => {
                    claim.if_positive(Vector::splat(claim.simd(), 0.0), self.in_force)
                }
                _ => self.in_force,
            },
        );
    }

    /// Stores what the month may have changed.
    #[inline(always)]
    pub(super) fn close(self, account: &mut Account, at: usize) {
        let by_dollars = Self::has(BY_DOLLARS);
        account.value.set(at, self.value);
        if Self::IS_UNIFORM {
            return;
        } else if by_dollars {
            account.premium.set(at, self.premium);
        } else if Self::IS_PRO_RATA {
            account.kept.set(at, self.kept);
        }
        if Self::has(DEATH) && (by_dollars || Self::has(DEATH_ROLLUP)) {
            self.death.close(&mut account.death, at);
        }
        if Self::has(LIVING) && (!Self::has(IN_PAYMENT) || Self::has(EXCESS_WITHDRAWAL)) {
            self.living.close(&mut account.living, at);
        }
    }
}
