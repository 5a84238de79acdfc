//! Holds JSON against the job's schema, so that the published spec and the checks cannot drift apart.
//!
//! Serde stops at the first fault. This walk reports them all, and mends what it can (it drops an unknown
//! field, and moves a number into its range) so that the later checks can still report theirs.

use std::collections::HashMap;
use std::sync::LazyLock;

use chrono::NaiveDate;
use serde_json::{Map, Value, json};
use utoipa::{PartialSchema, ToSchema};

use super::Job;
use crate::fault::{Fault, Faults, child, shorten, unknown};
use crate::input::bounds::{InterestRate, too_near_zero};
use crate::scenario::SeriesKind;

/// The most products, funds or indices.
const MOST_NAMES: usize = 5000;

static SCHEMAS: LazyLock<HashMap<String, Value>> = LazyLock::new(|| {
    let mut schemas = vec![(<Job as ToSchema>::name().into_owned(), Job::schema())];
    Job::schemas(&mut schemas);
    schemas.into_iter().map(|(name, schema)| (name, json!(schema))).collect()
});

/// Checks `value` against the schema called `name`. Returns whether it can now be deserialized.
pub(super) fn conform(value: &mut Value, name: &str, pointer: &str, faults: &mut Faults) -> bool {
    let contract = value.get("id").and_then(Value::as_str).filter(|_| name == "Contract").map(shorten);
    Walk { faults, contract }.value(value, &SCHEMAS[name], &|| pointer.to_owned())
}

/// The same for one row of a series of `given` scenarios.
pub(super) fn conform_row(row: &mut Value, kind: SeriesKind, pointer: &str, faults: &mut Faults) -> bool {
    static RETURNS: LazyLock<Value> = LazyLock::new(|| json!({"type": "array", "items": f64::schema()}));
    static RATES: LazyLock<Value> =
        LazyLock::new(|| json!({"type": "array", "items": InterestRate::schema()}));
    let schema = match kind {
        SeriesKind::Returns => &RETURNS,
        SeriesKind::Rates => &RATES,
    };
    Walk { faults, contract: None }.value(row, schema, &|| pointer.to_owned())
}

type Place<'a> = &'a dyn Fn() -> String;

struct Walk<'a> {
    faults: &'a mut Faults,
    contract: Option<String>,
}

