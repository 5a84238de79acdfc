//! The report: one page that stands alone, laid out as an actuarial memorandum.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use serde_json::{Value, json};

use super::methods::{assets, disclosures};
use super::parts::{self, fields, settings};
use super::words::{counted, time};
use super::{STYLE, example, section};
use crate::error::Result;
use crate::jobs::run::Run;

/// The page has no script and loads nothing, wherever it is opened.
pub(crate) const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

const MOST_SET_ASIDE: u64 = 100;

pub(crate) fn memorandum(run: &Run) -> Result<String> {
    let Run { job, result, .. } = run;
    let method = run.method()?;
    let info = method.info();
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let title = format!("{} at {}", info.title, text(&job["valuation_date"]));
    let largest = run.largest(10)?;
    let disclosures = disclosures(run)?;
    let about = json!({
        "name": job["name"], "job": run.about.as_ref().map(|about| &about.id),
        "valued": run.about.as_ref().and_then(|about| about.finished_at).map(time),
        "engine_version": result["engine_version"], "rules_version": result["rules_version"], "input_sha256": result["input_sha256"],
    });
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                title { (title) }
                style { (PreEscaped(STYLE)) }
            }
            body.report { main {
                p.quiet { "Actuarial memorandum" }
                h1 { (title) }
                (settings(&about, false))
                h2 { "1. Scope and control totals" }
                (scope(run)?)
                h2 { "2. Method" }
                p { (info.description) }
                (settings(&job["options"], false))
                h2 { "3. Assumptions" }
                p.quiet { "Rates are yearly decimals. Every default is filled in." }
                (settings(&job["assumptions"], false))
                @for part in ["products", "funds", "reinsurance", "hedges"].into_iter().filter(|part| fields(&job[part]).count() > 0) {
                    h3 { (super::words::label(part)) }
                    (settings(&job[part], matches!(part, "products" | "funds")))
                }
                (assets(run)?)
                h2 { "4. Scenarios" }
                @if info.reads_scenarios && job["scenarios"].is_object() { (settings(&job["scenarios"], false)) } @else { p { "This valuation uses no set of scenarios." } }
                h2 { "5. Results" }
                (parts::figures(&result["summary"], method))
                (section(run)?)
                (example(run)?)
                (parts::table("The largest contracts", &largest))
                h2 { "6. Warnings" }
                (parts::warnings(&result["warnings"]))
                @if let Some(disclosures) = &disclosures { h2 { "7. Disclosures" } (disclosures) }
                section.certification {
                    h2 { @if disclosures.is_some() { "8" } @else { "7" } ". Certification" }
                    p.quiet { "For the qualified actuary. Keelson works the figures out, and gives no opinion on them." }
                    div.statement { "Statement of opinion" }
                    div.signatures { @for line in ["Name", "Qualification", "Signature", "Date"] { div { (line) } } }
                }
            } }
        }
    };
    Ok(page.into_string())
}

fn scope(run: &Run) -> Result<Markup> {
    let block = &run.result["exhibits"]["block"];
    let mut set_aside = Vec::new();
    run.set_aside.lines_in(0..MOST_SET_ASIDE, |row| {
        set_aside.push(serde_json::from_str(row)?);
        Ok(())
    })?;
    Ok(html! {
        @if block.is_object() {
            p { "The valuation covers " (counted(run.contracts.len(), "contract record")) ". Amounts are times each record's count." }
            (parts::table("Control totals by product", parts::items(&block["products"])))
            (parts::table("Control totals for the block", &[json!({"count": block["count"], "account_value": block["account_value"], "cash_value": block["cash_value"]})]))
            (parts::reconciliation(&run.result))
            (parts::table("Contracts set aside by the job", &set_aside))
            @if run.set_aside.len() > MOST_SET_ASIDE { p.quiet { "These are the first of " (counted(run.set_aside.len(), "contract")) ". The archive has them all." } }
        } @else { p { "This job values no contracts." } }
        @if let Some(inforce) = &run.inforce {
            h3 { "The in-force file" }
            (settings(&json!({"sha256": inforce["sha256"], "rows_in": inforce["rows"], "contracts_read": inforce["contracts"], "rows_set_aside": inforce["set_aside"], "rows_left_out": inforce["left_out"],
                "fund_rows": inforce["fund_rows"], "mapping": inforce["mapping"], "read_as": inforce["read_as"]}), false))
        }
    })
}
