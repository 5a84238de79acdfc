//! What is the same for a contract on every scenario in one policy year. Rates are monthly.

use std::ops::Range;

use super::decrements::Persistency;
use super::stage::{Rules, Stage};
use crate::contract::Policy;
use crate::mortality::Survival;

/// A year is moved on in place, since most of it seldom changes.
pub(super) struct PolicyYear {
    pub(super) rules: Rules,
    pub(super) stage: Stage,
    /// The policy year, from 0 at issue.
    pub(super) number: u32,
    /// The year's months that are projected, counted from the valuation date.
    pub(super) months: Range<usize>,
    /// The month that its anniversary comes before.
    pub(super) anniversary: usize,
    pub(super) death_rate: f64,
    pub(super) persistency: Persistency,
    pub(super) surrender_charge_rate: Option<f64>,
    /// By month: the expense for one contract.
    pub(super) expenses: [f64; 12],
    /// By month: the company's income on 1 in a variable fund, less its costs.
    pub(super) variable_income: [f64; 12],
    pub(super) payments: Payments,
}

/// A withdrawal benefit's terms for each month of a policy year, for 1 of guarantee.
#[derive(Default)]
pub(super) struct Payments {
    /// The month's payment.
    pub(super) due: [f64; 12],
    /// The value of all that is still to come. It has the month after the last too.
    pub(super) worth: [f64; 13],
}

impl PolicyYear {
    /// The year of the valuation date, in a projection of `end` months. It needs [`Self::set_rates`].
    pub(super) fn first(policy: &Policy, end: usize) -> Self {
        let number = policy.duration / 12;
        let rules = Rules::of(policy, number);
        let anniversary = 12 - policy.duration as usize % 12;
        let mut year = Self {
            stage: Stage::of(policy, &rules, number),
            number,
            months: 0..anniversary.min(end),
            anniversary,
            death_rate: 0.0,
            persistency: Persistency::default(),
            surrender_charge_rate: None,
            expenses: [policy.terms.expenses.unwrap_or_default().per_contract / 12.0; 12],
            variable_income: [0.0; 12],
            payments: Payments::default(),
            rules,
        };
        year.set_income(policy);
        year
    }

    /// Moves on a year, which then needs [`Self::set_rates`]. Returns whether it starts a stage.
    #[inline(always)]
    pub(super) fn advance(&mut self, policy: &Policy, end: usize) -> bool {
        // Prices rise once in each year of the projection, which may be part way through the policy's.
        let inflation = 1.0 + policy.terms.expenses.unwrap_or_default().inflation;
        if self.months.start == 0 {
            for expense in &mut self.expenses[12 - self.anniversary..] {
                *expense *= inflation;
            }
        } else {
            self.expenses = self.expenses.map(|expense| expense * inflation);
        }
        self.months = self.anniversary..(self.anniversary + 12).min(end);
        self.number += 1;
        self.anniversary += 12;
        let starts_stage = self.number == self.stage.until;
        if starts_stage {
            self.rules = Rules::of(policy, self.number);
            self.stage = Stage::of(policy, &self.rules, self.number);
        }
        if starts_stage || policy.terms.guaranteed_revenue_sharing.is_some() {
            self.set_income(policy);
        }
        starts_stage
    }

    /// Revenue sharing is graded by year of the projection, which may turn part way through the policy's.
    #[inline(always)]
    fn set_income(&mut self, policy: &Policy) {
        let income_in = |year| self.stage.variable_funds.income(policy.terms.revenue_sharing_in(year) / 12.0);
        let projection_year = self.months.start / 12;
        let turn = 12 - self.months.start % 12;
        let before = income_in(projection_year);
        let after = income_in(projection_year + 1);
        self.variable_income = std::array::from_fn(|month| if month < turn { before } else { after });
    }

    /// Looks up the year's decrements, its surrender charge and any withdrawal benefit's payments.
    #[inline(always)]
    pub(super) fn set_rates(&mut self, policy: &Policy, survival: &Survival) {
        let terms = policy.terms;
        let year = self.number;
        self.death_rate = survival.monthly_death_rate(year);
        self.persistency =
            Persistency::of(self.death_rate, terms.monthly_lapse_rate(year), self.stage.dynamic_lapse);
        let surrender_rate = terms.product.surrender_charge.rate(year);
        self.surrender_charge_rate = (surrender_rate > 0.0).then_some(surrender_rate);
        if self.stage.has_withdrawal_benefit {
            self.set_payments(policy, survival);
        }
    }

    #[inline(always)]
    fn set_payments(&mut self, policy: &Policy, survival: &Survival) {
        let Some(living) = &policy.living else { return };
        let Payments { due, worth } = &mut self.payments;
        let since_issue = policy.duration as usize + self.months.start;
        let months = self.months.len();
        let rate = living.payout_rate(policy.issue_age, self.number);
        match living.payments_left(policy.issue_age, since_issue as u32) {
            // A GLWB pays for life, and a GMWB for the months that are left.
            None => {
                *due = [rate / 12.0; 12];
                *worth = survival.annuities_from(since_issue).map(|annuity| rate * annuity);
            }
            Some(left) if !self.stage.in_payment => *worth = [rate * survival.annuity_certain(left); 13],
            Some(left) => {
                *due = std::array::from_fn(|month| (left - month as f64).clamp(0.0, 1.0) * (rate / 12.0));
                worth[months] = rate * survival.annuity_certain((left - months as f64).max(0.0));
                for month in (0..months).rev() {
                    worth[month] = due[month] + survival.annuity_discount * worth[month + 1];
                }
            }
        }
    }
}
