//! What a mapping says of one field's cells: which are blank, which are codes, and how its numbers and dates are written.

use chrono::NaiveDate;

use super::codes::Codes;
use super::date::{self, DateReading};
use super::date_format::DateFormat;
use super::field::Field;
use super::locale::Locale;
use super::number;
use super::options::DecimalMark;
use crate::formats::cell::{Cell, UNSAVED};

#[derive(Clone, Debug, Default)]
pub(super) struct Rule {
    pub(super) blanks: Blanks,
    pub(super) values: Codes<String>,
    pub(super) implied_decimals: u8,
    pub(super) date_format: DateFormat,
}

/// The values that stand for a blank.
#[derive(Clone, Debug, Default)]
pub(super) struct Blanks {
    texts: Codes<()>,
    numbers: Vec<f64>,
    dates: Vec<NaiveDate>,
}

impl Blanks {
    pub(super) fn of(entries: &[String]) -> Self {
        let dates: Vec<NaiveDate> = entries.iter().filter_map(|entry| entry.parse().ok()).collect();
        let compact_dates = dates.iter().map(|date| date.format("%Y%m%d").to_string());
        Self {
            texts: entries.iter().cloned().chain(compact_dates).map(|entry| (entry, ())).collect(),
            numbers: entries.iter().filter_map(|entry| number::read(entry, DecimalMark::Point)).collect(),
            dates,
        }
    }
}

/// A cell that is not blank, after its field's rule.
pub(super) enum Given<'a> {
    /// As the file has it.
    Own(&'a Cell<'a>, &'a Rule),
    /// The mapping's own text, which has a decimal point and plain dates.
    Mapped(&'a str),
}

impl Rule {
    /// `None` for a blank.
    pub(super) fn apply<'a>(&'a self, field: &Field, cell: &'a Cell<'a>) -> Option<Given<'a>> {
        let is_name = matches!(field, Field::Id | Field::Product | Field::HeldFund | Field::Tag(_));
        if self.stands_for_blank(field, cell, is_name) {
            return None;
        }
        let may_be_null = !field.is_text() || field.is_optional_code();
        match self.values.find(cell, is_name) {
            Some(meaning) => (!meaning.is_empty()).then_some(Given::Mapped(meaning)),
            None if cell.is_blank() || (may_be_null && cell.is_null()) => None,
            None => Some(Given::Own(cell, self)),
        }
    }

    fn stands_for_blank(&self, field: &Field, cell: &Cell, is_name: bool) -> bool {
        let Blanks { texts, numbers, dates } = &self.blanks;
        if texts.is_empty() {
            return false;
        }
        if texts.find(cell, is_name).is_some() {
            return true;
        }
        if field.is_date() {
            let candidates =
                date::read(cell, &self.date_format).map(DateReading::candidates).unwrap_or_default();
            return candidates.iter().flatten().any(|date| dates.contains(date));
        }
        if field.is_rate() && is_percentage(cell) {
            return cell.small_number().is_some_and(|rate| numbers.contains(&rate));
        }
        // The file's decimal mark may not be settled yet.
        let is_listed = |mark| amount_of(cell, mark).is_ok_and(|amount| numbers.contains(&amount));
        field.is_number()
            && (is_listed(DecimalMark::Point)
                || (is_listed(DecimalMark::Comma) && amount_of(cell, DecimalMark::Point).is_err()))
    }
}

impl Given<'_> {
    pub(super) fn cell(&self) -> std::borrow::Cow<'_, Cell<'_>> {
        match self {
            Self::Own(cell, _) => std::borrow::Cow::Borrowed(cell),
            Self::Mapped(text) => std::borrow::Cow::Owned(Cell::of(text)),
        }
    }

    pub(super) fn amount(&self, locale: &Locale) -> Result<f64, &'static str> {
        let Self::Own(cell, rule) = self else { return amount_of(&self.cell(), DecimalMark::Point) };
        let amount = amount_of(cell, locale.decimal_mark)?;
        if rule.implied_decimals == 0 || amount == 0.0 {
            return Ok(amount);
        }
        if amount.fract() != 0.0
            || matches!(cell, Cell::Text(text) if text.contains(locale.decimal_mark.character()))
        {
            return Err("has a decimal mark of its own, though `implied_decimals` is given for it");
        }
        // Both are whole, so the quotient is the number that the digits would be read as with their mark.
        Ok(amount / 10u64.pow(rule.implied_decimals.into()) as f64)
    }

    /// A decimal, or a percentage with its sign.
    pub(super) fn rate(&self, locale: &Locale) -> Result<f64, &'static str> {
        let cell = self.cell();
        if !is_percentage(&cell) {
            return self.amount(locale);
        }
        match (cell.small_number(), self) {
            (None, _) => Err("is not a number"),
            (Some(rate), Self::Own(_, rule)) if rule.implied_decimals > 0 && rate != 0.0 => {
                Err("has a percent sign, though `implied_decimals` is given for it")
            }
            (Some(rate), _) => Ok(rate),
        }
    }

    pub(super) fn date(&self, locale: &Locale) -> Result<NaiveDate, &'static str> {
        match self {
            Self::Own(cell, rule) => {
                date::read(cell, &rule.date_format)?.date(locale.date_order, locale.counts_from_1904)
            }
            Self::Mapped(text) => text.parse().map_err(|_| "is not a date written as 2026-12-31"),
        }
    }

    pub(super) fn name(&self) -> Result<String, &'static str> {
        const ROUNDED: &str =
            "is a number that a spreadsheet has rounded; format the column as text and export it again";
        let cell = self.cell();
        match &*cell {
            Cell::Number(number) if number.abs() >= 1e15 => Err(ROUNDED),
            Cell::Text(text) if text.contains("E+") && cell.small_number().is_some() => Err(ROUNDED),
            Cell::Text(_) | Cell::Number(_) => Ok(cell.text().into_owned()),
            Cell::Unsaved => Err(UNSAVED),
            Cell::Date(_) | Cell::Other(_) => Err("is not text"),
        }
    }
}

fn is_percentage(cell: &Cell) -> bool {
    matches!(cell, Cell::Text(text) if text.ends_with('%'))
}

pub(super) fn amount_of(cell: &Cell, mark: DecimalMark) -> Result<f64, &'static str> {
    match cell {
        Cell::Number(number) => Ok(*number),
        Cell::Text(text) => number::read(text, mark).ok_or("is not a number"),
        Cell::Unsaved => Err(UNSAVED),
        Cell::Date(_) | Cell::Other(_) => Err("is not a number"),
    }
}
