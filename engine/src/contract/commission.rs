//! What it costs to sell a contract. Only `pricing` reads it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// What the seller is paid, as shares of premium.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[schema(example = json!({"first_year": 0.07, "chargeback": [{"within_months": 6, "share": 1}]}))]
pub(crate) struct Commission {
    /// The rate on the first premium, up to any target.
    #[schema(example = 0.07, minimum = 0, maximum = 3)]
    first_year: f64,
    /// The rate on the first premium above the target, and on later premiums.
    #[schema(example = 0.04, minimum = 0, maximum = 1)]
    pub(crate) renewal: f64,
    /// The target premium for each 1,000 of face amount. Without it, the whole first premium is target.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 12, minimum = 0, maximum = 1000)]
    target_per_thousand: Option<f64>,
    /// What the seller gives back when a contract lapses early.
    #[schema(max_items = 130)]
    chargeback: Vec<Chargeback>,
}

/// Where several apply, the largest share does.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
struct Chargeback {
    /// It applies to a lapse in so many months from issue.
    #[schema(example = 6, minimum = 1, maximum = 1560)]
    within_months: u32,
    /// The share of the first commission that is returned.
    #[schema(example = 1, minimum = 0, maximum = 1)]
    share: f64,
}

/// The costs of a new contract, besides commission.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub(crate) struct Acquisition {
    /// For each contract.
    #[schema(example = 125, minimum = 0, maximum = 1e9)]
    pub(crate) per_contract: f64,
    /// As a share of the first premium, up to the commission's target.
    #[schema(example = 0.015, minimum = 0, maximum = 3)]
    pub(crate) premium_rate: f64,
    /// For each 1,000 of face amount.
    #[schema(example = 0.7, minimum = 0, maximum = 1000)]
    pub(crate) per_thousand: f64,
}

impl Commission {
    /// The part of a first premium that is within the target. An annuity has no face amount.
    pub(crate) fn target(&self, premium: f64, face_amount: Option<f64>) -> f64 {
        self.target_per_thousand
            .zip(face_amount)
            .map_or(premium, |(rate, face)| premium.min(rate * face / 1000.0))
    }

    pub(crate) fn on_first(&self, premium: f64, face_amount: Option<f64>) -> f64 {
        let target = self.target(premium, face_amount);
        self.first_year * target + self.renewal * (premium - target)
    }

    /// For a lapse in month `k` since issue, from 0.
    pub(crate) fn share_returned(&self, k: u32) -> f64 {
        self.chargeback
            .iter()
            .filter(|band| k < band.within_months)
            .fold(0.0, |most, band| band.share.max(most))
    }
}
