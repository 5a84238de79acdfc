//! The general account's terms year by year, and the yields at which it buys and borrows on one scenario.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Assets, CreditQuality};
use crate::cpu::Cpu;
use crate::numeric::Lanes;
use crate::scenario::{ScenarioSet, effective};

/// Spreads and default costs reach their long-term levels after so many years.
const GRADING_YEARS: usize = 3;
/// The share of the current spread's excess over the long-term one that is put down to defaults.
const SPREAD_AS_DEFAULTS: f64 = 0.25;

/// `company` reinvests at each entry's own spread and default cost, and `guard_rail` at those of its guard rail.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "company")]
pub(crate) enum InvestmentStrategy {
    Company,
    GuardRail,
}

/// A job's `assets`, over the years of its scenarios.
pub(crate) struct Account {
    /// The book value of the starting bonds on the valuation date.
    pub(super) opening_bonds: f64,
    pub(super) starting_bonds: Vec<StartingYear>,
    kinds: Vec<Kind>,
    investment_expense: f64,
    borrowing_spread: f64,
    pub(crate) pimr: f64,
    /// The company's first.
    pub(crate) strategies: Vec<InvestmentStrategy>,
}

/// The starting bonds at one year's end.
#[derive(Clone, Copy, Default)]
pub(super) struct StartingYear {
    /// Net interest, and the book value repaid.
    pub(super) paid: f64,
    /// The book value left.
    pub(super) held: f64,
}

/// One entry of the reinvestment.
struct Kind {
    share: f64,
    term: usize,
    own: CreditQuality,
    guard_rail: CreditQuality,
}

/// What one strategy offers on one scenario.
pub(crate) struct Offer {
    pub(super) bonds: Vec<OfferedBond>,
    /// By year.
    pub(super) borrowing_rates: Vec<f64>,
}

pub(super) struct OfferedBond {
    pub(super) share: f64,
    pub(super) term: usize,
    /// By the year of purchase.
    pub(super) gross_yields: Vec<f64>,
    /// Defaults and expenses, by the year of payment.
    pub(super) costs: Vec<f64>,
}

/// A tile's Treasury yields, by the entry of the reinvestment whose term they are for, and then by year.
pub(crate) struct TreasuryYields(Vec<Vec<Lanes>>);

impl CreditQuality {
    /// What is left in `year`, from 0, of the current spread's excess over the long-term one.
    fn ungraded(year: usize) -> f64 {
        GRADING_YEARS.saturating_sub(year) as f64 / GRADING_YEARS as f64
    }

    fn excess_spread(&self) -> f64 {
        self.spread.current - self.spread.long_term
    }

    fn spread_in(&self, year: usize) -> f64 {
        self.spread.long_term + Self::ungraded(year) * self.excess_spread()
    }

    fn default_cost_in(&self, year: usize) -> f64 {
        let adjustment = SPREAD_AS_DEFAULTS * self.excess_spread();
        let adjustment = adjustment.min(2.0 * self.default_cost).max(-self.default_cost);
        self.default_cost + Self::ungraded(year) * adjustment
    }
}

impl Account {
    pub(crate) fn new(assets: &Assets, years: usize) -> Self {
        let mut starting_bonds = vec![StartingYear::default(); years];
        for bond in &assets.bonds {
            let net_yield = bond.book_yield - bond.default_cost - assets.investment_expense;
            for (year, totals) in (1..=bond.years).zip(&mut starting_bonds) {
                totals.paid += bond.book_value * net_yield;
                if year == bond.years {
                    totals.paid += bond.book_value;
                } else {
                    totals.held += bond.book_value;
                }
            }
        }
        // Shares that miss 1 by rounding must not make or lose money.
        let all_shares: f64 = assets.reinvestment.iter().map(|entry| entry.share).sum();
        let kinds = assets.reinvestment.iter().map(|entry| Kind {
            share: entry.share / all_shares,
            term: entry.years,
            own: entry.own,
            guard_rail: entry.guard_rail.unwrap_or(entry.own),
        });
        let guard_rail = assets.has_guard_rails().then_some(InvestmentStrategy::GuardRail);
        Self {
            opening_bonds: assets.bonds.iter().map(|bond| bond.book_value).sum(),
            starting_bonds,
            kinds: kinds.collect(),
            investment_expense: assets.investment_expense,
            borrowing_spread: assets.borrowing_spread,
            pimr: assets.pimr,
            strategies: [InvestmentStrategy::Company].into_iter().chain(guard_rail).collect(),
        }
    }

    /// The entries of the reinvestment.
    pub(crate) fn kinds_of_bond(&self) -> usize {
        self.kinds.len()
    }

    /// On the tile from scenario `first`, counting from 0. `None` if the `set` has no yields.
    pub(crate) fn treasury_yields(
        &self,
        set: &ScenarioSet,
        first: usize,
        cpu: Cpu,
    ) -> Option<TreasuryYields> {
        let terms: Vec<_> = self.kinds.iter().map(|kind| kind.term as f64).collect();
        set.yearly_yields(&terms, first, self.starting_bonds.len(), cpu).map(TreasuryYields)
    }

    /// On the scenario in `lane`, whose `short_rates` are at each year's start.
    pub(crate) fn offer(
        &self,
        strategy: InvestmentStrategy,
        treasuries: &TreasuryYields,
        lane: usize,
        short_rates: &[f64],
    ) -> Offer {
        let offered = |(kind, treasuries): (&Kind, &Vec<Lanes>)| {
            let quality = match strategy {
                InvestmentStrategy::Company => kind.own,
                InvestmentStrategy::GuardRail => kind.guard_rail,
            };
            let years = 0..treasuries.len();
            let gross_yield = |year: usize| effective(treasuries[year][lane]) + quality.spread_in(year);
            OfferedBond {
                share: kind.share,
                term: kind.term,
                gross_yields: years.clone().map(gross_yield).collect(),
                costs: years.map(|year| quality.default_cost_in(year) + self.investment_expense).collect(),
            }
        };
        let bonds: Vec<_> = self.kinds.iter().zip(&treasuries.0).map(offered).collect();
        let borrowing_rate = |(year, short_rate): (usize, &f64)| {
            let earned = bonds.iter().map(|bond| bond.share * (bond.gross_yields[year] - bond.costs[year]));
            (short_rate + self.borrowing_spread).max(earned.sum())
        };
        Offer { borrowing_rates: short_rates.iter().enumerate().map(borrowing_rate).collect(), bonds }
    }
}

#[cfg(test)]
mod tests {
    use crate::assets::{CreditQuality, CreditSpread};

    #[test]
    fn spreads_and_defaults_grade_over_three_years_within_their_limits() {
        // A quarter of the excess is 0.00025, then 0.003 (held to twice the cost), then -0.0015 (held to minus it).
        for (current, long_term, default_cost, first_default) in
            [(0.008, 0.007, 0.0006, 0.00085), (0.03, 0.018, 0.0012, 0.0036), (0.01, 0.016, 0.001, 0.0)]
        {
            let quality = CreditQuality { spread: CreditSpread { current, long_term }, default_cost };
            for (year, left) in [1.0, 2.0 / 3.0, 1.0 / 3.0, 0.0, 0.0].into_iter().enumerate() {
                let blend = |first: f64, last: f64| left * first + (1.0 - left) * last;
                assert!((quality.spread_in(year) - blend(current, long_term)).abs() < 1e-15);
                assert!((quality.default_cost_in(year) - blend(first_default, default_cost)).abs() < 1e-15);
            }
        }
    }
}
