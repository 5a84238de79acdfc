//! How the option's value moves with indices, rates, volatility and time.

use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::embedded::{Greek, Pricer, Sensitivities, TENTH_OF_A_POINT, Tallies, tally};
use super::outcome::Summary;
use super::{Merger, Method, Notes, PassContext, RowKind, Rows, Work, checked, figures};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::Faults;
use crate::numeric::LANES;
use crate::plan::{Chunk, Layout, Plan};
use crate::projection::Market;
use crate::warning::Warnings;

figures! {
    /// An option's value, and how it moves. A positive value is a liability.
    OptionGreeks {
        /// The option's value.
        value: f64 = 2988.69,
        /// Its change as every index rises by 1%.
        delta: f64 = -36.95,
        /// The change in delta for that move.
        gamma: f64 = 0.84,
        /// Its change as every zero rate rises by 0.1 of a point.
        rho: f64 = -136.75,
        /// The change in rho for that move.
        convexity: f64 = 6.08,
        /// Its change as every index's volatility rises by 1 point.
        vega: f64 = 175.03,
        /// Its change over a month in which no market moves, with that month's claims less charges, times 12.
        theta: f64 = 210.4,
    }
}

/// The same against the value. They are null where that is zero.
#[derive(Debug, Serialize, ToSchema)]
struct Relative {
    /// The share of the value gained for each 1 that rates rise; so it is negative for most options.
    #[schema(example = -48.57)]
    effective_duration: Option<f64>,
    /// The second derivative in rates, over the value.
    #[schema(example = 1924.15)]
    effective_convexity: Option<f64>,
}

/// The figures of `greeks` for the block.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct GreeksSummary {
    #[serde(flatten)]
    greeks: OptionGreeks,
    /// A year's interest on the value, at the curve's one-year rate.
    #[schema(example = 123.18)]
    interest: f64,
    /// The sampling error of `value`.
    #[schema(example = 91.2)]
    standard_error: f64,
    /// Left out where the value is zero.
    #[serde(flatten)]
    relative: RelativeTotals,
}

figures! {
    /// As for a contract.
    RelativeTotals {
        ? /// The share of the value gained for each 1 that rates rise.
        effective_duration = -48.57,
        ? /// The second derivative in rates, over the value.
        effective_convexity = 1924.15,
    }
}

/// One contract under `greeks`.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct GreeksRow {
    /// The contract's id.
    #[schema(example = "A-1")]
    id: String,
    #[serde(flatten)]
    greeks: OptionGreeks,
    #[serde(flatten)]
    relative: Relative,
    /// Each index's delta, and each key rate's rho and effective duration.
    #[schema(example = json!({"delta:US": -9.09, "rho:10": 217.7, "duration:10": 26.83}))]
    parts: IndexMap<String, Option<f64>>,
}

/// One of the block's Greeks.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct GreekRow {
    /// Its name, as in a contract's row.
    #[schema(example = "rho:10")]
    greek: String,
    /// Its amount.
    #[schema(example = 217.7)]
    amount: f64,
    /// The sampling error of that.
    #[schema(example = 4.1)]
    standard_error: f64,
    /// For a rho: the effective duration.
    #[schema(example = 26.83)]
    effective_duration: Option<f64>,
}

impl OptionGreeks {
    pub(super) fn of(figures: &[f64]) -> Self {
        let [value, delta, gamma, rho, convexity, vega, theta] = [
            Greek::Value,
            Greek::Delta,
            Greek::Gamma,
            Greek::Rho,
            Greek::Convexity,
            Greek::Vega,
            Greek::Theta,
        ]
        .map(|greek| figures[greek as usize]);
        Self { value, delta, gamma, rho, convexity, vega, theta }
    }

    fn duration(&self, rho: f64) -> Option<f64> {
        Some(rho / TENTH_OF_A_POINT / self.value).filter(|duration| duration.is_finite())
    }

    fn relative(&self) -> Relative {
        let effective_convexity = self.duration(self.convexity / TENTH_OF_A_POINT);
        Relative { effective_duration: self.duration(self.rho), effective_convexity }
    }
}

/// Each index's delta, then each key rate's rho and effective duration, by name.
pub(super) fn parts(sensitivities: &Sensitivities, figures: &[f64]) -> IndexMap<String, Option<f64>> {
    let ((deltas, rhos), greeks) = (sensitivities.parts(figures), OptionGreeks::of(figures));
    let deltas = sensitivities
        .indices()
        .iter()
        .zip(deltas)
        .map(|(name, delta)| (format!("delta:{name}"), Some(*delta)));
    let by_term = || sensitivities.key_terms.iter().zip(rhos);
    deltas
        .chain(by_term().map(|(years, rho)| (format!("rho:{years}"), Some(*rho))))
        .chain(by_term().map(|(years, rho)| (format!("duration:{years}"), greeks.duration(*rho))))
        .collect()
}

