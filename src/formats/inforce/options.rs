//! What the sender of an in-force may say about it. The same names serve the route and `keelson run`.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::Mapping;

#[derive(Clone, Debug, Default, Deserialize, IntoParams, clap::Args)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(crate) struct InforceOptions {
    /// The name of a stored mapping, or `NAME@3` for one version of it. The other options win over it.
    #[arg(
        long,
        value_name = "FILE",
        requires = "inforce",
        help = "How the file is read, as JSON. The other options win over it"
    )]
    #[param(example = "admin-system")]
    pub(crate) mapping: Option<String>,
    /// The file's own headers, mapped to fields: `HEADER=field,...`, or a JSON object. `ignore` drops a column
    #[arg(long, value_name = "MAP", requires = "inforce")]
    #[param(example = "PolicyNo=id,Equity=fund:growth,Agent=ignore")]
    pub(super) columns: Option<String>,
    /// How dates are written, where the file does not settle it: `mdy`, `dmy`, `excel`, `sas`, or a pattern such as MMDDYYYY
    #[arg(long, value_name = "FORMAT", requires = "inforce")]
    #[param(example = "mdy")]
    pub(super) date_format: Option<String>,
    /// The decimal mark in a number such as 1,234, where the file does not settle it
    #[arg(long, requires = "inforce")]
    #[param(inline, example = "point")]
    pub(super) decimal_mark: Option<DecimalMark>,
    /// The sheet to read, where a workbook has more than one table of contracts
    #[arg(long, requires = "inforce")]
    #[param(example = "December")]
    pub(super) sheet: Option<String>,
    /// What a bad row does: `refuse` the file, which is the default, or `skip` the row and say so
    #[arg(long, requires = "inforce")]
    #[param(inline, example = "refuse")]
    pub(super) on_error: Option<OnError>,
    /// The number of rows that the sender wrote. Any other number refuses the file
    #[arg(long, value_name = "ROWS", requires = "inforce")]
    #[param(example = 2)]
    pub(super) expected_count: Option<u64>,
    /// The total account value that the sender wrote. A gap of more than 1 refuses the file
    #[arg(long, value_name = "AMOUNT", requires = "inforce")]
    #[param(example = 182000.5)]
    pub(super) expected_total: Option<f64>,
}

impl InforceOptions {
    /// `mapping` is the one that the options name, once it has been found.
    pub(crate) fn reading(self, mapping: Option<(Mapping, Option<MappingVersion>)>) -> Reading {
        let Self {
            columns, date_format, decimal_mark, sheet, on_error, expected_count, expected_total, ..
        } = self;
        let (mapping, mapping_version) = mapping.unzip();
        let mapping_version = mapping_version.flatten();
        Reading {
            columns,
            date_format,
            decimal_mark,
            sheet,
            mapping,
            mapping_version,
            on_error,
            expected_count,
            expected_total,
            was_accepted: false,
            skips_sold_terms: false,
        }
    }
}

/// All that says how a file is read. What is written of it is stored with the upload, and is part of its id.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Reading {
    pub(super) columns: Option<String>,
    pub(super) date_format: Option<String>,
    pub(super) decimal_mark: Option<DecimalMark>,
    pub(super) sheet: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) mapping: Option<Mapping>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) mapping_version: Option<MappingVersion>,
    #[serde(skip_serializing)]
    pub(super) on_error: Option<OnError>,
    #[serde(skip_serializing)]
    pub(super) expected_count: Option<u64>,
    #[serde(skip_serializing)]
    pub(super) expected_total: Option<f64>,
    /// Whether nobody is there to answer a doubt about the file, which is then a warning.
    #[serde(skip)]
    pub(super) was_accepted: bool,
    /// Whether a column such as `joint_sex` or `me_charge` is left unread, as it was by the release that made an archive.
    #[serde(skip)]
    pub(crate) skips_sold_terms: bool,
}

impl Reading {
    /// How a file that was accepted before is read again. `stored` is its reading then, as JSON.
    pub(crate) fn again(stored: &str, had_bad_rows: bool) -> serde_json::Result<Self> {
        Ok(Self {
            on_error: had_bad_rows.then_some(OnError::Skip),
            was_accepted: true,
            ..serde_json::from_str(stored)?
        })
    }

    pub(super) fn skips_bad_rows(&self) -> bool {
        self.on_error == Some(OnError::Skip)
    }
}

/// One version of a stored mapping.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct MappingVersion {
    /// The mapping's name.
    #[schema(example = "admin-system")]
    pub(crate) name: String,
    /// The version's number, from 1.
    #[schema(example = 3)]
    pub(crate) version: i64,
    /// The SHA-256 of the version, as compact JSON.
    #[schema(example = "2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824")]
    pub(crate) sha256: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub(super) enum OnError {
    Refuse,
    Skip,
}

/// `point` is 1,234.50, and `comma` is 1.234,50.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
#[schema(example = "point")]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    pub(super) fn character(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }
}
