//! Standard normal draws. Each scenario has its own stream, so it is the same in a set of any size.

use super::streams::Streams;
use crate::numeric::{Group, Lanes, ln_all, sin_cos_each};

pub(super) struct Draws {
    streams: Streams,
    /// Draws come in pairs, so they are made for two months at a time.
    months: Vec<Lanes>,
    has_second: bool,
}

impl Draws {
    /// The streams of the scenarios from `first` on, each giving `monthly` draws a month.
    pub(super) fn new(seed: u64, first: usize, monthly: usize) -> Self {
        Self::of_streams(seed, |lane| first + lane, monthly)
    }

    /// With the stream of each lane given by `number`.
    pub(super) fn of_streams(seed: u64, number: impl Fn(usize) -> usize, monthly: usize) -> Self {
        let streams = Streams::new(seed, std::array::from_fn(|lane| number(lane) as u64));
        Self { streams, months: vec![Lanes::ZERO; monthly * 2], has_second: false }
    }

    #[inline(always)]
    pub(super) fn next_month(&mut self) -> &[Lanes] {
        if !self.has_second {
            for [first, second] in self.months.as_chunks_mut().0 {
                self.streams.next_uniform(0.0, first);
                self.streams.next_uniform(-0.5, second);
                box_muller(first, second);
            }
        }
        let (first, second) = self.months.split_at(self.months.len() / 2);
        self.has_second = !self.has_second;
        if self.has_second { first } else { second }
    }
}

/// Turns two uniform draws, the second centred on zero, into two normal ones.
#[inline(always)]
fn box_muller(first: &mut Lanes, second: &mut Lanes) {
    // The logarithms have a pass of their own, since there are too few registers for them and the angles together.
    ln_all(first);
    for (first, second) in first.groups_mut().iter_mut().zip(second.groups_mut()) {
        let (sin, cos) = sin_cos_each(*second);
        for lane in 0..first.len() {
            let radius = (-2.0 * first[lane]).sqrt();
            (first[lane], second[lane]) = (radius * cos[lane], radius * sin[lane]);
        }
    }
}

/// Sets `shock` to one correlated draw: independent `draws` weighted by a row of a Cholesky factor.
#[inline(always)]
pub(super) fn correlate(weights: &[f64], draws: &[Lanes], shock: &mut Lanes) {
    for (at, shock) in shock.groups_mut().iter_mut().enumerate() {
        let mut total = Group::default();
        for (weight, draw) in weights.iter().zip(draws) {
            for (total, draw) in total.iter_mut().zip(&draw.groups()[at]) {
                *total += weight * draw;
            }
        }
        *shock = total;
    }
}
