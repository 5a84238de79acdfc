//! The pass behind `cte`, `vm21` and the adequacy test: a block's totals, by scenario and year.

mod allocation;
mod fan;
mod requirement;
mod stand_alone;
mod years;

use serde::{Deserialize, Serialize};

pub(super) use allocation::{AllocationRow, Share, allocate};
pub(super) use fan::SurplusYear;
pub(super) use stand_alone::StandAlone;
pub(super) use years::{Block, View};

use self::years::Line;
use super::cte::CteBasis;
use super::{Aside, Merger, Method, PassContext, Rows, Work, add_each, checked, decode, encode};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::{Fault, Faults};
use crate::hedge::Hedges;
use crate::numeric::{LANES, Lanes};
use crate::plan::{Chunk, Layout, Plan};
use crate::projection::{BlockTotals, Itemised, Market, Tile};
use crate::scenario::calibration::Calibration;
use crate::warning::Warnings;

/// The merge holds a few numbers for each.
const MOST_SCENARIO_YEARS: usize = 20_000_000;

pub(super) struct Projection {
    method: &'static str,
    market: Option<Market>,
    /// On `vm21`, the separate account counts until the last year.
    holds_account: bool,
    is_reinsured: bool,
    yearly_cap: Option<f64>,
    /// Whether the living benefit's charges and claims are kept apart.
    itemises: bool,
    needs_expenses: bool,
    hedges: Option<Hedges>,
    calibration: Calibration,
    months: u64,
}

/// A group of contracts on some scenarios.
#[derive(Default, Serialize, Deserialize)]
struct Part {
    /// By [`Line`], then scenario, then year. A line that the chunk does not have is empty.
    lines: [Vec<f64>; Line::COUNT],
    in_force: Vec<f64>,
    measured: Vec<f64>,
}

impl Projection {
    pub(super) fn resolve(PassContext { job, basis, uploads, faults, warnings }: PassContext) -> Self {
        let (market, options) = (Market::resolve(job, basis, uploads, faults, warnings), &job.options.cte);
        let mut calibration = Calibration::default();
        if let Some(Market { scenarios, .. }) = &market {
            let size = scenarios.count * scenarios.years;
            if size > MOST_SCENARIO_YEARS {
                faults.at(
                    "/scenarios",
                    format!(
                        "count times years is {size}; the limit for {} is {MOST_SCENARIO_YEARS}",
                        job.method()
                    ),
                );
            }
            job.hedges.iter().for_each(|hedges| hedges.check(scenarios, faults));
            calibration = options
                .calibration
                .as_ref()
                .map(|standard| Calibration::resolve(standard, scenarios, faults))
                .unwrap_or_default();
        }
        Self {
            method: job.method(),
            market,
            holds_account: options.basis == Some(CteBasis::Vm21),
            is_reinsured: job.reinsurance.is_some(),
            yearly_cap: job.reinsurance.as_ref().and_then(|treaty| treaty.yearly_cap),
            itemises: options.holds_charges(),
            needs_expenses: true,
            hedges: job.hedges.clone(),
            calibration,
            months: 0,
        }
    }

    /// For a test of the living benefit alone.
    pub(super) fn of_rider(self) -> Self {
        Self { itemises: true, needs_expenses: false, is_reinsured: false, hedges: None, ..self }
    }

    /// What the separate account holds beyond the liability at each year's end.
    fn offsets(&self, totals: &BlockTotals) -> Vec<Lanes> {
        let years = totals.surrender_charge.len();
        (0..years)
            .map(|year| {
                if self.holds_account && year + 1 < years {
                    totals.account_value[year]
                } else {
                    totals.surrender_charge[year]
                }
            })
            .collect()
    }

