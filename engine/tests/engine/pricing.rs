//! Profits along outer paths, and the charges that pay for a rider.

use serde_json::{Value, json};

use crate::greeks::block;
use crate::markets::put;
use crate::{assert_near, assert_within, projection, universal_life, value, warns, with};

/// `job` on its own scenarios as the outer paths, with the cash value as its reserve.
fn on_cash_value(mut job: Value, options: Value) -> Value {
    let base =
        json!({"outer": job["scenarios"].take(), "reserve": "cash_value", "hurdle_rate": 0.1, "tax_rate": 0});
    value(with(job, json!({"method": "pricing", "scenarios": null, "options": with(base, options)})))
}

#[test]
fn an_annuitys_statement_is_as_worked_by_hand() {
    // 100,000 pays a fee of 6,000 a year for two years, in a still market. The charge on surrender falls from 5% to 2%.
    let job = projection::job(json!({
        "products": {"P": {"maturity_age": 67, "annual_fee": 6000, "surrender_charge": {"rates": [0.05, 0.02]}, "commission": {"first_year": 0.07}}},
        "assumptions": {"expenses": {"per_contract": 100, "inflation": 0.5, "premium_rate": 0.005, "acquisition": {"per_contract": 400, "premium_rate": 0.01}}}
    }));
    let result = on_cash_value(
        job,
        json!({"tax_rate": 0.3, "dac_tax_rate": 0.02, "required_capital": {"reserve": 0.01, "premium": 0.001}}),
    );
    let pre_tax = [6000.0 - 7000.0 - 1400.0 - 600.0 + 2000.0, 6000.0 - 150.0 - 2000.0];
    let (dac_tax, capital) = ([-0.3 * 2000.0 * 0.95, 0.3 * 2000.0 * 0.1], 0.01 * 92000.0 + 100.0);
    let paid_out = [0.7 * pre_tax[0] + dac_tax[0] - capital, 0.7 * pre_tax[1] + dac_tax[1] + capital];
    for (at, year) in result["exhibits"]["profit_by_year"].as_array().unwrap().iter().enumerate() {
        assert_near(&year["reserve_margin"], [2000.0, -2000.0][at]);
        assert_near(&year["pre_tax_profit"], pre_tax[at]);
        assert_near(&year["dac_tax"], dac_tax[at]);
        assert_near(&year["distributable_profit"], paid_out[at]);
    }
    // The account's mean at the months' ends; at the very last it has been paid out.
    let (present, assets) =
        (paid_out[0] / 1.1 + paid_out[1] / 1.21, 96750.0 / 1.1 + 91000.0 * 11.0 / 12.0 / 1.21);
    assert_near(&result["summary"]["profit_margin"], (pre_tax[0] + pre_tax[1]) / 1e5);
    assert_near(&result["summary"]["return_on_assets"], present / assets);
    assert_near(&result["summary"]["irr"], -paid_out[1] / paid_out[0] - 1.0);
}

#[test]
fn an_annuity_sold_yesterday_has_no_sale_left_and_no_margin() {
    let mut job = projection::job(json!({"products": {"P": {"commission": {"first_year": 0.07}}}}));
    let sold =
        with(job["contract"].clone(), json!({"id": "old", "issue_date": "2026-12-30", "premium": 9e4}));
    job["contracts"] = json!([job["contract"], sold]);
    let summary = &on_cash_value(with(job, json!({"contract": null})), json!({}))["summary"];
    assert_near(&summary["pv_profit"], -7000.0);
    assert!(summary["profit_margin"].is_null());
}

#[test]
fn early_lapses_return_commission() {
    let chargeback = json!([{"within_months": 6, "share": 1}, {"within_months": 12, "share": 0.5}]);
    let job = projection::job(
        json!({"products": {"P": {"commission": {"first_year": 0.07, "chargeback": chargeback}}},
        "assumptions": {"lapse": {"rates": [0.19]}}}),
    );
    let result = on_cash_value(job, json!({}));
    assert_near(&result["summary"]["pv_profit"], 7000.0 * (-1.0 + 0.1 + 0.5 * 0.09));
    assert!(warns(&result, "in_force_at_end") && result["summary"]["irr"].is_null());
}

#[test]
fn universal_lifes_profit_is_its_premiums_less_its_outgo() {
    // The account earns what the path discounts at, so however the margins split it, that is their present value.
    let job = universal_life::policy(json!({
        "products": {"UL": {"commission": {"first_year": 1.25, "renewal": 0.04, "target_per_thousand": 5},
            "universal_life": {"premium_load": 0.1, "crediting_spread": 0.02, "surrender_charges": [3, 1],
                "cost_of_insurance": {"multiplier": 1, "table": "cso_2001_nonsmoker"}}}},
        "contract": {"annual_premium": 9000}, "scenarios": {"forward_rates": libm::log(1.05)},
        "assumptions": {"mortality": {"table": "none"}, "portfolio": {"earned_rate": 0.05}, "expenses": {"acquisition": {"per_thousand": 0.7}}}
    }));
    let growth = libm::pow(1.03, 1.0 / 12.0);
    // The 2001 CSO's select rates for a man of 60.
    let year = |account: f64, cost: f64| {
        (0..12).fold(account + 8100.0, |own, _| (own - 100.0 - cost / 12.0 * (1e5 - own)) * growth)
    };
    let at_maturity = year(year(0.0, 0.00278), 0.00375);
    let outgo = 1.25 * 500.0 + 0.04 * 8500.0 + 70.0 + 0.04 * 9000.0 / 1.05 + at_maturity / 1.05 / 1.05;
    let summary = &on_cash_value(job, json!({}))["summary"];
    assert_near(&summary["pv_premium"], 9000.0 + 9000.0 / 1.05);
    assert_near(&summary["pv_profit"], 9000.0 + 9000.0 / 1.05 - outgo);
}

