//! Sections IV and V: the options that have a formula or a market price.

use anyhow::Context;
use serde_json::{Value, json};

use super::comparison::Comparison;
use super::markets::{INDICES, MARKET_VOLATILITIES, Market, swap_rates};
use super::runner::{DATE, Runner, number};
use crate::error::Result;

/// Each account value, with Table IV.1's prices at ten years and at five, in percent of the guarantee.
const GMABS: [(f64, [f64; 2]); 3] = [(1000.0, [4.01, 4.16]), (1200.0, [2.52, 2.12]), (800.0, [6.39, 7.82])];

pub(super) fn gmab(runner: &Runner) -> Result<Vec<Comparison>> {
    let mut table =
        Comparison::new("Table IV.1: a GMAB of 1,000, in percent, by years left and account value");
    // The paper takes its 2.7% once a year, and Keelson a twelfth each month.
    let fee = 12.0 * (1.0 - libm::pow(1.0 - 0.027, 1.0 / 12.0));
    for (column, years) in [10, 5].into_iter().enumerate() {
        let mut job = puts(years, fee, 0.5, &GMABS.map(|(account, _)| account));
        job["scenarios"] = json!({
            "generator": "lognormal", "count": runner.scenarios, "years": years, "forward_rates": 0.05,
            "indices": [{"name": INDICES[0], "volatility": 0.17}],
        });
        let result = runner.value(&format!("gmab-{years}-years"), job)?;
        for (row, (account, published)) in GMABS.iter().enumerate() {
            let ours = number(&result, &format!("/contracts/{row}/closed_form_living_claims"))?;
            table.add(format!("{years} years, {account}"), published[column], ours / 10.0, 2);
        }
    }
    Ok(vec![table])
}

pub(super) fn market_prices(runner: &Runner) -> Result<Vec<Comparison>> {
    let mut job = puts(10, 0.0, 1.0, &[1000.0]);
    job["scenarios"] = json!({
        "generator": "lognormal", "count": runner.scenarios, "years": 10, "swap_rates": swap_rates(),
        "indices": [{"name": INDICES[0], "volatility": MARKET_VOLATILITIES[0]}],
    });
    let put = runner.value("put", job)?;
    let mut table = Comparison::new("Section V: market prices, in percent");
    for (label, published, field) in [
        ("ten-year put: the quote, and the formula", 7.26, "closed_form_living_claims"),
        ("ten-year put: on the scenarios", 7.1, "pv_living_claims"),
    ] {
        table.add(label, published, number(&put, &format!("/summary/{field}"))? / 10.0, 2);
    }
    table.add("1 into 7 swaption: volatility on the scenarios", 18.4, 100.0 * swaption(runner)?, 1);
    Ok(vec![table])
}

/// The Black volatility that the scenarios give the swaption that they were fitted to.
fn swaption(runner: &Runner) -> Result<f64> {
    let job = json!({"method": "scenario_set", "scenarios": Market::Consistent.rates(runner.scenarios, 2)});
    let result = runner.value("swaption", job)?;
    let mut tests = result["exhibits"]["market_tests"].as_array().into_iter().flatten();
    number(
        tests.find(|test| test["test"] == "swaption").context("no swaption was tested")?,
        "/black_volatility",
    )
}

/// A GMAB with no deaths or lapses is a put. `count` stands for those who last.
fn puts(years: u32, fee: f64, count: f64, accounts: &[f64]) -> Value {
    let contract = |account: &f64| {
        json!({
            "id": account.to_string(), "product": "GMAB", "sex": "male", "issue_age": 50, "issue_date": DATE,
            "premium": 1000, "count": count, "funds": {"stock": account},
        })
    };
    json!({
        "method": "fair_value",
        "products": {"GMAB": {"living_benefit": {"type": "gmab", "waiting_years": years}}},
        "funds": {"stock": {"index": INDICES[0], "fee": fee}},
        "contracts": accounts.iter().map(contract).collect::<Vec<_>>(),
        "assumptions": {"mortality": {"table": "none"}, "lapse": {"rates": [0]}},
    })
}
