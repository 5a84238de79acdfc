//! Mappings: how an admin system's extract is read, stored by name, and kept with the run.

use serde_json::{Value, json};

use crate::support::{
    CLEAN_RESERVE, Folder, Service, assert_amount, assert_has, input, input_job, input_text, unzip, warning,
};

/// The contracts of `clean.csv` as a mainframe writes them, with a surrendered one.
const EXTRACT: &str = "\
A-1  VA10-NQ A1042261123121010000000011000000004900025001000000020000500TX
A-2  VA10-Q  A2071958083024015000000015000000010020075001000000030000000NY
A-9  VA10-Q  S2071958083024015000000015000000001000000000000000000500000NY
A-3  ROLL5   A1021448031615020000000038000000008900000001000000045000000TX
";

fn mapping() -> Value {
    json!({
        "fixed_width": {"POL_NO": [1, 5], "PLAN": [6, 13], "STATUS": [14, 14], "SEX": [15, 15], "DOB": [16, 21], "ISSUED": [22, 27],
            "PREM": [28, 36], "GB_AMT": [37, 45], "SA001": [46, 54], "SA002": [55, 62], "SA003": [63, 72], "STATE": [73, 74]},
        "keep": {"STATUS": ["A"]},
        "columns": {"POL_NO": "id", "PLAN": "product", "DOB": "birth_date", "ISSUED": "issue_date", "PREM": "premium",
            "GB_AMT": ["death_base", "living_base"], "SA001": "fund:growth", "SA002": "fund:growth", "SA003": "fund:bond", "STATE": "tag:state"},
        "constants": {"count": 1},
        "values": {"sex": {"1": "male", "2": "female"}, "product": {"VA10-NQ": "GMAB10", "VA10-Q": "GMAB10"}},
        "implied_decimals": {"premium": 2, "death_base": 2, "living_base": 2, "fund:*": 2, "fund:bond": 3},
        "date_format": "MMDDYY", "last_year": 2026
    })
}

#[test]
fn a_stored_mapping_reads_an_extract_and_goes_into_its_archive() {
    let service = Service::start("");
    let stored = service.put("/v1/mappings/admin", &mapping()).json(201);
    let upload = service.post("/v1/inforce?mapping=admin&expected_count=4", EXTRACT).json(201);
    assert_eq!(upload["mapping"], json!({"name": "admin", "version": 1, "sha256": stored["sha256"]}));
    assert_eq!([&upload["rows"], &upload["contracts"], &upload["left_out"]], [4, 3, 1]);
    assert_eq!(upload["left_out_by"], json!({"STATUS=S": {"rows": 1, "account_value": 10_500.0}}));
    assert_eq!(upload["funds"], json!({"bond": 95_000.5, "growth": 241_201.0}));

    let job = service.submit(&input_job("job.json", json!({"inforce": upload["id"]})));
    let result = service.result(&job);
    assert_amount(&result["summary"]["reserve"], CLEAN_RESERVE);
    assert_eq!(warning(&result, "rows_left_out").unwrap()["contracts"], json!(["A-9"]));
    let local = Folder::with_inputs().with("extract.txt", EXTRACT).with("admin.json", mapping().to_string());
    assert_eq!(local.value("--inforce extract.txt --mapping admin.json"), result);

    // A later version changes nothing that was read by the first.
    service.put("/v1/mappings/admin", &json!({})).json(201);
    let archive = service.get(&format!("{job}/archive")).body;
    let (_, kept) = unzip(&archive).into_iter().find(|(name, _)| name == "inforce/mapping.json").unwrap();
    assert_eq!(serde_json::from_slice::<Value>(&kept).unwrap(), mapping());
    assert_has(Folder::new().with("run.zip", archive).run("verify run.zip", 0), "match to the bit");
    local.run(
        "run job.json --inforce extract.txt --mapping admin.json --archive run.zip --signing-key key",
        0,
    );
    assert_has(local.run("verify run.zip", 0), "match to the bit");
}

