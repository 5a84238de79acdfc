//! Ages, and whole months between dates.

use chrono::{Datelike, NaiveDate};

/// No age in a job may be higher.
pub(crate) const OLDEST_AGE: u32 = 130;

/// The complete months from `start` to `end`, or `None` if `end` is earlier.
///
/// A month is complete when its day is reached, or when `end` is the last day of a shorter month.
pub(crate) fn months_between(start: NaiveDate, end: NaiveDate) -> Option<u32> {
    if end < start {
        return None;
    }
    let months = (end.year() - start.year()) * 12 + end.month() as i32 - start.month() as i32;
    let complete = end.day() >= start.day() || end.day() == u32::from(end.num_days_in_month());
    u32::try_from(months - i32::from(!complete)).ok()
}

#[cfg(test)]
mod tests {
    use super::months_between;

    #[test]
    fn counts_complete_months() {
        for (start, end, months) in [
            ("2021-12-31", "2026-12-31", Some(60)),
            ("2026-01-15", "2026-02-14", Some(0)),
            ("2026-01-15", "2026-02-15", Some(1)),
            ("2026-01-31", "2026-02-28", Some(1)),
            ("2024-01-31", "2024-02-28", Some(0)),
            ("2020-02-29", "2021-02-28", Some(12)),
            ("2026-01-31", "2026-01-30", None),
        ] {
            assert_eq!(months_between(start.parse().unwrap(), end.parse().unwrap()), months, "{start} {end}");
        }
    }
}
