//! An in-force's control totals, and how it was read.

use std::collections::BTreeMap;

use keelson_engine::{Contract, Fault, Faults, RULES_VERSION, RowTotal, Warning};
use serde::Serialize;
use utoipa::ToSchema;

use super::date_format::DateOrder;
use super::json::Form;
use super::options::{DecimalMark, MappingVersion, Reading};
use super::records::{Records, Source};
use crate::error::{Error, Result};
use crate::formats::table::Layout;

const MOST_PRODUCTS: usize = 5000;
const MOST_FUNDS: usize = 100_000;
const MOST_NAMED: usize = 10;
const MOST_STATUSES: usize = 100;

/// An in-force's control totals. Amounts are times each contract's count, and are of the `contracts` alone.
#[derive(Default, Serialize, ToSchema)]
pub(crate) struct InforceReport {
    /// The rows in the file: always `contracts` plus `left_out` plus `set_aside`. A contract counts once,
    /// however many fund rows it has.
    #[schema(example = 2)]
    rows: u64,
    /// The rows that a job will value.
    #[schema(example = 2)]
    pub(super) contracts: u64,
    /// The bad rows that `on_error=skip` set aside.
    #[schema(example = 0)]
    pub(super) set_aside: u64,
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
    /// The rows that a mapping's `keep` left out.
    #[schema(example = 0, required = false)]
    left_out: u64,
    /// Their account value.
    #[schema(example = 0, required = false)]
    left_out_value: f64,
    /// The same by header and value, for the first 100 of those.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    #[schema(example = json!({"STATUS=SURRENDERED": {"rows": 1, "account_value": 0}}))]
    left_out_by: BTreeMap<String, RowTotal>,
    /// The account value of the rows set aside, as far as it could be read.
    #[schema(example = 0, required = false)]
    set_aside_value: f64,
    /// With a mapping's `fund_rows`: the number of those.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 7)]
    pub(super) fund_rows: Option<u64>,
    /// The fields that its columns give for a second life, a tax status, an elected withdrawal or a product's term.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(example = json!(["joint_sex", "joint_birth_date", "living_charge"]))]
    sold_terms: Vec<&'static str>,
    /// The stored mapping that the file was read by.
    #[serde(skip_serializing_if = "Option::is_none")]
    mapping: Option<MappingVersion>,
    /// The version of the rules that the file was read by. An upload with none was read by version 1.
    #[schema(example = 2, required = false)]
    rules_version: u32,
    /// The warnings that name contracts, by code, while they are being gathered.
    #[serde(skip)]
    named: BTreeMap<Notice, Warning>,
}

