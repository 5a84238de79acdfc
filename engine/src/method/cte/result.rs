//! The figures of `cte`.

use serde::Serialize;
use utoipa::ToSchema;

use crate::method::{RowKind, Rows, figures};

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

/// One scenario's figures.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct RequirementRow {
    /// The scenario's number, from 1.
    #[schema(example = 7)]
    pub(super) scenario: usize,
    /// The assets needed beyond the cash value.
    #[schema(example = 120400.7)]
    pub(super) requirement: f64,
    /// The first projection year whose deficiency sets the requirement; 0 if there is none.
    #[schema(example = 12)]
    pub(super) worst_year: usize,
}

impl RequirementRow {
    pub(crate) fn rows((requirements, worst_years): (Vec<f64>, Vec<usize>)) -> Rows {
        let row = |(scenario, (requirement, worst_year))| Self { scenario, requirement, worst_year };
        Rows::of(RowKind::Scenarios, (1..).zip(requirements.into_iter().zip(worst_years)).map(row))
    }
}

figures! {
    /// The tail at one level.
    LevelRow {
        /// The share of scenarios left out.
        level: f64 = 0.98,
        /// The mean requirement over the rest.
        cte: f64 = 912000.5,
        /// The least of them.
        value_at_risk: f64 = 780000.2,
        /// The sampling error of `cte`.
        standard_error: f64 = 41000.7,
    }
}

figures! {
    /// One named run.
    SensitivityRow {
        /// Its name.
        name: String = "markets fall",
        /// Its cash value.
        cash_value: f64 = 2712000.4,
        /// Its CTE.
        cte: f64 = 871000.3,
        /// That less the job's own.
        change: f64 = 321212.45,
    }
}
