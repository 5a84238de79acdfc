//! The pass behind `cte`, `vm21` and the adequacy test: a block's totals, by scenario and year.

use serde::{Deserialize, Serialize};

use super::screening::{ScreenedTail, Screening, sample, sample_size};
use super::years::{Block, Line};
use crate::contract::{Basis, Inspection, Policy};
use crate::cpu::Cpu;
use crate::fault::Faults;
use crate::hedge::Hedges;
use crate::numeric::{LANES, Lanes, add_each};
use crate::pass::{
    Admission, AnyRounds, Chunk, Layout, Pass, PassContext, Rows, Totals, Work, Workload, too_large,
};
use crate::projection::{
    BlockTotals, Itemised, Market, StandardContract, StandardProjectionOptions, StandardRules,
    StandardTotals, Tile, YearEnds,
};
use crate::scenario::ScenarioSet;
use crate::scenario::calibration::{Calibration, Standard};
use crate::warning::Warnings;

/// The merge holds a few numbers for each.
const MOST_SCENARIO_YEARS: usize = 20_000_000;
const MOST_SCENARIOS_IN_A_CHUNK: usize = 512;

/// What a method asks of a projection.
#[derive(Clone, Copy, Default)]
pub(crate) struct ProjectionOptions<'a> {
    /// As VM-21 has it, the separate account counts as an asset until the last year.
    pub(crate) holds_account: bool,
    /// Whether the living benefits' charges and claims are kept apart.
    pub(crate) itemises: bool,
    /// For a test of the living benefits alone, which has no expenses, treaty or hedges.
    pub(crate) is_of_riders: bool,
    /// Whether the value in fixed funds is kept, for a general account that invests it.
    pub(crate) has_fixed_funds: bool,
    pub(crate) calibration: Option<&'a Standard>,
    /// For VM-21's standard projection, in place of the company's assumptions.
    pub(crate) standard: Option<StandardProjectionOptions>,
    /// To screen the scenarios. A pass that wraps the projection picks by its own tails, and lists none here.
    pub(crate) screening: Option<&'a [ScreenedTail]>,
}

pub(crate) struct Projection {
    pub(crate) market: Market,
    pub(super) holds_account: bool,
    itemises: bool,
    has_fixed_funds: bool,
    is_reinsured: bool,
    yearly_cap: Option<f64>,
    hedges: Option<Hedges>,
    calibration: Calibration,
    standard: Option<StandardRules>,
    pub(super) screening: Option<Vec<ScreenedTail>>,
}

pub(crate) struct ProjectionAdmission {
    projection: Option<Projection>,
    needs_expenses: bool,
    is_standard: bool,
}

/// A group of contracts on some scenarios.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Part {
    /// By [`Line`], then scenario, then year. A line that the chunk does not have is empty.
    lines: [Vec<f64>; Line::COUNT],
    /// Likewise by scenario, then year.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    fixed_funds: Vec<f64>,
    in_force: Vec<f64>,
    measured: Vec<f64>,
    /// In a screened job's first round.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sample: Option<Drawn>,
}

/// So many `contracts`, drawn `from` a group of so many.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Drawn {
    contracts: usize,
    from: usize,
}

/// A chunk's share of the contracts.
pub(super) struct Share<'a> {
    pub(super) policies: &'a [Policy<'a>],
    pub(super) basis: &'a Basis,
    /// Whether it does what is done once for each scenario.
    pub(super) is_first_group: bool,
    /// Whether that includes measuring the scenarios for the calibration.
    pub(super) calibrates: bool,
}

