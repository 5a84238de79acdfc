//! Downloads that are cut, abandoned or kept waiting.

use std::io::{Read, read_to_string};

use serde_json::json;
use sqlx::{Connection, SqliteConnection};

use crate::support::{Folder, Service, assert_has, example, example_with, until};

/// A `keel` job whose rows fill 12 pages, which is more than one query reads.
fn job_of_many_rows(service: &Service) -> String {
    let sample = Folder::new().run("sample --contracts 12000 --benefits death", 0);
    let job =
        example_with("keel", json!({"contracts": null, "inforce": service.upload("/v1/inforce", sample)}));
    let job = service.submit(&job);
    assert_eq!(service.ended(&job)["status"], "succeeded");
    job
}

#[test]
fn a_download_that_is_cut_never_looks_whole() {
    let service = Service::start("");
    let job = job_of_many_rows(&service);
    let rows = format!("{job}/contracts?format=csv");
    let whole = service.get(&rows).text();
    let over_1_0 = read_to_string(service.open(&rows)).unwrap();
    assert_has(&over_1_0, &format!("content-length: {}\r\n", whole.len()));
    assert!(over_1_0.ends_with(&whole) && whole.lines().count() == 12_001);

    service
        .database
        .execute("DELETE FROM pages WHERE series = 'contract_rows' AND first_item = 8000")
        .unwrap();
    assert!(read_to_string(service.open(&rows)).unwrap().starts_with("HTTP/1.0 410"));
    let over_1_1 =
        service.raw(&format!("GET {rows} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"), false);
    assert!(over_1_1.contains("transfer-encoding: chunked") && !over_1_1.ends_with("0\r\n\r\n"));

    // One that is missing among the pages of a single query.
    service
        .database
        .execute("DELETE FROM pages WHERE series = 'contract_rows' AND first_item = 2000")
        .unwrap();
    assert_eq!(service.get(&format!("{job}/workbook")).status, 410);
}

#[test]
fn abandoned_downloads_stop_and_hold_up_no_post() {
    let service = Service::start("");
    let job = job_of_many_rows(&service);
    let waiting: Vec<_> = (0..40).map(|_| service.open(&format!("{job}/workbook"))).collect();
    service.submit(&example("keel"));
    drop(waiting);
    // This one has its turn after all of those.
    assert_eq!(service.get(&format!("{job}/report")).status, 200);
    let answered = service.process.log().matches("/workbook").count();
    assert!(answered < 20, "{answered} of 40 abandoned workbooks were made");
}

#[test]
fn each_file_of_an_archive_has_its_size_ahead_of_it() {
    let service = Service::start("");
    let job = service.submit(&example("keel"));
    service.ended(&job);
    let archive = service.get(&format!("{job}/archive"));
    assert_eq!(archive.header("content-length"), archive.body.len().to_string());
    // As Java's ZipInputStream reads it: from the front, with no directory.
    let mut stream = &archive.body[..];
    let mut files = 0;
    while let Some(mut file) = zip::read::read_zipfile_from_stream(&mut stream).unwrap() {
        assert_eq!(file.size(), file.read_to_end(&mut Vec::new()).unwrap() as u64);
        files += 1;
    }
    assert!(files >= 8);
}

#[test]
fn on_sqlite_a_result_does_not_wait_for_a_writer_and_is_logged_after_it() {
    let service = Service::start("");
    if service.database.is_postgres() {
        return;
    }
    let job = service.submit(&example("keel"));
    service.ended(&job);
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let mut writer = SqliteConnection::connect(&service.database.url).await.unwrap();
        let writing = writer.begin_with("BEGIN IMMEDIATE").await.unwrap();
        service.get(&format!("{job}/result")).json(200);
        writing.commit().await.unwrap();
    });
    until("the entry", || {
        (service.items("/v1/audit-log?limit=9")[0]["subject"] == format!("{job}/result")).then_some(())
    });
}
