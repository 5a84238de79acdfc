//! The charge at which a rider's value is zero, from its values at a ladder of charges.

use std::ops::Range;

use crate::numeric::solve;

/// Where the value is smooth in the charge, a cubic through four of these finds its root to a part of a basis point.
pub(super) const LADDER: [f64; 12] =
    [0.0, 0.0025, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.065, 0.08, 0.1];
/// A break-even charge is rough if a curve through other charges of the ladder moves it by more than this.
const ROUGH: f64 = 0.0002;
/// It is also rough if the value falls this many times faster, or slower, between the next two charges.
const CORNER: f64 = 2.0;

/// The least charge at which the value falls to zero.
pub(super) struct BreakEven {
    pub(super) charge: f64,
    /// Whether the value bends too sharply there for the ladder, as when charges can empty the account.
    pub(super) is_rough: bool,
}

impl BreakEven {
    /// `values` are at each charge of the ladder.
    pub(super) fn of(values: &[f64]) -> Option<Self> {
        let above = values.iter().position(|value| *value <= 0.0)?;
        let Some(below) = above.checked_sub(1) else { return Some(Self { charge: 0.0, is_rough: false }) };
        let root_of_cubic_from = |first: usize| {
            let rungs = first.min(LADDER.len() - 4)..first.min(LADDER.len() - 4) + 4;
            solve(LADDER[below], LADDER[above], |charge| -interpolate(values, rungs.clone(), charge))
        };
        let charge = root_of_cubic_from(below.saturating_sub(1));
        let cubics_differ = [below.saturating_sub(2), below]
            .into_iter()
            .any(|first| (root_of_cubic_from(first) - charge).abs() > ROUGH);
        let fall_from = |rung: usize| (values[rung] - values[rung + 1]) / (LADDER[rung + 1] - LADDER[rung]);
        let has_corner = (below.saturating_sub(1)..=above.min(LADDER.len() - 2))
            .any(|rung| !(1.0 / CORNER..=CORNER).contains(&(fall_from(rung) / fall_from(below))));
        Some(Self { charge, is_rough: cubics_differ || has_corner })
    }
}

/// The value at `charge`, on Lagrange's polynomial through these `rungs` of the ladder.
fn interpolate(values: &[f64], rungs: Range<usize>, charge: f64) -> f64 {
    let weight = |own: usize| -> f64 {
        let others = rungs.clone().filter(|other| *other != own);
        others.map(|other| (charge - LADDER[other]) / (LADDER[own] - LADDER[other])).product()
    };
    rungs.clone().map(|own| values[own] * weight(own)).sum()
}
