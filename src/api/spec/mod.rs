//! The OpenAPI spec: what utoipa makes of the routes, and what it cannot know.

mod fields;
mod operation;

use keelson_engine::Job;
use serde_json::{Value, json};
use utoipa::{OpenApi, ToSchema};

use super::problem::Problem;

/// The bytes of a file.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary, example = "...")]
pub(super) struct Binary(#[expect(dead_code, reason = "only its schema is used")] Vec<u8>);

#[derive(OpenApi)]
#[openapi(
    info(title = "Keelson", description = "Values the guarantees on US variable annuities. Rates are yearly decimals, so 5% is 0.05."),
    tags(
        (name = "jobs", description = "Post a job, and watch it."),
        (name = "results", description = "What went into a job, and what came out."),
        (name = "uploads", description = "Files that jobs name by id."),
        (name = "mappings", description = "How each admin system's extract is read, by name and version."),
        (name = "operations", description = "Probes, metrics and the audit log.")),
    components(schemas(Problem))
)]
struct Head;

pub(super) fn complete(routes: utoipa::openapi::OpenApi) -> Value {
    let mut spec = json!(Head::openapi().merge_from(routes));
    spec["components"]["securitySchemes"] = json!({"key": {"type": "http", "scheme": "bearer",
        "description": "A key from `keelson keys create`. A service with no keys needs none."}});
    for (route, methods) in entries(&mut spec["paths"]) {
        entries(methods).for_each(|(method, own)| operation::complete(route, method, own));
    }
    // `/docs` offers this as the body to try, so it is a job that runs.
    let example: Value =
        serde_json::from_str(include_str!("../../../examples/cte.json")).expect("the example is JSON");
    spec["components"]["schemas"]["Job"]["example"] = example;
    let schemas = spec["components"]["schemas"].clone();
    fields::complete(&mut spec["components"]["schemas"], &schemas);

    let mut inputs = vec![];
    Job::schemas(&mut inputs);
    entries(&mut spec["components"]["schemas"])
        .filter(|(name, _)| *name != "Job" && inputs.iter().all(|(input, _)| input != *name))
        .for_each(|(_, reply)| allow_overlap(reply));
    spec
}

/// One method's row may have all that another's must, and `oneOf` refuses a value that fits twice.
fn allow_overlap(schema: &mut Value) {
    let has_choice = |forms: &Vec<Value>| forms.iter().filter(|form| form["type"] != "null").count() > 1;
    if schema["oneOf"].as_array().is_some_and(has_choice) {
        schema["anyOf"] = schema.as_object_mut().and_then(|parts| parts.shift_remove("oneOf")).into();
    }
    entries(schema).for_each(|(_, part)| allow_overlap(part));
}

fn entries(object: &mut Value) -> impl Iterator<Item = (&String, &mut Value)> {
    object.as_object_mut().into_iter().flatten()
}
