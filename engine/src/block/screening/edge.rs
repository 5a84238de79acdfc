//! How near the scenarios that have only an estimate may come to the edge of a tail, by the errors seen so far.

/// A scenario is left unvalued only if it is short of the tail by more than so many times the largest error seen.
pub(super) const ERRORS_OF_MARGIN: f64 = 2.0;
/// So many of the valued scenarios, at least, show the errors near the unvalued ones.
const FEWEST_NEAR: usize = 64;
/// A cent, for a sample that happens to be exact.
const LEAST_ERROR: f64 = 0.01;

/// One span of years of one tail.
pub(super) struct Edge {
    /// The least requirement that counts in the tail.
    threshold: f64,
    /// What takes an estimate to a deficiency, near the edge.
    line: Line,
    pub(super) largest_error: f64,
}

impl Edge {
    /// Before any error has been seen. Errors go roughly with the spread of the `estimates`, so that stands in for them.
    pub(super) fn unchecked(threshold: f64, estimates: &[f64]) -> Self {
        let count = estimates.len() as f64;
        let mean = estimates.iter().sum::<f64>() / count;
        let spread = estimates.iter().map(|estimate| (estimate - mean).abs()).sum::<f64>() / count;
        let line = Line { mean_estimate: mean, mean_exact: mean, slope: 1.0 };
        Self { threshold, line, largest_error: spread.max(LEAST_ERROR) }
    }

    /// Each list is by scenario. `exact` is read only for those that are `valued`, of which there must be some.
    pub(super) fn of(threshold: f64, estimates: &[f64], exact: &[f64], valued: &[bool]) -> Self {
        let unvalued = estimates.iter().zip(valued).filter(|(_, is_valued)| !**is_valued);
        let leading = unvalued.fold(f64::MIN, |greatest, (estimate, _)| greatest.max(*estimate));
        let distance = |scenario: &usize| (estimates[*scenario] - leading).abs();
        let mut scenarios: Vec<usize> = (0..valued.len()).filter(|scenario| valued[*scenario]).collect();
        scenarios.sort_by(|one, other| distance(one).total_cmp(&distance(other)));
        let (near, far) = scenarios.split_at((scenarios.len() / 2).max(FEWEST_NEAR).min(scenarios.len()));
        let line = Line::through(near.iter().map(|scenario| (estimates[*scenario], exact[*scenario])));

        // Errors grow with the amounts. So one far from the edge counts only if it is large beside that distance.
        let error = |scenario: &usize| (exact[*scenario] - line.at(estimates[*scenario])).abs();
        let is_telling = |scenario: &&usize| {
            ERRORS_OF_MARGIN * error(scenario) >= (threshold - line.at(estimates[**scenario])).abs()
        };
        let largest_error =
            near.iter().chain(far.iter().filter(is_telling)).map(error).fold(LEAST_ERROR, f64::max);
        Self { threshold, line, largest_error }
    }

    /// How far short of the tail a scenario with this `estimate` is, in largest errors. One that cannot be told is in it.
    pub(super) fn margin(&self, estimate: f64) -> f64 {
        let margin = (self.threshold - self.line.at(estimate)) / self.largest_error;
        if margin.is_nan() { f64::MIN } else { margin }
    }
}

/// The least-squares line through some points.
struct Line {
    mean_estimate: f64,
    mean_exact: f64,
    slope: f64,
}

impl Line {
    /// Each point is an estimate and its exact value.
    fn through(points: impl ExactSizeIterator<Item = (f64, f64)> + Clone) -> Self {
        let count = points.len() as f64;
        let mean_estimate = points.clone().map(|(estimate, _)| estimate).sum::<f64>() / count;
        let mean_exact = points.clone().map(|(_, exact)| exact).sum::<f64>() / count;
        let mut spread = 0.0;
        let mut together = 0.0;
        for (estimate, exact) in points {
            spread += (estimate - mean_estimate) * (estimate - mean_estimate);
            together += (estimate - mean_estimate) * (exact - mean_exact);
        }
        // A sample is of the block's size, so a slope far from 1 is noise.
        let slope = if spread > 0.0 { (together / spread).clamp(0.5, 2.0) } else { 1.0 };
        Self { mean_estimate, mean_exact, slope }
    }

    fn at(&self, estimate: f64) -> f64 {
        self.mean_exact + self.slope * (estimate - self.mean_estimate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The edge at 900, among the estimates 0 to 999, once the leading 200 are valued.
    fn edge(error: impl Fn(usize) -> f64) -> Edge {
        let estimates: Vec<f64> = (0..1000).map(f64::from).collect();
        let valued: Vec<bool> = (0..1000).map(|scenario| scenario >= 800).collect();
        let exact: Vec<f64> = (0..1000).map(|scenario| estimates[scenario] + error(scenario)).collect();
        Edge::of(900.0, &estimates, &exact, &valued)
    }

    #[test]
    fn a_bias_is_no_error() {
        let edge = edge(|scenario| 0.2 * scenario as f64 - 100.0);
        assert_eq!(edge.largest_error, LEAST_ERROR);
        assert!((edge.margin(800.0) * LEAST_ERROR - 40.0).abs() < 1e-9);
    }

    #[test]
    fn the_margin_is_in_the_largest_error_near_the_edge() {
        // These errors leave the line as it is.
        let edge = edge(|scenario| match scenario {
            810 | 812 => 30.0,
            811 => -60.0,
            _ => 0.0,
        });
        assert!((edge.margin(780.0) - 2.0).abs() < 1e-9);
    }

    #[test]
    fn an_error_far_from_the_edge_counts_if_it_is_half_that_distance() {
        let largest_error = |error| edge(|scenario| if scenario == 990 { error } else { 0.0 }).largest_error;
        assert_eq!([largest_error(44.0), largest_error(46.0)], [LEAST_ERROR, 46.0]);
    }
}
