//! A term on the contract gives the figures of a product with that term, in every method.

use keelson_engine::{Draft, Uploads};
use serde_json::{Value, json};

use crate::{finished, refusal, value, warns, with};

/// A man issued at 62, three and a half years ago. He has a death benefit, and a living benefit of this `kind`.
pub(crate) fn sold(method: &str, kind: &str) -> Value {
    let bands = json!([{"from_age": 60, "rate": 0.09}, {"from_age": 70, "rate": 0.1}]);
    let living = match kind {
        "gmab" => json!({"waiting_years": 7}),
        "gmib" => json!({"waiting_years": 7, "payout_rates": bands}),
        _ => json!({"payout_rates": bands}),
    };
    let market = |rate: f64| {
        json!({"generator": "lognormal", "count": 4, "years": 12, "seed": 1, "forward_rates": rate,
            "indices": [{"name": "US", "volatility": 0.25}]})
    };
    let mut job = json!({
        "method": method, "valuation_date": "2026-12-31", "scenarios": market(0.03),
        "products": {"P": {"me_charge": 0.012, "maturity_age": 75,
            "death_benefit": {"type": "gmdb", "rollup_rate": 0.03, "charge": 0.002},
            "living_benefit": with(living, json!({"type": kind, "rollup_rate": 0.04, "charge": 0.008}))}},
        "funds": {"stock": {"index": "US", "keel": {"mu": 0.05, "sigma": 0.2}}},
        "contract": {"id": "A", "product": "P", "sex": "male", "issue_age": 62, "issue_date": "2023-06-30",
            "premium": 100000, "accumulated_charges": 2500, "withdrawal_age": 67, "funds": {"stock": 70000}},
        "assumptions": {"mortality": {"table": "annuity_2000"}, "expenses": {"per_contract": 50},
            "lapse": {"rates": [0.03], "dynamic": {"slope": 1, "threshold": 1, "floor": 0.2}},
            "annuitization": {"base": 0.3}},
        "options": match method {
            "keel" | "keel_capital" | "benchmark" => json!({"valuation_rate": 0.04}),
            "retrospective" => json!({"valuation_rate": 0.04, "at_least_integrated": true, "adequacy_level": 0.5}),
            "vm21" => json!({"prescribed": {"lapse": {"rates": [0.01]}}}),
            "greeks" => json!({"key_terms": [5]}),
            "pricing" => json!({"hurdle_rate": 0.08, "outer": with(market(0.04), json!({"count": 1, "years": 3}))}),
            "longitudinal" => json!({"key_terms": [5], "outer": with(market(0.04), json!({"count": 1, "years": 2}))}),
            "attribution" => json!({"key_terms": [5], "opening":
                {"valuation_date": "2026-09-30", "index_returns": {"US": -0.05}, "scenarios": market(0.035)}}),
            _ => json!({}),
        }
    });
    if method == "attribution" {
        job["contract"]["snapshot_date"] = json!("2026-09-30");
    }
    job
}

/// Every figure. Under `attribution` the contract is there on both dates.
pub(crate) fn figures(mut job: Value) -> Value {
    if job["method"] == "attribution" {
        let opening = job["contract"].take();
        let closing =
            with(opening.clone(), json!({"snapshot_date": "2026-12-31", "funds": {"stock": 66000}}));
        job = with(job, json!({"contract": null, "contracts": [opening, closing]}));
    }
    let result = value(job);
    json!([result["summary"], result["exhibits"], result["rows"]])
}

pub(crate) const ON_THE_KEEL_PATH: [&str; 4] = ["keel", "keel_capital", "benchmark", "retrospective"];
pub(crate) const PROJECTING: [&str; 7] =
    ["fair_value", "cte", "vm21", "greeks", "longitudinal", "attribution", "pricing"];

