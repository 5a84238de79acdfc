//! Direct iteration: the least starting assets with which no year's surplus is below zero.
//!
//! Each surplus is made of straight pieces in the starting assets, with a corner wherever some year turns from
//! borrowing to buying. So Newton's method is exact once it is on the right piece, and a few trials find that.

use std::ops::{Add, Mul, Sub};

use serde::{Deserialize, Serialize};

use super::account::{Account, Offer};

/// Of the greatest of the block's account value, the amount found, and 1.
const TOLERANCE: f64 = 1e-12;
/// After so many trials the bracket is only halved, which cannot go round in circles.
const MOST_NEWTON_TRIALS: usize = 30;
const MOST_TRIALS: usize = 300;

/// What the block asks of the general account in one year.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(from = "(f64, f64)", into = "(f64, f64)")]
pub(crate) struct Year {
    /// What it pays in at the year's end.
    pub(crate) flow: f64,
    /// What counts toward the surplus then, besides cash and bonds.
    pub(crate) offset: f64,
}

// A chunk is told many thousands of years, so their fields go without names.
impl From<(f64, f64)> for Year {
    fn from((flow, offset): (f64, f64)) -> Self {
        Self { flow, offset }
    }
}

impl From<Year> for (f64, f64) {
    fn from(year: Year) -> Self {
        (year.flow, year.offset)
    }
}

/// A block on one scenario.
pub(crate) struct Liabilities<'a> {
    /// The fixed funds less the surrender charges: what the general account holds when all assets equal the cash value.
    pub(crate) opening: f64,
    pub(crate) account_value: f64,
    pub(crate) years: &'a [Year],
}

/// An amount in one trial, and what a dollar more of starting assets would add to it.
#[derive(Clone, Copy, Default)]
struct Amount {
    value: f64,
    slope: f64,
}

impl Amount {
    fn fixed(value: f64) -> Self {
        Self { value, slope: 0.0 }
    }
}

impl Add for Amount {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, slope: self.slope + other.slope }
    }
}

impl Sub for Amount {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, slope: self.slope - other.slope }
    }
}

impl Mul<f64> for Amount {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { value: self.value * factor, slope: self.slope * factor }
    }
}

/// The bonds of one kind that have been bought and not yet repaid.
#[derive(Clone, Copy, Default)]
struct Holding {
    book_value: Amount,
    gross_interest: Amount,
}

impl Account {
    /// The cash on the valuation date, with so much in `extra` assets beyond the cash value.
    pub(crate) fn opening_cash(&self, opening: f64, extra: f64) -> f64 {
        extra + opening - self.opening_bonds
    }

    /// The surplus at each year's end, likewise.
    fn trial(&self, block: &Liabilities, offer: &Offer, extra: f64) -> Vec<Amount> {
        let mut cash = Amount { value: self.opening_cash(block.opening, extra), slope: 1.0 };
        let mut holdings = vec![Holding::default(); offer.bonds.len()];
        let mut purchases = Vec::with_capacity(block.years.len());
        let mut surpluses = Vec::with_capacity(block.years.len());
        for (year, (owed, starting)) in block.years.iter().zip(&self.starting_bonds).enumerate() {
            let spent = if cash.value > 0.0 { std::mem::take(&mut cash) } else { Amount::default() };
            purchases.push(spent);
            cash = cash * (1.0 + offer.borrowing_rates[year]) + Amount::fixed(starting.paid + owed.flow);
            let mut held = Amount::fixed(starting.held);
            for (bond, holding) in offer.bonds.iter().zip(&mut holdings) {
                let bought = spent * bond.share;
                holding.book_value = holding.book_value + bought;
                holding.gross_interest = holding.gross_interest + bought * bond.gross_yields[year];
                cash = cash + holding.gross_interest - holding.book_value * bond.costs[year];
                if let Some(bought_in) = (year + 1).checked_sub(bond.term) {
                    let repaid = purchases[bought_in] * bond.share;
                    holding.book_value = holding.book_value - repaid;
                    holding.gross_interest = holding.gross_interest - repaid * bond.gross_yields[bought_in];
                    cash = cash + repaid;
                }
                held = held + holding.book_value;
            }
            surpluses.push(cash + held + Amount::fixed(owed.offset));
        }
        surpluses
    }

    /// The surplus at each year's end, from assets equal to the cash value.
    pub(crate) fn surpluses(&self, block: &Liabilities, offer: &Offer) -> impl Iterator<Item = f64> {
        self.trial(block, offer, 0.0).into_iter().map(|surplus| surplus.value)
    }

