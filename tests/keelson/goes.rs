//! A GOES set of several blocks is read as a stream, and stored so that a worker fetches only what it needs.

use std::io::{Cursor, Write};

use serde_json::{Value, json};
use zip::write::SimpleFileOptions;

use crate::support::{Folder, Service, assert_has, example_with, gzip, unzip, utf16, zip};

/// Two whole blocks, and a part of one.
const SCENARIOS: usize = 260;
const MONTHS: usize = 24;
const ROUTE: &str = "/v1/scenario-sets";
/// The job's funds follow the first three.
const FUNDS: [(&str, &str); 4] = [
    ("Large Cap", "US"),
    ("Aggressive Equity", "AGGR"),
    ("Diversified Fixed Income", "FIXED"),
    ("Mid Cap", "Mid Cap"),
];
const INCOME: f64 = 1.0 / 512.0;

/// Each term's column and name.
fn terms() -> Vec<(String, String)> {
    let months = [1, 3, 6].map(|months| (format!("{months} Month"), format!("UST_{months}m")));
    months
        .into_iter()
        .chain((1..=30).map(|years| (format!("{years} Year"), format!("UST_{years}y"))))
        .collect()
}

/// In 1/256ths, so that every sum is exact and eight decimals hold it. No two scenarios are alike.
fn wobble(series: usize, scenario: usize, month: usize) -> f64 {
    ((series * 5 + scenario * 7 + month * 3) % 17 + (scenario + month * month) % 19) as f64 / 256.0
}

fn gain(fund: usize, scenario: usize, month: usize) -> f64 {
    wobble(fund, scenario, month) - 18.0 / 256.0
}

fn by_scenario(months: impl Iterator<Item = usize> + Clone, number: impl Fn(usize, usize) -> f64) -> Value {
    (0..SCENARIOS)
        .map(|scenario| Value::from_iter(months.clone().map(|month| number(scenario, month))))
        .collect()
}

fn given() -> Value {
    let returns = FUNDS.iter().enumerate().map(|(fund, (_, name))| {
        (*name, by_scenario(1..=MONTHS, |scenario, month| 1.0 + gain(fund, scenario, month)))
    });
    let rates = terms().into_iter().enumerate().map(|(term, (_, name))| {
        (name, by_scenario(0..=MONTHS, |scenario, month| wobble(term, scenario, month)))
    });
    json!({"generator": "given", "returns": Value::from_iter(returns), "rates": Value::from_iter(rates)})
}

fn goes() -> String {
    let terms = terms();
    let mut file = "Scen,TIME,US Treasury 1 Year Yield - Spot".to_owned();
    terms.iter().for_each(|(term, _)| file += &format!(",US Treasury {term} Yield - Coupon"));
    FUNDS.iter().for_each(|(fund, _)| file += &format!(",{fund} Price ,{fund} Income"));
    for scenario in 0..SCENARIOS {
        for month in 0..=MONTHS {
            file += &format!("\n{},{month},0.5", scenario + 1);
            (0..terms.len()).for_each(|term| file += &format!(",{}", wobble(term, scenario, month)));
            (0..FUNDS.len())
                .for_each(|fund| file += &format!(",{},{INCOME}", gain(fund, scenario, month) - INCOME));
        }
    }
    file
}

fn job(scenarios: Value) -> Value {
    example_with("cte", json!({"scenarios": scenarios}))
}

fn on_upload(id: &str) -> Value {
    job(json!({"upload": id}))
}

fn expected() -> Value {
    Folder::with_job(&job(given())).value("")
}

fn zip64(text: &str, options: SimpleFileOptions) -> Vec<u8> {
    let mut packer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    packer.start_file("goes.csv", options.large_file(true)).unwrap();
    packer.write_all(text.as_bytes()).unwrap();
    packer.finish().unwrap().into_inner()
}

/// Deflate's blocks that are not packed are Deflate64's too, so only the method's number changes, in both its places.
fn deflate64(text: &str) -> Vec<u8> {
    let mut packed = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::none());
    packed.write_all(text.as_bytes()).unwrap();
    let mut checksum = flate2::Crc::new();
    checksum.update(text.as_bytes());
    let mut packer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    packer.start_file("goes.csv", stored).unwrap();
    packer.write_all(&packed.finish().unwrap()).unwrap();
    let mut bytes = packer.finish().unwrap().into_inner();
    let listed = bytes.windows(4).rposition(|mark| mark == b"PK\x01\x02").unwrap();
    for method_at in [8, listed + 10] {
        bytes[method_at] = 9;
        bytes[method_at + 6..][..4].copy_from_slice(&checksum.sum().to_le_bytes());
        bytes[method_at + 14..][..4].copy_from_slice(&checksum.amount().to_le_bytes());
    }
    bytes
}

fn blocks(service: &Service) -> u64 {
    service.database.execute("UPDATE pages SET owner = owner WHERE series = 'scenario_blocks'").unwrap()
}

