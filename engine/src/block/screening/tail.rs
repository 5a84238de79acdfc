//! What screening is told of a tail.
//!
//! A requirement is the greatest of the years' deficiencies. A good scenario's is that of its first year, which is near
//! 0 and nearly exact, and says nothing of how far its later years are from the tail. So the years are kept in spans.

use serde::{Deserialize, Serialize};

use crate::block::tail::Tail;

/// What a method reads of the scenarios' requirements.
pub(crate) struct WantedTail {
    pub(crate) deficiencies: Deficiencies,
    /// The lowest.
    pub(crate) level: f64,
    /// Whether a requirement below 0 counts as 0.
    pub(crate) is_floored: bool,
}

/// The greatest present value of deficiency in each span of years: 1, 2, 3 to 4, 5 to 8, and so on. They are exact where
/// a scenario has been valued, and otherwise the sample's estimates.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Deficiencies {
    /// By span, then scenario.
    pub(super) spans: Vec<Vec<f64>>,
}

impl Deficiencies {
    /// Adds the next scenario's, from each of its years'.
    pub(in crate::block) fn push(&mut self, by_year: impl Iterator<Item = f64>) {
        let mut greatest: Vec<f64> = Vec::new();
        for (years_before, deficiency) in by_year.enumerate() {
            let span = (years_before + 1).next_power_of_two().ilog2() as usize;
            greatest.resize(span + 1, f64::MIN);
            greatest[span] = greatest[span].max(deficiency);
        }
        self.spans.resize(greatest.len(), Vec::new());
        self.spans.iter_mut().zip(greatest).for_each(|(span, own)| span.push(own));
    }

    /// Adds those of the next scenarios.
    pub(in crate::block) fn extend(&mut self, next: Self) {
        self.spans.iter_mut().zip(next.spans).for_each(|(span, more)| span.extend(more));
    }
}

impl WantedTail {
    /// The least requirement that counts in the tail, if only the scenarios `taken` are in it. No other can lower that.
    pub(super) fn threshold(&self, taken: impl Iterator<Item = usize>) -> f64 {
        let spans = &self.deficiencies.spans;
        let requirement =
            |scenario: usize| spans.iter().fold(f64::MIN, |greatest, span| greatest.max(span[scenario]));
        let mut requirements: Vec<f64> = taken.map(requirement).collect();
        requirements.sort_by(|one, other| other.total_cmp(one));
        let count = Tail::count(spans[0].len(), self.level);
        let least = requirements.get(count - 1).copied().unwrap_or(f64::MIN);
        if self.is_floored { least.max(0.0) } else { least }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_span_is_as_long_as_all_before_it() {
        let mut deficiencies = Deficiencies::default();
        deficiencies.push([1.0, 2.0, 4.0, 3.0, 5.0, 8.0, 7.0, 6.0, -9.0].into_iter());
        assert_eq!(deficiencies.spans, [[1.0], [2.0], [4.0], [8.0], [-9.0]]);
    }

    #[test]
    fn the_threshold_is_the_last_requirement_in_the_tail_or_the_floor() {
        let deficiencies =
            Deficiencies { spans: vec![vec![-1.0, -2.0, -3.0, -4.0], vec![5.0, -9.0, -9.0, -9.0]] };
        let threshold = |is_floored| {
            WantedTail { deficiencies: deficiencies.clone(), level: 0.5, is_floored }.threshold(0..4)
        };
        assert_eq!([threshold(false), threshold(true)], [-2.0, 0.0]);
    }
}
