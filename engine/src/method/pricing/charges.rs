//! The pass that solves for rider charges. Each contract is valued at a ladder of charges on the same draws, so
//! that a product's break-even charge can be found from sums, with no second round of chunks.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::contract::{Basis, Guarantee, Inspection, Policy};
use crate::fault::Faults;
use crate::job::Job;
use crate::method::embedded::{Kept, Pricer, Tallies, tally};
use crate::method::{Merger, Method, Notes, Setting, Work, add_each, checked};
use crate::numeric::{LANES, solve};
use crate::pass::Recipe;
use crate::plan::{Layout, Plan};

const LABEL: &str = "the rider charges";
/// The value is smooth in the charge, so a cubic through four of these finds its root to a small part of a basis point.
const LADDER: [f64; 12] = [0.0, 0.0025, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.065, 0.08, 0.1];
/// A contract's figures. Its value at each charge of the ladder follows them.
const CLAIMS: usize = 0;
const CHARGES: usize = 1;
const OPTION: usize = 2;
const IN_FORCE: usize = 3;
const FIRST_RUNG: usize = 4;

/// What the riders cost, and the charges that would pay for them. The charge in question is the living benefit's, or
/// else the death benefit's. A figure that does not apply is null.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct RiderPrices {
    /// The option's value on the valuation date.
    #[schema(example = 310.2)]
    value: f64,
    /// The present value of the claims.
    #[schema(example = 1800.4)]
    pv_claims: f64,
    /// The present value of the rider charges; for universal life, of the premiums once the account is empty.
    #[schema(example = 1490.2)]
    pv_rider_charges: f64,
    /// The yearly charge that the product takes.
    #[schema(example = 0.0065)]
    charge: Option<f64>,
    /// The charge at which all the riders' claims and charges are worth the same, up to 0.1.
    #[schema(example = 0.0084)]
    break_even_charge: Option<f64>,
    /// `charge` times claims over charges. Counting each rider's charge in that proportion, while the account
    /// pays them in full, makes the value zero.
    #[schema(example = 0.0079)]
    imputed_charge: Option<f64>,
}

/// One contract under `pricing`.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct PricingRow {
    /// The contract's id.
    #[schema(example = "A-1")]
    id: String,
    #[serde(flatten)]
    prices: RiderPrices,
    /// Universal life's premium for one policy, as given or as solved for.
    #[schema(example = 2218.75)]
    annual_premium: Option<f64>,
}

/// All the contracts of one product.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct ProductPrices {
    /// Its name.
    #[schema(example = "GLWB")]
    product: String,
    #[serde(flatten)]
    prices: RiderPrices,
}

#[derive(Serialize, Deserialize)]
struct Label {
    id: String,
    product: String,
    charge: Option<f64>,
    annual_premium: Option<f64>,
}

pub(crate) fn asides(job: &Job) -> Vec<Recipe> {
    let resolve = |mut setting: Setting| -> Box<dyn Method> {
        Box::new(Ladder { pricer: Pricer::resolve(&mut setting), months: 0, contracts: 0 })
    };
    job.scenarios.iter().map(|_| Recipe::new(LABEL, job.clone(), resolve)).collect()
}

/// The rider whose charge is solved for, while it lasts.
fn chief<'p>(policy: &'p mut Policy) -> Option<&'p mut Guarantee> {
    match policy.terms.product.living_benefit {
        Some(_) => policy.living.as_mut().map(|living| living.guarantee_mut()),
        None => policy.death.as_mut(),
    }
}

struct Ladder {
    pricer: Option<Pricer>,
    months: u64,
    contracts: usize,
}

