//! The figures of `alternative`.

use serde::Serialize;
use utoipa::ToSchema;

use super::lookup::NodeUsed;
use super::options::NamedTable;
use crate::contract::FundClass;
use crate::factors::FactorBasis;
use crate::pass::sums;

/// The figures of `alternative`.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct AlternativeSummary {
    /// The cost of the guarantees less the margins that pay for them.
    #[schema(example = 385069.79)]
    gc: f64,
    /// The provision for surrender charges not yet amortised.
    #[schema(example = 41990.37)]
    ca: f64,
    /// The provision for fixed expenses less fixed fees.
    #[schema(example = 9207.79)]
    fe: f64,
    /// The account value less surrender charges.
    #[schema(example = 1860645.69)]
    cash_value: f64,
    /// The CARVM reserve without the guarantees. It is there when the job gives a `valuation_rate`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 1874310.2)]
    carvm_reserve: Option<f64>,
    /// The sum of the contracts' reserves.
    #[schema(example = 2291156.77)]
    reserve_before_floor: f64,
    /// That sum, or the cash value or the CARVM reserve if greater.
    #[schema(example = 2291156.77)]
    reserve: f64,
    /// The table that the factors came from.
    #[schema(example = "bundled_v1")]
    factor_table: String,
    /// What its factors are for, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    factor_basis: Option<FactorBasis>,
}

/// One contract under `alternative`. A contract with no guarantee has its CARVM reserve and no factors.
#[derive(Debug, Default, Serialize, ToSchema)]
pub(crate) struct AlternativeRow {
    /// The contract's id.
    #[schema(example = "A-1")]
    pub(super) id: String,
    /// F x GV - G x AV x R for each benefit, after the mortality adjustment and reinsurance.
    #[schema(example = 69513.31)]
    pub(super) gc: f64,
    /// The provision for surrender charges not yet amortised.
    #[schema(example = 11128.48)]
    pub(super) ca: f64,
    /// The provision for fixed expenses less fixed fees.
    #[schema(example = 692.31)]
    pub(super) fe: f64,
    /// The account value less the surrender charge.
    #[schema(example = 99466.37)]
    pub(super) cash_value: f64,
    /// Cash value + R x (CA + FE) + GC. It may be below the cash value.
    #[schema(example = 179605.09)]
    pub(super) reserve: f64,
    /// The class that stands for the whole account.
    pub(super) fund_class: Option<FundClass>,
    /// The account's volatility by the prescribed figures.
    #[schema(example = 0.109)]
    pub(super) fund_volatility: Option<f64>,
    /// F, for the death benefit, or for the earnings benefit where that is the only one.
    #[schema(example = 0.150099)]
    pub(super) cost_factor: Option<f64>,
    /// G, likewise.
    #[schema(example = 0.067361)]
    pub(super) margin_factor: Option<f64>,
    /// R, likewise.
    #[schema(example = 0.887663)]
    pub(super) scaling_factor: Option<f64>,
    /// The earnings benefit's part of `gc`.
    #[schema(example = 0.0)]
    pub(super) earnings_gc: f64,
    /// The ratio of net single premiums that `gc` was multiplied by; null without `mortality_adjustment`.
    #[schema(example = 0.82)]
    pub(super) mortality_factor: Option<f64>,
    /// The part of the gross GC that the reinsurer bears.
    #[schema(example = 0.0)]
    pub(super) ceded_gc: f64,
    /// The CARVM reserve without the guarantees; null without a `valuation_rate`.
    #[schema(example = 100212.9)]
    pub(super) carvm_reserve: Option<f64>,
    /// With `detail`: the nodes read, with their weights.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) nodes: Option<Vec<NodeUsed>>,
}

sums! {
    /// The CARVM reserve is 0 in a job with no valuation rate.
    AlternativeSums { gc, ca, fe, cash_value, carvm_reserve, reserve }
}

impl AlternativeRow {
    pub(super) fn sums(&self) -> AlternativeSums {
        AlternativeSums {
            gc: self.gc,
            ca: self.ca,
            fe: self.fe,
            cash_value: self.cash_value,
            carvm_reserve: self.carvm_reserve.unwrap_or(0.0),
            reserve: self.reserve,
        }
    }
}

impl AlternativeSums {
    /// The block's reserve is at least its cash value, and its CARVM reserve.
    pub(crate) fn floored_reserve(&self) -> f64 {
        self.reserve.max(self.cash_value).max(self.carvm_reserve)
    }

    pub(super) fn summary(&self, factors: &NamedTable, has_carvm: bool) -> AlternativeSummary {
        AlternativeSummary {
            gc: self.gc,
            ca: self.ca,
            fe: self.fe,
            cash_value: self.cash_value,
            carvm_reserve: has_carvm.then_some(self.carvm_reserve),
            reserve_before_floor: self.reserve,
            reserve: self.floored_reserve(),
            factor_table: factors.name.clone(),
            factor_basis: factors.basis,
        }
    }
}
