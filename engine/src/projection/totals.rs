//! The kernel's figures, summed over a block's contracts.

use std::ops::Range;

use fearless_simd::{Simd, dispatch};

use super::kernel::Kernel;
use super::ledger::{Charges, Flows, Ledger, Page};
use super::market::Tile;
use crate::contract::Policy;
use crate::cpu::Cpu;
use crate::numeric::{Lanes, Vector, each_vector};

/// A block's totals on one tile.
pub(crate) struct BlockTotals {
    /// By month.
    pub(crate) net_cash_flow: Vec<Lanes>,
    /// By year, at its end.
    pub(crate) account_value: Vec<Lanes>,
    pub(crate) surrender_charge: Vec<Lanes>,
    /// At the end of the scenarios.
    pub(crate) in_force: Lanes,
}

impl BlockTotals {
    pub(super) fn new(tile: &Tile) -> Self {
        let by_year = vec![Lanes::ZERO; tile.months() / 12];
        Self {
            net_cash_flow: vec![Lanes::ZERO; tile.months()],
            account_value: by_year.clone(),
            surrender_charge: by_year,
            in_force: Lanes::ZERO,
        }
    }

    pub(crate) fn of(policies: &[Policy], tile: &Tile, cpu: Cpu) -> Self {
        let mut totals = Self::new(tile);
        totals.in_force = dispatch!(cpu.level, simd => add_all(simd, policies, tile, &mut totals, |_, _| {}));
        totals
    }
}

/// Enters every policy in `ledger`, after showing it to `prepare`. Returns the number left in force.
#[inline(always)]
pub(super) fn add_all<S: Simd, L: Ledger<S>>(
    simd: S,
    policies: &[Policy],
    tile: &Tile,
    ledger: &mut L,
    prepare: impl Fn(&mut L, &Policy),
) -> Lanes {
    let (mut kernel, mut in_force) = (Kernel::default(), Lanes::ZERO);
    for policy in policies {
        prepare(ledger, policy);
        let left = kernel.project(simd, policy, tile, ledger);
        each_vector!(at => in_force.add(at, left.get(simd, at)));
    }
    in_force
}

impl<S: Simd> Ledger<S> for BlockTotals {
    const READS_NET: bool = true;
    const CHARGES: Charges = Charges::Unread;

    #[inline(always)]
    fn page(&mut self, _: S, months: Range<usize>, at: usize) -> impl Page<S> {
        NetPage { net_cash_flow: &mut self.net_cash_flow[months], at }
    }

    #[inline(always)]
    fn living_claim(&mut self, month: usize, at: usize, claim: Vector<S>) {
        let total = &mut self.net_cash_flow[month];
        total.set(at, total.get(claim.simd(), at) - claim);
    }

    #[inline(always)]
    fn account_value(&mut self, year: usize, at: usize, total: Vector<S>) {
        self.account_value[year].add(at, total);
    }

    #[inline(always)]
    fn surrender_charge(&mut self, year: usize, at: usize, total: Vector<S>) {
        self.surrender_charge[year].add(at, total);
    }
}

struct NetPage<'a> {
    net_cash_flow: &'a mut [Lanes],
    at: usize,
}

impl<S: Simd> Page<S> for NetPage<'_> {
    #[inline(always)]
    fn enter(&mut self, month: usize, flows: Flows<S>) {
        let mut net = flows.income;
        if let Some(claim) = flows.death_claim {
            net = net - claim;
        }
        if let Some(claim) = flows.living_claim {
            net = net - claim;
        }
        self.net_cash_flow[month].add(self.at, flows.in_force * net);
    }
}
