//! Deaths, outages and races. In each, no accepted job is lost, none ends twice, and the figures are undisturbed.

use std::sync::{Barrier, LazyLock};

use serde_json::Value;

use crate::support::{
    Client, Cluster, Database, Folder, Process, Service, assert_has, example, long_job, until,
};

pub(crate) const CHUNKS: usize = 16;

#[track_caller]
pub(crate) fn assert_undisturbed(client: &Client, job: &str) {
    static UNDISTURBED: LazyLock<Value> = LazyLock::new(|| Folder::with_job(&long_job(CHUNKS)).value(""));
    assert!(client.result(job) == *UNDISTURBED);
    assert_eq!(client.status(job)["chunks_done"], CHUNKS);
}

fn chunks_valued(process: &Client) -> u64 {
    let metrics = process.get("/metrics").text();
    metrics
        .lines()
        .find_map(|line| line.strip_prefix("keelson_chunk_seconds_count "))
        .map_or(0, |count| count.parse().unwrap())
}

#[test]
fn a_killed_workers_chunks_are_kept_and_its_work_resumes() {
    let service = Service::start("--workers 0");
    let (first, job) = (service.worker("--workers 2"), service.submit(&long_job(CHUNKS)));
    service.under_way(&job);
    drop(first);
    let kept = service.under_way(&job);
    assert_eq!(service.status(&job)["status"], "running");

    let mut second = service.worker("--metrics-listen 127.0.0.1:0");
    assert_undisturbed(&service, &job);
    assert!(chunks_valued(&second.client()) <= CHUNKS as u64 - kept);
}

#[test]
fn a_killed_server_loses_no_job() {
    let service = Service::start("--workers 1 --lease 3");
    let job = service.submit(&long_job(CHUNKS));
    let kept = service.under_way(&job);
    let just_accepted = service.submit(&example("keel"));
    let service = service.restart("--lease 3");
    assert!(service.under_way(&job) >= kept);
    assert_undisturbed(&service, &job);
    assert_eq!(service.result(&just_accepted), Folder::with_job(&example("keel")).value(""));
}

#[test]
fn sigterm_finishes_the_work_in_hand() {
    // A chunk left behind would wait out this lease, and the job would not end.
    let mut service = Service::start("--lease 3600");
    let job = service.submit(&long_job(CHUNKS));
    service.under_way(&job);
    assert!(service.process.terminate().success());

    let service = service.restart("--workers 0");
    let (done, mut worker) = (service.under_way(&job), service.worker("--lease 3600"));
    until("more chunks", || (service.under_way(&job) > done).then_some(()));
    assert!(worker.terminate().success());
    let _worker = service.worker("--lease 3600");
    assert_undisturbed(&service, &job);
}

#[test]
fn a_worker_that_stops_hands_back_a_task_that_it_had_only_claimed() {
    let service = Service::start("--workers 0");
    let mut worker = service.worker("--lease 3600");
    let (tasks, workers) =
        if service.database.is_postgres() { ("apalis.jobs", "apalis.workers") } else { ("Jobs", "Workers") };
    let job = service.submit(&long_job(CHUNKS));
    service.under_way(&job);
    // What a fetch leaves behind when the signal cuts it off.
    let claim = format!(
        "UPDATE {tasks} SET status = 'Queued', lock_by = (SELECT id FROM {workers}) WHERE status = 'Pending'"
    );
    assert!(service.database.execute(&claim).unwrap() > 0);
    assert!(worker.terminate().success());
    let _worker = service.worker("--lease 3600");
    assert_undisturbed(&service, &job);
}

