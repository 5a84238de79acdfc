//! The settings of `benchmark`, and the contracts of its grid.

use chrono::{Months, NaiveDate};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::contract::{Contract, Guarantee, Product, Rider, check_products};
use crate::fault::Faults;
use crate::input::Yearly;
use crate::input::bounds::{Ratio, Returns, Years};
use crate::mortality::Sex;

const PREMIUM: f64 = 1000.0;

/// The settings of `benchmark`. It also reads `valuation_rate` and `percentile`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct BenchmarkOptions {
    /// `benchmark`: your own scenarios by name, each the yearly returns of every variable fund after its fee.
    /// The greatest of their reserves is tested as the Keel reserve is.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    #[schema(value_type = BTreeMap<String, Returns>, example = json!({"rise, then fall": [0.2, 0.2, -0.3, 0.04]}))]
    pub(super) own_scenarios: IndexMap<String, Yearly>,
    /// `benchmark`: adds a contract with a premium of 1,000 for each point of this grid.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) benchmark_grid: Option<BenchmarkGrid>,
}

/// Each contract's id is its product, fund, duration and moneyness, with `/` between.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct BenchmarkGrid {
    /// The designs.
    #[schema(min_items = 1, max_items = 20, example = json!(["GMAB"]))]
    products: Vec<String>,
    /// The funds, each holding the whole account in turn.
    #[schema(min_items = 1, max_items = 20, example = json!(["growth"]))]
    funds: Vec<String>,
    /// The years since issue.
    #[schema(value_type = Vec<Years>, min_items = 1, max_items = 20, example = json!([0, 5]))]
    durations: Vec<f64>,
    /// The account value over the living guarantee. A ratchet is at the premium, or at the account value if higher.
    #[schema(value_type = Vec<Ratio>, min_items = 1, max_items = 20, example = json!([1, 0.8]))]
    moneyness: Vec<f64>,
    sex: Sex,
    /// The age at issue.
    #[schema(example = 60, maximum = 130)]
    issue_age: u32,
}

impl BenchmarkGrid {
    /// A contract for each point.
    pub(crate) fn contracts(
        &self,
        products: &IndexMap<String, Product>,
        valuation_date: NaiveDate,
        faults: &mut Faults,
    ) -> Vec<Contract> {
        check_products(&self.products, products, "/options/benchmark_grid/products", faults);
        let mut contracts = Vec::new();
        for (name, product) in self.products.iter().filter_map(|name| products.get_key_value(name)) {
            let death = product.death_benefit.as_ref().map(|benefit| &benefit.rider);
            let living = product.living_benefit.as_ref().map(|benefit| &benefit.rider);
            for (fund, years) in
                self.funds.iter().flat_map(|fund| self.durations.iter().map(move |years| (fund, years)))
            {
                let months = (years * 12.0).round();
                let issued =
                    valuation_date.checked_sub_months(Months::new(months as u32)).unwrap_or(valuation_date);
                let base = living.map_or(PREMIUM, |rider| {
                    Guarantee::at_issue(rider, self.issue_age, PREMIUM).base_after(0, months, PREMIUM)
                });
                for ratio in &self.moneyness {
                    let account_value = ratio * base;
                    let ratchet = |rider: &Rider| rider.ratchet.then_some(PREMIUM.max(account_value));
                    let id = format!("{name}/{fund}/{years}/{ratio}");
                    let mut contract = Contract::new(id, name.clone(), self.sex, issued, PREMIUM);
                    contract.issue_age = Some(self.issue_age);
                    contract.funds = vec![(fund.clone(), account_value)];
                    contract.death_ratchet = death.and_then(ratchet);
                    contract.living_ratchet = living.and_then(ratchet);
                    contracts.push(contract);
                }
            }
        }
        contracts
    }
}