    /// By year: the assets beyond the cash value at which its surplus is 0, on the piece where the answer lies. The
    /// greatest is the answer. `None` if no amount is enough.
    pub(crate) fn needs(&self, block: &Liabilities, offer: &Offer) -> Option<Vec<f64>> {
        let mut too_little = f64::NEG_INFINITY;
        let mut enough = f64::INFINITY;
        let mut extra = 0.0_f64;
        for trial in 0..MOST_TRIALS {
            let surpluses = self.trial(block, offer, extra);
            if !surpluses.iter().all(|surplus| surplus.value.is_finite() && surplus.slope.is_finite()) {
                return None;
            }
            let scale = block.account_value.max(extra.abs()).max(1.0);
            let need = |surplus: &Amount| match surplus.slope > 0.0 {
                true => extra - surplus.value / surplus.slope,
                // Bonds that cost more than they yield can make a dollar more no help. The search moves on past them.
                false if surplus.value < 0.0 => extra + scale,
                false => f64::MIN,
            };
            let needs: Vec<f64> = surpluses.iter().map(need).collect();
            let next = needs.iter().copied().fold(f64::MIN, f64::max);
            if next > extra {
                too_little = extra;
            } else {
                enough = extra;
            }
            if (next - extra).abs() <= TOLERANCE * scale {
                return Some(needs);
            }
            if enough - too_little <= TOLERANCE * scale {
                return Some(
                    needs.iter().map(|need| if *need == next { enough } else { need.min(enough) }).collect(),
                );
            }
            let is_promising = too_little < next && next < enough && trial < MOST_NEWTON_TRIALS;
            extra = if is_promising || (enough - too_little).is_infinite() {
                next
            } else {
                too_little + (enough - too_little) / 2.0
            };
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};
    use serde_json::json;

    use super::super::account::OfferedBond;
    use super::*;

    /// The least surplus, with a list of every bond bought.
    fn least_surplus(account: &Account, block: &Liabilities, offer: &Offer, extra: f64) -> f64 {
        let mut cash = extra + block.opening - account.opening_bonds;
        let mut bought: Vec<(&OfferedBond, usize, f64)> = Vec::new();
        let mut least = f64::INFINITY;
        for (year, owed) in block.years.iter().enumerate() {
            if cash > 0.0 {
                bought.extend(offer.bonds.iter().map(|bond| (bond, year, cash * bond.share)));
                cash = 0.0;
            }
            cash += cash * offer.borrowing_rates[year] + owed.flow + account.starting_bonds[year].paid;
            let mut held = account.starting_bonds[year].held;
            for (bond, since, value) in bought.iter().filter(|(bond, since, _)| year < since + bond.term) {
                cash += value * (bond.gross_yields[*since] - bond.costs[year]);
                *(if year + 1 == since + bond.term { &mut cash } else { &mut held }) += value;
            }
            least = least.min(cash + held + owed.offset);
        }
        least
    }

    proptest! {
        #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn the_amount_found_is_enough_and_a_little_less_is_not(
            path in prop::collection::vec((-3e5..2e5f64, -1e5..1e6f64, 0.0..0.12f64, 0.0..0.05f64), 1..100),
            terms in [1..4usize, 4..40usize],
            starting in 0.0..3e6f64,
        ) {
            let assets = json!({"bonds": [{"book_value": starting, "book_yield": 0.04, "years": 12}], "reinvestment": []});
            let account = Account::new(&serde_json::from_value(assets).unwrap(), path.len());
            let years: Vec<_> = path.iter().map(|(flow, offset, ..)| Year { flow: *flow, offset: *offset }).collect();
            let block = Liabilities { opening: 5e4, account_value: 1e6, years: &years };
            let gross_yields: Vec<_> = path.iter().map(|(_, _, rate, _)| *rate).collect();
            let bond = |term| OfferedBond { share: 0.5, term, gross_yields: gross_yields.clone(), costs: vec![0.002; path.len()] };
            let offer = Offer {
                bonds: terms.map(bond).into(),
                borrowing_rates: path.iter().map(|(_, _, rate, spread)| rate + spread).collect(),
            };
            let found = account.needs(&block, &offer).unwrap().into_iter().fold(f64::MIN, f64::max);
            let margin = TOLERANCE * found.abs().max(block.account_value);
            prop_assert!(least_surplus(&account, &block, &offer, found + margin) >= 0.0);
            prop_assert!(least_surplus(&account, &block, &offer, found - margin) < 0.0);
        }
    }
}