impl Part {
    /// `scenarios` are the numbers of its own.
    pub(super) fn add_to(self, block: &mut Block, scenarios: &[usize]) -> Result<(), Faults> {
        // Taking a maximum would hide a NaN.
        if !self.lines.iter().flatten().chain(&self.fixed_funds).all(|amount| amount.is_finite()) {
            return Err(too_large("the cash flows"));
        }
        let years = block.years;
        let lines =
            block.lines.iter_mut().zip(&self.lines).chain([(&mut block.fixed_funds, &self.fixed_funds)]);
        for (line, more) in lines.filter(|(_, more)| !more.is_empty()) {
            line.resize(block.in_force.len() * years, 0.0);
            for (scenario, more) in scenarios.iter().zip(more.chunks(years)) {
                add_each(&mut line[scenario * years..], more);
            }
        }
        for (scenario, more) in scenarios.iter().zip(self.in_force) {
            block.in_force[*scenario] += more;
        }
        block.measured.extend(self.measured);
        Ok(())
    }
}

/// A group of contracts on one tile.
struct TileLines {
    /// Each with its amounts by year.
    lines: Vec<(Line, Vec<Lanes>)>,
    /// By year, if they are kept.
    fixed_funds: Vec<Lanes>,
    /// At the scenarios' end.
    in_force: Lanes,
}

impl Projection {
    pub(crate) fn resolve(options: ProjectionOptions, context: &mut PassContext) -> ProjectionAdmission {
        let valuation_date = context.basis.valuation_date;
        let standard =
            options.standard.and_then(|own| StandardRules::resolve(own, valuation_date, context.faults));
        let is_standard = options.standard.is_some();
        let market = context.market().filter(|_| standard.is_some() == is_standard);
        let projection = market.map(|market| Self { standard, ..Self::on(market, options, context) });
        ProjectionAdmission { projection, needs_expenses: !options.is_of_riders, is_standard }
    }

    fn on(market: Market, options: ProjectionOptions, context: &mut PassContext) -> Self {
        let scenarios = &market.scenarios;
        let size = scenarios.count * scenarios.years;
        if size > MOST_SCENARIO_YEARS {
            let detail = format!(
                "count times years is {size}; the limit for {} is {MOST_SCENARIO_YEARS}",
                context.method()
            );
            context.faults.at("/scenarios", detail);
        }
        let treaty = context.inputs.basis.reinsurance;
        let hedges = context.inputs.hedges;
        if let Some(hedges) = hedges {
            hedges.check(scenarios, context.faults);
        }
        let calibration =
            options.calibration.map(|standard| Calibration::resolve(standard, scenarios, context.faults));
        Self {
            market,
            holds_account: options.holds_account,
            itemises: options.itemises || options.is_of_riders,
            has_fixed_funds: options.has_fixed_funds,
            is_reinsured: treaty.is_some() && !options.is_of_riders,
            yearly_cap: treaty.and_then(|treaty| treaty.yearly_cap),
            hedges: if options.is_of_riders { None } else { hedges.cloned() },
            calibration: calibration.unwrap_or_default(),
            standard: None,
            screening: options.screening.map(<[_]>::to_vec),
        }
    }

    pub(crate) fn scenarios(&self) -> &ScenarioSet {
        &self.market.scenarios
    }

    pub(super) fn is_standard(&self) -> bool {
        self.standard.is_some()
    }

    /// What the separate account holds beyond the liability at each year's end.
    pub(super) fn offsets(&self, totals: &BlockTotals) -> Vec<Lanes> {
        let years = totals.surrender_charge.len();
        let offset = |year: usize| {
            if self.holds_account && year + 1 < years {
                totals.account_value[year]
            } else {
                totals.surrender_charge[year]
            }
        };
        (0..years).map(offset).collect()
    }

