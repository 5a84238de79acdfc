//! One index's returns, or one term's yields, as a job writes them.

use std::sync::Arc;

use serde::{Deserialize, Serialize, Serializer};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum SeriesKind {
    Returns,
    Rates,
}

/// A row of numbers for each scenario.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(from = "Vec<Vec<f64>>")]
pub(crate) struct Series {
    /// Row after row. The table that is resolved from them shares them.
    pub(super) numbers: Arc<Vec<f64>>,
    /// Where each row ends among the numbers.
    ends: Vec<usize>,
}

impl Series {
    pub(crate) fn push(&mut self, row: &[f64]) {
        Arc::make_mut(&mut self.numbers).extend(row);
        self.ends.push(self.numbers.len());
    }

    /// The number of rows.
    pub(crate) fn count(&self) -> usize {
        self.ends.len()
    }

    /// The JSON values that it stands for: its rows and their numbers.
    pub(crate) fn values(&self) -> usize {
        self.ends.len() + self.numbers.len()
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[f64]> {
        let starts = [&0].into_iter().chain(&self.ends);
        starts.zip(&self.ends).map(|(start, end)| &self.numbers[*start..*end])
    }
}

impl From<Vec<Vec<f64>>> for Series {
    fn from(rows: Vec<Vec<f64>>) -> Self {
        let mut series = Self::default();
        rows.iter().for_each(|row| series.push(row));
        series
    }
}

impl Serialize for Series {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(self.rows())
    }
}