/// Each term on the contract, and on the product.
fn terms(kind: &str) -> Vec<(Value, Value)> {
    let mut terms = vec![
        (json!({"me_charge": 0.02}), json!({"me_charge": 0.02})),
        (json!({"maturity_age": 72}), json!({"maturity_age": 72})),
        (json!({"death_charge": 0.009}), json!({"death_benefit": {"charge": 0.009}})),
        (json!({"death_rollup_rate": 0.07}), json!({"death_benefit": {"rollup_rate": 0.07}})),
        (json!({"living_charge": 0.015}), json!({"living_benefit": {"charge": 0.015}})),
        (json!({"living_rollup_rate": 0.06}), json!({"living_benefit": {"rollup_rate": 0.06}})),
    ];
    if matches!(kind, "gmab" | "gmib") {
        terms.push((json!({"waiting_years": 9}), json!({"living_benefit": {"waiting_years": 9}})));
    }
    if kind != "gmab" {
        let bands = json!([{"from_age": 0, "rate": 0.13}]);
        terms.push((json!({"payout_rate": 0.13}), json!({"living_benefit": {"payout_rates": bands}})));
    }
    terms
}

fn assert_each_term_is_the_products(method: &str, kind: &str) {
    let job = sold(method, kind);
    let usual = figures(job.clone());
    let mut unchanged = Vec::new();
    for (own, products) in terms(kind) {
        let on_contract = figures(with(job.clone(), json!({"contract": own})));
        let on_product = figures(with(job.clone(), json!({"products": {"P": products}})));
        assert_eq!(on_contract, on_product, "{own} on a {kind} under {method}");
        if on_contract == usual {
            unchanged.push(own);
        }
    }
    // A Keel reserve's greatest stream may end before the terms that tell only later.
    let may_be_idle = if ON_THE_KEEL_PATH.contains(&method) { 2 } else { 0 };
    assert!(unchanged.len() <= may_be_idle, "{unchanged:?} change nothing on a {kind} under {method}");
}

#[test]
fn each_term_is_the_products_on_the_keel_path() {
    for method in ON_THE_KEEL_PATH {
        for kind in ["gmab", "gmib"] {
            assert_each_term_is_the_products(method, kind);
        }
    }
}

#[test]
fn each_term_is_the_products_in_a_projection() {
    for method in PROJECTING {
        for kind in ["gmab", "gmib", "glwb", "gmwb"] {
            assert_each_term_is_the_products(method, kind);
        }
    }
}

#[test]
fn a_closed_form_takes_the_contracts_terms() {
    let plain = with(sold("fair_value", "gmab"), json!({"assumptions": {"lapse": {"dynamic": null}}}));
    for (own, products) in terms("gmab") {
        let on_contract = value(with(plain.clone(), json!({"contract": own})));
        let on_product = value(with(plain.clone(), json!({"products": {"P": products}})));
        assert!(on_contract["rows"][0]["closed_form_living_claims"].is_number(), "{}", on_contract["rows"]);
        assert_eq!(on_contract["rows"], on_product["rows"]);
    }
}

#[test]
fn charges_are_released_from_the_end_of_the_contracts_own_wait() {
    // The rider fell due a year and a half ago, so 3.5 of the 5 years are left.
    let released = json!({"contract": {"waiting_years": 2},
        "options": {"release_years": 5, "at_least_integrated": null, "adequacy_level": null}});
    crate::assert_near(&value(with(sold("retrospective", "gmab"), released))["summary"]["reserve"], 1750.0);
}

#[test]
fn universal_life_takes_a_maturity_age_and_no_other_term() {
    let policy = crate::universal_life::policy;
    let on_contract = figures(policy(json!({"contract": {"maturity_age": 61}})));
    assert_eq!(on_contract, figures(policy(json!({"products": {"UL": {"maturity_age": 61}}}))));
    assert_ne!(on_contract, figures(policy(json!({}))));
    assert!(refusal(policy(json!({"contract": {"me_charge": 0.01}}))).contains("/contracts/0/me_charge"));
}

