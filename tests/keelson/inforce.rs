//! An in-force as systems and people really save it gives the clean file's result.

use rust_xlsxwriter::{ExcelDateTime, Format};
use serde_json::{Value, json};

use crate::support::{
    Folder, Service, assert_has, example, example_with, gzip, utf16, warning, workbook, zip,
};

pub(crate) const CLEAN: &str = "id,product,sex,issue_date,birth_date,premium,fund:stock,fund:mix
007,ROP,male,2021-12-31,1961-04-02,100000,70000.5,21000
Café,GMAB,female,2023-03-05,1958-07-19,1234.5,,1100
";

fn contracts() -> Value {
    json!([
        {"id": "007", "product": "ROP", "sex": "male", "issue_date": "2021-12-31", "birth_date": "1961-04-02", "premium": 100000,
            "funds": {"stock": 70000.5, "mix": 21000}},
        {"id": "Café", "product": "GMAB", "sex": "female", "issue_date": "2023-03-05", "birth_date": "1958-07-19", "premium": 1234.5,
            "funds": {"mix": 1100}}
    ])
}

pub(crate) fn on_inforce(id: &str) -> Value {
    example_with("keel", json!({"contracts": null, "inforce": id}))
}

fn dated(dates: [&str; 4]) -> String {
    ["2021-12-31", "1961-04-02", "2023-03-05", "1958-07-19"]
        .into_iter()
        .zip(dates)
        .fold(CLEAN.to_owned(), |file, (iso, date)| file.replace(iso, date))
}

