//! Rows of cells, from text, a sheet or Parquet, and the search for the row at which a table starts.

use std::io::{self, Read};
use std::ops::{ControlFlow, Range};

use keelson_engine::{Fault, Warning};

use super::cell::{Cell, cell_at, filled};
use super::delimited::{self, Record};
use super::fixed_width::FixedWidth;
use super::parquet::Parquet;
use super::sheet::Sheets;
use super::text::Text;
use super::unpack::Content;
use crate::error::{Error, Result};

pub(super) const MOST_COLUMNS: usize = 4096;
pub(super) const MOST_ROW_BYTES: usize = 1 << 20;
/// Blank ones count, so that a file of nothing else is refused quickly too.
pub(super) const MOST_LINES: u64 = 25_000_000;
const MOST_TITLE_ROWS: usize = 100;
const DELIMITERS: [u8; 4] = *b",;\t|";

/// Takes a row's line and its cells.
pub(super) type Visit<'a> = &'a mut dyn FnMut(u64, &[Cell]) -> Result<ControlFlow<()>>;
/// How much a row looks like the table's first; 0 for not at all.
pub(super) type Likeness<'a> = &'a dyn Fn(&[Cell]) -> usize;

pub(super) enum Layout {
    Delimited(Text, u8),
    FixedWidth(FixedWidth),
    Sheet(Box<Sheets>, String),
    Parquet(Parquet),
}

/// What a file's sender has said of where its table is.
#[derive(Default)]
pub(super) struct Hints<'a> {
    pub(super) sheet: Option<&'a str>,
    /// A sheet that is read as another table.
    pub(super) other_sheet: Option<&'a str>,
    pub(super) delimiter: Option<u8>,
}

pub(super) struct Table {
    pub(super) layout: Layout,
    pub(super) start: Start,
    /// The other sheets that hold rows as wide as its own.
    unread_sheets: Vec<String>,
}

/// The row that looks most like the table's first.
#[derive(Default)]
pub(super) struct Start {
    pub(super) line: u64,
    pub(super) cells: Vec<String>,
    pub(super) likeness: usize,
    /// The rows above it that are not blank.
    pub(super) title_rows: usize,
    /// The most cells in any row seen that has a figure.
    widest_data: usize,
}

impl Table {
    pub(super) fn find(content: Content, likeness: Likeness, enough: usize) -> Result<Self> {
        Self::find_with(content, &Hints::default(), likeness, enough)
    }

    /// Tries each delimiter, or each sheet. Two sheets that both reach `enough` are an ambiguity.
    pub(super) fn find_with(
        content: Content,
        hints: &Hints,
        likeness: Likeness,
        enough: usize,
    ) -> Result<Self> {
        match content {
            Content::Zip(_) => Self::find_with(content.unwrapped()?, hints, likeness, enough),
            Content::Text(text) => Self::in_text(text, hints.delimiter, likeness),
            Content::Workbook(file, kind) => {
                Self::in_workbook(Box::new(Sheets::open(file, kind)?), hints, likeness, enough)
            }
            Content::Parquet(file, limit) => {
                let parquet = Parquet::open(file, limit)?;
                let (start, read) = Start::find(|visit| parquet.rows(visit), likeness);
                read.map(|()| Self::new(Layout::Parquet(parquet), start))
            }
        }
    }

    fn new(layout: Layout, start: Start) -> Self {
        Self { layout, start, unread_sheets: Vec::new() }
    }

    fn in_text(text: Text, delimiter: Option<u8>, likeness: Likeness) -> Result<Self> {
        let delimiters = delimiter.as_ref().map_or(&DELIMITERS[..], std::slice::from_ref);
        let mut best = (Start::default(), delimiters[0]);
        for delimiter in delimiters {
            let (start, read) = Start::find(|visit| delimited_rows(&text, *delimiter, visit), likeness);
            // A fault that matters is met again when the rows are read with the right delimiter.
            if best.0.likeness == 0 && start.likeness == 0 && Some(delimiter) == delimiters.last() {
                read?;
            }
            if start.likeness > best.0.likeness {
                best = (start, *delimiter);
            }
        }
        let (start, delimiter) = best;
        Ok(Self::new(Layout::Delimited(text, delimiter), start))
    }

    fn in_workbook(
        mut sheets: Box<Sheets>,
        hints: &Hints,
        likeness: Likeness,
        enough: usize,
    ) -> Result<Self> {
        let mut found = Vec::new();
        for name in sheets.names(hints.sheet)? {
            if !hints.other_sheet.is_some_and(|other| other.eq_ignore_ascii_case(&name)) {
                let (start, read) = Start::find(|visit| sheets.rows(&name, visit), likeness);
                read?;
                found.push((start, name));
            }
        }
        found.sort_by_key(|(start, _)| std::cmp::Reverse(start.likeness));
        if let [(_, first), (start, second), ..] = &found[..]
            && start.likeness >= enough
        {
            return Err(Error::refused(format!(
                "the sheets `{first}` and `{second}` both hold such a table; send one, or for an in-force give `sheet`"
            )));
        }
        let mut found = found.into_iter();
        let (start, name) = found.next().ok_or(Error::refused("the workbook has no sheet"))?;
        let least_width = (start.cells.iter().filter(|cell| !cell.is_empty()).count() / 2).max(2);
        let unread_sheets =
            found.filter(|(other, _)| other.widest_data >= least_width).map(|(_, name)| name).collect();
        Ok(Self { layout: Layout::Sheet(sheets, name), start, unread_sheets })
    }

