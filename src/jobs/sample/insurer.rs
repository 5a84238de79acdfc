//! A made-up in-force shaped like an insurer's: a hundred subaccounts, ten in a contract, and half of them GLWBs.

use std::io::{self, Write};

use chrono::{Days, NaiveDate};
use rand::seq::{IndexedRandom, index};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Pareto, StandardNormal};
use serde_json::{Map, Value, json};

use super::YEAR;

const SUBACCOUNTS: usize = 100;
const SUBACCOUNTS_HELD: usize = 10;
/// The subaccounts take these in turn, so equity is the most common.
const INDICES: [&str; 10] = ["US", "US", "INTL", "LTCORP", "US", "SMALL", "ITGVT", "US", "AGGR", "MONEY"];
/// Each with its share of the contracts.
const PRODUCTS: [(&str, f64); 7] = [
    ("GLWB5", 0.35),
    ("GLWB", 0.15),
    ("GMIB", 0.05),
    ("GMAB", 0.05),
    ("ROP", 0.2),
    ("MAV", 0.12),
    ("ROLL5", 0.08),
];
const COLUMNS: &str = "id,product,sex,birth_date,joint_sex,joint_birth_date,tax_status,issue_date,premium,\
    death_ratchet,living_base,living_ratchet,withdrawal_age";
/// The first payout band of both GLWBs.
const YOUNGEST_WITHDRAWAL_AGE: u32 = 59;

fn subaccount(position: usize) -> String {
    format!("SA{:03}", position + 1)
}

/// A `cte` job with the block's products and funds, and no contracts.
pub(crate) fn job(valuation_date: NaiveDate) -> Value {
    let mut job: Value =
        serde_json::from_str(include_str!("insurer.json")).expect("the built-in job is JSON");
    let fund = |position: usize| {
        let main = INDICES[position % INDICES.len()];
        let other = INDICES[(position + 3 + position / INDICES.len()) % INDICES.len()];
        let other_percent = 5 * (position % 7) as u32;
        let index = if other == main || other_percent == 0 {
            json!(main)
        } else {
            json!({main: f64::from(100 - other_percent) / 100.0, other: f64::from(other_percent) / 100.0})
        };
        (subaccount(position), json!({"index": index, "fee": (40 + position * 7 % 80) as f64 / 10_000.0}))
    };
    job["valuation_date"] = json!(valuation_date);
    job["funds"] = (0..SUBACCOUNTS).map(fund).collect::<Map<_, _>>().into();
    job
}

/// Writes so many `contracts` as CSV.
pub(crate) fn write(
    contracts: u64,
    seed: u64,
    valuation_date: NaiveDate,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    write!(out, "{COLUMNS}")?;
    (0..SUBACCOUNTS).try_for_each(|position| write!(out, ",fund:{}", subaccount(position)))?;
    writeln!(out)?;
    (1..=contracts).try_for_each(|number| write_contract(number, valuation_date, &mut random, out))
}

fn write_contract(
    number: u64,
    valuation_date: NaiveDate,
    random: &mut ChaCha8Rng,
    out: &mut impl Write,
) -> io::Result<()> {
    let (product, _) =
        *PRODUCTS.choose_weighted(random, |(_, share)| *share).expect("the shares are positive");
    let is_glwb = product.starts_with("GLWB");
    let is_female = random.random_bool(0.52);
    let issue_age = (61.0 + 7.0 * normal(random)).clamp(45.0, 75.0);
    let longest = if product == "GMAB" { 9.8 } else { 16.0 };
    let years = longest * (1.0 - random.random::<f64>().sqrt());
    let issue_date = valuation_date - Days::new((years * YEAR) as u64);
    let born = |age: f64| issue_date - Days::new((age * YEAR) as u64);
    let sex = |is_female| if is_female { "F" } else { "M" };
    write!(out, "{number:08},{product},{},{},", sex(is_female), born(issue_age))?;
    if is_glwb && random.random_bool(0.3) {
        write!(out, "{},{},", sex(!is_female), born(issue_age + (4.0 * normal(random)).clamp(-12.0, 12.0)))?;
    } else {
        write!(out, ",,")?;
    }
    let tax_status = if random.random_bool(0.65) { "qualified" } else { "non_qualified" };

    // Most premiums are lognormal. A few are larger still, with a heavy tail.
    let large = Pareto::new(1.0, 3.0).expect("its parameters are positive").sample(random);
    let premium =
        (libm::exp(11.1 + 0.7 * normal(random)) * large / 100.0).round().clamp(100.0, 200_000.0) * 100.0;
    let account_value = premium * libm::exp(0.015 * years + 0.09 * years.sqrt() * normal(random));
    let peak =
        if years < 1.0 { premium } else { premium.max(account_value * random.random_range(0.95..1.2)) };
    write!(out, "{tax_status},{issue_date},{premium:.2},")?;
    if product == "MAV" {
        write!(out, "{peak:.2}")?;
    }
    if is_glwb {
        let years_deferred =
            random.random_range(1..14u32).max(YOUNGEST_WITHDRAWAL_AGE.saturating_sub(issue_age as u32) + 1);
        let has_begun = f64::from(years_deferred) + 0.1 < years;
        let years_rolled_up =
            if product == "GLWB5" { years.min(10.0).min(years_deferred.into()) } else { 0.0 };
        write!(out, ",{:.2},{peak:.2},", premium * libm::pow(1.05, years_rolled_up))?;
        if has_begun {
            // The birth date is rounded to a day, so the age is read back from it.
            let age = issue_date.years_since(born(issue_age)).unwrap_or_default();
            write!(out, "{}", age + years_deferred)?;
        }
    } else {
        write!(out, ",,,")?;
    }
    write_holdings(account_value, random, out)
}

/// The first subaccounts are the most popular.
fn write_holdings(account_value: f64, random: &mut ChaCha8Rng, out: &mut impl Write) -> io::Result<()> {
    let popularity = |position| 1.0 / (position + 20) as f64;
    let held = index::sample_weighted(random, SUBACCOUNTS, popularity, SUBACCOUNTS_HELD)
        .expect("the weights are positive");
    let mut weights = [0.0; SUBACCOUNTS];
    for position in held {
        weights[position] = random.random_range(0.2..1.2);
    }
    let total: f64 = weights.iter().sum();
    for weight in weights {
        write!(out, ",")?;
        if weight > 0.0 {
            write!(out, "{:.2}", account_value * weight / total)?;
        }
    }
    writeln!(out)
}

fn normal(random: &mut ChaCha8Rng) -> f64 {
    StandardNormal.sample(random)
}
