//! An extract's columns for a second life, a tax status and a contract's own terms.

use serde_json::{Value, json};

use crate::support::{Folder, assert_has};

const HEADER: &str = "id,product,sex,issue_date,birth_date,premium,fund:cash,joint_sex,joint_birth_date,tax_status,\
    automatic_withdrawal,me_charge,maturity_age,death_charge,death_rollup_rate,living_charge,living_rollup_rate,\
    waiting_years,payout_rate";
const FIRST: &str = "A,P,male,2021-12-31,1961-04-22,100000,70000";
const SECOND: &str = "B,P,female,2023-03-15,1958-07-19,50000,41000";

fn job() -> Value {
    json!({
        "method": "keel", "valuation_date": "2026-12-31", "options": {"valuation_rate": 0.04},
        "products": {"P": {"me_charge": 0.01, "death_benefit": {"type": "gmdb"},
            "living_benefit": {"type": "gmib", "waiting_years": 7, "payout_rates": [{"from_age": 50, "rate": 0.05}]}}},
        "funds": {"cash": {"rate": 0.02}}, "assumptions": {"mortality": {"table": "annuity_2000"}}
    })
}

/// The two contracts, each with these cells after its first seven.
fn extract(first: &str, second: &str) -> String {
    format!("{HEADER}\n{FIRST},{first}\n{SECOND},{second}\n")
}

const TERMS: &str = "female,1963-09-17,qualified,4800,0.0125,90,0.002,0.05,0.0095,0.06,10,0.065";
const NO_TERMS: &str = ",,non_qualified,,,,,,,,,";

fn rows(file: &str, mapping: Value) -> Value {
    let folder = Folder::with_job(&job()).with("in.csv", file).with("mapping.json", mapping.to_string());
    folder.value("--inforce in.csv --mapping mapping.json")["contracts"].clone()
}

fn refusal(file: &str, mapping: Value) -> String {
    let folder = Folder::with_job(&job()).with("in.csv", file).with("mapping.json", mapping.to_string());
    folder.run("run job.json --inforce in.csv --mapping mapping.json", 2)
}

#[test]
fn each_way_of_writing_them_gives_the_figures_of_contracts_written_in_the_job() {
    let mut written = job();
    written["contracts"] = json!([
        {"id": "A", "product": "P", "sex": "male", "issue_date": "2021-12-31", "birth_date": "1961-04-22",
            "premium": 100000, "funds": {"cash": 70000}, "joint_sex": "female", "joint_birth_date": "1963-09-17",
            "me_charge": 0.0125, "maturity_age": 90, "death_charge": 0.002, "death_rollup_rate": 0.05,
            "living_charge": 0.0095, "living_rollup_rate": 0.06, "waiting_years": 10, "payout_rate": 0.065},
        {"id": "B", "product": "P", "sex": "female", "issue_date": "2023-03-15", "birth_date": "1958-07-19",
            "premium": 50000, "funds": {"cash": 41000}}
    ]);
    let expected = Folder::with_job(&written).value("")["contracts"].clone();
    assert!(expected[0]["reserve"].is_number());

    let typed = "F,9/17/1963,Q,\"$4,800.00\",1.25%,90,0.20 %,5%,.95%,6.000%,10,6.5%";
    let coded = "2,091763,IRA,480000,125,90,20,500,95,600,10,650";
    let in_points = [
        "me_charge",
        "death_charge",
        "death_rollup_rate",
        "living_charge",
        "living_rollup_rate",
        "payout_rate",
    ];
    let zeros = in_points.into_iter().chain(["maturity_age", "waiting_years", "joint_birth_date"]);
    let by_codes = json!({
        "values": {"joint_sex": {"0": "", "2": "female"}, "tax_status": {"IRA": "qualified", "01": "NQ"}},
        "implied_decimals": Value::from_iter(in_points.map(|field| (field, 4))),
        "blank": Value::from_iter(zeros.map(|field| (field, ["0"]))),
        "date_format": {"joint_birth_date": "MMDDYY"}, "last_year": 2026
    });
    for (file, mapping) in [
        (extract(TERMS, NO_TERMS), json!({})),
        (extract(typed, "N/A,NULL,Non-Qualified,.,NA,,,,,,,"), json!({})),
        (
            extract(TERMS, NO_TERMS).replace(',', ";").replace("0.0125", "1,25%").replace("0.", "0,"),
            json!({}),
        ),
        (extract(coded, "0,000000,1,0,0,0,0,0,0.00%,0,0,0"), by_codes),
    ] {
        assert_eq!(rows(&file, mapping), expected, "{file}");
    }
}

#[test]
fn a_bad_cell_is_refused_with_its_column_and_what_would_mend_it() {
    for (good, bad, column, advice) in [
        ("female,", "U,", "joint_sex", "`values`"),
        ("female,", ",", "joint_sex", "is required with a joint_birth_date"),
        ("1963-09-17", "2022-01-01", "joint_birth_date", "after the issue date"),
        ("qualified", "ROTH", "tax_status", "`values`"),
        ("0.0125", "1.25", "me_charge", "rates are decimals"),
        (",90,", ",0,", "maturity_age", "`blank`"),
        (",10,", ",7.5,", "waiting_years", "whole number"),
        ("0.065", "x%", "payout_rate", "is not a number"),
    ] {
        let said = refusal(&extract(&TERMS.replace(good, bad), NO_TERMS), json!({}));
        assert_has(&said, column);
        assert_has(&said, advice);
    }
    let percent = extract(&TERMS.replace("0.0125", "125%"), NO_TERMS);
    assert_has(refusal(&percent, json!({"implied_decimals": {"me_charge": 2}})), "percent sign");
    let twice = json!({"columns": {"death_charge": "me_charge", "me_charge": "me_charge"}});
    assert_has(refusal(&extract(TERMS, NO_TERMS), twice), "holds the same field");
}

#[test]
fn the_mapping_to_start_from_knows_their_usual_headers() {
    let file = extract(TERMS, NO_TERMS).replacen("id", "POL_NO", 1).replace("joint_birth_date", "JT_DOB");
    assert_has(refusal(&file, json!({})), r#""JT_DOB":"joint_birth_date""#);
}

#[test]
fn an_archive_with_them_verifies() {
    let folder = Folder::with_job(&job()).with("in.csv", extract(TERMS, NO_TERMS));
    folder.run("run job.json --inforce in.csv --archive run.zip --signing-key key", 0);
    assert_has(folder.run("verify run.zip", 0), "match to the bit");
}
