//! The example jobs that the demo and the dashboard offer.

use chrono::NaiveDate;

pub(crate) const VALUATION_DATE: NaiveDate = NaiveDate::from_ymd_opt(2026, 12, 31).expect("it is a date");

macro_rules! examples {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../examples/", $name, ".json")))),*] };
}

/// Each name and its JSON.
pub(crate) const ALL: &[(&str, &str)] = examples!(
    "keel",
    "cte",
    "alternative",
    "fair-value",
    "universal-life",
    "greeks",
    "attribution",
    "longitudinal",
    "pricing",
    "vm21",
    "vm21-filing",
    "hedged-cte",
    "keel-capital",
    "retrospective",
    "benchmark",
    "keel-fit",
    "scenario-set",
    "published-gc"
);

pub(crate) fn text(name: &str) -> Option<&'static str> {
    ALL.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
}