    /// Projects a `share` of the contracts on these rising `scenarios`.
    pub(super) fn part(&self, share: &Share, scenarios: &[usize], cpu: Cpu) -> Part {
        let market = &self.market;
        let held = market.held(share.policies);
        let is_read = |index| {
            self.hedges.as_ref().is_some_and(|hedges| hedges.reads(&market.scenarios, index))
                || (share.calibrates && self.calibration.reads(index))
        };
        let standard: Option<Vec<_>> = self.standard.as_ref().map(|rules| {
            share
                .policies
                .iter()
                .map(|policy| StandardContract::new(policy, rules, market.months(policy)))
                .collect()
        });
        let mut part = Part::default();
        for scenarios in scenarios.chunks(LANES) {
            let tile = market.tile_numbered(&is_read, scenarios, market.scenarios.years, &held, cpu);
            let TileLines { lines, fixed_funds, in_force } =
                self.lines(share, standard.as_deref(), &tile, cpu);
            for lane in 0..scenarios.len() {
                for (line, years) in &lines {
                    part.lines[*line as usize].extend(years.iter().map(|year| year[lane]));
                }
                part.fixed_funds.extend(fixed_funds.iter().map(|year| year[lane]));
                part.in_force.push(in_force[lane]);
                if share.calibrates {
                    part.measured.extend(self.calibration.measure(&tile.indices, &tile.yields, lane));
                }
            }
        }
        part
    }

    /// `standard` has the chunk's contracts, in the standard projection.
    fn lines(
        &self,
        share: &Share,
        standard: Option<&[StandardContract]>,
        tile: &Tile,
        cpu: Cpu,
    ) -> TileLines {
        let mut lines = Vec::new();
        let wanted = YearEnds {
            account_value: self.holds_account || self.hedges.is_some(),
            fixed_funds: self.has_fixed_funds,
        };
        let mut cede = |claims: &[Lanes], premium: &[Lanes]| {
            if self.is_reinsured {
                lines.push((Line::Ceded, yearly_sums(claims)));
                lines.push((Line::Recovered, tile.accumulate(claims)));
                lines.push((Line::CededPremium, tile.accumulate(premium)));
            }
        };
        let totals = if let Some(contracts) = standard {
            let sums = StandardTotals::of(contracts, tile, cpu);
            cede(&sums.ceded_claims, &sums.ceded_premium);
            sums.totals
        } else if self.is_reinsured || self.itemises {
            let items = Itemised::of(share.policies, tile, wanted, cpu);
            cede(&items.ceded_claims, &items.ceded_premium);
            if self.itemises {
                lines.push((Line::LivingCharges, tile.accumulate(&items.living_charges)));
                lines.push((Line::LivingClaims, tile.accumulate(&items.living_claims)));
            }
            items.totals
        } else {
            BlockTotals::of(share.policies, tile, wanted, cpu)
        };
        lines.push((Line::CashFlow, tile.accumulate(&totals.net_cash_flow)));
        lines.push((Line::Offset, self.offsets(&totals)));
        if share.is_first_group {
            lines.push((Line::ShortRate, tile.short_rate.iter().step_by(12).copied().collect()));
        }
        if let Some(hedges) = &self.hedges {
            let set = &self.market.scenarios;
            // The strategy is in proportion to the account value, so each group of contracts has its part.
            let opening_value = share.policies.iter().map(|policy| policy.count * policy.account_value).sum();
            lines.push((Line::Strategy, hedges.traded(set, tile, opening_value, &totals.account_value)));
            if share.is_first_group {
                let puts = hedges.held(set, tile, 1.0 + share.basis.market_shock);
                lines.push((Line::PutCash, puts.cash));
                lines.push((Line::PutValue, puts.value));
            }
        }
        let fixed_funds = if self.has_fixed_funds { totals.fixed_funds } else { Vec::new() };
        TileLines { lines, fixed_funds, in_force: totals.in_force }
    }
}

/// Each year's flows, without interest.
fn yearly_sums(monthly: &[Lanes]) -> Vec<Lanes> {
    let sum = |year: &[Lanes]| Lanes(std::array::from_fn(|lane| year.iter().map(|month| month[lane]).sum()));
    monthly.chunks(12).map(sum).collect()
}

impl ProjectionAdmission {
    /// `None` if they are at fault.
    pub(crate) fn scenarios(&self) -> Option<&ScenarioSet> {
        self.projection.as_ref().map(Projection::scenarios)
    }
}

