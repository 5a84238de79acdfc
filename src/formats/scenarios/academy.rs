//! The Academy's layout: a file for each series, a row for each scenario, a column for each month from zero.

use keelson_engine::{Correction, Fault, Faults, FundReturns, ScenarioTable, SeriesLook, Warning};

use super::returns::{Looks, to_factors};
use super::{Curve, Read, Set, Strictness, check_numbers, check_steps, term};
use crate::error::{Error, Result};
use crate::formats::cell::{Cell, filled};
use crate::formats::letters;
use crate::formats::table::Table;
use crate::formats::unpack::{Content, Zip};

/// The yields that are read for every month: the short rate, and the one that prices a GMIB's annuity.
const YIELDS: [&str; 2] = ["UST_1y", "UST_10y"];
const NAMES: [&str; 11] =
    ["US", "INTL", "SMALL", "AGGR", "MONEY", "ITGVT", "LTCORP", "FIXED", "BALANCED", YIELDS[0], YIELDS[1]];

/// The random numbers that the Academy's generator may save beside its scenarios.
const DRAWS: [&str; 2] = ["fundnormaldraws", "interestnormaldraws"];
const CUMULATIVE: Correction = Correction::new(
    2,
    "cumulative_wealth",
    "fund files that hold cumulative wealth are read as that, and not as monthly factors",
);
const GENERATOR_NAMES: Correction = Correction::new(
    2,
    "generator_names",
    "the generator's INT and INTGOV are the indices INTL and ITGVT, and its draws are none",
);

/// One file's numbers, scenario after scenario. A fund's are without time zero.
struct Series {
    path: String,
    name: String,
    count: usize,
    months: usize,
    numbers: Vec<f64>,
}

fn stem(path: &str) -> Option<(&str, &str)> {
    path.rsplit('/').next()?.rsplit_once('.')
}

fn holds_draws(path: &str) -> bool {
    stem(path).is_some_and(|(stem, _)| DRAWS.contains(&&*letters(stem)))
}

/// The series that a file holds, if it is read for every month. Any other CSV is an index of the user's own.
fn series_name(path: &str) -> Option<&str> {
    let (stem, extension) = stem(path)?;
    let plain = letters(stem);
    let is_own = extension.eq_ignore_ascii_case("csv") && !plain.starts_with("ust") && !holds_draws(path);
    NAMES.into_iter().find(|name| letters(name) == plain).or(is_own.then_some(stem))
}

/// The term that a file such as `UST_5y.csv` holds, if it is read at year ends.
fn yearly_term(path: &str) -> Option<String> {
    let (stem, _) = stem(path)?;
    let mut digits = letters(stem).strip_prefix("ust")?.to_owned();
    let unit = digits.pop()?;
    term(stem, &digits, unit).filter(|series| series.is_yearly()).map(|series| series.name())
}

pub(super) fn fits(zip: &Zip) -> bool {
    let is_usual = |name: &str| NAMES.contains(&name) || ScenarioTable::academy_name(name).is_some();
    zip.entries.len() > 1 || zip.entries.iter().any(|(_, path)| series_name(path).is_some_and(is_usual))
}

