//! A contract on two lives ends at the second death.

use serde_json::{Value, json};

use crate::own_terms::{ON_THE_KEEL_PATH, PROJECTING, figures, sold};
use crate::{assert_near, refusal, value, with};

/// A man of 61 and a woman of 63, a year from issue, with 40,000 at risk for two more years and no interest.
fn couple(changes: Value) -> Value {
    let table = json!({"first_age": 60, "male": [0.9, 0.1, 0.5], "female": [0.9, 0.9, 0.9, 0.2, 0.25, 0.5]});
    let base = json!({
        "method": "fair_value", "valuation_date": "2026-12-31",
        "products": {"P": {"maturity_age": 63, "death_benefit": {"type": "gmdb"}}},
        "funds": {"cash": {"rate": 0}},
        "contract": {"id": "A", "product": "P", "sex": "male", "issue_age": 60, "issue_date": "2025-12-31",
            "joint_sex": "female", "joint_birth_date": "1963-03-01", "premium": 100000, "funds": {"cash": 60000}},
        "assumptions": {"mortality": {"table": table}, "lapse": {"rates": [0]}},
        "scenarios": {"generator": "lognormal", "count": 1, "years": 2, "forward_rates": 0}
    });
    with(base, changes)
}

fn death_claims(changes: Value) -> Value {
    value(couple(changes))["summary"]["pv_death_claims"].clone()
}

#[test]
fn a_death_benefit_is_paid_once_both_have_died() {
    // He dies within the two years with chance 1 - 0.9 x 0.5, and she with 1 - 0.8 x 0.75.
    assert_near(&death_claims(json!({})), 40_000.0 * 0.55 * 0.4);
    // At her nearest birthday she was 63 at issue, and so has the rates 0.25 and 0.5. He has no birth date.
    let nearest = json!({"assumptions": {"mortality": {"table": {"age_basis": "nearest_birthday"}}}});
    assert_near(&death_claims(nearest), 40_000.0 * 0.55 * 0.625);
    // The multiplier halves each life's rates, and not the couple's.
    let halved = json!({"assumptions": {"mortality": {"multiplier": 0.5}}});
    assert_near(&death_claims(halved), 40_000.0 * (1.0 - 0.95 * 0.75) * (1.0 - 0.9 * 0.875));
    // He cannot outlive the table's third year, and she dies by then with chance 1 - 0.8 x 0.75 x 0.5.
    let longer = json!({"products": {"P": {"maturity_age": 64}}, "scenarios": {"years": 3}});
    assert_near(&death_claims(longer), 40_000.0 * 0.7);
}

#[test]
fn both_are_alive_at_the_start_of_the_policy_year() {
    // Half of the year's chance of 0.98 is behind them, and 0.78 last to maturity.
    let left = 0.78 / 0.98f64.sqrt();
    let mid_year = json!({"valuation_date": "2027-06-30"});
    assert_near(&death_claims(mid_year), 40_000.0 * (1.0 - left));
}

/// A table of rates by the first life's age, from 62.
fn written(male: &[f64], female: &[f64]) -> Value {
    json!({"assumptions": {"mortality": {"table": {"first_age": 62, "male": male, "female": female}}}})
}

fn assert_same_to_nine_digits(joint: &Value, single: &Value, place: &str) {
    match (joint, single) {
        (Value::Number(_), Value::Number(number)) => {
            let expected = number.as_f64().unwrap();
            let gap = (joint.as_f64().unwrap() - expected).abs();
            assert!(gap <= 1e-9 * expected.abs().max(1e3), "{place}: {joint} is not {single}");
        }
        (Value::Array(joint), Value::Array(single)) if joint.len() == single.len() => {
            joint
                .iter()
                .zip(single)
                .for_each(|(joint, single)| assert_same_to_nine_digits(joint, single, place));
        }
        (Value::Object(joint), Value::Object(single)) => {
            for (name, figure) in single {
                assert_same_to_nine_digits(&joint[name], figure, &format!("{place} {name}"));
            }
        }
        _ => assert_eq!(joint, single, "{place}"),
    }
}

#[test]
fn every_method_values_a_couple_as_one_life_with_the_last_survivors_rates() {
    // Each year he dies with chance 0.1 and she with 0.05, until the table ends. The valuation is in policy year 3.
    const YEARS: i32 = 30;
    let has_died = |rate: f64, years: i32| 1.0 - (0..years).map(|_| 1.0 - rate).product::<f64>();
    let either_lives = |years: i32| 1.0 - has_died(0.1, years) * has_died(0.05, years);
    let rate = |year: i32| if year < 3 { 0.0 } else { 1.0 - either_lives(year - 2) / either_lives(year - 3) };
    let last_survivor: Vec<f64> = (0..YEARS).map(rate).collect();
    let each_life = written(&[0.1; YEARS as usize], &[0.05; YEARS as usize]);
    let second_life = json!({"contract": {"joint_sex": "female", "joint_birth_date": "1961-01-15"}});

    let on_keel_path = ON_THE_KEEL_PATH.map(|method| (method, &["gmab", "gmib"][..]));
    let projecting = PROJECTING.map(|method| (method, &["gmab", "gmib", "glwb", "gmwb"][..]));
    for (method, kinds) in on_keel_path.into_iter().chain(projecting) {
        for kind in kinds {
            let first_alone = with(sold(method, kind), each_life.clone());
            let joint = figures(with(first_alone.clone(), second_life.clone()));
            let single = figures(with(sold(method, kind), written(&last_survivor, &[0.0])));
            assert_same_to_nine_digits(&joint, &single, &format!("a {kind} under {method}"));
            assert_ne!(joint, figures(first_alone), "a {kind} under {method}");
        }
    }
}

#[test]
fn a_second_life_that_cannot_be_valued_is_refused_by_name() {
    for (contract, field, cause) in [
        (json!({"joint_sex": null}), "joint_sex", "is required"),
        (json!({"joint_birth_date": null}), "joint_birth_date", "is required"),
        (json!({"joint_birth_date": "2026-01-01"}), "joint_birth_date", "after the issue date"),
        (json!({"joint_birth_date": "1980-01-01"}), "joint_birth_date", "below the mortality table's first"),
        (json!({"joint_birth_date": "1850-01-01"}), "joint_birth_date", "above 130"),
    ] {
        let faults = refusal(couple(json!({"contract": contract})));
        assert!(faults.contains(&format!("/contracts/0/{field}")) && faults.contains(cause), "{faults}");
    }
    let second_life = json!({"contract": {"joint_sex": "male", "joint_birth_date": "1966-01-01"}});
    assert!(refusal(crate::universal_life::policy(second_life)).contains("no rule for joint lives"));
}
