//! One contract's balances on a tile of scenarios.

use fearless_simd::Simd;

use super::decrements::Persistency;
use super::shape::{ANY_YEAR, DEATH, DEATH_RATCHET, Flags, IN_PAYMENT, LIVING_RATCHET};
use super::stage::Stage;
use crate::contract::{Living, Policy};
use crate::numeric::{Lanes, Vector, vectors};

/// What differs by scenario. Amounts are for one contract.
#[derive(Default)]
pub(super) struct Account {
    /// The number of the tile's scenarios.
    pub(super) lanes: usize,
    /// The account value, in the units of `scale`.
    pub(super) value: Lanes,
    pub(super) scale: Scale,
    /// The number in force before the last month's deaths and lapses. Those wait for the next month, so that no
    /// step waits for their division.
    pub(super) in_force: Lanes,
    /// The share of `in_force` that the waiting deaths and lapses leave, before its limits.
    pub(super) stays: Lanes,
    /// The limits on `stays`.
    pub(super) leaving: Persistency,
    /// While this is set, it stands in for `premium` and the riders' `base`.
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
    /// The inverse of `unit`, carried beside it to save a division.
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

/// A rider guarantees the greater of these. Both are zero where there is no such rider.
#[derive(Default)]
pub(super) struct Rider {
    pub(super) base: Lanes,
    pub(super) ratchet: Lanes,
}

impl Account {
    /// Starts `policy` on so many scenarios.
    #[inline(always)]
    pub(super) fn open(&mut self, policy: &Policy, lanes: usize) {
        let death = policy.death.as_ref();
        let living = policy.living.as_ref().map(Living::guarantee);
        self.lanes = lanes;
        self.scale = Scale::default();
        self.value.fill(policy.account_value);
        self.in_force.fill(policy.count);
        self.stays.fill(1.0);
        self.leaving = Persistency::uniform(1.0);
        self.uniform = Some(Uniform {
            premium: policy.premium,
            death_base: death.map_or(0.0, |guarantee| guarantee.base),
            living_base: living.map_or(0.0, |guarantee| guarantee.base),
        });
        self.death.ratchet.fill(death.map_or(0.0, |guarantee| guarantee.ratchet));
        self.living.ratchet.fill(living.map_or(0.0, |guarantee| guarantee.ratchet));
    }

    /// The number in force after the last month's deaths and lapses.
    #[inline(always)]
    pub(super) fn left_in_force<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        let stays = self.leaving.limit(self.stays.get(simd, at));
        self.in_force.get(simd, at) * self.leaving.unless_empty(stays, self.value.get(simd, at))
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
        if let Some(uniform) = &mut self.uniform {
            uniform.premium *= kept;
            uniform.death_base *= kept;
            uniform.living_base *= kept;
        }
    }

    /// Starts a policy year in which the premium and the bases differ by scenario.
    #[inline(never)]
    pub(super) fn open_year<S: Simd>(&mut self, simd: S, flags: Flags<ANY_YEAR>) {
        simd.vectorize(
            #[inline(always)]
            move || {
                self.spread();
                if flags.is_kept_by_scenario() {
                    self.kept.fill(1.0);
                }
                if flags.has(IN_PAYMENT) {
                    self.merge_living_ratchet(simd);
                }
            },
        )
    }

    /// Gives each scenario a premium and bases of its own.
    #[inline(always)]
    fn spread(&mut self) {
        if let Some(uniform) = self.uniform.take() {
            self.premium.fill(uniform.premium);
            self.death.base.fill(uniform.death_base);
            self.living.base.fill(uniform.living_base);
        }
    }

    /// Lets the living base stand for its ratchet too. That holds once the base grows no more.
    #[inline(always)]
    fn merge_living_ratchet<S: Simd>(&mut self, simd: S) {
        let Rider { base, ratchet } = &mut self.living;
        for at in vectors(simd, self.lanes) {
            base.set(at, base.get(simd, at).max(ratchet.get(simd, at)));
        }
        ratchet.fill(0.0);
    }

    /// Lowers the premium and the guarantees to the share in [`Self::kept`], at the end of a policy year.
    #[inline(never)]
    pub(super) fn lower_pro_rata<S: Simd>(&mut self, simd: S, flags: Flags<ANY_YEAR>) {
        simd.vectorize(
            #[inline(always)]
            move || {
                let Self { lanes, premium, death, living, kept, .. } = self;
                premium.multiply(simd, *lanes, kept);
                if flags.has(DEATH) {
                    death.base.multiply(simd, *lanes, kept);
                }
                if flags.has(DEATH_RATCHET) {
                    death.ratchet.multiply(simd, *lanes, kept);
                }
                if flags.living_falls() {
                    living.base.multiply(simd, *lanes, kept);
                    if flags.has(LIVING_RATCHET) {
                        living.ratchet.multiply(simd, *lanes, kept);
                    }
                }
            },
        )
    }

    /// The premium, before [`Scale::kept`].
    #[inline(always)]
    pub(super) fn premium<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        match self.uniform {
            Some(uniform) => Vector::splat(simd, uniform.premium),
            None => self.premium.get(simd, at),
        }
    }

    /// The death guarantee, before [`Scale::kept`].
    #[inline(always)]
    pub(super) fn death_guarantee<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        self.death.guarantee(simd, self.uniform.map(|uniform| uniform.death_base), at)
    }

    /// The living guarantee, before [`Scale::kept`].
    #[inline(always)]
    pub(super) fn living_guarantee<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        self.living.guarantee(simd, self.uniform.map(|uniform| uniform.living_base), at)
    }

    /// Raises to the account value each ratchet that still rises.
    #[inline(always)]
    pub(super) fn ratchet_up<S: Simd>(&mut self, simd: S, stage: &Stage) {
        let unit = self.scale.unit / self.scale.kept;
        if stage.death.ratchets {
            self.death.ratchet_up(simd, self.lanes, &self.value, unit);
        }
        if stage.living.ratchets {
            self.living.ratchet_up(simd, self.lanes, &self.value, unit);
        }
    }
}

impl Rider {
    #[inline(always)]
    fn guarantee<S: Simd>(&self, simd: S, uniform_base: Option<f64>, at: usize) -> Vector<S> {
        let base = match uniform_base {
            Some(base) => Vector::splat(simd, base),
            None => self.base.get(simd, at),
        };
        base.max(self.ratchet.get(simd, at))
    }

    /// `unit` is what 1 of `account_value` comes to in the ratchet's own terms.
    #[inline(always)]
    fn ratchet_up<S: Simd>(&mut self, simd: S, lanes: usize, account_value: &Lanes, unit: f64) {
        for at in vectors(simd, lanes) {
            self.ratchet.set(at, self.ratchet.get(simd, at).max(account_value.get(simd, at) * unit));
        }
    }
}
