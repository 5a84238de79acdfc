//! VM-21's aggregate reserve for a mixed block, from one pass for each of its parts.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::alternative::Alternative;
use super::block::{Block, Projection, StandAlone, View, allocate};
use super::cte::{CteOptions, LevelRow, RequirementRow};
use super::outcome::Summary;
use super::tail::cte;
use super::{Merger, Method, Notes, PassContext, RowKind, Rows, Work, checked, decode, encode, figures};
use crate::contract::{Assumptions, Basis, Inspection, Policy};
use crate::fault::Faults;
use crate::job::Job;
use crate::pass::Recipe;
use crate::plan::{Chunk, Layout, Plan, Totals};
use crate::warning::Warnings;

const COMPANY: &str = "the stochastic reserve";
const PRESCRIBED: &str = "the standard projection";
const ALLOCATION: &str = "the allocation";
const ALTERNATIVE: &str = "the Alternative Methodology";

/// The settings of `vm21`. It also reads those of `alternative`, and `calibration`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(super) struct Vm21Options {
    /// `vm21`: the prescribed assumptions of the standard projection. Each entry replaces the job's and its products'.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) prescribed: Option<Assumptions>,
    /// `vm21`: the products that the Alternative Methodology values. The rest are projected.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(example = json!(["ROP"]))]
    pub(super) alternative_products: Vec<String>,
    /// `vm21`: E, the share of a hedging strategy's gain that is not trusted. A strategy needs it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.2, minimum = 0.05, maximum = 1)]
    hedge_error: Option<f64>,
}

figures! {
    /// The figures of `vm21`. Each reserve includes its contracts' cash value.
    Vm21Summary {
        /// The three parts together.
        aggregate_reserve: f64 = 5612000.4,
        /// The cash value of the whole block.
        cash_value: f64 = 5250000.1,
        /// `best_efforts`, plus E times any excess of `adjusted` over it.
        stochastic_reserve: f64 = 3612000.4,
        /// What the standard projection adds.
        additional_standard_projection_amount: f64 = 21000.0,
        /// The reserve of the products valued by factors.
        alternative_reserve: f64 = 1979000.0,
        /// CTE 70 with the hedging strategy.
        best_efforts: f64 = 3600000.5,
        /// CTE 70 with only the hedges held.
        adjusted: f64 = 3660000.0,
        /// CTE 70 on the prescribed assumptions.
        prescribed_projection: f64 = 3702000.3,
        /// CTE 70 less CTE 65, with no floor at the cash value.
        buffer: f64 = 21000.3,
        /// The stochastic reserve at CTE 98, on which capital rests.
        cte98: f64 = 4390000.8,
        /// The sampling error of `best_efforts`.
        standard_error: f64 = 14200.6,
        ? /// With reinsurance or hedges: the stochastic reserve without them.
        gross_stochastic_reserve = 3705000.2,
    }
}

pub(super) fn asides(job: &Job) -> Vec<Recipe> {
    let options = &job.options.vm21;
    let (by_factors, projected): (Vec<_>, Vec<_>) =
        job.products.keys().cloned().partition(|name| options.alternative_products.contains(name));
    let stochastic = |label, mut job: Job, method| {
        job.options.cte = CteOptions::of_vm21(job.options.cte.calibration.take());
        Recipe { skipped: by_factors.clone(), ..Recipe::new(label, job, method) }
    };
    let mut recipes = vec![
        stochastic(COMPANY, job.clone(), |context| Box::new(Projection::resolve(context))),
        stochastic(PRESCRIBED, job.assuming(&options.prescribed.clone().unwrap_or_default()), |context| {
            Box::new(Projection::resolve(context))
        }),
        stochastic(ALLOCATION, job.clone(), |context| Box::new(StandAlone::resolve(context))),
    ];
    if !by_factors.is_empty() {
        recipes.push(Recipe {
            skipped: projected,
            ..Recipe::new(ALTERNATIVE, job.clone(), |context| Box::new(Alternative::resolve(context)))
        });
    }
    recipes
}

/// Its own pass only notes which way each contract is valued, so that the rows can keep their order.
pub(super) struct Vm21 {
    options: Vm21Options,
    is_covered: bool,
    has_hedges: bool,
}

