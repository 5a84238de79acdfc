//! Rows as CSV, and the result as a workbook.

use std::io::Cursor;

use calamine::{Data, Reader, Xlsx};
use serde_json::json;

use crate::inforce::on_inforce;
use crate::support::{Folder, Service, assert_has, example, example_with};

#[test]
fn csv_and_pages_hold_every_row_in_input_order_to_the_last_digit() {
    let service = Service::start("");
    let job = service
        .submit(&on_inforce(&service.upload("/v1/inforce", Folder::new().run("sample --contracts 9100", 0))));
    let (result, csv) =
        (service.result(&job), service.with("accept", "text/csv").get(&format!("{job}/contracts")));
    assert_has(csv.header("content-disposition"), "attachment");
    let rows: Vec<_> = csv::Reader::from_reader(&csv.body[..]).into_records().map(Result::unwrap).collect();
    assert_eq!((rows.len(), result["contracts"].as_array().unwrap().len()), (9100, 9100));
    for (at, row) in rows.iter().enumerate() {
        assert_eq!(
            (&row[0], row[1].parse().ok()),
            (&*format!("{:08}", at + 1), result["contracts"][at]["reserve"].as_f64())
        );
    }
}

#[test]
fn a_users_text_stays_text() {
    let mut job = example_with("keel", json!({"name": "=2+2"}));
    (job["contracts"][0]["id"], job["contracts"][1]["id"]) = ("=1+1".into(), "007".into());
    let (service, folder) = (Service::start(""), Folder::with_job(&job));
    let job = service.submit(&job);
    let result = service.result(&job);
    folder.run("run job.json --csv rows.csv --xlsx result.xlsx", 0);
    let csv = service.get(&format!("{job}/contracts?format=csv"));
    assert_has(csv.text(), "\n'=1+1,");
    assert_eq!(csv.body, folder.read("rows.csv"));

    for file in [service.get(&format!("{job}/workbook")).body, folder.read("result.xlsx")] {
        let mut workbook = Xlsx::new(Cursor::new(file)).unwrap();
        assert_eq!(workbook.sheet_names(), ["Summary", "Warnings", "Contracts", "Block", "Reconciliation"]);
        assert!(
            workbook.sheet_names().iter().all(|name| workbook.worksheet_formula(name).unwrap().is_empty())
        );
        let [summary, rows] = ["Summary", "Contracts"].map(|name| workbook.worksheet_range(name).unwrap());
        assert_eq!(
            (&rows[(1, 0)], &rows[(2, 0)]),
            (&Data::String("=1+1".into()), &Data::String("007".into()))
        );
        assert_eq!(summary[(1, 1)], Data::Float(result["summary"]["reserve"].as_f64().unwrap()));
    }
    let scenarios = service.submit(&example("cte"));
    service.ended(&scenarios);
    assert_eq!(service.get(&format!("{scenarios}/scenarios?format=csv")).text().lines().count(), 1001);
}
