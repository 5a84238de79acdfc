//! The American Academy of Actuaries' real-world model. The fund parameters are from its March 2005 paper on
//! the pre-packaged scenarios.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::draws::{Draws, correlate};
use super::treasury::{Curve, Opening, PAPER_MEAN_REVERSION, TERMS, Term};
use super::{ONE_YEAR, Paths, Sample, ScenarioSet, TileScenarios, effective};
use crate::fault::{Faults, child, unknown};
use crate::input::bounds::InterestRate;
use crate::numeric::{LANES, Lanes, cholesky, exp_all, ln};
use crate::warning::Warnings;

const INDICES: [&str; 9] = ["US", "INTL", "SMALL", "AGGR", "MONEY", "ITGVT", "LTCORP", "FIXED", "BALANCED"];
/// FIXED is ITGVT and LTCORP, and BALANCED is US and FIXED: by position, with their weights.
const BLENDS: [(usize, [(usize, f64); 2]); 2] = [(7, [(5, 0.65), (6, 0.35)]), (8, [(0, 0.6), (7, 0.4)])];

/// A stochastic log volatility model.
struct Equity {
    target: f64,
    reversion: f64,
    volatility_of_volatility: f64,
    /// The drift's terms in volatility and in its square.
    drift: [f64; 2],
    opening: f64,
    /// The least volatility, the most before the shock, and the most after it.
    limits: [f64; 3],
}

#[rustfmt::skip]
const EQUITIES: [Equity; 4] = [
    Equity { target: 0.12515, reversion: 0.35229, volatility_of_volatility: 0.32645, drift: [0.56, -0.9], opening: 0.1476, limits: [0.0305, 0.3, 0.7988] },
    Equity { target: 0.14506, reversion: 0.41676, volatility_of_volatility: 0.32634, drift: [0.466, -0.9], opening: 0.1688, limits: [0.0354, 0.3, 0.4519] },
    Equity { target: 0.16341, reversion: 0.3632, volatility_of_volatility: 0.35789, drift: [0.67, -0.95], opening: 0.2049, limits: [0.0403, 0.4, 0.9463] },
    Equity { target: 0.20201, reversion: 0.35277, volatility_of_volatility: 0.34302, drift: [0.715, -1.0], opening: 0.2496, limits: [0.0492, 0.55, 1.1387] },
];

struct BondFund {
    term: &'static str,
    spread: f64,
    duration: f64,
    volatility: f64,
}

const BOND_FUNDS: [BondFund; 3] = [
    BondFund { term: "UST_3m", spread: -0.00445, duration: -0.07148, volatility: 0.00370 },
    BondFund { term: "UST_7y", spread: -0.00153, duration: 3.65043, volatility: 0.05239 },
    BondFund { term: "UST_10y", spread: 0.00704, duration: 5.81293, volatility: 0.08282 },
];

/// The lower triangle of the shocks' correlations: each equity's volatility and return, then the bond funds.
#[allow(clippy::approx_constant, reason = "published figures")]
const CORRELATIONS: [&[f64]; 11] = [
    &[1.0],
    &[-0.249, 1.0],
    &[0.318, -0.046, 1.0],
    &[-0.082, 0.630, -0.157, 1.0],
    &[0.625, -0.123, 0.259, -0.063, 1.0],
    &[-0.169, 0.829, -0.050, 0.515, -0.276, 1.0],
    &[0.309, -0.136, 0.236, -0.098, 0.377, -0.142, 1.0],
    &[-0.183, 0.665, -0.074, 0.558, -0.180, 0.649, -0.284, 1.0],
    &[0.023, -0.120, -0.066, -0.105, 0.034, -0.106, 0.026, 0.034, 1.0],
    &[0.075, 0.192, 0.034, 0.130, 0.028, 0.067, 0.006, -0.091, 0.047, 1.0],
    &[0.080, 0.393, 0.044, 0.234, 0.054, 0.267, 0.045, -0.002, -0.028, 0.697, 1.0],
];

