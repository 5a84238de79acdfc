//! VM-21's aggregate reserve for a mixed block, from one pass for each of its parts.

mod capital;
mod decrements;
mod finish;
mod options;
mod reserve;
mod result;
mod routing;
mod run;

pub(crate) use options::Vm21Options;
pub(crate) use result::{BridgeStep, DecrementYear, ReserveParts, StrategyRow, Vm21Exhibits, Vm21Summary};

use self::capital::Vm21Capital;
use self::result::Ceded;
use self::routing::Routing;
use self::run::{Following, Reach, Run, Wanted};
use super::alternative::{AlternativeOptions, Factored, Gives};
use super::cte::{CteOptions, sensitivity_label};
use super::keel::KeelOptions;
use crate::block::{Cover, Projection, ProjectionOptions, StandAlone};
use crate::fault::Faults;
use crate::pass::{Credit, MethodInfo, PassContext, PassId, RowKind, Schedule, Scope, Taken};
use crate::projection::StandardRules;
use crate::scenario::ScenarioSet;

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
/// The level of `cte98`, whatever that of the job's capital.
const CTE98: f64 = 0.98;
/// The size of the NAIC's prescribed set.
const PRESCRIBED_SCENARIOS: usize = 10_000;

/// The covers that the figures of each run are net of.
const OF_COMPANY: &[Cover] = &[
    Ceded::Net.best_efforts(),
    Ceded::Net.adjusted(),
    Ceded::Gross.best_efforts(),
    Ceded::Gross.adjusted(),
    Cover::NONE,
];
const OF_PRESCRIBED: &[Cover] = &[Ceded::Net.adjusted(), Ceded::Gross.adjusted()];
const OF_SENSITIVITY: &[Cover] = &[Ceded::Net.best_efforts(), Ceded::Net.adjusted()];

pub(crate) struct Vm21 {
    error_factor: f64,
    /// All that the job has.
    cover: Cover,
    is_covered: bool,
    capital: Option<Vm21Capital>,
    phase_in_deduction: Option<f64>,
    routes: PassId<Routing>,
    company: PassId<Run>,
    prescribed: PassId<Run>,
    shares: PassId<StandAlone>,
    /// If any product is valued by factors.
    factored: Option<PassId<Factored>>,
    /// Each with its name.
    sensitivities: Vec<(String, PassId<Run>)>,
}

pub(crate) fn schedule(
    options: &Vm21Options,
    alternative: &AlternativeOptions,
    keel: &KeelOptions,
    tail: &CteOptions,
    schedule: &mut Schedule,
) -> Vm21 {
    let routes = schedule.main(Taken::All, |context| {
        options.check(context);
        tail.check_sensitivities(context.faults);
        Routing {
            by_factors: options.alternative_products.clone(),
            has_hedges: context.inputs.hedges.is_some(),
            has_assets: context.inputs.assets.is_some(),
            has_capital: options.capital.is_some(),
        }
    });
    let is_by_factors = |name: &String| options.alternative_products.contains(name);
    let projected = Scope::taking(schedule.all_but(|name, _| is_by_factors(name)));
    let on_vm21 = ProjectionOptions { holds_account: true, ..ProjectionOptions::default() };
    let screened = ProjectionOptions { screening: tail.is_screened().then_some(&[]), ..on_vm21 };
    // The buffer reads the company's requirements with no floor. Its level is below any usual one for capital.
    let capital_level = options.capital.map_or(CTE98, |capital| capital.level);
    let to_buffer = Reach { level: BUFFER_LEVEL.min(capital_level), is_floored: false };
    let to_reserve = Reach { level: RESERVE_LEVEL, is_floored: true };
    // With no strategy there is no gain for it to cut.
    let error_factor = options.hedge_error.unwrap_or(1.0);
    let valuation_date = schedule.inputs.basis.valuation_date;

    let company = schedule.supporting("the stochastic reserve", projected.clone(), |context| {
        let calibrated = ProjectionOptions { calibration: Some(tail.calibration()), ..screened };
        let mut run =
            Run::resolve(calibrated, Wanted { covers: OF_COMPANY, surplus: true, tail: to_buffer }, context);
        if let Some(set) = run.projection.scenarios() {
            check_scenarios(set, context);
        }
        // The standard projection's own pass reports these faults.
        let resolve = |standard| StandardRules::resolve(standard, valuation_date, &mut Faults::default());
        let rules = options.standard_projection.and_then(resolve);
        run.following = rules.map(|rules| Following { rules, error_factor });
        run
    });
    let standard = Scope { assumptions: options.prescribed.as_ref(), ..projected.clone() };
    let prescribed = schedule.supporting(PRESCRIBED, standard, |context| {
        let prescribed = ProjectionOptions { standard: options.standard_projection, ..screened };
        Run::resolve(prescribed, Wanted { covers: OF_PRESCRIBED, surplus: false, tail: to_reserve }, context)
    });
    let shares = schedule.supporting("the allocation", projected.clone(), |context| StandAlone {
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
    let mut sensitivities = Vec::new();
    for (name, scope) in tail.sensitivity_scopes() {
        let scope = Scope { taken: projected.taken.clone(), ..scope };
        let pass = schedule.supporting(&sensitivity_label(name), scope, |context| {
            Run::resolve(
                screened,
                Wanted { covers: OF_SENSITIVITY, surplus: false, tail: to_reserve },
                context,
            )
        });
        sensitivities.push((name.clone(), pass));
    }
    Vm21 {
        error_factor,
        cover: Cover::of(&schedule.inputs),
        is_covered: schedule.inputs.is_covered(),
        capital: options.capital,
        phase_in_deduction: options.phase_in.and_then(|phase_in| phase_in.deduction(valuation_date)),
        routes,
        company,
        prescribed,
        shares,
        factored,
        sensitivities,
    }
}

/// Checks that any assets have yields to invest at, and warns of scenarios that are not the prescribed ones.
fn check_scenarios(set: &ScenarioSet, context: &mut PassContext) {
    if let Some(assets) = context.inputs.assets {
        assets.check_yields(set, context.faults, context.warnings);
    }
    let used = match set.is_goes() {
        true if set.count == PRESCRIBED_SCENARIOS => return,
        true => format!("This job's GOES file has {}.", set.count),
        false => "This job's scenarios were not read from a GOES file.".to_owned(),
    };
    let detail = format!("VM-21 prescribes the NAIC's GOES set of 10,000 scenarios. {used}");
    context.warnings.job("not_prescribed_scenarios", &detail);
}
