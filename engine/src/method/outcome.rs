//! What a valuation gives: a summary, warnings and rows.

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Exhibits, MethodName, alternative, attribution, benchmark, block, cte, factor_table, fair_value, greeks,
    keel, keel_capital, keel_fit, longitudinal, pricing, retrospective, scenario_set, vm21,
};
use crate::fault::{Fault, Faults};
use crate::warning::{Warning, Warnings};

/// A job's figures.
#[derive(Debug, Serialize, ToSchema)]
pub struct Outcome {
    /// The method that gave them.
    method: MethodName,
    /// The figures for the whole block.
    summary: Summary,
    /// What to know before relying on them.
    warnings: Vec<Warning>,
    exhibits: Exhibits,
}

/// The figures for the whole block, by method.
#[derive(Debug, Serialize, ToSchema)]
#[serde(untagged)]
#[schema(example = json!({"reserve": 740.9, "living_benefit_reserve": 61.3, "death_benefit_reserve": 0}))]
pub(crate) enum Summary {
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
    Allocation(block::AllocationRow),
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
    Requirement(cte::RequirementRow),
    /// Under `benchmark`.
    Benchmark(benchmark::BenchmarkScenario),
    /// Under `scenario_set`.
    Saved(scenario_set::SavedScenario),
    /// Under `pricing`.
    Pricing(pricing::PricingScenario),
}

impl Outcome {
    pub(crate) fn new(
        method: MethodName,
        summary: Summary,
        warnings: Warnings,
        exhibits: Exhibits,
    ) -> Result<Self, Faults> {
        // JSON has no NaN and no infinity, so they show as null.
        let figures = serde_json::json!(summary);
        if let Some((name, _)) = figures.as_object().into_iter().flatten().find(|(_, value)| value.is_null())
        {
            return Err(
                Fault::new(format!("{name} is too large to work out; check the rates and amounts")).into()
            );
        }
        Ok(Self { method, summary, warnings: warnings.0, exhibits })
    }
}

/// What a result's rows are about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowKind {
    /// A row for each contract, in input order.
    #[default]
    Contracts,
    /// A row for each scenario.
    Scenarios,
    /// A row for each node of a factor table: `[key, cost, margin, intercept, slope]`.
    Nodes,
}

/// The next rows of a result.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Rows {
    /// What they are about.
    pub kind: RowKind,
    /// Each row as one line of JSON.
    pub json: Vec<String>,
}

impl Rows {
    pub(super) fn of<T: Serialize>(kind: RowKind, rows: impl IntoIterator<Item = T>) -> Self {
        let json = rows.into_iter().map(|row| serde_json::to_string(&row).expect("a row has only text keys"));
        Self { kind, json: json.collect() }
    }
}
