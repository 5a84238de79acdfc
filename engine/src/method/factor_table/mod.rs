//! Builds GC factors with the monthly projection. A chunk is one fund class, withdrawal adjustment and age.

mod model;
mod options;

use std::sync::Arc;

use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

pub(crate) use options::FactorTableOptions;

use self::model::{Likeness, MOST_YEARS};
use self::options::pick;
use super::alternative::FactorBasis;
use super::alternative::design::{STANDARD_EARNINGS, death_design, standard_rider};
use super::alternative::grid::{
    AGES, BASE_CHARGES, CHARGES, DURATIONS, EARNINGS_DESIGN, Family, RATIOS, TABLE_MARGIN,
};
use super::alternative::mortality::standard_lives;
use super::outcome::Summary;
use super::tail::Tail;
use super::{Merger, Method, Notes, PassContext, RowKind, Rows, Work, checked, decode, encode};
use crate::contract::{
    Basis, EarningsBenefit, FundClass, Inspection, Policy, Product, ResolvedProduct, Rider,
    WithdrawalAdjustment,
};
use crate::fault::{Faults, unknown};
use crate::numeric::Lanes;
use crate::plan::{Chunk, Layout, Plan};
use crate::projection::{Discount, Market, PresentValues, Tracking};
use crate::scenario::ScenarioSet;
use crate::warning::Warnings;

/// A chunk holds two numbers for each of its contracts on each scenario.
const MOST_SCENARIOS: usize = 50_000;
/// The model offices behind the official scaling lines were not published. This is the lower of the two lines
/// that the Academy's June 2005 report prints.
const SCALING_LINE: (f64, f64) = (0.834207, 0.078812);
const ADJUSTMENTS: [WithdrawalAdjustment; 2] =
    [WithdrawalAdjustment::ProRata, WithdrawalAdjustment::DollarForDollar];

/// The figures of `factor_table`.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct FactorTableSummary {
    /// What the factors are for.
    factor_basis: FactorBasis,
    /// The nodes built.
    #[schema(example = 80640)]
    nodes: usize,
    /// The contracts projected. Nodes that differ only where the design does not care share one.
    #[schema(example = 33264)]
    projections: usize,
}

#[derive(Clone, Copy)]
struct Cell {
    class: FundClass,
    adjustment: WithdrawalAdjustment,
    age: usize,
}

pub(super) struct Builder {
    basis: FactorBasis,
    /// Its funds are each class at each charge.
    market: Option<Market>,
    cells: Vec<Cell>,
    /// Each design's digit and death benefit. That of design 5 returns the premium.
    designs: Vec<(u8, Rider)>,
    /// The positions of duration, ratio and charge.
    axes: [Vec<usize>; 3],
    /// By withdrawal adjustment: without the earnings benefit, and with it.
    terms: [[ResolvedProduct; 2]; 2],
}

/// A cell's distinct contracts, and each node's key with the contract it takes and any it takes away.
struct Runs<'a> {
    policies: Vec<Policy<'a>>,
    nodes: Vec<(u64, usize, Option<usize>)>,
}

/// The contracts projected, and each node's key, cost and margin.
type Part = (usize, Vec<(u64, f64, f64)>);

impl Builder {
    pub(super) fn resolve(PassContext { job, basis, uploads, faults, warnings }: PassContext) -> Self {
        let options = &job.options.factor_table;
        let grid = checked(&options.grid);
        let product = options.product.as_ref().and_then(|name| own_product(name, basis, faults));
        let chosen = pick("designs", grid.designs.as_deref(), &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0], faults);
        let mut designs = designs(product, faults);
        designs.retain(|(design, _)| chosen.contains(&usize::from(*design)));
        if designs.is_empty() && !chosen.is_empty() {
            faults.at("/options/product", "has none of the designs asked for, so there is nothing to build");
        }

        let adjustments = grid
            .withdrawal_adjustments
            .clone()
            .or(product.map(|product| vec![product.withdrawal_adjustment]));
        let ages = pick("ages", grid.ages.as_deref(), &AGES, faults);
        let mut cells = Vec::new();
        for (class, _) in FundClass::ALL
            .into_iter()
            .filter(|(class, _)| grid.fund_classes.as_ref().is_none_or(|chosen| chosen.contains(class)))
        {
            for adjustment in ADJUSTMENTS
                .into_iter()
                .filter(|rule| adjustments.as_ref().is_none_or(|chosen| chosen.contains(rule)))
            {
                cells.extend(ages.iter().map(|age| Cell { class, adjustment, age: *age }));
            }
        }
        let axes = [
            ("durations", &grid.durations, &DURATIONS[..]),
            ("ratios", &grid.ratios, &RATIOS),
            ("charges", &grid.charges, &CHARGES),
        ]
        .map(|(name, chosen, axis)| pick(name, chosen.as_deref(), axis, faults));

