//! VM-21's aggregate reserve for a mixed block, from one pass for each of its parts.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::alternative::{AlternativeOptions, Factored, Gives};
use super::keel::KeelOptions;
use crate::block::{
    Block, BlockExhibits, LevelRow, Projection, ProjectionOptions, StandAlone, View, allocate,
};
use crate::contract::{Assumptions, Basis, Inspection, Policy, check_products};
use crate::fault::Faults;
use crate::pass::{
    Admission, Chunk, Credit, Finished, LastRows, Layout, Method, MethodInfo, Outputs, Pass, PassContext,
    PassId, RowKind, Rows, Schedule, Scope, Taken, Totals, Work, Workload, figures,
};
use crate::scenario::calibration::Standard;
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "VM-21 aggregate reserve",
    description: "The stochastic reserve is CTE 70 of the projected contracts, with a hedging strategy's gain \
        cut by the error factor E. A second projection on the prescribed assumptions gives the \
        additional standard projection amount. The Alternative Methodology reserve of the products \
        so marked is added to both.",
    headline: "aggregate_reserve",
    contract_figure: Some("allocation"),
    renamed_in_rows: &[("aggregate_reserve", "allocation")],
    rows: &[RowKind::Contracts, RowKind::Scenarios],
    reads_scenarios: true,
    makes: None,
    values_contracts: true,
    values_options: false,
    has_tail_error: true,
    credit: Credit::ReinsuranceAndHedges,
};

/// What messages call the pass on the prescribed assumptions.
const PRESCRIBED: &str = "the standard projection";
const RESERVE_LEVEL: f64 = 0.7;
/// The standard projection's buffer runs from the CTE at this level to that at [`RESERVE_LEVEL`].
const BUFFER_LEVEL: f64 = 0.65;
const CAPITAL_LEVEL: f64 = 0.98;

/// The settings of `vm21`. It also reads those of `alternative`, and `calibration`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct Vm21Options {
    /// `vm21`: the prescribed assumptions of the standard projection. Each entry replaces the job's and its products'.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    prescribed: Option<Assumptions>,
    /// `vm21`: the products that the Alternative Methodology values. The rest are projected.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(example = json!(["ROP"]))]
    pub(crate) alternative_products: Vec<String>,
    /// `vm21`: E, the share of a hedging strategy's gain that is not trusted. A strategy needs it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.2, minimum = 0.05, maximum = 1)]
    hedge_error: Option<f64>,
}

figures! {
    /// The figures of `vm21`. Each reserve includes its contracts' cash value.
    Vm21Summary {
        /// The three parts together.
        aggregate_reserve: f64 = 5612000.4,
        /// The cash value of the whole block.
        cash_value: f64 = 5250000.1,
        /// `best_efforts`, plus E times any excess of `adjusted` over it.
        stochastic_reserve: f64 = 3612000.4,
        /// What the standard projection adds.
        additional_standard_projection_amount: f64 = 21000.0,
        /// The reserve of the products valued by factors.
        alternative_reserve: f64 = 1979000.0,
        /// CTE 70 with the hedging strategy.
        best_efforts: f64 = 3600000.5,
        /// CTE 70 with only the hedges held.
        adjusted: f64 = 3660000.0,
        /// CTE 70 on the prescribed assumptions.
        prescribed_projection: f64 = 3702000.3,
        /// CTE 70 less CTE 65, with no floor at the cash value.
        buffer: f64 = 21000.3,
        /// The stochastic reserve at CTE 98, on which capital rests.
        cte98: f64 = 4390000.8,
        /// The sampling error of `best_efforts`.
        standard_error: f64 = 14200.6,
        ? /// With reinsurance or hedges: the stochastic reserve without them.
        gross_stochastic_reserve = 3705000.2,
    }
}

impl Vm21Options {
    /// With its pointer.
    pub(crate) fn other_assumptions(&self) -> impl Iterator<Item = (String, &Assumptions)> {
        self.prescribed.iter().map(|prescribed| ("/options/prescribed".to_owned(), prescribed))
    }

