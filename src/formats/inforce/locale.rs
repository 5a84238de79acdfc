//! How a file writes its dates and numbers. The whole file settles that, or its sender does.

use keelson_engine::{Fault, Faults, Warning};

use super::columns::Columns;
use super::date::{self, DateReading};
use super::date_format::{DateOrder, Style};
use super::instructions::Instructions;
use super::options::DecimalMark;
use super::records::Record;
use super::rule::Given;
use super::{InforceReport, number};
use crate::error::Result;
use crate::formats::cell::Cell;

pub(super) struct Locale {
    pub(super) date_order: DateOrder,
    pub(super) decimal_mark: DecimalMark,
    pub(super) counts_from_1904: bool,
}

impl Locale {
    pub(super) const PLAIN: Self =
        Self { date_order: DateOrder::Mdy, decimal_mark: DecimalMark::Point, counts_from_1904: false };
}

/// The first cell that reads only one way, the first that reads only the other, and the first that reads
/// differently in each.
#[derive(Default)]
struct Signs {
    only: [Option<Fault>; 2],
    either: Option<Fault>,
}

impl Signs {
    fn see<T: PartialEq>(&mut self, readings: [Option<T>; 2], place: impl FnOnce() -> Fault) {
        let slot = match readings {
            [Some(_), None] => &mut self.only[0],
            [None, Some(_)] => &mut self.only[1],
            [first, second] if first != second => &mut self.either,
            _ => return,
        };
        slot.get_or_insert_with(place);
    }

    /// `None` where the choice changes nothing.
    fn settle<T: Copy>(self, ways: [(T, &str); 2], option: &str) -> Result<Option<T>, Faults> {
        let [(first, first_name), (second, second_name)] = ways;
        let (mut fault, detail) = match (self.only, self.either) {
            ([Some(_), None], _) => return Ok(Some(first)),
            ([None, Some(_)], _) => return Ok(Some(second)),
            ([None, None], None) => return Ok(None),
            ([None, None], Some(either)) => (
                either,
                format!(
                    "is ambiguous: it could be {first_name} or {second_name}, and nothing in the file settles which"
                ),
            ),
            ([Some(one), Some(other)], _) => {
                let (line, value) = (one.line.unwrap_or(0), one.value.unwrap_or_default());
                (other, format!("is {second_name}, but `{value}` on line {line} is {first_name}"))
            }
        };
        fault.detail = format!("{detail}; give {option}");
        Err(fault.into())
    }
}

#[derive(Default)]
pub(super) struct Evidence {
    dates: Signs,
    numbers: Signs,
    has_serials: bool,
    /// The first number that is read as a date with no format to say so: its header, its text and that date.
    assumed_serial: Option<(String, String, String)>,
    /// Whether a cell that reads both ways has a comma and no dollar sign.
    has_doubtful_comma: bool,
}

impl Evidence {
    pub(super) fn see(&mut self, columns: &Columns, record: &Record) {
        for target in columns.targets.iter().filter(|target| record.flaw.is_none() && !target.field.is_text())
        {
            let Some(Given::Own(cell, rule)) = target.given(record.cells) else { continue };
            let place = || columns.fault(target, record.line, record.cells, "");
            match cell {
                _ if target.field.is_date() => match date::read(cell, &rule.date_format) {
                    Ok(DateReading::Ordered { mdy, dmy }) => self.dates.see([mdy, dmy], place),
                    Ok(serial @ DateReading::Serial(_)) => {
                        self.has_serials = true;
                        if rule.date_format.style != Style::Excel && self.assumed_serial.is_none() {
                            let date = serial.candidates()[0].unwrap_or_default().to_string();
                            self.assumed_serial = Some((
                                columns.headers[target.column].clone(),
                                cell.text().into_owned(),
                                date,
                            ));
                        }
                    }
                    _ => {}
                },
                Cell::Text(text) if text.contains(['.', ',']) => {
                    let [point, comma] =
                        [DecimalMark::Point, DecimalMark::Comma].map(|mark| number::read(text, mark));
                    // Dollars are not counted in thousandths.
                    let comma =
                        comma.filter(|_| point.is_none() || !text.starts_with('$') || !text.contains(','));
                    self.has_doubtful_comma |= point.is_some() && comma.is_some() && text.contains(',');
                    self.numbers.see([point, comma], place);
                }
                _ => {}
            }
        }
    }

    /// Writes what it settles into the report.
    pub(super) fn settle(self, instructions: &Instructions, report: &mut InforceReport) -> Result<Locale> {
        let mut faults = Faults::default();
        // In a workbook, a number in a column of dates is surely the spreadsheet's own.
        if let Some((header, text, date)) = self.assumed_serial.filter(|_| report.read_as.sheet.is_none()) {
            let detail = format!(
                "In the in-force, a number under `{header:.80}` is read as a spreadsheet's count of days from 1900, so {text} is {date}. Give `date_format` as excel to confirm that, or as sas for days from 1960."
            );
            report.warnings.push(Warning::new("assumed_serial_dates", detail));
        }
        let date_order = instructions.date_format.style.order().or_else(|| {
            let ways = [(DateOrder::Mdy, "month first"), (DateOrder::Dmy, "day first")];
            self.dates
                .settle(ways, "`date_format` as mdy or dmy")
                .map_err(|own| faults.absorb(own, |fault| fault))
                .ok()?
        });
        let is_comma_delimited = report.read_as.delimiter.as_deref() == Some(",");
        let decimal_mark = instructions.decimal_mark.or_else(|| {
            // Where commas part the cells, the decimal mark is a point unless the file shows otherwise.
            if is_comma_delimited && self.numbers.only.iter().all(Option::is_none) && self.numbers.either.is_some() {
                if self.has_doubtful_comma {
                    report.warnings.push(Warning::new("assumed_decimal_mark", "In the in-force, a comma in a number is read as standing between thousands. Give `decimal_mark` to confirm or change that."));
                }
                return Some(DecimalMark::Point);
            }
            let ways = [(DecimalMark::Point, "written with a decimal point"), (DecimalMark::Comma, "written with a decimal comma")];
            self.numbers.settle(ways, "`decimal_mark` as point or comma").map_err(|own| faults.absorb(own, |fault| fault)).ok()?
        });
        let read_as = &mut report.read_as;
        (read_as.date_order, read_as.decimal_mark, read_as.serial_dates) =
            (date_order, decimal_mark, self.has_serials);
        Ok(faults.or(Locale {
            date_order: date_order.unwrap_or(DateOrder::Mdy),
            decimal_mark: decimal_mark.unwrap_or(DecimalMark::Point),
            counts_from_1904: read_as.counts_from_1904,
        })?)
    }
}
