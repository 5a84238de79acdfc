//! The change in value between two dates.

use serde_json::{Value, json};

use crate::greeks::{block, market};
use crate::markets::put;
use crate::{assert_near, assert_within, refusal, value, warns, with};

fn given(greeks: Value) -> Value {
    value(json!({"method": "attribution", "valuation_date": "2026-12-31", "options": {"given": greeks}}))
}

fn row<'a>(result: &'a Value, exhibit: &str, field: &str, name: &str) -> &'a Value {
    result["exhibits"][exhibit].as_array().unwrap().iter().find(|row| row[field] == name).unwrap()
}

#[test]
fn the_papers_greeks_give_table_viii_2() {
    let funds = [
        ("SP", -9.09, -0.02, 18.37),
        ("Russell", -7.05, -0.023, 16.02),
        ("NASDAQ", -3.52, -0.135, 47.57),
        ("SBBIG", -3.9, 0.009, -3.38),
        ("EAFE", -7.4, 0.035, -26.13),
        ("MM", -5.99, 0.039, -23.17),
    ];
    let parts: serde_json::Map<_, _> = funds
        .iter()
        .map(|(name, slope, moved, _)| (name.to_string(), json!({"slope": slope, "move": moved})))
        .collect();
    let table = |equity: f64, rates: f64, interest: f64| {
        given(
            json!({"opening_value": 2988.69, "closing_value": 2509.85, "interest_rate": interest, "volatility": {"slope": 175.03, "move": 0},
            "equity": {"slope": -36.95, "move": equity, "parts": parts}, "rates": {"slope": -136.75, "move": rates}}),
        )
    };
    // The paper prints its moves rounded, so each line may be out by its Greek times half of the last digit.
    let printed = table(-0.009, 0.0046, 0.041);
    for (name, slope, _, published) in funds {
        assert_within(
            &row(&printed, "market_moves", "greek", &format!("delta:{name}"))["change"],
            published,
            -slope * 0.05 + 0.01,
        );
    }
    assert_within(&printed["summary"]["equity"], 34.59, 36.95 * 0.05);
    assert_within(&printed["summary"]["rates"], -631.67, 136.75 * 0.05);
    assert_within(&printed["summary"]["time"], -473.90 - 34.59 + 631.67, 2988.69 * 0.0005);
    let share = |result: Value| result["summary"]["explained_share"].as_f64().unwrap();
    assert!((share(table(-0.0095, 0.00455, 0.0415))..share(table(-0.0085, 0.00465, 0.0405))).contains(&0.99));
    assert_within(&printed["summary"]["explained_share"], (33.255 - 629.05 + 122.536) / -478.84, 1e-5);
}

#[test]
fn the_papers_greeks_give_table_viii_3() {
    let parts = json!({"1": {"slope": -0.12, "move": 0.0028}, "10": {"slope": 26.83, "move": 0.0075}, "30": {"slope": -74.71, "move": 0.0075}});
    let result = given(json!({
        "opening_value": 8115, "closing_value": 5997, "interest_rate": 392.0 / 8115.0, "extra_lapses": 0.089 * 0.25,
        "rates": {"relative": true, "slope": -48.57, "curvature": 1924.15, "move": 0.0075, "parts": parts}
    }));
    for (greek, published) in [("rho", -2956.0), ("rho:1", -3.0), ("rho:10", 1633.0), ("rho:30", -4547.0)] {
        assert_within(&row(&result, "market_moves", "greek", greek)["change"], published, 0.5);
    }
    assert_within(&result["summary"]["rates"], -2956.0 + 439.0, 0.5);
    assert_within(&result["summary"]["behaviour"], -47.0, 0.5);
    for (cause, estimate, share) in [("time", 5990.0, 0.999), ("behaviour", 5943.0, 0.991)] {
        assert_within(&row(&result, "attribution_steps", "cause", cause)["estimate"], estimate, 0.5);
        assert_within(&row(&result, "attribution_steps", "cause", cause)["closing_share"], share, 0.0005);
    }
}

/// The put of [`put`], issued on `opened`. `closing` changes its record on the valuation date.
fn two_dates(opened: &str, index_return: f64, closing: Value, changes: Value) -> Value {
    let mut job = put(
        json!({"method": "attribution", "contract": {"issue_date": opened}, "scenarios": {"count": 20000}}),
    );
    let opening = with(job["contract"].take(), json!({"snapshot_date": opened}));
    let moved = with(
        opening.clone(),
        json!({"snapshot_date": null, "funds": {"stock": 1000.0 * (1.0 + index_return)}}),
    );
    let options = json!({"opening": {"valuation_date": opened, "scenarios": job["scenarios"], "index_returns": {"US": index_return}}});
    with(
        with(
            job,
            json!({"contract": null, "contracts": [with(moved, closing), opening], "options": options}),
        ),
        changes,
    )
}

