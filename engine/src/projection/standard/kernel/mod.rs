//! The standard projection of a block on a tile of scenarios, in vectors. It keeps the order of `twin.rs`.
//!
//! A contract's cohorts share their funds' growth, and all those that have not begun share one path. Each forks from
//! that path on its first anniversary in payment.

mod anniversary;
mod balances;
mod funds;
mod month;
mod terms;

use fearless_simd::Simd;

use self::anniversary::Anniversary;
use self::balances::Branch;
use self::funds::Funds;
use self::terms::{MonthTerms, SurrenderTerms};
use super::cohorts::Cohort;
use super::contract::StandardContract;
use crate::cpu::{Cpu, dispatch};
use crate::numeric::{Lanes, Vector, vectors};
use crate::projection::kernel::{BlockTotals, YearEnds};
use crate::projection::market::Tile;
use crate::projection::mixes::in_batches;

/// A block's totals on one tile.
pub(crate) struct StandardTotals {
    pub(crate) totals: BlockTotals,
    /// By month: the reinsurer's share of the claims, before any yearly cap.
    pub(crate) ceded_claims: Vec<Lanes>,
    pub(crate) ceded_premium: Vec<Lanes>,
}

impl StandardTotals {
    /// Projects `contracts`, and sums them in their order.
    pub(crate) fn of(contracts: &[StandardContract], tile: &Tile, cpu: Cpu) -> Self {
        let mut sums = Self {
            totals: BlockTotals::new(tile, YearEnds { account_value: true, fixed_funds: true }),
            ceded_claims: vec![Lanes::ZERO; tile.months()],
            ceded_premium: vec![Lanes::ZERO; tile.months()],
        };
        in_batches(contracts.iter().map(|contract| contract.policy), tile, cpu, &mut |batch| {
            dispatch!(cpu.level, simd => {
                let mut kernel = Kernel::default();
                for position in batch.positions.clone() {
                    kernel.project(simd, &contracts[position], batch.prices_of(position), tile, &mut sums);
                }
            });
        });
        sums
    }

    /// Enters a living `claim` of all in force, on vector number `at`.
    #[inline(always)]
    fn add_claim<S: Simd>(&mut self, contract: &StandardContract, month: usize, at: usize, claim: Vector<S>) {
        self.totals.net_cash_flow[month].add(at, claim * -1.0);
        self.ceded_claims[month].add(at, claim * contract.policy.terms.cession.living_share);
    }
}

/// The room that a projection works in. It serves one contract after another on the same tile.
#[derive(Default)]
struct Kernel<'a> {
    funds: Funds<'a>,
    /// The first is the common path, for as long as any cohort has yet to fork from it.
    branches: Vec<Branch>,
}

impl<'a> Kernel<'a> {
    #[inline(always)]
    fn project<S: Simd>(
        &mut self,
        simd: S,
        contract: &StandardContract,
        mixed: Option<&'a [Lanes]>,
        tile: &'a Tile,
        sums: &mut StandardTotals,
    ) {
        let policy = contract.policy;
        let lanes = tile.lanes;
        self.funds.open(policy, mixed, tile);
        self.branches.clear();
        self.branches.push(Branch::open(contract));
        let mut waiting = &contract.cohorts[..];
        self.fork(simd, contract, &mut waiting, policy.duration / 12, lanes);
        let mut expense = contract.rules.expenses.per_contract / 12.0;

        for month in 0..contract.months() {
            let since_issue = policy.duration + month as u32;
            let year = since_issue / 12;
            if month > 0 && month.is_multiple_of(12) {
                expense *= 1.0 + contract.rules.expenses.inflation;
            }
            self.funds.grow(simd, contract, month);
            for branch in &mut self.branches {
                let terms = MonthTerms::of(contract, branch, month, expense);
                month::run(simd, &terms, &self.funds.growth, &mut branch.balances, lanes, sums);
            }
            if since_issue % 12 == 11 {
                let mut anniversary = Anniversary { simd, contract, tile, month, year, sums };
                for branch in &mut self.branches {
                    anniversary.pass(branch, &mut self.funds);
                }
                // A cohort that begins on this anniversary is not settled on it.
                self.fork(simd, contract, &mut waiting, year + 1, lanes);
                if !waiting.is_empty() && contract.has_withdrawal_benefit() {
                    anniversary.settle_if_empty(&mut self.branches[0]);
                }
                // Once nobody is in force on any scenario, a branch would add only zeros.
                if waiting.is_empty() && self.branches.iter().all(|branch| branch.has_ended(lanes)) {
                    return;
                }
            }
            if month % 12 == 11 && month + 1 < policy.months_to_maturity as usize {
                self.report_year_end(simd, contract, month, lanes, &mut sums.totals);
            }
        }
        self.end(simd, contract, lanes, sums);
    }

