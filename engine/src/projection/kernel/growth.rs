//! One month's growth of an account's funds. It is worked in the same loop as the rest of the month.

use fearless_simd::Simd;

use crate::numeric::{Lanes, Vector};

/// Keeps a mix that has lost everything from dividing by zero.
pub(super) const LEAST_PRICE: f64 = 1e-200;

/// Each kind of growth has a pass of its own in every loop, so that no pass tests which funds it has.
pub(super) enum MonthsGrowth<'a> {
    One(OneFund<'a>),
    Variable(VariableMix<'a>),
    /// Fixed funds, and at most one part that is variable.
    FixedAndOne(MixWithFixed<'a, Part<'a>>),
    FixedAndSeveral(MixWithFixed<'a, TwoParts<'a>>),
}

/// A month's rates on the funds, for 1 in each after its growth.
#[derive(Clone, Copy)]
pub(super) struct GrowthRates {
    /// The company's income, less its costs.
    pub(super) variable_income: f64,
    pub(super) fixed_income: f64,
    /// See [`super::stage::Stage::fixed_as_variable`].
    pub(super) fixed_as_variable: f64,
}

/// How an account's funds move through one month.
pub(super) trait Grow {
    /// Grows vector number `at`. `unit` is what 1 of the `opening` value is in dollars.
    fn grow<S: Simd>(&self, opening: Vector<S>, unit: f64, rates: GrowthRates, at: usize) -> Grown<S>;

    /// Sells the shares that the month has taken out of the account, so that the rest are worth `value_left`.
    fn sell<S: Simd>(&mut self, value_left: Vector<S>, price: Vector<S>, at: usize);

    #[inline(always)]
    fn has_fixed_funds(&self) -> bool {
        false
    }

    /// Says that no scenario was refilled, where the compiler can see it. That takes the test out of the pass.
    #[inline(always)]
    fn rule_out_refill(&mut self) {}
}

/// An account after a month's growth.
pub(super) struct Grown<S: Simd> {
    pub(super) value: Vector<S>,
    /// So much in variable funds would be worth the same after M&E.
    pub(super) as_variable: Vector<S>,
    /// The company's income from all that is a share of the account, in dollars.
    pub(super) income: Vector<S>,
    /// The price of one share in a mix.
    pub(super) price: Vector<S>,
}

impl<S: Simd> Grown<S> {
    #[inline(always)]
    fn all_variable(value: Vector<S>, price: Vector<S>, unit: f64, rates: GrowthRates) -> Self {
        Self { value, as_variable: value, income: value * (rates.variable_income * unit), price }
    }
}

/// One variable fund, held alone. It needs no shares.
pub(super) struct OneFund<'a> {
    pub(super) factor: &'a Lanes,
}

impl Grow for OneFund<'_> {
    #[inline(always)]
    fn grow<S: Simd>(&self, opening: Vector<S>, unit: f64, rates: GrowthRates, at: usize) -> Grown<S> {
        let value = opening * self.factor.get(opening.simd(), at);
        Grown::all_variable(value, value, unit, rates)
    }

    #[inline(always)]
    fn sell<S: Simd>(&mut self, _value_left: Vector<S>, _price: Vector<S>, _at: usize) {}
}

/// The variable funds' part of a share's price.
pub(super) trait VariablePrice {
    fn get<S: Simd>(&self, simd: S, at: usize) -> Vector<S>;
}

/// One variable fund's part of a share's price.
#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    pub(super) weight: f64,
    pub(super) price: &'a Lanes,
}

impl Part<'_> {
    pub(super) const NONE: Self = Self { weight: 0.0, price: &Lanes::ZERO };
}

impl VariablePrice for Part<'_> {
    #[inline(always)]
    fn get<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        self.price.get(simd, at) * self.weight
    }
}

/// Several variable funds' part of a share's price. Any beyond the first are summed in `second`.
pub(super) struct TwoParts<'a> {
    pub(super) first: Part<'a>,
    pub(super) second: Part<'a>,
}

