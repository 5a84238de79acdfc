//! The pass that values each contract's riders, before reinsurance.

use serde::{Deserialize, Serialize};

use super::{FairValueRow, FairValues, Known, closed_form};
use crate::contract::{Basis, Inspection, LivingType, Policy, Product};
use crate::fault::Faults;
use crate::numeric::{LANES, Lanes, Moments, add_each};
use crate::pass::{Admission, Chunk, Layout, Pass, PassContext, RowKind, Rows, Totals, Work, Workload};
use crate::projection::{Market, Priced};

pub(super) struct Gross {
    market: Market,
    /// Whether the rows have each field of [`Known`].
    has_closed_forms: bool,
    has_premiums: bool,
}

/// A group of contracts on some scenarios.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Part {
    /// Only the group's last chunk has them.
    ids: Vec<String>,
    /// Likewise.
    known: Vec<Facts>,
    contracts: Vec<ValueSums>,
    /// By scenario, for the group as a whole.
    value: Vec<f64>,
    in_force: Vec<f64>,
}

/// What is known of a contract with no scenarios.
#[derive(Serialize, Deserialize)]
struct Facts {
    /// Universal life counts as having one.
    has_living_benefit: bool,
    closed_form: Option<f64>,
    annual_premium: Option<f64>,
}

/// Present values, summed over scenarios.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct ValueSums {
    living_claims: f64,
    death_claims: f64,
    rider_charges: f64,
    /// Of the claims less the charges.
    value: Moments,
}

impl ValueSums {
    fn add(&mut self, more: Self) {
        self.living_claims += more.living_claims;
        self.death_claims += more.death_claims;
        self.rider_charges += more.rider_charges;
        self.value = self.value.join(more.value);
    }

    fn means(self, scenarios: usize) -> FairValues {
        let pv_living_claims = self.living_claims / scenarios as f64;
        let pv_death_claims = self.death_claims / scenarios as f64;
        let pv_rider_charges = self.rider_charges / scenarios as f64;
        FairValues {
            value: pv_living_claims + pv_death_claims - pv_rider_charges,
            pv_living_claims,
            pv_death_claims,
            pv_rider_charges,
            standard_error: self.value.standard_error(),
        }
    }
}

/// The block so far.
pub(super) struct GrossBlock {
    /// The contracts of the group in hand.
    group: Vec<ValueSums>,
    total: ValueSums,
    /// By scenario.
    value: Vec<f64>,
    pub(super) in_force: Vec<f64>,
    /// The living claims in closed form; `None` unless every living benefit has one.
    pub(super) closed_form: Option<f64>,
}

impl Gross {
    pub(super) fn new(market: Market, context: &PassContext) -> Self {
        let mut products = context.inputs.basis.products.values();
        let has_gmab = |product: &Product| {
            product.living_benefit.as_ref().is_some_and(|benefit| benefit.kind == LivingType::Gmab)
        };
        Self {
            has_closed_forms: products.clone().any(has_gmab) && market.scenarios.risk_neutral().is_some(),
            has_premiums: products.any(|product| product.universal_life.is_some()),
            market,
        }
    }

    pub(super) fn values(&self, block: &GrossBlock) -> FairValues {
        let set = &self.market.scenarios;
        // Contracts move together, so the block's error comes from its totals by scenario.
        ValueSums { value: Moments::of(&block.value, set.is_antithetic()), ..block.total }.means(set.count)
    }

    fn facts(&self, policy: &Policy) -> Facts {
        Facts {
            has_living_benefit: policy.living.is_some() || policy.cover.is_some(),
            closed_form: closed_form::living_claims(policy, &self.market),
            annual_premium: policy.cover.map(|cover| cover.annual_premium),
        }
    }
}

impl Admission for Option<Gross> {
    type Pass = Gross;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        Market::admit(self.as_ref().map(|gross| &gross.market), policy, basis, at)
    }

    fn into_pass(self) -> Self {
        self
    }
}

impl Pass for Gross {
    type Part = Part;
    type Output = GrossBlock;

    fn layout(&self, workload: Workload) -> Layout {
        Layout::Grid { scenarios: self.market.scenarios.count, most_per_chunk: 4096, months: workload.months }
    }

    fn memory_bytes(&self, _: Workload) -> usize {
        self.market.tile_bytes() + 16 * self.market.scenarios.count
    }

    fn value(&self, work: &Work) -> Result<Part, Faults> {
        let market = &self.market;
        let held = market.held(work.policies);
        let years = work.policies.iter().map(|policy| market.months(policy).div_ceil(12)).max().unwrap_or(1);
        let mut part = Part { contracts: vec![ValueSums::default(); work.policies.len()], ..Part::default() };
        for (first, lanes) in work.chunk.tiles() {
            let tile = Priced::of(market.tile(first, years as usize, &held, work.cpu));
            let mut value = Lanes::ZERO;
            let mut in_force = Lanes::ZERO;
            tile.values(work.policies, work.cpu, &mut |at, pv| {
                let own = std::array::from_fn::<_, LANES, _>(|lane| {
                    pv.living_claims[lane] + pv.death_claims[lane] - pv.rider_charges[lane]
                });
                part.contracts[at].add(ValueSums {
                    living_claims: pv.living_claims[..lanes].iter().sum(),
                    death_claims: pv.death_claims[..lanes].iter().sum(),
                    rider_charges: pv.rider_charges[..lanes].iter().sum(),
                    value: Moments::of(&own[..lanes], market.scenarios.is_antithetic()),
                });
                add_each(&mut value[..], &own);
                add_each(&mut in_force[..], &pv.in_force[..]);
            });
            part.value.extend(&value[..lanes]);
            part.in_force.extend(&in_force[..lanes]);
        }
        if work.chunk.is_last_part {
            part.ids = work.policies.iter().map(|policy| policy.id.to_owned()).collect();
            part.known = work.policies.iter().map(|policy| self.facts(policy)).collect();
        }
        Ok(part)
    }

    fn start(&self, _: &Totals) -> GrossBlock {
        let scenarios = self.market.scenarios.count;
        GrossBlock {
            group: Vec::new(),
            total: ValueSums::default(),
            value: vec![0.0; scenarios],
            in_force: vec![0.0; scenarios],
            closed_form: self.has_closed_forms.then_some(0.0),
        }
    }

    fn add(&self, block: &mut GrossBlock, chunk: &Chunk, part: Part) -> Result<Rows, Faults> {
        add_each(&mut block.value[chunk.scenarios.start..], &part.value);
        add_each(&mut block.in_force[chunk.scenarios.start..], &part.in_force);
        block.group.resize(part.contracts.len(), ValueSums::default());
        block.group.iter_mut().zip(part.contracts).for_each(|(sums, more)| sums.add(more));
        if !chunk.is_last_part {
            return Ok(Rows::default());
        }
        let mut rows = Vec::new();
        for ((id, facts), sums) in part.ids.into_iter().zip(part.known).zip(std::mem::take(&mut block.group))
        {
            block.total.add(sums);
            if facts.has_living_benefit {
                block.closed_form =
                    block.closed_form.zip(facts.closed_form).map(|(total, more)| total + more);
            }
            let known = Known {
                closed_form_living_claims: self.has_closed_forms.then_some(facts.closed_form),
                annual_premium: self.has_premiums.then_some(facts.annual_premium),
            };
            rows.push(FairValueRow { id, values: sums.means(self.market.scenarios.count), known });
        }
        Ok(Rows::of(RowKind::Contracts, rows))
    }

    fn market(&self) -> Option<&Market> {
        Some(&self.market)
    }
}
