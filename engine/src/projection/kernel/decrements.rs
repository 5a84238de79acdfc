//! Deaths and lapses: how many stay, and what those that lapse pay.

use fearless_simd::Simd;

use super::stage::Rules;
use crate::contract::DynamicLapse;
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

    /// Holds the share that `stays` within the limits.
    #[inline(always)]
    pub(super) fn limit<S: Simd>(&self, stays: Vector<S>) -> Vector<S> {
        stays.at_least(self.least).at_most(self.most)
    }

    /// The share that `stays`, except where the account is empty: there, nobody lapses.
    #[inline(always)]
    pub(super) fn unless_empty<S: Simd>(&self, stays: Vector<S>, account_value: Vector<S>) -> Vector<S> {
        account_value.if_positive(stays, Vector::splat(stays.simd(), self.survives))
    }

    /// Joins a month's deaths and lapses. The lapse multiplier is a line in `worth / account value`, so this is too.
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

/// What one lapse pays, at a policy year's `rate`. It is in the units of `account_value` and `premium`.
#[inline(always)]
pub(super) fn surrender_charge<S: Simd>(
    rules: &Rules,
    rate: f64,
    account_value: Vector<S>,
    premium: Vector<S>,
) -> Vector<S> {
    if rules.surrender_charge_on_premium {
        let waived = account_value * (rules.free_fraction * rate);
        (premium * rate - waived).at_least(0.0).min(account_value)
    } else {
        account_value * ((1.0 - rules.free_fraction) * rate).clamp(0.0, 1.0)
    }
}
