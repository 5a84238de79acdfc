//! Mortality tables, from XTbML or a table of ages and rates.

mod by_age;
mod xml;
mod xtbml;

use std::fs::File;
use std::sync::Arc;

use keelson_engine::{AgeBasis, Fault, Faults, MortalityTable, Rates, Sex, Warning};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::cell::Cell;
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
}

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
}

pub(crate) fn read(
    file: File,
    options: &MortalityOptions,
    limit: ByteLimit,
) -> Result<(MortalityTable, MortalityReport)> {
    let mut report = match unpack::open(file, ByteLimit(limit.0.min(MOST_BYTES)))?.unwrapped()? {
        Content::Text(text) if text.opening()?.starts_with(b"<") => xtbml::read(&text)?,
        content => by_age::read(content)?,
    };
    let mut table = MortalityTable::default();
    table.is_improvement_scale = report.is_improvement_scale;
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
        *match read.sex {
            Some(Sex::Male) => &mut table.male,
            Some(Sex::Female) => &mut table.female,
            _ => &mut table.unstated,
        } = Some(Arc::new(rates));
    }
    Ok((table, report))
}

/// A rate or a blank, and where it stood.
struct Entry {
    line: u64,
    age: u32,
    rate: Option<f64>,
}

fn age_of(cell: &Cell) -> Result<u32, &'static str> {
    cell.whole_number()
        .filter(|age| *age <= OLDEST_AGE)
        .map(|age| age as u32)
        .ok_or("is not an age from 0 to 130")
}

/// `least` is 0 for a death rate; an improvement may be negative.
fn rate_of(cell: &Cell, least: f64) -> Result<Option<f64>, &'static str> {
    match cell.small_number() {
        _ if cell.is_blank() => Ok(None),
        Some(rate) if (least..=1.0).contains(&rate) => Ok(Some(rate)),
        Some(_) => Err("is not a rate from 0 to 1; write decimals, not rates per thousand"),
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
}

/// The one of two meanings whose words `text` has, if it has only one.
fn one_of<T: Copy>(text: &str, meanings: [(&[&str], T); 2]) -> Option<T> {
    let text = text.to_lowercase();
    let mut found = meanings
        .iter()
        .filter(|(words, _)| text.split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word)));
    found.next().filter(|_| found.next().is_none()).map(|(_, meaning)| *meaning)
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
