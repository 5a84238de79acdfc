//! Real processes, real databases and an HTTP client.

mod client;
mod database;
mod files;
#[path = "../../../src/formats/properties/packing.rs"]
mod packing;
mod process;

use std::time::{Duration, Instant};

use serde_json::{Value, json};

pub(crate) use client::Client;
pub(crate) use database::Database;
pub(crate) use files::workbook;
pub(crate) use packing::{gzip, unzip, utf16, zip};
pub(crate) use process::{Folder, Process, Service, keelson};

pub(crate) fn example(name: &str) -> Value {
    serde_json::from_slice(
        &std::fs::read(format!("{}/examples/{name}.json", env!("CARGO_MANIFEST_DIR"))).unwrap(),
    )
    .unwrap()
}

/// An example job with some of its top fields replaced.
pub(crate) fn example_with(name: &str, fields: Value) -> Value {
    let mut job = example(name);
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

pub(crate) fn warning<'a>(body: &'a Value, code: &str) -> Option<&'a Value> {
    body["warnings"].as_array().unwrap().iter().find(|warning| warning["code"] == code)
}
