//! Scenarios that were made elsewhere.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexMap;

use super::curve::term_months;
use super::look::longer_steps;
use super::{ONE_YEAR, Paths, TEN_YEAR, TERMS, effective};
use crate::fault::shorten;
use crate::numeric::{LANES, Lanes};
use crate::warning::Warning;

/// Growth past this, over any run of months, could overflow the projection.
const MOST_GROWTH: f64 = 1e30;

/// A set of scenarios held in memory. Each series runs scenario after scenario.
#[derive(Debug)]
pub struct ScenarioTable {
    count: usize,
    months: usize,
    factors: IndexMap<String, Arc<Vec<f64>>>,
    /// By position in [`TERMS`].
    yields: IndexMap<usize, Arc<Vec<f64>>>,
    /// By the months of each term: its yields at time zero and at each year's end.
    curve: BTreeMap<u32, Vec<f64>>,
    is_goes: bool,
    warnings: Vec<Warning>,
}

impl ScenarioTable {
    /// An empty set of `count` scenarios, each `months` long.
    pub fn new(count: usize, months: usize) -> Result<Self, String> {
        if count == 0 {
            return Err("has no scenarios".to_owned());
        }
        if !months.is_multiple_of(12) || !(12..=130 * 12).contains(&months) {
            return Err(format!("runs for {months} months; scenarios must run for 1 to 130 whole years"));
        }
        Ok(Self {
            count,
            months,
            factors: IndexMap::new(),
            yields: IndexMap::new(),
            curve: BTreeMap::new(),
            is_goes: false,
            warnings: Vec::new(),
        })
    }

