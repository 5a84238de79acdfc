//! A GMIB's option date, in the kernel.

use fearless_simd::Simd;

use super::account::Account;
use super::ledger::Ledger;
use crate::contract::Policy;
use crate::mortality::WOOLHOUSE;
use crate::numeric::{Lanes, vectors};

/// The option to buy a life annuity with the guarantee, on one anniversary.
pub(super) struct Exercise<'a> {
    pub(super) policy: &'a Policy<'a>,
    pub(super) anniversary: u32,
    /// The yearly income for 1 of guarantee.
    pub(super) purchase_rate: f64,
    /// The yield that prices the annuity, before its spread.
    pub(super) interest: Lanes,
    pub(super) matures: bool,
    pub(super) is_last_option: bool,
}

impl Exercise<'_> {
    /// Takes out of force those that exercise, and enters their claim in `month`. `account` must be caught up.
    #[inline(always)]
    pub(super) fn apply<S: Simd>(
        &self,
        simd: S,
        account: &mut Account,
        month: usize,
        ledger: &mut impl Ledger<S>,
    ) {
        let rule = self.policy.terms.annuitization.expect("the survey required it");
        let survival_rates = self.policy.survival().years_from(self.anniversary);
        let annuity_due = annuity_due(simd, account.lanes, &self.interest, rule.spread, survival_rates);
        let all_exercise = self.matures || (self.is_last_option && rule.all_at_last_option);
        let base = if all_exercise { 1.0 } else { rule.base };
        let ceiling = if all_exercise { 1.0 } else { rule.ceiling };
        for at in vectors(simd, account.lanes) {
            let value = account.value.get(simd, at);
            let in_force = account.in_force.get(simd, at);
            let income = account.living_guarantee(simd, at) * self.purchase_rate;
            let price = income * (annuity_due.get(simd, at) - WOOLHOUSE);
            let gain = (price - value).at_least(0.0);
            let take_up = (gain * rule.slope / value.at_least(f64::MIN_POSITIVE) + base).at_most(ceiling);
            // Where there is no gain, nobody exercises.
            let exercised = in_force * gain.if_positive(take_up, gain);
            ledger.living_claim(month, at, exercised * gain);
            account.in_force.set(at, in_force - exercised);
        }
    }
}

/// The value of 1 a year for life, paid in advance, at `spread` over `interest`. It is worked back from the last of
/// the yearly `survival_rates`.
#[inline(always)]
pub(in crate::projection) fn annuity_due<S: Simd>(
    simd: S,
    lanes: usize,
    interest: &Lanes,
    spread: f64,
    survival_rates: impl DoubleEndedIterator<Item = f64>,
) -> Lanes {
    let mut one_year_discount = Lanes::ZERO;
    let mut two_year_discount = Lanes::ZERO;
    for at in vectors(simd, lanes) {
        let discount = 1.0 / (interest.get(simd, at) + (1.0 + spread));
        one_year_discount.set(at, discount);
        two_year_discount.set(at, discount * discount);
    }
    // Two years at a time halves the passes over the scenarios.
    let mut annuity = Lanes::all(1.0);
    let mut survival_rates = survival_rates.rev();
    while let Some(survives_later) = survival_rates.next() {
        let earlier_year = survival_rates.next();
        for at in vectors(simd, lanes) {
            let discount = one_year_discount.get(simd, at);
            let after = annuity.get(simd, at);
            let before = match earlier_year {
                Some(survives) => {
                    let endowment = two_year_discount.get(simd, at) * (survives * survives_later);
                    after * endowment + (discount * survives + 1.0)
                }
                None => after * (discount * survives_later) + 1.0,
            };
            annuity.set(at, before);
        }
    }
    annuity
}