impl Admission for ProjectionAdmission {
    type Pass = Projection;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        let market = self.projection.as_ref().map(|projection| &projection.market);
        let months = Market::admit(market, policy, basis, at);
        if self.needs_expenses {
            policy.require_expenses(basis.method.name, at);
        }
        if self.is_standard {
            StandardRules::check(policy, at);
        }
        let standard = self.projection.as_ref().and_then(|projection| projection.standard.as_ref());
        standard.map_or(months, |rules| rules.cohort_months(policy, months as u32))
    }

    fn into_pass(self) -> Option<Projection> {
        self.projection
    }
}

impl Pass for Projection {
    type Part = Part;
    type Output = Block;

    fn layout(&self, workload: Workload) -> Layout {
        let scenarios = self.market.scenarios.count;
        let months = workload.months;
        if self.screening.is_some() {
            let group = workload.contracts.clamp(1, Layout::MOST_SAMPLED_FROM);
            return Layout::Sampled { scenarios, months: months * sample_size(group) as u64 / group as u64 };
        }
        match self.standard {
            Some(_) => Layout::Tabulated { scenarios, most_per_chunk: MOST_SCENARIOS_IN_A_CHUNK, months },
            None => Layout::Grid { scenarios, most_per_chunk: MOST_SCENARIOS_IN_A_CHUNK, months },
        }
    }

    fn other_steps(&self) -> u64 {
        self.hedges.as_ref().map_or(0, |hedges| hedges.steps(&self.market.scenarios))
    }

    fn memory_bytes(&self, workload: Workload) -> usize {
        let set = &self.market.scenarios;
        let lines = 4
            + usize::from(self.has_fixed_funds)
            + 3 * usize::from(self.is_reinsured)
            + 2 * usize::from(self.itemises)
            + 3 * usize::from(self.hedges.is_some());
        let tabulated = if self.standard.is_some() {
            workload.contracts.min(Layout::MOST_TABULATED_CONTRACTS)
        } else {
            0
        };
        let tables = tabulated * StandardContract::memory_bytes(12 * set.years);
        self.market.tile_bytes()
            + tables
            + set.count * (8 * lines * set.years + 16 * self.calibration.width() + 150)
    }

    fn value(&self, work: &Work) -> Result<Part, Faults> {
        let sample = self.screening.as_ref().map(|_| sample(work.policies));
        let share = Share {
            policies: sample.as_deref().unwrap_or(work.policies),
            basis: work.basis,
            is_first_group: work.chunk.is_first_group,
            calibrates: work.chunk.is_first_group,
        };
        let scenarios: Vec<usize> = work.chunk.scenarios.clone().collect();
        let drawn =
            sample.as_ref().map(|sample| Drawn { contracts: sample.len(), from: work.policies.len() });
        Ok(Part { sample: drawn, ..self.part(&share, &scenarios, work.cpu) })
    }

    fn start(&self, totals: &Totals) -> Block {
        let set = &self.market.scenarios;
        let mut block =
            Block::new(set.count, set.years, totals.clone(), self.yearly_cap, self.calibration.clone());
        block.screening = self.screening.as_ref().map(|_| Screening::new(set.count));
        block
    }

    fn add(&self, block: &mut Block, chunk: &Chunk, part: Part) -> Result<Rows, Faults> {
        if let Some((screening, drawn)) =
            block.screening.as_mut().zip(part.sample).filter(|_| chunk.is_last_part)
        {
            screening.sample_contracts += drawn.contracts;
            screening.is_partial |= drawn.contracts < drawn.from;
        }
        part.add_to(block, &chunk.scenarios.clone().collect::<Vec<_>>())?;
        Ok(Rows::default())
    }

    fn warn(&self, block: &Block, _: &Totals, warnings: &mut Warnings) {
        block.screening.iter().for_each(|screening| screening.warn(warnings));
    }

    fn later_rounds(&self) -> Option<&dyn AnyRounds<Block>> {
        self.screening.as_ref().map(|_| self as _)
    }

    fn market(&self) -> Option<&Market> {
        Some(&self.market)
    }
}
