//! Dates as systems and spreadsheets write them.

use chrono::{Days, NaiveDate};

use super::date_format::{DateFormat, DateOrder, Part, Pattern, Style};
use crate::formats::cell::{Cell, UNSAVED};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const NOT_A_DATE: &str = "is not a date, such as 2026-12-31";

const NOT_A_DAY: &str = "is not a day of the calendar";
const TWO_DIGITS: &str = "has a year of two digits, whose century is not known; write all four, or give `date_format` and `last_year` in a mapping";
const NO_LAST_YEAR: &str =
    "has a year of two digits, whose century is not known; give `last_year` in a mapping";
const DIGITS: &str =
    "is not a date, such as 2026-12-31; if it is one, give its `date_format`, such as MMDDYYYY or sas";

/// A date, or for one such as 01/02/2026, what it is in each order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum DateReading {
    Plain(NaiveDate),
    /// Days from the spreadsheet's day zero.
    Serial(u64),
    Ordered {
        mdy: Option<NaiveDate>,
        dmy: Option<NaiveDate>,
    },
}

impl DateReading {
    /// The dates that it could be.
    pub(super) fn candidates(self) -> [Option<NaiveDate>; 2] {
        [DateOrder::Mdy, DateOrder::Dmy].map(|order| self.date(order, false).ok())
    }

    pub(super) fn date(self, order: DateOrder, counts_from_1904: bool) -> Result<NaiveDate, &'static str> {
        match (self, order) {
            (Self::Plain(date), _) => Ok(date),
            (Self::Serial(days), _) => {
                // Spreadsheets count a 29 February 1900 that never was.
                let zero = if counts_from_1904 {
                    NaiveDate::from_ymd_opt(1904, 1, 1)
                } else {
                    NaiveDate::from_ymd_opt(1899, 12, 30)
                };
                zero.and_then(|zero| zero.checked_add_days(Days::new(days))).ok_or(NOT_A_DATE)
            }
            (Self::Ordered { mdy, .. }, DateOrder::Mdy) => mdy.ok_or("is not a date as month, day and year"),
            (Self::Ordered { dmy, .. }, DateOrder::Dmy) => dmy.ok_or("is not a date as day, month and year"),
        }
    }
}

pub(super) fn read(cell: &Cell, format: &DateFormat) -> Result<DateReading, &'static str> {
    let is_number = |text: &str| {
        text.len() <= 5
            || text.trim_start_matches('-').bytes().filter(|byte| !byte.is_ascii_digit()).count() <= 1
    };
    let reading = match cell {
        Cell::Date(date) => DateReading::Plain(*date),
        Cell::Number(number) => of_number(*number, &cell.text(), format)?,
        Cell::Text(text) if is_number(text) => {
            of_number(cell.small_number().ok_or(NOT_A_DATE)?, text, format)?
        }
        Cell::Text(text) => of_text(text, format)?,
        Cell::Unsaved => return Err(UNSAVED),
        Cell::Other(_) => return Err(NOT_A_DATE),
    };
    match (reading, format.style.order()) {
        (DateReading::Ordered { .. }, Some(order)) => reading.date(order, false).map(DateReading::Plain),
        _ => Ok(reading),
    }
}

fn of_number(number: f64, text: &str, format: &DateFormat) -> Result<DateReading, &'static str> {
    match (format.style, number as u32) {
        (_, digits @ 18_000_101..=24_001_231) if (digits % 10_000) <= 1231 && !is_year_first(format) => {
            plain(digits / 10_000, digits / 100 % 100, digits % 100)
        }
        (Style::Pattern(pattern), _) if pattern.is_compact => of_digits(text, pattern, format),
        (style, _) if style.rules_out_serials() => Err("does not fit `date_format`"),
        (Style::Sas, _) => {
            let days_from_1970 = number.floor() as i32;
            NaiveDate::from_epoch_days(days_from_1970.saturating_sub(3653))
                .map(DateReading::Plain)
                .ok_or(NOT_A_DATE)
        }
        (Style::Excel, days @ 61..3_000_000) => Ok(DateReading::Serial(days.into())),
        // No count of days is written with a zero in front, but a month or a day is.
        _ if text.starts_with('0') => Err(DIGITS),
        (_, 1800..=2400) => Err("looks like a year alone; give the whole date"),
        (_, days @ 61..=80_000) => Ok(DateReading::Serial(days.into())),
        _ => Err(DIGITS),
    }
}

