use std::sync::LazyLock;

use keelson_engine::ScenarioTable;
use proptest::collection::vec;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::damage::damage;
use super::packing::{gzip, zip};
use super::saved::{Rows, csv, header, table_form};
use super::{LIMIT, accepted, cases, file};
use crate::error::Result;
use crate::formats::scenarios::{self, ScenarioReport};
use crate::formats::unpack::FileLimits;

const GOES_HEADER: &str = "Scen,TIME,US Treasury 1 Year Yield - Coupon,US Treasury 10 Year Yield - Coupon,Large Cap Price,Large Cap Income";
const INCOME: f64 = 1.0 / 512.0;

/// For each scenario and each month from zero: the two yields, and the return. All are in 1/1024ths, so sums are exact.
#[derive(Debug)]
struct Set(Vec<Vec<[f64; 3]>>);

fn set() -> impl Strategy<Value = Set> {
    let month = prop::array::uniform3((-100..=100).prop_map(|parts| f64::from(parts) / 1024.0));
    (1..=2usize).prop_flat_map(move |years| vec(vec(month.clone(), years * 12 + 1), 1..4)).prop_map(Set)
}

impl Set {
    fn series(&self, at: usize) -> Vec<Vec<f64>> {
        let figure = |(month, own): (usize, &[f64; 3])| match (at, month) {
            (2, 0) => 1.0,
            (2, _) => 1.0 + own[at],
            _ => own[at],
        };
        self.0.iter().map(|months| months.iter().enumerate().map(figure).collect()).collect()
    }

