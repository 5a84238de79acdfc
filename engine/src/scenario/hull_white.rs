//! The Hull-White short rate, in monthly steps that leave no arbitrage.
//!
//! One normal factor `x` reverts to zero. A bond of `n` months moves by `-B(n) x` in its logarithm, as in the
//! continuous model, and each month earns the one-month bond. So the opening curve is met exactly at every term.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::lognormal::Lognormal;
use super::swaption::Swaption;
use super::{ONE_YEAR, Paths, ScenarioSet, TERMS};
use crate::calendar::OLDEST_AGE;
use crate::fault::Faults;
use crate::input::Yearly;
use crate::numeric::{LANES, Lanes, exp, solve};

const HIGHEST_VOLATILITY: f64 = 0.05;
/// Past the longest scenario, far enough for the longest yield.
const MONTHS: usize = (OLDEST_AGE as usize + 32) * 12;

/// Hull-White rates that fit a swap curve, alone or as the drift of lognormal indices.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct HullWhite {
    #[serde(flatten)]
    pub(super) market: Lognormal,
    /// The yearly speed at which the short rate is pulled back to the curve.
    #[schema(example = 0.05, minimum = 0.001, maximum = 2)]
    mean_reversion: f64,
    /// The short rate's yearly volatility, in absolute terms. Give this or `swaption`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.01, minimum = 0, maximum = 0.05)]
    volatility: Option<f64>,
    /// A quote that the volatility is fitted to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    swaption: Option<SwaptionQuote>,
}

/// An at-the-money swaption, with yearly fixed payments.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
struct SwaptionQuote {
    /// The years until it may be exercised.
    #[schema(example = 1, minimum = 1, maximum = 30)]
    expiry_years: usize,
    /// The years that the swap then runs.
    #[schema(example = 7, minimum = 1, maximum = 30)]
    tenor_years: usize,
    /// Its Black volatility.
    #[schema(example = 0.186, minimum = 0, maximum = 1.5)]
    volatility: f64,
}

#[derive(Clone)]
pub(super) struct ShortRate {
    pub(super) mean_reversion: f64,
    pub(super) volatility: f64,
    /// The expiry and tenor of the swaption that it was fitted to.
    pub(super) fitted_to: Option<(usize, usize)>,
    /// What a month leaves of the factor, and the deviation that it adds.
    decay: f64,
    deviation: f64,
    /// By months: `B`; the variance of the factor's part in the growth over them; the curve's log growth.
    loadings: Vec<f64>,
    variances: Vec<f64>,
    log_growths: Vec<f64>,
}

impl HullWhite {
    pub(super) fn resolve(&self, faults: &mut Faults) -> Option<ScenarioSet> {
        let curve = self.market.curve.resolve(faults)?;
        let volatility = match (self.volatility, self.swaption) {
            (Some(volatility), None) => Ok(volatility),
            (None, Some(quote)) => {
                quote.fit(&curve, self.mean_reversion).map_err(|detail| ("swaption", detail))
            }
            _ => Err(("volatility", "give either volatility or swaption")),
        };
        let volatility =
            volatility.map_err(|(field, detail)| faults.at(format!("/scenarios/{field}"), detail)).ok()?;
        let fitted_to = self.swaption.map(|quote| (quote.expiry_years, quote.tenor_years));
        let rate = ShortRate { fitted_to, ..ShortRate::new(&curve, self.mean_reversion, volatility) };
        self.market.on_rates(Some(curve), Some(rate), faults)
    }
}

impl SwaptionQuote {
    fn fit(&self, curve: &Yearly, mean_reversion: f64) -> Result<f64, &'static str> {
        let swaption = Swaption::at_the_money(curve, self.expiry_years, self.tenor_years);
        let price = swaption
            .black(self.volatility)
            .ok_or("has no Black price, as its forward rate is not above zero")?;
        let excess = |volatility| swaption.hull_white(mean_reversion, volatility) - price;
        if excess(HIGHEST_VOLATILITY) < 0.0 {
            return Err("needs a volatility of rates above 0.05; check the quote and mean_reversion");
        }
        Ok(solve(0.0, HIGHEST_VOLATILITY, excess))
    }
}

