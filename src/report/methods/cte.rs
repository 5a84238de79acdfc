//! `cte`: the ranked scenarios, and the surplus by year.

use maud::{Markup, html};

use super::{calibration, figure, sampling_error};
use crate::error::Result;
use crate::jobs::run::Run;
use crate::report::chart::{Chart, Mark};
use crate::report::parts::{items, number, points, table};

const RANKED: &str = "Requirement of each scenario, ranked";

pub(super) fn section(run: &Run) -> Result<Markup> {
    let exhibits = &run.result["exhibits"];
    let level = 100.0 * number(&run.job["options"], "level")?;
    let cte = figure(run, "cte")?;
    Ok(html! {
        (sampling_error("The CTE", run, "cte")?)
        div.charts { (ranked(&run.ranked_scenarios("requirement")?, level, cte).render()) @if let Some(chart) = surplus(run)? { (chart.render()) } }
        (screening(run))
        (table("The tail at other levels", items(&exhibits["levels"])))
        (table("Sensitivities, on the same scenarios", items(&exhibits["sensitivities"])))
        (calibration::section(run)?)
    })
}

pub(super) fn screening(run: &Run) -> Markup {
    let exhibit = &run.result["exhibits"]["screening"];
    html! {
        @if exhibit.is_object() {
            (table("Screening", std::slice::from_ref(exhibit)))
            @if exhibit["margin"].is_number() {
                p { "A sample put the other scenarios outside the tail, by a statistical margin and not a proof. They are not drawn." }
            }
        }
    }
}

/// A screened job that left scenarios unvalued has no such chart.
pub(super) fn surplus(run: &Run) -> Result<Option<Chart>> {
    let Some(fan) = run.result["exhibits"]["surplus_by_year"].as_array() else { return Ok(None) };
    let band = |low: &str, high: &str| {
        let span = |year| Ok((number(year, "year")?, number(year, low)?, number(year, high)?));
        fan.iter().map(span).collect::<Result<_>>().map(Mark::Band)
    };
    let title = if run.job["options"]["basis"] == "c3" { "Surplus by year" } else { "Assets by year" };
    Ok(Some(
        Chart::new(title, "Years from valuation")
            .mark("5% to 95%", 5, band("p5", "p95")?)
            .mark("25% to 75%", 4, band("p25", "p75")?)
            .mark("Median", 1, Mark::Line(points(fan, "year", "p50")))
            .mark("Worst 1%", 2, Mark::Dashed(points(fan, "year", "p1"))),
    ))
}

/// `requirements` run from least to greatest. `level` is in percent.
pub(super) fn ranked(requirements: &[f64], level: f64, cte: f64) -> Chart {
    let Some(last) = requirements.len().checked_sub(1) else { return Chart::new(RANKED, "Percentile") };
    let at = |percentile: f64| {
        requirements[((percentile / 100.0 * requirements.len() as f64) as usize).min(last)].max(0.0)
    };
    let band = |from: f64, to: f64| {
        Mark::Band(
            (0..=150)
                .map(|step| from + (to - from) * f64::from(step) / 150.0)
                .map(|x| (x, 0.0, at(x)))
                .collect(),
        )
    };
    // Most scenarios often need nothing, and would squeeze the rest into a corner.
    let first = (0..10)
        .map(|tens| f64::from(tens) * 10.0)
        .take_while(|x| *x == 0.0 || (x + 10.0 <= level && at(*x) <= 0.0))
        .last()
        .unwrap_or(0.0);
    let is_screened = requirements[0].is_infinite();
    let first = if is_screened { level } else { first };
    let shaded = Chart::new(RANKED, "Percentile").mark(
        "",
        6,
        Mark::Band(vec![(level, 0.0, at(100.0)), (100.0, 0.0, at(100.0))]),
    );
    let outside =
        if is_screened { shaded } else { shaded.mark("Outside the tail", 4, band(first, level - 1e-9)) };
    outside.mark("The tail", 2, band(level + 1e-9, 100.0)).mark(
        "CTE",
        1,
        Mark::Dashed(vec![(first, cte), (100.0, cte)]),
    )
}
