//! What a set that was made elsewhere holds, apart from its numbers, and the checks that those numbers must pass.

use serde::{Deserialize, Serialize};

use super::curve::{term_months, term_name};
use super::look::Gains;
use super::{ONE_YEAR, TEN_YEAR, TERMS};
use crate::fault::shorten;
use crate::numeric::LANES;
use crate::warning::Warning;

/// Growth past this, over any run of months, could overflow the projection.
const MOST_GROWTH: f64 = 1e30;

/// An index's monthly growth factors, or a Treasury term's bond-equivalent yields from time zero.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScenarioSeries {
    pub(super) subject: Subject,
    /// Of the numbers checked so far.
    scenarios: usize,
    gains: Gains,
    /// The factors that are not 0, those from 0.5 to 2, and those below 0.
    not_zero: usize,
    level: usize,
    below_zero: usize,
    sum_of_yields: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Subject {
    Index(String),
    /// With its months.
    Term(u32),
}

impl Subject {
    /// The term at this position in [`TERMS`].
    pub(super) fn listed_term(position: usize) -> Self {
        Self::Term((TERMS[position].1 * 12.0) as u32)
    }
}

impl ScenarioSeries {
    /// The growth factors of the index of this name.
    pub fn of_index(name: &str) -> Self {
        Self::of(Subject::Index(name.to_owned()))
    }

    /// The yields of the term that `name` gives, if it is such as `UST_6m` or `UST_10y`.
    pub fn of_term(name: &str) -> Option<Self> {
        term_months(name).map(|months| Self::of(Subject::Term(months)))
    }

    fn of(subject: Subject) -> Self {
        let gains = Gains::default();
        Self { subject, scenarios: 0, gains, not_zero: 0, level: 0, below_zero: 0, sum_of_yields: 0.0 }
    }

    /// That of the index or the term.
    pub fn name(&self) -> String {
        match &self.subject {
            Subject::Index(name) => name.clone(),
            Subject::Term(months) => term_name(*months),
        }
    }

    /// Whether it has growth factors, which start with the first month, and not yields.
    pub fn is_index(&self) -> bool {
        matches!(self.subject, Subject::Index(_))
    }

    /// Whether it has numbers only at time zero and at year ends, as every term has but `UST_1y` and `UST_10y`.
    pub fn is_yearly(&self) -> bool {
        !self.is_index() && self.monthly_term().is_none()
    }

    /// Its position in [`TERMS`], if the projection reads it month by month.
    pub(super) fn monthly_term(&self) -> Option<usize> {
        [ONE_YEAR, TEN_YEAR].into_iter().find(|term| self.subject == Subject::listed_term(*term))
    }

    /// The numbers that it has for a scenario of so many `months`.
    pub(super) fn width(&self, months: usize) -> usize {
        match self.subject {
            Subject::Index(_) => months,
            Subject::Term(_) if self.is_yearly() => months / 12 + 1,
            Subject::Term(_) => months + 1,
        }
    }

    /// Checks its `numbers` in the next few scenarios, each `months` long. They run scenario after scenario.
    pub fn check(&mut self, numbers: &[f64], months: usize) -> Result<(), String> {
        let width = self.width(months);
        if width == 0 || !numbers.len().is_multiple_of(width) {
            return Err(format!("has {} numbers, not {width} for each scenario", numbers.len()));
        }
        for row in numbers.chunks(width) {
            self.scenarios += 1;
            if self.is_index() {
                self.check_factors(row)?;
            } else {
                check_yields(row, if self.is_yearly() { 12 } else { 1 }, self.scenarios)?;
                row.iter().for_each(|rate| self.sum_of_yields += rate);
            }
        }
        Ok(())
    }

    fn check_factors(&mut self, row: &[f64]) -> Result<(), String> {
        let mut growth = 1.0f64;
        for (month, factor) in (1..).zip(row) {
            growth = (growth * factor).max(1.0);
            if !factor.is_finite() || growth > MOST_GROWTH {
                return Err(format!(
                    "grows beyond reason by month {month} of scenario {}; give each month's own factor, such as 1.01",
                    self.scenarios
                ));
            }
            self.not_zero += usize::from(*factor != 0.0);
            self.level += usize::from((0.5..=2.0).contains(factor));
            self.below_zero += usize::from(*factor < 0.0);
            self.gains.add(floored(*factor));
        }
        Ok(())
    }

    /// Checks what only all of its scenarios together can show.
    pub fn check_whole(&self) -> Result<(), String> {
        // Nothing but zeros is a deliberate total loss. Small numbers are returns, and large ones are levels.
        if self.level * 2 < self.not_zero {
            return Err("does not look like monthly growth factors; write a gain of 1% as 1.01".to_owned());
        }
        Ok(())
    }
}

/// A growth factor below zero counts as zero.
#[inline(always)]
pub(super) fn floored(factor: f64) -> f64 {
    if factor < 0.0 { 0.0 } else { factor }
}

