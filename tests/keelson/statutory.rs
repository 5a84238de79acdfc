//! The statutory methods' examples, through the service.

use serde_json::{Value, json};

use crate::support::{Folder, Service, assert_has, example, example_with};

#[test]
fn each_example_has_its_own_part_in_the_report_and_the_dashboard() {
    let service = Service::start("");
    for (name, part) in [
        ("vm21", "The parts of the aggregate reserve"),
        ("hedged-cte", "markets fall 20%"),
        ("cte", "the gap from each point"),
        ("keel-capital", "the three Keel runs"),
        ("retrospective", "The measures of the living benefits"),
        ("benchmark", "reserve on each scenario, ranked"),
        ("keel-fit", "beat the Keel path"),
        ("scenario-set", "the gap from each point"),
        ("universal-life", "7-year swap"),
        ("greeks", "Delta by index"),
        ("attribution", "From the opening value to the closing"),
        ("longitudinal", "The Greeks along the path"),
        ("pricing", "Sources of profit"),
    ] {
        let job = service.submit(&example(name));
        service.result(&job);
        for route in [format!("{job}/report"), job.replace("/v1/", "/ui/")] {
            assert_has(service.get(&route).text(), part);
        }
        let same = service.get(&job.replace("/v1/jobs", &format!("{job}/compare"))).json(200);
        assert!(
            same["figures"].as_object().unwrap().values().all(|figure| figure["change"] == 0.0),
            "{same}"
        );
    }
}

#[test]
fn vm21_values_the_marked_products_as_alternative_does() {
    let whole = Folder::with_job(&example("vm21")).value("");
    let alone = example_with(
        "vm21",
        json!({"method": "alternative", "contracts": [example("vm21")["contracts"][0]]}),
    );
    assert_eq!(
        whole["summary"]["alternative_reserve"],
        Folder::with_job(&alone).value("")["summary"]["reserve"]
    );
    let ids: Vec<_> = whole["contracts"].as_array().unwrap().iter().map(|row| &row["id"]).collect();
    assert_eq!(ids, ["A-1", "A-2", "A-3", "A-4", "A-5", "A-6", "A-7"]);
}

#[test]
fn a_saved_set_gives_the_figures_of_its_generator() {
    let (service, generator) =
        (Service::start(""), json!({"generator": "academy", "count": 40, "years": 15}));
    let saving = json!({"method": "scenario_set", "valuation_date": "2026-12-31", "scenarios": generator});
    let job = service.submit(&saving);
    let id = service.result(&job)["scenario_set"].clone();
    let cte = |scenarios: Value| {
        let mut job = example("hedged-cte");
        job["scenarios"] = scenarios;
        service.value(&job)["summary"]["cte"].as_f64().unwrap()
    };
    // The files have eight decimals.
    assert!((cte(json!({"upload": id})) / cte(generator) - 1.0).abs() < 1e-5);

    let file = service.get(service.status(&job)["links"]["scenario_set"].as_str().unwrap()).body;
    let folder = Folder::with_job(&saving);
    folder.run("run job.json --scenario-set set.zip", 0);
    assert!(file == folder.read("set.zip"));
    assert_eq!(service.upload("/v1/scenario-sets", file), id);
}

#[test]
fn an_extract_carries_charges_and_a_gmwbs_balance() {
    let header = "id,product,sex,birth_date,issue_date,premium,living_base,Living Remaining,Accumulated Charges,withdrawal_age,fund:mix";
    let extract =
        format!("{header}\nA-7,GMWB,M,1959-02-25,2021-03-01,100000,100000,80200,\"2,100.50\",65,61000\n");
    let job = example_with("vm21", json!({"method": "retrospective", "contracts": []}));
    let result = Folder::with_job(&job).with("block.csv", extract).value("--inforce block.csv");
    assert_eq!(result["summary"]["reserve"], 2100.5);
}
