//! What each method adds to the report and to the dashboard.

mod alternative;
mod calibration;
mod cte;
mod keel;
mod keel_family;
mod options;
mod vm21;

use keelson_engine::{CONFIDENCE_95, MethodName};
use maud::{Markup, html};
use serde_json::Value;

pub(crate) use self::vm21::step_label;
use super::parts::{self, items, number};
use super::statement::Statement;
use super::words::grouped;
use crate::error::Result;
use crate::jobs::run::Run;

/// The method's pictures and tables for the block as a whole. They name no contract.
pub(crate) fn section(run: &Run) -> Result<Markup> {
    match run.method()? {
        MethodName::Keel => keel::section(run),
        MethodName::Cte => cte::section(run),
        MethodName::Alternative => alternative::section(run),
        MethodName::FairValue => options::fair_value(run),
        MethodName::FactorTable => Ok(html! {}),
        MethodName::Vm21 => vm21::section(run),
        MethodName::Benchmark => keel_family::benchmark(run),
        MethodName::KeelCapital => keel_family::capital(run),
        MethodName::KeelFit => keel_family::fit(run),
        MethodName::Retrospective => keel_family::retrospective(run),
        MethodName::ScenarioSet => Ok(html! { (calibration::section(run)?) (options::market_tests(run)) }),
        MethodName::Greeks => options::greeks(run),
        MethodName::Attribution => options::attribution(run),
        MethodName::Longitudinal => options::longitudinal(run),
        MethodName::Pricing => options::pricing(run),
    }
}

/// The tables of a `result` that a terminal shows too.
pub(crate) fn statements(method: MethodName, result: &Value) -> Result<Vec<Statement>> {
    if method == MethodName::Vm21 { vm21::statements(result) } else { Ok(Vec::new()) }
}

/// The job's general account, for the method that reads it.
pub(super) fn assets(run: &Run) -> Result<Markup> {
    if run.method()? == MethodName::Vm21 { vm21::assets(&run.job["assets"]) } else { Ok(html! {}) }
}

/// What must be disclosed with the figures, for a method whose result is filed.
pub(super) fn disclosures(run: &Run) -> Result<Option<Markup>> {
    (run.method()? == MethodName::Vm21).then(|| vm21::disclosures(run)).transpose()
}

/// One contract's working, for a method whose result reads better with an example.
pub(crate) fn example(run: &Run) -> Result<Markup> {
    if run.method()? == MethodName::Keel { keel::example(run) } else { Ok(html! {}) }
}

/// The working behind one contract's row, where the method has any.
pub(crate) fn working(row: &Value) -> Result<Markup> {
    let nodes = alternative::nodes(items(&row["nodes"]));
    Ok(html! {
        @if row["streams"].is_array() { (keel::working(row)?) }
        (parts::table(&format!("The nodes behind contract {}", row["id"].as_str().unwrap_or_default()), &nodes))
    })
}

/// A figure that the summary must have.
fn figure(run: &Run, name: &str) -> Result<f64> {
    number(&run.result["summary"], name)
}

/// `name` is that of the figure which the summary's `standard_error` is of.
fn sampling_error(what: &str, run: &Run, name: &str) -> Result<Markup> {
    let estimate = figure(run, name)?;
    let error = figure(run, "standard_error")?;
    let low = grouped(estimate - CONFIDENCE_95 * error, 0);
    let high = grouped(estimate + CONFIDENCE_95 * error, 0);
    Ok(
        html! { p { (what) " has a sampling error of " (grouped(error, 0)) ", so its 95% confidence interval is " (low) " to " (high) "." } },
    )
}
