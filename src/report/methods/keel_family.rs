//! The methods that build on Keel, or test it.

use maud::{Markup, html};

use super::cte::ranked;
use super::figure;
use crate::error::Result;
use crate::jobs::run::Run;
use crate::report::chart::{Chart, Mark};
use crate::report::parts::{items, points, table};

/// One bar for each of these figures that the summary has.
fn bars(run: &Run, title: &str, figures: &[(&str, &str)]) -> Markup {
    let found =
        figures.iter().filter_map(|(label, name)| Some((*label, run.result["summary"][name].as_f64()?)));
    Chart::bars(title, "", found).render()
}

pub(super) fn capital(run: &Run) -> Result<Markup> {
    let step = |from, to| -> Result<f64> { Ok(figure(run, to)? - figure(run, from)?) };
    let steps = [
        ("10%", step("reserve", "keel_10")?),
        ("5%", step("keel_10", "keel_5")?),
        ("1%", step("keel_5", "keel_1")?),
        ("To the mean", step("keel_1", "total_asset_requirement")?),
    ];
    let start = ("Reserve", figure(run, "reserve")?);
    let chart = Chart::waterfall("From the reserve through the three Keel runs", start, &steps, "Required");
    Ok(html! { div.charts { (chart.render()) } })
}

pub(super) fn retrospective(run: &Run) -> Result<Markup> {
    let figures = [
        ("Charges", "accumulated_charges"),
        ("Not released", "retrospective_reserve"),
        ("Integrated", "integrated_reserve"),
        ("Adequacy test", "adequacy_requirement"),
    ];
    let test = run.job["options"]["adequacy_level"]
        .as_f64()
        .zip(run.result["summary"]["adequacy_requirement"].as_f64());
    Ok(html! { div.charts {
        (bars(run, "The measures of the living benefits", &figures))
        @if let Some((level, cte)) = test { (ranked(&run.ranked_scenarios("requirement")?, 100.0 * level, cte).render()) }
    } })
}

pub(super) fn benchmark(run: &Run) -> Result<Markup> {
    let reserves = run.ranked_scenarios("reserve")?;
    let level = |name: &str| {
        Mark::Dashed(
            run.result["summary"][name]
                .as_f64()
                .into_iter()
                .flat_map(|reserve| [(0.0, reserve), (100.0, reserve)])
                .collect(),
        )
    };
    let chart = Chart::new("The living benefit's reserve on each scenario, ranked", "Percentile")
        .mark("Scenarios", 1, Mark::by_percentile(&reserves))
        .mark("Keel", 2, level("keel_reserve"))
        .mark("Your own scenarios", 3, level("own_reserve"));
    Ok(html! { div.charts { (chart.render()) } })
}

pub(super) fn fit(run: &Run) -> Result<Markup> {
    let rows = items(&run.result["exhibits"]["adequacy"]);
    let mut chart = Chart::new("How often the history beat the Keel path", "Months in the span");
    for (period, colour) in
        rows.chunk_by(|one, next| one["period_months"] == next["period_months"]).zip(1..=3)
    {
        chart = chart.mark(
            format!("The last {} months", period[0]["period_months"]),
            colour,
            Mark::Line(points(period, "span_months", "adequacy")),
        );
    }
    Ok(html! { div.charts { (chart.render()) } (table("Adequacy by period and span", rows)) })
}