#[test]
fn a_task_delivered_twice_counts_once() {
    let service = Service::start("--workers 0");
    let job = service.submit(&long_job(CHUNKS));
    let (tasks, first_letter) =
        (if service.database.is_postgres() { "apalis.jobs" } else { "Jobs" }, "'7' || substr(id, 2)");
    let copy = format!(
        "INSERT INTO {tasks} (id, job, job_type, priority, run_at) SELECT {first_letter}, job, job_type, priority, run_at FROM {tasks}"
    );
    assert_eq!(service.database.execute(&copy).unwrap(), CHUNKS as u64);
    let worker = service.worker("--workers 3");
    assert_undisturbed(&service, &job);

    // And every task again, the merge too, after the job has ended.
    let ended = service.status(&job);
    let unfinished = || {
        service
            .database
            .execute(&format!("UPDATE {tasks} SET priority = priority WHERE status <> 'Done'"))
            .unwrap()
    };
    until("the queue to empty", || (unfinished() == 0).then_some(()));
    assert!(
        service.database.execute(&format!("UPDATE {tasks} SET status = 'Pending', lock_by = NULL")).unwrap()
            > CHUNKS as u64
    );
    until("the queue to empty", || (unfinished() == 0).then_some(()));
    assert_eq!((service.status(&job), worker.log().matches("job succeeded").count()), (ended, 1));
}

#[test]
#[cfg(debug_assertions)]
fn a_chunk_that_panics_or_kills_its_worker_fails_only_its_own_job() {
    let service = Service::start("--workers 0");
    let [panics, dies] = ["panic", "die"]
        .map(|name| service.submit(&crate::support::example_with("keel", serde_json::json!({"name": name}))));
    let innocent = service.submit(&long_job(CHUNKS));
    let mut worker = service.worker("--workers 2 --lease 2");
    until("every job to end", || {
        if worker.exit_status().is_some() {
            worker = service.worker("--workers 2 --lease 2");
        }
        [&panics, &dies, &innocent]
            .iter()
            .all(|job| service.status(job)["finished_at"].is_string())
            .then_some(())
    });
    assert_has(&service.status(&panics)["error"]["detail"], "panicked");
    assert_has(&service.status(&dies)["error"]["detail"], "chunk 0 failed: its worker died");
    assert_undisturbed(&service, &innocent);
}

#[test]
fn servers_migrate_at_once_and_twenty_clients_race_for_one_job() {
    let database = Database::new();
    let mut servers = [(); 3].map(|()| Process::spawn("serve --workers 1", &database.url));
    let clients = servers.each_mut().map(|server| server.client().with("idempotency-key", "night-1"));
    let (body, start) = (example("keel").to_string(), Barrier::new(20));
    let jobs: Vec<_> = std::thread::scope(|scope| {
        let race = |at: usize| {
            let (client, body, start) = (&clients[at % 3], &body, &start);
            scope.spawn(move || {
                start.wait();
                client.post("/v1/jobs", body).json(202)["links"]["self"].clone()
            })
        };
        (0..20).map(race).collect::<Vec<_>>().into_iter().map(|racer| racer.join().unwrap()).collect()
    });
    assert!(jobs.iter().all(|job| *job == jobs[0]));
    assert_eq!(clients[0].items("/v1/jobs?limit=9").len(), 1);
    assert_eq!(clients[1].result(jobs[0].as_str().unwrap()), Folder::with_job(&example("keel")).value(""));
}

#[test]
#[ignore = "needs PostgreSQL's programs, in the folder that KEELSON_TEST_POSTGRES_BIN names"]
fn postgres_restarts_under_load_and_everything_recovers() {
    let cluster = Cluster::new();
    cluster.start();
    let url = cluster.url();
    let mut processes = ["serve --workers 1 --lease 3", "worker --workers 1 --lease 3"]
        .map(|words| Process::spawn(words, &url));
    let client = processes[0].client();

    for mode in ["fast", "immediate"] {
        let job = client.submit(&long_job(CHUNKS));
        client.under_way(&job);
        assert!(cluster.run("pg_ctl", &["stop", "-m", mode]));
        let refused = client.post("/v1/jobs", example("keel").to_string());
        assert_eq!((refused.status, refused.header("retry-after"), client.get(&job).status), (503, "5", 503));
        assert_has(&client.get("/readyz").json(503)["detail"], "database");
        assert_eq!(client.get("/healthz").status, 200);
        assert_has(client.get("/metrics").text(), "keelson_database_up 0");

        cluster.start();
        until("the service to be ready", || (client.get("/readyz").status == 200).then_some(()));
        assert_undisturbed(&client, &job);
    }
    assert!(processes.iter_mut().all(|process| process.exit_status().is_none()));
    assert_eq!(
        processes.iter().map(|process| process.log().matches("job succeeded").count()).sum::<usize>(),
        2
    );
}
