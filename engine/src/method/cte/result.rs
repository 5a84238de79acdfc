//! The figures of `cte`.

use serde::Serialize;
use utoipa::ToSchema;

use crate::block::{BlockExhibits, LevelRow};
use crate::pass::figures;

/// The figures of `cte`.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct CteSummary {
    /// The account value on the valuation date.
    #[schema(example = 3561115.88)]
    pub(super) account_value: f64,
    /// The account value less surrender charges.
    #[schema(example = 3390779.71)]
    pub(super) cash_value: f64,
    /// The mean requirement over the tail: an excess over the cash value.
    #[schema(example = 549787.85)]
    pub(super) cte: f64,
    /// The least requirement in the tail.
    #[schema(example = 401223.5)]
    pub(super) value_at_risk: f64,
    /// The sampling error of `cte`.
    #[schema(example = 21870.2)]
    pub(super) standard_error: f64,
    /// The low end of the 95% confidence interval of `cte`.
    #[schema(example = 506922.3)]
    pub(super) confidence_low: f64,
    /// Its high end.
    #[schema(example = 592653.4)]
    pub(super) confidence_high: f64,
    /// With reinsurance or hedges: `cte` without them. Every other figure is net.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 612000.1)]
    pub(super) gross_cte: Option<f64>,
    /// As an interim reserve: the charges accumulated by the valuation date, which the starting assets include.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 41000)]
    pub(super) accumulated_charges: Option<f64>,
    /// On `c3`: the starting assets plus `cte`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 3940567.56)]
    pub(super) total_asset_requirement: Option<f64>,
    /// On `c3`: the reserve held, or else the cash value plus the CTE before tax at `reserve_level`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 3700112.9)]
    pub(super) reserve: Option<f64>,
    /// On `c3`: the total asset requirement above the reserve.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 240454.66)]
    pub(super) rbc: Option<f64>,
    /// On `vm21`: the cash value plus `cte`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 3612000.4)]
    pub(super) stochastic_reserve: Option<f64>,
    /// With `smoothing`: the amount to hold this year.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 208090.9)]
    pub(super) smoothed: Option<f64>,
}

figures! {
    /// One named run.
    SensitivityRow {
        /// Its name.
        name: String = "markets fall",
        /// Its cash value. Under `vm21`, that of the projected contracts.
        cash_value: f64 = 2712000.4,
        /// Its CTE, above the cash value. Under `vm21`, its stochastic reserve above that.
        cte: f64 = 871000.3,
        /// That less the job's own.
        change: f64 = 321212.45,
        ? /// Under `vm21`: its stochastic reserve. The other parts of the aggregate reserve are not run again.
        stochastic_reserve = 3583000.7,
    }
}

/// The tables that go with the summary.
pub(crate) struct CteExhibits {
    pub(crate) block: BlockExhibits,
    pub(crate) levels: Vec<LevelRow>,
    pub(crate) sensitivities: Vec<SensitivityRow>,
}
