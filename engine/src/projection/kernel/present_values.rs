//! The kernel's figures, discounted for each contract.

use fearless_simd::Simd;

use super::ledger::{Charges, Flows, Ledger, Page};
use super::years::Kernel;
use crate::contract::Policy;
use crate::cpu::{Cpu, dispatch};
use crate::numeric::{Lanes, Vector};
use crate::projection::discount::{Discount, MonthsDiscount};
use crate::projection::market::Tile;
use crate::projection::mixes::in_batches;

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
    /// Hands `keep` each policy's position and values.
    pub(crate) fn of_each(
        policies: &[Policy],
        tile: &Tile,
        discount: &Discount,
        cpu: Cpu,
        keep: &mut dyn FnMut(usize, &Self),
    ) {
        in_batches(policies.iter(), tile, cpu, &mut |batch| {
            dispatch!(cpu.level, simd => {
                let mut kernel = Kernel::default();
                for position in batch.positions.clone() {
                    let mut ledger = Discounted { discount, sums: PresentValues::default() };
                    let mixed = batch.prices_of(position);
                    ledger.sums.in_force = kernel.project(simd, &policies[position], mixed, tile, &mut ledger);
                    keep(position, &ledger.sums);
                }
            });
        });
    }
}

/// The ledger of one contract's present values.
struct Discounted<'a> {
    discount: &'a Discount,
    sums: PresentValues,
}

impl<S: Simd> Ledger<S> for Discounted<'_> {
    const READS_NET: bool = false;
    const CHARGES: Charges = Charges::Both;

    #[inline(always)]
    fn page(&mut self, month: usize) -> impl Page<S> {
        DiscountedPage { discount: self.discount.after(month), sums: &mut self.sums }
    }

    #[inline(always)]
    fn living_claim(&mut self, month: usize, at: usize, claim: Vector<S>) {
        self.sums.living_claims.add(at, claim * self.discount.after(month).get(claim.simd(), at));
    }
}

struct DiscountedPage<'a> {
    discount: MonthsDiscount<'a>,
    sums: &'a mut PresentValues,
}

impl<S: Simd> Page<S> for DiscountedPage<'_> {
    #[inline(always)]
    fn enter(&mut self, at: usize, flows: Flows<S>) {
        let weight = flows.in_force * self.discount.get(flows.in_force.simd(), at);
        self.sums.rider_charges.add(at, weight * flows.rider_charges);
        if let Some(claim) = flows.death_claim {
            self.sums.death_claims.add(at, weight * claim);
        }
        if let Some(claim) = flows.living_claim {
            self.sums.living_claims.add(at, weight * claim);
        }
    }
}
