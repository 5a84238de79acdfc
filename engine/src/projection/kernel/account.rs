//! One contract's balances on a tile of scenarios.

use fearless_simd::Simd;

use super::decrements::Persistency;
use super::stage::{RiderStage, Stage};
use crate::contract::{Living, Policy};
use crate::numeric::{Lanes, Vector, vectors};

#[derive(Default)]
pub(super) struct Account {
    /// The number of the tile's scenarios.
    pub(super) lanes: usize,
    /// In the units of `scale`.
    pub(super) value: Lanes,
    pub(super) scale: Scale,
    /// Before the last month's deaths and lapses. Those wait for the next month, so that no step waits for their
    /// division. They leave the share `stays`, once `leaving` has limited it.
    pub(super) in_force: Lanes,
    pub(super) stays: Lanes,
    pub(super) leaving: Persistency,
    /// While it is set, it stands in for `premium` and the riders' `base`.
    pub(super) uniform: Option<Uniform>,
    pub(super) premium: Lanes,
    pub(super) death: Rider,
    pub(super) living: Rider,
    /// [`Scale::kept`] for an account that may be empty, since the start of the policy year.
    pub(super) kept: Lanes,
}

/// What lowers a funded account alike on every scenario is counted once, here. Any other account's are all 1.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// The dollars in 1 of account value. They fall by the charges and the withdrawals that are a share of it.
    pub(super) unit: f64,
    pub(super) units_a_dollar: f64,
    /// Withdrawals taken pro rata lower the premium and the guarantees by one share. So those are carried as if
    /// there were none, and this is the share that is left.
    pub(super) kept: f64,
}

impl Default for Scale {
    fn default() -> Self {
        Self { unit: 1.0, units_a_dollar: 1.0, kept: 1.0 }
    }
}

/// What is the same on every scenario, until an account may be empty or a withdrawal is counted in dollars.
#[derive(Clone, Copy, Default)]
pub(super) struct Uniform {
    pub(super) premium: f64,
    pub(super) death_base: f64,
    pub(super) living_base: f64,
}

#[derive(Default)]
pub(super) struct Rider {
    pub(super) base: Lanes,
    pub(super) ratchet: Lanes,
}

impl Account {
    #[inline(always)]
    pub(super) fn open(&mut self, policy: &Policy, lanes: usize) {
        let [(death_base, death_ratchet), (living_base, living_ratchet)] =
            [policy.death.as_ref(), policy.living.as_ref().map(Living::guarantee)].map(|guarantee| {
                guarantee.map_or((0.0, 0.0), |guarantee| (guarantee.base, guarantee.ratchet))
            });
        (self.lanes, self.scale) = (lanes, Scale::default());
        self.value.fill(policy.account_value);
        self.in_force.fill(policy.count);
        self.stays.fill(1.0);
        self.leaving = Persistency::uniform(1.0);
        self.uniform = Some(Uniform { premium: policy.premium, death_base, living_base });
        self.death.ratchet.fill(death_ratchet);
        self.living.ratchet.fill(living_ratchet);
    }

    /// After the last month's deaths and lapses.
    #[inline(always)]
    pub(super) fn left_in_force<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        self.in_force.get(simd, at)
            * self.leaving.limit(self.stays.get(simd, at), Some(self.value.get(simd, at)))
    }

    /// Takes the deaths and lapses that are waiting, and puts every amount in dollars.
    #[inline(always)]
    pub(super) fn catch_up<S: Simd>(&mut self, simd: S) {
        let Scale { unit, kept, .. } = std::mem::take(&mut self.scale);
        for at in vectors(simd, self.lanes) {
            self.in_force.set(at, self.left_in_force(simd, at));
            self.stays.set(at, Vector::splat(simd, 1.0));
            self.value.set(at, self.value.get(simd, at) * unit);
            self.death.ratchet.set(at, self.death.ratchet.get(simd, at) * kept);
            self.living.ratchet.set(at, self.living.ratchet.get(simd, at) * kept);
        }
        self.leaving = Persistency::uniform(1.0);
        if let Some(Uniform { premium, death_base, living_base }) = &mut self.uniform {
            (*premium, *death_base, *living_base) =
                (*premium * kept, *death_base * kept, *living_base * kept);
        }
    }

    /// Gives each scenario a premium and bases of its own.
    #[inline(always)]
    pub(super) fn spread(&mut self) {
        if let Some(uniform) = self.uniform.take() {
            self.premium.fill(uniform.premium);
            self.death.base.fill(uniform.death_base);
            self.living.base.fill(uniform.living_base);
        }
    }

    /// This and the guarantees are before [`Scale::kept`].
    #[inline(always)]
    pub(super) fn premium<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        uniform_or(simd, self.uniform.map(|uniform| uniform.premium), &self.premium, at)
    }

    #[inline(always)]
    pub(super) fn death_guarantee<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        uniform_or(simd, self.uniform.map(|uniform| uniform.death_base), &self.death.base, at)
            .max(self.death.ratchet.get(simd, at))
    }

    #[inline(always)]
    pub(super) fn living_guarantee<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        uniform_or(simd, self.uniform.map(|uniform| uniform.living_base), &self.living.base, at)
            .max(self.living.ratchet.get(simd, at))
    }

    #[inline(always)]
    pub(super) fn ratchet_up<S: Simd>(&mut self, simd: S, stage: &Stage) {
        let unit = self.scale.unit / self.scale.kept;
        for (rider, stage) in [(&mut self.death, &stage.death), (&mut self.living, &stage.living)] {
            if stage.ratchets {
                for at in vectors(simd, self.lanes) {
                    rider.ratchet.set(at, rider.ratchet.get(simd, at).max(self.value.get(simd, at) * unit));
                }
            }
        }
    }
}

#[inline(always)]
pub(super) fn uniform_or<S: Simd>(simd: S, uniform: Option<f64>, lanes: &Lanes, at: usize) -> Vector<S> {
    match uniform {
        Some(amount) => Vector::splat(simd, amount),
        None => lanes.get(simd, at),
    }
}

impl Uniform {
    /// By one month.
    #[inline(always)]
    pub(super) fn roll_up(base: &mut f64, stage: &RiderStage, premium: f64) {
        let (grown, cap) =
            (*base * stage.rollup, stage.cap_multiple.map_or(f64::INFINITY, |cap| cap * premium));
        // A cap never lowers a base.
        *base = if grown < cap {
            grown
        } else if *base < cap {
            cap
        } else {
            *base
        };
    }
}
