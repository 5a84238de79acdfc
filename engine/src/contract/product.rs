//! A product design: its charges and its riders.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Assumptions, Commission, UniversalLife};
use crate::fault::Faults;
use crate::input::bounds::Share;

/// A product design.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[schema(example = json!({"me_charge": 0.0125, "death_benefit": {"type": "gmdb"}}))]
pub(crate) struct Product {
    /// The yearly mortality and expense charge on variable funds.
    #[schema(example = 0.0135, minimum = 0, maximum = 0.5)]
    pub(crate) me_charge: f64,
    /// The yearly fee for each contract, taken monthly.
    #[schema(example = 30, minimum = 0, maximum = 1e9)]
    pub(crate) annual_fee: f64,
    /// The contract ends on the anniversary at this attained age.
    #[schema(example = 95, minimum = 1, maximum = 130)]
    pub(crate) maturity_age: u32,
    /// The yearly commission, as a share of the account value. It is added to `expenses.asset_rate`, under any
    /// assumptions. The default is 0.
    #[serde(skip_serializing_if = "is_zero")]
    #[schema(example = 0.0025, default = 0, minimum = 0, maximum = 0.5)]
    pub(crate) trail_commission: f64,
    /// The part of the yearly charges that is free to pay claims. `alternative` needs it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.01, minimum = 0, maximum = 0.5)]
    pub(crate) margin_offset: Option<f64>,
    /// The GC design to value the death benefit as: 0 return of premium, 1 3% roll-up, 2 5% roll-up,
    /// 3 ratchet, 4 ratchet with 5% roll-up.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 2, maximum = 4)]
    pub(crate) factor_design: Option<u8>,
    /// Entries that replace the job's assumptions for this product.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) assumptions: Option<Assumptions>,
    /// How a withdrawal lowers the premium and the guarantees.
    pub(crate) withdrawal_adjustment: WithdrawalAdjustment,
    /// The charge on surrender.
    pub(crate) surrender_charge: SurrenderCharge,
    /// A share of the gains, paid on death on top of any death benefit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) earnings_benefit: Option<EarningsBenefit>,
    /// The guarantee on death.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) death_benefit: Option<DeathBenefit>,
    /// The guarantee while living.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) living_benefit: Option<LivingBenefit>,
    /// Makes the product universal life, in place of an annuity with riders.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) universal_life: Option<UniversalLife>,
    /// What the seller is paid. Only `pricing` reads it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) commission: Option<Commission>,
}

fn is_zero(rate: &f64) -> bool {
    *rate == 0.0
}

impl Default for Product {
    fn default() -> Self {
        Self {
            me_charge: 0.0,
            annual_fee: 0.0,
            maturity_age: 95,
            trail_commission: 0.0,
            margin_offset: None,
            factor_design: None,
            assumptions: None,
            withdrawal_adjustment: WithdrawalAdjustment::ProRata,
            surrender_charge: SurrenderCharge::default(),
            earnings_benefit: None,
            death_benefit: None,
            living_benefit: None,
            universal_life: None,
            commission: None,
        }
    }
}

/// `pro_rata` lowers a guarantee in proportion to the account value; `dollar_for_dollar` by the amount.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "pro_rata")]
pub(crate) enum WithdrawalAdjustment {
    ProRata,
    DollarForDollar,
}

/// A surrender charge schedule.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub(crate) struct SurrenderCharge {
    /// The rate in each policy year from the first. There is no charge after the list ends.
    #[schema(value_type = Vec<Share>, max_items = 130, example = json!([0.07, 0.06, 0.05]))]
    pub(crate) rates: Vec<f64>,
    /// What the rate applies to.
    pub(crate) on: SurrenderBasis,
    /// The share of the account value that is free of the charge.
    #[schema(example = 0.1, minimum = 0, maximum = 1)]
    pub(crate) free_fraction: f64,
}

impl SurrenderCharge {
    pub(crate) fn rate(&self, policy_year: u32) -> f64 {
        self.rates.get(policy_year as usize).copied().unwrap_or(0.0)
    }

    pub(crate) fn amount(&self, policy_year: u32, account_value: f64, premium: f64) -> f64 {
        let basis = if self.on == SurrenderBasis::Premium { premium } else { account_value };
        (self.rate(policy_year) * (basis - self.free_fraction * account_value).max(0.0)).min(account_value)
    }
}

/// What a surrender charge applies to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "premium")]
pub(crate) enum SurrenderBasis {
    #[default]
    Premium,
    AccountValue,
}

/// An earnings-enhanced death benefit.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct EarningsBenefit {
    /// The share paid of the account value above the premium.
    #[schema(example = 0.4, minimum = 0, maximum = 1)]
    pub(crate) share: f64,
    /// The most paid, as a multiple of the premium. There is no cap without it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.4, minimum = 0, maximum = 20)]
    pub(crate) cap_multiple: Option<f64>,
}

