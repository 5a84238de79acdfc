//! The settings of `pricing`.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The settings of `pricing`. It also reads `outer`, `tax_rate` and `claims_only`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct PricingOptions {
    /// `pricing`: the reserve held at each year's end. The default is `fair_value`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) reserve: Option<PricingReserve>,
    /// `pricing`: the rate that discounts the sources of profit and the return on assets. It needs this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.08, minimum = 0, maximum = 0.5)]
    pub(super) hurdle_rate: Option<f64>,
    /// `pricing`: the share of premium that is capitalised for tax, and written off over ten years. The default is 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.0175, minimum = 0, maximum = 1)]
    pub(super) dac_tax_rate: Option<f64>,
    /// `pricing`: the capital held above the reserve. The default is none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) required_capital: Option<RequiredCapital>,
}

/// `fair_value` is the cash value plus the option's value, from an inner valuation. `cash_value` needs none.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "fair_value")]
pub(super) enum PricingReserve {
    FairValue,
    CashValue,
}

/// Capital, as shares of each of these.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct RequiredCapital {
    /// The reserve.
    #[schema(example = 0.035, minimum = 0, maximum = 1)]
    pub(super) reserve: f64,
    /// The death guarantee above the account value.
    #[schema(example = 0.0015, minimum = 0, maximum = 1)]
    pub(super) net_amount_at_risk: f64,
    /// The year's premium.
    #[schema(example = 0.045, minimum = 0, maximum = 1)]
    pub(super) premium: f64,
}

impl PricingOptions {
    pub(crate) fn fill_defaults(&mut self) {
        self.reserve.get_or_insert(PricingReserve::FairValue);
        self.dac_tax_rate.get_or_insert(0.0);
        self.required_capital.get_or_insert_default();
    }
}
