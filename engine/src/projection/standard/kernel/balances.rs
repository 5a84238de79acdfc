//! One path of a contract on a tile of scenarios: a cohort in payment, or all those that are not yet.

use fearless_simd::Simd;

use crate::contract::{Guarantee, Living};
use crate::numeric::{Lanes, Vector, vectors};
use crate::projection::standard::cohorts::NEVER;
use crate::projection::standard::contract::StandardContract;

#[derive(Clone)]
pub(super) struct Branch {
    pub(super) balances: Balances,
    /// Whether the living benefit is in force.
    pub(super) has_living: bool,
    /// The first policy year in payment. The common path has none.
    first_year: u32,
    pub(super) payout_rate: f64,
    /// A GMWB's payments left on the scenarios with any account. An empty account never refills, so they share them.
    pub(super) payments_left: f64,
}

/// What differs by scenario. Amounts are for one contract.
#[derive(Clone)]
pub(super) struct Balances {
    pub(super) value: Lanes,
    pub(super) in_force: Lanes,
    pub(super) premium: Lanes,
    pub(super) death: Rider,
    pub(super) living: Rider,
    /// A GMWB's, in twelfths of its yearly payout.
    pub(super) payments_left: Lanes,
}

/// A rider guarantees the greater of these.
#[derive(Clone)]
pub(super) struct Rider {
    pub(super) base: Lanes,
    pub(super) ratchet: Lanes,
}

impl Rider {
    #[inline(always)]
    fn open(guarantee: Option<&Guarantee>) -> Self {
        Self {
            base: Lanes::all(guarantee.map_or(0.0, |guarantee| guarantee.base)),
            ratchet: Lanes::all(guarantee.map_or(0.0, |guarantee| guarantee.ratchet)),
        }
    }

    #[inline(always)]
    pub(super) fn guarantee<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        self.base.get(simd, at).max(self.ratchet.get(simd, at))
    }
}

impl Branch {
    /// The whole contract on the valuation date.
    #[inline(always)]
    pub(super) fn open(contract: &StandardContract) -> Self {
        let policy = contract.policy;
        let balances = Balances {
            value: Lanes::all(policy.account_value),
            in_force: Lanes::all(policy.count),
            premium: Lanes::all(policy.premium),
            death: Rider::open(policy.death.as_ref()),
            living: Rider::open(contract.living.as_ref().map(Living::guarantee)),
            payments_left: Lanes::ZERO,
        };
        Self {
            balances,
            has_living: contract.living.is_some(),
            first_year: NEVER,
            payout_rate: 0.0,
            payments_left: 0.0,
        }
    }

    /// Puts it in payment from policy year `first_year`. Its living base then grows no more, so that stands for the
    /// ratchet too.
    #[inline(always)]
    pub(super) fn begin<S: Simd>(
        &mut self,
        simd: S,
        contract: &StandardContract,
        first_year: u32,
        lanes: usize,
    ) {
        self.first_year = first_year;
        self.payout_rate = contract.rate_on(first_year);
        if contract.is_gmwb() {
            self.payments_left = contract.opening_payments(first_year);
            self.balances.payments_left.fill(self.payments_left);
        }
        let living = &mut self.balances.living;
        for at in vectors(simd, lanes) {
            living.base.set(at, living.guarantee(simd, at));
        }
    }

    /// Keeps a `share` of those in force.
    #[inline(always)]
    pub(super) fn scale<S: Simd>(&mut self, simd: S, share: f64, lanes: usize) {
        let in_force = &mut self.balances.in_force;
        for at in vectors(simd, lanes) {
            in_force.set(at, in_force.get(simd, at) * share);
        }
    }

    #[inline(always)]
    pub(super) fn is_in_payment(&self, year: u32) -> bool {
        self.has_living && year >= self.first_year
    }

    #[inline(always)]
    pub(super) fn has_ended(&self, lanes: usize) -> bool {
        self.balances.in_force[..lanes].iter().all(|count| *count == 0.0)
    }

    /// By scenario: [`StandardContract::annuity_at_end`].
    pub(super) fn annuity_at_end(&self, contract: &StandardContract, lanes: usize) -> Lanes {
        let mut annuity = Lanes::all(contract.annuity_at_end(self.payments_left));
        for (annuity, left) in annuity.iter_mut().zip(&self.balances.payments_left[..lanes]) {
            if *left != self.payments_left {
                *annuity = contract.annuity_at_end(*left);
            }
        }
        annuity
    }
}
