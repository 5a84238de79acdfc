//! What a figure is called, what it is measured in, and what it means.

use std::collections::HashMap;

use serde_json::Value;
use utoipa::ToSchema;

use super::figure_table::FIGURES;

/// A number in a result, a row or a trace. A name has one label and one unit, whatever the method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Figure {
    /// Its field's name, such as `pv_death_claims`.
    pub name: &'static str,
    /// A heading for it, such as "PV death claims".
    pub label: &'static str,
    /// What it is measured in.
    pub unit: Unit,
}

/// What a figure is measured in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "unstable-exhaustive"), non_exhaustive)]
pub enum Unit {
    /// An amount. The contracts' amounts add up to the block's.
    Dollars,
    /// The standard error of an amount, in dollars. Errors do not add up.
    SamplingError,
    /// A share or a rate, as a decimal.
    Share,
    /// A multiplier, a probability, or a price for 1 of notional.
    Factor,
    /// A number of contracts or of years, which may have a fraction.
    Count,
    /// A whole number, such as a scenario's.
    Whole,
    /// Any other number, such as a duration.
    Number,
}

impl Figure {
    /// The figure with this name.
    pub fn named(name: &str) -> Option<Self> {
        FIGURES.binary_search_by_key(&name, |figure| figure.name).ok().map(|position| FIGURES[position])
    }
}

/// One field of a result, as the spec has it.
struct Field {
    name: String,
    schema: Value,
}

/// The fields of `T`. With `nested`, those of the objects within it too.
fn fields<T: ToSchema>(nested: bool) -> Vec<Field> {
    let mut named = Vec::new();
    T::schemas(&mut named);
    let named: HashMap<_, _> =
        named.into_iter().map(|(name, schema)| (name, serde_json::json!(schema))).collect();
    let mut fields = Vec::new();
    let mut waiting = vec![serde_json::json!(T::schema())];
    while let Some(schema) = waiting.pop() {
        let referred = schema["$ref"].as_str().and_then(|path| named.get(path.rsplit('/').next()?));
        let parts = ["allOf", "oneOf"].into_iter().filter_map(|kind| schema[kind].as_array()).flatten();
        waiting.extend(parts.chain(referred).chain(schema.get("items")).cloned());
        for (name, schema) in schema["properties"].as_object().into_iter().flatten() {
            if nested {
                waiting.push(schema.clone());
            }
            fields.push(Field { name: name.clone(), schema: schema.clone() });
        }
    }
    fields
}

/// What each of a summary's fields means, by name. The words are the field's own doc comment, as in the spec.
pub(crate) fn meanings<Summary: ToSchema>() -> HashMap<String, String> {
    let meaning = |field: Field| Some((field.name, field.schema["description"].as_str()?.replace('\n', " ")));
    fields::<Summary>(false).into_iter().filter_map(meaning).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::{FIGURES, fields};
    use crate::outcome::{ContractRow, Exhibits, ScenarioRow, Summary};
    use crate::projection::Trace;

    #[test]
    fn the_table_has_each_number_of_the_spec_once_and_in_order() {
        let all = [
            fields::<Summary>(true),
            fields::<Exhibits>(true),
            fields::<ContractRow>(true),
            fields::<ScenarioRow>(true),
            fields::<Trace>(true),
        ];
        let is_number = |kind: String| kind.contains("number") || kind.contains("integer");
        let numbers = all.iter().flatten().filter(|field| is_number(field.schema["type"].to_string()));
        let in_spec: BTreeSet<_> = numbers.map(|field| field.name.as_str()).collect();
        let in_table: Vec<_> = FIGURES.iter().map(|figure| figure.name).collect();
        let lacking: Vec<_> = in_spec.iter().filter(|name| !in_table.contains(name)).collect();
        assert!(lacking.is_empty(), "outcome/figure_table.rs needs a line for each of {lacking:?}");
        assert_eq!(in_table, Vec::from_iter(in_spec));
    }
}
