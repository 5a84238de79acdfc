//! A tile made ready for present values, and the same draws on another yield curve.

use super::market::{Growth, Tile};
use super::{Discount, Path, PresentValues, universal_life};
use crate::contract::Policy;
use crate::cpu::{Cpu, dispatch};
use crate::numeric::{LANES, Lanes, exp};
use crate::scenario::{TEN_YEAR, TERMS};

#[derive(Clone)]
pub(crate) struct Priced {
    tile: Tile,
    discount: Discount,
}

/// A change in the opening curve. Under the risk-neutral measure it changes every path by the same factors.
pub(crate) struct CurveShift {
    /// By month: of the growth at the short rate, of the discount, and of a half year's growth at the ten-year yield.
    growth: Vec<f64>,
    discount: Vec<f64>,
    long_growth: Vec<f64>,
}

impl CurveShift {
    /// For the first `months` of `policies`. `change` is that of the continuous zero rate of so many years.
    pub(crate) fn new(months: usize, policies: &[Policy], change: impl Fn(usize) -> f64) -> Self {
        let long = TERMS[TEN_YEAR].1 as usize * 12;
        let by_year: Vec<f64> =
            (0..=(months + long) / 12 + 1).map(|years| years as f64 * change(years)).collect();
        let yearly = by_year.windows(2).map(|ends| exp((ends[1] - ends[0]) / 12.0));
        let growth: Vec<f64> = yearly.flat_map(|growth| [growth; 12]).take(months).collect();
        let mut discount = 1.0;
        let discount = growth.iter().map(|growth| {
            discount /= growth;
            discount
        });
        let log_growth = |month: usize| {
            let (from, to) = (by_year[month / 12], by_year[month / 12 + 1]);
            from + (to - from) * (month % 12) as f64 / 12.0
        };
        let long_months = if policies.iter().any(Policy::reads_long_rate) { months } else { 0 };
        let long_growth = (0..long_months)
            .map(|month| exp((log_growth(month + long) - log_growth(month)) * 6.0 / long as f64));
        Self { discount: discount.collect(), long_growth: long_growth.collect(), growth }
    }

    /// Moves the rates of `path`, for the months and the policies that the shift was made for.
    pub(crate) fn apply(&self, path: &mut Path) {
        for ((rate, growth), by) in path.short_rate.iter_mut().zip(&mut path.short_growth).zip(&self.growth) {
            *rate = (1.0 + *rate) * libm::pow(*by, 12.0) - 1.0;
            *growth *= by;
        }
        for (rate, half_year) in path.long_rate.iter_mut().zip(&self.long_growth) {
            *rate = (1.0 + *rate) * half_year * half_year - 1.0;
        }
    }
}

impl PresentValues {
    pub(crate) fn claims(&self) -> Lanes {
        self.living_claims.zip(&self.death_claims, |living, death| living + death)
    }
}

impl Priced {
    pub(crate) fn of(tile: Tile) -> Self {
        Self { discount: Discount::new(tile.discount()), tile }
    }

    /// Becomes `base`, of which it is a copy, on the shifted curve. Only what [`Self::values`] reads is changed, and
    /// only for the months and the policies that the shift was made for.
    pub(crate) fn shift(&mut self, base: &Self, shift: &CurveShift, cpu: Cpu) {
        dispatch!(cpu.level, _simd => self.set_shifted(base, shift));
    }

    #[inline(always)]
    fn set_shifted(&mut self, base: &Self, shift: &CurveShift) {
        let lanes = self.tile.lanes.next_multiple_of(16).min(LANES);
        for funds in self.tile.funds.iter_mut().zip(&base.tile.funds) {
            if let (Growth::Variable(fund), Growth::Variable(base)) = funds {
                change(lanes, fund.factors_mut(), base.factors(), &shift.growth, |factor, by| factor * by);
            }
        }
        self.discount = base.discount.shifted(&shift.discount);
        if let Some(((_, yields), (_, base))) = self.tile.yields.last_mut().zip(base.tile.yields.last()) {
            change(lanes, yields, base, &shift.long_growth, |rate, by| (2.0 + rate) * by - 2.0);
        }
    }

    /// Hands `keep` each policy's position and values, whichever kernel it needs.
    pub(crate) fn values(&self, policies: &[Policy], cpu: Cpu, keep: &mut dyn FnMut(usize, &PresentValues)) {
        let mut first = 0;
        for run in policies.chunk_by(|one, next| one.cover.is_none() && next.cover.is_none()) {
            match &run[0].cover {
                Some(cover) => keep(
                    first,
                    &universal_life::present_values(&run[0], cover, &self.tile, &self.discount, cpu),
                ),
                None => PresentValues::of_each(run, &self.tile, &self.discount, cpu, &mut |at, values| {
                    keep(first + at, values)
                }),
            }
            first += run.len();
        }
    }
}

#[inline(always)]
fn change(lanes: usize, series: &mut [Lanes], base: &[Lanes], by: &[f64], rule: impl Fn(f64, f64) -> f64) {
    for ((month, base), by) in series.iter_mut().zip(base).zip(by) {
        for (shifted, base) in month[..lanes].iter_mut().zip(base.iter()) {
            *shifted = rule(*base, *by);
        }
    }
}
