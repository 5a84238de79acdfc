//! The pass that solves for rider charges. Each contract is valued at a ladder of charges on the same draws, so
//! that a product's break-even charge can be found from sums, with no second round of chunks.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::break_even::{BreakEven, LADDER};
use crate::contract::{Basis, Guarantee, Inspection, Policy};
use crate::embedded::{Kept, Pricer, Tallied, TallyPart, tally};
use crate::fault::Faults;
use crate::numeric::{LANES, add_each};
use crate::pass::{Admission, Chunk, Layout, Pass, Rows, Totals, Work, Workload};
use crate::warning::Warnings;

const ROUGH_DETAIL: &str = "break_even_charge is rough: the value bends sharply between the two nearest of the twelve charges tried. Check it with fair_value at that charge.";
/// A contract's figures. Its value at each charge of the ladder follows them.
const CLAIMS: usize = 0;
const CHARGES: usize = 1;
const OPTION: usize = 2;
const IN_FORCE: usize = 3;
const FIRST_RUNG: usize = 4;
const WIDTH: usize = FIRST_RUNG + LADDER.len();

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
    /// The yearly charge that is taken. A product whose contracts have different charges has none.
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
pub(super) struct Label {
    id: String,
    product: String,
    charge: Option<f64>,
    annual_premium: Option<f64>,
}

/// The rider whose charge is solved for, while it lasts.
fn chief<'p>(policy: &'p mut Policy) -> Option<&'p mut Guarantee> {
    match policy.terms.product.living_benefit {
        Some(_) => policy.living.as_mut().map(|living| living.guarantee_mut()),
        None => policy.death.as_mut(),
    }
}

pub(super) struct Ladder(pub(super) Pricer);

impl Admission for Option<Ladder> {
    type Pass = Ladder;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        let rungs = if policy.cover.is_some() { 0 } else { LADDER.len() as u64 };
        (1 + rungs) * Pricer::admit(self.as_ref().map(|Ladder(pricer)| pricer), policy, basis, at)
    }

    fn into_pass(self) -> Self {
        self
    }
}

impl Pass for Ladder {
    type Part = TallyPart<Label>;
    type Output = Kept<Label>;

    fn layout(&self, workload: Workload) -> Layout {
        Layout::Nested { scenarios: self.0.scenarios().count, unit: LANES, months: workload.months }
    }

    fn memory_bytes(&self, workload: Workload) -> usize {
        let market = &self.0.market;
        let figures =
            WIDTH * size_of::<f64>() * (market.scenarios.count + Layout::MOST_NESTED_CONTRACTS * LANES);
        let copies =
            LADDER.len() * workload.contracts.min(Layout::MOST_NESTED_CONTRACTS) * workload.policy_bytes();
        // The merge holds every contract's label and figures, and then its prices.
        market.tile_bytes() + figures + copies + workload.kept_bytes(500)
    }

    fn value(&self, work: &Work) -> Result<Self::Part, Faults> {
        let Self(pricer) = self;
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
        Ok(tally(work, WIDTH, label, |first, figures| {
            let tile = pricer.tile(first, work.policies, work.cpu);
            tile.values(work.policies, work.cpu, &mut |at, pv| {
                let own = &mut figures[at * WIDTH..];
                own[CLAIMS] = pv.claims();
                own[CHARGES] = pv.rider_charges;
                own[IN_FORCE] = pv.in_force;
                own[OPTION] = pricer.option(&work.policies[at], pv);
            });
            for (rung, policies) in rungs.iter().enumerate() {
                tile.values(policies, work.cpu, &mut |at, pv| {
                    figures[positions[at] * WIDTH + FIRST_RUNG + rung] =
                        pv.claims().zip(&pv.rider_charges, |claims, charges| claims - charges)
                });
            }
        }))
    }

    fn start(&self, _: &Totals) -> Self::Output {
        Kept::new(WIDTH, self.0.scenarios())
    }

    fn add(&self, kept: &mut Self::Output, chunk: &Chunk, part: Self::Part) -> Result<Rows, Faults> {
        kept.add(chunk, part)
    }

    fn warn(&self, kept: &Self::Output, totals: &Totals, warnings: &mut Warnings) {
        kept.tallies.note_unfinished(IN_FORCE, totals, warnings);
    }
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

/// What the ladder shows of the block.
pub(super) struct Prices {
    pub(super) contracts: Vec<PricingRow>,
    pub(super) products: Vec<ProductPrices>,
    pub(super) option_value: f64,
    pub(super) option_standard_error: f64,
}

/// The figures of one product's contracts together.
struct ProductSums {
    /// That of the first contract with a rider.
    charge: Option<f64>,
    charges_differ: bool,
    figures: Vec<f64>,
}

impl Prices {
    pub(super) fn of(ladder: Kept<Label>, warnings: &mut Warnings) -> Self {
        let mut sums = IndexMap::new();
        let mut contracts = Vec::new();
        for Tallied { label, means: figures } in ladder.contracts {
            let Label { id, product, charge, annual_premium } = label;
            let own = sums.entry(product).or_insert_with(|| ProductSums {
                charge: None,
                charges_differ: false,
                figures: vec![0.0; WIDTH],
            });
            own.charge = own.charge.or(charge);
            own.charges_differ |= charge.is_some() && charge != own.charge;
            add_each(&mut own.figures, &figures);
            let prices = RiderPrices::of(charge, &figures);
            if charge.is_some() && prices.break_even_charge.is_none() {
                warnings.contract(
                    "no_break_even",
                    "No rider charge up to 10% a year pays for the claims.",
                    &id,
                );
            }
            if is_rough(charge, &figures) {
                warnings.contract("rough_break_even", &format!("The contract's {ROUGH_DETAIL}"), &id);
            }
            contracts.push(PricingRow { id, prices, annual_premium });
        }
        let mut products = Vec::new();
        for (product, ProductSums { charge, charges_differ, figures }) in sums {
            if is_rough(charge, &figures) {
                warnings.job("rough_break_even", &format!("For the product `{product}`, the {ROUGH_DETAIL}"));
            }
            let mut prices = RiderPrices::of(charge, &figures);
            if charges_differ {
                prices.charge = None;
                prices.imputed_charge = None;
            }
            products.push(ProductPrices { product, prices });
        }
        let block = ladder.tallies.block();
        Self {
            contracts,
            products,
            option_value: block.means[OPTION],
            option_standard_error: block.standard_errors[OPTION],
        }
    }
}
