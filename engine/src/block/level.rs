//! The tail at one level, and whether the scenarios are enough to know it.

use super::tail::Tail;
use crate::numeric::CONFIDENCE_95;
use crate::pass::figures;
use crate::warning::Warnings;

/// A confidence interval wider than this share of the CTE, on either side, calls for more scenarios.
const TOLERABLE_ERROR: f64 = 0.1;
/// An error from fewer than 30 scenarios is itself no guide. This is just under 30, to allow for rounding.
const FEWEST_IN_TAIL: f64 = 29.99;

figures! {
    /// The tail at one level.
    LevelRow {
        /// The share of scenarios left out.
        level: f64 = 0.98,
        /// The mean requirement over the rest.
        cte: f64 = 912000.5,
        /// The least of them.
        value_at_risk: f64 = 780000.2,
        /// The sampling error of `cte`.
        standard_error: f64 = 41000.7,
    }
}

impl LevelRow {
    pub(crate) fn of(requirements: &[f64], level: f64) -> Self {
        let tail = Tail::of(requirements, level);
        Self {
            level,
            cte: tail.mean(requirements),
            value_at_risk: tail.value_at_risk(requirements),
            standard_error: tail.standard_error(requirements),
        }
    }

    /// Warns if the tail rests on too few of the `scenarios`, and says how many would do.
    pub(crate) fn advise(&self, scenarios: usize, warnings: &mut Warnings) {
        self.advise_on("the CTE", scenarios, warnings);
    }

    /// The same, for a job with several tails. The warning calls this one `which`.
    pub(crate) fn advise_on(&self, which: &str, scenarios: usize, warnings: &mut Warnings) {
        let relative_error = CONFIDENCE_95 * self.standard_error / self.cte;
        let in_tail = scenarios as f64 * (1.0 - self.level);
        let times_needed = (relative_error * relative_error / (TOLERABLE_ERROR * TOLERABLE_ERROR))
            .max(FEWEST_IN_TAIL / in_tail);
        if times_needed > 1.0 {
            let enough = (scenarios as f64 * times_needed / 100.0).ceil() * 100.0;
            let detail = format!(
                "{scenarios} scenarios are too few to know {which} within 10% at 95% confidence. Run about {enough} or more."
            );
            warnings.job("few_scenarios", &detail);
        }
    }
}
