//! The assets that one scenario needs beyond the cash value: its greatest present value of deficiency.

use serde::Serialize;
use utoipa::ToSchema;

use crate::pass::{LastRows, RowKind};

/// The block's totals for one projection year.
pub(super) struct Year {
    /// At the year's start.
    pub(super) short_rate: f64,
    /// The net cash flows, with interest to the year's end.
    pub(super) cash_flow: f64,
    /// What the separate account holds beyond the liability at the year's end: the surrender charges, or on
    /// `vm21` before the last year, the whole account value.
    pub(super) offset: f64,
}

/// The surplus at a year's end, and the value now of 1 then.
pub(super) struct Position {
    pub(super) surplus: f64,
    discount: f64,
}

impl Position {
    /// As a present value.
    pub(super) fn deficiency(self) -> f64 {
        -self.surplus * self.discount
    }
}

/// C-3 Phase II with a `tax_rate`, and VM-21 without.
pub(super) fn positions(
    years: impl Iterator<Item = Year>,
    opening_surrender_charge: f64,
    tax_rate: Option<f64>,
) -> impl Iterator<Item = Position> {
    let mut general_account = -opening_surrender_charge;
    let mut surplus = 0.0;
    let mut discount = 1.0;
    years.map(move |year| {
        general_account = general_account * (1.0 + year.short_rate) + year.cash_flow;
        match tax_rate {
            Some(tax_rate) => {
                general_account -= tax_rate * (general_account + year.offset - surplus);
                discount /= 1.0 + 1.05 * (1.0 - tax_rate) * year.short_rate;
            }
            None => discount /= 1.0 + year.short_rate,
        }
        surplus = general_account + year.offset;
        Position { surplus, discount }
    })
}

/// Once a block's cash flows have ended, its deficiency has the same present value in every year, but for rounding.
const TIE: f64 = 1e-12;

/// What one scenario needs.
pub(super) struct Requirement {
    pub(super) amount: f64,
    /// The first year that sets it; 0 if none does.
    pub(super) worst_year: usize,
}

/// The greatest present value of deficiency, and at least `floor`.
pub(super) fn greatest(positions: impl Iterator<Item = Position>, floor: f64) -> Requirement {
    greatest_of(positions.map(Position::deficiency), floor)
}

/// The same, from each year's deficiency as an amount on the valuation date.
pub(super) fn greatest_of(deficiencies: impl Iterator<Item = f64>, floor: f64) -> Requirement {
    let mut worst = Requirement { amount: floor, worst_year: 0 };
    for (year, deficiency) in (1..).zip(deficiencies) {
        if deficiency - worst.amount > TIE * deficiency.abs() {
            worst.worst_year = year;
        }
        if deficiency > worst.amount {
            worst.amount = deficiency;
        }
    }
    worst
}

/// What each scenario needs.
pub(crate) struct Requirements {
    pub(crate) amounts: Vec<f64>,
    worst_years: Vec<usize>,
    /// By scenario: whether screening left it out. It is empty if the job is not screened.
    unvalued: Vec<bool>,
}

impl Requirements {
    pub(super) fn of(scenarios: impl Iterator<Item = Requirement>) -> Self {
        let (amounts, worst_years) = scenarios.map(|needs| (needs.amount, needs.worst_year)).unzip();
        Self { amounts, worst_years, unvalued: Vec::new() }
    }

    pub(crate) fn cte(&self, level: f64) -> f64 {
        super::cte(&self.amounts, level)
    }

    /// With a floor at zero, which is to say at the cash value.
    pub(crate) fn floored(self) -> Self {
        let floored = |(amount, worst_year)| match amount > 0.0 {
            true => Requirement { amount, worst_year },
            false => Requirement { amount: 0.0, worst_year: 0 },
        };
        Self {
            unvalued: self.unvalued,
            ..Self::of(self.amounts.into_iter().zip(self.worst_years).map(floored))
        }
    }

    /// Puts each scenario that is not `valued` at the `floor`, where no tail reads its estimate.
    pub(super) fn of_only(mut self, valued: &[bool], floor: f64) -> Self {
        self.unvalued = valued.iter().map(|is_valued| !is_valued).collect();
        for (amount, _) in self.amounts.iter_mut().zip(valued).filter(|(_, is_valued)| !**is_valued) {
            *amount = floor;
        }
        self
    }

    fn of_scenario(&self, scenario: usize) -> Option<f64> {
        (self.unvalued.get(scenario) != Some(&true)).then(|| self.amounts[scenario])
    }

    pub(crate) fn into_rows(self) -> LastRows {
        self.into_rows_beside(None)
    }

    /// With what each scenario needs on the `prescribed` assumptions, if there are any.
    pub(crate) fn into_rows_beside(self, prescribed: Option<Self>) -> LastRows {
        let scenarios = 0..self.amounts.len();
        let row = move |at: usize| RequirementRow {
            scenario: at + 1,
            requirement: self.of_scenario(at),
            worst_year: self.of_scenario(at).map(|_| self.worst_years[at]),
            prescribed_requirement: prescribed.as_ref().map(|prescribed| prescribed.of_scenario(at)),
        };
        LastRows::of(RowKind::Scenarios, scenarios.map(row))
    }
}

/// One scenario's figures.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct RequirementRow {
    /// The scenario's number, from 1.
    #[schema(example = 7)]
    scenario: usize,
    /// The assets needed beyond the cash value. It is null only where `screening` left the scenario unvalued.
    #[schema(example = 120400.7, required)]
    requirement: Option<f64>,
    /// The first projection year whose deficiency sets the requirement; 0 if there is none. It is null with `requirement`.
    #[schema(example = 12, required)]
    worst_year: Option<usize>,
    /// Under `vm21`: the requirement in the standard projection, which has only the hedges held. That is screened apart, so
    /// it is null on other scenarios than `requirement`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 151900.2, value_type = Option<f64>)]
    prescribed_requirement: Option<Option<f64>>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_worst_year_is_the_first_of_those_that_tie() {
        for basis_points in 1..500 {
            let short_rate = f64::from(basis_points) / 10_000.0;
            let year =
                |year| Year { short_rate, cash_flow: if year == 3 { -1000.0 } else { 0.0 }, offset: 0.0 };
            let Requirement { amount, worst_year } = greatest(positions((1..=30).map(year), 0.0, None), 0.0);
            assert_eq!(worst_year, 3);
            assert!((amount - 1000.0 / libm::pow(1.0 + short_rate, 3.0)).abs() < 1e-9);
        }
    }
}
