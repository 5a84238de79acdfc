//! Field names and numbers, as people write them.

use keelson_engine::{Figure, Unit};
use serde_json::Value;

const CAPITALS: [&str; 18] = [
    "irr", "dac", "cte", "rbc", "gc", "ca", "fe", "pv", "carvm", "vm21", "gmdb", "gmab", "glwb", "gmib",
    "gmwb", "ag34", "pimr", "dta",
];

/// A figure's label from the engine's table. Any other name, such as a setting's, is spelt out: `me_charge` is "M&E charge".
pub(crate) fn label(name: &str) -> String {
    if let Some(figure) = Figure::named(name) {
        return figure.label.to_owned();
    }
    let word = |word: &str| match word {
        "me" => "M&E".to_owned(),
        "sha256" => "SHA-256".to_owned(),
        "keel" => "Keel".to_owned(),
        _ if CAPITALS.contains(&word.trim_end_matches(|c: char| c.is_ascii_digit()))
            || CAPITALS.contains(&word) =>
        {
            word.to_uppercase()
        }
        _ => word.to_owned(),
    };
    let mut label = name.split('_').map(word).collect::<Vec<_>>().join(" ");
    if let Some(first) = label.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    label
}

/// With commas between the thousands.
pub(crate) fn grouped(number: f64, places: usize) -> String {
    let mut text = format!("{number:.places$}");
    if text.bytes().all(|byte| matches!(byte, b'-' | b'0' | b'.')) {
        return text.replace('-', "");
    }
    let (first, end) = (usize::from(text.starts_with('-')), text.find('.').unwrap_or(text.len()));
    for at in (first + 1..end).rev().filter(|at| (end - at) % 3 == 0) {
        text.insert(at, ',');
    }
    text
}

/// A field of a result. A number is written as suits its unit.
pub(crate) fn figure(name: &str, value: &Value) -> String {
    match value {
        Value::Number(number) => match number.as_f64() {
            Some(whole) if !number.is_f64() => grouped(whole, 0),
            Some(number) => in_unit(number, Figure::named(name).map_or(Unit::Number, |figure| figure.unit)),
            None => number.to_string(),
        },
        Value::String(text) if matches!(name, "investment_strategy" | "verdict") => label(text),
        Value::String(text) => text.clone(),
        Value::Bool(flag) => if *flag { "yes" } else { "no" }.to_owned(),
        Value::Null => "\u{2013}".to_owned(),
        other => other.to_string(),
    }
}

fn in_unit(number: f64, unit: Unit) -> String {
    match unit {
        Unit::Dollars | Unit::SamplingError | Unit::Number => grouped(number, 2),
        Unit::Share => format!("{}%", grouped(100.0 * number, 2)),
        Unit::Factor => grouped(number, 4),
        Unit::Count => trimmed(number, 2),
        Unit::Whole => grouped(number, 0),
    }
}

fn trimmed(number: f64, places: usize) -> String {
    grouped(number, places).trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// For an axis: 1.2M, 350k, 0.05.
pub(crate) fn short(number: f64) -> String {
    let (size, letter) = [(1e12, "T"), (1e9, "B"), (1e6, "M"), (1e4, "k")]
        .into_iter()
        .find(|(size, _)| number.abs() >= *size)
        .unwrap_or((1.0, ""));
    trimmed(number / if letter == "k" { 1e3 } else { size }, 3) + letter
}

/// A stored time, to the second.
pub(crate) fn time(millis: i64) -> String {
    crate::store::timestamp(millis)[..19].replace('T', " ") + " UTC"
}

pub(crate) fn counted(count: u64, what: &str) -> String {
    format!("{} {what}{}", grouped(count as f64, 0), if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_names_read_as_people_write_them() {
        let shown = [0.5, 999.999, -123_456.0, -0.001].map(|number| grouped(number, 2));
        assert_eq!(shown, ["0.50", "1,000.00", "-123,456.00", "0.00"]);
        assert_eq!(
            [0.0, 0.05, 2500.0, -350_000.0, 1.25e6].map(short),
            ["0", "0.05", "2,500", "-350k", "1.25M"]
        );
        assert_eq!(
            ["pv_death_claims", "cte98", "me_charges"].map(label),
            ["PV death claims", "CTE98", "M&E charges"]
        );
    }
}
