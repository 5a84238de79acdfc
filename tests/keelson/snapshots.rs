//! Every example's result and report, pinned so that a change to either is seen. They show what Keelson gives, not what
//! is right: `tests/cases` does that. `INSTA_UPDATE=always cargo test snapshots` rewrites them.

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::{Folder, example, example_names};

const ROWS_SHOWN: usize = 5;
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The whole grid of factors takes too long for a test, so that example gets a corner of it.
fn quick_example(name: &str) -> Value {
    let mut job = example(name);
    if job["method"] == "factor_table" {
        job["scenarios"]["count"] = 20.into();
        job["options"]["grid"] = json!({"ages": [80], "designs": [0]});
    }
    job
}

/// A line for each figure or row. A long list of rows is pinned by its first few and a hash of them all.
fn result_text(result: &Value) -> String {
    let mut lines = Vec::new();
    for (name, part) in result.as_object().unwrap().iter().filter(|(name, _)| *name != "engine_version") {
        match part.as_array() {
            Some(rows) if name != "warnings" && rows.len() > ROWS_SHOWN => {
                add_lines(name, &json!(rows[..ROWS_SHOWN]), &mut lines);
                let hash = hex::encode(Sha256::digest(part.to_string()));
                lines.push(format!("{name}: {} rows, SHA-256 {hash}", rows.len()));
            }
            _ => add_lines(name, part, &mut lines),
        }
    }
    lines.join("\n")
}

fn add_lines(path: &str, value: &Value, lines: &mut Vec<String>) {
    match value {
        Value::Object(fields) => {
            fields.iter().for_each(|(name, field)| add_lines(&format!("{path}/{name}"), field, lines));
        }
        Value::Array(rows) if rows.first().is_some_and(Value::is_object) => {
            lines.extend(rows.iter().enumerate().map(|(at, row)| format!("{path}/{at}: {row}")));
        }
        _ => lines.push(format!("{path}: {value}")),
    }
}

/// The words of a page, with a line for each heading, paragraph or table row.
fn report_text(html: &str) -> String {
    const LINE_ENDS: [&str; 10] =
        ["/h1", "/h2", "/h3", "/p", "/li", "/tr", "/dd", "/caption", "/figcaption", "/svg"];
    let (_, body) = html.split_once("<main>").unwrap();
    let mut lines = vec![Vec::new()];
    for (tag, text) in body.split('<').filter_map(|piece| piece.split_once('>')) {
        if LINE_ENDS.contains(&tag) {
            lines.push(Vec::new());
        }
        if !text.trim().is_empty() {
            lines.last_mut().unwrap().push(text.trim());
        }
    }
    let lines: Vec<_> = lines.iter().filter(|line| !line.is_empty()).map(|line| line.join(" | ")).collect();
    lines.join("\n").replace(&format!("Engine version | {VERSION}"), "Engine version")
}

#[test]
fn each_examples_result_and_report_are_as_pinned() {
    let mut settings = insta::Settings::clone_current();
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    let _bound = settings.bind_to_scope();
    for name in example_names() {
        let folder = Folder::with_job(&quick_example(&name));
        let result = folder.value("--report report.html");
        let report = String::from_utf8(folder.read("report.html")).unwrap();
        insta::assert_snapshot!(format!("{name}-result"), result_text(&result));
        insta::assert_snapshot!(format!("{name}-report"), report_text(&report));
    }
}

#[test]
fn every_method_has_an_example() {
    let jobs: Vec<_> = example_names().iter().map(|name| example(name)).collect();
    for method in keelson_engine::Job::methods() {
        assert!(jobs.iter().any(|job| job["method"] == method), "examples/ has no job for {method}");
    }
}
