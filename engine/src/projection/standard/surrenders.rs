//! The prescribed rates of full surrender (6.C.6).

use super::edition::{SURRENDER_BANDS, SurrenderTable};
use crate::mortality::monthly_rate;

/// The rate in each band of moneyness.
#[derive(Clone, Copy)]
pub(super) struct SurrenderRow {
    pub(super) yearly: [f64; SURRENDER_BANDS],
    pub(super) monthly: [f64; SURRENDER_BANDS],
}

impl SurrenderRow {
    fn new(yearly: [f64; SURRENDER_BANDS]) -> Self {
        Self { yearly, monthly: yearly.map(monthly_rate) }
    }
}

/// The rows for each part of a contract's life.
struct Rows {
    in_charge_period: SurrenderRow,
    year_after: SurrenderRow,
    later: SurrenderRow,
}

pub(super) struct SurrenderRates {
    usual: Rows,
    in_payment: Rows,
    after_gmab: SurrenderRow,
    early_years_with_no_charge: u32,
}

/// What picks a contract's row in each policy year.
#[derive(Clone, Copy)]
pub(super) struct SurrenderPeriods {
    /// The number of policy years up to the last with a surrender charge.
    pub(super) charge_years: u32,
    /// Those of a GMAB, even one that has ended.
    pub(super) gmab_waiting_years: Option<u32>,
}

impl SurrenderRates {
    pub(super) fn new(table: &SurrenderTable) -> Self {
        let rows = |multiplier: f64| {
            let row = |rates: [f64; SURRENDER_BANDS]| SurrenderRow::new(rates.map(|rate| rate * multiplier));
            Rows {
                in_charge_period: row(table.in_charge_period),
                year_after: row(table.year_after),
                later: row(table.later),
            }
        };
        Self {
            usual: rows(1.0),
            in_payment: rows(table.in_payment_multiplier),
            after_gmab: SurrenderRow::new([table.after_gmab; SURRENDER_BANDS]),
            early_years_with_no_charge: table.early_years_with_no_charge,
        }
    }

    /// The row for a policy `year`, in which a withdrawal benefit may be `in_payment`.
    pub(super) fn row(&self, periods: SurrenderPeriods, year: u32, in_payment: bool) -> &SurrenderRow {
        let rows = if in_payment { &self.in_payment } else { &self.usual };
        let has_charge = periods.charge_years > 0;
        let early_years = if has_charge { periods.charge_years } else { self.early_years_with_no_charge };
        if periods.gmab_waiting_years == Some(year) {
            &self.after_gmab
        } else if year < early_years {
            &rows.in_charge_period
        } else if year == early_years && has_charge {
            &rows.year_after
        } else {
            &rows.later
        }
    }
}
