//! The living benefit's reserve as its accumulated charges, from the Joint Valuation Work Group's report of June 2002.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::block::Projection;
use super::cte::{CteOptions, RequirementRow};
use super::keel::Keel;
use super::outcome::Summary;
use super::tail::cte;
use super::{
    Merger, Method, Notes, PassContext, Rows, TotalsMerger, TotalsPart, Work, add_each, checked, figures,
};
use crate::contract::{Basis, Inspection, Living, Policy};
use crate::fault::Faults;
use crate::job::Job;
use crate::pass::Recipe;
use crate::plan::{Layout, Plan};

const ADEQUACY: &str = "the adequacy test";

/// The settings of `retrospective`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(super) struct RetrospectiveOptions {
    /// `retrospective`: releases the charges evenly over so many years, from when the benefit can first be claimed.
    /// Without it, none are released.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 5, minimum = 0, maximum = 100)]
    release_years: Option<f64>,
    /// `retrospective`: whether the reserve is at least the living benefit's part of the Keel reserve. The default is false.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    at_least_integrated: Option<bool>,
    /// `retrospective`: tests the reserve on the job's scenarios, against the CTE at this level.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.65, minimum = 0, maximum = 0.9999)]
    adequacy_level: Option<f64>,
}

impl RetrospectiveOptions {
    pub(super) fn fill_defaults(&mut self) {
        self.at_least_integrated.get_or_insert(false);
    }
}

figures! {
    /// The figures of `retrospective`. They are for the living benefits alone.
    RetrospectiveSummary {
        /// The retrospective reserve, or the integrated one if that is asked for and is greater.
        reserve: f64 = 52000.4,
        /// The charges so far.
        accumulated_charges: f64 = 61000.0,
        /// The part of them not yet released.
        retrospective_reserve: f64 = 52000.4,
        ? /// The living benefits' part of the Keel reserve.
        integrated_reserve = 18000.9,
        ? /// The CTE of what the benefits need beyond their future charges.
        adequacy_requirement = 58000.2,
        ? /// That less the reserve, and at least 0.
        additional_reserve = 5999.8,
        ? /// The share of scenarios in which the reserve is enough.
        adequacy = 0.87,
    }
}

figures! {
    /// One contract under `retrospective`.
    RetrospectiveRow {
        /// The contract's id.
        id: String = "A-1",
        /// The charges so far.
        accumulated_charges: f64 = 4650.0,
        /// The part of them not yet released.
        retrospective_reserve: f64 = 3720.0,
        ? /// The living benefit's part of the Keel reserve.
        integrated_reserve = 910.3,
    }
}

pub(super) fn asides(job: &Job) -> Vec<Recipe> {
    let recipe = |_| {
        let mut recipe =
            Recipe::new(ADEQUACY, job.clone(), |context| Box::new(Projection::resolve(context).of_rider()));
        recipe.job.options.cte = CteOptions::default();
        recipe.skipped = job
            .products
            .iter()
            .filter(|(_, product)| product.living_benefit.is_none())
            .map(|(name, _)| name.clone())
            .collect();
        recipe
    };
    job.options.retrospective.adequacy_level.map(recipe).into_iter().collect()
}

pub(super) struct Retrospective {
    options: RetrospectiveOptions,
    keel: Option<Keel>,
}

impl Retrospective {
    pub(super) fn resolve(context: PassContext) -> Self {
        let options = context.job.options.retrospective.clone();
        Self { keel: (options.at_least_integrated == Some(true)).then(|| Keel::resolve(context)), options }
    }

    /// The share of the charges still held.
    fn held(&self, policy: &Policy) -> f64 {
        let first_claim = match policy.living {
            Some(Living::Withdrawals { first_year, .. }) => Some(first_year),
            _ => policy.terms.product.living_benefit.as_ref().and_then(|benefit| benefit.waiting_years),
        };
        // A GMWB that has paid in full has no such date, and any release of it is over.
        let years_since =
            first_claim.map_or(f64::MAX, |year| f64::from(policy.duration) / 12.0 - f64::from(year));
        self.options
            .release_years
            .filter(|_| years_since >= 0.0)
            .map_or(1.0, |years| if years_since < years { 1.0 - years_since / years } else { 0.0 })
    }

    fn summary(&self, totals: &[f64], notes: &mut Notes) -> (Summary, Vec<Rows>) {
        let reserve = totals[1].max(totals[2]);
        let tested = notes.asides.shift_remove(ADEQUACY).and_then(|aside| aside.block).map(|block| {
            block.note_unfinished(notes);
            block.rider_requirements()
        });
        let requirement =
            tested.as_ref().map(|(needs, _)| cte(needs, *checked(&self.options.adequacy_level)));
        let summary = RetrospectiveSummary {
            reserve,
            accumulated_charges: totals[0],
            retrospective_reserve: totals[1],
            integrated_reserve: self.keel.as_ref().map(|_| totals[2]),
            adequacy_requirement: requirement,
            additional_reserve: requirement.map(|requirement| (requirement - reserve).max(0.0)),
            adequacy: tested.as_ref().map(|(needs, _)| {
                needs.iter().filter(|need| **need <= reserve).count() as f64 / needs.len() as f64
            }),
        };
        (Summary::Retrospective(summary), tested.map(RequirementRow::rows).into_iter().collect())
    }
}

impl Method for Retrospective {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        match (&policy.terms.product.living_benefit, policy.accumulated_charges) {
            (Some(_), None) if policy.duration > 0 => at.fault(
                "/accumulated_charges",
                "is required by retrospective for a product with a living benefit",
            ),
            (None, Some(charges)) if charges > 0.0 => at.warn(
                "unused_field",
                "accumulated_charges are given for a product with no living benefit. They are not valued.",
            ),
            _ => {}
        }
        self.keel
            .iter_mut()
            .filter(|_| policy.living.is_some())
            .for_each(|keel| keel.admit(policy, basis, at));
    }

    fn layout(&self) -> Layout {
        Layout::Contracts(20_000)
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        TotalsPart::encode(work, 3, |policy, totals| {
            let accumulated_charges = policy.count
                * policy
                    .accumulated_charges
                    .filter(|_| policy.terms.product.living_benefit.is_some())
                    .unwrap_or(0.0);
            let retrospective_reserve = accumulated_charges * self.held(policy);
            let integrated_reserve = self.keel.as_ref().map(|keel| {
                policy.living.map_or(0.0, |_| keel.streams(policy, work.basis).reserves(None).0[1])
            });
            add_each(
                totals,
                &[accumulated_charges, retrospective_reserve, integrated_reserve.unwrap_or(0.0)],
            );
            RetrospectiveRow {
                id: policy.id.to_owned(),
                accumulated_charges,
                retrospective_reserve,
                integrated_reserve,
            }
        })
    }

    fn merger<'a>(&'a self, _: &'a Plan) -> Box<dyn Merger + 'a> {
        TotalsMerger::boxed(|totals, notes| self.summary(totals, notes))
    }
}
