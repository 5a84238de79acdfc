//! What all routes share: ids, errors, headers and roles.

use axum::http::Method;
use serde_json::{Value, json};

use super::entries;
use crate::api::problem::MEDIA_TYPE;
use crate::api::retention::reads_prunable;
use crate::api::rights::Need;
use crate::store::keys::Role;

const BINARY: &str = "#/components/schemas/Binary";

pub(super) fn complete(route: &str, method: &str, operation: &mut Value) {
    let need = Need::of(&if method == "get" { Method::GET } else { Method::POST }, route);
    let need = need.unwrap_or_else(|| panic!("{route} needs a line in api/rights.rs"));
    let has_body = operation.get("requestBody").is_some();
    let mut parameters: Vec<Value> = operation["parameters"]
        .as_array()
        .into_iter()
        .flatten()
        .filter(|given| given["in"] != "path")
        .cloned()
        .collect();
    let in_path = route.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}'));
    let example = if route.starts_with("/v1/jobs") {
        "019b40e2-7a10-7c3e-9d4b-2f6a1c8e5b70"
    } else {
        "5d41402abc4b2a76b9719d911017c592"
    };
    let path = |name| {
        let (description, kind, example) = match name {
            "name" => (
                "Its name: up to 100 letters, digits, points, hyphens and underscores.",
                "string",
                json!("admin-system"),
            ),
            "version" => ("The version's number, from 1.", "integer", json!(1)),
            _ => ("The id that its post returned.", "string", json!(example)),
        };
        json!({"name": name, "in": "path", "required": true, "description": description, "schema": {"type": kind}, "example": example})
    };
    parameters.splice(0..0, in_path.map(path));
    let is_of_upload = route.contains("{id}") && !route.starts_with("/v1/jobs");
    let shared = [
        ("400", has_body || route.contains('{'), "The request was cut off or could not be read."),
        ("401", need != Need::Nothing, "The key is missing, unknown, revoked or expired."),
        (
            "403",
            need != Need::Nothing,
            "The key's role does not allow it; or, with no keys, the Host or Origin is foreign.",
        ),
        ("404", route.contains('{'), "There is no such thing."),
        ("408", has_body, "The body came too slowly."),
        ("410", reads_prunable(route) || is_of_upload, "It has been pruned."),
        ("413", has_body, "The body is past a limit on bytes, packed or unpacked."),
        ("415", has_body, "The body is a form, or has an encoding other than gzip."),
        ("422", has_body || !parameters.is_empty(), "The input is at fault. Nothing was stored."),
        (
            "503",
            need != Need::Nothing && route != "/metrics",
            "The database is out of reach, or a disk is full. `Retry-After` says when to try again.",
        ),
    ];
    for (status, _, description) in shared.into_iter().filter(|(_, applies, _)| *applies) {
        operation["responses"][status] = json!({"description": description});
    }
    for (_, response) in entries(&mut operation["responses"]).filter(|(status, _)| status.as_str() >= "400") {
        response["content"] = json!({MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}});
    }
    entries(&mut operation["responses"]).for_each(|(status, response)| add_headers(status, response));
    operation["responses"].sort_all_objects();
    operation["parameters"] = parameters.into();
    if need != Need::Nothing {
        let roles: Vec<_> =
            Role::ALL.into_iter().filter(|role| need.is_met_by(*role)).map(Role::name).collect();
        operation["security"] = json!([{"key": []}, {}]);
        operation["description"] = format!(
            "{}\n\nRoles: {}.",
            operation["description"].as_str().unwrap_or_default(),
            roles.join(", ")
        )
        .into();
    }
}

fn add_headers(status: &str, response: &mut Value) {
    let is_file = |kind: &String| kind == "text/csv" || response["content"][kind]["schema"]["$ref"] == BINARY;
    let has_file = response["content"].as_object().is_some_and(|kinds| kinds.keys().any(is_file));
    let headers = [
        ("X-Request-Id", true, "The request's id in the log: the one sent, or else a new one."),
        ("Content-Disposition", has_file, "A name for the file."),
        ("WWW-Authenticate", status == "401", "Always `Bearer`."),
        ("Retry-After", matches!(status, "429" | "503"), "The seconds to wait before trying again."),
    ];
    for (name, _, description) in headers.into_iter().filter(|(_, applies, _)| *applies) {
        response["headers"][name] = json!({"description": description, "schema": {"type": "string"}});
    }
}
