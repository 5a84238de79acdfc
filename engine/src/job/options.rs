//! The flat set of options that a job writes. Each method picks its own.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::embedded::{BumpOptions, EmbeddedOptions, OuterOptions};
use crate::method::{
    alternative, attribution, benchmark, cte, factor_table, fair_value, keel, keel_fit, pricing,
    retrospective, scenario_set, vm21,
};

/// The settings of every method. Each reads its own, and only their defaults are filled in.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(example = json!({"level": 0.9}))]
pub(crate) struct Options {
    #[serde(flatten)]
    pub(super) keel: keel::KeelOptions,
    #[serde(flatten)]
    pub(super) cte: cte::CteOptions,
    #[serde(flatten)]
    pub(super) alternative: alternative::AlternativeOptions,
    #[serde(flatten)]
    pub(super) fair_value: fair_value::FairValueOptions,
    #[serde(flatten)]
    pub(super) factor_table: factor_table::FactorTableOptions,
    #[serde(flatten)]
    pub(super) vm21: vm21::Vm21Options,
    #[serde(flatten)]
    pub(super) benchmark: benchmark::BenchmarkOptions,
    #[serde(flatten)]
    pub(super) keel_fit: keel_fit::KeelFitOptions,
    #[serde(flatten)]
    pub(super) retrospective: retrospective::RetrospectiveOptions,
    #[serde(flatten)]
    pub(super) scenario_set: scenario_set::ScenarioSetOptions,
    #[serde(flatten)]
    pub(super) embedded: EmbeddedOptions,
    #[serde(flatten)]
    pub(super) bumps: BumpOptions,
    #[serde(flatten)]
    pub(super) outer: OuterOptions,
    #[serde(flatten)]
    pub(super) attribution: attribution::AttributionOptions,
    #[serde(flatten)]
    pub(super) pricing: pricing::PricingOptions,
}

impl Options {
    /// The defaults of the methods that take Greeks.
    pub(super) fn fill_bumps(&mut self) {
        self.embedded.fill_defaults();
        self.bumps.fill_defaults();
    }
}
