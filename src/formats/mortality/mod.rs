//! Mortality tables and scales of improvement, from XTbML, its export as CSV, or a table of ages and rates.

mod by_age;
mod export;
mod xml;
mod xtbml;

use std::collections::BTreeMap;
use std::fs::File;
use std::sync::Arc;

use keelson_engine::{AgeBasis, Fault, Faults, MortalityTable, Rates, Sex, Warning};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::cell::{Cell, UNSAVED};
use super::table::Table;
use super::unpack::{self, ByteLimit, Content};
use crate::error::{Error, Result};

const MOST_BYTES: u64 = 16 << 20;
const OLDEST_AGE: u64 = 130;

/// What a mortality file may not say.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(crate) struct MortalityOptions {
    /// How the table counts age. It is needed only where the file does not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[param(example = "nearest_birthday")]
    age_basis: Option<AgeBasis>,
}

/// What a mortality file holds.
#[derive(Default, Serialize, ToSchema)]
pub(crate) struct MortalityReport {
    /// The name in the file.
    #[schema(example = "2012 IAM Basic Table - Male, ANB")]
    name: Option<String>,
    /// Whether these are yearly improvements in mortality. A job takes them as `improvement`, never as death rates.
    #[schema(example = false)]
    is_improvement_scale: bool,
    /// The rates as read, for each sex in the file.
    rates: Vec<RatesRead>,
    /// What every result on this table also says.
    pub(crate) warnings: Vec<Warning>,
    /// Whether the file does not say what it holds, and its rates are small enough for a job to take them as `improvement`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[schema(example = false)]
    may_be_either: bool,
}

/// The warnings that say nothing of a file that a job takes as a scale of improvement.
pub(crate) const OF_DEATH_RATES: [&str; 2] = ["assumed_age_basis", "mortality_ends_early"];

/// The rates of one sex.
#[derive(Default, Serialize, ToSchema)]
pub(crate) struct RatesRead {
    /// Null where the file names none.
    sex: Option<Sex>,
    /// How age is counted.
    age_basis: Option<AgeBasis>,
    /// The age of the first ultimate rate.
    #[schema(example = 118)]
    first_age: u32,
    /// The age of the last ultimate rate.
    #[schema(example = 120)]
    last_age: u32,
    /// The rate at each attained age.
    #[schema(example = json!([0.4, 0.4, 1.0]))]
    ultimate: Vec<f64>,
    /// For each issue age from 0, the rate in each year of the select period.
    #[schema(example = json!([[0.00097, 0.00056]]))]
    select: Vec<Vec<Option<f64>>>,
    /// For a scale by age and year: each calendar year's rates, from `first_age`. `ultimate` is then the last year's.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schema(value_type = BTreeMap<String, Vec<f64>>, example = json!({"2026": [0.01, 0.01, 0.0]}))]
    by_year: BTreeMap<i32, Vec<f64>>,
}

pub(crate) fn read(
    file: File,
    options: &MortalityOptions,
    limit: ByteLimit,
) -> Result<(MortalityTable, MortalityReport)> {
    let mut report = match unpack::open(file, ByteLimit(limit.0.min(MOST_BYTES)))?.unwrapped()? {
        Content::Text(text) if text.opening()?.starts_with(b"<") => {
            xtbml::read(&xml::parse(&std::io::read_to_string(text.reader()?)?)?)?
        }
        content => read_table(content)?,
    };
    let mut table = MortalityTable::default();
    table.is_improvement_scale = report.is_improvement_scale;
    table.may_be_either = report.may_be_either;
    for read in &mut report.rates {
        let mut rates = Rates::new(AgeBasis::default(), read.first_age, read.ultimate.clone());
        let built_in = rates.built_in();
        if read.age_basis.zip(options.age_basis).is_some_and(|(stated, given)| stated != given) {
            return Err(Error::refused("the file states another age basis than `age_basis`"));
        }
        let known = read.age_basis.or(options.age_basis).or(built_in.as_ref().map(|rates| rates.age_basis));
        let mut warn = |code, detail: String| {
            let warning = Warning::new(code, detail);
            report.warnings.extend((!report.warnings.contains(&warning)).then_some(warning));
        };
        if known.is_none() && !table.is_improvement_scale {
            warn("assumed_age_basis", "The mortality file does not say how it counts age, so it is read as age last birthday. Upload it with `age_basis`, or put ALB or ANB in its header.".to_owned());
        }
        if built_in.is_none() && !table.is_improvement_scale && read.ultimate.last() != Some(&1.0) {
            warn(
                "mortality_ends_early",
                format!(
                    "The mortality table ends at age {} with a rate below 1. Everybody who passes that age is taken to die at once.",
                    read.last_age
                ),
            );
        }
        rates.age_basis = *read.age_basis.insert(known.unwrap_or_default());
        rates.is_mgdb = built_in.is_some_and(|rates| rates.is_mgdb)
            || report.name.as_ref().is_some_and(|name| name.contains("MGDB"));
        rates.select = read.select.clone();
        rates.by_year = read.by_year.clone();
        *match read.sex {
            Some(Sex::Male) => &mut table.male,
            Some(Sex::Female) => &mut table.female,
            _ => &mut table.unstated,
        } = Some(Arc::new(rates));
    }
    Ok((table, report))
}

