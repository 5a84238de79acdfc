//! The reconciliation of an in-force's rows with those valued.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Some rows of an in-force, and what they hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct RowTotal {
    /// The number of rows.
    #[schema(example = 2)]
    pub rows: u64,
    /// Their account value, times their counts.
    #[schema(example = 182000.5)]
    pub account_value: f64,
}

impl RowTotal {
    /// So many `rows` that hold `account_value` together.
    pub fn new(rows: u64, account_value: f64) -> Self {
        Self { rows, account_value }
    }

    /// Counts one more row. An account value that is no number counts as 0.
    pub fn add(&mut self, account_value: f64) {
        self.rows += 1;
        self.account_value += if account_value.is_finite() { account_value } else { 0.0 };
    }
}

/// Where every row went. `rows_in` is the sum of the other four, in rows and in account value.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct Reconciliation {
    /// All the rows of the in-force, or all the contracts written in the job.
    pub(crate) rows_in: RowTotal,
    /// Those that are valued.
    pub(crate) valued: RowTotal,
    /// Those that a mapping's `keep` left out.
    pub(crate) left_out: RowTotal,
    /// The bad rows that the upload's `on_error` set aside, as far as they could be read.
    pub(crate) set_aside_by_upload: RowTotal,
    /// The contracts that the job's `on_error` set aside.
    pub(crate) set_aside_by_job: RowTotal,
}
