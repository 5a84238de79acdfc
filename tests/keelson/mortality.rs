//! Uploaded mortality tables.

use serde_json::{Value, json};

use crate::support::{Folder, Service, assert_has, utf16, warning, workbook};

fn xtbml(content: &str, name: &str, tables: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?>\n<XTbML><ContentClassification><ContentType>{content}</ContentType><TableName>{name}</TableName></ContentClassification>\n{tables}</XTbML>"
    )
}

fn table(axes: &[(&str, u32, u32)], values: &str) -> String {
    let axis = |(name, least, most): &(&str, u32, u32)| {
        format!(
            "<AxisDef><AxisName>{name}</AxisName><MinScaleValue>{least}</MinScaleValue><MaxScaleValue>{most}</MaxScaleValue></AxisDef>"
        )
    };
    format!(
        "<Table><MetaData><ScalingFactor>0</ScalingFactor>{}</MetaData>\n<Values>{values}</Values></Table>\n",
        axes.iter().map(axis).collect::<String>()
    )
}

fn ultimate() -> String {
    table(
        &[("Age", 65, 68)],
        "<Axis><Y t=\"65\">0.1</Y><Y t=\"66\">0.2</Y><Y t=\"67\">0.5</Y><Y t=\"68\">1</Y></Axis>",
    )
}

/// Its death claims are 40,000 times the chance of dying within two years.
fn job(table: Value, sex: &str) -> Value {
    json!({"method": "fair_value", "valuation_date": "2026-12-31", "products": {"P": {"death_benefit": {"type": "gmdb"}}},
        "contracts": [{"id": "A", "product": "P", "sex": sex, "issue_age": 65, "issue_date": "2026-12-31", "premium": 100000, "funds": {"flat": 60000}}],
        "funds": {"flat": {"rate": 0}}, "assumptions": {"mortality": {"table": table}, "lapse": {"rates": [0]}},
        "scenarios": {"generator": "given", "rates": {"UST_1y": [vec![0; 25]]}}})
}

#[track_caller]
fn assert_dying(result: &Value, chance: f64) {
    assert!(
        (result["summary"]["pv_death_claims"].as_f64().unwrap() - 40_000.0 * chance).abs() < 1e-6,
        "{result}"
    );
}

#[test]
fn xtbml_gives_aggregate_and_select_rates() {
    let service = Service::start("");
    let female = xtbml("Annuitant Mortality", "Own &amp; Co \u{2013} Female, ANB", &ultimate());
    let upload =
        service.post("/v1/mortality-tables", utf16(&format!("\u{feff}{female}"), u16::to_le_bytes)).json(201);
    assert_eq!(upload["name"], "Own & Co \u{2013} Female, ANB");
    assert_eq!(
        upload["rates"],
        json!([{"sex": "female", "age_basis": "nearest_birthday", "first_age": 65, "last_age": 68, "ultimate": [0.1, 0.2, 0.5, 1.0], "select": []}])
    );
    let select = table(
        &[("Age", 65, 65), ("Duration", 1, 2)],
        "<Axis t=\"65\"><Axis><Y t=\"1\">0.05</Y><Y t=\"2\"/></Axis></Axis>",
    );
    let male =
        service.upload("/v1/mortality-tables", xtbml("CSO / CET", "Male, ALB", &(select + &ultimate())));

    let both = json!({"male": {"upload": male}, "female": {"upload": upload["id"]}});
    assert_dying(&service.value(&job(both.clone(), "female")), 1.0 - 0.9 * 0.8);
    assert_dying(&service.value(&job(both, "male")), 1.0 - 0.95 * 0.8);
    assert_has(
        service.post("/v1/jobs", job(json!({"upload": male}), "female").to_string()).json(422),
        "no female rates",
    );
}

