//! `vm21` with assets: its later rounds, and its figures in each place that shows them.

use std::io::Cursor;

use calamine::{Data, Reader, Xlsx};
use serde_json::{Value, json};

use crate::support::{Folder, Service, assert_amount, assert_has, example};

fn case() -> Value {
    serde_json::from_str::<Value>(include_str!("../cases/vm21-assets.json")).unwrap()["job"].take()
}

/// The example's contracts, repeated up to so many, with every part of a filing. They are so far in the money that
/// three years give a reserve.
fn filing(contracts: usize, scenarios: usize) -> Value {
    let mut job = example("vm21");
    let written = job["contracts"].as_array().unwrap().clone();
    let copy = |(at, mut contract): (usize, Value)| {
        contract["id"] = format!("F-{at}").into();
        contract["tax_status"] = "qualified".into();
        contract["funds"] = json!({"mix": 15000, "fixed_account": 5000});
        contract
    };
    job["contracts"] = written.into_iter().cycle().take(contracts).enumerate().map(copy).collect();
    job["scenarios"] = json!({"generator": "academy", "count": scenarios, "years": 3});
    job["assets"] = case()["assets"].take();
    job["reinsurance"] = json!({"death_share": 0.3, "living_share": 0.3});
    job["options"] = json!({
        "alternative_products": ["ROP"], "valuation_rate": 0.045, "hedge_error": 0.2,
        "standard_projection": {"edition": 2026, "treasury_10y": 0.04}, "capital": {"non_admitted_dta": 500},
        "phase_in": {"amount": 3000}, "sensitivities": {"<b>fall</b>": {"market_shock": -0.2}}
    });
    job
}

#[test]
fn the_worked_scenario_needs_the_stated_assets_on_each_strategy() {
    let least_assets = |change: fn(&mut Value)| {
        let mut job = case();
        change(&mut job);
        let requirement = Folder::with_job(&job).value("")["scenarios"][0]["requirement"].as_f64().unwrap();
        json!(requirement + job["assets"]["pimr"].as_f64().unwrap_or(0.0))
    };
    assert_amount(&least_assets(|_| {}), 199_459.686_7);
    assert_amount(&least_assets(|job| job["assets"] = Value::Null), 351_018.499_6);
    let unguarded = |job: &mut Value| {
        let entries = job["assets"]["reinvestment"].as_array_mut().unwrap();
        entries.iter_mut().for_each(|entry| entry["guard_rail"] = Value::Null);
    };
    assert_amount(&least_assets(unguarded), 203_398.918_4);

    let strategies = Folder::with_job(&case()).value("")["exhibits"]["investment_strategies"].take();
    assert_amount(&strategies[0]["stochastic_reserve"], 2_464_572.932_1);
    assert_amount(&strategies[1]["stochastic_reserve"], 2_470_151.289_8);
}

#[test]
fn threads_and_workers_give_the_same_bits_over_three_rounds() {
    // The iteration has two chunks for each run, and the decrements have two.
    let job = filing(1050, 520);
    let folder = Folder::with_job(&job);
    let alone = folder.value("--threads 1");
    assert!(folder.value("--threads 3") == alone);

    let service = Service::start("--workers 0");
    let posted = service.submit(&job);
    let first_round = service.status(&posted)["chunks"].as_u64().unwrap();
    let _workers = [service.worker("--workers 1"), service.worker("--workers 1")];
    assert!(service.result(&posted) == alone);
    assert_eq!(service.status(&posted)["chunks_done"], first_round + 3 * 2 + 2);

    assert!(alone["scenarios"][519]["requirement"].as_f64().unwrap() > 0.0);
    // Both chunks' contracts are in the shares.
    let first_year = &alone["exhibits"]["decrements"][0];
    let states = ["persisting", "dying", "surrendering", "running_out", "annuitizing", "maturing"];
    assert!((states.iter().map(|state| first_year[state].as_f64().unwrap()).sum::<f64>() - 1.0).abs() < 1e-9);
}

