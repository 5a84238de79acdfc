//! The outer paths that contracts age along, and the inner curve at each of their years.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Pricer;
use crate::contract::Policy;
use crate::cpu::Cpu;
use crate::pass::PassContext;
use crate::projection::{Market, Path};
use crate::scenario::{Scenarios, TEN_YEAR};
use crate::warning::Warnings;

const POINTER: &str = "/options/outer";
/// Opening rates further apart than this are not of one market.
const WIDEST_GAP: f64 = 0.005;

/// The paths that `longitudinal` and `pricing` follow.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct OuterOptions {
    /// `longitudinal` and `pricing`: the real-world paths, which both need. They run for as many years as these do.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) outer: Option<Scenarios>,
    /// `longitudinal`: the number of the path to follow. The default is 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 7, minimum = 1, maximum = 1000000)]
    scenario: Option<usize>,
}

impl OuterOptions {
    pub(crate) fn fill_defaults(&mut self) {
        self.outer.iter_mut().for_each(Scenarios::fill_defaults);
    }

    pub(crate) fn fill_scenario(&mut self) {
        self.scenario = Some(self.scenario());
    }

    /// The number of the path to follow, from 1.
    pub(crate) fn scenario(&self) -> usize {
        self.scenario.unwrap_or(1)
    }
}

pub(crate) struct Outer {
    pub(crate) market: Market,
}

impl Outer {
    pub(crate) fn resolve(
        options: &OuterOptions,
        inner: Option<&Pricer>,
        context: &mut PassContext,
    ) -> Option<Self> {
        let outer = Self { market: context.market_at(options.outer.as_ref(), POINTER)? };
        if let Some(inner) = inner
            && context.faults.is_empty()
        {
            outer.compare_opening_rates(inner, context.warnings);
        }
        Some(outer)
    }

    fn compare_opening_rates(&self, inner: &Pricer, warnings: &mut Warnings) {
        let outer = &self.paths(0..1, &[], Cpu::best())[0];
        let inner = inner.opening(Cpu::best());
        let mut compare = |name: &str, outer: f64, inner: f64| {
            if (outer - inner).abs() > WIDEST_GAP {
                let detail = format!(
                    "The outer paths open with a {name} rate of {:.2}%, and the inner ones with {:.2}%.",
                    100.0 * outer,
                    100.0 * inner
                );
                warnings.job("markets_differ", &detail);
            }
        };
        compare("short", outer.short_rate[0], inner.short_rate[0]);
        if self.market.scenarios.terms.contains(&TEN_YEAR) {
            compare("ten-year", outer.long_rate[0], inner.long_rate[0]);
        } else {
            let detail =
                "The outer paths have no UST_10y, so the whole inner curve moves with their one-year rate.";
            warnings.job("parallel_curve", detail);
        }
    }

    pub(crate) fn years(&self) -> usize {
        self.market.scenarios.years
    }

    /// The months of all `policy`'s inner valuations, on one path and one inner scenario.
    pub(crate) fn inner_months(&self, inner: &Pricer, policy: &Policy) -> u64 {
        let left = (0..=self.years() as u32).map(|year| policy.months_to_maturity.saturating_sub(year * 12));
        left.map(|months| u64::from(months.min(inner.market.scenarios.years as u32 * 12))).sum()
    }

    /// At most a tile of them. They run on a little, for the rates at the very end.
    pub(crate) fn paths(&self, scenarios: Range<usize>, policies: &[Policy], cpu: Cpu) -> Vec<Path> {
        let tile = self.market.tile(scenarios.start, self.years() + 1, &self.market.held(policies), cpu);
        (0..scenarios.len()).map(|lane| Path::of(&tile, lane)).collect()
    }

    /// How far the zero rate of each term has moved by `year`. The curve rolls along its forward rates, and is then
    /// bent so that its one-year and ten-year rates have moved as the path's have: in a straight line between them,
    /// and level beyond.
    pub(crate) fn curve_move(inner: &Pricer, path: &Path, year: usize) -> impl Fn(usize) -> f64 + use<> {
        let model = &inner.model;
        let mut total = 0.0;
        // Far enough for the ten-year rate at the end of the longest scenario.
        let rolled = (0..inner.market.scenarios.years + 12).map(|term| {
            total += model.forward_rate(year + term) - model.forward_rate(term);
            total / (term + 1) as f64
        });
        let rolled: Vec<f64> = rolled.collect();
        let beyond_roll = |rates: &[f64], term: usize| {
            libm::log1p(rates[year * 12]) - libm::log1p(rates[0]) - rolled[term - 1]
        };
        let short = beyond_roll(&path.short_rate, 1);
        let long = beyond_roll(&path.long_rate, 10);
        move |years| rolled[years.max(1) - 1] + short + (long - short) * (years.clamp(1, 10) - 1) as f64 / 9.0
    }
}
