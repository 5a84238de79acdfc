//! A mortality table with a column of ages, and one of rates for each sex or for both.

use keelson_engine::{Fault, Faults, Sex, Warning};

use super::{Entry, MortalityReport, RatesRead, age_basis_in, age_of, rate_of, sex_in};
use crate::error::{Error, Result};
use crate::formats::cell::{Cell, cell_at, filled};
use crate::formats::letters;
use crate::formats::table::Table;
use crate::formats::unpack::Content;

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Age,
    Rates(Option<Sex>),
}

fn column(header: &str) -> Option<Column> {
    match letters(header).trim_end_matches("alb").trim_end_matches("anb") {
        "age" | "x" | "attainedage" | "agelastbirthday" | "agenearestbirthday" => Some(Column::Age),
        "m" => Some(Column::Rates(Some(Sex::Male))),
        "f" => Some(Column::Rates(Some(Sex::Female))),
        "q" | "qx" | "rate" | "unisex" => Some(Column::Rates(None)),
        _ => sex_in(header).map(|sex| Column::Rates(Some(sex))),
    }
}

pub(super) fn read(content: Content) -> Result<MortalityReport> {
    let likeness = |cells: &[Cell]| cells.iter().filter_map(|cell| column(&cell.text())).count();
    let mut table = Table::find(content, None, &likeness, 2)?;
    let (header, header_line) = (table.start.cells.clone(), table.start.line);
    let columns: Vec<_> = header.iter().map(|header| column(header)).collect();
    let ages =
        columns.iter().position(|column| *column == Some(Column::Age)).filter(|_| table.start.likeness > 1);
    let ages =
        ages.ok_or(Error::refused("no header names the columns `age`, and `male` and `female` or `q`"))?;
    let (mut faults, mut report) = (Faults::default(), MortalityReport::default());
    for (at, column) in columns.iter().enumerate().filter(|(at, _)| !header[*at].is_empty()) {
        if column.is_none() {
            report.warnings.push(Warning::new(
                "unknown_column",
                format!("The mortality table's column `{:.80}` is not read.", header[at]),
            ));
        } else if columns[..at].contains(column) {
            return Err(Fault::on_line(
                header_line,
                "repeats an earlier column; a table has one for each sex",
            )
            .in_column(&header[at])
            .into());
        }
    }

    let mut entries: Vec<Vec<Entry>> = columns.iter().map(|_| Vec::new()).collect();
    table.rows(header_line + 1, |line, cells| {
        if filled(cells).len() > header.len() {
            faults.push(Fault::on_line(line, "has more cells than the header"));
        }
        let mut refuse = |at: usize, detail| {
            faults.push(
                Fault::on_line(line, detail).in_column(&header[at]).with_value(&cell_at(cells, at).text()),
            )
        };
        let Ok(age) = age_of(cell_at(cells, ages)).map_err(|detail| refuse(ages, detail)) else {
            return Ok(());
        };
        for at in (0..columns.len()).filter(|at| matches!(columns[*at], Some(Column::Rates(_)))) {
            let rate = rate_of(cell_at(cells, at), 0.0).map_err(|detail| refuse(at, detail));
            entries[at].push(Entry { line, age, rate: rate.unwrap_or(Some(0.0)) });
        }
        Ok(())
    })?;

    for ((column, entries), name) in columns.into_iter().zip(entries).zip(&header) {
        if let Some(Column::Rates(sex)) = column {
            report.rates.push(RatesRead {
                sex,
                age_basis: age_basis_in(&header.join(" ")),
                ..RatesRead::of(entries, Some((header_line, name)), &mut faults)
            });
        }
    }
    report.rates.sort_by_key(|rates| rates.sex.map(|sex| sex as u8));
    Ok(faults.or(report)?)
}
