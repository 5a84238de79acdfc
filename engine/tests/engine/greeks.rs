//! The Greeks, now and along a path.

use serde_json::{Value, json};

use crate::markets::put;
use crate::{assert_near, assert_within, refusal, value, with};

/// A GLWB, a GMIB and a GMDB on three funds, and a universal life policy, on Hull-White rates.
pub(crate) fn block(method: &str, changes: Value) -> Value {
    let bands = json!([{"from_age": 55, "rate": 0.06}]);
    let contract = |id: &str, product: &str, funds: Value| json!({"id": id, "product": product, "sex": "female", "issue_age": 68, "issue_date": "2026-12-31", "premium": 1e5, "funds": funds});
    let mut life = contract("U", "UL", json!({"fixed_account": 0}));
    life["face_amount"] = json!(2e5);
    let base = json!({
        "method": method, "valuation_date": "2026-12-31",
        "products": {
            "GLWB": {"me_charge": 0.012, "living_benefit": {"type": "glwb", "rollup_rate": 0.05, "ratchet": true, "charge": 0.008, "payout_rates": bands}},
            "GMIB": {"living_benefit": {"type": "gmib", "waiting_years": 7, "rollup_rate": 0.05, "charge": 0.005, "payout_rates": bands}},
            "GMDB": {"death_benefit": {"type": "gmdb", "rollup_rate": 0.03, "charge": 0.002}},
            "UL": {"maturity_age": 95, "universal_life": {"cost_of_insurance": {"table": "cso_2001_nonsmoker"}, "crediting_spread": 0.01,
                "secondary_guarantee": {"type": "specified_premium", "per_thousand": 22}}}},
        "funds": {"stock": {"index": "US", "fee": 0.01}, "mix": {"index": {"US": 0.5, "BOND": 0.5}}, "fixed_account": {"rate": 0.03}},
        "contracts": [contract("W", "GLWB", json!({"mix": 1e5})), life, contract("I", "GMIB", json!({"stock": 7e4, "fixed_account": 3e4})),
            contract("D", "GMDB", json!({"stock": 4e4, "mix": 6e4}))],
        "assumptions": {"mortality": {"table": "annuity_2000"}, "withdrawal_age": 72, "excess_withdrawal_rate": 0.01, "expenses": {},
            "lapse": {"rates": [0.04], "dynamic": {"slope": 0.75, "threshold": 1.1, "floor": 0.1}},
            "annuitization": {"base": 0.1, "slope": 0.5}, "portfolio": {"earned_rate": 0.05, "turnover": 0.2}},
        "scenarios": market(0.04, 0.18)
    });
    with(base, changes)
}

pub(crate) fn market(rate: f64, volatility: f64) -> Value {
    json!({"generator": "hull_white", "count": 100, "years": 27, "seed": 3, "forward_rates": rate, "mean_reversion": 0.1, "volatility": 0.008,
        "indices": [{"name": "US", "volatility": volatility, "rate_correlation": 0.2}, {"name": "BOND", "volatility": volatility - 0.13}]})
}

fn figure(result: &Value, name: &str) -> f64 {
    result["summary"][name].as_f64().unwrap()
}

fn black_scholes_put(spot: f64, strike: f64, rate: f64, volatility: f64, years: f64) -> f64 {
    let normal = |x: f64| libm::erfc(-x / 2f64.sqrt()) / 2.0;
    let deviation = volatility * years.sqrt();
    let distance = (libm::log(spot / strike) + rate * years) / deviation + deviation / 2.0;
    strike * libm::exp(-rate * years) * normal(deviation - distance) - spot * normal(-distance)
}

#[test]
fn thetas_error_is_small_beside_it_however_long_the_scenarios_run() {
    let put_for = |months: f64| black_scholes_put(1e5, 1e5, 0.04, 0.2, months / 12.0);
    let expected = 12.0 * (put_for(59.0) - put_for(60.0));
    for years in [5, 30] {
        let result = value(put(json!({
            "method": "greeks", "products": {"P": {"living_benefit": {"waiting_years": 5}}},
            "contract": {"premium": 1e5, "funds": {"stock": 1e5}},
            "scenarios": {"count": 20000, "years": years, "forward_rates": 0.04, "indices": [{"name": "US", "volatility": 0.2}]}
        })));
        let rows = result["exhibits"]["greeks"].as_array().unwrap();
        let error =
            rows.iter().find(|row| row["greek"] == "theta").unwrap()["standard_error"].as_f64().unwrap();
        assert!(error < expected.abs() / 5.0, "{error}");
        assert_within(&result["summary"]["theta"], expected, 3.0 * error);
    }
}

