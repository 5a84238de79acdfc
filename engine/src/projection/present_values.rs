//! The kernel's figures, discounted for each contract.

use std::ops::Range;

use fearless_simd::{Simd, dispatch};

use super::kernel::Kernel;
use super::ledger::{Charges, Flows, Ledger, Page};
use super::market::Tile;
use crate::contract::Policy;
use crate::cpu::Cpu;
use crate::numeric::{Lanes, Vector};

/// One contract's present values on one tile.
#[derive(Default)]
pub(crate) struct PresentValues {
    pub(crate) living_claims: Lanes,
    pub(crate) death_claims: Lanes,
    pub(crate) rider_charges: Lanes,
    /// The number in force at the end of the scenarios.
    pub(crate) in_force: Lanes,
}

impl PresentValues {
    /// Hands `keep` each policy's position and values. `discount` is the value now of 1 at each month's end.
    pub(crate) fn of_each(
        policies: &[Policy],
        tile: &Tile,
        discount: &[Lanes],
        cpu: Cpu,
        keep: &mut dyn FnMut(usize, &Self),
    ) {
        dispatch!(cpu.level, simd => discount_each(simd, policies, tile, discount, keep));
    }
}

#[inline(always)]
fn discount_each<S: Simd>(
    simd: S,
    policies: &[Policy],
    tile: &Tile,
    discount: &[Lanes],
    keep: &mut dyn FnMut(usize, &PresentValues),
) {
    let mut kernel = Kernel::default();
    for (position, policy) in policies.iter().enumerate() {
        let mut ledger = Discounted { discount, sums: PresentValues::default() };
        ledger.sums.in_force = kernel.project(simd, policy, tile, &mut ledger);
        keep(position, &ledger.sums);
    }
}

struct Discounted<'a> {
    discount: &'a [Lanes],
    sums: PresentValues,
}

impl<S: Simd> Ledger<S> for Discounted<'_> {
    const READS_NET: bool = false;
    const CHARGES: Charges = Charges::Both;

    #[inline(always)]
    fn page(&mut self, simd: S, months: Range<usize>, at: usize) -> impl Page<S> {
        DiscountedPage {
            discount: &self.discount[months],
            at,
            living_claims: self.sums.living_claims.get(simd, at),
            death_claims: self.sums.death_claims.get(simd, at),
            rider_charges: self.sums.rider_charges.get(simd, at),
            sums: &mut self.sums,
        }
    }

    #[inline(always)]
    fn living_claim(&mut self, month: usize, at: usize, claim: Vector<S>) {
        self.sums.living_claims.add(at, claim * self.discount[month].get(claim.simd(), at));
    }
}

struct DiscountedPage<'a, S: Simd> {
    discount: &'a [Lanes],
    at: usize,
    living_claims: Vector<S>,
    death_claims: Vector<S>,
    rider_charges: Vector<S>,
    sums: &'a mut PresentValues,
}

impl<S: Simd> Page<S> for DiscountedPage<'_, S> {
    #[inline(always)]
    fn enter(&mut self, month: usize, flows: Flows<S>) {
        let weight = flows.in_force * self.discount[month].get(flows.in_force.simd(), self.at);
        self.rider_charges = self.rider_charges + weight * flows.rider_charges;
        if let Some(claim) = flows.death_claim {
            self.death_claims = self.death_claims + weight * claim;
        }
        if let Some(claim) = flows.living_claim {
            self.living_claims = self.living_claims + weight * claim;
        }
    }

    #[inline(always)]
    fn close(self) {
        self.sums.living_claims.set(self.at, self.living_claims);
        self.sums.death_claims.set(self.at, self.death_claims);
        self.sums.rider_charges.set(self.at, self.rider_charges);
    }
}
