//! The living benefit's reserve as its accumulated charges, from the Joint Valuation Work Group's report of June 2002.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::keel::{Keel, KeelOptions};
use crate::block::{Projection, ProjectionOptions};
use crate::contract::{Basis, Inspection, Living, Policy};
use crate::fault::Faults;
use crate::pass::{
    Admission, ByContract, Credit, Finished, Merged, Method, MethodInfo, Outputs, PassId, RowKind, Schedule,
    Scope, Sums, Taken, figures, sums,
};
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "Retrospective reserve",
    description: "The living benefits' reserve is the charges taken for them so far, less any release. Where \
        asked, it is at least their part of the Keel reserve, and is tested against what they need \
        beyond their future charges on a set of scenarios.",
    headline: "reserve",
    contract_figure: Some("retrospective_reserve"),
    renamed_in_rows: &[],
    rows: &[RowKind::Contracts, RowKind::Scenarios],
    reads_scenarios: true,
    makes: None,
    values_contracts: true,
    values_options: false,
    has_tail_error: false,
    credit: Credit::Nothing,
};

/// The settings of `retrospective`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct RetrospectiveOptions {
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
    pub(crate) fn fill_defaults(&mut self) {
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

sums! {
    /// The integrated reserve is 0 unless the job asks for it.
    ChargeSums { accumulated_charges, retrospective_reserve, integrated_reserve }
}

pub(crate) fn schedule(
    options: &RetrospectiveOptions,
    keel: &KeelOptions,
    schedule: &mut Schedule,
) -> Retrospective {
    let charges = schedule.main(Taken::All, |context| Charges {
        release_years: options.release_years,
        keel: (options.at_least_integrated == Some(true)).then(|| Keel::resolve(keel, context)),
    });
    let test = options.adequacy_level.map(|level| {
        let scope = Scope::taking(schedule.all_but(|_, product| product.living_benefit.is_none()));
        let of_riders = ProjectionOptions { is_of_riders: true, ..ProjectionOptions::default() };
        let riders = schedule
            .supporting("the adequacy test", scope, |context| Projection::resolve(of_riders, context));
        AdequacyTest { riders, level }
    });
    Retrospective { charges, test }
}

pub(crate) struct Retrospective {
    charges: PassId<Charges>,
    test: Option<AdequacyTest>,
}

struct AdequacyTest {
    riders: PassId<Projection>,
    level: f64,
}

impl Method for Retrospective {
    type Summary = RetrospectiveSummary;
    type Exhibits = ();

    fn finish(
        &self,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Finished<Self::Summary>, Faults> {
        let Merged { pass, output: sums, .. } = outputs.take(&self.charges)?;
        let reserve = sums.retrospective_reserve.max(sums.integrated_reserve);
        let mut finished = Finished::of(RetrospectiveSummary {
            reserve,
            accumulated_charges: sums.accumulated_charges,
            retrospective_reserve: sums.retrospective_reserve,
            integrated_reserve: pass.keel.is_some().then_some(sums.integrated_reserve),
            adequacy_requirement: None,
            additional_reserve: None,
            adequacy: None,
        });
        if let Some(test) = &self.test {
            let block = outputs.take(&test.riders)?.output;
            block.note_unfinished(warnings);
            let needs = block.rider_requirements();
            let requirement = needs.cte(test.level);
            let covered = needs.amounts.iter().filter(|need| **need <= reserve).count();
            finished.summary.adequacy_requirement = Some(requirement);
            finished.summary.additional_reserve = Some((requirement - reserve).max(0.0));
            finished.summary.adequacy = Some(covered as f64 / needs.amounts.len() as f64);
            finished.rows.push(needs.into_rows());
        }
        Ok(finished)
    }
}

struct Charges {
    release_years: Option<f64>,
    /// Where the reserve is at least the integrated one.
    keel: Option<Keel>,
}

impl Charges {
    /// The share of the charges still held.
    fn held(&self, policy: &Policy) -> f64 {
        let first_claim = match policy.living {
            Some(Living::Withdrawals { first_year, .. }) => Some(first_year),
            _ => policy.waiting_years,
        };
        // A GMWB that has paid in full has no such date, and any release of it is over.
        let years_since =
            first_claim.map_or(f64::MAX, |year| f64::from(policy.duration) / 12.0 - f64::from(year));
        match self.release_years {
            Some(years) if years_since >= years => 0.0,
            Some(years) if years_since >= 0.0 => 1.0 - years_since / years,
            _ => 1.0,
        }
    }
}

impl Admission for Charges {
    type Pass = Self;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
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
        if let Some(keel) = &mut self.keel
            && policy.living.is_some()
        {
            keel.admit(policy, basis, at);
        }
        0
    }

    fn into_pass(self) -> Option<Self> {
        Some(self)
    }
}

impl ByContract for Charges {
    type Sums = ChargeSums;
    type Row = RetrospectiveRow;

    fn contracts_per_chunk(&self) -> usize {
        20_000
    }

    fn row(&self, policy: &Policy, basis: &Basis, sums: &mut ChargeSums) -> Result<RetrospectiveRow, Faults> {
        // A contract issued on the valuation date need give no charges.
        let has_rider = policy.terms.product.living_benefit.is_some();
        let charges = if has_rider { policy.accumulated_charges.unwrap_or(0.0) } else { 0.0 };
        let accumulated_charges = policy.count * charges;
        let retrospective_reserve = accumulated_charges * self.held(policy);
        let integrated_reserve = match &self.keel {
            Some(keel) if policy.living.is_some() => {
                keel.streams(policy, basis)?.reserves(None)?.reserves.living_benefit_reserve
            }
            _ => 0.0,
        };
        sums.add(&ChargeSums { accumulated_charges, retrospective_reserve, integrated_reserve });
        Ok(RetrospectiveRow {
            id: policy.id.to_owned(),
            accumulated_charges,
            retrospective_reserve,
            integrated_reserve: self.keel.is_some().then_some(integrated_reserve),
        })
    }
}
