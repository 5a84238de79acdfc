//! The form that uploads an in-force and starts a job.

use maud::{Markup, html};
use serde_json::Value;

use crate::jobs::examples;

pub(crate) fn page() -> Markup {
    let title = |text: &str| {
        serde_json::from_str::<Value>(text).ok().and_then(|job| job["name"].as_str().map(str::to_owned))
    };
    html! {
        h1 { "New job" }
        form #new-job.card {
            div.row {
                label { "Start from" select name="example" { @for (name, text) in examples::ALL { option value=(name) { (title(text).unwrap_or_default()) } } } }
                label { "Name" input name="name" maxlength="200"; }
                label { "Valuation date" input type="date" name="valuation_date" required; }
            }
            fieldset {
                legend { "In-force" }
                p.quiet {
                    "CSV, JSON, JSON Lines, a workbook or Parquet, plain or gzip. With no file, the job values its own few contracts. "
                    button.plain type="button" data-download="/ui/new/sample" { "Download a sample" }
                }
                div.row {
                    label { "File" input type="file" name="file"; }
                    label { "Dates such as 01/02/2026" select name="date_format" { option value="" { "Settle from the file" } option value="mdy" { "Month first" } option value="dmy" { "Day first" } } }
                    label { "Decimal mark" select name="decimal_mark" { option value="" { "Settle from the file" } option value="point" { "1,234.50" } option value="comma" { "1.234,50" } } }
                    label { "Bad rows" select name="on_error" { option value="" { "Refuse the file" } option value="skip" { "Set them aside" } } }
                }
            }
            details {
                summary { "Products, assumptions and options" }
                label { "The job, as JSON" textarea name="job" rows="22" spellcheck="false" {} }
            }
            button.primary { "Start the job" }
        }
    }
}
