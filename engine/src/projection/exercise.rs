//! A GMIB's option date, in the kernel.

use fearless_simd::Simd;

use super::account::Account;
use super::ledger::Ledger;
use crate::contract::Policy;
use crate::mortality::WOOLHOUSE;
use crate::numeric::{Lanes, each_vector};

pub(super) struct Exercise<'a> {
    pub(super) policy: &'a Policy<'a>,
    pub(super) anniversary: u32,
    /// The yearly income for 1 of guarantee.
    pub(super) rate: f64,
    pub(super) interest: Lanes,
    /// At maturity, all who gain by the annuity take it.
    pub(super) matures: bool,
}

impl Exercise<'_> {
    #[inline(always)]
    pub(super) fn apply<S: Simd>(
        &self,
        simd: S,
        account: &mut Account,
        month: usize,
        ledger: &mut impl Ledger<S>,
    ) {
        let rule = self.policy.terms.annuitization.expect("the survey required it");
        let (mut discount, mut annuity) = (self.interest.vectors(simd), Lanes::all(1.0).vectors(simd));
        each_vector!(at => discount[at] = 1.0 / (discount[at] + (1.0 + rule.spread)));
        // Two years at a time, since each step must wait for the last.
        let (mut years, mut twice) = (self.policy.survival().years_from(self.anniversary).rev(), discount);
        each_vector!(at => twice[at] = discount[at] * discount[at]);
        while let Some(later) = years.next() {
            match years.next() {
                Some(lives) => {
                    each_vector!(at => annuity[at] = annuity[at] * (twice[at] * (lives * later)) + (discount[at] * lives + 1.0))
                }
                None => each_vector!(at => annuity[at] = annuity[at] * (discount[at] * later) + 1.0),
            }
        }
        let [base, ceiling] = if self.matures { [1.0; 2] } else { [rule.base, rule.ceiling] };
        each_vector!(at => {
            let (value, count) = (account.value.get(simd, at), account.in_force.get(simd, at));
            let gain = (account.living.guarantee(simd, at) * self.rate * (annuity[at] - WOOLHOUSE) - value).at_least(0.0);
            let share = gain.if_positive((gain * rule.slope / value.at_least(f64::MIN_POSITIVE) + base).at_most(ceiling), gain);
            ledger.living_claim(month, at, count * share * gain);
            account.in_force.set(at, count - count * share)
        });
    }
}
