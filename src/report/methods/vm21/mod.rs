//! `vm21`: the figures that VM-31 asks for, and what the actuary must disclose with them.
//!
//! A result of release 0.3.0 or earlier has none of the exhibits of the reserve, and shows what it has.

mod assets;
mod decrements;
mod disclosures;
mod statements;

use maud::{Markup, html};

pub(super) use self::assets::assets;
pub(super) use self::disclosures::disclosures;
pub(super) use self::statements::statements;
pub(crate) use self::statements::step_label;
use super::cte::{ranked, screening, surplus};
use super::{calibration, figure, sampling_error};
use crate::error::Result;
use crate::jobs::run::Run;
use crate::report::chart::{Chart, Mark};
use crate::report::parts::{items, number};

pub(super) fn section(run: &Run) -> Result<Markup> {
    let requirements = run.ranked_scenarios("requirement")?;
    let mut charts = vec![steps_chart(run)?, ranked(&requirements, 70.0, cte70(run, &requirements)?)];
    if run.result["exhibits"]["reserve_parts"].is_array() && run.result["exhibits"]["screening"].is_null() {
        let prescribed = run.ranked_scenarios("prescribed_requirement")?;
        charts.push(
            Chart::new("Requirements on each set of assumptions", "Percentile")
                .mark("Company", 1, Mark::by_percentile(&requirements))
                .mark("Prescribed", 2, Mark::by_percentile(&prescribed)),
        );
    }
    charts.extend(surplus(run)?);
    Ok(html! {
        @if figure(run, "alternative_reserve")? > 0.0 {
            p {
                "The cash value and the aggregate reserve are those of the whole block. The stochastic reserve, the standard "
                "projection and any capital cover only the projected contracts, and the alternative reserve covers the rest."
            }
        }
        @if run.result["summary"]["gross_stochastic_reserve"].is_number() && run.job["hedges"].is_object() {
            p { "The gross stochastic reserve has neither reinsurance nor hedges. A figure that a table gives as gross keeps the hedges." }
        }
        (sampling_error("The best-efforts reserve", run, "best_efforts")?)
        div.charts { @for chart in charts { (chart.render()) } }
        (screening(run))
        @for statement in statements(&run.result)? { (statement.render()) }
        (decrements::section(items(&run.result["exhibits"]["decrements"]))?)
        (calibration::section(run)?)
    })
}

/// Above the cash value. `requirements` run from least to greatest.
fn cte70(run: &Run, requirements: &[f64]) -> Result<f64> {
    if let Some(net) = items(&run.result["exhibits"]["reserve_parts"]).first() {
        return Ok(number(net, "best_efforts")? - number(net, "projected_cash_value")?);
    }
    let tail = &requirements[requirements.len() * 7 / 10..];
    Ok(tail.iter().sum::<f64>() / tail.len().max(1) as f64)
}

/// The cash value would dwarf the steps, so the bridge is drawn without it.
fn steps_chart(run: &Run) -> Result<Chart> {
    let bridge = items(&run.result["exhibits"]["reserve_bridge"]);
    let mut steps = Vec::new();
    for row in bridge.iter().skip(1) {
        steps.push((step_label(&row["step"]).short, number(row, "amount")?));
    }
    if let Some((first, rest)) = steps.split_first() {
        return Ok(Chart::waterfall_from_zero("The reserve above cash value", *first, rest, "Total"));
    }
    let first = ("Stochastic", figure(run, "stochastic_reserve")?);
    let rest = [
        ("Additional", figure(run, "additional_standard_projection_amount")?),
        ("By factors", figure(run, "alternative_reserve")?),
    ];
    Ok(Chart::waterfall_from_zero("The parts of the aggregate reserve", first, &rest, "Aggregate"))
}