    fn check(&self, context: &mut PassContext) {
        let PassContext { inputs, faults, warnings, .. } = context;
        check_products(
            &self.alternative_products,
            inputs.basis.products,
            "/options/alternative_products",
            faults,
        );
        match &self.prescribed {
            None => faults.at("/options/prescribed", "is required by vm21; Keelson has no prescribed assumptions of its own"),
            Some(prescribed) if prescribed.is_empty() => warnings.job(
                "no_prescribed_assumptions",
                "options.prescribed is empty, so the standard projection runs on the company's own assumptions and adds nothing.",
            ),
            Some(_) => {}
        }
        if self.hedge_error.is_none() && inputs.hedges.is_some_and(|hedges| hedges.strategy.is_some()) {
            faults.at("/options/hedge_error", "is required by vm21 with a hedging strategy");
        }
        if inputs.basis.reinsurance.is_some() && !self.alternative_products.is_empty() {
            warnings.job(
                "gross_only",
                "The treaty does not reach the products valued by factors. Cede those with options.quota_share.",
            );
        }
    }
}

pub(crate) fn schedule(
    options: &Vm21Options,
    alternative: &AlternativeOptions,
    keel: &KeelOptions,
    calibration: &Standard,
    schedule: &mut Schedule,
) -> Vm21 {
    let routes = schedule.main(Taken::All, |context| {
        options.check(context);
        Routing {
            by_factors: options.alternative_products.clone(),
            has_hedges: context.inputs.hedges.is_some(),
        }
    });
    let is_by_factors = |name: &String| options.alternative_products.contains(name);
    let projected = Scope::taking(schedule.all_but(|name, _| is_by_factors(name)));
    let on_vm21 = ProjectionOptions { holds_account: true, ..ProjectionOptions::default() };

    let company = schedule.supporting("the stochastic reserve", projected.clone(), |context| {
        Projection::resolve(ProjectionOptions { calibration: Some(calibration), ..on_vm21 }, context)
    });
    let standard = Scope { assumptions: options.prescribed.as_ref(), ..projected.clone() };
    let prescribed =
        schedule.supporting(PRESCRIBED, standard, |context| Projection::resolve(on_vm21, context));
    let shares = schedule.supporting("the allocation", projected, |context| StandAlone {
        projection: Projection::resolve(on_vm21, context),
        tax_rate: None,
        level: RESERVE_LEVEL,
    });
    let factored = schedule.inputs.basis.products.keys().any(is_by_factors).then(|| {
        let scope = Scope::taking(schedule.all_but(|name, _| !is_by_factors(name)));
        schedule.supporting("the Alternative Methodology", scope, |context| {
            Factored::resolve(alternative, keel, Gives::Shares, context)
        })
    });
    Vm21 {
        // With no strategy there is no gain for it to cut.
        error_factor: options.hedge_error.unwrap_or(1.0),
        is_covered: schedule.inputs.is_covered(),
        routes,
        company,
        prescribed,
        shares,
        factored,
    }
}

pub(crate) struct Vm21 {
    error_factor: f64,
    is_covered: bool,
    routes: PassId<Routing>,
    company: PassId<Projection>,
    prescribed: PassId<Projection>,
    shares: PassId<StandAlone>,
    /// If any product is valued by factors.
    factored: Option<PassId<Factored>>,
}

/// A CTE with the hedging strategy, and with only the hedges held. Both include the cash value.
struct HedgedCte {
    best_efforts: f64,
    adjusted: f64,
}

impl HedgedCte {
    /// VM-21 9.C.3: adds back the share of the strategy's gain that is not trusted.
    fn reserve(&self, error_factor: f64) -> f64 {
        let gain = (self.adjusted - self.best_efforts).max(0.0);
        self.best_efforts + error_factor * gain
    }
}

/// The block's cash value plus its CTE 70.
fn reserve_of(block: &Block, view: View) -> f64 {
    block.totals.cash_value + block.requirements(view).cte(RESERVE_LEVEL)
}

impl Method for Vm21 {
    type Summary = Vm21Summary;
    type Exhibits = BlockExhibits;

