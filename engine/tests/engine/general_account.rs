//! VM-21's general account, capital and exhibits. In the tests by hand there is no interest but the spreads, and a
//! fall of 10% costs the GMAB 10,000 after one of the two years.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use crate::projection::gmab;
use crate::{assert_near, assert_within, refusal, value, warns, with};

/// The standard projection costs 600 a year more.
fn vm21(falls: &[f64], changes: Value) -> Value {
    let options = json!({"tax_rate": null, "prescribed": {"expenses": {"per_contract": 600}}});
    with(gmab("vm21", falls, json!({"options": options})), changes)
}

fn level(spread: f64) -> Value {
    json!({"current": spread, "long_term": spread})
}

fn bonds(years: u32, spread: f64) -> Value {
    json!([{"share": 1, "years": years, "spread": level(spread)}])
}

fn invested(assets: Value) -> Value {
    value(vm21(&[0.9], json!({"assets": assets})))
}

fn scenario_rows(result: &Value) -> Vec<&Value> {
    result["rows"].as_array().unwrap().iter().filter(|row| row["scenario"].is_number()).collect()
}

fn requirement(assets: Value) -> Value {
    scenario_rows(&invested(assets))[0]["requirement"].clone()
}

/// Losses of 1,000 to 20,000: the worst six average 17,500, the worst seven 17,000, and the worst two 19,500.
fn twenty_falls() -> Vec<f64> {
    (1..=20).map(|loss| 1.0 - f64::from(loss) / 100.0).collect()
}

#[test]
fn a_bond_earns_its_spread_less_its_defaults_and_expenses() {
    assert_near(&requirement(json!({"reinvestment": bonds(1, 0.05)})), 10_000.0 / 1.05);
    let costly = json!([{"share": 1, "years": 1, "spread": level(0.05), "default_cost": 0.01}]);
    assert_near(&requirement(json!({"reinvestment": costly, "investment_expense": 0.015})), 10_000.0 / 1.025);
}

#[test]
fn a_claim_before_the_bonds_are_repaid_is_borrowed_at_no_less_than_they_earn() {
    // (0.05 X - 10,000) x 1.08 + 1.05 X = 0
    assert_near(
        &requirement(json!({"reinvestment": bonds(2, 0.05), "borrowing_spread": 0.08})),
        10_800.0 / 1.104,
    );
    assert_near(
        &requirement(json!({"reinvestment": bonds(2, 0.05), "borrowing_spread": 0.01})),
        10_000.0 / 1.05,
    );
}

#[test]
fn a_bond_is_bought_on_the_curve_at_its_own_term() {
    let curve = |years: u32| {
        let scenarios = json!({"rates": {"UST_5y": [vec![0.08; 25]]}});
        value(vm21(&[0.9], json!({"scenarios": scenarios, "assets": {"reinvestment": bonds(years, 0.0)}})))
    };
    // The claim is borrowed at the bond's own yield, so it is discounted at that: 4% twice a year, and then 8%.
    assert_near(&curve(3)["summary"]["stochastic_reserve"], 100_000.0 + 10_000.0 / 1.0404);
    assert_near(&curve(9)["summary"]["stochastic_reserve"], 100_000.0 + 10_000.0 / 1.0816);
    assert!(warns(&curve(9), "beyond_the_curve") && !warns(&curve(3), "beyond_the_curve"));
}

#[test]
fn starting_bonds_earn_their_book_yield_and_too_many_are_held_on_borrowed_money() {
    let holding = |book_value: f64| {
        let bond = json!({"book_value": book_value, "book_yield": 0.11, "years": 2, "default_cost": 0.01});
        invested(json!({"bonds": [bond], "reinvestment": bonds(1, 0.0)}))
    };
    assert_near(&holding(5000.0)["summary"]["stochastic_reserve"], 109_000.0);
    assert_near(&holding(20_000.0)["summary"]["stochastic_reserve"], 106_000.0);
    assert!(!warns(&holding(5000.0), "opens_on_borrowed_money"));
    assert!(warns(&holding(20_000.0), "opens_on_borrowed_money"));
}

