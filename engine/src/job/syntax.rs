//! Why a text is not JSON, in the words of the one who wrote it.

use serde::de::IgnoredAny;
use serde_json::Value;

use super::repeats;
use crate::fault::{Fault, Faults};

/// Reads JSON that a person wrote, as a job is read: a field given twice is a fault, and the usual slips are named.
pub fn read_json(text: &str) -> Result<Value, Faults> {
    let mut faults = Faults::default();
    let whole = serde_json::from_str::<IgnoredAny>(text).and_then(|_| repeats::parse(text, "", &mut faults));
    faults.or(whole.map_err(|error| syntax_fault(text, &error))?)
}

pub(super) fn syntax_fault(text: &str, error: &serde_json::Error) -> Fault {
    let detail = match slip(text, error) {
        Some(slip) => format!("this is not valid JSON: {slip}"),
        None if error.is_data() => cause(error),
        None => format!("this is not valid JSON: {}", cause(error)),
    };
    Fault::on_line(error.line() as u64, detail).in_column(error.column().to_string())
}

/// Serde's message, without its place.
pub(super) fn cause(error: &serde_json::Error) -> String {
    let text = error.to_string();
    text.rsplit_once(" at line ").map_or(text.as_str(), |(cause, _)| cause).to_owned()
}

/// What JavaScript, Python and YAML allow, and JSON does not.
fn slip(text: &str, error: &serde_json::Error) -> Option<&'static str> {
    if is_yaml(text) {
        return Some("it looks like YAML, which is not read; convert it to JSON");
    }
    if error.is_data() {
        return None;
    }
    let line_start: usize =
        text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let (before, after) = text.split_at_checked(line_start + error.column().saturating_sub(1))?;
    if after.starts_with("//") || after.starts_with("/*") || after.starts_with('#') {
        Some("it has a comment here, and JSON has no comments; take it out")
    } else if after.starts_with(['}', ']']) && before.trim_end().ends_with(',') {
        Some("it has a trailing comma before this bracket; take the comma out")
    } else if after.starts_with(['\'', '\u{2018}', '\u{201c}']) {
        Some("text must stand in straight double quotes")
    } else {
        None
    }
}

fn is_yaml(text: &str) -> bool {
    let first = text
        .lines()
        .map(str::trim)
        .find(|line| !line.is_empty() && !line.starts_with('#'))
        .unwrap_or_default();
    let is_key = |key: &str| !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || c == '_');
    first == "---" || first.starts_with("%YAML") || first.split_once(':').is_some_and(|(key, _)| is_key(key))
}