impl Method for Ladder {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        let rungs = if policy.cover.is_some() { 0 } else { LADDER.len() as u64 };
        self.months += (1 + rungs) * Pricer::admit(self.pricer.as_ref(), policy, basis, at);
        self.contracts += 1;
    }

    fn layout(&self) -> Layout {
        Layout::Nested {
            scenarios: checked(&self.pricer).market.scenarios.count,
            unit: LANES,
            months: self.months,
        }
    }

    fn memory_bytes(&self) -> usize {
        let market = &checked(&self.pricer).market;
        market.tile_bytes()
            + (FIRST_RUNG + LADDER.len()) * 8 * (market.scenarios.count + 256 * LANES)
            + 1000 * self.contracts
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let (pricer, width) = (checked(&self.pricer), FIRST_RUNG + LADDER.len());
        let annuities = || work.policies.iter().enumerate().filter(|(_, policy)| policy.cover.is_none());
        let positions: Vec<usize> = annuities().map(|(at, _)| at).collect();
        let rungs = LADDER.map(|charge| {
            let mut policies: Vec<_> = annuities().map(|(_, policy)| policy.clone()).collect();
            policies.iter_mut().filter_map(chief).for_each(|rider| rider.charge = charge);
            policies
        });
        let label = |policy: &Policy| Label {
            id: policy.id.to_owned(),
            product: policy.terms.name.clone(),
            charge: chief(&mut policy.clone()).map(|rider| rider.charge),
            annual_premium: policy.cover.map(|cover| cover.annual_premium),
        };
        tally(work, width, label, |first, figures| {
            let tile = pricer.tile(first, work.policies, work.cpu);
            tile.values(work.policies, work.cpu, &mut |at, pv| {
                let own = &mut figures[at * width..];
                (own[CLAIMS], own[CHARGES], own[IN_FORCE]) = (pv.claims(), pv.rider_charges, pv.in_force);
                own[OPTION] = pricer.option(&work.policies[at], pv);
            });
            for (rung, policies) in rungs.iter().enumerate() {
                tile.values(policies, work.cpu, &mut |at, pv| {
                    figures[positions[at] * width + FIRST_RUNG + rung] =
                        pv.claims().zip(&pv.rider_charges, |claims, charges| claims - charges)
                });
            }
        })
    }

    fn merger<'a>(&'a self, plan: &'a Plan) -> Box<dyn Merger + 'a> {
        let tallies = Tallies::new(FIRST_RUNG + LADDER.len(), &checked(&self.pricer).market.scenarios);
        Kept::<Label>::boxed(tallies, IN_FORCE, plan)
    }
}

/// The least charge at which the value falls to zero.
fn break_even(values: &[f64]) -> Option<f64> {
    let above = values.iter().position(|value| *value <= 0.0)?;
    let Some(below) = above.checked_sub(1) else { return Some(0.0) };
    let first = below.saturating_sub(1).min(LADDER.len() - 4);
    let cubic = |charge: f64| -> f64 {
        let weight = |own: usize| -> f64 {
            let others = (first..first + 4).filter(|other| *other != own);
            others.map(|other| (charge - LADDER[other]) / (LADDER[own] - LADDER[other])).product()
        };
        (first..first + 4).map(|own| values[own] * weight(own)).sum()
    };
    Some(solve(LADDER[below], LADDER[above], |charge| -cubic(charge)))
}

impl RiderPrices {
    fn of(charge: Option<f64>, figures: &[f64]) -> Self {
        Self {
            value: figures[OPTION],
            pv_claims: figures[CLAIMS],
            pv_rider_charges: figures[CHARGES],
            charge,
            break_even_charge: charge.and_then(|_| break_even(&figures[FIRST_RUNG..])),
            imputed_charge: charge
                .filter(|charge| charge * figures[CHARGES] > 0.0)
                .map(|charge| charge * figures[CLAIMS] / figures[CHARGES]),
        }
    }
}

/// The contracts' rows and the block's option value and its sampling error, if the job has inner scenarios.
pub(super) fn report(notes: &mut Notes) -> Result<(Vec<PricingRow>, [Option<f64>; 2]), Faults> {
    let Some(aside) = notes.asides.get(LABEL) else { return Ok(Default::default()) };
    let (mut products, mut rows) = (IndexMap::<String, (Option<f64>, Vec<f64>)>::new(), Vec::new());
    for (Label { id, product, charge, annual_premium }, figures) in Kept::<Label>::rows(aside)? {
        let sums = products.entry(product).or_insert_with(|| (None, vec![0.0; figures.len()]));
        sums.0 = sums.0.or(charge);
        add_each(&mut sums.1, &figures);
        let prices = RiderPrices::of(charge, &figures);
        if charge.is_some() && prices.break_even_charge.is_none() {
            notes.warnings.contract(
                "no_break_even",
                "No rider charge up to 10% a year pays for the claims.",
                &id,
            );
        }
        rows.push(PricingRow { id, prices, annual_premium });
    }
    let product = |(product, (charge, sums)): (String, (_, Vec<f64>))| ProductPrices {
        product,
        prices: RiderPrices::of(charge, &sums),
    };
    notes.exhibits.rider_charges = products.into_iter().map(product).collect();
    Ok((rows, [0, 1].map(|kind| aside.summary[kind][OPTION].as_f64())))
}
