//! A variable fund on a tile of scenarios.

use std::cell::OnceCell;
use std::sync::Arc;

use fearless_simd::Simd;

use crate::numeric::{LANES, Lanes, Vector, vectors};

/// Its series are worked out when a contract first needs them, and then serve them all. A fund that is held only in
/// [mixes](super::mixes) needs none.
#[derive(Clone, Default)]
pub(super) struct VariableFund {
    /// It is dropped if the factors are changed.
    blend: Option<Blend>,
    factors: OnceCell<Vec<Lanes>>,
    prices: OnceCell<Vec<Lanes>>,
    least_growth: OnceCell<f64>,
}

#[derive(Clone)]
struct Blend {
    /// All the tile's.
    indices: Arc<Vec<Vec<Lanes>>>,
    /// The position of each index that the fund follows, and its weight after the fund's fee.
    weights: Vec<(usize, f64)>,
}

/// One term of the sum that is a fund's monthly factor.
#[derive(Clone, Copy)]
pub(super) struct Term<'a> {
    pub(super) weight: f64,
    pub(super) by_month: &'a [Lanes],
}

impl VariableFund {
    pub(super) fn new(indices: Arc<Vec<Vec<Lanes>>>, weights: Vec<(usize, f64)>) -> Self {
        Self { blend: Some(Blend { indices, weights }), ..Self::default() }
    }

    /// Their sum has the same bits as [`Self::factors`], and they are few enough to stay in the cache.
    pub(super) fn terms(&self) -> Vec<Term<'_>> {
        let Some(Blend { indices, weights }) = &self.blend else {
            return self.factors.get().map(|by_month| Term { weight: 1.0, by_month }).into_iter().collect();
        };
        weights.iter().map(|(index, weight)| Term { weight: *weight, by_month: &indices[*index] }).collect()
    }

    #[inline(always)]
    pub(super) fn factors(&self) -> &[Lanes] {
        match self.factors.get() {
            Some(factors) => factors,
            None => self.work_out_factors(),
        }
    }

    #[inline(never)]
    fn work_out_factors(&self) -> &[Lanes] {
        let terms = self.terms();
        let mut factors = vec![Lanes::ZERO; terms.first().map_or(0, |term| term.by_month.len())];
        for Term { weight, by_month } in terms {
            for (factor, index) in factors.iter_mut().zip(by_month) {
                for lane in 0..LANES {
                    factor[lane] += weight * index[lane];
                }
            }
        }
        self.factors.get_or_init(|| factors)
    }

    pub(super) fn factors_mut(&mut self) -> &mut [Lanes] {
        self.factors();
        self.blend = None;
        self.prices.take();
        self.least_growth.take();
        self.factors.get_mut().map_or(&mut [], Vec::as_mut_slice)
    }

    /// What 1 has grown to by the start of each month, and by the end of the last.
    #[inline(always)]
    pub(super) fn prices<S: Simd>(&self, simd: S, lanes: usize) -> &[Lanes] {
        if let Some(prices) = self.prices.get() {
            return prices;
        }
        let factors = self.factors();
        let mut prices = Vec::with_capacity(factors.len() + 1);
        let mut price = Lanes::all(1.0);
        prices.push(price);
        for factor in factors {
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
        match self.least_growth.get() {
            Some(least) => *least,
            None => self.work_out_least_growth(simd, lanes),
        }
    }

    #[inline(never)]
    fn work_out_least_growth<S: Simd>(&self, simd: S, lanes: usize) -> f64 {
        let terms = self.terms();
        let months = terms.first().map_or(0, |term| term.by_month.len());
        let least = simd.vectorize(
            #[inline(always)]
            || {
                // Any twelve months lie within two years of the projection, and do no worse than all the falls in those.
                let mut last_year = Lanes::all(1.0);
                let mut least = Vector::splat(simd, 1.0);
                for first in (0..months).step_by(12) {
                    for at in vectors(simd, lanes) {
                        let mut factors = [Vector::splat(simd, 0.0); 12];
                        for term in &terms {
                            for (factor, index) in factors.iter_mut().zip(&term.by_month[first..first + 12]) {
                                *factor = *factor + index.get(simd, at) * term.weight;
                            }
                        }
                        let mut falls = Vector::splat(simd, 1.0);
                        for factor in factors {
                            falls = falls * factor.at_most(1.0);
                        }
                        least = least.min(falls * last_year.get(simd, at));
                        last_year.set(at, falls);
                    }
                }
                least.least()
            },
        );
        *self.least_growth.get_or_init(|| least)
    }
}