/// Real-world scenarios for US, INTL, SMALL, AGGR, MONEY, ITGVT, LTCORP, FIXED and BALANCED.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Academy {
    #[serde(flatten)]
    sample: Sample,
    /// Bond-equivalent yields on the valuation date, `UST_3m` to `UST_30y`. It needs `UST_1y` and `UST_20y`.
    /// The default is the market of the Academy's 2005 paper.
    #[serde(default)]
    #[schema(value_type = Option<BTreeMap<String, InterestRate>>, example = json!({"UST_1y": 0.041, "UST_20y": 0.047}))]
    treasury_curve: Option<IndexMap<String, f64>>,
    /// The level that the 20-year yield reverts to. The default is the 2005 paper's 0.0655.
    #[serde(default)]
    #[schema(example = 0.035, minimum = 0.001, maximum = 0.2)]
    mean_reversion: Option<f64>,
}

pub(super) struct Model {
    seed: u64,
    opening: Opening,
    terms: [Term; TERMS.len()],
    bond_terms: [Term; 3],
    shock_weights: Vec<Vec<f64>>,
}

fn paper_curve() -> IndexMap<String, f64> {
    TERMS.iter().map(|(name, _, rate)| ((*name).to_owned(), *rate)).collect()
}

impl Academy {
    pub(super) fn fill_defaults(&mut self) {
        self.treasury_curve.get_or_insert_with(paper_curve);
        self.mean_reversion.get_or_insert(PAPER_MEAN_REVERSION);
    }

    pub(super) fn resolve(&self, faults: &mut Faults, warnings: &mut Warnings) -> Option<ScenarioSet> {
        const AT: &str = "/scenarios/treasury_curve";
        let (curve, mean_reversion) = (self.treasury_curve.as_ref()?, self.mean_reversion?);
        if *curve == paper_curve() {
            let detail =
                "The Treasury curve is that of the Academy's 2005 paper, not today's. Give treasury_curve.";
            warnings.job("default_market", detail);
        }
        if mean_reversion == PAPER_MEAN_REVERSION {
            let detail = "Rates revert to the 6.55% of the Academy's 2005 paper, not today's level. Give mean_reversion.";
            warnings.job("default_mean_reversion", detail);
        }
        let names = TERMS.iter().map(|(name, ..)| *name);
        for name in curve.keys().filter(|given| !names.clone().any(|name| name == *given)) {
            faults.at(child(AT, name), unknown("term", name, names.clone()));
        }
        let [one_year, twenty_year] = ["UST_1y", "UST_20y"].map(|name| {
            if !curve.contains_key(name) {
                faults
                    .at(child(AT, name), "is required: the curve is drawn through the 1- and 20-year yields");
            }
            curve.get(name).copied()
        });
        if twenty_year? < 0.0001 {
            faults.at(child(AT, "UST_20y"), "must be at least 0.0001: the model follows its logarithm");
            return None;
        }
        let opening = Opening { one_year: one_year?, twenty_year: twenty_year?, mean_reversion };
        let term = |name: &str| {
            let years = TERMS.iter().find(|term| term.0 == name).expect("a listed term").1;
            opening.term(years, curve.get(name).copied())
        };
        let model = Model {
            seed: self.sample.seed,
            opening,
            terms: TERMS.map(|(name, ..)| term(name)),
            bond_terms: BOND_FUNDS.map(|fund| term(fund.term)),
            shock_weights: cholesky(&CORRELATIONS).expect("the published correlations are consistent"),
        };
        let indices = INDICES.map(str::to_owned).to_vec();
        Some(ScenarioSet::generated(self.sample, indices, true, super::Model::Academy(model)))
    }
}

/// The draws of one month: those of the funds, then those of the curve.
const MONTHLY: usize = CORRELATIONS.len() + Curve::DRAWS;

