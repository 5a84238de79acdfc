//! The methods by name, their settings, and the passes that each needs.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Method, PassContext, alternative, attribution, benchmark, cte, embedded, factor_table, fair_value,
    greeks, keel, keel_capital, keel_fit, longitudinal, market_test, pricing, retrospective, scenario_set,
    vm21,
};
use crate::contract::Assumptions;
use crate::job::Job;
use crate::pass::{Recipe, Taken};
use crate::scenario::Scenarios;
use crate::warning::Warnings;

/// Reserves: `keel`, `retrospective`, `alternative` and `vm21`. Capital: `cte` and `keel_capital`. Market value:
/// `fair_value`, `greeks`, `attribution`, `longitudinal` and `pricing`. Tests of Keel: `benchmark` and `keel_fit`.
/// Tables for other jobs: `factor_table` and `scenario_set`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "cte")]
pub(crate) enum MethodName {
    Keel,
    Cte,
    Alternative,
    FairValue,
    FactorTable,
    Vm21,
    Benchmark,
    KeelCapital,
    KeelFit,
    Retrospective,
    ScenarioSet,
    Greeks,
    Attribution,
    Longitudinal,
    Pricing,
}

impl MethodName {
    /// In the order of the variants.
    pub(crate) const NAMES: [&str; 15] = [
        "keel",
        "cte",
        "alternative",
        "fair_value",
        "factor_table",
        "vm21",
        "benchmark",
        "keel_capital",
        "keel_fit",
        "retrospective",
        "scenario_set",
        "greeks",
        "attribution",
        "longitudinal",
        "pricing",
    ];

