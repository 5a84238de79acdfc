//! Jobs through the engine's public steps. Every expected value is published or worked by hand.

mod alternative;
mod attribution;
mod benefits;
mod cover;
mod doubts;
mod factor_table;
mod general_account;
mod greeks;
mod identities;
mod joint_lives;
mod keel_family;
mod layers;
mod markets;
mod own_terms;
mod pricing;
mod projection;
mod refusals;
mod revenue;
mod screening;
mod set_aside;
mod sizes;
mod standard_projection;
mod stochastic;
mod universal_life;

use keelson_engine::{Cpu, Draft, Faults, Uploads};
use serde_json::{Value, json};

/// `base` with `changes` merged in. A null takes a field out.
fn with(mut base: Value, changes: Value) -> Value {
    let (Some(fields), Value::Object(changes)) = (base.as_object_mut(), changes.clone()) else {
        return changes;
    };
    for (name, change) in changes {
        match change {
            Value::Null => _ = fields.remove(&name),
            change => {
                _ = fields.insert(name.clone(), with(fields.get(&name).cloned().unwrap_or_default(), change))
            }
        }
    }
    base
}

/// A job for one `contract`, which may be changed like the rest.
fn finished(mut job: Value) -> Value {
    if let Some(contract) = job.as_object_mut().unwrap().remove("contract") {
        job["contracts"] = json!([contract]);
    }
    job
}

/// The result, with its `rows`.
fn try_value(job: Value) -> Result<Value, Faults> {
    let (valuation, contracts) =
        Draft::read(&finished(job).to_string())?.survey(&Uploads::default()).finish()?;
    let (mut merge, mut rows) = (valuation.merge(), Vec::new());
    for chunk in 0..valuation.plan().chunks() {
        rows.extend(
            merge
                .add(&valuation.value_chunk(
                    chunk,
                    &contracts[valuation.plan().contracts_of(chunk)],
                    Cpu::best(),
                )?)?
                .json,
        );
    }
    loop {
        let round = merge.next_round()?;
        if round.is_empty() {
            break;
        }
        for chunk in round {
            merge.add(&valuation.value_later_chunk(&chunk, &contracts[chunk.contracts()], Cpu::best())?)?;
        }
    }
    let (outcome, last) = merge.finish()?;
    let rows: Vec<Value> = rows
        .iter()
        .chain(last.iter().flat_map(|rows| &rows.json))
        .map(|row| serde_json::from_str(row).unwrap())
        .collect();
    Ok(with(json!(outcome), json!({"rows": rows})))
}

#[track_caller]
fn value(job: Value) -> Value {
    try_value(job).unwrap_or_else(|faults| panic!("{faults}"))
}

#[track_caller]
fn refusal(job: Value) -> String {
    try_value(job).expect_err("the job was valued").to_string()
}

#[track_caller]
fn assert_near(figure: &Value, expected: f64) {
    assert_within(figure, expected, 1e-9 * expected.abs().max(1.0));
}

#[track_caller]
fn assert_within(figure: &Value, expected: f64, tolerance: f64) {
    assert!((figure.as_f64().unwrap() - expected).abs() <= tolerance, "{figure} is not {expected}");
}

fn warns(result: &Value, code: &str) -> bool {
    result["warnings"].as_array().unwrap().iter().any(|warning| warning["code"] == code)
}
