//! A universal life design with a secondary guarantee, and what is assumed of it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Product;
use crate::fault::Faults;
use crate::input::Yearly;
use crate::input::bounds::{PerThousand, Rates, YearlyPerThousand};
use crate::mortality::Mortality;

/// Universal life with a level death benefit. The product's `annual_fee` and `maturity_age` apply too.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(example = json!({"premium_load": 0.07, "cost_of_insurance": {"table": "cso_2001_nonsmoker", "multiplier": 0.5},
    "crediting_spread": 0.0225, "crediting_floor": 0.03,
    "secondary_guarantee": {"type": "specified_premium", "per_thousand": 9}}))]
pub(crate) struct UniversalLife {
    /// The share of each premium that the account does not get.
    #[serde(default)]
    #[schema(example = 0.07, default = 0, minimum = 0, maximum = 0.99)]
    pub(crate) premium_load: f64,
    /// The yearly load for each 1,000 of face amount, by policy year.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<YearlyPerThousand>)]
    per_thousand: Option<Yearly>,
    /// The current yearly charge for each 1 at risk.
    pub(super) cost_of_insurance: Mortality,
    /// The surrender charge for each 1,000 of face amount, in each policy year. There is none after the list ends.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(value_type = Vec<PerThousand>, max_items = 130, example = json!([25, 23.7, 22.4]))]
    surrender_charges: Vec<f64>,
    /// What the company keeps of the portfolio's earned rate.
    #[serde(default)]
    #[schema(example = 0.0225, default = 0, minimum = 0, maximum = 0.5)]
    crediting_spread: f64,
    /// The least rate credited.
    #[serde(default)]
    #[schema(example = 0.03, default = 0, minimum = -0.2, maximum = 0.5)]
    crediting_floor: f64,
    /// The policy years in which a premium is paid. Without it, they run to maturity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 20, minimum = 1, maximum = 130)]
    premium_years: Option<u32>,
    /// Whether the guarantee pays the face amount to those alive at maturity. Otherwise they get the account.
    #[serde(default)]
    #[schema(example = true, default = false)]
    pub(crate) pays_face_at_maturity: bool,
    /// What keeps the policy in force once its account is empty.
    pub(super) secondary_guarantee: SecondaryGuarantee,
}

/// The guarantee holds until a notional account cannot pay a month's charge. Premiums are paid into it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct SecondaryGuarantee {
    /// The kind of guarantee.
    #[serde(rename = "type")]
    kind: GuaranteeType,
    /// The share of each premium that does not count.
    #[serde(default)]
    #[schema(example = 0.15, default = 0, minimum = 0, maximum = 0.99)]
    pub(super) premium_load: f64,
    /// The yearly charge for each 1 at risk. A shadow account needs it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) cost_of_insurance: Option<Mortality>,
    /// By policy year, for each 1,000 of face amount: the specified premium, or a shadow account's yearly load.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<YearlyPerThousand>)]
    per_thousand: Option<Yearly>,
    /// The rate credited, by policy year. The default is 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Rates>)]
    pub(super) interest: Option<Yearly>,
}

/// A `shadow_account` is charged for insurance. Under a `specified_premium`, the premiums paid must keep up with it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "shadow_account")]
enum GuaranteeType {
    ShadowAccount,
    SpecifiedPremium,
}

/// The assets behind universal life accounts.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Portfolio {
    /// The rate that they earn on the valuation date.
    #[schema(example = 0.0625, minimum = -0.2, maximum = 0.5)]
    pub(crate) earned_rate: f64,
    /// The share reinvested on each anniversary. At 0 the earned rate stays level.
    #[schema(example = 0.1, minimum = 0, maximum = 1)]
    pub(crate) turnover: f64,
    /// What new money earns above the scenario's ten-year rate.
    #[serde(default)]
    #[schema(example = 0.005, default = 0, minimum = -0.1, maximum = 0.1)]
    pub(crate) spread: f64,
}

/// Lowers universal life lapses in a straight line, to zero as the account empties.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct LapseGrading {
    /// The account value, as a share of the face amount, below which lapses fall.
    #[schema(example = 0.1, minimum = 0.000001, maximum = 1)]
    pub(crate) face_share: f64,
    /// The policy years that pass first, since a young policy's account is small too.
    #[serde(default)]
    #[schema(example = 9, default = 0, maximum = 130)]
    pub(crate) after_years: u32,
}

fn monthly_load(per_thousand: &Option<Yearly>, policy_year: u32, face_amount: f64) -> f64 {
    per_thousand.as_ref().map_or(0.0, |load| load.in_year(policy_year as usize)) * face_amount / 12_000.0
}

impl UniversalLife {
    pub(crate) fn monthly_load(&self, policy_year: u32, face_amount: f64) -> f64 {
        monthly_load(&self.per_thousand, policy_year, face_amount)
    }

    pub(crate) fn surrender_charge(&self, policy_year: u32, face_amount: f64, account_value: f64) -> f64 {
        let rate = self.surrender_charges.get(policy_year as usize).copied().unwrap_or(0.0);
        (rate * face_amount / 1000.0).min(account_value)
    }

    #[inline(always)]
    pub(crate) fn credited_rate(&self, earned_rate: f64) -> f64 {
        (earned_rate - self.crediting_spread).max(self.crediting_floor)
    }

    pub(crate) fn takes_premium(&self, policy_year: u32) -> bool {
        self.premium_years.is_none_or(|years| policy_year < years)
    }

    /// The charge tables, each with its pointer. `at` is the product's.
    pub(crate) fn tables(&self, at: &str) -> [Option<(String, &Mortality)>; 2] {
        let shadow = self.secondary_guarantee.cost_of_insurance.as_ref();
        [
            Some((format!("{at}/universal_life/cost_of_insurance"), &self.cost_of_insurance)),
            shadow.map(|table| (format!("{at}/universal_life/secondary_guarantee/cost_of_insurance"), table)),
        ]
    }

    pub(super) fn check(&self, product: &Product, at: &str, faults: &mut Faults) {
        for (field, is_given) in [
            ("me_charge", product.me_charge > 0.0),
            ("surrender_charge", !product.surrender_charge.rates.is_empty()),
            ("earnings_benefit", product.earnings_benefit.is_some()),
            ("death_benefit", product.death_benefit.is_some()),
            ("living_benefit", product.living_benefit.is_some()),
        ] {
            if is_given {
                faults.at(
                    format!("{at}/{field}"),
                    "is a term of an annuity, and this product is universal life",
                );
            }
        }
        let (guarantee, at) = (&self.secondary_guarantee, format!("{at}/universal_life/secondary_guarantee"));
        let is_shadow = guarantee.kind == GuaranteeType::ShadowAccount;
        if is_shadow != guarantee.cost_of_insurance.is_some() {
            let detail = if is_shadow {
                "is required for a shadow account"
            } else {
                "is no term of a specified premium"
            };
            faults.at(format!("{at}/cost_of_insurance"), detail);
        }
        if !is_shadow && guarantee.per_thousand.is_none() {
            faults.at(format!("{at}/per_thousand"), "is required for a specified premium");
        }
    }
}

impl SecondaryGuarantee {
    pub(super) fn monthly_load(&self, policy_year: u32, face_amount: f64) -> f64 {
        monthly_load(&self.per_thousand, policy_year, face_amount)
    }
}
