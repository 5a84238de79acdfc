//! Standard normal draws. Each scenario has its own stream, so it is the same in a set of any size.

use super::streams::Streams;
use crate::numeric::{Group, LANES, Lanes, ln_all, sin_cos_each};

pub(super) struct Draws {
    streams: Streams,
    /// Draws come in pairs, so they are made for two months at a time.
    months: Vec<Lanes>,
    has_second: bool,
    /// Draws made ahead by [`Self::skip_a_month`], the next month's last. They come before any more of the streams.
    made_ahead: Vec<Vec<Lanes>>,
}

impl Draws {
    /// The stream of each lane is given by `number`, and gives `monthly` draws a month.
    pub(super) fn of_streams(seed: u64, number: impl Fn(usize) -> usize, monthly: usize) -> Self {
        let streams = Streams::new(seed, std::array::from_fn(|lane| number(lane) as u64));
        Self { streams, months: vec![Lanes::ZERO; monthly * 2], has_second: false, made_ahead: Vec::new() }
    }

    /// Puts `months - 1` months of draws in place of the next `months`. The sum of their first `k` is nearly that of
    /// the first `k + 1` that they replace, for every `k`, so a contract that is a month older meets nearly the same
    /// market on each of its dates.
    ///
    /// A random walk can be built backwards from its end, as a Brownian bridge. The shorter walk is built from the
    /// same end, scaled, and the same bridge draws. So its steps are still independent standard normals.
    pub(super) fn skip_a_month(&mut self, months: usize) {
        let mut steps: Vec<Vec<Lanes>> = (0..months).map(|_| self.next_month().to_vec()).collect();
        let share = |months: usize| months as f64 / (months + 1) as f64;
        for factor in 0..self.months.len() / 2 {
            let mut longer =
                steps.iter().fold(Lanes::ZERO, |sum, step| sum.zip(&step[factor], |sum, step| sum + step));
            let scale = share(months - 1).sqrt();
            let mut shorter = Lanes(longer.map(|end| end * scale));
            // `longer` is the sum of the first `k + 1` old steps, and `shorter` that of the first `k` new ones.
            for k in (1..months).rev() {
                let step = &mut steps[k][factor];
                let spread = (share(k - 1) / share(k)).sqrt();
                for lane in 0..LANES {
                    let longer_before = longer[lane] - step[lane];
                    let off_the_line = longer_before - share(k) * longer[lane];
                    let shorter_before = share(k - 1) * shorter[lane] + spread * off_the_line;
                    step[lane] = shorter[lane] - shorter_before;
                    longer[lane] = longer_before;
                    shorter[lane] = shorter_before;
                }
            }
        }
        steps.reverse();
        self.made_ahead = steps;
    }

    #[inline(always)]
    pub(super) fn next_month(&mut self) -> &[Lanes] {
        // The last is the month just used, or at first the one skipped.
        if self.made_ahead.pop().is_some() && !self.made_ahead.is_empty() {
            return &self.made_ahead[self.made_ahead.len() - 1];
        }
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

#[cfg(test)]
mod tests {
    use statrs::distribution::{ChiSquared, ContinuousCDF, Normal};

    use super::*;
    use crate::numeric::Moments;

    /// Pearson's test, on bins that narrow into each tail, since the tails are what a CTE reads.
    #[test]
    fn the_draws_fall_as_statrs_says_that_normals_do() {
        const MONTHS: usize = 8000;
        const LOWER_SHARES: [f64; 9] = [0.0, 0.0001, 0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4];
        let upper_shares = LOWER_SHARES.iter().rev().map(|share| 1.0 - share);
        let shares: Vec<f64> = LOWER_SHARES.into_iter().chain([0.5]).chain(upper_shares).collect();
        let mut counts = vec![0.0; shares.len() - 1];
        let mut draws = Draws::of_streams(1, |lane| lane, 1);
        for _ in 0..MONTHS {
            for draw in draws.next_month()[0].iter() {
                let rank = Normal::standard().cdf(*draw);
                counts[shares.partition_point(|share| *share < rank) - 1] += 1.0;
            }
        }
        let misfit = |(count, bin): (&f64, &[f64])| {
            let expected = (bin[1] - bin[0]) * (MONTHS * LANES) as f64;
            (count - expected) * (count - expected) / expected
        };
        let statistic: f64 = counts.iter().zip(shares.windows(2)).map(misfit).sum();
        let chance_of_worse = ChiSquared::new((counts.len() - 1) as f64).unwrap().sf(statistic);
        assert!(chance_of_worse > 0.001, "{statistic}: {counts:?}");
    }

    #[test]
    fn the_draws_a_month_on_are_independent_standard_normals_that_stay_close() {
        const MONTHS: usize = 24;
        let walks = |skips: bool| -> Vec<Vec<f64>> {
            let tile = |tile: usize| {
                let mut draws = Draws::of_streams(1, |lane| tile * LANES + lane, 1);
                if skips {
                    draws.skip_a_month(MONTHS);
                }
                let steps: Vec<Lanes> = (0..MONTHS).map(|_| draws.next_month()[0]).collect();
                (0..LANES).map(move |lane| steps.iter().map(|step| step[lane]).collect())
            };
            (0..200).flat_map(tile).collect()
        };
        let (now, later) = (walks(false), walks(true));
        let mean = |figures: Vec<f64>| Moments::of(&figures, false).mean();
        // With 25,600 walks, a mean product has a standard error of at most 0.009.
        for (first, second) in (0..MONTHS).flat_map(|first| (0..=first).map(move |second| (first, second))) {
            let covariance = mean(later.iter().map(|walk| walk[first] * walk[second]).collect());
            assert!(
                (covariance - f64::from(first == second)).abs() < 0.035,
                "{first} {second}: {covariance}"
            );
        }
        // The gap between the walks has a variance of about 1 / 3k, where skipping a draw would give 1.
        let gap = |(now, later): (&Vec<f64>, &Vec<f64>)| {
            now[..13].iter().sum::<f64>() - later[..12].iter().sum::<f64>()
        };
        assert!(mean(now.iter().zip(&later).map(gap).map(|gap| gap * gap).collect()) < 1.0 / 36.0);
    }
}