#[test]
fn a_plain_gmab_has_quantlibs_greeks() {
    // A put with spot 45, strike 50, rate 2%, yield 1% and volatility 3%. Its vega is too curved for a bump of 0.01.
    let result = value(put(json!({
        "method": "greeks", "contract": {"premium": 50, "funds": {"stock": 45}},
        "funds": {"stock": {"fee": -12.0 * libm::expm1(-0.01 / 12.0)}}, "options": {"volatility_bump": 0.001},
        "scenarios": {"count": 200000, "antithetic": true, "forward_rates": 0.02, "indices": [{"name": "US", "volatility": 0.03}]}
    })));
    let (delta, gamma) = (-0.455693 * 45.0, 0.084553 * 45.0 * 45.0);
    // In theta's month the index is level, and so the fund falls by its fee.
    let put_at =
        |spot: f64, years: f64| black_scholes_put(spot * libm::exp(-0.01 * years), 50.0, 0.02, 0.03, years);
    assert!((put_at(45.0, 10.0) - 1.656494).abs() < 1e-6);
    let theta = 12.0 * (put_at(45.0 * libm::exp(-0.01 / 12.0), 119.0 / 12.0) - put_at(45.0, 10.0));
    for (name, expected) in [
        ("value", 1.656494),
        ("delta", delta / 100.0),
        ("gamma", gamma / 1e4),
        ("vega", 0.513659),
        ("rho", -0.221627),
        ("theta", theta),
    ] {
        let rows = result["exhibits"]["greeks"].as_array().unwrap();
        let error = rows.iter().find(|row| row["greek"] == name).unwrap()["standard_error"].as_f64().unwrap();
        assert!(error < 0.02 * f64::abs(expected), "{name} has an error of {error}");
        assert_within(&result["summary"][name], expected, 3.0 * error);
    }
    // The put reads only the ten-year rate.
    let parts = &result["rows"][0]["parts"];
    assert_near(&parts["rho:10"], figure(&result, "rho"));
    assert_near(&parts["rho:1"], 0.0);
    assert_near(&parts["delta:US"], figure(&result, "delta"));
    assert_within(&parts["duration:10"], -221.627 / 1.656494, 1.0);
}

