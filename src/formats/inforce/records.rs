//! The rows of an in-force in one form, whatever the file's.

use super::InforceOptions;
use super::columns::Columns;
use super::{json, row};
use crate::error::{Error, Result};
use crate::formats::cell::{Cell, cell_at, filled};
use crate::formats::table::{Layout, Table};
use crate::formats::text::Text;
use crate::formats::unpack::Content;

/// Fewer known columns than this is a title or a note, not a header.
const FEWEST_KNOWN: usize = 3;

pub(super) struct Record<'a> {
    pub(super) line: u64,
    /// In the order of the columns. The last may be missing.
    pub(super) cells: &'a [Cell<'a>],
    /// Why the row cannot be read at all.
    pub(super) flaw: Option<String>,
    /// What belongs to no column.
    pub(super) rest: String,
}

pub(super) enum Source {
    Table(Table),
    Json(Text, json::Form),
}

pub(super) struct Records {
    pub(super) source: Source,
    pub(super) columns: Columns,
    /// The columns that have no header and, so far, no cell.
    pub(super) empty: Vec<usize>,
}

impl Records {
    pub(super) fn open(content: Content, options: &InforceOptions) -> Result<Self> {
        let mut columns = Columns::new(options.columns.as_deref())?;
        let content = match content.unwrapped()? {
            Content::Text(text) => match json::Form::of(&text)? {
                Some(form) => {
                    return Ok(Self { source: Source::Json(text, form), columns, empty: Vec::new() });
                }
                None => Content::Text(text),
            },
            other => other,
        };
        let likeness =
            |cells: &[Cell]| cells.iter().filter(|cell| columns.field_of(&cell.text()).is_read()).count();
        let table = Table::find(content, options.sheet.as_deref(), &likeness, FEWEST_KNOWN)?;
        if table.start.likeness == 0 {
            return Err(Error::refused(
                "no header was found: one of the first 100 rows must name the columns id, product, sex, issue_date, birth_date or issue_age, premium and fund:NAME, or `columns` must map the file's own",
            ));
        }
        table.start.cells.iter().for_each(|header| columns.add(header));
        columns.check(table.start.line)?;
        let empty = (0..columns.all.len()).filter(|at| columns.all[*at].header.is_empty()).collect();
        Ok(Self { source: Source::Table(table), columns, empty })
    }

    /// JSON adds to the columns as it meets them, so they are all known only after one pass.
    pub(super) fn each(&mut self, mut visit: impl FnMut(&Columns, &Record) -> Result<()>) -> Result<()> {
        let table = match &mut self.source {
            Source::Json(text, form) => return json::each(text, *form, &mut self.columns, &mut visit),
            Source::Table(table) => table,
        };
        let (header, is_sheet) = (table.start.cells.clone(), matches!(table.layout, Layout::Sheet(..)));
        let header_line = table.start.line;
        table.rows(0, |line, cells| {
            if line <= header_line {
                // A sort can move the header down, and the rows above it are then no titles.
                let is_contract = line < header_line && row::is_contract(&self.columns, cells);
                let flaw = Some(format!("is a contract above the header, which is on line {header_line}"));
                let record = Record { line, cells, flaw, rest: String::new() };
                return if is_contract { visit(&self.columns, &record) } else { Ok(()) };
            }
            self.empty.retain(|at| cell_at(cells, *at).is_blank());
            // Files joined end to end repeat their header.
            if filled(cells).iter().map(Cell::text).eq(header.iter().map(String::as_str)) {
                return Ok(());
            }
            let beyond = filled(cells).get(header.len()..).unwrap_or_default();
            let counts = || format!("has {} cells, but the header has {}", cells.len(), header.len());
            let flaw = match (beyond.is_empty(), cells.len() < header.len() && !is_sheet) {
                (false, _) => Some(counts() + "; a cell that holds the delimiter needs quotes"),
                (_, true) => Some(counts() + "; it may be cut off"),
                _ => None,
            };
            let rest = beyond.iter().map(Cell::text).collect::<Vec<_>>().join(",");
            visit(&self.columns, &Record { line, cells, flaw, rest })
        })
    }
}