    /// Forks the first of the `waiting` cohorts from the common path, if it is in payment in policy `year`.
    #[inline(always)]
    fn fork<S: Simd>(
        &mut self,
        simd: S,
        contract: &StandardContract,
        waiting: &mut &[Cohort],
        year: u32,
        lanes: usize,
    ) {
        let Some((cohort, later)) = waiting.split_first().filter(|(cohort, _)| cohort.first_year <= year)
        else {
            return;
        };
        *waiting = later;
        if later.is_empty() {
            self.branches[0].begin(simd, contract, cohort.first_year, lanes);
            return;
        }
        let later_weight: f64 = later.iter().map(|cohort| cohort.weight).sum();
        let all_weight = cohort.weight + later_weight;
        let mut branch = self.branches[0].clone();
        branch.begin(simd, contract, cohort.first_year, lanes);
        branch.scale(simd, cohort.weight / all_weight, lanes);
        self.branches[0].scale(simd, later_weight / all_weight, lanes);
        self.branches.push(branch);
    }

    /// Reports the year of the projection that ends with `month`.
    #[inline(always)]
    fn report_year_end<S: Simd>(
        &self,
        simd: S,
        contract: &StandardContract,
        month: usize,
        lanes: usize,
        totals: &mut BlockTotals,
    ) {
        let policy = contract.policy;
        let charge = SurrenderTerms::of(policy, (policy.duration + month as u32 + 1) / 12);
        let year = month / 12;
        for at in vectors(simd, lanes) {
            let fixed_share = self.funds.fixed_share(simd, at);
            for branch in &self.branches {
                let own = &branch.balances;
                let in_force = own.in_force.get(simd, at);
                let value = own.value.get(simd, at);
                totals.account_value[year].add(at, in_force * value);
                totals.fixed_funds[year].add(at, in_force * value * fixed_share);
                if let Some(charge) = charge {
                    totals.surrender_charge[year]
                        .add(at, in_force * charge.amount(value, own.premium.get(simd, at)));
                }
            }
        }
    }

    /// Claims the value above the account of the payments still owed, and counts those left in force.
    #[inline(always)]
    fn end<S: Simd>(&self, simd: S, contract: &StandardContract, lanes: usize, sums: &mut StandardTotals) {
        let policy = contract.policy;
        let last_month = contract.months() - 1;
        let last_year = (policy.duration + last_month as u32) / 12;
        for branch in &self.branches {
            let own = &branch.balances;
            if branch.is_in_payment(last_year) {
                let annuity = branch.annuity_at_end(contract, lanes);
                for at in vectors(simd, lanes) {
                    let owed = own.living.guarantee(simd, at) * branch.payout_rate * annuity.get(simd, at);
                    let shortfall = (owed - own.value.get(simd, at)).at_least(0.0);
                    sums.add_claim(contract, last_month, at, own.in_force.get(simd, at) * shortfall);
                }
            }
            if contract.months() < policy.months_to_maturity as usize {
                sums.totals.in_force.add_all(simd, lanes, &own.in_force);
            }
        }
    }
}
