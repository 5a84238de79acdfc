//! What follows from the reserve: C-3 capital with its tax reserve, and the phase-in.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::calendar::months_between;

/// The share of the reserve above cash value that is deductible, by section 807(d) of the Internal Revenue Code.
const DEDUCTIBLE_SHARE: f64 = 0.9281;
const PHASE_IN_MONTHS: u32 = 36;
const PHASE_IN_START: NaiveDate = NaiveDate::from_ymd_opt(2025, 12, 31).unwrap();

/// C-3 capital for the projected contracts. The defaults follow accounts of the 2024 RBC instructions (LR027).
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub(super) struct Vm21Capital {
    /// The non-admitted deferred tax assets of these contracts. They cap the credit for the tax reserve.
    #[schema(example = 2000, minimum = 0, maximum = 1e18)]
    non_admitted_dta: f64,
    /// The level of the CTE on which capital rests.
    #[serde(default = "usual_level")]
    #[schema(example = 0.98, default = 0.98, minimum = 0, maximum = 0.9999)]
    pub(super) level: f64,
    /// The share of the excess after tax that is held as capital.
    #[serde(default = "usual_scalar")]
    #[schema(example = 0.25, default = 0.25, minimum = 0, maximum = 1)]
    scalar: f64,
    /// The rate of income tax.
    #[serde(default = "usual_tax_rate")]
    #[schema(example = 0.21, default = 0.21, minimum = 0, maximum = 0.99)]
    tax_rate: f64,
    /// The actual tax reserve. The default is the cash value, plus 92.81% of the reserve above it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 3600000, minimum = 0, maximum = 1e18)]
    tax_reserve: Option<f64>,
}

fn usual_level() -> f64 {
    0.98
}

fn usual_scalar() -> f64 {
    0.25
}

fn usual_tax_rate() -> f64 {
    0.21
}

/// What capital is worked out from. All are of the projected contracts.
pub(super) struct CapitalBasis {
    pub(super) cash_value: f64,
    pub(super) stochastic_reserve: f64,
    pub(super) additional_amount: f64,
    /// The stochastic reserve at the capital's level.
    pub(super) at_level: f64,
}

#[derive(Clone, Copy)]
pub(super) struct CapitalFigures {
    pub(super) tax_reserve: f64,
    pub(super) c3_capital: f64,
    pub(super) total_asset_requirement: f64,
}

impl Vm21Capital {
    pub(super) fn figures(&self, basis: &CapitalBasis) -> CapitalFigures {
        let reserve = basis.stochastic_reserve + basis.additional_amount;
        let usual_tax_reserve = basis.cash_value + DEDUCTIBLE_SHARE * (reserve - basis.cash_value);
        let tax_reserve = self.tax_reserve.unwrap_or(usual_tax_reserve);
        let excess = (basis.at_level + basis.additional_amount - reserve) * (1.0 - self.tax_rate);
        let tax_credit = ((reserve - tax_reserve).max(0.0) * self.tax_rate).min(self.non_admitted_dta);
        let c3_capital = (self.scalar * (excess - tax_credit)).max(0.0);
        CapitalFigures { tax_reserve, c3_capital, total_asset_requirement: reserve + c3_capital }
    }
}

/// The phase-in of the change of scenario generator, over the 36 months from 31 December 2025.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub(super) struct PhaseIn {
    /// The whole amount to phase in: what the change added to the reserve.
    #[schema(example = 90000, minimum = -1e18, maximum = 1e18)]
    amount: f64,
}

impl PhaseIn {
    /// The share of the amount that is still left out of the reserve; `None` before the phase-in starts.
    pub(super) fn share_left(valuation_date: NaiveDate) -> Option<f64> {
        let months = months_between(PHASE_IN_START, valuation_date)?;
        Some(f64::from(PHASE_IN_MONTHS.saturating_sub(months)) / f64::from(PHASE_IN_MONTHS))
    }

    pub(super) fn deduction(&self, valuation_date: NaiveDate) -> Option<f64> {
        Self::share_left(valuation_date).map(|share| share * self.amount)
    }
}
