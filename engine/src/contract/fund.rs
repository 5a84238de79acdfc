//! A fund: what it tracks and what it costs.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::fault::Faults;
use crate::input::bounds::Share;

/// A fund that contracts invest in.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(example = json!({"class": "diversified_equity", "fee": 0.009}))]
pub(crate) struct Fund {
    /// The VM-21 asset class. It gives the default `index`, and `alternative` needs it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) class: Option<FundClass>,
    /// The yearly management fee.
    #[serde(default)]
    #[schema(example = 0.009, default = 0, minimum = 0, maximum = 0.5)]
    pub(crate) fee: f64,
    /// The scenario index that the fund follows, or a blend rebalanced monthly.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) index: Option<Index>,
    /// The yearly rate that a fixed fund credits, in place of an `index`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.03, minimum = -0.2, maximum = 0.5)]
    pub(crate) rate: Option<f64>,
    /// The returns behind the Keel path, net of the fund's fee.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) keel: Option<KeelReturns>,
    /// The drop and recovery that `keel` values death benefits on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) ag34: Option<DropAndRecovery>,
}

/// The asset classes of VM-21, in the order of their digit in a factor's key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "diversified_equity")]
pub(crate) enum FundClass {
    FixedAccount,
    MoneyMarket,
    FixedIncome,
    Balanced,
    DiversifiedEquity,
    InternationalEquity,
    IntermediateEquity,
    AggressiveEquity,
}

impl FundClass {
    /// Each class with its name.
    pub(crate) const ALL: [(Self, &str); 8] = [
        (Self::FixedAccount, "fixed_account"),
        (Self::MoneyMarket, "money_market"),
        (Self::FixedIncome, "fixed_income"),
        (Self::Balanced, "balanced"),
        (Self::DiversifiedEquity, "diversified_equity"),
        (Self::InternationalEquity, "international_equity"),
        (Self::IntermediateEquity, "intermediate_equity"),
        (Self::AggressiveEquity, "aggressive_equity"),
    ];

    pub(crate) fn default_index(self) -> Option<&'static str> {
        const INDICES: [&str; 7] = ["MONEY", "FIXED", "BALANCED", "US", "INTL", "SMALL", "AGGR"];
        (self as usize).checked_sub(1).map(|at| INDICES[at])
    }
}

/// An index by name, or names to weights that add up to 1.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
#[schema(example = json!({"US": 0.6, "FIXED": 0.4}))]
pub(crate) enum Index {
    Name(String),
    #[schema(value_type = BTreeMap<String, Share>)]
    Blend(IndexMap<String, f64>),
}

impl Index {
    pub(crate) fn weights(&self) -> Vec<(&str, f64)> {
        match self {
            Self::Name(name) => vec![(name, 1.0)],
            Self::Blend(weights) => weights.iter().map(|(name, weight)| (name.as_str(), *weight)).collect(),
        }
    }
}

/// A fund's yearly returns, in either of two forms.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
#[schema(example = json!({"mean": 0.117, "volatility": 0.141}))]
pub(crate) enum KeelReturns {
    /// As simple returns.
    Simple {
        /// The mean yearly return.
        #[schema(example = 0.117, minimum = -0.5, maximum = 0.9)]
        mean: f64,
        /// The standard deviation of the yearly return.
        #[schema(example = 0.141, minimum = 0, maximum = 1.5)]
        volatility: f64,
    },
    /// As log returns.
    Logarithmic {
        /// The mean of the log return.
        #[schema(example = 0.1387, minimum = -0.5, maximum = 0.9)]
        mu: f64,
        /// The standard deviation of the log return.
        #[schema(example = 0.1846, minimum = 0, maximum = 1.5)]
        sigma: f64,
    },
}

impl KeelReturns {
    pub(crate) fn mu_and_sigma(self) -> (f64, f64) {
        match self {
            Self::Logarithmic { mu, sigma } => (mu, sigma),
            // The drift takes off half the simple variance: only that gives the Academy's published figures.
            Self::Simple { mean, volatility } => {
                let relative = volatility / (1.0 + mean);
                (libm::log1p(mean) - volatility * volatility / 2.0, libm::log1p(relative * relative).sqrt())
            }
        }
    }
}

/// The market path of Actuarial Guideline 34.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct DropAndRecovery {
    /// The share of the fund lost at once.
    #[schema(example = 0.14, minimum = 0, maximum = 1)]
    pub(crate) drop: f64,
    /// The yearly return after the drop, before charges.
    #[serde(rename = "return")]
    #[schema(example = 0.14, minimum = -0.5, maximum = 0.9)]
    pub(crate) recovery: f64,
}

impl Fund {
    pub(crate) fn fill_defaults(&mut self, name: &str) {
        let named = FundClass::ALL.iter().find(|(_, class)| *class == name).map(|(class, _)| *class);
        self.class = self.class.or(named);
        if self.index.is_none() && self.rate.is_none() {
            self.index =
                self.class.and_then(FundClass::default_index).map(|name| Index::Name(name.to_owned()));
        }
    }

    pub(super) fn check(&self, at: &str, faults: &mut Faults) {
        let Some(index) = &self.index else { return };
        if self.rate.is_some() {
            faults.at(format!("{at}/index"), "give an index or a rate, not both");
        }
        let total: f64 = index.weights().iter().map(|(_, weight)| weight).sum();
        if (total - 1.0).abs() > 1e-6 {
            faults.at(format!("{at}/index"), format!("the weights add up to {total:.6}, not 1"));
        }
    }
}
