//! An in-force extract, as admin systems and spreadsheets write it.
//!
//! A table is read more than once, so that none is held in memory: to settle how it writes dates and numbers, to
//! check any trailer, to gather any fund rows, and for its contracts.

mod codes;
mod columns;
mod date;
mod date_format;
mod field;
mod header;
mod holdings;
mod instructions;
mod json;
mod locale;
mod mapping;
mod number;
mod options;
mod outline;
mod records;
mod report;
mod row;
mod rule;
mod set_aside;
mod sorting;
mod status;
mod tables;
mod trailer;

use std::collections::HashMap;
use std::fs::File;

use keelson_engine::{Correction, Faults};

pub(crate) use field::column_name;
pub(crate) use mapping::Mapping;
pub(crate) use options::{InforceOptions, MappingVersion, Reading};
pub(crate) use report::InforceReport;
pub(crate) use set_aside::SetAsideRow;

use self::holdings::Holdings;
use self::instructions::Instructions;
use self::locale::{Evidence, Locale};
use self::outline::Outline;
use self::records::{Records, Source};
use self::sorting::Sorting;
use self::tables::{Tables, in_table};
use super::pages::{Lines, Pages};
use super::unpack::{self, ByteLimit};
use crate::error::{Error, Result};

const COLUMN_MAP: Correction = Correction::new(
    2,
    "column_map",
    "in `columns`, an exact header wins, and a header that is given twice fills both fields",
);
const DATE_PATTERN: Correction = Correction::new(
    2,
    "date_pattern",
    "under a `date_format` such as MMDDYY, digits are that pattern and never a count of days",
);

pub(crate) struct Inforce {
    /// Each line is a contract's line in the file and the contract, as a JSON pair.
    pub(crate) contracts: Pages,
    pub(crate) set_aside: Pages,
    pub(crate) report: InforceReport,
    /// Those that may have changed how this file is read.
    pub(crate) corrections: Vec<Correction>,
}

pub(crate) fn read(file: File, reading: &Reading, limit: ByteLimit) -> Result<Inforce> {
    let instructions = &Instructions::of(reading)?;
    let Tables { contracts: mut records, mut fund_rows } =
        Tables::open(unpack::open(file, limit)?, instructions)?;
    let mut report = InforceReport::new(&records, reading);

    let mut evidence = Evidence::default();
    let has_fund_rows = records.columns.has_fund_rows();
    let outline = Outline::of(&mut records, instructions, has_fund_rows, &mut evidence)?;
    let fund_outline = match &mut fund_rows {
        Some((theirs, name)) => Some(
            Outline::of(theirs, instructions, true, &mut evidence)
                .map_err(|error| error.map_faults(|fault| in_table(name, fault)))?,
        ),
        None => None,
    };
    let mut refusal = note_unread(&records, &outline, instructions, reading, &mut report);
    let locale = &evidence.settle(instructions, &mut report)?;

    let mut checks =
        TableChecks { instructions, reading, locale, report: &mut report, refusal: &mut refusal };
    let rows = checks.rows(&mut records, &outline, None)?;
    let holdings = match (&mut fund_rows, fund_outline) {
        (Some((theirs, name)), Some(outline)) => {
            let rows = checks.rows(theirs, &outline, Some(name))?;
            report.fund_rows = Some(rows as u64);
            Some(Holdings::gather(theirs, Some(name.clone()), rows, instructions, locale)?)
        }
        _ if has_fund_rows => {
            report.fund_rows = Some(rows as u64);
            Some(Holdings::gather(&mut records, None, rows, instructions, locale)?)
        }
        _ => None,
    };
    if rows == 0 {
        return Err(Error::refused("the file has no contracts"));
    }
    refusal.or(())?;

    let mut sorting = Sorting {
        instructions,
        locale,
        holdings,
        report,
        contracts: Lines::default(),
        set_aside: reading.skips_bad_rows().then(Lines::default),
        faults: Faults::default(),
        lines_by_id: HashMap::with_capacity(if has_fund_rows { 0 } else { rows }),
    };
    records.each(|columns, record| sorting.add(columns, record))?;
    if sorting.holdings.as_ref().is_some_and(Holdings::has_orphans) {
        match &mut fund_rows {
            Some((theirs, _)) => theirs
                .each(|columns, record| sorting.add_if_orphan(columns, record, Some(&records.columns)))?,
            None => records.each(|columns, record| sorting.add_if_orphan(columns, record, None))?,
        }
    }

    let Sorting { mut report, contracts, set_aside, faults, .. } = sorting;
    let mut refusal = report.close(reading, rows as u64);
    if set_aside.is_none() || report.contracts == 0 {
        refusal.absorb(faults, |fault| fault);
    }
    let corrections = [
        (COLUMN_MAP, records.columns.has_near_twins(&instructions.entries)),
        (DATE_PATTERN, instructions.date_format.style.rules_out_serials()),
    ];
    Ok(refusal.or(Inforce {
        contracts: contracts.finish()?,
        set_aside: set_aside.unwrap_or_default().finish()?,
        report,
        corrections: corrections
            .into_iter()
            .filter_map(|(correction, applies)| applies.then_some(correction))
            .collect(),
    })?)
}

/// Warns of what the contracts' table holds that is not read. Returns the doubts that its sender must answer.
fn note_unread(
    records: &Records,
    outline: &Outline,
    instructions: &Instructions,
    reading: &Reading,
    report: &mut InforceReport,
) -> Faults {
    if !instructions.ignores_other_columns {
        report.warnings.splice(0..0, outline.unread(records));
    }
    let mut faults = Faults::default();
    for (fault, warning) in outline.statuses.doubts(&records.columns) {
        if instructions.ignores_other_columns || reading.was_accepted {
            report.warnings.push(warning);
        } else {
            faults.push(fault);
        }
    }
    faults
}

/// Where the checks of a whole table report.
struct TableChecks<'a> {
    instructions: &'a Instructions,
    reading: &'a Reading,
    locale: &'a Locale,
    report: &'a mut InforceReport,
    refusal: &'a mut Faults,
}

impl TableChecks<'_> {
    /// Checks a table's trailers, and returns the number of its other rows. `name` is that of a table of fund rows.
    fn rows(&mut self, records: &mut Records, outline: &Outline, name: Option<&str>) -> Result<usize> {
        let what = if name.is_some() { "the fund rows" } else { "the in-force" };
        if let Source::Table(table) = &records.source {
            self.report.warnings.extend(table.warnings(what));
        }
        if outline.may_have_trailer {
            let trailers = trailer::check(records, self.locale, self.instructions.checks_trailer, what)?;
            self.report.warnings.extend(trailers.warning);
            // In a file that was accepted before, such a trailer was a bad row, and still is.
            if !self.reading.was_accepted {
                self.refusal.absorb(trailers.faults, |fault| match name {
                    Some(name) => in_table(name, fault),
                    None => fault,
                });
            }
        }
        Ok(outline.rows - records.trailers.len())
    }
}
