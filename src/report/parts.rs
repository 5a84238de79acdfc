//! The pieces that the report and the dashboard are both made of.

use keelson_engine::MethodName;
use maud::{Markup, html};
use serde_json::{Value, json};

use super::words::{counted, figure, grouped, label};
use crate::error::Result;

/// A long list in a job, such as given scenarios, is shown only by its length.
const LONGEST_LIST: usize = 40;

pub(crate) fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

pub(crate) fn fields(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

/// A figure that `object` must have. One that is missing is an error, since a 0 in its place would look right.
pub(crate) fn number(object: &Value, name: &str) -> Result<f64> {
    Ok(object[name].as_f64().ok_or_else(|| anyhow::anyhow!("the result has no figure {name}"))?)
}

/// Two fields of each row that has both.
pub(crate) fn points(rows: &[Value], x: &str, y: &str) -> Vec<(f64, f64)> {
    rows.iter().filter_map(|row| row[x].as_f64().zip(row[y].as_f64())).collect()
}

/// The summary's figures, with the headline first. Large amounts lose their cents, as do all of a filed reserve.
pub(crate) fn figures(summary: &Value, method: MethodName) -> Markup {
    let headline = method.info().headline;
    let mut figures: Vec<_> = fields(summary).collect();
    figures.sort_by_key(|(name, _)| *name != headline);
    let cents_below = if method == MethodName::Vm21 { 0.0 } else { 1e4 };
    html! {
        dl.figures {
            @for (name, value) in figures {
                div.headline[name == headline] { dt title=[method.meaning(name)] { (label(name)) } dd { (value.as_f64().filter(|amount| amount.abs() >= cents_below).map_or_else(|| figure(name, value), |amount| grouped(amount, 0))) } }
            }
        }
    }
}

pub(crate) fn warnings(warnings: &Value) -> Markup {
    html! {
        @if items(warnings).is_empty() { p.quiet { "There are none." } }
        ul.warnings {
            @for warning in items(warnings) {
                @let ids: Vec<_> = items(&warning["contracts"]).iter().filter_map(Value::as_str).collect();
                @let count = warning["count"].as_u64().unwrap_or(0);
                li {
                    (warning["detail"].as_str().unwrap_or_default())
                    @if count > 0 {
                        " " span.quiet { (counted(count, "contract")) @if !ids.is_empty() { ": " (ids.join(", ")) @if count > ids.len() as u64 { ", \u{2026}" } } }
                    }
                }
            }
        }
    }
}

/// Where every row went, for a result that says so.
pub(crate) fn reconciliation(result: &Value) -> Markup {
    let row = |(name, total): (&String, &Value)| json!({"which": label(name), "rows": total["rows"], "account_value": total["account_value"]});
    table(
        "Reconciliation of the rows",
        &fields(&result["exhibits"]["reconciliation"]).map(row).collect::<Vec<_>>(),
    )
}

/// Rows of figures, under the names of the first one's fields.
pub(crate) fn table(caption: &str, rows: &[Value]) -> Markup {
    table_with(caption, rows, |text| html! { (text) })
}

/// `lead` shows the first cell of each row.
pub(crate) fn table_with(caption: &str, rows: &[Value], lead: impl Fn(&str) -> Markup) -> Markup {
    let Some(first) = rows.first() else { return html! {} };
    let is_shown = |name: &str| {
        rows.iter().any(|row| !(row[name].is_null() || row[name].is_array() || row[name].is_object()))
    };
    let is_number = |name: &str| rows.iter().any(|row| row[name].is_number());
    let columns: Vec<_> =
        fields(first).filter(|(name, _)| is_shown(name)).map(|(name, _)| (name, is_number(name))).collect();
    html! {
        div.scroll tabindex="0" role="region" aria-label=(caption) {
            table {
                caption { (caption) }
                thead { tr { @for (name, is_number) in &columns { th.number[*is_number] scope="col" { (label(name)) } } } }
                tbody {
                    @for row in rows {
                        tr { @for (at, (name, is_number)) in columns.iter().enumerate() {
                            @let text = figure(name, &row[name]);
                            td.number[*is_number] { @if at == 0 { (lead(&text)) } @else { (text) } }
                        } }
                    }
                }
            }
        }
    }
}

/// Any part of a job, with every digit that it has. `are_names` keeps the user's own names as they are.
pub(crate) fn settings(value: &Value, are_names: bool) -> Markup {
    let plain = |value: &Value| {
        value.as_str().map_or_else(|| value.to_string().trim_end_matches(".0").to_owned(), str::to_owned)
    };
    html! {
        @match value {
            Value::Object(entries) if entries.is_empty() => "none",
            Value::Object(entries) => dl.settings {
                @for (name, value) in entries.iter().filter(|(_, value)| !value.is_null()) {
                    div { dt { @if are_names { (name) } @else { (label(name)) } } dd { (settings(value, ["funds", "index", "sensitivities", "own_scenarios"].contains(&&**name))) } }
                }
            }
            Value::Array(list) if list.len() > LONGEST_LIST || (value.to_string().len() > 2000) => { (grouped(list.len() as f64, 0)) " entries, which are in the job" }
            Value::Array(list) if list.iter().any(Value::is_object) => @for item in list { (settings(item, false)) }
            Value::Array(list) if list.is_empty() => "none",
            Value::Array(list) => (list.iter().map(plain).collect::<Vec<_>>().join(", ")),
            Value::Bool(_) => (figure("", value)),
            Value::Number(number) if let Some(large) = number.as_f64().filter(|size| *size >= 1e4) => (grouped(large, plain(value).split_once('.').map_or(0, |(_, places)| places.len()))),
            other => (plain(other)),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    #[test]
    fn a_missing_figure_is_an_error_that_names_it() {
        let summary = json!({"reserve": 0, "rbc": null});
        assert_eq!(super::number(&summary, "reserve").unwrap(), 0.0);
        for name in ["rbc", "cte"] {
            assert!(super::number(&summary, name).unwrap_err().to_string().contains(name));
        }
    }
}
