//! An account's mix of funds, as it drifts on each scenario.
//!
//! Everything but growth and M&E changes all funds in proportion. So the account holds shares in the mix that it
//! opened with, and a share's price follows the funds' own.

use fearless_simd::Simd;

use super::growth::{FixedFunds, LEAST_PRICE, Mix, MonthsGrowth};
use crate::contract::Policy;
use crate::numeric::{Lanes, Vector, vectors};
use crate::projection::market::{Growth, Tile};
use crate::projection::variable_fund::VariableFund;

/// A fixed fund's part of the price is the same on every scenario, but for those on which the account was refilled.
struct Fixed {
    part: f64,
    refilled_part: f64,
    weight: f64,
    growth: f64,
}

/// What a GMAB's top-up of an empty account leaves.
struct Refill {
    /// The account value before it.
    before: Lanes,
    /// The variable funds' part of the price, at the start of each month from then on.
    variable: Vec<Lanes>,
}

#[derive(Default)]
pub(super) struct FundMix<'a> {
    lanes: usize,
    /// With their weights.
    variable: Vec<(f64, &'a VariableFund)>,
    fixed: Vec<Fixed>,
    /// The factors of a variable fund that is held alone. It needs no shares.
    only: Option<&'a [Lanes]>,
    /// The weights and the prices of the variable funds in a mix.
    prices: Vec<(f64, &'a [Lanes])>,
    short_growth: &'a [Lanes],
    /// What M&E leaves of the variable funds. Dividing the fixed ones by it instead gives the same proportions.
    after_me: f64,
    shares: Lanes,
    /// The part of the price for the variable funds after the first, if there are several.
    others: Lanes,
    refill: Option<Box<Refill>>,
}

impl<'a> FundMix<'a> {
    #[inline(always)]
    pub(super) fn open<S: Simd>(&mut self, simd: S, policy: &Policy, tile: &'a Tile) {
        self.variable.clear();
        self.fixed.clear();
        self.prices.clear();
        (self.lanes, self.short_growth, self.only, self.refill) =
            (tile.lanes, &tile.short_growth, None, None);
        self.after_me = 1.0 - policy.terms.product.me_charge / 12.0;
        for holding in &policy.holdings {
            let weight = holding.weight;
            match &tile.funds[holding.fund] {
                Growth::Variable(fund) if policy.holdings.len() == 1 => self.only = Some(fund.factors()),
                Growth::Variable(fund) => {
                    self.variable.push((weight, fund));
                    self.prices.push((weight, fund.prices(simd, tile.lanes)));
                }
                Growth::Fixed(growth) => {
                    let growth = growth / self.after_me;
                    self.fixed.push(Fixed { part: weight, refilled_part: weight, weight, growth });
                }
            }
        }
    }

    /// Counts the shares in `account_value` at the start of `month`. Only the months keep count for themselves.
    #[inline(always)]
    pub(super) fn count_shares<S: Simd>(&mut self, simd: S, month: usize, account_value: &Lanes) {
        if self.only.is_some() {
            return;
        }
        let (fixed, refill) = (fixed_parts(&self.fixed), self.refill.as_deref());
        for at in vectors(simd, self.lanes) {
            let price = match refill {
                Some(refill) => refill.variable[month].get(simd, at),
                None => part_of(simd, &self.prices, month, at),
            } + FixedFunds::part(simd, fixed, refill.map(|refill| &refill.before), at);
            self.shares.set(at, account_value.get(simd, at) / (price + LEAST_PRICE));
        }
    }

    /// Moves on through `month`.
    #[inline(always)]
    pub(super) fn grow<S: Simd>(&mut self, simd: S, month: usize) -> MonthsGrowth<'_> {
        if let Some(factors) = self.only {
            return MonthsGrowth::One(&factors[month]);
        }
        let at_end = |(weight, prices): &(f64, &'a [Lanes])| (*weight, &prices[month + 1]);
        let (first, second) = match (&self.refill, &self.prices[..]) {
            (Some(refill), _) => ((1.0, &refill.variable[month + 1]), None),
            (None, []) => ((0.0, &Lanes::ZERO), None),
            (None, [first]) => (at_end(first), None),
            (None, [first, second]) => (at_end(first), Some(at_end(second))),
            (None, [first, second, third, rest @ ..]) => {
                let ((weight, price), (next_weight, next_price)) = (at_end(second), at_end(third));
                for at in vectors(simd, self.lanes) {
                    self.others
                        .set(at, price.get(simd, at) * weight + next_price.get(simd, at) * next_weight);
                }
                for (weight, price) in rest.iter().map(at_end) {
                    for at in vectors(simd, self.lanes) {
                        self.others.add(at, price.get(simd, at) * weight);
                    }
                }
                (at_end(first), Some((1.0, &self.others)))
            }
        };
        let mut fixed = None;
        if !self.fixed.is_empty() {
            let before = fixed_parts(&self.fixed);
            for fund in &mut self.fixed {
                (fund.part, fund.refilled_part) = (fund.part * fund.growth, fund.refilled_part * fund.growth);
            }
            fixed = Some(FixedFunds {
                before,
                after: fixed_parts(&self.fixed),
                before_refill: self.refill.as_ref().map(|refill| &refill.before),
                after_me: self.after_me,
                short_growth: &self.short_growth[month],
            });
        }
        MonthsGrowth::Mix(Mix { shares: &mut self.shares, first, second, fixed })
    }

    /// Goes back to the opening weights at the start of `month`, wherever the account is empty. A contract does so
    /// at most once.
    #[inline(always)]
    pub(super) fn refill<S: Simd>(&mut self, simd: S, month: usize, account_value: &Lanes) {
        if self.only.is_some() || account_value[..self.lanes].iter().all(|value| *value > 0.0) {
            return;
        }
        let mut variable = vec![Lanes::ZERO; self.short_growth.len() + 1];
        for (weight, fund) in &self.variable {
            let price = &fund.prices(simd, self.lanes)[month];
            for at in vectors(simd, self.lanes) {
                let opening = Vector::splat(simd, *weight);
                let mut part =
                    account_value.get(simd, at).if_positive(price.get(simd, at) * opening, opening);
                variable[month].add(at, part);
                for (total, factor) in variable[month + 1..].iter_mut().zip(&fund.factors()[month..]) {
                    part = part * factor.get(simd, at);
                    total.add(at, part);
                }
            }
        }
        self.fixed.iter_mut().for_each(|fund| fund.refilled_part = fund.weight);
        self.refill = Some(Box::new(Refill { before: *account_value, variable }));
    }
}

#[inline(always)]
fn part_of<S: Simd>(simd: S, funds: &[(f64, &[Lanes])], month: usize, at: usize) -> Vector<S> {
    let mut part = Vector::splat(simd, 0.0);
    for (weight, prices) in funds {
        part = part + prices[month].get(simd, at) * *weight;
    }
    part
}

#[inline(always)]
fn fixed_parts(funds: &[Fixed]) -> [f64; 2] {
    funds.iter().fold([0.0; 2], |[usual, refilled], fund| [usual + fund.part, refilled + fund.refilled_part])
}
