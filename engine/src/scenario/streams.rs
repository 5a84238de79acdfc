//! A ChaCha8 stream of random numbers for each lane.
//!
//! They are the streams of `rand_chacha`, which works on one at a time. A tile's side by side take a third as long.

use crate::numeric::{LANES, Lanes};

/// "expand 32-byte k"
const CONSTANTS: [u32; 4] = [0x6170_7865, 0x3320_646e, 0x7962_2d32, 0x6b20_6574];
const WORDS: usize = 16;

pub(super) struct Streams {
    /// The key is the seed, followed by zeros.
    seed: [u32; 2],
    /// The low and the high half of each lane's stream number.
    numbers: [[u32; LANES]; 2],
    blocks_made: u64,
    block: [[u32; LANES]; WORDS],
    words_used: usize,
}

fn halves(number: u64) -> [u32; 2] {
    [number as u32, (number >> 32) as u32]
}

impl Streams {
    pub(super) fn new(seed: u64, numbers: [u64; LANES]) -> Self {
        Self {
            seed: halves(seed),
            numbers: [0, 1].map(|half| numbers.map(|number| halves(number)[half])),
            blocks_made: 0,
            block: [[0; LANES]; WORDS],
            words_used: WORDS,
        }
    }

    /// Sets `uniform` to each stream's next word, as the middle of one of 2^32 equal parts of 0 to 1, plus `shift`.
    #[inline(always)]
    pub(super) fn next_uniform(&mut self, shift: f64, uniform: &mut Lanes) {
        if self.words_used >= WORDS {
            self.make_block();
        }
        let words = &self.block[self.words_used];
        // Every step is exact. With the bits of 1 before it, a word is a number from 1 to 2.
        let offset = shift - 1.0 + 0.5 / (1u64 << 32) as f64;
        for lane in 0..LANES {
            uniform[lane] = f64::from_bits(1f64.to_bits() | u64::from(words[lane]) << 20) + offset;
        }
        self.words_used += 1;
    }

    #[inline(always)]
    fn make_block(&mut self) {
        let mut input = [0; WORDS];
        input[..4].copy_from_slice(&CONSTANTS);
        input[4..6].copy_from_slice(&self.seed);
        input[12..14].copy_from_slice(&halves(self.blocks_made));
        for lane in 0..LANES {
            [input[14], input[15]] = [self.numbers[0][lane], self.numbers[1][lane]];
            // Written out, since only a loop with no loop inside it is vectorised.
            let mixed = two_rounds(two_rounds(two_rounds(two_rounds(input))));
            for word in 0..WORDS {
                self.block[word][lane] = mixed[word].wrapping_add(input[word]);
            }
        }
        (self.blocks_made, self.words_used) = (self.blocks_made + 1, 0);
    }
}

#[inline(always)]
fn two_rounds(mut words: [u32; WORDS]) -> [u32; WORDS] {
    quarter_round(&mut words, [0, 4, 8, 12]);
    quarter_round(&mut words, [1, 5, 9, 13]);
    quarter_round(&mut words, [2, 6, 10, 14]);
    quarter_round(&mut words, [3, 7, 11, 15]);
    quarter_round(&mut words, [0, 5, 10, 15]);
    quarter_round(&mut words, [1, 6, 11, 12]);
    quarter_round(&mut words, [2, 7, 8, 13]);
    quarter_round(&mut words, [3, 4, 9, 14]);
    words
}

#[inline(always)]
fn quarter_round(words: &mut [u32; WORDS], [a, b, c, d]: [usize; 4]) {
    let mut mix = |sum: usize, other: usize, turned: usize, bits: u32| {
        words[sum] = words[sum].wrapping_add(words[other]);
        words[turned] = (words[turned] ^ words[sum]).rotate_left(bits);
    };
    mix(a, b, d, 16);
    mix(c, d, b, 12);
    mix(a, b, d, 8);
    mix(c, d, b, 7);
}

#[cfg(test)]
mod tests {
    use rand_chacha::ChaCha8Rng;
    use rand_chacha::rand_core::{Rng, SeedableRng};

    use super::{LANES, Lanes, Streams};

    #[test]
    fn each_lane_is_the_stream_that_rand_chacha_gives() {
        let (seed, mut key) = (0x001f_2e3d_4c5b_6a79_u64, [0; 32]);
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let numbers: [u64; LANES] = std::array::from_fn(|lane| (lane as u64) << (3 * lane % 57));
        let mut streams = Streams::new(seed, numbers);
        let mut uniforms = vec![Lanes::ZERO; 200];
        uniforms.iter_mut().for_each(|uniform| streams.next_uniform(0.0, uniform));
        for (lane, number) in numbers.into_iter().enumerate() {
            let mut stream = ChaCha8Rng::from_seed(key);
            stream.set_stream(number);
            for uniform in &uniforms {
                assert_eq!(uniform[lane] * 4_294_967_296.0 - 0.5, f64::from(stream.next_u32()));
            }
        }
    }
}
