//! A sample's mean and spread, in a form that can be joined without losing digits.

use serde::{Deserialize, Serialize};

/// The count, the mean, and the sum of squared distances from the mean.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Moments(f64, f64, f64);

impl Moments {
    /// The two halves of an antithetic pair are not independent, so each pair counts once, by its mean.
    pub(crate) fn of(sample: &[f64], is_antithetic: bool) -> Self {
        if is_antithetic {
            return Self::of(
                &sample.chunks_exact(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect::<Vec<_>>(),
                false,
            );
        }
        let mean = sample.iter().sum::<f64>() / sample.len() as f64;
        Self(sample.len() as f64, mean, sample.iter().map(|value| (value - mean) * (value - mean)).sum())
    }

    /// By the update of Chan, Golub and LeVeque.
    pub(crate) fn join(self, other: Self) -> Self {
        let (count, gap) = (self.0 + other.0, other.1 - self.1);
        let share = other.0 / count;
        Self(count, self.1 + gap * share, self.2 + other.2 + gap * gap * self.0 * share)
    }

    pub(crate) fn mean(self) -> f64 {
        self.1
    }

    /// 0 for a sample of one.
    pub(crate) fn standard_error(self) -> f64 {
        (self.2 / (self.0 - 1.0).max(1.0) / self.0).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::Moments;

    #[test]
    fn joined_halves_have_the_error_of_the_whole() {
        // The sample variance of 1 to 5 is 2.5, wherever they are moved to.
        let sample = [1.0, 2.0, 3.0, 4.0, 5.0].map(|value| value + 1e9);
        let joined =
            Moments::default().join(Moments::of(&sample[..2], false)).join(Moments::of(&sample[2..], false));
        assert!((joined.standard_error() - 0.5f64.sqrt()).abs() < 1e-12);
    }
}
