//! The inputs that differ between two jobs.

use keelson_engine::Job;
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

const MOST_INPUTS: usize = 100;

/// An input that differs, with its defaults filled in.
#[derive(Serialize, ToSchema)]
pub(super) struct InputChange {
    /// Its place in the job.
    #[schema(example = "/options/valuation_rate")]
    pointer: String,
    /// In the first job, as JSON cut to 200 characters; null if it is absent.
    #[schema(example = "0.045")]
    from: Option<String>,
    /// In the second job, likewise.
    #[schema(example = "0.0475")]
    to: Option<String>,
}

pub(super) fn differences(
    pointer: &str,
    from: Option<&Value>,
    to: Option<&Value>,
    found: &mut Vec<InputChange>,
) {
    if let (Some(Value::Object(from)), Some(Value::Object(to))) = (from, to) {
        for name in from.keys().chain(to.keys().filter(|name| !from.contains_key(*name))) {
            differences(&Job::pointer(pointer, name), from.get(name), to.get(name), found);
        }
    } else if from != to && found.len() < MOST_INPUTS {
        let show = |value: Option<&Value>| value.map(|value| format!("{:.200}", value.to_string()));
        found.push(InputChange { pointer: pointer.to_owned(), from: show(from), to: show(to) });
    }
}