#[test]
fn the_pimr_comes_off_before_the_floor() {
    for (pimr, expected) in [(-500.0, 10_500.0), (4000.0, 6000.0), (12_000.0, 0.0)] {
        let result = invested(json!({"reinvestment": bonds(1, 0.0), "pimr": pimr}));
        let row = scenario_rows(&result)[0];
        assert_near(&row["requirement"], expected);
        assert_eq!(row["worst_year"], if expected > 0.0 { 2 } else { 0 });
        assert_near(&result["exhibits"]["reserve_parts"][0]["unfloored_cte70"], 110_000.0 - pimr);
    }
}

#[test]
fn the_greater_reserve_sets_the_strategy_and_a_tie_goes_to_the_company() {
    for (guard_rail, strategy, earned) in
        [(0.02, "guard_rail", 1.02), (0.05, "company", 1.05), (0.07, "company", 1.05)]
    {
        let entry = json!({"share": 1, "years": 1, "spread": level(0.05), "guard_rail": {"spread": level(guard_rail)}});
        let result = invested(json!({"reinvestment": [entry]}));
        assert_eq!(result["summary"]["investment_strategy"], strategy);
        assert_near(&result["summary"]["stochastic_reserve"], 100_000.0 + 10_000.0 / earned);
        let prescribed = (10_600.0 + 600.0 / earned) / earned;
        assert_near(&scenario_rows(&result)[0]["prescribed_requirement"], prescribed);
        let both = &result["exhibits"]["investment_strategies"];
        assert_near(&both[0]["stochastic_reserve"], 100_000.0 + 10_000.0 / 1.05);
        assert_near(&both[1]["stochastic_reserve"], 100_000.0 + 10_000.0 / (1.0 + guard_rail));
        assert!(!warns(&result, "no_guard_rail"));
    }
    let unguarded = invested(json!({"reinvestment": bonds(1, 0.05)}));
    assert!(warns(&unguarded, "no_guard_rail") && unguarded["summary"]["investment_strategy"].is_null());
}

#[test]
fn gross_figures_keep_the_hedges_and_the_bridge_passes_through_each_cover() {
    // A one-year put on 100,000 at the money, at 20% and no interest: 2 N(0.1) - 1.
    let price = 7_965.567_455_405_8;
    let terms = json!({"index": "US", "strike": 1, "volatility": 0.2, "years": 1});
    let covered = json!({
        "hedges": {"puts": [with(terms.clone(), json!({"notional": 20000}))],
            "strategy": with(terms, json!({"type": "roll_puts", "ratio": 0.3}))},
        "reinsurance": {"living_share": 0.25}, "options": {"hedge_error": 0.2}, "assets": {"reinvestment": bonds(1, 0.0)}
    });
    let result = value(vm21(&[0.9], covered));
    let held = 0.2 * (price - 10_000.0);
    let traded = 0.8 * 0.3 * (price - 10_000.0);
    let steps = [
        ("cash_value", 100_000.0),
        ("stochastic_excess", 10_000.0),
        ("hedges_held", held),
        ("hedging_strategy", traded),
        ("reinsurance", -2500.0),
        ("standard_projection", 1200.0),
    ];
    let bridge = result["exhibits"]["reserve_bridge"].as_array().unwrap();
    assert_eq!(bridge.len(), steps.len());
    for (row, (step, amount)) in bridge.iter().zip(steps) {
        assert_eq!(row["step"], step);
        assert_near(&row["amount"], amount);
    }
    assert_near(&bridge[5]["running_total"], result["summary"]["aggregate_reserve"].as_f64().unwrap());
    for (at, reinsurance, ceded) in [(0, "net", 2500.0), (1, "gross", 0.0)] {
        let parts = &result["exhibits"]["reserve_parts"][at];
        assert_eq!(parts["reinsurance"], reinsurance);
        assert_near(&parts["adjusted"], 110_000.0 + held - ceded);
        assert_near(&parts["amount_before_buffer"], 1200.0);
        assert_near(&parts["aggregate_reserve"], 111_200.0 + held + traded - ceded);
    }
    assert_near(&result["summary"]["gross_stochastic_reserve"], 110_000.0);
}

