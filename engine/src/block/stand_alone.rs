//! Each contract's CTE as if it were the whole block, gross. It is the measure of risk that allocations go by.

use super::requirement::{self, Year};
use super::{ContractShare, Projection, ProjectionAdmission, cte};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::Faults;
use crate::pass::{Admission, Chunk, Layout, Pass, Rows, Totals, Work, Workload, too_large};
use crate::projection::{BlockTotals, Tile, YearEnds};

/// A chunk holds a number for each of its contracts on each scenario.
const MOST_HELD: usize = 2_000_000;

/// It is admitted as its `projection` is.
pub(crate) struct StandAlone<P = Projection> {
    pub(crate) projection: P,
    /// On `c3`.
    pub(crate) tax_rate: Option<f64>,
    pub(crate) level: f64,
}

impl Admission for StandAlone<ProjectionAdmission> {
    type Pass = StandAlone;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        self.projection.admit(policy, basis, at)
    }

    fn into_pass(self) -> Option<StandAlone> {
        Some(StandAlone {
            projection: self.projection.into_pass()?,
            tax_rate: self.tax_rate,
            level: self.level,
        })
    }
}

impl StandAlone {
    fn contracts_per_chunk(&self) -> usize {
        (MOST_HELD / self.projection.market.scenarios.count).clamp(16, 1000)
    }

    /// The policy's requirement on each of the first `lanes` of a tile, from its own `totals`.
    fn requirements(
        &self,
        policy: &Policy,
        totals: &BlockTotals,
        tile: &Tile,
        lanes: usize,
    ) -> impl Iterator<Item = f64> {
        let cash_flows = tile.accumulate(&totals.net_cash_flow);
        let offsets = self.projection.offsets(totals);
        let opening_charge = policy.count * (policy.account_value - policy.cash_value());
        (0..lanes).map(move |lane| {
            let year = |year: usize| Year {
                short_rate: tile.short_rate[year * 12][lane],
                cash_flow: cash_flows[year][lane],
                offset: offsets[year][lane],
            };
            let positions =
                requirement::positions((0..offsets.len()).map(year), opening_charge, self.tax_rate);
            requirement::greatest(positions, 0.0).amount
        })
    }
}

impl Pass for StandAlone {
    type Part = Vec<ContractShare>;
    type Output = Vec<ContractShare>;

    fn layout(&self, workload: Workload) -> Layout {
        let scenarios = self.projection.market.scenarios.count;
        Layout::Groups { contracts: self.contracts_per_chunk(), scenarios, months: workload.months }
    }

    fn memory_bytes(&self, workload: Workload) -> usize {
        let scenarios = self.projection.market.scenarios.count;
        let held = self.contracts_per_chunk().min(workload.contracts) * scenarios;
        held * size_of::<f64>() + workload.kept_bytes(ContractShare::KEPT_BYTES)
    }

    fn value(&self, work: &Work) -> Result<Self::Part, Faults> {
        if work.policies.is_empty() {
            return Ok(Vec::new());
        }
        let market = &self.projection.market;
        let held = market.held(work.policies);
        let wanted = YearEnds { account_value: self.projection.holds_account, fixed_funds: false };
        let mut requirements = vec![Vec::new(); work.policies.len()];
        for (first, lanes) in work.chunk.tiles() {
            let tile = market.tile_of(&|_| false, first, market.scenarios.years, &held, work.cpu);
            BlockTotals::of_each(work.policies, &tile, wanted, work.cpu, &mut |position, totals| {
                requirements[position].extend(self.requirements(
                    &work.policies[position],
                    totals,
                    &tile,
                    lanes,
                ));
            });
        }
        let share = |(policy, requirements): (&Policy, &Vec<f64>)| {
            let cash_value = policy.count * policy.cash_value();
            ContractShare {
                id: policy.id.to_owned(),
                cash_value,
                reserve: cash_value + cte(requirements, self.level),
            }
        };
        Ok(work.policies.iter().zip(&requirements).map(share).collect())
    }

    fn start(&self, _: &Totals) -> Self::Output {
        Vec::new()
    }

    fn add(&self, shares: &mut Self::Output, _: &Chunk, part: Self::Part) -> Result<Rows, Faults> {
        if !part.iter().all(|share| share.reserve.is_finite()) {
            return Err(too_large("the cash flows"));
        }
        shares.extend(part);
        Ok(Rows::default())
    }
}
