//! The settings of `keel`, which its relatives and `alternative` read too.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::streams::{Riders, Streams};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::{Faults, child};
use crate::input::bounds::InterestRate;
use crate::numeric::normal_quantile;
use crate::pass::not_admitted;

/// The settings of `keel`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct KeelOptions {
    /// `keel` needs it. `alternative` needs it for its CARVM floor and for contracts with no guarantee.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) valuation_rate: Option<ValuationRate>,
    /// `keel`: the chance that a fund does better than its Keel path. The default is 5/6.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.8333, minimum = 0.0001, maximum = 0.9999)]
    percentile: Option<f64>,
    /// `keel`: whether streams that take the free withdrawal each year are weighed too. The default is false.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    free_withdrawals: Option<bool>,
    /// Shows the working in each contract's row: the streams under `keel`, the nodes under `alternative`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    detail: Option<bool>,
}

impl KeelOptions {
    pub(crate) fn fill_defaults(&mut self) {
        self.fill_percentile();
        self.free_withdrawals.get_or_insert(false);
        self.detail.get_or_insert(false);
    }

    pub(crate) fn fill_percentile(&mut self) {
        self.percentile = Some(self.percentile());
    }

    pub(crate) fn percentile(&self) -> f64 {
        self.percentile.unwrap_or(5.0 / 6.0)
    }

    /// The Keel path's distance from the median, in standard deviations.
    pub(crate) fn quantile(&self) -> f64 {
        normal_quantile(1.0 - self.percentile())
    }

    pub(crate) fn weighs_withdrawals(&self) -> bool {
        self.free_withdrawals == Some(true)
    }

    pub(crate) fn shows_detail(&self) -> bool {
        self.detail == Some(true)
    }
}

/// The statutory valuation interest rate: one number, or years of issue to rates.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
#[schema(example = json!({"2025": 0.045, "2026": 0.0475}))]
pub(crate) enum ValuationRate {
    #[schema(value_type = InterestRate)]
    Level(f64),
    #[schema(value_type = BTreeMap<String, InterestRate>)]
    ByIssueYear(IndexMap<String, f64>),
}

impl ValuationRate {
    const AT: &str = "/options/valuation_rate";

    pub(crate) fn check(&self, faults: &mut Faults) {
        let Self::ByIssueYear(rates) = self else { return };
        for year in rates.keys().filter(|year| year.len() != 4 || year.parse::<u16>().is_err()) {
            faults.at(child(Self::AT, year), "is not a year of issue, such as 2026");
        }
    }

    pub(super) fn of(&self, policy: &Policy) -> Option<f64> {
        match self {
            Self::Level(rate) => Some(*rate),
            Self::ByIssueYear(rates) => rates.get(&policy.issue_year.to_string()).copied(),
        }
    }

    /// Checks that `policy` has a rate and the mortality for a CARVM reserve.
    pub(crate) fn admit(rates: Option<&Self>, policy: &Policy, needed_by: &str, at: &mut Inspection) {
        policy.require_mortality(needed_by, at);
        match rates.map(|rates| rates.of(policy)) {
            None => at.faults.at(Self::AT, format!("is required by {needed_by}")),
            Some(None) => at.fault(
                "/issue_date",
                format!("options.valuation_rate has no rate for {}", policy.issue_year),
            ),
            Some(Some(_)) => {}
        }
    }

    /// The CARVM reserve of one contract without its riders or their charges.
    pub(crate) fn carvm(&self, policy: &Policy, basis: &Basis) -> Result<f64, Faults> {
        let rate = self.of(policy).ok_or_else(|| not_admitted(policy, "valuation rate"))?;
        Ok(Streams::new(policy, basis, rate, 0.0).greatest(Riders::Neither, None)?.present_value)
    }
}