pub(super) fn read(mut zip: Zip, given: Option<FundReturns>, strictness: Strictness) -> Result<Read> {
    let (mut all, mut not_read) = read_files(&mut zip)?;
    let first = all.first().ok_or(Error::refused("the zip has no file such as US.csv or UST_1y.csv"))?;
    let mut table = ScenarioTable::new(first.count, first.months).map_err(|detail| {
        let advice = match first.months {
            ..=130 => {
                format!(". If its {} columns are yearly steps, run the generator by months", first.months + 1)
            }
            _ => String::new(),
        };
        Error::refused(format!("{}: {detail}{advice}", first.path))
    })?;

    let is_fund = |series: &Series| !YIELDS.contains(&&*series.name);
    let look = |series: &Series| SeriesLook::of(&series.numbers, series.months);
    let looks = Looks(
        all.iter().filter(|series| is_fund(series)).map(|series| (&*series.path, look(series))).collect(),
    );
    let (returns, doubt) = match given.map_or_else(|| looks.settle(), Ok) {
        Ok(returns) => (returns, given.and_then(|given| looks.doubt(given))),
        Err(doubt) if strictness.was_accepted => {
            let detail = format!(
                "The scenario set is read as monthly factors, as when it came. Upload it again: {doubt}."
            );
            (FundReturns::Monthly, Some(Warning::new("doubtful_returns", detail)))
        }
        Err(doubt) => return Err(yearly_steps(all, table).unwrap_or(doubt)),
    };
    let mut warnings = Vec::from_iter(doubt);
    if given.is_none() && returns == FundReturns::Cumulative {
        let detail = "The scenario set's fund files look like cumulative wealth, and are read as that. Give `returns` to confirm or change it.";
        warnings.push(Warning::new("cumulative_returns", detail));
    }
    let mut corrections = Vec::from_iter((returns == FundReturns::Cumulative).then_some(CUMULATIVE));
    let has_draws = not_read.iter().any(|path| holds_draws(path));
    if take_usual_names(&mut all) || has_draws {
        corrections.push(GENERATOR_NAMES);
    }

    let mut faults = Faults::default();
    for mut series in all {
        if returns == FundReturns::Cumulative && is_fund(&series) {
            to_factors(&mut series.numbers, series.months);
        }
        if let Err(detail) = add_series(&mut table, &series.name, series.numbers) {
            faults.push(Fault::new(format!("{}: {detail}", series.path)));
        }
    }
    faults.or(())?;
    if strictness.curve == Curve::Whole {
        read_curve(&mut zip, &mut table)?;
        not_read.retain(|path| yearly_term(path).is_none());
    }
    Ok(Read { set: Set { table, blocks: None }, not_read, returns: Some(returns), warnings, corrections })
}

/// Yields are from time zero; factors are not.
fn add_series(table: &mut ScenarioTable, name: &str, numbers: Vec<f64>) -> Result<(), String> {
    if YIELDS.contains(&name) { table.add_yields(name, numbers) } else { table.add_factors(name, numbers) }
}

/// Adds the terms that are kept at year ends. A file may have only those columns, as that of a saved set does.
fn read_curve(zip: &mut Zip, table: &mut ScenarioTable) -> Result<()> {
    let count = table.count();
    let years = table.years();
    let mut names = Vec::new();
    for (at, path) in zip.entries.clone() {
        let Some(name) = yearly_term(&path) else { continue };
        let added = zip.content(at).and_then(|content| {
            if names.contains(&name) {
                return Err(Error::refused(format!("is a second file for {name}")));
            }
            let series = read_series(content, &path, &name, names.len() * count * (years + 1))?;
            if series.count != count || ![years * 12, years].contains(&series.months) {
                return Err(Error::refused(format!(
                    "has {} scenarios of {} months, but the set has {count} of {}",
                    series.count,
                    series.months,
                    years * 12
                )));
            }
            table.add_yields(&name, series.numbers).map_err(Error::refused)
        });
        added.map_err(|error| error.map_faults(|fault| in_file(&path, fault)))?;
        names.push(name);
    }
    Ok(())
}

fn in_file(path: &str, mut fault: Fault) -> Fault {
    fault.detail = format!("{path}: {}", fault.detail);
    fault
}

/// Years of a money fund's returns can pass for its wealth, so a set that seems mixed may only have long steps.
fn yearly_steps(all: Vec<Series>, mut table: ScenarioTable) -> Option<Error> {
    for series in all {
        if YIELDS.contains(&&*series.name)
            || SeriesLook::of(&series.numbers, series.months) == SeriesLook::Monthly
        {
            add_series(&mut table, &series.name, series.numbers).ok()?;
        }
    }
    check_steps(&table).err()
}

