//! Lognormal indices, on a forward curve that every scenario shares or on Hull-White rates.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::draws::{Draws, correlate};
use super::forward::{ForwardCurve, fill_rates};
use super::hull_white::ShortRate;
use super::indices::{self, Index, LognormalIndex};
use super::{Paths, Sample, ScenarioSet, TileScenarios};
use crate::calendar::OLDEST_AGE;
use crate::fault::Faults;
use crate::input::Yearly;
use crate::input::bounds::Correlation;
use crate::numeric::{LANES, Lanes, exp_all};

/// Lognormal scenarios. They are risk-neutral unless an index has a `drift`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Lognormal {
    #[serde(flatten)]
    sample: Sample,
    /// Whether each even scenario has the opposite draws to the one before it. `count` must then be even.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[schema(example = true, default = false)]
    pub(super) antithetic: bool,
    #[serde(flatten)]
    pub(super) curve: ForwardCurve,
    /// The indices that funds can follow.
    #[serde(default)]
    #[schema(max_items = 100)]
    indices: Vec<LognormalIndex>,
    /// The full correlation matrix, in the order of `indices`. Without it they are independent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Vec<Correlation>>>, example = json!([[1.0]]))]
    correlation: Option<Vec<Vec<f64>>>,
}

#[derive(Clone)]
pub(crate) struct Model {
    seed: u64,
    pub(super) is_antithetic: bool,
    pub(super) forward_rates: Yearly,
    pub(super) short_rate: Option<ShortRate>,
    pub(super) indices: Vec<Index>,
    shock_weights: Vec<Vec<f64>>,
    /// For a set as seen a month later: its length in months.
    pub(super) a_month_on: Option<usize>,
}

impl Lognormal {
    pub(super) fn resolve(&self, faults: &mut Faults) -> Option<ScenarioSet> {
        let forward_rates = self.curve.resolve(faults);
        self.on_rates(forward_rates, None, faults)
    }

    pub(super) fn on_rates(
        &self,
        forward_rates: Option<Yearly>,
        short_rate: Option<ShortRate>,
        faults: &mut Faults,
    ) -> Option<ScenarioSet> {
        if self.antithetic && !self.sample.count.is_multiple_of(2) {
            faults.at("/scenarios/count", "must be even, since antithetic scenarios come in pairs");
        }
        let from_rates = short_rate.as_ref().map(|rate| {
            |years: &[f64], correlation| {
                rate.index_variance(
                    &years.iter().flat_map(|year| [*year; 12]).collect::<Vec<_>>(),
                    correlation,
                )
            }
        });
        let from_rates = from_rates.as_ref().map(|variance| variance as &indices::FromRates);
        let (indices, shock_weights) =
            indices::resolve(&self.indices, self.correlation.as_ref(), from_rates, faults)?;
        let real_world = indices.iter().any(|index| index.drift.is_some());
        let model = Model {
            seed: self.sample.seed,
            is_antithetic: self.antithetic,
            forward_rates: forward_rates?,
            short_rate,
            indices,
            shock_weights,
            a_month_on: None,
        };
        let names = self.indices.iter().map(|index| index.name.clone()).collect();
        Some(ScenarioSet::generated(self.sample, names, real_world, super::Model::Lognormal(model)))
    }
}

impl Model {
    pub(crate) fn volatility(&self, index: usize, year: usize) -> f64 {
        self.indices[index].volatility.in_year(year)
    }

    pub(crate) fn forward_rate(&self, year: usize) -> f64 {
        self.forward_rates.in_year(year)
    }

    /// Whether the two give each scenario the same random numbers.
    pub(crate) fn draws_as(&self, other: &Self) -> bool {
        let draws = |model: &Self| (model.seed, model.is_antithetic, model.shock_weights.len());
        draws(self) == draws(other)
    }

    /// Whether the two agree in all that no Greek measures.
    pub(crate) fn moves_as(&self, other: &Self) -> bool {
        let rates =
            |model: &Self| model.short_rate.as_ref().map(|rate| (rate.mean_reversion, rate.volatility));
        rates(self) == rates(other) && self.shock_weights == other.shock_weights
    }

    /// The same draws, with `change(index, year)` added to each volatility. One that falls below zero turns its
    /// shocks round, which keeps a central difference true.
    pub(super) fn with_volatilities(&self, change: impl Fn(usize, usize) -> f64) -> Self {
        let mut changed = self.clone();
        for (at, index) in changed.indices.iter_mut().enumerate() {
            let years = (0..=OLDEST_AGE as usize).map(|year| self.volatility(at, year) + change(at, year));
            index.volatility = Yearly::ByYear(years.collect());
        }
        changed
    }

    #[inline(always)]
    pub(super) fn fill(&self, numbers: &TileScenarios, paths: &mut Paths) {
        let (monthly, pairing) = (self.shock_weights.len(), 1 + usize::from(self.is_antithetic));
        let signs =
            Lanes(std::array::from_fn(
                |lane| if numbers.0[lane].is_multiple_of(pairing) { 1.0 } else { -1.0 },
            ));
        let mut draws = Draws::of_streams(self.seed, |lane| numbers.0[lane] / pairing, monthly);
        if let Some(months) = self.a_month_on {
            draws.skip_a_month(months);
        }
        if self.short_rate.is_none() {
            fill_rates(&self.forward_rates, paths);
        }
        let (mut factor_of_rates, mut log_growth) = (Lanes::ZERO, Lanes::ZERO);
        for month in 0..paths.short_rate.len() * monthly.min(1) {
            let (draws, year) = (draws.next_month(), month / 12);
            if let Some(rate) = &self.short_rate {
                log_growth = rate.fill(month, &factor_of_rates, paths);
                rate.step(&mut factor_of_rates, &draws[0], &signs);
            }
            let weights = &self.shock_weights[monthly - self.indices.len()..];
            for ((index, weights), factors) in self.indices.iter().zip(weights).zip(&mut paths.indices) {
                let volatility = index.volatility.in_year(year);
                let drift = match (&index.drift, &self.short_rate) {
                    (Some(drift), _) => Some(drift.in_year(year)),
                    (None, None) => Some(self.forward_rates.in_year(year)),
                    (None, Some(_)) => None,
                };
                let (mean, deviation) = (
                    (drift.unwrap_or(0.0) - volatility * volatility / 2.0) / 12.0,
                    volatility / 12f64.sqrt(),
                );
                let (rate, factor) =
                    (if drift.is_some() { &Lanes::ZERO } else { &log_growth }, &mut factors[month]);
                correlate(weights, draws, factor);
                for lane in 0..LANES {
                    factor[lane] = mean + rate[lane] + deviation * (signs[lane] * factor[lane]);
                }
                exp_all(factor);
            }
        }
    }
}
