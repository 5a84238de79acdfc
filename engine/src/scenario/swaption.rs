//! An at-the-money payer swaption with yearly fixed payments, in closed form.

use super::hull_white::{deviation, loading};
use crate::input::Yearly;
use crate::numeric::{normal_cdf, solve};

pub(super) struct Swaption {
    pub(super) expiry: usize,
    pub(super) tenor: usize,
    /// The value now of 1 at expiry, and at each payment after it.
    discounts: Vec<f64>,
    strike: f64,
}

impl Swaption {
    pub(super) fn at_the_money(curve: &Yearly, expiry: usize, tenor: usize) -> Self {
        let discounts: Vec<f64> = (expiry..=expiry + tenor).map(|years| curve.discount(years * 12)).collect();
        let strike = (discounts[0] - discounts[tenor]) / discounts[1..].iter().sum::<f64>();
        Self { expiry, tenor, discounts, strike }
    }

    /// What the fixed side and the principal are worth, given the value of 1 in each of its years.
    fn fixed_side(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.strike * (1..=self.tenor).map(&value).sum::<f64>() + value(self.tenor)
    }

    /// At expiry, given the price then of a bond of so many years.
    pub(super) fn payoff(&self, bond: impl Fn(usize) -> f64) -> f64 {
        (1.0 - self.fixed_side(bond)).max(0.0)
    }

    /// `None` where the forward swap rate is not above zero.
    pub(super) fn black(&self, volatility: f64) -> Option<f64> {
        let floating_side = self.discounts[0] - self.discounts[self.tenor];
        let share = 2.0 * normal_cdf(volatility * (self.expiry as f64).sqrt() / 2.0) - 1.0;
        (floating_side > 0.0).then_some(floating_side * share)
    }

    pub(super) fn black_volatility(&self, price: f64) -> Option<f64> {
        (self.black(10.0)? > price)
            .then(|| solve(0.0, 10.0, |volatility| self.black(volatility).unwrap_or(0.0) - price))
    }

    /// By Jamshidian's method: all the bonds fall together, so one draw marks where exercise begins.
    pub(super) fn hull_white(&self, mean_reversion: f64, volatility: f64) -> f64 {
        let factor = deviation(mean_reversion, volatility, self.expiry as f64);
        let spread = |years: usize| factor * loading(mean_reversion, years as f64);
        let bond = |years: usize, draw: f64| {
            self.discounts[years] / self.discounts[0]
                * libm::exp(-spread(years) * (draw + spread(years) / 2.0))
        };
        let edge = solve(-10.0, 10.0, |draw| 1.0 - self.fixed_side(|years| bond(years, draw)));
        self.discounts[0] * normal_cdf(-edge)
            - self.fixed_side(|years| self.discounts[years] * normal_cdf(-edge - spread(years)))
    }
}
