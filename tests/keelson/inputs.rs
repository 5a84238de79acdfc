//! Each file of `tests/inputs` gives the clean file's figure, a warning, or a refusal that says what would mend it.

use serde_json::{Value, json};

use crate::support::{CLEAN_RESERVE, Folder, assert_amount, assert_has, input_job, input_text, warning};

#[track_caller]
fn value(folder: &Folder, inforce: &str) -> Value {
    folder.value(&format!("--inforce {inforce}"))
}

#[track_caller]
fn refusal(folder: &Folder, inforce: &str) -> String {
    folder.run(&format!("run job.json --inforce {inforce}"), 2)
}

#[track_caller]
fn value_job(folder: &Folder, job: &str) -> Value {
    serde_json::from_str(&folder.run(&format!("run job-{job}.json --json --inforce clean.csv"), 0)).unwrap()
}

#[test]
fn an_ordinary_file_gives_the_clean_files_result() {
    let folder = Folder::with_inputs();
    let clean = value(&folder, "clean.csv");
    assert_amount(&clean["summary"]["reserve"], CLEAN_RESERVE);
    for inforce in [
        "clean.xlsx",
        "backslash.xlsx",
        "ziptime.xlsx",
        "zipped-workbook.zip",
        "inforce.xls",
        "inforce.xlsb",
        "inforce.ods",
        "inforce.parquet",
        "inforce-typed.parquet",
        "midnight-in-new-york.parquet",
        "null-cells.csv",
        "closed-fund-all-zero.csv",
        "date-mmddyyyy.csv --date-format MMDDYYYY",
        "map-punctuation.csv --columns Growth~$=fund:growth,Growth~%=ignore,Bond~$=fund:bond",
        "subaccounts-to-one-fund.csv --columns SA001=fund:growth,SA002=fund:growth,SA003=fund:bond",
    ] {
        let result = value(&folder, inforce);
        assert_eq!(
            [&result["contracts"], &result["warnings"]],
            [&clean["contracts"], &clean["warnings"]],
            "{inforce}"
        );
    }
    let both = value(&folder, "map-one-column-two-fields.csv --columns GB=living_base,GB=death_base");
    assert_eq!(both["contracts"], clean["contracts"]);
}

