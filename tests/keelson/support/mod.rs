//! Real processes, real databases and an HTTP client.

mod client;
#[cfg(unix)]
mod cluster;
mod database;
mod files;
#[path = "../../../src/formats/properties/packing.rs"]
mod packing;
mod process;
#[cfg(unix)]
mod relay;

use std::time::{Duration, Instant};

use serde_json::{Value, json};

pub(crate) use client::{Client, Events};
#[cfg(unix)]
pub(crate) use cluster::{Cluster, free_port, unprivileged};
pub(crate) use database::Database;
pub(crate) use files::workbook;
pub(crate) use packing::{gzip, unzip, utf16, zip};
pub(crate) use process::{Folder, Process, Service, keelson};
#[cfg(unix)]
pub(crate) use relay::Relay;

/// Files as insurers' systems write them. Most hold the three contracts of `clean.csv`.
const INPUTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inputs");
/// That of `job.json` on `clean.csv`.
pub(crate) const CLEAN_RESERVE: f64 = 522_466.67;

pub(crate) fn input(name: &str) -> Vec<u8> {
    std::fs::read(format!("{INPUTS}/{name}")).unwrap()
}

pub(crate) fn input_text(name: &str) -> String {
    String::from_utf8(input(name)).unwrap()
}

/// A job of `tests/inputs` with some of its top fields replaced.
pub(crate) fn input_job(name: &str, fields: Value) -> Value {
    with_fields(serde_json::from_slice(&input(name)).unwrap(), fields)
}

pub(crate) fn example(name: &str) -> Value {
    serde_json::from_slice(
        &std::fs::read(format!("{}/examples/{name}.json", env!("CARGO_MANIFEST_DIR"))).unwrap(),
    )
    .unwrap()
}

pub(crate) fn example_names() -> Vec<String> {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap();
    let jobs = files.map(|file| file.unwrap().path()).filter(|path| path.is_file());
    jobs.map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned()).collect()
}

/// An example job with some of its top fields replaced.
pub(crate) fn example_with(name: &str, fields: Value) -> Value {
    with_fields(example(name), fields)
}

fn with_fields(mut job: Value, fields: Value) -> Value {
    job.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    job
}

/// A `cte` job of about `chunks` chunks, each some tenths of a second.
pub(crate) fn long_job(chunks: usize) -> Value {
    let written = example("cte")["contracts"].as_array().unwrap().clone();
    let mut contracts: Vec<_> = written.into_iter().cycle().take(200).collect();
    contracts.iter_mut().enumerate().for_each(|(at, contract)| contract["id"] = format!("L-{at}").into());
    example_with(
        "cte",
        json!({"contracts": contracts, "scenarios": {"generator": "academy", "count": chunks * 512, "years": 30}}),
    )
}

/// Waits for something that must happen. The bound only keeps a broken build from hanging.
#[track_caller]
pub(crate) fn until<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(started.elapsed() < Duration::from_secs(240), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[track_caller]
pub(crate) fn assert_has(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "`{part}` is not in: {text:.3000}");
}

/// To the cent.
#[track_caller]
pub(crate) fn assert_amount(found: &Value, expected: f64) {
    assert!(
        found.as_f64().is_some_and(|found| (found - expected).abs() <= 0.005),
        "{found} is not {expected}"
    );
}

pub(crate) fn warning<'a>(body: &'a Value, code: &str) -> Option<&'a Value> {
    body["warnings"].as_array().unwrap().iter().find(|warning| warning["code"] == code)
}