#[test]
fn a_mapping_has_versions_that_never_change() {
    let service = Service::start("");
    let [first, second] = ["male", "female"].map(|sex| json!({"values": {"sex": {"1": sex, "2": "female"}}}));
    let stored = service.put("/v1/mappings/codes", &first).json(201);
    assert_eq!(service.put("/v1/mappings/codes", &first).json(200), stored);
    assert_eq!(service.put("/v1/mappings/codes", &second).json(201)["version"], 2);
    assert_eq!(service.get("/v1/mappings/codes").json(200)["mapping"], second);
    assert_eq!(service.get("/v1/mappings/codes/versions/1").json(200)["mapping"], first);
    let versions = service.items("/v1/mappings/codes/versions?limit=1");
    assert_eq!(versions.iter().map(|item| &item["version"]).collect::<Vec<_>>(), [2, 1]);
    service.put("/v1/mappings/another", &first).json(201);
    let latest = service.items("/v1/mappings?limit=1");
    assert_eq!(
        json!([latest[0]["name"], latest[1]["name"], latest[1]["version"]]),
        json!(["another", "codes", 2])
    );

    let reserve = |mapping: &str| {
        let upload = service.upload(&format!("/v1/inforce?mapping={mapping}"), input("sex12.csv"));
        service.value(&input_job("job.json", json!({"inforce": upload})))["summary"]["reserve"].clone()
    };
    assert_amount(&reserve("codes@1"), CLEAN_RESERVE);
    assert_ne!(reserve("codes"), reserve("another"));

    for path in ["nothing", "codes/versions/3", "codes/versions/x", "nothing/versions"] {
        service.get(&format!("/v1/mappings/{path}")).json(404);
    }
    assert_has(service.post("/v1/inforce?mapping=codes@9", input("sex12.csv")).json(422), "`mapping`");
    assert_has(service.put("/v1/mappings/a@b", &first).json(422), "a name has");
}

#[test]
fn mappings_stored_at_once_each_get_a_version() {
    let service = Service::start("");
    let client = &*service;
    let mut versions: Vec<_> = std::thread::scope(|scope| {
        let put = |year| {
            scope.spawn(move || client.put("/v1/mappings/busy", &json!({"last_year": year})).json(201))
        };
        let puts: Vec<_> = (2020..2026).map(put).collect();
        puts.into_iter().map(|put| put.join().unwrap()["version"].as_u64().unwrap()).collect()
    });
    versions.sort();
    assert_eq!(versions, [1, 2, 3, 4, 5, 6]);
}

#[test]
fn only_an_admin_stores_a_mapping() {
    let service = Service::start("");
    let [admin, submitter] =
        ["admin", "submitter"].map(|role| service.with_key(&service.database.create_key(role)));
    submitter.put("/v1/mappings/admin", &mapping()).json(403);
    admin.put("/v1/mappings/admin", &mapping()).json(201);
    submitter.get("/v1/mappings/admin").json(200);
    submitter.upload("/v1/inforce?mapping=admin", EXTRACT);
    assert_has(json!(admin.items("/v1/audit-log?limit=50")), "/v1/mappings/admin");
}

#[test]
fn an_option_wins_over_the_mapping() {
    let service = Service::start("");
    service
        .put("/v1/mappings/m", &json!({"date_format": "DDMMYYYY", "columns": {"premium": "ignore"}}))
        .json(201);
    let upload = service.post(
        "/v1/inforce?mapping=m&date_format=MMDDYYYY&columns=premium=premium",
        input("date-mmddyyyy.csv"),
    );
    assert_eq!(upload.json(201)["premium"], 450_000.0);
}

