//! The forms of an in-force that need a mapping.

use keelson_engine::Contract;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use super::damage::damage;
use super::inforce::{BLOCK, block, read, rows};
use super::packing::zip;
use super::saved::{Rows, csv, header, parquet, plain, table_form, text_form};
use super::{accepted, cases};

const WIDTH: usize = 20;
/// Those of a row of `rows` that are no fund.
const OWN_COLUMNS: usize = 9;
/// Each with the pattern that a mapping gives for it.
const DATE_FORMS: [(&str, &str); 5] = [
    ("%m%d%y", "MMDDYY"),
    ("%d%m%Y", "DDMMYYYY"),
    ("%y%m%d", "YYMMDD"),
    ("%d-%b-%y", "DD-MON-YY"),
    ("%Y/%d/%m", "YYYY/DD/MM"),
];

/// The text, with its amounts in cents, and the mapping for it.
fn fixed_width(block: &[Contract], (date_form, pattern): (&str, &str), is_trimmed: bool) -> (String, Value) {
    let rows = rows(block, date_form);
    let cell = |cell: &Value| match cell.as_f64() {
        Some(amount) => format!("{:0WIDTH$}", (amount * 100.0).round()),
        None => format!("{:WIDTH$}", plain(cell)),
    };
    let line = |row: &Vec<Value>| {
        let line: String = row.iter().map(cell).collect();
        format!("{}\n", if is_trimmed { line.trim_end() } else { &line })
    };
    let spans =
        rows[0].iter().enumerate().map(|(at, name)| (plain(name), [at * WIDTH + 1, (at + 1) * WIDTH]));
    let in_cents =
        ["premium", "living_remaining", "accumulated_charges", "count", "fund:*"].map(|field| (field, 2));
    let mapping = json!({"fixed_width": Value::from_iter(spans), "implied_decimals": Value::from_iter(in_cents),
        "date_format": pattern, "last_year": 2026});
    (rows[1..].iter().map(line).collect(), json!({"mapping": mapping}))
}

/// The block with its premiums in whole cents, which their sums are not.
fn in_cents(mut block: Vec<Contract>) -> Vec<Contract> {
    block.iter_mut().for_each(|contract| contract.premium = (contract.premium * 100.0).round() / 100.0);
    block
}

fn own_rows(block: &[Contract]) -> Rows {
    rows(block, "%F").into_iter().map(|row| row[..OWN_COLUMNS].to_vec()).collect()
}

/// A row for each contract and fund, after the first `repeated` of the contract's own cells.
fn fund_rows(block: &[Contract], repeated: usize) -> Rows {
    let own = own_rows(block);
    let held = block.iter().zip(&own[1..]).flat_map(|(contract, own)| {
        contract
            .funds
            .iter()
            .map(move |(fund, value)| [&own[..repeated], &[json!(fund), json!(value)]].concat())
    });
    [[&own[0][..repeated], &header("fund,value")].concat()].into_iter().chain(held).collect()
}

/// A block, and its fund rows in any order.
fn shuffled(repeated: usize) -> impl Strategy<Value = (Vec<Contract>, Rows)> {
    block().prop_flat_map(move |block| {
        let mut held = fund_rows(&block, repeated);
        let header = held.remove(0);
        (Just(block), Just(held).prop_shuffle().prop_map(move |held| [vec![header.clone()], held].concat()))
    })
}

fn by_id(mut block: Vec<Contract>) -> Vec<Contract> {
    block.sort_by(|a, b| a.id.cmp(&b.id));
    block
}

fn in_second_file() -> Value {
    json!({"mapping": {"fund_rows": {"file": "funds"}}})
}

proptest! {
    #![proptest_config(cases(64))]

    #[test]
    fn fixed_width_is_read_back(block in block().prop_map(in_cents), dates in select(&DATE_FORMS[..]), is_trimmed: bool, form in text_form()) {
        let (text, options) = fixed_width(&block, dates, is_trimmed);
        prop_assert_eq!(read(&form.save(&text), options)?, block);
    }

    #[test]
    fn fund_rows_in_one_table_are_read_back((block, held) in shuffled(OWN_COLUMNS), form in table_form()) {
        prop_assert_eq!(by_id(read(&form.save(&held), json!({"mapping": {"fund_rows": {}}}))?), by_id(block));
    }

    #[test]
    fn fund_rows_in_a_second_file_are_read_back((block, held) in shuffled(1), form in table_form(), is_parquet: bool) {
        let as_text = |rows: &Rows| form.text.encode(&form.delimited(rows));
        let funds = if is_parquet { parquet(&held, 3) } else { as_text(&held) };
        prop_assert_eq!(read(&zip(&[("funds", funds), ("policies", as_text(&own_rows(&block)))]), in_second_file())?, block);
    }
}

proptest! {
    #![proptest_config(cases(400))]

    #[test]
    fn damaged_fixed_width_loses_no_row(damage in damage()) {
        let (text, mut options) = fixed_width(&BLOCK, DATE_FORMS[1], false);
        if damage.is_cut() {
            options["expected_count"] = BLOCK.len().into();
        }
        if let Some(contracts) = accepted(read(&damage.to(text), options)) {
            prop_assert_eq!(contracts.len(), BLOCK.len());
        }
    }

    #[test]
    fn damaged_fund_rows_lose_no_holding(damage in damage().prop_filter("only a total shows a cut", |damage| !damage.is_cut())) {
        let files = [("funds", damage.to(csv(&fund_rows(&BLOCK, 1)))), ("policies", csv(&own_rows(&BLOCK)).into_bytes())];
        if let Some(contracts) = accepted(read(&zip(&files), in_second_file())) {
            // A changed digit may change one amount, or move it to another contract.
            prop_assert_eq!(contracts.len(), BLOCK.len());
            prop_assert!(contracts.iter().zip(&*BLOCK).filter(|(read, own)| read.funds != own.funds).count() <= 2);
        }
    }
}
