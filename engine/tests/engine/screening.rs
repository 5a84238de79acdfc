//! A screened job gives the full run's figures, on seeded blocks that are meant to mislead its sample.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use serde_json::{Value, json};

use crate::{assert_near, value, warns, with};

const CONTRACTS: usize = 700;
const SCENARIOS: usize = 640;

#[derive(Clone, Copy, Debug)]
enum Block {
    Mixed,
    /// A few huge contracts are in a fund that no other holds.
    HugeInOwnFund,
    /// So are a few dozen of the usual size, with rich guarantees.
    FewInOwnFund,
    /// Earnings benefits cost most where the other guarantees cost least.
    Offsetting,
    Hedged,
}

fn job(block: Block, seed: u64, changes: Value) -> Value {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut uniform = move || f64::from(random.next_u32()) / 4_294_967_296.0;
    let contract = |number: usize| {
        let mut product = ["GLWB", "GMAB", "ROLL"][number % 3];
        let mut premium = 30_000.0 / (0.05 + uniform());
        let mut funds = vec!["large", ["small", "bonds"][number % 2]];
        let mut moneyness = 0.6 + 0.6 * uniform();
        match block {
            Block::HugeInOwnFund if number.is_multiple_of(250) => {
                (product, premium, funds) = ("GMAB", 1.5e7, vec!["abroad"])
            }
            Block::FewInOwnFund if number.is_multiple_of(20) => {
                (product, moneyness, funds) = ("GMAB", 0.5, vec!["abroad"])
            }
            Block::Offsetting if number.is_multiple_of(2) => (product, moneyness) = ("GAINS", 1.5),
            _ => {}
        }
        let each = premium * moneyness / funds.len() as f64;
        json!({
            "id": number.to_string(), "product": product, "sex": "female", "issue_age": 60 + number % 15,
            "issue_date": format!("{}-{:02}-10", 2020 + number % 5, 1 + number % 12), "premium": premium,
            "tax_status": "qualified", "funds": funds.into_iter().map(|fund| (fund, each)).collect::<Value>()
        })
    };
    let base = json!({
        "method": "cte", "valuation_date": "2026-12-31", "contracts": (0..CONTRACTS).map(contract).collect::<Value>(),
        "products": {
            "GLWB": {"me_charge": 0.005, "living_benefit": {"type": "glwb", "rollup_rate": 0.05, "payout_rates": [{"from_age": 60, "rate": 0.06}]}},
            "GMAB": {"me_charge": 0.005, "living_benefit": {"type": "gmab", "waiting_years": 10, "rollup_rate": 0.02},
                "surrender_charge": {"rates": [0.07, 0.06, 0.05, 0.04]}},
            "ROLL": {"me_charge": 0.005, "death_benefit": {"type": "gmdb", "rollup_rate": 0.05}},
            "GAINS": {"earnings_benefit": {"share": 1}}
        },
        "funds": {"large": {"index": "US"}, "small": {"index": "SMALL"}, "bonds": {"index": "LTCORP"}, "abroad": {"index": "INTL"}},
        "assumptions": {"mortality": {"table": "annuity_2000"}, "withdrawal_age": 72, "expenses": {"per_contract": 100},
            "lapse": {"rates": [0.03], "dynamic": {"slope": 1, "threshold": 1, "floor": 0.2}}},
        "scenarios": {"generator": "academy", "count": SCENARIOS, "years": 12, "seed": seed},
        "options": {"reserve_held": 0}
    });
    let strategy =
        json!({"type": "delta", "index": "US", "strike": 1, "volatility": 0.18, "ratio": 0.8, "years": 10});
    let cover =
        json!({"hedges": {"strategy": strategy}, "reinsurance": {"living_share": 0.3, "yearly_cap": 1e6}});
    with(if matches!(block, Block::Hedged) { with(base, cover) } else { base }, changes)
}

