//! The methods that value an embedded option, and explain it.

use maud::{Markup, html};
use serde_json::{Value, json};

use super::{figure, sampling_error};
use crate::error::Result;
use crate::jobs::run::Run;
use crate::report::chart::{Chart, Mark};
use crate::report::parts::{fields, items, number, points, table};
use crate::report::words::label;

fn exhibit<'a>(run: &'a Run, name: &str) -> &'a [Value] {
    items(&run.result["exhibits"][name])
}

/// The rows, with the name in one of their fields written as a person would.
fn labelled(rows: &[Value], field: &str) -> Vec<Value> {
    let mut rows = rows.to_vec();
    rows.iter_mut().for_each(|row| row[field] = json!(label(row[field].as_str().unwrap_or_default())));
    rows
}

fn value_error(run: &Run) -> Result<Markup> {
    sampling_error("The value", run, "value")
}

pub(super) fn market_tests(run: &Run) -> Markup {
    let rows = exhibit(run, "market_tests");
    let passed = rows.iter().filter(|row| row["passes"] == true).count();
    html! {
        @if !rows.is_empty() {
            h3 { "Market tests" }
            p { "The scenarios reprice " (passed) " of " (rows.len()) " instruments within four sampling errors." }
            (table("Each price for 1 of notional, in closed form and on the scenarios", rows))
        }
    }
}

pub(super) fn fair_value(run: &Run) -> Result<Markup> {
    let steps =
        [("Death claims", figure(run, "pv_death_claims")?), ("Charges", -figure(run, "pv_rider_charges")?)];
    let chart = Chart::waterfall(
        "From claims to value",
        ("Living claims", figure(run, "pv_living_claims")?),
        &steps,
        "Value",
    );
    Ok(html! { (value_error(run)?) div.charts { (chart.render()) } (market_tests(run)) })
}

pub(super) fn greeks(run: &Run) -> Result<Markup> {
    let rows = exhibit(run, "greeks");
    let amounts =
        rows.iter().map(|row| Ok((row["greek"].as_str().unwrap_or_default(), number(row, "amount")?)));
    let amounts: Vec<_> = amounts.collect::<Result<_>>()?;
    let parts = |lead: &'static str| {
        amounts.iter().filter_map(move |(greek, amount)| Some((greek.strip_prefix(lead)?, *amount)))
    };
    Ok(html! {
        (value_error(run)?)
        div.charts {
            @if parts("delta:").count() > 0 { (Chart::bars("Delta by index, for a rise of 1%", "", parts("delta:")).render()) }
            @if parts("rho:").count() > 0 { (Chart::bars("Rho by key rate, for a rise of 0.1 of a point", "Years", parts("rho:")).render()) }
        }
        (table("Each Greek, with its sampling error", rows))
        (market_tests(run))
    })
}

pub(super) fn attribution(run: &Run) -> Result<Markup> {
    let steps = [
        ("Equity", "equity"),
        ("Rates", "rates"),
        ("Vol.", "volatility"),
        ("Time", "time"),
        ("Lives", "behaviour"),
        ("New", "new_business"),
        ("Ended", "ended_business"),
        ("Rest", "unexplained"),
    ]
    .map(|(label, name)| Ok((label, figure(run, name)?)));
    let steps: Vec<_> = steps.into_iter().collect::<Result<_>>()?;
    let chart = Chart::waterfall(
        "From the opening value to the closing",
        ("Open", figure(run, "opening_value")?),
        &steps,
        "Close",
    );
    Ok(html! {
        div.charts { (chart.render()) }
        (table("The estimate after each cause", &labelled(exhibit(run, "attribution_steps"), "cause")))
        (table("Each Greek, and the move that it met", exhibit(run, "market_moves")))
        (market_tests(run))
    })
}

/// One line for each of these fields of the rows.
fn lines(title: &str, rows: &[Value], x: &str, names: &[&str]) -> Markup {
    let line = |chart: Chart, (name, colour): (&&str, u8)| {
        chart.mark(label(name), colour, Mark::Line(points(rows, x, name)))
    };
    names.iter().zip(1..).fold(Chart::new(title, "Years"), line).render()
}

pub(super) fn longitudinal(run: &Run) -> Result<Markup> {
    let rows = exhibit(run, "greeks_by_year");
    let parts = fields(rows.first().map_or(&Value::Null, |row| &row["parts"]));
    let key_rates = parts.filter_map(|(name, _)| Some((name, name.strip_prefix("rho:")?)));
    let mut by_term = Chart::new("Rho by key rate", "Years");
    for ((name, term), colour) in key_rates.zip((1..=6).cycle()) {
        let line = rows.iter().map(|row| Ok((number(row, "years")?, number(&row["parts"], name)?)));
        by_term = by_term.mark(format!("{term}-year"), colour, Mark::Line(line.collect::<Result<_>>()?));
    }
    Ok(html! {
        (value_error(run)?)
        div.charts {
            (lines("The value along the path", rows, "years", &["value"]))
            (lines("The path's rates", rows, "years", &["short_rate", "long_rate"]))
            (lines("The Greeks along the path", rows, "years", &["delta", "rho", "vega"]))
            (by_term.render())
        }
        (table("Each year's value and Greeks", rows))
        (market_tests(run))
    })
}

pub(super) fn pricing(run: &Run) -> Result<Markup> {
    let has_premium = run.result["summary"]["profit_margin"].is_number();
    let (title, name, scale) = match has_premium {
        true => ("The profit margin on each path, ranked, in percent", "profit_margin", 100.0),
        false => ("The present value of profit on each path, ranked", "pv_profit", 1.0),
    };
    let ranked: Vec<_> = run.ranked_scenarios(name)?.iter().map(|figure| scale * figure).collect();
    let spread = Chart::new(title, "Percentile").mark("", 1, Mark::by_percentile(&ranked));
    let years = exhibit(run, "profit_by_year");
    Ok(html! {
        (sampling_error("The present value of profit", run, "pv_profit")?)
        div.charts {
            (spread.render())
            (lines("The mean profit in each year", years, "year", &["pre_tax_profit", "distributable_profit"]))
        }
        (table("Profit over the outer paths", exhibit(run, "profit_percentiles")))
        (table("Sources of profit, at the hurdle rate", &labelled(exhibit(run, "sources_of_profit"), "source")))
        (table("Each product's rider charges", exhibit(run, "rider_charges")))
        (table("The mean statement of each year", years))
        (market_tests(run))
    })
}
