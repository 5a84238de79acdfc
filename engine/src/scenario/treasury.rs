//! The American Academy of Actuaries' model of Treasury yields.

use crate::numeric::{LANES, Lanes, exp, exp_all, ln};

/// Each term's name, its years, and its yield in the market of the Academy's March 2005 scenario paper.
pub(crate) const TERMS: [(&str, f64, f64); 10] = [
    ("UST_3m", 0.25, 0.0222),
    ("UST_6m", 0.5, 0.0250),
    ("UST_1y", 1.0, 0.0267),
    ("UST_2y", 2.0, 0.0301),
    ("UST_3y", 3.0, 0.0321),
    ("UST_5y", 5.0, 0.0360),
    ("UST_7y", 7.0, 0.0393),
    ("UST_10y", 10.0, 0.0423),
    ("UST_20y", 20.0, 0.0488),
    ("UST_30y", 30.0, 0.0500),
];
pub(super) const PAPER_MEAN_REVERSION: f64 = 0.0655;

const USUAL_VOLATILITY: f64 = 0.0287;
const USUAL_SPREAD: f64 = 0.01;
const LONG_AND_SPREAD_CORRELATION: f64 = -0.19197;
const LOWEST_YIELD: f64 = 0.0001;

/// The market on the valuation date.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    pub(super) one_year: f64,
    pub(super) twenty_year: f64,
    pub(super) mean_reversion: f64,
}

/// One point of the curve.
#[derive(Clone, Copy)]
pub(super) struct Term {
    /// The share of the spread by which this yield is below the 20-year one.
    spread_share: f64,
    /// The opening yield less the fitted one.
    gap: f64,
}

impl Opening {
    pub(super) fn term(&self, years: f64, opening_yield: Option<f64>) -> Term {
        let shape = |years: f64| (1.0 - exp(-0.4 * years)) / (0.4 * years);
        let spread_share = (shape(years) - shape(20.0)) / (shape(1.0) - shape(20.0));
        let fitted = self.twenty_year - spread_share * (self.twenty_year - self.one_year);
        Term { spread_share, gap: opening_yield.map_or(0.0, |given| given - fitted) }
    }
}

/// The curve in each lane as the months pass.
pub(super) struct Curve {
    month: u32,
    log_mean: f64,
    log_limits: [f64; 2],
    log_usual_volatility: f64,
    long: Lanes,
    log_long: Lanes,
    /// The 20-year yield less the 1-year.
    spread: Lanes,
    log_volatility: Lanes,
}

impl Curve {
    pub(super) const DRAWS: usize = 3;

    pub(super) fn new(opening: &Opening) -> Self {
        Self {
            month: 0,
            log_mean: ln(opening.mean_reversion),
            log_limits: [ln(0.0115), ln(0.18)],
            log_usual_volatility: ln(USUAL_VOLATILITY),
            long: Lanes::all(opening.twenty_year),
            log_long: Lanes::all(ln(opening.twenty_year)),
            spread: Lanes::all(opening.twenty_year - opening.one_year),
            log_volatility: Lanes::all(ln(USUAL_VOLATILITY)),
        }
    }

    /// Moves on a month, given draws for the 20-year yield, the spread and the volatility.
    #[inline(always)]
    pub(super) fn step(&mut self, [long_draw, spread_draw, volatility_draw]: &[Lanes; Self::DRAWS]) {
        let mut volatility = self.log_volatility;
        exp_all(&mut volatility);
        let [lowest, highest] = self.log_limits;
        let independent = (1.0 - LONG_AND_SPREAD_CORRELATION * LONG_AND_SPREAD_CORRELATION).sqrt();
        for lane in 0..LANES {
            let above_mean = self.log_long[lane] - self.log_mean;
            let spread_short = USUAL_SPREAD - self.spread[lane];
            let spread_shock =
                LONG_AND_SPREAD_CORRELATION * long_draw[lane] + independent * spread_draw[lane];
            let expected = self.log_long[lane] - 0.00509 * above_mean + 0.25164 * spread_short;

            self.spread[lane] +=
                0.02685 * spread_short + 0.0002 * above_mean + 0.04148 * self.long[lane] * spread_shock;
            self.log_long[lane] = expected.max(lowest).min(highest) + volatility[lane] * long_draw[lane];
            self.log_volatility[lane] += 0.04001 * (self.log_usual_volatility - self.log_volatility[lane])
                + 0.11489 * volatility_draw[lane];
            self.long[lane] = self.log_long[lane];
        }
        exp_all(&mut self.long);
        self.month += 1;
    }

    /// Sets `yields` to the bond-equivalent yield at `term`.
    #[inline(always)]
    pub(super) fn yields(&self, term: Term, yields: &mut Lanes) {
        let gap = term.gap * f64::from(12u32.saturating_sub(self.month)) / 12.0;
        for lane in 0..LANES {
            yields[lane] = (self.long[lane] - term.spread_share * self.spread[lane] + gap).max(LOWEST_YIELD);
        }
    }
}
