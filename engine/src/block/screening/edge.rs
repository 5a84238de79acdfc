//! How near the scenarios that have only an estimate may come to the edge of a tail, by the errors seen so far.

use crate::block::tail::Tail;

/// A scenario is left unvalued only if it is short of the tail by so many times the largest error seen near it.
const ERRORS_OF_MARGIN: f64 = 2.0;
/// So many of the valued scenarios, at least, show the errors near the unvalued ones.
const FEWEST_NEAR: usize = 64;
/// So many of the tail's own always count too. A good scenario's requirement is set in its first year, and so hides the
/// errors of the later ones.
const FROM_THE_TAIL: usize = 16;
/// A cent, for a sample that happens to be exact.
const LEAST_ERROR: f64 = 0.01;

/// What a method reads of the scenarios' requirements.
pub(crate) struct WantedTail {
    /// With no floor. They are exact where a scenario has been valued, and otherwise the sample's estimates.
    pub(crate) requirements: Vec<f64>,
    /// The lowest.
    pub(crate) level: f64,
    /// Whether a requirement below 0 counts as 0.
    pub(crate) is_floored: bool,
}

/// One tail, once some scenarios have been valued.
pub(super) struct Edge {
    /// The least requirement that counts in the tail.
    threshold: f64,
    /// What takes an estimate to a requirement, near the edge.
    line: Line,
    pub(super) largest_error: f64,
}

impl Edge {
    /// At least the tail's worth of scenarios, and one more, must be `valued`.
    pub(super) fn of(tail: &WantedTail, estimates: &[f64], valued: &[bool]) -> Self {
        let exact = &tail.requirements;
        let mut scenarios: Vec<usize> = (0..valued.len()).filter(|scenario| valued[*scenario]).collect();
        scenarios.sort_by(|one, other| exact[*other].total_cmp(&exact[*one]));
        let least_in_tail = exact[scenarios[Tail::count(valued.len(), tail.level) - 1]];
        let threshold = if tail.is_floored { least_in_tail.max(0.0) } else { least_in_tail };
        let in_tail = scenarios.partition_point(|scenario| exact[*scenario] >= threshold).max(FROM_THE_TAIL);
        let mut counted = scenarios[in_tail - FROM_THE_TAIL..in_tail.min(scenarios.len())].to_vec();

        let unvalued = estimates.iter().zip(valued).filter(|(_, is_valued)| !**is_valued);
        let leading = unvalued.fold(f64::MIN, |greatest, (estimate, _)| greatest.max(*estimate));
        let distance = |scenario: &usize| (estimates[*scenario] - leading).abs();
        scenarios.sort_by(|one, other| distance(one).total_cmp(&distance(other)));
        let (near, far) = scenarios.split_at((scenarios.len() / 2).max(FEWEST_NEAR).min(scenarios.len()));
        let line = Line::through(near.iter().map(|scenario| (estimates[*scenario], exact[*scenario])));

        // Errors grow with the amounts. So one far from the edge counts only if it is large beside that distance.
        let error = |scenario: &usize| (exact[*scenario] - line.at(estimates[*scenario])).abs();
        let is_telling = |scenario: &&usize| {
            ERRORS_OF_MARGIN * error(scenario) >= (threshold - line.at(estimates[**scenario])).abs()
        };
        counted.extend(near.iter().chain(far.iter().filter(is_telling)));
        let largest_error = counted.iter().map(error).fold(LEAST_ERROR, f64::max);
        Self { threshold, line, largest_error }
    }

    /// How far short of the tail a scenario with this `estimate` is taken to be.
    pub(super) fn shortfall(&self, estimate: f64) -> f64 {
        self.threshold - self.line.at(estimate)
    }

    pub(super) fn is_within_reach(&self, estimate: f64) -> bool {
        self.shortfall(estimate) <= ERRORS_OF_MARGIN * self.largest_error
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

    /// The edge of the worst 100 of 1,000, whose estimates are 0 to 999, once the leading 200 are valued.
    fn edge(error: impl Fn(usize) -> f64, shift: f64) -> Edge {
        let estimates: Vec<f64> = (0..1000).map(f64::from).collect();
        let valued: Vec<bool> = (0..1000).map(|scenario| scenario >= 800).collect();
        let requirements = (0..1000).map(|scenario| estimates[scenario] + shift + error(scenario)).collect();
        Edge::of(&WantedTail { requirements, level: 0.9, is_floored: true }, &estimates, &valued)
    }

    #[test]
    fn a_bias_is_no_error() {
        let edge = edge(|scenario| 0.2 * scenario as f64, 50.0);
        assert_eq!(edge.largest_error, LEAST_ERROR);
        assert!((edge.shortfall(799.0) - 1.2 * 101.0).abs() < 1e-9);
    }

    #[test]
    fn the_margin_is_twice_the_largest_error_near_the_edge() {
        // These errors change neither the line nor the tail.
        let edge = edge(
            |scenario| {
                [(810, 30.0), (811, -60.0), (812, 30.0)]
                    .iter()
                    .find(|(own, _)| *own == scenario)
                    .map_or(0.0, |(_, error)| *error)
            },
            0.0,
        );
        assert!((edge.largest_error - 60.0).abs() < 1e-9);
        assert!(edge.is_within_reach(781.0) && !edge.is_within_reach(779.0));
    }

    #[test]
    fn with_a_floor_only_a_requirement_above_zero_matters() {
        assert!((edge(|_| 0.0, -950.0).shortfall(799.0) - 151.0).abs() < 1e-9);
    }
}
