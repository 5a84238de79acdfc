//! The one asset class that stands for a whole account.

use crate::contract::{Basis, FundClass, Policy};

/// The prescribed volatilities and correlations of VM-21's Alternative Methodology, by class.
const VOLATILITIES: [f64; 8] = [0.01, 0.015, 0.05, 0.1, 0.155, 0.175, 0.215, 0.26];
const CORRELATIONS: [[f64; 8]; 8] = [
    [1.0, 0.5, 0.15, 0.0, 0.0, 0.0, 0.0, 0.0],
    [0.5, 1.0, 0.2, 0.0, 0.0, 0.0, 0.0, 0.0],
    [0.15, 0.2, 1.0, 0.3, 0.1, 0.1, 0.1, 0.05],
    [0.0, 0.0, 0.3, 1.0, 0.95, 0.6, 0.75, 0.6],
    [0.0, 0.0, 0.1, 0.95, 1.0, 0.6, 0.8, 0.7],
    [0.0, 0.0, 0.1, 0.6, 0.6, 1.0, 0.5, 0.6],
    [0.0, 0.0, 0.1, 0.75, 0.8, 0.5, 1.0, 0.7],
    [0.0, 0.0, 0.05, 0.6, 0.7, 0.6, 0.7, 1.0],
];

/// A share that is exactly on a threshold must not cross it by rounding.
const ROUNDING: f64 = 1e-12;

/// What stands for a whole account.
#[derive(Clone, Copy)]
pub(super) struct AccountClass {
    pub(super) class: FundClass,
    pub(super) volatility: f64,
}

/// `None` if a fund has no class.
pub(super) fn of(policy: &Policy, basis: &Basis) -> Option<AccountClass> {
    let mut weights = [0.0; 8];
    for holding in &policy.holdings {
        weights[basis.funds[holding.fund].class? as usize] += holding.weight;
    }
    Some(classify(weights))
}

fn classify(weights: [f64; 8]) -> AccountClass {
    let risks: [f64; 8] = std::array::from_fn(|class| weights[class] * VOLATILITIES[class]);
    let covariance = |(risk, row): (&f64, &[f64; 8])| {
        risk * risks.iter().zip(row).map(|(other, link)| other * link).sum::<f64>()
    };
    let volatility = risks.iter().zip(&CORRELATIONS).map(covariance).sum::<f64>().sqrt();

    let [fixed_account, money_market, fixed_income, balanced, _, international, _, aggressive] = weights;
    let fixed_share = fixed_account + money_market + fixed_income + 0.4 * balanced;
    let over = |value: f64, threshold: f64| value > threshold + ROUNDING;
    let mut held = FundClass::ALL.iter().zip(weights).filter(|(_, weight)| *weight > 0.0);
    let class = match (held.next(), held.next()) {
        (Some(((only, _), _)), None) => *only,
        _ if weights[2..].iter().all(|weight| *weight == 0.0) => FundClass::MoneyMarket,
        _ if over(fixed_share, 0.75) => FundClass::FixedIncome,
        _ if over(fixed_share, 0.25)
            && over((1.0 - fixed_share) / 3.0, aggressive)
            && !over(volatility, 0.13) =>
        {
            FundClass::Balanced
        }
        _ if over(international, 0.5) && !over(volatility, 0.19) => FundClass::InternationalEquity,
        _ if !over(volatility, 0.18) => FundClass::DiversifiedEquity,
        _ if !over(volatility, 0.25) => FundClass::IntermediateEquity,
        _ => FundClass::AggressiveEquity,
    };
    AccountClass { class, volatility }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_rule_that_fits_decides() {
        for (weights, class) in [
            ([0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0], FundClass::Balanced),
            ([0.9, 0.1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], FundClass::MoneyMarket),
            ([0.9, 0.0, 0.0, 0.0, 0.1, 0.0, 0.0, 0.0], FundClass::FixedIncome),
            ([0.1, 0.2, 0.45, 0.0, 0.25, 0.0, 0.0, 0.0], FundClass::Balanced),
            ([0.0, 0.0, 0.7, 0.0, 0.2, 0.0, 0.0, 0.1], FundClass::DiversifiedEquity),
            ([0.0, 0.0, 0.0, 0.0, 0.4, 0.6, 0.0, 0.0], FundClass::InternationalEquity),
            ([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.5, 0.5], FundClass::IntermediateEquity),
            ([0.01, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.99], FundClass::AggressiveEquity),
        ] {
            assert_eq!(classify(weights).class, class, "{weights:?}");
        }
    }
}
