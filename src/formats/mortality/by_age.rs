//! A table with a column of ages. Its rates have a column for each sex or each year, or a row for each.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use keelson_engine::{Fault, Faults, Sex, Warning};

use super::{Entry, MortalityReport, RatesRead, age_basis_in, age_of, is_blend, rate_of, sex_in, year_of};
use crate::error::{Error, Result};
use crate::formats::cell::{Cell, cell_at, filled};
use crate::formats::letters;
use crate::formats::table::Table;

/// No scale improves mortality by more in a year, and no whole table of death rates stays below it.
const MOST_IMPROVEMENT: f64 = 0.2;

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Age,
    Sex,
    Year,
    Rates { sex: Option<Sex>, year: Option<i32> },
}

fn column(header: &str) -> Option<Column> {
    let rates = |sex| Some(Column::Rates { sex, year: None });
    match letters(header).trim_end_matches("alb").trim_end_matches("anb") {
        "age" | "x" | "attainedage" | "agelastbirthday" | "agenearestbirthday" => Some(Column::Age),
        "sex" | "gender" => Some(Column::Sex),
        "year" | "calendaryear" => Some(Column::Year),
        "m" => rates(Some(Sex::Male)),
        "f" => rates(Some(Sex::Female)),
        "q" | "qx" | "rate" => rates(None),
        _ if is_blend(header) => rates(None),
        _ if sex_in(header).is_some() || names_improvement(header) => rates(sex_in(header)),
        _ => year_of(header).map(|year| Column::Rates { sex: None, year: Some(year) }),
    }
}

fn names_improvement(header: &str) -> bool {
    let header = header.to_lowercase();
    header.split(|c: char| !c.is_alphabetic()).any(|word| ["improvement", "scale", "mi"].contains(&word))
}

pub(super) fn likeness(cells: &[Cell]) -> usize {
    cells.iter().filter_map(|cell| column(&cell.text())).count()
}

/// The rates of one sex, by calendar year if they have one. `header` is that of their first column.
struct Group<'a> {
    header: &'a str,
    entries: BTreeMap<Option<i32>, Vec<Entry>>,
}

pub(super) fn read(table: &mut Table) -> Result<MortalityReport> {
    let header = table.start.cells.clone();
    let header_line = table.start.line;
    let mut report = MortalityReport::default();
    let columns = columns(&header, header_line, &mut report.warnings)?;
    let find = |wanted| columns.iter().position(|column| *column == Some(wanted));
    let ages = find(Column::Age)
        .filter(|_| columns.iter().any(|column| matches!(column, Some(Column::Rates { .. }))));
    let ages =
        ages.ok_or(Error::refused("no header names the columns `age`, and `male` and `female` or `q`"))?;

    let mut faults = Faults::default();
    let mut groups: IndexMap<Option<u8>, (Option<Sex>, Group)> = IndexMap::new();
    table.rows(header_line + 1, |line, cells| {
        if filled(cells).len() > header.len() {
            faults.push(Fault::on_line(line, "has more cells than the header"));
        }
        let fault = |at: usize, detail| {
            Fault::on_line(line, detail).in_column(&header[at]).with_value(&cell_at(cells, at).text())
        };
        let row = || -> Result<_, (usize, &str)> {
            let age = age_of(cell_at(cells, ages)).map_err(|detail| (ages, detail))?;
            let sex = find(Column::Sex)
                .map(|at| sex_of(cell_at(cells, at)).ok_or((at, "must be male, female, M or F")));
            let year = find(Column::Year)
                .map(|at| year_of(&cell_at(cells, at).text()).ok_or((at, "is not a calendar year")));
            Ok((age, sex.transpose()?, year.transpose()?))
        };
        let Ok((age, row_sex, row_year)) = row().map_err(|(at, detail)| faults.push(fault(at, detail)))
        else {
            return Ok(());
        };
        for (at, column) in columns.iter().enumerate() {
            let Some(Column::Rates { sex, year }) = *column else { continue };
            let rate = rate_of(cell_at(cells, at), -MOST_IMPROVEMENT)
                .map_err(|detail| faults.push(fault(at, detail)));
            let sex = sex.or(row_sex);
            let new = || (sex, Group { header: &header[at], entries: BTreeMap::new() });
            let (_, group) = groups.entry(sex.map(|sex| sex as u8)).or_insert_with(new);
            group.entries.entry(year.or(row_year)).or_default().push(Entry {
                line,
                age,
                rate: rate.unwrap_or(Some(0.0)),
            });
        }
        Ok(())
    })?;
    if groups.is_empty() && faults.is_empty() {
        return Err(Fault::on_line(header_line, "has no rates").into());
    }

    groups.sort_keys();
    settle_kind(&header, groups.values().map(|(_, group)| group), &mut report, &mut faults);
    for (sex, Group { header: name, mut entries }) in groups.into_values() {
        let rates = match entries.remove(&None) {
            Some(_) if !entries.is_empty() => {
                return Err(
                    Fault::on_line(header_line, "has columns of years beside rates for no year").into()
                );
            }
            Some(entries) => RatesRead::of(entries, Some((header_line, name)), &mut faults),
            None => RatesRead::by_year(
                entries.into_iter().filter_map(|(year, own)| Some((year?, own))).collect(),
                &mut faults,
            ),
        };
        report.rates.push(RatesRead { sex, age_basis: age_basis_in(&header.join(" ")), ..rates });
    }
    Ok(faults.or(report)?)
}

