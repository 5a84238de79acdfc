//! One number for each of a few scenarios.
//!
//! No sum or product mixes lanes, so neither the vector instructions in use nor their width can change a result.

use std::ops::{Add, Deref, DerefMut, Div, Mul, Range, Sub};

use fearless_simd::Simd;
use fearless_simd::prelude::*;

/// A tile is wide enough that a month's set-up is small beside its scenarios, and one vector's arithmetic fills
/// another's waits. It is narrow enough that a contract's balances stay in the first cache.
pub(crate) const LANES: usize = 128;

/// The numbers of the vectors that hold a tile's first so many `lanes`.
#[inline(always)]
pub(crate) fn vectors<S: Simd>(_: S, lanes: usize) -> Range<usize> {
    // Every width must cover the same lanes, since they decide which of the kernel's loops runs.
    0..lanes.min(LANES).div_ceil(16) * (16 / S::f64s::LEN)
}

/// So many lanes side by side keep a long series of steps busy, and still fit in the registers of AVX2.
pub(crate) type Group = [f64; 32];

/// A number for each scenario of a tile, in memory.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub(crate) struct Lanes(pub(crate) [f64; LANES]);

impl Lanes {
    pub(crate) const ZERO: Self = Self::all(0.0);

    pub(crate) const fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub(crate) fn groups(&self) -> &[Group] {
        self.0.as_chunks().0
    }

    #[inline(always)]
    pub(crate) fn groups_mut(&mut self) -> &mut [Group] {
        self.0.as_chunks_mut().0
    }

    /// Vector number `at`.
    #[inline(always)]
    pub(crate) fn get<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        Vector(S::f64s::from_slice(simd, &self.0[at * S::f64s::LEN..][..S::f64s::LEN]), simd)
    }

    #[inline(always)]
    pub(crate) fn set<S: Simd>(&mut self, at: usize, vector: Vector<S>) {
        self.0[at * S::f64s::LEN..][..S::f64s::LEN].copy_from_slice(vector.0.as_slice());
    }

    #[inline(always)]
    pub(crate) fn add<S: Simd>(&mut self, at: usize, vector: Vector<S>) {
        self.set(at, self.get(vector.simd(), at) + vector);
    }

    /// Adds to each of the first so many `lanes` its own amount.
    #[inline(always)]
    pub(crate) fn add_all<S: Simd>(&mut self, simd: S, lanes: usize, amounts: &Self) {
        for at in vectors(simd, lanes) {
            self.add(at, amounts.get(simd, at));
        }
    }

    /// Multiplies each of the first so many `lanes` by its own factor.
    #[inline(always)]
    pub(crate) fn multiply<S: Simd>(&mut self, simd: S, lanes: usize, factors: &Self) {
        for at in vectors(simd, lanes) {
            self.set(at, self.get(simd, at) * factors.get(simd, at));
        }
    }
}

impl Default for Lanes {
    fn default() -> Self {
        Self::ZERO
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

/// As many lanes as a register holds.
#[derive(Clone, Copy)]
pub(crate) struct Vector<S: Simd>(S::f64s, S);

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub(crate) fn splat(simd: S, value: f64) -> Self {
        Self(S::f64s::splat(simd, value), simd)
    }

    #[inline(always)]
    pub(crate) fn simd(self) -> S {
        self.1
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0), self.1)
    }

    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0), self.1)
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
        self.0.simd_gt(S::f64s::splat(self.simd(), floor)).all_true()
    }

    #[inline(always)]
    pub(crate) fn least(self) -> f64 {
        self.0.as_slice().iter().fold(f64::INFINITY, |least, lane| least.min(*lane))
    }

    /// `then` in the lanes that are above zero, and `otherwise` in the rest.
    #[inline(always)]
    pub(crate) fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self(self.0.simd_gt(S::f64s::splat(self.simd(), 0.0)).select(then.0, otherwise.0), self.1)
    }

    /// `then` in the lanes that are at `floor` or above, and `otherwise` in the rest.
    #[inline(always)]
    pub(crate) fn if_at_least(self, floor: f64, then: Self, otherwise: Self) -> Self {
        Self(self.0.simd_ge(S::f64s::splat(self.simd(), floor)).select(then.0, otherwise.0), self.1)
    }

    /// Looks each lane up in a table of bands. The rising `edges` are where each band but the first begins.
    #[inline(always)]
    pub(crate) fn by_band(self, edges: &[f64], entries: &[f64]) -> Self {
        let mut found = Self::splat(self.simd(), entries[0]);
        for band in 1..entries.len() {
            found = self.if_at_least(edges[band - 1], Self::splat(self.simd(), entries[band]), found);
        }
        found
    }
}

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<S: Simd> $name for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1)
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
