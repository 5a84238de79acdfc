//! The hidden rows of an ods workbook, and its size. A few bytes of it can repeat one cell a billion times.

use std::collections::HashMap;
use std::fs::File;
use std::io::BufReader;

use quick_xml::events::BytesStart;
use zip::ZipArchive;

use super::parts::{Tag, attribute, each_tag};
use super::{MOST_CELLS, Marks, too_many_cells};
use crate::error::Result;
use crate::formats::unpack::{ByteLimit, damaged};

const MOST_TEXT: ByteLimit = ByteLimit(512 << 20);

/// By the sheet's name. It fails if the workbook is too large to hold.
pub(super) fn marks(file: BufReader<File>) -> Result<HashMap<String, Marks>> {
    let mut scan = Scan::default();
    each_tag(&mut ZipArchive::new(file).map_err(damaged)?, "content.xml", |tag| scan.see(tag))?;
    Ok(scan.marks)
}

#[derive(Default)]
struct Scan {
    marks: HashMap<String, Marks>,
    sheet: String,
    /// Those of the sheets before this one.
    earlier_cells: u64,
    text_bytes: u64,
    /// The sheet so far, and the smallest box that holds its values.
    rows: u64,
    columns: u64,
    filled_rows: u64,
    filled_columns: u64,
    /// The times that the row and the cell in hand are repeated.
    row_repeats: u64,
    cell_repeats: u64,
    is_hidden: bool,
}

impl Scan {
    fn see(&mut self, tag: Tag) -> Result<()> {
        match tag {
            Tag::Start("table", sheet) => {
                *self = Self {
                    marks: std::mem::take(&mut self.marks),
                    sheet: attribute(sheet, "name").unwrap_or_default(),
                    earlier_cells: self.cells(),
                    text_bytes: self.text_bytes,
                    ..Self::default()
                };
            }
            Tag::Start("table-row", row) => {
                self.row_repeats = repeats(row, "number-rows-repeated");
                self.rows = self.rows.saturating_add(self.row_repeats);
                self.columns = 0;
                self.is_hidden =
                    attribute(row, "visibility").is_some_and(|visibility| visibility != "visible");
            }
            Tag::Start("table-cell" | "covered-table-cell", cell) => return self.see_cell(cell),
            Tag::Start("s", spaces) => return self.count_text(repeats(spaces, "c")),
            Tag::Text(text) => return self.count_text(text.trim().len() as u64),
            _ => {}
        }
        Ok(())
    }

    fn see_cell(&mut self, cell: &BytesStart) -> Result<()> {
        self.cell_repeats = repeats(cell, "number-columns-repeated");
        self.columns = self.columns.saturating_add(self.cell_repeats);
        let holders =
            ["value-type", "value", "string-value", "date-value", "time-value", "boolean-value", "formula"];
        if holders.iter().all(|name| attribute(cell, name).is_none()) {
            return Ok(());
        }
        if std::mem::take(&mut self.is_hidden) {
            self.marks.entry(self.sheet.clone()).or_default().hidden_rows += self.row_repeats;
        }
        self.filled_rows = self.rows;
        self.filled_columns = self.filled_columns.max(self.columns);
        if self.cells() > MOST_CELLS as u64 {
            return Err(too_many_cells());
        }
        let held = |name| attribute(cell, name).map_or(0, |text| text.len() as u64);
        self.count_text(held("string-value") + held("formula"))
    }

    fn cells(&self) -> u64 {
        self.earlier_cells.saturating_add(self.filled_rows.saturating_mul(self.filled_columns))
    }

    fn count_text(&mut self, bytes: u64) -> Result<()> {
        let repeated = bytes.saturating_mul(self.row_repeats).saturating_mul(self.cell_repeats);
        self.text_bytes = self.text_bytes.saturating_add(repeated);
        MOST_TEXT.check(self.text_bytes)
    }
}

fn repeats(tag: &BytesStart, name: &str) -> u64 {
    attribute(tag, name).and_then(|count| count.parse::<u32>().ok()).map_or(1, u64::from)
}