/// `B`: how far the log price of a bond of so many years falls as the factor rises.
pub(super) fn loading(mean_reversion: f64, years: f64) -> f64 {
    -libm::expm1(-mean_reversion * years) / mean_reversion
}

/// The factor's deviation after so many years.
pub(super) fn deviation(mean_reversion: f64, volatility: f64, years: f64) -> f64 {
    volatility * loading(2.0 * mean_reversion, years).sqrt()
}

impl ShortRate {
    fn new(curve: &Yearly, mean_reversion: f64, volatility: f64) -> Self {
        let deviation = deviation(mean_reversion, volatility, 1.0 / 12.0);
        let loadings: Vec<f64> =
            (0..=MONTHS).map(|months| loading(mean_reversion, months as f64 / 12.0)).collect();
        let (mut variances, mut log_growths) = (vec![0.0], vec![0.0]);
        for month in 0..MONTHS {
            variances.push(variances[month] + (deviation * loadings[month]) * (deviation * loadings[month]));
            log_growths.push(log_growths[month] + curve.in_year(month / 12) / 12.0);
        }
        let decay = libm::exp(-mean_reversion / 12.0);
        Self {
            mean_reversion,
            volatility,
            fitted_to: None,
            decay,
            deviation,
            loadings,
            variances,
            log_growths,
        }
    }

    pub(super) fn price(&self, swaption: &Swaption) -> f64 {
        swaption.hull_white(self.mean_reversion, self.volatility)
    }

    /// What rates add to the variance of an index's log forward price, over the months of its `volatilities`.
    pub(super) fn index_variance(&self, volatilities: &[f64], correlation: f64) -> f64 {
        let months = volatilities.len();
        let covariance = (0..months).map(|month| volatilities[month] * self.loadings[months - month - 1]);
        self.variances[months] + 2.0 * correlation * self.deviation / 12f64.sqrt() * covariance.sum::<f64>()
    }

    /// The log growth of a bond bought at the start of `month` and held for its `months`, with the factor at zero.
    #[inline(always)]
    fn expected(&self, month: usize, months: usize) -> f64 {
        let convexity = self.variances[month + months] - self.variances[month] - self.variances[months];
        self.log_growths[month + months] - self.log_growths[month] + convexity / 2.0
    }

    /// A bond's price at the start of `month`, on a path whose short rate gives `growth` in that month.
    pub(super) fn bond(&self, month: usize, growth: f64, months: usize) -> f64 {
        let factor = (libm::log(growth) - self.expected(month, 1)) / self.loadings[1];
        libm::exp(-self.expected(month, months) - self.loadings[months] * factor)
    }

    /// Writes the rates at the start of `month`. Returns its log growth.
    #[inline(always)]
    pub(super) fn fill(&self, month: usize, factor: &Lanes, paths: &mut Paths) -> Lanes {
        for (term, yields) in &mut paths.yields {
            // The one-year yield is the short rate, as in any set.
            let months = if *term == ONE_YEAR { 1 } else { (TERMS[*term].1 * 12.0) as usize };
            let (expected, half_years) = (self.expected(month, months), months as f64 / 6.0);
            let (loading, yields) = (self.loadings[months], &mut yields[month]);
            for lane in 0..LANES {
                yields[lane] = 2.0 * (exp((expected + loading * factor[lane]) / half_years) - 1.0);
            }
        }
        let (expected, loading, mut log_growth) = (self.expected(month, 1), self.loadings[1], Lanes::ZERO);
        let short_rate = &mut paths.short_rate[month];
        for lane in 0..LANES {
            log_growth[lane] = expected + loading * factor[lane];
            short_rate[lane] = exp(12.0 * log_growth[lane]) - 1.0;
        }
        log_growth
    }

    #[inline(always)]
    pub(super) fn step(&self, factor: &mut Lanes, draw: &Lanes, signs: &Lanes) {
        for lane in 0..LANES {
            factor[lane] = self.decay * factor[lane] + self.deviation * (signs[lane] * draw[lane]);
        }
    }
}
