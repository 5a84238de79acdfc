//! How one admin system's extract is read, as its owner wrote that down.

use std::fs::File;

use indexmap::IndexMap;
use keelson_engine::{Fault, Job, read_json};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::instructions::Instructions;
use super::options::{DecimalMark, Reading};
use crate::error::{Result, with_advice};
use crate::formats::unpack::{ByteLimit, json_text};

/// The first and the last character of each column, from 1.
pub(super) type Spans = IndexMap<String, [u32; 2]>;

/// How one admin system's extract is read. Every key is optional.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, expecting = "a mapping, which is a JSON object")]
#[schema(example = json!({"keep": {"STATUS": ["A"]}, "columns": {"POL_NO": "id", "SA001": "fund:growth", "SA002": "fund:growth"},
    "values": {"sex": {"1": "male", "2": "female"}}}))]
pub(crate) struct Mapping {
    /// For text with no delimiter: each column's first and last character, from 1.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    #[schema(value_type = BTreeMap<String, Vec<u32>>, example = json!({"POL_NO": [1, 10], "PLAN": [11, 18]}))]
    pub(super) fixed_width: Spans,
    /// Whether a fixed-width file has a header line to skip. The default is false.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    pub(super) header: Option<bool>,
    /// By header: the values of the rows to value. Other rows are left out, and counted in every result.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    #[schema(example = json!({"STATUS": ["A", "ACTIVE"]}))]
    pub(super) keep: IndexMap<String, Vec<Code>>,
    /// By header: the field or the fields that it fills, or `ignore`. Amounts that share a field are added.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    #[schema(example = json!({"POL_NO": "id", "GB_AMT": ["death_base", "living_base"], "AGENT": "ignore"}))]
    #[schema(value_type = BTreeMap<String, FieldNames>)]
    pub(super) columns: IndexMap<String, Option<FieldNames>>,
    /// What a column that is not read does. The default is `warn`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) other_columns: Option<OtherColumns>,
    /// By field: its value where the file has none.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    #[schema(example = json!({"count": 1}))]
    pub(super) constants: IndexMap<String, Code>,
    /// By field: what each of the file's codes stands for. `fund` is for the names in fund rows.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    #[schema(example = json!({"sex": {"1": "male", "2": "female"}}))]
    pub(super) values: IndexMap<String, IndexMap<String, Code>>,
    /// By field: the values that stand for a blank. They match by value, so `0` matches `0.00`.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    #[schema(example = json!({"birth_date": ["1900-01-01"], "living_base": ["0"]}))]
    pub(super) blank: IndexMap<String, Vec<Code>>,
    /// By field: how many of its last digits are decimals. `fund:*` is every fund.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    #[schema(example = json!({"premium": 2, "fund:*": 2}))]
    pub(super) implied_decimals: IndexMap<String, u8>,
    /// How dates are written: one format for all, or one by field.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) date_format: Option<DateFormats>,
    /// A year of two digits is the latest that is not after this one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 2026, minimum = 1900, maximum = 2400)]
    pub(super) last_year: Option<i32>,
    /// For holdings that come a row for each contract and fund.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) fund_rows: Option<FundRows>,
    /// The decimal mark, where the file does not settle it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) decimal_mark: Option<DecimalMark>,
    /// The sheet that holds the contracts.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = "December")]
    pub(super) sheet: Option<String>,
    /// The character between a row's cells, or `tab`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = "~")]
    pub(super) delimiter: Option<String>,
    /// What is done with a trailer's counts and totals. The default is `check`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) trailer: Option<TrailerRule>,
}

/// A value as a cell might hold it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "must be text, a number, true or false")]
#[schema(example = "A")]
pub(super) enum Code {
    Text(String),
    #[schema(value_type = f64)]
    Number(serde_json::Number),
    Flag(bool),
}

/// One field, or several.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "must be a field's name, or a list of them")]
#[schema(example = "id")]
pub(super) enum FieldNames {
    One(String),
    Several(Vec<String>),
}

/// A format is `mdy`, `dmy`, `excel`, `sas`, or a pattern of `YYYY`, `YY`, `MM`, `MON` and `DD`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "must be a format, or an object with one for each field")]
#[schema(example = "MMDDYYYY")]
pub(super) enum DateFormats {
    All(String),
    ByField(IndexMap<String, String>),
}

/// `warn` names it in every result, and `ignore` does not.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "warn")]
pub(super) enum OtherColumns {
    Warn,
    Ignore,
}

/// `check` refuses a file that does not agree with its trailer. `ignore` only skips the trailer.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "check")]
pub(super) enum TrailerRule {
    Check,
    Ignore,
}

/// Where the fund rows are, and their headers. With no `file` or `sheet` they are the rows of the contracts' own table.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, expecting = "an object")]
pub(super) struct FundRows {
    /// Their file, in a zip that also holds the contracts' file.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = "holdings.csv")]
    pub(super) file: Option<String>,
    /// Their sheet.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = "Holdings")]
    pub(super) sheet: Option<String>,
    /// The header of the contract's id. The default is that of the contracts' table.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = "POL_NO")]
    pub(super) id: Option<String>,
    /// The header of the fund's name or code. The default is `fund`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = "FUND")]
    pub(super) fund: Option<String>,
    /// The header of the amount held. The default is `value`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = "VALUE")]
    pub(super) value: Option<String>,
    /// With `unit_value`, in place of `value`: the header of the units held.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = "UNITS")]
    pub(super) units: Option<String>,
    /// The header of what one unit is worth.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = "AUV")]
    pub(super) unit_value: Option<String>,
    /// For a `file` with no delimiter: each column's first and last character, from 1.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    #[schema(value_type = BTreeMap<String, Vec<u32>>, example = json!({"POL_NO": [1, 10], "FUND": [11, 15], "VALUE": [16, 27]}))]
    pub(super) fixed_width: Spans,
}

impl Mapping {
    pub(crate) const MOST_BYTES: ByteLimit = ByteLimit(4 << 20);

    /// Reads a mapping, and checks all that can be checked without a file.
    pub(crate) fn read(file: File) -> Result<Self> {
        let json = read_json(&json_text(file, Self::MOST_BYTES)?)?;
        // Serde would take a list for an object, by position.
        for (pointer, part) in [("", &json), ("/fund_rows", &json["fund_rows"])] {
            if part.is_array() {
                return Err(Fault::at(pointer, "must be an object, not a list").into());
            }
        }
        let mapping: Self = serde_path_to_error::deserialize(&json).map_err(|error| {
            let pointer = error.path().iter().fold(String::new(), |parent, name| {
                Job::pointer(&parent, name.to_string().trim_matches(['[', ']']))
            });
            Fault::at(pointer, with_advice(&error.inner().to_string()))
        })?;
        Instructions::of(&Reading { mapping: Some(mapping.clone()), ..Reading::default() })?;
        Ok(mapping)
    }
}

impl Code {
    pub(super) fn text(&self) -> String {
        match self {
            Self::Text(text) => text.trim().to_owned(),
            Self::Number(number) => number.to_string(),
            Self::Flag(flag) => flag.to_string(),
        }
    }
}
