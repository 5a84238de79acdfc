//! What an index's numbers look like. Nothing else tells monthly factors from wealth, or months from years.

use serde::{Deserialize, Serialize};

/// No fund that moves smoothly gains this much in a month.
const MOST_SMOOTH_RETURN: f64 = 0.02;
/// Most months move an index by less than this, even at a volatility of 40%. Most years move equities by more.
const LARGE_MOVE: f64 = 0.08;
/// Over three years or more, no set's mean month beats the short rate by this much: 20% a year, or 10% for bonds.
const MOST_EQUITY_PREMIUM: f64 = 0.015;
const MOST_BOND_PREMIUM: f64 = 0.008;
/// A shorter set may be a rally.
const MOST_RALLY: f64 = 0.04;
const BONDS: [&str; 4] = ["MONEY", "ITGVT", "LTCORP", "FIXED"];

/// Whether an index's numbers are each month's growth factor, or the wealth that 1 has grown to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SeriesLook {
    /// They have no memory from month to month, or stay at one factor.
    Monthly,
    /// They are smooth, but stay where the first month put them, as a money fund's factors do.
    LikelyMonthly,
    /// Each starts from the one before, and they wander further than a month's return could.
    Cumulative,
    /// They could be either.
    Unclear,
    /// They are all 1, so it makes no difference.
    Level,
}

/// Sums over an index's numbers. A gain is a number less 1, and a change is a number less the one before.
#[derive(Default)]
struct Sums {
    squared_gains: f64,
    squared_changes: f64,
    /// In the first and the last third of the months.
    early_squared_gains: f64,
    late_squared_gains: f64,
    first_gains: f64,
    later_changes: f64,
    /// The numbers after the first that are not 1, and those of them that repeat a likely month's factor.
    moved: usize,
    repeated: usize,
}

impl Sums {
    fn of(numbers: &[f64], months: usize) -> Self {
        let mut sums = Self::default();
        for row in numbers.chunks(months) {
            let mut before = 1.0;
            for (month, number) in row.iter().copied().enumerate() {
                let gain = number - 1.0;
                let change = number - before;
                sums.squared_gains += gain * gain;
                sums.squared_changes += change * change;
                if month < months / 3 {
                    sums.early_squared_gains += gain * gain;
                } else if month >= months - months / 3 {
                    sums.late_squared_gains += gain * gain;
                }
                if month == 0 {
                    sums.first_gains += gain.abs();
                } else {
                    sums.later_changes += change.abs();
                    sums.moved += usize::from(gain != 0.0);
                    let is_likely = number == 0.0 || (gain != 0.0 && gain.abs() < 2.0 * LARGE_MOVE);
                    sums.repeated += usize::from(change == 0.0 && is_likely);
                }
                before = number;
            }
        }
        sums
    }
}

impl SeriesLook {
    /// `numbers` run scenario after scenario, `months` to each, without the 1 of time zero.
    pub fn of(numbers: &[f64], months: usize) -> Self {
        let sums = Sums::of(numbers, months.max(1));
        if sums.squared_gains == 0.0 {
            return Self::Level;
        }
        // It is about 2 for independent factors, and about 2 / months for their running product.
        let roughness = sums.squared_changes / sums.squared_gains;
        let log_odds_of_factors = numbers.len() as f64 / 2.0 * libm::log(roughness);
        let has_no_memory = log_odds_of_factors > 3.0;
        if (has_no_memory && roughness > 1.2) || 4 * sums.repeated >= 3 * sums.moved {
            return Self::Monthly;
        }
        let late_gain = (3.0 * sums.late_squared_gains / numbers.len() as f64).sqrt();
        let wanders = sums.late_squared_gains > 1.5 * sums.early_squared_gains || late_gain > LARGE_MOVE;
        if roughness < 0.5 && late_gain > MOST_SMOOTH_RETURN && wanders {
            return Self::Cumulative;
        }
        let first_month_stands_out = sums.first_gains * (months - 1) as f64 > 2.0 * sums.later_changes;
        let earns_nothing_as_wealth = months >= 120;
        let is_likely = has_no_memory
            || (late_gain <= MOST_SMOOTH_RETURN && (first_month_stands_out || earns_nothing_as_wealth));
        if is_likely { Self::LikelyMonthly } else { Self::Unclear }
    }
}

/// Sums over an index's growth factors, which show how long its steps are.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Gains {
    count: usize,
    sum: f64,
    large: usize,
}

impl Gains {
    #[inline(always)]
    pub(super) fn add(&mut self, factor: f64) {
        self.count += 1;
        self.sum += factor - 1.0;
        // A factor of zero is a deliberate total loss.
        self.large += usize::from(factor != 0.0 && (factor - 1.0).abs() > LARGE_MOVE);
    }

    /// Why the index's steps cannot be months, if they cannot. Each scenario has so many `steps`.
    pub(super) fn longer_steps(&self, name: &str, steps: usize, short_rate: f64) -> Option<String> {
        let count = self.count as f64;
        let mean_gain = self.sum / count;
        let most_premium = match steps {
            ..36 => MOST_RALLY,
            _ if BONDS.contains(&name) => MOST_BOND_PREMIUM,
            _ => MOST_EQUITY_PREMIUM,
        };
        if mean_gain - short_rate.max(0.0) / 12.0 > most_premium {
            return Some(format!("gains {:.1}% a step on average", 100.0 * mean_gain));
        }
        (self.count >= 24 && 2 * self.large > self.count)
            .then(|| format!("moves by over 8% in {:.0}% of its steps", 100.0 * self.large as f64 / count))
    }
}
