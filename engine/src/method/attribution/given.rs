//! An attribution from Greeks that were worked out elsewhere, by the arithmetic of Hill, Visser and Trachtman.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::result::{Causes, MarketMove, by_parts, second_order};
use crate::embedded::{POINT, TENTH_OF_A_POINT};
use crate::fault::Faults;

/// Two values, and the Greeks and moves to explain their difference by. Anything left out is zero.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(example = json!({"opening_value": 2988.69, "closing_value": 2509.85, "interest_rate": 0.041,
    "rates": {"slope": -136.75, "move": 0.0046}}))]
pub(crate) struct GivenGreeks {
    /// The value on the opening date.
    #[schema(example = 2988.69, minimum = -1e18, maximum = 1e18)]
    opening_value: f64,
    /// The value on the valuation date.
    #[schema(example = 2509.85, minimum = -1e18, maximum = 1e18)]
    closing_value: f64,
    /// Delta and gamma, for a move of 1%.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    equity: Option<Exposure>,
    /// Rho and convexity, for a move of 0.1 of a point.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rates: Option<Exposure>,
    /// Vega, for a move of 1 point.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    volatility: Option<Exposure>,
    /// The interest over the whole period. Time adds this share of the opening value.
    #[serde(default)]
    #[schema(example = 0.041, default = 0, minimum = -0.5, maximum = 3)]
    interest_rate: f64,
    /// The share that lapsed beyond those expected. Behaviour adds this share of the other causes together.
    #[serde(default)]
    #[schema(example = 0.02225, default = 0, minimum = -1, maximum = 1)]
    extra_lapses: f64,
}

/// The Greeks for one kind of move. The whole is used if it is given, and otherwise the parts.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(example = json!({"slope": -36.95, "move": -0.009}))]
struct Exposure {
    /// The first-order Greek. It needs a `move`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = -36.95, minimum = -1e18, maximum = 1e18)]
    slope: Option<f64>,
    /// The move, as a decimal.
    #[serde(default, rename = "move", skip_serializing_if = "Option::is_none")]
    #[schema(example = -0.009, minimum = -1, maximum = 3)]
    moved: Option<f64>,
    /// The second-order Greek.
    #[serde(default)]
    #[schema(example = 0.84, default = 0, minimum = -1e18, maximum = 1e18)]
    curvature: f64,
    /// By index or by key rate.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    #[schema(example = json!({"US": {"slope": -9.09, "move": -0.02}}))]
    parts: IndexMap<String, ExposurePart>,
    /// Whether the Greeks are shares of the opening value for a move of 1, as effective duration and convexity are.
    #[serde(default)]
    #[schema(example = false, default = false)]
    relative: bool,
}

/// One index or key rate.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
struct ExposurePart {
    /// Its first-order Greek.
    #[schema(example = -9.09, minimum = -1e18, maximum = 1e18)]
    slope: f64,
    /// Its move, as a decimal.
    #[serde(rename = "move")]
    #[schema(example = -0.02, minimum = -1, maximum = 3)]
    moved: f64,
}

impl GivenGreeks {
    /// Each with its field, the name of its Greek, and the move that its Greek is for.
    fn exposures(&self) -> [(&Option<Exposure>, &str, &str, f64); 3] {
        [
            (&self.equity, "equity", "delta", POINT),
            (&self.rates, "rates", "rho", TENTH_OF_A_POINT),
            (&self.volatility, "volatility", "vega", POINT),
        ]
    }

    pub(super) fn check(&self, faults: &mut Faults) {
        for (exposure, field, ..) in self.exposures() {
            let is_short = |own: &Exposure| {
                own.slope.is_some() != own.moved.is_some() || (own.slope.is_none() && own.parts.is_empty())
            };
            if exposure.as_ref().is_some_and(is_short) {
                faults
                    .at(format!("/options/given/{field}"), "needs a slope with its move, or parts, or both");
            }
        }
    }

    pub(super) fn explain(&self) -> (Causes, Vec<MarketMove>) {
        let mut moves = Vec::new();
        let [equity, rates, volatility] = self.exposures().map(|(exposure, _, greek, unit)| {
            let Some(exposure) = exposure else { return 0.0 };
            let slope_scale = if exposure.relative { self.opening_value * unit } else { 1.0 };
            let curvature_scale = if exposure.relative { slope_scale * unit } else { 1.0 };
            let curvature = curvature_scale * exposure.curvature;
            let (slopes, part_moves): (Vec<_>, Vec<_>) =
                exposure.parts.values().map(|part| (slope_scale * part.slope, part.moved)).unzip();
            for ((name, slope), moved) in exposure.parts.keys().zip(&slopes).zip(&part_moves) {
                moves.push(MarketMove::new(format!("{greek}:{name}"), *slope, *moved, unit));
            }
            let Some((slope, moved)) = exposure.slope.zip(exposure.moved) else {
                return by_parts(&slopes, &part_moves, curvature, unit);
            };
            moves.push(MarketMove::new(greek.to_owned(), slope_scale * slope, moved, unit));
            second_order(slope_scale * slope, curvature, moved, unit)
        });
        let time = self.opening_value * self.interest_rate;
        let causes = Causes {
            opening_value: self.opening_value,
            equity,
            rates,
            volatility,
            time,
            behaviour: self.extra_lapses * (equity + rates + volatility + time),
            closing_value: self.closing_value,
            ..Causes::default()
        };
        (causes, moves)
    }
}