fn read_table(content: Content) -> Result<MortalityReport> {
    const EXPORT: usize = usize::MAX;
    let likeness = |cells: &[Cell]| if export::is_label(cells) { EXPORT } else { by_age::likeness(cells) };
    let mut table = Table::find(content, &likeness, 2)?;
    let mut report = match table.start.likeness {
        EXPORT => xtbml::read(&export::tree(&mut table)?)?,
        _ => by_age::read(&mut table)?,
    };
    report.warnings.extend(table.warnings("the mortality table"));
    Ok(report)
}

/// A rate or a blank, and where it stood.
struct Entry {
    line: u64,
    age: u32,
    rate: Option<f64>,
}

fn age_of(cell: &Cell) -> Result<u32, &'static str> {
    // A scale's first and last ages stand for all beyond them, and may say so.
    let text = cell.text();
    Cell::of(text.trim_start_matches(['\u{2264}', '<', '=']).trim_end_matches('+'))
        .whole_number()
        .filter(|age| *age <= OLDEST_AGE)
        .map(|age| age as u32)
        .ok_or("is not an age from 0 to 130")
}

fn year_of(text: &str) -> Option<i32> {
    let year = Cell::of(text.trim_end_matches('+')).whole_number()?;
    (1800..=2400).contains(&year).then_some(year as i32)
}

/// `least` is 0 for a death rate; an improvement may be negative.
fn rate_of(cell: &Cell, least: f64) -> Result<Option<f64>, &'static str> {
    match cell.small_number() {
        _ if cell.is_blank() => Ok(None),
        Some(rate) if (least..=1.0).contains(&rate) => Ok(Some(rate)),
        Some(_) => Err("is not a rate from 0 to 1; write decimals, not rates per thousand"),
        None if *cell == Cell::Unsaved => Err(UNSAVED),
        None => Err("is not a number"),
    }
}

impl RatesRead {
    /// Checks that the ages run on without a gap or a repeat. Blanks at either end are dropped.
    /// `header` is the line and the name of their column, in a file that has columns.
    fn of(mut entries: Vec<Entry>, header: Option<(u64, &str)>, faults: &mut Faults) -> Self {
        entries.retain(|entry| entry.rate.is_some());
        entries.sort_by_key(|entry| entry.age);
        for pair in entries.windows(2) {
            match pair[1].age - pair[0].age {
                0 => faults.push(Fault::on_line(pair[1].line, format!("age {} is given twice", pair[1].age))),
                1 => {}
                _ => faults.push(Fault::on_line(
                    pair[1].line,
                    format!("there is no rate for age {}", pair[0].age + 1),
                )),
            }
        }
        let Some((first, last)) = entries.first().zip(entries.last()) else {
            if faults.is_empty() {
                faults.push(match header {
                    Some((line, name)) => Fault::on_line(line, "has no rates").in_column(name),
                    None => Fault::new("the table has no rates"),
                });
            }
            return Self::default();
        };
        let ultimate = entries.iter().filter_map(|entry| entry.rate).collect();
        Self { first_age: first.age, last_age: last.age, ultimate, ..Self::default() }
    }

    /// A scale by age and year. Its years must run on without a gap, each with the same ages.
    fn by_year(years: BTreeMap<i32, Vec<Entry>>, faults: &mut Faults) -> Self {
        let mut scale = Self::default();
        for (year, entries) in years {
            let line = entries.first().map_or(0, |entry| entry.line);
            let own = Self::of(entries, Some((line, &year.to_string())), faults);
            if let Some((before, _)) = scale.by_year.last_key_value() {
                if year != before + 1 {
                    faults.push(Fault::on_line(line, format!("there are no rates for {}", before + 1)));
                } else if (own.first_age, own.last_age) != (scale.first_age, scale.last_age) {
                    faults.push(Fault::on_line(
                        line,
                        format!("{year} does not have the same ages as {before}"),
                    ));
                }
            }
            scale.by_year.insert(year, own.ultimate.clone());
            scale = Self { by_year: scale.by_year, ..own };
        }
        if scale.by_year.is_empty() && faults.is_empty() {
            faults.push(Fault::new("the table has no rates"));
        }
        scale
    }
}

/// The one of two meanings whose words `text` has, if it has only one.
fn one_of<T: Copy>(text: &str, meanings: [(&[&str], T); 2]) -> Option<T> {
    let text = text.to_lowercase();
    let mut found = meanings
        .iter()
        .filter(|(words, _)| text.split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word)));
    found.next().filter(|_| found.next().is_none()).map(|(_, meaning)| *meaning)
}

/// Whether a name is that of a table for both sexes, such as "Table B (80% Male)".
fn is_blend(name: &str) -> bool {
    let name = name.to_lowercase();
    let is_share_of_a_sex = |(at, _): (usize, &str)| {
        let rest = name[at + 1..].trim_start();
        (rest.starts_with("male") || rest.starts_with("female")) && !name[..at].trim_end().ends_with("100")
    };
    // A table may be blended over smokers, and still be of one sex.
    let is_blended = name.contains("blend")
        && (sex_in(&name).is_none() || name.contains("gender") || name.contains("sex"));
    is_blended || name.contains("unisex") || name.match_indices('%').any(is_share_of_a_sex)
}

fn sex_in(text: &str) -> Option<Sex> {
    one_of(text, [(&["male", "males", "men"], Sex::Male), (&["female", "females", "women"], Sex::Female)])
}

fn age_basis_in(text: &str) -> Option<AgeBasis> {
    one_of(
        text,
        [(&["alb", "last"], AgeBasis::LastBirthday), (&["anb", "nearest"], AgeBasis::NearestBirthday)],
    )
}
