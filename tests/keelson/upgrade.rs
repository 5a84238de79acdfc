//! What users stored with a release opens, whole, in every later one.
//!
//! Each folder in `tests/releases` is a release's database for each engine, and an archive from each. None may
//! ever change. A release that changes a stored format adds a folder: see `docs/architecture.md`.

use std::io::read_to_string;
use std::path::{Path, PathBuf};

use flate2::read::GzDecoder;
use serde_json::Value;

use crate::support::{Database, Folder, Service, assert_has};

pub(crate) fn releases() -> Vec<PathBuf> {
    let folders: Vec<_> = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/releases"))
        .unwrap()
        .map(|folder| folder.unwrap().path())
        .collect();
    assert!(!folders.is_empty());
    folders
}

fn unpacked(path: &Path) -> GzDecoder<std::fs::File> {
    GzDecoder::new(std::fs::File::open(path).unwrap())
}

/// Today's server on a release's database, and what that release answered.
pub(crate) fn serve_release(folder: &Path) -> (Service, Value) {
    let database = Database::new();
    let engine = if database.is_postgres() { "postgres" } else { "sqlite" };
    match database.url.strip_prefix("sqlite://") {
        Some(path) => std::io::copy(
            &mut unpacked(&folder.join("sqlite.db.gz")),
            &mut std::fs::File::create(path).unwrap(),
        )
        .unwrap(),
        None => {
            database.execute(&read_to_string(unpacked(&folder.join("postgres.sql.gz"))).unwrap()).unwrap()
        }
    };
    let kept = serde_json::from_reader(unpacked(&folder.join(format!("{engine}-replies.json.gz")))).unwrap();
    (Service::on(database, ""), kept)
}

#[test]
fn each_releases_archives_still_verify() {
    for folder in releases() {
        for engine in ["sqlite", "postgres"] {
            let archive = std::fs::read(folder.join(format!("{engine}-archive.zip"))).unwrap();
            assert_has(Folder::new().with("run.zip", archive).run("verify run.zip", 0), "match");
        }
    }
}

#[test]
fn each_releases_database_opens_whole_and_its_queued_job_ends() {
    for folder in releases() {
        let (service, kept) = serve_release(&folder);
        let client = service.with_key(kept["key"].as_str().unwrap());
        for (path, reply) in kept["replies"].as_object().unwrap() {
            match reply.as_str() {
                Some(text) => assert_eq!(client.get(path).text(), text, "{path}"),
                None => assert!(holds(&client.get(path).json(200), reply), "{path}"),
            }
        }
        let [done, queued] = ["done", "queued"].map(|job| kept[job].as_str().unwrap());
        let [done_cte, queued_cte] =
            [done, queued].map(|job| client.result(job)["summary"]["cte"].as_f64().unwrap());
        assert!((queued_cte / done_cte - 1.0).abs() < 1e-9, "they are the same job");
        assert!(client.items("/v1/audit-log?limit=500").iter().any(|entry| entry["action"] == "cancel"));
        Folder::new().with("run.zip", client.get(&format!("{done}/archive")).body).run("verify run.zip", 0);
    }
}

/// A later release may add fields, but may not change or drop one.
fn holds(reply: &Value, kept: &Value) -> bool {
    match (reply, kept) {
        (_, Value::Object(fields)) => fields.iter().all(|(name, kept)| holds(&reply[name], kept)),
        (Value::Array(items), Value::Array(kept)) => {
            items.len() == kept.len() && items.iter().zip(kept).all(|(item, kept)| holds(item, kept))
        }
        _ => reply == kept,
    }
}
