//! One contract's balances on a tile of scenarios, between one policy year and the next.

use fearless_simd::Simd;

use super::stage::{RiderStage, Stage};
use crate::contract::{Guarantee, Living, Policy};
use crate::numeric::{Lanes, Vector, each_vector};

#[derive(Default)]
pub(super) struct Account {
    pub(super) value: Lanes,
    pub(super) premium: Lanes,
    pub(super) in_force: Lanes,
    pub(super) death: Rider,
    pub(super) living: Rider,
    /// As they stood when a year of the projection ended, within the policy year just run.
    pub(super) year_end: Totals,
}

/// For all the contracts in force.
#[derive(Default)]
pub(super) struct Totals {
    pub(super) value: Lanes,
    /// Set only in a year that has one.
    pub(super) surrender_charge: Lanes,
}

#[derive(Default)]
pub(super) struct Rider {
    base: Lanes,
    ratchet: Lanes,
}

impl Account {
    #[inline(always)]
    pub(super) fn open(&mut self, policy: &Policy) {
        (self.value, self.premium) = (Lanes::all(policy.account_value), Lanes::all(policy.premium));
        self.in_force = Lanes::all(policy.count);
        self.death.open(policy.death.as_ref());
        self.living.open(policy.living.as_ref().map(Living::guarantee));
    }

    #[inline(always)]
    pub(super) fn ratchet_up<S: Simd>(&mut self, simd: S, stage: &Stage) {
        for (rider, stage) in [(&mut self.death, &stage.death), (&mut self.living, &stage.living)] {
            if stage.ratchets {
                each_vector!(at => rider.ratchet.set(at, rider.ratchet.get(simd, at).max(self.value.get(simd, at))));
            }
        }
    }
}

impl Rider {
    #[inline(always)]
    fn open(&mut self, guarantee: Option<&Guarantee>) {
        let (base, ratchet) = guarantee.map_or((0.0, 0.0), |guarantee| (guarantee.base, guarantee.ratchet));
        (self.base, self.ratchet) = (Lanes::all(base), Lanes::all(ratchet));
    }

    #[inline(always)]
    pub(super) fn amounts<S: Simd>(&self, simd: S, at: usize) -> Amounts<S> {
        Amounts { base: self.base.get(simd, at), ratchet: self.ratchet.get(simd, at) }
    }

    #[inline(always)]
    pub(super) fn set<S: Simd>(&mut self, at: usize, amounts: Amounts<S>) {
        self.base.set(at, amounts.base);
        self.ratchet.set(at, amounts.ratchet);
    }

    #[inline(always)]
    pub(super) fn guarantee<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        self.amounts(simd, at).guarantee()
    }
}

/// One vector of a [`Rider`], in registers.
#[derive(Clone, Copy)]
pub(super) struct Amounts<S: Simd> {
    pub(super) base: Vector<S>,
    pub(super) ratchet: Vector<S>,
}

impl<S: Simd> Amounts<S> {
    #[inline(always)]
    pub(super) fn guarantee(self) -> Vector<S> {
        self.base.max(self.ratchet)
    }

    /// The most that the base may grow to. A cap never lowers it.
    #[inline(always)]
    pub(super) fn ceiling(self, stage: &RiderStage, premium: Vector<S>) -> Vector<S> {
        match stage.cap_multiple {
            Some(cap) => (premium * cap).max(self.base),
            None => Vector::splat(premium.simd(), f64::INFINITY),
        }
    }

    /// By one month.
    #[inline(always)]
    pub(super) fn roll_up(&mut self, growth: f64, ceiling: Vector<S>) {
        self.base = (self.base * growth).min(ceiling);
    }

    #[inline(always)]
    pub(super) fn times(self, share: Vector<S>) -> Self {
        Self { base: self.base * share, ratchet: self.ratchet * share }
    }

    /// A ratchet below zero is as good as zero beside a base that never is.
    #[inline(always)]
    pub(super) fn less(self, paid: Vector<S>) -> Self {
        Self { base: (self.base - paid).at_least(0.0), ratchet: self.ratchet - paid }
    }
}