#[test]
fn the_gross_reserve_is_that_of_the_job_with_no_treaty_or_quota_share() {
    let mut job = filing(7, 16);
    job["assets"]["reinvestment"] = json!([{"share": 1, "years": 5}]);
    job["options"]["quota_share"] = json!({"ROP": 0.5});
    let ceded = Folder::with_job(&job).value("");
    job["reinsurance"] = Value::Null;
    job["options"]["quota_share"] = Value::Null;
    let kept = Folder::with_job(&job).value("");

    let parts = &ceded["exhibits"]["reserve_parts"];
    for name in ["aggregate_reserve", "stochastic_reserve", "alternative_reserve", "prescribed_projection"] {
        assert_amount(&parts[1][name], kept["summary"][name].as_f64().unwrap());
        assert!(parts[0][name].as_f64() < parts[1][name].as_f64(), "{name}");
    }
    let last_step = ceded["exhibits"]["reserve_bridge"].as_array().unwrap().last().unwrap();
    assert_amount(&last_step["running_total"], ceded["summary"]["aggregate_reserve"].as_f64().unwrap());
}

#[test]
fn the_terminal_the_report_and_the_workbook_have_the_filed_figures() {
    let folder = Folder::with_job(&filing(7, 16));
    let text = folder.run("run job.json --report report.html --xlsx result.xlsx --archive run.zip", 0);
    let report = String::from_utf8(folder.read("report.html")).unwrap();
    for part in [
        "From cash value to",
        "Unfloored CTE 65",
        "which sets every figure",
        "C-3 capital",
        "Not yet phased in",
    ] {
        assert_has(&text, part);
        assert_has(&report, part);
    }
    assert_has(&text, "leave out those valued by factors. (F-0)");
    for part in ["&lt;b&gt;fall", "8-year bonds, on the guard rail", "nearest to the adjusted CTE 70"] {
        assert_has(&report, part);
    }
    assert!(!report.contains("<b>") && !report.contains("does not start at zero"));
    folder.run("verify run.zip", 0);

    let result = folder.value("");
    let mut workbook = Xlsx::new(Cursor::new(folder.read("result.xlsx"))).unwrap();
    let mut cell =
        |sheet: &str, place: (usize, usize)| workbook.worksheet_range(sheet).unwrap()[place].clone();
    assert_eq!(cell("Scenarios", (0, 3)), Data::String("prescribed_requirement".into()));
    assert_eq!(cell("Reserve parts", (2, 0)), Data::String("gross".into()));
    assert_eq!(
        cell("Reserve bridge", (1, 1)),
        Data::Float(result["summary"]["cash_value"].as_f64().unwrap())
    );
    assert_eq!(cell("Decrements", (6, 0)), Data::String("prescribed".into()));
}

#[test]
fn the_report_discloses_only_the_choices_that_bear_on_the_job() {
    let report = |job: &Value| {
        let folder = Folder::with_job(job);
        folder.run("run job.json --report report.html", 0);
        String::from_utf8(folder.read("report.html")).unwrap()
    };
    let mut job = filing(7, 16);
    job["contracts"][1]["joint_sex"] = "female".into();
    job["contracts"][1]["joint_birth_date"] = "1957-01-01".into();
    let whole = report(&job);
    let mut job = filing(2, 16);
    job["assets"] = Value::Null;
    let plain = report(&job);
    for choice in ["Joint lives", "Cohorts (6.C.5)", "A GMIB with no account", "Starting bonds (4.D)"] {
        assert!(whole.contains(choice) && !plain.contains(choice), "{choice}");
    }
    assert!(plain.contains("The company's assets") && !whole.contains("The company's assets"));
    assert!([whole, plain].iter().all(|report| report.contains("Required minimum distributions")));
}

#[test]
fn a_comparison_has_each_steps_change_and_the_strategy_of_each_job() {
    let service = Service::start("");
    let mut richer = case();
    for entry in richer["assets"]["reinvestment"].as_array_mut().unwrap() {
        entry["guard_rail"] = json!({"spread": entry["spread"], "default_cost": entry["default_cost"]});
    }
    let [from, to] =
        [case(), richer].map(|job| service.ended(&service.submit(&job))["id"].as_str().unwrap().to_owned());
    let change = service.get(&format!("/v1/jobs/{from}/compare/{to}")).json(200);
    assert_eq!(change["investment_strategy"], json!({"from": "guard_rail", "to": "company"}));
    let steps = change["reserve_bridge"].as_array().unwrap();
    assert_amount(&steps[1]["change"], 2_464_572.932_1 - 2_470_151.289_8);
    let all_steps = steps.iter().map(|step| step["change"].as_f64().unwrap()).sum();
    assert_amount(&change["figures"]["aggregate_reserve"]["change"], all_steps);
    assert_has(
        service.get(&format!("/ui/jobs/{to}/compare?from={from}")).text(),
        "The investment strategy that sets",
    );
    assert_has(service.get(&format!("/ui/jobs/{from}")).text(), "The guard rail, which sets every figure");
}
