//! `alternative`: from cash value to reserve.

use maud::{Markup, html};
use serde_json::{Value, json};

use super::figure;
use crate::error::Result;
use crate::jobs::run::Run;
use crate::report::chart::Chart;

pub(super) fn section(run: &Run) -> Result<Markup> {
    #[derive(serde::Deserialize)]
    struct Row {
        ca: f64,
        fe: f64,
        scaling_factor: Option<f64>,
    }
    let mut scaled_ca = 0.0;
    let mut scaled_fe = 0.0;
    run.rows.contracts.each_line(|line| {
        let row: Row = serde_json::from_str(line)?;
        // A contract with no guarantee has no factors.
        if let Some(scaling) = row.scaling_factor {
            scaled_ca += scaling * row.ca;
            scaled_fe += scaling * row.fe;
        }
        Ok(())
    })?;
    let cash_value = figure(run, "cash_value")?;
    let gc = figure(run, "gc")?;
    let before_floor = figure(run, "reserve_before_floor")?;
    let carvm = before_floor - cash_value - scaled_ca - scaled_fe - gc;
    let floor = figure(run, "reserve")? - before_floor;
    let mut steps = vec![("R \u{d7} CA", scaled_ca), ("R \u{d7} FE", scaled_fe), ("GC", gc)];
    steps.extend([("CARVM", carvm), ("Floor", floor)].into_iter().filter(|(_, step)| *step > 0.5));
    let chart = Chart::waterfall("From cash value to reserve", ("Cash value", cash_value), &steps, "Reserve");
    Ok(html! { div.charts { (chart.render()) } })
}

/// A key is text, so that it has no commas.
pub(super) fn nodes(nodes: &[Value]) -> Vec<Value> {
    let row = |node: &Value| json!({"key": node["key"].to_string(), "weight": node["weight"], "cost_factor": node["cost"], "margin_factor": node["margin"], "scaling_factor": node["scaling"]});
    nodes.iter().map(row).collect()
}
