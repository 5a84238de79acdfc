//! The rows of an xlsx workbook, streamed.

use std::fs::File;
use std::io::{BufReader, Seek};

use calamine::{DataRef, Reader, SheetType, Xlsx};
use chrono::NaiveDate;
use keelson_engine::Fault;

use super::cell::{Cell, filled};
use super::table::{Visit, check_size};
use super::unpack::damaged;
use crate::error::{Error, Result};

pub(super) struct Sheets(Xlsx<BufReader<File>>);

impl Sheets {
    pub(super) fn open(mut file: File) -> Result<Self> {
        file.rewind()?;
        Ok(Self(Xlsx::new(BufReader::new(file)).map_err(damaged)?))
    }

    /// Whether its serial dates count from 1904.
    pub(super) fn counts_from_1904(&self) -> bool {
        self.0.has_1904_epoch()
    }

    /// The names of all the sheets, or of the one `chosen`.
    pub(super) fn names(&self, chosen: Option<&str>) -> Result<Vec<String>> {
        let sheets = self.0.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let names: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
        let Some(chosen) = chosen else { return Ok(names) };
        let found =
            names.iter().find(|name| name.eq_ignore_ascii_case(chosen)).map(|name| vec![name.clone()]);
        found.ok_or_else(|| {
            Error::refused(format!("there is no sheet `{chosen}`; the workbook has {}", names.join(", ")))
        })
    }

    pub(super) fn rows(&mut self, name: &str, visit: Visit) -> Result<()> {
        let mut reader = self.0.worksheet_cells_reader(name).map_err(damaged)?;
        let paddings: Vec<usize> = (reader.styles().iter())
            .map(|style| style.number_format.as_ref().map_or("", |format| &format.format_code))
            .map(
                |code| {
                    if code.len() <= 30 && code.bytes().all(|digit| digit == b'0') { code.len() } else { 0 }
                },
            )
            .collect();
        let (mut line, mut cells) = (0, Vec::new());
        loop {
            let next = reader.next_cell_with_style_id().map_err(damaged)?;
            let next_line = next.as_ref().map(|(cell, _)| u64::from(cell.get_position().0) + 1);
            if next_line != Some(line) {
                if !filled(&cells).is_empty() && visit(line, &cells)?.is_break() {
                    return Ok(());
                }
                cells.clear();
            }
            let Some(((cell, style), next_line)) = next.zip(next_line) else { return Ok(()) };
            line = next_line;
            let (column, cell) = (
                cell.get_position().1 as usize,
                read(cell.get_value(), paddings.get(style).copied().unwrap_or(0)),
            );
            if !cell.is_blank() {
                check_size(line, column + 1)?;
                cells.resize(cells.len().max(column + 1), Cell::BLANK);
                if !std::mem::replace(&mut cells[column], cell).is_blank() {
                    return Err(Fault::on_line(
                        line,
                        "the sheet gives this row twice; the workbook is damaged",
                    )
                    .into());
                }
            }
        }
    }
}

/// `padding` is the width of a format such as `000000`, which is how a sheet shows an id's leading zeros.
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
                Some(moment).filter(|moment| (1.0..1e6).contains(&moment.as_f64())).and_then(|moment| {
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
