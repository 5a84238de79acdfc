use std::collections::BTreeMap;

use keelson_engine::FactorTable;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::damage::damage;
use super::saved::{Rows, header, table_form};
use super::{LIMIT, accepted, cases, file};
use crate::error::Result;
use crate::formats::factors::{self, COLUMNS, FactorOptions};

/// The first row has no scaling line, as in the published extract.
const PARTIAL: &str = "10132031,0.01073,0.04172,,\n12043111,0.14634,0.04815,0.855724,0.092887\n12043121,0.15914,0.04807,0.834207,0.078812\n";

fn read(bytes: &[u8]) -> Result<(FactorTable, Value)> {
    let (table, report) = factors::read(file(bytes), &FactorOptions::default(), LIMIT)?;
    Ok((table, json!(report)))
}

fn nodes() -> impl Strategy<Value = BTreeMap<u64, [Option<f64>; 4]>> {
    let digits = [0..6u64, 0..2, 0..8, 0..8, 0..5, 0..7, 0..3];
    let key = digits.prop_map(|digits| digits.iter().fold(1, |key, digit| key * 10 + digit));
    let figure = (-999_999..=999_999).prop_map(|millionths| f64::from(millionths) / 1e6);
    prop::collection::btree_map(key, prop::array::uniform4(prop::option::weighted(0.8, figure)), 1..20)
}

proptest! {
    #![proptest_config(cases(32))]

    #[test]
    fn a_table_is_read_back(nodes in nodes(), has_header: bool, form in table_form()) {
        let mut rows: Rows = has_header.then(|| header(&COLUMNS.join(","))).into_iter().collect();
        let mut expected = FactorTable::new(None);
        for (key, figures) in nodes {
            expected.insert(key, figures).unwrap();
            rows.push([json!(key)].into_iter().chain(figures.map(Value::from)).collect());
        }
        // The table shows its figures in no other way.
        let [read, expected] = [read(&form.save(&rows))?.0, expected].map(|table| format!("{table:?}"));
        prop_assert!(read == expected);
    }
}

proptest! {
    #![proptest_config(cases(400))]

    #[test]
    fn a_damaged_table_loses_no_node_in_silence(damage in damage()) {
        let bytes = damage.to(PARTIAL);
        if let Some((table, report)) = accepted(read(&bytes)) {
            let rows = if damage.is_cut() { String::from_utf8(bytes)?.lines().count() } else { 3 };
            prop_assert!(table.coverage().nodes == rows || !report["warnings"].is_null(), "{}", report);
        }
    }
}
