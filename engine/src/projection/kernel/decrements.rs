//! Deaths and lapses: how many stay, and what is paid by or to those that go.

use fearless_simd::Simd;

use super::stage::Rules;
use crate::contract::{DynamicLapse, EarningsBenefit};
use crate::numeric::Vector;

/// The share that stays, of those that start a month: `intercept + slope x worth / account value`, within limits.
#[derive(Clone, Copy, Default)]
pub(super) struct Persistency {
    pub(super) intercept: f64,
    pub(super) slope: f64,
    pub(super) least: f64,
    pub(super) most: f64,
    /// The share that does not die, which is all that stay when there is no account to surrender.
    pub(super) survives: f64,
}

impl Persistency {
    /// The same `share` stays on every scenario.
    #[inline(always)]
    pub(super) const fn uniform(share: f64) -> Self {
        Self { intercept: share, slope: 0.0, least: share, most: share, survives: share }
    }

    /// Holds `stays` within the limits. `account_value` is needed only if it may be zero.
    #[inline(always)]
    pub(super) fn limit<S: Simd>(&self, stays: Vector<S>, account_value: Option<Vector<S>>) -> Vector<S> {
        let stays = stays.at_least(self.least).at_most(self.most);
        match account_value {
            Some(value) => value.if_positive(stays, Vector::splat(stays.simd(), self.survives)),
            None => stays,
        }
    }

    #[inline(always)]
    pub(super) fn of(death_rate: f64, lapse_rate: f64, dynamic: Option<DynamicLapse>) -> Self {
        let rule = dynamic.unwrap_or(DynamicLapse { slope: 0.0, threshold: 0.0, floor: 1.0, ceiling: 1.0 });
        let survives = 1.0 - death_rate;
        let lapses = survives * lapse_rate;
        let stays = |multiplier: f64| survives - lapses * multiplier;
        let not_negative = |share: f64| if share > 0.0 { share } else { 0.0 };
        Self {
            intercept: stays(1.0 + rule.slope * rule.threshold),
            slope: lapses * rule.slope,
            least: not_negative(stays(rule.ceiling)),
            most: not_negative(stays(rule.floor)),
            survives,
        }
    }
}

#[inline(always)]
pub(super) fn earnings_benefit<S: Simd>(
    terms: &EarningsBenefit,
    account_value: Vector<S>,
    premium: Vector<S>,
) -> Vector<S> {
    let benefit = ((account_value - premium) * terms.share).at_least(0.0);
    match terms.cap_multiple {
        Some(cap) => benefit.min(premium * cap),
        None => benefit,
    }
}

#[inline(always)]
pub(super) fn surrender_charge<S: Simd>(
    rules: &Rules,
    rate: f64,
    account_value: Vector<S>,
    premium: Vector<S>,
) -> Vector<S> {
    match rules.charge_on_premium {
        true => {
            (premium * rate - account_value * (rules.free_fraction * rate)).at_least(0.0).min(account_value)
        }
        false => account_value * ((1.0 - rules.free_fraction) * rate).clamp(0.0, 1.0),
    }
}
