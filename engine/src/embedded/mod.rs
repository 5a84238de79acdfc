//! What `greeks`, `attribution`, `longitudinal` and `pricing` share: valuing an embedded option again and again on
//! the same draws.

mod greeks;
mod market_test;
mod outer;
mod sensitivity;
mod tally;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::contract::{Basis, Inspection, Policy};
use crate::cpu::Cpu;
use crate::numeric::Lanes;
use crate::pass::PassContext;
use crate::projection::{Market, Path, PresentValues, Priced};
use crate::scenario::{RiskNeutral, ScenarioSet, Scenarios};

pub(crate) use greeks::{Greek, Measured, OptionGreeks};
pub(crate) use market_test::{MarketTest, MarketTestRow};
pub(crate) use outer::{Outer, OuterOptions};
pub(crate) use sensitivity::{BumpOptions, POINT, Sensitivities, TENTH_OF_A_POINT};
pub(crate) use tally::{Kept, Tallied, Tallies, TallyPart, tally};

/// What the methods that revalue an option take it to be.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct EmbeddedOptions {
    /// `greeks`, `attribution`, `longitudinal` and `pricing`: whether an annuity's option is its claims alone. By
    /// default its rider charges are taken off, as in `fair_value`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    claims_only: Option<bool>,
}

impl EmbeddedOptions {
    pub(crate) fn fill_defaults(&mut self) {
        self.claims_only.get_or_insert(false);
    }
}

/// A risk-neutral generator, whose curve and volatilities can be moved.
pub(crate) struct Pricer {
    pub(crate) market: Market,
    /// The market's model.
    pub(crate) model: RiskNeutral,
    claims_only: bool,
}

impl Pricer {
    /// On the job's scenarios.
    pub(crate) fn resolve(options: &EmbeddedOptions, context: &mut PassContext) -> Option<Self> {
        Self::of(context.inputs.scenarios, "/scenarios", options, context)
    }

    /// On the scenarios that the job has at `pointer`.
    pub(crate) fn of(
        scenarios: Option<&Scenarios>,
        pointer: &str,
        options: &EmbeddedOptions,
        context: &mut PassContext,
    ) -> Option<Self> {
        let refusal = format!(
            "must be `lognormal` or `hull_white` with no `drift`: {} moves a risk-neutral market",
            context.method()
        );
        if let Some(Scenarios::Stored(_)) = scenarios {
            context.faults.at(pointer, refusal);
            return None;
        }
        let market = context.market_at(scenarios, pointer)?;
        let Some(model) = market.scenarios.risk_neutral().cloned() else {
            context.faults.at(pointer, refusal);
            return None;
        };
        Some(Self { market, model, claims_only: options.claims_only == Some(true) })
    }

    /// Returns the months of one valuation. `pricer` is `None` if the job's scenarios are at fault.
    pub(crate) fn admit(pricer: Option<&Self>, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        Market::admit(pricer.map(|pricer| &pricer.market), policy, basis, at)
    }

    pub(crate) fn scenarios(&self) -> &ScenarioSet {
        &self.market.scenarios
    }

    /// The months that the longest of `policies` is valued for.
    pub(crate) fn months(&self, policies: &[Policy]) -> usize {
        policies.iter().map(|policy| self.market.months(policy) as usize).max().unwrap_or(1)
    }

    /// The tile from scenario `first`, long enough for `policies`.
    pub(crate) fn tile(&self, first: usize, policies: &[Policy], cpu: Cpu) -> Priced {
        self.tile_of(&self.market, first, policies, cpu)
    }

    fn tile_of(&self, market: &Market, first: usize, policies: &[Policy], cpu: Cpu) -> Priced {
        Priced::of(market.tile(first, self.months(policies).div_ceil(12), &market.held(policies), cpu))
    }

    /// A path whose first month has the opening rates.
    pub(crate) fn opening(&self, cpu: Cpu) -> Path {
        Path::of(&self.market.tile(0, 1, &self.market.held([]), cpu), 0)
    }

    /// The share of what is paid for `policy`'s option that its value counts.
    fn charges_counted(&self, policy: &Policy) -> f64 {
        f64::from(!self.claims_only || policy.cover.is_some())
    }

    /// Hands `keep` each policy's position, its option's value, and its number in force at the end.
    pub(crate) fn values(
        &self,
        tile: &Priced,
        policies: &[Policy],
        cpu: Cpu,
        mut keep: impl FnMut(usize, Lanes, &Lanes),
    ) {
        tile.values(policies, cpu, &mut |at, pv| keep(at, self.option(&policies[at], pv), &pv.in_force));
    }

    pub(crate) fn option(&self, policy: &Policy, values: &PresentValues) -> Lanes {
        let counted = self.charges_counted(policy);
        values.claims().zip(&values.rider_charges, |claims, charges| claims - counted * charges)
    }
}
