//! The pass that solves for rider charges. Each contract is valued at a ladder of charges on the same draws, so
//! that a product's break-even charge can be found from sums, with no second round of chunks.

use std::ops::Range;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::contract::{Basis, Guarantee, Inspection, Policy};
use crate::fault::Faults;
use crate::job::Job;
use crate::method::embedded::{Kept, Pricer, Tallies, tally};
use crate::method::{Merger, Method, Notes, PassContext, Work, add_each, checked};
use crate::numeric::{LANES, solve};
use crate::pass::Recipe;
use crate::plan::{Layout, Plan};

const LABEL: &str = "the rider charges";
/// Where the value is smooth in the charge, a cubic through four of these finds its root to a part of a basis point.
const LADDER: [f64; 12] = [0.0, 0.0025, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.065, 0.08, 0.1];
/// A break-even charge is rough if a curve through other charges of the ladder moves it by more than this.
const ROUGH: f64 = 0.0002;
/// It is also rough if the value falls this many times faster, or slower, between the next two charges.
const CORNER: f64 = 2.0;
const ROUGH_DETAIL: &str = "break_even_charge is rough: the value bends sharply between the two nearest of the twelve charges tried. Check it with fair_value at that charge.";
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
    let resolve = |mut context: PassContext| -> Box<dyn Method> {
        Box::new(Ladder { pricer: Pricer::resolve(&mut context), months: 0, contracts: 0 })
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
struct BreakEven {
    charge: f64,
    /// Whether the value bends too sharply there for the ladder, as when charges can empty the account.
    is_rough: bool,
}

impl BreakEven {
    fn of(values: &[f64]) -> Option<Self> {
        let above = values.iter().position(|value| *value <= 0.0)?;
        let Some(below) = above.checked_sub(1) else { return Some(Self { charge: 0.0, is_rough: false }) };
        let root_of_cubic_from = |first: usize| {
            let rungs = first.min(LADDER.len() - 4)..first.min(LADDER.len() - 4) + 4;
            solve(LADDER[below], LADDER[above], |charge| -interpolate(values, rungs.clone(), charge))
        };
        let charge = root_of_cubic_from(below.saturating_sub(1));
        let cubics_differ = [below.saturating_sub(2), below]
            .into_iter()
            .any(|first| (root_of_cubic_from(first) - charge).abs() > ROUGH);
        let fall_from = |rung: usize| (values[rung] - values[rung + 1]) / (LADDER[rung + 1] - LADDER[rung]);
        let has_corner = (below.saturating_sub(1)..=above.min(LADDER.len() - 2))
            .any(|rung| !(1.0 / CORNER..=CORNER).contains(&(fall_from(rung) / fall_from(below))));
        Some(Self { charge, is_rough: cubics_differ || has_corner })
    }
}

/// The value at `charge`, on Lagrange's polynomial through these `rungs` of the ladder.
fn interpolate(values: &[f64], rungs: Range<usize>, charge: f64) -> f64 {
    let weight = |own: usize| -> f64 {
        let others = rungs.clone().filter(|other| *other != own);
        others.map(|other| (charge - LADDER[other]) / (LADDER[own] - LADDER[other])).product()
    };
    rungs.clone().map(|own| values[own] * weight(own)).sum()
}

fn is_rough(charge: Option<f64>, figures: &[f64]) -> bool {
    charge.is_some() && BreakEven::of(&figures[FIRST_RUNG..]).is_some_and(|found| found.is_rough)
}

impl RiderPrices {
    fn of(charge: Option<f64>, figures: &[f64]) -> Self {
        Self {
            value: figures[OPTION],
            pv_claims: figures[CLAIMS],
            pv_rider_charges: figures[CHARGES],
            charge,
            break_even_charge: charge
                .and_then(|_| BreakEven::of(&figures[FIRST_RUNG..]))
                .map(|found| found.charge),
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
        if is_rough(charge, &figures) {
            notes.warnings.contract("rough_break_even", &format!("The contract's {ROUGH_DETAIL}"), &id);
        }
        rows.push(PricingRow { id, prices, annual_premium });
    }
    for (product, _) in products.iter().filter(|(_, (charge, sums))| is_rough(*charge, sums)) {
        notes.warnings.job("rough_break_even", &format!("For the product `{product}`, the {ROUGH_DETAIL}"));
    }
    let product = |(product, (charge, sums)): (String, (_, Vec<f64>))| ProductPrices {
        product,
        prices: RiderPrices::of(charge, &sums),
    };
    notes.exhibits.rider_charges = products.into_iter().map(product).collect();
    Ok((rows, [0, 1].map(|kind| aside.summary[kind][OPTION].as_f64())))
}
