//! The forms in which people and programs save a file.

use std::sync::Arc;

use parquet::data_type::{ByteArray, ByteArrayType, DoubleType};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use proptest::prelude::*;
use proptest::sample::select;
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Workbook};
use serde_json::Value;

use super::packing::{gzip, utf16, zip};

/// Each cell is text, a number or null.
pub(super) type Rows = Vec<Vec<Value>>;

#[derive(Clone, Copy, Debug)]
enum Encoding {
    Utf8,
    MarkedUtf8,
    MarkedUtf16Le,
    Utf16Be,
    Windows1252,
}

#[derive(Clone, Copy, Debug)]
enum Packing {
    None,
    Gzip,
    Zip,
}

#[derive(Clone, Debug)]
pub(super) struct TextForm {
    line_end: &'static str,
    ends_last_line: bool,
    encoding: Encoding,
    packing: Packing,
}

pub(super) fn text_form() -> impl Strategy<Value = TextForm> {
    use Encoding::{MarkedUtf8, MarkedUtf16Le, Utf8, Utf16Be, Windows1252};
    let encoding = select(&[Utf8, MarkedUtf8, MarkedUtf16Le, Utf16Be, Windows1252][..]);
    let packing = select(&[Packing::None, Packing::Gzip, Packing::Zip][..]);
    (select(&["\n", "\r\n", "\r"][..]), any::<bool>(), encoding, packing).prop_map(
        |(line_end, ends_last_line, encoding, packing)| TextForm {
            line_end,
            ends_last_line,
            encoding,
            packing,
        },
    )
}

impl TextForm {
    pub(super) fn encode(&self, text: &str) -> Vec<u8> {
        let text = if self.ends_last_line { text } else { text.trim_end_matches('\n') };
        let text = text.replace('\n', self.line_end);
        match self.encoding {
            Encoding::Utf8 => text.into_bytes(),
            Encoding::MarkedUtf8 => format!("\u{feff}{text}").into_bytes(),
            Encoding::MarkedUtf16Le => utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            Encoding::Utf16Be => utf16(&text, u16::to_be_bytes),
            Encoding::Windows1252 => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        }
    }

    pub(super) fn save(&self, text: &str) -> Vec<u8> {
        let bytes = self.encode(text);
        match self.packing {
            Packing::None => bytes,
            Packing::Gzip => gzip(bytes),
            Packing::Zip => zip(&[("night/export.txt", bytes)]),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct TableForm {
    pub(super) text: TextForm,
    delimiter: char,
    has_decimal_commas: bool,
    quotes_all: bool,
    has_title: bool,
    has_blank_rows: bool,
    /// For a workbook: the blank columns to the left of the table.
    sheet_margin: Option<u16>,
}

pub(super) fn table_form() -> impl Strategy<Value = TableForm> {
    let sheet_margin = prop::option::weighted(0.2, 0..3u16);
    (text_form(), select(&[',', ';', '\t', '|'][..]), any::<[bool; 4]>(), sheet_margin).prop_map(
        |(text, delimiter, [commas, quotes_all, has_title, has_blank_rows], sheet_margin)| TableForm {
            text,
            delimiter,
            has_decimal_commas: commas && delimiter != ',',
            quotes_all,
            has_title,
            has_blank_rows,
            sheet_margin,
        },
    )
}

impl TableForm {
    pub(super) fn save(&self, rows: &Rows) -> Vec<u8> {
        match self.sheet_margin {
            Some(margin) => workbook(&self.dressed(rows), margin),
            None => self.text.save(&self.delimited(rows)),
        }
    }

    pub(super) fn delimited(&self, rows: &Rows) -> String {
        let cell = |cell: &Value| {
            let text = match cell {
                Value::Number(number) if self.has_decimal_commas => number.to_string().replace('.', ","),
                other => plain(other),
            };
            match self.quotes_all || text.contains([self.delimiter, '"']) {
                true => format!("\"{}\"", text.replace('"', "\"\"")),
                false => text,
            }
        };
        lines(&self.dressed(rows), self.delimiter, cell)
    }

    fn dressed(&self, rows: &Rows) -> Rows {
        let title = self.has_title.then(|| vec!["Exported by Société Générique".into()]);
        let blank = self.has_blank_rows.then(|| vec![Value::Null; rows[0].len()]);
        title
            .into_iter()
            .chain(rows.iter().flat_map(|row| [row.clone()].into_iter().chain(blank.clone())))
            .collect()
    }
}

/// With no quotes.
pub(super) fn csv(rows: &Rows) -> String {
    lines(rows, ',', plain)
}

fn lines(rows: &Rows, delimiter: char, cell: impl Fn(&Value) -> String) -> String {
    rows.iter()
        .map(|row| row.iter().map(&cell).collect::<Vec<_>>().join(&delimiter.to_string()) + "\n")
        .collect()
}

pub(super) fn plain(cell: &Value) -> String {
    match cell {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        number => number.to_string(),
    }
}

pub(super) fn workbook(rows: &Rows, margin: u16) -> Vec<u8> {
    let mut workbook = Workbook::new();
    // With no clock in it, a seed gives the same bytes.
    let made = ExcelDateTime::from_ymd(2026, 12, 31).unwrap();
    workbook.set_properties(&DocProperties::new().set_creation_datetime(&made));
    let sheet = workbook.add_worksheet();
    for (row, cells) in (0..).zip(rows) {
        for (column, cell) in (margin..).zip(cells) {
            match cell.as_f64() {
                Some(number) => sheet.write_number(row, column, number).unwrap(),
                None => sheet.write_string(row, column, plain(cell)).unwrap(),
            };
        }
    }
    workbook.save_to_buffer().unwrap()
}

/// The first row names the columns. One that has any text is of text, and the rest are of numbers.
pub(super) fn parquet(rows: &Rows, rows_in_a_group: usize) -> Vec<u8> {
    let (names, rows) = rows.split_first().unwrap();
    let is_text = |column: usize| rows.iter().any(|row| row[column].is_string());
    let field = |(column, name): (usize, &Value)| match is_text(column) {
        true => format!("optional binary {} (UTF8);", plain(name)),
        false => format!("optional double {};", plain(name)),
    };
    let fields: String = names.iter().enumerate().map(field).collect();
    let schema = Arc::new(parse_message_type(&format!("message block {{ {fields} }}")).unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
    for rows in rows.chunks(rows_in_a_group) {
        let mut group = file.next_row_group().unwrap();
        for column in 0..names.len() {
            let cells = rows.iter().map(|row| &row[column]);
            let is_given: Vec<_> = cells.clone().map(|cell| i16::from(!cell.is_null())).collect();
            let mut writer = group.next_column().unwrap().unwrap();
            if is_text(column) {
                let texts: Vec<_> = cells.filter_map(Value::as_str).map(ByteArray::from).collect();
                writer.typed::<ByteArrayType>().write_batch(&texts, Some(&is_given), None).unwrap();
            } else {
                let numbers: Vec<_> = cells.filter_map(Value::as_f64).collect();
                writer.typed::<DoubleType>().write_batch(&numbers, Some(&is_given), None).unwrap();
            }
            writer.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}

pub(super) fn header(names: &str) -> Vec<Value> {
    names.split(',').map(Value::from).collect()
}
