//! Section VII: the value of the no-lapse guarantee.

use serde_json::{Value, json};

use super::comparison::Comparison;
use super::life::{self, CELLS, YEARS};
use super::markets::Market;
use super::runner::{Runner, number};
use crate::error::Result;

/// Our choice: a ladder of ten-year bonds. The paper credits a moving average of ten-year rates.
const TURNOVER: f64 = 0.1;

/// Table VII.1: each year's closing account, premiums, death benefits and closing persistency.
const YEARS_SHOWN: [(usize, [f64; 4]); 8] = [
    (1, [1433.39, 2218.75, 69.0, 0.99972]),
    (10, [13_074.47, 1355.36, 228.44, 0.60995]),
    (20, [25_616.97, 1274.68, 678.73, 0.57179]),
    (30, [42_607.43, 964.29, 1428.12, 0.4289]),
    (40, [28_900.55, 629.86, 2682.36, 0.27315]),
    (50, [0.0, 330.61, 3381.85, 0.13548]),
    (60, [0.0, 91.56, 1677.96, 0.03455]),
    (70, [0.0, 8.33, 268.31, 0.00268]),
];

/// Table VII.2, by market: the super preferred men of 45 and 65, and the block.
const VALUES: [[f64; 3]; 3] =
    [[2522.0, 10_415.0, 7134.0], [4855.0, 14_084.0, 10_405.0], [5779.0, 15_976.0, 11_447.0]];

pub(super) fn one_policy(runner: &Runner) -> Result<Vec<Comparison>> {
    let mut job = life::job([(&CELLS[0], 1.0)], 0.0);
    job["method"] = json!("fair_value");
    job["scenarios"] = json!({
        "generator": "hull_white", "count": 1, "years": YEARS, "forward_rates": libm::log(1.05),
        "mean_reversion": 0.1, "volatility": 0,
    });
    let name = "no-lapse-one-policy";
    let (result, months) = (runner.value(name, job.clone())?, runner.months(name, job, &CELLS[0].name())?);
    let mut table = Comparison::new("Table VII.1: a super preferred man of 45, credited 4%, at 5%");
    table.add("value", 4182.13, number(&result, "/summary/value")?, 0);
    let funded = months.iter().take_while(|month| month["account_value"] != 0.0).count();
    table.add("the year that the account runs out", 44.0, (funded / 12 + 1) as f64, 0);
    let columns = [
        ("account value", "/account_value", 0),
        ("premiums", "/universal_life/premiums", 0),
        ("death benefits", "/universal_life/death_benefits", 0),
        ("in force", "/in_force", 4),
    ];
    for (column, (label, field, places)) in columns.into_iter().enumerate() {
        for (year, published) in YEARS_SHOWN {
            let ours = in_year(&months[(year - 1) * 12..year * 12], field)?;
            table.add(format!("{label}, year {year}"), published[column], ours, places);
        }
    }
    Ok(vec![table])
}

/// The sum of a cash flow, or the last of a balance.
fn in_year(months: &[Value], field: &str) -> Result<f64> {
    let first = if field.starts_with("/universal_life") { 0 } else { months.len() - 1 };
    months[first..].iter().map(|month| number(month, field)).sum()
}

pub(super) fn values(runner: &Runner) -> Result<Vec<Comparison>> {
    let mut table = Comparison::new("Table VII.2: the no-lapse guarantee's value");
    for (market, [young, old, block]) in Market::ALL.into_iter().zip(VALUES) {
        let mut job = life::block(TURNOVER);
        job["method"] = json!("fair_value");
        job["options"] = market.options();
        job["scenarios"] = market.rates(runner.scenarios, YEARS);
        let result = runner.value(&format!("no-lapse-{}", market.name()), job)?;
        for (row, published) in [(0, young), (2, old)] {
            let ours = number(&result, &format!("/contracts/{row}/value"))? / CELLS[row].share();
            table.add(format!("{}, {}", market.name(), CELLS[row].name()), published, ours, 0);
        }
        table.add(format!("{}, the block", market.name()), block, number(&result, "/summary/value")?, 0);
    }
    Ok(vec![table])
}
