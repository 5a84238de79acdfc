use std::sync::LazyLock;

use chrono::{Days, NaiveDate};
use keelson_engine::{Contract, Sex};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::{Value, json};

use super::damage::damage;
use super::packing::{gzip, unzip, zip};
use super::saved::{Rows, csv, header, parquet, table_form, text_form, workbook};
use super::{LIMIT, accepted, cases, file};
use crate::error::Result;
use crate::formats::inforce;

const HEADER: &str = "id,product,sex,issue_date,birth_date,premium,living_remaining,accumulated_charges,count,fund:mix,fund:stock";
/// Each with the `date_format` that it may need.
const DATE_FORMS: [(&str, &str); 6] = [
    ("%Y-%m-%d", "iso"),
    ("%Y%m%d", "iso"),
    ("%d%b%Y", "iso"),
    ("%b %d, %Y", "iso"),
    ("%-m/%-d/%Y", "mdy"),
    ("%d.%m.%Y", "dmy"),
];

pub(super) fn read(bytes: &[u8], options: Value) -> Result<Vec<Contract>> {
    let (read, mut contracts) =
        (inforce::read(file(bytes), &serde_json::from_value(options)?, LIMIT)?, Vec::new());
    read.contracts.each_line(|line| {
        let (_, mut contract): (u64, Contract) = serde_json::from_str(line)?;
        // JSON has no order of columns.
        contract.funds.sort_by(|a, b| a.0.cmp(&b.0));
        contracts.push(contract);
        Ok(())
    })?;
    Ok(contracts)
}

