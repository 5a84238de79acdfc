//! The conditional tail expectation.

/// The mean of the `losses` beyond the share `level` of them.
pub(crate) fn cte(losses: &[f64], level: f64) -> f64 {
    Tail::of(losses, level).mean(losses)
}

/// The worst scenarios of a set.
pub(crate) struct Tail {
    level: f64,
    /// The number of scenarios in the tail, which may be a fraction.
    size: f64,
    /// Their positions, the worst first. The last may count only in part.
    worst: Vec<usize>,
}

impl Tail {
    fn size(scenarios: usize, level: f64) -> f64 {
        let size = scenarios as f64 * (1.0 - level);
        // 1,000 x (1 - 0.9) is 99.99999999999997, and 1,000 x (1 - 0.7) is 300.00000000000006.
        if (size - size.round()).abs() < 1e-9 * size { size.round() } else { size }
    }

    /// How many of so many `scenarios` count at all.
    pub(super) fn count(scenarios: usize, level: f64) -> usize {
        (Self::size(scenarios, level).ceil() as usize).clamp(1, scenarios)
    }

    pub(crate) fn of(losses: &[f64], level: f64) -> Self {
        let size = Self::size(losses.len(), level);
        let count = Self::count(losses.len(), level);
        let worse = |a: &usize, b: &usize| losses[*b].total_cmp(&losses[*a]).then(a.cmp(b));
        let mut worst: Vec<usize> = (0..losses.len()).collect();
        worst.select_nth_unstable_by(count - 1, worse);
        worst.truncate(count);
        worst.sort_unstable_by(worse);
        Self { level, size, worst }
    }

    /// The mean over the tail of any figure by scenario.
    pub(crate) fn mean(&self, values: &[f64]) -> f64 {
        let weighted =
            self.worst.iter().enumerate().map(|(rank, at)| (self.size - rank as f64).min(1.0) * values[*at]);
        weighted.fold(0.0, |total, value| total + value) / self.size
    }

    pub(super) fn value_at_risk(&self, losses: &[f64]) -> f64 {
        losses[self.worst[self.worst.len() - 1]]
    }

    /// After Manistre and Hancock, "Variance of the CTE Estimator".
    pub(super) fn standard_error(&self, losses: &[f64]) -> f64 {
        let count = self.worst.len() as f64;
        let mean = self.worst.iter().map(|at| losses[*at]).sum::<f64>() / count;
        let squares: f64 = self.worst.iter().map(|at| (losses[*at] - mean) * (losses[*at] - mean)).sum();
        let excess = self.mean(losses) - self.value_at_risk(losses);
        ((squares / (count - 1.0).max(1.0) + self.level * excess * excess) / self.size).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::Tail;
    use crate::numeric::normal_quantile;

    #[test]
    fn gives_the_figures_of_the_c3_report() {
        let mut losses = vec![0.0; 93];
        losses.extend([58.0, 3.0, 100.0, 7.0, 22.0, 12.0, 38.0]);
        assert_eq!([0.9, 0.95].map(|level| Tail::of(&losses, level).mean(&losses)), [24.0, 46.0]);
    }

    #[test]
    fn the_last_scenario_counts_in_part() {
        let losses = [10.0, 40.0, 20.0, 30.0, 0.0];
        let tail = Tail::of(&losses, 0.5);
        assert_eq!((tail.mean(&losses), tail.value_at_risk(&losses)), ((40.0 + 30.0 + 10.0) / 2.5, 20.0));
    }

    #[test]
    fn rounding_adds_no_scenario() {
        assert_eq!([0.9, 0.7].map(|level| Tail::of(&[0.0; 1000], level).worst.len()), [100, 300]);
    }

    #[test]
    fn a_normal_sample_has_the_known_tail_and_variance() {
        let losses: Vec<f64> =
            (0..20_000).map(|at| normal_quantile((f64::from(at) + 0.5) / 20_000.0)).collect();
        let tail = Tail::of(&losses, 0.9);
        assert!((tail.mean(&losses) - 1.754_983).abs() < 1e-4);
        assert!(
            (20_000.0 * tail.standard_error(&losses) * tail.standard_error(&losses) - 3.70859).abs() < 0.005
        );
    }
}
