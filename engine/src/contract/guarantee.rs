//! A rider's guarantee on one contract, and the riders' formulas that the kernel and the other methods share.

use std::ops::{Mul, Sub};

use fearless_simd::Simd;

use super::product::{ChargeOn, EarningsBenefit, Rider};
use crate::numeric::Vector;

/// A guarantee as of the valuation date, with the policy years in which it can still grow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Guarantee {
    pub(crate) base: f64,
    /// Zero when the rider has no ratchet.
    pub(crate) ratchet: f64,
    pub(crate) has_ratchet: bool,
    rollup_rate: f64,
    pub(crate) monthly_growth: f64,
    pub(crate) cap_multiple: Option<f64>,
    /// The first policy year with no roll-up.
    pub(crate) rollup_until: u32,
    /// The first policy year that does not end in a ratchet.
    pub(crate) ratchet_until: u32,
    pub(crate) charge: f64,
    pub(crate) charge_on: ChargeOn,
}

impl Guarantee {
    /// The guarantee on the day of issue.
    pub(crate) fn at_issue(rider: &Rider, issue_age: u32, premium: f64) -> Self {
        let years_to_stop_age = rider.stop_age.map_or(u32::MAX, |age| age.saturating_sub(issue_age));
        let rollup_years = if rider.rollup_rate > 0.0 { rider.rollup_years.unwrap_or(u32::MAX) } else { 0 };
        Self {
            base: premium,
            ratchet: if rider.ratchet { premium } else { 0.0 },
            has_ratchet: rider.ratchet,
            rollup_rate: rider.rollup_rate,
            monthly_growth: libm::pow(1.0 + rider.rollup_rate, 1.0 / 12.0),
            cap_multiple: rider.cap_multiple,
            rollup_until: rollup_years.min(years_to_stop_age),
            ratchet_until: if rider.ratchet { years_to_stop_age } else { 0 },
            charge: rider.charge,
            charge_on: rider.charge_on,
        }
    }

    /// The yearly rate, even if the base has stopped growing.
    pub(crate) fn rollup_rate(&self) -> f64 {
        self.rollup_rate
    }

    pub(crate) fn amount(&self) -> f64 {
        self.base.max(self.ratchet)
    }

    /// The base after `months` more months with no withdrawals, from `duration` months since issue.
    pub(crate) fn base_after(&self, duration: u32, months: f64, premium: f64) -> f64 {
        let growing = months.min(f64::from(self.rollup_until) * 12.0 - f64::from(duration));
        if growing <= 0.0 {
            return self.base;
        }
        let growth = libm::pow(1.0 + self.rollup_rate, growing / 12.0);
        Self::capped_rollup(self.base, growth, self.cap_multiple, premium)
    }

    /// A `base` times its `growth`, up to `cap_multiple x premium`. The cap never lowers a base.
    #[inline(always)]
    pub(crate) fn capped_rollup<A: Amount>(base: A, growth: f64, cap_multiple: Option<f64>, premium: A) -> A {
        let grown = base * growth;
        match cap_multiple {
            Some(multiple) => grown.lesser((premium * multiple).greater(base)),
            None => grown,
        }
    }

    /// The charge as a yearly share of `account_value`. It is infinite on a guarantee with no account.
    pub(crate) fn charge_on_account(&self, account_value: f64) -> f64 {
        match self.charge_on {
            ChargeOn::AccountValue => self.charge,
            ChargeOn::Guarantee if self.charge * self.amount() == 0.0 => 0.0,
            ChargeOn::Guarantee => self.charge * self.amount() / account_value,
        }
    }
}

impl EarningsBenefit {
    /// What a death adds: `share x (account value - premium)`, from 0 up to `cap_multiple x premium`.
    #[inline(always)]
    pub(crate) fn amount<A: Amount>(&self, account_value: A, premium: A) -> A {
        let benefit = ((account_value - premium) * self.share).not_negative();
        match self.cap_multiple {
            Some(multiple) => benefit.lesser(premium * multiple),
            None => benefit,
        }
    }
}

/// Money on one scenario, or on a vector of them. A formula written for this gives the same bits on both.
pub(crate) trait Amount: Copy + Sub<Output = Self> + Mul<f64, Output = Self> {
    fn lesser(self, other: Self) -> Self;
    fn greater(self, other: Self) -> Self;
    fn not_negative(self) -> Self;
}

// `f64::min` and `f64::max` would spend instructions on a NaN, which no amount is.
impl Amount for f64 {
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        if self < other { self } else { other }
    }

    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        if self > other { self } else { other }
    }

    #[inline(always)]
    fn not_negative(self) -> Self {
        self.greater(0.0)
    }
}

impl<S: Simd> Amount for Vector<S> {
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        self.min(other)
    }

    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        self.max(other)
    }

    #[inline(always)]
    fn not_negative(self) -> Self {
        self.at_least(0.0)
    }
}