    fn academy(&self) -> [(&'static str, Rows); 3] {
        let rows =
            |at| self.series(at).into_iter().map(|row| row.into_iter().map(Value::from).collect()).collect();
        [("UST_1y.csv", rows(0)), ("UST_10y.csv", rows(1)), ("US.csv", rows(2))]
    }

    fn goes(&self) -> Rows {
        let rows = (1..).zip(&self.0).flat_map(|(scenario, months)| {
            (0..).zip(months).map(move |(month, [short, long, gain])| {
                vec![
                    json!(scenario),
                    json!(month),
                    json!(short),
                    json!(long),
                    json!(gain - INCOME),
                    json!(INCOME),
                ]
            })
        });
        [header(GOES_HEADER)].into_iter().chain(rows).collect()
    }

    fn expected(&self) -> Figures {
        let mut table = ScenarioTable::new(self.0.len(), self.0[0].len() - 1).unwrap();
        table.add_yields("UST_1y", self.series(0).concat()).unwrap();
        table.add_yields("UST_10y", self.series(1).concat()).unwrap();
        table.add_factors("US", self.series(2).iter().flat_map(|row| &row[1..]).copied().collect()).unwrap();
        figures(&table)
    }
}

/// The indices, the terms, and the numbers of each block.
type Figures = (Vec<String>, Vec<String>, Vec<Vec<f64>>);

fn figures(table: &ScenarioTable) -> Figures {
    (table.indices().map(str::to_owned).collect(), table.outline().terms(), table.blocks().collect())
}

fn read_as(bytes: &[u8], options: Value, was_accepted: bool) -> Result<(scenarios::Set, ScenarioReport)> {
    scenarios::read(file(bytes), &serde_json::from_value(options)?, was_accepted, FileLimits::both(LIMIT))
}

fn read(bytes: &[u8]) -> Result<ScenarioTable> {
    Ok(read_as(bytes, json!({}), false)?.0.table)
}

/// A few months may not settle what a set holds. Then it must be refused, and never read as the other kind.
fn read_or_ask(bytes: &[u8], returns: &str) -> Result<ScenarioTable> {
    read(bytes).or_else(|error| {
        assert!(error.to_string().contains("give `returns`"), "{error}");
        Ok(read_as(bytes, json!({"returns": returns}), false)?.0.table)
    })
}

static SET: LazyLock<Set> = LazyLock::new(|| Set(vec![vec![[0.03125, 0.0625, 0.015625]; 13]; 3]));
static ACADEMY: LazyLock<Vec<u8>> =
    LazyLock::new(|| zip(&SET.academy().map(|(name, rows)| (name, csv(&rows)))));

proptest! {
    #![proptest_config(cases(48))]

    #[test]
    fn academy_files_are_read_back(set in set(), form in table_form()) {
        let files = set.academy().map(|(name, rows)| (name, form.text.encode(&form.delimited(&rows))));
        prop_assert_eq!(figures(&read_or_ask(&zip(&files), "monthly")?), set.expected());
    }

    /// A dozen months of wealth can look like monthly factors by chance, so these sets have three dozen.
    #[test]
    fn cumulative_wealth_is_read_as_its_ratios(set in set().prop_filter("too short", |set| set.0.concat().len() > 36), form in table_form()) {
        let (mut wealth, mut table) = (set.series(2), ScenarioTable::new(set.0.len(), set.0[0].len() - 1).unwrap());
        wealth.iter_mut().for_each(|row| (1..row.len()).for_each(|month| row[month] *= row[month - 1]));
        let ratios = wealth.iter().flat_map(|row| row.windows(2).map(|pair| pair[1] / pair[0]));
        table.add_factors("US", ratios.collect()).unwrap();
        let rows = wealth.iter().map(|row| row.iter().map(|number| json!(number)).collect()).collect();
        let file = zip(&[("US.csv", form.text.encode(&form.delimited(&rows)))]);
        prop_assert_eq!(figures(&read_or_ask(&file, "cumulative")?), figures(&table));
    }

    #[test]
    fn a_goes_file_is_read_back(set in set(), form in table_form()) {
        prop_assert_eq!(figures(&read(&form.save(&set.goes()))?), set.expected());
    }
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn a_damaged_academy_file_loses_no_scenario(which in 0..3usize, is_alone: bool, damage in damage()) {
        let mut files = SET.academy().map(|(name, rows)| (name, csv(&rows).into_bytes()));
        files[which].1 = damage.to(&files[which].1);
        // Only the other files can show that one was cut between two lines.
        let sent = if is_alone && !damage.is_cut() { &files[which..=which] } else { &files };
        if let Some(table) = accepted(read(&zip(sent))) {
            prop_assert_eq!((table.count(), table.years()), (3, 1));
        }
    }

    #[test]
    fn a_damaged_goes_file_loses_no_scenario(damage in damage()) {
        let bytes = damage.to(csv(&SET.goes()));
        if let Some(table) = accepted(read(&bytes)) {
            let rows = if damage.is_cut() { String::from_utf8(bytes)?.lines().count() - 1 } else { 39 };
            prop_assert_eq!((table.count() * 13, table.years()), (rows, 1));
        }
    }

    #[test]
    fn a_damaged_zip_is_refused_or_unharmed(damage in damage()) {
        if let Some(table) = accepted(read(&damage.to(&*ACADEMY))) {
            prop_assert_eq!(figures(&table), SET.expected());
        }
    }

    #[test]
    fn a_damaged_stream_is_refused_or_unharmed(is_zip: bool, damage in damage()) {
        let text = csv(&SET.goes());
        let whole = if is_zip { zip(&[("goes.csv", text)]) } else { gzip(text) };
        if let Some(table) = accepted(read(&damage.to(&whole))) {
            prop_assert_eq!(figures(&table), SET.expected());
        }
    }
}

#[test]
fn a_set_whose_curve_was_never_checked_still_opens_without_it() {
    let mut files = SET.academy().map(|(name, rows)| (name, csv(&rows))).to_vec();
    files.push(("UST_5y.csv", "4.1,4.2\n".repeat(3)));
    let mut rows = SET.goes();
    rows.iter_mut().for_each(|row| row.push(json!(4.1)));
    *rows[0].last_mut().unwrap() = json!("US Treasury 5 Year Yield - Coupon");
    for bytes in [zip(&files), gzip(csv(&rows))] {
        let refusal = read(&bytes).unwrap_err().to_string();
        assert!(refusal.contains("is 4.1 in month 0 of scenario 1"), "{refusal}");
        let (set, report) = read_as(&bytes, json!({}), true).unwrap();
        assert_eq!(figures(&set.table), SET.expected());
        assert_eq!(report.file_warnings[0].code, "curve_not_read");
    }
}

#[test]
fn a_term_is_known_by_its_whole_number_of_months_or_years() {
    let mut files = SET.academy().map(|(name, rows)| (name, csv(&rows))).to_vec();
    let yields = files[0].1.clone();
    for name in ["ust 3M.csv", "UST_30y.csv", "UST_1.5y.csv", "UST_0.5y.csv", "UST_Z1.csv", "UST.csv"] {
        files.push((name, yields.clone()));
    }
    assert_eq!(read(&zip(&files)).unwrap().outline().terms(), ["UST_3m", "UST_1y", "UST_10y", "UST_30y"]);
}