    pub(crate) fn as_str(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// Whether it reads the job's scenarios.
    pub(crate) fn projects(self) -> bool {
        !matches!(self, Self::Keel | Self::Alternative | Self::KeelCapital | Self::KeelFit)
    }

    pub(crate) fn values_contracts(self) -> bool {
        !matches!(self, Self::FactorTable | Self::KeelFit | Self::ScenarioSet)
    }

    /// Whether it takes a market value of the options. Only these methods value universal life.
    pub(crate) fn values_options(self) -> bool {
        matches!(
            self,
            Self::FairValue | Self::Greeks | Self::Attribution | Self::Longitudinal | Self::Pricing
        )
    }

    /// The passes that come first, and the job's own.
    pub(crate) fn recipes(self, job: &Job) -> (Vec<Recipe>, Recipe) {
        type Resolve = fn(PassContext) -> Box<dyn Method>;
        let (mut asides, own): (_, Resolve) = match self {
            Self::Keel => (Vec::new(), |context| Box::new(keel::Keel::resolve(context))),
            Self::Cte => (cte::asides(job), |context| Box::new(cte::Cte::resolve(context))),
            Self::Alternative => (Vec::new(), |context| Box::new(alternative::Alternative::resolve(context))),
            Self::FairValue => {
                (fair_value::asides(job), |context| Box::new(fair_value::FairValue::resolve(context)))
            }
            Self::FactorTable => (Vec::new(), |context| Box::new(factor_table::Builder::resolve(context))),
            Self::Vm21 => (vm21::asides(job), |context| Box::new(vm21::Vm21::resolve(context))),
            Self::Benchmark => (Vec::new(), |context| Box::new(benchmark::Benchmark::resolve(context))),
            Self::KeelCapital => {
                (Vec::new(), |context| Box::new(keel_capital::KeelCapital::resolve(context)))
            }
            Self::KeelFit => (Vec::new(), |context| Box::new(keel_fit::KeelFit::resolve(context))),
            Self::Retrospective => (retrospective::asides(job), |context| {
                Box::new(retrospective::Retrospective::resolve(context))
            }),
            Self::ScenarioSet => (Vec::new(), |context| Box::new(scenario_set::Saving::resolve(context))),
            Self::Greeks => (Vec::new(), |context| Box::new(greeks::Greeks::resolve(context))),
            Self::Attribution => (attribution::asides(job), attribution::resolve),
            Self::Longitudinal => {
                (Vec::new(), |context| Box::new(longitudinal::Longitudinal::resolve(context)))
            }
            Self::Pricing => (pricing::asides(job), |context| Box::new(pricing::Pricing::resolve(context))),
        };
        let is_generated = matches!(job.scenarios, Some(Scenarios::Generated(_)));
        if (self.values_options() && job.values_contracts()) || (self == Self::ScenarioSet && is_generated) {
            asides.extend(market_test::aside(job));
        }
        let taken = job.opening_date().map_or(Taken::All, Taken::NotOn);
        (asides, Recipe { taken, ..Recipe::new("", job.clone(), own) })
    }

    /// A treaty, a hedge or antithetic sampling may stand in any job, but must not seem to count where it does not.
    pub(crate) fn note_unread(self, job: &Job, warnings: &mut Warnings) {
        super::unread::note_unread_options(job, warnings);
        if matches!(self, Self::Cte | Self::Vm21)
            && job.scenarios.as_ref().is_some_and(Scenarios::is_antithetic)
        {
            warnings.job(
                "antithetic_tail",
                "A tail's standard error takes the scenarios as independent, and antithetic ones are not.",
            );
        }
        let is_net = matches!(self, Self::Cte | Self::Vm21) || !self.values_contracts();
        for (what, is_unread) in [
            ("reinsurance", job.reinsurance.is_some() && self != Self::FairValue),
            ("hedges", job.hedges.is_some()),
        ] {
            if is_unread && !is_net {
                warnings.job(
                    "gross_only",
                    &format!(
                        "The figures are gross: {} takes no credit for the job's {what}.",
                        self.as_str()
                    ),
                );
            }
        }
    }
}

/// The settings of every method. Each reads its own, and only their defaults are filled in.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(example = json!({"level": 0.9}))]
pub(crate) struct Options {
    #[serde(flatten)]
    pub(super) keel: keel::KeelOptions,
    #[serde(flatten)]
    pub(super) cte: cte::CteOptions,
    #[serde(flatten)]
    pub(crate) alternative: alternative::AlternativeOptions,
    #[serde(flatten)]
    pub(super) fair_value: fair_value::FairValueOptions,
    #[serde(flatten)]
    pub(super) factor_table: factor_table::FactorTableOptions,
    #[serde(flatten)]
    pub(super) vm21: vm21::Vm21Options,
    #[serde(flatten)]
    pub(crate) benchmark: benchmark::BenchmarkOptions,
    #[serde(flatten)]
    pub(super) keel_fit: keel_fit::KeelFitOptions,
    #[serde(flatten)]
    pub(super) retrospective: retrospective::RetrospectiveOptions,
    #[serde(flatten)]
    pub(super) scenario_set: scenario_set::ScenarioSetOptions,
    #[serde(flatten)]
    pub(super) embedded: embedded::EmbeddedOptions,
    #[serde(flatten)]
    pub(super) bumps: embedded::BumpOptions,
    #[serde(flatten)]
    pub(super) outer: embedded::OuterOptions,
    #[serde(flatten)]
    pub(crate) attribution: attribution::AttributionOptions,
    #[serde(flatten)]
    pub(super) pricing: pricing::PricingOptions,
}

impl Options {
    pub(crate) fn fill_defaults(&mut self, method: MethodName) {
        match method {
            MethodName::Keel | MethodName::KeelCapital => self.keel.fill_defaults(),
            MethodName::Benchmark | MethodName::KeelFit => self.keel.fill_percentile(),
            MethodName::Cte => self.cte.fill_defaults(),
            MethodName::Alternative => self.alternative.fill_defaults(),
            MethodName::FairValue => self.fair_value.fill_defaults(),
            MethodName::FactorTable => self.factor_table.fill_defaults(),
            MethodName::Vm21 => {
                self.alternative.fill_defaults();
                self.cte.fill_calibration();
            }
            MethodName::Retrospective => {
                self.retrospective.fill_defaults();
                self.keel.fill_defaults();
            }
            MethodName::ScenarioSet => self.cte.fill_calibration(),
            MethodName::Attribution if self.attribution.given.is_some() => {}
            MethodName::Greeks | MethodName::Attribution => {
                self.embedded.fill_defaults();
                self.bumps.fill_defaults();
            }
            MethodName::Longitudinal => {
                self.embedded.fill_defaults();
                self.bumps.fill_defaults();
                self.outer.fill_defaults();
                self.outer.scenario.get_or_insert(1);
            }
            MethodName::Pricing => {
                self.embedded.fill_defaults();
                self.outer.fill_defaults();
                self.cte.fill_tax_rate();
                self.pricing.fill_defaults();
            }
        }
    }

    pub(crate) fn outer_paths(&self, method: MethodName) -> Option<&Scenarios> {
        self.outer.outer.as_ref().filter(|_| matches!(method, MethodName::Longitudinal | MethodName::Pricing))
    }

    /// The assumptions of the method's other passes, each with its pointer.
    pub(crate) fn other_assumptions(&self, method: MethodName) -> Vec<(String, &Assumptions)> {
        match method {
            MethodName::Cte => self.cte.other_assumptions().collect(),
            MethodName::Vm21 => self
                .vm21
                .prescribed
                .iter()
                .map(|prescribed| ("/options/prescribed".to_owned(), prescribed))
                .collect(),
            MethodName::Attribution => {
                (self.attribution.opening.iter().flat_map(|opening| &opening.assumptions))
                    .map(|assumptions| ("/options/opening/assumptions".to_owned(), assumptions))
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    pub(crate) fn reads_factors(&self, method: MethodName) -> bool {
        method == MethodName::Alternative
            || (method == MethodName::Vm21 && !self.vm21.alternative_products.is_empty())
    }
}
