//! The change between two runs.

use maud::{Markup, html};
use serde_json::{Value, json};

use super::name_of;
use crate::error::Result;
use crate::jobs::run::known_method;
use crate::report::chart::Chart;
use crate::report::parts::{self, fields, items, number};
use crate::report::step_label;
use crate::report::words::{counted, figure, label, time};
use crate::store::valuations::JobRecord;

pub(crate) fn page(from: &JobRecord, to: &JobRecord, comparison: &Value) -> Result<Markup> {
    let headline = known_method(&to.method)?.info().headline;
    let part = |name: &str| number(&comparison["figures"][headline], name);
    let mut steps = vec![("Change", part("change")?)];
    if comparison["figures"][headline]["new"].is_number() {
        steps = vec![("New", part("new")?), ("Ended", part("ended")?), ("Continuing", part("continuing")?)];
        steps.extend(Some(("Block", part("block")?)).filter(|(_, step)| step.abs() > 0.5));
    }
    let row = |(name, change): (&String, &Value)| {
        let mut row = json!({"figure": label(name)});
        fields(change).for_each(|(part, amount)| row[part] = amount.clone());
        row
    };
    let step = |change: &Value| {
        let mut row = change.clone();
        row["step"] = step_label(&change["step"]).long.into();
        row
    };
    let strategy = |side: &str| figure("investment_strategy", &comparison["investment_strategy"][side]);
    let job = |job: &JobRecord| html! { a href={"#/jobs/" (job.id)} { (name_of(job)) } " at " (job.valuation_date) " (posted " (time(job.created_at)) ")" };
    let count = |name: &str| number(&comparison["contracts"], name).map(|count| count as u64);
    Ok(html! {
        h1 { "What changed" }
        p.quiet { "From " (job(from)) " to " (job(to)) "." }
        @if comparison["contracts"].is_object() { p { (counted(count("continuing")?, "contract")) " continued, " (count("new")?) " came and " (count("ended")?) " ended." } }
        @if strategy("from") != strategy("to") { p { "The investment strategy that sets the figures changed from \u{201c}" (strategy("from")) "\u{201d} to \u{201c}" (strategy("to")) "\u{201d}." } }
        div.charts { (Chart::waterfall(&label(headline), ("From", part("from")?), &steps, "To").render()) }
        (parts::table("Each figure", &fields(&comparison["figures"]).map(row).collect::<Vec<_>>()))
        (parts::table("Each step from cash value to the aggregate reserve", &items(&comparison["reserve_bridge"]).iter().map(step).collect::<Vec<_>>()))
        (parts::table("The largest movers", items(&comparison["movers"])))
        @if items(&comparison["inputs"]).is_empty() { p { "The inputs are the same." } }
        (parts::table("The inputs that differ", items(&comparison["inputs"])))
    })
}
