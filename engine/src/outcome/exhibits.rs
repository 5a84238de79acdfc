//! Tables that go with a summary.

use serde::Serialize;
use utoipa::ToSchema;

use crate::block::{BlockExhibits, LevelRow, ScreeningExhibit, SurplusYear};
use crate::embedded::MarketTestRow;
use crate::method::attribution::{AttributionExhibits, AttributionStep, MarketMove};
use crate::method::cte::{CteExhibits, SensitivityRow};
use crate::method::greeks::GreekRow;
use crate::method::keel_fit::AdequacyRow;
use crate::method::longitudinal::GreeksYear;
use crate::method::pricing::{PricingExhibits, ProductPrices, ProfitPercentile, ProfitSource, ProfitYear};
use crate::method::vm21::{BridgeStep, DecrementYear, ReserveParts, StrategyRow, Vm21Exhibits};
use crate::pass::Totals;
use crate::reconciliation::Reconciliation;
use crate::scenario::calibration::CalibrationRow;

/// Tables that go with the summary. Each is there only where it applies.
#[derive(Debug, Default, Serialize, ToSchema)]
pub(crate) struct Exhibits {
    /// The control totals of what was valued.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) block: Option<ControlTotals>,
    /// Under `cte` and `vm21`: the spread over scenarios of the surplus at each year's end. It is left out if
    /// screening leaves any scenario unvalued.
    #[serde(skip_serializing_if = "Option::is_none")]
    surplus_by_year: Option<Vec<SurplusYear>>,
    /// Under `cte`, `vm21` and `scenario_set`: how the scenarios do at each calibration point.
    #[serde(skip_serializing_if = "Option::is_none")]
    calibration: Option<Vec<CalibrationRow>>,
    /// With `screening`: what was valued, and the margin that was left.
    #[serde(skip_serializing_if = "Option::is_none")]
    screening: Option<ScreeningExhibit>,
    /// Under `cte`: the tail at each of `levels`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    levels: Vec<LevelRow>,
    /// Under `cte` and `vm21`: each of `sensitivities`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    sensitivities: Vec<SensitivityRow>,
    /// Under `vm21`: the reserve's parts net of reinsurance, and then gross of it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    reserve_parts: Vec<ReserveParts>,
    /// Under `vm21`: the steps from the cash value to the aggregate reserve.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    reserve_bridge: Vec<BridgeStep>,
    /// Under `vm21` with guard rails: the stochastic reserve on each investment strategy.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    investment_strategies: Vec<StrategyRow>,
    /// Under `vm21` with `standard_projection`: how contracts leave on one scenario, on each set of assumptions.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    decrements: Vec<DecrementYear>,
    /// Under `keel_fit`: how often the history did at least as well as the Keel path.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    adequacy: Vec<AdequacyRow>,
    /// For a set that is risk-neutral, or uploaded for a market value: how well it reprices instruments.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) market_tests: Vec<MarketTestRow>,
    /// Under `greeks`: each Greek of the block, with its sampling error.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    greeks: Vec<GreekRow>,
    /// Under `attribution`: the estimate after each cause.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    attribution_steps: Vec<AttributionStep>,
    /// Under `attribution`: each Greek, and the move that it met.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    market_moves: Vec<MarketMove>,
    /// Under `longitudinal`: the block at each year along the path.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    greeks_by_year: Vec<GreeksYear>,
    /// Under `pricing`: the spread of profit over the outer paths.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    profit_percentiles: Vec<ProfitPercentile>,
    /// Under `pricing`: the present value of each source of profit.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    sources_of_profit: Vec<ProfitSource>,
    /// Under `pricing`: each year's margins.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    profit_by_year: Vec<ProfitYear>,
    /// Under `pricing`: each product's break-even and imputed charge.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    rider_charges: Vec<ProductPrices>,
    /// For a job with contracts: the rows in, and those valued, left out and set aside.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) reconciliation: Option<Reconciliation>,
}

impl From<()> for Exhibits {
    fn from((): ()) -> Self {
        Self::default()
    }
}

impl From<BlockExhibits> for Exhibits {
    fn from(block: BlockExhibits) -> Self {
        Self {
            surplus_by_year: block.surplus_by_year,
            screening: block.screening,
            ..block.calibration.into()
        }
    }
}

impl From<CteExhibits> for Exhibits {
    fn from(cte: CteExhibits) -> Self {
        Self { levels: cte.levels, sensitivities: cte.sensitivities, ..cte.block.into() }
    }
}

impl From<Vm21Exhibits> for Exhibits {
    fn from(vm21: Vm21Exhibits) -> Self {
        Self {
            sensitivities: vm21.sensitivities,
            reserve_parts: vm21.reserve_parts,
            reserve_bridge: vm21.reserve_bridge,
            investment_strategies: vm21.investment_strategies,
            decrements: vm21.decrements,
            ..vm21.block.into()
        }
    }
}

impl From<Vec<CalibrationRow>> for Exhibits {
    fn from(calibration: Vec<CalibrationRow>) -> Self {
        Self { calibration: Some(calibration), ..Self::default() }
    }
}

impl From<Vec<AdequacyRow>> for Exhibits {
    fn from(adequacy: Vec<AdequacyRow>) -> Self {
        Self { adequacy, ..Self::default() }
    }
}

impl From<Vec<GreekRow>> for Exhibits {
    fn from(greeks: Vec<GreekRow>) -> Self {
        Self { greeks, ..Self::default() }
    }
}

impl From<Vec<GreeksYear>> for Exhibits {
    fn from(greeks_by_year: Vec<GreeksYear>) -> Self {
        Self { greeks_by_year, ..Self::default() }
    }
}

impl From<AttributionExhibits> for Exhibits {
    fn from(attribution: AttributionExhibits) -> Self {
        Self { attribution_steps: attribution.steps, market_moves: attribution.moves, ..Self::default() }
    }
}

impl From<PricingExhibits> for Exhibits {
    fn from(pricing: PricingExhibits) -> Self {
        let PricingExhibits { profit_percentiles, sources_of_profit, profit_by_year, rider_charges } =
            pricing;
        Self { profit_percentiles, sources_of_profit, profit_by_year, rider_charges, ..Self::default() }
    }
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