#[test]
fn capital_is_a_share_of_the_excess_after_tax_less_a_capped_tax_credit() {
    let summary = |capital: Value| {
        value(vm21(&twenty_falls(), json!({"options": {"capital": capital}})))["summary"].clone()
    };
    // The reserve is 117,500 + 700, and the worst scenario needs 2,500 more than the stochastic reserve.
    let usual = summary(json!({"non_admitted_dta": 1e6}));
    assert_near(&usual["tax_reserve"], 116_891.42);
    assert_near(&usual["c3_capital"], 0.25 * (1975.0 - 0.21 * 1308.58));
    assert_near(&usual["total_asset_requirement"], 118_200.0 + 425.04955);
    assert_near(&summary(json!({"non_admitted_dta": 75}))["c3_capital"], 475.0);

    let own = json!({"non_admitted_dta": 1e6, "level": 0.9, "scalar": 0.5, "tax_rate": 0.3, "tax_reserve": 117_200});
    assert_near(&summary(own.clone())["c3_capital"], 0.5 * (1400.0 - 300.0));
    assert_near(&summary(own.clone())["cte98"], 120_000.0);
    assert_near(&summary(with(own.clone(), json!({"tax_reserve": 200_000})))["c3_capital"], 700.0);
    assert_near(&summary(with(own, json!({"tax_reserve": 100_000})))["c3_capital"], 0.0);
}

#[test]
fn the_phase_in_runs_off_over_thirty_six_months() {
    for (date, left) in
        [("2025-12-31", 36.0), ("2026-02-28", 34.0), ("2026-12-31", 24.0), ("2030-06-30", 0.0)]
    {
        let dated = json!({"valuation_date": date, "contract": {"issue_date": date}, "options": {"phase_in": {"amount": 3600}}});
        let summary = &value(vm21(&[0.9], dated))["summary"];
        assert_near(&summary["aggregate_reserve"], 111_200.0);
        assert_near(&summary["reserve_after_phase_in"], 111_200.0 - 100.0 * left);
    }
    let large = value(vm21(&[0.9], json!({"options": {"phase_in": {"amount": 36000}}})));
    assert!(warns(&large, "phased_below_cash_value"));
}

#[test]
fn a_sensitivity_gives_the_stochastic_reserve_on_the_jobs_assets() {
    let runs = json!({"fall": {"market_shock": -0.5}, "costs": {"assumptions": {"expenses": {"per_contract": 600}}}});
    let result = value(vm21(
        &[0.9],
        json!({"options": {"sensitivities": runs}, "assets": {"reinvestment": bonds(1, 0.05)}}),
    ));
    let rows = &result["exhibits"]["sensitivities"];
    assert_near(&rows[0]["stochastic_reserve"], 50_000.0 + 55_000.0 / 1.05);
    assert_near(&rows[0]["change"], 45_000.0 / 1.05);
    assert_near(&rows[1]["change"], 600.0 / 1.05 + 600.0 / 1.1025);
}

/// With the Manual's own standard projection.
fn decrements(falls: &[f64], changes: Value) -> Vec<Value> {
    let standard =
        json!({"prescribed": null, "standard_projection": {"edition": 2026, "treasury_10y": 0.04}});
    let result = value(with(vm21(falls, json!({"options": standard})), changes));
    result["exhibits"]["decrements"].as_array().unwrap().clone()
}