    /// The usual name of an index that the Academy's generator calls `name`, where the two differ.
    pub fn academy_name(name: &str) -> Option<&'static str> {
        let names = [("INT", "INTL"), ("INTGOV", "ITGVT")];
        names.into_iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, usual)| usual)
    }

    /// Adds an index's monthly growth factors. One below zero counts as zero.
    pub fn add_factors(&mut self, name: &str, factors: Vec<f64>) -> Result<(), String> {
        self.share_factors(name, Arc::new(factors))
    }

    /// The same for factors that the caller keeps. They are copied only if one is below zero.
    pub(super) fn share_factors(&mut self, name: &str, mut factors: Arc<Vec<f64>>) -> Result<(), String> {
        self.check_length(&factors, self.months)?;
        let mut level_months = 0;
        for (scenario, row) in factors.chunks(self.months).enumerate() {
            let mut growth = 1.0f64;
            for (month, factor) in row.iter().enumerate() {
                level_months += usize::from((0.5..=2.0).contains(factor));
                growth = (growth * factor).max(1.0);
                if !factor.is_finite() || growth > MOST_GROWTH {
                    return Err(format!(
                        "grows beyond reason by month {} of scenario {}; give each month's own factor, such as 1.01",
                        month + 1,
                        scenario + 1
                    ));
                }
            }
        }
        // Nothing but zeros is a deliberate total loss. Small numbers are returns, and large ones are levels.
        if level_months * 2 < factors.iter().filter(|factor| **factor != 0.0).count() {
            return Err("does not look like monthly growth factors; write a gain of 1% as 1.01".to_owned());
        }
        let below_zero = factors.iter().filter(|factor| **factor < 0.0).count();
        if below_zero > 0 {
            Arc::make_mut(&mut factors)
                .iter_mut()
                .filter(|factor| **factor < 0.0)
                .for_each(|factor| *factor = 0.0);
            let detail =
                format!("{} has {below_zero} growth factors below zero. They count as zero.", shorten(name));
            self.warnings.push(Warning::new("negative_growth", detail));
        }
        self.factors.insert(name.to_owned(), factors);
        Ok(())
    }

    /// Adds a term's bond-equivalent yields, from time zero. `UST_1y` and `UST_10y` are kept by the month, and
    /// every term, such as `UST_6m`, at year ends.
    pub fn add_yields(&mut self, name: &str, yields: Vec<f64>) -> Result<(), String> {
        self.share_yields(name, Arc::new(yields))
    }

    /// The same for yields that the caller keeps.
    pub(super) fn share_yields(&mut self, name: &str, yields: Arc<Vec<f64>>) -> Result<(), String> {
        self.check_length(&yields, self.months + 1)?;
        if let Some(at) = yields.iter().position(|rate| !(-0.2..=0.5).contains(rate)) {
            let (scenario, month) = (at / (self.months + 1) + 1, at % (self.months + 1));
            return Err(format!(
                "is {} in month {month} of scenario {scenario}; yields are decimals from -0.2 to 0.5",
                yields[at]
            ));
        }
        if let Some(months) = term_months(name) {
            let year_ends = yields.chunks(self.months + 1).flat_map(|row| row.iter().step_by(12));
            self.curve.insert(months, year_ends.copied().collect());
        }
        if let Some(term) = [ONE_YEAR, TEN_YEAR].into_iter().find(|term| TERMS[*term].0 == name) {
            self.yields.insert(term, yields);
        }
        Ok(())
    }

    fn check_length(&self, series: &[f64], each: usize) -> Result<(), String> {
        if series.len() == self.count * each {
            return Ok(());
        }
        Err(format!("has {} numbers, not {each} for each of {} scenarios", series.len(), self.count))
    }

    /// Why the set seems to step by years or quarters and not by months, if it does.
    pub fn longer_steps(&self) -> Option<String> {
        let mean = |yields: &Arc<Vec<f64>>| yields.iter().sum::<f64>() / yields.len() as f64;
        let short_rate = self.yields.get(&ONE_YEAR).map_or(0.0, mean);
        self.factors.iter().find_map(|(name, factors)| {
            Some(format!("{} {}", shorten(name), longer_steps(name, factors, self.months, short_rate)?))
        })
    }

    /// The number of scenarios.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The length of each scenario.
    pub fn years(&self) -> usize {
        self.months / 12
    }

    /// The names of the indices.
    pub fn indices(&self) -> impl Iterator<Item = &str> {
        self.factors.keys().map(String::as_str)
    }

    /// Whether it has the `UST_1y` yields that give the short rate.
    pub fn has_short_rate(&self) -> bool {
        self.yields.contains_key(&ONE_YEAR)
    }

    pub(super) fn terms(&self) -> impl Iterator<Item = usize> {
        self.yields.keys().copied()
    }

    /// Records that the set was read from a file in the layout of the NAIC's GOES.
    pub fn mark_as_goes(&mut self) {
        self.is_goes = true;
    }

    pub(super) fn is_goes(&self) -> bool {
        self.is_goes
    }

    pub(super) fn curve_terms(&self) -> impl Iterator<Item = u32> {
        self.curve.keys().copied()
    }

    pub(super) fn yearly_yields(&self, first: usize, years: usize) -> Vec<Vec<Lanes>> {
        let row = |lane: usize| (first + lane).min(self.count - 1) * (self.years() + 1);
        let by_year = |yields: &Vec<f64>| {
            (0..years).map(|year| Lanes(std::array::from_fn(|lane| yields[row(lane) + year]))).collect()
        };
        self.curve.values().map(by_year).collect()
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.factors.values().chain(self.yields.values()).map(|series| size_of_val(&series[..])).sum()
    }

    /// What every result on this set should say.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    pub(super) fn fill(&self, first: usize, paths: &mut Paths) {
        for lane in 0..LANES {
            let scenario = (first + lane).min(self.count - 1);
            for (path, factors) in paths.indices.iter_mut().zip(self.factors.values()) {
                for (month, factor) in path.iter_mut().zip(&factors[scenario * self.months..]) {
                    month[lane] = *factor;
                }
            }
            let yields = |term: usize| {
                self.yields.get(&term).into_iter().flat_map(|yields| &yields[scenario * (self.months + 1)..])
            };
            paths
                .short_rate
                .iter_mut()
                .zip(yields(ONE_YEAR))
                .for_each(|(month, rate)| month[lane] = effective(*rate));
            for (term, path) in &mut paths.yields {
                path.iter_mut().zip(yields(*term)).for_each(|(month, rate)| month[lane] = *rate);
            }
        }
    }
}