/// Returns whether any index had the generator's name. Beside an INTL, an INT is the user's own.
fn take_usual_names(all: &mut [Series]) -> bool {
    let mut is_any_renamed = false;
    for at in 0..all.len() {
        let usual = ScenarioTable::academy_name(&all[at].name);
        if let Some(usual) = usual.filter(|usual| all.iter().all(|other| other.name != *usual)) {
            usual.clone_into(&mut all[at].name);
            is_any_renamed = true;
        }
    }
    is_any_renamed
}

/// Every series, all of one size, and the files that hold none.
fn read_files(zip: &mut Zip) -> Result<(Vec<Series>, Vec<String>)> {
    let mut all: Vec<Series> = Vec::new();
    let mut not_read = Vec::new();
    let mut faults = Faults::default();
    for (at, path) in zip.entries.clone() {
        let Some(name) = series_name(&path) else {
            not_read.push(path);
            continue;
        };
        let read = zip.content(at).and_then(|content| {
            if all.iter().any(|earlier| earlier.name == name) {
                return Err(Error::refused(format!("is a second file for {name}")));
            }
            let series =
                read_series(content, &path, name, all.iter().map(|earlier| earlier.numbers.len()).sum())?;
            match all.first().filter(|first| (first.count, first.months) != (series.count, series.months)) {
                Some(first) => Err(Error::refused(format!(
                    "has {} scenarios of {} months, but {} has {} of {}",
                    series.count, series.months, first.path, first.count, first.months
                ))),
                None => Ok(series),
            }
        });
        match read {
            Err(Error::Refused(own)) => faults.absorb(own, |fault| in_file(&path, fault)),
            other => all.push(other?),
        }
    }
    Ok(faults.or((all, not_read))?)
}

/// `held` is the count of the numbers read from other files.
fn read_series(content: Content, path: &str, name: &str, held: usize) -> Result<Series> {
    // A header of months counts 0, 1, 2, and one of years may count 0, 12, 24.
    let start = |cells: &[Cell]| cells.iter().take(3).map(Cell::small_number).collect::<Vec<_>>();
    let is_scenario = |cells: &[Cell]| {
        start(cells).iter().flatten().count() > 1
            && ![[0.0, 1.0, 2.0], [0.0, 12.0, 24.0]].iter().any(|counts| start(cells) == counts.map(Some))
    };
    let names_years = |cells: &[Cell]| {
        start(cells) == [0.0, 12.0, 24.0].map(Some)
            || cells.iter().filter(|cell| letters(&cell.text()).starts_with("year")).count() > 2
    };
    let mut table = Table::find(content, &|cells| usize::from(is_scenario(cells)), 1)?;
    let first_line = table.start.line;
    let width = table.start.cells.len();
    if width == 0 {
        return Err(Error::refused("has no rows of numbers"));
    }
    let is_yearly = yearly_term(path).is_some();
    let are_yields = is_yearly || YIELDS.contains(&name);
    let mut series = Series {
        path: path.to_owned(),
        name: name.to_owned(),
        count: 0,
        months: width - 1,
        numbers: Vec::new(),
    };
    let mut faults = Faults::default();
    table.rows(0, |line, cells| {
        if line < first_line {
            let refusal = Fault::on_line(line, "has yearly steps; run the generator by months");
            return if names_years(cells) && !is_yearly { Err(refusal.into()) } else { Ok(()) };
        }
        let cells = filled(cells);
        series.count += 1;
        check_numbers(held + series.count * width)?;
        if cells.len() != width {
            faults.push(Fault::on_line(
                line,
                format!("has {} numbers, but line {first_line} has {width}", cells.len()),
            ));
        }
        for (column, cell) in (1..).zip(cells) {
            let fault =
                |detail| Fault::on_line(line, detail).in_column(format!("{column}")).with_value(&cell.text());
            match (cell.small_number(), column == 1 && !are_yields) {
                (None, _) => faults.push(fault("is not a number")),
                (Some(1.0), true) => {}
                (Some(_), true) => {
                    faults.push(fault("the first column is time zero, where a fund's factor is 1"))
                }
                (Some(number), false) => series.numbers.push(number),
            }
        }
        Ok(())
    })?;
    Ok(faults.or(series)?)
}
