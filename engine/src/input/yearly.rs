//! A figure that may change from year to year.

use serde::{Deserialize, Serialize};

/// One number, or one for each year. The last repeats.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Yearly {
    Level(f64),
    ByYear(Vec<f64>),
}

impl Yearly {
    pub(crate) fn in_year(&self, year: usize) -> f64 {
        match self {
            Self::Level(value) => *value,
            Self::ByYear(values) => values[year.min(values.len() - 1)],
        }
    }

    /// Taken as continuous forward rates: the value now of 1 after so many months.
    pub(crate) fn discount(&self, months: usize) -> f64 {
        libm::exp(-(0..months).map(|month| self.in_year(month / 12)).sum::<f64>() / 12.0)
    }
}
