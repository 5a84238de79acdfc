//! Holdings that come a row for each contract and fund.

use serde_json::{Value, json};

use crate::support::{
    CLEAN_RESERVE, Folder, Service, assert_amount, assert_has, input_job, input_text, warning, workbook, zip,
};

const HOLDINGS: &str = "\
POL,FUND,UNITS,AUV,VALUE
A-3,201,4500,10,45000
A-1,101,2,24500.125,49000.25
A-2,201,3000,10,30000
A-1,201,2,10000.25,20000.5
A-2,101,1,101200.75,101200.75
A-3,101,9000,10,90000
A-1,102,100,10,1000
";

/// `clean.csv` without its funds.
fn contracts() -> String {
    input_text("clean.csv")
        .lines()
        .map(|line| format!("{}\n", line.rsplitn(3, ',').last().unwrap()))
        .collect()
}

fn mapping(mut fund_rows: Value) -> Value {
    fund_rows["id"] = "POL".into();
    json!({"fund_rows": fund_rows, "values": {"fund": {"101": "growth", "102": "growth", "201": "bond"}}})
}

fn in_zip(holdings: &str) -> Vec<u8> {
    zip(&[("night/holdings.csv", holdings), ("night/policies.csv", &contracts())])
}

#[test]
fn they_are_read_from_a_second_file_or_sheet_as_values_or_as_units() {
    let folder = Folder::with_inputs();
    let sheets = workbook(&[("Holdings", HOLDINGS), ("Policies", &contracts())], |_| {});
    for (file, fund_rows) in [
        (in_zip(HOLDINGS), json!({"file": "holdings.csv"})),
        (in_zip(HOLDINGS), json!({"file": "holdings.csv", "units": "UNITS", "unit_value": "AUV"})),
        (sheets, json!({"sheet": "Holdings", "fund": "FUND", "value": "VALUE"})),
    ] {
        folder.write("extract", file);
        folder.write("mapping.json", mapping(fund_rows).to_string());
        let result =
            folder.value("--inforce extract --mapping mapping.json --archive run.zip --signing-key key");
        assert_amount(&result["summary"]["reserve"], CLEAN_RESERVE);
        assert_eq!(result["warnings"], json!([]));
        assert_has(folder.run("verify run.zip", 0), "match to the bit");
    }
}

#[test]
fn a_row_with_no_contract_is_a_bad_row_and_is_counted_in_the_reconciliation() {
    let service = Service::start("");
    service.put("/v1/mappings/m", &mapping(json!({"file": "holdings.csv"}))).json(201);
    let file = in_zip(&format!("{HOLDINGS}A-7,101,7,10,70\n"));
    let fault = &service.post("/v1/inforce?mapping=m", &file).json(422)["errors"][0];
    assert_eq!(json!([fault["line"], fault["value"]]), json!([9, "A-7"]));
    assert_has(&fault["detail"], "in holdings.csv: is a fund row with no contract");

    let upload = service.upload("/v1/inforce?mapping=m&on_error=skip&expected_total=336271.5", &file);
    assert_has(service.get(&format!("/v1/inforce/{upload}/set-aside?format=csv")).text(), "A-7");
    let result = service.value(&input_job("job.json", json!({"inforce": upload})));
    assert_amount(&result["summary"]["reserve"], CLEAN_RESERVE);
    assert_eq!(
        result["exhibits"]["reconciliation"]["set_aside_by_upload"],
        json!({"rows": 1, "account_value": 70.0})
    );
}

#[test]
fn no_contract_is_valued_on_part_of_its_holdings() {
    let folder =
        Folder::with_inputs().with("mapping.json", mapping(json!({"file": "holdings.csv"})).to_string());
    let run = "run job.json --inforce extract --mapping mapping.json";
    for (holdings, cause) in [
        (HOLDINGS.replace(",1000\n", ",#REF!\n"), "#REF!"),
        (HOLDINGS.replace("A-1,102,", "A-1,,"), "is required"),
        (format!("{HOLDINGS}A-1,102,100,10,1000\n"), "the same fund row twice"),
        (HOLDINGS.lines().filter(|line| !line.starts_with("A-1")).collect::<Vec<_>>().join("\n"), "A-1"),
    ] {
        folder.write("extract", in_zip(&holdings));
        assert_has(folder.run(run, 2), cause);
        let rest = folder.value("--inforce extract --mapping mapping.json --on-error skip");
        assert_eq!(warning(&rest, "rows_set_aside").unwrap()["contracts"], json!(["A-1"]));
        assert_eq!(rest["contracts"].as_array().unwrap().len(), 2);
    }
    folder.write("extract", contracts());
    assert_has(folder.run(run, 2), "send a zip");
}

#[test]
fn in_one_table_the_rows_of_a_contract_must_agree() {
    let folder = Folder::with_inputs().with("mapping.json", r#"{"fund_rows": {}}"#);
    folder.write("rows.csv", input_text("long-format-funds.csv").replace("380000,,bond", "390000,,bond"));
    assert_has(folder.run("run job.json --inforce rows.csv --mapping mapping.json", 2), "line 7");
}

#[test]
fn a_fund_that_comes_twice_or_with_no_amount_is_named() {
    let folder =
        Folder::with_inputs().with("mapping.json", mapping(json!({"file": "holdings.csv"})).to_string());
    let holdings = HOLDINGS.replace(",90000\n", ",80000\nA-3,101,1,1,10000\nA-2,102,,,NULL\n");
    let result = folder.with("extract", in_zip(&holdings)).value("--inforce extract --mapping mapping.json");
    assert_amount(&result["summary"]["reserve"], CLEAN_RESERVE);
    assert_eq!(warning(&result, "fund_repeated").unwrap()["contracts"], json!(["A-3"]));
    assert_eq!(warning(&result, "fund_without_value").unwrap()["contracts"], json!(["A-2"]));
}