        warnings.job(
            "not_prescribed_factors",
            "These are modelled factors, not the prescribed ones. Every node has the same scaling line.",
        );
        let market = ScenarioSet::resolve(job, uploads, faults, warnings)
            .map(|scenarios| market(scenarios, &cells, faults));
        let earnings: EarningsBenefit =
            product.and_then(|product| product.earnings_benefit).unwrap_or(STANDARD_EARNINGS);
        let lives = Arc::new(standard_lives());
        let terms = ADJUSTMENTS
            .map(|rule| [None, Some(earnings)].map(|earnings| model::terms(rule, earnings, &lives)));
        Self { basis: *checked(&options.factor_basis), market, cells, designs, axes, terms }
    }

    fn runs(&self, cell: Cell) -> Runs<'_> {
        let mut distinct = IndexMap::new();
        let mut run = |rider: &Rider, has_earnings: bool, mut positions: [usize; 4]| {
            positions[3] += cell.class as usize * CHARGES.len();
            let policy = model::policy(
                &self.terms[cell.adjustment as usize][usize::from(has_earnings)],
                rider,
                positions,
            );
            let entry = distinct.entry(Likeness::of(&policy));
            let at = entry.index();
            entry.or_insert(policy);
            at
        };
        let [durations, ratios, charges] = &self.axes;
        let mut nodes = Vec::new();
        for (design, rider) in &self.designs {
            let family = Family { design: *design, adjustment: cell.adjustment, class: cell.class };
            for duration in durations {
                for positions in ratios
                    .iter()
                    .flat_map(|ratio| charges.iter().map(|charge| [cell.age, *duration, *ratio, *charge]))
                {
                    let is_earnings = *design == EARNINGS_DESIGN;
                    let less = is_earnings.then(|| run(rider, false, positions));
                    nodes.push((family.node(positions).key(), run(rider, is_earnings, positions), less));
                }
            }
        }
        Runs { policies: distinct.into_values().collect(), nodes }
    }
}

fn own_product<'a>(name: &str, basis: &'a Basis, faults: &mut Faults) -> Option<&'a Product> {
    let product = basis.products.get(name).map(|terms| &terms.product);
    match product {
        None => {
            faults.at("/options/product", unknown("product", name, basis.products.keys().map(String::as_str)))
        }
        Some(product) if product.living_benefit.is_some() => {
            faults.at("/options/product", "has a living benefit, which GC factors do not cover")
        }
        Some(_) => {}
    }
    product
}

fn designs(product: Option<&Product>, faults: &mut Faults) -> Vec<(u8, Rider)> {
    let earnings = (EARNINGS_DESIGN, standard_rider(0));
    let Some(product) = product else {
        return (0..EARNINGS_DESIGN)
            .map(|design| (design, standard_rider(design)))
            .chain([earnings])
            .collect();
    };
    let design = death_design(product).unwrap_or_else(|_| {
        faults.at(
            "/options/product",
            "needs a factor_design: the nearest standard design, whose digit its keys take",
        );
        Some(0)
    });
    let death = design.zip(product.death_benefit.as_ref().map(|benefit| benefit.rider.clone()));
    death.into_iter().chain(product.earnings_benefit.map(|_| earnings)).collect()
}

fn market(scenarios: ScenarioSet, cells: &[Cell], faults: &mut Faults) -> Market {
    if scenarios.years < MOST_YEARS || scenarios.count > MOST_SCENARIOS {
        faults.at(
            "/scenarios",
            format!("factor_table needs {MOST_YEARS} years, and at most {MOST_SCENARIOS} scenarios"),
        );
    }
    let mut funds = Vec::new();
    for (class, name) in FundClass::ALL {
        // The fixed account has no index. Like a money market fund, it earns about the short rate.
        let index = class.default_index().unwrap_or("MONEY");
        let position = scenarios
            .indices
            .iter()
            .position(|known| known == index)
            .ok_or(format!("need the index {index} for {name}"));
        if let (Err(detail), true) = (&position, cells.iter().any(|cell| cell.class == class)) {
            faults.at("/scenarios", detail);
        }
        let fee = |charge: f64| BASE_CHARGES[class as usize] + charge - TABLE_MARGIN;
        funds.extend(CHARGES.map(|charge| {
            Ok(Tracking::Variable { weights: vec![(position.clone()?, 1.0)], fee: fee(charge) })
        }));
    }
    Market { scenarios, funds }
}

