//! The assets that one scenario needs beyond the cash value: its greatest present value of deficiency.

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

/// C-3 Phase II with a `tax_rate`, and VM-21 without.
pub(super) fn positions(
    years: impl Iterator<Item = Year>,
    opening_surrender_charge: f64,
    tax_rate: Option<f64>,
) -> impl Iterator<Item = Position> {
    let (mut general_account, mut surplus, mut discount) = (-opening_surrender_charge, 0.0, 1.0);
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

/// The requirement, at least `floor`, and the first year that sets it.
pub(super) fn greatest(positions: impl Iterator<Item = Position>, floor: f64) -> (f64, usize) {
    let deficiencies = positions.map(|position| -position.surplus * position.discount);
    deficiencies.zip(1..).fold((floor, 0), |(worst, worst_year), (deficiency, year)| {
        let is_new = deficiency - worst > TIE * deficiency.abs();
        (if deficiency > worst { deficiency } else { worst }, if is_new { year } else { worst_year })
    })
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
            let (requirement, worst_year) = greatest(positions((1..=30).map(year), 0.0, None), 0.0);
            assert_eq!(worst_year, 3);
            assert!((requirement - 1000.0 / libm::pow(1.0 + short_rate, 3.0)).abs() < 1e-9);
        }
    }
}
