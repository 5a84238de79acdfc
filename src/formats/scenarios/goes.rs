//! The layout of GOES: one table, with a row for each scenario and month from zero.

use std::collections::HashSet;

use keelson_engine::{Fault, Faults, ScenarioTable};

use super::{Read, YIELDS, add_series, check_numbers};
use crate::error::{Error, Result};
use crate::formats::cell::{Cell, cell_at, filled};
use crate::formats::letters;
use crate::formats::table::Table;
use crate::formats::unpack::Content;

/// These take the Academy's names, so that a fund's class finds its index. The others keep their own.
const ACADEMY_NAMES: [(&str, &str); 9] = [
    ("Large Cap", "US"),
    ("International Diversified Equity", "INTL"),
    ("Small Cap", "SMALL"),
    ("Aggressive Equity", "AGGR"),
    ("Money Market", "MONEY"),
    ("Int Govt Bonds", "ITGVT"),
    ("Long Inv Corp Bonds", "LTCORP"),
    ("Diversified Fixed Income", "FIXED"),
    ("Diversified Balanced Allocation", "BALANCED"),
];
/// A coupon yield is bond-equivalent, as the Academy's are.
const YIELD_COLUMNS: [&str; 2] = ["US Treasury 1 Year Yield - Coupon", "US Treasury 10 Year Yield - Coupon"];

/// A yield has one column; an index has its price and its income.
struct Series {
    name: String,
    columns: Vec<usize>,
    numbers: Vec<f64>,
}

pub(super) fn read(content: Content) -> Result<Read> {
    let likeness = |cells: &[Cell]| {
        cells.iter().filter(|cell| matches!(&*letters(&cell.text()), "scen" | "time")).count()
    };
    let mut table = Table::find(content, &likeness, 2)?;
    let (header, header_line) = (table.start.cells.clone(), table.start.line);
    let names: Vec<_> = header.iter().map(|name| letters(name)).collect();
    let find = |name: &str| names.iter().position(|other| *other == letters(name));
    let Some((scenario_at, month_at)) = find("Scen").zip(find("TIME")) else {
        return Err(Error::refused(
            "this is neither a zip of Academy files, such as US.csv, nor a GOES file with the columns Scen and TIME",
        ));
    };
    let mut series = series(&header, &find)
        .map_err(|(at, detail)| Fault::on_line(header_line, detail).in_column(&header[at]))?;

    let (mut order, mut faults, mut held) = (Order::default(), Faults::default(), 0);
    table.rows(header_line + 1, |line, cells| {
        let month = cell_at(cells, month_at).whole_number();
        order
            .next(&cell_at(cells, scenario_at).text(), month)
            .map_err(|detail| Fault::on_line(line, detail))?;
        held += series.len();
        check_numbers(held)?;
        if filled(cells).len() > header.len() {
            faults.push(Fault::on_line(line, "has more cells than the header"));
        }
        for series in series.iter_mut().filter(|series| month != Some(0) || YIELDS.contains(&&*series.name)) {
            let mut number = |at: &usize| {
                let cell = cell_at(cells, *at);
                let fault = || {
                    faults.push(
                        Fault::on_line(line, "is not a number")
                            .in_column(&header[*at])
                            .with_value(&cell.text()),
                    )
                };
                cell.small_number().ok_or_else(fault).unwrap_or(0.0)
            };
            let sum: f64 = series.columns.iter().map(&mut number).sum();
            series.numbers.push(if YIELDS.contains(&&*series.name) { sum } else { 1.0 + sum });
        }
        Ok(())
    })?;
    order.close().map_err(Error::refused)?;
    faults.or(())?;

    let is_read = |at: &usize| {
        [scenario_at, month_at].contains(at) || series.iter().any(|series| series.columns.contains(at))
    };
    let not_read = (0..header.len()).filter(|at| !is_read(at)).map(|at| header[at].clone()).collect();
    let mut set = ScenarioTable::new(order.seen.len(), order.month as usize)
        .map_err(|detail| Error::refused(format!("the file {detail}")))?;
    set.mark_as_goes();
    for series in series {
        add_series(&mut set, &series.name, series.numbers)
            .map_err(|detail| Fault::new(detail).in_column(&header[series.columns[0]]))?;
    }
    Ok(Read {
        table: set,
        not_read,
        returns: None,
        warnings: table.warnings("the scenario set"),
        corrections: Vec::new(),
    })
}

/// Fails with the column at fault.
fn series(
    header: &[String],
    find: &dyn Fn(&str) -> Option<usize>,
) -> Result<Vec<Series>, (usize, &'static str)> {
    let of = |name: &str, columns| Series { name: name.to_owned(), columns, numbers: Vec::new() };
    let mut series: Vec<_> = YIELDS
        .into_iter()
        .zip(YIELD_COLUMNS)
        .filter_map(|(name, column)| Some(of(name, vec![find(column)?])))
        .collect();
    for (at, name) in header.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
        if find(name) != Some(at) {
            return Err((at, "is given twice"));
        }
        let before = |word: &str| {
            let (name, last) = name.split_at_checked(name.len().checked_sub(word.len())?)?;
            last.eq_ignore_ascii_case(word).then(|| name.trim_end_matches([' ', '_']))
        };
        if let Some(fund) = before("Price") {
            let income = find(&format!("{fund} Income")).ok_or((at, "has no Income column to add to it"))?;
            let known = ACADEMY_NAMES.iter().find(|(own, _)| letters(own) == letters(fund));
            series.push(of(known.map_or(fund, |(_, name)| name), vec![at, income]));
        } else if before("Income").is_some_and(|fund| find(&format!("{fund} Price")).is_none()) {
            return Err((at, "has no Price column to add it to"));
        }
    }
    Ok(series)
}

/// Checks that each scenario's rows are together, and run from month 0 to the same last month.
#[derive(Default)]
struct Order {
    seen: HashSet<String>,
    scenario: String,
    month: u64,
    last_month: Option<u64>,
}

impl Order {
    fn next(&mut self, scenario: &str, month: Option<u64>) -> Result<(), String> {
        let is_new = self.seen.is_empty() || scenario != self.scenario;
        if is_new {
            self.close()?;
            if !self.seen.insert(scenario.to_owned()) {
                return Err("this scenario has rows further up; sort the file by Scen, then TIME".to_owned());
            }
            scenario.clone_into(&mut self.scenario);
        }
        self.month = if is_new { 0 } else { self.month + 1 };
        if month != Some(self.month) {
            return Err(format!(
                "TIME must be {} here: each scenario runs month by month from 0, and yearly steps are not read",
                self.month
            ));
        }
        Ok(())
    }

    fn close(&mut self) -> Result<(), String> {
        if self.seen.is_empty() {
            return Ok(());
        }
        match *self.last_month.get_or_insert(self.month) {
            last if last == self.month => Ok(()),
            last => Err(format!(
                "scenario {:.40} ends at month {}, but the first ends at {last}",
                self.scenario, self.month
            )),
        }
    }
}
