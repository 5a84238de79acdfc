//! Standard normal draws. Each scenario has its own stream, so it is the same in a set of any size.

use super::streams::Streams;
use crate::numeric::{LANES, Lanes, ln_all, sin_cos_all};

pub(super) struct Draws {
    streams: Streams,
    year: Vec<Lanes>,
}

impl Draws {
    /// The streams of the scenarios from `first` on, each giving `monthly` draws a month.
    pub(super) fn new(seed: u64, first: usize, monthly: usize) -> Self {
        Self::of_streams(seed, |lane| first + lane, monthly)
    }

    /// With the stream of each lane given by `number`.
    pub(super) fn of_streams(seed: u64, number: impl Fn(usize) -> usize, monthly: usize) -> Self {
        let streams = Streams::new(seed, std::array::from_fn(|lane| number(lane) as u64));
        Self { streams, year: vec![Lanes::ZERO; monthly * 12] }
    }

    /// The next year's draws, month after month, by the Box-Muller transform.
    #[inline(always)]
    pub(super) fn next_year(&mut self) -> &[Lanes] {
        let [mut logs, mut sines, mut cosines] = [[Lanes::ZERO; 6]; 3];
        for draws in self.year.as_chunks_mut::<12>().0 {
            for at in 0..12 {
                let (series, shift) = if at % 2 == 0 { (&mut logs, 0.0) } else { (&mut sines, -0.5) };
                series[at / 2] = self.streams.next_uniform(shift);
            }
            ln_all(&mut logs);
            sin_cos_all(&mut sines, &mut cosines);
            for (at, [first, second]) in draws.as_chunks_mut().0.iter_mut().enumerate() {
                let (mut radius, mut sin, mut cos) = (logs[at], sines[at], cosines[at]);
                for lane in 0..LANES {
                    radius[lane] = (-2.0 * radius[lane]).sqrt();
                    (cos[lane], sin[lane]) = (radius[lane] * cos[lane], radius[lane] * sin[lane]);
                }
                (*first, *second) = (cos, sin);
            }
        }
        &self.year
    }
}

/// One correlated draw: independent `draws` weighted by a row of a Cholesky factor.
#[inline(always)]
pub(super) fn correlated(weights: &[f64], draws: &[Lanes]) -> Lanes {
    let mut total = Lanes::ZERO;
    for (weight, draw) in weights.iter().zip(draws) {
        for lane in 0..LANES {
            total[lane] += weight * draw[lane];
        }
    }
    total
}
