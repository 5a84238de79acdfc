//! A plain GMAB is a put on its fund, times the chance that the contract is still there to claim it.

use crate::contract::{ChargeOn, Living, Policy, WithdrawalAdjustment};
use crate::projection::{Market, Tracking};

/// The value of the living claims, where nothing but one lognormal index's level at the end decides them.
pub(super) fn living_claims(policy: &Policy, market: &Market) -> Option<f64> {
    let terms = policy.terms;
    let model = market.scenarios.risk_neutral()?;
    let (Some(Living::Gmab { guarantee, waiting_years }), [holding]) = (policy.living, &policy.holdings[..])
    else {
        return None;
    };
    let Ok(Tracking::Variable { weights, fee }) = &market.funds[holding.fund] else { return None };
    let [(index, weight)] = weights[..] else { return None };
    let riders = || policy.death.iter().chain([&guarantee]);
    let months = waiting_years * 12 - policy.duration;
    let is_plain = policy.account_value > 0.0
        && months as usize <= market.scenarios.years * 12
        && !guarantee.has_ratchet
        && terms.product.annual_fee == 0.0
        && terms.dynamic_lapse.is_none()
        && riders().all(|rider| rider.charge == 0.0 || rider.charge_on == ChargeOn::AccountValue)
        && (terms.withdrawal_rate == 0.0
            || terms.product.withdrawal_adjustment == WithdrawalAdjustment::ProRata);
    if !is_plain {
        return None;
    }
    let charges = policy.me_charge + riders().map(|rider| rider.charge).sum::<f64>();
    let kept = libm::pow(weight * (1.0 - fee / 12.0) * (1.0 - charges / 12.0), f64::from(months));
    // Withdrawals pro rata shrink the account and the guarantee alike, as a smaller count would.
    let stays = |month: u32| {
        (1.0 - policy.survival().monthly_death_rate(month / 12))
            * (1.0 - terms.monthly_lapse_rate(month / 12))
            * (1.0 - terms.withdrawal_rate / 12.0)
    };
    let persistency: f64 = (policy.duration..waiting_years * 12).map(stays).product();
    let strike = guarantee.base_after(policy.duration, f64::from(months), policy.premium);
    Some(policy.count * persistency * model.put(index, months as usize, policy.account_value * kept, strike))
}