    fn finish(
        &self,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Finished<Vm21Summary, BlockExhibits>, Faults> {
        let routes = outputs.take(&self.routes)?;
        let company = outputs.take(&self.company)?.output;
        let prescribed = outputs.take(&self.prescribed)?.output;
        let shares = outputs.take(&self.shares)?.output;
        let factored = outputs.take_if_any(&self.factored)?.map(|merged| merged.output).unwrap_or_default();

        let hedges_held = View { is_net: true, ..View::default() };
        let with_strategy = View { has_strategy: true, ..hedges_held };
        let best_efforts = company.requirements(with_strategy);
        let adjusted = company.requirements(hedges_held);
        let hedged_cte = |level| HedgedCte {
            best_efforts: company.totals.cash_value + best_efforts.cte(level),
            adjusted: company.totals.cash_value + adjusted.cte(level),
        };
        let cte70 = hedged_cte(RESERVE_LEVEL);
        let stochastic_reserve = cte70.reserve(self.error_factor);

        let prescribed_projection = reserve_of(&prescribed, hedges_held);
        let unfloored = company.unfloored(hedges_held);
        let buffer = unfloored.cte(RESERVE_LEVEL) - unfloored.cte(BUFFER_LEVEL);
        let additional_amount = (prescribed_projection - cte70.adjusted - buffer).max(0.0);
        let alternative_reserve = factored.sums.floored_reserve();

        let exhibits = company.exhibits(with_strategy, warnings);
        company.note_unfinished_in(PRESCRIBED, &prescribed, warnings);
        let tail = LevelRow::of(&best_efforts.amounts, RESERVE_LEVEL);
        tail.advise(best_efforts.amounts.len(), warnings);
        let summary = Vm21Summary {
            aggregate_reserve: stochastic_reserve + additional_amount + alternative_reserve,
            cash_value: routes.totals.cash_value,
            stochastic_reserve,
            additional_standard_projection_amount: additional_amount,
            alternative_reserve,
            best_efforts: cte70.best_efforts,
            adjusted: cte70.adjusted,
            prescribed_projection,
            buffer,
            cte98: hedged_cte(CAPITAL_LEVEL).reserve(self.error_factor),
            standard_error: tail.standard_error,
            gross_stochastic_reserve: self.is_covered.then(|| reserve_of(&company, View::default())),
        };

        let mut projected_rows = allocate(shares, stochastic_reserve + additional_amount);
        let mut factored_rows = allocate(factored.shares, alternative_reserve);
        let in_order = routes.output.into_iter().filter_map(move |is_by_factors| {
            if is_by_factors { factored_rows.next() } else { projected_rows.next() }
        });
        Ok(Finished {
            summary,
            exhibits,
            rows: vec![LastRows::of(RowKind::Contracts, in_order), best_efforts.into_rows()],
        })
    }
}

/// The main pass only notes which way each contract is valued, so that the rows can keep their order.
struct Routing {
    /// The products that the Alternative Methodology values.
    by_factors: Vec<String>,
    has_hedges: bool,
}

impl Admission for Routing {
    type Pass = Self;

    fn admit(&mut self, _: &Policy, _: &Basis, _: &mut Inspection) -> u64 {
        0
    }

    fn close(&self, totals: &Totals, _: Workload, faults: &mut Faults) {
        let none_is_projected = totals.products.keys().all(|name| self.by_factors.contains(name));
        if self.has_hedges && totals.contracts > 0 && none_is_projected {
            faults.at("/hedges", "apply only to projected contracts, and there are none");
        }
    }

    fn into_pass(self) -> Option<Self> {
        Some(self)
    }
}

impl Pass for Routing {
    /// Whether each contract is valued by factors.
    type Part = Vec<bool>;
    type Output = Vec<bool>;

    fn layout(&self, _: Workload) -> Layout {
        Layout::Contracts(50_000)
    }

    fn value(&self, work: &Work) -> Result<Vec<bool>, Faults> {
        Ok(work.policies.iter().map(|policy| self.by_factors.contains(&policy.terms.name)).collect())
    }

    fn start(&self, _: &Totals) -> Vec<bool> {
        Vec::new()
    }

    fn add(&self, routes: &mut Vec<bool>, _: &Chunk, part: Vec<bool>) -> Result<Rows, Faults> {
        routes.extend(part);
        Ok(Rows::default())
    }
}
