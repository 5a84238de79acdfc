//! `keel`: what the riders add, and one contract's paths and streams.

use maud::{Markup, html};
use serde_json::Value;

use super::figure;
use crate::error::Result;
use crate::jobs::run::Run;
use crate::report::chart::{Chart, Mark};
use crate::report::parts::{items, number, points};

pub(super) fn section(run: &Run) -> Result<Markup> {
    let cash_value = number(&run.result["exhibits"]["block"], "cash_value")?;
    let death = figure(run, "death_benefit_reserve")?;
    let living = figure(run, "living_benefit_reserve")?;
    let steps = [
        ("CARVM", figure(run, "reserve")? - death - living - cash_value),
        ("Death", death),
        ("Living", living),
    ];
    let chart = Chart::waterfall(
        "From cash value to reserve, by benefit",
        ("Cash value", cash_value),
        &steps,
        "Reserve",
    );
    Ok(html! { div.charts { (chart.render()) } })
}

/// The working of the contract whose living benefit costs most, or else of the largest.
pub(super) fn example(run: &Run) -> Result<Markup> {
    let has_living_reserve = figure(run, "living_benefit_reserve")? > 0.0;
    let row =
        run.working_of_largest(if has_living_reserve { "living_benefit_reserve" } else { "reserve" })?;
    row.map_or(Ok(html! {}), |row| working(&row))
}

pub(super) fn working(row: &Value) -> Result<Markup> {
    let id = row["id"].as_str().unwrap_or_default();
    let streams = items(&row["streams"]);
    let greatest_at_years = number(row, "greatest_at_years")?;
    // The far years only flatten the picture.
    let guaranteed_years =
        points(streams, "years", "living_guarantee").last().map_or(0.0, |(years, _)| *years);
    let last_year = guaranteed_years.max(greatest_at_years).max(8.0) + 2.0;
    let streams = &streams[..streams.partition_point(|stream| stream["years"].as_f64() <= Some(last_year))];
    let series = |name| points(streams, "years", name);
    let paths =
        Chart::new(format!("Contract {id}: the Keel path against the guarantee"), "Years from valuation")
            .mark("Keel path", 1, Mark::Line(series("keel_account_value")))
            .mark("Living guarantee", 2, Mark::Dashed(series("living_guarantee")))
            .mark("Death guarantee", 3, Mark::Dashed(series("death_guarantee")));

    let mut benefits = Chart::new(
        format!("Contract {id}: present value of each benefit stream"),
        "Years to the stream's end",
    );
    let mut below = vec![0.0; streams.len()];
    for (name, part, colour) in [
        ("Cash value", "pv_cash_value", 4),
        ("Deaths", "pv_deaths", 3),
        ("Withdrawals", "pv_withdrawals", 5),
        ("Living benefit", "pv_living_benefit", 2),
    ] {
        let mut bars = Vec::new();
        for (stream, below) in streams.iter().zip(&mut below) {
            let top = *below + number(stream, part)?;
            if top != *below {
                bars.push((number(stream, "years")?, *below, top));
            }
            *below = top;
        }
        benefits = benefits.mark(name, colour, Mark::Bars(bars, 0.45));
    }
    let greatest = series("pv_total").into_iter().filter(|(years, _)| *years == greatest_at_years).collect();
    Ok(
        html! { div.charts { (paths.render()) (benefits.mark("The greatest", 1, Mark::Dots(greatest)).render()) } },
    )
}
