//! The settings of `factor_table`.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::contract::{FundClass, WithdrawalAdjustment};
use crate::factors::FactorBasis;
use crate::fault::Faults;

/// The settings of `factor_table`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct FactorTableOptions {
    /// `factor_table`: what the factors are for. The default is `reserve`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    factor_basis: Option<FactorBasis>,
    /// `factor_table`: a product of the job, to model in place of the standard designs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = "ROLL6", max_length = 200)]
    pub(super) product: Option<String>,
    /// `factor_table`: the part of the grid to build. The default is all of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) grid: Option<Grid>,
}

impl FactorTableOptions {
    pub(crate) fn fill_defaults(&mut self) {
        self.factor_basis = Some(self.factor_basis());
        self.grid.get_or_insert_default();
    }

    pub(super) fn factor_basis(&self) -> FactorBasis {
        self.factor_basis.unwrap_or(FactorBasis::Reserve)
    }
}

/// The values to build on each axis. An axis left out is built whole.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Grid {
    /// Of 0 to 5. With a `product`, only its own designs are built.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 1, example = json!([2]))]
    pub(super) designs: Option<Vec<f64>>,
    /// With a `product`, the default is the product's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 1, example = json!(["pro_rata"]))]
    pub(super) withdrawal_adjustments: Option<Vec<WithdrawalAdjustment>>,
    /// The fund classes.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 1, example = json!(["diversified_equity"]))]
    pub(super) fund_classes: Option<Vec<FundClass>>,
    /// Of 35, 45, 55, 60, 65, 70, 75 and 80.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 1, example = json!([60, 65]))]
    pub(super) ages: Option<Vec<f64>>,
    /// Of 0.5, 3.5, 6.5, 9.5 and 12.5 years.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 1, example = json!([3.5, 6.5]))]
    pub(super) durations: Option<Vec<f64>>,
    /// Account value over guarantee: of 0.25, 0.5, 0.75, 1, 1.25, 1.5 and 2.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 1, example = json!([0.75, 1]))]
    pub(super) ratios: Option<Vec<f64>>,
    /// The charges above the class's base: of -0.01, 0 and 0.01.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 1, example = json!([0, 0.01]))]
    pub(super) charges: Option<Vec<f64>>,
}

/// The positions on `axis` that the list at `/options/grid/{name}` picks, in order.
pub(super) fn pick(name: &str, chosen: Option<&[f64]>, axis: &[f64], faults: &mut Faults) -> Vec<usize> {
    let chosen = chosen.unwrap_or(axis);
    for (at, value) in chosen.iter().enumerate().filter(|(_, value)| !axis.contains(value)) {
        faults.at(format!("/options/grid/{name}/{at}"), format!("{value} is not one of {axis:?}"));
    }
    (0..axis.len()).filter(|at| chosen.contains(&axis[*at])).collect()
}
