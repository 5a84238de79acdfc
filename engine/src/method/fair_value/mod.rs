//! The market value of the riders: mean discounted claims less mean discounted charges.

mod ceded;
mod closed_form;
mod gross;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::ceded::{CededValues, Treaty};
use self::gross::Gross;
use crate::fault::Faults;
use crate::pass::{
    Credit, Finished, Merged, Method, MethodInfo, Outputs, PassContext, PassId, RowKind, Schedule, Taken,
    note_unfinished,
};
use crate::scenario::Scenarios;
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "Fair value of the riders",
    description: "Each contract is projected monthly on each scenario. The value is the mean present value of \
        claims less that of rider charges, discounted along each scenario. For universal life they \
        are the death benefits and the premiums once the account is empty.",
    headline: "value",
    contract_figure: Some("value"),
    renamed_in_rows: &[],
    rows: &[RowKind::Contracts],
    reads_scenarios: true,
    makes: None,
    values_contracts: true,
    values_options: true,
    has_tail_error: false,
    credit: Credit::Reinsurance,
};

/// The settings of `fair_value`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct FairValueOptions {
    /// `fair_value`: allows real-world scenarios, which give an expected cost and no market value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    real_world: Option<bool>,
}

impl FairValueOptions {
    pub(crate) fn fill_defaults(&mut self) {
        self.real_world.get_or_insert(false);
    }
}

/// The figures of `fair_value`: means over the scenarios.
#[derive(Debug, Default, Serialize, ToSchema)]
pub(crate) struct FairValues {
    /// Claims less rider charges. A positive value is a liability.
    #[schema(example = 812.4)]
    value: f64,
    /// The present value of living benefit claims.
    #[schema(example = 3350.1)]
    pv_living_claims: f64,
    /// The present value of death benefit claims.
    #[schema(example = 904.6)]
    pv_death_claims: f64,
    /// The present value of the riders' charges.
    #[schema(example = 3442.3)]
    pv_rider_charges: f64,
    /// The sampling error of `value`.
    #[schema(example = 91.2)]
    standard_error: f64,
}

/// The figures of `fair_value` for the block.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct FairValueSummary {
    #[serde(flatten)]
    gross: FairValues,
    #[serde(flatten)]
    ceded: CededValues,
    /// The living claims by Black and Scholes's formula, if every living benefit is a plain GMAB.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 3341.7)]
    closed_form_living_claims: Option<f64>,
}

/// One contract under `fair_value`.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct FairValueRow {
    /// The contract's id.
    #[schema(example = "A-1")]
    id: String,
    #[serde(flatten)]
    values: FairValues,
    #[serde(flatten)]
    known: Known,
}

/// What is worked out for a contract with no scenarios. A job has each for all its rows or for none.
#[derive(Debug, Serialize, ToSchema)]
struct Known {
    /// With a GMAB on a risk-neutral generator: the living claims by Black and Scholes's formula, where it applies.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>, example = 3341.7)]
    closed_form_living_claims: Option<Option<f64>>,
    /// With universal life: one policy's premium, as given or as solved for.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>, example = 2218.75)]
    annual_premium: Option<Option<f64>>,
}

pub(crate) fn schedule(options: &FairValueOptions, schedule: &mut Schedule) -> FairValue {
    let gross = schedule.main(Taken::All, |context| {
        let market = context.market();
        let is_real_world = market.as_ref().is_some_and(|market| market.scenarios.real_world);
        check_measure(is_real_world, options, context);
        market.map(|market| Gross::new(market, context))
    });
    FairValue { gross, treaty: Treaty::schedule(schedule) }
}

/// A market value needs risk-neutral scenarios.
fn check_measure(is_real_world: bool, options: &FairValueOptions, context: &mut PassContext) {
    if is_real_world && options.real_world == Some(true) {
        let detail = "The scenarios are real-world, so this is an expected cost, not a market value.";
        context.warnings.job("real_world", detail);
    } else if is_real_world {
        let detail =
            "are real-world, and a market value needs risk-neutral ones; set options.real_world to use them";
        context.faults.at("/scenarios", detail);
    } else if let Some(Scenarios::Stored(_)) = context.inputs.scenarios {
        let detail =
            "This is a market value only if the scenario file is risk-neutral; see the martingale test.";
        context.warnings.job("unknown_measure", detail);
    }
}

pub(crate) struct FairValue {
    gross: PassId<Gross>,
    treaty: Option<PassId<Treaty>>,
}

impl Method for FairValue {
    type Summary = FairValueSummary;
    type Exhibits = ();

    fn finish(
        &self,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Finished<FairValueSummary>, Faults> {
        let Merged { pass, totals, output: block } = outputs.take(&self.gross)?;
        note_unfinished(&block.in_force, &totals, warnings);
        let gross = pass.values(&block);
        let treaty = outputs.take_if_any(&self.treaty)?;
        let ceded = treaty.map_or(CededValues::NONE, |treaty| CededValues::of(gross.value, &treaty));
        Ok(Finished::of(FairValueSummary { gross, ceded, closed_form_living_claims: block.closed_form }))
    }
}