#[test]
fn a_set_gives_the_same_bits_however_it_is_packed_and_stored() {
    let expected = expected();
    let text = goes();
    let service = Service::start("");
    let id = service.upload(ROUTE, gzip(&text));
    let names: Vec<_> = terms().into_iter().map(|(_, name)| name).collect();
    assert_eq!(service.get(&format!("{ROUTE}/{id}")).json(200)["terms"], json!(names));
    assert_eq!(blocks(&service), 3 * 37);
    assert_eq!(service.value(&on_upload(&id)), expected);

    // Releases before 0.4.0 stored the file alone.
    service
        .database
        .execute("DELETE FROM pages WHERE series LIKE 'scenario_%' AND series <> 'scenario_rows'")
        .unwrap();
    assert_eq!(service.restart("").value(&on_upload(&id)), expected);

    let quoted = format!("\"{}\"", text.replace(',', "\";\"").replace('\n', "\"\r\n\""));
    for file in [
        text.clone().into_bytes(),
        zip64(&text, SimpleFileOptions::default()),
        deflate64(&text),
        gzip(utf16(&quoted, u16::to_le_bytes)),
    ] {
        assert_eq!(Folder::with_job(&job(json!({"file": "set"}))).with("set", file).value(""), expected);
    }
}

#[test]
fn a_job_fetches_only_its_own_series_and_gives_no_figure_without_them() {
    let service = Service::start("");
    let id = service.upload(ROUTE, gzip(goes()));
    let drop_blocks = |service: &Service, condition: &str| {
        let sql = format!("DELETE FROM pages WHERE series = 'scenario_blocks' AND {condition}");
        service.database.execute(&sql).unwrap()
    };
    // Among the 37 series, these are UST_1y, UST_10y, US, AGGR and FIXED.
    assert_eq!(drop_blocks(&service, "first_item % 37 NOT IN (3, 12, 33, 34, 35)"), 3 * 32);
    let done = service.submit(&on_upload(&id));
    assert_eq!(service.result(&done), expected());

    assert_eq!(drop_blocks(&service, "first_item >= 2 * 37"), 5);
    let service = service.restart("");
    let trace =
        |job: &str, scenario: usize| service.get(&format!("{job}/trace?contract=A-1&scenario={scenario}"));
    let written = service.submit(&job(given()));
    assert_eq!(trace(&done, 100).json(200), trace(&written, 100).json(200));
    assert_has(trace(&done, 260).json(410), "is gone");
    let failed = service.ended(&service.submit(&on_upload(&id)));
    assert_eq!(failed["status"], "failed");
    assert_has(failed, "is gone");
}

#[test]
fn the_general_account_fetches_only_the_term_that_it_buys() {
    let on = |scenarios: Value, years: usize| {
        let options = json!({"prescribed": {"lapse": {"rates": [0.02]}}});
        let assets = json!({"reinvestment": [{"share": 1, "years": years}]});
        example_with(
            "cte",
            json!({"method": "vm21", "options": options, "assets": assets, "scenarios": scenarios}),
        )
    };
    let service = Service::start("");
    let id = service.upload(ROUTE, gzip(goes()));
    // UST_17y is the 20th series.
    let sql = "DELETE FROM pages WHERE series = 'scenario_blocks' AND first_item % 37 NOT IN (3, 12, 19, 33, 34, 35)";
    service.database.execute(sql).unwrap();
    let stored = service.value(&on(json!({"upload": id}), 17));
    let written = service.value(&on(given(), 17));
    assert_eq!(stored["scenarios"], written["scenarios"]);
    assert_eq!(stored["summary"], written["summary"]);
    assert_ne!(stored["scenarios"], service.value(&on(given(), 18))["scenarios"]);
    assert_has(&stored["warnings"], "GOES file has 260");
}

#[test]
fn a_saved_subset_keeps_every_term_at_year_ends() {
    let service = Service::start("");
    let save = |id: &Value| {
        let job =
            json!({"method": "scenario_set", "valuation_date": "2026-12-31", "scenarios": {"upload": id}});
        let saved = service.value(&job)["scenario_set"].clone();
        let mut files = unzip(&service.get(&format!("{ROUTE}/{}/file", saved.as_str().unwrap())).body);
        files.sort();
        (saved, files)
    };
    let (saved, files) = save(&service.upload(ROUTE, gzip(goes())).into());
    for (term, (_, name)) in terms().into_iter().enumerate() {
        let (_, file) = files.iter().find(|(path, _)| *path == format!("{name}.csv")).unwrap();
        let rows = format!("[[{}]]", String::from_utf8_lossy(file).trim().replace('\n', "],["));
        let step = if ["UST_1y", "UST_10y"].contains(&&*name) { 1 } else { 12 };
        let yields = by_scenario((0..=MONTHS).step_by(step), |scenario, month| wobble(term, scenario, month));
        assert_eq!(serde_json::from_str::<Value>(&rows).unwrap(), yields, "{name}");
    }
    assert_eq!(save(&saved).1, files);
}

