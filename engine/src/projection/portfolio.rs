//! An account's mix of funds, as it drifts on each scenario.
//!
//! Everything but growth and M&E changes all funds in proportion. So this keeps the proportions, at any convenient
//! scale, and the number of shares in that mix that the account holds.

use fearless_simd::Simd;

use super::growth::{FixedFunds, LEAST_TOTAL, Mix, MonthsGrowth, VariableFund};
use super::market::{Growth, Tile};
use crate::contract::Policy;
use crate::numeric::{Lanes, Vector, vectors};

struct Variable<'a> {
    size: Lanes,
    opening: f64,
    growth: &'a [Lanes],
}

/// Its size is the same on every scenario, but for those on which the account was refilled.
struct Fixed {
    size: f64,
    refilled_size: f64,
    opening: f64,
    growth: f64,
}

#[derive(Default)]
pub(super) struct Portfolio<'a> {
    lanes: usize,
    /// An account with none is given one of no size.
    variable: Vec<Variable<'a>>,
    fixed: Vec<Fixed>,
    short_growth: &'a [Lanes],
    /// What M&E leaves of the variable funds. Dividing the fixed ones by it instead gives the same proportions.
    after_me: f64,
    shares: Lanes,
    /// The total size of the variable funds after the first two.
    others: Lanes,
    /// The account value that was refilled, if it was empty on any scenario.
    before_refill: Option<Box<Lanes>>,
}

impl<'a> Portfolio<'a> {
    #[inline(always)]
    pub(super) fn open(&mut self, policy: &Policy, tile: &'a Tile) {
        self.variable.clear();
        self.fixed.clear();
        (self.lanes, self.short_growth, self.before_refill) = (tile.lanes, &tile.short_growth, None);
        self.after_me = 1.0 - policy.terms.product.me_charge / 12.0;
        for holding in &policy.holdings {
            let opening = holding.weight;
            match &tile.funds[holding.fund] {
                Growth::Variable(growth) => {
                    self.variable.push(Variable { size: Lanes::all(opening), opening, growth })
                }
                Growth::Fixed(growth) => {
                    self.fixed.push(Fixed {
                        size: opening,
                        refilled_size: opening,
                        opening,
                        growth: growth / self.after_me,
                    });
                }
            }
        }
        if self.variable.is_empty() {
            self.variable.push(Variable { size: Lanes::ZERO, opening: 0.0, growth: self.short_growth });
        }
    }

    #[inline(always)]
    fn is_mix(&self) -> bool {
        self.variable.len() + self.fixed.len() > 1
    }

    /// Counts the shares in `account_value`, whenever anything but a month has changed it.
    #[inline(always)]
    pub(super) fn count_shares<S: Simd>(&mut self, simd: S, account_value: &Lanes) {
        if !self.is_mix() {
            return;
        }
        let fixed = fixed_total(&self.fixed);
        for at in vectors(simd, self.lanes) {
            let mut total = FixedFunds::size(simd, fixed, self.before_refill.as_deref(), at);
            for fund in &self.variable {
                total = total + fund.size.get(simd, at);
            }
            self.shares.set(at, account_value.get(simd, at) / (total + LEAST_TOTAL));
        }
    }

    /// Grows the fixed funds, and all but two of the variable ones. The caller grows those.
    #[inline(always)]
    pub(super) fn month<S: Simd>(&mut self, simd: S, month: usize) -> MonthsGrowth<'_> {
        if !self.is_mix() {
            return MonthsGrowth::One(&self.variable[0].growth[month]);
        }
        let mut funds = self
            .variable
            .iter_mut()
            .map(|fund| VariableFund { size: &mut fund.size, factor: &fund.growth[month] });
        let (first, second, has_others) =
            (funds.next().expect("there is always one"), funds.next(), funds.len() > 0);
        for (number, mut fund) in funds.enumerate() {
            for at in vectors(simd, self.lanes) {
                let size = fund.grow(simd, at);
                if number == 0 { self.others.set(at, size) } else { self.others.add(at, size) }
            }
        }
        let mut fixed = None;
        if !self.fixed.is_empty() {
            let before = fixed_total(&self.fixed);
            for fund in &mut self.fixed {
                (fund.size, fund.refilled_size) = (fund.size * fund.growth, fund.refilled_size * fund.growth);
            }
            fixed = Some(FixedFunds {
                before,
                after: fixed_total(&self.fixed),
                before_refill: self.before_refill.as_deref(),
                after_me: self.after_me,
                short_growth: &self.short_growth[month],
            });
        }
        MonthsGrowth::Mix(Mix {
            shares: &mut self.shares,
            first,
            second,
            others: has_others.then_some(&self.others),
            fixed,
        })
    }

    /// Goes back to the opening proportions wherever the account is empty. A contract does so at most once.
    #[inline(always)]
    pub(super) fn refill<S: Simd>(&mut self, simd: S, account_value: &Lanes) {
        if account_value[..self.lanes].iter().all(|value| *value > 0.0) {
            return;
        }
        for fund in &mut self.variable {
            for at in vectors(simd, self.lanes) {
                let opening = Vector::splat(simd, fund.opening);
                fund.size.set(at, account_value.get(simd, at).if_positive(fund.size.get(simd, at), opening));
            }
        }
        self.fixed.iter_mut().for_each(|fund| fund.refilled_size = fund.opening);
        self.before_refill = Some(Box::new(*account_value));
    }
}

#[inline(always)]
fn fixed_total(funds: &[Fixed]) -> [f64; 2] {
    funds.iter().fold([0.0; 2], |[usual, refilled], fund| [usual + fund.size, refilled + fund.refilled_size])
}
