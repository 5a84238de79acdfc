//! Uploaded scenario sets give the figures of the same paths written in the job.

use serde_json::{Value, json};

use crate::support::{Folder, Service, assert_has, example_with, gzip, warning, zip};

const SCENARIOS: usize = 3;
const MONTHS: usize = 24;

/// In 1/256ths, so that a return and its factor are both exact.
fn gain(index: usize, scenario: usize, month: usize) -> f64 {
    ((index * 5 + scenario * 7 + month * 3) % 17) as f64 / 256.0 - 10.0 / 256.0
}

fn yields() -> Vec<Vec<f64>> {
    (0..SCENARIOS)
        .map(|scenario| (0..=MONTHS).map(|month| 0.06 + gain(0, scenario, month)).collect())
        .collect()
}

fn factors(index: usize) -> Vec<Vec<f64>> {
    (0..SCENARIOS)
        .map(|scenario| (1..=MONTHS).map(|month| 1.0 + gain(index, scenario, month)).collect())
        .collect()
}

fn job(scenarios: Value) -> Value {
    example_with("cte", json!({"scenarios": scenarios}))
}

fn academy() -> Vec<(String, String)> {
    let csv = |lead: &str, rows: Vec<Vec<f64>>| {
        rows.iter()
            .map(|row| format!("{lead}{}\r\n", json!(row).to_string().trim_matches(['[', ']'])))
            .collect()
    };
    let funds = ["US", "aggr", "FIXED"]
        .iter()
        .enumerate()
        .map(|(index, name)| (format!("set/{name}.csv"), csv("1,", factors(index))));
    funds
        .chain([
            ("set/UST_1y.csv".to_owned(), csv("", yields())),
            ("set/UST_20y.csv".to_owned(), csv("", yields())),
            ("set/UST_Z1.csv".to_owned(), csv("", yields())),
        ])
        .collect()
}

fn goes() -> String {
    let funds = ["Large Cap", "Aggressive Equity", "Diversified Fixed Income"]
        .map(|name| format!("{name} Price ,{name} Income"));
    let mut file = format!(
        "Scen,TIME,US Treasury 1 Year Yield - Spot,US Treasury 1 Year Yield - Coupon,{}\n",
        funds.join(",")
    );
    for (scenario, yields) in yields().iter().enumerate() {
        for (month, rate) in yields.iter().enumerate() {
            let returns = [0, 1, 2].map(|index| {
                if month == 0 {
                    ",".to_owned()
                } else {
                    format!("{},0.0078125", gain(index, scenario, month) - 0.0078125)
                }
            });
            file += &format!("{},{month},0.5,{rate},{}\n", scenario + 1, returns.join(","));
        }
    }
    file
}

#[test]
fn academy_and_goes_files_give_the_figures_of_given_paths() {
    let service = Service::start("");
    let given = json!({"generator": "given", "returns": {"US": factors(0), "AGGR": factors(1), "FIXED": factors(2)}, "rates": {"UST_1y": yields()}});
    let expected = service.value(&job(given));
    assert!(expected["summary"]["cte"].as_f64() > Some(0.0));
    for (file, not_read) in
        [(zip(&academy()), "UST_Z1"), (gzip(goes()), "Spot"), (zip(&[("goes.csv", goes())]), "Spot")]
    {
        let upload = service.post("/v1/scenario-sets", &file).json(201);
        assert_eq!(
            (&upload["count"], &upload["years"], &upload["indices"]),
            (&json!(3), &json!(2), &json!(["US", "AGGR", "FIXED"]))
        );
        assert_has(&upload["not_read"], not_read);
        for _ in 0..2 {
            assert_eq!(service.value(&job(json!({"upload": upload["id"]}))), expected);
        }
        assert_eq!(Folder::with_job(&job(json!({"file": "set"}))).with("set", file).value(""), expected);
    }
    assert_eq!(
        service.process.log().matches("reading a table").count(),
        3,
        "each set is read once, and then cached"
    );
}

#[test]
fn a_damaged_set_is_refused_with_its_file_and_line() {
    let service = Service::start("");
    let changed = |at: usize, change: fn(&str) -> String| {
        let mut files = academy();
        files[at].1 = change(&files[at].1);
        zip(&files)
    };
    let without_line = |line: usize| {
        goes()
            .lines()
            .enumerate()
            .filter(|(at, _)| at + 1 != line)
            .map(|(_, row)| format!("{row}\n"))
            .collect::<String>()
            .into_bytes()
    };
    for (file, cause) in [
        (changed(1, |csv| csv[..csv.len() - 30].to_owned()), "line 3: set/aggr.csv: has"),
        (
            changed(1, |csv| csv.split_once('\n').unwrap().1.to_owned()),
            "has 2 scenarios of 24 months, but set/US.csv has 3",
        ),
        (changed(0, |csv| csv.replacen("1,", "7,", 1)), "time zero"),
        (changed(0, |csv| csv.replacen(",1.0", ",x1.0", 1)), "is not a number"),
        (changed(3, |csv| csv.replace("0.0", "")), "yields are decimals"),
        (changed(4, |csv| csv.replace("0.0", "")), "set/UST_20y.csv: is "),
        (changed(4, |csv| csv.split_once('\n').unwrap().1.to_owned()), "UST_20y.csv: has 2 scenarios"),
        (without_line(5), "line 5: TIME must be 3"),
        (without_line(76), "ends at month 23"),
        (goes().replace("Large Cap Income", "Other").into_bytes(), "no Income column"),
        (academy()[0].1.clone().into_bytes(), "neither a zip"),
    ] {
        assert_has(service.post("/v1/scenario-sets", file).json(422), cause);
    }
}

