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

/// The months of the term that a name such as `UST_6m` or `UST_10y` gives.
pub(super) fn term_months(name: &str) -> Option<u32> {
    let name = name.to_ascii_lowercase();
    let term = name.strip_prefix("ust_")?;
    let (count, unit) = match term.strip_suffix('y') {
        Some(count) => (count, 12),
        None => (term.strip_suffix('m')?, 1),
    };
    let months = count.parse::<u32>().ok()?.checked_mul(unit)?;
    (1..=MOST_MONTHS).contains(&months).then_some(months)
}

impl ScenarioSet {
    /// The length in years of each term of [`Self::yearly_curves`].
    pub(crate) fn curve_terms(&self) -> Vec<f64> {
        match &self.model {
            Model::Table(table) => table.curve_terms().map(|months| f64::from(months) / 12.0).collect(),
            _ => TERMS.iter().map(|(_, years, _)| *years).collect(),
        }
    }

    /// The curves at the start of the first `years` of the scenarios from number `first`, counting from 0.
    pub(crate) fn yearly_curves(&self, first: usize, years: usize, cpu: Cpu) -> YearlyCurves {
        let by_term = match &self.model {
            Model::Table(table) => table.yearly_yields(first, years),
            _ => {
                let monthly = self.paths_of(&|_| false, first, years, &self.terms, cpu).yields;
                monthly.iter().map(|(_, yields)| yields.iter().step_by(12).copied().collect()).collect()
            }
        };
        let terms = self.curve_terms().into_iter().zip(by_term);
        YearlyCurves { terms: terms.map(|(years, by_year)| TermYields { years, by_year }).collect() }
    }
}