#[test]
fn the_reserve_moves_profit_between_years_and_leaves_its_present_value() {
    let outer = json!({"generator": "lognormal", "count": 20, "years": 27, "forward_rates": [0.04, 0.05, 0.03],
        "indices": [{"name": "US", "volatility": 0.2, "drift": 0.07}, {"name": "BOND", "volatility": 0.05}]});
    let mut job = block("pricing", json!({"options": {"outer": outer, "hurdle_rate": 0.08}}));
    job["contracts"].as_array_mut().unwrap().remove(1);
    let (nested, plain) =
        (value(job.clone()), value(with(job, json!({"options": {"reserve": "cash_value"}}))));
    // Three contracts' rows come first.
    for (nested, plain) in
        nested["rows"].as_array().unwrap().iter().zip(plain["rows"].as_array().unwrap()).skip(3)
    {
        assert_within(&nested["pv_profit"], plain["pv_profit"].as_f64().unwrap(), 1e-6);
    }
    let first = |result: &Value, name: &str| result["exhibits"]["profit_by_year"][0][name].as_f64().unwrap();
    assert!(first(&nested, "option_value").abs() > 100.0);
    assert_near(
        &json!(first(&plain, "pre_tax_profit") - first(&nested, "pre_tax_profit")),
        first(&nested, "option_value"),
    );
}

#[test]
fn the_inner_values_are_those_of_longitudinal() {
    let outer = json!({"generator": "academy", "count": 1, "years": 12});
    let indices = json!([{"name": "US", "volatility": 0.18}, {"name": "FIXED", "volatility": 0.05}]);
    let job = block(
        "pricing",
        json!({"funds": {"mix": {"index": {"BOND": null, "FIXED": 0.5}}}, "scenarios": {"indices": indices},
        "options": {"outer": outer, "hurdle_rate": 0.08, "key_terms": []}}),
    );
    let (priced, followed) = (value(job.clone()), value(with(job, json!({"method": "longitudinal"}))));
    for (at, year) in priced["exhibits"]["profit_by_year"].as_array().unwrap().iter().enumerate() {
        assert_near(
            &year["option_value"],
            followed["exhibits"]["greeks_by_year"][at + 1]["value"].as_f64().unwrap(),
        );
    }
    assert!(warns(&priced, "markets_differ"));
}

#[test]
fn the_break_even_and_the_imputed_charge_each_make_the_value_zero() {
    let at_charge = |method: &str, charge: f64| {
        let outer = json!({"generator": "academy", "count": 1, "years": 1});
        value(put(
            json!({"method": method, "products": {"P": {"living_benefit": {"charge": charge}}}, "options": {"outer": outer, "hurdle_rate": 0}}),
        ))
    };
    let (result, fair) = (at_charge("pricing", 0.002), at_charge("fair_value", 0.002));
    let prices = &result["exhibits"]["rider_charges"][0];
    // A basis point of charge is worth about 0.8.
    assert_within(
        &at_charge("fair_value", prices["break_even_charge"].as_f64().unwrap())["summary"]["value"],
        0.0,
        0.01,
    );
    let [claims, charges] =
        ["pv_living_claims", "pv_rider_charges"].map(|name| fair["summary"][name].as_f64().unwrap());
    assert_near(&json!(prices["imputed_charge"].as_f64().unwrap() / 0.002 * charges), claims);
    assert_eq!(result["rows"][0]["break_even_charge"], prices["break_even_charge"]);

    let hopeless = put(json!({"method": "pricing", "contract": {"funds": {"stock": 100}},
        "options": {"outer": {"generator": "academy", "count": 1, "years": 1}, "hurdle_rate": 0}}));
    assert!(warns(&value(hopeless), "no_break_even"));
}

#[test]
fn a_break_even_charge_is_within_five_basis_points_or_is_said_to_be_rough() {
    let (mut rough, mut smooth) = (0, 0);
    for account in [1500, 3000, 6000, 12_000, 25_000, 50_000] {
        for (remaining, charge_on) in [0.8, 0.9, 0.97, 1.0, 1.1].into_iter().flat_map(|share| {
            ["guarantee", "account_value"].map(|charge_on| (share * f64::from(account), charge_on))
        }) {
            let at_charge = |method: &str, charge: f64| {
                let rider = json!({"type": "gmwb", "waiting_years": null, "charge": charge, "charge_on": charge_on,
                    "payout_rates": [{"from_age": 50, "rate": 0.07}]});
                value(put(json!({
                    "method": method, "products": {"P": {"living_benefit": rider}},
                    "contract": {"issue_age": 60, "issue_date": "2016-12-31", "premium": 1e5, "funds": {"stock": account},
                        "withdrawal_age": 60, "living_base": 1e5, "living_remaining": remaining},
                    "scenarios": {"count": 128, "forward_rates": 0.03},
                    "options": {"outer": {"generator": "academy", "count": 1, "years": 1}, "hurdle_rate": 0, "reserve": "cash_value"}
                })))
            };
            let result = at_charge("pricing", 0.01);
            let Some(found) = result["rows"][0]["break_even_charge"].as_f64() else { continue };
            if warns(&result, "rough_break_even") {
                rough += 1;
                continue;
            }
            let value_at =
                |charge: f64| at_charge("fair_value", charge.max(0.0))["summary"]["value"].as_f64().unwrap();
            assert!(
                value_at(found - 0.0005) >= 0.0 && value_at(found + 0.0005) <= 0.0,
                "{account} {remaining} {charge_on}: {found}"
            );
            smooth += 1;
        }
    }
    assert!(rough > 0 && smooth > rough, "{rough} {smooth}");
}