#[test]
fn a_set_is_downloaded_archived_verified_pruned_and_sent_again() {
    let service = Service::start("");
    let text = goes();
    let file = gzip(&text);
    let id = service.upload(ROUTE, &file);
    assert_eq!(service.get(&format!("{ROUTE}/{id}/file")).body, file);
    // The same text is the same upload, whether or not it was gzipped for the journey.
    let plain = service.with("content-encoding", "gzip").upload(ROUTE, &file);
    assert_eq!(service.get(&format!("{ROUTE}/{plain}/file")).text(), text);
    assert_eq!(service.upload(ROUTE, &text), plain);

    for (id, path, bytes) in [(&id, "tables/1.gz", &file[..]), (&plain, "tables/1.csv", text.as_bytes())] {
        let job = service.submit(&on_upload(id));
        service.result(&job);
        let archive = service.get(&format!("{job}/archive")).body;
        assert!(unzip(&archive).contains(&(path.to_owned(), bytes.to_vec())));
        assert_has(Folder::new().with("run.zip", archive).run("verify run.zip", 0), "match to the bit");
    }

    let age = "UPDATE uploads SET created_at = 0, posted_again_at = 0";
    service.database.execute(age).unwrap();
    service.database.run("prune --retain-days 1");
    assert_eq!(blocks(&service), 2 * 3 * 37, "its jobs still need it");
    service.database.execute("UPDATE valuations SET finished_at = 0").unwrap();
    service.database.run("prune --retain-days 1");
    assert_eq!(blocks(&service), 0);
    assert_eq!(service.upload(ROUTE, &file), id);
    assert_eq!(service.value(&on_upload(&id)), expected());
}

#[test]
fn an_upload_that_was_cut_short_is_finished_by_the_next() {
    let service = Service::start("");
    let file = gzip(goes());
    service.upload(ROUTE, &file);
    for first_kept in [10, 100] {
        let sql = format!("DELETE FROM uploads; DELETE FROM pages WHERE first_item < {first_kept}");
        service.database.execute(&sql).unwrap();
        service.upload(ROUTE, &file);
        assert_eq!(blocks(&service), 3 * 37);
    }
}

#[test]
fn a_fault_in_a_later_block_is_refused_with_its_place_and_stores_nothing() {
    let service = Service::start("");
    let text = goes();
    let lines: Vec<_> = text.lines().collect();
    // Scenario 200 at month 12 is on line 4989.
    let with_cell = |column: usize, cell: &str| {
        let mut cells: Vec<_> = lines[4988].split(',').collect();
        cells[column] = cell;
        gzip([&lines[..4988], &[&cells.join(",")], &lines[4989..]].concat().join("\n"))
    };
    let mut by_month = lines.clone();
    by_month[1..].sort_by_key(|line| line.split(',').nth(1).unwrap().parse::<u32>().unwrap());
    let whole = gzip(&text);
    for (file, cause) in [
        (with_cell(10, "x"), "line 4989"),
        (with_cell(10, "4.5"), "is 4.5 in month 12 of scenario 200"),
        (with_cell(36, "1e40"), "by month 12 of scenario 200"),
        (with_cell(0, "7"), "line 4989: this scenario has rows further up"),
        (gzip(by_month.join("\n")), "sort the file by Scen, then TIME"),
        (gzip(text.replacen("Mid Cap Price ,Mid Cap", "US Price,US", 1)), "a second column for US"),
        (whole[..whole.len() - 4].to_vec(), "cut off or damaged"),
    ] {
        assert_has(service.post(ROUTE, file).json(422), cause);
    }
    assert_eq!(blocks(&service), 0);
}

#[test]
fn only_a_stream_has_the_larger_limit() {
    let text = goes();
    assert!((2 << 20..3 << 20).contains(&text.len()));
    let service = Service::start("--max-upload-mib 1 --max-goes-mib 3");
    for file in [text.clone().into_bytes(), gzip(&text), zip(&[("goes.csv", &text)])] {
        service.post(ROUTE, file).json(201);
    }
    assert_has(service.post(ROUTE, zip(&[("US.csv", &text)])).json(413), "limit of 1 MiB");
    assert_has(service.post(ROUTE, gzip(text.clone() + &"\n".repeat(1 << 20))).json(413), "limit of 3 MiB");

    let padding = gzip(format!("{}\n", " ".repeat(1 << 16)).repeat(16)).repeat(20_000);
    assert_has(
        Service::start("").post(ROUTE, [gzip(&text), padding].concat()).json(413),
        "500 times its size",
    );
}

#[cfg(unix)]
#[test]
#[ignore = "needs the PostgreSQL server that KEELSON_TEST_POSTGRES names"]
fn an_outage_while_a_block_is_fetched_is_waited_out() {
    use crate::support::{Process, Relay, until};

    let service = Service::start("--workers 0 --lease 3");
    let job = service.submit(&on_upload(&service.upload(ROUTE, gzip(goes()))));
    let relay = Relay::to(&service.database);
    relay.silence_at("scenario_blocks");
    let worker = Process::spawn("worker --workers 1 --lease 3", &relay.url);
    relay.wait_for_silence();
    until("the task to be handed back", || worker.log().contains("handed back").then_some(()));
    relay.resume();
    assert_eq!(service.result(&job), expected());
}
