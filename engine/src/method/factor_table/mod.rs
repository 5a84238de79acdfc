//! Builds GC factors with the monthly projection. A chunk is one fund class, withdrawal adjustment and age.

mod cells;
mod model;
mod options;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(crate) use options::FactorTableOptions;

use self::cells::{Cells, NodeRuns, Runs};
use self::model::MOST_YEARS;
use crate::block::Tail;
use crate::contract::Policy;
use crate::factors::FactorBasis;
use crate::fault::Faults;
use crate::input::UploadKind;
use crate::numeric::Lanes;
use crate::pass::{
    Chunk, Credit, Finished, LastRows, Layout, Merged, Method, MethodInfo, Outputs, Pass, PassId,
    ReadsNoContracts, RowKind, Rows, Schedule, Taken, Totals, Work, Workload,
};
use crate::projection::{Discount, Market, PresentValues};
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "GC factor table",
    description: "Each node of the Alternative Methodology's grid is one standard contract, projected monthly. \
        Its cost and margin factors are means over the tail of the scenarios.",
    headline: "nodes",
    contract_figure: None,
    renamed_in_rows: &[],
    rows: &[RowKind::Nodes],
    reads_scenarios: true,
    makes: Some(UploadKind::Factors),
    values_contracts: false,
    values_options: false,
    has_tail_error: false,
    credit: Credit::Nothing,
};

/// The model offices behind the official scaling lines were not published. This is the lower of the two lines
/// that the Academy's June 2005 report prints.
const SCALING_INTERCEPT: f64 = 0.834207;
const SCALING_SLOPE: f64 = 0.078812;

/// The figures of `factor_table`.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct FactorTableSummary {
    /// What the factors are for.
    factor_basis: FactorBasis,
    /// The nodes built.
    #[schema(example = 80640)]
    nodes: usize,
    /// The contracts projected. Nodes that differ only where the design does not care share one.
    #[schema(example = 33264)]
    projections: usize,
}

pub(crate) fn schedule(options: &FactorTableOptions, schedule: &mut Schedule) -> FactorBuilder {
    FactorBuilder(schedule.main(Taken::All, |context| {
        let cells = Cells::resolve(options, context.basis, context.faults);
        context.warnings.job(
            "not_prescribed_factors",
            "These are modelled factors, not the prescribed ones. Every node has the same scaling line.",
        );
        let market =
            context.scenario_set().map(|scenarios| cells::market(scenarios, &cells.each, context.faults));
        ReadsNoContracts(market.map(|market| Building { basis: options.factor_basis(), market, cells }))
    }))
}

pub(crate) struct FactorBuilder(PassId<Building>);

impl Method for FactorBuilder {
    type Summary = FactorTableSummary;
    type Exhibits = ();

    fn finish(
        &self,
        outputs: &mut Outputs,
        _: &mut Warnings,
    ) -> Result<Finished<FactorTableSummary>, Faults> {
        let Merged { pass, output: Built { projections, mut nodes }, .. } = outputs.take(&self.0)?;
        nodes.sort_unstable_by_key(|node| node.key);
        let summary = FactorTableSummary { factor_basis: pass.basis, nodes: nodes.len(), projections };
        // Six places are one more than the official file has. Adding zero turns -0 into 0.
        let rounded = |factor: f64| (factor * 1e6).round() / 1e6 + 0.0;
        let row = move |node: NodeFactors| {
            (node.key, rounded(node.cost), rounded(node.margin), SCALING_INTERCEPT, SCALING_SLOPE)
        };
        Ok(Finished {
            summary,
            exhibits: (),
            rows: vec![LastRows::of(RowKind::Nodes, nodes.into_iter().map(row))],
        })
    }
}

struct Building {
    basis: FactorBasis,
    market: Market,
    cells: Cells,
}

#[derive(Default, Serialize, Deserialize)]
struct Built {
    projections: usize,
    nodes: Vec<NodeFactors>,
}

#[derive(Serialize, Deserialize)]
struct NodeFactors {
    key: u64,
    cost: f64,
    margin: f64,
}

