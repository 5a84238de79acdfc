//! What is the same for a contract on every scenario: throughout, and in a run of policy years. Rates are monthly.

use crate::contract::{
    Amount, ChargeOn, DynamicLapse, EarningsBenefit, Guarantee, Living, Policy, SurrenderBasis,
    WithdrawalAdjustment,
};

/// What is the same for a contract throughout, or until its withdrawal benefit ends.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub(super) withdrawal: Withdrawal,
    /// The fee for a month, times [`Withdrawal::leaves`].
    pub(super) fee: f64,
    pub(super) excess_withdrawal_rate: f64,
    pub(super) settle_exhausted: bool,
    pub(super) earnings_benefit: Option<EarningsBenefit>,
    pub(super) surrender_charge_on_premium: bool,
    /// The share of the account that bears no surrender charge.
    pub(super) free_fraction: f64,
}

/// The withdrawal that is a share of the account. The kernel takes it before the charges in dollars, together with
/// the other shares, and scales those charges by what it leaves. That comes to the same.
#[derive(Clone, Copy)]
pub(super) struct Withdrawal {
    /// The share of the account that the withdrawal leaves.
    pub(super) leaves: f64,
    /// What the account was, for each 1 that is left.
    pub(super) before: f64,
    /// What was withdrawn, for each 1 that is left.
    pub(super) paid: f64,
}

impl Rules {
    /// The rules from policy year `year` on.
    pub(super) fn of(policy: &Policy, year: u32) -> Self {
        let terms = policy.terms;
        let product = &terms.product;
        let benefit = policy.living.as_ref().filter(|living| year < living.last_anniversary());
        let has_withdrawal_benefit = matches!(benefit, Some(Living::Withdrawals { .. }));
        let rate = if has_withdrawal_benefit { 0.0 } else { terms.withdrawal_rate / 12.0 };
        let leaves = 1.0 - rate;
        Self {
            withdrawal: Withdrawal { leaves, before: 1.0 / leaves, paid: rate / leaves },
            fee: product.annual_fee / 12.0 * leaves,
            excess_withdrawal_rate: terms.excess_withdrawal_rate / 12.0,
            settle_exhausted: terms.settle_exhausted,
            earnings_benefit: product.earnings_benefit,
            surrender_charge_on_premium: product.surrender_charge.on == SurrenderBasis::Premium,
            free_fraction: product.surrender_charge.free_fraction,
        }
    }
}

/// A run of policy years in which no rider starts or stops doing anything.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    /// The first policy year of the next stage.
    pub(super) until: u32,
    pub(super) death: RiderStage,
    pub(super) living: RiderStage,
    /// The two riders' charges on the account, together.
    pub(super) charge_on_account: f64,
    pub(super) variable_funds: FundRates,
    pub(super) fixed_funds: FundRates,
    /// What is left of 1 in a fixed fund, over what is left of 1 in a variable one.
    pub(super) fixed_as_variable: f64,
    pub(super) dynamic_lapse: Option<DynamicLapse>,
    pub(super) has_withdrawal_benefit: bool,
    pub(super) in_payment: bool,
    /// Whether there are withdrawals that lower the guarantees dollar for dollar.
    pub(super) is_by_dollars: bool,
    pub(super) charges_on_guarantee: bool,
}

/// One rider in a stage. It is all false and zero where there is no such rider.
#[derive(Clone, Copy, Default)]
pub(super) struct RiderStage {
    pub(super) in_force: bool,
    /// The base's monthly factor.
    pub(super) rollup: f64,
    pub(super) cap_multiple: Option<f64>,
    pub(super) has_ratchet: bool,
    /// Whether the ratchet still rises.
    pub(super) ratchets: bool,
    pub(super) charge_on_account: f64,
    /// The charge as a share of the guarantee, times [`Withdrawal::leaves`].
    pub(super) charge_on_guarantee: f64,
    /// No month's charge is more than this share of the guarantee at its policy year's start.
    pub(super) most_charge_on_guarantee: f64,
}

