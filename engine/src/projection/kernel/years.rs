//! The projection of one contract on a tile of scenarios, a policy year at a time.
//!
//! In each year [`super::month_loop::run`] takes the contract through the months, and the anniversary follows. This is
//! inlined into the caller's `dispatch!`, which picks the instruction set.

use fearless_simd::Simd;

use super::account::Account;
use super::decrements::surrender_charge;
use super::exercise::Exercise;
use super::fund_mix::FundMix;
use super::funding::stays_funded;
use super::ledger::Ledger;
use super::policy_year::PolicyYear;
use super::shape::loop_for;
use crate::contract::{Living, Policy};
use crate::numeric::{Lanes, Vector, vectors};
use crate::projection::market::Tile;

/// The room that a projection works in. It serves one contract after another on the same tile.
#[derive(Default)]
pub(super) struct Kernel<'a> {
    fund_mix: FundMix<'a>,
    account: Account,
}

impl<'a> Kernel<'a> {
    /// Projects `policy` to maturity or to the tile's end. Returns the number then in force.
    #[inline(always)]
    pub(super) fn project<S: Simd, L: Ledger<S>>(
        &mut self,
        simd: S,
        policy: &Policy,
        tile: &'a Tile,
        ledger: &mut L,
    ) -> Lanes {
        let (survival, to_maturity) = (policy.survival(), policy.months_to_maturity as usize);
        let end = to_maturity.min(tile.months());
        self.fund_mix.open(simd, policy, tile);
        self.account.open(policy, tile.lanes);
        let mut year = PolicyYear::first(policy, end);
        let mut chosen = None;
        loop {
            year.set_rates(policy, survival);
            let stays_funded = stays_funded(simd, policy, tile, &year, &self.account);
            let run_months = match chosen {
                Some((stayed_funded, run_months)) if stayed_funded == stays_funded => run_months,
                _ => {
                    self.account.catch_up(simd);
                    self.fund_mix.count_shares(simd, year.months.start, &self.account.value);
                    chosen.insert((stays_funded, loop_for::<S, L>(&year, stays_funded))).1
                }
            };
            run_months(simd, &year, &mut self.fund_mix, &mut self.account, ledger);
            let next = year.months.end;
            if next == year.anniversary {
                self.pass_anniversary(simd, policy, &year, tile, ledger);
            }
            if L::READS_NET {
                self.report_year_end(simd, policy, &year, ledger);
            }
            if next == end {
                break;
            }
            // Settled, exercised or paid in full on every scenario: the later years would add only zeros.
            if self.account.in_force[..tile.lanes].iter().all(|count| *count == 0.0) {
                return Lanes::ZERO;
            }
            if year.advance(policy, end) {
                chosen = None;
            }
        }

        self.account.catch_up(simd);
        let Account { value, in_force, .. } = &self.account;
        if year.stage.in_payment && end > 0 {
            let worth = survival.annuity_discount * year.payments.worth[year.months.len()];
            for at in vectors(simd, tile.lanes) {
                let owed =
                    (self.account.living_guarantee(simd, at) * worth - value.get(simd, at)).at_least(0.0);
                ledger.living_claim(end - 1, at, in_force.get(simd, at) * owed);
            }
        }
        if end == to_maturity { Lanes::ZERO } else { *in_force }
    }

    #[inline(always)]
    fn pass_anniversary<S: Simd>(
        &mut self,
        simd: S,
        policy: &Policy,
        year: &PolicyYear,
        tile: &Tile,
        ledger: &mut impl Ledger<S>,
    ) {
        let Self { fund_mix, account } = self;
        let (anniversary, month) = (year.number + 1, year.anniversary - 1);
        let Some(living) = policy.living.as_ref().filter(|_| year.stage.living.in_force) else {
            return account.ratchet_up(simd, &year.stage);
        };
        if matches!(living, Living::Gmab { waiting_years, .. } if *waiting_years == anniversary) {
            account.catch_up(simd);
            fund_mix.refill(simd, year.anniversary, &account.value);
            for at in vectors(simd, tile.lanes) {
                let shortfall =
                    (account.living_guarantee(simd, at) - account.value.get(simd, at)).at_least(0.0);
                account.value.add(at, shortfall);
                ledger.living_claim(month, at, account.in_force.get(simd, at) * shortfall);
            }
        }
        account.ratchet_up(simd, &year.stage);
        if let Some(rate) = living.purchase_rate(policy.issue_age, anniversary) {
            let matures = year.anniversary == policy.months_to_maturity as usize;
            let is_last_option = anniversary == living.last_anniversary();
            let interest = tile.long_rate(month);
            let option = Exercise { policy, anniversary, rate, interest, matures, is_last_option };
            account.catch_up(simd);
            fund_mix.count_shares(simd, year.anniversary, &account.value);
            option.apply(simd, account, month, ledger);
        }
        // A GMWB that has paid in full leaves nothing of a contract whose account is empty.
        if year.stage.has_withdrawal_benefit && anniversary == living.last_anniversary() {
            let (Account { value, in_force, .. }, zero) = (account, Vector::splat(simd, 0.0));
            for at in vectors(simd, tile.lanes) {
                in_force.set(at, value.get(simd, at).if_positive(in_force.get(simd, at), zero));
            }
        }
    }

    /// For a year of the projection that ends with the policy's.
    #[inline(always)]
    fn report_year_end<S: Simd>(
        &self,
        simd: S,
        policy: &Policy,
        year: &PolicyYear,
        ledger: &mut impl Ledger<S>,
    ) {
        let (account, months) = (&self.account, &year.months);
        let (number, end) = (months.start / 12, (months.start / 12 + 1) * 12);
        if end == months.end && end < policy.months_to_maturity as usize {
            let rate = policy.terms.product.surrender_charge.rate((policy.duration + end as u32) / 12);
            for at in vectors(simd, account.lanes) {
                let (count, value) =
                    (account.left_in_force(simd, at), account.value.get(simd, at) * account.scale.unit);
                ledger.account_value(number, at, count * value);
                if rate > 0.0 {
                    let charge = surrender_charge(
                        &year.rules,
                        rate,
                        value,
                        account.premium(simd, at) * account.scale.kept,
                    );
                    ledger.surrender_charge(number, at, count * charge);
                }
            }
        }
    }
}
