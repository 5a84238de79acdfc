//! The rows of a workbook. Those of xlsx and xlsb are streamed; xls and ods are held whole.

mod ods;
mod parts;
mod xlsx;

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{BufReader, Seek};

use calamine::{Data, DataRef, Ods, Range, Reader, SheetType, Xls, XlsError, XlsOptions, Xlsb, Xlsx};
use chrono::NaiveDate;
use keelson_engine::Fault;

use super::cell::{Cell, filled};
use super::table::{Visit, check_size};
use super::unpack::{ByteLimit, WorkbookKind, damaged, guarded};
use crate::error::{Error, Result};

/// In a workbook that is held whole. It is also the most formulas with no saved value in any other.
const MOST_CELLS: usize = 5_000_000;
const MOST_XLS_BYTES: ByteLimit = ByteLimit(64 << 20);

/// A cell's row and column, from 0.
type Position = (u32, u32);

pub(super) struct Sheets {
    book: Book,
    names: Vec<String>,
    /// Whether its serial dates count from 1904.
    pub(super) counts_from_1904: bool,
    marks: HashMap<String, Marks>,
    pub(super) kind: WorkbookKind,
}

enum Book {
    Xlsx(Xlsx<BufReader<File>>),
    Xlsb(Xlsb<BufReader<File>>),
    Whole(HashMap<String, Range<Data>>),
}

/// What calamine does not tell of a sheet.
#[derive(Default)]
struct Marks {
    hidden_rows: u64,
    unsaved_formulas: HashSet<Position>,
}

impl Sheets {
    pub(super) fn open(file: File, kind: WorkbookKind) -> Result<Self> {
        let reader = || -> Result<_> {
            (&file).rewind()?;
            Ok(BufReader::new(file.try_clone()?))
        };
        guarded(|| match kind {
            WorkbookKind::Xlsx => {
                let marks = xlsx::marks(reader()?)?;
                let book = Xlsx::new(reader()?).map_err(damaged)?;
                let (names, counts_from_1904) = (worksheets(&book), book.has_1904_epoch());
                Ok(Self { book: Book::Xlsx(book), names, counts_from_1904, marks, kind })
            }
            WorkbookKind::Xlsb => {
                let book = Xlsb::new(reader()?).map_err(damaged)?;
                let (names, counts_from_1904) = (worksheets(&book), book.has_1904_epoch());
                Ok(Self { book: Book::Xlsb(book), names, counts_from_1904, marks: HashMap::new(), kind })
            }
            WorkbookKind::Xls => {
                MOST_XLS_BYTES.check(file.metadata()?.len())?;
                let mut options = XlsOptions::default();
                options.max_cells = MOST_CELLS;
                let book = Xls::new_with_options(reader()?, options).map_err(xls_refusal)?;
                Ok(Self {
                    counts_from_1904: book.has_1904_epoch(),
                    ..Self::whole(book, HashMap::new(), kind)?
                })
            }
            WorkbookKind::Ods => {
                let marks = ods::marks(reader()?)?;
                Self::whole(Ods::new(reader()?).map_err(damaged)?, marks, kind)
            }
        })
    }

    fn whole<R>(mut book: R, mut marks: HashMap<String, Marks>, kind: WorkbookKind) -> Result<Self>
    where
        R: Reader<BufReader<File>, Error: std::fmt::Display>,
    {
        let names = worksheets(&book);
        let mut sheets = HashMap::new();
        for name in &names {
            let values = book.worksheet_range(name).map_err(damaged)?;
            let formulas = book.worksheet_formula(name).map_err(damaged)?;
            marks.entry(name.clone()).or_default().unsaved_formulas =
                unsaved_formulas(&values, &formulas, kind);
            sheets.insert(name.clone(), values);
        }
        Ok(Self { book: Book::Whole(sheets), names, counts_from_1904: false, marks, kind })
    }

    /// The names of all the sheets, or of the one `chosen`.
    pub(super) fn names(&self, chosen: Option<&str>) -> Result<Vec<String>> {
        let Some(chosen) = chosen else { return Ok(self.names.clone()) };
        let found = self.names.iter().find(|name| name.eq_ignore_ascii_case(chosen));
        found.map(|name| vec![name.clone()]).ok_or_else(|| {
            Error::refused(format!(
                "there is no sheet `{chosen}`; the workbook has {}",
                self.names.join(", ")
            ))
        })
    }

    pub(super) fn hidden_rows(&self, name: &str) -> u64 {
        self.marks.get(name).map_or(0, |marks| marks.hidden_rows)
    }

    pub(super) fn rows(&mut self, name: &str, visit: Visit) -> Result<()> {
        let unsaved =
            self.marks.get(name).map(|marks| &marks.unsaved_formulas).filter(|cells| !cells.is_empty());
        match &mut self.book {
            Book::Xlsx(book) => {
                let mut reader = guarded(|| book.worksheet_cells_reader(name).map_err(damaged))?;
                let paddings: Vec<usize> = reader.styles().iter().map(padding).collect();
                let next = || {
                    let cell = guarded(|| reader.next_cell_with_style_id().map_err(damaged))?;
                    let padding = |style: usize| paddings.get(style).copied().unwrap_or(0);
                    Ok(cell
                        .map(|(cell, style)| (cell.get_position(), read(cell.get_value(), padding(style)))))
                };
                gather_rows(next, unsaved, visit)
            }
            Book::Xlsb(book) => {
                let mut reader = guarded(|| book.worksheet_cells_reader(name).map_err(damaged))?;
                let next = || {
                    let cell = guarded(|| reader.next_cell().map_err(damaged))?;
                    Ok(cell.map(|cell| (cell.get_position(), read(cell.get_value(), 0))))
                };
                gather_rows(next, unsaved, visit)
            }
            Book::Whole(sheets) => {
                let mut cells =
                    positioned(&sheets[name]).map(|(position, value)| (position, read(&borrowed(value), 0)));
                gather_rows(|| Ok(cells.next()), unsaved, visit)
            }
        }
    }
}

