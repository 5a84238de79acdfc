//! One number for each of a few scenarios.
//!
//! The width is fixed and no operation mixes lanes, so the vector instructions in use cannot change a result.

use std::ops::{Add, Deref, DerefMut, Div, Mul, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x8};

/// Two vectors are worked together, so that one's arithmetic fills the other's waits.
pub(crate) const VECTORS: usize = 2;
pub(crate) const LANES: usize = 8 * VECTORS;

/// Runs its body for each vector of a tile. A closure would be compiled without the caller's instruction set.
macro_rules! each_vector {
    ($at:ident => $body:expr) => {{
        let $at = 0;
        $body;
        let $at = 1;
        $body;
    }};
}
pub(crate) use each_vector;

/// A number for each scenario of a tile, in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub(crate) struct Lanes(pub(crate) [f64; LANES]);

impl Lanes {
    pub(crate) const ZERO: Self = Self::all(0.0);

    pub(crate) const fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    /// Vector number `at`.
    #[inline(always)]
    pub(crate) fn get<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        Vector(f64x8::from_slice(simd, &self.0[at * 8..at * 8 + 8]))
    }

    #[inline(always)]
    pub(crate) fn set<S: Simd>(&mut self, at: usize, vector: Vector<S>) {
        self.0[at * 8..at * 8 + 8].copy_from_slice(vector.0.as_slice());
    }

    #[inline(always)]
    pub(crate) fn add<S: Simd>(&mut self, at: usize, vector: Vector<S>) {
        self.set(at, self.get(vector.simd(), at) + vector);
    }

    #[inline(always)]
    pub(crate) fn vectors<S: Simd>(&self, simd: S) -> [Vector<S>; VECTORS] {
        let mut vectors = [Vector::splat(simd, 0.0); VECTORS];
        each_vector!(at => vectors[at] = self.get(simd, at));
        vectors
    }
}

impl Deref for Lanes {
    type Target = [f64; LANES];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Lanes {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// Eight lanes in registers.
#[derive(Clone, Copy)]
pub(crate) struct Vector<S: Simd>(f64x8<S>);

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub(crate) fn splat(simd: S, value: f64) -> Self {
        Self(f64x8::splat(simd, value))
    }

    #[inline(always)]
    pub(crate) fn simd(self) -> S {
        self.0.simd
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    #[inline(always)]
    pub(crate) fn at_least(self, floor: f64) -> Self {
        self.max(Self::splat(self.simd(), floor))
    }

    #[inline(always)]
    pub(crate) fn at_most(self, ceiling: f64) -> Self {
        self.min(Self::splat(self.simd(), ceiling))
    }

    #[inline(always)]
    pub(crate) fn is_all_above(self, floor: f64) -> bool {
        self.0.simd_gt(f64x8::splat(self.simd(), floor)).all_true()
    }

    /// `then` in the lanes that are above zero, and `otherwise` in the rest.
    #[inline(always)]
    pub(crate) fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self(self.0.simd_gt(f64x8::splat(self.simd(), 0.0)).select(then.0, otherwise.0))
    }
}

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<S: Simd> $name for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }

        impl<S: Simd> $name<f64> for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(self.simd(), other))
            }
        }

        impl<S: Simd> $name<Vector<S>> for f64 {
            type Output = Vector<S>;

            #[inline(always)]
            fn $method(self, other: Vector<S>) -> Vector<S> {
                Vector::splat(other.simd(), self).$method(other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);
