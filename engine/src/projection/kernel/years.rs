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
use super::shape::Loop;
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
    /// Projects `policy` to maturity or to the tile's end. Returns the number then in force. `mixed` has
    /// the prices of its variable funds, if they are many.
    #[inline(always)]
    pub(super) fn project<S: Simd, L: Ledger<S>>(
        &mut self,
        simd: S,
        policy: &Policy,
        mixed: Option<&'a [Lanes]>,
        tile: &'a Tile,
        ledger: &mut L,
    ) -> Lanes {
        let survival = policy.survival();
        let to_maturity = policy.months_to_maturity as usize;
        let end = to_maturity.min(tile.months());
        self.fund_mix.open(simd, policy, mixed, tile);
        self.account.open(policy, tile.lanes);
        let mut year = PolicyYear::first(policy, end);
        // A loop serves until the stage or the funding changes. A refill ends a GMAB, and so a stage.
        let mut picked: Option<Loop<S, L>> = None;
        let mut was_funded = false;
        loop {
            year.set_rates(policy, survival);
            let is_funded = stays_funded(simd, policy, tile, &year, &self.account);
            let month_loop = match &picked {
                Some(month_loop) if is_funded == was_funded => month_loop,
                _ => {
                    self.account.catch_up(simd);
                    self.fund_mix.count_shares(simd, year.months.start, &self.account.value);
                    picked.insert(Loop::for_year(&year, is_funded, self.fund_mix.is_refilled()))
                }
            };
            was_funded = is_funded;
            (month_loop.run)(simd, month_loop.shape, &year, &mut self.fund_mix, &mut self.account, ledger);
            if year.months.end == year.anniversary {
                self.pass_anniversary(simd, policy, &year, tile, ledger);
            }
            if L::READS_NET {
                self.report_year_end(simd, policy, &year, ledger);
            }
            if year.months.end == end {
                break;
            }
            // Settled, exercised or paid in full on every scenario: the later years would add only zeros.
            if self.account.in_force[..tile.lanes].iter().all(|count| *count == 0.0) {
                return Lanes::ZERO;
            }
            let starts_stage = year.advance(policy, end);
            if starts_stage {
                picked = None;
            }
        }

        self.account.catch_up(simd);
        if year.stage.in_payment && end > 0 {
            let worth = survival.annuity_discount * year.payments.worth[year.months.len()];
            self.claim_remaining_payments(simd, worth, end - 1, ledger);
        }
        if end == to_maturity { Lanes::ZERO } else { self.account.in_force }
    }

    /// A GMAB that is due tops up, then the ratchets rise, and then a GMIB may be exercised.
    #[inline(always)]
    fn pass_anniversary<S: Simd>(
        &mut self,
        simd: S,
        policy: &Policy,
        year: &PolicyYear,
        tile: &Tile,
        ledger: &mut impl Ledger<S>,
    ) {
        let anniversary = year.number + 1;
        let month = year.anniversary - 1;
        let living = if year.stage.living.in_force { policy.living.as_ref() } else { None };
        if matches!(living, Some(Living::Gmab { waiting_years, .. }) if *waiting_years == anniversary) {
            self.top_up(simd, policy, tile, month, ledger);
        }
        self.account.ratchet_up(simd, &year.stage);
        let Some(living) = living else { return };
        let ends_rider = anniversary == living.last_anniversary();
        if let Some(purchase_rate) = living.purchase_rate(policy.issue_age, anniversary) {
            let option = Exercise {
                policy,
                anniversary,
                purchase_rate,
                interest: tile.long_rate(month),
                matures: year.anniversary == policy.months_to_maturity as usize,
                is_last_option: ends_rider,
            };
            self.account.catch_up(simd);
            self.fund_mix.count_shares(simd, year.anniversary, &self.account.value);
            option.apply(simd, &mut self.account, month, ledger);
        }
        // A GMWB that has paid in full leaves nothing of a contract whose account is empty.
        if year.stage.has_withdrawal_benefit && ends_rider {
            let Account { value, in_force, .. } = &mut self.account;
            let zero = Vector::splat(simd, 0.0);
            for at in vectors(simd, tile.lanes) {
                in_force.set(at, value.get(simd, at).if_positive(in_force.get(simd, at), zero));
            }
        }
    }

    /// Raises the account to a GMAB's guarantee, at the end of `month`.
    #[inline(always)]
    fn top_up<S: Simd>(
        &mut self,
        simd: S,
        policy: &Policy,
        tile: &Tile,
        month: usize,
        ledger: &mut impl Ledger<S>,
    ) {
        let account = &mut self.account;
        account.catch_up(simd);
        self.fund_mix.refill(simd, policy, tile, month + 1, &account.value);
        for at in vectors(simd, account.lanes) {
            let shortfall = (account.living_guarantee(simd, at) - account.value.get(simd, at)).at_least(0.0);
            account.value.add(at, shortfall);
            ledger.living_claim(month, at, account.in_force.get(simd, at) * shortfall);
        }
    }

    /// Claims, in the last `month`, the value above the account of the payments that a withdrawal benefit still owes.
    /// They are `worth` so much for 1 of guarantee.
    #[inline(always)]
    fn claim_remaining_payments<S: Simd>(
        &self,
        simd: S,
        worth: f64,
        month: usize,
        ledger: &mut impl Ledger<S>,
    ) {
        let account = &self.account;
        for at in vectors(simd, account.lanes) {
            let owed = account.living_guarantee(simd, at) * worth;
            let shortfall = (owed - account.value.get(simd, at)).at_least(0.0);
            ledger.living_claim(month, at, account.in_force.get(simd, at) * shortfall);
        }
    }

    /// Reports a year of the projection, if it ends with the policy `year`.
    #[inline(always)]
    fn report_year_end<S: Simd>(
        &self,
        simd: S,
        policy: &Policy,
        year: &PolicyYear,
        ledger: &mut impl Ledger<S>,
    ) {
        let account = &self.account;
        let projection_year = year.months.start / 12;
        let end = (projection_year + 1) * 12;
        if end != year.months.end || end >= policy.months_to_maturity as usize {
            return;
        }
        let rate = policy.terms.product.surrender_charge.rate((policy.duration + end as u32) / 12);
        let reports_fixed_funds = ledger.reads_fixed_funds() && self.fund_mix.has_fixed_funds();
        for at in vectors(simd, account.lanes) {
            let in_force = account.left_in_force(simd, at);
            let value = account.value.get(simd, at) * account.scale.unit;
            ledger.account_value(projection_year, at, in_force * value);
            if reports_fixed_funds {
                let share = self.fund_mix.fixed_share(simd, end, at);
                ledger.fixed_funds(projection_year, at, in_force * value * share);
            }
            if rate > 0.0 {
                let premium = account.premium(simd, at) * account.scale.kept;
                let charge = surrender_charge(&year.rules, rate, value, premium);
                ledger.surrender_charge(projection_year, at, in_force * charge);
            }
        }
    }
}
