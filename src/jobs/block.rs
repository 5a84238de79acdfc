//! A job's contracts, kept in pages whether they were written in the job or read from an in-force.

use std::ops::Range;

use keelson_engine::{Contract, Draft, Fault, Faults, Valuation, Warning};
use serde_json::json;

use super::tables::Tables;
use crate::error::{Error, Result};
use crate::formats::inforce::{account_value, column_name};
use crate::formats::pages::{Lines, Page, Pages};

/// The place in a job that names its in-force.
pub(super) const INFORCE: &str = "/inforce";

/// A contract's line in its in-force, or 0, and the contract.
type Entry = (u64, Contract);

/// An in-force that has been read.
pub(super) struct Extract {
    pub(super) contracts: Pages,
    pub(super) warnings: Vec<Warning>,
}

pub(super) fn contracts(pages: &Pages, wanted: Range<usize>) -> Result<Vec<Contract>> {
    let mut contracts = Vec::with_capacity(wanted.len());
    pages.lines_in(wanted.start as u64..wanted.end as u64, |line| {
        contracts.push(serde_json::from_str::<Entry>(line)?.1);
        Ok(())
    })?;
    Ok(contracts)
}

pub(super) fn find(pages: &Pages, id: &str) -> Result<Contract> {
    for page in pages.all() {
        if let Some(contract) = find_on(&page?, id)? {
            return Ok(contract);
        }
    }
    Err(missing(id))
}

pub(super) fn find_on(page: &Page, id: &str) -> Result<Option<Contract>> {
    // The id comes first, so only the right contract is parsed.
    let (start, text) = (format!("{{\"id\":{},", serde_json::to_string(id)?), page.text()?);
    let entry = text.lines().find(|entry| contract_json(entry).starts_with(&start));
    Ok(entry.map(serde_json::from_str::<Entry>).transpose()?.map(|(_, contract)| contract))
}

pub(super) fn missing(id: &str) -> Error {
    Error::NotFound(format!("the job has no contract `{id:.200}`"))
}

/// What stands for a contract's row under a method that gives none.
pub(super) fn as_row(entry: &str) -> Result<String> {
    let (_, contract): Entry = serde_json::from_str(entry)?;
    let row = json!({
        "id": contract.id, "product": contract.product, "sex": contract.sex, "issue_date": contract.issue_date,
        "premium": contract.count * contract.premium, "account_value": account_value(&contract),
    });
    Ok(row.to_string())
}

/// The JSON of an entry's contract.
pub(super) fn contract_json(entry: &str) -> &str {
    entry.split_once(',').and_then(|(_, rest)| rest.strip_suffix(']')).unwrap_or_default()
}

/// Checks the whole job. Returns it ready to value, with its contracts.
pub(super) fn survey(draft: Draft, tables: Tables, extract: Option<Extract>) -> Result<(Valuation, Pages)> {
    let mut survey = draft.survey(&tables.uploads);
    tables.warnings.into_iter().for_each(|warning| survey.warn(warning));
    let Some(Extract { contracts, warnings }) = extract else {
        let (valuation, written) = survey.finish()?;
        let mut lines = Lines::default();
        written.into_iter().try_for_each(|contract| lines.push_json(&(0, contract)))?;
        return Ok((valuation, lines.finish()?));
    };
    warnings.into_iter().for_each(|warning| survey.warn(warning));
    contracts.each_line(|line| {
        survey.add(&[serde_json::from_str::<Entry>(line)?.1]);
        Ok(())
    })?;
    match survey.finish() {
        Ok((valuation, _)) => Ok((valuation, contracts)),
        Err(faults) => {
            let mut placed = Faults::default();
            placed.absorb(faults, |fault| in_file(fault, &contracts));
            Err(placed.into())
        }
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
        (fault.pointer, fault.column) = (Some(INFORCE.to_owned()), column);
    }
    fault
}
