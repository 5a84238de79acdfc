//! Pruning drops what is old, and nothing that a remaining job needs.

use serde_json::{Value, json};

use crate::support::{
    CLEAN_RESERVE, Client, Database, Folder, Process, Service, assert_amount, assert_has, example,
    example_with, input, input_job, input_text, long_job, until,
};
use crate::upgrade::{releases, serve_release};

const LABEL: &str = r#"{"label": "Filed 2026"}"#;
const MORTALITY: &str = "age,male,female\n";

/// Makes all that is stored 40 days older.
fn age(database: &Database) {
    const AGE: i64 = 40 * 86_400_000;
    database
        .execute(&format!(
            "UPDATE valuations SET finished_at = finished_at - {AGE}, created_at = created_at - {AGE}"
        ))
        .unwrap();
    database
        .execute(&format!(
            "UPDATE uploads SET created_at = created_at - {AGE}, posted_again_at = posted_again_at - {AGE}"
        ))
        .unwrap();
}

fn pages(database: &Database, condition: &str) -> u64 {
    database.execute(&format!("UPDATE pages SET owner = owner WHERE {condition}")).unwrap()
}

fn ended(client: &Client, job: &Value) -> String {
    let job = client.submit(job);
    assert_eq!(client.ended(&job)["status"], "succeeded");
    job
}

/// One night's in-force, which differs from any other night's.
fn night(client: &Client, number: usize) -> String {
    client.upload("/v1/inforce", input_text("clean.csv") + &"\n".repeat(number))
}

#[track_caller]
fn assert_verifies(client: &Client, job: &str) {
    Folder::new().with("run.zip", client.get(&format!("{job}/archive")).body).run("verify run.zip", 0);
}

#[test]
fn old_jobs_keep_their_summary_and_a_kept_one_keeps_everything() {
    let service = Service::start("");
    let rates: String =
        (0..=120).map(|age| format!("{age},{0},{0}\n", if age == 120 { 1.0 } else { 0.01 })).collect();
    let table = service.upload("/v1/mortality-tables", format!("{MORTALITY}{rates}"));
    let [filed_night, old_night, shared_night] = [0, 1, 2].map(|number| night(&service, number));
    let on = |inforce: &str| input_job("job.json", json!({"inforce": inforce}));
    let own_mortality =
        json!({"inforce": filed_night, "assumptions": {"mortality": {"table": {"upload": table}}}});
    let filed = ended(&service, &input_job("job.json", own_mortality));
    let old = ended(&service, &on(&old_night));
    let old_with_a_twin = ended(&service, &example("keel"));
    ended(&service, &on(&shared_night));
    assert_eq!(service.post(&format!("{filed}/keep"), LABEL).json(200)["kept"], "Filed 2026");
    age(&service.database);
    let recent = [ended(&service, &on(&shared_night)), ended(&service, &example("keel"))];

    let before = pages(&service.database, "1 = 1");
    let foretold = service.database.run("prune --retain-days 30 --dry-run");
    assert_has(&foretold, "Would prune 3 jobs and 1 upload");
    assert_eq!(pages(&service.database, "1 = 1"), before);
    let done = service.database.run("prune --retain-days 30 --by operations");
    let sorted = |text: &str| std::collections::BTreeSet::from_iter(text.lines().map(str::to_owned));
    assert_eq!(sorted(&done), sorted(&foretold.replace("Would prune", "Pruned")));
    assert_has(service.database.run("prune --retain-days 30"), "0 jobs and 0 uploads: 0 bytes");

    for job in recent.iter().chain([&filed]) {
        assert_verifies(&service, job);
    }
    assert_amount(&service.get(&format!("{old}/result")).json(200)["summary"]["reserve"], CLEAN_RESERVE);
    let status = service.status(&old);
    assert!(status["pruned_at"].is_string() && status["links"].as_object().unwrap().len() == 3);
    let compare = format!("compare/{}", recent[0].rsplit('/').next().unwrap());
    for route in [
        "input",
        "contracts",
        "scenarios",
        "set-aside",
        "workbook",
        "report",
        "archive",
        "trace?contract=A",
        &compare,
    ] {
        assert_has(&service.get(&format!("{old}/{route}")).json(410)["detail"], "was pruned");
    }
    service.get(&format!("{}/compare/{}", recent[0], status["id"].as_str().unwrap())).json(410);
    service.post(&format!("{old_with_a_twin}/keep"), LABEL).json(410);
    assert_has(service.get(&old.replace("/v1/", "/ui/")).text(), "were pruned at");
    assert_eq!(
        pages(&service.database, &format!("owner IN ('{}', '{old_night}')", status["id"].as_str().unwrap())),
        1
    );

    for route in ["", "/file", "/set-aside"] {
        service.get(&format!("/v1/inforce/{old_night}{route}")).json(410);
    }
    assert_eq!(service.items("/v1/inforce?limit=9").len(), 2);
    assert_has(
        &service.post("/v1/jobs", on(&old_night).to_string()).json(422)["detail"],
        "send the file again",
    );
    assert_eq!(night(&service, 1), old_night);
    assert_verifies(&service, &ended(&service, &on(&old_night)));

    let log = service.items("/v1/audit-log?limit=100");
    let pruned: Vec<_> = log.iter().filter(|entry| entry["action"] == "prune").collect();
    assert!(
        pruned.len() == 4
            && pruned.iter().all(|entry| entry["key_name"] == "operations, at the command line")
    );
    assert!(log.iter().any(|entry| entry["action"] == "keep" && entry["subject"] == filed));
}

