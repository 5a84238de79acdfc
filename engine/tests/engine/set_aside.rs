//! A job with `on_error: skip` values what it can, and accounts for the rest.

use serde_json::{Value, json};

use crate::projection::job;
use crate::{finished, refusal, value, with};

/// Two good contracts of 100,000, around these changes to a third of 1,000.
fn block(third: Value, changes: Value) -> Value {
    let products = json!({"P": {"death_benefit": {"type": "gmdb"}, "me_charge": 0.01, "margin_offset": 0.005},
        "W": {"living_benefit": {"type": "glwb", "payout_rates": [{"from_age": 60, "rate": 0.05}]}}});
    let base = json!({"products": products, "on_error": "skip", "max_set_aside": 0.5,
        "assumptions": {"mortality": {"table": "annuity_2000"}, "withdrawal_age": 70},
        "funds": {"diversified_equity": {"keel": {"mu": 0.08, "sigma": 0.2}}}});
    let mut job = finished(job(with(base, changes)));
    let good = job["contracts"][0].clone();
    let small =
        with(good.clone(), json!({"id": "X", "premium": 1000, "funds": {"diversified_equity": 1000}}));
    job["contracts"] = json!([good, with(small, third), with(good.clone(), json!({"id": "B"}))]);
    job
}

#[test]
fn the_rest_are_valued_as_if_the_contract_were_not_there() {
    let keel = |method: &str| json!({"method": method, "options": {"valuation_rate": 0.04}});
    let with_passes = json!({"method": "cte", "options": {"allocate": true, "sensitivities": {"fall": {"market_shock": -0.2}}}});
    for (third, method) in [
        (json!({"issue_age": 96}), json!({})),
        (json!({"issue_date": "2027-01-01"}), with_passes),
        (json!({"product": "Q"}), json!({"method": "vm21", "options": {"prescribed": {}}})),
        (json!({"funds": {"diversified_equity": 400, "gold": 600}}), keel("keel")),
        (json!({"product": "W"}), keel("keel")),
        (json!({"product": "W"}), keel("keel_capital")),
    ] {
        let mut job = block(third, method);
        let result = value(job.clone());
        job["contracts"].as_array_mut().unwrap().remove(1);
        let without = value(job);
        assert_eq!((&result["summary"], &result["rows"]), (&without["summary"], &without["rows"]));
        assert_eq!(result["exhibits"]["block"], without["exhibits"]["block"]);
        let total = |rows: u64, account_value: f64| json!({"rows": rows, "account_value": account_value});
        assert_eq!(
            result["exhibits"]["reconciliation"],
            json!({"rows_in": total(3, 201_000.0), "valued": total(2, 200_000.0), "left_out": total(0, 0.0),
                "set_aside_by_upload": total(0, 0.0), "set_aside_by_job": total(1, 1000.0)})
        );
        let warning = &result["warnings"][0];
        assert_eq!((&warning["code"], &warning["contracts"]), (&json!("rows_set_aside"), &json!(["X"])));
    }
}

#[test]
fn too_many_contracts_or_too_much_value_refuse_the_job_with_the_causes() {
    let large = json!({"issue_age": 96, "funds": {"diversified_equity": 300000}});
    for job in [block(json!({"issue_age": 96}), json!({"max_set_aside": null})), block(large, json!({}))] {
        let faults = refusal(job);
        assert!(
            faults.starts_with("/max_set_aside: 1 of the 3 contracts")
                && faults.contains("/contracts/1, contract \"X\": has matured"),
            "{faults}"
        );
    }
}

#[test]
fn a_fault_of_the_job_or_of_the_record_is_never_set_aside() {
    for (third, changes, cause) in [
        (json!({"premium": -1}), json!({}), "/contracts/1/premium"),
        (json!({"id": "A"}), json!({}), "is also the id"),
        (json!({"issue_age": 96}), json!({"assumptions": {"lapse": null}}), "/assumptions/lapse"),
        (json!({"issue_age": 96}), json!({"on_error": "refuse"}), "has matured"),
    ] {
        let mut job = block(third, json!({}));
        job = with(job, changes);
        assert!(refusal(job).contains(cause), "{cause}");
    }
}
