//! An account's mix of funds, as it drifts on each scenario.
//!
//! Everything but growth and M&E changes all funds in proportion. So the account holds shares in the mix that it
//! opened with, and a share's price follows the funds' own.

use fearless_simd::Simd;

use super::growth::{
    FixedFunds, FixedPart, LEAST_PRICE, MixWithFixed, MonthsGrowth, OneFund, Part, TwoParts, VariableMix,
    VariablePrice,
};
use crate::contract::Policy;
use crate::numeric::{Lanes, Vector, vectors};
use crate::projection::market::{Growth, Tile};

/// A variable fund in a mix, or all of them if they were priced together. Its prices are by month.
struct Variable<'a> {
    /// Its share of the opening account.
    weight: f64,
    prices: &'a [Lanes],
}

impl<'a> Variable<'a> {
    /// The fund's part of a share's price at the start of `month`.
    #[inline(always)]
    fn part(&self, month: usize) -> Part<'a> {
        Part { weight: self.weight, price: &self.prices[month] }
    }
}

/// A fixed fund in a mix.
struct Fixed {
    /// Its share of the opening account.
    weight: f64,
    /// Its monthly factor, over [`FundMix::after_me`].
    growth: f64,
    part: FixedPart,
}

/// What a GMAB's top-up of an empty account leaves.
struct Refill {
    /// The account value before the top-up.
    before: Lanes,
    /// The variable funds' part of the price, at the start of each month from then on.
    variable: Vec<Lanes>,
}

/// The funds of the contract in hand.
#[derive(Default)]
pub(super) struct FundMix<'a> {
    lanes: usize,
    /// The factors of a variable fund that is held alone. It needs no shares.
    only: Option<&'a [Lanes]>,
    variable: Vec<Variable<'a>>,
    fixed: Vec<Fixed>,
    short_growth: &'a [Lanes],
    /// What M&E leaves of the variable funds. Dividing the fixed ones by it instead gives the same proportions.
    after_me: f64,
    shares: Lanes,
    /// The part of the price for the second and third variable funds. Any more would have been mixed.
    others: Lanes,
    refill: Option<Box<Refill>>,
}

impl<'a> FundMix<'a> {
    /// Takes up the funds of `policy`, whose variable ones may be `mixed` already. They then need [`Self::count_shares`].
    #[inline(always)]
    pub(super) fn open<S: Simd>(
        &mut self,
        simd: S,
        policy: &Policy,
        mixed: Option<&'a [Lanes]>,
        tile: &'a Tile,
    ) {
        self.lanes = tile.lanes;
        self.only = None;
        self.variable.clear();
        self.fixed.clear();
        self.short_growth = &tile.short_growth;
        self.after_me = 1.0 - policy.me_charge / 12.0;
        self.refill = None;
        self.variable.extend(mixed.map(|prices| Variable { weight: 1.0, prices }));
        for holding in &policy.holdings {
            let weight = holding.weight;
            match &tile.funds[holding.fund] {
                Growth::Variable(_) if mixed.is_some() => {}
                Growth::Variable(fund) if policy.holdings.len() == 1 => self.only = Some(fund.factors()),
                Growth::Variable(fund) => {
                    let prices = fund.prices(simd, tile.lanes);
                    self.variable.push(Variable { weight, prices });
                }
                Growth::Fixed(growth) => {
                    let part = FixedPart { usual: weight, refilled: weight };
                    self.fixed.push(Fixed { weight, growth: growth / self.after_me, part });
                }
            }
        }
    }

    /// Whether [`Self::refill`] has found an empty account.
    pub(super) fn is_refilled(&self) -> bool {
        self.refill.is_some()
    }

    /// Counts the shares in `account_value` at the start of `month`. Only the months keep count for themselves.
    #[inline(always)]
    pub(super) fn count_shares<S: Simd>(&mut self, simd: S, month: usize, account_value: &Lanes) {
        if self.only.is_some() {
            return;
        }
        let fixed = self.fixed_part();
        let before_refill = self.refill.as_deref().map(|refill| &refill.before);
        for at in vectors(simd, self.lanes) {
            let price = self.variable_part(simd, month, at) + fixed.get(simd, before_refill, at);
            self.shares.set(at, account_value.get(simd, at) / (price + LEAST_PRICE));
        }
    }

    pub(super) fn has_fixed_funds(&self) -> bool {
        !self.fixed.is_empty()
    }

    /// The share of the account that is in fixed funds at the start of `month`, which the mix has just reached.
    #[inline(always)]
    pub(super) fn fixed_share<S: Simd>(&self, simd: S, month: usize, at: usize) -> Vector<S> {
        let before_refill = self.refill.as_deref().map(|refill| &refill.before);
        let fixed = self.fixed_part().get(simd, before_refill, at);
        fixed / (self.variable_part(simd, month, at) + fixed + LEAST_PRICE)
    }

