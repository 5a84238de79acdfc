//! The records of CSV and its like. A field is looked at only when it is asked for.

use std::io::BufRead;
use std::ops::ControlFlow;

use csv_core::ReadRecordResult;
use keelson_engine::Fault;
use memchr::{memchr_iter, memchr2};

use super::cell::Cell;
use super::table::{MOST_ROW_BYTES, check_size};
use super::text::Text;
use crate::error::{Error, Result};

pub(super) struct Record<'a> {
    text: &'a str,
    /// Where each field ends in the text.
    ends: &'a [usize],
    /// The bytes from there to the next field.
    gap: usize,
}

impl<'a> Record<'a> {
    /// It is blank past the record's end.
    fn field(&self, column: usize) -> &'a str {
        let Some(end) = self.ends.get(column) else { return "" };
        let start = column.checked_sub(1).map_or(0, |before| self.ends[before] + self.gap);
        &self.text[start..*end]
    }

    fn fields(&self) -> impl Iterator<Item = &'a str> {
        (0..self.ends.len()).map(|column| self.field(column))
    }

    pub(super) fn cell(&self, column: usize) -> Cell<'a> {
        Cell::of(self.field(column))
    }

    pub(super) fn cells(&self) -> Vec<Cell<'a>> {
        self.fields().map(Cell::of).collect()
    }

    /// As [`Cell::small_number`], but quicker for one that is written plainly.
    pub(super) fn small_number(&self, column: usize) -> Option<f64> {
        let plain = self.field(column).parse().ok().filter(|number: &f64| number.is_finite());
        plain.or_else(|| self.cell(column).small_number())
    }

    /// The number of its cells, without the blank ones at its end.
    pub(super) fn width(&self) -> usize {
        (0..self.ends.len()).rfind(|column| !self.cell(*column).is_blank()).map_or(0, |last| last + 1)
    }
}

/// Visits each record that is not blank, with its line. `delimiter` is ASCII.
pub(super) fn records(
    text: &Text,
    delimiter: u8,
    mut visit: impl FnMut(u64, &Record) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let mut reader = text.reader()?;
    let mut quoted = Quoted::new(delimiter);
    let mut ends = Vec::new();
    let mut line = 1;
    let mut visit = |line: u64, record: &Record| {
        check_size(line, record.ends.len())?;
        if record.width() == 0 { Ok(ControlFlow::Continue(())) } else { visit(line, record) }
    };
    loop {
        let buffer = reader.fill_buf().map_err(Error::of_reader)?;
        if buffer.is_empty() {
            return Ok(());
        }
        // Most lines have no quote and lie whole in the buffer. Those are split where they lie.
        let plain_end = memchr2(b'\n', b'"', buffer).filter(|end| buffer[*end] == b'\n');
        let flow = if let Some(end) = plain_end {
            let flow = visit(line, &split(&buffer[..end], delimiter, &mut ends)?)?;
            reader.consume(end + 1);
            flow
        } else {
            let record = quoted.read(&mut reader, line)?;
            let breaks = memchr_iter(b'\n', record.text.as_bytes()).count() as u64;
            if breaks > 0 && swallows_rows(&record, delimiter) {
                return Err(Fault::on_line(line, "a quote opens here and swallows the rows below it").into());
            }
            let flow = visit(line, &record)?;
            line += breaks;
            flow
        };
        if flow.is_break() {
            return Ok(());
        }
        line += 1;
    }
}

fn split<'a>(line: &'a [u8], delimiter: u8, ends: &'a mut Vec<usize>) -> Result<Record<'a>> {
    if ends.len() <= line.len() {
        ends.resize(line.len() + 1, 0);
    }
    // Each byte's place is written, and kept only if it is a delimiter's, so there is no branch to foresee.
    let mut fields = 0;
    for (at, byte) in line.iter().enumerate() {
        ends[fields] = at;
        fields += usize::from(*byte == delimiter);
    }
    ends[fields] = line.len();
    Ok(Record { text: as_text(line)?, ends: &ends[..=fields], gap: 1 })
}

fn as_text(decoded: &[u8]) -> Result<&str> {
    Ok(std::str::from_utf8(decoded).map_err(anyhow::Error::from)?)
}

fn swallows_rows(record: &Record, delimiter: u8) -> bool {
    let is_row = |line: &str| line.matches(char::from(delimiter)).count() + 1 >= record.ends.len().max(2);
    record.fields().any(|field| field.lines().skip(1).any(is_row))
}

/// Reads one record by the whole rules of CSV.
struct Quoted {
    parser: csv_core::Reader,
    fields: Vec<u8>,
    ends: Vec<usize>,
}

impl Quoted {
    fn new(delimiter: u8) -> Self {
        let mut parser = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
        // Its first record is not the file's, so it must look for no byte-order mark there.
        parser.read_record(b"\n", &mut [0], &mut [0]);
        Self { parser, fields: vec![0; 1024], ends: vec![0; 64] }
    }

    fn read(&mut self, reader: &mut impl BufRead, line: u64) -> Result<Record<'_>> {
        let (mut taken, mut bytes, mut fields) = (0, 0, 0);
        loop {
            let input = reader.fill_buf().map_err(Error::of_reader)?;
            let (result, read, written, ended) =
                self.parser.read_record(input, &mut self.fields[bytes..], &mut self.ends[fields..]);
            reader.consume(read);
            taken += read;
            bytes += written;
            fields += ended;
            if taken > MOST_ROW_BYTES {
                let detail = "a row from here on is past the limit of 1 MiB; a quote may be left open";
                return Err(Fault::on_line(line, detail).into());
            }
            match result {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => self.fields.resize(2 * self.fields.len(), 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
                ReadRecordResult::Record | ReadRecordResult::End => {
                    let text = as_text(&self.fields[..bytes])?;
                    return Ok(Record { text, ends: &self.ends[..fields], gap: 0 });
                }
            }
        }
    }
}
