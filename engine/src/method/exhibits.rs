//! Tables that go with a summary.

use serde::Serialize;
use utoipa::ToSchema;

use super::attribution::{AttributionStep, MarketMove};
use super::block::SurplusYear;
use super::cte::{LevelRow, SensitivityRow};
use super::greeks::GreekRow;
use super::keel_fit::AdequacyRow;
use super::longitudinal::GreeksYear;
use super::market_test::MarketTestRow;
use super::pricing::{ProductPrices, ProfitPercentile, ProfitSource, ProfitYear};
use crate::plan::Totals;
use crate::scenario::calibration::CalibrationRow;
use crate::set_aside::Reconciliation;

/// Tables that go with the summary. Each is there only where it applies.
#[derive(Debug, Default, Serialize, ToSchema)]
pub(crate) struct Exhibits {
    /// The control totals of what was valued.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) block: Option<ControlTotals>,
    /// Under `cte`: the spread over scenarios of the surplus at each year's end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) surplus_by_year: Option<Vec<SurplusYear>>,
    /// Under `cte`, `vm21` and `scenario_set`: how the scenarios do at each calibration point.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) calibration: Option<Vec<CalibrationRow>>,
    /// Under `cte`: the tail at each of `levels`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) levels: Vec<LevelRow>,
    /// Under `cte`: each of `sensitivities`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) sensitivities: Vec<SensitivityRow>,
    /// Under `keel_fit`: how often the history did at least as well as the Keel path.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) adequacy: Vec<AdequacyRow>,
    /// For a set that is risk-neutral, or uploaded for a market value: how well it reprices instruments.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) market_tests: Vec<MarketTestRow>,
    /// Under `greeks`: each Greek of the block, with its sampling error.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) greeks: Vec<GreekRow>,
    /// Under `attribution`: the estimate after each cause.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) attribution_steps: Vec<AttributionStep>,
    /// Under `attribution`: each Greek, and the move that it met.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) market_moves: Vec<MarketMove>,
    /// Under `longitudinal`: the block at each year along the path.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) greeks_by_year: Vec<GreeksYear>,
    /// Under `pricing`: the spread of profit over the outer paths.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) profit_percentiles: Vec<ProfitPercentile>,
    /// Under `pricing`: the present value of each source of profit.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) sources_of_profit: Vec<ProfitSource>,
    /// Under `pricing`: each year's margins.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) profit_by_year: Vec<ProfitYear>,
    /// Under `pricing`: each product's break-even and imputed charge.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) rider_charges: Vec<ProductPrices>,
    /// For a job with contracts: the rows in, and those valued, left out and set aside.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) reconciliation: Option<Reconciliation>,
}

/// Totals on the valuation date, times each contract's count.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct ControlTotals {
    /// The number in force.
    #[schema(example = 2)]
    count: f64,
    /// The account value.
    #[schema(example = 182000.5)]
    account_value: f64,
    /// The account value less surrender charges.
    #[schema(example = 176000.5)]
    cash_value: f64,
    /// The totals of each product that has contracts.
    products: Vec<ProductControlTotals>,
}

/// The totals of one product.
#[derive(Debug, Serialize, ToSchema)]
struct ProductControlTotals {
    /// Its name.
    #[schema(example = "ROP")]
    product: String,
    /// The number in force.
    #[schema(example = 2)]
    count: f64,
    /// The premium, net of withdrawals.
    #[schema(example = 200000)]
    premium: f64,
    /// The account value.
    #[schema(example = 182000.5)]
    account_value: f64,
    /// The death guarantee.
    #[schema(example = 200000)]
    death_guarantee: f64,
    /// The living guarantee.
    #[schema(example = 0)]
    living_guarantee: f64,
}

impl ControlTotals {
    pub(crate) fn of(totals: &Totals) -> Option<Self> {
        let products = totals.products.iter().map(|(name, own)| ProductControlTotals {
            product: name.clone(),
            count: own.count,
            premium: own.premium,
            account_value: own.account_value,
            death_guarantee: own.death_guarantee,
            living_guarantee: own.living_guarantee,
        });
        (totals.contracts > 0).then(|| Self {
            count: totals.count,
            account_value: totals.account_value,
            cash_value: totals.cash_value,
            products: products.collect(),
        })
    }
}
