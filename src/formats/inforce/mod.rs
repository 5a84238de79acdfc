//! An in-force extract, as admin systems and spreadsheets write it.
//!
//! The file is read twice: once to settle how it writes dates and numbers, and once for its contracts.

mod columns;
mod date;
mod habits;
mod json;
mod number;
mod options;
mod records;
mod report;
mod row;
mod set_aside;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs::File;

use keelson_engine::{Contract, Fault, Faults};

pub(crate) use columns::column_name;
pub(crate) use options::InforceOptions;
pub(crate) use report::{InforceReport, account_value};
pub(crate) use set_aside::SetAsideRow;

use self::habits::Evidence;
use self::options::OnError;
use self::records::Records;
use super::pages::{Lines, Pages};
use super::unpack::{self, ByteLimit};
use crate::error::{Error, Result};

pub(crate) struct Inforce {
    /// Each line is a contract's line in the file and the contract, as a JSON pair.
    pub(crate) contracts: Pages,
    pub(crate) set_aside: Pages,
    pub(crate) report: InforceReport,
}

pub(crate) fn read(file: File, options: &InforceOptions, limit: ByteLimit) -> Result<Inforce> {
    let mut records = Records::open(unpack::open(file, limit)?, options)?;
    let (mut evidence, mut rows) = (Evidence::default(), 0);
    records.each(|columns, record| {
        rows += 1;
        if rows > Contract::MOST_IN_A_JOB {
            return Err(Error::refused(format!("the file has more than the limit of {} rows", rows - 1)));
        }
        evidence.see(columns, record);
        Ok(())
    })?;
    if rows == 0 {
        return Err(Error::refused("the file has no contracts"));
    }
    let mut report = InforceReport::new(&records);
    let habits = evidence.settle(options, &mut report)?;

    let (mut contracts, mut set_aside, mut faults) = (Lines::default(), Lines::default(), Faults::default());
    let mut lines_by_id: HashMap<(Box<str>, _), u64> = HashMap::with_capacity(rows);
    records.each(|columns, record| {
        let (contract, mut own) = row::read(columns, record, &habits);
        // A bad row claims its id too, or a later twin would be valued as if it were the only one.
        // An id may come once for each date. The job's survey refuses that, unless it is an attribution.
        match lines_by_id.entry((contract.id.as_str().into(), contract.snapshot_date)) {
            Entry::Occupied(first) if !contract.id.is_empty() => {
                let fault = Fault::on_line(record.line, format!("is also the id on line {}", first.get()));
                own.push(fault.in_column(columns.header_of("/id")).with_value(&contract.id));
            }
            entry => _ = entry.or_insert(record.line),
        }
        if own.is_empty() {
            report.add(&contract)?;
            return Ok(contracts.push_json(&(record.line, &contract))?);
        }
        report.set_aside(&contract);
        if options.on_error == Some(OnError::Skip) {
            set_aside.push_json(&SetAsideRow::of(columns, record, &own))?;
        }
        own.into_iter().for_each(|fault| faults.push(fault));
        Ok(())
    })?;

    let mut refusal = report.close(options);
    if options.on_error != Some(OnError::Skip) || report.contracts == 0 {
        refusal.absorb(faults, |fault| fault);
    }
    Ok(refusal.or(Inforce { contracts: contracts.finish()?, set_aside: set_aside.finish()?, report })?)
}
