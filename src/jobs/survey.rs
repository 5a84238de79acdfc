//! Checks a whole job with its contracts, and parts those that it values from those that it sets aside.

use keelson_engine::{Draft, Fault, RowTotal, SetAsideContract, Survey, Valuation, Warning};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::block::{Entry, INFORCE};
use super::tables::Tables;
use crate::error::{Error, Result};
use crate::formats::inforce::column_name;
use crate::formats::pages::{Lines, Pages};

/// An in-force that has been read.
pub(super) struct Extract {
    pub(super) contracts: Pages,
    pub(super) report: ExtractReport,
}

/// What a job needs of an in-force's report, from whichever release wrote it.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct ExtractReport {
    pub(super) warnings: Vec<Warning>,
    pub(super) contracts: u64,
    pub(super) premium: f64,
    pub(super) account_value: f64,
    left_out: u64,
    left_out_value: f64,
    pub(super) set_aside: u64,
    set_aside_value: f64,
    /// Empty too for a file whose release did not know such columns.
    pub(super) sold_terms: Vec<String>,
    /// 0 for an upload that does not say.
    pub(super) rules_version: u32,
}

impl ExtractReport {
    pub(super) fn of(report: &impl Serialize) -> Result<Self> {
        Ok(serde_json::from_value(serde_json::to_value(report)?)?)
    }
}

/// A job's contracts.
pub(crate) struct Block {
    /// All that were written in it, or read from its in-force.
    pub(super) given: Pages,
    pub(super) valued: Pages,
    /// A [`SetAsideByJob`] for each of the rest.
    pub(crate) set_aside: Pages,
}

/// A contract that the job cannot value.
#[derive(Serialize, Deserialize, ToSchema)]
pub(crate) struct SetAsideByJob {
    /// Its line in the in-force; null for one written in the job.
    #[schema(example = 12)]
    pub(crate) line: Option<u64>,
    /// Everything wrong with it.
    #[schema(example = "has matured: its age is 96, and maturity_age is 95")]
    pub(crate) reason: String,
    /// Its id.
    #[schema(example = "A-4")]
    pub(crate) id: String,
    /// The product that it names.
    #[schema(example = "ROP")]
    product: String,
    /// Its account value, times its count.
    #[schema(example = 9000)]
    account_value: f64,
}

impl SetAsideByJob {
    fn of(line: Option<u64>, set_aside: &SetAsideContract) -> Self {
        let SetAsideContract { contract, reason, .. } = set_aside;
        Self {
            line,
            reason: reason.clone(),
            id: contract.id.clone(),
            product: contract.product.clone(),
            account_value: contract.account_value(),
        }
    }
}

/// Returns the job ready to value, with its contracts.
pub(super) fn survey(draft: Draft, tables: Tables, extract: Option<Extract>) -> Result<(Valuation, Block)> {
    let mut survey = draft.survey(&tables.uploads);
    tables.warnings.into_iter().for_each(|warning| survey.warn(warning));
    match extract {
        Some(extract) => of_extract(survey, extract),
        None => of_written(survey),
    }
}

fn of_written(mut survey: Survey) -> Result<(Valuation, Block)> {
    let set_aside = survey.take_set_aside();
    let (valuation, valued) = survey.finish()?;
    let mut rows = Lines::default();
    let mut given = Lines::default();
    let mut valued = valued.into_iter();
    let mut position = 0;
    for own in &set_aside {
        valued
            .by_ref()
            .take(own.position - position)
            .try_for_each(|contract| given.push_json(&(0, contract)))?;
        given.push_json(&(0, &own.contract))?;
        rows.push_json(&SetAsideByJob::of(None, own))?;
        position = own.position + 1;
    }
    valued.try_for_each(|contract| given.push_json(&(0, contract)))?;
    let positions: Vec<_> = set_aside.iter().map(|own| own.position).collect();
    Ok((valuation, Block::of(given.finish()?, &positions, rows)?))
}

fn of_extract(mut survey: Survey, Extract { contracts, report }: Extract) -> Result<(Valuation, Block)> {
    survey.count_rows_not_given(
        RowTotal::new(report.left_out, report.left_out_value),
        RowTotal::new(report.set_aside, report.set_aside_value),
    );
    report.warnings.into_iter().for_each(|warning| survey.warn(warning));
    let mut rows = Lines::default();
    let mut positions = Vec::new();
    contracts.each_line(|entry| {
        let (line, contract): Entry = serde_json::from_str(entry)?;
        survey.add(&[contract]);
        for set_aside in survey.take_set_aside() {
            positions.push(set_aside.position);
            rows.push_json(&SetAsideByJob::of(Some(line), &set_aside))?;
        }
        Ok(())
    })?;
    let (valuation, _) = survey
        .finish()
        .map_err(|faults| Error::from(faults).map_faults(|fault| in_file(fault, &contracts)))?;
    Ok((valuation, Block::of(contracts, &positions, rows)?))
}

impl Block {
    /// `positions` are those of the contracts set aside, in order.
    fn of(given: Pages, positions: &[usize], set_aside: Lines) -> Result<Self> {
        let set_aside = set_aside.finish()?;
        if positions.is_empty() {
            return Ok(Self { valued: given.clone(), given, set_aside });
        }
        let mut valued = Lines::default();
        let mut position = 0;
        given.each_line(|entry| {
            if positions.binary_search(&position).is_err() {
                valued.push(entry)?;
            }
            position += 1;
            Ok(())
        })?;
        Ok(Self { given, valued: valued.finish()?, set_aside })
    }
}

/// Moves a fault from `/contracts/N/field` to the line and column of the in-force.
fn in_file(mut fault: Fault, contracts: &Pages) -> Fault {
    let Some(place) = fault.pointer.as_deref().and_then(|pointer| pointer.strip_prefix("/contracts/")) else {
        return fault;
    };
    let (position, field) = place.split_once('/').unwrap_or((place, ""));
    let Ok(position) = position.parse::<u64>() else { return fault };
    let column = Some(column_name(field)).filter(|name| !name.is_empty());
    let found = contracts.lines_in(position..position + 1, |line| {
        fault.line = Some(serde_json::from_str::<Entry>(line)?.0);
        Ok(())
    });
    if found.is_ok() {
        fault.pointer = Some(INFORCE.to_owned());
        fault.column = column;
    }
    if fault.detail.starts_with("unknown product") {
        let end = if fault.detail.ends_with('?') { "" } else { "." };
        fault.detail += &format!("{end} If it is a plan code, say what it means under `values` in a mapping");
    }
    fault
}
