//! What passes its survey fits the limits, and can be read back once it is stored.

use keelson_engine::{Contract, Cpu, Draft, Faults, RowKind, Uploads, Valuation};
use serde_json::{Value, json};

use crate::projection::job;
use crate::{finished, refusal, value, with};

fn surveyed(text: &str) -> Result<(Valuation, Vec<Contract>), Faults> {
    Draft::read(text)?.survey(&Uploads::default()).finish()
}

fn generated(count: usize) -> Value {
    json!({"generator": "academy", "returns": null, "rates": null, "count": count, "years": 10})
}

/// A job with so many `given` scenarios of 100 years, whose every return and yield is written so.
fn with_given(count: usize, factor: &str, rate: &str) -> String {
    let series =
        |number: &str, length: usize| vec![format!("[{}]", vec![number; length].join(",")); count].join(",");
    let returns = series(factor, 1200);
    let rates = series(rate, 1201);
    let set =
        format!(r#"{{"generator":"given","returns":{{"US":[{returns}]}},"rates":{{"UST_1y":[{rates}]}}}}"#);
    finished(job(json!({"scenarios": "GIVEN"}))).to_string().replace(r#""GIVEN""#, &set)
}

#[test]
fn a_job_of_whole_numbers_is_read_back_though_it_is_stored_at_twice_the_size() {
    let (valuation, _) = surveyed(&with_given(3600, "1", "0")).unwrap();
    let stored = serde_json::to_string(valuation.job()).unwrap();
    assert!(stored.len() > 32 << 20);
    let resumed =
        Draft::read(&stored).unwrap().resume(&Uploads::default(), valuation.plan().clone()).unwrap();
    assert_eq!(resumed.plan().scenarios(), 3600);
    assert!(valuation.memory_bytes() > 3600 * 2401 * 8);
}

#[test]
fn a_job_that_passes_the_limit_only_as_stored_is_refused_at_once() {
    // Each factor is stored in 18 characters.
    let text = with_given(1500, "1e15", "0");
    assert!(text.len() < 16 << 20);
    let faults = surveyed(&text).err().unwrap().to_string();
    assert!(faults.contains("written out in full: a job may hold 32 MiB"), "{faults}");
}

#[test]
fn a_vast_list_is_refused_before_it_is_all_read() {
    let text = format!(r#"{{"options": {{"history": [{}0]}}}}"#, "0,".repeat(4_000_000));
    let faults = Draft::read(&text).unwrap_err().to_string();
    assert!(faults.contains("/options: a job may hold 4000000 values"), "{faults}");
}

#[test]
fn a_contract_is_held_to_its_limit_as_it_is_stored() {
    let contract = |amount: &str| {
        let funds: Vec<_> = (1000..6500).map(|fund| format!(r#""{fund}":{amount}"#)).collect();
        let start = r#"{"id":"A","product":"P","sex":"male","issue_date":"2020-01-31","premium":1"#;
        Contract::from_json(&format!(r#"{start},"funds":{{{}}}}}"#, funds.join(",")))
    };
    let whole = contract("100").unwrap();
    let stored = serde_json::to_string(&whole).unwrap();
    assert!(stored.len() > 64 << 10);
    assert_eq!(Contract::from_json(&stored).unwrap(), whole);
    assert!(contract("1e9").unwrap_err().to_string().contains("65536 bytes with its numbers written out"));
}

#[test]
fn a_fault_in_given_scenarios_has_its_place() {
    let level = vec![1.0; 12];
    for (returns, rates, fault) in [
        (
            json!([level, [1, null]]),
            json!(vec![[0.0; 13]; 2]),
            "/scenarios/returns/US/1/1: must be a number, not null",
        ),
        (json!([level, 1]), json!(vec![[0.0; 13]; 2]), "/scenarios/returns/US/1: must be a list, not 1"),
        (
            json!([level]),
            json!([[0, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]]),
            "/scenarios/rates/UST_1y/0/1: 4 is above the greatest allowed, 0.5; write decimals, so 5% is 0.05",
        ),
    ] {
        let mut job = job(json!({}));
        job["scenarios"] =
            json!({"generator": "given", "returns": {"US": returns}, "rates": {"UST_1y": rates}});
        assert_eq!(refusal(job), fault);
    }
}

#[test]
fn a_number_too_near_zero_is_refused_with_its_place() {
    for (changes, place) in [
        (json!({"contract": {"premium": 5e-324}}), "/contracts/0/premium"),
        (json!({"contract": {"count": 5e-324}}), "/contracts/0/count"),
        (json!({"contract": {"death_base": 1e-200}}), "/contracts/0/death_base"),
        (json!({"contract": {"guarantee_account": -1e-200}}), "/contracts/0/guarantee_account"),
        (json!({"contract": {"funds": {"balanced": 1e-31}}}), "/contracts/0/funds/balanced"),
        (json!({"products": {"P": {"me_charge": 5e-324}}}), "/products/P/me_charge"),
        (json!({"options": {"reserve_held": 5e-324}}), "/options/reserve_held"),
    ] {
        let faults = refusal(job(changes));
        assert!(faults.starts_with(place) && faults.contains("too near 0"), "{place}: {faults}");
    }
    let least = json!({"premium": 1e-30, "count": 1e-30, "funds": {"diversified_equity": 1e-30}});
    assert!(value(job(json!({"contract": least})))["summary"]["value"].is_f64());
}

#[test]
fn a_fund_given_twice_is_found_among_many() {
    let mut contract: Contract = serde_json::from_value(job(json!({}))["contract"].clone()).unwrap();
    contract.funds = (0..100_000).chain([3, 70_000]).map(|fund| (format!("F{fund}"), 1.0)).collect();
    let mut faults = Vec::new();
    contract.check(&mut |place, cause| faults.push(format!("{place} {cause}")));
    assert_eq!(faults, ["/funds/F3 is given twice", "/funds/F70000 is given twice"]);
}

#[test]
fn puts_count_in_the_steps_of_every_run() {
    let put =
        |years: usize| json!({"index": "US", "strike": 1, "volatility": 0.2, "notional": 1, "years": years});
    let gross = job(
        json!({"method": "cte", "scenarios": generated(100), "options": {"sensitivities": {"same": {}}}}),
    );
    let hedged = with(gross.clone(), json!({"hedges": {"puts": [put(3), put(50)]}}));
    let steps = |job: Value| surveyed(&finished(job).to_string()).unwrap().0.plan().steps();
    // Two runs of 100 scenarios, at ten steps for each month of a put. The long one stops with the scenarios.
    assert_eq!(steps(hedged) - steps(gross), 2 * 100 * 10 * (3 + 10) * 12);
}

#[test]
fn the_last_rows_are_the_same_in_batches() {
    let job = job(json!({"method": "cte", "scenarios": generated(2500), "options": {"allocate": true}}));
    let (valuation, contracts) = surveyed(&finished(job).to_string()).unwrap();
    let merged = || {
        let mut merge = valuation.merge();
        for chunk in 0..valuation.plan().chunks() {
            merge.add(&valuation.value_chunk(chunk, &contracts, Cpu::best()).unwrap()).unwrap();
        }
        merge
    };
    let (_, whole) = merged().finish().unwrap();
    let (_, batches) = merged().finish_in_batches().unwrap();
    let batches: Vec<_> = batches.collect();
    let sizes: Vec<_> = batches.iter().map(|rows| (rows.kind, rows.json.len())).collect();
    let of_scenarios = [1000, 1000, 500].map(|rows| (RowKind::Scenarios, rows));
    assert_eq!(sizes, [&of_scenarios[..], &[(RowKind::Contracts, 1)]].concat());
    assert!(batches.iter().flat_map(|rows| &rows.json).eq(whole.iter().flat_map(|rows| &rows.json)));
}
