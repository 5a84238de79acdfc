//! Sections II and III: each product's sources of profit, on one level path.

use anyhow::Context;
use serde_json::{Value, json};

use super::annuity::{self, CELLS, MIXES};
use super::comparison::Comparison;
use super::life::{self, EARNED_RATE, YEARS};
use super::markets::INDICES;
use super::runner::{Runner, number};
use crate::error::Result;

const HURDLE_RATE: f64 = 0.08;
/// Our choice: what the annuity's funds earn before fees.
const GROWTH: f64 = 0.08;

/// A line of the paper, with outgo negative, and the `sources_of_profit` that add up to it.
type Line = (&'static str, f64, &'static [&'static str]);

/// Table III.1.
const ANNUITY: [Line; 14] = [
    ("investment income", -14.28, &["investment_income"]),
    ("M&E charges", 99.36, &["me_charges"]),
    ("surrender charges", 9.05, &["surrender_charges"]),
    ("revenue sharing", 36.13, &["revenue_sharing"]),
    ("death claims", 0.0, &["death_claims"]),
    ("acquisition expenses", -20.38, &["acquisition_expenses"]),
    ("maintenance expenses", -12.44, &["maintenance_expenses"]),
    ("commission", -80.96, &["commission"]),
    ("reserve margin", 24.12, &["reserve_margin"]),
    ("profit before tax", 40.6, &["pre_tax_profit"]),
    ("tax", -15.29, &["dac_tax", "other_tax"]),
    ("interest on capital", 2.73, &["interest_on_capital"]),
    ("increase in capital", -6.71, &["increase_in_capital"]),
    ("profit after tax and capital", 21.33, &["distributable_profit"]),
];

/// Table II.2.
#[rustfmt::skip]
const LIFE: [Line; 11] = [
    ("mortality margin", 5645.0, &["cost_of_insurance", "death_claims"]),
    ("surrender margin", 1860.0, &["surrender_charges"]),
    ("expense margin", -4005.0, &["policy_loads", "acquisition_expenses", "maintenance_expenses", "commission"]),
    ("DAC tax", -273.0, &["dac_tax"]),
    ("* interest margin", 15_174.0, &["investment_income", "interest_credited"]),
    ("* reserve margin", -16_093.0, &["reserve_margin"]),
    ("* profit before tax", 2582.0, &["pre_tax_profit"]),
    ("* other tax", -1207.0, &["other_tax"]),
    ("* interest on capital", 569.0, &["interest_on_capital"]),
    ("* increase in capital", -1121.0, &["increase_in_capital"]),
    ("* profit after tax and capital", 550.0, &["distributable_profit"]),
];

pub(super) fn annuity(runner: &Runner) -> Result<Vec<Comparison>> {
    let (mut job, mix) = (annuity::job(), MIXES[0].0);
    // The table has neither the rider's charge nor its hedge. So the account pays the charge away, as a fund fee.
    let charge = job["products"]["GLWB"]["living_benefit"]["charge"].take();
    job["products"]["GLWB"]["living_benefit"]["charge"] = json!(0);
    job["funds"][mix]["fee"] = json!(number(&job["funds"][mix], "/fee")? + number(&charge, "")?);
    let contract = |sex, (age, deferral, share): (u32, u32, f64)| {
        let mut contract = annuity::contract(sex, age, deferral, mix);
        contract["count"] = json!(share / 2.0);
        contract
    };
    job["contracts"] =
        ["male", "female"].iter().flat_map(|sex| CELLS.map(|cell| contract(sex, cell))).collect();
    // Half of the sales are qualified, and bear no DAC tax.
    let result = runner.value("profits-annuity", priced(job, 30, 0.0175 / 2.0, json!({"reserve": 0.01})))?;
    let title = "Table III.1: the annuity's sources of profit, in basis points of its account value";
    let mut table = sources(title, &result, &ANNUITY, "/basis_points", 2)?;
    table.add("that profit, in dollars", 847.88, number(&result, "/summary/pv_distributable_profit")?, 0);
    table.add("internal rate of return, in percent", 18.3, 100.0 * number(&result, "/summary/irr")?, 1);
    Ok(vec![table])
}

pub(super) fn life(runner: &Runner) -> Result<Vec<Comparison>> {
    let capital = json!({"reserve": 0.035, "net_amount_at_risk": 0.0015, "premium": 0.045});
    let result = runner.value("profits-life", priced(life::block(0.0), YEARS, 0.077, capital))?;
    let title =
        "Table II.2: universal life's profits at 8% (* on the paper's AXXX reserve, and our cash value)";
    Ok(vec![sources(title, &result, &LIFE, "/present_value", 0)?])
}

fn priced(mut job: Value, years: u32, dac_tax_rate: f64, capital: Value) -> Value {
    let indices = INDICES.map(|name| json!({"name": name, "drift": libm::log1p(GROWTH), "volatility": 0}));
    job["method"] = json!("pricing");
    job["options"] = json!({
        "outer": {
            "generator": "lognormal", "count": 1, "years": years,
            "forward_rates": libm::log1p(EARNED_RATE), "indices": indices,
        },
        "reserve": "cash_value", "hurdle_rate": HURDLE_RATE, "tax_rate": 0.35,
        "dac_tax_rate": dac_tax_rate, "required_capital": capital,
    });
    job
}

fn sources(title: &str, result: &Value, lines: &[Line], field: &str, places: usize) -> Result<Comparison> {
    let source = |name: &&str| {
        let mut rows = result["exhibits"]["sources_of_profit"].as_array().into_iter().flatten();
        number(
            rows.find(|row| row["source"] == *name).with_context(|| format!("no source is {name}"))?,
            field,
        )
    };
    let mut table = Comparison::new(title);
    for (label, published, names) in lines {
        table.add(*label, *published, names.iter().map(source).sum::<Result<f64>>()?, places);
    }
    Ok(table)
}
