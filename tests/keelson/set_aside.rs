//! Contracts that only a job can fault, and the reconciliation of the rows.

use serde_json::{Value, json};

use crate::support::{
    CLEAN_RESERVE, Folder, Service, assert_amount, assert_has, input_job, input_text, unzip, warning,
};

/// Beside the three of `clean.csv`: a surrendered contract, a bad row, and three that only the job can fault.
fn extract() -> String {
    input_text("status.csv").replace(",0,0,SURRENDERED", ",1,0,SURRENDERED")
        + "A-5,ROLL5,X,1950-03-15,2014-05-20,80000,148000,,20,0,ACTIVE\n\
           A-6,ROLL5,F,1930-02-14,2005-05-20,80000,148000,,300,0,ACTIVE\n\
           A-7,ROLL5,F,1950-03-15,2027-01-04,80000,148000,,4000,0,ACTIVE\n\
           =A-8,NEW,F,1950-03-15,2014-05-20,80000,148000,,50000,0,ACTIVE\n"
}

fn mapping() -> Value {
    json!({"keep": {"status": ["ACTIVE"]}})
}

fn uploaded(service: &Service) -> String {
    service.put("/v1/mappings/m", &mapping()).json(201);
    service.upload("/v1/inforce?mapping=m&on_error=skip", extract())
}

#[test]
fn rows_in_equal_rows_valued_left_out_and_set_aside() {
    let service = Service::start("");
    let skipping = json!({"on_error": "skip", "max_set_aside": 0.5});
    let mut job = input_job("job.json", skipping.clone());
    job["inforce"] = uploaded(&service).into();
    let route = service.submit(&job);
    let result = service.result(&route);
    assert_amount(&result["summary"]["reserve"], CLEAN_RESERVE);
    let total = |rows: u64, account_value: f64| json!({"rows": rows, "account_value": account_value});
    assert_eq!(
        result["exhibits"]["reconciliation"],
        json!({"rows_in": total(8, 390_522.5), "valued": total(3, 336_201.5), "left_out": total(1, 1.0),
            "set_aside_by_upload": total(1, 20.0), "set_aside_by_job": total(3, 54_300.0)})
    );
    assert_has(&result["warnings"], "A-6");

    let listed = service.items(&format!("{route}/set-aside?limit=2"));
    assert_eq!(listed.len(), 3);
    for (row, reason) in listed.iter().zip(["has matured", "after", "unknown product"]) {
        assert_has(row, reason);
    }
    let csv = service.get(&format!("{route}/set-aside?format=csv")).text();
    assert_has(&csv, "'=A-8");
    assert_has(service.get(&format!("{route}/report")).text(), "390,522.50");
    let archive = service.get(&format!("{route}/archive")).body;
    assert!(unzip(&archive).contains(&("results/set-aside.csv".to_owned(), csv.into_bytes())));
    assert_has(Folder::new().with("run.zip", archive).run("verify run.zip", 0), "match to the bit");

    let folder = Folder::with_job(&input_job("job.json", skipping))
        .with("block.csv", extract())
        .with("m.json", mapping().to_string());
    let flags = "--inforce block.csv --mapping m.json --on-error skip --set-aside aside.csv";
    assert_eq!(folder.value(flags), result);
    assert_has(folder.run(&format!("run job.json {flags}"), 0), "390,522.50");
    let written = String::from_utf8(folder.read("aside.csv")).unwrap();
    ["A-5", "A-6", "A-7", "A-8"].iter().for_each(|id| assert_has(&written, id));
}

#[test]
fn a_job_is_refused_past_its_limit_or_without_leave() {
    let service = Service::start("");
    let inforce = uploaded(&service);
    for (fields, cause) in [
        (json!({"inforce": inforce}), "has matured"),
        (json!({"inforce": inforce, "on_error": "skip"}), "max_set_aside"),
        (json!({"inforce": inforce, "on_error": "skip", "max_set_aside": 0.49}), "max_set_aside"),
    ] {
        assert_has(service.post("/v1/jobs", input_job("job.json", fields).to_string()).json(422), cause);
    }
    assert_eq!(service.items("/v1/jobs?limit=9").len(), 0);
}

#[test]
fn contracts_written_in_the_job_are_set_aside_too_and_the_rest_can_be_traced() {
    let service = Service::start("");
    let mut job = crate::support::example_with("cte", json!({"on_error": "skip", "max_set_aside": 0.5}));
    job["scenarios"]["count"] = 10.into();
    let mut rest = job.clone();
    rest["contracts"].as_array_mut().unwrap().remove(0);
    job["contracts"][0]["product"] = "NEW".into();
    let route = service.submit(&job);
    let result = service.result(&route);
    assert_eq!(result["summary"], service.value(&rest)["summary"]);
    assert_eq!(warning(&result, "rows_set_aside").unwrap()["contracts"], json!(["A-1"]));
    service.get(&format!("{route}/trace?contract=A-2&scenario=1")).json(200);
    assert!(service.get(&format!("{route}/trace?contract=A-1&scenario=1")).status >= 400);
    assert_eq!(service.get(&format!("{route}/input")).json(200)["contracts"].as_array().unwrap().len(), 5);
    Folder::new().with("run.zip", service.get(&format!("{route}/archive")).body).run("verify run.zip", 0);
}