#[test]
fn a_file_that_needs_a_mapping_names_the_entry_and_is_then_the_clean_file() {
    let folder = Folder::with_inputs().with("tildes.csv", input_text("clean.csv").replace(',', "~"));
    let names = "id product sex birth_date issue_date premium death_base living_base fund:growth fund:bond";
    let spans = (0..).zip(names.split(' ')).map(|(at, name)| (name, [14 * at + 1, 14 * at + 14]));
    for (inforce, entry, mapping) in [
        ("tildes.csv", r#"{"delimiter":"~"}"#, json!({"delimiter": "~"})),
        ("status.csv", "keep", json!({"keep": {"status": ["ACTIVE"]}})),
        (
            "long-format-funds.csv",
            "fund_rows",
            json!({"fund_rows": {"id": "id", "fund": "fund", "value": "value"}}),
        ),
        ("sex12.csv", "values", json!({"values": {"sex": {"1": "male", "2": "female"}}})),
        (
            "plan-codes.csv",
            "values",
            json!({"values": {"product": {"VA10-NQ": "GMAB10", "VA10-Q": "GMAB10"}}}),
        ),
        ("fixed-width.txt", "fixed_width", json!({"fixed_width": Value::from_iter(spans), "header": true})),
        ("date-two-digit-year.csv", "last_year", json!({"date_format": "DD-MON-YY", "last_year": 2026})),
    ] {
        assert_has(refusal(&folder, inforce), entry);
        folder.write("mapping.json", mapping.to_string());
        assert_amount(
            &value(&folder, &format!("{inforce} --mapping mapping.json"))["summary"]["reserve"],
            CLEAN_RESERVE,
        );
    }
}

#[test]
fn a_stand_in_for_a_birth_date_is_refused_until_a_mapping_says_what_it_means() {
    let folder = Folder::with_inputs();
    assert_has(refusal(&folder, "birth-sentinel-1900.csv"), "`blank`");
    let mapped = |mapping: Value| {
        folder.write("mapping.json", mapping.to_string());
        value(&folder, "birth-sentinel-1900.csv --mapping mapping.json")
    };
    let known = mapped(json!({"values": {"birth_date": {"1900-01-01": "1961-04-22"}}}));
    assert_eq!(known, value(&folder, "birth-sentinel-clean.csv"));
    // With no birth date the table is entered at issue_age, which is a year below this man's nearest birthday.
    folder.write("unknown.csv", input_text("birth-sentinel-1900.csv").replace("1900-01-01", ""));
    assert_eq!(mapped(json!({"blank": {"birth_date": ["1900-01-01"]}})), value(&folder, "unknown.csv"));
}

#[test]
fn a_doubtful_file_gets_a_warning_that_its_mapping_clears() {
    let folder = Folder::with_inputs();
    for (inforce, code, contracts, mapping) in [
        ("date-sas-days.csv", "assumed_serial_dates", json!([]), json!({"date_format": "sas"})),
        (
            "implied-cents.csv",
            "implausible_amount",
            json!(["A-1", "A-2", "A-3"]),
            json!({"implied_decimals": {"fund:*": 2}}),
        ),
    ] {
        assert_eq!(warning(&value(&folder, inforce), code).expect(code)["contracts"], contracts);
        folder.write("mapping.json", mapping.to_string());
        let mapped = value(&folder, &format!("{inforce} --mapping mapping.json"));
        assert_amount(&mapped["summary"]["reserve"], CLEAN_RESERVE);
        assert_eq!(mapped["warnings"], json!([]));
    }
}

#[test]
fn what_may_be_a_wrong_figure_is_said() {
    let folder = Folder::with_inputs();
    for (inforce, code, words) in [
        ("zero-death-base.csv", "zero_guarantee", "A-3"),
        ("zero-living-base.csv", "zero_guarantee", "A-1"),
        ("second-sheet-no-header.xlsx", "sheet_not_read", "Sheet2"),
        ("gmab-due-on-valuation-date.csv", "option_passed", "110,000"),
    ] {
        assert_has(warning(&value(&folder, inforce), code).expect(inforce), words);
    }
}

#[test]
fn what_is_read_in_a_special_way_is_said_and_changes_no_figure() {
    let folder = Folder::with_inputs();
    for (inforce, code, words) in [
        ("filtered-row.xlsx", "hidden_rows", "hidden"),
        ("trailer-total.csv", "trailer_row", "agree with 5 of"),
        ("trailer-sql.csv", "trailer_row", "agree with 1 of"),
        ("negative-net-premium.csv", "negative_premium", "A-1"),
    ] {
        let result = value(&folder, inforce);
        assert_amount(&result["summary"]["reserve"], CLEAN_RESERVE);
        assert_has(warning(&result, code).expect(inforce), words);
    }
    assert_eq!(
        value(&folder, "negative-net-premium.csv")["contracts"],
        value(&folder, "negative-net-premium-clean.csv")["contracts"]
    );
}

#[test]
fn a_trailer_is_known_wherever_its_label_stands() {
    let text = input_text("trailer-total.csv").replace("450000", "4.5E+05");
    let turned = text.lines().map(|line| line.rsplit(',').chain(["note\n"]).collect::<Vec<_>>().join(","));
    let result = value(&Folder::with_inputs().with("turned.csv", turned.collect::<String>()), "turned.csv");
    assert_has(warning(&result, "trailer_row").unwrap(), "agree with 5 of");
}

#[test]
fn a_trailer_shows_that_a_row_is_missing() {
    let folder = Folder::with_inputs();
    for (name, cause) in
        [("trailer-total.csv", "add up to 300000.00"), ("trailer-sql.csv", "counts 3 rows, but there are 2")]
    {
        let text = input_text(name);
        folder.write(
            "short.csv",
            text.lines().filter(|line| !line.starts_with("A-2")).collect::<Vec<_>>().join("\n"),
        );
        assert_has(refusal(&folder, "short.csv"), cause);
        assert_has(refusal(&folder, "short.csv --on-error skip"), cause);
    }
}

#[test]
fn what_cannot_be_known_is_refused() {
    let folder = Folder::with_inputs();
    for (inforce, cause) in [
        ("formula-uncached-fund.xlsx", "line 2, column fund:bond"),
        ("formula-uncached-base.xlsx", "line 4, column death_base"),
        ("formula-placeholder-zero.xlsx", "a formula with no saved value"),
        ("formula-uncached.xls", "a formula with no saved value"),
        ("midnight-in-tokyo.parquet", "whose date depends on the zone"),
        ("fund-twice-by-case.csv", "holds the same field as `fund:growth`"),
        ("date-mmddyy-as-serial.csv --date-format MMDDYY", "`last_year`"),
        ("matured-row.csv", "has matured"),
        ("map-punctuation.csv --columns growth=fund:growth,Bond~$=fund:bond", "Growth %"),
        (
            "map-punctuation.csv --columns Growth~$=fund:growth,Growth~%=ignore,bond=fund:bond,BOND!=ignore",
            "BOND!",
        ),
    ] {
        assert_has(refusal(&folder, inforce), cause);
    }
}

#[test]
fn digits_under_a_pattern_are_never_a_serial() {
    let folder = Folder::with_inputs().with("mapping.json", r#"{"last_year": 2026}"#);
    assert_eq!(
        value(&folder, "date-mmddyy-as-serial.csv --date-format MMDDYY --mapping mapping.json"),
        value(&folder, "date-mmddyy-clean.csv")
    );
}

#[test]
fn a_null_marker_is_still_an_id() {
    let folder = Folder::with_inputs();
    let text = input_text("null-cells.csv");
    let result =
        value(&folder.with("named.csv", text.replace("A-1", "NULL").replace("A-2", "NA")), "named.csv");
    assert_eq!([&result["contracts"][0]["id"], &result["contracts"][1]["id"]], ["NULL", "NA"]);
}

#[test]
fn a_matured_contract_is_set_aside_when_the_job_allows() {
    let job = input_job("job.json", json!({"on_error": "skip", "max_set_aside": 0.3}));
    let result = value(&Folder::with_inputs().with("job.json", job.to_string()), "matured-row.csv");
    assert_amount(&result["summary"]["reserve"], CLEAN_RESERVE);
    assert_eq!(warning(&result, "rows_set_aside").unwrap()["contracts"], json!(["A-4"]));
}

#[test]
fn the_generators_own_files_give_the_figures_of_monthly_factors() {
    let folder = Folder::with_inputs();
    for job in ["monthly", "cumulative", "airg-names", "airg-draws"] {
        assert_amount(&value_job(&folder, &format!("scen-{job}"))["summary"]["cte"], 8114.03);
    }
    assert_amount(&value_job(&folder, "scen-monthly-30y")["summary"]["cte"], 59_593.70);
    // Its wealth is written to six digits, so it is the same path only to five parts in a million.
    let cumulative = value_job(&folder, "scen-cumulative-30y");
    assert!((cumulative["summary"]["cte"].as_f64().unwrap() / 59_593.70 - 1.0).abs() < 5e-6);
    assert!(warning(&cumulative, "cumulative_returns").is_some());
}

#[test]
fn each_form_of_a_mortality_table_or_a_scale_gives_the_clean_figure() {
    let folder = Folder::with_inputs();
    for job in ["mort-clean", "mort-soa-export", "mort-long", "mort-blend"] {
        assert_amount(&value_job(&folder, job)["summary"]["reserve"], 521_565.03);
    }
    for job in ["scale-clean", "scale-by-year", "scale-own"] {
        assert_amount(&value_job(&folder, job)["summary"]["reserve"], 498_425.67);
    }
}

#[test]
fn a_job_that_is_not_json_is_told_what_it_is() {
    let folder = Folder::with_inputs();
    for (job, cause) in [
        ("job-comment.json", "a comment"),
        ("job-trailing-comma.json", "a trailing comma"),
        ("job-as.yaml", "YAML"),
    ] {
        assert_has(folder.run(&format!("run {job} --inforce clean.csv"), 2), cause);
    }
}
