//! A GMIB's option date, in the kernel.

use fearless_simd::Simd;

use super::account::Account;
use super::ledger::Ledger;
use crate::contract::Policy;
use crate::mortality::WOOLHOUSE;
use crate::numeric::{Lanes, vectors};

pub(super) struct Exercise<'a> {
    pub(super) policy: &'a Policy<'a>,
    pub(super) anniversary: u32,
    /// The yearly income for 1 of guarantee.
    pub(super) rate: f64,
    pub(super) interest: Lanes,
    pub(super) matures: bool,
    pub(super) is_last_option: bool,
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
        let (mut discount, mut twice, mut annuity) = (Lanes::ZERO, Lanes::ZERO, Lanes::all(1.0));
        for at in vectors(simd, account.lanes) {
            let once = 1.0 / (self.interest.get(simd, at) + (1.0 + rule.spread));
            discount.set(at, once);
            twice.set(at, once * once);
        }
        // Two years at a time halves the passes over the scenarios.
        let mut years = self.policy.survival().years_from(self.anniversary).rev();
        while let Some(later) = years.next() {
            let earlier = years.next();
            for at in vectors(simd, account.lanes) {
                let (discount, after) = (discount.get(simd, at), annuity.get(simd, at));
                annuity.set(
                    at,
                    match earlier {
                        Some(lives) => {
                            after * (twice.get(simd, at) * (lives * later)) + (discount * lives + 1.0)
                        }
                        None => after * (discount * later) + 1.0,
                    },
                );
            }
        }
        let all_exercise = self.matures || (self.is_last_option && rule.all_at_last_option);
        let [base, ceiling] = if all_exercise { [1.0; 2] } else { [rule.base, rule.ceiling] };
        for at in vectors(simd, account.lanes) {
            let (value, count) = (account.value.get(simd, at), account.in_force.get(simd, at));
            let gain = (account.living_guarantee(simd, at) * self.rate * (annuity.get(simd, at) - WOOLHOUSE)
                - value)
                .at_least(0.0);
            let share = gain.if_positive(
                (gain * rule.slope / value.at_least(f64::MIN_POSITIVE) + base).at_most(ceiling),
                gain,
            );
            ledger.living_claim(month, at, count * share * gain);
            account.in_force.set(at, count - count * share);
        }
    }
}
