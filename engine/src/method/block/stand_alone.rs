//! Each contract's CTE as if it were the whole block, gross. It is the measure of risk that allocations go by.

use super::requirement::{self, Year};
use super::{Projection, Share};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::Faults;
use crate::method::cte::CteBasis;
use crate::method::tail::Tail;
use crate::method::{Merger, Method, PassContext, RowsOnly, Work, checked, encode};
use crate::plan::{Layout, Plan};
use crate::projection::BlockTotals;

/// A chunk holds a number for each of its contracts on each scenario.
const MOST_HELD: usize = 2_000_000;

pub(crate) struct StandAlone {
    projection: Projection,
    tax_rate: Option<f64>,
    level: f64,
    contracts: usize,
}

impl StandAlone {
    pub(crate) fn resolve(context: PassContext) -> Self {
        let options = &context.job.options.cte;
        let (tax_rate, level) =
            (options.tax_rate.filter(|_| options.basis == Some(CteBasis::C3)), *checked(&options.level));
        Self { projection: Projection::resolve(context), tax_rate, level, contracts: 0 }
    }
}

impl Method for StandAlone {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        self.contracts += 1;
        self.projection.admit(policy, basis, at);
    }

    fn layout(&self) -> Layout {
        let scenarios = checked(&self.projection.market).scenarios.count;
        Layout::Groups {
            contracts: (MOST_HELD / scenarios).clamp(16, 1000),
            scenarios,
            months: self.projection.months,
        }
    }

    fn memory_bytes(&self) -> usize {
        // The merge holds every contract's row.
        8 * MOST_HELD + 400 * self.contracts
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let market = checked(&self.projection.market);
        let (held, mut requirements) = (market.held(work.policies), vec![Vec::new(); work.policies.len()]);
        for (first, lanes) in work.chunk.tiles().filter(|_| !work.policies.is_empty()) {
            let tile = market.tile_of(&|_| false, first, market.scenarios.years, &held, work.cpu);
            for (policy, requirements) in work.policies.iter().zip(&mut requirements) {
                let totals = BlockTotals::of(
                    std::slice::from_ref(policy),
                    &tile,
                    self.projection.holds_account,
                    work.cpu,
                );
                let (cash_flows, offsets) =
                    (tile.accumulate(&totals.net_cash_flow), self.projection.offsets(&totals));
                let opening_charge = policy.count * (policy.account_value - policy.cash_value());
                for lane in 0..lanes {
                    let year = |year: usize| Year {
                        short_rate: tile.short_rate[year * 12][lane],
                        cash_flow: cash_flows[year][lane],
                        offset: offsets[year][lane],
                    };
                    requirements.push(
                        requirement::greatest(
                            requirement::positions(
                                (0..offsets.len()).map(year),
                                opening_charge,
                                self.tax_rate,
                            ),
                            0.0,
                        )
                        .0,
                    );
                }
            }
        }
        let share = |(policy, requirements): (&Policy, &Vec<f64>)| {
            let cash_value = policy.count * policy.cash_value();
            Share {
                id: policy.id.to_owned(),
                cash_value,
                reserve: cash_value + Tail::of(requirements, self.level).mean(requirements),
            }
        };
        encode(&RowsOnly::of(work.policies.iter().zip(&requirements).map(share)))
    }

    fn merger<'a>(&'a self, _: &'a Plan) -> Box<dyn Merger + 'a> {
        Box::new(RowsOnly::default())
    }
}
