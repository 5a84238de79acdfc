//! The settings of `vm21`.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::capital::{PhaseIn, Vm21Capital};
use crate::contract::{Assumptions, check_products};
use crate::pass::PassContext;
use crate::projection::StandardProjectionOptions;

/// The settings of `vm21`. It also reads those of `alternative`, `calibration` and `sensitivities`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct Vm21Options {
    /// `vm21`: the standard projection on the Valuation Manual's own assumptions. Give this or `prescribed`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) standard_projection: Option<StandardProjectionOptions>,
    /// `vm21`: assumptions of your own for the standard projection. Each entry replaces the job's and its products'.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) prescribed: Option<Assumptions>,
    /// `vm21`: the products that the Alternative Methodology values. The rest are projected.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(example = json!(["ROP"]))]
    pub(crate) alternative_products: Vec<String>,
    /// `vm21`: E, the share of a hedging strategy's gain that is not trusted. A strategy needs it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.2, minimum = 0.05, maximum = 1)]
    pub(super) hedge_error: Option<f64>,
    /// `vm21`: asks for C-3 capital and the tax reserve.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) capital: Option<Vm21Capital>,
    /// `vm21`: asks for the reserve with the change of scenario generator phased in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) phase_in: Option<PhaseIn>,
}

impl Vm21Options {
    /// With its pointer.
    pub(crate) fn other_assumptions(&self) -> impl Iterator<Item = (String, &Assumptions)> {
        self.prescribed.iter().map(|prescribed| ("/options/prescribed".to_owned(), prescribed))
    }

    pub(super) fn check(&self, context: &mut PassContext) {
        let PassContext { inputs, faults, warnings, .. } = context;
        check_products(
            &self.alternative_products,
            inputs.basis.products,
            "/options/alternative_products",
            faults,
        );
        match &self.prescribed {
            None if self.standard_projection.is_some() => {}
            None => faults.at("/options/prescribed", "is required by vm21, unless options.standard_projection is given"),
            Some(_) if self.standard_projection.is_some() => {
                faults.at("/options/prescribed", "cannot be given with options.standard_projection; keep one")
            }
            Some(prescribed) if prescribed.is_empty() => warnings.job(
                "no_prescribed_assumptions",
                "options.prescribed is empty, so the standard projection runs on the company's own assumptions and adds nothing.",
            ),
            Some(_) => {}
        }
        if self.hedge_error.is_none() && inputs.hedges.is_some_and(|hedges| hedges.strategy.is_some()) {
            faults.at("/options/hedge_error", "is required by vm21 with a hedging strategy");
        }
        if inputs.basis.reinsurance.is_some() && !self.alternative_products.is_empty() {
            warnings.job(
                "gross_only",
                "The treaty does not reach the products valued by factors. Cede those with options.quota_share.",
            );
        }
        match inputs.assets {
            Some(assets) => assets.check(faults, warnings),
            None => warnings.job(
                "no_assets",
                "The job has no assets, so the general account earns and borrows at the one-year Treasury rate. VM-21 asks for the company's own assets and strategy.",
            ),
        }
        if self.capital.is_some() {
            warnings.job(
                "capital_rules_unconfirmed",
                "Capital follows second-hand accounts of the 2024 RBC instructions (LR027). Check the formula, and the constants in options.capital, against this year's.",
            );
        }
        if self.phase_in.is_some() && PhaseIn::share_left(inputs.basis.valuation_date).is_none() {
            faults.at("/options/phase_in", "applies from 2025-12-31, which is after the valuation date");
        }
    }
}
