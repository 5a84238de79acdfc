//! What happens to a branch on an anniversary, in the standard projection's kernel.

use fearless_simd::Simd;

use super::StandardTotals;
use super::balances::{Balances, Branch};
use super::funds::Funds;
use super::terms::Worth;
use crate::contract::Living;
use crate::mortality::WOOLHOUSE;
use crate::numeric::{Lanes, Vector, vectors};
use crate::projection::kernel::annuity_due;
use crate::projection::market::Tile;
use crate::projection::standard::contract::StandardContract;

/// The anniversary that ends a policy `year`, and a `month` of the projection.
pub(super) struct Anniversary<'a, S> {
    pub(super) simd: S,
    pub(super) contract: &'a StandardContract<'a>,
    pub(super) tile: &'a Tile,
    pub(super) month: usize,
    pub(super) year: u32,
    pub(super) sums: &'a mut StandardTotals,
}

impl<S: Simd> Anniversary<'_, S> {
    /// A GMAB that is due tops up, then the ratchets rise, then a GMIB is annuitized, and then a rider may end.
    #[inline(always)]
    pub(super) fn pass(&mut self, branch: &mut Branch, funds: &mut Funds) {
        let contract = self.contract;
        let living = contract.living.as_ref().filter(|_| branch.has_living);
        let in_payment = branch.is_in_payment(self.year);
        let is_last = living.is_some_and(|living| living.last_anniversary() == self.year + 1);
        let own = &mut branch.balances;
        if is_last && matches!(living, Some(Living::Gmab { .. })) {
            funds.refill(self.month, &own.value);
            self.top_up(own);
        }
        if contract.policy.death.is_some_and(|rider| self.year < rider.ratchet_until) {
            self.raise(&mut own.death.ratchet, &own.value);
        }
        let Some(living) = living else { return };
        if self.year < living.guarantee().ratchet_until {
            match (in_payment, contract.is_gmwb()) {
                (false, _) => self.raise(&mut own.living.ratchet, &own.value),
                (true, false) => self.raise(&mut own.living.base, &own.value),
                (true, true) => {}
            }
        }
        if matches!(living, Living::Gmib { .. }) {
            self.annuitize(own);
        }
        if !contract.has_withdrawal_benefit() {
            branch.has_living = !is_last;
        } else if in_payment && contract.is_gmwb() {
            self.end_spent_contracts(own);
            branch.has_living = branch.payments_left > 0.0;
        }
    }

    #[inline(always)]
    fn raise(&self, guarantee: &mut Lanes, account_value: &Lanes) {
        let simd = self.simd;
        for at in vectors(simd, self.tile.lanes) {
            guarantee.set(at, guarantee.get(simd, at).max(account_value.get(simd, at)));
        }
    }

    #[inline(always)]
    fn top_up(&mut self, own: &mut Balances) {
        let simd = self.simd;
        for at in vectors(simd, self.tile.lanes) {
            let value = own.value.get(simd, at);
            let topped_up = own.living.guarantee(simd, at).max(value);
            own.value.set(at, topped_up);
            self.sums.add_claim(
                self.contract,
                self.month,
                at,
                own.in_force.get(simd, at) * (topped_up - value),
            );
        }
    }

    /// All annuitize where the account is empty, and on an option date a share of the rest do.
    #[inline(always)]
    fn annuitize(&mut self, own: &mut Balances) {
        let Self { simd, contract, tile, month, year, .. } = *self;
        let anniversary = year + 1;
        let shares = contract.annuitization_row(anniversary);
        let has_run_out = |lane: usize| own.value[lane] == 0.0 && own.in_force[lane] > 0.0;
        if shares.is_none() && !(0..tile.lanes).any(has_run_out) {
            return;
        }
        let table = &contract.rules.edition.annuitization;
        let values = &contract.values[month];
        let rate = contract.rate_on(anniversary);
        let years = contract.survival.years_from(anniversary);
        let annuity_due =
            annuity_due(simd, tile.lanes, &tile.long_rate(month), contract.annuity_spread(), years);
        for at in vectors(simd, tile.lanes) {
            let value = own.value.get(simd, at);
            let income = own.living.guarantee(simd, at) * rate;
            let mut share = Vector::splat(simd, 0.0);
            if let Some(shares) = shares {
                let worth = income * values.life;
                share = (worth / value).by_band(&table.band_edges, shares);
                let death_excess = self.death_value(own, at) - worth;
                share = death_excess.if_positive(share * table.multiplier_below_death_value, share);
            }
            let in_force = own.in_force.get(simd, at);
            let annuitized = value.if_positive(in_force * share, in_force);
            let price = income * (annuity_due.get(simd, at) - WOOLHOUSE);
            self.sums.add_claim(contract, month, at, annuitized * (price - value).at_least(0.0));
            own.in_force.set(at, in_force - annuitized);
        }
    }

    #[inline(always)]
    fn death_value(&self, own: &Balances, at: usize) -> Vector<S> {
        let simd = self.simd;
        let policy = self.contract.policy;
        let values = &self.contract.values[self.month];
        let value = own.value.get(simd, at);
        let mut worth = Vector::splat(simd, 0.0);
        if let Some(rider) = &policy.death {
            let ratchet = Some(own.death.ratchet.get(simd, at));
            worth =
                Worth::of_death(rider, self.year, values).value(own.death.base.get(simd, at), ratchet, value);
        }
        if let Some(benefit) = &policy.terms.product.earnings_benefit {
            worth = worth + benefit.amount(value, own.premium.get(simd, at)) * values.level;
        }
        worth
    }

    /// A GMWB that has paid in full leaves nothing of a contract whose account is empty.
    #[inline(always)]
    fn end_spent_contracts(&self, own: &mut Balances) {
        let simd = self.simd;
        for at in vectors(simd, self.tile.lanes) {
            let anything_left = own.value.get(simd, at) + own.payments_left.get(simd, at);
            own.in_force
                .set(at, anything_left.if_positive(own.in_force.get(simd, at), Vector::splat(simd, 0.0)));
        }
    }

    /// The cohorts that are still waiting take their benefit as an annuity, where the account is empty.
    #[inline(always)]
    pub(super) fn settle_if_empty(&mut self, common_path: &mut Branch) {
        let simd = self.simd;
        let own = &mut common_path.balances;
        let claim = self.contract.claim_when_empty(self.year + 1);
        for at in vectors(simd, self.tile.lanes) {
            let in_force = own.in_force.get(simd, at);
            let settled = own.value.get(simd, at).if_positive(Vector::splat(simd, 0.0), in_force);
            self.sums.add_claim(
                self.contract,
                self.month,
                at,
                settled * own.living.guarantee(simd, at) * claim,
            );
            own.in_force.set(at, in_force - settled);
        }
    }
}