fn texts() -> Vec<(&'static str, String)> {
    let (header, rows) = CLEAN.split_once('\n').unwrap();
    let reversed = |line: &str| {
        let cells: Vec<_> = line.split(',').collect();
        [&cells[5..], &cells[..5]].concat().join(",") + "\n"
    };
    let lines =
        contracts().as_array().unwrap().iter().map(|contract| format!("{contract}\r\n\r\n")).collect();
    vec![
        ("byte-order mark and CRLF", format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"))),
        ("CR, and none at the end", CLEAN.trim_end().replace('\n', "\r")),
        ("semicolons", CLEAN.replace(',', ";")),
        ("tabs", CLEAN.replace(',', "\t")),
        ("padded pipes", CLEAN.replace(',', " | ")),
        ("headers", format!("ID, Product ,SEX,Issue Date,BirthDate,PREMIUM,FUND: STOCK,Fund:Mix\n{rows}")),
        ("column order", CLEAN.lines().map(reversed).collect()),
        ("titles", format!("In-force extract\nAs of,2026-12-31,product\n\n{CLEAN}")),
        ("blank rows", format!(",,,\n{header}\n\n,,,,,,,\n{rows}  \n,,,,,,,\n\x1a")),
        ("repeated header", CLEAN.replace("Café", &format!("{header}\nCafé"))),
        ("an empty first column", CLEAN.lines().map(|line| format!(",{line}\n")).collect()),
        ("trailing commas", CLEAN.replace('\n', ",\n")),
        ("dollars", CLEAN.replace("1234.5", "\"$1,234.50\"").replace("100000", "\"$100,000\"")),
        (
            "decimal commas",
            CLEAN
                .replace(',', ";")
                .replace("1234.5", "1.234,50")
                .replace("70000.5", "70.000,5")
                .replace("21000", "21.000"),
        ),
        ("letters for sex", CLEAN.replace("female", "f").replace("male", "M")),
        ("guarded zeros", CLEAN.replace("007", "=\"007\"")),
        ("compact dates", dated(["20211231", "19610402", "20230305", "19580719"])),
        ("US dates", dated(["12/31/2021", "4/2/1961", "03/05/2023", "7/19/1958"])),
        ("European dates", dated(["31.12.2021", "02.04.1961", "05.03.2023", "19.07.1958"])),
        ("SAS dates", dated(["31DEC2021", "02APR1961", "05MAR2023", "19JUL1958"])),
        ("JSON", format!("{:#}", contracts())),
        ("JSON in an object", json!({"as_of": "2026-12-31", "contracts": contracts()}).to_string()),
        ("JSON Lines", lines),
    ]
}

#[test]
fn every_ordinary_form_gives_the_clean_result() {
    let typed = workbook(&[("Notes", "made,nightly"), ("Block", &format!("Extract\n\n{CLEAN}"))], |sheet| {
        let day = Format::new().set_num_format("d/m/yyyy");
        if sheet.name() == "Block" {
            sheet
                .write_number_with_format(3, 0, 7, &Format::new().set_num_format("000"))
                .unwrap()
                .write_number(4, 5, 1234.5)
                .unwrap();
            sheet
                .write_datetime_with_format(4, 3, ExcelDateTime::from_ymd(2023, 3, 5).unwrap(), &day)
                .unwrap()
                .write_number(3, 4, 22373)
                .unwrap();
        }
    });
    let binaries = [
        ("UTF-16", utf16(&format!("\u{feff}{}", CLEAN.replace(',', "\t")), u16::to_le_bytes)),
        ("UTF-16 with no mark", utf16(CLEAN, u16::to_be_bytes)),
        ("Windows-1252", CLEAN.chars().map(|c| c as u8).collect()),
        ("gzip", gzip(CLEAN)),
        ("zip", zip(&[("night/extract.csv", CLEAN)])),
        ("gzip of JSON", gzip(contracts().to_string())),
        ("xlsx of text", workbook(&[("Block", CLEAN)], |_| {})),
        ("xlsx of numbers and dates", typed),
    ];
    let service = Service::start("");
    let clean = service.value(&example_with("keel", json!({"contracts": contracts()})));
    for (form, file) in texts().into_iter().map(|(form, text)| (form, text.into_bytes())).chain(binaries) {
        let reply = service.post("/v1/inforce", file);
        assert_eq!(reply.status, 201, "{form}: {}", reply.text());
        assert_eq!(service.value(&on_inforce(reply.json(201)["id"].as_str().unwrap())), clean, "{form}");
    }
    let serials =
        service.upload("/v1/inforce?date_format=excel", dated(["44561", "22373", "44990", "21385"]));
    assert_eq!(service.value(&on_inforce(&serials)), clean);
    let on_disk = Folder::with_job(&example("keel")).with("block", gzip(CLEAN)).value("--inforce block");
    assert_eq!(on_disk["contracts"], clean["contracts"]);
}

#[test]
fn the_reply_has_control_totals_and_the_same_bytes_are_stored_once() {
    let service = Service::start("");
    let file = format!(
        "Extract\n{}",
        dated(["31/12/2021", "02/04/1961", "05/03/2023", "19/07/1958"]).replace(',', ";")
    );
    let upload = service.post("/v1/inforce?expected_count=2&expected_total=92100.5", &file).json(201);
    assert_eq!(
        (&upload["contracts"], &upload["premium"], &upload["account_value"]),
        (&json!(2), &json!(101234.5), &json!(92100.5))
    );
    assert_eq!(
        upload["products"]["ROP"],
        json!({"contracts": 1, "premium": 100000.0, "account_value": 91000.5})
    );
    assert_eq!(upload["funds"], json!({"mix": 22100.0, "stock": 70000.5}));
    assert_eq!(
        upload["read_as"],
        json!({"format": "csv", "encoding": "UTF-8", "delimiter": ";", "sheet": null, "header_line": 2,
        "title_rows": 1, "date_order": "dmy", "serial_dates": false, "decimal_mark": "point"})
    );

    assert_eq!(service.with("content-encoding", "gzip").post("/v1/inforce", gzip(&file)).json(201), upload);
    assert_eq!(service.items("/v1/inforce?limit=9"), std::slice::from_ref(&upload));
    assert_eq!(service.get(&format!("/v1/inforce/{}/file", upload["id"].as_str().unwrap())).text(), file);
}

#[test]
fn a_column_map_keeps_a_systems_own_headers() {
    let service = Service::start("");
    let file = CLEAN
        .replace("id,", "Policy No,")
        .replace("fund:stock", "EQ_AV")
        .replace('\n', ",x\n")
        .replacen(",x", ",Agent", 1);
    assert_has(service.post("/v1/inforce", &file).json(422), "no such column");
    let clean = service.value(&on_inforce(&service.upload("/v1/inforce", CLEAN)));
    let as_json = "%7B%22Policy+No%22:%22id%22,%22EQ_AV%22:%22fund:stock%22,%22Agent%22:null%7D";
    for map in ["policy_no=id,EQ_AV=fund:stock,Agent=ignore", as_json] {
        assert_eq!(
            service.value(&on_inforce(&service.upload(&format!("/v1/inforce?columns={map}"), &file))),
            clean
        );
    }
    assert_has(service.post("/v1/inforce?columns=PolicyNo=id,EQ_VA=fund:stock", &file).json(422), "EQ_VA");
}

#[test]
fn an_unknown_column_is_named_in_every_result() {
    let service = Service::start("");
    let upload = service
        .post("/v1/inforce", CLEAN.replace('\n', ",5\n").replacen(",5\n", ",death_bse\n", 1))
        .json(201);
    for body in [&upload, &service.value(&on_inforce(upload["id"].as_str().unwrap()))] {
        assert_has(
            warning(body, "unknown_column").unwrap(),
            "`death_bse` is not read; the nearest field is `death_base`",
        );
    }
}

#[test]
fn what_the_file_does_not_settle_is_asked_not_guessed() {
    let service = Service::start("");
    let first_row = |query: &str, file: &str| {
        service.value(&on_inforce(&service.upload(&format!("/v1/inforce?{query}"), file)))["contracts"][0]
            .clone()
    };
    let unsettled = dated(["01/02/2021", "1961-04-02", "2023-03-05", "1958-07-19"]);
    let fault = &service.post("/v1/inforce", &unsettled).json(422)["errors"][0];
    assert_eq!(
        (&fault["line"], &fault["column"], &fault["value"]),
        (&json!(2), &json!("issue_date"), &json!("01/02/2021"))
    );
    assert_has(fault, "date_format");
    assert_eq!(
        first_row("date_format=DD/MM/YYYY", &unsettled),
        first_row("", &CLEAN.replace("2021-12-31", "2021-02-01"))
    );
    assert_eq!(
        first_row("date_format=mdy", &unsettled),
        first_row("", &CLEAN.replace("2021-12-31", "2021-01-02"))
    );
    let mixed = dated(["12/31/2021", "04/02/1961", "05/03/2023", "19/07/1958"]);
    assert_has(
        service.post("/v1/inforce?on_error=skip", mixed).json(422),
        "is day first, but `12/31/2021` on line 2 is month first",
    );

    let unsettled = CLEAN.replace(',', ";").replace(".5", "").replace("21000", "21.000");
    assert_has(service.post("/v1/inforce", &unsettled).json(422), "decimal_mark");
    assert_eq!(service.post("/v1/inforce?decimal_mark=comma", &unsettled).json(201)["funds"]["mix"], 22100.0);

    let two = workbook(&[("November", &CLEAN.replace("1100", "1")), ("December", CLEAN)], |_| {});
    assert_has(service.post("/v1/inforce", &two).json(422), "`November` and `December`");
    assert_eq!(service.post("/v1/inforce?sheet=December", &two).json(201)["funds"]["mix"], 22100.0);
}

#[test]
fn text_that_may_not_be_windows_1252_gets_a_warning() {
    let service = Service::start("");
    let (before, after) = CLEAN.split_once("Café").unwrap();
    // Cyrillic in Windows-1251, and UTF-8 after a stray byte.
    for id in [&b"\xcc\xe5\xe4"[..], b"\xe9 Caf\xc3\xa9"] {
        let upload =
            service.post("/v1/inforce", [before.as_bytes(), id, after.as_bytes()].concat()).json(201);
        assert_has(warning(&upload, "assumed_encoding").unwrap(), "line 3");
    }
}

#[test]
fn an_id_may_come_once_on_each_date_of_an_attribution() {
    let extract = "id,product,sex,issue_age,issue_date,premium,fund:stock,snapshot_date
A,GMAB,F,70,2022-06-30,50000,43000,9/30/2026
A,GMAB,F,70,2022-06-30,50000,41000,12/31/2026
";
    let (service, mut job) = (Service::start(""), example("attribution"));
    job.as_object_mut().unwrap().remove("contracts");
    job["inforce"] = service.upload("/v1/inforce", extract).into();
    let summary = &service.value(&job)["summary"];
    assert!(summary["equity"].as_f64().unwrap() > 0.0 && summary["new_business"] == 0.0, "{summary}");

    (job["method"], job["options"]) = (json!("fair_value"), json!({}));
    assert_has(service.post("/v1/jobs", job.to_string()).json(422), "is also the id of an earlier contract");
    assert_has(
        service.post("/v1/inforce", extract.replace("9/30", "12/31")).json(422),
        "is also the id on line 2",
    );
}

#[test]
fn a_deflate64_zip_as_windows_makes_for_large_files_is_read() {
    let mut writer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    writer.start_file("night.csv", zip::write::SimpleFileOptions::default()).unwrap();
    std::io::Write::write_all(&mut writer, CLEAN.as_bytes()).unwrap();
    let mut file = writer.finish().unwrap().into_inner();
    // So short a Deflate stream is a Deflate64 one too. The method stands in the file's header and in the directory.
    let directory = file.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
    for method in [8, directory + 10] {
        assert_eq!(std::mem::replace(&mut file[method], 9), 8);
    }
    assert_eq!(Service::start("").post("/v1/inforce", file).json(201)["contracts"], 2);
}