#[test]
fn a_mapping_that_cannot_be_right_is_refused_with_its_place() {
    let service = Service::start("");
    for (mapping, place) in [
        (json!({"colums": {}}), "colums"),
        (json!({"columns": {"A": "premum"}}), "premum"),
        (json!({"fixed_width": {"A": [5, 2]}}), "/fixed_width/A"),
        (json!({"fixed_width": {"A": [0, 2]}}), "/fixed_width/A"),
        (json!({"implied_decimals": {"sex": 2}}), "/implied_decimals/sex"),
        (json!({"date_format": "MMDD"}), "/date_format"),
        (json!({"keep": {"STATUS": []}}), "/keep/STATUS"),
        (json!({"constants": {"count": "many"}}), "/constants/count"),
        (json!({"fund_rows": {"units": "U"}}), "unit_value"),
        (json!([]), "must be an object"),
    ] {
        assert_has(service.put("/v1/mappings/m", &mapping).json(422), place);
    }
    assert_eq!(service.items("/v1/mappings?limit=9").len(), 0);
    service.put("/v1/mappings/m", &json!({"keep": {"STATE": ["TX"]}})).json(201);
    assert_has(service.post("/v1/inforce?mapping=m", input("clean.csv")).json(422), "STATE");
    service.put("/v1/mappings/m", &json!({"keep": {"status": ["A"]}})).json(201);
    assert_has(service.post("/v1/inforce?mapping=m", input("status.csv")).json(422), "leaves out every row");
}

#[test]
fn a_header_that_does_not_fit_shows_a_mapping_that_works_once_it_is_filled_in() {
    let theirs = "PolicyNo,Plan,Gender,DOB,IssueDate,NetPrem,GMDB,GMAB,Equity,Bonds";
    let clean = input_text("clean.csv");
    let folder =
        Folder::with_inputs().with("theirs.csv", clean.replacen(clean.lines().next().unwrap(), theirs, 1));
    let refusal = folder.run("run job.json --inforce theirs.csv", 2);
    assert_eq!(refusal.lines().count(), 1, "{refusal}");
    theirs.split(',').for_each(|header| assert_has(&refusal, &format!("`{header}`")));

    let mut mapping: Value = serde_json::from_str(refusal.split_once("starting from ").unwrap().1).unwrap();
    assert_eq!([&mapping["columns"]["PolicyNo"], &mapping["columns"]["Gender"]], ["id", "sex"]);
    folder.write("mapping.json", mapping.to_string());
    assert_has(folder.run("run job.json --inforce theirs.csv --mapping mapping.json", 2), "`Equity` to `?`");
    for (header, field) in theirs.split(',').zip(clean.lines().next().unwrap().split(',')).skip(5) {
        mapping["columns"][header] = field.into();
    }
    folder.write("mapping.json", mapping.to_string());
    assert_amount(
        &folder.value("--inforce theirs.csv --mapping mapping.json")["summary"]["reserve"],
        CLEAN_RESERVE,
    );
}

#[test]
fn a_blank_matches_by_value_and_a_constant_fills_only_what_is_missing() {
    let mapping = json!({"blank": {"living_base": ["0"], "death_base": [0]}, "constants": {"death_base": 380_000, "living_base": 110_000}});
    let folder = Folder::with_inputs().with("mapping.json", mapping.to_string());
    folder.write("zeros.csv", input_text("clean.csv").replace("110000", "0.00").replace("380000", "0"));
    assert_amount(
        &folder.value("--inforce zeros.csv --mapping mapping.json")["summary"]["reserve"],
        CLEAN_RESERVE,
    );
}

#[test]
fn three_unknown_products_are_three_faults_with_counts() {
    let service = Service::start("");
    let rows: String =
        (0..600).map(|at| format!("C-{at},PLAN{},F,60,2020-01-31,1000,900\n", at % 3)).collect();
    let upload = service
        .upload("/v1/inforce", format!("id,product,sex,issue_age,issue_date,premium,fund:growth\n{rows}"));
    let problem =
        service.post("/v1/jobs", input_job("job.json", json!({"inforce": upload})).to_string()).json(422);
    let counts: Vec<_> = problem["errors"].as_array().unwrap().iter().map(|fault| &fault["count"]).collect();
    assert_eq!(counts, [200, 200, 200]);
    assert_has(&problem["errors"][2]["detail"], "PLAN2");
}