/// What may be said of a row. Their warnings come in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Notice {
    SetAside,
    LeftOut,
    NegativePremium,
    FundRepeated,
    FundWithoutValue,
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
    /// `csv`, `fixed_width`, `xlsx`, `xlsb`, `xls`, `ods`, `parquet`, `json` or `jsonl`.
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
    pub(super) sheet: Option<String>,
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
    pub(super) fn new(records: &Records, reading: &Reading) -> Self {
        let mut read_as = ReadAs::default();
        let text = match &records.source {
            Source::Json(text, form) => {
                read_as.format = if *form == Form::Lines { "jsonl" } else { "json" };
                Some(text)
            }
            Source::Table(table) => {
                read_as.header_line = Some(table.start.line).filter(|line| *line > 0);
                read_as.title_rows = table.start.title_rows;
                match &table.layout {
                    Layout::Delimited(text, delimiter) => {
                        read_as.format = "csv";
                        read_as.delimiter = Some(char::from(*delimiter).into());
                        Some(text)
                    }
                    Layout::FixedWidth(rows) => {
                        read_as.format = "fixed_width";
                        Some(&rows.text)
                    }
                    Layout::Sheet(sheets, name) => {
                        read_as.format = sheets.kind.name();
                        read_as.sheet = Some(name.clone());
                        read_as.counts_from_1904 = sheets.counts_from_1904;
                        None
                    }
                    Layout::Parquet(_) => {
                        read_as.format = "parquet";
                        None
                    }
                }
            }
        };
        read_as.encoding = text.and_then(|text| text.encoding);
        let garbled = text.and_then(|text| text.garbled_line).map(|line| {
            let detail = format!("The in-force is not UTF-8, so it is read as Windows-1252, but line {line} looks like another encoding. Ids and names may be garbled; save it as UTF-8.");
            Warning::new("assumed_encoding", detail)
        });
        let mapping = reading.mapping_version.clone();
        let mut sold_terms: Vec<_> =
            records.columns.targets.iter().filter_map(|target| target.field.sold_term()).collect();
        sold_terms.sort_unstable();
        sold_terms.dedup();
        Self {
            read_as,
            mapping,
            sold_terms,
            rules_version: RULES_VERSION,
            warnings: Vec::from_iter(garbled),
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, contract: &Contract) -> Result<()> {
        let (premium, account_value) = (contract.count * contract.premium, contract.account_value());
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
        if self.funds.len() > MOST_FUNDS {
            return Err(Error::refused(format!("the file names more than the limit of {MOST_FUNDS} funds")));
        }
        Ok(())
    }

    pub(super) fn note(&mut self, notice: Notice, id: &str) {
        let warning = self.named.entry(notice).or_insert_with(|| Warning::new("", ""));
        warning.count += 1;
        if warning.contracts.len() < MOST_NAMED && !id.is_empty() {
            warning.contracts.push(format!("{id:.200}"));
        }
    }

    /// `account_value` is as much as could be read of a bad row's.
    pub(super) fn set_aside(&mut self, id: &str, account_value: f64) {
        self.set_aside += 1;
        self.set_aside_value += finite(account_value);
        self.note(Notice::SetAside, id);
    }

    /// `status` is the header and the value that left the row out.
    pub(super) fn leave_out(&mut self, contract: &Contract, status: &str) {
        self.left_out += 1;
        self.left_out_value += finite(contract.account_value());
        if self.left_out_by.len() < MOST_STATUSES || self.left_out_by.contains_key(status) {
            entry(&mut self.left_out_by, status).add(contract.account_value());
        }
        self.note(Notice::LeftOut, &contract.id);
    }

    /// Returns how the totals differ from those that the sender expected. `lines` are the rows of the contracts' table.
    pub(super) fn close(&mut self, reading: &Reading, lines: u64) -> Faults {
        self.rows = self.contracts + self.left_out + self.set_aside;
        let named =
            std::mem::take(&mut self.named).into_iter().map(|(notice, warning)| self.worded(notice, warning));
        self.warnings.splice(0..0, named.collect::<Vec<_>>());
        let mut faults = Faults::default();
        if let Some(expected) =
            reading.expected_count.filter(|expected| ![self.rows, lines].contains(expected))
        {
            faults.push(Fault::new(format!(
                "the file has {} rows, but `expected_count` is {expected}",
                self.rows
            )));
        }
        let total = self.account_value + self.left_out_value + self.set_aside_value;
        if let Some(expected) =
            reading.expected_total.filter(|expected| !(-1.0..=1.0).contains(&(expected - total)))
        {
            faults.push(Fault::new(format!(
                "the account values add up to {total:.2}, but `expected_total` is {expected}"
            )));
        }
        if self.left_out == self.rows {
            faults.push(Fault::new(format!("`keep` leaves out every row: {}", self.statuses())));
        }
        faults
    }

    fn worded(&self, notice: Notice, mut warning: Warning) -> Warning {
        let share = format!("{} of the in-force's {} rows", warning.count, self.rows);
        let (code, detail) = match notice {
            Notice::SetAside => {
                ("rows_set_aside", format!("{share} were set aside as bad, and are not valued."))
            }
            Notice::LeftOut => {
                let value = self.left_out_value;
                (
                    "rows_left_out",
                    format!(
                        "{share}, with {value:.2} of account value, are left out by `keep`: {}.",
                        self.statuses()
                    ),
                )
            }
            Notice::NegativePremium => (
                "negative_premium",
                "Withdrawals have taken the net premium below 0. It is valued as 0.".to_owned(),
            ),
            Notice::FundRepeated => {
                ("fund_repeated", "A contract has several rows for one fund. They are added.".to_owned())
            }
            Notice::FundWithoutValue => (
                "fund_without_value",
                "A fund row names a fund and gives no amount. It is taken as 0.".to_owned(),
            ),
        };
        code.clone_into(&mut warning.code);
        warning.detail = detail;
        warning
    }

    fn statuses(&self) -> String {
        let counts = self
            .left_out_by
            .iter()
            .take(MOST_NAMED)
            .map(|(status, total)| format!("{} with {status}", total.rows));
        counts.collect::<Vec<_>>().join(", ")
    }
}

fn finite(amount: f64) -> f64 {
    if amount.is_finite() { amount } else { 0.0 }
}

/// Copies the name only the first time it is met.
fn entry<'a, T: Default>(totals: &'a mut BTreeMap<String, T>, name: &str) -> &'a mut T {
    if !totals.contains_key(name) {
        totals.insert(name.to_owned(), T::default());
    }
    totals.get_mut(name).expect("it is there by now")
}