impl Walk<'_> {
    /// Always false, for the callers that have nothing left to use.
    fn fault(&mut self, pointer: String, detail: String) -> bool {
        self.faults.unreadable(Fault { contract: self.contract.clone(), ..Fault::at(pointer, detail) });
        false
    }

    fn value(&mut self, value: &mut Value, schema: &'static Value, place: Place) -> bool {
        let forms = forms(schema);
        let fitting: Vec<_> = forms.iter().copied().filter(|form| fits(value, form)).collect();
        match (&mut *value, fitting.first()) {
            (_, None) => {
                let mut kinds: Vec<_> = forms.iter().filter_map(|form| kind_name(form)).collect();
                kinds.dedup();
                self.fault(place(), format!("must be {}, not {}", kinds.join(" or "), describe(value)))
            }
            (Value::Object(entries), _) => {
                self.choose(entries, &fitting, place).is_some_and(|form| self.object(entries, form, place))
            }
            (Value::Array(items), Some(form)) => self.list(items, form, place),
            (Value::String(text), Some(form)) => self.text(text, form, place),
            (Value::Number(_), Some(form)) => self.number(value, form, place),
            _ => true,
        }
    }

    /// Picks among object forms: by `generator` where that tells them apart, else by the fields given.
    fn choose(
        &mut self,
        entries: &Map<String, Value>,
        forms: &[&'static Value],
        place: Place,
    ) -> Option<&'static Value> {
        const TAG: &str = "generator";
        let tag = |form: &'static Value| {
            fields(form).into_iter().find(|field| field.name == TAG)?.schema["enum"][0].as_str()
        };
        let tags: Vec<_> = forms.iter().filter_map(|form| tag(form)).collect();
        if !tags.is_empty() {
            let detail = match entries.get(TAG) {
                Some(given) => match forms.iter().find(|form| tag(form).is_some_and(|tag| given == tag)) {
                    Some(form) => return Some(form),
                    None => Some(unknown(TAG, given.as_str().unwrap_or_default(), tags.iter().copied())),
                },
                None if entries.contains_key("upload") || entries.contains_key("file") => None,
                None => Some(format!("is required: one of {}", tags.join(", "))),
            };
            if let Some(detail) = detail {
                self.fault(child(&place(), TAG), detail);
                return None;
            }
        }
        let likeness = |form: &&'static Value| {
            let fit = |field: &Field| match entries.get(field.name) {
                Some(value) if self::forms(field.schema).iter().any(|form| fits(value, form)) => 3,
                Some(_) => 2,
                None => -i32::from(field.required),
            };
            fields(form).iter().map(fit).sum::<i32>()
        };
        forms.iter().copied().rev().max_by_key(likeness)
    }

    fn object(&mut self, entries: &mut Map<String, Value>, form: &'static Value, place: Place) -> bool {
        if entries.len() > MOST_NAMES {
            return self.fault(place(), format!("has {} entries; the limit is {MOST_NAMES}", entries.len()));
        }
        let mut usable = true;
        if form["additionalProperties"].is_object() {
            for (name, value) in entries {
                usable &= self.value(value, &form["additionalProperties"], &|| child(&place(), name));
            }
            return usable;
        }
        let fields = fields(form);
        for field in fields.iter().filter(|field| field.required) {
            if entries.get(field.name).is_none_or(Value::is_null) {
                usable = self.fault(child(&place(), field.name), "is required".to_owned());
            }
        }
        entries.retain(|name, value| match fields.iter().find(|field| field.name == name) {
            None => self.fault(child(&place(), name), unknown("field", name, fields.iter().map(|f| f.name))),
            Some(_) if value.is_null() => false,
            Some(field) => {
                let read = self.value(value, field.schema, &|| child(&place(), name));
                usable &= read || !field.required;
                read
            }
        });
        usable
    }

    fn list(&mut self, items: &mut [Value], form: &'static Value, place: Place) -> bool {
        let length = items.len() as u64;
        if let Some(least) = form["minItems"].as_u64().filter(|least| length < *least) {
            return self.fault(place(), format!("has {length} entries; it needs at least {least}"));
        }
        if let Some(most) = form["maxItems"].as_u64().filter(|most| length > *most) {
            return self.fault(place(), format!("has {length} entries; the limit is {most}"));
        }
        let mut usable = true;
        for (at, item) in items.iter_mut().enumerate() {
            usable &= self.value(item, &form["items"], &|| format!("{}/{at}", place()));
        }
        usable
    }

    fn text(&mut self, text: &str, form: &'static Value, place: Place) -> bool {
        if let Some(names) = form["enum"].as_array().filter(|names| !names.iter().any(|name| name == text)) {
            return self.fault(place(), unknown("value", text, names.iter().filter_map(Value::as_str)));
        }
        if form["format"] == "date" && (text.len() != 10 || text.parse::<NaiveDate>().is_err()) {
            return self.fault(place(), format!("`{}` is not a date written as 2026-12-31", shorten(text)));
        }
        if text.contains('\0') {
            return self.fault(place(), "holds a NUL character".to_owned());
        }
        match form["maxLength"].as_u64().filter(|most| text.chars().count() as u64 > *most) {
            Some(most) => self.fault(place(), format!("is longer than {most} characters")),
            None => true,
        }
    }

    fn number(&mut self, value: &mut Value, form: &Value, place: Place) -> bool {
        let number = value.as_f64().unwrap_or_default();
        let whole = has_type(form, "integer");
        let (least, most) = (form["minimum"].as_f64(), form["maximum"].as_f64());
        let held = number.clamp(least.unwrap_or(f64::MIN), most.unwrap_or(f64::MAX));
        if held != number {
            let side = if held < number { "above the greatest" } else { "below the least" };
            let percent = !whole && held.abs() <= 20.0 && held != 0.0 && (number / 100.0).abs() <= held.abs();
            let advice = if percent { "; write decimals, so 5% is 0.05" } else { "" };
            self.fault(place(), format!("{value} is {side} allowed, {held}{advice}"));
            *value = if whole { json!(held as i64) } else { json!(held) };
        } else if whole && number.fract() != 0.0 {
            return self.fault(place(), format!("must be a whole number, not {value}"));
        } else if whole && value.is_f64() {
            *value = json!(number as i64);
        } else if let Some(cause) = too_near_zero(number) {
            self.fault(place(), cause);
            *value = json!(0.0);
        }
        true
    }
}

struct Field {
    name: &'static str,
    schema: &'static Value,
    required: bool,
}

/// The forms that a schema allows, with references followed and alternatives laid flat.
fn forms(schema: &'static Value) -> Vec<&'static Value> {
    if let Some(name) = schema["$ref"].as_str().and_then(|path| path.rsplit('/').next()) {
        return forms(&SCHEMAS[name]);
    }
    match schema["oneOf"].as_array() {
        Some(options) => options.iter().flat_map(forms).collect(),
        None => vec![schema],
    }
}

fn fields(form: &'static Value) -> Vec<Field> {
    let required =
        |name: &str| form["required"].as_array().is_some_and(|names| names.iter().any(|n| n == name));
    let own = form["properties"].as_object().into_iter().flatten();
    let parts = form["allOf"].as_array().into_iter().flatten().flat_map(forms).flat_map(fields);
    own.map(|(name, schema)| Field { name, schema, required: required(name) }).chain(parts).collect()
}

fn has_type(form: &Value, name: &str) -> bool {
    match &form["type"] {
        Value::Array(names) => names.iter().any(|other| other == name),
        Value::Null => name == "object",
        other => other == name,
    }
}

fn fits(value: &Value, form: &Value) -> bool {
    match value {
        Value::Null => has_type(form, "null"),
        Value::Bool(_) => has_type(form, "boolean"),
        Value::Number(_) => has_type(form, "number") || has_type(form, "integer"),
        Value::String(_) => has_type(form, "string"),
        Value::Array(_) => has_type(form, "array"),
        Value::Object(_) => has_type(form, "object"),
    }
}

fn kind_name(form: &Value) -> Option<&'static str> {
    let kinds = [
        ("boolean", "true or false"),
        ("integer", "a whole number"),
        ("number", "a number"),
        ("string", "text in quotes"),
        ("array", "a list"),
        ("object", "an object"),
    ];
    kinds.into_iter().find(|(kind, _)| has_type(form, kind)).map(|(_, name)| name)
}

fn describe(value: &Value) -> String {
    match value {
        Value::Array(_) => "a list".to_owned(),
        Value::Object(_) => "an object".to_owned(),
        other => shorten(&other.to_string()),
    }
}
