//! Screening through the queue, on a stored set, and in each output.

use serde_json::{Value, json};

use crate::support::{Folder, Service, assert_has, example_with, warning};

const SCENARIOS: usize = 640;

#[test]
fn a_screened_job_has_the_same_bits_everywhere_and_shows_only_what_it_valued() {
    // The picked scenarios lie in several of a stored set's blocks.
    let scenarios = json!({"generator": "academy", "count": SCENARIOS, "years": 25});
    let folder =
        Folder::with_job(&example_with("scenario-set", json!({"scenarios": scenarios, "options": {}})));
    folder.run("run job.json --scenario-set set.zip", 0);
    folder.write("block.csv", folder.run("sample --contracts 1500 --insurer job.json", 0));
    let mut job: Value = serde_json::from_slice(&folder.read("job.json")).unwrap();
    job["assumptions"]["expenses"]["per_contract"] = 2000.into();
    job["scenarios"] = json!({"file": "set.zip"});
    job["options"] = json!({"reserve_held": 0});
    folder.write("job.json", job.to_string());
    let full = folder.value("--inforce block.csv");

    job["options"]["screening"] = true.into();
    folder.write("job.json", job.to_string());
    let outputs =
        "--csv rows.csv --xlsx result.xlsx --report report.html --archive run.zip --signing-key key";
    let screened = folder.value(&format!("--inforce block.csv --threads 3 {outputs}"));
    let cte = |result: &Value| result["summary"]["cte"].as_f64().unwrap();
    assert!((cte(&screened) / cte(&full) - 1.0).abs() < 1e-9);
    assert!(warning(&screened, "screened").is_some());
    let valued = screened["exhibits"]["screening"]["scenarios_valued"].as_u64().unwrap() as usize;
    assert!(valued <= SCENARIOS / 2);

    let rows = String::from_utf8(folder.read("rows.csv")).unwrap();
    assert_eq!(rows.lines().filter(|row| row.ends_with(",,")).count(), SCENARIOS - valued);
    let report = String::from_utf8(folder.read("report.html")).unwrap();
    assert_has(&report, "Scenarios valued");
    assert!(
        !report.contains("Surplus by year")
            && !report.contains("Outside the tail")
            && !report.contains("NaN")
    );
    folder.run("verify run.zip", 0);

    let service = Service::start("--workers 0");
    let _workers = [service.worker("--workers 1"), service.worker("--workers 1")];
    job["scenarios"] = json!({"upload": service.upload("/v1/scenario-sets", folder.read("set.zip"))});
    job["inforce"] = service.upload("/v1/inforce", folder.read("block.csv")).into();
    let route = service.submit(&job);
    let served = service.result(&route);
    for part in ["summary", "exhibits", "scenarios"] {
        assert!(served[part] == screened[part], "{part} differs");
    }
    assert_has(service.get(&route.replace("/v1/", "/ui/")).text(), "Scenarios valued");
}
