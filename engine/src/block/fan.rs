//! The spread of the surplus over the scenarios, year by year.

use serde::Serialize;
use utoipa::ToSchema;

/// Percentiles of the surplus at one year's end. On `vm21` it is all the assets, since no reserve is held there.
#[derive(Debug, Default, Serialize, ToSchema)]
pub(crate) struct SurplusYear {
    /// Years from the valuation date.
    #[schema(example = 10)]
    year: usize,
    /// The 1st percentile.
    #[schema(example = -52000)]
    p1: f64,
    /// The 5th percentile.
    #[schema(example = -8000)]
    p5: f64,
    /// The 25th percentile.
    #[schema(example = 31000)]
    p25: f64,
    /// The 50th percentile.
    #[schema(example = 54000)]
    p50: f64,
    /// The 75th percentile.
    #[schema(example = 78000)]
    p75: f64,
    /// The 95th percentile.
    #[schema(example = 121000)]
    p95: f64,
}

/// Takes each scenario's surpluses.
pub(super) fn by_year(
    scenarios: impl Iterator<Item = impl Iterator<Item = f64>>,
    years: usize,
) -> Vec<SurplusYear> {
    let mut by_year = vec![Vec::new(); years];
    scenarios.for_each(|surpluses| {
        by_year.iter_mut().zip(surpluses).for_each(|(year, surplus)| year.push(surplus))
    });
    let percentiles = |(year, mut surpluses): (usize, Vec<f64>)| {
        // This runs after the last chunk, on one thread, so it does not sort. Each is among those up to the last.
        let (count, mut end) = (surpluses.len(), surpluses.len());
        let [p95, p75, p50, p25, p5, p1] = [95, 75, 50, 25, 5, 1].map(|percent| {
            let rank = (count * percent).div_ceil(100);
            *surpluses[..std::mem::replace(&mut end, rank)].select_nth_unstable_by(rank - 1, f64::total_cmp).1
        });
        SurplusYear { year, p1, p5, p25, p50, p75, p95 }
    };
    (1..).zip(by_year).map(percentiles).collect()
}

#[cfg(test)]
mod tests {
    use super::by_year;

    #[test]
    fn a_percentile_is_the_surplus_of_that_rank_rounded_up() {
        for (count, ranks) in [(1, [1; 6]), (10, [1, 1, 3, 5, 8, 10]), (200, [2, 10, 50, 100, 150, 190])] {
            // The numbers from 1 to `count`, out of order.
            let surpluses = (0..count).map(|at| [f64::from(at * 77 % count + 1)].into_iter());
            let year = &by_year(surpluses, 1)[0];
            assert_eq!([year.p1, year.p5, year.p25, year.p50, year.p75, year.p95], ranks.map(f64::from));
        }
    }
}
