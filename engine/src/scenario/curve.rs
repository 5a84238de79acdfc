//! A set's whole Treasury curve, at the start of each projection year.

use super::{Model, ScenarioSet, TERMS};
use crate::cpu::Cpu;
use crate::numeric::{LANES, Lanes};

/// The longest term that a name may give.
const MOST_MONTHS: u32 = 1200;

/// One term's bond-equivalent yields in a tile of scenarios.
pub(crate) struct TermYields {
    /// The term's length.
    pub(crate) years: f64,
    /// At the start of each projection year, from the valuation date.
    pub(crate) by_year: Vec<Lanes>,
}

/// The Treasury curves of a tile of scenarios.
pub(crate) struct YearlyCurves {
    /// Every term that the set has, from the shortest. The one-year yield gives the short rate.
    pub(crate) terms: Vec<TermYields>,
}

impl YearlyCurves {
    /// The bond-equivalent yield for a term of `years`, at the start of projection `year`, counting from 0. It is linear
    /// between the set's terms, and level beyond them. A set with no yields has none.
    pub(crate) fn yield_at(&self, years: f64, year: usize) -> Option<Lanes> {
        let shorter = self.terms.iter().rfind(|term| term.years <= years);
        let longer = self.terms.iter().find(|term| term.years >= years);
        let (shorter, longer) = (shorter.or(longer)?, longer.or(shorter)?);
        let mut yields = shorter.by_year[year];
        if longer.years > shorter.years {
            let share = (years - shorter.years) / (longer.years - shorter.years);
            for lane in 0..LANES {
                yields[lane] += share * (longer.by_year[year][lane] - yields[lane]);
            }
        }
        Some(yields)
    }
}

/// The months of the term that has this [name](term_name).
pub(super) fn term_months(name: &str) -> Option<u32> {
    let term = name.strip_prefix("UST_")?;
    let months = match term.strip_suffix('y') {
        Some(years) => years.parse::<u32>().ok()?.checked_mul(12)?,
        None => term.strip_suffix('m')?.parse().ok()?,
    };
    ((1..=MOST_MONTHS).contains(&months) && term_name(months) == name).then_some(months)
}

/// Such as `UST_6m` or `UST_10y`.
pub(super) fn term_name(months: u32) -> String {
    if months.is_multiple_of(12) { format!("UST_{}y", months / 12) } else { format!("UST_{months}m") }
}

impl ScenarioSet {
    /// The length in years of each term of [`Self::yearly_curves`].
    pub(crate) fn curve_terms(&self) -> Vec<f64> {
        match &self.model {
            Model::Table(table) => {
                table.outline().curve().iter().map(|(months, _)| f64::from(*months) / 12.0).collect()
            }
            _ => TERMS.iter().map(|(_, years, _)| *years).collect(),
        }
    }

    /// The curves at the start of the first `years` of the scenarios from number `first`, counting from 0.
    pub(crate) fn yearly_curves(&self, first: usize, years: usize, cpu: Cpu) -> YearlyCurves {
        let by_term = match &self.model {
            Model::Table(table) => {
                let curve = table.outline().curve().into_iter();
                curve.map(|(_, position)| table.year_ends(first, position, years)).collect::<Vec<_>>()
            }
            _ => {
                let monthly = self.paths_of(&|_| false, first, years, &self.terms, cpu).yields;
                monthly.iter().map(|(_, yields)| yields.iter().step_by(12).copied().collect()).collect()
            }
        };
        let terms = self.curve_terms().into_iter().zip(by_term);
        YearlyCurves { terms: terms.map(|(years, by_year)| TermYields { years, by_year }).collect() }
    }

    /// Each term that the set has only at year ends: its name, and its yields from time zero to the set's end.
    pub(crate) fn yearly_terms(&self, first: usize) -> Vec<(String, Vec<Lanes>)> {
        let Model::Table(table) = &self.model else { return Vec::new() };
        let yearly = table.outline().series.iter().enumerate().filter(|(_, series)| series.is_yearly());
        yearly
            .map(|(position, series)| (series.name(), table.year_ends(first, position, self.years + 1)))
            .collect()
    }
}
