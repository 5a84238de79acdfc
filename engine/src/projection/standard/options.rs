//! What a job says of the standard projection.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// VM-21's standard projection, on the assumptions that the Valuation Manual prescribes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct StandardProjectionOptions {
    /// The year of the Valuation Manual. Only 2026 is built in.
    #[schema(example = 2026)]
    pub(crate) edition: u32,
    /// The ten-year Treasury yield on the valuation date, as an effective yearly rate above 0. It discounts the
    /// guarantees' values.
    #[schema(example = 0.0425, minimum = 0, maximum = 0.5)]
    pub(crate) treasury_10y: f64,
    /// Whether the company administers the contracts itself, which sets their expenses.
    #[serde(default = "yes")]
    #[schema(example = true, default = true)]
    pub(crate) administered: bool,
    /// How a withdrawal benefit that has not begun is projected.
    #[serde(default)]
    pub(crate) cohorts: CohortChoice,
    /// With sampled cohorts: what each contract's draw is made from, beside its id.
    #[serde(default)]
    #[schema(example = 1, default = 0)]
    pub(crate) seed: u64,
}

fn yes() -> bool {
    true
}

/// `all`, the default, projects a copy of the contract for each age at which its withdrawals may begin. `sampled`
/// draws one of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "all")]
pub(crate) enum CohortChoice {
    #[default]
    All,
    Sampled,
}