    /// Returns the number left in force too.
    fn lines(&self, work: &Work, tile: &Tile) -> (Vec<(Line, Vec<Lanes>)>, Lanes) {
        let sums = |monthly: &[Lanes]| {
            monthly
                .chunks(12)
                .map(|year| {
                    Lanes(std::array::from_fn::<_, LANES, _>(|lane| {
                        year.iter().map(|month| month[lane]).sum()
                    }))
                })
                .collect()
        };
        let mut lines = Vec::new();
        let totals = if self.is_reinsured || self.itemises {
            let items = Itemised::of(work.policies, tile, work.cpu);
            if self.is_reinsured {
                lines.extend([
                    (Line::Ceded, sums(&items.ceded_claims)),
                    (Line::Recovered, tile.accumulate(&items.ceded_claims)),
                    (Line::CededPremium, tile.accumulate(&items.ceded_premium)),
                ]);
            }
            if self.itemises {
                lines.extend([
                    (Line::LivingCharges, tile.accumulate(&items.living_charges)),
                    (Line::LivingClaims, tile.accumulate(&items.living_claims)),
                ]);
            }
            items.totals
        } else {
            BlockTotals::of(work.policies, tile, self.holds_account || self.hedges.is_some(), work.cpu)
        };
        lines.extend([
            (Line::CashFlow, tile.accumulate(&totals.net_cash_flow)),
            (Line::Offset, self.offsets(&totals)),
        ]);
        let set = &checked(&self.market).scenarios;
        // The strategy is in proportion to the account value, so each group of contracts has its part.
        if let Some(hedges) = &self.hedges {
            let opening_value = work.policies.iter().map(|policy| policy.count * policy.account_value).sum();
            lines.push((Line::Strategy, hedges.traded(set, tile, opening_value, &totals.account_value)));
        }
        if work.chunk.is_first_group {
            lines.push((Line::ShortRate, tile.short_rate.iter().step_by(12).copied().collect()));
            lines.extend(self.hedges.iter().flat_map(|hedges| {
                [Line::PutCash, Line::PutValue].into_iter().zip(hedges.held(
                    set,
                    tile,
                    1.0 + work.basis.market_shock,
                ))
            }));
        }
        (lines, totals.in_force)
    }

    pub(super) fn summing(&self, plan: &Plan) -> Summing {
        let set = &checked(&self.market).scenarios;
        Summing(Block::new(
            set.count,
            set.years,
            plan.totals.clone(),
            self.yearly_cap,
            self.calibration.clone(),
        ))
    }
}

impl Method for Projection {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        self.months += Market::admit(self.market.as_ref(), policy, basis, self.method, at);
        if self.needs_expenses {
            policy.require_expenses(self.method, at);
        }
    }

    fn layout(&self) -> Layout {
        Layout::Grid {
            scenarios: checked(&self.market).scenarios.count,
            most_per_chunk: 512,
            months: self.months,
        }
    }

    fn memory_bytes(&self) -> usize {
        let market = checked(&self.market);
        let lines = 4
            + 3 * usize::from(self.is_reinsured)
            + 2 * usize::from(self.itemises)
            + 3 * usize::from(self.hedges.is_some());
        market.memory_bytes()
            + market.scenarios.count
                * (8 * lines * market.scenarios.years + 16 * self.calibration.width() + 150)
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let market = checked(&self.market);
        let (held, mut part) = (market.held(work.policies), Part::default());
        let is_read =
            |index| self.hedges.is_some() || (work.chunk.is_first_group && self.calibration.reads(index));
        for (first, lanes) in work.chunk.tiles() {
            let tile = market.tile_of(&is_read, first, market.scenarios.years, &held, work.cpu);
            let (lines, in_force) = self.lines(work, &tile);
            for lane in 0..lanes {
                lines.iter().for_each(|(line, years)| {
                    part.lines[*line as usize].extend(years.iter().map(|year| year[lane]))
                });
                part.in_force.push(in_force[lane]);
                if work.chunk.is_first_group {
                    part.measured.extend(self.calibration.measure(&tile.indices, &tile.yields, lane));
                }
            }
        }
        encode(&part)
    }

    fn merger<'a>(&'a self, plan: &'a Plan) -> Box<dyn Merger + 'a> {
        Box::new(self.summing(plan))
    }

    fn market(&self) -> Option<&Market> {
        self.market.as_ref()
    }
}

pub(super) struct Summing(pub(super) Block);

impl Merger for Summing {
    fn add(&mut self, chunk: &Chunk, part: &[u8], _: &mut Warnings) -> Result<Rows, Faults> {
        let (part, block) = (decode::<Part>(part)?, &mut self.0);
        // Taking a maximum would hide a NaN.
        if !part.lines.iter().flatten().all(|amount| amount.is_finite()) {
            return Err(
                Fault::new("the cash flows are too large to work out; check the rates and amounts").into()
            );
        }
        for (line, more) in block.lines.iter_mut().zip(&part.lines).filter(|(_, more)| !more.is_empty()) {
            line.resize(block.in_force.len() * block.years, 0.0);
            add_each(&mut line[chunk.scenarios.start * block.years..], more);
        }
        add_each(&mut block.in_force[chunk.scenarios.start..], &part.in_force);
        block.measured.extend(part.measured);
        Ok(Rows::default())
    }

    fn set_aside(self: Box<Self>) -> Result<Aside, Faults> {
        Ok(Aside { block: Some(self.0), ..Aside::default() })
    }
}
