//! The growth of an account's mix of funds, as it drifts on each scenario.
//!
//! Everything but growth and M&E changes all funds in proportion. So the kernel carries the account value
//! alone, and this keeps the proportions, at any convenient scale.

use std::ops::Range;

use fearless_simd::Simd;

use super::ledger::{Charges, Ledger};
use super::market::{Growth, Tile};
use super::policy_year::PolicyYear;
use super::stage::Stage;
use crate::contract::Policy;
use crate::numeric::{Lanes, VECTORS, Vector, each_vector};

/// Keeps a portfolio that has lost everything from dividing by zero.
const LEAST_TOTAL: f64 = 1e-200;
/// Growth and charges that are shares cannot round an account to zero while it and its funds keep above this.
const LEAST_SAFE: f64 = 1e-30;

struct Position<G> {
    size: Lanes,
    opening: f64,
    growth: G,
}

#[derive(Default)]
pub(super) struct Portfolio<'a> {
    variable: Vec<Position<&'a [Lanes]>>,
    fixed: Vec<Position<f64>>,
    /// What M&E leaves of the variable funds. Dividing the fixed ones by it instead gives the same proportions.
    after_me: f64,
    may_lose_all: bool,
    /// The same for each of the tile's funds, once a contract has held it.
    funds_may_lose_all: Vec<Option<bool>>,
    /// One variable fund alone needs none.
    room: Option<Box<Room>>,
}

#[derive(Default)]
struct Room {
    /// The sizes of some variable funds together, and of some fixed ones, from the start of the first month.
    variable: [Lanes; 13],
    fixed: [Lanes; 13],
    all: [Lanes; 12],
    split: Split,
}

/// What 1 of account value at each month's start has become by its end.
#[derive(Clone, Copy)]
pub(super) struct Grown<'a> {
    /// With fixed funds, it is set only for a ledger that reads charges.
    pub(super) all: &'a [Lanes],
    pub(super) with_fixed_funds: Option<&'a Split>,
}

/// The two [`super::stage::FundRates`], with the month's growth, for a mix of fixed and variable funds.
#[derive(Default)]
pub(super) struct Split {
    pub(super) left: [Lanes; 12],
    pub(super) income: [Lanes; 12],
}

impl Grown<'_> {
    #[inline(always)]
    pub(super) fn first(self, months: usize) -> Self {
        Self { all: &self.all[..months], ..self }
    }
}

impl<'a> Portfolio<'a> {
    #[inline(always)]
    pub(super) fn open<S: Simd>(&mut self, simd: S, policy: &Policy, tile: &'a Tile) {
        self.variable.clear();
        self.fixed.clear();
        self.funds_may_lose_all.resize(tile.funds.len(), None);
        self.may_lose_all = false;
        self.after_me = 1.0 - policy.terms.product.me_charge / 12.0;
        for holding in &policy.holdings {
            let (size, opening) = (Lanes::all(holding.weight), holding.weight);
            match &tile.funds[holding.fund] {
                Growth::Variable(factors) => {
                    let known = &mut self.funds_may_lose_all[holding.fund];
                    if known.is_none() {
                        *known = Some(may_lose_all(simd, factors));
                    }
                    self.may_lose_all |= *known == Some(true);
                    self.variable.push(Position { size, opening, growth: factors });
                }
                Growth::Fixed(growth) => {
                    self.fixed.push(Position { size, opening, growth: growth / self.after_me });
                }
            }
        }
    }

    /// Whether growth alone is sure to leave something of `account_value`.
    #[inline(always)]
    pub(super) fn is_safe<S: Simd>(&self, simd: S, account_value: &Lanes) -> bool {
        !self.may_lose_all && is_safe(account_value.vectors(simd))
    }

    #[inline(always)]
    pub(super) fn grow<S: Simd, L: Ledger<S>>(
        &mut self,
        simd: S,
        year: &PolicyYear,
        tile: &Tile,
    ) -> Grown<'_> {
        let months = year.months.clone();
        if let ([only], []) = (&self.variable[..], &self.fixed[..]) {
            return Grown { all: &only.growth[months], with_fixed_funds: None };
        }
        let room = &mut **self.room.get_or_insert_default();
        assert!(months.len() <= 12);
        if let Some((last, others)) = self.fixed.split_last_mut() {
            room.add_variable(simd, &mut self.variable, months.clone());
            room.add_fixed(simd, others, months.len());
            room.split::<S, L>(
                simd,
                last,
                !others.is_empty(),
                self.after_me,
                &year.stage,
                &tile.short_growth[months],
            );
            return Grown { all: &room.all, with_fixed_funds: Some(&room.split) };
        }
        // The last two funds grow in the loop that divides, which has time to spare.
        match self.variable.split_last_chunk_mut() {
            Some(([], last)) => room.divide(simd, last, false, months),
            Some((others, last)) => {
                room.add_variable(simd, others, months.clone());
                room.divide(simd, last, true, months);
            }
            None => room.all.fill(Lanes::ZERO),
        }
        Grown { all: &room.all, with_fixed_funds: None }
    }

    /// Goes back to the opening proportions wherever the account is empty.
    #[inline(always)]
    pub(super) fn refill<S: Simd>(&mut self, simd: S, account_value: &Lanes) {
        let variable = self.variable.iter_mut().map(|position| (&mut position.size, position.opening));
        let fixed = self.fixed.iter_mut().map(|position| (&mut position.size, position.opening));
        for (size, opening) in variable.chain(fixed) {
            each_vector!(at => size.set(at, account_value.get(simd, at).if_positive(size.get(simd, at), Vector::splat(simd, opening))));
        }
    }
}