#[test]
fn a_single_small_move_is_explained_by_its_own_cause() {
    let vol = json!({"scenarios": {"indices": [{"name": "US", "volatility": [0.18, 0.18, 0.175]}]}});
    for (cause, job) in [
        ("time", two_dates("2025-12-31", 0.0, json!({}), json!({}))),
        ("equity", two_dates("2026-12-30", -0.05, json!({}), json!({}))),
        (
            "rates",
            two_dates(
                "2026-12-30",
                0.0,
                json!({}),
                json!({"scenarios": {"forward_rates": [0.056, 0.056, 0.052]}}),
            ),
        ),
        ("volatility", two_dates("2026-12-30", 0.0, json!({}), vol)),
        (
            "behaviour",
            two_dates("2026-12-30", 0.0, json!({"count": 0.8, "funds": {"stock": 900}}), json!({})),
        ),
    ] {
        let summary = &value(job)["summary"];
        let change = summary["closing_value"].as_f64().unwrap() - summary["opening_value"].as_f64().unwrap();
        assert!(change.abs() > 0.1);
        assert_within(&summary[cause], change, 0.02 * change.abs());
        assert_within(&summary["explained_share"], 1.0, 0.02);
    }
}

#[test]
fn contracts_are_matched_by_id_and_the_ends_are_fair_values() {
    let closing =
        block("fair_value", json!({"valuation_date": "2027-01-15", "scenarios": market(0.042, 0.19)}));
    let mut closing =
        with(closing, json!({"contracts": block("", json!({}))["contracts"].as_array().unwrap()[2..]}));
    let new = with(closing["contracts"][1].clone(), json!({"id": "N", "issue_date": "2027-01-10"}));
    closing["contracts"].as_array_mut().unwrap().insert(0, new);
    let opening = block("fair_value", json!({"assumptions": {"lapse": {"rates": [0.05]}}}));
    let dated = opening["contracts"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| with(own.clone(), json!({"snapshot_date": "2026-12-31"})));
    let result = value(with(
        closing.clone(),
        json!({
            "method": "attribution", "contracts": dated.chain(closing["contracts"].as_array().unwrap().clone()).collect::<Vec<_>>(),
            "options": {"opening": {"valuation_date": "2026-12-31", "scenarios": opening["scenarios"], "index_returns": {"US": 0, "BOND": 0},
                "assumptions": {"lapse": opening["assumptions"]["lapse"]}}}
        }),
    ));
    let (opening, closing, summary) = (value(opening), value(closing), &result["summary"]);
    let figure = |figures: &Value| figures["value"].as_f64().unwrap();
    assert_near(&summary["opening_value"], figure(&opening["summary"]));
    assert_near(&summary["closing_value"], figure(&closing["summary"]));
    assert_near(&summary["new_business"], figure(&closing["rows"][0]));
    assert_near(&summary["ended_business"], -figure(&opening["rows"][0]) - figure(&opening["rows"][1]));
    assert!(summary["behaviour"].as_f64().unwrap() > 100.0, "fewer lapses cost more");
    let ids: Vec<_> = result["rows"].as_array().unwrap().iter().map(|row| &row["id"]).collect();
    assert_eq!(ids, ["N", "I", "D", "W", "U"]);
}

#[test]
fn a_changed_id_or_seed_is_pointed_out() {
    let warned = |closing, changes, code| warns(&value(two_dates("2025-12-31", 0.0, closing, changes)), code);
    assert!(warned(json!({"id": "a"}), json!({}), "no_opening_record"));
    assert!(!warned(json!({"id": "a", "issue_date": "2026-01-01"}), json!({}), "no_opening_record"));
    assert!(warned(json!({}), json!({"scenarios": {"seed": 2}}), "markets_differ"));
    assert!(!warned(json!({}), json!({}), "markets_differ"));
}

#[test]
fn a_record_of_neither_date_or_a_missing_return_is_refused() {
    let job = |closing, opening: Value| {
        two_dates("2025-12-31", 0.0, closing, json!({"options": {"opening": opening}}))
    };
    for (job, fault) in [
        (
            job(json!({"snapshot_date": "2026-06-30"}), json!({})),
            "2026-06-30 is neither the opening date nor the valuation date",
        ),
        (job(json!({"snapshot_date": "2025-12-31"}), json!({})), "is also the id of an earlier contract"),
        (
            job(json!({}), json!({"index_returns": {"US": null}})),
            "/options/opening/index_returns/US: is required",
        ),
        (job(json!({}), json!({"valuation_date": "2027-12-31"})), "must be before the valuation date"),
        (
            job(json!({}), json!({"scenarios": {"forward_rates": null}})),
            "/options/opening/scenarios/forward_rates: give either",
        ),
        (
            with(job(json!({}), json!({})), json!({"contracts": [put(json!({}))["contract"]]})),
            "no contract has this snapshot_date",
        ),
        (put(json!({"method": "attribution"})), "/options/opening: is required"),
    ] {
        let faults = refusal(job);
        assert!(faults.contains(fault), "{faults}");
    }
}
