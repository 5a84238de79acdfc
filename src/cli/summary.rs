//! A result, for a person at a terminal.

use std::io::{self, Write};
use std::time::Duration;

use keelson_engine::Valuation;
use serde_json::Value;

use crate::report::parts::fields;
use crate::report::statements;
use crate::report::words::{counted, figure, grouped, label};

pub(super) fn write(
    valuation: &Valuation,
    result: &Value,
    time: Duration,
    out: &mut impl Write,
) -> io::Result<()> {
    let (job, plan) = (valuation.job(), valuation.plan());
    let sizes = [(plan.contracts(), "contract"), (plan.scenarios(), "scenario")]
        .into_iter()
        .filter(|(count, _)| *count > 0);
    let sizes: String = sizes.map(|(count, what)| format!(", {}", counted(count as u64, what))).collect();
    let name = job.name().map(|name| format!("{}: ", printable(name))).unwrap_or_default();
    writeln!(
        out,
        "{name}{} at {}{sizes}, in {:.2} s\n",
        job.method(),
        job.valuation_date(),
        time.as_secs_f64()
    )?;
    write_figures(result, out)?;
    for statement in statements(job.method_name(), result).map_err(io::Error::other)? {
        statement.write(printable, out)?;
    }
    let rows = &result["exhibits"]["reconciliation"];
    if rows["rows_in"] != rows["valued"] {
        writeln!(out, "\n  {:<26}{:>12}{:>20}", "", "Rows", "Account value")?;
        for (name, total) in fields(rows) {
            let [count, amount] = ["rows", "account_value"].map(|field| figure(field, &total[field]));
            writeln!(out, "  {:<26}{count:>12}{amount:>20}", label(name))?;
        }
    }
    for warning in result["warnings"].as_array().into_iter().flatten() {
        let ids: Vec<_> =
            warning["contracts"].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
        let count = warning["count"].as_f64().unwrap_or(0.0);
        let more = if count > ids.len() as f64 {
            format!(" and {} more", grouped(count - ids.len() as f64, 0))
        } else {
            String::new()
        };
        let concerned = if ids.is_empty() { String::new() } else { format!(" ({}{more})", ids.join(", ")) };
        write!(
            out,
            "\nwarning: {}",
            printable(&format!("{}{concerned}", warning["detail"].as_str().unwrap_or_default()))
        )?;
    }
    writeln!(out)
}

pub(super) fn write_figures(result: &Value, out: &mut impl Write) -> io::Result<()> {
    for (name, value) in result["summary"].as_object().into_iter().flatten() {
        writeln!(out, "  {:<38}{:>20}", label(name), printable(&figure(name, value)))?;
    }
    Ok(())
}

/// A user's text must not drive the terminal.
pub(super) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}
