//! A description and an example for every field.

use serde_json::{Map, Value, json};

use super::entries;

/// Gives each field the description and the example of its type, where it has none of its own.
pub(super) fn complete(schema: &mut Value, schemas: &Value) {
    for (_, field) in schema.get_mut("properties").into_iter().flat_map(entries) {
        if field.get("description").is_none() {
            field["description"] = description(field, schemas);
        }
        if field.get("example").is_none() && field.get("examples").is_none() {
            field["example"] = example(field, schemas);
        }
    }
    match schema {
        Value::Object(parts) => parts
            .iter_mut()
            .filter(|(name, _)| *name != "example")
            .for_each(|(_, part)| complete(part, schemas)),
        Value::Array(parts) => parts.iter_mut().for_each(|part| complete(part, schemas)),
        _ => {}
    }
}

/// The schema that this one refers to, or its first form that is not null.
fn inner<'a>(schema: &'a Value, schemas: &'a Value) -> Option<&'a Value> {
    let named = schema["$ref"].as_str().and_then(|path| schemas.get(path.rsplit('/').next()?));
    named.or_else(|| schema["oneOf"].as_array()?.iter().find(|form| form["type"] != "null"))
}

fn description(schema: &Value, schemas: &Value) -> Value {
    match (schema.get("description"), inner(schema, schemas), schema["enum"][0].as_str()) {
        (Some(own), ..) => own.clone(),
        (_, Some(inner), _) => description(inner, schemas),
        (.., Some(tag)) => format!("Always `{tag}`.").into(),
        _ => Value::Null,
    }
}

fn example(schema: &Value, schemas: &Value) -> Value {
    if let Some(own) = schema.get("example").or(schema["examples"].get(0)).or(schema["enum"].get(0)) {
        return own.clone();
    }
    if let Some(inner) = inner(schema, schemas) {
        return example(inner, schemas);
    }
    if let Some(item) = schema.get("items") {
        return json!([example(item, schemas)]);
    }
    let parts = schema["allOf"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|part| example(part, schemas).as_object().cloned())
        .flatten();
    let own = schema["properties"]
        .as_object()
        .into_iter()
        .flatten()
        .map(|(name, field)| (name.clone(), example(field, schemas)));
    Some(parts.chain(own).collect::<Map<_, _>>())
        .filter(|fields| !fields.is_empty())
        .map_or(Value::Null, Value::Object)
}
