//! Scenario sets: a zip of the Academy's files, or one file from the NAIC's generator, GOES.

mod academy;
mod goes;
mod returns;
pub(crate) mod save;

use std::fs::File;

use keelson_engine::{Correction, FundReturns, ScenarioOptions, ScenarioTable, Warning};
use serde::Serialize;
use utoipa::ToSchema;

use super::unpack::{self, ByteLimit, Content};
use crate::error::{Error, Result};

/// Each worker holds them all. GOES has 19 series that are kept, so this allows it 10,000 by 50 years.
const MOST_NUMBERS: usize = 120_000_000;
/// The yields that methods read: the short rate, and the one that prices a GMIB's annuity.
const YIELDS: [&str; 2] = ["UST_1y", "UST_10y"];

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
    /// The files or columns that no method reads. Their numbers are not checked.
    #[schema(example = json!(["UST_20y.csv"]))]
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

/// What either layout gives.
struct Read {
    table: ScenarioTable,
    not_read: Vec<String>,
    returns: Option<FundReturns>,
    warnings: Vec<Warning>,
    corrections: Vec<Correction>,
}

/// A set that `was_accepted` before is taken as monthly where nothing settles that, since nobody is there to ask.
pub(crate) fn read(
    file: File,
    options: &ScenarioOptions,
    was_accepted: bool,
    limit: ByteLimit,
) -> Result<(ScenarioTable, ScenarioReport)> {
    let (layout, read) = match unpack::open(file, limit)? {
        Content::Zip(zip) if academy::fits(&zip) => {
            ("academy", academy::read(zip, options.returns, was_accepted)?)
        }
        _ if options.returns == Some(FundReturns::Cumulative) => {
            return Err(Error::refused("`returns` may be cumulative only for a zip of Academy files"));
        }
        content => ("goes", goes::read(content)?),
    };
    let Read { table, not_read, returns, warnings, corrections } = read;
    if options.step.is_none() {
        check_steps(&table)?;
    }
    let report = ScenarioReport {
        layout,
        count: table.count(),
        years: table.years(),
        indices: table.indices().map(str::to_owned).collect(),
        has_short_rate: table.has_short_rate(),
        not_read,
        warnings: [table.warnings(), &warnings].concat(),
        returns,
        file_warnings: warnings,
        corrections,
    };
    Ok((table, report))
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

/// Yields are from time zero; factors are not.
fn add_series(table: &mut ScenarioTable, name: &str, numbers: Vec<f64>) -> Result<(), String> {
    if YIELDS.contains(&name) { table.add_yields(name, numbers) } else { table.add_factors(name, numbers) }
}
