//! Bad rows and short files. No row is ever dropped in silence.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use serde_json::{Value, json};

use crate::inforce::{CLEAN, on_inforce};
use crate::support::{Folder, Service, assert_has, example, gzip, unzip, warning, workbook, zip};

const BAD_ROWS: &str = "
B-1,ROP,X,2021-02-30,1961-04-02,n/a,1,
007,ROP,M,2021-12-31,1961-04-02,1,1,
=B-3,ROP,M,2021-12-31,1961-04-02,5,-1,
B-4,ROP,M,2021-12-31,1961-04-02,1,000,1,1
1.23457E+11,ROP,M,2021-12-31,1961-04-02,,1,
B-6,ROP,M,2021-12";

fn places(problem: &Value) -> Value {
    problem["errors"]
        .as_array()
        .unwrap()
        .iter()
        .map(|fault| json!([fault["line"], fault["column"], fault["value"]]))
        .collect()
}

#[test]
fn bad_rows_refuse_the_file_with_line_column_and_value() {
    let service = Service::start("");
    let problem = service.post("/v1/inforce", format!("{CLEAN}{BAD_ROWS}").replace('\n', "\r\n")).json(422);
    assert_eq!(
        places(&problem),
        json!([
            [5, "sex", "X"],
            [5, "issue_date", "2021-02-30"],
            [5, "premium", "n/a"],
            [6, "id", "007"],
            [7, "fund:stock", "-1"],
            [8, null, null],
            [9, "id", "1.23457E+11"],
            [9, "premium", null],
            [10, null, null]
        ])
    );
    let json = "[\n{\"id\": \"A\", \"product\": \"ROP\", \"sex\": \"M\", \"issue_date\": \"2021-12-31\",\n\"issue_age\": 60, \"premium\": 1, \"funds\": {\"mix\": 1}},\n{\"id\": \"B\",\n\"product\": \"ROP\", \"sex\": \"M\", \"issue_date\": \"2021-12-31\", \"issue_age\": 60, \"premium\": 1, \"funds\": {\"mix\": true}}]";
    assert_eq!(places(&service.post("/v1/inforce", json).json(422)), json!([[4, "fund:mix", "true"]]));
    assert!(service.items("/v1/inforce?limit=9").is_empty());
}

#[test]
fn skipped_rows_are_set_aside_and_every_result_says_so() {
    let service = Service::start("");
    let upload =
        service.post("/v1/inforce?on_error=skip&expected_count=8", format!("{CLEAN}{BAD_ROWS}")).json(201);
    assert_eq!(
        (&upload["rows"], &upload["contracts"], &upload["set_aside"]),
        (&json!(8), &json!(2), &json!(6))
    );
    let id = upload["id"].as_str().unwrap();
    let result = service.value(&on_inforce(id));
    assert_eq!(
        (
            result["contracts"].as_array().unwrap().len(),
            &warning(&result, "rows_set_aside").unwrap()["count"]
        ),
        (2, &json!(6))
    );

    let rows = service.items(&format!("/v1/inforce/{id}/set-aside?limit=4"));
    assert_eq!(rows.iter().map(|row| row["line"].clone()).collect::<Vec<_>>(), [5, 6, 7, 8, 9, 10]);
    let csv = service.get(&format!("/v1/inforce/{id}/set-aside?format=csv")).text();
    assert_has(&csv, "6,id: is also the id on line 2,007,ROP,M,2021-12-31,1961-04-02,1,1,,\n");
    assert_has(&csv, ",'=B-3,");
    let folder = Folder::with_job(&example("keel")).with("block.csv", format!("{CLEAN}{BAD_ROWS}"));
    assert_has(folder.run("run job.json --inforce block.csv", 2), "line 5, column sex");
    assert_has(
        folder.run("run job.json --inforce block.csv --on-error skip --set-aside bad.csv", 0),
        "6 of the in-force's 8 rows",
    );
    assert_eq!(folder.read("bad.csv"), csv.as_bytes());
}

