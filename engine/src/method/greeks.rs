//! How the option's value moves with indices, rates, volatility and time.

use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use crate::contract::{Basis, Inspection, Policy};
use crate::embedded::{
    BumpOptions, EmbeddedOptions, Greek, OptionGreeks, Pricer, Sensitivities, Tallied, Tallies, TallyPart,
    tally,
};
use crate::fault::Faults;
use crate::numeric::LANES;
use crate::pass::{
    Admission, Chunk, Credit, Finished, Layout, Merged, Method, MethodInfo, Outputs, Pass, PassId, RowKind,
    Rows, Schedule, Taken, Totals, Work, Workload, figures,
};
use crate::projection::Market;
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "Greeks of the embedded options",
    description: "Each contract is valued again on the same draws with the indices, the curve or the \
        volatilities moved up and down. Delta and gamma are for a move of 1%, rho and convexity for \
        0.1 of a point, and vega for 1 point. Theta is a month's change in a still market, made \
        yearly.",
    headline: "value",
    contract_figure: Some("value"),
    renamed_in_rows: &[],
    rows: &[RowKind::Contracts],
    reads_scenarios: true,
    makes: None,
    values_contracts: true,
    values_options: true,
    has_tail_error: false,
    credit: Credit::Nothing,
};

/// The same against the value. They are null where that is zero.
#[derive(Debug, Serialize, ToSchema)]
struct Relative {
    /// The share of the value gained for each 1 that rates rise; so it is negative for most options.
    #[schema(example = -48.57)]
    effective_duration: Option<f64>,
    /// The second derivative in rates, over the value.
    #[schema(example = 1924.15)]
    effective_convexity: Option<f64>,
}

/// The figures of `greeks` for the block.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct GreeksSummary {
    #[serde(flatten)]
    greeks: OptionGreeks,
    /// A year's interest on the value, at the curve's one-year rate.
    #[schema(example = 123.18)]
    interest: f64,
    /// The sampling error of `value`.
    #[schema(example = 91.2)]
    standard_error: f64,
    /// Left out where the value is zero.
    #[serde(flatten)]
    relative: RelativeTotals,
}

figures! {
    /// As for a contract.
    RelativeTotals {
        ? /// The share of the value gained for each 1 that rates rise.
        effective_duration = -48.57,
        ? /// The second derivative in rates, over the value.
        effective_convexity = 1924.15,
    }
}

/// One contract under `greeks`.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct GreeksRow {
    /// The contract's id.
    #[schema(example = "A-1")]
    id: String,
    #[serde(flatten)]
    greeks: OptionGreeks,
    #[serde(flatten)]
    relative: Relative,
    /// Each index's delta, and each key rate's rho and effective duration.
    #[schema(example = json!({"delta:US": -9.09, "rho:10": 217.7, "duration:10": 26.83}))]
    parts: IndexMap<String, Option<f64>>,
}

/// One of the block's Greeks.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct GreekRow {
    /// Its name, as in a contract's row.
    #[schema(example = "rho:10")]
    greek: String,
    /// Its amount.
    #[schema(example = 217.7)]
    amount: f64,
    /// The sampling error of that.
    #[schema(example = 4.1)]
    standard_error: f64,
    /// For a rho: the effective duration.
    #[schema(example = 26.83)]
    effective_duration: Option<f64>,
}

pub(crate) fn schedule(embedded: &EmbeddedOptions, bumps: &BumpOptions, schedule: &mut Schedule) -> Greeks {
    Greeks(schedule.main(Taken::All, |context| {
        let pricer = Pricer::resolve(embedded, context)?;
        Sensitivities::resolve(pricer, bumps, |_, _| 1.0, context.faults).map(Bumping)
    }))
}

pub(crate) struct Greeks(PassId<Bumping>);

impl Method for Greeks {
    type Summary = GreeksSummary;
    type Exhibits = Vec<GreekRow>;

    fn finish(
        &self,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Finished<GreeksSummary, Vec<GreekRow>>, Faults> {
        let Merged { pass, totals, output: tallies } = outputs.take(&self.0)?;
        let Bumping(sensitivities) = &*pass;
        tallies.note_unfinished(Greek::InForceAtEnd as usize, &totals, warnings);
        let block = tallies.block();
        let means = sensitivities.read(&block.means);
        let errors = sensitivities.read(&block.standard_errors);
        let row = |((greek, amount), (_, standard_error)): ((String, f64), (String, f64))| GreekRow {
            effective_duration: if greek.starts_with("rho") {
                means.greeks.effective_duration(amount)
            } else {
                None
            },
            greek,
            amount,
            standard_error,
        };
        let exhibits = means.named().zip(errors.named()).map(row).collect();
        let greeks = means.greeks;
        let summary = GreeksSummary {
            interest: greeks.value * libm::expm1(sensitivities.pricer.model.zero_rate(1)),
            standard_error: errors.greeks.value,
            relative: RelativeTotals {
                effective_duration: greeks.effective_duration(greeks.rho),
                effective_convexity: greeks.effective_convexity(),
            },
            greeks,
        };
        Ok(Finished { summary, exhibits, rows: Vec::new() })
    }
}

/// The pass that values each contract under every bump.
struct Bumping(Sensitivities);

impl Admission for Option<Bumping> {
    type Pass = Bumping;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        let sensitivities = self.as_ref().map(|Bumping(sensitivities)| sensitivities);
        Pricer::admit(sensitivities.map(|own| &own.pricer), policy, basis, at);
        sensitivities.map_or(0, |own| own.months(policy))
    }

    fn into_pass(self) -> Self {
        self
    }
}

impl Pass for Bumping {
    /// Labelled by id.
    type Part = TallyPart<String>;
    type Output = Tallies;

    fn layout(&self, workload: Workload) -> Layout {
        Layout::Nested { scenarios: self.0.pricer.scenarios().count, unit: LANES, months: workload.months }
    }

    fn memory_bytes(&self, workload: Workload) -> usize {
        self.0.memory_bytes(1, workload)
    }

    fn value(&self, work: &Work) -> Result<Self::Part, Faults> {
        let Self(sensitivities) = self;
        let position = sensitivities.position(work.policies.to_vec(), None, work.cpu);
        let width = sensitivities.width();
        let id = |policy: &Policy| policy.id.to_owned();
        Ok(tally(work, width, id, |first, figures| {
            let mut tiles = sensitivities.tiles(first, work.policies, work.cpu);
            sensitivities.measure(&position, &mut tiles, figures, width, work.cpu)
        }))
    }

    fn start(&self, _: &Totals) -> Tallies {
        Tallies::new(self.0.width(), self.0.pricer.scenarios())
    }

    fn add(&self, tallies: &mut Tallies, chunk: &Chunk, part: Self::Part) -> Result<Rows, Faults> {
        let row = |Tallied { label: id, means }| {
            let measured = self.0.read(&means);
            let parts = measured.parts();
            let greeks = measured.greeks;
            let relative = Relative {
                effective_duration: greeks.effective_duration(greeks.rho),
                effective_convexity: greeks.effective_convexity(),
            };
            GreeksRow { id, greeks, relative, parts }
        };
        Ok(Rows::of(RowKind::Contracts, tallies.add(chunk, part)?.into_iter().map(row)))
    }

    fn market(&self) -> Option<&Market> {
        Some(&self.0.pricer.market)
    }
}
