//! The control totals of the contracts that a pass admits.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::contract::{Basis, Policy};
use crate::warning::Warnings;

/// Sums over the contracts, weighted by their counts.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    /// All that the job values, whether the pass takes them or not: the plan cuts them by position.
    pub(crate) contracts: usize,
    pub(crate) count: f64,
    pub(crate) account_value: f64,
    pub(crate) cash_value: f64,
    #[serde(default)]
    pub(crate) accumulated_charges: f64,
    /// The part of the account value that is in fixed funds.
    #[serde(default)]
    pub(crate) fixed_funds: f64,
    pub(crate) products: IndexMap<String, ProductTotals>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ProductTotals {
    pub(crate) count: f64,
    pub(crate) living_guarantee: f64,
    pub(crate) account_value: f64,
    pub(crate) death_guarantee: f64,
    pub(crate) premium: f64,
}

impl Totals {
    pub(super) fn add(&mut self, policy: &Policy, basis: &Basis) {
        self.count += policy.count;
        self.account_value += policy.count * policy.account_value;
        self.cash_value += policy.count * policy.cash_value();
        self.fixed_funds += policy.count * policy.fixed_account_value(basis);
        if policy.living.is_some() {
            self.accumulated_charges += policy.count * policy.accumulated_charges.unwrap_or(0.0);
        }
        if !self.products.contains_key(&policy.terms.name) {
            self.products.insert(policy.terms.name.clone(), ProductTotals::default());
        }
        let product = &mut self.products[&policy.terms.name];
        product.account_value += policy.count * policy.account_value;
        product.death_guarantee += policy.count * policy.death_guarantee();
        product.count += policy.count;
        product.living_guarantee +=
            policy.count * policy.living.map_or(0.0, |rider| rider.guarantee().amount());
        product.premium += policy.count * policy.premium;
    }
}

/// Warns if more than 1% of the opening count outlasts any scenario. `in_force` is by scenario, at its end.
pub(crate) fn note_unfinished(in_force: &[f64], totals: &Totals, warnings: &mut Warnings) {
    if outlasts(in_force, totals) {
        let most = in_force.iter().copied().fold(0.0, f64::max);
        let detail = format!(
            "Up to {:.1}% of the contracts are still in force when the scenarios end. Run more years to value the rest.",
            100.0 * most / totals.count
        );
        warnings.job("in_force_at_end", &detail);
    }
}

/// Whether more than 1% of the opening count is left on any scenario.
pub(crate) fn outlasts(in_force: &[f64], totals: &Totals) -> bool {
    in_force.iter().any(|left| *left > 0.01 * totals.count)
}
