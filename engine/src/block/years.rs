//! A projected block, and the assets that it needs on each scenario.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::fan::{self, SurplusYear};
use super::requirement::{self, Position, Requirements, Year};
use super::screening::{Deficiencies, Screening, ScreeningExhibit};
use crate::assets;
use crate::contract::within_cap;
use crate::pass::{Inputs, Totals, note_unfinished, outlasts};
use crate::scenario::calibration::{Calibration, CalibrationRow};
use crate::warning::Warnings;

/// A figure for each scenario and year. Cash has interest to the year's end.
#[derive(Clone, Copy)]
pub(super) enum Line {
    ShortRate,
    CashFlow,
    Offset,
    /// Without interest, for the yearly cap.
    Ceded,
    Recovered,
    CededPremium,
    LivingCharges,
    LivingClaims,
    PutCash,
    PutValue,
    Strategy,
}

impl Line {
    pub(super) const COUNT: usize = Self::Strategy as usize + 1;
}

/// The reinsurance and hedges that a figure is net of.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cover {
    pub(crate) has_treaty: bool,
    pub(crate) has_puts: bool,
    pub(crate) has_strategy: bool,
}

impl Cover {
    pub(crate) const NONE: Self = Self { has_treaty: false, has_puts: false, has_strategy: false };

    /// All that a job has.
    pub(crate) fn of(inputs: &Inputs) -> Self {
        Self {
            has_treaty: inputs.basis.reinsurance.is_some(),
            has_puts: inputs.hedges.is_some_and(|hedges| hedges.holds_puts()),
            has_strategy: inputs.hedges.is_some_and(|hedges| hedges.strategy.is_some()),
        }
    }

    /// What both have.
    pub(crate) fn within(self, other: Self) -> Self {
        Self {
            has_treaty: self.has_treaty && other.has_treaty,
            has_puts: self.has_puts && other.has_puts,
            has_strategy: self.has_strategy && other.has_strategy,
        }
    }
}

/// What counts toward the surplus. The default is gross and before tax, on VM-21's discounting.
#[derive(Clone, Copy, Default)]
pub(crate) struct View {
    /// On `c3`.
    pub(crate) tax_rate: Option<f64>,
    pub(crate) cover: Cover,
    /// Whether the living benefits' accumulated charges are held as a reserve.
    pub(crate) holds_charges: bool,
}

/// The output of a projection.
pub(crate) struct Block {
    pub(super) years: usize,
    pub(crate) totals: Totals,
    yearly_cap: Option<f64>,
    calibration: Calibration,
    pub(super) lines: [Vec<f64>; Line::COUNT],
    /// By scenario, then year, at its end. It is empty unless the job has `assets`.
    pub(super) fixed_funds: Vec<f64>,
    /// By scenario, at its end.
    pub(super) in_force: Vec<f64>,
    /// What the calibration takes from each scenario.
    pub(super) measured: Vec<f64>,
    /// In a screened job, a scenario's figures are estimates until this says that it is valued.
    pub(super) screening: Option<Screening>,
}

impl Block {
    pub(super) fn new(
        scenarios: usize,
        years: usize,
        totals: Totals,
        yearly_cap: Option<f64>,
        calibration: Calibration,
    ) -> Self {
        Self {
            years,
            totals,
            yearly_cap,
            calibration,
            lines: Default::default(),
            fixed_funds: Vec::new(),
            in_force: vec![0.0; scenarios],
            measured: Vec::new(),
            screening: None,
        }
    }

    /// Takes out all that has been added for a `scenario`, but for what the calibration took.
    pub(super) fn clear(&mut self, scenario: usize) {
        for line in self.lines.iter_mut().chain([&mut self.fixed_funds]).filter(|line| !line.is_empty()) {
            line[scenario * self.years..][..self.years].fill(0.0);
        }
        self.in_force[scenario] = 0.0;
    }

    /// A line that the job does not have, such as a hedge's, is empty and counts as nothing.
    fn get(&self, line: Line, at: usize) -> f64 {
        self.lines[line as usize].get(at).copied().unwrap_or(0.0)
    }

    /// `at` is the position of a scenario's year.
    fn year(&self, at: usize, cover: Cover) -> Year {
        let get = |line| self.get(line, at);
        let mut covered = 0.0;
        let mut offset = get(Line::Offset);
        if cover.has_treaty {
            let recovered = get(Line::Recovered) * within_cap(get(Line::Ceded), self.yearly_cap);
            covered = recovered - get(Line::CededPremium);
        }
        if cover.has_puts {
            covered += get(Line::PutCash);
            offset += get(Line::PutValue);
        }
        let mut cash_flow = get(Line::CashFlow) + covered;
        if cover.has_strategy {
            cash_flow += get(Line::Strategy);
        }
        Year { short_rate: get(Line::ShortRate), cash_flow, offset }
    }

    fn positions(&self, scenario: usize, view: View) -> impl Iterator<Item = Position> {
        let mut charges = if view.holds_charges { self.totals.accumulated_charges } else { 0.0 };
        let opening_charge = self.totals.account_value - self.totals.cash_value - charges;
        let end = (scenario + 1) * self.years;
        let year = move |at: usize| {
            let mut year = self.year(at, view.cover);
            if view.holds_charges && at + 1 < end {
                let get = |line| self.get(line, at);
                charges = (charges + get(Line::LivingCharges) - get(Line::LivingClaims)).max(0.0);
                year.offset -= charges;
            }
            year
        };
        requirement::positions((scenario * self.years..end).map(year), opening_charge, view.tax_rate)
    }

