//! One month's growth of an account's funds. It is worked in the same loop as the rest of the month.

use fearless_simd::Simd;

use super::stage::Stage;
use crate::numeric::{Lanes, Vector};

/// Keeps a mix that has lost everything from dividing by zero.
pub(super) const LEAST_PRICE: f64 = 1e-200;

pub(super) enum MonthsGrowth<'a> {
    /// The factor of the only fund.
    One(&'a Lanes),
    Mix(Mix<'a>),
}

pub(super) struct Mix<'a> {
    pub(super) shares: &'a mut Lanes,
    /// The variable funds' weights, and their prices at the month's end.
    pub(super) first: (f64, &'a Lanes),
    pub(super) second: Option<(f64, &'a Lanes)>,
    pub(super) fixed: Option<FixedFunds<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct FixedFunds<'a> {
    /// Their part of a share's price at the month's start and end: as a rule, and on the scenarios that were refilled.
    pub(super) before: [f64; 2],
    pub(super) after: [f64; 2],
    pub(super) before_refill: Option<&'a Lanes>,
    pub(super) after_me: f64,
    pub(super) short_growth: &'a Lanes,
}

/// An account after a month's growth.
pub(super) struct Grown<S: Simd> {
    pub(super) value: Vector<S>,
    /// So much in variable funds would be worth the same after M&E.
    pub(super) as_variable: Vector<S>,
    /// The company's, from what is a share of it, in dollars.
    pub(super) income: Vector<S>,
    /// Of one share in a mix.
    pub(super) price: Vector<S>,
}

impl MonthsGrowth<'_> {
    /// `unit` is what 1 of the `opening` value is in dollars.
    #[inline(always)]
    pub(super) fn grow<S: Simd>(&self, opening: Vector<S>, unit: f64, stage: &Stage, at: usize) -> Grown<S> {
        let (simd, income_rate) = (opening.simd(), stage.variable_funds.income * unit);
        let mix = match self {
            Self::One(factor) => {
                let value = opening * factor.get(simd, at);
                return Grown { value, as_variable: value, income: value * income_rate, price: value };
            }
            Self::Mix(mix) => mix,
        };
        let (shares, mut variable) = (mix.shares.get(simd, at), mix.first.1.get(simd, at) * mix.first.0);
        if let Some((weight, price)) = mix.second {
            variable = variable + price.get(simd, at) * weight;
        }
        let Some(fixed) = mix.fixed else {
            let value = shares * variable;
            return Grown { value, as_variable: value, income: value * income_rate, price: variable };
        };
        let before = FixedFunds::part(simd, fixed.before, fixed.before_refill, at);
        let after = FixedFunds::part(simd, fixed.after, fixed.before_refill, at);
        let grown = after * fixed.after_me;
        // The company earns the short rate on the fixed funds, and credits them their own.
        let on_fixed = fixed.short_growth.get(simd, at) * (before * unit)
            + grown * ((stage.fixed_funds.income - 1.0) * unit);
        Grown {
            value: shares * (variable + grown),
            as_variable: shares * (variable + grown * stage.fixed_as_variable),
            income: shares * (variable * income_rate + on_fixed),
            price: variable + after,
        }
    }

    #[inline(always)]
    pub(super) fn has_fixed_funds(&self) -> bool {
        matches!(self, Self::Mix(Mix { fixed: Some(_), .. }))
    }

    /// Sells the shares that the month has taken out of the account.
    #[inline(always)]
    pub(super) fn sell<S: Simd>(&mut self, value_left: Vector<S>, price: Vector<S>, at: usize) {
        if let Self::Mix(mix) = self {
            mix.shares.set(at, value_left / price);
        }
    }
}

impl FixedFunds<'_> {
    #[inline(always)]
    pub(super) fn part<S: Simd>(
        simd: S,
        [usual, refilled]: [f64; 2],
        before_refill: Option<&Lanes>,
        at: usize,
    ) -> Vector<S> {
        let usual = Vector::splat(simd, usual);
        match before_refill {
            Some(value) => value.get(simd, at).if_positive(usual, Vector::splat(simd, refilled)),
            None => usual,
        }
    }
}