fn columns(header: &[String], line: u64, warnings: &mut Vec<Warning>) -> Result<Vec<Option<Column>>> {
    let mut columns: Vec<_> = header.iter().map(|header| column(header)).collect();
    // Beside a column of death rates, one of improvements or of years is a note.
    let names_deaths = |at: usize| {
        matches!(columns[at], Some(Column::Rates { year: None, .. })) && !names_improvement(&header[at])
    };
    if (0..header.len()).any(names_deaths) {
        let has_plain_rate = header.iter().any(|name| ["q", "qx"].contains(&&*letters(name)));
        for (column, name) in columns.iter_mut().zip(header) {
            let is_note = match *column {
                Some(Column::Rates { year, .. }) => year.is_some() || names_improvement(name),
                Some(Column::Year) => has_plain_rate,
                _ => false,
            };
            *column = column.filter(|_| !is_note);
        }
    }
    for (at, (column, name)) in
        columns.iter().zip(header).enumerate().filter(|(_, (_, name))| !name.is_empty())
    {
        if column.is_none() {
            warnings.push(Warning::new(
                "unknown_column",
                format!("The mortality table's column `{name:.80}` is not read."),
            ));
        } else if columns[..at].contains(column) {
            return Err(Fault::on_line(line, "repeats an earlier column; a table has one for each sex")
                .in_column(name)
                .into());
        }
    }
    Ok(columns)
}

/// Says whether the rates are improvements. Where neither the header nor the rates tell, the job's use of them does.
fn settle_kind<'a>(
    header: &[String],
    groups: impl Iterator<Item = &'a Group<'a>> + Clone,
    report: &mut MortalityReport,
    faults: &mut Faults,
) {
    let entries = || groups.clone().flat_map(|group| group.entries.values().flatten());
    let is_large = |entry: &&Entry| entry.rate.is_some_and(|rate| rate > MOST_IMPROVEMENT);
    let is_negative = |entry: &&Entry| entry.rate.is_some_and(|rate| rate < 0.0);
    let is_named = groups
        .clone()
        .any(|group| names_improvement(group.header) || group.entries.keys().any(Option::is_some));
    let names_deaths = header.iter().any(|name| ["q", "qx"].contains(&&*letters(name)));
    let may_be_scale = !names_deaths && !entries().any(|entry| is_large(&entry));
    report.is_improvement_scale = is_named || (may_be_scale && entries().any(|entry| is_negative(&entry)));
    report.may_be_either = may_be_scale && !report.is_improvement_scale;
    if report.is_improvement_scale {
        let detail = "is over 0.2, too much for a year's improvement; write decimals. Death rates cannot go by calendar year";
        entries().filter(is_large).for_each(|entry| faults.push(Fault::on_line(entry.line, detail)));
    } else {
        entries()
            .filter(is_negative)
            .for_each(|entry| faults.push(Fault::on_line(entry.line, "is not a rate from 0 to 1")));
    }
}

fn sex_of(cell: &Cell) -> Option<Sex> {
    match column(&cell.text())? {
        Column::Rates { sex, .. } => sex,
        _ => None,
    }
}