#[test]
fn a_term_that_cannot_be_valued_is_refused_by_name() {
    let no_riders = json!({"death_benefit": null, "living_benefit": null});
    for (kind, product, term, given, cause) in [
        ("gmab", &no_riders, "death_charge", json!(0.002), "a death benefit"),
        ("gmab", &no_riders, "death_rollup_rate", json!(0.05), "a death benefit"),
        ("gmab", &no_riders, "living_charge", json!(0.01), "a living benefit"),
        ("gmab", &no_riders, "living_rollup_rate", json!(0.05), "a living benefit"),
        ("glwb", &json!({}), "waiting_years", json!(10), "a GMAB or a GMIB"),
        ("gmab", &json!({}), "payout_rate", json!(0.05), "a GLWB, a GMWB or a GMIB"),
        ("gmab", &json!({}), "waiting_years", json!(0), "at least 1"),
        ("gmab", &json!({}), "waiting_years", json!(u32::MAX), "130"),
        ("gmab", &json!({}), "maturity_age", json!(0), "1"),
        ("gmab", &json!({}), "maturity_age", json!(u32::MAX), "130"),
        ("gmab", &json!({}), "me_charge", json!(1.25), "0.5"),
        ("glwb", &json!({}), "payout_rate", json!(-0.05), "0"),
    ] {
        let changes = json!({"products": {"P": product}, "contract": {term: given}});
        let faults = refusal(with(sold("cte", kind), changes));
        assert!(faults.contains(&format!("/contracts/0/{term}")) && faults.contains(cause), "{faults}");
    }
    let matured = refusal(with(sold("cte", "glwb"), json!({"contract": {"maturity_age": 65}})));
    assert!(matured.contains("its age is 65, and maturity_age is 65"), "{matured}");
    let too_late = refusal(with(sold("cte", "gmab"), json!({"contract": {"waiting_years": 14}})));
    assert!(too_late.contains("ends at age 76, after maturity at 75"), "{too_late}");
}

#[test]
fn a_zero_is_a_blank_where_there_is_no_rider_and_a_doubt_where_there_is() {
    let zeros = json!({"contract": {"living_charge": 0, "living_rollup_rate": 0, "payout_rate": 0, "waiting_years": 0}});
    let no_rider = with(sold("cte", "gmab"), json!({"products": {"P": {"living_benefit": null}}}));
    assert_eq!(value(with(no_rider.clone(), zeros.clone())), value(no_rider));
    assert!(warns(&value(with(sold("cte", "glwb"), zeros)), "zero_term"));
    assert!(warns(
        &value(with(sold("cte", "glwb"), json!({"contract": {"death_charge": 0.25}}))),
        "high_charge"
    ));
}

#[test]
fn a_product_whose_contracts_differ_in_their_charge_shows_none() {
    let job = sold("pricing", "gmab");
    let other = with(job["contract"].clone(), json!({"id": "B", "living_charge": 0.02}));
    let result = value(with(job.clone(), json!({"contract": null, "contracts": [job["contract"], other]})));
    let product = &result["exhibits"]["rider_charges"][0];
    assert_eq!([&product["charge"], &product["imputed_charge"]], [&Value::Null; 2]);
    assert!(product["pv_claims"].is_number());
    let rows = result["rows"].as_array().unwrap().iter();
    assert_eq!(rows.filter_map(|row| row["charge"].as_f64()).collect::<Vec<_>>(), [0.008, 0.02]);
}

#[test]
fn own_terms_take_no_memory_and_a_second_life_takes_a_few_kilobytes() {
    const CONTRACTS: u64 = 200;
    let memory = |terms: fn(u64) -> Value| {
        let job = sold("keel", "gmab");
        let contract =
            |at: u64| with(with(job["contract"].clone(), json!({"id": at.to_string()})), terms(at));
        let contracts: Vec<_> = (0..CONTRACTS).map(contract).collect();
        let job = finished(with(job.clone(), json!({"contract": null, "contracts": contracts})));
        Draft::read(&job.to_string()).unwrap().survey(&Uploads::default()).finish().unwrap().0.memory_bytes()
    };
    let usual = memory(|_| json!({}));
    let for_each = |bytes: u64| (bytes - usual) / CONTRACTS;
    // The job's own text is longer too.
    assert!(for_each(memory(|at| json!({"me_charge": 0.01 + at as f64 / 1e5}))) < 200);
    let joint = for_each(memory(|_| json!({"joint_sex": "female", "joint_birth_date": "1963-01-01"})));
    assert!((3000..4000).contains(&joint), "{joint}");
}
