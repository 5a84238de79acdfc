//! How a set of scenarios does at its calibration points.

use maud::{Markup, html};
use serde_json::Value;

use crate::error::Result;
use crate::jobs::run::Run;
use crate::report::chart::{Chart, Mark};
use crate::report::parts::{items, number, table};
use crate::report::words::short;

pub(super) fn section(run: &Run) -> Result<Markup> {
    let rows = items(&run.result["exhibits"]["calibration"]);
    let series: indexmap::IndexSet<_> = rows.iter().filter_map(|row| row["series"].as_str()).collect();
    Ok(html! {
        @if !rows.is_empty() {
            h3 { "Calibration" }
            div.charts { @for name in series { (chart(name, rows.iter().filter(|row| row["series"] == name).collect())?.render()) } }
            (table("Each point, what the scenarios give there, and its 95% interval", rows))
        }
    })
}

/// The points differ a hundredfold in size, so each is drawn as the gap from it.
fn chart(series: &str, rows: Vec<&Value>) -> Result<Chart> {
    let mut intervals = Vec::new();
    let mut missed = Vec::new();
    let mut not_missed = Vec::new();
    let placed: Vec<_> = (0..).map(f64::from).zip(rows).collect();
    for (place, row) in placed.iter().filter(|(_, row)| row["verdict"] != "not_tested") {
        let point = number(row, "point")?;
        let gap = |name| number(row, name).map(|found| 100.0 * (found - point) / point.abs().max(1e-4));
        intervals.push((*place, gap("low")?, gap("high")?));
        let dots = if row["verdict"] == "missed" { &mut missed } else { &mut not_missed };
        dots.push((*place, gap("found")?));
    }
    let mut horizons = Vec::new();
    for same_years in placed.chunk_by(|(_, one), (_, next)| one["years"] == next["years"]) {
        let (first_place, row) = same_years[0];
        horizons.push((first_place + (same_years.len() - 1) as f64 / 2.0, short(number(row, "years")?)));
    }
    let title = format!("{series}: the gap from each point, in percent");
    Ok(Chart::new(title, "Years, each from its lowest percentile to its highest")
        .named(horizons)
        .mark("95% interval", 5, Mark::Bars(intervals, 0.5))
        .mark("Not missed", 1, Mark::Dots(not_missed))
        .mark("Missed", 2, Mark::Dots(missed)))
}
