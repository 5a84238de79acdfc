//! What is the same for a contract on every scenario: throughout, and in one policy year.

use crate::contract::{
    ChargeOn, EarningsBenefit, Guarantee, Living, Policy, SurrenderBasis, WithdrawalAdjustment,
};
use crate::mortality::Survival;

/// What is the same for a contract throughout. Rates are monthly.
pub(super) struct Rules {
    pub(super) me_charge: f64,
    pub(super) fee: f64,
    pub(super) revenue_sharing: f64,
    pub(super) asset_expense: f64,
    pub(super) withdrawal_rate: f64,
    pub(super) excess_withdrawal_rate: f64,
    pub(super) pro_rata: bool,
    pub(super) settle_exhausted: bool,
    pub(super) earnings_benefit: Option<EarningsBenefit>,
    pub(super) charge_on_premium: bool,
    pub(super) free_fraction: f64,
}

impl Rules {
    #[inline(always)]
    pub(super) fn of(policy: &Policy) -> Self {
        let (terms, product) = (policy.terms, &policy.terms.product);
        let has_withdrawal_benefit = matches!(policy.living, Some(Living::Withdrawals { .. }));
        Self {
            me_charge: product.me_charge / 12.0,
            fee: product.annual_fee / 12.0,
            revenue_sharing: terms.revenue_sharing / 12.0,
            asset_expense: terms.expenses.unwrap_or_default().asset_rate / 12.0,
            withdrawal_rate: if has_withdrawal_benefit { 0.0 } else { terms.withdrawal_rate / 12.0 },
            excess_withdrawal_rate: terms.excess_withdrawal_rate / 12.0,
            pro_rata: product.withdrawal_adjustment == WithdrawalAdjustment::ProRata,
            settle_exhausted: terms.settle_exhausted,
            earnings_benefit: product.earnings_benefit,
            charge_on_premium: product.surrender_charge.on == SurrenderBasis::Premium,
            free_fraction: product.surrender_charge.free_fraction,
        }
    }
}

/// Rates are monthly.
pub(super) struct PolicyYear {
    pub(super) death_rate: f64,
    pub(super) lapse: LapseRule,
    pub(super) surrender_charge_rate: f64,
    pub(super) death: RiderYear,
    pub(super) living: RiderYear,
    pub(super) has_withdrawal_benefit: bool,
    /// Its yearly payout as a share of its guarantee.
    pub(super) payout_rate: f64,
    pub(super) in_payment: bool,
    /// What the anniversary at the year's end brings.
    pub(super) ends_waiting: bool,
    pub(super) ends_withdrawals: bool,
    pub(super) purchase_rate: Option<f64>,
}

/// All false and zero where there is no such rider.
#[derive(Clone, Copy, Default)]
pub(super) struct RiderYear {
    pub(super) in_force: bool,
    pub(super) rollup: Option<f64>,
    pub(super) cap_multiple: Option<f64>,
    pub(super) ratchets: bool,
    pub(super) charge_on_account: f64,
    pub(super) charge_on_guarantee: f64,
}

#[derive(Clone, Copy)]
pub(super) enum LapseRule {
    Level(f64),
    /// `intercept - slope x worth / account value`, held between the limits. The base rate is multiplied in.
    Dynamic {
        intercept: f64,
        slope: f64,
        floor: f64,
        ceiling: f64,
    },
}

impl PolicyYear {
    #[inline(always)]
    pub(super) fn of(policy: &Policy, survival: &Survival, year: u32) -> Self {
        let living = policy.living.as_ref().filter(|living| year < living.last_anniversary());
        let has_withdrawal_benefit = matches!(living, Some(Living::Withdrawals { .. }));
        let rate = policy.terms.monthly_lapse_rate(year);
        let lapse = match policy.terms.dynamic_lapse {
            Some(rule) if living.is_some() || policy.death.is_some() => LapseRule::Dynamic {
                intercept: rate * (1.0 + rule.slope * rule.threshold),
                slope: rate * rule.slope,
                floor: (rate * rule.floor).min(1.0),
                ceiling: (rate * rule.ceiling).min(1.0),
            },
            _ => LapseRule::Level(rate),
        };
        Self {
            death_rate: survival.monthly_death_rate(year),
            lapse,
            surrender_charge_rate: policy.terms.product.surrender_charge.rate(year),
            death: RiderYear::of(policy.death.as_ref(), year),
            living: RiderYear::of(living.map(Living::guarantee), year),
            has_withdrawal_benefit,
            ends_withdrawals: has_withdrawal_benefit
                && living.is_some_and(|living| year + 1 == living.last_anniversary()),
            purchase_rate: living.and_then(|living| living.purchase_rate(policy.issue_age, year + 1)),
            payout_rate: living.map_or(0.0, |living| living.payout_rate(policy.issue_age, year)),
            in_payment: matches!(living, Some(Living::Withdrawals { first_year, .. }) if year >= *first_year),
            ends_waiting: matches!(living, Some(Living::Gmab { waiting_years, .. }) if year + 1 == *waiting_years),
        }
    }
}

impl RiderYear {
    #[inline(always)]
    fn of(guarantee: Option<&Guarantee>, year: u32) -> Self {
        let Some(guarantee) = guarantee else { return Self::default() };
        let charge = |on| if guarantee.charge_on == on { guarantee.charge * (1.0 / 12.0) } else { 0.0 };
        Self {
            in_force: true,
            rollup: (year < guarantee.rollup_until).then_some(guarantee.monthly_growth),
            cap_multiple: guarantee.cap_multiple,
            ratchets: year < guarantee.ratchet_until,
            charge_on_account: charge(ChargeOn::AccountValue),
            charge_on_guarantee: charge(ChargeOn::Guarantee),
        }
    }
}

/// A withdrawal benefit's terms for each month of a policy year, and for the month after.
#[derive(Default)]
pub(super) struct Payments {
    /// The share of the yearly payout that falls due.
    pub(super) due: [f64; 16],
    /// The value of all that is still to come, for a payout of 1 a year.
    pub(super) annuity: [f64; 16],
}

impl Payments {
    /// For `months` months from month `k` since issue.
    #[inline(always)]
    pub(super) fn set(
        &mut self,
        policy: &Policy,
        survival: &Survival,
        year: &PolicyYear,
        k: usize,
        months: usize,
    ) {
        let Some(left) = policy.living.as_ref().and_then(|living| living.payments_left(k as u32)) else {
            self.due = [1.0 / 12.0; 16];
            return self.annuity[..=months].copy_from_slice(&survival.annuity[k..=k + months]);
        };
        if !year.in_payment {
            return self.annuity.fill(survival.annuity_certain(left));
        }
        self.annuity[months] = survival.annuity_certain((left - months as f64).max(0.0));
        for month in (0..months).rev() {
            self.due[month] = (left - month as f64).clamp(0.0, 1.0) / 12.0;
            self.annuity[month] = self.due[month] + survival.annuity_discount * self.annuity[month + 1];
        }
    }
}
