//! What a valuation gives: each method's summary, exhibits and rows, in the one form that a result has.

mod exhibits;
mod figure;
mod figure_table;

use serde::Serialize;
use utoipa::ToSchema;

pub(crate) use exhibits::{ControlTotals, Exhibits};
pub(crate) use figure::meanings;
pub use figure::{Figure, Unit};

use crate::block::{AllocationRow, RequirementRow};
use crate::fault::{Fault, Faults};
use crate::method::{
    alternative, attribution, benchmark, cte, factor_table, fair_value, greeks, keel, keel_capital, keel_fit,
    longitudinal, pricing, retrospective, scenario_set, vm21,
};

/// Declares [`Summary`], and makes one from each method's own.
macro_rules! summaries {
    ($($variant:ident($summary:ty),)*) => {
        /// The figures for the whole block, by method.
        #[derive(Debug, Serialize, ToSchema)]
        #[serde(untagged)]
        #[schema(example = json!({"reserve": 740.9, "living_benefit_reserve": 61.3, "death_benefit_reserve": 0}))]
        pub(crate) enum Summary {
            $($variant($summary),)*
        }

        $(impl From<$summary> for Summary {
            fn from(summary: $summary) -> Self {
                Self::$variant(summary)
            }
        })*
    };
}

summaries! {
    Keel(keel::KeelReserves),
    Cte(cte::CteSummary),
    Alternative(alternative::AlternativeSummary),
    FairValue(fair_value::FairValueSummary),
    Vm21(vm21::Vm21Summary),
    Benchmark(benchmark::BenchmarkSummary),
    KeelCapital(keel_capital::KeelCapitalSummary),
    KeelFit(keel_fit::KeelFitSummary),
    Retrospective(retrospective::RetrospectiveSummary),
    ScenarioSet(scenario_set::ScenarioSetSummary),
    FactorTable(factor_table::FactorTableSummary),
    Greeks(greeks::GreeksSummary),
    Attribution(attribution::AttributionSummary),
    Longitudinal(longitudinal::LongitudinalSummary),
    Pricing(pricing::PricingSummary),
}

/// One contract's figures, times its count.
#[derive(Debug, Serialize, ToSchema)]
#[serde(untagged)]
#[schema(example = json!({"id": "A-1", "value": 812.4, "pv_living_claims": 3350.1, "pv_death_claims": 904.6,
    "pv_rider_charges": 3442.3, "standard_error": 91.2}))]
#[allow(private_interfaces, reason = "callers need only the schema")]
#[non_exhaustive]
pub enum ContractRow {
    /// Under `keel`.
    Keel(keel::KeelRow),
    /// Under `alternative`.
    Alternative(alternative::AlternativeRow),
    /// Under `fair_value`.
    FairValue(fair_value::FairValueRow),
    /// Under `vm21`, and under `cte` with `allocate`.
    Allocation(AllocationRow),
    /// Under `benchmark`.
    Benchmark(benchmark::BenchmarkRow),
    /// Under `keel_capital`.
    KeelCapital(keel_capital::KeelCapitalRow),
    /// Under `retrospective`.
    Retrospective(retrospective::RetrospectiveRow),
    /// Under `greeks`.
    Greeks(greeks::GreeksRow),
    /// Under `attribution`.
    Attribution(attribution::AttributionRow),
    /// Under `pricing`.
    Pricing(pricing::PricingRow),
}

/// One scenario's figures.
#[derive(Debug, Serialize, ToSchema)]
#[serde(untagged)]
#[schema(example = json!({"scenario": 7, "requirement": 120400.7, "worst_year": 12}))]
#[allow(private_interfaces, reason = "callers need only the schema")]
#[non_exhaustive]
pub enum ScenarioRow {
    /// Under `cte`, `vm21` and `retrospective`.
    Requirement(RequirementRow),
    /// Under `benchmark`.
    Benchmark(benchmark::BenchmarkScenario),
    /// Under `scenario_set`.
    Saved(scenario_set::SavedScenario),
    /// Under `pricing`.
    Pricing(pricing::PricingScenario),
}

impl Summary {
    /// Refuses a figure that has overflowed.
    pub(crate) fn check(&self) -> Result<(), Faults> {
        // JSON has no NaN and no infinity, so they show as null.
        let figures = serde_json::json!(self);
        match figures.as_object().into_iter().flatten().find(|(_, value)| value.is_null()) {
            Some((name, _)) => {
                Err(Fault::new(format!("{name} is too large to work out; check the rates and amounts"))
                    .into())
            }
            None => Ok(()),
        }
    }
}
