//! The kernel's figures, summed over a block's contracts.

use fearless_simd::Simd;

use super::ledger::{Charges, Flows, Ledger, Page};
use super::years::Kernel;
use crate::contract::Policy;
use crate::cpu::{Cpu, dispatch};
use crate::numeric::{Lanes, Vector};
use crate::projection::market::Tile;
use crate::projection::mixes::in_batches;

/// The balances that a block's totals keep for each year's end, besides the surrender charge.
#[derive(Clone, Copy, Default)]
pub(crate) struct YearEnds {
    pub(crate) account_value: bool,
    pub(crate) fixed_funds: bool,
}

/// A block's totals on one tile.
pub(crate) struct BlockTotals {
    /// By month.
    pub(crate) net_cash_flow: Vec<Lanes>,
    /// By year, at its end. It is empty unless it was asked for.
    pub(crate) account_value: Vec<Lanes>,
    /// The part of the account value that is in fixed funds, likewise.
    pub(crate) fixed_funds: Vec<Lanes>,
    /// By year: what all in force at its end would pay to surrender.
    pub(crate) surrender_charge: Vec<Lanes>,
    /// The number in force at the end of the scenarios.
    pub(crate) in_force: Lanes,
}

impl BlockTotals {
    /// The totals of no contracts.
    pub(in crate::projection) fn new(tile: &Tile, wanted: YearEnds) -> Self {
        let by_year = vec![Lanes::ZERO; tile.months() / 12];
        Self {
            net_cash_flow: vec![Lanes::ZERO; tile.months()],
            account_value: if wanted.account_value { by_year.clone() } else { Vec::new() },
            fixed_funds: if wanted.fixed_funds { by_year.clone() } else { Vec::new() },
            surrender_charge: by_year,
            in_force: Lanes::ZERO,
        }
    }

    /// Projects `policies`, and sums them in their order.
    pub(crate) fn of(policies: &[Policy], tile: &Tile, wanted: YearEnds, cpu: Cpu) -> Self {
        let mut totals = Self::new(tile, wanted);
        totals.in_force = totals.add(policies, tile, cpu, &mut |_, _| {});
        totals
    }

    /// Hands `keep` each policy's position and its own totals, but for the number left in force.
    pub(crate) fn of_each(
        policies: &[Policy],
        tile: &Tile,
        wanted: YearEnds,
        cpu: Cpu,
        keep: &mut dyn FnMut(usize, &Self),
    ) {
        Self::new(tile, wanted).add(policies, tile, cpu, &mut |position, totals| {
            keep(position, totals);
            let months = tile.months().min(policies[position].months_to_maturity as usize);
            totals.net_cash_flow[..months].fill(Lanes::ZERO);
            for by_year in [&mut totals.account_value, &mut totals.fixed_funds, &mut totals.surrender_charge]
            {
                by_year.fill(Lanes::ZERO);
            }
        });
    }

    /// Shows itself to `after` as each policy has been added. Returns the number left in force.
    fn add(
        &mut self,
        policies: &[Policy],
        tile: &Tile,
        cpu: Cpu,
        after: &mut dyn FnMut(usize, &mut Self),
    ) -> Lanes {
        let mut in_force = Lanes::ZERO;
        in_batches(policies.iter(), tile, cpu, &mut |batch| {
            dispatch!(cpu.level, simd => {
                let mut kernel = Kernel::default();
                for position in batch.positions.clone() {
                    let left = kernel.project(simd, &policies[position], batch.prices_of(position), tile, self);
                    in_force.add_all(simd, tile.lanes, &left);
                    after(position, self);
                }
            });
        });
        in_force
    }
}

impl<S: Simd> Ledger<S> for BlockTotals {
    const READS_NET: bool = true;
    const CHARGES: Charges = Charges::Unread;

    #[inline(always)]
    fn page(&mut self, month: usize) -> impl Page<S> {
        NetPage(&mut self.net_cash_flow[month])
    }

    #[inline(always)]
    fn living_claim(&mut self, month: usize, at: usize, claim: Vector<S>) {
        let total = &mut self.net_cash_flow[month];
        total.set(at, total.get(claim.simd(), at) - claim);
    }

    #[inline(always)]
    fn reads_year_ends(&self) -> bool {
        !(self.account_value.is_empty() && self.fixed_funds.is_empty())
    }

    #[inline(always)]
    fn reads_fixed_funds(&self) -> bool {
        !self.fixed_funds.is_empty()
    }

    #[inline(always)]
    fn fixed_funds(&mut self, year: usize, at: usize, total: Vector<S>) {
        self.fixed_funds[year].add(at, total);
    }

    #[inline(always)]
    fn account_value(&mut self, year: usize, at: usize, total: Vector<S>) {
        if let Some(sum) = self.account_value.get_mut(year) {
            sum.add(at, total);
        }
    }

    #[inline(always)]
    fn surrender_charge(&mut self, year: usize, at: usize, total: Vector<S>) {
        self.surrender_charge[year].add(at, total);
    }
}

/// One month's net cash flow.
struct NetPage<'a>(&'a mut Lanes);

impl<S: Simd> Page<S> for NetPage<'_> {
    #[inline(always)]
    fn enter(&mut self, at: usize, flows: Flows<S>) {
        let mut net = flows.income;
        if let Some(claim) = flows.living_claim {
            net = net - claim;
        }
        if let Some(claim) = flows.death_claim {
            net = net - claim;
        }
        self.0.add(at, flows.in_force * net);
    }

    #[inline(always)]
    fn enter_income(&mut self, at: usize, total: Vector<S>) {
        self.0.add(at, total);
    }
}
