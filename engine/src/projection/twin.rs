//! The monthly projection written plainly, fund by fund on one scenario, in the order of the manual.

use super::path::{Aged, Path};
use super::trace::TraceMonth;
use crate::contract::{ChargeOn, Guarantee, Living, Policy, WithdrawalAdjustment};

struct Account<'a, 'b> {
    policy: &'b Policy<'a>,
    /// In the order of the policy's holdings.
    funds: Vec<f64>,
    value: f64,
    premium: f64,
    in_force: f64,
    death: Option<Guarantee>,
    living: Option<Guarantee>,
}

/// Projects the first `months` of `policy` along `path`. With `ends`, the last claims what is still owed.
pub(super) fn walk<'a>(
    policy: &Policy<'a>,
    path: &Path,
    months: u32,
    ends: bool,
    mut record: impl FnMut(&TraceMonth, Aged<'_, 'a>),
) {
    let mut account = Account {
        policy,
        funds: policy.holdings.iter().map(|holding| holding.weight * policy.account_value).collect(),
        value: policy.account_value,
        premium: policy.premium,
        in_force: policy.count,
        death: policy.death,
        living: policy
            .living
            .filter(|living| policy.duration / 12 < living.last_anniversary())
            .map(|living| *living.guarantee()),
    };
    for (m, mut row) in path.months(policy, months) {
        let k = policy.duration + m;
        let variable_value = account.grow(path, m as usize, &mut row);
        account.roll_up(k / 12);
        account.take_charges(path, variable_value, &mut row);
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

impl<'a> Account<'a, '_> {
    fn aged(&self, months: u32) -> Option<Policy<'a>> {
        let mut policy = self.policy.after(months, self.in_force)?;
        policy.account_value = self.value;
        policy.premium = self.premium;
        policy.death = self.death;
        // A rider that has ended stays, as its last anniversary says so.
        if let Some((living, guarantee)) = policy.living.as_mut().zip(self.living) {
            *living.guarantee_mut() = guarantee;
        }
        if self.value > 0.0 {
            policy
                .holdings
                .iter_mut()
                .zip(&self.funds)
                .for_each(|(holding, fund)| holding.weight = fund / self.value);
        }
        Some(policy)
    }

    /// Changes every fund in proportion. An empty account is refilled in its opening proportions.
    fn set_value(&mut self, value: f64) {
        let before: f64 = self.funds.iter().sum();
        for (fund, holding) in self.funds.iter_mut().zip(&self.policy.holdings) {
            *fund = value * if before > 0.0 { *fund / before } else { holding.weight };
        }
        self.value = value;
    }

    /// Returns the value of the variable funds.
    fn grow(&mut self, path: &Path, m: usize, row: &mut TraceMonth) -> f64 {
        let mut variable_value = 0.0;
        for (fund, holding) in self.funds.iter_mut().zip(&self.policy.holdings) {
            let (is_fixed, factors) = &path.funds[holding.fund];
            if *is_fixed {
                row.fixed_fund_gain += self.in_force * *fund * (path.short_growth[m] - factors[m]);
            } else {
                variable_value += *fund * factors[m];
            }
            *fund *= factors[m];
        }
        let grown = self.funds.iter().sum();
        row.growth = grown - self.value;
        self.value = grown;
        variable_value
    }

    fn roll_up(&mut self, year: u32) {
        for rider in self.death.iter_mut().chain(&mut self.living).filter(|rider| year < rider.rollup_until) {
            let cap = rider.cap_multiple.map_or(f64::INFINITY, |multiple| multiple * self.premium);
            rider.base = (rider.base * rider.monthly_growth).min(cap.max(rider.base));
        }
    }

    fn take_charges(&mut self, path: &Path, variable_value: f64, row: &mut TraceMonth) {
        let terms = self.policy.terms;
        let grown = self.value;
        let in_force = self.in_force;
        let me_rate = self.policy.me_charge / 12.0;
        for (fund, holding) in self.funds.iter_mut().zip(&self.policy.holdings) {
            if !path.funds[holding.fund].0 {
                *fund -= me_rate * *fund;
            }
        }
        row.me_charges = in_force * me_rate * variable_value;
        let mut left: f64 = self.funds.iter().sum();
        for rider in self.death.iter().chain(&self.living) {
            let basis = if rider.charge_on == ChargeOn::Guarantee { rider.amount() } else { grown };
            let charge = (rider.charge / 12.0 * basis).min(left);
            row.rider_charges += in_force * charge;
            left -= charge;
        }
        let fee = (terms.product.annual_fee / 12.0).min(left);
        self.set_value(left - fee);

        let per_contract = terms.expenses.unwrap_or_default().per_contract;
        let revenue_sharing = terms.revenue_sharing_in((row.month as usize - 1) / 12);
        row.fees = in_force * fee;
        row.revenue_sharing = in_force * revenue_sharing / 12.0 * variable_value;
        row.expenses = in_force * (terms.asset_costs() * grown + per_contract * row.prices) / 12.0;
    }

    fn has_withdrawal_benefit(&self) -> bool {
        matches!(self.policy.living, Some(Living::Withdrawals { .. })) && self.living.is_some()
    }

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
        if paid == 0.0 {
            return;
        }
        row.withdrawal = paid;
        self.set_value(before - paid);
        let lowered = |amount: f64| match terms.product.withdrawal_adjustment {
            WithdrawalAdjustment::ProRata => amount * (before - paid) / before,
            WithdrawalAdjustment::DollarForDollar => (amount - paid).max(0.0),
        };
        self.premium = lowered(self.premium);
        // A withdrawal benefit's own payments do not lower it.
        let living = if self.has_withdrawal_benefit() { None } else { self.living.as_mut() };
        for rider in self.death.iter_mut().chain(living) {
            rider.base = lowered(rider.base);
            rider.ratchet = lowered(rider.ratchet);
        }
    }

    fn die(&mut self, year: u32, row: &mut TraceMonth) {
        row.deaths = self.in_force * self.policy.survival().monthly_death_rate(year);
        self.in_force -= row.deaths;
        if self.has_withdrawal_benefit() && self.value == 0.0 {
            return;
        }
        let guaranteed = self.death.map_or(0.0, |rider| (rider.amount() - self.value).max(0.0));
        let earnings = self.policy.terms.product.earnings_benefit.map_or(0.0, |benefit| {
            let cap = benefit.cap_multiple.map_or(f64::INFINITY, |cap| cap * self.premium);
            (benefit.share * (self.value - self.premium)).clamp(0.0, cap)
        });
        row.death_claims = row.deaths * (guaranteed + earnings);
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
        row.lapses = self.in_force * (multiplier * terms.monthly_lapse_rate(year)).min(1.0);
        row.surrender_income =
            row.lapses * terms.product.surrender_charge.amount(year, self.value, self.premium);
        self.in_force -= row.lapses;
    }

    fn pass_anniversary(&mut self, year: u32, row: &mut TraceMonth) {
        if matches!(self.policy.living, Some(Living::Gmab { waiting_years, .. }) if year + 1 == waiting_years)
        {
            let topped_up = self.living.take().map_or(0.0, |rider| rider.amount()).max(self.value);
            row.living_claims += self.in_force * (topped_up - self.value);
            self.set_value(topped_up);
        }
        for rider in self.death.iter_mut().chain(&mut self.living).filter(|rider| year < rider.ratchet_until)
        {
            rider.ratchet = rider.ratchet.max(self.value);
        }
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

    fn report(&self, k: u32, path: &Path, row: &mut TraceMonth) {
        row.in_force = self.in_force;
        row.account_value = self.value;
        for (fund, holding) in self.funds.iter().zip(&self.policy.holdings) {
            if path.funds[holding.fund].0 {
                row.fixed_account_value += fund;
            }
        }
        row.surrender_charge =
            self.policy.terms.product.surrender_charge.amount((k + 1) / 12, self.value, self.premium);
        row.premium = self.premium;
        row.death_guarantee = self.death.map_or(0.0, |rider| rider.amount());
        row.living_guarantee = self.living.map_or(0.0, |rider| rider.amount());
        let charges = row.me_charges + row.rider_charges + row.fees + row.surrender_income;
        row.net_cash_flow = charges + row.revenue_sharing + row.fixed_fund_gain
            - row.expenses
            - row.death_claims
            - row.living_claims;
    }
}
