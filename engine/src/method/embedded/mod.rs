//! What `greeks`, `attribution`, `longitudinal` and `pricing` share: valuing an embedded option again and again on
//! the same draws.

mod outer;
mod sensitivity;
mod tally;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(super) use outer::{Outer, OuterOptions};
pub(super) use sensitivity::{BumpOptions, Greek, POINT, Sensitivities, TENTH_OF_A_POINT};
pub(super) use tally::{Kept, Tallies, tally};

use super::PassContext;
use crate::contract::{Basis, Inspection, Policy};
use crate::cpu::Cpu;
use crate::fault::{Fault, Faults};
use crate::job::Job;
use crate::numeric::Lanes;
use crate::projection::{Market, Path, PresentValues, Priced};
use crate::scenario::{RiskNeutral, Scenarios};

/// What the methods that revalue an option take it to be.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(super) struct EmbeddedOptions {
    /// `greeks`, `attribution`, `longitudinal` and `pricing`: whether an annuity's option is its claims alone. By
    /// default its rider charges are taken off, as in `fair_value`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    claims_only: Option<bool>,
}

impl EmbeddedOptions {
    pub(super) fn fill_defaults(&mut self) {
        self.claims_only.get_or_insert(false);
    }
}

/// A risk-neutral generator, whose curve and volatilities can be moved.
pub(super) struct Pricer {
    pub(super) market: Market,
    claims_only: bool,
    method: &'static str,
}

impl Pricer {
    pub(super) fn resolve(context: &mut PassContext) -> Option<Self> {
        Self::of(context.job.scenarios.as_ref(), "/scenarios", context)
    }

    /// On the scenarios that the job has at `pointer`.
    pub(super) fn of(
        scenarios: Option<&Scenarios>,
        pointer: &str,
        context: &mut PassContext,
    ) -> Option<Self> {
        let method = context.job.method();
        let refusal = format!(
            "must be `lognormal` or `hull_white` with no `drift`: {method} moves a risk-neutral market"
        );
        if let Some(Scenarios::Stored(_)) = scenarios {
            context.faults.at(pointer, refusal);
            return None;
        }
        let market = market_at(scenarios, pointer, context)?;
        if market.scenarios.risk_neutral().is_none() {
            context.faults.at(pointer, refusal);
            return None;
        }
        Some(Self { market, claims_only: context.job.options.embedded.claims_only == Some(true), method })
    }

    /// Returns the months of one valuation.
    pub(super) fn admit(pricer: Option<&Self>, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        let method = pricer.map_or("this method", |pricer| pricer.method);
        Market::admit(pricer.map(|pricer| &pricer.market), policy, basis, method, at)
    }

    pub(super) fn model(&self) -> &RiskNeutral {
        self.market.scenarios.risk_neutral().expect("it was checked when the pricer was made")
    }

    /// The months that the longest of `policies` is valued for.
    pub(super) fn months(&self, policies: &[Policy]) -> usize {
        policies.iter().map(|policy| self.market.months(policy) as usize).max().unwrap_or(1)
    }

    /// The tile from scenario `first`, long enough for `policies`.
    pub(super) fn tile(&self, first: usize, policies: &[Policy], cpu: Cpu) -> Priced {
        self.tile_of(&self.market, first, policies, cpu)
    }

    fn tile_of(&self, market: &Market, first: usize, policies: &[Policy], cpu: Cpu) -> Priced {
        Priced::of(market.tile(first, self.months(policies).div_ceil(12), &market.held(policies), cpu))
    }

    /// A path whose first month has the opening rates.
    pub(super) fn opening(&self, cpu: Cpu) -> Path {
        Path::of(&self.market.tile(0, 1, &self.market.held([]), cpu), 0)
    }

    /// The share of what is paid for `policy`'s option that its value counts.
    fn charges_counted(&self, policy: &Policy) -> f64 {
        f64::from(!self.claims_only || policy.cover.is_some())
    }

    /// Hands `keep` each policy's position, its option's value, and its number in force at the end.
    pub(super) fn values(
        &self,
        tile: &Priced,
        policies: &[Policy],
        cpu: Cpu,
        mut keep: impl FnMut(usize, Lanes, &Lanes),
    ) {
        tile.values(policies, cpu, &mut |at, pv| keep(at, self.option(&policies[at], pv), &pv.in_force));
    }

    pub(super) fn option(&self, policy: &Policy, values: &PresentValues) -> Lanes {
        let counted = self.charges_counted(policy);
        values.claims().zip(&values.rider_charges, |claims, charges| claims - counted * charges)
    }
}

/// The market of the scenarios that the job has at `pointer`.
fn market_at(scenarios: Option<&Scenarios>, pointer: &str, context: &mut PassContext) -> Option<Market> {
    let (mut job, mut faults): (Job, _) = (context.job.clone(), Faults::default());
    job.scenarios = scenarios.cloned();
    let mut market = Market::resolve(&job, context.basis, context.uploads, &mut faults, context.warnings);
    let moved =
        |fault: &Fault| fault.pointer.as_deref().unwrap_or_default().replacen("/scenarios", pointer, 1);
    faults.listed().iter().for_each(|fault| context.faults.at(moved(fault), &fault.detail));
    for cause in market.iter_mut().flat_map(|market| &mut market.funds).filter_map(|fund| fund.as_mut().err())
    {
        *cause = cause.replacen("the scenarios", &format!("the scenarios at {pointer}"), 1);
    }
    market
}
