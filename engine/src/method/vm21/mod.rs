//! VM-21's aggregate reserve for a mixed block, from one pass for each of its parts.

mod options;
mod result;
mod routing;

pub(crate) use options::Vm21Options;
pub(crate) use result::Vm21Summary;

use self::routing::Routing;
use super::alternative::{AlternativeOptions, Factored, Gives};
use super::keel::KeelOptions;
use crate::block::{
    Block, BlockExhibits, LevelRow, Projection, ProjectionOptions, StandAlone, View, allocate,
};
use crate::fault::Faults;
use crate::pass::{
    Credit, Finished, LastRows, Method, MethodInfo, Outputs, PassId, RowKind, Schedule, Scope, Taken,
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
    let prescribed = schedule.supporting(PRESCRIBED, standard, |context| {
        Projection::resolve(ProjectionOptions { standard: options.standard_projection, ..on_vm21 }, context)
    });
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