#[test]
fn only_a_job_that_has_succeeded_is_kept_and_only_under_one_label() {
    let service = Service::start("--workers 0");
    let [job, other] = [(); 2].map(|()| service.submit(&example("keel")));
    let keep = format!("{job}/keep");
    service.post(&keep, LABEL).json(409);
    let _worker = service.worker("");
    service.ended(&job);
    for body in [r#"{"label": " "}"#, r#"{"lable": "a"}"#, r#"["a"]"#, r#"{"label": "\u0000"}"#, "{}"] {
        service.post(&keep, body).json(422);
    }
    assert_eq!(service.post(&keep, LABEL).json(200), service.post(&keep, LABEL).json(200));
    assert_has(&service.post(&keep, r#"{"label": "Other"}"#).json(409)["detail"], "Filed 2026");
    for (kept, found) in [(true, &job), (false, &other)] {
        let jobs = service.items(&format!("/v1/jobs?kept={kept}"));
        assert_eq!(jobs.iter().map(|job| &job["links"]["self"]).collect::<Vec<_>>(), [found]);
    }
}

#[test]
fn a_job_that_has_not_ended_keeps_its_uploads_however_old() {
    let service = Service::start("--workers 0");
    let job = service.submit(&input_job(
        "job.json",
        json!({"inforce": service.upload("/v1/inforce", input("clean.csv"))}),
    ));
    age(&service.database);
    assert_has(service.database.run("prune --retain-days 1"), "0 jobs and 0 uploads: 0 bytes");
    let _worker = service.worker("");
    assert_amount(&service.result(&job)["summary"]["reserve"], CLEAN_RESERVE);
}

#[test]
fn a_file_that_a_killed_prune_left_half_dropped_comes_back_whole() {
    let service = Service::start("");
    let file = Folder::new().run("sample --contracts 3000 --benefits death", 0);
    let id = service.upload("/v1/inforce", &file);
    let job = example_with("keel", json!({"contracts": null, "inforce": id}));
    let first = service.value(&job);
    // What it leaves when it is killed after the first page of a series.
    let half_drop = || {
        service
            .database
            .execute("UPDATE valuations SET pruned_at = 1; UPDATE uploads SET pruned_at = 1")
            .unwrap();
        service
            .database
            .execute("DELETE FROM pages WHERE first_item = 0 AND series IN ('contracts', 'contract_rows')")
            .unwrap();
    };
    half_drop();
    assert_eq!(service.upload("/v1/inforce", &file), id);
    assert!(service.value(&job) == first);

    half_drop();
    assert_has(service.database.run("prune --retain-days 30"), "0 jobs and 0 uploads");
    assert_eq!(pages(&service.database, "series <> 'result'"), 0);
}

#[test]
fn pruning_everything_beside_running_jobs_and_being_killed_harms_none() {
    let service = Service::start("");
    let long = service.submit(&long_job(4));
    let mut jobs = Vec::new();
    for number in 0..12 {
        let pruning = Process::spawn("prune --retain-days 0", &service.database.url);
        // An upload may be pruned before its job is posted, which is then refused.
        jobs.push(until("a job to be accepted", || {
            let job = input_job("job.json", json!({"inforce": night(&service, number % 2)}));
            let reply = service.post("/v1/jobs", job.to_string());
            assert!([202, 422].contains(&reply.status), "{}", reply.text());
            (reply.status == 202).then(|| reply.header("location").to_owned())
        }));
        std::thread::sleep(std::time::Duration::from_millis(15 * number as u64));
        drop(pruning);
    }
    assert_eq!(service.ended(&long)["status"], "succeeded");
    for job in &jobs {
        let is_whole = service.ended(job)["pruned_at"].is_null();
        assert_amount(&service.get(&format!("{job}/result")).json(200)["summary"]["reserve"], CLEAN_RESERVE);
        if is_whole {
            assert_verifies(&service, job);
        }
    }
    service.database.run("prune --retain-days 0");
    assert_eq!(pages(&service.database, "series <> 'result'"), 0);
}

#[test]
fn a_server_prunes_only_when_it_is_told_to() {
    let service = Service::start("");
    let job = ended(&service, &example("keel"));
    age(&service.database);
    let service = service.restart("--retain-days 41");
    until("it to prune", || service.process.log().contains("pruned").then_some(()));
    assert!(service.status(&job)["pruned_at"].is_null());
    let service = service.restart("--retain-days 39");
    until("the job to be pruned", || service.status(&job)["pruned_at"].as_str().map(drop));
}

#[test]
fn the_kept_jobs_of_earlier_releases_keep_their_uploads() {
    for folder in releases() {
        let (service, recorded) = serve_release(&folder);
        let client = service.with_key(recorded["key"].as_str().unwrap());
        let done = recorded["done"].as_str().unwrap();
        client.ended(recorded["queued"].as_str().unwrap());
        client.post(&format!("{done}/keep"), LABEL).json(200);
        assert!(!service.database.run("prune --retain-days 0").contains("Pruned 0 jobs"));
        assert_verifies(&client, done);
    }
}
