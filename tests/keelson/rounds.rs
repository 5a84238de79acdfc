//! A job that plans a second round from its first: a subset of scenarios is ranked, and then measured.

use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::support::{Folder, Service, assert_has, example_with, until};

/// 3 chunks rank the 9,000 scenarios. The 300 picked lie in some 70 tiles, which is 3 chunks more.
const FIRST_ROUND: u64 = 3;
const ALL_ROUNDS: u64 = 6;

fn subset(name: &str) -> Value {
    let scenarios = json!({"generator": "academy", "count": 9000, "years": 20, "seed": 1});
    let options = json!({"subset": {"count": 300, "index": "US"}});
    example_with("scenario-set", json!({"name": name, "scenarios": scenarios, "options": options}))
}

static ON_ONE_THREAD: LazyLock<Value> = LazyLock::new(|| Folder::with_job(&subset("a")).value("--threads 1"));

#[track_caller]
fn assert_as_on_one_thread(result: &Value) {
    for part in ["summary", "exhibits", "warnings", "scenarios"] {
        assert!(!result[part].is_null() && result[part] == ON_ONE_THREAD[part], "{part} differs");
    }
}

#[test]
fn threads_and_workers_give_the_same_figures_and_progress_never_falls() {
    assert_as_on_one_thread(&Folder::with_job(&subset("a")).value("--threads 3"));

    let service = Service::start("--workers 0");
    let job = service.submit(&subset("a"));
    assert_eq!(service.status(&job)["chunks"], FIRST_ROUND);
    let _workers = [service.worker("--workers 1"), service.worker("--workers 1")];
    let mut progress = 0.0;
    let ended = until("the job to end", || {
        let status = service.status(&job);
        let latest = status["progress"].as_f64().unwrap();
        assert!(latest >= progress, "progress fell from {progress} to {latest}");
        progress = latest;
        status["finished_at"].is_string().then_some(status)
    });
    assert_eq!([&ended["chunks"], &ended["chunks_done"]], [ALL_ROUNDS; 2]);
    assert_as_on_one_thread(&service.result(&job));
    let kept = "UPDATE pages SET owner = owner WHERE series IN ('parts', 'later_chunks')";
    assert_eq!(service.database.execute(kept).unwrap(), 0);
}

#[test]
#[cfg(debug_assertions)]
fn a_later_round_outlives_its_worker_and_its_tasks_count_once() {
    let service = Service::start("--workers 0");
    let job = service.submit(&subset("die in a later round"));
    let mut doomed = service.worker("--workers 1 --lease 2");
    until("the worker to die", || doomed.exit_status());
    let status = service.status(&job);
    assert_eq!([&status["chunks"], &status["chunks_done"]], [ALL_ROUNDS, FIRST_ROUND]);
    assert_eq!(status["progress"], FIRST_ROUND as f64 / (ALL_ROUNDS + 1) as f64);

    // The first round and its merge are delivered again, to a worker that does not die.
    let tasks = if service.database.is_postgres() { "apalis.jobs" } else { "Jobs" };
    let again = format!("UPDATE {tasks} SET status = 'Pending', lock_by = NULL WHERE status = 'Done'");
    assert!(service.database.execute(&again).unwrap() >= FIRST_ROUND);
    let _worker = service.sound_worker("--workers 2 --lease 2");
    assert_as_on_one_thread(&service.result(&job));
    assert_eq!(service.status(&job)["chunks_done"], ALL_ROUNDS);
}

#[test]
#[cfg(debug_assertions)]
fn a_later_chunk_that_kills_every_worker_fails_its_job() {
    let service = Service::start("--workers 0");
    let scenarios = json!({"generator": "academy", "count": 200, "years": 1});
    let job = service.submit(&example_with(
        "scenario-set",
        json!({"name": "die in a later round", "scenarios": scenarios}),
    ));
    let mut worker = service.worker("--workers 1 --lease 2");
    until("the job to end", || {
        if worker.exit_status().is_some() {
            worker = service.worker("--workers 1 --lease 2");
        }
        service.status(&job)["finished_at"].is_string().then_some(())
    });
    assert_has(&service.status(&job)["error"]["detail"], "chunk 1 failed: its worker died");
}