pub(super) struct Greeks {
    sensitivities: Option<Sensitivities>,
    months: u64,
}

impl Greeks {
    pub(super) fn resolve(mut context: PassContext) -> Self {
        let pricer = Pricer::resolve(&mut context);
        Self {
            sensitivities: pricer.and_then(|pricer| Sensitivities::resolve(pricer, |_, _| 1.0, &mut context)),
            months: 0,
        }
    }
}

impl Method for Greeks {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        Pricer::admit(self.sensitivities.as_ref().map(|own| &own.pricer), policy, basis, at);
        self.months += self.sensitivities.as_ref().map_or(0, |sensitivities| sensitivities.months(policy));
    }

    fn layout(&self) -> Layout {
        let scenarios = checked(&self.sensitivities).pricer.market.scenarios.count;
        Layout::Nested { scenarios, unit: LANES, months: self.months }
    }

    fn memory_bytes(&self) -> usize {
        checked(&self.sensitivities).memory_bytes(1)
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let sensitivities = checked(&self.sensitivities);
        let (position, width) =
            (sensitivities.position(work.policies.to_vec(), None, work.cpu), sensitivities.width());
        tally(
            work,
            width,
            |policy| policy.id.to_owned(),
            |first, figures| {
                let mut tiles = sensitivities.tiles(first, work.policies, work.cpu);
                sensitivities.measure(&position, &mut tiles, figures, width, work.cpu)
            },
        )
    }

    fn merger<'a>(&'a self, plan: &'a Plan) -> Box<dyn Merger + 'a> {
        let sensitivities = checked(&self.sensitivities);
        let tallies = Tallies::new(sensitivities.width(), &sensitivities.pricer.market.scenarios);
        Box::new(GreeksMerger { sensitivities, plan, tallies })
    }

    fn market(&self) -> Option<&Market> {
        self.sensitivities.as_ref().map(|sensitivities| &sensitivities.pricer.market)
    }
}

struct GreeksMerger<'a> {
    sensitivities: &'a Sensitivities,
    plan: &'a Plan,
    tallies: Tallies,
}

impl Merger for GreeksMerger<'_> {
    fn add(&mut self, chunk: &Chunk, part: &[u8], _: &mut Warnings) -> Result<Rows, Faults> {
        let row = |(id, figures): (String, Vec<f64>)| {
            let greeks = OptionGreeks::of(&figures);
            GreeksRow { id, relative: greeks.relative(), greeks, parts: parts(self.sensitivities, &figures) }
        };
        Ok(Rows::of(RowKind::Contracts, self.tallies.add(chunk, part)?.into_iter().map(row)))
    }

    fn finish(self: Box<Self>, notes: &mut Notes) -> Result<(Summary, Vec<Rows>), Faults> {
        self.tallies.note_unfinished(Greek::InForceAtEnd as usize, self.plan, &mut notes.warnings);
        let (means, errors) = self.tallies.block();
        let greeks = OptionGreeks::of(&means);
        let named = |figures: &[f64]| {
            let whole = ["value", "delta", "gamma", "rho", "convexity", "vega", "theta"].map(str::to_owned);
            let parts = parts(self.sensitivities, figures)
                .into_iter()
                .filter(|(name, _)| !name.starts_with("duration"));
            whole
                .into_iter()
                .zip(figures.to_vec())
                .chain(parts.map(|(name, part)| (name, part.unwrap_or(0.0))))
        };
        let row = |((greek, amount), (_, standard_error)): ((String, f64), (String, f64))| GreekRow {
            effective_duration: greeks.duration(amount).filter(|_| greek.starts_with("rho")),
            greek,
            amount,
            standard_error,
        };
        notes.exhibits.greeks = named(&means).zip(named(&errors)).map(row).collect();
        let Relative { effective_duration, effective_convexity } = greeks.relative();
        let summary = GreeksSummary {
            interest: greeks.value * libm::expm1(self.sensitivities.pricer.model().zero_rate(1)),
            standard_error: errors[Greek::Value as usize],
            relative: RelativeTotals { effective_duration, effective_convexity },
            greeks,
        };
        Ok((Summary::Greeks(summary), Vec::new()))
    }
}
