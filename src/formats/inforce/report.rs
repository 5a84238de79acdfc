//! An in-force's control totals, and how it was read.

use std::collections::BTreeMap;

use keelson_engine::{Contract, Fault, Faults, Warning};
use serde::Serialize;
use utoipa::ToSchema;

use super::InforceOptions;
use super::columns::{Field, advice};
use super::date::DateOrder;
use super::json::Form;
use super::options::DecimalMark;
use super::records::{Records, Source};
use crate::error::{Error, Result};
use crate::formats::table::Layout;

const MOST_PRODUCTS: usize = 5000;
const MOST_NAMED: usize = 10;

/// An in-force's control totals. Amounts are times each contract's count, and leave out the rows set aside.
#[derive(Default, Serialize, ToSchema)]
pub(crate) struct InforceReport {
    /// The rows in the file: always `contracts` plus `set_aside`.
    #[schema(example = 2)]
    rows: u64,
    /// The rows that a job will value.
    #[schema(example = 2)]
    pub(super) contracts: u64,
    /// The bad rows that `on_error=skip` set aside.
    #[schema(example = 0)]
    set_aside: u64,
    /// The total premium.
    #[schema(example = 200000)]
    premium: f64,
    /// The total account value.
    #[schema(example = 182000.5)]
    account_value: f64,
    /// The totals of each product.
    #[schema(example = json!({"ROP": {"contracts": 2, "premium": 200000, "account_value": 182000.5}}))]
    products: BTreeMap<String, ProductTotals>,
    /// The account value in each fund.
    #[schema(example = json!({"growth": 182000.5}))]
    funds: BTreeMap<String, f64>,
    pub(super) read_as: ReadAs,
    /// What every result on this in-force also says.
    pub(crate) warnings: Vec<Warning>,
    #[serde(skip)]
    set_aside_value: f64,
    #[serde(skip)]
    set_aside_ids: Vec<String>,
}

/// The totals of one product.
#[derive(Default, Serialize, ToSchema)]
struct ProductTotals {
    /// Its rows.
    #[schema(example = 2)]
    contracts: u64,
    /// Its premium.
    #[schema(example = 200000)]
    premium: f64,
    /// Its account value.
    #[schema(example = 182000.5)]
    account_value: f64,
}

/// How the file was read.
#[derive(Default, Serialize, ToSchema)]
pub(super) struct ReadAs {
    /// `csv`, `xlsx`, `json` or `jsonl`.
    #[schema(example = "csv")]
    format: &'static str,
    /// The encoding of a text file.
    #[schema(example = "UTF-8")]
    encoding: Option<&'static str>,
    /// What stands between a CSV file's cells.
    #[schema(example = ",")]
    pub(super) delimiter: Option<String>,
    /// The sheet of a workbook.
    #[schema(example = "December")]
    sheet: Option<String>,
    /// The line of a table's header.
    #[schema(example = 1)]
    header_line: Option<u64>,
    /// The rows above the header that are not blank. They are not read.
    #[schema(example = 0)]
    title_rows: usize,
    /// The order of day and month; null where no date depends on it.
    pub(super) date_order: Option<DateOrder>,
    /// Whether any date is a number, read as a spreadsheet's count of days.
    #[schema(example = false)]
    pub(super) serial_dates: bool,
    /// The decimal mark; null where no number depends on it.
    pub(super) decimal_mark: Option<DecimalMark>,
    #[serde(skip)]
    pub(super) counts_from_1904: bool,
}