impl WorkbookKind {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Xlsx => "xlsx",
            Self::Xlsb => "xlsb",
            Self::Xls => "xls",
            Self::Ods => "ods",
        }
    }
}

fn worksheets(book: &impl Reader<BufReader<File>>) -> Vec<String> {
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    sheets.map(|sheet| sheet.name.clone()).collect()
}

fn too_many_cells() -> Error {
    Error::TooLarge(format!(
        "the workbook has more than the limit of {MOST_CELLS} cells; save it as xlsx or CSV"
    ))
}

fn xls_refusal(error: XlsError) -> Error {
    match error {
        XlsError::CellLimitExceeded { .. } => too_many_cells(),
        // An xlsx with a password is kept in the same kind of container as an xls.
        XlsError::Password | XlsError::Cfb(_) => Error::refused(format!(
            "the workbook has a password, or is damaged; save it again with none: {error}"
        )),
        other => damaged(other),
    }
}

fn positioned<T: calamine::CellType>(range: &Range<T>) -> impl Iterator<Item = (Position, &T)> {
    let (first_row, first_column) = range.start().unwrap_or_default();
    range
        .cells()
        .map(move |(row, column, value)| ((first_row + row as u32, first_column + column as u32), value))
}

/// An xls must give every formula a value, so a program that works none out gives them all 0 or empty text.
fn unsaved_formulas(values: &Range<Data>, formulas: &Range<String>, kind: WorkbookKind) -> HashSet<Position> {
    let positions =
        || positioned(formulas).filter(|(_, formula)| !formula.is_empty()).map(|(position, _)| position);
    let value = |position| values.get_value(position).unwrap_or(&Data::Empty);
    let is_stand_in = |position| match read(&borrowed(value(position)), 0) {
        Cell::Number(number) => number == 0.0,
        cell => cell.is_blank(),
    };
    let are_stand_ins = kind == WorkbookKind::Xls && positions().all(is_stand_in);
    positions().filter(|position| are_stand_ins || *value(*position) == Data::Empty).collect()
}

/// Joins cells, which come in order, into rows.
fn gather_rows<'a>(
    mut next: impl FnMut() -> Result<Option<(Position, Cell<'a>)>>,
    unsaved: Option<&HashSet<Position>>,
    visit: Visit,
) -> Result<()> {
    let mut line = 0;
    let mut cells = Vec::new();
    loop {
        let next = next()?;
        let next_line = next.as_ref().map(|((row, _), _)| u64::from(*row) + 1);
        if next_line != Some(line) {
            if !filled(&cells).is_empty() && visit(line, &cells)?.is_break() {
                return Ok(());
            }
            cells.clear();
        }
        let Some(((position, cell), next_line)) = next.zip(next_line) else { return Ok(()) };
        line = next_line;
        let cell =
            if unsaved.is_some_and(|unsaved| unsaved.contains(&position)) { Cell::Unsaved } else { cell };
        if !cell.is_blank() {
            let column = position.1 as usize;
            check_size(line, column + 1)?;
            cells.resize(cells.len().max(column + 1), Cell::BLANK);
            if !std::mem::replace(&mut cells[column], cell).is_blank() {
                return Err(
                    Fault::on_line(line, "the sheet gives this row twice; the workbook is damaged").into()
                );
            }
        }
    }
}

/// The width of a format such as `000000`, which is how a sheet shows an id's leading zeros.
fn padding(style: &calamine::Style) -> usize {
    let code = style.number_format.as_ref().map_or("", |format| &format.format_code);
    if code.len() <= 30 && code.bytes().all(|digit| digit == b'0') { code.len() } else { 0 }
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => DataRef::SharedString(text),
        Data::Bool(flag) => DataRef::Bool(*flag),
        Data::DateTime(moment) => DataRef::DateTime(*moment),
        Data::Error(error) => DataRef::Error(error.clone()),
        Data::Empty => DataRef::Empty,
    }
}

fn read<'a>(value: &DataRef<'a>, padding: usize) -> Cell<'a> {
    match value {
        DataRef::Int(number) => read(&DataRef::Float(*number as f64), padding),
        DataRef::Float(number) if padding > 1 && number.fract() == 0.0 && (0.0..1e15).contains(number) => {
            Cell::Text(format!("{number:0padding$}").into())
        }
        DataRef::Float(number) => Cell::Number(*number),
        DataRef::SharedString(text) => Cell::of(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => Cell::owned(text),
        DataRef::DateTime(moment) => {
            let date =
                Some(moment).filter(|moment| (1.0..3e6).contains(&moment.as_f64())).and_then(|moment| {
                    let (year, month, day, ..) = moment.to_ymd_hms_milli();
                    NaiveDate::from_ymd_opt(year.into(), month.into(), day.into())
                });
            date.map_or_else(|| Cell::Other(moment.as_f64().to_string()), Cell::Date)
        }
        DataRef::Bool(flag) => Cell::Other(flag.to_string()),
        DataRef::Error(error) => Cell::Other(error.to_string()),
        DataRef::Empty => Cell::BLANK,
    }
}
