//! VM-21's standard projection: what it refuses, and what sampling its cohorts comes to.

use serde_json::{Value, json};

use crate::projection::job;
use crate::{assert_near, finished, refusal, value, warns, with};

/// A new GLWB on one path of thirty years, which loses half in its first month and then stays level.
fn glwb(changes: Value) -> Value {
    let rider = json!({"type": "glwb", "rollup_rate": 0.05, "rollup_years": 10,
        "payout_rates": [{"from_age": 60, "rate": 0.05}, {"from_age": 75, "rate": 0.06}]});
    let returns = [vec![0.5], vec![1.0; 359]].concat();
    let base = json!({
        "method": "vm21", "products": {"P": {"living_benefit": rider}}, "contract": {"tax_status": "qualified"},
        "assumptions": {"mortality": {"table": "iam_2012_basic"}, "withdrawal_age": 70},
        "scenarios": {"returns": {"US": [returns]}, "rates": {"UST_1y": [vec![0.02; 361]]}},
        "options": {"standard_projection": {"edition": 2026, "treasury_10y": 0.04}}
    });
    with(job(base), changes)
}

fn settings(changes: Value) -> Value {
    json!({"options": {"standard_projection": changes}})
}

fn prescribed_projection(job: Value) -> f64 {
    value(job)["summary"]["prescribed_projection"].as_f64().unwrap()
}

#[test]
fn bad_input_is_refused_with_its_place() {
    let hybrid = json!({"withdrawal_adjustment": "dollar_for_dollar", "living_benefit": {"type": "gmib", "waiting_years": 10}});
    for (changes, place, cause) in [
        (json!({"contract": {"tax_status": null}}), "/contracts/0/tax_status", "is required"),
        (
            json!({"products": {"P": hybrid}, "assumptions": {"annuitization": {"base": 0.1}}}),
            "/products/P/living_benefit",
            "hybrid GMIB",
        ),
        (settings(json!({"edition": 2025})), "/options/standard_projection/edition", "must be 2026"),
        (settings(json!({"treasury_10y": 0})), "/options/standard_projection/treasury_10y", "above 0"),
        (settings(json!({"treasury_10y": 4.2})), "/options/standard_projection/treasury_10y", "0.5"),
        (settings(json!({"treasury_10y": null})), "/options/standard_projection/treasury_10y", "required"),
        (settings(json!({"cohorts": "some"})), "/options/standard_projection/cohorts", "sampled"),
        (json!({"options": {"prescribed": {}}}), "/options/prescribed", "keep one"),
        (settings(Value::Null), "/options/prescribed", "unless options.standard_projection"),
    ] {
        let faults = refusal(glwb(changes));
        assert!(faults.starts_with(place) && faults.contains(cause), "{faults}");
    }
}

#[test]
fn only_a_benefit_that_has_not_begun_needs_a_tax_status_and_ignores_an_automatic_withdrawal() {
    let begun = json!({"tax_status": null, "withdrawal_age": 65, "automatic_withdrawal": 4500});
    let elected = value(glwb(json!({"contract": begun})));
    assert!(!warns(&elected, "automatic_withdrawal_not_read"));
    // 4,500 is the prescribed 90% of the payout.
    let prescribed = prescribed_projection(glwb(json!({"contract": {"withdrawal_age": 65}})));
    assert_near(&elected["summary"]["prescribed_projection"], prescribed);

    let waiting = value(glwb(json!({"contract": {"automatic_withdrawal": 4500}})));
    assert!(warns(&waiting, "automatic_withdrawal_not_read"));
    assert_near(&waiting["summary"]["prescribed_projection"], prescribed_projection(glwb(json!({}))));
}

#[test]
fn the_companys_own_behaviour_changes_nothing() {
    let own = json!({
        "mortality": {"table": "annuity_2000", "multiplier": 0.5}, "lapse": {"rates": [0.2]}, "withdrawal_rate": 0.1,
        "withdrawal_age": 66, "excess_withdrawal_rate": 0.05, "settle_exhausted": true, "expenses": {"per_contract": 900}
    });
    let plain = prescribed_projection(glwb(json!({})));
    for changes in [json!({"assumptions": own}), json!({"products": {"P": {"assumptions": own}}})] {
        assert_eq!(prescribed_projection(glwb(changes)), plain);
    }
}

#[test]
fn a_contract_with_no_tax_status_can_be_set_aside() {
    let mut job = finished(glwb(json!({"on_error": "skip", "max_set_aside": 0.5})));
    let good = job["contracts"][0].clone();
    job["contracts"] = json!([with(good.clone(), json!({"id": "X", "tax_status": null})), good]);
    let result = value(job);
    assert_eq!(result["warnings"][0]["contracts"], json!(["X"]));
    assert_near(&result["summary"]["prescribed_projection"], prescribed_projection(glwb(json!({}))));
}

#[test]
fn sampled_cohorts_converge_on_all_of_them() {
    const SEEDS: u32 = 12;
    let all = prescribed_projection(glwb(json!({})));
    // The same contract in so many equal parts, each of which draws its own cohort.
    let gaps = |parts: u32| {
        let gap = |seed| {
            let mut job = finished(glwb(settings(json!({"cohorts": "sampled", "seed": seed}))));
            let whole = job["contracts"][0].clone();
            let part = |number| {
                with(whole.clone(), json!({"id": format!("A{number}"), "count": 1.0 / f64::from(parts)}))
            };
            job["contracts"] = (0..parts).map(part).collect();
            prescribed_projection(job) - all
        };
        (0..SEEDS).map(gap).collect::<Vec<_>>()
    };
    let typical = |gaps: &[f64]| (gaps.iter().map(|gap| gap * gap).sum::<f64>() / f64::from(SEEDS)).sqrt();
    let few = gaps(10);
    let many = gaps(1000);
    // A hundred times the draws leave a tenth of the error, and no bias.
    let ratio = typical(&few) / typical(&many);
    assert!((5.0..20.0).contains(&ratio), "{few:?} {many:?}");
    let mean = many.iter().sum::<f64>() / f64::from(SEEDS);
    assert!(mean.abs() < 3.0 * typical(&many) / f64::from(SEEDS).sqrt(), "{many:?}");
}