impl Model {
    /// An index that `paths` has no room for is not worked out, unless a blend needs it.
    #[inline(always)]
    pub(super) fn fill(&self, numbers: &TileScenarios, paths: &mut Paths) {
        let mut needed: [bool; INDICES.len()] = std::array::from_fn(|at| !paths.indices[at].is_empty());
        for (blend, parts) in BLENDS.into_iter().rev() {
            parts.into_iter().for_each(|(part, _)| needed[part] |= needed[blend]);
        }
        let (mut draws, mut curve) =
            (Draws::of_streams(self.seed, |lane| numbers.0[lane], MONTHLY), Curve::new(&self.opening));
        let mut log_volatilities = EQUITIES.map(|equity| Lanes::all(ln(equity.opening)));
        let log_levels = EQUITIES.map(|equity| (ln(equity.target), equity.limits.map(ln)));
        // An index that only a blend needs is kept for the month alone.
        let (mut unkept, mut before, mut after) =
            (vec![Lanes::ZERO; INDICES.len()], [Lanes::ZERO; 3], Lanes::ZERO);
        for month in 0..paths.short_rate.len() {
            let (draws, curve_draws) =
                draws.next_month().split_last_chunk().expect("the curve has its draws");
            let mut places = paths.indices.iter_mut().zip(&mut unkept);
            let mut factors: [&mut Lanes; INDICES.len()] = std::array::from_fn(|_| {
                let (index, unkept) = places.next().expect("the set has every index");
                index.get_mut(month).unwrap_or(unkept)
            });
            for (at, equity) in EQUITIES.iter().enumerate().filter(|(at, _)| needed[*at]) {
                let weights = &self.shock_weights[2 * at..];
                equity.step(&mut log_volatilities[at], log_levels[at], weights, draws, factors[at]);
            }
            let short_rate = &mut paths.short_rate[month];
            curve.yields(self.terms[ONE_YEAR], short_rate);
            for lane in 0..LANES {
                short_rate[lane] = effective(short_rate[lane]);
            }
            for (term, yields) in &mut paths.yields {
                curve.yields(self.terms[*term], &mut yields[month]);
            }
            for at in (0..3).filter(|at| needed[4 + at]) {
                curve.yields(self.bond_terms[at], &mut before[at]);
            }
            curve.step(curve_draws);
            for (at, fund) in BOND_FUNDS.iter().enumerate().filter(|(at, _)| needed[4 + at]) {
                curve.yields(self.bond_terms[at], &mut after);
                correlate(&self.shock_weights[8 + at], draws, factors[4 + at]);
                fund.grow(&before[at], &after, factors[4 + at]);
            }
            for (blend, [(first, first_weight), (second, second_weight)]) in BLENDS {
                if let (true, Ok([blend, first, second])) =
                    (needed[blend], factors.get_disjoint_mut([blend, first, second]))
                {
                    for lane in 0..LANES {
                        blend[lane] = first_weight * first[lane] + second_weight * second[lane];
                    }
                }
            }
        }
    }
}

impl Equity {
    /// Sets the next month's `factor`. `weights` begins with those of its volatility's shock and its return's.
    #[inline(always)]
    fn step(
        &self,
        log_volatility: &mut Lanes,
        (log_target, [least, most_expected, most]): (f64, [f64; 3]),
        weights: &[Vec<f64>],
        draws: &[Lanes],
        factor: &mut Lanes,
    ) {
        let mut volatility = Lanes::ZERO;
        correlate(&weights[0], draws, factor);
        for lane in 0..LANES {
            let expected = ((1.0 - self.reversion) * log_volatility[lane] + self.reversion * log_target)
                .min(most_expected);
            volatility[lane] = (expected + self.volatility_of_volatility * factor[lane]).max(least).min(most);
            log_volatility[lane] = volatility[lane];
        }
        exp_all(&mut volatility);
        correlate(&weights[1], draws, factor);
        for lane in 0..LANES {
            let drift = 0.055 + (self.drift[0] + self.drift[1] * volatility[lane]) * volatility[lane];
            factor[lane] = drift * (1.0 / 12.0) + volatility[lane] * factor[lane] * (1.0f64 / 12.0).sqrt();
        }
        exp_all(factor);
    }
}

impl BondFund {
    /// Turns its `shock` into its factor, in a month in which its yield goes from `before` to `after`.
    #[inline(always)]
    fn grow(&self, before: &Lanes, after: &Lanes, shock: &mut Lanes) {
        for lane in 0..LANES {
            let income = (after[lane] + self.spread) * (1.0 / 12.0);
            let price = self.volatility * before[lane].sqrt() * shock[lane]
                - self.duration * (after[lane] - before[lane]);
            shock[lane] = (1.0 + income + price).max(0.0);
        }
    }
}
