//! The vector kernel against its scalar twin, on one thread. It prints steps a second as JSON.
//!
//! The block is the sample with every benefit, on 4,000 `academy` scenarios of 30 years. Both times include
//! making the scenarios.

use std::error::Error;
use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use keelson_engine::{Contract, Cpu, Draft, Uploads, Valuation};
use serde_json::{Value, json};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const SCENARIOS: usize = 4000;
/// The twin's speed does not depend on the number of scenarios, so it runs only these.
const TWIN_SCENARIOS: usize = 400;

fn main() -> Result<()> {
    let (valuation, contracts) = block(1000)?;
    let (steps, mut rates) = (valuation.plan().steps() as f64, json!({}));
    for cpu in Cpu::available() {
        rates[cpu.name()] = (steps / seconds(|| value(&valuation, &contracts, cpu))?).into();
    }
    let twin = seconds(|| Ok(valuation.twin_cash_flow(&contracts, 0..TWIN_SCENARIOS, Cpu::best())?))?;
    rates["twin"] = (steps * TWIN_SCENARIOS as f64 / SCENARIOS as f64 / twin).into();

    // Twenty contracts hold every fund. The line through the two sizes gives the time of a block of none.
    let (few, few_contracts) = block(20)?;
    let whole = seconds(|| value(&valuation, &contracts, Cpu::best()))?;
    let part = seconds(|| value(&few, &few_contracts, Cpu::best()))? / whole;
    let size = few.plan().steps() as f64 / steps;
    let scenario_share = (part - size) / (1.0 - size);
    println!("{}", json!({"best": Cpu::best().name(), "rates": rates, "scenario_share": scenario_share}));
    Ok(())
}

/// The least of three runs.
fn seconds<T>(work: impl Fn() -> Result<T>) -> Result<f64> {
    let once = || {
        let started = Instant::now();
        work().map(black_box).map(|_| started.elapsed().as_secs_f64())
    };
    Ok(once()?.min(once()?).min(once()?))
}

fn value(valuation: &Valuation, contracts: &[Contract], cpu: Cpu) -> Result<Value> {
    let mut merge = valuation.merge();
    for chunk in 0..valuation.plan().chunks() {
        merge.add(&valuation.value_chunk(chunk, &contracts[valuation.plan().contracts_of(chunk)], cpu)?)?;
    }
    Ok(json!(merge.finish()?.0))
}

fn block(count: usize) -> Result<(Valuation, Vec<Contract>)> {
    let sample = Command::new(env!("CARGO_BIN_EXE_keelson"))
        .args(["sample", "--benefits", "all", "--contracts", &count.to_string()])
        .output()?;
    let mut contracts = Vec::new();
    for row in
        csv::Reader::from_reader(&sample.stdout[..]).deserialize::<indexmap::IndexMap<String, String>>()
    {
        let mut contract = json!({});
        for (name, cell) in row?.into_iter().filter(|(_, cell)| !cell.is_empty()) {
            match (name.strip_prefix("fund:"), &*name) {
                (Some(fund), _) => contract["funds"][fund] = serde_json::from_str(&cell)?,
                (_, "sex") => contract["sex"] = if cell == "M" { "male" } else { "female" }.into(),
                (_, "id" | "product" | "birth_date" | "issue_date") => contract[&name] = cell.into(),
                _ => contract[&name] = serde_json::from_str(&cell)?,
            }
        }
        contracts.push(contract);
    }
    let mut job: Value = serde_json::from_str(include_str!("../examples/cte.json"))?;
    (job["contracts"], job["scenarios"]["count"]) = (contracts.into(), SCENARIOS.into());
    Ok(Draft::read(&job.to_string())?.survey(&Uploads::default()).finish()?)
}