    /// The fixed funds' part of a share's price, in the month that the mix has reached.
    #[inline(always)]
    fn fixed_part(&self) -> FixedPart {
        let mut fixed = FixedPart::default();
        for fund in &self.fixed {
            fixed.add(fund.part);
        }
        fixed
    }

    /// The variable funds' part of a share's price, at the start of `month`.
    #[inline(always)]
    fn variable_part<S: Simd>(&self, simd: S, month: usize, at: usize) -> Vector<S> {
        if let Some(refill) = &self.refill {
            return refill.variable[month].get(simd, at);
        }
        let mut variable = Vector::splat(simd, 0.0);
        for fund in &self.variable {
            variable = variable + fund.part(month).get(simd, at);
        }
        variable
    }

    /// Moves on through `month`. The caller passes [`Self::is_refilled`], which most loops know to be false.
    #[inline(always)]
    pub(super) fn grow<S: Simd>(&mut self, simd: S, month: usize, is_refilled: bool) -> MonthsGrowth<'_> {
        if let Some(factors) = self.only {
            return MonthsGrowth::One(OneFund { factor: &factors[month] });
        }
        let end = month + 1;
        let refill = if is_refilled { self.refill.as_deref() } else { None };
        let first = match refill {
            Some(refill) => Part { weight: 1.0, price: &refill.variable[end] },
            None => self.variable.first().map_or(Part::NONE, |fund| fund.part(end)),
        };
        let second = match &self.variable[..] {
            _ if is_refilled => None,
            [] | [_] => None,
            [_, second] => Some(second.part(end)),
            [_, second, third] => {
                sum_parts(simd, self.lanes, second.part(end), third.part(end), &mut self.others);
                Some(Part { weight: 1.0, price: &self.others })
            }
            _ => unreachable!("more than three variable funds are priced as one mix"),
        };
        let shares = &mut self.shares;
        if self.fixed.is_empty() {
            let variable = TwoParts { first, second: second.unwrap_or(Part::NONE) };
            return MonthsGrowth::Variable(VariableMix { shares, variable });
        }

        let mut fixed = FixedFunds {
            at_start: FixedPart::default(),
            at_end: FixedPart::default(),
            before_refill: refill.map(|refill| &refill.before),
            after_me: self.after_me,
            short_growth: &self.short_growth[month],
        };
        for fund in &mut self.fixed {
            fixed.at_start.add(fund.part);
            fund.part.usual *= fund.growth;
            fund.part.refilled *= fund.growth;
            fixed.at_end.add(fund.part);
        }
        match second {
            None => MonthsGrowth::FixedAndOne(MixWithFixed { shares, variable: first, fixed }),
            Some(second) => MonthsGrowth::FixedAndSeveral(MixWithFixed {
                shares,
                variable: TwoParts { first, second },
                fixed,
            }),
        }
    }

    /// Goes back to the opening weights at the start of `month`, wherever the account is empty. A contract does so
    /// at most once.
    #[inline(always)]
    pub(super) fn refill<S: Simd>(
        &mut self,
        simd: S,
        policy: &Policy,
        tile: &Tile,
        month: usize,
        account_value: &Lanes,
    ) {
        if self.only.is_some() || account_value[..self.lanes].iter().all(|value| *value > 0.0) {
            return;
        }
        let mut variable = vec![Lanes::ZERO; self.short_growth.len() + 1];
        for holding in &policy.holdings {
            let Growth::Variable(fund) = &tile.funds[holding.fund] else { continue };
            let opening = Vector::splat(simd, holding.weight);
            let now = Part { weight: holding.weight, price: &fund.prices(simd, self.lanes)[month] };
            for at in vectors(simd, self.lanes) {
                let mut part = account_value.get(simd, at).if_positive(now.get(simd, at), opening);
                variable[month].add(at, part);
                for (total, factor) in variable[month + 1..].iter_mut().zip(&fund.factors()[month..]) {
                    part = part * factor.get(simd, at);
                    total.add(at, part);
                }
            }
        }
        for fund in &mut self.fixed {
            fund.part.refilled = fund.weight;
        }
        self.refill = Some(Box::new(Refill { before: *account_value, variable }));
    }
}

/// Sets `total` to the part of two funds in a share's price.
#[inline(never)]
fn sum_parts<S: Simd>(simd: S, lanes: usize, first: Part, second: Part, total: &mut Lanes) {
    simd.vectorize(
        #[inline(always)]
        move || {
            for at in vectors(simd, lanes) {
                total.set(at, first.get(simd, at) + second.get(simd, at));
            }
        },
    )
}
