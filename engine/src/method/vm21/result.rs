//! The figures of `vm21`.

use serde::Serialize;
use utoipa::ToSchema;

use crate::assets::InvestmentStrategy;
use crate::block::BlockExhibits;
use crate::method::cte::SensitivityRow;
use crate::pass::figures;

/// The figures of `vm21`. Each reserve includes its contracts' cash value.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct Vm21Summary {
    /// The three parts together.
    #[schema(example = 5612000.4)]
    pub(super) aggregate_reserve: f64,
    /// The cash value of the whole block, with any products valued by factors.
    #[schema(example = 5250000.1)]
    pub(super) cash_value: f64,
    /// `best_efforts`, plus E times any excess of `adjusted` over it.
    #[schema(example = 3612000.4)]
    pub(super) stochastic_reserve: f64,
    /// What the standard projection adds.
    #[schema(example = 21000.0)]
    pub(super) additional_standard_projection_amount: f64,
    /// The reserve of the products valued by factors.
    #[schema(example = 1979000.0)]
    pub(super) alternative_reserve: f64,
    /// CTE 70 with the hedging strategy.
    #[schema(example = 3600000.5)]
    pub(super) best_efforts: f64,
    /// CTE 70 with only the hedges held.
    #[schema(example = 3660000.0)]
    pub(super) adjusted: f64,
    /// CTE 70 on the prescribed assumptions.
    #[schema(example = 3702000.3)]
    pub(super) prescribed_projection: f64,
    /// CTE 70 less CTE 65, with no floor at the cash value.
    #[schema(example = 21000.3)]
    pub(super) buffer: f64,
    /// The stochastic reserve at CTE 98, on which capital rests.
    #[schema(example = 4390000.8)]
    pub(super) cte98: f64,
    /// The sampling error of `best_efforts`.
    #[schema(example = 14200.6)]
    pub(super) standard_error: f64,
    /// With reinsurance or hedges: the stochastic reserve without them.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 3705000.2)]
    pub(super) gross_stochastic_reserve: Option<f64>,
    /// With `capital`: the tax reserve of the projected contracts.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 3607000.9)]
    pub(super) tax_reserve: Option<f64>,
    /// With `capital`: what the projected contracts need above their reserve.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 153155.1)]
    pub(super) c3_capital: Option<f64>,
    /// With `capital`: the projected contracts' reserve, plus `c3_capital`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 3786155.5)]
    pub(super) total_asset_requirement: Option<f64>,
    /// With `phase_in`: the part of its amount that is still left out of the reserve.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 60000)]
    pub(super) phase_in_deduction: Option<f64>,
    /// With `phase_in`: `aggregate_reserve` less `phase_in_deduction`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 5552000.4)]
    pub(super) reserve_after_phase_in: Option<f64>,
    /// With guard rails: the strategy with the greater stochastic reserve, on which every figure rests.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) investment_strategy: Option<InvestmentStrategy>,
}

/// `net` is after the job's reinsurance, and `gross` before it. Both keep the hedges.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "net")]
pub(crate) enum Ceded {
    Net,
    Gross,
}

figures! {
    /// The reserve's parts, as VM-31 asks for them. Each reserve and each CTE includes its contracts' cash value.
    ReserveParts {
        /// Whether they are net or gross.
        reinsurance: Ceded = "net",
        /// The next three together.
        aggregate_reserve: f64 = 5612000.4,
        /// `best_efforts`, plus E times any excess of `adjusted` over it.
        stochastic_reserve: f64 = 3612000.4,
        /// `amount_before_buffer` less `buffer`, and at least 0.
        additional_standard_projection_amount: f64 = 21000.0,
        /// The reserve of the products valued by factors.
        alternative_reserve: f64 = 1979000.0,
        /// The cash value of the projected contracts, which `stochastic_reserve` and each CTE below include.
        projected_cash_value: f64 = 3271000.1,
        /// CTE 70 with the hedging strategy.
        best_efforts: f64 = 3600000.5,
        /// CTE 70 with only the hedges held.
        adjusted: f64 = 3660000.0,
        /// CTE 70 on the prescribed assumptions.
        prescribed_projection: f64 = 3702000.3,
        /// `prescribed_projection` less `adjusted`. It may be negative.
        amount_before_buffer: f64 = 42000.3,
        /// `adjusted`, with no scenario held up to the cash value.
        unfloored_cte70: f64 = 3655000.4,
        /// The same at CTE 65.
        unfloored_cte65: f64 = 3634000.1,
        /// The first of those less the second.
        buffer: f64 = 21000.3,
    }
}

/// `cash_value` is the whole block's. `stochastic_excess` is the projected contracts' CTE 70 above theirs, with no
/// hedges or reinsurance. `hedges_held`, `hedging_strategy` and `reinsurance` then change the stochastic reserve in
/// turn. `standard_projection` is the additional amount, and `alternative_excess` the reserve above cash value of the
/// products valued by factors.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "stochastic_excess")]
pub(crate) enum BridgeItem {
    CashValue,
    StochasticExcess,
    HedgesHeld,
    HedgingStrategy,
    Reinsurance,
    StandardProjection,
    AlternativeExcess,
}

figures! {
    /// One step from the cash value to the aggregate reserve.
    BridgeStep {
        /// What it is.
        step: BridgeItem = "stochastic_excess",
        /// What it adds.
        amount: f64 = 341000.3,
        /// The steps so far. The last is the aggregate reserve.
        running_total: f64 = 5591000.4,
    }
}

figures! {
    /// The stochastic reserve on one investment strategy, net of reinsurance.
    StrategyRow {
        /// Which it is.
        strategy: InvestmentStrategy = "guard_rail",
        /// The greatest of these sets the strategy for every other figure.
        stochastic_reserve: f64 = 3612000.4,
        /// CTE 70 with the hedging strategy.
        best_efforts: f64 = 3600000.5,
        /// CTE 70 with only the hedges held.
        adjusted: f64 = 3660000.0,
    }
}

/// `company` is the job's own assumptions, and `prescribed` those of the standard projection.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "company")]
pub(crate) enum AssumptionSet {
    Company,
    Prescribed,
}

figures! {
    /// One projection year, in shares of the projected contracts' count on the valuation date. A contract leaves once,
    /// so `persisting` and all the exits so far sum to 1.
    DecrementYear {
        /// Which they are.
        assumptions: AssumptionSet = "company",
        /// The scenario whose requirement is nearest the adjusted CTE 70, from 1.
        scenario: usize = 7,
        /// Years from the valuation date.
        year: usize = 10,
        /// In force at the year's end, with an account that has never been empty.
        persisting: f64 = 0.41,
        /// Those who die in the year.
        dying: f64 = 0.012,
        /// Those who surrender.
        surrendering: f64 = 0.021,
        /// Those whose account runs out. What becomes of them later is not counted.
        running_out: f64 = 0.034,
        /// Those who take a GMIB's annuity.
        annuitizing: f64 = 0.004,
        /// Those who reach maturity.
        maturing: f64 = 0.0,
    }
}

/// The tables that go with the summary.
pub(crate) struct Vm21Exhibits {
    pub(crate) block: BlockExhibits,
    pub(crate) reserve_parts: Vec<ReserveParts>,
    pub(crate) reserve_bridge: Vec<BridgeStep>,
    pub(crate) investment_strategies: Vec<StrategyRow>,
    pub(crate) decrements: Vec<DecrementYear>,
    pub(crate) sensitivities: Vec<SensitivityRow>,
}
