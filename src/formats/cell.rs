//! One cell of a CSV file, a sheet or a JSON record.

use std::borrow::Cow;

use chrono::NaiveDate;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Cell<'a> {
    Text(Cow<'a, str>),
    Number(f64),
    Date(NaiveDate),
    /// Something that no field takes, such as `#N/A` or a list.
    Other(String),
    /// A formula that the program which wrote the workbook never worked out.
    Unsaved,
}

pub(super) const UNSAVED: &str =
    "is a formula with no saved value; open the workbook in a spreadsheet, recalculate it and save it";

impl<'a> Cell<'a> {
    pub(super) const BLANK: Self = Self::Text(Cow::Borrowed(""));

    /// Drops padding, and the `="007"` with which exports keep leading zeros.
    pub(super) fn of(text: &'a str) -> Self {
        let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
        let quoted = text
            .strip_prefix("=\"")
            .or_else(|| text.strip_prefix('"'))
            .and_then(|rest| rest.strip_suffix('"'));
        Self::Text(quoted.filter(|inner| !inner.contains('"')).unwrap_or(text).into())
    }

    pub(super) fn owned(text: &str) -> Self {
        Self::Text(Cell::of(text).text().into_owned().into())
    }

    pub(super) fn is_blank(&self) -> bool {
        matches!(self, Self::Text(text) if text.is_empty())
    }

    pub(super) fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => text.as_ref().into(),
            Self::Number(number) => number.to_string().into(),
            Self::Date(date) => date.to_string().into(),
            Self::Other(text) => text.into(),
            Self::Unsaved => "(a formula with no saved value)".into(),
        }
    }

    /// Whether it is how a database, R or SAS writes a missing number or date.
    pub(super) fn is_null(&self) -> bool {
        let Self::Text(text) = self else { return false };
        text.len() <= 4
            && ["NULL", "NA", "N/A", ".", "\\N"].iter().any(|null| text.eq_ignore_ascii_case(null))
    }

    /// A rate or a factor. These never reach a thousand, so a comma can only be the decimal mark.
    pub(super) fn small_number(&self) -> Option<f64> {
        let number = match self {
            Self::Number(number) => *number,
            Self::Text(text) => text.parse().ok().or_else(|| {
                let text = text.replace(',', ".").replace('\u{2212}', "-");
                match (text.strip_suffix('%'), text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')))
                {
                    (Some(percent), _) => format!("{}e-2", percent.trim_end()).parse().ok(),
                    (_, Some(negative)) => format!("-{negative}").parse().ok(),
                    _ => text.parse().ok(),
                }
            })?,
            _ => return None,
        };
        number.is_finite().then_some(number)
    }

    /// A key, an age or a count, with or without marks between its thousands.
    pub(super) fn whole_number(&self) -> Option<u64> {
        let text = self.text();
        let mut groups = text.split([',', '.', ' ', '\'', '\u{a0}', '\u{202f}']);
        let first = groups.next()?;
        let rest: Vec<_> = groups.collect();
        if rest.len() > 1 && first.len() <= 3 && rest.iter().all(|group| group.len() == 3) {
            return format!("{first}{}", rest.concat()).parse().ok();
        }
        self.small_number()
            .filter(|number| number.fract() == 0.0 && (0.0..1e15).contains(number))
            .map(|n| n as u64)
    }
}

/// The cell at `column`, or a blank one past the row's end.
pub(super) fn cell_at<'a, 'b>(cells: &'b [Cell<'a>], column: usize) -> &'b Cell<'a> {
    static BLANK: Cell = Cell::BLANK;
    cells.get(column).unwrap_or(&BLANK)
}

/// The row without the blank cells at its end.
pub(super) fn filled<'a, 'b>(cells: &'b [Cell<'a>]) -> &'b [Cell<'a>] {
    &cells[..cells.iter().rposition(|cell| !cell.is_blank()).map_or(0, |last| last + 1)]
}