#[test]
fn a_table_of_ages_reads_in_any_form_and_its_doubts_reach_the_result() {
    let service = Service::start("");
    let clean = "age,male,female\n65,0.1,0.01\n66,0.2,0.02\n67,1,1\n";
    let european = "Own table\r\n\r\nFemale;Age;MALE\r\n1%;65;0,1\r\n0,02;66;0,2\r\n1;67;1";
    for file in [clean.into(), european.into(), workbook(&[("Rates", clean)], |_| {})] {
        let result = service.value(&job(
            json!({"upload": service.upload("/v1/mortality-tables?age_basis=last_birthday", file)}),
            "female",
        ));
        assert_dying(&result, 1.0 - 0.99 * 0.98);
        assert!(warning(&result, "assumed_age_basis").is_none());
    }
    let result = Folder::with_job(&job(json!({"file": "own.csv"}), "male"))
        .with("own.csv", "age,qx\n65,0.1\n66,0.2\n")
        .value("");
    assert_dying(&result, 0.28);
    ["assumed_age_basis", "mortality_ends_early", "unisex_mortality"]
        .iter()
        .for_each(|code| assert!(warning(&result, code).is_some(), "{code}"));
}

#[test]
fn a_damaged_table_is_refused() {
    let service = Service::start("");
    let whole = xtbml("Annuitant Mortality", "Male", &ultimate());
    for (file, cause) in [
        ("age,male\n65,0.1\n67,1\n".to_owned(), "line 3: there is no rate for age 66"),
        ("age,male\n65,0.1\n65,1\n".to_owned(), "age 65 is given twice"),
        ("age,male\n65,18.2\n".to_owned(), "per thousand"),
        ("age,male,female\n65,0.1,\n66,1,\n".to_owned(), "line 1, column female: has no rates"),
        ("65,0.1\n66,1\n".to_owned(), "no header"),
        (whole.replace("<Y t=\"68\">1</Y>", ""), "declares ages 65 to 68, but has rates for 65 to 67"),
        (whole[..whole.len() - 30].to_owned(), "not whole XML"),
        (whole.replace("Annuitant Mortality", "Termination Voluntary"), "not mortality"),
        (whole.replace("<ScalingFactor>0", "<ScalingFactor>3"), "ScalingFactor"),
        ("<a>".repeat(1000), "nests past"),
    ] {
        assert_has(service.post("/v1/mortality-tables", file).json(422), cause);
    }
    let scale =
        service.upload("/v1/mortality-tables", whole.replace("Annuitant Mortality", "Projection Scale"));
    assert_has(
        service.post("/v1/jobs", job(json!({"upload": scale}), "male").to_string()).json(422),
        "improvement",
    );

    let female = service.upload("/v1/mortality-tables", xtbml("Projection Scale", "Female", &ultimate()));
    let mut improved = job(json!("annuity_2000"), "male");
    let plain = service.value(&improved);
    improved["assumptions"]["mortality"]["improvement"] =
        json!({"scale": {"male": {"upload": scale}, "female": {"upload": female}}, "base_year": 2000});
    assert_ne!(service.value(&improved)["summary"], plain["summary"]);
}

#[test]
fn a_scale_by_age_and_year_takes_each_years_own_rate() {
    // Improvement starts after the base year, and the last year's rates go on.
    let (first, second) = (0.1 * 0.99 * 0.98, 0.2 * 0.97 * 0.96 * 0.96);
    let wide = "age,2025,2026\n65,0.01,0.02\n66,0.03,0.04\n";
    let long = "Age,Year,Improvement\n65,2025,0.01\n66,2025,0.03\n65,2026,0.02\n66,2026,0.04\n";
    let mut improved = job(json!({"first_age": 65, "male": [0.1, 0.2, 1], "female": [0.1, 0.2, 1]}), "male");
    improved["assumptions"]["mortality"]["improvement"] =
        json!({"scale": {"file": "scale.csv"}, "base_year": 2024});
    for scale in [wide, long] {
        let result = Folder::with_job(&improved).with("scale.csv", scale).value("");
        assert_dying(&result, 1.0 - (1.0 - first) * (1.0 - second));
    }
    let gap = Folder::with_job(&improved).with("scale.csv", wide.replace("2026", "2027"));
    assert_has(gap.run("run job.json", 2), "no rates for 2026");
}
