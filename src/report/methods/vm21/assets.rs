//! The general account, as the job gives it.

use maud::{Markup, html};
use serde_json::{Value, json};

use crate::error::Result;
use crate::report::parts::{items, number, settings};
use crate::report::statement::Statement;
use crate::report::words::{counted, grouped};

/// More starting bonds than this are shown only in total.
const MOST_BONDS: usize = 20;

pub(crate) fn assets(assets: &Value) -> Result<Markup> {
    let rest = json!({
        "investment_expense": assets["investment_expense"], "borrowing_spread": assets["borrowing_spread"], "pimr": assets["pimr"],
    });
    Ok(html! {
        @if assets.is_object() {
            h3 { "The general account" }
            (settings(&rest, false))
            (starting_bonds(items(&assets["bonds"]))?.render())
            (reinvestment(items(&assets["reinvestment"]))?.render())
        }
    })
}

fn percent(rate: f64) -> String {
    grouped(100.0 * rate, 3) + "%"
}

fn starting_bonds(bonds: &[Value]) -> Result<Statement> {
    let mut statement =
        Statement::new("Starting bonds", &["Book value", "Years", "Book yield", "Default cost"]);
    let mut book_value = 0.0;
    let mut weighted = [0.0; 3];
    for (position, bond) in (1..).zip(bonds) {
        let value = number(bond, "book_value")?;
        let terms = [number(bond, "years")?, number(bond, "book_yield")?, number(bond, "default_cost")?];
        book_value += value;
        weighted.iter_mut().zip(terms).for_each(|(sum, term)| *sum += value * term);
        if bonds.len() <= MOST_BONDS {
            let [years, book_yield, default_cost] = terms;
            let cells = [grouped(value, 0), grouped(years, 0), percent(book_yield), percent(default_cost)];
            statement.line(format!("Bond {position}"), cells);
        }
    }
    if bonds.len() > 1 && book_value > 0.0 {
        let [years, book_yield, default_cost] = weighted.map(|sum| sum / book_value);
        let cells = [grouped(book_value, 0), grouped(years, 1), percent(book_yield), percent(default_cost)];
        statement.total(format!("{}, weighted by book value", counted(bonds.len() as u64, "bond")), cells);
    }
    Ok(statement)
}

fn reinvestment(entries: &[Value]) -> Result<Statement> {
    let columns = ["Share", "Current spread", "Long-term spread", "Default cost"];
    let mut statement = Statement::new("Reinvestment", &columns);
    for entry in entries {
        let term = grouped(number(entry, "years")?, 0);
        let share = grouped(100.0 * number(entry, "share")?, 1) + "%";
        for (suffix, quality) in [("", entry), (", on the guard rail", &entry["guard_rail"])] {
            if quality.is_object() {
                let spread = &quality["spread"];
                let rates = [
                    number(spread, "current")?,
                    number(spread, "long_term")?,
                    number(quality, "default_cost")?,
                ];
                statement.line(
                    format!("{term}-year bonds{suffix}"),
                    [share.clone()].into_iter().chain(rates.map(percent)),
                );
            }
        }
    }
    Ok(statement)
}
