//! Lognormal indices as a job gives them: their volatilities and how they move together.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::fault::Faults;
use crate::input::Yearly;
use crate::input::bounds::{Rates, Volatilities, Volatility};
use crate::numeric::cholesky;

/// One lognormal index.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(super) struct LognormalIndex {
    /// The name that funds give.
    #[schema(example = "US", max_length = 200)]
    pub(super) name: String,
    /// The volatility, or the forward volatility of each year. Give this or `implied_volatility`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Volatilities>)]
    volatility: Option<Yearly>,
    /// The volatilities that options of each term imply.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    implied_volatility: Option<ImpliedVolatility>,
    /// The continuous expected return. The default is the short rate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Rates>)]
    drift: Option<Yearly>,
    /// Under `hull_white`: the correlation with the short rate. The default is 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = -0.1, minimum = -1, maximum = 1)]
    rate_correlation: Option<f64>,
}

/// Market quotes, from which each year's forward volatility is worked out.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
struct ImpliedVolatility {
    /// The Black-Scholes volatilities of options of 1, 2, 3... years.
    #[schema(value_type = Vec<Volatility>, min_items = 1, max_items = 100, example = json!([0.168, 0.173, 0.183]))]
    quotes: Vec<f64>,
    /// What the forward volatility grades to after the last quote. Without it, the last one repeats.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.174, minimum = 0, maximum = 1.5)]
    long_term: Option<f64>,
    /// The years that the grading takes.
    #[serde(default = "five")]
    #[schema(example = 5, default = 5, minimum = 1, maximum = 30)]
    grading_years: usize,
}

fn five() -> usize {
    5
}

/// An index, ready to simulate.
#[derive(Clone)]
pub(super) struct Index {
    pub(super) volatility: Yearly,
    pub(super) drift: Option<Yearly>,
    pub(super) rate_correlation: f64,
}

impl LognormalIndex {
    fn resolve(&self, from_rates: &FromRates) -> Result<Index, (String, &'static str)> {
        let rate_correlation = self.rate_correlation.unwrap_or(0.0);
        let volatility = match (&self.volatility, &self.implied_volatility) {
            (Some(volatility), None) => volatility.clone(),
            (None, Some(implied)) => {
                implied.forward(|years| from_rates(years, rate_correlation)).map(Yearly::ByYear).map_err(|at| {
                    let detail = "is too low: the earlier years, and any volatility of rates, already give more variance";
                    (format!("implied_volatility/quotes/{at}"), detail)
                })?
            }
            _ => return Err(("volatility".to_owned(), "give either volatility or implied_volatility")),
        };
        Ok(Index { volatility, drift: self.drift.clone(), rate_correlation })
    }
}

/// The variance that moving rates add to an index, given its volatility in each year so far and its correlation.
pub(super) type FromRates<'a> = dyn Fn(&[f64], f64) -> f64 + 'a;

impl ImpliedVolatility {
    /// Fails with the position of a quote that no volatility gives.
    fn forward(&self, from_rates: impl Fn(&[f64]) -> f64) -> Result<Vec<f64>, usize> {
        let mut years: Vec<f64> = Vec::new();
        for (at, quote) in self.quotes.iter().enumerate() {
            // The rates' part is a line in the last year's volatility, so that solves a quadratic.
            let [level, with_one] = [0.0, 1.0].map(|last| from_rates(&[&years[..], &[last]].concat()));
            let earlier: f64 = years.iter().map(|volatility| volatility * volatility).sum();
            let (half_slope, left) =
                ((with_one - level) / 2.0, quote * quote * (at + 1) as f64 - earlier - level);
            if left < -1e-12 {
                return Err(at);
            }
            years.push((half_slope * half_slope + left.max(0.0)).sqrt() - half_slope);
        }
        let (last, steps) = (years[years.len() - 1], self.grading_years);
        if let Some(end) = self.long_term {
            years.extend((1..=steps).map(|step| last + (end - last) * step as f64 / steps as f64));
        }
        Ok(years)
    }
}

/// The indices, and the weights that turn independent draws into their shocks. With `from_rates`, the first draw
/// and the first row are the short rate's.
pub(super) fn resolve(
    given: &[LognormalIndex],
    correlation: Option<&Vec<Vec<f64>>>,
    from_rates: Option<&FromRates>,
    faults: &mut Faults,
) -> Option<(Vec<Index>, Vec<Vec<f64>>)> {
    let mut indices = Vec::new();
    for (at, index) in given.iter().enumerate() {
        let mut fault = |field: &str, detail| faults.at(format!("/scenarios/indices/{at}/{field}"), detail);
        if given[..at].iter().any(|earlier| earlier.name == index.name) {
            fault("name", "is the name of an earlier index");
        }
        if from_rates.is_none() && index.rate_correlation.is_some() {
            fault("rate_correlation", "needs the generator hull_white: here the rates do not move");
        }
        let resolved = index.resolve(from_rates.unwrap_or(&|_, _| 0.0));
        indices.push(resolved.map_err(|(field, detail)| fault(&field, detail)).ok());
    }
    let with_rates =
        from_rates.map(|_| given.iter().map(|index| index.rate_correlation.unwrap_or(0.0)).collect());
    let weights = shock_weights(given.len(), correlation, with_rates)
        .map_err(|(at, detail)| faults.at(format!("/scenarios/correlation{at}"), detail));
    Some((indices.into_iter().collect::<Option<_>>()?, weights.ok()?))
}

fn shock_weights(
    size: usize,
    given: Option<&Vec<Vec<f64>>>,
    with_rates: Option<Vec<f64>>,
) -> Result<Vec<Vec<f64>>, (String, String)> {
    let independent =
        || (0..size).map(|row| (0..size).map(|column| f64::from(row == column)).collect()).collect();
    let mut matrix = given.cloned().unwrap_or_else(independent);
    if matrix.len() != size || matrix.iter().any(|row| row.len() != size) {
        return Err((String::new(), format!("must have {size} rows of {size} numbers, one for each index")));
    }
    for (row, column) in (0..size).flat_map(|row| (0..=row).map(move |column| (row, column))) {
        let expected = if row == column { 1.0 } else { matrix[column][row] };
        if (matrix[row][column] - expected).abs() > 1e-9 {
            let detail = format!("must be {expected}: the matrix is symmetric, with ones on its diagonal");
            return Err((format!("/{row}/{column}"), detail));
        }
    }
    let with = if with_rates.is_some() { ", with each rate_correlation," } else { "" };
    if let Some(correlations) = with_rates {
        matrix.iter_mut().zip(correlations).for_each(|(row, correlation)| row.insert(0, correlation));
        matrix.insert(0, vec![1.0]);
    }
    let detail = || format!("is not{with} positive semi-definite, so no indices can correlate so");
    cholesky(&matrix).ok_or_else(|| (String::new(), detail()))
}
