//! What a method reads of a job. Anything else may stand in the job, but must not seem to count.

use chrono::NaiveDate;
use indexmap::IndexMap;
use serde::de::IgnoredAny;

use super::{Job, MethodName};
use crate::contract::Assumptions;
use crate::fault::child;
use crate::input::UploadKind;
use crate::pass::Credit;
use crate::projection::StandardProjectionOptions;
use crate::scenario::Scenarios;
use crate::uploads::Wanted;
use crate::warning::Warnings;

pub(super) const KEEL: &[&str] = &["valuation_rate", "percentile", "free_withdrawals", "detail"];
pub(super) const FACTORS: &[&str] = &[
    "factors",
    "interpolation",
    "current_inflation",
    "product_ratios",
    "mortality_adjustment",
    "withdrawals_in_ca",
    "quota_share",
    "design_adjustments",
    "valuation_rate",
    "detail",
];
pub(super) const TAIL: &[&str] = &[
    "basis",
    "level",
    "levels",
    "interim_reserve",
    "smoothing",
    "sensitivities",
    "allocate",
    "calibration",
    "screening",
];
pub(super) const C3: &[&str] = &["tax_rate", "reserve_level", "reserve_held"];
pub(super) const VM21: &[&str] = &[
    "standard_projection",
    "prescribed",
    "alternative_products",
    "hedge_error",
    "calibration",
    "sensitivities",
    "capital",
    "phase_in",
    "screening",
];
pub(super) const PRICING: &[&str] =
    &["claims_only", "outer", "tax_rate", "reserve", "hurdle_rate", "dac_tax_rate", "required_capital"];
pub(super) const BUMPS: &[&str] =
    &["claims_only", "equity_bump", "rate_bump", "volatility_bump", "key_terms"];

/// What a method reads, given its options.
#[derive(Default)]
pub(super) struct Reads<'a> {
    /// The names of the options.
    pub(super) options: Vec<&'static str>,
    /// The assumptions of its supporting passes, each with its pointer.
    pub(super) other_assumptions: Vec<(String, &'a Assumptions)>,
    pub(super) outer_paths: Option<&'a Scenarios>,
    /// Whether it reads the GC factors that the options name.
    pub(super) factors: bool,
    /// Whether it reads the job's `assets`.
    pub(super) assets: bool,
    /// The snapshot date of the contracts that it values on an earlier date.
    pub(super) opening_date: Option<NaiveDate>,
    /// Whether the options stand in for the contracts that the method would otherwise value.
    pub(super) spares_contracts: bool,
}

impl Reads<'_> {
    /// These groups of options, and nothing that must be loaded.
    pub(super) fn only(groups: &[&[&'static str]]) -> Self {
        Self { options: groups.concat(), ..Self::default() }
    }
}

impl Job {
    pub(crate) fn standard_projection(&self) -> Option<StandardProjectionOptions> {
        self.options.vm21.standard_projection.filter(|_| self.method == MethodName::Vm21)
    }

    /// The tables that the method will read.
    pub(super) fn wanted(&self) -> Vec<Wanted> {
        let reads = self.reads();
        let mut wanted = Vec::new();
        let by_product = self.products.iter().filter_map(|(name, product)| {
            Some((child("/products", name) + "/assumptions", product.assumptions.as_ref()?))
        });
        let assumed = [("/assumptions".to_owned(), &self.assumptions)]
            .into_iter()
            .chain(by_product)
            .chain(reads.other_assumptions)
            .filter_map(|(at, assumptions)| Some((at + "/mortality", assumptions.mortality.as_ref()?)));
        let charged = self.products.iter().flat_map(|(name, product)| {
            product
                .universal_life
                .iter()
                .flat_map(|design| design.tables(&child("/products", name)))
                .flatten()
        });
        for (at, mortality) in assumed.chain(charged) {
            for (files, is_improvement_scale) in
                [(mortality.tables(&at), false), (mortality.scales(&at), true)]
            {
                wanted.extend(files.into_iter().map(|(pointer, stored)| Wanted {
                    is_improvement_scale,
                    ..Wanted::new(pointer, UploadKind::Mortality, stored.source())
                }));
            }
        }
        let own = if self.method.info().reads_scenarios { self.scenarios.as_ref() } else { None };
        for (pointer, scenarios) in [("/scenarios", own), ("/options/outer", reads.outer_paths)] {
            if let Some(Scenarios::Stored(stored)) = scenarios {
                wanted.push(Wanted {
                    scenario_options: stored.options(),
                    ..Wanted::new(pointer.to_owned(), UploadKind::Scenarios, stored.source())
                });
            }
        }
        if reads.factors {
            for (pointer, source) in self.options.alternative.sources() {
                wanted.push(Wanted::new(pointer, UploadKind::Factors, source));
            }
        }
        wanted
    }

    /// Warns of each option, treaty, hedge, asset or way of sampling that does not count as its author may expect.
    pub(crate) fn note_unread(&self, warnings: &mut Warnings) {
        self.note_unread_options(warnings);
        let info = self.method.info();
        if info.has_tail_error && self.scenarios.as_ref().is_some_and(Scenarios::is_antithetic) {
            let detail =
                "A tail's standard error takes the scenarios as independent, and antithetic ones are not.";
            warnings.job("antithetic_tail", detail);
        }
        if self.assets.is_some() && !self.reads().assets {
            let detail = format!("assets is given, but {} does not read it. Only vm21 does.", self.method());
            warnings.job("unused_assets", &detail);
        }
        for (what, is_unread) in [
            ("reinsurance", self.reinsurance.is_some() && info.credit == Credit::Nothing),
            ("hedges", self.hedges.is_some() && info.credit != Credit::ReinsuranceAndHedges),
        ] {
            if is_unread && info.values_contracts {
                let detail =
                    format!("The figures are gross: {} takes no credit for the job's {what}.", self.method());
                warnings.job("gross_only", &detail);
            }
        }
    }

    fn note_unread_options(&self, warnings: &mut Warnings) {
        let read = self.reads().options;
        // An option that is not given is not written. Outer paths may be too large to make a tree of.
        let written = serde_json::to_vec(&self.options).unwrap_or_default();
        let given: IndexMap<String, IgnoredAny> = serde_json::from_slice(&written).unwrap_or_default();
        for name in given.keys() {
            if !read.contains(&name.as_str()) {
                let is_of_c3 = self.method == MethodName::Cte && C3.contains(&name.as_str());
                let basis = if is_of_c3 { " on the vm21 basis" } else { "" };
                let detail =
                    format!("options.{name} is given, but {}{basis} does not read it.", self.method());
                warnings.job("unused_option", &detail);
            }
        }
    }
}
