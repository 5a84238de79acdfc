//! What is the same for a contract on every scenario in one month.

use fearless_simd::Simd;

use super::account::{Account, Scale, Uniform};
use super::decrements::Persistency;
use super::growth::GrowthRates;
use super::policy_year::PolicyYear;
use super::shape::{Bits, DEATH, Flags, LIVING, STAYS_FUNDED};
use super::stage::{Rules, Stage};

/// A month is moved on in place, through one policy year.
#[derive(Clone, Copy)]
pub(super) struct Month {
    // These are copies of the year's, so the compiler can see that no store changes them.
    pub(super) rules: Rules,
    pub(super) stage: Stage,
    pub(super) persistency: Persistency,
    pub(super) death_rate: f64,
    pub(super) growth: GrowthRates,
    /// The expense for one contract.
    pub(super) expense: f64,
    /// A withdrawal benefit's payment, for 1 of its guarantee.
    pub(super) payment: f64,
    /// What a lapse gives up, for 1 of the living guarantee.
    pub(super) worth: f64,
    /// The scale after the month's charges, but before its withdrawal has lowered `kept`.
    pub(super) scale: Scale,
    /// [`Scale::unit`] before the month's charges.
    pub(super) opening_unit: f64,
    /// The monthly factor of [`Scale::units_a_dollar`].
    units_rise: f64,
    /// The present [`Account::leaving`].
    pub(super) leaving: Persistency,
    /// The share of [`Account::in_force`] that starts the month, where uniform decrements leave that as it is.
    pub(super) staying: f64,
    /// The uniform bases, rolled up to the month's end. A loop without them does not read this.
    pub(super) uniform: Uniform,
}

impl Month {
    /// Makes `account` ready for the months of a policy year.
    #[inline(always)]
    pub(super) fn open<S: Simd, const SHAPE: Bits>(
        simd: S,
        flags: Flags<SHAPE>,
        year: &PolicyYear,
        account: &mut Account,
    ) -> Self {
        if !flags.has_uniform_bases() {
            account.open_year(simd, flags.at_run_time());
        }
        Self {
            rules: year.rules,
            stage: year.stage,
            persistency: year.persistency,
            death_rate: year.death_rate,
            growth: GrowthRates {
                variable_income: 0.0,
                fixed_income: year.stage.fixed_funds.income(0.0),
                fixed_as_variable: year.stage.fixed_as_variable,
            },
            expense: 0.0,
            payment: 0.0,
            worth: 0.0,
            scale: if flags.has(STAYS_FUNDED) { account.scale } else { Scale::default() },
            opening_unit: 1.0,
            units_rise: 1.0 / year.stage.variable_funds.left,
            leaving: account.leaving,
            staying: 1.0,
            uniform: account.uniform.unwrap_or_default(),
        }
    }

    /// Moves on to month `number` of `year`, from 0, and takes its steps that are the same on every scenario.
    #[inline(always)]
    pub(super) fn begin<const SHAPE: Bits>(&mut self, flags: Flags<SHAPE>, year: &PolicyYear, number: usize) {
        self.growth.variable_income = year.variable_income[number];
        self.expense = year.expenses[number];
        self.payment = year.payments.due[number];
        self.worth = if self.stage.has_withdrawal_benefit { year.payments.worth[number] } else { 1.0 };
        if flags.has_uniform_decrements() {
            self.staying = self.leaving.least;
        }
        if flags.has(STAYS_FUNDED) {
            self.opening_unit = self.scale.unit;
            self.scale.unit *= self.stage.variable_funds.left;
            self.scale.units_a_dollar *= self.units_rise;
        }
        if flags.has_uniform_bases() {
            let Uniform { premium, death_base, living_base } = &mut self.uniform;
            if flags.has(DEATH) {
                *death_base = self.stage.death.rolled_up(*death_base, *premium);
            }
            if flags.has(LIVING) {
                *living_base = self.stage.living.rolled_up(*living_base, *premium);
            }
        }
    }

    /// Sets the month's deaths and lapses waiting, and counts its withdrawal against the uniform bases.
    #[inline(always)]
    pub(super) fn end<const SHAPE: Bits>(&mut self, flags: Flags<SHAPE>) {
        self.leaving = if flags.has_uniform_decrements() {
            Persistency::uniform(self.staying * self.persistency.intercept)
        } else {
            self.persistency
        };
        if flags.has_uniform_bases() {
            self.scale.kept *= self.rules.withdrawal.leaves;
        }
    }

    /// Hands back to `account` what the months have carried for it.
    #[inline(always)]
    pub(super) fn close<S: Simd, const SHAPE: Bits>(
        self,
        simd: S,
        flags: Flags<SHAPE>,
        account: &mut Account,
    ) {
        account.leaving = self.leaving;
        account.scale = self.scale;
        if flags.has_uniform_bases() {
            account.uniform = Some(self.uniform);
        } else if flags.is_kept_by_scenario() {
            account.lower_pro_rata(simd, flags.at_run_time());
        }
    }
}
