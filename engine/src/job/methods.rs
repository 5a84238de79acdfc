//! The one table of methods.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Options;
use super::entry::Entry;
use super::reads::{BUMPS, C3, FACTORS, KEEL, PRICING, Reads, TAIL, VM21};
use crate::method::{
    alternative, attribution, benchmark, cte, factor_table, fair_value, greeks, keel, keel_capital, keel_fit,
    longitudinal, pricing, retrospective, scenario_set, vm21,
};

/// Declares [`MethodName`] with its list and its names, so that the three cannot differ.
macro_rules! method_names {
    ($($variant:ident = $name:literal,)*) => {
        /// Reserves: `keel`, `retrospective`, `alternative` and `vm21`. Capital: `cte` and `keel_capital`. Market value:
        /// `fair_value`, `greeks`, `attribution`, `longitudinal` and `pricing`. Tests of Keel: `benchmark` and `keel_fit`.
        /// Tables for other jobs: `factor_table` and `scenario_set`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
        #[serde(rename_all = "snake_case")]
        #[schema(example = "cte")]
        #[cfg_attr(not(feature = "unstable-exhaustive"), non_exhaustive)]
        #[allow(missing_docs, reason = "each method's info describes it")]
        pub enum MethodName {
            $($variant,)*
        }

        impl MethodName {
            pub(super) const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name that a job gives it, such as `cte`.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

method_names! {
    Keel = "keel",
    Cte = "cte",
    Alternative = "alternative",
    FairValue = "fair_value",
    FactorTable = "factor_table",
    Vm21 = "vm21",
    Benchmark = "benchmark",
    KeelCapital = "keel_capital",
    KeelFit = "keel_fit",
    Retrospective = "retrospective",
    ScenarioSet = "scenario_set",
    Greeks = "greeks",
    Attribution = "attribution",
    Longitudinal = "longitudinal",
    Pricing = "pricing",
}

impl MethodName {
    /// Each line has the method's description, the defaults that it fills in, what it reads, and its passes.
    pub(super) fn entry(self) -> Entry {
        match self {
            Self::Keel => Entry::new(
                &keel::INFO,
                |options| options.keel.fill_defaults(),
                |_| Reads::only(&[KEEL]),
                |options, passes| keel::schedule(&options.keel, passes),
            ),
            Self::Cte => Entry::new(
                &cte::INFO,
                |options| options.cte.fill_defaults(),
                |options| Reads {
                    other_assumptions: options.cte.other_assumptions().collect(),
                    ..Reads::only(&[TAIL, if options.cte.is_on_c3() { C3 } else { &[] }])
                },
                |options, passes| cte::schedule(&options.cte, passes),
            ),
            Self::Alternative => Entry::new(
                &alternative::INFO,
                |options| options.alternative.fill_defaults(),
                |_| Reads { factors: true, ..Reads::only(&[FACTORS]) },
                |options, passes| alternative::schedule(&options.alternative, &options.keel, passes),
            ),
            Self::FairValue => Entry::new(
                &fair_value::INFO,
                |options| options.fair_value.fill_defaults(),
                |_| Reads::only(&[&["real_world"]]),
                |options, passes| fair_value::schedule(&options.fair_value, passes),
            ),
            Self::FactorTable => Entry::new(
                &factor_table::INFO,
                |options| options.factor_table.fill_defaults(),
                |_| Reads::only(&[&["factor_basis", "product", "grid"]]),
                |options, passes| factor_table::schedule(&options.factor_table, passes),
            ),
            Self::Vm21 => Entry::new(
                &vm21::INFO,
                |options| {
                    options.alternative.fill_defaults();
                    options.cte.fill_calibration();
                },
                |options| Reads {
                    other_assumptions: options
                        .vm21
                        .other_assumptions()
                        .chain(options.cte.other_assumptions())
                        .collect(),
                    assets: true,
                    factors: !options.vm21.alternative_products.is_empty(),
                    ..Reads::only(&[FACTORS, VM21])
                },
                |options, passes| {
                    vm21::schedule(&options.vm21, &options.alternative, &options.keel, &options.cte, passes)
                },
            ),
            Self::Benchmark => Entry::new(
                &benchmark::INFO,
                |options| options.keel.fill_percentile(),
                |_| Reads::only(&[KEEL, &["own_scenarios", "benchmark_grid"]]),
                |options, passes| benchmark::schedule(&options.benchmark, &options.keel, passes),
            ),
            Self::KeelCapital => Entry::new(
                &keel_capital::INFO,
                |options| options.keel.fill_defaults(),
                |_| Reads::only(&[KEEL, &["reserve_held"]]),
                |options, passes| keel_capital::schedule(&options.keel, options.cte.reserve_held, passes),
            ),
            Self::KeelFit => Entry::new(
                &keel_fit::INFO,
                |options| options.keel.fill_percentile(),
                |_| Reads::only(&[&["percentile", "history", "recent_years"]]),
                |options, passes| keel_fit::schedule(&options.keel_fit, &options.keel, passes),
            ),
            Self::Retrospective => Entry::new(
                &retrospective::INFO,
                |options| {
                    options.retrospective.fill_defaults();
                    options.keel.fill_defaults();
                },
                |_| Reads::only(&[KEEL, &["release_years", "at_least_integrated", "adequacy_level"]]),
                |options, passes| retrospective::schedule(&options.retrospective, &options.keel, passes),
            ),
            Self::ScenarioSet => Entry::new(
                &scenario_set::INFO,
                |options| options.cte.fill_calibration(),
                |_| Reads::only(&[&["subset", "calibration"]]),
                |options, passes| {
                    scenario_set::schedule(&options.scenario_set, options.cte.calibration(), passes)
                },
            ),
            Self::Greeks => Entry::new(
                &greeks::INFO,
                Options::fill_bumps,
                |_| Reads::only(&[BUMPS]),
                |options, passes| greeks::schedule(&options.embedded, &options.bumps, passes),
            ),
            Self::Attribution => Entry::new(
                &attribution::INFO,
                |options| {
                    if options.attribution.given.is_none() {
                        options.fill_bumps();
                    }
                },
                |options| {
                    let is_given = options.attribution.given.is_some();
                    Reads {
                        other_assumptions: options.attribution.other_assumptions().collect(),
                        opening_date: options.attribution.opening_date(),
                        spares_contracts: is_given,
                        ..Reads::only(&[&["opening"], if is_given { &["given"] } else { BUMPS }])
                    }
                },
                |options, passes| {
                    attribution::schedule(&options.attribution, &options.embedded, &options.bumps, passes)
                },
            ),
            Self::Longitudinal => Entry::new(
                &longitudinal::INFO,
                |options| {
                    options.fill_bumps();
                    options.outer.fill_defaults();
                    options.outer.fill_scenario();
                },
                |options| Reads {
                    outer_paths: options.outer.outer.as_ref(),
                    ..Reads::only(&[BUMPS, &["outer", "scenario"]])
                },
                |options, passes| {
                    longitudinal::schedule(&options.embedded, &options.bumps, &options.outer, passes)
                },
            ),
            Self::Pricing => Entry::new(
                &pricing::INFO,
                |options| {
                    options.embedded.fill_defaults();
                    options.outer.fill_defaults();
                    options.cte.fill_tax_rate();
                    options.pricing.fill_defaults();
                },
                |options| Reads { outer_paths: options.outer.outer.as_ref(), ..Reads::only(&[PRICING]) },
                |options, passes| {
                    pricing::schedule(
                        &options.pricing,
                        &options.embedded,
                        &options.outer,
                        options.cte.tax_rate(),
                        passes,
                    )
                },
            ),
        }
    }
}
