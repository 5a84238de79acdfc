//! Appendix B: the variable annuity with a GLWB.

use serde_json::{Map, Value, json};

use super::markets::INDICES;
use super::runner::DATE;

pub(super) const PREMIUM: f64 = 50_000.0;

/// Each issue age, with its years to the first withdrawal and its share of sales.
pub(super) const CELLS: [(u32, u32, f64); 9] = [
    (55, 5, 0.05),
    (55, 10, 0.2),
    (65, 0, 0.05),
    (65, 5, 0.05),
    (65, 10, 0.3),
    (75, 0, 0.1),
    (75, 5, 0.1),
    (75, 10, 0.1),
    (85, 0, 0.05),
];

/// Each asset allocation, with its weights on `INDICES`.
pub(super) const MIXES: [(&str, [f64; 6]); 3] = [
    ("aggressive", [0.25, 0.2, 0.1, 0.1, 0.2, 0.15]),
    ("moderate aggressive", [0.25, 0.2, 0.05, 0.2, 0.15, 0.15]),
    ("moderate", [0.22, 0.15, 0.03, 0.3, 0.1, 0.2]),
];

/// The product, its funds and its assumptions. It lacks a method, contracts and scenarios.
pub(super) fn job() -> Value {
    let fund = |weights: [f64; 6]| {
        let index: Map<_, _> =
            INDICES.iter().zip(weights).map(|(&name, w)| (name.into(), json!(w))).collect();
        json!({"index": index, "fee": 0.01})
    };
    let funds: Map<_, _> = MIXES.into_iter().map(|(name, weights)| (name.into(), fund(weights))).collect();
    json!({
        "products": {"GLWB": {
            "me_charge": 0.011,
            "maturity_age": 115,
            "surrender_charge": {
                "rates": [0.08, 0.07, 0.06, 0.05, 0.04, 0.03, 0.02], "on": "account_value", "free_fraction": 0.1,
            },
            "commission": {
                "first_year": 0.07,
                "chargeback": [{"within_months": 6, "share": 1}, {"within_months": 12, "share": 0.5}],
            },
            "death_benefit": {"type": "gmdb"},
            "living_benefit": {
                "type": "glwb", "rollup_rate": 0.05, "rollup_years": 10, "ratchet": true, "charge": 0.0065,
                "payout_rates": [
                    {"from_age": 60, "rate": 0.05},
                    {"from_age": 70, "rate": 0.06},
                    {"from_age": 80, "rate": 0.07},
                ],
            },
        }},
        "funds": funds,
        "assumptions": {
            "settle_exhausted": true,
            "revenue_sharing": 0.004,
            "expenses": {
                "per_contract": 75, "inflation": 0.03, "acquisition": {"per_contract": 125, "premium_rate": 0.015},
            },
            "mortality": {"table": "annuity_2000_basic", "multiplier": 0.8},
            "lapse": {
                "rates": [0.015, 0.025, 0.03, 0.03, 0.04, 0.05, 0.08, 0.4, 0.1],
                "dynamic": {"slope": 0.75, "threshold": 1.1, "floor": 0.1},
            },
        },
    })
}

pub(super) fn contract(sex: &str, age: u32, deferral: u32, mix: &str) -> Value {
    json!({
        "id": format!("{mix}, {sex} {age}+{deferral}"), "product": "GLWB", "sex": sex, "issue_age": age,
        "issue_date": DATE, "premium": PREMIUM, "withdrawal_age": age + deferral, "funds": {mix: PREMIUM},
    })
}