impl Method for Builder {
    fn admit(&mut self, _: &Policy, _: &Basis, _: &mut Inspection) {}

    fn layout(&self) -> Layout {
        let scenarios = checked(&self.market).scenarios.count;
        let months = |policy: &Policy| u64::from(policy.months_to_maturity).min(MOST_YEARS as u64 * 12);
        let months: u64 =
            self.cells.iter().map(|cell| self.runs(*cell).policies.iter().map(months).sum::<u64>()).sum();
        Layout::Cells { cells: self.cells.len(), scenarios, steps: months * scenarios as u64 }
    }

    fn memory_bytes(&self) -> usize {
        let most = self.cells.iter().map(|cell| self.runs(*cell).policies.len()).max().unwrap_or(0);
        checked(&self.market).memory_bytes() + 16 * most * checked(&self.market).scenarios.count
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let (market, cell) = (checked(&self.market), self.cells[work.chunk.part]);
        let (level, interest, after_tax) =
            if self.basis == FactorBasis::Capital { (0.9, 0.0374, 0.65) } else { (0.65, 0.0575, 1.0) };
        let Runs { policies, nodes } = self.runs(cell);
        let (held, years) = (market.held(&policies), model::years(cell.age));
        let factor = |month| Lanes::all(libm::pow(1.0 + interest, -(month as f64) / 12.0));
        let discount = Discount::new((1..=years * 12).map(factor).collect());

        let by_scenario = || Vec::with_capacity(market.scenarios.count);
        let mut values: Vec<(Vec<f64>, Vec<f64>)> =
            policies.iter().map(|_| (by_scenario(), by_scenario())).collect();
        for (first, lanes) in work.chunk.tiles() {
            PresentValues::of_each(
                &policies,
                &market.tile_of(&|_| false, first, years, &held, work.cpu),
                &discount,
                work.cpu,
                &mut |at, pv| {
                    values[at].0.extend(&pv.death_claims[..lanes]);
                    values[at].1.extend(&pv.rider_charges[..lanes]);
                },
            );
        }
        let factors = |(policy, (claims, margins)): (&Policy, &(Vec<f64>, Vec<f64>))| {
            let net_cost: Vec<f64> =
                claims.iter().zip(margins).map(|(claims, margins)| claims - margins).collect();
            let tail = Tail::of(&net_cost, level);
            (after_tax * tail.mean(claims), after_tax * tail.mean(margins) / policy.account_value)
        };
        let factors: Vec<_> = policies.iter().zip(&values).map(factors).collect();
        let node = |(key, run, less): (u64, usize, Option<usize>)| {
            let less = less.map_or((0.0, 0.0), |run| factors[run]);
            (key, factors[run].0 - less.0, factors[run].1 - less.1)
        };
        encode::<Part>(&(policies.len(), nodes.into_iter().map(node).collect()))
    }

    fn merger<'a>(&'a self, _: &'a Plan) -> Box<dyn Merger + 'a> {
        Box::new(Table { basis: self.basis, built: Part::default() })
    }
}

struct Table {
    basis: FactorBasis,
    built: Part,
}

impl Merger for Table {
    fn add(&mut self, _: &Chunk, part: &[u8], _: &mut Warnings) -> Result<Rows, Faults> {
        let (projections, nodes) = decode::<Part>(part)?;
        self.built.0 += projections;
        self.built.1.extend(nodes);
        Ok(Rows::default())
    }

    fn finish(self: Box<Self>, _: &mut Notes) -> Result<(Summary, Vec<Rows>), Faults> {
        let (projections, mut nodes) = self.built;
        nodes.sort_unstable_by_key(|(key, ..)| *key);
        let summary = FactorTableSummary { factor_basis: self.basis, nodes: nodes.len(), projections };
        // Six places are one more than the official file has. Adding zero turns -0 into 0.
        let rounded = |factor: f64| (factor * 1e6).round() / 1e6 + 0.0;
        let row = |(key, cost, margin)| (key, rounded(cost), rounded(margin), SCALING_LINE.0, SCALING_LINE.1);
        Ok((Summary::FactorTable(summary), vec![Rows::of(RowKind::Nodes, nodes.into_iter().map(row))]))
    }
}
