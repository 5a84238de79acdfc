//! Arithmetic that gives the same bits on every CPU.

mod elementary;
mod lanes;
mod matrix;
mod moments;
mod normal;

pub(crate) use elementary::{exp, exp_all, ln, ln_all, sin_cos_each};
pub(crate) use lanes::{Group, LANES, Lanes, Vector, vectors};
pub(crate) use matrix::cholesky;
pub(crate) use moments::Moments;
pub(crate) use normal::{normal_cdf, normal_quantile, put};

/// The half width of a 95% confidence interval, in standard errors.
pub const CONFIDENCE_95: f64 = 1.96;

/// The least point between `low` and `high` at which a rising function is not below zero. A job asks seldom, so
/// halving will do.
pub(crate) fn solve(mut low: f64, mut high: f64, rising: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..80 {
        let middle = (low + high) / 2.0;
        if rising(middle) < 0.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

impl Lanes {
    /// For work outside the kernel.
    #[inline(always)]
    pub(crate) fn zip(&self, other: &Self, rule: impl Fn(f64, f64) -> f64) -> Self {
        Self(std::array::from_fn(|lane| rule(self[lane], other[lane])))
    }
}

/// The value at `rank`, counted from 1 and rounded up, among values that run from least to greatest.
pub(crate) fn at_rank(ranked: &[f64], rank: f64) -> f64 {
    // A count times a share may land a hair above a whole number.
    ranked[((rank - 1e-9).ceil() as usize).clamp(1, ranked.len()) - 1]
}

/// Adds each of `more` to its place in `totals`.
pub(crate) fn add_each(totals: &mut [f64], more: &[f64]) {
    totals.iter_mut().zip(more).for_each(|(total, more)| *total += more);
}
