//! A forward curve that every scenario shares.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{ONE_YEAR, Paths, TERMS, effective};
use crate::fault::Faults;
use crate::input::Yearly;
use crate::input::bounds::{InterestRate, Rates};
use crate::numeric::{Lanes, ln};

/// Interest rates that are known in advance.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(super) struct ForwardCurve {
    /// The continuous forward rates. Give these or `swap_rates`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Rates>)]
    forward_rates: Option<Yearly>,
    /// The swap rates for 1, 2, 3... years, quoted semi-annually. The last forward rate repeats.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<InterestRate>>, min_items = 1, max_items = 130, example = json!([0.041, 0.042]))]
    swap_rates: Option<Vec<f64>>,
}

impl ForwardCurve {
    pub(super) fn resolve(&self, faults: &mut Faults) -> Option<Yearly> {
        let forward_rates = match (&self.forward_rates, &self.swap_rates) {
            (Some(rates), None) => Ok(rates.clone()),
            (None, Some(swaps)) => forward_rates(swaps).map(Yearly::ByYear).map_err(|at| {
                (
                    format!("/scenarios/swap_rates/{at}"),
                    "gives, with the rates before it, no positive discount factor",
                )
            }),
            _ => Err(("/scenarios/forward_rates".to_owned(), "give either forward_rates or swap_rates")),
        };
        forward_rates.map_err(|(at, detail)| faults.at(at, detail)).ok()
    }
}

/// Bootstraps yearly par bonds. Fails with the position of a quote that no discount factor fits.
pub(super) fn forward_rates(swap_rates: &[f64]) -> Result<Vec<f64>, usize> {
    let (mut annuity, mut discount) = (0.0, 1.0);
    let forward = |(at, quote): (usize, &f64)| {
        let coupon = effective(*quote);
        let next = (1.0 - coupon * annuity) / (1.0 + coupon);
        let growth = discount / next;
        (annuity, discount) = (annuity + next, next);
        if next > 1e-30 { Ok(ln(growth)) } else { Err(at) }
    };
    swap_rates.iter().enumerate().map(forward).collect()
}

/// A yield is the mean of the forward rates over its term. The one-year yield is the short rate, as in any set.
pub(super) fn fill_rates(forward_rates: &Yearly, paths: &mut Paths) {
    for year in 0..paths.short_rate.len() / 12 {
        paths.short_rate[year * 12..][..12].fill(Lanes::all(libm::expm1(forward_rates.in_year(year))));
    }
    for (term, yields) in &mut paths.yields {
        let months = if *term == ONE_YEAR { 1 } else { (TERMS[*term].1 * 12.0) as usize };
        let mut total: f64 = (0..months).map(|month| forward_rates.in_year(month / 12)).sum();
        for (month, rate) in yields.iter_mut().enumerate() {
            *rate = Lanes::all(2.0 * libm::expm1(total / months as f64 / 2.0));
            total += forward_rates.in_year((month + months) / 12) - forward_rates.in_year(month / 12);
        }
    }
}
