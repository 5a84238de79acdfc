//! The first pass over a table: how many rows it has, and what it shows of how to read them.

use keelson_engine::{Contract, Warning};

use super::field::advice;
use super::instructions::Instructions;
use super::locale::Evidence;
use super::records::{Records, Source};
use super::status::{Statuses, left_out_by};
use super::trailer;
use crate::error::{Error, Result};
use crate::formats::cell::cell_at;
use crate::formats::table::Layout;

pub(super) struct Outline {
    /// With any trailers.
    pub(super) rows: usize,
    pub(super) may_have_trailer: bool,
    pub(super) statuses: Statuses,
    /// The unknown columns that have no header and no cell.
    empty: Vec<usize>,
}

impl Outline {
    /// `has_fund_rows` allows the table more rows than a job has contracts.
    pub(super) fn of(
        records: &mut Records,
        instructions: &Instructions,
        has_fund_rows: bool,
        evidence: &mut Evidence,
    ) -> Result<Self> {
        let check_rows = |rows: u64| match has_fund_rows || rows <= Contract::MOST_IN_A_JOB as u64 {
            true => Ok(()),
            false => Err(too_many_contracts()),
        };
        if let Source::Table(table) = &records.source
            && let Layout::Parquet(parquet) = &table.layout
        {
            check_rows(parquet.count())?;
        }
        let columns = &records.columns;
        let empty =
            columns.unknown.iter().copied().filter(|column| columns.headers[*column].is_empty()).collect();
        let mut outline = Self { rows: 0, may_have_trailer: false, statuses: Statuses::of(columns), empty };
        let is_table = matches!(records.source, Source::Table(_));
        records.each(|columns, record| {
            outline.rows += 1;
            outline.empty.retain(|column| cell_at(record.cells, *column).is_blank());
            if is_table && trailer::look(columns, record).is_some() {
                outline.may_have_trailer = true;
            } else if !matches!(left_out_by(columns, instructions, record), Ok(Some(_))) {
                evidence.see(columns, record);
                outline.statuses.see(record);
            }
            check_rows(outline.rows as u64)
        })?;
        Ok(outline)
    }

    /// What the table holds that is not read.
    pub(super) fn unread(&self, records: &Records) -> Vec<Warning> {
        let columns = &records.columns;
        let unknown = columns.unknown.iter().filter(|column| !self.empty.contains(column));
        let mut details: Vec<_> = unknown
            .map(|column| match &*columns.headers[*column] {
                "" => format!("Column {} of the in-force has no header, and is not read.", column + 1),
                header => format!("The in-force's column `{header:.80}` is not read{}.", advice(header)),
            })
            .collect();
        if let Source::Table(table) = &records.source
            && let Layout::FixedWidth(rows) = &table.layout
            && let Some((line, character)) = rows.text_in_gap
        {
            details.push(format!("Line {line} of the in-force has text from character {character} that is in no column of `fixed_width`, and is not read."));
        }
        details.into_iter().map(|detail| Warning::new("unknown_column", detail)).collect()
    }
}

pub(super) fn too_many_contracts() -> Error {
    Error::refused(format!("the file has more than the limit of {} rows", Contract::MOST_IN_A_JOB))
}
