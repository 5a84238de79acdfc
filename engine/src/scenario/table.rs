//! Scenarios that were made elsewhere.

use std::sync::Arc;

use super::blocks::{Fetcher, MOST_KEPT_BYTES, ScenarioBlocks};
use super::outline::{ScenarioOutline, ScenarioSeries, Subject, check_yields, floored};
use super::{ONE_YEAR, Paths, TileScenarios, effective};
use crate::fault::shorten;
use crate::numeric::{LANES, Lanes};
use crate::warning::Warning;

const BLOCK_SCENARIOS: usize = ScenarioOutline::BLOCK_SCENARIOS;

/// A set of scenarios, held in memory or kept by the host in blocks. It gives the same figures either way.
#[derive(Debug)]
pub struct ScenarioTable {
    outline: ScenarioOutline,
    numbers: Numbers,
}

#[derive(Debug)]
enum Numbers {
    /// For each series of the outline. Each runs scenario after scenario.
    Held(Vec<Arc<Vec<f64>>>),
    InBlocks(Fetcher),
}

impl ScenarioTable {
    /// An empty set of `count` scenarios, each `months` long.
    pub fn new(count: usize, months: usize) -> Result<Self, String> {
        Ok(Self { outline: ScenarioOutline::new(count, months)?, numbers: Numbers::Held(Vec::new()) })
    }

