//! A change in value, split by cause.

use serde::Serialize;
use utoipa::ToSchema;

use crate::pass::{Finished, LastRows, figures};

/// From one value to the other. The causes and `unexplained` add up to the change.
#[derive(Clone, Copy, Debug, Default, Serialize, ToSchema)]
pub(crate) struct Causes {
    /// The value on the opening date.
    #[schema(example = 2988.69)]
    pub(super) opening_value: f64,
    /// From the indices' returns, by delta and gamma.
    #[schema(example = 34.59)]
    pub(super) equity: f64,
    /// From the change in the curve, by rho and convexity.
    #[schema(example = -631.67)]
    pub(super) rates: f64,
    /// From the change in volatilities, by vega.
    #[schema(example = 0)]
    pub(super) volatility: f64,
    /// From the passing of time.
    #[schema(example = 123.18)]
    pub(super) time: f64,
    /// From contracts that stayed: any change in their counts or assumptions, and in their balances beyond the market's.
    #[schema(example = -47)]
    pub(super) behaviour: f64,
    /// The closing value of the contracts that are new.
    #[schema(example = 150)]
    pub(super) new_business: f64,
    /// Less the opening value of those that ended.
    #[schema(example = -80)]
    pub(super) ended_business: f64,
    /// What the Greeks miss.
    #[schema(example = -4.94)]
    pub(super) unexplained: f64,
    /// The value on the valuation date.
    #[schema(example = 2509.85)]
    pub(super) closing_value: f64,
}

/// The figures of `attribution`.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct AttributionSummary {
    #[serde(flatten)]
    causes: Causes,
    /// The causes together, over the change. It is left out if there is no change.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.99)]
    explained_share: Option<f64>,
}

/// One contract under `attribution`.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct AttributionRow {
    /// The contract's id.
    #[schema(example = "A-1")]
    pub(super) id: String,
    #[serde(flatten)]
    pub(super) causes: Causes,
}

/// The estimate of the closing value, one cause further on.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct AttributionStep {
    /// The cause, as the summary names it.
    #[schema(example = "time")]
    cause: &'static str,
    /// What it adds.
    #[schema(example = 392)]
    change: f64,
    /// The opening value, with the causes so far.
    #[schema(example = 5990)]
    estimate: f64,
    /// That over the closing value.
    #[schema(example = 0.999)]
    closing_share: Option<f64>,
}

figures! {
    /// One Greek of the continuing contracts, and the move that it met.
    MarketMove {
        /// Its name, as under `greeks`.
        greek: String = "delta:US",
        /// Its amount on the opening date.
        amount: f64 = -9.09,
        /// The move in its index, rate or volatility.
        move_rate: f64 = -0.02,
        /// What the two give, to first order.
        change: f64 = 18.18,
    }
}

/// The tables that go with the summary.
pub(crate) struct AttributionExhibits {
    pub(crate) steps: Vec<AttributionStep>,
    pub(crate) moves: Vec<MarketMove>,
}

impl MarketMove {
    /// The Greek is for a move of one `unit`.
    pub(super) fn new(greek: String, amount: f64, move_rate: f64, unit: f64) -> Self {
        Self { greek, amount, move_rate, change: amount * move_rate / unit }
    }
}

/// The second-order change for a `slope` and a `curvature` that are each for a move of one `unit`.
pub(super) fn second_order(slope: f64, curvature: f64, moved: f64, unit: f64) -> f64 {
    (slope + curvature * moved / unit / 2.0) * moved / unit
}

/// The same where each part moves by its own amount. The curvature meets their mean, weighted by their slopes.
pub(super) fn by_parts(slopes: &[f64], moves: &[f64], curvature: f64, unit: f64) -> f64 {
    let first: f64 = slopes.iter().zip(moves).map(|(slope, moved)| slope * moved).sum();
    let reached = || slopes.iter().zip(moves).filter(|(slope, _)| **slope != 0.0).map(|(_, moved)| *moved);
    let Some((least, most)) = reached().reduce(f64::min).zip(reached().reduce(f64::max)) else { return 0.0 };
    // Slopes of both signs may cancel, and throw their mean outside the moves.
    let mean = (first / slopes.iter().sum::<f64>()).max(least).min(most);
    first / unit + second_order(0.0, curvature, mean, unit)
}

impl Causes {
    fn steps(&self) -> [(&'static str, f64); 7] {
        [
            ("equity", self.equity),
            ("rates", self.rates),
            ("volatility", self.volatility),
            ("time", self.time),
            ("behaviour", self.behaviour),
            ("new_business", self.new_business),
            ("ended_business", self.ended_business),
        ]
    }

    pub(super) fn closed(self) -> Self {
        let explained: f64 = self.steps().iter().map(|(_, change)| change).sum();
        Self { unexplained: self.closing_value - self.opening_value - explained, ..self }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.opening_value += other.opening_value;
        self.equity += other.equity;
        self.rates += other.rates;
        self.volatility += other.volatility;
        self.time += other.time;
        self.behaviour += other.behaviour;
        self.new_business += other.new_business;
        self.ended_business += other.ended_business;
        self.closing_value += other.closing_value;
    }

    pub(super) fn finished(
        self,
        moves: Vec<MarketMove>,
        rows: Vec<LastRows>,
    ) -> Finished<AttributionSummary, AttributionExhibits> {
        let mut estimate = self.opening_value;
        let share = |part: f64, whole: f64| Some(part / whole).filter(|share| share.is_finite());
        let step = |(cause, change): (&'static str, f64)| {
            estimate += change;
            AttributionStep { cause, change, estimate, closing_share: share(estimate, self.closing_value) }
        };
        let exhibits = AttributionExhibits { steps: self.steps().map(step).into(), moves };
        let explained_share = share(estimate - self.opening_value, self.closing_value - self.opening_value);
        Finished { summary: AttributionSummary { causes: self.closed(), explained_share }, exhibits, rows }
    }
}
