//! A result as an xlsx workbook. Text is written as text, so nothing in it is ever a formula.

use std::io::Write;

use indexmap::{IndexMap, IndexSet};
use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};
use serde_json::{Value, json};

use super::factors;
use super::pages::Pages;
use super::rows::{Field, fields};
use crate::error::{Error, Result};

/// What a sheet holds under its header.
const SHEET_ROWS: u64 = 1_048_575;
const LONGEST_CELL: usize = 32_767;

impl From<XlsxError> for Error {
    fn from(error: XlsxError) -> Self {
        Self::Other(error.into())
    }
}

/// `result` gives the first two sheets, and each set of rows fills more, under its name. The exhibits come last.
pub(crate) fn write(result: &Value, rows: [(&str, &Pages); 3], out: impl Write + Send) -> Result<()> {
    let mut workbook = Workbook::new();
    let sheet = add_sheet(&mut workbook, "Summary", &["item", "value"])?;
    let items = [&result["summary"], result].into_iter().filter_map(Value::as_object).flatten();
    for (row, (name, value)) in (1..).zip(items.filter(|(_, value)| !value.is_object() && !value.is_array()))
    {
        sheet.write_string(row, 0, name)?;
        match value {
            Value::String(text) => write_field(sheet, row, 1, &Field::Text(text.into()))?,
            Value::Null => {}
            other => write_field(sheet, row, 1, &Field::Plain(&other.to_string()))?,
        }
    }

    let sheet = add_sheet(&mut workbook, "Warnings", &["code", "detail", "count", "contracts"])?;
    sheet.set_column_width(1, 100)?;
    for (row, warning) in (1..).zip(result["warnings"].as_array().into_iter().flatten()) {
        write_row(sheet, row, &warning.to_string())?;
    }

    for (name, rows) in rows {
        add_rows(&mut workbook, &title(name), rows)?;
    }
    for (name, exhibit) in result["exhibits"].as_object().into_iter().flatten() {
        add_exhibit(&mut workbook, name, exhibit)?;
    }
    Ok(workbook.save_to_writer(out)?)
}

fn title(name: &str) -> String {
    name[..1].to_uppercase() + &name[1..].replace('_', " ")
}

/// A list is a table, with a column for each field that any of its rows has. Anything else is a list of its figures.
fn add_exhibit(workbook: &mut Workbook, name: &str, exhibit: &Value) -> Result<()> {
    let mut rows = Vec::new();
    match exhibit.as_array() {
        Some(list) => rows.extend(list.iter().map(cells)),
        None => rows.extend(
            cells(exhibit).into_iter().map(|(item, value)| cells(&json!({"item": item, "value": value}))),
        ),
    }
    if rows.is_empty() {
        return Ok(());
    }
    let columns: IndexSet<_> = rows.iter().flat_map(IndexMap::keys).collect();
    let columns = Vec::from_iter(columns);
    let sheet = add_sheet(workbook, &title(name), &columns)?;
    for (number, row) in (1..).zip(&rows) {
        let in_order: Vec<_> = columns.iter().map(|column| row.get(*column)).collect();
        write_row(sheet, number, &serde_json::to_string(&in_order)?)?;
    }
    Ok(())
}

/// Each number, text or flag within `value`, by its path.
fn cells(value: &Value) -> IndexMap<String, Value> {
    let parts: Vec<(String, &Value)> = match value {
        Value::Object(fields) => fields.iter().map(|(name, part)| (name.clone(), part)).collect(),
        Value::Array(items) => items.iter().enumerate().map(|(at, part)| (at.to_string(), part)).collect(),
        _ => return IndexMap::from([(String::new(), value.clone())]),
    };
    let within = |(name, part): (String, &Value)| {
        let path = move |rest: String| if rest.is_empty() { name.clone() } else { format!("{name}/{rest}") };
        cells(part).into_iter().map(move |(rest, cell)| (path(rest), cell))
    };
    parts.into_iter().flat_map(within).collect()
}

fn add_rows(workbook: &mut Workbook, title: &str, rows: &Pages) -> Result<()> {
    for first in (0..rows.len()).step_by(SHEET_ROWS as usize) {
        let mut header = factors::COLUMNS.map(String::from).to_vec();
        rows.lines_in(0..1, |line| {
            if line.starts_with('{') {
                header = fields(line)?.0.into_iter().map(String::from).collect();
            }
            Ok(())
        })?;
        let name = if first == 0 { title.to_owned() } else { format!("{title} {}", first / SHEET_ROWS + 1) };
        let (sheet, mut row) = (add_sheet(workbook, &name, &header)?, 0);
        rows.lines_in(first..first + SHEET_ROWS, |line| {
            row += 1;
            write_row(sheet, row, line)
        })?;
    }
    Ok(())
}

fn add_sheet<'a>(
    workbook: &'a mut Workbook,
    name: &str,
    header: &[impl AsRef<str>],
) -> Result<&'a mut Worksheet> {
    let sheet = workbook.add_worksheet_with_constant_memory()?.set_name(name)?.set_freeze_panes(1, 0)?;
    for (column, name) in (0..).zip(header) {
        sheet.set_column_width(column, 24)?.write_string_with_format(
            0,
            column,
            name.as_ref(),
            &Format::new().set_bold(),
        )?;
    }
    Ok(sheet)
}

fn write_row(sheet: &mut Worksheet, row: u32, json: &str) -> Result<()> {
    (0..).zip(fields(json)?.1).try_for_each(|(column, field)| write_field(sheet, row, column, &field))
}

fn write_field(sheet: &mut Worksheet, row: u32, column: u16, field: &Field) -> Result<()> {
    match field {
        Field::Blank => sheet,
        Field::Text(text) if text.len() > LONGEST_CELL => {
            sheet.write_string(row, column, "too long for a cell; see the CSV")?
        }
        Field::Text(text) => sheet.write_string(row, column, text.as_ref())?,
        Field::Plain(json) => match json.parse::<f64>() {
            Ok(number) => sheet.write_number(row, column, number)?,
            Err(_) => sheet.write_boolean(row, column, *json == "true")?,
        },
    };
    Ok(())
}
