//! The market value of the riders: mean discounted claims less mean discounted charges.

mod ceded;
mod closed_form;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(super) use ceded::asides;

use self::ceded::CededValues;
use super::outcome::Summary;
use super::{
    Merger, Method, Notes, PassContext, RowKind, Rows, Work, add_each, checked, decode, encode,
    note_unfinished,
};
use crate::contract::{Basis, Inspection, LivingType, Policy, Product};
use crate::fault::Faults;
use crate::numeric::{LANES, Lanes, Moments};
use crate::plan::{Chunk, Layout, Plan};
use crate::projection::{Market, Priced};
use crate::scenario::Scenarios;
use crate::warning::Warnings;

/// The settings of `fair_value`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(super) struct FairValueOptions {
    /// `fair_value`: allows real-world scenarios, which give an expected cost and no market value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    real_world: Option<bool>,
}

impl FairValueOptions {
    pub(super) fn fill_defaults(&mut self) {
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

pub(super) struct FairValue {
    market: Option<Market>,
    months: u64,
    /// Whether the rows have each field of [`Known`].
    has_closed_forms: bool,
    has_premiums: bool,
}

/// A group of contracts on some scenarios.
#[derive(Default, Serialize, Deserialize)]
struct Part {
    /// Only the group's last chunk has them.
    ids: Vec<String>,
    /// Likewise: whether each has a living benefit, its closed form, and its annual premium.
    #[serde(default)]
    known: Vec<(bool, Option<f64>, Option<f64>)>,
    contracts: Vec<Sums>,
    /// By scenario, for the group as a whole.
    value: Vec<f64>,
    in_force: Vec<f64>,
}

/// One contract's present values, summed over scenarios.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Sums(f64, f64, f64, Moments);

impl FairValue {
    pub(super) fn resolve(PassContext { job, basis, uploads, faults, warnings }: PassContext) -> Self {
        let market = Market::resolve(job, basis, uploads, faults, warnings);
        match (market.as_ref().is_some_and(|market| market.scenarios.real_world), job.options.fair_value.real_world) {
            (true, Some(true)) => warnings.job("real_world", "The scenarios are real-world, so this is an expected cost, not a market value."),
            (true, _) => faults.at("/scenarios", "are real-world, and a market value needs risk-neutral ones; set options.real_world to use them"),
            (false, _) if matches!(job.scenarios, Some(Scenarios::Stored(_))) => {
                warnings.job("unknown_measure", "This is a market value only if the scenario file is risk-neutral; see the martingale test.");
            }
            (false, _) => {}
        }
        let has_gmab = |product: &Product| {
            product.living_benefit.as_ref().is_some_and(|benefit| benefit.kind == LivingType::Gmab)
        };
        Self {
            has_closed_forms: job.products.values().any(has_gmab)
                && market.as_ref().is_some_and(|market| market.scenarios.risk_neutral().is_some()),
            has_premiums: job.products.values().any(|product| product.universal_life.is_some()),
            market,
            months: 0,
        }
    }
}

impl Method for FairValue {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        self.months += Market::admit(self.market.as_ref(), policy, basis, "fair_value", at);
    }

    fn layout(&self) -> Layout {
        Layout::Grid {
            scenarios: checked(&self.market).scenarios.count,
            most_per_chunk: 4096,
            months: self.months,
        }
    }

    fn memory_bytes(&self) -> usize {
        checked(&self.market).memory_bytes() + 16 * checked(&self.market).scenarios.count
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let market = checked(&self.market);
        let held = market.held(work.policies);
        let years = work.policies.iter().map(|policy| market.months(policy).div_ceil(12)).max().unwrap_or(1);
        let mut part = Part { contracts: vec![Sums::default(); work.policies.len()], ..Part::default() };
        for (first, lanes) in work.chunk.tiles() {
            let tile = Priced::of(market.tile(first, years as usize, &held, work.cpu));
            let (mut value, mut in_force) = (Lanes::ZERO, Lanes::ZERO);
            tile.values(work.policies, work.cpu, &mut |at, pv| {
                let own = std::array::from_fn::<_, LANES, _>(|lane| {
                    pv.living_claims[lane] + pv.death_claims[lane] - pv.rider_charges[lane]
                });
                let [living, death, charges] =
                    [pv.living_claims, pv.death_claims, pv.rider_charges].map(|pv| pv[..lanes].iter().sum());
                part.contracts[at].add(Sums(
                    living,
                    death,
                    charges,
                    Moments::of(&own[..lanes], market.scenarios.is_antithetic()),
                ));
                add_each(&mut value[..], &own);
                add_each(&mut in_force[..], &pv.in_force[..]);
            });
            part.value.extend(&value[..lanes]);
            part.in_force.extend(&in_force[..lanes]);
        }
        if work.chunk.is_last_part {
            part.ids = work.policies.iter().map(|policy| policy.id.to_owned()).collect();
            let known = |policy: &Policy| {
                let premium = policy.cover.map(|cover| cover.annual_premium);
                (
                    policy.living.is_some() || premium.is_some(),
                    closed_form::living_claims(policy, market),
                    premium,
                )
            };
            part.known = work.policies.iter().map(known).collect();
        }
        encode(&part)
    }

    fn merger<'a>(&'a self, plan: &'a Plan) -> Box<dyn Merger + 'a> {
        let block = Part {
            value: vec![0.0; plan.scenarios()],
            in_force: vec![0.0; plan.scenarios()],
            ..Part::default()
        };
        Box::new(FairValueMerger {
            method: self,
            plan,
            block,
            total: Sums::default(),
            closed_forms: Some(0.0),
        })
    }

    fn market(&self) -> Option<&Market> {
        self.market.as_ref()
    }
}

impl Sums {
    fn add(&mut self, other: Self) {
        *self = Self(self.0 + other.0, self.1 + other.1, self.2 + other.2, self.3.join(other.3));
    }

