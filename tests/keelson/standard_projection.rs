//! VM-21's standard projection through `/trace`, against values worked by the implementations behind `tests/cases/`.

use serde_json::{Value, json};

use crate::support::{Folder, Service, assert_has, example};

fn case(name: &str) -> Value {
    let path = format!("{}/tests/cases/{name}.json", env!("CARGO_MANIFEST_DIR"));
    serde_json::from_slice::<Value>(&std::fs::read(path).unwrap()).unwrap()["job"].take()
}

/// To the eight digits that the worked values have.
#[track_caller]
fn assert_digits(found: f64, worked: f64) {
    assert!((found - worked).abs() <= 5e-8 * worked.abs(), "{found} is not {worked}");
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn yearly(monthly: f64) -> f64 {
    1.0 - (0..12).fold(1.0, |survives, _| survives * (1.0 - monthly))
}

#[test]
fn a_glwbs_cohorts_have_their_worked_weights_values_and_flows() {
    let service = Service::start("");
    let job = service.submit(&case("vm21-cohorts"));
    service.ended(&job);
    let trace = |query: &str| service.get(&format!("{job}/trace?contract=C8&projection=standard{query}"));
    let never = trace("").json(200);
    let cohorts = never["cohorts"].as_array().unwrap();
    let ages: Vec<_> = cohorts.iter().map(|cohort| cohort["withdrawal_age"].as_u64()).collect();
    assert_eq!(ages, (61..100).map(Some).chain([None]).collect::<Vec<_>>());
    let weights = [
        (61, 0.045163152),
        (62, 0.045360914),
        (67, 0.25745113),
        (68, 0.040440197),
        (75, 0.091118558),
        (76, 0.012111151),
    ];
    for (age, weight) in weights {
        assert_digits(number(&cohorts[age - 61]["weight"]), weight);
    }
    assert_digits(number(&cohorts[39]["weight"]), 0.054455249);

    let in_payment = trace("&withdrawal_age=61").json(200);
    assert_eq!((&in_payment["withdrawal_age"], &never["withdrawal_age"]), (&json!(61), &Value::Null));
    for (cohort, worked) in [
        (&in_payment, [130_168.86, 149_469.18, 160_599.82, 1.2337807, 0.015]),
        (&never, [130_933.74, 149_863.39, 161_381.54, 1.2325436, 0.025]),
    ] {
        let month = &cohort["months"][0];
        assert_digits(number(&month["account_value"]), worked[0]);
        for (name, worked) in
            ["death_value", "living_value", "moneyness", "lapse_rate"].iter().zip(&worked[1..])
        {
            assert_digits(number(&month["standard_projection"][name]), *worked);
        }
    }
    let opening_count = 0.4 * number(&cohorts[39]["weight"]);
    assert_digits(yearly(number(&never["months"][0]["deaths"]) / opening_count), 0.0032249206);

    // The cohorts add up to the contract. A year's cash flows earn its opening short rate.
    let mut cash_flow = 0.0;
    let mut account_value = 0.0;
    for age in ages {
        let cohort = trace(&age.map_or(String::new(), |age| format!("&withdrawal_age={age}"))).json(200);
        let months = &cohort["months"].as_array().unwrap()[..12];
        let growth = 1.0 / number(&months[0]["discount"]);
        cash_flow += months.iter().fold(0.0, |total, month| total * growth + number(&month["net_cash_flow"]));
        account_value += number(&months[11]["in_force"]) * number(&months[11]["account_value"]);
    }
    assert_digits(cash_flow, 1742.0757);
    assert_digits(account_value, 50_040.350_6);

    assert_has(trace("&withdrawal_age=60").json(422), "no cohort with that withdrawal_age");
    let page =
        service.get(&format!("{}/contract?contract=C8&projection=67", job.replace("/v1/", "/ui/"))).text();
    assert_has(&page, "<option value=\"67\" selected>Standard: withdraws from 67");
    assert_has(&page, "Moneyness");
}

#[test]
fn joint_lives_die_at_their_worked_rate() {
    let service = Service::start("");
    let job = service.submit(&case("vm21-joint-lives"));
    let trace = service.get(&format!("{job}/trace?contract=C1&projection=standard")).json(200);
    let months = trace["months"].as_array().unwrap();
    let rate_after =
        |last: &Value, month: &Value| yearly(number(&month["deaths"]) / number(&last["in_force"]));
    let mut rates: Vec<f64> = months[..13].windows(2).map(|pair| rate_after(&pair[0], &pair[1])).collect();
    rates.dedup_by(|later, earlier| (*later - *earlier).abs() < 1e-9);
    assert_digits(rates[0], 0.00013344094);
    assert_digits(rates[1], 0.00043024559);
}

#[test]
fn only_a_job_with_a_standard_projection_can_trace_one() {
    let service = Service::start("--workers 0");
    let job = service.submit(&example("vm21"));
    let refusal = |query: &str| service.get(&format!("{job}/trace?contract=A-5&{query}")).json(422);
    assert_has(refusal("projection=standard"), "options.standard_projection");
    assert_has(refusal("withdrawal_age=67"), "needs `projection=standard`");
}

#[test]
fn the_manuals_filing_runs_as_written_and_gives_the_figures_that_it_shows() {
    let read =
        |path: &str| std::fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("examples/extracts")).unwrap();
    for path in
        ["examples/vm21-filing.json", "examples/extracts/vm21.csv", "examples/extracts/vm21-mapping.json"]
    {
        folder.write(path, read(path));
    }
    let page = read("docs/vm21.md");
    let commands = page.lines().filter_map(|line| line.strip_prefix("keelson "));
    let outputs: Vec<String> = commands.map(|words| folder.run(words, 0)).collect();
    assert_eq!(outputs.len(), 2);

    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let (_, figures) = page.split_once("```text\n").unwrap();
    let (figures, _) = figures.split_once("```").unwrap();
    assert!(figures.lines().count() > 5);
    for line in figures.lines() {
        assert_has(words(&outputs[0]), &words(line));
    }
}