/// Eight digits that end in a month and a day cannot end in a year, so only such a pattern could mean another date.
fn is_year_first(format: &DateFormat) -> bool {
    matches!(
        format.style,
        Style::Pattern(Pattern { parts: [Part::Year, ..], year_digits: 4, is_compact: true })
    )
}

/// A spreadsheet drops the zero that a run of digits starts with.
fn of_digits(text: &str, pattern: Pattern, format: &DateFormat) -> Result<DateReading, &'static str> {
    let width = pattern.year_digits + 4;
    let text = text.strip_suffix(".0").unwrap_or(text);
    if !(width - 1..=width).contains(&text.len()) || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err("does not fit `date_format`");
    }
    let padded = format!("{text:0>width$}");
    let mut rest = &*padded;
    let runs = pattern.parts.map(|part| {
        let (run, later) = rest.split_at(if part == Part::Year { pattern.year_digits } else { 2 });
        rest = later;
        run
    });
    of_parts(runs, pattern.parts, format)
}

fn of_text(text: &str, format: &DateFormat) -> Result<DateReading, &'static str> {
    use Part::{Day, Month, Year};
    // Runs of digits or of letters, up to the third; a time of day may follow.
    let mut runs = [""; 3];
    let mut rest = text;
    for run in &mut runs {
        rest = rest.trim_start_matches([' ', '-', '/', '.', ',']);
        let is_digit = rest.starts_with(|c: char| c.is_ascii_digit());
        let end = rest.find(|c: char| if is_digit { !c.is_ascii_digit() } else { !c.is_ascii_alphabetic() });
        (*run, rest) = rest.split_at(end.unwrap_or(rest.len()));
    }
    if !(rest.is_empty() || (rest.starts_with([' ', 'T', ':']) && rest.contains(':'))) {
        return Err(NOT_A_DATE);
    }
    let is_word = |run: &str| run.starts_with(|c: char| c.is_ascii_alphabetic());
    match (format.style, runs.map(str::len)) {
        (Style::Pattern(pattern), [length, ..])
            if pattern.parts[0] == Year && length == pattern.year_digits =>
        {
            of_parts(runs, pattern.parts, format)
        }
        (_, [4, ..]) if !is_word(runs[0]) => of_parts(runs, [Year, Month, Day], format),
        _ if is_word(runs[0]) => of_parts(runs, [Month, Day, Year], format),
        _ if is_word(runs[1]) => of_parts(runs, [Day, Month, Year], format),
        // Its year could as well be its first part.
        (style, [.., 2]) if style.order().is_none() => Err(TWO_DIGITS),
        _ => {
            let year = year_of(runs[2], format)? as i32;
            let [first, second] = [runs[0], runs[1]].map(|run| run.parse::<u32>().map_err(|_| NOT_A_DATE));
            let date = |month, day| NaiveDate::from_ymd_opt(year, month, day);
            Ok(DateReading::Ordered { mdy: date(first?, second?), dmy: date(second?, first?) })
        }
    }
}

fn of_parts(runs: [&str; 3], parts: [Part; 3], format: &DateFormat) -> Result<DateReading, &'static str> {
    let run = |wanted: Part| runs[parts.iter().position(|part| *part == wanted).unwrap_or(0)];
    let month = run(Part::Month).parse().ok().or_else(|| {
        let name = run(Part::Month).to_lowercase();
        (1..)
            .zip(MONTHS)
            .find(|(_, month)| name.len() >= 3 && month.starts_with(&name))
            .map(|(number, _)| number)
    });
    let (month, day) = month.zip(run(Part::Day).parse().ok()).ok_or(NOT_A_DATE)?;
    plain(year_of(run(Part::Year), format)?, month, day)
}

