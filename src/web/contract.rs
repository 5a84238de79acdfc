//! A job's contracts, and the working behind one.

use std::ops::Range;

use keelson_engine::Contract;
use maud::{Markup, html};
use serde_json::Value;

use super::query;
use crate::error::Result;
use crate::jobs::search::Found;
use crate::report::chart::{Chart, Mark};
use crate::report::parts::{self, fields, items, points};
use crate::report::words::{figure, grouped};
use crate::report::working;
use crate::store::valuations::JobRecord;

const ROWS_ON_A_PAGE: u64 = 15;

pub(super) fn link(job: &str, id: &str) -> Markup {
    html! { a href={"#/jobs/" (job) "/contract?" (query(&[("contract", id)]))} { (id) } }
}

/// The rows that [`table`] shows.
pub(crate) fn rows_from(first: u64) -> Range<u64> {
    first..first + ROWS_ON_A_PAGE
}

pub(crate) fn table(job: &str, found: &Found, search: &str, first: u64) -> Markup {
    let (rows, found) = (&found.rows, found.count);
    let [from, to, all] = [first + 1, first + rows.len() as u64, found].map(|count| grouped(count as f64, 0));
    let turn = |title: &str, to: u64, is_there: bool| {
        html! {
            button type="button" disabled[!is_there] data-into="contracts"
                data-load={"/ui/jobs/" (job) "/contracts?" (query(&[("search", search), ("first", &to.to_string())]))} { (title) }
        }
    };
    html! {
        @if rows.is_empty() { div.empty { p { "No contract's id has \u{201c}" (search) "\u{201d} in it." } } }
        (parts::table_with(&format!("{from} to {to} of {all}, in input order"), rows, |id| link(job, id)))
        @if found > ROWS_ON_A_PAGE {
            div.row { (turn("Previous", first.saturating_sub(ROWS_ON_A_PAGE), first > 0)) (turn("Next", first + ROWS_ON_A_PAGE, first + ROWS_ON_A_PAGE < found)) }
        }
    }
}

/// The company's assumptions or the standard projection's, and once that is shown, each of its cohorts.
fn projection_choice(trace: &Value) -> Markup {
    let cohorts = items(&trace["cohorts"]);
    html! {
        label { "Assumptions" select name="projection" {
            option value="company" { "The company's" }
            @if cohorts.len() < 2 { option value="standard" selected[!cohorts.is_empty()] { "The standard projection" } }
            @else { @for cohort in cohorts {
                @let age = cohort["withdrawal_age"].as_u64();
                option value=(age.map_or("standard".to_owned(), |age| age.to_string())) selected[cohort["withdrawal_age"] == trace["withdrawal_age"]] {
                    "Standard: " @if let Some(age) = age { "withdraws from " (age) } @else { "never withdraws" }
                    " (" (figure("weight", &cohort["weight"])) ")"
                }
            } }
        } }
    }
}

/// A month of a trace, with the standard projection's working as further columns.
fn with_working(month: &Value) -> Value {
    let columns = fields(month).chain(fields(&month["standard_projection"]));
    columns.map(|(name, value)| (name.clone(), value.clone())).collect()
}

/// `row` has its streams or nodes, where the method has such. `trace` is null for a method that projects nothing.
pub(crate) fn page(
    job: &JobRecord,
    contract: &Contract,
    row: Option<&Value>,
    trace: &Value,
    has_standard_projection: bool,
) -> Result<Markup> {
    let months = items(&trace["months"]);
    let series =
        |name| points(months, "month", name).into_iter().map(|(month, amount)| (month / 12.0, amount));
    let guarantee = |name| Mark::Dashed(series(name).filter(|(_, amount)| *amount > 0.0).collect());
    let balances = Chart::new("The account against its guarantees", "Years from valuation")
        .mark("Account value", 1, Mark::Line(series("account_value").collect()))
        .mark("Living guarantee", 2, guarantee("living_guarantee"))
        .mark("Death guarantee", 3, guarantee("death_guarantee"));
    let flows = Chart::new("The company's net cash flow each month", "Years from valuation").mark(
        "",
        1,
        Mark::Line(series("net_cash_flow").collect()),
    );
    Ok(html! {
        p { a href={"#/jobs/" (job.id)} { "\u{2190} Back to the job" } }
        h1 { "Contract " (contract.id) }
        (parts::settings(&serde_json::to_value(contract)?, false))
        @if let Some(row) = row {
            (parts::table("Its figures", std::slice::from_ref(row)))
            (working(row)?)
            (parts::table("Its benefit streams", items(&row["streams"])))
        }
        @if !months.is_empty() {
            h2 { "Trace" }
            form.row data-go={"#/jobs/" (job.id) "/contract"} {
                input type="hidden" name="contract" value=(contract.id);
                label { "Scenario" input type="number" name="scenario" min="1" max=(job.scenarios) value=(trace["scenario"].to_string()) required; }
                @if has_standard_projection { (projection_choice(trace)) }
                button { "Show" }
            }
            div.charts { (balances.render()) (flows.render()) }
            div.long { (parts::table("Month by month", &months.iter().map(with_working).collect::<Vec<_>>())) }
        }
    })
}
