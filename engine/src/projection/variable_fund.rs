//! A variable fund on a tile of scenarios.

use std::cell::OnceCell;

use fearless_simd::Simd;

use crate::numeric::{Lanes, Vector, vectors};

/// What follows from its monthly factors is worked out when a contract first needs it, and then serves them all.
#[derive(Clone, Default)]
pub(super) struct VariableFund {
    factors: Vec<Lanes>,
    prices: OnceCell<Vec<Lanes>>,
    least_growth: OnceCell<f64>,
}

impl VariableFund {
    pub(super) fn new(factors: Vec<Lanes>) -> Self {
        Self { factors, ..Self::default() }
    }

    #[inline(always)]
    pub(super) fn factors(&self) -> &[Lanes] {
        &self.factors
    }

    pub(super) fn factors_mut(&mut self) -> &mut [Lanes] {
        self.prices.take();
        self.least_growth.take();
        &mut self.factors
    }

    /// What 1 has grown to by the start of each month, and by the end of the last.
    #[inline(always)]
    pub(super) fn prices<S: Simd>(&self, simd: S, lanes: usize) -> &[Lanes] {
        if let Some(prices) = self.prices.get() {
            return prices;
        }
        let mut prices = Vec::with_capacity(self.factors.len() + 1);
        let mut price = Lanes::all(1.0);
        prices.push(price);
        for factor in &self.factors {
            for at in vectors(simd, lanes) {
                price.set(at, price.get(simd, at) * factor.get(simd, at));
            }
            prices.push(price);
        }
        self.prices.get_or_init(|| prices)
    }

    /// No twelve months leave less than this of 1, on any scenario.
    #[inline(always)]
    pub(super) fn least_growth<S: Simd>(&self, simd: S, lanes: usize) -> f64 {
        if let Some(least) = self.least_growth.get() {
            return *least;
        }
        // Any twelve months lie within two years of the projection, and do no worse than all the falls in those.
        let mut last_year = Lanes::all(1.0);
        let mut least = Vector::splat(simd, 1.0);
        for year in self.factors.chunks(12) {
            for at in vectors(simd, lanes) {
                let mut falls = Vector::splat(simd, 1.0);
                for factor in year {
                    falls = falls * factor.get(simd, at).at_most(1.0);
                }
                least = least.min(falls * last_year.get(simd, at));
                last_year.set(at, falls);
            }
        }
        *self.least_growth.get_or_init(|| least.least())
    }
}