fn year_of(run: &str, format: &DateFormat) -> Result<u32, &'static str> {
    let year: u32 = run.parse().map_err(|_| NOT_A_DATE)?;
    match (run.len(), format.last_year) {
        (4, _) => Ok(year),
        (2, Some(last)) => Ok((last - (last - year as i32).rem_euclid(100)) as u32),
        (2, None) if format.style == Style::Any => Err(TWO_DIGITS),
        (2, None) => Err(NO_LAST_YEAR),
        _ => Err(NOT_A_DATE),
    }
}

fn plain(year: u32, month: u32, day: u32) -> Result<DateReading, &'static str> {
    NaiveDate::from_ymd_opt(year as i32, month, day).map(DateReading::Plain).ok_or(NOT_A_DAY)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn date(text: &str) -> Result<String, &'static str> {
        Ok(read(&Cell::of(text), &DateFormat::default())?.date(DateOrder::Mdy, false)?.to_string())
    }

    #[test]
    fn every_form_gives_the_same_day() {
        for text in [
            "2026-12-31",
            "2026/12/31",
            "20261231",
            "12/31/2026",
            "12-31-2026",
            "31DEC2026",
            "31-Dec-2026",
            "31 December 2026",
            "Dec 31, 2026",
            "2026-12-31T00:00:00Z",
            "12/31/2026 12:00:00 AM",
            "31DEC2026:00:00:00",
            "46387",
            "46387.0",
            "46387,5",
        ] {
            assert_eq!(date(text).as_deref(), Ok("2026-12-31"), "{text}");
        }
    }

    #[test]
    fn a_format_reads_its_own_dates_and_plain_ones_and_never_a_serial() {
        let date = |format: &str, text: &str| {
            let format = DateFormat { style: Style::named(format).unwrap(), last_year: Some(2026) };
            read(&Cell::of(text), &format)
                .and_then(|reading| reading.date(DateOrder::Dmy, false))
                .map(|date| date.to_string())
        };
        for (format, text) in [
            ("MMDDYY", "040261"),
            ("MMDDYY", "40261"),
            ("MMDDYY", "1961-04-02"),
            ("MMDDYYYY", "4021961"),
            ("MMDDYYYY", "19610402"),
            ("DDMMYYYY", "02041961"),
            ("YYMMDD", "610402"),
            ("YYYYDDMM", "19610204"),
            ("YY/MM/DD", "61/04/02"),
            ("DD-MON-YY", "02-Apr-61"),
            ("%m/%d/%y", "4/2/61"),
            ("mdy", "4/2/61"),
            ("sas", "457"),
            ("excel", "22373"),
        ] {
            assert_eq!(date(format, text).as_deref(), Ok("1961-04-02"), "{format} {text}");
        }
        assert_eq!(
            [date("sas", "-1"), date("MMDDYY", "123126"), date("MMDDYY", "010127")].map(Result::unwrap),
            ["1959-12-31", "2026-12-31", "1927-01-01"]
        );
        for (format, text) in
            [("MMDDYYYY", "22373"), ("MM/DD/YY", "22373"), ("MMDDYY", "130161"), ("iso", "4/2/61")]
        {
            assert!(date(format, text).is_err(), "{format} {text}");
        }
    }

    #[test]
    fn what_could_be_misread_is_refused() {
        for text in [
            "12/31/26",
            "31DEC26",
            "1961",
            "0",
            "2026-02-30",
            "31/12/2026",
            "12312026",
            "042261",
            "2026-12",
            "soon",
            "2026-12-31x",
        ] {
            assert!(date(text).is_err(), "{text}");
        }
    }
}
