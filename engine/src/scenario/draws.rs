//! Standard normal draws. Each scenario has its own stream, so it is the same in a set of any size.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::numeric::{LANES, Lanes, ln, sin_cos_of_turn};

pub(super) struct Draws {
    streams: [ChaCha8Rng; LANES],
    year: Vec<Lanes>,
}

impl Draws {
    /// The streams of the scenarios from `first` on, each giving `monthly` draws a month.
    pub(super) fn new(seed: u64, first: usize, monthly: usize) -> Self {
        Self::of_streams(seed, |lane| first + lane, monthly)
    }

    /// With the stream of each lane given by `number`.
    pub(super) fn of_streams(seed: u64, number: impl Fn(usize) -> usize, monthly: usize) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let streams = std::array::from_fn(|lane| {
            let mut stream = ChaCha8Rng::from_seed(key);
            stream.set_stream(number(lane) as u64);
            stream
        });
        Self { streams, year: vec![Lanes::ZERO; monthly * 12] }
    }

    /// The next year's draws, month after month, by the Box-Muller transform.
    #[inline(always)]
    pub(super) fn next_year(&mut self) -> &[Lanes] {
        for (lane, stream) in self.streams.iter_mut().enumerate() {
            for draw in &mut self.year {
                draw[lane] = f64::from(stream.next_u32());
            }
        }
        const WORD: f64 = 1.0 / (1u64 << 32) as f64;
        for [first, second] in self.year.as_chunks_mut().0 {
            for lane in 0..LANES {
                let radius = (-2.0 * ln((first[lane] + 0.5) * WORD)).sqrt();
                let (sin, cos) = sin_cos_of_turn((second[lane] + 0.5) * WORD - 0.5);
                (first[lane], second[lane]) = (radius * cos, radius * sin);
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
