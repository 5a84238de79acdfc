//! What release 0.3.0 stored, where rules version 2 corrects a figure or reads a file in another way.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::support::{
    CLEAN_RESERVE, Folder, assert_amount, assert_has, input, input_job, unzip, warning, zip,
};
use crate::upgrade::serve_release;

const CORRECTED: i32 = 3;

fn release() -> PathBuf {
    concat!(env!("CARGO_MANIFEST_DIR"), "/tests/releases/0.3.0").into()
}

fn archive(name: &str) -> Vec<u8> {
    std::fs::read(release().join(format!("runs/{name}.zip"))).unwrap()
}

#[track_caller]
fn verify(archive: Vec<u8>, code: i32) -> String {
    Folder::new().with("run.zip", archive).run("verify run.zip", code)
}

#[test]
fn an_archive_that_no_correction_touches_verifies_in_full() {
    for name in [
        "attribution",
        "benchmark",
        "pricing",
        "job-scen-monthly",
        "job-scen-monthly-30y",
        "status",
        "trailer-total",
    ] {
        assert_has(verify(archive(name), 0), "match to the bit");
    }
}

#[test]
fn a_corrected_archive_is_told_its_correction_and_both_figures() {
    for (name, told) in [
        ("fault-gmwb-deferred-worth", &["gmwb_deferred_worth", "is 16861.86", "and 27608.02"][..]),
        (
            "fault-gmwb-no-withdrawals-after-end",
            &["gmwb_withdrawals_after_end", "is 37802.22", "and 20504.84"],
        ),
        ("fault-gmwb-spent-and-empty", &["gmwb_spent_and_empty", "is 30431.54", "and 0.0"]),
        ("fault-keel-gmib-no-gain", &["keel_gmib_stream", "is 66783.30", "and 72055.43"]),
        ("fault-benchmark-fixed-fund", &["benchmark_fixed_fund", "is 8267.20", "and 8085.87"]),
        ("fault-longitudinal-gmib-theta", &["theta_rates", "is -452498.27", "and 1167.75"]),
        ("greeks", &["theta_draws"]),
        ("vm21", &["gmwb_withdrawals_after_end"]),
        ("job-scen-cumulative", &["cumulative_wealth", "is 5876.77", "and 8114.03"]),
        ("map-one-column-two-fields", &["column_map", "is 514870.95", "and 522466.67"]),
        ("negative-net-premium", &["bad_rows", "and 522466.67"]),
        ("formula-uncached-fund", &["a formula with no saved value", "is 502141.72"]),
        ("birth-sentinel-1900", &["issue_age is 60", "is 496181.64"]),
        ("date-mmddyy-as-serial", &["`last_year`", "is 546526.43"]),
    ] {
        let said = verify(archive(name), CORRECTED);
        assert_has(&said, "the archive is intact");
        told.iter().for_each(|part| assert_has(&said, part));
    }
}

#[test]
fn a_correction_does_not_excuse_a_changed_file() {
    for name in ["fault-gmwb-deferred-worth", "formula-uncached-fund"] {
        let mut files = unzip(&archive(name));
        files.iter_mut().find(|(name, _)| name == "results/result.json").unwrap().1.push(b' ');
        assert_has(verify(zip(&files), 2), "results/result.json");
    }
}

#[test]
fn stored_jobs_and_uploads_serve_under_the_new_rules() {
    let (service, kept) = serve_release(&release());
    let client = service.with_key(kept["key"].as_str().unwrap());
    let touched = |name: &str| kept["touched"][name].as_str().unwrap();
    let summary = |job: &str| -> Value { client.result(touched(job))["summary"].clone() };

    // A result that was stored stays as it was.
    assert_amount(&summary("corrected")["value"], 16_861.87);
    let stored = client.get(&format!("{}/archive", touched("corrected"))).body;
    assert_has(verify(stored, CORRECTED), "gmwb_deferred_worth");

    // No chunk of the old rules goes into a job that was half done.
    assert_amount(&summary("half_done")["value"], 27_608.03);
    assert_amount(&summary("on_two_fields")["reserve"], CLEAN_RESERVE);
    assert_amount(&summary("on_cumulative")["cte"], 8114.03);
    for job in ["on_two_fields", "on_cumulative"] {
        assert_has(verify(client.get(&format!("{}/archive", touched(job))).body, 0), "match to the bit");
    }

    let again = client
        .post("/v1/inforce?columns=GB=living_base,GB=death_base", input("map-one-column-two-fields.csv"))
        .json(201);
    assert_ne!(again["id"], touched("two_fields"));
    let again = client.post("/v1/scenario-sets", input("scen-cumulative.zip")).json(201);
    assert_eq!(again["returns"], "cumulative");
    client.post("/v1/inforce", input("formula-uncached-fund.xlsx")).json(422);

    // A new job on an old upload is not given the old reading either.
    let on = |upload: &str| input_job("job.json", json!({"inforce": touched(upload)}));
    let result = client.value(&on("two_fields"));
    assert_amount(&result["summary"]["reserve"], CLEAN_RESERVE);
    assert!(warning(&result, "read_afresh").is_some());
    assert_has(client.post("/v1/jobs", on("unsaved").to_string()).json(422), "a formula with no saved value");
}