/// Holds the screened run's figures to the full run's, and returns it.
#[track_caller]
fn screened(job: Value) -> Value {
    let full = value(job.clone());
    let screened = value(with(job, json!({"options": {"screening": true}})));
    assert_same(&screened["summary"], &full["summary"]);
    for exhibit in
        ["levels", "sensitivities", "calibration", "reserve_parts", "investment_strategies", "decrements"]
    {
        assert_same(&screened["exhibits"][exhibit], &full["exhibits"][exhibit]);
    }
    let rows = |result: &Value| result["rows"].as_array().unwrap().clone();
    let mut valued = 0;
    for (own, full) in rows(&screened).iter().zip(rows(&full)).filter(|(row, _)| row["scenario"].is_number())
    {
        assert_eq!(own["requirement"].is_null(), own["worst_year"].is_null());
        if let Some(requirement) = own["requirement"].as_f64() {
            // A small requirement is what is left of the block's cash flows, and has their rounding.
            assert!((requirement - full["requirement"].as_f64().unwrap()).abs() < 1e-4, "{own} {full}");
            valued += 1;
        }
    }
    let exhibit = &screened["exhibits"]["screening"];
    assert_eq!(exhibit["scenarios_valued"], valued);
    let is_partial = valued < SCENARIOS;
    assert_eq!(exhibit["margin"].as_f64().is_some_and(|margin| margin > 2.0), is_partial, "{exhibit}");
    assert_eq!(screened["exhibits"]["surplus_by_year"].is_null(), is_partial);
    assert!(warns(&screened, "screened") || !is_partial);
    screened
}

#[track_caller]
fn assert_same(screened: &Value, full: &Value) {
    match (screened, full) {
        (Value::Number(_), Value::Number(figure)) => assert_near(screened, figure.as_f64().unwrap()),
        (Value::Array(own), Value::Array(full)) if own.len() == full.len() => {
            own.iter().zip(full).for_each(|(own, full)| assert_same(own, full));
        }
        (Value::Object(own), Value::Object(full)) if own.len() == full.len() => {
            full.iter().for_each(|(name, figure)| assert_same(&own[name], figure));
        }
        _ => assert_eq!(screened, full),
    }
}

fn scenarios_valued(result: &Value) -> usize {
    result["exhibits"]["screening"]["scenarios_valued"].as_u64().unwrap() as usize
}

#[test]
fn the_tail_is_the_full_runs_on_hostile_blocks() {
    for block in [Block::Mixed, Block::HugeInOwnFund, Block::FewInOwnFund, Block::Offsetting, Block::Hedged] {
        let valued: Vec<usize> =
            (0..6).map(|seed| scenarios_valued(&screened(job(block, seed, json!({}))))).collect();
        assert!(valued.iter().any(|valued| *valued <= SCENARIOS / 2), "{block:?} saved nothing: {valued:?}");
    }
}

#[test]
fn it_serves_every_level_basis_and_sensitivity() {
    let sensitivities =
        json!({"rise": {"market_shock": 0.3}, "no lapse": {"assumptions": {"lapse": {"rates": [0]}}}});
    for options in [
        json!({"levels": [0.98, 0.75], "sensitivities": sensitivities, "allocate": true}),
        json!({"reserve_held": null}),
        json!({"basis": "vm21", "reserve_held": null}),
    ] {
        assert!(scenarios_valued(&screened(job(Block::Hedged, 7, json!({"options": options})))) < SCENARIOS);
    }
}

#[test]
fn it_serves_vm21_on_both_investment_strategies() {
    let bond =
        json!({"share": 1, "years": 7, "spread": {"current": 0.01, "long_term": 0.016}, "guard_rail": {}});
    let options = json!({"reserve_held": null, "hedge_error": 0.2, "capital": {"non_admitted_dta": 0},
        "standard_projection": {"edition": 2026, "treasury_10y": 0.04, "cohorts": "sampled"},
        "sensitivities": {"fall": {"market_shock": -0.2}}});
    for assets in [Value::Null, json!({"reinvestment": [bond]})] {
        let result =
            screened(job(Block::Mixed, 8, json!({"method": "vm21", "assets": assets, "options": options})));
        assert!(scenarios_valued(&result) < SCENARIOS);
    }
    screened(job(Block::Hedged, 9, json!({"method": "vm21", "options": options})));
}

#[test]
fn a_block_with_no_tail_or_no_sample_is_right_too() {
    let rich = json!({"me_charge": 0.05, "living_benefit": null});
    let result =
        screened(job(Block::Mixed, 10, json!({"products": {"GLWB": rich, "GMAB": rich, "ROLL": rich}})));
    assert_eq!(result["summary"]["cte"], 0.0);

    let mut small = job(Block::Mixed, 11, json!({}));
    small["contracts"].as_array_mut().unwrap().truncate(50);
    let result = screened(small);
    assert_eq!(
        (scenarios_valued(&result), &result["exhibits"]["screening"]["rounds"]),
        (SCENARIOS, &json!(0))
    );
    assert!(!warns(&result, "screened"));
}
