//! CA, the surrender charges still to be amortised, and FE, fixed expenses less fixed fees.

use crate::contract::{Basis, FundClass, Policy, WithdrawalAdjustment};

const DISCOUNT: f64 = 1.0 / 1.0575;
const BORROWING_COST: f64 = 0.0025;
pub(super) const ULTIMATE_INFLATION: f64 = 0.03;
/// The prescribed net returns by class. The fixed account earns its own rate.
const NET_RETURNS: [f64; 8] = [0.0, 0.0, 0.0, -0.01, -0.02, -0.03, -0.05, -0.08];

/// One contract's provisions.
pub(super) struct Provisions {
    pub(super) ca: f64,
    pub(super) fe: f64,
}

/// CA and FE for one contract. Withdrawals fall at each year's end.
pub(super) fn ca_and_fe(
    policy: &Policy,
    basis: &Basis,
    current_inflation: f64,
    withdrawal_rate: f64,
) -> Provisions {
    let terms = policy.terms;
    let product = &terms.product;
    let guarantee = policy.death.map_or(0.0, |rider| rider.amount());
    let moneyness = if guarantee > 0.0 { guarantee / policy.account_value } else { 0.0 };
    let lapse_multiplier = (1.0 - 1.25 * (moneyness - 1.1)).clamp(0.5, 1.0);
    let growth = |fund: usize| match (basis.funds[fund].class, basis.funds[fund].rate) {
        (Some(FundClass::FixedAccount), Some(rate)) => 1.0 + rate,
        (class, _) => 1.0 + class.map_or(0.0, |class| NET_RETURNS[class as usize]),
    };
    let mut funds: Vec<_> =
        policy.holdings.iter().map(|held| (held.weight * policy.account_value, growth(held.fund))).collect();

    let first_year = policy.duration / 12;
    let excess_inflation = (current_inflation - ULTIMATE_INFLATION).max(0.0);
    let mut expense = terms.expenses.unwrap_or_default().per_contract;
    let mut charge = policy.account_value - policy.cash_value();
    let mut premium = policy.premium;
    let mut pv_persisting = 1.0;
    let mut ca = 0.0;
    let mut fe = 0.0;
    for year in 0..policy.months_to_maturity.div_ceil(12).min(30) {
        let mut grown = 0.0;
        for (value, growth) in &mut funds {
            grown += *value * *growth;
            *value *= *growth * (1.0 - withdrawal_rate);
        }
        premium = match product.withdrawal_adjustment {
            WithdrawalAdjustment::ProRata => premium * (1.0 - withdrawal_rate),
            WithdrawalAdjustment::DollarForDollar => (premium - withdrawal_rate * grown).max(0.0),
        };
        let next_charge =
            product.surrender_charge.amount(first_year + year + 1, grown * (1.0 - withdrawal_rate), premium);
        let pv_next =
            pv_persisting * DISCOUNT * (1.0 - lapse_multiplier * terms.lapse_rate(first_year + year));

        ca += pv_next * (charge - next_charge) + pv_persisting * BORROWING_COST * charge;
        fe += pv_persisting * (expense - product.annual_fee);
        expense *= 1.0 + ULTIMATE_INFLATION + excess_inflation * f64::from(6u32.saturating_sub(year)) / 6.0;
        charge = next_charge;
        pv_persisting = pv_next;
    }
    Provisions { ca, fe }
}
