//! How contracts leave the block, on the company's assumptions and on the prescribed ones.

use maud::{Markup, html};
use serde_json::Value;

use crate::error::Result;
use crate::report::chart::{Chart, Mark};
use crate::report::parts::number;
use crate::report::statement::Statement;
use crate::report::words::{figure, grouped};

/// Each with its field, its heading and its colour. The first is a balance, and the rest are a year's exits.
const STATES: [(&str, &str, u8); 6] = [
    ("persisting", "Persist", 5),
    ("surrendering", "Surrendered", 4),
    ("dying", "Died", 1),
    ("running_out", "Ran out", 2),
    ("annuitizing", "Annuitized", 3),
    ("maturing", "Matured", 6),
];
/// A table has each of the first so many years, and then one in so many.
const YEARS_APART: usize = 5;

/// The percent of the contracts in each of [`STATES`].
type Shares = [f64; STATES.len()];

pub(super) fn section(rows: &[Value]) -> Result<Markup> {
    let Some(first) = rows.first() else { return Ok(html! {}) };
    let mut sets = Vec::new();
    for (name, title) in
        [("company", "On the company's assumptions"), ("prescribed", "On the prescribed assumptions")]
    {
        sets.push((title, so_far(rows.iter().filter(|row| row["assumptions"] == name))?));
    }
    Ok(html! {
        h3 { "Decrements" }
        p {
            "Scenario " (figure("scenario", &first["scenario"])) " is the nearest to the adjusted CTE 70. These are the shares of the projected "
            "contracts that persist on it, and that have left by each cause. A contract whose account runs out is counted there "
            "and nowhere else. The result and the workbook have every year."
        }
        div.charts { @for (title, years) in &sets { (chart(title, years).render()) } }
        @for (title, years) in &sets { (table(title, years).render()) }
    })
}

/// On the valuation date, and then at each year's end.
fn so_far<'a>(rows: impl Iterator<Item = &'a Value>) -> Result<Vec<Shares>> {
    let mut shares = Shares::default();
    shares[0] = 100.0;
    let mut years = vec![shares];
    for row in rows {
        shares[0] = 0.0;
        for (share, (name, ..)) in shares.iter_mut().zip(STATES) {
            *share += 100.0 * number(row, name)?;
        }
        years.push(shares);
    }
    Ok(years)
}

fn chart(title: &str, years: &[Shares]) -> Chart {
    let mut chart = Chart::new(format!("{title}, in percent"), "Years from valuation");
    for (at, (_, heading, colour)) in STATES.into_iter().enumerate() {
        // A hair over 100, from rounding, would stretch the axis.
        let up_to = |shares: &Shares, end: usize| shares[..end].iter().sum::<f64>().min(100.0);
        let span = |(year, shares)| (f64::from(year), up_to(shares, at), up_to(shares, at + 1));
        if years.iter().any(|shares| shares[at] > 0.0) {
            chart = chart.mark(heading, colour, Mark::Band((0..).zip(years).map(span).collect()));
        }
    }
    chart
}

fn table(title: &str, years: &[Shares]) -> Statement {
    let mut statement = Statement::new(title, &STATES.map(|(_, heading, _)| heading));
    let last = years.iter().position(|shares| shares[0] == 0.0).unwrap_or(years.len() - 1);
    for year in (1..=last).filter(|year| *year < YEARS_APART || year % YEARS_APART == 0 || *year == last) {
        statement.line(format!("Year {year}"), years[year].map(|share| grouped(share, 1) + "%"));
    }
    statement
}
