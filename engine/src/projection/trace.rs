//! The working that the twin shows.

use serde::Serialize;
use utoipa::ToSchema;

/// One contract on one scenario, month by month.
#[derive(Debug, Serialize, ToSchema)]
pub struct Trace {
    /// The contract's id.
    #[schema(example = "A-1")]
    pub(crate) contract: String,
    /// The scenario's number, from 1.
    #[schema(example = 7)]
    pub(crate) scenario: usize,
    /// In the standard projection: the age at which this cohort's withdrawals begin. It is absent if they never do.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 67)]
    pub(crate) withdrawal_age: Option<u32>,
    /// In the standard projection: all the contract's cohorts. Their cash flows add up to the contract's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cohorts: Option<Vec<TraceCohort>>,
    /// The months up to maturity or the end of the scenario.
    pub(crate) months: Vec<TraceMonth>,
}

/// A share of a contract that all begin their withdrawals together.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct TraceCohort {
    /// The age at which they begin. It is absent if they never do, or if there is no withdrawal benefit.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 67)]
    pub(crate) withdrawal_age: Option<u32>,
    /// Its share of the contract's count.
    #[schema(example = 0.257)]
    pub(crate) weight: f64,
}

/// One month. Balances are for one contract at the month's end; cash flows are for all then in force.
#[derive(Clone, Copy, Debug, Default, Serialize, ToSchema)]
pub(crate) struct TraceMonth {
    /// Months since the valuation date, from 1.
    #[schema(example = 1)]
    pub(crate) month: u32,
    /// The attained age.
    #[schema(example = 65)]
    pub(crate) age: u32,
    /// The effective short rate at the month's start.
    #[schema(example = 0.0404)]
    pub(crate) short_rate: f64,
    /// The value on the valuation date of 1 at the month's end.
    #[schema(example = 0.9967)]
    pub(crate) discount: f64,
    /// The number in force.
    #[schema(example = 0.9957)]
    pub(crate) in_force: f64,
    /// The change in one contract's account from the market, after fund fees.
    #[schema(example = 620.5)]
    pub(crate) growth: f64,
    /// The amount withdrawn from one contract's account.
    #[schema(example = 152.4)]
    pub(crate) withdrawal: f64,
    /// The account value.
    #[schema(example = 91274.4)]
    pub(crate) account_value: f64,
    /// The part of it in fixed funds.
    #[schema(example = 21052.1)]
    pub(crate) fixed_account_value: f64,
    /// The surrender charge, at the next month's rate.
    #[schema(example = 2995.0)]
    pub(crate) surrender_charge: f64,
    /// The premium, net of withdrawals.
    #[schema(example = 99833.3)]
    pub(crate) premium: f64,
    /// The death guarantee; 0 if there is none.
    #[schema(example = 111813.3)]
    pub(crate) death_guarantee: f64,
    /// The living guarantee; 0 if there is none.
    #[schema(example = 99833.3)]
    pub(crate) living_guarantee: f64,
    /// The number who died.
    #[schema(example = 0.0008)]
    pub(crate) deaths: f64,
    /// The number who lapsed.
    #[schema(example = 0.0035)]
    pub(crate) lapses: f64,
    /// The number who took a GMIB's annuity, or in the standard projection, a waiting cohort's.
    #[schema(example = 0.0)]
    pub(crate) annuitized: f64,
    /// M&E charges.
    #[schema(example = 103.1)]
    pub(crate) me_charges: f64,
    /// Rider charges.
    #[schema(example = 91.6)]
    pub(crate) rider_charges: f64,
    /// Annual fees.
    #[schema(example = 2.5)]
    pub(crate) fees: f64,
    /// Revenue sharing.
    #[schema(example = 15.3)]
    pub(crate) revenue_sharing: f64,
    /// The short rate earned on fixed funds, less the rate credited.
    #[schema(example = 17.5)]
    pub(crate) fixed_fund_gain: f64,
    /// Surrender charges collected on lapses.
    #[schema(example = 10.5)]
    pub(crate) surrender_income: f64,
    /// Expenses, with any trail commission.
    #[schema(example = 8.3)]
    pub(crate) expenses: f64,
    /// Death benefits above the account value.
    #[schema(example = 16.4)]
    pub(crate) death_claims: f64,
    /// Living benefits above the account value.
    #[schema(example = 0.0)]
    pub(crate) living_claims: f64,
    /// All income, less expenses and claims.
    #[schema(example = 215.8)]
    pub(crate) net_cash_flow: f64,
    /// What only universal life has. Its loads are in `fees`, and its face amount in `death_guarantee`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) universal_life: Option<CoverMonth>,
    /// What only the standard projection has.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) standard_projection: Option<StandardMonth>,
    /// The inflation of expenses so far.
    #[serde(skip)]
    pub(super) prices: f64,
}

/// How the standard projection came to one month's surrenders. Values are for one contract, after its withdrawal.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub(crate) struct StandardMonth {
    /// The death benefit's actuarial present value.
    #[schema(example = 149469.2)]
    pub(super) death_value: f64,
    /// The living benefit's.
    #[schema(example = 160599.8)]
    pub(super) living_value: f64,
    /// The greater of the two, as each is weighted, over the account value. It is absent with no account.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 1.234)]
    pub(super) moneyness: Option<f64>,
    /// The yearly rate of surrender.
    #[schema(example = 0.015)]
    pub(super) lapse_rate: f64,
}

/// One month of universal life. Premiums fall at its start.
#[derive(Clone, Copy, Debug, Default, Serialize, ToSchema)]
pub(crate) struct CoverMonth {
    /// The portfolio's yearly rate.
    #[schema(example = 0.0625)]
    pub(crate) earned_rate: f64,
    /// The yearly rate that the account is credited.
    #[schema(example = 0.04)]
    pub(super) credited_rate: f64,
    /// Premiums paid.
    #[schema(example = 2218.75)]
    pub(crate) premiums: f64,
    /// The charges for insurance that accounts paid.
    #[schema(example = 25.4)]
    pub(crate) cost_of_insurance: f64,
    /// Interest credited to accounts.
    #[schema(example = 6.6)]
    pub(crate) interest_credited: f64,
    /// Death benefits, with the accounts that they include.
    #[schema(example = 5.75)]
    pub(super) death_benefits: f64,
    /// The premiums of policies whose account is empty.
    #[schema(example = 0.0)]
    pub(crate) option_premiums: f64,
    /// The death benefits that only the secondary guarantee pays.
    #[schema(example = 0.0)]
    pub(super) option_claims: f64,
}

impl TraceMonth {
    /// The guarantees' claims, and what is paid for them.
    pub(crate) fn option_flows(&self) -> (f64, f64) {
        match self.universal_life {
            Some(own) => (own.option_claims + self.living_claims, own.option_premiums),
            None => (self.death_claims + self.living_claims, self.rider_charges),
        }
    }
}
