//! A block's totals, with what reinsurance and the living benefit's own reserves need besides. It is slower.

use fearless_simd::Simd;

use super::ledger::{Charges, Flows, Ledger, Page};
use super::totals::{BlockTotals, YearEnds};
use super::years::Kernel;
use crate::contract::{Cession, Policy};
use crate::cpu::{Cpu, dispatch};
use crate::numeric::{Lanes, Vector};
use crate::projection::market::Tile;
use crate::projection::mixes::in_batches;

/// A block's totals and items on one tile. Each item is by month.
pub(crate) struct Itemised {
    pub(crate) totals: BlockTotals,
    pub(crate) living_charges: Vec<Lanes>,
    pub(crate) living_claims: Vec<Lanes>,
    /// The reinsurer's share of the claims, before any yearly cap.
    pub(crate) ceded_claims: Vec<Lanes>,
    pub(crate) ceded_premium: Vec<Lanes>,
    /// The reinsurance of the contract in hand.
    cession: Cession,
}

impl Itemised {
    /// Projects `policies`, and sums them in their order.
    pub(crate) fn of(policies: &[Policy], tile: &Tile, wanted: YearEnds, cpu: Cpu) -> Self {
        let by_month = || vec![Lanes::ZERO; tile.months()];
        let mut items = Self {
            totals: BlockTotals::new(tile, wanted),
            living_charges: by_month(),
            living_claims: by_month(),
            ceded_claims: by_month(),
            ceded_premium: by_month(),
            cession: Cession::default(),
        };
        in_batches(policies.iter(), tile, cpu, &mut |batch| {
            dispatch!(cpu.level, simd => {
                let mut kernel = Kernel::default();
                for position in batch.positions.clone() {
                    let policy = &policies[position];
                    items.cession = policy.terms.cession;
                    let left = kernel.project(simd, policy, batch.prices_of(position), tile, &mut items);
                    items.totals.in_force.add_all(simd, tile.lanes, &left);
                }
            });
        });
        items
    }
}

impl<S: Simd> Ledger<S> for Itemised {
    const READS_NET: bool = true;
    const CHARGES: Charges = Charges::Living;

    #[inline(always)]
    fn page(&mut self, month: usize) -> impl Page<S> {
        ItemisedPage {
            living_charges: &mut self.living_charges[month],
            living_claims: &mut self.living_claims[month],
            ceded_claims: &mut self.ceded_claims[month],
            ceded_premium: &mut self.ceded_premium[month],
            totals: Ledger::<S>::page(&mut self.totals, month),
            cession: self.cession,
        }
    }

    #[inline(always)]
    fn living_claim(&mut self, month: usize, at: usize, claim: Vector<S>) {
        self.living_claims[month].add(at, claim);
        self.ceded_claims[month].add(at, claim * self.cession.living_share);
        self.totals.living_claim(month, at, claim);
    }

    #[inline(always)]
    fn reads_year_ends(&self) -> bool {
        Ledger::<S>::reads_year_ends(&self.totals)
    }

    #[inline(always)]
    fn reads_fixed_funds(&self) -> bool {
        Ledger::<S>::reads_fixed_funds(&self.totals)
    }

    #[inline(always)]
    fn fixed_funds(&mut self, year: usize, at: usize, total: Vector<S>) {
        self.totals.fixed_funds(year, at, total);
    }

    #[inline(always)]
    fn account_value(&mut self, year: usize, at: usize, total: Vector<S>) {
        self.totals.account_value(year, at, total);
    }

    #[inline(always)]
    fn surrender_charge(&mut self, year: usize, at: usize, total: Vector<S>) {
        self.totals.surrender_charge(year, at, total);
    }
}

struct ItemisedPage<'a, P> {
    totals: P,
    living_charges: &'a mut Lanes,
    living_claims: &'a mut Lanes,
    ceded_claims: &'a mut Lanes,
    ceded_premium: &'a mut Lanes,
    cession: Cession,
}

impl<S: Simd, P: Page<S>> Page<S> for ItemisedPage<'_, P> {
    #[inline(always)]
    fn enter(&mut self, at: usize, flows: Flows<S>) {
        let cession = self.cession;
        let in_force = flows.in_force;
        self.living_charges.add(at, in_force * flows.rider_charges);
        self.ceded_premium.add(at, in_force * flows.value * (cession.premium_rate / 12.0));
        if let Some(claim) = flows.death_claim {
            let expected_cap = flows.death_rate * cession.death_cap;
            self.ceded_claims.add(at, in_force * (claim * cession.death_share).at_most(expected_cap));
        }
        if let Some(claim) = flows.living_claim {
            let claim = in_force * claim;
            self.living_claims.add(at, claim);
            self.ceded_claims.add(at, claim * cession.living_share);
        }
        self.totals.enter(at, flows);
    }

    #[inline(always)]
    fn enter_income(&mut self, at: usize, total: Vector<S>) {
        self.totals.enter_income(at, total);
    }
}
