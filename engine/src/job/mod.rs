//! A job as its author wrote it, and the table that turns it into passes.

mod entry;
mod lifted;
mod methods;
mod options;
mod read;
mod reads;
mod repeats;
mod scheduled;
mod schema;
mod size;
mod syntax;

use chrono::NaiveDate;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use methods::MethodName;
pub use read::Draft;
pub(crate) use read::ReadingMemory;
pub use scheduled::Outcome;
pub(crate) use scheduled::Scheduled;
pub use syntax::read_json;

use self::options::Options;
use self::reads::Reads;
use crate::assets::Assets;
use crate::contract::{Assumptions, Contract, Fund, Product, Reinsurance};
use crate::hedge::Hedges;
use crate::scenario::Scenarios;

/// A valuation job. A field that its method does not read is allowed.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Job {
    /// What to work out.
    pub(crate) method: MethodName,
    /// A label to find the job by. It need not be unique.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = "nightly", max_length = 200)]
    name: Option<String>,
    /// The service works jobs of higher priority first, and among equals the smallest first.
    #[serde(default)]
    #[schema(example = 0, default = 0, minimum = -100, maximum = 100)]
    priority: i32,
    /// The date as of which the contracts are valued.
    #[schema(example = "2026-12-31")]
    valuation_date: NaiveDate,
    /// The product designs, by the name that contracts give.
    #[serde(default)]
    #[schema(example = json!({"ROP": {"me_charge": 0.0125, "death_benefit": {"type": "gmdb"}}}))]
    products: IndexMap<String, Product>,
    /// The funds, by the name that contracts give. A fund named after a class needs no entry.
    #[serde(default)]
    #[schema(example = json!({"growth": {"class": "diversified_equity", "fee": 0.009}}))]
    funds: IndexMap<String, Fund>,
    /// The contracts to value. Give these or `inforce`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    contracts: Option<Vec<Contract>>,
    /// The id of an uploaded in-force, in place of `contracts`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = "5d41402abc4b2a76b9719d911017c592")]
    pub(crate) inforce: Option<String>,
    /// What a contract that the job cannot value does. The default is `refuse`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    on_error: Option<OnFaultyContract>,
    /// With `on_error: skip`: the greatest share of the contracts, and of the account value, that may be set aside.
    /// Past it the job is refused. The default is 0.01.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.01, minimum = 0, maximum = 1)]
    max_set_aside: Option<f64>,
    /// Mortality, behaviour and expenses. A product's own entries replace these.
    #[serde(default)]
    assumptions: Assumptions,
    /// The market paths. Every method that projects needs them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    scenarios: Option<Scenarios>,
    /// A treaty on the guarantees. `cte`, `vm21` and `fair_value` give their figures gross and net of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    reinsurance: Option<Reinsurance>,
    /// Puts held, and a strategy. `cte` and `vm21` give their figures gross and net of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    hedges: Option<Hedges>,
    /// The general account's bonds, and how it reinvests and borrows. Only `vm21` reads it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    assets: Option<Assets>,
    /// The settings of the method.
    #[serde(default)]
    options: Options,
}

/// `refuse` refuses the job. `skip` sets aside a contract that has matured, was issued later, has an unknown product
/// or fund, or has a benefit with no rule.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "refuse")]
enum OnFaultyContract {
    Refuse,
    Skip,
}

impl Job {
    /// The name of every method.
    pub fn methods() -> impl Iterator<Item = &'static str> + Clone {
        MethodName::ALL.iter().map(|method| method.as_str())
    }

    /// The name of the method, such as `cte`.
    pub fn method(&self) -> &'static str {
        self.method.as_str()
    }

    /// The method, with all that is known of it.
    pub fn method_name(&self) -> MethodName {
        self.method
    }

    /// The job's label.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// From -100 to 100. It changes no figure.
    pub fn priority(&self) -> i32 {
        self.priority
    }

    /// The date as of which the contracts are valued.
    pub fn valuation_date(&self) -> NaiveDate {
        self.valuation_date
    }

    /// The id of the uploaded in-force that the job names.
    pub fn inforce(&self) -> Option<&str> {
        self.inforce.as_deref()
    }

    /// The greatest share that may be set aside; `None` if no contract may be.
    pub(crate) fn max_set_aside(&self) -> Option<f64> {
        self.max_set_aside.filter(|_| self.on_error == Some(OnFaultyContract::Skip))
    }

    fn reads(&self) -> Reads<'_> {
        (self.method.entry().reads)(&self.options)
    }

    pub(crate) fn values_contracts(&self) -> bool {
        self.method.info().values_contracts && !self.reads().spares_contracts
    }

    /// Under `attribution`: the snapshot date of the opening contracts.
    pub(crate) fn opening_date(&self) -> Option<NaiveDate> {
        self.reads().opening_date
    }

    /// Writes each default in, so that the stored job does not depend on a later release's defaults.
    fn fill_defaults(&mut self) {
        if self.on_error == Some(OnFaultyContract::Skip) {
            self.max_set_aside.get_or_insert(0.01);
        }
        self.assumptions.fill_defaults();
        for (name, fund) in &mut self.funds {
            fund.fill_defaults(name);
        }
        if let Some(scenarios) = &mut self.scenarios {
            scenarios.fill_defaults();
        }
        (self.method.entry().fill_defaults)(&mut self.options);
    }
}
