//! The monthly projection written plainly, fund by fund on one scenario, in the order of the manual.

use super::path::{Aged, Path};
use super::trace::TraceMonth;
use super::twin_account::Account;
use crate::contract::{Living, Policy};

/// Projects the first `months` of `policy` along `path`. With `ends`, the last claims what is still owed.
pub(super) fn walk<'a>(
    policy: &Policy<'a>,
    path: &Path,
    months: u32,
    ends: bool,
    mut record: impl FnMut(&TraceMonth, Aged<'_, 'a>),
) {
    let mut account = Account::open(policy);
    let expenses = policy.terms.expenses.unwrap_or_default();
    for (m, mut row) in path.months(policy, expenses.inflation, months) {
        let k = policy.duration + m;
        let variable_value = account.grow(path, m as usize, &mut row);
        account.roll_up(k / 12);
        account.take_charges(path, variable_value, expenses, &mut row);
        account.withdraw(k, &mut row);
        account.die(k / 12, &mut row);
        account.lapse(k, &mut row);
        if k % 12 == 11 {
            account.pass_anniversary(k / 12, &mut row);
            account.exercise(
                k / 12 + 1,
                path.long_rate[m as usize],
                m + 1 == policy.months_to_maturity,
                &mut row,
            );
            account.end_rider(k / 12 + 1);
        }
        if ends && m + 1 == months {
            account.end(k, m + 1 == policy.months_to_maturity, &mut row);
        }
        account.report(k, path, &mut row);
        record(&row, &|| account.aged(m + 1));
    }
}

/// The company's assumptions of behaviour.
impl Account<'_, '_> {
    fn is_in_payment(&self, year: u32) -> bool {
        matches!(self.policy.living, Some(Living::Withdrawals { first_year, .. }) if year >= first_year)
    }

    /// A withdrawal benefit's yearly payout.
    fn payout(&self, year: u32) -> f64 {
        let rate = self.policy.living.map_or(0.0, |living| living.payout_rate(self.policy.issue_age, year));
        rate * self.living.map_or(0.0, |rider| rider.amount())
    }

    fn annuity(&self, k: u32) -> f64 {
        let survival = self.policy.survival();
        self.payments_left(k).map_or(survival.annuity(k as usize), |left| survival.annuity_certain(left))
    }

    fn payments_left(&self, k: u32) -> Option<f64> {
        self.policy.living?.payments_left(self.policy.issue_age, k)
    }

    fn withdraw(&mut self, k: u32, row: &mut TraceMonth) {
        let terms = self.policy.terms;
        let before = self.value;
        let due = match self.has_withdrawal_benefit() {
            true if self.is_in_payment(k / 12) => {
                self.payout(k / 12) / 12.0 * self.payments_left(k).map_or(1.0, |left| left.min(1.0))
            }
            true => 0.0,
            false => terms.withdrawal_rate / 12.0 * before,
        };
        if due > before && terms.settle_exhausted {
            row.living_claims = self.in_force * (self.payout(k / 12) * self.annuity(k) - before);
            self.in_force = 0.0;
        } else if due > before {
            row.living_claims = self.in_force * (due - before);
        }
        let mut paid = due.min(before);
        if self.is_in_payment(k / 12)
            && paid < before
            && let Some(rider) = &mut self.living
        {
            let excess = terms.excess_withdrawal_rate / 12.0;
            paid += excess * (before - paid);
            rider.base *= 1.0 - excess;
            rider.ratchet *= 1.0 - excess;
        }
        row.withdrawal = paid;
        self.pay_out(paid, paid);
    }

    fn die(&mut self, year: u32, row: &mut TraceMonth) {
        row.deaths = self.in_force * self.policy.survival().monthly_death_rate(year);
        self.in_force -= row.deaths;
        if self.has_withdrawal_benefit() && self.value == 0.0 {
            return;
        }
        row.death_claims = row.deaths * self.death_claim();
    }

    fn lapse(&mut self, k: u32, row: &mut TraceMonth) {
        if self.value == 0.0 {
            return;
        }
        let terms = self.policy.terms;
        let year = k / 12;
        let worth = match self.has_withdrawal_benefit() {
            true => Some(self.payout(year) * self.annuity(k)),
            false => self.living.or(self.death).map(|rider| rider.amount()),
        };
        let multiplier = terms.dynamic_lapse.zip(worth).map_or(1.0, |(rule, worth)| {
            (1.0 - rule.slope * worth / self.value + rule.slope * rule.threshold)
                .clamp(rule.floor, rule.ceiling)
        });
        self.surrender(year, (multiplier * terms.monthly_lapse_rate(year)).min(1.0), row);
    }

    fn exercise(&mut self, anniversary: u32, interest: f64, matures: bool, row: &mut TraceMonth) {
        let rate =
            self.policy.living.and_then(|living| living.purchase_rate(self.policy.issue_age, anniversary));
        let (Some(rate), Some(rider), Some(rule)) = (rate, self.living, self.policy.terms.annuitization)
        else {
            return;
        };
        let gain =
            rider.amount() * rate * self.policy.survival().annuity_at(anniversary, interest + rule.spread)
                - self.value;
        if gain > 0.0 {
            let rise = if rule.slope > 0.0 { rule.slope * gain / self.value } else { 0.0 };
            let is_last_option =
                self.policy.living.is_some_and(|living| living.last_anniversary() == anniversary);
            let all_exercise = matures || (is_last_option && rule.all_at_last_option);
            row.annuitized =
                self.in_force * if all_exercise { 1.0 } else { (rule.base + rise).min(rule.ceiling) };
            row.living_claims += row.annuitized * gain;
            self.in_force -= row.annuitized;
        }
    }

    /// A contract whose GMWB has paid in full, and whose account is empty, has nothing left.
    fn end_rider(&mut self, anniversary: u32) {
        if self.policy.living.is_some_and(|living| living.last_anniversary() == anniversary) {
            if self.has_withdrawal_benefit() && self.value == 0.0 {
                self.in_force = 0.0;
            }
            self.living = None;
        }
    }

    fn end(&mut self, k: u32, matures: bool, row: &mut TraceMonth) {
        if self.is_in_payment(k / 12) {
            let owed = self.payout(k / 12) * self.policy.survival().annuity_discount * self.annuity(k + 1);
            row.living_claims += self.in_force * (owed - self.value).max(0.0);
        }
        if matures {
            self.in_force = 0.0;
        }
    }
}
