//! The account's three paths: valuation, Keel and death.

use crate::contract::{Basis, Policy};

/// The yearly charges, as shares of the account.
#[derive(Clone, Copy)]
pub(crate) struct Charges {
    pub(crate) me: f64,
    pub(crate) death: f64,
    pub(crate) living: f64,
    /// When the living benefit's charge stops.
    pub(crate) living_years: f64,
}

/// An amount and its growth. Rates are continuous.
#[derive(Clone, Copy)]
struct Leg {
    value: f64,
    rate_with_living: f64,
    rate_after: f64,
    /// The growth in the square root of time.
    shock: f64,
}

/// An account value at any time.
pub(super) struct Path {
    legs: Vec<Leg>,
    living_years: f64,
}

impl Charges {
    /// What the rider charges leave of a fund credited at `rate`, after so many `years` with the living benefit.
    pub(crate) fn left_of_fixed_fund(&self, rate: f64, years: f64) -> f64 {
        libm::pow((1.0 - (self.death + self.living) / (1.0 + rate)).max(0.0), years)
    }

    /// The same for a variable fund, which bears M&E too.
    pub(crate) fn left_of_variable_fund(&self, years: f64) -> f64 {
        libm::exp(-(self.me + self.death + self.living) * years)
    }

    /// An amount that grows by `1 + rate` a year, less the rider charges.
    fn simple(&self, value: f64, rate: f64) -> Leg {
        // A factor below zero is zero. The floor keeps its logarithm finite, so that no time gives a NaN.
        let log = |factor: f64| if factor > 0.0 { libm::log(factor) } else { -1e9 };
        let after = 1.0 + rate - self.death;
        Leg { value, rate_with_living: log(after - self.living), rate_after: log(after), shock: 0.0 }
    }
}

impl Path {
    pub(super) fn at(&self, years: f64) -> f64 {
        let (with_living, root) = (years.min(self.living_years), years.sqrt());
        let grown = |leg: &Leg| {
            leg.value
                * libm::exp(
                    leg.rate_with_living * with_living
                        + leg.rate_after * (years - with_living)
                        + leg.shock * root,
                )
        };
        self.legs.iter().map(grown).fold(0.0, |total, value| total + value)
    }

    /// Variable funds earn the valuation rate.
    pub(super) fn valuation(policy: &Policy, basis: &Basis, charges: Charges, rate: f64) -> Self {
        let (mut legs, mut variable_value) = (Vec::new(), 0.0);
        for (value, fund) in values(policy) {
            match basis.funds[fund].rate {
                Some(credited) => legs.push(charges.simple(value, credited)),
                None => variable_value += value,
            }
        }
        legs.extend((variable_value > 0.0).then(|| charges.simple(variable_value, rate - charges.me)));
        Self { legs, living_years: charges.living_years }
    }

    /// The Keel path, or the death path where `prefer_ag34`. `None` if a fund lacks the parameters.
    pub(super) fn adverse(
        policy: &Policy,
        basis: &Basis,
        charges: Charges,
        quantile: f64,
        prefer_ag34: bool,
    ) -> Option<Self> {
        let leg = |(value, fund): (f64, usize)| {
            let fund = &basis.funds[fund];
            Some(match (fund.rate, fund.ag34.filter(|_| prefer_ag34)) {
                (Some(credited), _) => charges.simple(value, credited),
                (None, Some(ag34)) => charges.simple(value * (1.0 - ag34.drop), ag34.recovery - charges.me),
                (None, None) => {
                    let (mu, sigma) = fund.keel?.mu_and_sigma();
                    let rate_after = mu - charges.me - charges.death;
                    Leg {
                        value,
                        rate_with_living: rate_after - charges.living,
                        rate_after,
                        shock: quantile * sigma,
                    }
                }
            })
        };
        Some(Self {
            legs: values(policy).map(leg).collect::<Option<_>>()?,
            living_years: charges.living_years,
        })
    }
}

/// Each holding's value, with its fund.
fn values(policy: &Policy) -> impl Iterator<Item = (f64, usize)> {
    policy.holdings.iter().map(|holding| (holding.weight * policy.account_value, holding.fund))
}
