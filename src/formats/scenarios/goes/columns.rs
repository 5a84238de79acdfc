//! The columns of a GOES file that are read.

use std::collections::HashMap;

use keelson_engine::{Fault, ScenarioSeries};

use crate::error::{Error, Result};
use crate::formats::letters;
use crate::formats::scenarios::{Curve, Strictness, term};

/// These take the Academy's names, so that a fund's class finds its index. The others keep their own.
const ACADEMY_NAMES: [(&str, &str); 9] = [
    ("Large Cap", "US"),
    ("International Diversified Equity", "INTL"),
    ("Small Cap", "SMALL"),
    ("Aggressive Equity", "AGGR"),
    ("Money Market", "MONEY"),
    ("Int Govt Bonds", "ITGVT"),
    ("Long Inv Corp Bonds", "LTCORP"),
    ("Diversified Fixed Income", "FIXED"),
    ("Diversified Balanced Allocation", "BALANCED"),
];

/// A series, and where a row has it.
pub(super) struct Column {
    pub(super) series: ScenarioSeries,
    /// A term's yield, or an index's price return.
    pub(super) at: usize,
    pub(super) income_at: Option<usize>,
}

pub(super) struct Columns {
    pub(super) scenario_at: usize,
    pub(super) month_at: usize,
    pub(super) read: Vec<Column>,
}

impl Columns {
    /// `line` is the header's.
    pub(super) fn of(header: &[String], line: u64, strictness: Strictness) -> Result<Self> {
        // Of two alike, the first is found.
        let positions: HashMap<_, _> =
            header.iter().enumerate().rev().map(|(at, name)| (letters(name), at)).collect();
        let find = |name: &str| positions.get(&letters(name)).copied();
        let Some((scenario_at, month_at)) = find("Scen").zip(find("TIME")) else {
            return Err(Error::refused(
                "this is neither a zip of Academy files, such as US.csv, nor a GOES file with the columns Scen and TIME",
            ));
        };
        let mut read: Vec<Column> = Vec::new();
        for (at, name) in header.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
            let fault = |detail: &str| Error::from(Fault::on_line(line, detail).in_column(name));
            if find(name) != Some(at) {
                return Err(fault("is given twice"));
            }
            if let Some(fund) = before(name, "Price") {
                let income_at = find(&format!("{fund} Income"))
                    .ok_or_else(|| fault("has no Income column to add to it"))?;
                let known = ACADEMY_NAMES.iter().find(|(own, _)| letters(own) == letters(fund));
                let index = known.map_or(fund, |(_, name)| name);
                let column =
                    Column { series: ScenarioSeries::of_index(index), at, income_at: Some(income_at) };
                match read.iter_mut().find(|other| other.series.is_index() && other.series.name() == index) {
                    Some(earlier) if strictness.was_accepted => *earlier = column,
                    Some(_) => return Err(fault(&format!("is a second column for {index:.80}"))),
                    None => read.push(column),
                }
            } else if before(name, "Income").is_some_and(|fund| find(&format!("{fund} Price")).is_none()) {
                return Err(fault("has no Price column to add it to"));
            } else if let Some(series) = coupon_term(name)
                && (strictness.curve == Curve::Whole || !series.is_yearly())
            {
                read.push(Column { series, at, income_at: None });
            }
        }
        Ok(Self { scenario_at, month_at, read })
    }

    pub(super) fn is_read(&self, at: usize) -> bool {
        [self.scenario_at, self.month_at].contains(&at)
            || self.read.iter().any(|column| column.at == at || column.income_at == Some(at))
    }
}

/// What comes before the last `word` of a name.
fn before<'a>(name: &'a str, word: &str) -> Option<&'a str> {
    let (name, last) = name.split_at_checked(name.len().checked_sub(word.len())?)?;
    last.eq_ignore_ascii_case(word).then(|| name.trim_end_matches([' ', '_']))
}

/// The term of a column such as `US Treasury 3 Month Yield - Coupon`. That yield is bond-equivalent, as the Academy's are.
fn coupon_term(name: &str) -> Option<ScenarioSeries> {
    let plain = letters(name);
    let length = plain.strip_prefix("ustreasury")?.strip_suffix("yieldcoupon")?;
    match length.strip_suffix("year") {
        Some(years) => term(name, years, 'y'),
        None => term(name, length.strip_suffix("month")?, 'm'),
    }
}
