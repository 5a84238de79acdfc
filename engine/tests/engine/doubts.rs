//! Input that can be valued, but that is likely a slip, gets a warning.

use keelson_engine::SeriesLook;
use serde_json::{Value, json};

use crate::projection::job;
use crate::{value, warns, with};

fn codes(changes: Value) -> Vec<String> {
    let warnings = value(job(changes))["warnings"].as_array().unwrap().clone();
    let codes = warnings.iter().map(|warning| warning["code"].as_str().unwrap().to_owned());
    codes.filter(|code| code != "in_force_at_end").collect()
}

#[test]
fn implausible_amounts_are_named_by_contract() {
    let riders =
        json!({"death_benefit": {"type": "gmdb"}, "living_benefit": {"type": "gmab", "waiting_years": 1}});
    for (contract, expected) in [
        (json!({}), &[][..]),
        (json!({"death_base": 0}), &["zero_guarantee"]),
        (json!({"living_base": 0}), &["zero_guarantee"]),
        (json!({"premium": 0, "death_base": 0}), &[]),
        (json!({"funds": {"diversified_equity": 1e7}}), &["implausible_amount"]),
        (json!({"premium": 1e7}), &["implausible_amount"]),
        (json!({"death_base": 1e7}), &["implausible_amount"]),
        (json!({"funds": {"closed": 0}}), &[]),
        (json!({"issue_date": "2025-12-31", "living_base": 110000}), &["option_passed"]),
        (json!({"issue_date": "2025-12-31", "living_base": 90000}), &[]),
    ] {
        assert_eq!(codes(json!({"products": {"P": riders}, "contract": contract})), expected, "{contract}");
    }
}

#[test]
fn an_option_that_the_method_does_not_read_is_named() {
    let options =
        json!({"prescribed": {}, "level": 0.9, "smoothing": {"prior": 1, "years": 5}, "levels": [0.5]});
    let result = value(job(json!({"method": "vm21", "options": options})));
    for name in ["level", "smoothing", "levels"] {
        assert!(
            result["warnings"]
                .to_string()
                .contains(&format!("options.{name} is given, but vm21 does not read it"))
        );
    }
    assert!(warns(&result, "no_prescribed_assumptions"));

    let taxed = json!({"method": "cte", "options": {"tax_rate": 0.3}});
    assert!(!warns(&value(job(taxed.clone())), "unused_option"));
    assert!(warns(&value(job(with(taxed, json!({"options": {"basis": "vm21"}})))), "unused_option"));
}

#[test]
fn given_returns_that_look_like_wealth_or_like_years_are_doubted() {
    let wealth: Vec<_> = (1..=24).map(|month| 1.0 + 0.006 * f64::from(month)).collect();
    for returns in [wealth, vec![1.07; 24]] {
        assert_eq!(codes(json!({"scenarios": {"returns": {"US": [returns]}}})), ["doubtful_returns"]);
    }
}

#[test]
fn hand_made_factors_never_look_like_wealth() {
    let level_then = |factor: f64| [vec![1.0; 24], vec![factor; 12]].concat();
    let crash = [vec![0.6], vec![1.0; 35]].concat();
    for factors in [vec![1.006; 36], level_then(0.97), level_then(0.0), crash] {
        assert_eq!(SeriesLook::of(&factors, 36), SeriesLook::Monthly, "{factors:?}");
    }
    assert_eq!(SeriesLook::of(&[1.0; 36], 36), SeriesLook::Level);
}
