//! The general account behind a VM-21 reserve: its bonds, what it reinvests in, and how it borrows.

mod account;
mod iteration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(crate) use account::{Account, InvestmentStrategy};
pub(crate) use iteration::{Liabilities, Year};

use crate::fault::Faults;
use crate::scenario::ScenarioSet;
use crate::warning::Warnings;

/// Thirds written to six places are near enough to 1.
const SHARES_WITHIN: f64 = 1.5e-6;

/// The general account. The NAIC publishes spreads and default costs as they change, so they are inputs.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Assets {
    /// The bonds held on the valuation date.
    #[serde(default)]
    #[schema(max_items = 100000)]
    bonds: Vec<StartingBond>,
    /// What cash buys at each year's start. The shares sum to 1.
    #[schema(min_items = 1, max_items = 100)]
    reinvestment: Vec<Reinvestment>,
    /// The yearly cost of holding a bond, as a share of its book value.
    #[serde(default)]
    #[schema(example = 0.001, default = 0, minimum = 0, maximum = 0.05)]
    investment_expense: f64,
    /// What borrowing costs above the short rate. It never costs less than that year's reinvestment earns.
    #[serde(default)]
    #[schema(example = 0.01, default = 0, minimum = 0, maximum = 0.2)]
    borrowing_spread: f64,
    /// The pre-tax interest maintenance reserve allocated to the block. It comes off each scenario's requirement.
    #[serde(default)]
    #[schema(example = 0, default = 0, minimum = -1e18, maximum = 1e18)]
    pub(crate) pimr: f64,
}

/// A bond held on the valuation date. It pays once a year, and is never sold.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
struct StartingBond {
    /// Its statement value, at which it is also repaid.
    #[schema(example = 2000000, minimum = 0, maximum = 1e15)]
    book_value: f64,
    /// Its effective yearly yield, before defaults and expenses.
    #[schema(example = 0.045, minimum = -0.2, maximum = 0.5)]
    book_yield: f64,
    /// The whole years until it is repaid.
    #[schema(example = 6, minimum = 1, maximum = 130)]
    years: usize,
    /// Its level yearly cost of defaults, with VM-20's adjustments.
    #[serde(default)]
    #[schema(example = 0.001, default = 0, minimum = 0, maximum = 0.2)]
    default_cost: f64,
}

/// One kind of bond that cash buys, at the scenario's Treasury yield for its term plus a spread.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
struct Reinvestment {
    /// Its share of each purchase.
    #[schema(example = 1, minimum = 0, maximum = 1)]
    share: f64,
    /// Its term, in whole years.
    #[schema(example = 7, minimum = 1, maximum = 130)]
    years: usize,
    #[serde(flatten)]
    own: CreditQuality,
    /// The spread and default cost of the Manual's alternative strategy. Give it on every entry or on none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    guard_rail: Option<CreditQuality>,
}

/// What a bond earns above Treasuries, and loses to defaults.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
struct CreditQuality {
    /// The gross spread.
    #[serde(default)]
    spread: CreditSpread,
    /// The baseline yearly cost of defaults, as a share of the book value.
    #[serde(default)]
    #[schema(example = 0.001, default = 0, minimum = 0, maximum = 0.2)]
    default_cost: f64,
}

/// A spread over Treasuries. It grades from the current one to the long-term one by the fourth year.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
struct CreditSpread {
    /// On the valuation date.
    #[serde(default)]
    #[schema(example = 0.01, default = 0, minimum = -0.05, maximum = 0.3)]
    current: f64,
    /// From the fourth year on.
    #[serde(default)]
    #[schema(example = 0.016, default = 0, minimum = -0.05, maximum = 0.3)]
    long_term: f64,
}

impl Assets {
    fn has_guard_rails(&self) -> bool {
        self.reinvestment.iter().any(|entry| entry.guard_rail.is_some())
    }

    /// Checks what does not depend on the scenarios.
    pub(crate) fn check(&self, faults: &mut Faults, warnings: &mut Warnings) {
        let shares: f64 = self.reinvestment.iter().map(|entry| entry.share).sum();
        if !self.reinvestment.is_empty() && (shares - 1.0).abs() > SHARES_WITHIN {
            let shown = (shares * 1e9).round() / 1e9;
            faults.at("/assets/reinvestment", format!("the shares sum to {shown}, and must sum to 1"));
        }
        if !self.has_guard_rails() {
            return warnings.job(
                "no_guard_rail",
                "assets.reinvestment has no guard_rail, so the reserve is not tested against VM-21's alternative investment strategy, which may raise it.",
            );
        }
        for (at, _) in self.reinvestment.iter().enumerate().filter(|(_, entry)| entry.guard_rail.is_none()) {
            faults.at(
                format!("/assets/reinvestment/{at}/guard_rail"),
                "is required, since another entry has one; give every guard_rail or none",
            );
        }
    }

    /// Checks that the scenarios have yields to invest at.
    pub(crate) fn check_yields(&self, set: &ScenarioSet, faults: &mut Faults, warnings: &mut Warnings) {
        let Some(longest) = set.curve_terms().into_iter().reduce(f64::max) else {
            return faults.at("/assets/reinvestment", "the scenarios have no Treasury yields to invest at");
        };
        if self.reinvestment.iter().any(|entry| entry.years as f64 > longest) {
            let detail = format!(
                "The scenarios' longest Treasury yield is the {longest}-year one, so longer bonds are bought at that yield."
            );
            warnings.job("beyond_the_curve", &detail);
        }
    }
}