#[test]
fn decrements_are_of_the_scenario_nearest_the_adjusted_cte() {
    // The worst three lose 30%, 14% and 10%, so the second is nearest their mean.
    let falls = [0.99, 0.9, 0.98, 0.7, 0.97, 0.96, 0.86, 0.95, 0.94, 0.93];
    let changes = json!({
        "products": {"P": {"maturity_age": 67}}, "assumptions": {"lapse": {"rates": [0.1]}}, "contract": {"count": 3},
        "assets": {"reinvestment": bonds(1, 0.01)}
    });
    let rows = decrements(&falls, changes);
    assert!(rows.len() == 4 && rows.iter().all(|row| row["scenario"] == 7));
    for (row, persisting, surrendering, maturing) in [(&rows[0], 0.9, 0.1, 0.0), (&rows[1], 0.0, 0.09, 0.81)]
    {
        assert_eq!(row["assumptions"], "company");
        assert_near(&row["persisting"], persisting);
        assert_near(&row["surrendering"], surrendering);
        assert_near(&row["maturing"], maturing);
    }
    // The Manual has half surrender in the year after a GMAB is paid, and about 1% die at this age.
    let opening = rows[2]["persisting"].as_f64().unwrap();
    assert_eq!(rows[3]["assumptions"], "prescribed");
    assert_within(&rows[3]["surrendering"], 0.5 * opening, 0.005);
    assert_within(&rows[3]["dying"], 0.007, 0.003);
}

#[test]
fn each_contract_leaves_once_and_its_cohorts_make_up_the_whole() {
    let glwb =
        json!({"type": "glwb", "waiting_years": null, "payout_rates": [{"from_age": 60, "rate": 0.06}]});
    let changes = json!({
        "products": {"P": {"living_benefit": glwb}}, "contract": {"tax_status": "qualified"},
        "assumptions": {"withdrawal_age": 65, "lapse": {"rates": [0.1]},
            "mortality": {"table": {"first_age": 65, "male": [0, 0, 0], "female": [0, 0, 0]}}}
    });
    // What is left of the account pays 500 a month for 16 months, and the 17th empties it.
    let rows = decrements(&[0.082], changes);
    assert_near(&rows[0]["running_out"], 0.0);
    assert_near(&rows[1]["running_out"], libm::pow(0.9, 16.0 / 12.0));
    assert!(rows[3]["running_out"].as_f64().unwrap() > 0.0 && rows[3]["persisting"].as_f64().unwrap() > 0.5);
    for years in rows.chunks(2) {
        let exits = ["dying", "surrendering", "running_out", "annuitizing", "maturing"];
        let gone: f64 = years.iter().flat_map(|year| exits.map(|exit| year[exit].as_f64().unwrap())).sum();
        assert_near(&years[1]["persisting"], 1.0 - gone);
    }
}

#[test]
fn the_result_says_what_it_lacks_for_a_filing() {
    let plain = value(vm21(&[0.9], json!({"options": {"capital": {"non_admitted_dta": 0}}})));
    for code in ["no_assets", "not_prescribed_scenarios", "capital_rules_unconfirmed"] {
        assert!(warns(&plain, code), "{code}");
    }
    let assets = json!({"reinvestment": bonds(1, 0.05)});
    let own = invested(assets.clone());
    assert!(!warns(&own, "no_assets") && !warns(&own, "unused_assets"));
    let other = value(gmab("cte", &[0.9], json!({"assets": assets})));
    assert!(warns(&other, "unused_assets"));
    assert_near(&other["summary"]["cte"], 10_000.0);
}

