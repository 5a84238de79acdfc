//! What the sender of a file may say of its dates.

use serde::Serialize;
use utoipa::ToSchema;

/// `mdy` reads 01/02/2026 as January 2, and `dmy` as 1 February.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "mdy")]
pub(super) enum DateOrder {
    Mdy,
    Dmy,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct DateFormat {
    pub(super) style: Style,
    /// A year of two digits is the latest that is not after this one.
    pub(super) last_year: Option<i32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Style {
    /// Whatever the file shows.
    #[default]
    Any,
    Order(DateOrder),
    Pattern(Pattern),
    /// Days from a spreadsheet's day zero, and from 1960.
    Excel,
    Sas,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pattern {
    pub(super) parts: [Part; 3],
    pub(super) year_digits: usize,
    /// Whether it is one run of digits, and so looks like a count of days.
    pub(super) is_compact: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Part {
    Year,
    Month,
    Day,
}

impl Style {
    /// Takes a pattern as `DD/MM/YYYY`, `DDMONYY`, `d-mmm-yy` or `%m/%d/%Y`.
    pub(super) fn named(format: &str) -> Result<Self, &'static str> {
        const UNKNOWN: &str = "must be mdy, dmy, excel, sas, or a pattern of YYYY or YY, MM or MON, and DD";
        let spelt = format
            .trim()
            .replace("%Y", "YYYY")
            .replace("%y", "YY")
            .replace("%b", "MMM")
            .replace("%m", "MM")
            .replace("%d", "DD");
        let spelt = spelt.replace('%', "").to_uppercase().replace("MON", "MMM");
        match &*spelt {
            "MDY" => return Ok(Self::Order(DateOrder::Mdy)),
            "DMY" => return Ok(Self::Order(DateOrder::Dmy)),
            "YMD" | "ISO" => return Ok(Self::Any),
            "EXCEL" => return Ok(Self::Excel),
            "SAS" => return Ok(Self::Sas),
            _ => {}
        }
        let mut letters: Vec<_> = spelt.chars().filter(char::is_ascii_alphabetic).collect();
        letters.dedup();
        let parts = match &*String::from_iter(letters) {
            "MDY" => [Part::Month, Part::Day, Part::Year],
            "DMY" => [Part::Day, Part::Month, Part::Year],
            "YMD" => [Part::Year, Part::Month, Part::Day],
            "YDM" => [Part::Year, Part::Day, Part::Month],
            _ => return Err(UNKNOWN),
        };
        let year_digits = if spelt.matches('Y').count() == 2 { 2 } else { 4 };
        let is_compact = spelt.chars().all(|c| c.is_ascii_alphabetic()) && !spelt.contains("MMM");
        Ok(Self::Pattern(Pattern { parts, year_digits, is_compact }))
    }

    /// The order of a date that ends in its year.
    pub(super) fn order(self) -> Option<DateOrder> {
        match self {
            Self::Order(order) => Some(order),
            Self::Pattern(Pattern { parts: [Part::Month, ..], .. }) => Some(DateOrder::Mdy),
            Self::Pattern(Pattern { parts: [Part::Day, ..], .. }) => Some(DateOrder::Dmy),
            _ => None,
        }
    }

    /// Whether the file's dates could be runs of digits, so that no number in it is taken for a count of days.
    pub(super) fn rules_out_serials(self) -> bool {
        matches!(self, Self::Pattern(pattern) if pattern.is_compact || pattern.year_digits == 2)
    }
}
