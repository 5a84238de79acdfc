//! Input past a limit is refused, and says which.

use serde_json::json;

use crate::inforce::CLEAN;
use crate::support::{Service, assert_has, example, example_with, gzip, input, long_job, unzip, zip};

#[test]
fn too_many_bytes_get_413_packed_or_not() {
    let service = Service::start("--max-upload-mib 1");
    let large = vec![b' '; 2 << 20];
    for route in ["/v1/jobs", "/v1/inforce", "/v1/scenario-sets", "/v1/mortality-tables", "/v1/factor-tables"]
    {
        for file in [large.clone(), gzip(&large), zip(&[("US.csv", &large)])] {
            assert_has(service.post(route, file).json(413), "limit of 1 MiB");
        }
    }
    let announced = "POST /v1/inforce HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99999999999\r\n\r\n";
    assert_has(service.raw(announced, true), "413 Payload Too Large");
}

#[test]
fn files_past_the_limits_of_shape_are_refused() {
    let service = Service::start("");
    assert_has(
        service.post("/v1/inforce", gzip(vec![0; 1 << 20]).repeat(3000)).json(413),
        "500 times its size",
    );
    for (file, cause) in [
        (CLEAN.to_owned() + &"x,".repeat(5000), "4096 columns"),
        (CLEAN.to_owned() + &"x".repeat(2 << 20), "1 MiB"),
        (format!("[{{\"id\": \"{}\"}}]", "x".repeat(2 << 20)), "1 MiB"),
        ("[".repeat(100_000), "not a contract in JSON"),
    ] {
        assert_has(service.post("/v1/inforce", file).json(422), cause);
    }
    let deep = format!("{{\"products\": {}1{}}}", "[".repeat(100_000), "]".repeat(100_000));
    assert_has(service.post("/v1/jobs", deep).json(422), "recursion limit");
}

#[test]
fn a_few_bytes_that_stand_for_a_vast_table_are_refused_by_their_stated_size() {
    let service = Service::start("");
    assert_has(service.post("/v1/inforce", input("thirty-million-rows.parquet")).json(422), "25000000 lines");
    let mut parts = unzip(&input("inforce.ods"));
    let (_, content) = parts.iter_mut().find(|(name, _)| name == "content.xml").unwrap();
    let repeated = r#"<table:table-row table:number-rows-repeated="1000000000">"#;
    *content = String::from_utf8_lossy(content).replace("<table:table-row>", repeated).into_bytes();
    assert_has(service.post("/v1/inforce", zip(&parts)).json(413), "5000000 cells");
}

#[test]
fn a_mapping_and_what_it_reads_have_limits() {
    let service = Service::start("");
    assert_has(service.put("/v1/mappings/m", &json!({"sheet": "x".repeat(5 << 20)})).json(413), "4 MiB");
    let spans =
        ["id", "product", "sex", "issue_age", "issue_date", "premium", "fund:mix"].map(|name| (name, [1, 9]));
    service.put("/v1/mappings/fixed", &json!({"fixed_width": serde_json::Value::from_iter(spans)})).json(201);
    assert_has(service.post("/v1/inforce?mapping=fixed", "x".repeat(2 << 20)).json(422), "1 MiB");
    service.put("/v1/mappings/rows", &json!({"fund_rows": {}})).json(201);
    let rows: String = (0..100_001).map(|fund| format!("A,ROP,M,60,2020-01-31,1,F{fund},1\n")).collect();
    let file = format!("id,product,sex,issue_age,issue_date,premium,fund,value\n{rows}");
    assert_has(service.post("/v1/inforce?mapping=rows", file).json(422), "limit of 100000 funds");
}

#[test]
fn a_job_past_the_limits_of_work_or_memory_is_refused_with_the_numbers() {
    let service = Service::start("--workers 0 --max-steps 5000000000 --max-memory-mib 100 --max-queued 2");
    assert_has(
        service.post("/v1/jobs", long_job(200).to_string()).json(422),
        "200 contracts on 102400 scenarios are",
    );
    let wide =
        example_with("cte", json!({"scenarios": {"generator": "academy", "count": 500000, "years": 30}}));
    assert_has(service.post("/v1/jobs?dry_run=true", wide.to_string()).json(422), "limit is 100 MiB");

    let (repeater, body) = (service.with("idempotency-key", "k"), example("keel").to_string());
    let first = repeater.post("/v1/jobs", &body).json(202);
    let second = service.submit(&example("keel"));
    let refusal = service.post("/v1/jobs", &body);
    assert_eq!((refusal.status, refusal.header("retry-after")), (429, "30"));
    assert_eq!(repeater.post("/v1/jobs", &body).json(202), first);
    service.post(&format!("{second}/cancel"), "").json(200);
    service.post("/v1/jobs", &body).json(202);
}

#[test]
fn a_slow_request_is_cut_off() {
    let service = Service::start("--request-timeout 1");
    assert!(!service.raw("GET /healthz HTTP/1.1\r\nHost: loc", false).contains("200 OK"));
    assert_has(
        service.raw("POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\n{", false),
        "408 Request Timeout",
    );
}
