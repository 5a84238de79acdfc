//! The reserve, set out line by line.

use serde_json::Value;

use crate::error::Result;
use crate::report::parts::{items, number};
use crate::report::statement::Statement;
use crate::report::words::grouped;

/// What a step of the bridge is called in a table, and under a chart.
pub(crate) struct StepLabel<'a> {
    pub(crate) long: &'a str,
    pub(super) short: &'a str,
}

pub(crate) fn step_label(step: &Value) -> StepLabel<'_> {
    let (long, short) = match step.as_str().unwrap_or_default() {
        "cash_value" => ("Cash value of the whole block", "Cash value"),
        "stochastic_excess" => ("CTE 70 above it, with no hedges or reinsurance", "CTE 70"),
        "hedges_held" => ("Hedges held", "Puts"),
        "hedging_strategy" => ("Hedging strategy, after the error factor", "Hedging"),
        "reinsurance" => ("Reinsurance", "Ceded"),
        "standard_projection" => ("Additional standard projection amount (ASPA)", "ASPA"),
        "alternative_excess" => ("Alternative Methodology, above cash value", "Factors"),
        other => (other, other),
    };
    StepLabel { long, short }
}

/// Those that the result has no figures for have no lines.
pub(crate) fn statements(result: &Value) -> Result<Vec<Statement>> {
    let summary = &result["summary"];
    let exhibits = &result["exhibits"];
    let parts = items(&exhibits["reserve_parts"]);
    Ok(vec![
        bridge(summary, items(&exhibits["reserve_bridge"]))?,
        reserve_parts(parts)?,
        standard_projection(parts)?,
        strategies(summary, items(&exhibits["investment_strategies"]))?,
        capital(summary)?,
        sensitivities(items(&exhibits["sensitivities"]))?,
    ])
}

fn dollars(object: &Value, name: &str) -> Result<String> {
    Ok(grouped(number(object, name)?, 0))
}

/// Several figures of one row.
fn across(row: &Value, names: &[&str]) -> Result<Vec<String>> {
    names.iter().map(|name| dollars(row, name)).collect()
}

/// One figure of several rows.
fn of_each(rows: &[Value], name: &str) -> Result<Vec<String>> {
    rows.iter().map(|row| dollars(row, name)).collect()
}

fn bridge(summary: &Value, steps: &[Value]) -> Result<Statement> {
    let mut statement = Statement::new("From cash value to the aggregate reserve", &["Amount", "So far"]);
    if steps.is_empty() {
        return Ok(statement);
    }
    for row in steps {
        statement.line(step_label(&row["step"]).long, across(row, &["amount", "running_total"])?);
    }
    statement.total("Aggregate reserve", [String::new(), dollars(summary, "aggregate_reserve")?]);
    if summary["phase_in_deduction"].is_number() {
        let deduction = grouped(-number(summary, "phase_in_deduction")?, 0);
        statement.line("Not yet phased in", [deduction, String::new()]);
        statement
            .total("Reserve after phase-in", [String::new(), dollars(summary, "reserve_after_phase_in")?]);
    }
    Ok(statement)
}

/// `parts` are net of reinsurance, and then gross.
fn net_and_gross(caption: &str, parts: &[Value], lines: &[(&str, &str)]) -> Result<Statement> {
    let mut statement = Statement::new(caption, &["Net of reinsurance", "Gross"]);
    let Some(((total, name), lines)) = lines.split_last().filter(|_| !parts.is_empty()) else {
        return Ok(statement);
    };
    for (label, name) in lines {
        statement.line(*label, of_each(parts, name)?);
    }
    statement.total(*total, of_each(parts, name)?);
    Ok(statement)
}

fn reserve_parts(parts: &[Value]) -> Result<Statement> {
    let lines = [
        ("Stochastic reserve", "stochastic_reserve"),
        ("Additional standard projection amount", "additional_standard_projection_amount"),
        ("Alternative Methodology reserve", "alternative_reserve"),
        ("Aggregate reserve", "aggregate_reserve"),
    ];
    net_and_gross("The parts of the aggregate reserve", parts, &lines)
}

fn standard_projection(parts: &[Value]) -> Result<Statement> {
    let lines = [
        ("Cash value", "projected_cash_value"),
        ("CTE 70, best efforts", "best_efforts"),
        ("CTE 70, adjusted (a)", "adjusted"),
        ("Prescribed projection (b)", "prescribed_projection"),
        ("Amount before the buffer (c = b \u{2212} a)", "amount_before_buffer"),
        ("Unfloored CTE 70 (d)", "unfloored_cte70"),
        ("Unfloored CTE 65 (e)", "unfloored_cte65"),
        ("Buffer (f = d \u{2212} e)", "buffer"),
        ("Additional amount (c \u{2212} f, at least 0)", "additional_standard_projection_amount"),
    ];
    net_and_gross("The projected contracts", parts, &lines)
}

fn strategies(summary: &Value, rows: &[Value]) -> Result<Statement> {
    let columns = ["Best efforts", "Adjusted", "Stochastic reserve"];
    let mut statement = Statement::new("The two investment strategies", &columns);
    for row in rows {
        let label = if row["strategy"] == "guard_rail" { "The guard rail" } else { "The company's strategy" };
        let cells = across(row, &["best_efforts", "adjusted", "stochastic_reserve"])?;
        if row["strategy"] == summary["investment_strategy"] {
            statement.total(format!("{label}, which sets every figure"), cells);
        } else {
            statement.line(label, cells);
        }
    }
    Ok(statement)
}

fn capital(summary: &Value) -> Result<Statement> {
    let mut statement = Statement::new("Capital and tax, for the projected contracts", &["Amount"]);
    if summary["c3_capital"].is_number() {
        for (label, name) in [
            ("Stochastic reserve", "stochastic_reserve"),
            ("Additional standard projection amount", "additional_standard_projection_amount"),
            ("C-3 capital", "c3_capital"),
        ] {
            statement.line(label, across(summary, &[name])?);
        }
        statement.total("Total asset requirement", across(summary, &["total_asset_requirement"])?);
        statement.line("Tax reserve", across(summary, &["tax_reserve"])?);
    }
    Ok(statement)
}

fn sensitivities(rows: &[Value]) -> Result<Statement> {
    let columns = ["Stochastic reserve", "Cash value", "Excess", "Change in excess"];
    let mut statement = Statement::new("Sensitivities, on the same scenarios", &columns);
    for row in rows {
        let cells = across(row, &["stochastic_reserve", "cash_value", "cte", "change"])?;
        statement.line(row["name"].as_str().unwrap_or_default(), cells);
    }
    Ok(statement)
}