impl VariablePrice for TwoParts<'_> {
    #[inline(always)]
    fn get<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        self.first.get(simd, at) + self.second.get(simd, at)
    }
}

/// Several variable funds, priced at the month's end.
pub(super) struct VariableMix<'a> {
    pub(super) shares: &'a mut Lanes,
    pub(super) variable: TwoParts<'a>,
}

impl Grow for VariableMix<'_> {
    #[inline(always)]
    fn grow<S: Simd>(&self, opening: Vector<S>, unit: f64, rates: GrowthRates, at: usize) -> Grown<S> {
        let simd = opening.simd();
        let price = self.variable.get(simd, at);
        Grown::all_variable(self.shares.get(simd, at) * price, price, unit, rates)
    }

    #[inline(always)]
    fn sell<S: Simd>(&mut self, value_left: Vector<S>, price: Vector<S>, at: usize) {
        self.shares.set(at, value_left / price);
    }
}

/// Fixed funds, with any variable ones priced at the month's end.
pub(super) struct MixWithFixed<'a, V> {
    pub(super) shares: &'a mut Lanes,
    pub(super) variable: V,
    pub(super) fixed: FixedFunds<'a>,
}

/// The fixed funds of a mix, in one month.
pub(super) struct FixedFunds<'a> {
    pub(super) at_start: FixedPart,
    pub(super) at_end: FixedPart,
    /// The account value before a GMAB's top-up, if that refilled it on any scenario.
    pub(super) before_refill: Option<&'a Lanes>,
    /// The share of a variable fund that a month's M&E leaves.
    pub(super) after_me: f64,
    pub(super) short_growth: &'a Lanes,
}

impl<V: VariablePrice> Grow for MixWithFixed<'_, V> {
    #[inline(always)]
    fn grow<S: Simd>(&self, opening: Vector<S>, unit: f64, rates: GrowthRates, at: usize) -> Grown<S> {
        let simd = opening.simd();
        let shares = self.shares.get(simd, at);
        let variable = self.variable.get(simd, at);
        let fixed = &self.fixed;
        let fixed_at_start = fixed.at_start.get(simd, fixed.before_refill, at);
        let fixed_at_end = fixed.at_end.get(simd, fixed.before_refill, at);
        let credited = fixed_at_end * fixed.after_me;
        // The company earns the short rate on the fixed funds, and credits them their own.
        let earned = fixed.short_growth.get(simd, at) * (fixed_at_start * unit);
        let income_on_fixed = earned + credited * ((rates.fixed_income - 1.0) * unit);
        Grown {
            value: shares * (variable + credited),
            as_variable: shares * (variable + credited * rates.fixed_as_variable),
            income: shares * (variable * (rates.variable_income * unit) + income_on_fixed),
            price: variable + fixed_at_end,
        }
    }

    #[inline(always)]
    fn sell<S: Simd>(&mut self, value_left: Vector<S>, price: Vector<S>, at: usize) {
        self.shares.set(at, value_left / price);
    }

    #[inline(always)]
    fn has_fixed_funds(&self) -> bool {
        true
    }

    #[inline(always)]
    fn rule_out_refill(&mut self) {
        self.fixed.before_refill = None;
    }
}

/// The fixed funds' part of a share's price. It is the same on every scenario but those that were refilled.
#[derive(Clone, Copy, Default)]
pub(super) struct FixedPart {
    pub(super) usual: f64,
    pub(super) refilled: f64,
}

impl FixedPart {
    #[inline(always)]
    pub(super) fn add(&mut self, other: Self) {
        self.usual += other.usual;
        self.refilled += other.refilled;
    }

    /// The scenarios that were refilled are those with nothing in `before_refill`.
    #[inline(always)]
    pub(super) fn get<S: Simd>(self, simd: S, before_refill: Option<&Lanes>, at: usize) -> Vector<S> {
        let usual = Vector::splat(simd, self.usual);
        match before_refill {
            Some(value) => value.get(simd, at).if_positive(usual, Vector::splat(simd, self.refilled)),
            None => usual,
        }
    }
}
