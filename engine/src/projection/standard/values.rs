//! The guarantees' actuarial present values (GAPV, 6.C.3), as factors on a contract's balances at each month's end.

use super::interest::Interest;
use crate::contract::{Guarantee, Living, Policy};
use crate::mortality::monthly_rate;

/// Keeps the term of a GMWB with no payout finite.
const MOST_PAYMENTS: f64 = 1e5;

/// The values of 1 at the end of one month.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct MonthValues {
    /// Paid each year for life, monthly in arrears.
    pub(super) life: f64,
    /// Paid on death.
    pub(super) level: f64,
    /// Paid on death, and growing until then as the death benefit's base does.
    pub(super) grown: f64,
    /// Of the living benefit's base, and of its ratchet, while it is not in payment.
    pub(super) living_base: f64,
    pub(super) living_ratchet: f64,
    /// Whether that benefit can be taken at once, so that no ratchet comes first.
    pub(super) is_living_due: bool,
}

/// How long a withdrawal benefit pays.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Annuity {
    ForLife,
    Certain,
}

impl Annuity {
    pub(super) fn of(living: &Living) -> Self {
        if matches!(living, Living::Withdrawals { last_month: Some(_), .. }) {
            Self::Certain
        } else {
            Self::ForLife
        }
    }

    /// The value of 1 a year for as long as a benefit that begins at this payout `rate` lasts.
    pub(super) fn value(self, life: f64, rate: f64, interest: &Interest) -> f64 {
        match self {
            Self::ForLife => life,
            Self::Certain => interest.annuity_certain(payments_at(rate)),
        }
    }
}

/// The monthly payments in which a GMWB pays out its guarantee.
pub(super) fn payments_at(payout_rate: f64) -> f64 {
    (12.0 / payout_rate).min(MOST_PAYMENTS)
}

/// The chance of living through a month of each policy year. Those before `first_year` are not worked out.
pub(super) fn monthly_survival(yearly_death_rates: &[f64], first_year: usize) -> Vec<f64> {
    let survives =
        |(year, rate): (usize, &f64)| if year < first_year { 1.0 } else { 1.0 - monthly_rate(*rate) };
    yearly_death_rates.iter().enumerate().map(survives).collect()
}

/// The values for each of the first `months` from the valuation date. `living` has its guarantee as if it never began.
pub(super) fn by_month(
    policy: &Policy,
    living: Option<&Living>,
    yearly_death_rates: &[f64],
    interest: &Interest,
    months: usize,
) -> Vec<MonthValues> {
    let opening = policy.duration as usize;
    let survival = monthly_survival(yearly_death_rates, opening / 12);
    // The values run to the table's end whatever the maturity. Past the first year that nobody survives they repeat.
    let last_year = survival.iter().position(|survives| *survives == 0.0).unwrap_or(survival.len() - 1);
    let end = (12 * last_year + 1).max(opening + months + 1);
    let death_growth = growth_by_month(policy.death.as_ref(), policy, end);
    let living_growth = growth_by_month(living.map(Living::guarantee), policy, end);

    let mut values = vec![MonthValues::default(); months];
    let mut later = MonthValues::default();
    let mut benefit = Deferred::default();
    for time in (opening + 1..end).rev() {
        let survives = survival[time / 12];
        let dies = 1.0 - survives;
        let month = time - opening;
        let endowment = interest.discount * survives;
        let life = endowment * (1.0 / 12.0 + later.life);
        let is_living_due = living.is_some_and(|living| is_due(living, policy, time as u32));
        benefit = if is_living_due {
            Deferred { time, life, endowment: 1.0, growth: 1.0 }
        } else {
            Deferred {
                endowment: endowment * benefit.endowment,
                growth: living_growth[month] * benefit.growth,
                ..benefit
            }
        };
        later = MonthValues {
            life,
            level: interest.discount * (dies + survives * later.level),
            grown: interest.discount * death_growth[month] * (dies + survives * later.grown),
            is_living_due,
            ..MonthValues::default()
        };
        if let Some(own) = values.get_mut(month - 1) {
            let value = living.map_or(0.0, |living| benefit.value(living, policy, time as u32, interest));
            *own = MonthValues { living_base: value * benefit.growth, living_ratchet: value, ..later };
        }
    }
    values
}

/// The next time at which a living benefit can be taken, as it is seen from an earlier one.
#[derive(Clone, Copy, Default)]
struct Deferred {
    /// In months since issue.
    time: usize,
    /// The life annuity then.
    life: f64,
    /// The value of 1 then, if the life lasts. It is 0 if there is no such time.
    endowment: f64,
    /// What 1 of the base has rolled up to by then.
    growth: f64,
}

impl Deferred {
    /// The value at `time` of 1 of guarantee then.
    fn value(&self, living: &Living, policy: &Policy, time: u32, interest: &Interest) -> f64 {
        let benefit = match living {
            Living::Gmab { .. } => 1.0,
            Living::Gmib { bands, .. } => bands.rate_at(policy.issue_age + self.time as u32 / 12) * self.life,
            Living::Withdrawals { bands, .. } => {
                let rate = bands.rate_at(policy.issue_age + (time - 1) / 12);
                rate * Annuity::of(living).value(self.life, rate, interest)
            }
        };
        self.endowment * benefit
    }
}

/// Whether the benefit can be taken `time` months after issue.
fn is_due(living: &Living, policy: &Policy, time: u32) -> bool {
    match living {
        Living::Gmab { waiting_years, .. } => time == 12 * waiting_years,
        Living::Gmib { .. } => {
            time.is_multiple_of(12) && living.purchase_rate(policy.issue_age, time / 12).is_some()
        }
        Living::Withdrawals { bands, .. } => policy.issue_age + time / 12 >= bands.first_age(),
    }
}

/// By month from the valuation date up to time `end`: the factor by which a base with no withdrawals rolls up.
fn growth_by_month(guarantee: Option<&Guarantee>, policy: &Policy, end: usize) -> Vec<f64> {
    let opening = policy.duration as usize;
    let mut factors = vec![1.0; end - opening];
    let Some(guarantee) = guarantee.filter(|guarantee| guarantee.base > 0.0) else { return factors };
    let growing = (12 * guarantee.rollup_until as usize).saturating_sub(opening);
    let mut base = guarantee.base;
    for factor in factors.iter_mut().take(growing) {
        let grown =
            Guarantee::capped_rollup(base, guarantee.monthly_growth, guarantee.cap_multiple, policy.premium);
        *factor = grown / base;
        base = grown;
    }
    factors
}
