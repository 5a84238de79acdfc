//! The rows of counts and totals that close an extract. They are no contracts, and the rows above must add up to them.

use std::borrow::Cow;

use keelson_engine::{Fault, Faults, Warning};

use super::columns::Columns;
use super::date;
use super::date_format::DateFormat;
use super::field::Field;
use super::locale::Locale;
use super::records::{Record, Records};
use super::row;
use super::rule::amount_of;
use crate::error::Result;
use crate::formats::cell::{Cell, cell_at};

/// A trailer starts with one of the first, and has no words but these and the second.
const LABELS: [&str; 16] = [
    "total", "totals", "grand", "subtotal", "sum", "trailer", "trl", "eof", "end", "count", "control", "row",
    "rows", "record", "records", "number",
];
const OTHER_WORDS: [&str; 10] =
    ["affected", "selected", "returned", "of", "file", "report", "s", "contracts", "policies", "all"];
const MOST_TRAILERS: usize = 10_000;
/// A total may be rounded to the dollar.
const ROUNDING: f64 = 1.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Look {
    /// It says what it is.
    Labelled,
    /// It has only amounts, as under a spreadsheet's columns. It is a bad row unless they are the totals.
    Bare,
}

/// `None` for a row that is no trailer.
pub(super) fn look(columns: &Columns, record: &Record) -> Option<Look> {
    let mut given = record.cells.iter().enumerate().filter(|(_, cell)| !cell.is_blank());
    let is_amount = |column: usize| {
        columns.targets.iter().any(|target| target.column == column && target.field.is_amount())
    };
    let (first_column, first) = given.clone().next()?;
    let first = first.text();
    let id = columns.target(&Field::Id).map(|id| cell_at(record.cells, id.column).text()).unwrap_or_default();
    // Most rows are told from a trailer by their first cell and their id.
    let is_label = |word: &str| LABELS.iter().any(|label| label.eq_ignore_ascii_case(word));
    let starts_with_label = |text: &str| words(text).next().is_some_and(is_label);
    let is_count =
        first.starts_with('(') || (first.starts_with(|c: char| c.is_ascii_digit()) && first.contains(' '));
    if !is_count && !starts_with_label(&first) && !starts_with_label(&id) {
        return (record.flaw.is_none() && given.all(|(column, _)| is_amount(column))).then_some(Look::Bare);
    }
    // A note in a column that is not read says nothing, and nor does the E of an exponent.
    let is_note =
        |column: usize| column != first_column && record.flaw.is_none() && columns.unknown.contains(&column);
    let telling = given.filter(|(column, cell)| !is_note(*column) && cell.small_number().is_none());
    let text = joined(&telling.map(|(_, cell)| cell.text()).collect::<Vec<_>>());
    let is_known =
        |word: &str| is_label(word) || OTHER_WORDS.iter().any(|other| other.eq_ignore_ascii_case(word));
    let is_contract = record.flaw.is_none() && row::has_issue_date(columns, record.cells);
    (words(&text).any(is_label) && words(&text).all(is_known) && !is_contract).then_some(Look::Labelled)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty())
}

/// Fixed columns can cut a phrase such as "(3 rows affected)" anywhere.
fn joined(texts: &[Cow<str>]) -> String {
    let is_cut = texts.first().is_some_and(|first| first.starts_with('(') && !first.ends_with(')'));
    texts.join(if is_cut { "" } else { " " })
}

/// Some rows, and the sum of each column of numbers, as the file writes them.
#[derive(Clone)]
struct Sums {
    rows: u64,
    by_column: Vec<Option<f64>>,
}

/// What became of a table's trailers.
#[derive(Default)]
pub(super) struct Trailers {
    pub(super) warning: Option<Warning>,
    pub(super) faults: Faults,
}

/// Holds each trailer against the rows since the one before, or against all above it. One that does not agree is a fault
/// and stays a row of the table, unless its totals are not to be checked. `what` names the table.
pub(super) fn check(
    records: &mut Records,
    locale: &Locale,
    checks_totals: bool,
    what: &str,
) -> Result<Trailers> {
    let mut none = Sums { rows: 0, by_column: vec![None; records.columns.headers.len()] };
    for target in records.columns.targets.iter().filter(|target| target.field.is_number()) {
        none.by_column[target.column] = Some(0.0);
    }
    let mut section = none.clone();
    let mut whole = none.clone();
    let mut lines = Vec::new();
    let mut confirmed = 0;
    let mut faults = Faults::default();
    records.each(|columns, record| {
        let Some(look) = look(columns, record).filter(|_| lines.len() < MOST_TRAILERS) else {
            section.add_with(&mut whole, record, locale);
            return Ok(());
        };
        let agreement =
            section.confirm(columns, record, locale).or_else(|_| whole.confirm(columns, record, locale));
        match agreement {
            Ok(figures) => confirmed += figures,
            Err(_) if look == Look::Bare => {
                section.add_with(&mut whole, record, locale);
                return Ok(());
            }
            Err(fault) if checks_totals => {
                faults.push(*fault);
                return Ok(());
            }
            Err(_) => {}
        }
        lines.push(record.line);
        section = none.clone();
        Ok(())
    })?;
    let warning = lines.first().map(|first| {
        let which = match lines.len() {
            1 => format!("Line {first} of {what} is a trailer"),
            count => format!("Line {first} and {} more of {what} are trailers", count - 1),
        };
        let checked = match confirmed {
            0 => "No count or total was confirmed".to_owned(),
            count => format!("The rows above agree with {count} of the counts and totals there"),
        };
        Warning::new("trailer_row", format!("{which}, and no contract. {checked}."))
    });
    records.trailers.extend(lines);
    Ok(Trailers { warning, faults })
}

