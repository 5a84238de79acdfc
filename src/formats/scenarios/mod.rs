//! Scenario sets: a zip of the Academy's files, or one file from the NAIC's generator, GOES.

mod academy;
mod blocks;
mod goes;
mod returns;
pub(crate) mod save;

use std::fs::File;

use keelson_engine::{Correction, FundReturns, ScenarioOptions, ScenarioSeries, ScenarioTable, Warning};
use serde::Serialize;
use utoipa::ToSchema;

pub(crate) use self::blocks::Paged;
use super::pages::Pages;
use super::text::Text;
use super::unpack::{self, Content, FileLimits, Stream};
use crate::error::{Error, Result};

/// The most in memory at once: all of an Academy set, or one block of each series of a GOES set.
const MOST_NUMBERS: usize = 120_000_000;

/// What a scenario file holds.
#[derive(Serialize, ToSchema)]
pub(crate) struct ScenarioReport {
    /// `academy` or `goes`.
    #[schema(example = "academy")]
    layout: &'static str,
    /// The number of scenarios.
    #[schema(example = 10000)]
    count: usize,
    /// The length of each.
    #[schema(example = 30)]
    years: usize,
    /// The names that a fund's `index` may give.
    #[schema(example = json!(["US", "FIXED"]))]
    indices: Vec<String>,
    /// Whether it has the one-year Treasury yield, which `cte` and `fair_value` need.
    #[schema(example = true)]
    has_short_rate: bool,
    /// Its Treasury terms. `UST_1y` and `UST_10y` are read for every month, and the others at year ends.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(example = json!(["UST_1y", "UST_10y", "UST_20y"]))]
    terms: Vec<String>,
    /// The files or columns that no method reads. Their numbers are not checked.
    #[schema(example = json!(["UST_Z1.csv"]))]
    not_read: Vec<String>,
    /// What every result on this set also says.
    warnings: Vec<Warning>,
    /// What an Academy zip's fund files were read as.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) returns: Option<FundReturns>,
    /// The warnings that the table does not carry itself.
    #[serde(skip)]
    pub(crate) file_warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) corrections: Vec<Correction>,
}

/// A set that has been read.
pub(crate) struct Set {
    pub(crate) table: ScenarioTable,
    /// The pages that the table reads, unless it is held in memory.
    blocks: Option<Pages>,
}

impl Set {
    /// A page for each block.
    pub(crate) fn into_blocks(self) -> Result<Pages> {
        if let Some(pages) = self.blocks {
            return Ok(pages);
        }
        let mut pages = Pages::default();
        self.table.blocks().try_for_each(|numbers| blocks::push(&mut pages, &numbers))?;
        Ok(pages)
    }
}

/// What either layout gives.
struct Read {
    set: Set,
    not_read: Vec<String>,
    returns: Option<FundReturns>,
    warnings: Vec<Warning>,
    corrections: Vec<Correction>,
}

#[derive(Clone, Copy)]
struct Strictness {
    was_accepted: bool,
    curve: Curve,
}

/// The Treasury terms that are read.
#[derive(Clone, Copy, PartialEq)]
enum Curve {
    Whole,
    /// All that releases before 0.4.0 read, or checked.
    OneAndTenYears,
}

/// A set that `was_accepted` before must be so again, since nobody is there to ask. It is taken as monthly where nothing
/// settles that, and without the rest of its curve if that is at fault.
pub(crate) fn read(
    file: File,
    options: &ScenarioOptions,
    was_accepted: bool,
    limits: FileLimits,
) -> Result<(Set, ScenarioReport)> {
    let read_with = |curve| read_layout(&file, options, Strictness { was_accepted, curve }, limits);
    let (layout, read) = match read_with(Curve::Whole) {
        Err(fault @ (Error::Refused(_) | Error::TooLarge(_))) if was_accepted => {
            let (layout, mut read) = read_with(Curve::OneAndTenYears)?;
            let detail = format!(
                "Of the scenario set's Treasury curve, only UST_1y and UST_10y are read, as when it came. The rest is at fault: {:.300}",
                fault.to_string()
            );
            read.warnings.push(Warning::new("curve_not_read", detail));
            (layout, read)
        }
        other => other?,
    };
    let Read { set, not_read, returns, warnings, corrections } = read;
    let table = &set.table;
    if options.step.is_none() {
        check_steps(table)?;
    }
    let report = ScenarioReport {
        layout,
        count: table.count(),
        years: table.years(),
        indices: table.indices().map(str::to_owned).collect(),
        has_short_rate: table.has_short_rate(),
        terms: table.outline().terms(),
        not_read,
        warnings: [table.warnings(), &warnings].concat(),
        returns,
        file_warnings: warnings,
        corrections,
    };
    Ok((set, report))
}

/// Returns the layout's name too.
fn read_layout(
    file: &File,
    options: &ScenarioOptions,
    strictness: Strictness,
    limits: FileLimits,
) -> Result<(&'static str, Read)> {
    let stream = Stream::open(file, limits, academy::fits)?;
    let content = match &stream {
        Some(stream) => Content::Text(Text::streamed(stream.try_clone()?)),
        None => unpack::open(file.try_clone()?, limits.unpacked)?,
    };
    match content {
        Content::Zip(zip) if academy::fits(&zip) => {
            Ok(("academy", academy::read(zip, options.returns, strictness)?))
        }
        _ if options.returns == Some(FundReturns::Cumulative) => {
            Err(Error::refused("`returns` may be cumulative only for a zip of Academy files"))
        }
        content => {
            let read = goes::read(content, strictness);
            if let (Err(Error::Refused(_)), Some(stream)) = (&read, stream) {
                stream.check_start()?;
            }
            Ok(("goes", read?))
        }
    }
}

/// The term of so many years or months as `digits`, which are all those of a file's or a column's `name`. `unit` is `y`
/// or `m`.
fn term(name: &str, digits: &str, unit: char) -> Option<ScenarioSeries> {
    let series = ScenarioSeries::of_term(&format!("UST_{digits}{unit}"))?;
    // A term of 1.5 years is not one of 15.
    (name.contains(digits) || !series.is_yearly()).then_some(series)
}

fn check_steps(table: &ScenarioTable) -> Result<()> {
    let Some(sign) = table.longer_steps() else { return Ok(()) };
    Err(Error::refused(format!(
        "the set seems to have yearly steps, or quarterly ones, and not {} months: {sign}. Only monthly steps can be projected, so run the generator by months. If these are months, give `step` as month",
        table.years() * 12
    )))
}

fn check_numbers(numbers: usize) -> Result<()> {
    if numbers > MOST_NUMBERS {
        return Err(Error::TooLarge(format!("the set holds more than the limit of {MOST_NUMBERS} numbers")));
    }
    Ok(())
}
