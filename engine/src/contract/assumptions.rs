//! Mortality, policyholder behaviour and expenses.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::record::one;
use super::{Acquisition, LapseGrading, Portfolio};
use crate::input::bounds::Share;
use crate::mortality::Mortality;

pub(super) const DEFAULT_ANNUITY_RATE: f64 = 0.05;

/// What is assumed of the lives and the costs.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(example = json!({
    "mortality": {"table": "iam_2012_basic"}, "lapse": {"rates": [0.02, 0.04, 0.1]},
    "expenses": {"per_contract": 100, "inflation": 0.025}
}))]
pub(crate) struct Assumptions {
    /// Deaths. `keel`, `cte` and `fair_value` need it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) mortality: Option<Mortality>,
    /// Full surrenders. `cte`, `fair_value` and `alternative` need it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) lapse: Option<Lapse>,
    /// The share of the account value withdrawn each year by a contract with no GLWB. The default is 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.02, minimum = 0, maximum = 1)]
    pub(crate) withdrawal_rate: Option<f64>,
    /// The age at which a GLWB's withdrawals begin, for contracts that give none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 68, maximum = 130)]
    pub(crate) withdrawal_age: Option<u32>,
    /// The share of the account value withdrawn each year on top of a GLWB's or a GMWB's payout, once that has
    /// begun. It lowers the guarantee in proportion. The default is 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.01, minimum = 0, maximum = 1)]
    pub(crate) excess_withdrawal_rate: Option<f64>,
    /// The interest rate that prices a GLWB's payments as a life annuity. The default is 0.05.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.05, minimum = -0.2, maximum = 0.5)]
    pub(crate) annuity_rate: Option<f64>,
    /// Whether a GLWB is settled as one claim when its account runs out. The default is false.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    pub(crate) settle_exhausted: Option<bool>,
    /// Who exercises a GMIB. Its projection needs it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) annuitization: Option<Annuitization>,
    /// The yearly income from fund managers, as a share of the variable funds. The default is 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.002, minimum = 0, maximum = 0.5)]
    pub(crate) revenue_sharing: Option<f64>,
    /// The part of `revenue_sharing` that is guaranteed, as a rate. The rest falls by 5% of itself each year, to 80%.
    /// Without it, the whole rate holds in every year.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.001, minimum = 0, maximum = 0.5)]
    pub(crate) guaranteed_revenue_sharing: Option<f64>,
    /// The company's costs. `cte` and `alternative` need it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) expenses: Option<Expenses>,
    /// What universal life accounts earn. Their projection needs it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) portfolio: Option<Portfolio>,
    /// Lowers universal life lapses as the account empties. It stands in for `lapse.dynamic`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) lapse_grading: Option<LapseGrading>,
}

impl Assumptions {
    /// These assumptions, with each entry that `other` has in place of their own.
    pub(super) fn overridden_by(&self, other: Option<&Self>) -> Self {
        let own = self.clone();
        let other = other.cloned().unwrap_or_default();
        Self {
            mortality: other.mortality.or(own.mortality),
            lapse: other.lapse.or(own.lapse),
            withdrawal_rate: other.withdrawal_rate.or(own.withdrawal_rate),
            withdrawal_age: other.withdrawal_age.or(own.withdrawal_age),
            excess_withdrawal_rate: other.excess_withdrawal_rate.or(own.excess_withdrawal_rate),
            annuity_rate: other.annuity_rate.or(own.annuity_rate),
            settle_exhausted: other.settle_exhausted.or(own.settle_exhausted),
            annuitization: other.annuitization.or(own.annuitization),
            revenue_sharing: other.revenue_sharing.or(own.revenue_sharing),
            guaranteed_revenue_sharing: other.guaranteed_revenue_sharing.or(own.guaranteed_revenue_sharing),
            expenses: other.expenses.or(own.expenses),
            portfolio: other.portfolio.or(own.portfolio),
            lapse_grading: other.lapse_grading.or(own.lapse_grading),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        serde_json::to_string(self).is_ok_and(|entries| entries == "{}")
    }

    pub(crate) fn fill_defaults(&mut self) {
        self.withdrawal_rate.get_or_insert(0.0);
        self.annuity_rate.get_or_insert(DEFAULT_ANNUITY_RATE);
        self.settle_exhausted.get_or_insert(false);
        self.revenue_sharing.get_or_insert(0.0);
    }
}

/// Full surrenders.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Lapse {
    /// The yearly rate in each policy year from the first. The last repeats.
    #[schema(value_type = Vec<Share>, min_items = 1, max_items = 130, example = json!([0.02, 0.04, 0.1]))]
    pub(crate) rates: Vec<f64>,
    /// Lowers lapses when the guarantee is worth more than the account.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) dynamic: Option<DynamicLapse>,
}

/// Multiplies lapses by `1 - slope x (worth / account value - threshold)`, held between floor and ceiling.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct DynamicLapse {
    /// How fast the multiplier falls.
    #[serde(default)]
    #[schema(example = 1.25, default = 0, minimum = 0, maximum = 20)]
    pub(crate) slope: f64,
    /// The ratio of the guarantee's worth to the account value at which the multiplier is 1.
    #[serde(default)]
    #[schema(example = 1.1, default = 0, minimum = 0, maximum = 20)]
    pub(crate) threshold: f64,
    /// The least multiplier.
    #[serde(default)]
    #[schema(example = 0.5, default = 0, minimum = 0, maximum = 20)]
    pub(crate) floor: f64,
    /// The greatest multiplier.
    #[serde(default = "one")]
    #[schema(example = 1, default = 1, minimum = 0, maximum = 20)]
    pub(crate) ceiling: f64,
}

/// The company's costs.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub(crate) struct Expenses {
    /// The yearly cost of each contract.
    #[schema(example = 100, minimum = 0, maximum = 1e9)]
    pub(crate) per_contract: f64,
    /// The yearly growth of `per_contract` in the projection.
    #[schema(example = 0.025, minimum = -0.2, maximum = 0.5)]
    pub(crate) inflation: f64,
    /// The yearly cost as a share of the account value.
    #[schema(example = 0.0007, minimum = 0, maximum = 0.5)]
    pub(crate) asset_rate: f64,
    /// Under `pricing`: the cost as a share of each premium, such as premium tax.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.035, minimum = 0, maximum = 1)]
    pub(crate) premium_rate: Option<f64>,
    /// Under `pricing`: the costs of a new contract.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) acquisition: Option<Acquisition>,
}

/// On an option date at which the annuity is worth more than the account, the share who take it is
/// `base + slope x (worth / account value - 1)`, up to the ceiling.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Annuitization {
    /// The share when the annuity is only just worth more.
    #[schema(example = 0.05, minimum = 0, maximum = 1)]
    pub(crate) base: f64,
    /// How fast the share rises.
    #[serde(default)]
    #[schema(example = 0.5, default = 0, minimum = 0, maximum = 100)]
    pub(crate) slope: f64,
    /// The greatest share.
    #[serde(default = "one")]
    #[schema(example = 0.5, default = 1, minimum = 0, maximum = 1)]
    pub(crate) ceiling: f64,
    /// What is added to the scenario's ten-year rate to price the annuity.
    #[serde(default)]
    #[schema(example = 0.003, default = 0, minimum = -0.1, maximum = 0.1)]
    pub(crate) spread: f64,
    /// Whether all who gain by the annuity take it at the last option date, as they do at maturity.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[schema(example = true, default = false)]
    pub(crate) all_at_last_option: bool,
}