/// Twenty scenarios of the built-in generator, as the files that `keelson run --scenario-set` writes.
fn generated(years: usize) -> Vec<(String, String)> {
    let scenarios = json!({"generator": "academy", "count": 20, "years": years});
    let folder = Folder::with_job(
        &json!({"method": "scenario_set", "valuation_date": "2026-12-31", "scenarios": scenarios}),
    );
    folder.run("run job.json --scenario-set set.zip", 0);
    let files = crate::support::unzip(&folder.read("set.zip"));
    files.into_iter().map(|(name, bytes)| (name, String::from_utf8(bytes).unwrap())).collect()
}

/// The same set with its fund files as cumulative wealth, or not, and with every `step`th column.
fn rewritten(files: &[(String, String)], is_cumulative: bool, step: usize) -> Vec<(String, String)> {
    let row = |name: &str, line: &str| {
        let mut numbers: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        let is_fund = !name.starts_with("UST");
        (1..numbers.len()).filter(|_| is_fund).for_each(|at| numbers[at] *= numbers[at - 1]);
        let mut kept: Vec<f64> = numbers.into_iter().step_by(step).collect();
        (1..kept.len()).rev().filter(|_| is_fund && !is_cumulative).for_each(|at| kept[at] /= kept[at - 1]);
        format!("{}\r\n", json!(kept).to_string().trim_matches(['[', ']']))
    };
    files
        .iter()
        .map(|(name, text)| (name.clone(), text.lines().map(|line| row(name, line)).collect()))
        .collect()
}

#[test]
fn cumulative_wealth_is_told_from_monthly_factors_in_a_short_set_or_a_long_one() {
    let service = Service::start("");
    for years in [1, 5, 30] {
        let monthly = generated(years);
        let [by_factors, by_wealth] =
            [(zip(&monthly), "monthly"), (zip(&rewritten(&monthly, true, 1)), "cumulative")].map(
                |(file, returns)| {
                    let upload = service.post("/v1/scenario-sets", file).json(201);
                    assert_eq!(upload["returns"], returns);
                    service.value(&job(json!({"upload": upload["id"]})))["summary"]["reserve"]
                        .as_f64()
                        .unwrap()
                },
            );
        assert!((by_wealth / by_factors - 1.0).abs() < 1e-12, "{years}");
    }
}

#[test]
fn a_set_that_is_not_clear_is_refused_until_its_sender_says() {
    let service = Service::start("");
    let monthly = generated(5);
    let mut mixed = rewritten(&monthly, true, 1);
    let us = monthly.iter().position(|(name, _)| name == "US.csv").unwrap();
    mixed[us] = monthly[us].clone();
    assert_has(service.post("/v1/scenario-sets", zip(&mixed)).json(422), "but US.csv like monthly factors");

    let creeping = (0..=12).map(|month| (1.0 + f64::from(month) / 1000.0).to_string()).collect::<Vec<_>>();
    let unclear = zip(&[("MONEY.csv", creeping.join(","))]);
    assert_has(service.post("/v1/scenario-sets", &unclear).json(422), "give `returns`");
    let [as_wealth, as_factors] = ["cumulative", "monthly"]
        .map(|returns| service.upload(&format!("/v1/scenario-sets?returns={returns}"), &unclear));
    assert_ne!(as_wealth, as_factors);

    let against_its_look =
        Folder::with_job(&job(json!({"file": "set.zip", "returns": "cumulative", "step": "month"})));
    let folder = against_its_look.with("set.zip", zip(&monthly));
    assert!(warning(&folder.value("--archive run.zip --signing-key key"), "doubtful_returns").is_some());
    assert_has(folder.run("verify run.zip", 0), "match to the bit");
}

#[test]
fn yearly_steps_never_pass_for_months() {
    let service = Service::start("");
    for (years, is_cumulative, options) in
        [(60, true, ""), (60, false, ""), (60, true, "?returns=cumulative"), (30, true, ""), (12, false, "")]
    {
        let yearly = zip(&rewritten(&generated(years), is_cumulative, 12));
        assert_has(service.post(&format!("/v1/scenario-sets{options}"), yearly).json(422), "yearly steps");
    }
}
