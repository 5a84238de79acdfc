//! Risk-neutral scenarios against closed forms.

use serde_json::{Value, json};

use crate::{assert_near, assert_within, refusal, value, warns, with};

/// The swap curve of 30 September 2007, from Hill, Visser and Trachtman.
const SWAPS: [f64; 10] =
    [0.05412, 0.05359, 0.05399, 0.05443, 0.05488, 0.05531, 0.05571, 0.05606, 0.05638, 0.05666];

/// A free ten-year GMAB of 1,000, with no deaths or lapses.
pub(crate) fn put(changes: Value) -> Value {
    let base = json!({
        "method": "fair_value", "valuation_date": "2026-12-31",
        "products": {"P": {"living_benefit": {"type": "gmab", "waiting_years": 10}}}, "funds": {"stock": {"index": "US"}},
        "contract": {"id": "A", "product": "P", "sex": "male", "issue_age": 85, "issue_date": "2026-12-31",
            "premium": 1000, "funds": {"stock": 1000}},
        "assumptions": {"mortality": {"table": "none"}, "lapse": {"rates": [0]}, "expenses": {}},
        "scenarios": {"generator": "lognormal", "count": 2000, "years": 10, "seed": 1, "forward_rates": 0.05,
            "indices": [{"name": "US", "volatility": 0.17}]}
    });
    with(base, changes)
}

fn hull_white(changes: Value) -> Value {
    let scenarios = json!({"generator": "hull_white", "forward_rates": null, "swap_rates": SWAPS, "mean_reversion": 0.05,
        "volatility": 0.015, "indices": [{"name": "US", "volatility": 0.17, "rate_correlation": 0.4}]});
    with(put(json!({"scenarios": scenarios})), json!({"scenarios": changes}))
}

fn test<'a>(result: &'a Value, name: &str, years: u32) -> &'a Value {
    let rows = result["exhibits"]["market_tests"].as_array().unwrap();
    rows.iter().find(|row| row["test"] == name && row["years"] == years).unwrap()
}

#[test]
fn the_closed_form_gives_table_iv_1() {
    for (issued, published) in [("2026-12-31", [4.01, 2.52, 6.39]), ("2021-12-31", [4.16, 2.12, 7.82])] {
        let contracts = [1000, 1200, 800].map(|account| {
            json!({"id": account.to_string(), "product": "P", "sex": "male", "issue_age": 60, "issue_date": issued,
                "premium": 1000, "count": 0.5, "funds": {"stock": account}})
        });
        // The paper takes 2.7% off once a year.
        let fee = 12.0 * (1.0 - libm::pow(0.973, 1.0 / 12.0));
        let result =
            value(put(json!({"contract": null, "contracts": contracts, "funds": {"stock": {"fee": fee}}})));
        for (row, published) in result["rows"].as_array().unwrap().iter().zip(published) {
            assert_within(&row["closed_form_living_claims"], 10.0 * published, 0.05);
        }
    }
}

#[test]
fn the_closed_form_allows_for_decrements_charges_and_a_roll_up_but_not_for_a_ratchet() {
    let job = put(json!({
        "products": {"P": {"me_charge": 0.01, "living_benefit": {"rollup_rate": 0.03, "charge": 0.005}}},
        "contract": {"issue_date": "2024-05-31", "issue_age": 70}, "scenarios": {"count": 40000, "antithetic": true},
        "assumptions": {"mortality": {"table": "annuity_2000"}, "lapse": {"rates": [0.02, 0.05]}, "withdrawal_rate": 0.03}
    }));
    let summary = &value(job.clone())["summary"];
    assert_within(&summary["pv_living_claims"], summary["closed_form_living_claims"].as_f64().unwrap(), 0.6);

    let ratchet = json!({"products": {"P": {"living_benefit": {"ratchet": true}}}, "contract": {"living_ratchet": 1000}});
    let result = value(with(job, ratchet));
    assert!(
        result["rows"][0]["closed_form_living_claims"].is_null()
            && result["summary"]["closed_form_living_claims"].is_null()
    );
}

#[test]
fn hull_white_reprices_bonds_puts_and_swaptions() {
    let result = value(hull_white(json!({"count": 100000, "years": 12, "antithetic": true})));
    let rows = result["exhibits"]["market_tests"].as_array().unwrap();
    assert!(rows.len() == 15 && rows.iter().all(|row| row["passes"] == true), "{rows:#?}");
    // Bootstrapped by hand. The paper has 0.56992, from quotes that it prints rounded.
    assert_within(&test(&result, "bond", 10)["closed_form"], 0.569903, 1e-6);

    // The continuous model's variance of the log forward price, from any textbook. Monthly steps differ a little.
    let (a, sigma, years) = (0.05, 0.015, 10.0);
    let loading = |speed: f64| (1.0 - libm::exp(-speed * years)) / speed;
    let of_rates = sigma * sigma / (a * a) * (years - 2.0 * loading(a) + loading(2.0 * a));
    let variance = 0.17 * 0.17 * years + of_rates + 2.0 * 0.4 * 0.17 * sigma / a * (years - loading(a));
    let level = put(json!({"scenarios": {"forward_rates": null, "swap_rates": SWAPS,
        "indices": [{"name": "US", "volatility": f64::sqrt(variance / years)}]}}));
    let expected = value(level)["summary"]["closed_form_living_claims"].as_f64().unwrap();
    assert_within(&result["summary"]["closed_form_living_claims"], expected, 0.005 * expected);
    assert_within(&result["summary"]["pv_living_claims"], expected, 0.015 * expected);
}

