//! Disks that fill. Each process has a small one of its own, in a mount namespace.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Folder, Process, Service, assert_has, example, example_with, until};

/// A process that sees a disk of 16 MiB at `disk`.
fn on_small_disk(words: &str, database: &str, disk: &Path, scratch: &Path) -> Process {
    let mut command = Command::new("unshare");
    let script = format!("mount -t tmpfs -o size=16m none {} && exec \"$0\" \"$@\"", disk.display());
    command.args(["-rm", "sh", "-c", &script, env!("CARGO_BIN_EXE_keelson")]).env("TMPDIR", scratch);
    Process::spawn_from(command, words, database)
}

fn fill(process: &Process, disk: &Path) {
    let error = std::fs::write(process.path_within(&disk.join("filling")), vec![1; 17 << 20]).unwrap_err();
    assert_eq!(error.kind(), std::io::ErrorKind::StorageFull);
}

fn empty(process: &Process, disk: &Path) {
    std::fs::remove_file(process.path_within(&disk.join("filling"))).unwrap();
}

/// Its merge writes a file to scratch space.
fn small_set() -> Value {
    example_with("scenario-set", json!({"scenarios": {"generator": "academy", "count": 200, "years": 1}}))
}

#[test]
#[ignore = "needs `unshare` and user namespaces"]
fn a_worker_with_no_scratch_space_says_so_and_leaves_the_job_to_others() {
    let service = Service::start("--workers 0");
    let folder = Folder::new();
    let disk = folder.path("");
    let mut cramped =
        on_small_disk("worker --metrics-listen 127.0.0.1:0", &service.database.url, &disk, &disk);
    let probes = cramped.client();
    fill(&cramped, &disk);
    let job = service.submit(&small_set());
    until("the task to be handed back", || cramped.log().contains("handed back").then_some(()));
    assert_has(&probes.get("/readyz").json(503)["detail"], "TMPDIR");
    assert_eq!(service.status(&job)["status"], "running");

    let other = service.worker("");
    assert_eq!(service.ended(&job)["status"], "succeeded");
    drop(other);
    empty(&cramped, &disk);
    probes.wait_until_ready();
    assert_eq!(service.ended(&service.submit(&small_set()))["status"], "succeeded");
}

#[test]
#[ignore = "needs `unshare` and user namespaces"]
fn a_server_with_a_full_disk_is_not_ready_and_recovers() {
    let folder = Folder::new();
    let disk = folder.path("");
    let elsewhere = Folder::new();
    for (database, scratch, cause) in [(&folder, &elsewhere, "database"), (&elsewhere, &folder, "TMPDIR")] {
        let url = format!("sqlite://{}", database.path("keelson.db").display());
        let mut server = on_small_disk("serve", &url, &disk, &scratch.path(""));
        let client = server.client();
        fill(&server, &disk);
        assert_has(&client.post("/v1/jobs", example("keel").to_string()).json(503)["detail"], "full");
        assert_has(&client.get("/readyz").json(503)["detail"], cause);
        assert_eq!(client.get("/metrics").status, 200);
        empty(&server, &disk);
        client.wait_until_ready();
        assert_eq!(client.value(&example("keel")), Folder::with_job(&example("keel")).value(""));
    }
}