    /// A set whose numbers are fetched as they are needed. Use it within [`fetching_scenarios`](crate::fetching_scenarios).
    pub fn in_blocks(outline: ScenarioOutline, blocks: impl ScenarioBlocks + 'static) -> Self {
        Self { outline, numbers: Numbers::InBlocks(Fetcher::new(Box::new(blocks))) }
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

    /// The same for factors that the caller keeps.
    pub(super) fn share_factors(&mut self, name: &str, factors: Arc<Vec<f64>>) -> Result<(), String> {
        self.check_length(&factors, self.outline.months)?;
        self.add(ScenarioSeries::of_index(name), factors)
    }

    /// Adds the bond-equivalent yields of a term such as `UST_6m`, for each month from time zero. `UST_1y` and `UST_10y`
    /// are kept whole. Any other term is kept at year ends, and may be given at those alone.
    pub fn add_yields(&mut self, name: &str, yields: Vec<f64>) -> Result<(), String> {
        self.share_yields(name, Arc::new(yields))
    }

    /// The same for yields that the caller keeps.
    pub(super) fn share_yields(&mut self, name: &str, yields: Arc<Vec<f64>>) -> Result<(), String> {
        let months = self.outline.months;
        let series = match ScenarioSeries::of_term(name) {
            Some(series) if yields.len() == self.count() * series.width(months) => {
                return self.add(series, yields);
            }
            other => other,
        };
        self.check_length(&yields, months + 1)?;
        let rows = yields.chunks(months + 1);
        (1..).zip(rows.clone()).try_for_each(|(scenario, row)| check_yields(row, 1, scenario))?;
        let Some(series) = series else {
            let detail =
                format!("The rates {} are not read. A term is such as UST_6m or UST_5y.", shorten(name));
            self.outline.warnings.push(Warning::new("rates_not_read", detail));
            return Ok(());
        };
        self.add(series, Arc::new(rows.flat_map(|row| row.iter().step_by(12).copied()).collect()))
    }

    fn add(&mut self, mut series: ScenarioSeries, numbers: Arc<Vec<f64>>) -> Result<(), String> {
        let Numbers::Held(held) = &mut self.numbers else {
            return Err("cannot be added to a set that is kept in blocks".to_owned());
        };
        series.check(&numbers, self.outline.months)?;
        match held.get_mut(self.outline.add(series)?) {
            Some(replaced) => *replaced = numbers,
            None => held.push(numbers),
        }
        Ok(())
    }

    fn check_length(&self, series: &[f64], each: usize) -> Result<(), String> {
        if series.len() == self.count() * each {
            return Ok(());
        }
        Err(format!("has {} numbers, not {each} for each of {} scenarios", series.len(), self.count()))
    }

    /// Why the set seems to step by years or quarters and not by months, if it does.
    pub fn longer_steps(&self) -> Option<String> {
        self.outline.longer_steps()
    }

    /// The number of scenarios.
    pub fn count(&self) -> usize {
        self.outline.count
    }

    /// The length of each scenario.
    pub fn years(&self) -> usize {
        self.outline.months / 12
    }

    /// The names of the indices.
    pub fn indices(&self) -> impl Iterator<Item = &str> {
        self.outline.indices().map(|(_, name)| name)
    }

    /// Whether it has the `UST_1y` yields that give the short rate.
    pub fn has_short_rate(&self) -> bool {
        self.terms().any(|term| term == ONE_YEAR)
    }

    /// What every result on this set should say.
    pub fn warnings(&self) -> &[Warning] {
        &self.outline.warnings
    }

    /// All but its numbers.
    pub fn outline(&self) -> &ScenarioOutline {
        &self.outline
    }

    /// The numbers of each of its blocks in turn, for a host to keep.
    pub fn blocks(&self) -> impl Iterator<Item = Vec<f64>> {
        let series = self.outline.series.len();
        (0..self.outline.blocks())
            .map(move |block| self.with_block(block / series, block % series, <[f64]>::to_vec))
    }

    /// The positions in [`TERMS`](super::TERMS) of the yields that it has for every month.
    pub(super) fn terms(&self) -> impl Iterator<Item = usize> {
        self.outline.series.iter().filter_map(ScenarioSeries::monthly_term)
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        match self.numbers {
            Numbers::Held(_) => self.outline.bytes(),
            Numbers::InBlocks(_) => self.outline.bytes().min(MOST_KEPT_BYTES),
        }
    }

    /// Reads the block of the series at `position` for a `group` of scenarios, both counting from 0.
    fn with_block<T>(&self, group: usize, position: usize, read: impl FnOnce(&[f64]) -> T) -> T {
        let width = self.outline.series[position].width(self.outline.months);
        let first = group * BLOCK_SCENARIOS;
        let length = BLOCK_SCENARIOS.min(self.count() - first) * width;
        match &self.numbers {
            Numbers::Held(held) => read(&held[position][first * width..][..length]),
            Numbers::InBlocks(fetcher) => {
                read(&fetcher.block(group * self.outline.series.len() + position, length))
            }
        }
    }

    /// Visits each lane of a `tile`, with its numbers in the series at `position`. The lanes past
    /// the end of the set repeat its last scenario.
    fn each_lane(&self, tile: &TileScenarios, position: usize, mut visit: impl FnMut(usize, &[f64])) {
        let width = self.outline.series[position].width(self.outline.months);
        let scenario = |lane: usize| tile.0[lane].min(self.count() - 1);
        let group_of = |lane: usize| scenario(lane) / BLOCK_SCENARIOS;
        let mut groups: Vec<usize> = (0..LANES).map(group_of).collect();
        groups.dedup();
        for group in groups {
            self.with_block(group, position, |numbers| {
                for lane in (0..LANES).filter(|lane| group_of(*lane) == group) {
                    visit(lane, &numbers[scenario(lane) % BLOCK_SCENARIOS * width..][..width]);
                }
            });
        }
    }

    /// The yields of the series at `position`, at time zero and at year ends: so many as `count`.
    pub(super) fn year_ends(&self, first: usize, position: usize, count: usize) -> Vec<Lanes> {
        let step = if self.outline.series[position].is_yearly() { 1 } else { 12 };
        let mut years = vec![Lanes::ZERO; count];
        self.each_lane(&TileScenarios::starting_at(first), position, |lane, yields| {
            years.iter_mut().zip(yields.iter().step_by(step)).for_each(|(year, rate)| year[lane] = *rate);
        });
        years
    }

    /// An index that `paths` has no room for is not read.
    pub(super) fn fill(&self, tile: &TileScenarios, paths: &mut Paths) {
        for (path, (position, _)) in paths.indices.iter_mut().zip(self.outline.indices()) {
            if !path.is_empty() {
                self.fill_path(tile, position, path, floored);
            }
        }
        let position = |term: usize| self.outline.position(&Subject::listed_term(term));
        if let Some(position) = position(ONE_YEAR) {
            self.fill_path(tile, position, &mut paths.short_rate, effective);
        }
        for (term, path) in &mut paths.yields {
            if let Some(position) = position(*term) {
                self.fill_path(tile, position, path, |rate| rate);
            }
        }
    }

    fn fill_path(
        &self,
        tile: &TileScenarios,
        position: usize,
        path: &mut [Lanes],
        convert: impl Fn(f64) -> f64,
    ) {
        self.each_lane(tile, position, |lane, numbers| {
            path.iter_mut().zip(numbers).for_each(|(month, number)| month[lane] = convert(*number));
        });
    }
}
