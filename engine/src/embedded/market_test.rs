//! A pass that tests a risk-neutral set: discounted indices must keep their value, and instruments their prices.

use serde::Serialize;
use utoipa::ToSchema;

use crate::fault::Faults;
use crate::numeric::{LANES, Moments};
use crate::pass::{
    Chunk, Layout, Pass, PassId, ReadsNoContracts, Rows, Schedule, Scope, Taken, Totals, Work, Workload,
};
use crate::scenario::{Instrument, ONE_YEAR, ScenarioSet};
use crate::warning::Warnings;

/// Counting each index, and the rates as one more.
const MONTHS_A_CHUNK: usize = 20_000_000;
/// A set has dozens of tests, so the usual two errors would often be passed by chance.
const MOST_ERRORS: f64 = 4.0;

/// One instrument, priced in closed form and on the scenarios.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct MarketTestRow {
    /// `martingale` (an index, discounted), `bond`, `put` (struck at the opening level) or `swaption` (at the money).
    #[schema(example = "put")]
    test: String,
    /// What it is on.
    #[schema(example = "US")]
    underlying: String,
    /// The years to its payment or expiry.
    #[schema(example = 10)]
    years: usize,
    /// Its price for 1 of notional.
    #[schema(example = 0.0726)]
    closed_form: f64,
    /// Its mean discounted payoff.
    #[schema(example = 0.071)]
    simulated: f64,
    /// The sampling error of that.
    #[schema(example = 0.004)]
    sampling_error: f64,
    /// For a swaption: the Black volatility of the simulated price.
    #[schema(example = 0.184)]
    black_volatility: Option<f64>,
    /// Whether the two prices are within four sampling errors.
    #[schema(example = true)]
    passes: bool,
}

pub(crate) struct MarketTest {
    /// `None` if the scenarios turn out to be real-world, or to have no short rate. Nothing is then tested.
    set: Option<ScenarioSet>,
    instruments: Vec<Instrument>,
}

impl MarketTest {
    /// It must be the last of a job's supporting passes: a job planned without it is resumed without it.
    pub(crate) fn schedule(schedule: &mut Schedule) -> Option<PassId<Self>> {
        let scenarios = schedule.inputs.scenarios.filter(|scenarios| scenarios.may_be_risk_neutral())?;
        Some(schedule.supporting("the market test", Scope::taking(Taken::None), |context| {
            // The main pass reports on the scenarios.
            let uploads = &context.inputs.uploads.scenarios;
            let set =
                ScenarioSet::resolve(scenarios, uploads, &mut Faults::default(), &mut Warnings::default());
            let set = set.filter(|set| !set.real_world && set.terms.contains(&ONE_YEAR));
            let instruments = set.as_ref().map(Instrument::all).unwrap_or_default();
            ReadsNoContracts(Some(Self { set, instruments }))
        }))
    }

    /// `payoffs` are those of each instrument.
    pub(crate) fn rows(&self, payoffs: &[Moments]) -> Vec<MarketTestRow> {
        let Some(set) = &self.set else { return Vec::new() };
        let row = |(instrument, payoffs): (&Instrument, &Moments)| {
            let (test, underlying) = instrument.names(set);
            let simulated = payoffs.mean();
            let sampling_error = payoffs.standard_error().max(instrument.known_error(set));
            // A put far out of the money may pay on no scenario, and so show no error.
            let widest_gap = (MOST_ERRORS * sampling_error).max(0.1 / set.count as f64);
            MarketTestRow {
                test: test.to_owned(),
                underlying,
                years: instrument.years,
                closed_form: instrument.price,
                simulated,
                sampling_error,
                black_volatility: instrument.black_volatility(simulated),
                passes: (simulated - instrument.price).abs() <= widest_gap,
            }
        };
        self.instruments.iter().zip(payoffs).map(row).collect()
    }
}

impl Pass for MarketTest {
    /// Each instrument's discounted payoffs.
    type Part = Vec<Moments>;
    type Output = Vec<Moments>;

    fn layout(&self, _: Workload) -> Layout {
        let scenarios = self.set.as_ref().map_or(0, |set| set.count);
        let months = self.set.as_ref().map_or(1, |set| set.years * 12 * (set.indices.len() + 1));
        Layout::Scenarios { scenarios, per_chunk: (MONTHS_A_CHUNK / months).next_multiple_of(LANES) }
    }

    fn value(&self, work: &Work) -> Result<Self::Part, Faults> {
        let mut moments = self.start(work.totals);
        let Some(set) = &self.set else { return Ok(moments) };
        for (first, lanes) in work.chunk.tiles() {
            let payoffs =
                Instrument::payoffs(&self.instruments, set, &set.paths(first, set.years, &[], work.cpu));
            for (moments, payoffs) in moments.iter_mut().zip(payoffs) {
                *moments = moments.join(Moments::of(&payoffs[..lanes], set.is_antithetic()));
            }
        }
        Ok(moments)
    }

    fn start(&self, _: &Totals) -> Self::Output {
        vec![Moments::default(); self.instruments.len()]
    }

    fn add(&self, payoffs: &mut Self::Output, _: &Chunk, part: Self::Part) -> Result<Rows, Faults> {
        payoffs.iter_mut().zip(part).for_each(|(all, more)| *all = all.join(more));
        Ok(Rows::default())
    }

    fn warn(&self, payoffs: &Self::Output, _: &Totals, warnings: &mut Warnings) {
        let rows = self.rows(payoffs);
        let missed = rows.iter().filter(|row| !row.passes).count();
        if missed > 0 {
            let detail = format!(
                "The scenarios miss {missed} of {} market prices by over four sampling errors. They are too few, or not risk-neutral.",
                rows.len()
            );
            warnings.job("market_test_missed", &detail);
        }
    }
}
