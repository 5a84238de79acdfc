//! A quota share of the guarantees' claims.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A quota share of the guarantees' claims.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Reinsurance {
    /// The share of death claims that the reinsurer pays.
    #[serde(default)]
    #[schema(example = 0.5, default = 0, minimum = 0, maximum = 1)]
    death_share: f64,
    /// The share of living claims that it pays.
    #[serde(default)]
    #[schema(example = 0.5, default = 0, minimum = 0, maximum = 1)]
    living_share: f64,
    /// Its yearly premium, as a share of the account value of the contracts covered.
    #[serde(default)]
    #[schema(example = 0.002, default = 0, minimum = 0, maximum = 0.5)]
    premium_rate: f64,
    /// The most that it pays on one death.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 250000, minimum = 0, maximum = 1e13)]
    death_cap: Option<f64>,
    /// The most that it pays in one projection year, on the whole block.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 5000000, minimum = 0, maximum = 1e18)]
    pub(crate) yearly_cap: Option<f64>,
    /// The products covered. The default is all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 1, example = json!(["ROLL5"]))]
    pub(super) products: Option<Vec<String>>,
}

/// The treaty as it applies to one product. It is all zero for one that is not covered.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cession {
    pub(crate) death_share: f64,
    pub(crate) living_share: f64,
    pub(crate) premium_rate: f64,
    pub(crate) death_cap: f64,
}

impl Reinsurance {
    pub(crate) fn of(&self, product: &str) -> Option<Cession> {
        let Self { death_share, living_share, premium_rate, .. } = *self;
        let is_covered = self.products.as_ref().is_none_or(|names| names.iter().any(|name| name == product));
        is_covered.then_some(Cession {
            death_share,
            living_share,
            premium_rate,
            death_cap: self.death_cap.unwrap_or(1e100),
        })
    }
}

/// The share of a year's ceded claims that a yearly cap leaves.
pub(crate) fn within_cap(ceded: f64, yearly_cap: Option<f64>) -> f64 {
    yearly_cap.filter(|cap| ceded > *cap).map_or(1.0, |cap| cap / ceded)
}
