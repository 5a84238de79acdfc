//! One contract's balances on one scenario, and the steps of a month that its own terms settle. Each twin adds its
//! assumptions of behaviour.

use super::path::Path;
use super::trace::TraceMonth;
use crate::contract::{ChargeOn, Expenses, Guarantee, Living, Policy, WithdrawalAdjustment};

pub(super) struct Account<'a, 'b> {
    pub(super) policy: &'b Policy<'a>,
    /// In the order of the policy's holdings.
    funds: Vec<f64>,
    pub(super) value: f64,
    premium: f64,
    pub(super) in_force: f64,
    pub(super) death: Option<Guarantee>,
    pub(super) living: Option<Guarantee>,
}

impl<'a, 'b> Account<'a, 'b> {
    pub(super) fn open(policy: &'b Policy<'a>) -> Self {
        Self {
            policy,
            funds: policy.holdings.iter().map(|holding| holding.weight * policy.account_value).collect(),
            value: policy.account_value,
            premium: policy.premium,
            in_force: policy.count,
            death: policy.death,
            living: policy.living_in_force().map(|living| *living.guarantee()),
        }
    }

    pub(super) fn aged(&self, months: u32) -> Option<Policy<'a>> {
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

    pub(super) fn has_withdrawal_benefit(&self) -> bool {
        matches!(self.policy.living, Some(Living::Withdrawals { .. })) && self.living.is_some()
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
    pub(super) fn grow(&mut self, path: &Path, m: usize, row: &mut TraceMonth) -> f64 {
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

    pub(super) fn roll_up(&mut self, year: u32) {
        for rider in self.death.iter_mut().chain(&mut self.living).filter(|rider| year < rider.rollup_until) {
            let cap = rider.cap_multiple.map_or(f64::INFINITY, |multiple| multiple * self.premium);
            rider.base = (rider.base * rider.monthly_growth).min(cap.max(rider.base));
        }
    }

    pub(super) fn take_charges(
        &mut self,
        path: &Path,
        variable_value: f64,
        expenses: Expenses,
        row: &mut TraceMonth,
    ) {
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

        let asset_costs = expenses.asset_rate + terms.product.trail_commission;
        let revenue_sharing = terms.revenue_sharing_in((row.month as usize - 1) / 12);
        row.fees = in_force * fee;
        row.revenue_sharing = in_force * revenue_sharing / 12.0 * variable_value;
        row.expenses = in_force * (asset_costs * grown + expenses.per_contract * row.prices) / 12.0;
    }

    /// Takes what is `paid` out of the account. Dollar for dollar, the premium and the guarantees fall by `counted`.
    pub(super) fn pay_out(&mut self, paid: f64, counted: f64) {
        let before = self.value;
        if paid > 0.0 {
            self.set_value(before - paid);
        }
        let adjustment = self.policy.terms.product.withdrawal_adjustment;
        let lowered = |amount: f64| match adjustment {
            WithdrawalAdjustment::ProRata if paid == 0.0 => amount,
            WithdrawalAdjustment::ProRata => amount * (before - paid) / before,
            WithdrawalAdjustment::DollarForDollar => (amount - counted).max(0.0),
        };
        self.premium = lowered(self.premium);
        // A withdrawal benefit's own payments do not lower it.
        let living = if self.has_withdrawal_benefit() { None } else { self.living.as_mut() };
        for rider in self.death.iter_mut().chain(living) {
            rider.base = lowered(rider.base);
            rider.ratchet = lowered(rider.ratchet);
        }
    }

    pub(super) fn earnings_benefit(&self) -> f64 {
        self.policy.terms.product.earnings_benefit.map_or(0.0, |benefit| {
            let cap = benefit.cap_multiple.map_or(f64::INFINITY, |cap| cap * self.premium);
            (benefit.share * (self.value - self.premium)).clamp(0.0, cap)
        })
    }

    /// What one death claims above the account.
    pub(super) fn death_claim(&self) -> f64 {
        self.death.map_or(0.0, |rider| (rider.amount() - self.value).max(0.0)) + self.earnings_benefit()
    }

    /// A `share` of those in force lapse, in a policy `year`.
    pub(super) fn surrender(&mut self, year: u32, share: f64, row: &mut TraceMonth) {
        let charge = self.policy.terms.product.surrender_charge.amount(year, self.value, self.premium);
        row.lapses = self.in_force * share;
        row.surrender_income = row.lapses * charge;
        self.in_force -= row.lapses;
    }

    pub(super) fn pass_anniversary(&mut self, year: u32, row: &mut TraceMonth) {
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

    pub(super) fn report(&self, k: u32, path: &Path, row: &mut TraceMonth) {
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