/// What becomes of 1 in a fund, after its growth.
#[derive(Clone, Copy)]
pub(super) struct FundRates {
    /// What is left after the charges and the withdrawal that are a share of it.
    pub(super) left: f64,
    charge: f64,
    /// The company's costs that are a share of it.
    expense: f64,
}

impl FundRates {
    /// The company's income less its costs, with this monthly rate of `revenue_sharing`.
    #[inline(always)]
    pub(super) fn income(&self, revenue_sharing: f64) -> f64 {
        self.charge + revenue_sharing - self.expense
    }
}

impl Stage {
    /// The stage from policy year `year` on.
    pub(super) fn of(policy: &Policy, rules: &Rules, year: u32) -> Self {
        let terms = policy.terms;
        let leaves = rules.withdrawal.leaves;
        let benefit = policy.living.as_ref().filter(|living| year < living.last_anniversary());
        let first_payment = match benefit {
            Some(Living::Withdrawals { first_year, .. }) => Some(*first_year),
            _ => None,
        };
        let death_guarantee = policy.death.as_ref();
        let living_guarantee = benefit.map(Living::guarantee);
        let changes = [death_guarantee, living_guarantee]
            .into_iter()
            .flatten()
            .flat_map(|guarantee| [guarantee.rollup_until, guarantee.ratchet_until])
            .chain(first_payment)
            .chain(benefit.map(Living::last_anniversary));

        let death = RiderStage::of(death_guarantee, year, leaves);
        let living = RiderStage::of(living_guarantee, year, leaves);
        let charge_on_account = death.charge_on_account + living.charge_on_account;
        let expense = terms.asset_costs() / 12.0;
        let fund_rates = |charge: f64| FundRates { left: (1.0 - charge) * leaves, charge, expense };
        let variable_funds = fund_rates(charge_on_account + policy.me_charge / 12.0);
        let fixed_funds = fund_rates(charge_on_account);
        let in_payment = first_payment.is_some_and(|first| year >= first);
        Self {
            until: changes.filter(|change| *change > year).min().unwrap_or(u32::MAX),
            death,
            living,
            charge_on_account,
            variable_funds,
            fixed_funds,
            fixed_as_variable: fixed_funds.left / variable_funds.left,
            dynamic_lapse: if death.in_force || living.in_force { terms.dynamic_lapse } else { None },
            has_withdrawal_benefit: first_payment.is_some(),
            in_payment,
            is_by_dollars: terms.product.withdrawal_adjustment == WithdrawalAdjustment::DollarForDollar
                && (in_payment || rules.withdrawal.paid > 0.0),
            charges_on_guarantee: death.charge_on_guarantee > 0.0 || living.charge_on_guarantee > 0.0,
        }
    }
}

impl RiderStage {
    /// The rider's `base` a month later.
    #[inline(always)]
    pub(super) fn rolled_up<A: Amount>(&self, base: A, premium: A) -> A {
        Guarantee::capped_rollup(base, self.rollup, self.cap_multiple, premium)
    }

    fn of(guarantee: Option<&Guarantee>, year: u32, withdrawal_leaves: f64) -> Self {
        let Some(guarantee) = guarantee else { return Self::default() };
        let charge = |on| if guarantee.charge_on == on { guarantee.charge * (1.0 / 12.0) } else { 0.0 };
        let rollup = if year < guarantee.rollup_until { guarantee.monthly_growth } else { 1.0 };
        let in_a_quarter = rollup * rollup * rollup;
        let in_half_a_year = in_a_quarter * in_a_quarter;
        Self {
            in_force: true,
            rollup,
            cap_multiple: guarantee.cap_multiple,
            has_ratchet: guarantee.has_ratchet,
            ratchets: year < guarantee.ratchet_until,
            charge_on_account: charge(ChargeOn::AccountValue),
            charge_on_guarantee: charge(ChargeOn::Guarantee) * withdrawal_leaves,
            most_charge_on_guarantee: charge(ChargeOn::Guarantee) * in_half_a_year * in_half_a_year,
        }
    }
}