/// How a guarantee grows and what it costs. With no roll-up and no ratchet it returns the premium.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct Rider {
    /// The yearly growth of the base.
    #[serde(default)]
    #[schema(example = 0.05, default = 0, minimum = 0, maximum = 0.5)]
    pub(crate) rollup_rate: f64,
    /// The policy years for which the base grows. There is no limit without it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 10, maximum = 130)]
    pub(crate) rollup_years: Option<u32>,
    /// The base stops growing at this multiple of the premium. There is no cap without it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 2.5, minimum = 0, maximum = 20)]
    pub(crate) cap_multiple: Option<f64>,
    /// Whether the guarantee steps up to the account value on each anniversary.
    #[serde(default)]
    #[schema(example = true, default = false)]
    pub(crate) ratchet: bool,
    /// The attained age at which roll-up and ratchet stop. There is no limit without it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 80, maximum = 130)]
    pub(crate) stop_age: Option<u32>,
    /// The yearly charge for the rider.
    #[serde(default)]
    #[schema(example = 0.002, default = 0, minimum = 0, maximum = 0.5)]
    pub(crate) charge: f64,
    /// What the charge applies to.
    #[serde(default)]
    pub(crate) charge_on: ChargeOn,
}

/// What a rider charge applies to. The default is `account_value`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "account_value")]
pub(crate) enum ChargeOn {
    #[default]
    AccountValue,
    Guarantee,
}

/// A guaranteed minimum death benefit.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(example = json!({"type": "gmdb", "ratchet": true, "stop_age": 80, "charge": 0.002}))]
pub(crate) struct DeathBenefit {
    /// The kind of benefit.
    #[serde(rename = "type")]
    pub(crate) kind: DeathType,
    #[serde(flatten)]
    pub(crate) rider: Rider,
}

/// The kind of death benefit.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "gmdb")]
pub(crate) enum DeathType {
    Gmdb,
}

/// A guaranteed living benefit.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(example = json!({"type": "gmab", "waiting_years": 10, "charge": 0.01}))]
pub(crate) struct LivingBenefit {
    /// The kind of benefit.
    #[serde(rename = "type")]
    pub(crate) kind: LivingType,
    /// The years from issue until a GMAB tops the account up, or until a GMIB's first option date. Both need it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 10, minimum = 1, maximum = 130)]
    pub(crate) waiting_years: Option<u32>,
    /// The years between a GMIB's option dates. The default is 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 1, minimum = 1, maximum = 130)]
    pub(crate) option_every_years: Option<u32>,
    /// The oldest age at which a GMIB may be exercised. Without it, the options run to maturity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 85, maximum = 130)]
    pub(crate) last_option_age: Option<u32>,
    /// The yearly payout by the age at which it begins, youngest first: a GLWB's or a GMWB's withdrawals, or a
    /// GMIB's guaranteed purchase rates. All three need it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(max_items = 130)]
    pub(crate) payout_rates: Vec<PayoutBand>,
    #[serde(flatten)]
    pub(crate) rider: Rider,
}

/// `gmab` tops the account up once; `gmib` may be turned into a life annuity; `glwb` pays withdrawals for life,
/// and `gmwb` until they add up to the guarantee.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "gmab")]
pub(crate) enum LivingType {
    Gmab,
    Glwb,
    Gmib,
    Gmwb,
}

/// The payout that begins from an age on.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct PayoutBand {
    /// The youngest age in the band.
    #[schema(example = 60, maximum = 130)]
    pub(crate) from_age: u32,
    /// The yearly payout, as a share of the guarantee.
    #[schema(example = 0.05, minimum = 0, maximum = 0.99)]
    pub(crate) rate: f64,
}

impl LivingBenefit {
    /// Checks the fields that depend on the type. `at` is the benefit's pointer.
    pub(super) fn check(&self, at: &str, faults: &mut Faults) {
        let name = ["GMAB", "GLWB", "GMIB", "GMWB"][self.kind as usize];
        let (is_gmab, is_gmib, payout) =
            (self.kind == LivingType::Gmab, self.kind == LivingType::Gmib, format!("{at}/payout_rates"));
        for (field, is_given, is_needed, is_allowed) in [
            ("waiting_years", self.waiting_years.is_some(), is_gmab || is_gmib, false),
            ("payout_rates", !self.payout_rates.is_empty(), !is_gmab, false),
            ("option_every_years", self.option_every_years.is_some(), false, is_gmib),
            ("last_option_age", self.last_option_age.is_some(), false, is_gmib),
        ] {
            match (is_given, is_needed) {
                (false, true) => faults.at(format!("{at}/{field}"), format!("is required for a {name}")),
                (true, false) if !is_allowed => {
                    faults.at(format!("{at}/{field}"), format!("is no term of a {name}"))
                }
                _ => {}
            }
        }
        if !self.payout_rates.is_sorted_by(|younger, older| younger.from_age < older.from_age) {
            faults.at(payout, "must be in rising order of from_age, with no age twice");
        }
    }
}
