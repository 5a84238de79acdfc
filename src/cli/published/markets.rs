//! The paper's three kinds of scenarios (section V, and Appendices C and D).

use serde_json::{Value, json};

/// The Academy's names for the S&P 500, Russell 2000, NASDAQ, SB BIG, EAFE and money market (Table V.2).
/// Every set uses them, so that one fund serves all three.
pub(super) const INDICES: [&str; 6] = ["US", "SMALL", "AGGR", "LTCORP", "INTL", "MONEY"];

/// Tables V.4 and V.5, which are the same.
const CORRELATION: [[f64; 6]; 6] = [
    [1.0, 0.806, 0.833, -0.095, 0.687, 0.005],
    [0.806, 1.0, 0.851, -0.135, 0.631, -0.025],
    [0.833, 0.851, 1.0, -0.13, 0.588, -0.019],
    [-0.095, -0.135, -0.13, 1.0, -0.136, 0.035],
    [0.687, 0.631, 0.588, -0.136, 1.0, -0.034],
    [0.005, -0.025, -0.019, 0.035, -0.034, 1.0],
];

/// Table V.3.
const LONG_TERM_VOLATILITIES: [&[f64]; 6] = [&[0.19], &[0.215], &[0.28], &[0.05], &[0.195], &[0.01]];

/// Appendix D, by year.
#[rustfmt::skip]
pub(super) const MARKET_VOLATILITIES: [&[f64]; 6] = [
    &[0.168, 0.178, 0.201, 0.219, 0.237, 0.246, 0.261, 0.269, 0.282, 0.295, 0.287, 0.296, 0.305, 0.314, 0.322, 0.293, 0.263, 0.233, 0.203, 0.174],
    &[0.222, 0.245, 0.257, 0.273, 0.288, 0.288, 0.297, 0.307, 0.317, 0.327, 0.341, 0.352, 0.362, 0.373, 0.383, 0.345, 0.308, 0.27, 0.233, 0.195],
    &[0.202, 0.222, 0.237, 0.254, 0.27, 0.28, 0.294, 0.276, 0.281, 0.287, 0.315, 0.324, 0.334, 0.344, 0.353, 0.333, 0.312, 0.291, 0.271, 0.25],
    &[0.035],
    &[0.173, 0.187, 0.202, 0.216, 0.23, 0.23, 0.239, 0.244, 0.252, 0.26, 0.27, 0.279, 0.287, 0.295, 0.304, 0.278, 0.253, 0.227, 0.202, 0.176],
    &[0.01],
];

/// Appendix C's forward rates. It skips the years between 20, 25 and 30, which are interpolated.
const FORWARD_RATES: [f64; 30] = [
    0.0534, 0.05233, 0.05413, 0.05512, 0.05615, 0.05703, 0.0578, 0.05829, 0.05884, 0.05917, 0.0579, 0.06075,
    0.0595, 0.05973, 0.06001, 0.05976, 0.0599, 0.0594, 0.05904, 0.06036, 0.05997, 0.05958, 0.05919, 0.0588,
    0.05841, 0.05827, 0.05813, 0.05799, 0.05785, 0.05771,
];

/// Appendix C's swap rates, by year.
#[rustfmt::skip]
const SWAP_RATES: [(u32, f64); 22] = [
    (1, 0.05412), (2, 0.05359), (3, 0.05399), (4, 0.05443), (5, 0.05488), (6, 0.05531), (7, 0.05571), (8, 0.05606),
    (9, 0.05638), (10, 0.05666), (11, 0.0568), (12, 0.05709), (13, 0.05726), (14, 0.05742), (15, 0.05757),
    (16, 0.05769), (17, 0.0578), (18, 0.05788), (19, 0.05794), (20, 0.05803), (25, 0.05814), (30, 0.05816),
];

/// Our choice. Table V.3's volatilities fall with the term at about this speed.
const MEAN_REVERSION: f64 = 0.1;

#[derive(Clone, Copy)]
pub(super) enum Market {
    Consistent,
    LongTerm,
    Historic,
}

impl Market {
    pub(super) const ALL: [Self; 3] = [Self::Consistent, Self::LongTerm, Self::Historic];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Consistent => "market-consistent",
            Self::LongTerm => "long-term",
            Self::Historic => "historic",
        }
    }

    /// The options of a `fair_value` job on this market.
    pub(super) fn options(self) -> Value {
        json!({"real_world": matches!(self, Self::Historic)})
    }

    /// Scenarios for the annuity's funds.
    pub(super) fn equities(self, count: u32, years: u32) -> Value {
        let lognormal = |rates: &[f64], volatilities: [&[f64]; 6]| {
            let indices = INDICES.iter().zip(volatilities);
            let indices: Vec<_> = indices.map(|(name, v)| json!({"name": name, "volatility": v})).collect();
            json!({
                "generator": "lognormal", "count": count, "years": years,
                "forward_rates": rates, "indices": indices, "correlation": CORRELATION,
            })
        };
        match self {
            Self::Consistent => lognormal(&FORWARD_RATES, MARKET_VOLATILITIES),
            Self::LongTerm => lognormal(&[0.05], LONG_TERM_VOLATILITIES),
            Self::Historic => historic(count, years),
        }
    }

    /// Scenarios for universal life.
    pub(super) fn rates(self, count: u32, years: u32) -> Value {
        let mut set = json!({
            "generator": "hull_white", "count": count, "years": years, "mean_reversion": MEAN_REVERSION,
        });
        match self {
            Self::Consistent => {
                set["swap_rates"] = json!(swap_rates());
                set["swaption"] = json!({"expiry_years": 1, "tenor_years": 7, "volatility": 0.186});
            }
            // Table V.3 gives each Treasury yield, and its volatility as a share of that.
            Self::LongTerm => {
                set["swap_rates"] = json!(graded(&[(1, 0.049), (7, 0.05), (20, 0.051)]));
                set["volatility"] = json!(0.061 * 0.049);
            }
            Self::Historic => set = historic(count, years),
        }
        set
    }
}

/// The generator's default market is the one that the C-3 Phase II set started from.
fn historic(count: u32, years: u32) -> Value {
    json!({"generator": "academy", "count": count, "years": years})
}

pub(super) fn swap_rates() -> Vec<f64> {
    graded(&SWAP_RATES)
}

/// A value for each year, on straight lines between the years given. The first is year 1.
pub(super) fn graded(points: &[(u32, f64)]) -> Vec<f64> {
    let mut values = vec![points[0].1];
    for (&(from, low), &(to, high)) in points.iter().zip(&points[1..]) {
        let step = (high - low) / f64::from(to - from);
        // Counted back from the end, so that each given value is met exactly.
        values.extend((0..to - from).rev().map(|left| high - step * f64::from(left)));
    }
    values
}