impl Sums {
    /// Adds a row to these sums and to the `whole` table's, reading each of its amounts once.
    fn add_with(&mut self, whole: &mut Self, record: &Record, locale: &Locale) {
        self.rows += 1;
        whole.rows += 1;
        if record.flaw.is_some() {
            return;
        }
        for ((own, all), cell) in self.by_column.iter_mut().zip(&mut whole.by_column).zip(record.cells) {
            if let (Some(own), Some(all)) = (own, all) {
                let amount = amount_of(cell, locale.decimal_mark).unwrap_or(0.0);
                *own += amount;
                *all += amount;
            }
        }
    }

    /// The number of the trailer's figures that these rows give, or the first that they should give and do not.
    fn confirm(&self, columns: &Columns, trailer: &Record, locale: &Locale) -> Result<usize, Box<Fault>> {
        const ADVICE: &str = "rows may be missing. If the trailer counts something else, give `trailer` as ignore in a mapping";
        let is_near = |figure: f64, sum: f64| (figure - sum).abs() <= ROUNDING.max(1e-12 * sum.abs());
        let in_funds =
            columns.targets.iter().filter(|target| matches!(target.field, Field::Fund(_) | Field::HeldValue));
        let account_value: f64 = in_funds.filter_map(|target| self.by_column[target.column]).sum();
        let mut confirmed = 0;
        let mut is_counted = false;
        let mut stray_count = None;
        for (column, cell) in trailer.cells.iter().enumerate() {
            // In a row of another width, a cell is under no column.
            let is_under = |kind: fn(&Field) -> bool| {
                trailer.flaw.is_none()
                    && columns.targets.iter().any(|target| target.column == column && kind(&target.field))
            };
            let own_sum =
                self.by_column.get(column).copied().flatten().filter(|_| is_under(Field::is_amount));
            let Some(figure) = figure_in(cell, locale).filter(|_| own_sum.is_some() || !is_date(cell)) else {
                continue;
            };
            let is_total = match own_sum {
                Some(sum) => is_near(figure, sum) || is_near(figure, account_value),
                None => figure.fract() != 0.0 || figure > 2.0 * self.rows as f64,
            };
            let is_any_sum = || {
                is_near(figure, account_value)
                    || self.by_column.iter().flatten().any(|sum| is_near(figure, *sum))
            };
            if figure == self.rows as f64 || (is_total && is_any_sum()) {
                confirmed += 1;
                is_counted |= own_sum.is_none() && figure == self.rows as f64;
            } else if let Some(sum) = own_sum {
                let detail = format!("is a trailer's total, but the rows above add up to {sum:.2}; {ADVICE}");
                let text = cell_at(trailer.cells, column).text();
                return Err(Fault::on_line(trailer.line, detail)
                    .in_column(&columns.headers[column])
                    .with_value(&text)
                    .into());
            } else if figure.fract() == 0.0
                && (trailer.flaw.is_some() || column == 0 || is_under(Field::is_text))
            {
                stray_count = stray_count.or(Some(figure));
            }
        }
        match stray_count.filter(|_| !is_counted) {
            Some(count) => {
                let detail =
                    format!("is a trailer that counts {count} rows, but there are {}; {ADVICE}", self.rows);
                Err(Fault::on_line(trailer.line, detail).into())
            }
            None => Ok(confirmed),
        }
    }
}

/// A cell's number, or the one among its words.
fn figure_in(cell: &Cell, locale: &Locale) -> Option<f64> {
    let in_words = || {
        amount_of(&Cell::of(cell.text().trim_matches(|c: char| !c.is_ascii_digit())), locale.decimal_mark)
            .ok()
    };
    amount_of(cell, locale.decimal_mark).ok().or_else(in_words)
}

fn is_date(cell: &Cell) -> bool {
    cell.text().len() >= 8 && date::read(cell, &DateFormat::default()).is_ok()
}
