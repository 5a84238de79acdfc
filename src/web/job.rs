//! One job: its progress, why it failed, or its results.

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate};
use keelson_engine::Fault;
use maud::{Markup, html};
use serde_json::Value;

use super::{Rights, contract, name_of, status};
use crate::error::Result;
use crate::jobs::run::{Run, known_method};
use crate::jobs::search::Found;
use crate::report::chart::{Chart, Mark};
use crate::report::words::{counted, label, time};
use crate::report::{example, parts, section};
use crate::store::valuations::{JobRecord, Status};

fn heading(job: &JobRecord) -> Markup {
    html! {
        h1 { (name_of(job)) }
        p.quiet {
            (status(job)) " " (job.method_name().map_or(&*job.method, |method| method.info().title)) " at " (job.valuation_date)
            @for (count, what) in [(job.contracts, "contract"), (job.scenarios, "scenario")] { @if count > 0 { " \u{b7} " (counted(count as u64, what)) } }
            @if let Some(label) = &job.kept_label { br; "Kept for good: " (label) }
            br; "Posted " (time(job.created_at))
            @if let Some((start, end)) = job.started_at.zip(job.finished_at) { " \u{b7} ran for " (format!("{:.1}", (end - start) as f64 / 1000.0)) " s" }
        }
    }
}

fn download(job: &JobRecord, route: &str, title: &str) -> Markup {
    html! { button type="button" data-download={"/v1/jobs/" (job.id) "/" (route)} { (title) } }
}

pub(crate) fn unfinished(job: &JobRecord, faults: &[Fault], rights: &Rights) -> Markup {
    html! {
        (heading(job))
        @match job.status {
            Status::Failed => div.problem { h2 { "The job failed" } @for fault in faults { p { (fault.to_string()) } } }
            Status::Cancelled => div.empty { p { "The job was cancelled, and has no result." } }
            _ => div.card data-events={"/v1/jobs/" (job.id) "/events"} {
                label for="progress" { "Progress" }
                progress #progress max="1" value=(job.progress()) {}
                p #left role="status" { @if job.status == Status::Queued { "Waiting for a worker." } @else { "Valuing." } }
            }
        }
        div.row {
            @if rights.may_change && !job.status.has_ended() { button type="button" data-post={"/v1/jobs/" (job.id) "/cancel"} { "Cancel the job" } }
            @if rights.may_see_contracts && job.pruned_at.is_none() { (download(job, "input", "Download its input")) }
        }
    }
}

/// A job that succeeded, of which only the `result` is left.
pub(crate) fn pruned(job: &JobRecord, result: &Value) -> Result<Markup> {
    Ok(html! {
        (heading(job))
        (parts::figures(&result["summary"], known_method(&job.method)?))
        @if !parts::items(&result["warnings"]).is_empty() { (parts::warnings(&result["warnings"])) }
        @if let Some(at) = job.pruned_at { div.empty { p { "Its input and its rows were pruned at " (time(at)) "." } } }
        div.row { (download(job, "result", "Result (JSON)")) }
    })
}

/// `others` may be compared with it. `history` has the summaries of the runs of its name, the newest first.
pub(crate) fn page(
    job: &JobRecord,
    run: &Run,
    first_rows: &Found,
    others: &[JobRecord],
    history: Vec<(Value, JobRecord)>,
    rights: &Rights,
) -> Result<Markup> {
    let method = run.method()?;
    let shows_contracts = rights.may_see_contracts && job.contracts > 0;
    let largest = if shows_contracts { run.largest(10)? } else { Vec::new() };
    Ok(html! {
        (heading(job))
        (parts::figures(&run.result["summary"], method))
        @if !parts::items(&run.result["warnings"]).is_empty() { (parts::warnings(&run.result["warnings"])) }
        @let rows = &run.result["exhibits"]["reconciliation"];
        @if rows["rows_in"] != rows["valued"] { (parts::reconciliation(&run.result)) }
        (section(run)?)
        @if shows_contracts {
            (example(run)?)
            h2 { "Contracts" }
            (parts::table_with("The largest", &largest, |id| contract::link(&job.id, id)))
            form.row data-load={"/ui/jobs/" (job.id) "/contracts"} data-into="contracts" role="search" {
                label { "Find a contract by id" input type="search" name="search"; }
                button { "Search" }
            }
            div #contracts aria-live="polite" { (contract::table(&job.id, first_rows, "", 0)) }
        }
        (over_time(method.info().headline, history)?)
        @if rights.may_see_contracts && !others.is_empty() {
            h2 { "Compare" }
            form.row data-go={"#/jobs/" (job.id) "/compare"} {
                label { "The change since" select name="from" { @for other in others {
                    option value=(other.id) { (name_of(other)) ", at " (other.valuation_date) ", posted " (time(other.created_at)) }
                } } }
                button { "Compare" }
            }
        }
        h2 { "Downloads" }
        div.row {
            (download(job, "result", "Result (JSON)"))
            @if run.rows.scenarios.len() > 0 { (download(job, "scenarios?format=csv", "Scenarios (CSV)")) }
            @if rights.may_see_contracts {
                @if run.rows.contracts.len() > 0 { (download(job, "contracts?format=csv", "Contracts (CSV)")) }
                @if job.set_aside > 0 { (download(job, "set-aside?format=csv", "Set aside (CSV)")) }
                @if let Some(route) = job.made_file() { button type="button" data-download=(route) { (label(&job.method)) } }
                (download(job, "workbook", "Workbook")) (download(job, "report", "Report")) (download(job, "input", "Input (JSON)"))
            }
            @if rights.may_audit { (download(job, "archive", "Signed archive")) }
        }
    })
}

fn over_time(headline: &str, history: Vec<(Value, JobRecord)>) -> Result<Markup> {
    // The latest run at each date stands for it.
    let by_date: BTreeMap<_, _> = history
        .into_iter()
        .rev()
        .map(|(summary, job)| (job.valuation_date.clone(), (summary, job)))
        .collect();
    if by_date.len() < 2 {
        return Ok(html! {});
    }
    let day = |date: &str| date.parse::<NaiveDate>().map_or(0.0, |date| date.num_days_from_ce().into());
    let points =
        by_date.iter().map(|(date, (summary, _))| Ok((day(date), parts::number(summary, headline)?)));
    let points: Vec<_> = points.collect::<Result<_>>()?;
    let ends = [by_date.keys().next(), by_date.keys().next_back()]
        .into_iter()
        .flatten()
        .map(|date| (day(date), date.clone()));
    let chart = Chart::new(format!("{} by valuation date", label(headline)), "")
        .named(ends)
        .mark("", 1, Mark::Line(points.clone()))
        .mark("", 1, Mark::Dots(points));
    let row = |(date, (summary, _)): (&String, &(Value, JobRecord))| {
        Value::Object(
            [("valuation_date".to_owned(), date.as_str().into())]
                .into_iter()
                .chain(parts::fields(summary).map(|(name, value)| (name.clone(), value.clone())))
                .collect(),
        )
    };
    Ok(html! {
        h2 { "Over time" }
        div.charts { (chart.render()) }
        (parts::table_with("The latest run of this name at each date", &by_date.iter().rev().map(row).collect::<Vec<_>>(), |date| html! { a href={"#/jobs/" (by_date[date].1.id)} { (date) } }))
    })
}
