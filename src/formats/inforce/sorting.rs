//! The last pass over an in-force. Each row becomes a contract, is left out, or is set aside.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use chrono::NaiveDate;
use keelson_engine::{Contract, Fault, Faults};

use super::columns::Columns;
use super::holdings::Holdings;
use super::instructions::Instructions;
use super::locale::Locale;
use super::outline::too_many_contracts;
use super::records::Record;
use super::report::Notice;
use super::row::Row;
use super::status::left_out_by;
use super::{InforceReport, SetAsideRow};
use crate::error::Result;
use crate::formats::pages::Lines;

pub(super) struct Sorting<'a> {
    pub(super) instructions: &'a Instructions,
    pub(super) locale: &'a Locale,
    pub(super) holdings: Option<Holdings<'a>>,
    pub(super) report: InforceReport,
    pub(super) contracts: Lines,
    /// `None` where a bad row refuses the file.
    pub(super) set_aside: Option<Lines>,
    pub(super) faults: Faults,
    pub(super) lines_by_id: HashMap<(Box<str>, Option<NaiveDate>), u32>,
}

impl Sorting<'_> {
    /// Takes a row of the contracts' table.
    pub(super) fn add(&mut self, columns: &Columns, record: &Record) -> Result<()> {
        if self.holdings.as_ref().is_some_and(|holdings| !holdings.is_lead(columns, record)) {
            return Ok(());
        }
        let mut row = Row::read(columns, &self.instructions.constants, record, self.locale);
        let status = left_out_by(columns, self.instructions, record)
            .map_err(|fault| row.faults.push(*fault))
            .ok()
            .flatten();
        let own_faults = row.faults.len();
        let mut notices =
            self.holdings.as_mut().map_or(Vec::new(), |holdings| holdings.join(&mut row, columns, record));
        // Fund rows that disagree may also disagree on the status.
        let is_in_doubt = row.faults.len() > own_faults && columns.has_fund_rows();
        if let Some(status) = status.filter(|_| !is_in_doubt) {
            self.report.leave_out(&row.contract, &status);
            return Ok(());
        }

        if row.contract.premium < 0.0 && row.contract.premium.is_finite() {
            row.contract.premium = 0.0;
            notices.push(Notice::NegativePremium);
        }
        row.check(columns, record);
        self.claim_id(&mut row, columns, record)?;
        let Row { contract, faults } = row;
        if !faults.is_empty() {
            let faults: Vec<_> = match contract.id.is_empty() {
                true => faults,
                false => faults.into_iter().map(|fault| fault.of_contract(&contract.id)).collect(),
            };
            self.report.set_aside(&contract.id, contract.account_value());
            return self.refuse(|faults| SetAsideRow::of(columns, record, faults), faults);
        }
        notices.into_iter().for_each(|notice| self.report.note(notice, &contract.id));
        self.report.add(&contract)?;
        Ok(self.contracts.push_json(&(record.line, &contract))?)
    }

    /// A bad row claims its id too, or a later twin would be valued as if it were the only one. An id may come once
    /// for each date. The job's survey refuses that, unless it is an attribution.
    fn claim_id(&mut self, row: &mut Row, columns: &Columns, record: &Record) -> Result<()> {
        let Contract { id, snapshot_date, .. } = &row.contract;
        match self.lines_by_id.entry((id.as_str().into(), *snapshot_date)) {
            Entry::Occupied(first) if !id.is_empty() => {
                let fault = Fault::on_line(record.line, format!("is also the id on line {}", first.get()));
                row.faults.push(fault.in_column(columns.header_of("/id")).with_value(id));
            }
            entry => _ = entry.or_insert(record.line as u32),
        }
        if self.lines_by_id.len() > Contract::MOST_IN_A_JOB { Err(too_many_contracts()) } else { Ok(()) }
    }

    /// Takes a fund row once every contract has been seen. `contract_columns` are given if it is of another table.
    pub(super) fn add_if_orphan(
        &mut self,
        columns: &Columns,
        record: &Record,
        contract_columns: Option<&Columns>,
    ) -> Result<()> {
        let Some((fault, value)) =
            self.holdings.as_mut().and_then(|holdings| holdings.orphan(columns, record))
        else {
            return Ok(());
        };
        self.report.set_aside(fault.value.as_deref().unwrap_or_default(), value);
        let row = |faults: &[Fault]| match contract_columns {
            Some(columns) => SetAsideRow::of_other_table(columns, record, faults),
            None => SetAsideRow::of(columns, record, faults),
        };
        self.refuse(row, vec![fault])
    }

    fn refuse(&mut self, row: impl FnOnce(&[Fault]) -> SetAsideRow, faults: Vec<Fault>) -> Result<()> {
        if let Some(set_aside) = &mut self.set_aside {
            set_aside.push_json(&row(&faults))?;
        }
        faults.into_iter().for_each(|fault| self.faults.push(fault));
        Ok(())
    }
}
