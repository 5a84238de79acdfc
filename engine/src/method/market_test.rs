//! A pass that tests a risk-neutral set: discounted indices must keep their value, and instruments their prices.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Aside, Merger, Method, Notes, PassContext, Rows, Work, decode, encode};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::Faults;
use crate::job::Job;
use crate::numeric::{LANES, Moments};
use crate::pass::{Recipe, Taken};
use crate::plan::{Chunk, Layout, Plan};
use crate::scenario::{Instrument, ONE_YEAR, ScenarioSet, Scenarios};
use crate::warning::Warnings;

const LABEL: &str = "the market test";
/// Counting each index, and the rates as one more.
const MONTHS_A_CHUNK: usize = 20_000_000;
/// A set has dozens of tests, so the usual two errors would often be passed by chance.
const MOST_ERRORS: f64 = 4.0;

/// One instrument, priced in closed form and on the scenarios.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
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

/// It must be the last of a job's earlier passes: a job planned without it is resumed without it.
pub(super) fn aside(job: &Job) -> Option<Recipe> {
    let resolve = |PassContext { job, uploads, .. }: PassContext| -> Box<dyn Method> {
        // The job's own pass reports on its scenarios.
        let set = ScenarioSet::resolve(job, uploads, &mut Faults::default(), &mut Warnings::default());
        let set = set.filter(|set| !set.real_world && set.terms.contains(&ONE_YEAR));
        Box::new(MarketTest { instruments: set.as_ref().map(Instrument::all).unwrap_or_default(), set })
    };
    let is_tested = job.scenarios.as_ref().is_some_and(Scenarios::may_be_risk_neutral);
    is_tested.then(|| Recipe { taken: Taken::None, ..Recipe::new(LABEL, job.clone(), resolve) })
}

/// Moves the pass's table into the result.
pub(crate) fn report(notes: &mut Notes) {
    let Some(aside) = notes.asides.shift_remove(LABEL) else { return };
    let rows: Vec<MarketTestRow> =
        aside.rows.iter().filter_map(|row| serde_json::from_str(row).ok()).collect();
    let missed = aside.rows.len() - rows.iter().filter(|row| row.passes).count();
    if missed > 0 {
        let detail = format!(
            "The scenarios miss {missed} of {} market prices by over four sampling errors. They are too few, or not risk-neutral.",
            aside.rows.len()
        );
        notes.warnings.job("market_test_missed", &detail);
    }
    notes.exhibits.market_tests = rows;
}

struct MarketTest {
    set: Option<ScenarioSet>,
    instruments: Vec<Instrument>,
}

impl Method for MarketTest {
    fn admit(&mut self, _: &Policy, _: &Basis, _: &mut Inspection) {}

    fn layout(&self) -> Layout {
        let (scenarios, months) =
            self.set.as_ref().map_or((0, 1), |set| (set.count, set.years * 12 * (set.indices.len() + 1)));
        Layout::Scenarios { scenarios, per_chunk: (MONTHS_A_CHUNK / months).next_multiple_of(LANES) }
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let mut moments = vec![Moments::default(); self.instruments.len()];
        for (set, (first, lanes)) in self.set.iter().cycle().zip(work.chunk.tiles()) {
            let payoffs =
                Instrument::payoffs(&self.instruments, set, &set.paths(first, set.years, &[], work.cpu));
            for (moments, payoffs) in moments.iter_mut().zip(payoffs) {
                *moments = moments.join(Moments::of(&payoffs[..lanes], set.is_antithetic()));
            }
        }
        encode(&moments)
    }

    fn merger<'a>(&'a self, _: &'a Plan) -> Box<dyn Merger + 'a> {
        Box::new(Prices { test: self, moments: vec![Moments::default(); self.instruments.len()] })
    }
}

struct Prices<'a> {
    test: &'a MarketTest,
    moments: Vec<Moments>,
}

impl Merger for Prices<'_> {
    fn add(&mut self, chunk: &Chunk, part: &[u8], _: &mut Warnings) -> Result<Rows, Faults> {
        self.moments
            .iter_mut()
            .zip(decode::<Vec<Moments>>(part)?)
            .for_each(|(all, more)| *all = all.join(more));
        let Some(set) = self.test.set.as_ref().filter(|_| chunk.is_last_part) else {
            return Ok(Rows::default());
        };
        let row = |(instrument, moments): (&Instrument, &Moments)| {
            let ((test, underlying), gap) =
                (instrument.names(set), (moments.mean() - instrument.price).abs());
            let error = moments.standard_error().max(instrument.known_error(set));
            MarketTestRow {
                test: test.to_owned(),
                underlying,
                years: instrument.years,
                closed_form: instrument.price,
                simulated: moments.mean(),
                sampling_error: error,
                black_volatility: instrument.black_volatility(moments.mean()),
                // A put far out of the money may pay on no scenario, and so show no error.
                passes: gap <= (MOST_ERRORS * error).max(0.1 / set.count as f64),
            }
        };
        Ok(Rows::of(Default::default(), self.test.instruments.iter().zip(&self.moments).map(row)))
    }

    fn set_aside(self: Box<Self>) -> Result<Aside, Faults> {
        Ok(Aside::default())
    }
}