impl Room {
    /// Sets `all` for variable funds alone, given the `last` two and the total of any others.
    #[inline(always)]
    fn divide<S: Simd>(
        &mut self,
        simd: S,
        last: &mut [Position<&[Lanes]>; 2],
        has_others: bool,
        months: Range<usize>,
    ) {
        let [first, second] = last;
        let (mut one, mut two) = (first.size.vectors(simd), second.size.vectors(simd));
        let mut before = one;
        each_vector!(at => before[at] = one[at] + two[at]);
        if has_others {
            each_vector!(at => before[at] = before[at] + self.variable[0].get(simd, at));
        }
        let factors = first.growth[months.clone()].iter().zip(&second.growth[months]);
        for ((all, others), factors) in self.all.iter_mut().zip(&self.variable[1..]).zip(factors) {
            each_vector!(at => {
                (one[at], two[at]) = (one[at] * factors.0.get(simd, at), two[at] * factors.1.get(simd, at));
                let after = if has_others { one[at] + two[at] + others.get(simd, at) } else { one[at] + two[at] };
                all.set(at, after / before[at].at_least(LEAST_TOTAL));
                before[at] = after
            });
        }
        each_vector!(at => {
            first.size.set(at, one[at]);
            second.size.set(at, two[at])
        });
    }

    #[inline(always)]
    fn add_variable<S: Simd>(&mut self, simd: S, positions: &mut [Position<&[Lanes]>], months: Range<usize>) {
        if positions.is_empty() {
            self.variable.fill(Lanes::ZERO);
        }
        for (number, position) in positions.iter_mut().enumerate() {
            let mut size = position.size.vectors(simd);
            add_to(&mut self.variable[0], size, number);
            for (total, factor) in self.variable[1..].iter_mut().zip(&position.growth[months.clone()]) {
                each_vector!(at => size[at] = size[at] * factor.get(simd, at));
                add_to(total, size, number);
            }
            each_vector!(at => position.size.set(at, size[at]));
        }
    }

    #[inline(always)]
    fn add_fixed<S: Simd>(&mut self, simd: S, positions: &mut [Position<f64>], months: usize) {
        for (number, position) in positions.iter_mut().enumerate() {
            let mut size = position.size.vectors(simd);
            add_to(&mut self.fixed[0], size, number);
            for total in &mut self.fixed[1..=months] {
                each_vector!(at => size[at] = size[at] * position.growth);
                add_to(total, size, number);
            }
            each_vector!(at => position.size.set(at, size[at]));
        }
    }

    /// Sets `split`, given the `last` fixed fund and the totals of all the other funds.
    #[inline(always)]
    fn split<S: Simd, L: Ledger<S>>(
        &mut self,
        simd: S,
        last: &mut Position<f64>,
        has_other_fixed: bool,
        after_me: f64,
        stage: &Stage,
        short_growth: &[Lanes],
    ) {
        let (on_variable, on_fixed, growth) = (stage.variable_funds, stage.fixed_funds, last.growth);
        // The company earns the short rate on the fixed funds, and credits them their own.
        let (fixed_left, fixed_income) = (on_fixed.left * after_me, (on_fixed.income - 1.0) * after_me);
        for at in 0..VECTORS {
            let (mut size, mut variable) = (last.size.get(simd, at), self.variable[0].get(simd, at));
            let mut fixed = if has_other_fixed { size + self.fixed[0].get(simd, at) } else { size };
            for (month, short_growth) in (0..12).zip(short_growth) {
                let (unit, fixed_before) = (1.0 / (variable + fixed).at_least(LEAST_TOTAL), fixed);
                (size, variable) = (size * growth, self.variable[month + 1].get(simd, at));
                fixed = if has_other_fixed { size + self.fixed[month + 1].get(simd, at) } else { size };
                self.split.left[month].set(at, unit * (variable * on_variable.left + fixed * fixed_left));
                if L::READS_NET {
                    let on_fixed = fixed_before * short_growth.get(simd, at) + fixed * fixed_income;
                    self.split.income[month].set(at, unit * (variable * on_variable.income + on_fixed));
                }
                if L::CHARGES != Charges::Unread {
                    self.all[month].set(at, unit * (variable + fixed * after_me));
                }
            }
            last.size.set(at, size);
        }
    }
}

/// Fund number 0 starts the total afresh.
#[inline(always)]
fn add_to<S: Simd>(total: &mut Lanes, size: [Vector<S>; VECTORS], number: usize) {
    if number == 0 {
        each_vector!(at => total.set(at, size[at]));
    } else {
        each_vector!(at => total.add(at, size[at]));
    }
}

#[inline(always)]
fn may_lose_all<S: Simd>(simd: S, factors: &[Lanes]) -> bool {
    let [mut level, mut least] = [Lanes::all(1.0).vectors(simd); 2];
    for factor in factors {
        each_vector!(at => {
            level[at] = level[at] * factor.get(simd, at);
            least[at] = least[at].min(level[at])
        });
    }
    !is_safe(least)
}

#[inline(always)]
fn is_safe<S: Simd>([first, second]: [Vector<S>; VECTORS]) -> bool {
    first.min(second).is_all_above(LEAST_SAFE)
}
