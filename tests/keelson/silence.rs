//! Hosts and links that go silent, with no reset. Nothing here is timed: without its cure, each test waits for ever.

use sqlx::{Connection, PgConnection};

use crate::faults::{CHUNKS, assert_undisturbed};
use crate::support::{Database, Folder, Process, Relay, Service, assert_has, example, long_job, until};

/// A worker sends this while it holds its job's lock, once its chunk is written.
const MID_WRITE: &str = "chunks_done = chunks_done + 1";

/// A worker that is in mid-write on a job, and silent, with its relay.
fn silent_worker(service: &Service) -> (Process, Relay) {
    let relay = Relay::to(&service.database);
    relay.silence_at(MID_WRITE);
    let worker = Process::spawn("worker --workers 1 --lease 3 --metrics-listen 127.0.0.1:0", &relay.url);
    relay.wait_for_silence();
    (worker, relay)
}

#[test]
#[ignore = "needs the PostgreSQL server that KEELSON_TEST_POSTGRES names"]
fn a_worker_frozen_in_mid_write_holds_up_nobody_and_fails_nothing_when_it_wakes() {
    let service = Service::start("--workers 0 --lease 3");
    let job = service.submit(&long_job(CHUNKS));
    let (frozen, relay) = silent_worker(&service);
    frozen.signal("STOP");
    relay.resume();

    let mut other = service.worker("--workers 1 --lease 3");
    assert_eq!(service.value(&example("keel")), Folder::with_job(&example("keel")).value(""));
    service.under_way(&job);
    assert!(other.terminate().success());
    frozen.signal("CONT");
    assert_undisturbed(&service, &job);
    assert_has(frozen.log(), "handed back");
}

#[test]
#[ignore = "needs the PostgreSQL server that KEELSON_TEST_POSTGRES names"]
fn cancels_answer_while_a_cut_off_worker_holds_the_jobs_lock() {
    let service = Service::start("--workers 0 --lease 3");
    let job = service.submit(&long_job(CHUNKS));
    let (mut cut_off, relay) = silent_worker(&service);
    let client = (*service).clone();
    std::thread::scope(|scope| {
        for _ in 0..20 {
            scope.spawn(|| {
                assert_eq!(client.post(&format!("{job}/cancel"), "").json(200)["status"], "cancelled")
            });
        }
        client.status(&job);
    });

    let probes = cut_off.client();
    assert_has(&probes.get("/readyz").json(503)["detail"], "database");
    assert_has(probes.get("/metrics").text(), "keelson_database_up 0");
    relay.resume();
    probes.wait_until_ready();
    assert_undisturbed(&service, &service.submit(&long_job(CHUNKS)));
}

#[test]
#[ignore = "needs the PostgreSQL server that KEELSON_TEST_POSTGRES names"]
fn a_worker_of_many_threads_waits_for_a_jobs_lock_only_once() {
    let service = Service::start("--workers 0");
    let job = service.submit(&long_job(CHUNKS));
    let waiters =
        "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    let (counts, _worker) = tokio::runtime::Runtime::new().unwrap().block_on(async {
        let mut holder = PgConnection::connect(&service.database.url).await.unwrap();
        sqlx::raw_sql("BEGIN; SELECT 1 FROM valuations FOR UPDATE").execute(&mut holder).await.unwrap();
        let worker = service.worker("--workers 4 --connections 9 --lease 60");
        let mut watcher = PgConnection::connect(&service.database.url).await.unwrap();
        let mut counts = Vec::new();
        // Long enough, after the first has come, for the other threads to come too.
        while counts.iter().filter(|count| **count > 0).count() < 30 {
            counts.push(sqlx::raw_sql(waiters).fetch_all(&mut watcher).await.unwrap().len());
            tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        }
        (counts, worker)
    });
    assert_eq!(counts.iter().max(), Some(&1));
    assert_undisturbed(&service, &job);
}

#[test]
#[ignore = "needs the PostgreSQL server that KEELSON_TEST_POSTGRES names"]
fn a_failover_leaves_no_process_on_its_dead_connections() {
    let database = Database::new();
    let key = database.create_key("admin");
    let relay = Relay::to(&database);
    let mut server = Process::spawn("serve --workers 0 --lease 3", &relay.url);
    let worker = Process::spawn("worker --workers 2 --lease 3", &relay.url);
    let client = server.client().with_key(&key);
    let job = client.submit(&long_job(CHUNKS));
    let events = client.events(&job);
    client.under_way(&job);

    relay.silence_open_connections();
    until("the worker to notice", || worker.log().contains("connections are replaced").then_some(()));
    assert_eq!(events.last().unwrap()["status"], "succeeded");
    until("the server to answer", || {
        (client.post("/v1/jobs", example("keel").to_string()).status == 202).then_some(())
    });
    assert_undisturbed(&client, &job);

    // With no database at all, the metrics still ask for a key, and still take it.
    relay.silence();
    assert_has(client.get("/metrics").text(), "keelson_database_up 0");
    assert_eq!(server.client().get("/metrics").status, 401);
    assert_eq!(client.get(&job).status, 503);
}

#[test]
#[ignore = "needs the PostgreSQL server that KEELSON_TEST_POSTGRES names"]
fn a_freeze_does_not_count_toward_the_deaths_that_fail_a_job() {
    let service = Service::start("--workers 0");
    let job = service.submit(&long_job(CHUNKS));
    let (frozen, relay) = silent_worker(&service);
    frozen.signal("STOP");
    relay.resume();
    // Its chunk has killed three workers before, and one more death would fail the job.
    let id = job.rsplit('/').next().unwrap();
    let deaths = format!(
        "INSERT INTO restarts SELECT '{id}', 'chunk ' || chunk, 3 FROM generate_series(0, {CHUNKS}) chunk"
    );
    service.database.execute(&deaths).unwrap();
    let taken_back =
        "UPDATE apalis.jobs SET status = 'Pending', lock_by = NULL, attempts = 1 WHERE lock_by IS NOT NULL
        AND (SELECT last_seen FROM apalis.workers) < NOW() - INTERVAL '4 seconds'";
    until("its lease to end", || (service.database.execute(taken_back).unwrap() == 1).then_some(()));
    frozen.signal("CONT");
    assert_undisturbed(&service, &job);
}
