//! The value now of 1 at each month's end, on a tile of scenarios.

use std::rc::Rc;

use fearless_simd::Simd;

use crate::numeric::{Lanes, Vector};

/// A shift of the curve is applied as each factor is read. A shifted copy would crowd the funds out of the cache.
#[derive(Clone)]
pub(crate) struct Discount {
    factors: Rc<[Lanes]>,
    shift: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct MonthsDiscount<'a> {
    factor: &'a Lanes,
    shift: f64,
}

impl Discount {
    pub(crate) fn new(factors: Vec<Lanes>) -> Self {
        Self { shift: vec![1.0; factors.len()], factors: factors.into() }
    }

    /// With each month's factors multiplied by its `shift`, for as many months as that has.
    pub(super) fn shifted(&self, shift: &[f64]) -> Self {
        Self { factors: self.factors.clone(), shift: shift.to_vec() }
    }

    #[inline(always)]
    pub(super) fn after(&self, month: usize) -> MonthsDiscount<'_> {
        MonthsDiscount { factor: &self.factors[month], shift: self.shift[month] }
    }

    #[inline(always)]
    pub(super) fn before(&self, month: usize) -> MonthsDiscount<'_> {
        match month {
            0 => MonthsDiscount { factor: const { &Lanes::all(1.0) }, shift: 1.0 },
            _ => self.after(month - 1),
        }
    }
}

impl MonthsDiscount<'_> {
    #[inline(always)]
    pub(super) fn get<S: Simd>(self, simd: S, at: usize) -> Vector<S> {
        self.factor.get(simd, at) * self.shift
    }
}
