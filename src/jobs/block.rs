//! A job's contracts, kept in pages whether they were written in the job or read from an in-force.

use std::ops::Range;

use keelson_engine::Contract;
use serde_json::json;

use crate::error::{Error, Result};
use crate::formats::pages::{Page, Pages};

/// The place in a job that names its in-force.
pub(super) const INFORCE: &str = "/inforce";

/// A contract's line in its in-force, or 0, and the contract.
pub(super) type Entry = (u64, Contract);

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
        "premium": contract.count * contract.premium, "account_value": contract.account_value(),
    });
    Ok(row.to_string())
}

/// The JSON of an entry's contract.
pub(super) fn contract_json(entry: &str) -> &str {
    entry.split_once(',').and_then(|(_, rest)| rest.strip_suffix(']')).unwrap_or_default()
}