/// `row` holds one scenario's yields, so many `months_apart`.
pub(super) fn check_yields(row: &[f64], months_apart: usize, scenario: usize) -> Result<(), String> {
    let Some(at) = row.iter().position(|rate| !(-0.2..=0.5).contains(rate)) else { return Ok(()) };
    let month = at * months_apart;
    Err(format!(
        "is {} in month {month} of scenario {scenario}; yields are decimals from -0.2 to 0.5",
        row[at]
    ))
}

/// A set's size and its series. A host may store it, beside the set's blocks.
///
/// A block holds one series for [`Self::BLOCK_SCENARIOS`] scenarios, or for those that are left. The blocks are
/// numbered from 0: each series of the first scenarios, in the order in which they were added, and then of the next.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScenarioOutline {
    pub(super) count: usize,
    pub(super) months: usize,
    pub(super) series: Vec<ScenarioSeries>,
    pub(super) is_goes: bool,
    pub(super) warnings: Vec<Warning>,
}

// A tile that starts where a block does reads no other.
const _: () = assert!(ScenarioOutline::BLOCK_SCENARIOS.is_multiple_of(LANES));

impl ScenarioOutline {
    /// Stored sets are cut by it, so it never changes.
    pub const BLOCK_SCENARIOS: usize = 128;
    /// The length of the longest scenario.
    pub const MOST_MONTHS: usize = 130 * 12;

    /// A set of `count` scenarios, each `months` long, with no series yet.
    pub fn new(count: usize, months: usize) -> Result<Self, String> {
        if count == 0 {
            return Err("has no scenarios".to_owned());
        }
        if !months.is_multiple_of(12) || !(12..=Self::MOST_MONTHS).contains(&months) {
            return Err(format!("runs for {months} months; scenarios must run for 1 to 130 whole years"));
        }
        Ok(Self { count, months, series: Vec::new(), is_goes: false, warnings: Vec::new() })
    }

    /// Adds a series whose numbers have all been checked. It replaces any of the same name. Returns its position.
    pub fn add(&mut self, series: ScenarioSeries) -> Result<usize, String> {
        if series.scenarios != self.count {
            return Err(format!("has {} scenarios, not {}", series.scenarios, self.count));
        }
        series.check_whole()?;
        if series.below_zero > 0 {
            let detail = format!(
                "{} has {} growth factors below zero. They count as zero.",
                shorten(&series.name()),
                series.below_zero
            );
            self.warnings.push(Warning::new("negative_growth", detail));
        }
        let Some(position) = self.position(&series.subject) else {
            self.series.push(series);
            return Ok(self.series.len() - 1);
        };
        self.series[position] = series;
        Ok(position)
    }

    /// Records that the set was read from a file in the layout of the NAIC's GOES.
    pub fn mark_as_goes(&mut self) {
        self.is_goes = true;
    }

    /// The names of its Treasury terms, from the shortest.
    pub fn terms(&self) -> Vec<String> {
        self.curve().into_iter().map(|(months, _)| term_name(months)).collect()
    }

    /// The number of its blocks.
    pub fn blocks(&self) -> usize {
        self.count.div_ceil(Self::BLOCK_SCENARIOS) * self.series.len()
    }

    pub(super) fn position(&self, subject: &Subject) -> Option<usize> {
        self.series.iter().position(|series| series.subject == *subject)
    }

    /// Each index's position among the series, and its name.
    pub(super) fn indices(&self) -> impl Iterator<Item = (usize, &str)> {
        self.series.iter().enumerate().filter_map(|(position, series)| match &series.subject {
            Subject::Index(name) => Some((position, name.as_str())),
            Subject::Term(_) => None,
        })
    }

    /// Each term's months, from the shortest, and its position among the series.
    pub(super) fn curve(&self) -> Vec<(u32, usize)> {
        let term = |(position, series): (usize, &ScenarioSeries)| match series.subject {
            Subject::Term(months) => Some((months, position)),
            Subject::Index(_) => None,
        };
        let mut curve: Vec<_> = self.series.iter().enumerate().filter_map(term).collect();
        curve.sort_unstable();
        curve
    }

    /// The size of all its numbers.
    pub(super) fn bytes(&self) -> usize {
        self.series.iter().map(|series| self.count * series.width(self.months) * size_of::<f64>()).sum()
    }

    /// Why the set seems to step by years or quarters and not by months, if it does.
    pub(super) fn longer_steps(&self) -> Option<String> {
        let one_year = self.position(&Subject::listed_term(ONE_YEAR));
        let yields = (self.count * (self.months + 1)) as f64;
        let short_rate = one_year.map_or(0.0, |position| self.series[position].sum_of_yields / yields);
        self.indices().find_map(|(position, name)| {
            let sign = self.series[position].gains.longer_steps(name, self.months, short_rate)?;
            Some(format!("{} {sign}", shorten(name)))
        })
    }
}