impl Vm21 {
    pub(super) fn resolve(PassContext { job, faults, warnings, .. }: PassContext) -> Self {
        let options = job.options.vm21.clone();
        job.check_products(&options.alternative_products, "/options/alternative_products", faults);
        if options.prescribed.is_none() {
            faults.at(
                "/options/prescribed",
                "is required by vm21; Keelson has no prescribed assumptions of its own",
            );
        }
        if options.prescribed.as_ref().is_some_and(Assumptions::is_empty) {
            warnings.job("no_prescribed_assumptions", "options.prescribed is empty, so the standard projection runs on the company's own assumptions and adds nothing.");
        }
        if options.hedge_error.is_none()
            && job.hedges.as_ref().is_some_and(|hedges| hedges.strategy.is_some())
        {
            faults.at("/options/hedge_error", "is required by vm21 with a hedging strategy");
        }
        if job.reinsurance.is_some() && !options.alternative_products.is_empty() {
            warnings.job("gross_only", "The treaty does not reach the products valued by factors. Cede those with options.quota_share.");
        }
        Self {
            options,
            has_hedges: job.hedges.is_some(),
            is_covered: job.reinsurance.is_some() || job.hedges.is_some(),
        }
    }
}

impl Method for Vm21 {
    fn admit(&mut self, _: &Policy, _: &Basis, _: &mut Inspection) {}

    fn close_survey(&mut self, totals: &Totals, faults: &mut Faults, _: &mut Warnings) {
        let by_factors = |name| self.options.alternative_products.contains(name);
        if self.has_hedges && totals.contracts > 0 && totals.products.keys().all(by_factors) {
            faults.at("/hedges", "apply only to projected contracts, and there are none");
        }
    }

    fn layout(&self) -> Layout {
        Layout::Contracts(50_000)
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        encode(
            &work
                .policies
                .iter()
                .map(|policy| self.options.alternative_products.contains(&policy.terms.name))
                .collect::<Vec<_>>(),
        )
    }

    fn merger<'a>(&'a self, plan: &'a Plan) -> Box<dyn Merger + 'a> {
        Box::new(Aggregate { method: self, cash_value: plan.totals.cash_value, by_factors: Vec::new() })
    }
}

struct Aggregate<'a> {
    method: &'a Vm21,
    cash_value: f64,
    by_factors: Vec<bool>,
}

impl Merger for Aggregate<'_> {
    fn add(&mut self, _: &Chunk, part: &[u8], _: &mut Warnings) -> Result<Rows, Faults> {
        self.by_factors.extend(decode::<Vec<bool>>(part)?);
        Ok(Rows::default())
    }

    fn finish(self: Box<Self>, notes: &mut Notes) -> Result<(Summary, Vec<Rows>), Faults> {
        let [company, prescribed, shares, alternative] = [COMPANY, PRESCRIBED, ALLOCATION, ALTERNATIVE]
            .map(|label| notes.asides.shift_remove(label).unwrap_or_default());
        let (company, held) = (checked(&company.block), View { is_net: true, ..View::default() });
        let (hedged, error) =
            (View { has_strategy: true, ..held }, self.method.options.hedge_error.unwrap_or(1.0));
        let cte70 = |block: &Block, view| block.totals.cash_value + cte(&block.requirements(view).0, 0.7);
        let (requirements, with_puts) = (company.requirements(hedged), company.requirements(held).0);
        let with_error = |level| {
            let [best, adjusted] =
                [&requirements.0, &with_puts].map(|needs| company.totals.cash_value + cte(needs, level));
            [best + error * (adjusted - best).max(0.0), best, adjusted]
        };
        let ([stochastic_reserve, best_efforts, adjusted], unfloored) =
            (with_error(0.7), company.unfloored(held));
        let (prescribed_projection, buffer) =
            (cte70(checked(&prescribed.block), held), cte(&unfloored, 0.7) - cte(&unfloored, 0.65));
        let additional = (prescribed_projection - adjusted - buffer).max(0.0);
        let alternative_reserve = alternative.summary["reserve"].as_f64().unwrap_or(0.0);

        company.describe(hedged, notes);
        company.note_unfinished_in(PRESCRIBED, checked(&prescribed.block), notes);
        let tail = LevelRow::of(&requirements.0, 0.7);
        tail.advise(requirements.0.len(), &mut notes.warnings);
        let summary = Vm21Summary {
            aggregate_reserve: stochastic_reserve + additional + alternative_reserve,
            cash_value: self.cash_value,
            stochastic_reserve,
            additional_standard_projection_amount: additional,
            alternative_reserve,
            best_efforts,
            adjusted,
            prescribed_projection,
            buffer,
            cte98: with_error(0.98)[0],
            standard_error: tail.standard_error,
            gross_stochastic_reserve: self.method.is_covered.then(|| cte70(company, View::default())),
        };
        let mut parts = [
            allocate(shares.rows, stochastic_reserve + additional)?,
            allocate(alternative.rows, alternative_reserve)?,
        ]
        .map(Vec::into_iter);
        let contracts =
            self.by_factors.iter().filter_map(|by_factors| parts[usize::from(*by_factors)].next());
        Ok((
            Summary::Vm21(summary),
            vec![Rows::of(RowKind::Contracts, contracts), RequirementRow::rows(requirements)],
        ))
    }
}