    fn means(self, scenarios: usize) -> FairValues {
        let [pv_living_claims, pv_death_claims, pv_rider_charges] =
            [self.0, self.1, self.2].map(|sum| sum / scenarios as f64);
        let value = pv_living_claims + pv_death_claims - pv_rider_charges;
        FairValues {
            value,
            pv_living_claims,
            pv_death_claims,
            pv_rider_charges,
            standard_error: self.3.standard_error(),
        }
    }
}

struct FairValueMerger<'a> {
    method: &'a FairValue,
    plan: &'a Plan,
    /// Its `contracts` are those of the group in hand.
    block: Part,
    total: Sums,
    /// `None` once a living benefit has had none.
    closed_forms: Option<f64>,
}

impl Merger for FairValueMerger<'_> {
    fn add(&mut self, chunk: &Chunk, part: &[u8], _: &mut Warnings) -> Result<Rows, Faults> {
        let part: Part = decode(part)?;
        add_each(&mut self.block.value[chunk.scenarios.start..], &part.value);
        add_each(&mut self.block.in_force[chunk.scenarios.start..], &part.in_force);
        self.block.contracts.resize(part.contracts.len(), Sums::default());
        self.block.contracts.iter_mut().zip(part.contracts).for_each(|(sums, more)| sums.add(more));
        if !chunk.is_last_part {
            return Ok(Rows::default());
        }
        let group = std::mem::take(&mut self.block.contracts);
        group.iter().for_each(|sums| self.total.add(*sums));
        let mut known = part.known.into_iter();
        let row = |(id, sums): (String, Sums)| {
            let (is_living, closed_form, premium) = known.next().unwrap_or((true, None, None));
            if is_living {
                self.closed_forms = self.closed_forms.zip(closed_form).map(|(total, more)| total + more);
            }
            let known = Known {
                closed_form_living_claims: self.method.has_closed_forms.then_some(closed_form),
                annual_premium: self.method.has_premiums.then_some(premium),
            };
            FairValueRow { id, values: sums.means(self.plan.scenarios()), known }
        };
        Ok(Rows::of(RowKind::Contracts, part.ids.into_iter().zip(group).map(row)))
    }

    fn finish(mut self: Box<Self>, notes: &mut Notes) -> Result<(Summary, Vec<Rows>), Faults> {
        note_unfinished(&self.block.in_force, &self.plan.totals, &mut notes.warnings);
        // Contracts move together, so the block's error comes from its totals by scenario.
        self.total.3 = Moments::of(&self.block.value, checked(&self.method.market).scenarios.is_antithetic());
        let gross = self.total.means(self.plan.scenarios());
        let closed_form_living_claims = self.closed_forms.filter(|_| self.method.has_closed_forms);
        let ceded = CededValues::of(gross.value, notes);
        Ok((Summary::FairValue(FairValueSummary { gross, ceded, closed_form_living_claims }), Vec::new()))
    }
}
