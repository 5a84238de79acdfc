//! `keelson run`, `keelson sample` and the demo.

use keelson_engine::Cpu;
use serde_json::json;

use crate::support::{Folder, Service, assert_has, example, example_with, gzip, until, utf16};

#[test]
fn the_figures_do_not_depend_on_the_threads_or_the_cpu() {
    let sample = Folder::new().run("sample --contracts 60 --benefits all", 0);
    for name in ["cte", "fair-value"] {
        let mut job = example(name);
        (job["scenarios"]["count"], job["scenarios"]["years"]) = (4200.into(), 4.into());
        let folder = Folder::with_job(&job).with("block.csv", &sample);
        let run = |flags: &str| folder.run(&format!("run job.json --json --inforce block.csv {flags}"), 0);
        let alone = run("--threads 1");
        for (cpu, threads) in Cpu::available().into_iter().zip([2, 3, 5, 16]) {
            assert!(
                run(&format!("--threads {threads} --cpu {}", cpu.name())) == alone,
                "{name} on {}",
                cpu.name()
            );
        }
    }
}

#[test]
fn the_sample_fits_every_example() {
    let sample = |flags: &str| Folder::new().run(&format!("sample --contracts 300 {flags}"), 0);
    assert_eq!(sample("--seed 7"), sample("--seed 7"));
    assert_ne!(sample("--seed 7"), sample("--seed 8"));
    for (name, benefits) in [
        ("keel", "death"),
        ("alternative", "death"),
        ("cte", "death"),
        ("keel", "accumulation"),
        ("fair-value", "all"),
    ] {
        let folder =
            Folder::with_job(&example(name)).with("block.csv", sample(&format!("--benefits {benefits}")));
        assert_has(folder.run("run job.json --inforce block.csv", 0), "300 contracts");
    }
}

#[test]
fn the_insurers_sample_has_its_shape_and_fits_its_own_job() {
    let folder = Folder::new();
    let block = folder.run("sample --contracts 400 --insurer job.json", 0);
    let rows: Vec<Vec<&str>> = block.lines().map(|line| line.split(',').collect()).collect();
    let first_fund = rows[0].iter().position(|header| header.starts_with("fund:")).unwrap();
    assert_eq!((rows.len(), rows[0].len() - first_fund), (401, 100));
    assert!(
        rows[1..].iter().all(|row| row[first_fund..].iter().filter(|cell| !cell.is_empty()).count() == 10)
    );
    let glwbs = rows.iter().filter(|row| row[1].starts_with("GLWB")).count();
    assert!((170..230).contains(&glwbs), "{glwbs}");

    folder.write("block.csv", block);
    let result = folder.value("--inforce block.csv");
    let warnings = result["warnings"].as_array().unwrap();
    assert!(warnings.iter().all(|warning| warning["code"] != "unused_guarantee"), "{warnings:?}");
    assert!(result["summary"]["cte"].as_f64().unwrap() > 0.0);
}

#[test]
fn the_summary_is_for_people() {
    let summary = Folder::with_job(&example("published-gc")).run("run job.json", 0);
    assert_has(summary.split_whitespace().collect::<Vec<_>>().join(" "), "GC 12.58");
    assert_has(summary, "warning: The factors are on the capital basis");
}

#[test]
fn a_job_reads_however_it_was_saved() {
    let text = serde_json::to_string_pretty(&example("keel")).unwrap();
    let (marked, clean) =
        (format!("\u{feff}{}", text.replace('\n', "\r\n")), Folder::with_job(&example("keel")).value(""));
    let service = Service::start("");
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&text, u16::to_be_bytes),
        gzip(&text),
    ] {
        assert_eq!(Folder::new().with("job.json", &bytes).value(""), clean);
        assert_eq!(service.result(service.post("/v1/jobs", bytes).header("location")), clean);
    }
}

#[test]
fn bad_input_ends_with_code_2_and_every_fault() {
    let folder =
        Folder::with_job(&example_with("keel", json!({"options": {"valuation_rate": 4.5}, "nmae": "x"})));
    let errors = folder.run("run job.json", 2);
    assert_has(&errors, "/options/valuation_rate: 4.5 is above");
    assert_has(&errors, "/nmae: unknown field");
    assert_has(folder.run("run nothing.json", 2), "cannot read nothing.json");
    assert_has(folder.run("run job.json --csv job.json", 2), "would be written over");
    assert_has(folder.with("job.json", "{\n\"method\": keel}").run("run job.json", 2), "line 2, column 11");
}

#[test]
fn the_demo_values_each_method_and_says_where_to_look() {
    let service = Service::start("--demo");
    let output =
        until("the demo", || Some(service.process.output()).filter(|output| output.contains("All jobs")));
    let jobs = service.items("/v1/jobs?status=succeeded");
    assert_eq!(
        jobs.iter().map(|job| job["method"].as_str().unwrap()).collect::<Vec<_>>(),
        ["alternative", "alternative", "cte", "keel"]
    );
    jobs.iter().for_each(|job| assert_has(&output, job["id"].as_str().unwrap()));
    assert_has(output, "12.58");
}