#[test]
fn a_volatility_fitted_to_a_swaption_gives_its_quote_back() {
    let quote = json!({"expiry_years": 1, "tenor_years": 7, "volatility": 0.186});
    let result = value(hull_white(json!({"count": 100000, "volatility": null, "swaption": quote})));
    assert_within(&test(&result, "swaption", 1)["black_volatility"], 0.186, 0.003);
}

#[test]
fn implied_volatilities_are_repriced_with_or_without_moving_rates() {
    let quotes = [0.16, 0.17, 0.18, 0.19, 0.2];
    let level = value(put(
        json!({"scenarios": {"forward_rates": null, "swap_rates": SWAPS, "indices": [{"name": "US", "volatility": 0.2}]}}),
    ));
    let index = json!({"name": "US", "implied_volatility": {"quotes": quotes, "long_term": 0.1}});
    let fixed = put(json!({"scenarios": {"forward_rates": null, "swap_rates": SWAPS, "indices": [index]}}));
    for job in [fixed, hull_white(json!({"indices": [with(index, json!({"rate_correlation": -0.3}))]}))] {
        assert_near(
            &test(&value(job), "put", 5)["closed_form"],
            test(&level, "put", 5)["closed_form"].as_f64().unwrap(),
        );
    }
    let falling =
        json!({"scenarios": {"indices": [{"name": "US", "implied_volatility": {"quotes": [0.3, 0.2]}}]}});
    assert!(
        refusal(put(falling)).starts_with("/scenarios/indices/0/implied_volatility/quotes/1: is too low")
    );
}

#[test]
fn the_forward_volatility_grades_to_its_long_term_level() {
    // Forward volatilities of 0.3 and 0.2 make a two-year quote of the root of (0.09 + 0.04) / 2.
    let closed_form = |index: Value| {
        value(put(json!({"scenarios": {"indices": [index]}})))["summary"]["closed_form_living_claims"].take()
    };
    let graded = json!({"name": "US", "implied_volatility": {"quotes": [0.3, f64::sqrt(0.065)], "long_term": 0.1, "grading_years": 2}});
    assert_near(
        &closed_form(graded),
        closed_form(json!({"name": "US", "volatility": [0.3, 0.2, 0.15, 0.1]})).as_f64().unwrap(),
    );
}

#[test]
fn the_antithetic_error_is_the_spread_from_seed_to_seed() {
    let run = |seed: u32, antithetic: bool| {
        let changes = json!({"contract": {"funds": {"stock": 400}}, "scenarios": {"count": 200, "seed": seed, "antithetic": antithetic}});
        let summary = value(put(changes))["summary"].take();
        let [simulated, exact, error] = ["value", "closed_form_living_claims", "standard_error"]
            .map(|name| summary[name].as_f64().unwrap());
        ((simulated - exact) * (simulated - exact), error * error)
    };
    let mean = |antithetic| {
        (0..200).map(|seed| run(seed, antithetic)).fold((0.0, 0.0), |sum, one| (sum.0 + one.0, sum.1 + one.1))
    };
    let ((missed, claimed), (_, plain)) = (mean(true), mean(false));
    // The mean of 200 squares is itself within 10% or so.
    assert!((0.7..1.3).contains(&(missed / claimed)) && claimed < plain / 3.0, "{missed} {claimed} {plain}");
    assert!(
        refusal(put(json!({"scenarios": {"count": 7, "antithetic": true}})))
            .starts_with("/scenarios/count: must be even")
    );
    assert!(warns(
        &value(put(json!({"method": "cte", "scenarios": {"antithetic": true}}))),
        "antithetic_tail"
    ));
}

#[test]
fn a_set_too_small_for_its_volatility_says_so() {
    let result =
        value(put(json!({"scenarios": {"count": 50, "indices": [{"name": "US", "volatility": 1.5}]}})));
    assert!(warns(&result, "market_test_missed") && test(&result, "martingale", 10)["passes"] == false);
}

#[test]
fn a_sound_set_seldom_fails_by_chance() {
    let fails = |seed: &u32| {
        warns(
            &value(hull_white(json!({"count": 300, "years": 40, "seed": seed, "volatility": 0.008}))),
            "market_test_missed",
        )
    };
    assert!((0..40).filter(fails).count() <= 2);
}