    /// What the general account holds on the valuation date, if all the assets equal the cash value.
    pub(crate) fn opening_general_account(&self) -> f64 {
        self.totals.fixed_funds - (self.totals.account_value - self.totals.cash_value)
    }

    /// A scenario's years, with the fixed funds' money in the general account. The cash flows have the short rate
    /// earned on that money, which comes out again here.
    pub(super) fn general_account_years(
        &self,
        scenario: usize,
        cover: Cover,
    ) -> impl Iterator<Item = assets::Year> {
        let mut opening_funds = self.totals.fixed_funds;
        (scenario * self.years..(scenario + 1) * self.years).map(move |at| {
            let Year { short_rate, cash_flow, offset } = self.year(at, cover);
            let closing_funds = self.fixed_funds[at];
            let moved = closing_funds - opening_funds * (1.0 + short_rate);
            opening_funds = closing_funds;
            assets::Year { flow: cash_flow + moved, offset: offset - closing_funds }
        })
    }

    /// By scenario, then year, at its start.
    pub(super) fn short_rates(&self, scenarios: Range<usize>) -> &[f64] {
        &self.lines[Line::ShortRate as usize][scenarios.start * self.years..scenarios.end * self.years]
    }

    pub(super) fn scenarios(&self) -> Range<usize> {
        0..self.in_force.len()
    }

    /// What screening ranks the scenarios by.
    pub(crate) fn deficiencies(&self, view: View) -> Deficiencies {
        let mut deficiencies = Deficiencies::default();
        self.scenarios()
            .for_each(|scenario| deficiencies.push(self.positions(scenario, view).map(Position::deficiency)));
        deficiencies
    }

    /// The `unfloored` requirements, without the estimates of any scenarios that are not valued.
    pub(crate) fn valued_of(&self, unfloored: Requirements) -> Requirements {
        unfloored.of_only(self.valued(), f64::MIN)
    }

    /// By scenario, if the job is screened.
    fn valued(&self) -> &[bool] {
        self.screening.as_ref().map_or(&[], |screening| &screening.valued)
    }

    /// By scenario that is valued, at its end.
    fn left_in_force(&self) -> Vec<f64> {
        let valued = self.scenarios().filter(|scenario| self.valued().get(*scenario) != Some(&false));
        valued.map(|scenario| self.in_force[scenario]).collect()
    }

    fn requirements_above(&self, floor: f64, view: View) -> Requirements {
        Requirements::of(
            self.scenarios().map(|scenario| requirement::greatest(self.positions(scenario, view), floor)),
        )
    }

    /// The assets that each scenario needs beyond the cash value.
    pub(crate) fn requirements(&self, view: View) -> Requirements {
        self.requirements_above(0.0, view).of_only(self.valued(), 0.0)
    }

    /// The same with no floor at zero, which is to say at the cash value.
    pub(crate) fn unfloored(&self, view: View) -> Requirements {
        self.valued_of(self.requirements_above(f64::MIN, view))
    }

    /// What the living benefits need on their own charges alone.
    pub(crate) fn rider_requirements(&self) -> Requirements {
        let year = |at: usize| Year {
            short_rate: self.get(Line::ShortRate, at),
            cash_flow: self.get(Line::LivingCharges, at) - self.get(Line::LivingClaims, at),
            offset: 0.0,
        };
        let positions = |scenario: usize| {
            requirement::positions((scenario * self.years..(scenario + 1) * self.years).map(year), 0.0, None)
        };
        Requirements::of(self.scenarios().map(|scenario| requirement::greatest(positions(scenario), 0.0)))
    }

    pub(crate) fn note_unfinished(&self, warnings: &mut Warnings) {
        note_unfinished(&self.left_in_force(), &self.totals, warnings);
    }

    /// For another `run` of the job, whose lapses may be lower. It adds nothing if this one has warned.
    pub(crate) fn note_unfinished_in(&self, run: &str, other: &Self, warnings: &mut Warnings) {
        if !outlasts(&self.left_in_force(), &self.totals) && outlasts(&other.left_in_force(), &other.totals) {
            let detail = format!(
                "In {run}, over 1% of the contracts are still in force when the scenarios end. Run more years to value the rest."
            );
            warnings.job("in_force_at_end", &detail);
        }
    }

    /// Whether every scenario is valued.
    fn is_complete(&self) -> bool {
        self.screening.as_ref().is_none_or(Screening::is_complete)
    }

    /// Also warns of contracts that outlast the scenarios, and of calibration points that are missed.
    pub(crate) fn exhibits(&self, view: View, warnings: &mut Warnings) -> BlockExhibits {
        self.note_unfinished(warnings);
        let surpluses = |scenario| self.positions(scenario, view).map(|position| position.surplus);
        BlockExhibits {
            surplus_by_year: self
                .is_complete()
                .then(|| fan::by_year(self.scenarios().map(surpluses), self.years)),
            screening: self.screening.as_ref().map(Screening::exhibit),
            calibration: self.calibration.report(&self.measured, warnings),
        }
    }
}

/// The tables that describe a projected block.
pub(crate) struct BlockExhibits {
    /// It needs every scenario.
    pub(crate) surplus_by_year: Option<Vec<SurplusYear>>,
    pub(crate) screening: Option<ScreeningExhibit>,
    pub(crate) calibration: Vec<CalibrationRow>,
}