    /// Text whose columns have these `names` and `spans`. With `has_header`, its first line that is no title is skipped.
    pub(super) fn of_fixed_width(
        text: Text,
        names: Vec<String>,
        spans: Vec<Range<usize>>,
        has_header: bool,
    ) -> Result<Self> {
        let mut rows = FixedWidth::new(text, spans);
        let mut start = Start::default();
        if has_header {
            let likeness = |cells: &[Cell]| {
                1 + cells
                    .iter()
                    .zip(&names)
                    .filter(|(cell, name)| cell.text().eq_ignore_ascii_case(name))
                    .count()
            };
            let (found, read) = Start::find(|visit| rows.rows(u64::MAX, visit), &likeness);
            read?;
            start = found;
        }
        Ok(Self::new(Layout::FixedWidth(rows), Start { cells: names, ..start }))
    }

    /// A sheet does not keep the blank cells at a row's end.
    pub(super) fn is_sheet(&self) -> bool {
        matches!(self.layout, Layout::Sheet(..))
    }

    /// What a person who looks at the workbook might not expect. `what` names the file, as in "the in-force".
    pub(super) fn warnings(&self, what: &str) -> Vec<Warning> {
        let Layout::Sheet(sheets, name) = &self.layout else { return Vec::new() };
        let hidden = sheets.hidden_rows(name);
        let hidden = (hidden > 0).then(|| {
            let detail = format!("The sheet `{name}` of {what} has hidden or filtered rows: {hidden}. They are read like the rest.");
            Warning::new("hidden_rows", detail)
        });
        let unread = self.unread_sheets.iter().map(|other| {
            let detail = format!(
                "The sheet `{other}` of {what} holds rows that were not read. Only the sheet `{name}` was."
            );
            Warning::new("sheet_not_read", detail)
        });
        hidden.into_iter().chain(unread).collect()
    }

    /// Visits the rows from line `from` on that are not blank.
    pub(super) fn rows(
        &mut self,
        from: u64,
        mut visit: impl FnMut(u64, &[Cell]) -> Result<()>,
    ) -> Result<()> {
        let visit: Visit = &mut |line, cells| {
            if line < from { Ok(()) } else { visit(line, cells) }.map(ControlFlow::Continue)
        };
        match &mut self.layout {
            Layout::Delimited(text, delimiter) => delimited_rows(text, *delimiter, visit),
            Layout::FixedWidth(text) => text.rows(self.start.line, visit),
            Layout::Sheet(sheets, name) => sheets.rows(name, visit),
            Layout::Parquet(parquet) => parquet.rows(visit),
        }
    }

    /// The same, for a table of which many cells are never read.
    pub(super) fn wide_rows(
        &mut self,
        from: u64,
        mut visit: impl FnMut(u64, Row) -> Result<()>,
    ) -> Result<()> {
        let Layout::Delimited(text, delimiter) = &self.layout else {
            return self.rows(from, |line, cells| visit(line, Row::Cells(cells)));
        };
        delimited::records(text, *delimiter, |line, record| {
            if line < from { Ok(()) } else { visit(line, Row::Record(record)) }.map(ControlFlow::Continue)
        })
    }
}

/// A row whose cells are made only as they are asked for.
#[derive(Clone, Copy)]
pub(super) enum Row<'a> {
    Record(&'a Record<'a>),
    Cells(&'a [Cell<'a>]),
}

impl<'a> Row<'a> {
    pub(super) fn cell(self, column: usize) -> Cell<'a> {
        match self {
            Self::Record(record) => record.cell(column),
            Self::Cells(cells) => cell_at(cells, column).clone(),
        }
    }

    pub(super) fn small_number(self, column: usize) -> Option<f64> {
        match self {
            Self::Record(record) => record.small_number(column),
            Self::Cells(cells) => cell_at(cells, column).small_number(),
        }
    }

    /// The number of its cells, without the blank ones at its end.
    pub(super) fn width(self) -> usize {
        match self {
            Self::Record(record) => record.width(),
            Self::Cells(cells) => filled(cells).len(),
        }
    }
}

impl Start {
    fn find(rows: impl FnOnce(Visit) -> Result<()>, likeness: Likeness) -> (Self, Result<()>) {
        let (mut best, mut title_rows) = (Self::default(), 0);
        let read = rows(&mut |line, cells| {
            let likeness = likeness(cells);
            if likeness > best.likeness {
                let cells = filled(cells).iter().map(|cell| cell.text().into_owned()).collect();
                best = Self { line, cells, likeness, title_rows, ..best };
            }
            if cells.iter().any(|cell| cell.small_number().is_some()) {
                best.widest_data = best.widest_data.max(cells.iter().filter(|cell| !cell.is_blank()).count());
            }
            title_rows += 1;
            Ok(if title_rows > MOST_TITLE_ROWS { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        });
        (best, read)
    }
}

/// Fails once a reader has gone far past the end of the last record, so that no record fills the memory.
pub(super) struct Leash<'a, R> {
    pub(super) reader: R,
    /// The bytes read since the last record; its owner sets it back to 0.
    pub(super) taken: &'a std::cell::Cell<usize>,
}

impl<R: Read> Read for Leash<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.reader.read(buffer)?;
        self.taken.set(self.taken.get() + read);
        if self.taken.get() > MOST_ROW_BYTES { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(read) }
    }
}

pub(super) fn check_size(line: u64, columns: usize) -> Result<()> {
    if line > MOST_LINES {
        return Err(Error::refused(format!("the file has more than the limit of {MOST_LINES} lines")));
    }
    if columns > MOST_COLUMNS {
        return Err(Fault::on_line(line, format!("has more than the limit of {MOST_COLUMNS} columns")).into());
    }
    Ok(())
}

fn delimited_rows(text: &Text, delimiter: u8, visit: Visit) -> Result<()> {
    delimited::records(text, delimiter, |line, record| visit(line, &record.cells()))
}