/// How a factor is taken from the scenarios.
struct Measure {
    level: f64,
    interest: f64,
    /// The share that tax leaves.
    after_tax: f64,
}

impl Measure {
    fn of(basis: FactorBasis) -> Self {
        match basis {
            FactorBasis::Capital => Self { level: 0.9, interest: 0.0374, after_tax: 0.65 },
            FactorBasis::Reserve => Self { level: 0.65, interest: 0.0575, after_tax: 1.0 },
        }
    }
}

/// One contract's present values, by scenario.
struct ByScenario {
    claims: Vec<f64>,
    margins: Vec<f64>,
}

/// One contract's factors.
#[derive(Clone, Copy, Default)]
struct RunFactors {
    cost: f64,
    margin: f64,
}

impl ByScenario {
    /// The means over the scenarios with the greatest net cost.
    fn factors(&self, measure: &Measure, account_value: f64) -> RunFactors {
        let net_cost: Vec<f64> =
            self.claims.iter().zip(&self.margins).map(|(claims, margins)| claims - margins).collect();
        let tail = Tail::of(&net_cost, measure.level);
        RunFactors {
            cost: measure.after_tax * tail.mean(&self.claims),
            margin: measure.after_tax * tail.mean(&self.margins) / account_value,
        }
    }
}

impl Pass for Building {
    type Part = Built;
    type Output = Built;

    fn layout(&self, _: Workload) -> Layout {
        let scenarios = self.market.scenarios.count;
        let months = |policy: &Policy| u64::from(policy.months_to_maturity).min(MOST_YEARS as u64 * 12);
        let cell_months = |cell| self.cells.runs(cell).policies.iter().map(months).sum::<u64>();
        let months: u64 = self.cells.each.iter().copied().map(cell_months).sum();
        Layout::Cells { cells: self.cells.each.len(), scenarios, steps: months * scenarios as u64 }
    }

    fn memory_bytes(&self, _: Workload) -> usize {
        let most =
            self.cells.each.iter().map(|cell| self.cells.runs(*cell).policies.len()).max().unwrap_or(0);
        self.market.tile_bytes() + 16 * most * self.market.scenarios.count
    }

    fn value(&self, work: &Work) -> Result<Built, Faults> {
        let market = &self.market;
        let cell = self.cells.each[work.chunk.part];
        let measure = Measure::of(self.basis);
        let Runs { policies, nodes } = self.cells.runs(cell);
        let held = market.held(&policies);
        let years = model::years(cell.age);
        let factor = |month| Lanes::all(libm::pow(1.0 + measure.interest, -(month as f64) / 12.0));
        let discount = Discount::new((1..=years * 12).map(factor).collect());

        let room = || Vec::with_capacity(market.scenarios.count);
        let mut values: Vec<_> =
            policies.iter().map(|_| ByScenario { claims: room(), margins: room() }).collect();
        for (first, lanes) in work.chunk.tiles() {
            let tile = market.tile_of(&|_| false, first, years, &held, work.cpu);
            PresentValues::of_each(&policies, &tile, &discount, work.cpu, &mut |at, pv| {
                values[at].claims.extend(&pv.death_claims[..lanes]);
                values[at].margins.extend(&pv.rider_charges[..lanes]);
            });
        }
        let runs = policies.iter().zip(&values);
        let factors: Vec<_> =
            runs.map(|(policy, values)| values.factors(&measure, policy.account_value)).collect();
        let node = |NodeRuns { key, own, without_earnings }| {
            let less = without_earnings.map_or(RunFactors::default(), |run| factors[run]);
            NodeFactors {
                key,
                cost: factors[own].cost - less.cost,
                margin: factors[own].margin - less.margin,
            }
        };
        Ok(Built { projections: policies.len(), nodes: nodes.into_iter().map(node).collect() })
    }

    fn start(&self, _: &Totals) -> Built {
        Built::default()
    }

    fn add(&self, built: &mut Built, _: &Chunk, part: Built) -> Result<Rows, Faults> {
        built.projections += part.projections;
        built.nodes.extend(part.nodes);
        Ok(Rows::default())
    }
}
