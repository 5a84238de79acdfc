//! The part of the grid that a job builds, cut into cells, and the contracts that each cell projects.

use std::sync::Arc;

use indexmap::IndexMap;

use super::FactorTableOptions;
use super::model::{self, Likeness, MOST_YEARS};
use super::options::pick;
use crate::contract::{Basis, FundClass, Policy, Product, ResolvedProduct, Rider, WithdrawalAdjustment};
use crate::factors::design::{STANDARD_EARNINGS, death_design, standard_rider};
use crate::factors::grid::{
    AGES, BASE_CHARGES, CHARGES, DURATIONS, EARNINGS_DESIGN, Family, RATIOS, TABLE_MARGIN,
};
use crate::factors::standard_lives;
use crate::fault::{Faults, unknown};
use crate::projection::{Market, Tracking};
use crate::scenario::ScenarioSet;

/// A chunk holds two numbers for each of its contracts on each scenario.
const MOST_SCENARIOS: usize = 50_000;
const ADJUSTMENTS: [WithdrawalAdjustment; 2] =
    [WithdrawalAdjustment::ProRata, WithdrawalAdjustment::DollarForDollar];

/// The nodes of one chunk.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    class: FundClass,
    adjustment: WithdrawalAdjustment,
    /// Its position on the axis.
    pub(super) age: usize,
}

pub(super) struct Cells {
    pub(super) each: Vec<Cell>,
    /// Each design's digit and death benefit. That of design 5 returns the premium.
    designs: Vec<(u8, Rider)>,
    /// The positions chosen on each of the other axes.
    durations: Vec<usize>,
    ratios: Vec<usize>,
    charges: Vec<usize>,
    /// By withdrawal adjustment: without the earnings benefit, and with it.
    terms: [[ResolvedProduct; 2]; 2],
}

/// A cell's distinct contracts, and which of them each of its nodes takes.
pub(super) struct Runs<'a> {
    pub(super) policies: Vec<Policy<'a>>,
    pub(super) nodes: Vec<NodeRuns>,
}

pub(super) struct NodeRuns {
    pub(super) key: u64,
    /// The position of its contract.
    pub(super) own: usize,
    /// For an earnings benefit: that of the same contract without it, whose factors are taken away.
    pub(super) without_earnings: Option<usize>,
}

impl Cells {
    pub(super) fn resolve(options: &FactorTableOptions, basis: &Basis, faults: &mut Faults) -> Self {
        let grid = options.grid.clone().unwrap_or_default();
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
        let earnings = product.and_then(|product| product.earnings_benefit).unwrap_or(STANDARD_EARNINGS);
        let lives = Arc::new(standard_lives());
        Self {
            each: cells,
            designs,
            durations: pick("durations", grid.durations.as_deref(), &DURATIONS, faults),
            ratios: pick("ratios", grid.ratios.as_deref(), &RATIOS, faults),
            charges: pick("charges", grid.charges.as_deref(), &CHARGES, faults),
            terms: ADJUSTMENTS
                .map(|rule| [None, Some(earnings)].map(|earnings| model::terms(rule, earnings, &lives))),
        }
    }

    pub(super) fn runs(&self, cell: Cell) -> Runs<'_> {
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
        let mut nodes = Vec::new();
        for (design, rider) in &self.designs {
            let family = Family { design: *design, adjustment: cell.adjustment, class: cell.class };
            let is_earnings = *design == EARNINGS_DESIGN;
            for duration in &self.durations {
                for ratio in &self.ratios {
                    for charge in &self.charges {
                        let positions = [cell.age, *duration, *ratio, *charge];
                        let without_earnings = is_earnings.then(|| run(rider, false, positions));
                        let own = run(rider, is_earnings, positions);
                        nodes.push(NodeRuns { key: family.node(positions).key(), own, without_earnings });
                    }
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
    let rider = product.death_benefit.as_ref().map(|benefit| &benefit.rider);
    let design = death_design(product, rider).unwrap_or_else(|_| {
        faults.at(
            "/options/product",
            "needs a factor_design: the nearest standard design, whose digit its keys take",
        );
        Some(0)
    });
    let death = design.zip(product.death_benefit.as_ref().map(|benefit| benefit.rider.clone()));
    death.into_iter().chain(product.earnings_benefit.map(|_| earnings)).collect()
}

/// Its funds are each class at each charge.
pub(super) fn market(scenarios: ScenarioSet, cells: &[Cell], faults: &mut Faults) -> Market {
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
