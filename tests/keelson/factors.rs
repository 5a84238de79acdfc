//! Factor tables: bundled, built and uploaded.

use std::io::Read;

use serde_json::{Value, json};

use crate::support::{Folder, Service, assert_has, example, example_with, gzip, warning};

/// The nodes of the published example, in the official layout.
fn official() -> String {
    let nodes = example("published-gc")["options"]["factors"]["nodes"].clone();
    nodes
        .as_array()
        .unwrap()
        .iter()
        .map(|node| node.to_string().replace("null", "").replace(['[', ']'], "") + "\n")
        .collect()
}

fn published_on(factors: Value) -> Value {
    let mut job = example("published-gc");
    job["options"]["factors"] = factors;
    job
}

#[test]
fn the_bundled_table_is_what_its_job_builds() {
    let mut job = example("factor-table");
    job["options"]["grid"] = json!({"fund_classes": ["money_market", "international_equity"], "ages": [75], "durations": [6.5], "ratios": [0.75], "charges": [0.01]});
    let folder = Folder::with_job(&job);
    folder.run("run job.json --csv nodes.csv", 0);
    let (rebuilt, mut bundled) = (String::from_utf8(folder.read("nodes.csv")).unwrap(), String::new());
    flate2::read::GzDecoder::new(&include_bytes!("../../data/bundled_v1.csv.gz")[..])
        .read_to_string(&mut bundled)
        .unwrap();
    assert_eq!((rebuilt.lines().count(), bundled.lines().count()), (24, 80_640));
    rebuilt.lines().for_each(|node| assert!(bundled.lines().any(|line| line == node), "{node}"));

    let result = Folder::with_job(&example("alternative")).value("");
    assert_eq!(result["summary"]["factor_table"], "bundled_v1");
    assert_has(warning(&result, "not_prescribed_factors").unwrap(), "not the prescribed factors");
}

#[test]
fn a_table_that_a_job_builds_downloads_and_values_other_jobs() {
    let service = Service::start("");
    let grid = json!({"designs": [2], "withdrawal_adjustments": ["pro_rata"], "fund_classes": ["diversified_equity"], "ages": [60, 65]});
    let scenarios = json!({"generator": "academy", "count": 100, "years": 30});
    let job = service
        .submit(&example_with("factor-table", json!({"scenarios": scenarios, "options": {"grid": grid}})));
    let id = service.result(&job)["factor_table"].clone();
    let file = service.get(service.status(&job)["links"]["factor_table"].as_str().unwrap()).text();
    assert_eq!(file.lines().map(|line| line.split(',').count()).collect::<Vec<_>>(), [5; 210]);

    let stored = service.value(&published_on(json!({"upload": id})));
    let on_disk = Folder::with_job(&published_on(json!({"file": "own.csv", "basis": "reserve"})))
        .with("own.csv", file)
        .value("");
    assert_eq!(stored["contracts"], on_disk["contracts"]);
    assert!(warning(&stored, "not_prescribed_factors").is_some());
}

#[test]
fn a_partial_official_file_reports_its_coverage_and_gives_the_published_gc() {
    let service = Service::start("");
    let european = format!(
        "Factors\r\nKey;Cost;Margin;Intercept;Slope\r\n{}",
        official().replace(',', ";").replace('.', ",").replace('\n', "\r\n")
    );
    for file in [official().into_bytes(), gzip(european)] {
        let upload = service.post("/v1/factor-tables?basis=capital", file).json(201);
        assert_eq!(
            upload["coverage"],
            json!({"nodes": 28, "complete_nodes": 8, "grid_nodes": 80640, "designs": [0, 2], "fund_classes": [3, 4]})
        );
        let result = service.value(&published_on(json!({"upload": upload["id"]})));
        assert!((result["summary"]["gc"].as_f64().unwrap() - 12.58).abs() < 0.005);
        assert!(
            warning(&result, "capital_factors").is_some()
                && warning(&result, "not_prescribed_factors").is_none()
        );
    }
}

#[test]
fn a_bad_key_a_duplicate_and_a_short_row_are_refused_with_their_lines() {
    let service = Service::start("");
    let file = "1204312,0.1,0.04,0.8,0.07\n12043121,0.1,0.04,0.8,0.07\n\n12043121,0.1,0.04,0.8,0.07\n12043122,0.1,0.04\n12043131,x,0,0,0\n12043132,14.6,0,0,0\n";
    let problem = service.post("/v1/factor-tables", file).json(422);
    let expected = [(1, "not a key"), (4, "twice"), (5, "3 cells"), (6, "not a number"), (7, "decimal")];
    assert_eq!(problem["error_count"], expected.len());
    for (fault, (line, cause)) in problem["errors"].as_array().unwrap().iter().zip(expected) {
        assert_eq!(fault["line"], line);
        assert_has(&fault["detail"], cause);
    }
    assert_has(
        service
            .post("/v1/factor-tables", format!("key,margin,cost,intercept,slope\n{}", official()))
            .json(422),
        "must be column 2",
    );
    assert!(service.items("/v1/factor-tables?limit=9").is_empty());
}

#[test]
fn a_damaged_first_row_does_not_pass_for_a_title() {
    let service = Service::start("");
    let id = service.upload("/v1/factor-tables", official().replacen('1', "l", 1));
    assert_has(
        warning(&service.value(&published_on(json!({"upload": id}))), "row_not_read").unwrap(),
        "Line 1",
    );
}