#[test]
fn each_greek_is_the_difference_of_separate_valuations() {
    let greeks = value(block("greeks", json!({})));
    let fair = |job: Value| figure(&value(with(job, json!({"method": "fair_value"}))), "value");
    let on_market = |rate, volatility| fair(block("", json!({"scenarios": market(rate, volatility)})));
    let shocked = |stock: f64, mix: f64| {
        let mut job = block("", json!({}));
        for (name, fund) in job["contracts"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .flat_map(|own| own["funds"].as_object_mut().unwrap())
        {
            *fund = json!(
                fund.as_f64().unwrap()
                    * if name == "stock" {
                        stock
                    } else if name == "mix" {
                        mix
                    } else {
                        1.0
                    }
            );
        }
        fair(job)
    };
    let (base, rates, equity) = (
        on_market(0.04, 0.18),
        [0.041, 0.039].map(|rate| on_market(rate, 0.18)),
        [1.01, 0.99].map(|by| shocked(by, by)),
    );
    for (name, expected) in [
        ("value", base),
        ("delta", (equity[0] - equity[1]) / 2.0),
        ("gamma", equity[0] + equity[1] - 2.0 * base),
        ("rho", (rates[0] - rates[1]) / 2.0),
        ("convexity", rates[0] + rates[1] - 2.0 * base),
        ("vega", (on_market(0.04, 0.19) - on_market(0.04, 0.17)) / 2.0),
        ("interest", base * libm::expm1(0.04)),
    ] {
        assert_within(&greeks["summary"][name], expected, 1e-6);
    }
    let sum = |part: &str| {
        greeks["rows"].as_array().unwrap().iter().map(|row| row["parts"][part].as_f64().unwrap()).sum::<f64>()
    };
    assert_within(&json!(sum("delta:US")), (shocked(1.01, 1.005) - shocked(0.99, 0.995)) / 2.0, 1e-6);
    assert_within(&json!(sum("delta:BOND")), (shocked(1.0, 1.005) - shocked(1.0, 0.995)) / 2.0, 1e-6);
    let rho = figure(&greeks, "rho");
    assert_within(&json!(sum("rho:1") + sum("rho:10") + sum("rho:30")), rho, 0.01 * rho.abs());
}

#[test]
fn along_a_path_the_put_has_its_closed_form_at_each_year() {
    // The index loses 5% a year, and the rates rise by a point after the second.
    let rates: Vec<f64> =
        (0..=48).map(|month| 2.0 * libm::expm1(if month < 24 { 0.025 } else { 0.03 })).collect();
    let outer = json!({"generator": "given", "returns": {"US": [vec![1.0; 48], vec![libm::pow(0.95, 1.0 / 12.0); 48]]},
        "rates": {"UST_1y": [rates, rates], "UST_10y": [rates, rates]}});
    let lapse = json!({"lapse": {"rates": [0.1]}});
    let result = value(put(
        json!({"method": "longitudinal", "scenarios": {"count": 20000}, "assumptions": lapse, "options": {"outer": outer, "scenario": 2}}),
    ));
    let years = result["exhibits"]["greeks_by_year"].as_array().unwrap();
    assert_eq!(years.len(), 5);
    for (year, row) in (0..).zip(years) {
        let (account, count) = (1000.0 * libm::pow(0.95, f64::from(year)), libm::pow(0.9, f64::from(year)));
        let then = value(put(json!({
            "method": "greeks", "assumptions": lapse, "scenarios": {"count": 20000, "forward_rates": if year < 2 { 0.05 } else { 0.06 }},
            "contract": {"issue_date": format!("{}-12-31", 2026 - year), "count": count, "funds": {"stock": account}}
        })));
        assert_near(&row["account_value"], count * account);
        for name in ["value", "delta", "gamma", "rho", "convexity", "vega", "theta"] {
            assert_within(&row[name], figure(&then, name), 1e-7);
        }
    }
    // Black and Scholes give 38.9, 48.3, 43.6, 56.9 and 74.7 for each that lasts.
    assert_eq!(
        (&result["summary"]["greatest_at_years"], &result["summary"]["least_at_years"]),
        (&json!(4), &json!(0))
    );
}

#[test]
fn a_path_along_the_forward_rates_leaves_the_rest_of_the_curve() {
    // The account earns the forward rates, so the put is the discounted guarantee less the account.
    let forwards = [0.02, 0.03, 0.03, 0.04, 0.04, 0.045, 0.05];
    let mut job = put(json!({"method": "longitudinal", "contract": {"issue_age": 60},
        "products": {"P": {"living_benefit": {"waiting_years": 30, "rollup_rate": 0.06}}},
        "scenarios": {"count": 1, "years": 30, "forward_rates": forwards, "indices": [{"name": "US", "volatility": 0}]}}));
    job["options"] = json!({"outer": job["scenarios"]});
    let growth = |years: usize| libm::exp((0..years).map(|year| forwards[year.min(6)]).sum());
    let opening = 1000.0 * (libm::pow(1.06, 30.0) / growth(30) - 1.0);
    let result = value(job);
    for year in [0, 1, 5, 10, 29] {
        assert_near(&result["exhibits"]["greeks_by_year"][year]["value"], opening * growth(year));
    }
}

#[test]
fn with_nothing_random_each_years_value_is_the_rest_of_the_flows() {
    // So an aged contract of any kind carries all that its future depends on: no profit or loss follows the first year.
    let still = json!({"generator": "lognormal", "count": 1, "years": 27, "forward_rates": 0.01, "mean_reversion": null, "volatility": null,
        "indices": [{"name": "US", "volatility": 0}, {"name": "BOND", "volatility": 0}]});
    let mut job = block(
        "pricing",
        json!({"scenarios": still, "funds": {"fixed_account": {"rate": libm::expm1(0.01)}},
        "products": {"GLWB": {"me_charge": 0, "living_benefit": {"rollup_years": 2, "payout_rates": [{"from_age": 55, "rate": 0.09}]}}},
        "options": {"hurdle_rate": 0.08}}),
    );
    job["options"]["outer"] = job["scenarios"].clone();
    job["contracts"].as_array_mut().unwrap().remove(1);
    let result = value(job);
    for year in &result["exhibits"]["profit_by_year"].as_array().unwrap()[1..] {
        assert_within(&year["pre_tax_profit"], 0.0, 1e-6);
    }
    assert!(figure(&result, "option_value") > 1e4);
    assert_within(&result["summary"]["pv_profit"], -figure(&result, "option_value"), 1e-6);
}

#[test]
fn a_market_that_cannot_be_moved_is_refused() {
    let academy = json!({"generator": "academy", "count": 10, "years": 10});
    for (changes, fault) in [
        (
            json!({"scenarios": {"indices": [{"name": "US", "volatility": 0.1, "drift": 0.08}]}}),
            "/scenarios: must be `lognormal` or `hull_white`",
        ),
        (json!({"options": {"key_terms": [10, 5]}}), "/options/key_terms: must be in rising order"),
        (json!({"method": "longitudinal"}), "/options/outer: is required by longitudinal"),
        (
            json!({"method": "longitudinal", "options": {"outer": academy, "scenario": 11}}),
            "numbered 1 to 10",
        ),
        (json!({"method": "pricing", "options": {"outer": academy}}), "/options/hurdle_rate: is required"),
        (
            json!({"method": "longitudinal", "options": {"outer": {"generator": "lognormal", "count": 1, "years": 1, "forward_rates": 0}}}),
            "/funds/stock/index: the scenarios at /options/outer do not have it",
        ),
    ] {
        let faults = refusal(with(put(json!({"method": "greeks"})), changes));
        assert!(faults.contains(fault), "{faults}");
    }
}
