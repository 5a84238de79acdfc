//! A job's real peak memory, from its check to its merge, is what its dry run says.

use keelson_engine::Job;
use serde_json::{Map, Value, json};

use crate::support::{Service, example, example_with};

/// The program itself, its database's cache, and the pages that wait in memory.
const BASE_MIB: u64 = 96;

/// The kernel's figure for the most that the server has had in memory.
fn peak_mib(service: &Service) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", service.process.id())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    peak.trim_end_matches("kB").trim().parse::<u64>().unwrap().div_ceil(1024)
}

/// A job that a new server has sized and valued.
struct Measured {
    service: Service,
    route: String,
    peak_mib: u64,
}

#[track_caller]
fn assert_within_estimate(name: &str, job: &str) -> Measured {
    let service = Service::start("--workers 1");
    let stated_mib = service.post("/v1/jobs?dry_run=true", job).json(200)["memory_mib"].as_u64().unwrap();
    let route = format!("/v1/jobs/{}", service.post("/v1/jobs", job).json(202)["id"].as_str().unwrap());
    let status = service.ended(&route);
    assert_eq!(status["status"], "succeeded", "{name}: {status}");
    let peak_mib = peak_mib(&service);
    let figures = format!("{name}: {peak_mib} MiB at its peak, against a stated {stated_mib}");
    println!("{figures}");
    assert!(peak_mib <= 2 * stated_mib + BASE_MIB, "{figures}");
    Measured { service, route, peak_mib }
}

/// `copies` of each of the job's contracts.
fn multiply_contracts(job: &mut Value, copies: usize) {
    let Some(written) = job["contracts"].as_array() else { return };
    let mut contracts = Vec::new();
    for copy in 0..copies {
        for contract in written {
            let mut contract = contract.clone();
            contract["id"] = format!("{}-{copy}", contract["id"].as_str().unwrap()).into();
            contracts.push(contract);
        }
    }
    job["contracts"] = contracts.into();
}

/// Spreads each contract evenly over `count` copies of the job's first fund.
fn multiply_funds(job: &mut Value, count: usize) {
    let Some(funds) = job.get_mut("funds").and_then(Value::as_object_mut) else { return };
    let first = funds.values().next().unwrap().clone();
    let names = (0..count).map(|fund| format!("fund {fund}"));
    funds.extend(names.clone().map(|name| (name, first.clone())));
    for contract in job["contracts"].as_array_mut().unwrap() {
        let total: f64 = contract["funds"].as_object().unwrap().values().filter_map(Value::as_f64).sum();
        contract["funds"] = names.clone().map(|name| (name, json!(total / count as f64))).collect();
    }
}

/// Cuts every generated set to one tile of scenarios, which takes as much room as any later one.
fn shorten_scenarios(job: &mut Value) {
    for (pointer, count) in [("/scenarios", 16), ("/options/opening/scenarios", 16), ("/options/outer", 8)] {
        if let Some(set) = job.pointer_mut(pointer) {
            set["count"] = count.into();
        }
    }
}

fn sensitivities(count: usize) -> Map<String, Value> {
    (0..count).map(|run| (format!("run {run}"), json!({"market_shock": -0.01 * run as f64}))).collect()
}

/// The job with the text of `count` level scenarios of 30 years in place of the text `"INLINE"`. Each takes 12 KiB.
fn with_inline_scenarios(job: &Value, count: usize) -> String {
    let series =
        |number: &str, length: usize| vec![format!("[{}]", vec![number; length].join(",")); count].join(",");
    let returns = series("1.00412345678901", 360);
    let rates = series("0.04123456789012", 361);
    let set =
        format!(r#"{{"generator":"given","returns":{{"US":[{returns}]}},"rates":{{"UST_1y":[{rates}]}}}}"#);
    job.to_string().replace(r#""INLINE""#, &set)
}

/// One contract, in a fund that inline scenarios can project.
fn on_one_index(name: &str, fields: Value) -> Value {
    let mut job = example_with(name, fields);
    job["funds"] = json!({"stock": {"class": "diversified_equity"}});
    job["contracts"].as_array_mut().unwrap().truncate(1);
    job["contracts"][0]["funds"] = json!({"stock": 100000});
    job
}

#[test]
fn every_method_is_within_its_estimate_with_many_funds() {
    for method in Job::methods() {
        let mut job = example(&method.replace('_', "-"));
        match method {
            "scenario_set" => {}
            "factor_table" => {
                shorten_scenarios(&mut job);
                job["options"]["grid"] =
                    json!({"designs": [0], "fund_classes": ["diversified_equity"], "ages": [65]});
            }
            _ => shorten_scenarios(&mut job),
        }
        multiply_funds(&mut job, 60);
        assert_within_estimate(method, &job.to_string());
    }
}

#[test]
fn twenty_sensitivities_share_20_mib_of_inline_scenarios() {
    let options = json!({"sensitivities": sensitivities(20)});
    let job =
        with_inline_scenarios(&on_one_index("cte", json!({"scenarios": "INLINE", "options": options})), 1750);
    assert!(job.len() > 20 << 20);
    assert!(assert_within_estimate("inline scenarios", &job).peak_mib < 600);
}

#[test]
fn inline_outer_paths_are_within_the_estimate() {
    let mut job = on_one_index("longitudinal", json!({"options": {"outer": "INLINE"}}));
    job["scenarios"]["count"] = 16.into();
    let Measured { service, route, .. } =
        assert_within_estimate("inline outer paths", &with_inline_scenarios(&job, 500));
    service.post("/v1/jobs?dry_run=true", service.get(&format!("{route}/input")).body).json(200);
}

#[test]
fn puts_and_sensitivities_on_many_lives_are_within_the_estimate() {
    let mut job = example("hedged-cte");
    shorten_scenarios(&mut job);
    job["options"]["sensitivities"] = sensitivities(20).into();
    job["hedges"]["puts"] = vec![job["hedges"]["puts"][0].clone(); 100].into();
    // With a scale of improvement, each year of issue and age has death rates of its own in every pass.
    job["assumptions"]["mortality"] =
        json!({"table": "iam_2012_basic", "improvement": {"scale": "g2", "base_year": 2012}});
    let life = |at: usize| {
        json!({"id": format!("L-{at}"), "product": "ROP", "sex": "male", "issue_age": 20 + at % 40,
            "issue_date": format!("{}-06-30", 2002 + at / 40), "premium": 1000, "funds": {"stock": 1000}})
    };
    job["contracts"] = (0..1000).map(life).collect();
    assert_within_estimate("puts and sensitivities", &job.to_string());
}

#[test]
fn the_rows_that_wait_for_the_merge_are_within_the_estimate() {
    for (name, copies) in [("vm21", 4000), ("hedged-cte", 1000), ("attribution", 500), ("pricing", 1000)] {
        let mut job = example(name);
        shorten_scenarios(&mut job);
        for pointer in ["/scenarios", "/options/opening/scenarios", "/options/outer"] {
            job.pointer_mut(pointer).into_iter().for_each(|set| set["years"] = 2.into());
        }
        multiply_contracts(&mut job, copies);
        assert_within_estimate(name, &job.to_string());
    }
}