impl InforceReport {
    pub(super) fn new(records: &Records) -> Self {
        let (mut read_as, mut garbled_line) = (ReadAs::default(), None);
        match &records.source {
            Source::Json(text, form) => {
                garbled_line = text.garbled_line;
                (read_as.format, read_as.encoding) =
                    (if *form == Form::Lines { "jsonl" } else { "json" }, Some(text.encoding));
            }
            Source::Table(table) => {
                (read_as.header_line, read_as.title_rows) = (Some(table.start.line), table.start.title_rows);
                match &table.layout {
                    Layout::Delimited(text, delimiter) => {
                        garbled_line = text.garbled_line;
                        (read_as.format, read_as.encoding) = ("csv", Some(text.encoding));
                        read_as.delimiter = Some(char::from(*delimiter).into());
                    }
                    Layout::Sheet(sheets, name) => {
                        (read_as.format, read_as.sheet) = ("xlsx", Some(name.clone()));
                        read_as.counts_from_1904 = sheets.counts_from_1904();
                    }
                }
            }
        }
        let unknown = (1..)
            .zip(&records.columns.all)
            .filter(|(at, column)| column.field == Field::Unknown && !records.empty.contains(&(at - 1)));
        let warning = |(at, column): (usize, &super::columns::Column)| match column.header.as_str() {
            "" => Warning::new(
                "unknown_column",
                format!("Column {at} of the in-force has no header, and is not read."),
            ),
            header => Warning::new(
                "unknown_column",
                format!("The in-force's column `{header:.80}` is not read{}.", advice(header)),
            ),
        };
        let garbled = garbled_line.map(|line| {
            let detail = format!("The in-force is not UTF-8, so it is read as Windows-1252, but line {line} looks like another encoding. Ids and names may be garbled; save it as UTF-8.");
            Warning::new("assumed_encoding", detail)
        });
        Self { read_as, warnings: unknown.map(warning).chain(garbled).collect(), ..Self::default() }
    }

    pub(super) fn add(&mut self, contract: &Contract) -> Result<()> {
        let (premium, account_value) = (contract.count * contract.premium, account_value(contract));
        self.contracts += 1;
        self.premium += premium;
        self.account_value += account_value;
        let product = entry(&mut self.products, &contract.product);
        product.contracts += 1;
        product.premium += premium;
        product.account_value += account_value;
        for (fund, value) in &contract.funds {
            *entry(&mut self.funds, fund) += contract.count * value;
        }
        if self.products.len() > MOST_PRODUCTS {
            return Err(Error::refused(format!(
                "the file names more than the limit of {MOST_PRODUCTS} products"
            )));
        }
        Ok(())
    }

    /// `contract` is as much as could be read of a bad row.
    pub(super) fn set_aside(&mut self, contract: &Contract) {
        self.set_aside += 1;
        self.set_aside_value +=
            Some(account_value(contract)).filter(|value| value.is_finite()).unwrap_or(0.0);
        if self.set_aside_ids.len() < MOST_NAMED && !contract.id.is_empty() {
            self.set_aside_ids.push(format!("{:.200}", contract.id));
        }
    }

    /// Returns how the totals differ from those that the sender expected.
    pub(super) fn close(&mut self, options: &InforceOptions) -> Faults {
        self.rows = self.contracts + self.set_aside;
        if self.set_aside > 0 {
            let detail = format!(
                "{} of the in-force's {} rows were set aside as bad, and are not valued.",
                self.set_aside, self.rows
            );
            let mut warning = Warning::new("rows_set_aside", detail);
            (warning.count, warning.contracts) = (self.set_aside, std::mem::take(&mut self.set_aside_ids));
            self.warnings.insert(0, warning);
        }
        let mut faults = Faults::default();
        if let Some(expected) = options.expected_count.filter(|expected| *expected != self.rows) {
            faults.push(Fault::new(format!(
                "the file has {} rows, but `expected_count` is {expected}",
                self.rows
            )));
        }
        let total = self.account_value + self.set_aside_value;
        if let Some(expected) =
            options.expected_total.filter(|expected| !(-1.0..=1.0).contains(&(expected - total)))
        {
            faults.push(Fault::new(format!(
                "the account values add up to {total:.2}, but `expected_total` is {expected}"
            )));
        }
        faults
    }
}

pub(crate) fn account_value(contract: &Contract) -> f64 {
    contract.count * contract.funds.iter().map(|(_, value)| value).sum::<f64>()
}

/// Copies the name only the first time it is met.
fn entry<'a, T: Default>(totals: &'a mut BTreeMap<String, T>, name: &str) -> &'a mut T {
    if !totals.contains_key(name) {
        totals.insert(name.to_owned(), T::default());
    }
    totals.get_mut(name).expect("it is there by now")
}