#[test]
fn a_contract_above_the_header_is_a_bad_row_and_no_title() {
    let service = Service::start("");
    let lines: Vec<_> = CLEAN.lines().collect();
    let sorted = ["Extract", lines[1], lines[0], lines[2]].join("\n");
    assert_has(
        service.post("/v1/inforce", &sorted).json(422),
        "line 2: is a contract above the header, which is on line 3",
    );
    let upload = service.post("/v1/inforce?on_error=skip", &sorted).json(201);
    assert_eq!(json!([upload["rows"], upload["contracts"], upload["set_aside"]]), json!([2, 1, 1]));
}

#[test]
fn a_contract_that_the_job_cannot_value_is_found_by_its_line() {
    let service = Service::start("");
    let id = service.upload("/v1/inforce", format!("Title\n\n{}", CLEAN.replace("GMAB", "GMIB")));
    let fault = &service.post("/v1/jobs", on_inforce(&id).to_string()).json(422)["errors"][0];
    assert_eq!(
        (&fault["line"], &fault["column"], &fault["contract"]),
        (&json!(5), &json!("product"), &json!("Café"))
    );
}

#[test]
fn a_short_or_damaged_file_stores_nothing() {
    let service = Service::start("");
    let packed = gzip(CLEAN);
    let open_quote = CLEAN.replace('\n', ",note\n").replace("21000,note", "21000,\"see");
    let mut row_twice = unzip(&workbook(&[("Block", CLEAN)], |_| {}));
    let (_, sheet) = row_twice.iter_mut().find(|(name, _)| name.ends_with("sheet1.xml")).unwrap();
    *sheet = String::from_utf8_lossy(sheet).replace("3\"", "2\"").into_bytes();
    for (query, file, cause) in [
        ("", &zip(&row_twice)[..], "line 2: the sheet gives this row twice"),
        ("expected_count=3", CLEAN.as_bytes(), "has 2 rows"),
        ("expected_total=92110", CLEAN.as_bytes(), "add up to 92100.50"),
        ("", &packed[..packed.len() - 9], "cut off"),
        ("", b"[{\"id\": \"A\"},", "not a contract in JSON"),
        ("on_error=skip", open_quote.as_bytes(), "swallows the rows"),
        ("", &[CLEAN.as_bytes(), b"Andr\xe9"].concat(), "starts as UTF-8"),
        ("", CLEAN.lines().next().unwrap().as_bytes(), "no contracts"),
        ("", b"\x89PNG\0\0\0\rIHDR", "not a text file"),
    ] {
        assert_has(service.post(&format!("/v1/inforce?{query}"), file).json(422), cause);
    }
    let cut_off =
        format!("POST /v1/inforce HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999\r\n\r\n{CLEAN}");
    assert_has(service.raw(&cut_off, true), "400 Bad Request");
    assert!(service.items("/v1/inforce?limit=9").is_empty());
}

#[test]
fn rows_in_equal_rows_valued_plus_rows_set_aside_whatever_the_cells_hold() {
    let service = Service::start("");
    let cell = prop::option::weighted(0.05, "[ -~é\u{a0}]{0,9}|[0-9,.$/() -]{1,12}");
    let rows = prop::collection::vec(prop::collection::vec(cell, 8), 1..12);
    let mut runner = TestRunner::new(Config {
        cases: 150,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    });
    let outcome = runner.run(&rows, |rows| {
        let mut file = csv::Writer::from_writer(CLEAN.as_bytes().to_vec());
        for (at, changes) in rows.iter().enumerate() {
            let good = format!("R{at},ROP,M,2021-12-31,1961-04-02,10,5,5");
            file.write_record(
                good.split(',').zip(changes).map(|(good, change)| change.as_deref().unwrap_or(good)),
            )?;
        }
        let upload = service
            .post("/v1/inforce?on_error=skip&decimal_mark=point&date_format=mdy", file.into_inner().unwrap())
            .json(201);
        let set_aside =
            service.items(&format!("/v1/inforce/{}/set-aside?limit=99", upload["id"].as_str().unwrap()));
        prop_assert_eq!(upload["contracts"].as_u64().unwrap() as usize + set_aside.len(), rows.len() + 2);
        Ok(())
    });
    outcome.unwrap();
}