#[test]
fn bad_assets_are_refused_with_their_place() {
    let half = json!({"share": 0.5, "years": 5});
    let guarded = with(half.clone(), json!({"guard_rail": {}}));
    let one = json!({"reinvestment": bonds(1, 0.0)});
    for (changes, place, cause) in [
        (
            json!({"assets": {"reinvestment": [half, {"share": 0.4, "years": 1}]}}),
            "/assets/reinvestment",
            "sum to 0.9,",
        ),
        (
            json!({"assets": {"reinvestment": [guarded, half]}}),
            "/assets/reinvestment/1/guard_rail",
            "or none",
        ),
        (json!({"assets": {}}), "/assets/reinvestment", "required"),
        (json!({"assets": {"reinvestment": []}}), "/assets/reinvestment", "at least 1"),
        (
            json!({"assets": {"reinvestment": [{"share": 1, "years": 2.5}]}}),
            "/assets/reinvestment/0/years",
            "whole",
        ),
        (
            json!({"assets": {"reinvestment": [{"share": 1, "years": 0}]}}),
            "/assets/reinvestment/0/years",
            "1",
        ),
        (json!({"assets": {"reinvestment": bonds(1, 1.5)}}), "/assets/reinvestment/0/spread/current", "0.3"),
        (
            json!({"assets": with(one.clone(), json!({"bonds": [{"book_value": 1, "years": 1}]}))}),
            "/assets/bonds/0/book_yield",
            "required",
        ),
        (
            json!({"assets": one, "scenarios": {"rates": {"UST_1y": null}}}),
            "/assets/reinvestment",
            "no Treasury yields",
        ),
        (
            json!({"assets": one, "options": {"alternative_products": ["P"]}}),
            "/assets",
            "only to projected contracts",
        ),
        (json!({"options": {"capital": {}}}), "/options/capital/non_admitted_dta", "required"),
        (
            json!({"valuation_date": "2025-06-30", "contract": {"issue_date": "2025-06-30"}, "options": {"phase_in": {"amount": 1}}}),
            "/options/phase_in",
            "2025-12-31",
        ),
    ] {
        let refused = refusal(vm21(&[0.9], changes));
        assert!(
            refused.lines().any(|line| line.contains(place) && line.contains(cause)),
            "{place}: {refused}"
        );
    }
}

/// Each number of `expected` is in the same place in `found`, but for rounding.
#[track_caller]
fn assert_same_figures(found: &Value, expected: &Value) {
    match expected {
        Value::Object(fields) => {
            fields.iter().for_each(|(name, field)| assert_same_figures(&found[name], field))
        }
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(at, item)| assert_same_figures(&found[at], item))
        }
        Value::Number(number) => assert_within(found, number.as_f64().unwrap(), 1e-6),
        other => assert_eq!(found, other),
    }
}

proptest! {
    #![proptest_config(Config { cases: 4, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn one_year_bonds_with_no_spread_equal_no_assets(seed in 0..1000u32, stock in 20_000.0..120_000.0f64, fixed in 0.0..50_000.0f64) {
        let put = json!({"index": "US", "strike": 0.9, "volatility": 0.2, "years": 3});
        let job = vm21(&[1.0], json!({
            "products": {"P": {"me_charge": 0.01, "surrender_charge": {"rates": [0.06, 0.04, 0.02]}, "living_benefit": {"waiting_years": 7}}},
            "funds": {"fixed": {"rate": 0.03}}, "contract": {"funds": {"diversified_equity": stock, "fixed": fixed}},
            "assumptions": {"mortality": {"table": "iam_2012_basic"}, "lapse": {"rates": [0.05]}},
            "scenarios": {"generator": "academy", "count": 650, "years": 10, "seed": seed, "returns": null, "rates": null},
            "hedges": {"puts": [with(put.clone(), json!({"notional": 20000}))], "strategy": with(put, json!({"type": "roll_puts", "ratio": 0.2}))},
            "reinsurance": {"living_share": 0.4, "premium_rate": 0.002}, "options": {"hedge_error": 0.3}
        }));
        let with_assets = value(with(job.clone(), json!({"assets": {"reinvestment": [{"share": 1, "years": 1}]}})));
        let without = value(job);
        for part in ["summary", "exhibits", "rows"] {
            assert_same_figures(&with_assets[part], &without[part]);
        }
    }
}
