//! The layout of GOES: one table, with a row for each scenario and month from zero. It is read in one pass, and only a
//! block of scenarios is ever in memory.

mod columns;
mod order;

use keelson_engine::{Fault, Faults, ScenarioOutline, ScenarioTable};

use self::columns::{Column, Columns};
use self::order::Order;
use super::blocks::{self, Paged};
use super::{Read, Set, Strictness, check_numbers};
use crate::error::{Error, Result};
use crate::formats::cell::Cell;
use crate::formats::letters;
use crate::formats::pages::Pages;
use crate::formats::table::{Row, Table};
use crate::formats::unpack::Content;

/// The NAIC's set of 10,000 scenarios of 100 years comes to 260 million.
const MOST_KEPT_NUMBERS: usize = 400_000_000;

pub(super) fn read(content: Content, strictness: Strictness) -> Result<Read> {
    let likeness = |cells: &[Cell]| {
        cells.iter().filter(|cell| matches!(&*letters(&cell.text()), "scen" | "time")).count()
    };
    let mut table = Table::find(content, &likeness, 2)?;
    let header = table.start.cells.clone();
    let header_line = table.start.line;
    let columns = Columns::of(&header, header_line, strictness)?;
    let not_read =
        (0..header.len()).filter(|at| !columns.is_read(*at)).map(|at| header[at].clone()).collect();

    let mut reader = Reader::new(&header, columns);
    table.wide_rows(header_line + 1, |line, row| reader.add(line, row))?;
    Ok(Read {
        set: reader.finish()?,
        not_read,
        returns: None,
        warnings: table.warnings("the scenario set"),
        corrections: Vec::new(),
    })
}

struct Reader<'a> {
    header: &'a [String],
    scenario_at: usize,
    month_at: usize,
    series: Vec<OpenSeries>,
    order: Order,
    /// The numbers in the open blocks, and in those that are packed.
    held: usize,
    packed: usize,
    pages: Pages,
    faults: Faults,
}

struct OpenSeries {
    column: Column,
    is_yearly: bool,
    /// Of the block in hand.
    numbers: Vec<f64>,
}

impl<'a> Reader<'a> {
    fn new(header: &'a [String], columns: Columns) -> Self {
        let open =
            |column: Column| OpenSeries { is_yearly: column.series.is_yearly(), column, numbers: Vec::new() };
        Self {
            header,
            scenario_at: columns.scenario_at,
            month_at: columns.month_at,
            series: columns.read.into_iter().map(open).collect(),
            order: Order::default(),
            held: 0,
            packed: 0,
            pages: Pages::default(),
            faults: Faults::default(),
        }
    }

    fn add(&mut self, line: u64, row: Row) -> Result<()> {
        self.order
            .next(&row.cell(self.scenario_at).text(), row.cell(self.month_at).whole_number())
            .map_err(|detail| Fault::on_line(line, detail))?;
        let month = self.order.month;
        let ended = self.order.count() - 1;
        if month == 0 && ended > 0 && ended.is_multiple_of(ScenarioOutline::BLOCK_SCENARIOS) {
            self.pack()?;
        }
        if row.width() > self.header.len() {
            self.faults.push(Fault::on_line(line, "has more cells than the header"));
        }
        let mut number = |at: usize| {
            row.small_number(at).unwrap_or_else(|| {
                let fault = Fault::on_line(line, "is not a number").in_column(&self.header[at]);
                self.faults.push(fault.with_value(&row.cell(at).text()));
                0.0
            })
        };
        let is_year_end = month.is_multiple_of(12);
        for OpenSeries { column, is_yearly, numbers } in &mut self.series {
            match column.income_at {
                Some(income_at) if month > 0 => numbers.push(1.0 + (number(column.at) + number(income_at))),
                None if is_year_end || !*is_yearly => numbers.push(number(column.at)),
                _ => continue,
            }
            self.held += 1;
        }
        check_numbers(self.held)
    }

    /// Checks and packs the open blocks. A file with faults is refused here, and not after the rest of it.
    fn pack(&mut self) -> Result<()> {
        std::mem::take(&mut self.faults).or(())?;
        self.outline()?;
        let months = self.order.months();
        self.packed += std::mem::take(&mut self.held);
        if self.packed > MOST_KEPT_NUMBERS {
            return Err(Error::TooLarge(format!(
                "the set holds more than the limit of {MOST_KEPT_NUMBERS} numbers"
            )));
        }
        for OpenSeries { column, numbers, .. } in &mut self.series {
            column
                .series
                .check(numbers, months)
                .map_err(|detail| Fault::new(detail).in_column(&self.header[column.at]))?;
            blocks::push(&mut self.pages, numbers)?;
            numbers.clear();
        }
        Ok(())
    }

    /// That of the scenarios so far, with no series. It fails if their length is none that a set may have.
    fn outline(&self) -> Result<ScenarioOutline> {
        ScenarioOutline::new(self.order.count(), self.order.months())
            .map_err(|detail| Error::refused(format!("the file {detail}")))
    }

    fn finish(mut self) -> Result<Set> {
        self.order.close().map_err(Error::refused)?;
        self.pack()?;
        let mut outline = self.outline()?;
        outline.mark_as_goes();
        for OpenSeries { column, .. } in self.series {
            outline
                .add(column.series)
                .map_err(|detail| Fault::new(detail).in_column(&self.header[column.at]))?;
        }
        let pages = self.pages.clone();
        let table = ScenarioTable::in_blocks(outline, Paged(move |block| pages.page_of(block)));
        Ok(Set { table, blocks: Some(self.pages) })
    }
}