fn input(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/inputs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn contract(id: String, days: u64, amounts: [Option<f64>; 3], stock: f64) -> Contract {
    let born = NaiveDate::from_ymd_opt(1940, 1, 1).unwrap() + Days::new(days);
    let sex = if days.is_multiple_of(2) { Sex::Male } else { Sex::Female };
    let mut contract = Contract::new(id, "ROP".to_owned(), sex, born + Days::new(20_000), stock + 100.0);
    (contract.birth_date, contract.living_remaining, contract.accumulated_charges) =
        (Some(born), amounts[0], amounts[1]);
    contract.funds = amounts[2]
        .map(|mix| ("mix".to_owned(), mix))
        .into_iter()
        .chain([("stock".to_owned(), stock)])
        .collect();
    contract
}

pub(super) fn block() -> impl Strategy<Value = Vec<Contract>> {
    let amount = || (0..1_000_000_000u32).prop_map(|cents| f64::from(cents) / 100.0);
    let id = "0{0,3}|[A-Zé][a-zü ,;|\"'-]{0,6}";
    vec((id, 0..10_000u64, prop::array::uniform3(prop::option::of(amount())), amount()), 1..8).prop_map(
        |rows| {
            let numbered = rows.into_iter().enumerate();
            numbered
                .map(|(at, (id, days, amounts, stock))| contract(format!("{id}{at}"), days, amounts, stock))
                .collect()
        },
    )
}

pub(super) fn rows(block: &[Contract], date_form: &str) -> Rows {
    let row = |contract: &Contract| {
        let own = json!(contract);
        let cell = |name: &str| match own[name].as_str().and_then(|text| text.parse::<NaiveDate>().ok()) {
            Some(date) => date.format(date_form).to_string().into(),
            None => name.strip_prefix("fund:").map_or(&own[name], |fund| &own["funds"][fund]).clone(),
        };
        HEADER.split(',').map(cell).collect()
    };
    [header(HEADER)].into_iter().chain(block.iter().map(row)).collect()
}

fn json_forms(block: &[Contract]) -> [String; 4] {
    let lines = block.iter().map(|contract| format!("{}\n", json!(contract))).collect();
    [
        json!(block).to_string(),
        format!("{:#}", json!(block)),
        format!("{:#}", json!({"contracts": block})),
        lines,
    ]
}

pub(super) static BLOCK: LazyLock<Vec<Contract>> = LazyLock::new(|| {
    let amounts = [Some(800.25), None, Some(70.5)];
    (1..=4).map(|at| contract(format!("A-{at}"), at * 777, amounts, 1000.5 * at as f64)).collect()
});
static CSV: LazyLock<String> = LazyLock::new(|| csv(&rows(&BLOCK, "%F")));
static WORKBOOK: LazyLock<Vec<u8>> = LazyLock::new(|| workbook(&rows(&BLOCK, "%F"), 0));

proptest! {
    #![proptest_config(cases(64))]

    #[test]
    fn a_table_is_read_back(block in block(), form in table_form(), (date_form, order) in select(&DATE_FORMS[..])) {
        let bytes = form.save(&rows(&block, date_form));
        let contracts = read(&bytes, json!({})).or_else(|error| {
            assert!(error.to_string().contains("give `date_format`"), "{error}");
            read(&bytes, json!({"date_format": order}))
        });
        prop_assert_eq!(contracts?, block);
    }

    #[test]
    fn parquet_is_read_back(block in block(), rows_in_a_group in 1..5usize, is_packed: bool) {
        let bytes = parquet(&rows(&block, "%F"), rows_in_a_group);
        prop_assert_eq!(read(&if is_packed { gzip(bytes) } else { bytes }, json!({}))?, block);
    }

    #[test]
    fn json_is_read_back(block in block(), form in text_form(), which in 0..4usize) {
        prop_assert_eq!(read(&form.save(&json_forms(&block)[which]), json!({}))?, block);
    }

    #[test]
    fn sorting_the_header_in_with_the_rows_loses_none(sorted in Just(rows(&BLOCK, "%F")).prop_shuffle()) {
        if let Some(contracts) = accepted(read(csv(&sorted).as_bytes(), json!({}))) {
            prop_assert_eq!(contracts.len(), BLOCK.len());
        }
    }

    #[test]
    fn a_workbook_that_was_written_wrong_loses_no_row(which in 0..3usize, damage in damage()) {
        let mut parts = unzip(&WORKBOOK);
        let name = ["xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/workbook.xml"][which];
        let part = parts.iter_mut().find(|(own, _)| own == name).unwrap();
        part.1 = damage.to(&part.1);
        if let Some(contracts) = accepted(read(&zip(&parts), json!({}))) {
            prop_assert_eq!(contracts.len(), BLOCK.len());
        }
    }
}

proptest! {
    #![proptest_config(cases(400))]

    #[test]
    fn damaged_text_loses_no_row(which in any::<Index>(), damage in damage()) {
        let texts = [&json_forms(&BLOCK)[..], &[CSV.clone(), CSV.clone()]].concat();
        // Nothing but a control total can tell a text that was cut between two lines from a whole one.
        let total: f64 = BLOCK.iter().map(Contract::account_value).sum();
        let options = if damage.is_cut() { json!({"expected_total": total}) } else { json!({}) };
        if let Some(contracts) = accepted(read(&damage.to(which.get(&texts)), options)) {
            prop_assert_eq!(contracts.len(), BLOCK.len());
            prop_assert!(contracts.iter().zip(&*BLOCK).filter(|(read, own)| read.premium != own.premium).count() <= 1);
        }
    }

    /// Xls has no checksum, and Parquet's are optional, so a changed figure in them cannot be seen.
    #[test]
    fn a_damaged_binary_table_loses_no_row(name in select(&["inforce.parquet", "inforce-typed.parquet", "inforce.xls"][..]), damage in damage()) {
        if let Some(contracts) = accepted(read(&damage.to(input(name)), json!({}))) {
            prop_assert_eq!(contracts.len(), 3);
        }
    }

    #[test]
    fn a_damaged_ods_or_xlsb_is_refused_or_unharmed(name in select(&["inforce.ods", "inforce.xlsb"][..]), damage in damage()) {
        if let Some(contracts) = accepted(read(&damage.to(input(name)), json!({}))) {
            prop_assert_eq!(contracts, read(&input("clean.csv"), json!({}))?);
        }
    }

    #[test]
    fn a_damaged_package_is_refused_or_unharmed(which in 0..4, damage in damage()) {
        let whole = match which {
            0 => gzip(&*CSV),
            1 => zip(&[("block.csv", &*CSV)]),
            _ => WORKBOOK.clone(),
        };
        if let Some(contracts) = accepted(read(&damage.to(whole), json!({}))) {
            prop_assert_eq!(&contracts, &*BLOCK);
        }
    }
}
