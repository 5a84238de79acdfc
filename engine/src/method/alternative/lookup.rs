//! F, G and R for one benefit of one contract.

use serde::Serialize;
use utoipa::ToSchema;

use super::mortality::FEMALE_SETBACK;
use super::options::NamedTable;
use crate::contract::{Basis, FundClass, Policy};
use crate::factors::FactorTable;
use crate::factors::grid::{
    AGES, BASE_CHARGES, CHARGES, DURATIONS, EARNINGS_DESIGN, Family, Node, Place, RATIOS, TABLE_MARGIN,
    corners,
};
use crate::factors::table::Figure;
use crate::mortality::Sex;

/// The tables modelled for a product with its own design.
pub(super) struct ModelledTables {
    pub(super) standard: NamedTable,
    pub(super) actual: NamedTable,
}

/// What one product's factors are read from.
#[derive(Clone, Copy)]
pub(super) struct Tables<'a> {
    pub(super) published: &'a FactorTable,
    pub(super) modelled: Option<&'a ModelledTables>,
}

/// Where one benefit of a contract lies in the grid.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub(super) family: Family,
    /// The death guarantee, or the premium for an earnings benefit.
    pub(super) guarantee: f64,
    /// Age, duration, ratio and charge.
    pub(super) places: [Place; 4],
    /// The yearly charges on the account, as a share of it.
    total_charge: f64,
}

pub(super) struct Factors {
    pub(super) cost: f64,
    pub(super) margin: f64,
    pub(super) scaling: f64,
}

/// A node that a contract's factors were read from.
#[derive(Debug, Serialize, ToSchema)]
pub(super) struct NodeUsed {
    /// The node's key.
    #[schema(example = 12043121)]
    key: u64,
    /// Its weight in the interpolation.
    #[schema(example = 0.18)]
    weight: f64,
    /// Its cost factor, after any adjustment for design. It is absent from a node read for scaling.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.14634)]
    cost: Option<f64>,
    /// Its margin factor for an offset of 1%, likewise.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.04815)]
    margin: Option<f64>,
    /// Its scaling factor at the contract's own ratio of margin to charges, if it was read for that.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.8788)]
    scaling: Option<f64>,
}

/// Account value over guarantee. An empty account is at the foot of the grid.
pub(super) fn ratio(account_value: f64, guarantee: f64) -> f64 {
    if account_value > 0.0 { account_value / guarantee } else { 0.0 }
}

/// Where R is read on the ratio axis.
pub(super) fn scaling_place(product_ratio: f64) -> Place {
    Place::on(&RATIOS, 0.9 * product_ratio)
}

impl Point {
    pub(super) fn of(policy: &Policy, basis: &Basis, design: u8, class: FundClass, simplified: bool) -> Self {
        let product = &policy.terms.product;
        let variable = policy.holdings.iter().filter(|holding| basis.funds[holding.fund].rate.is_none());
        let total_charge = policy.death.map_or(0.0, |rider| rider.charge_on_account(policy.account_value))
            + variable
                .map(|holding| holding.weight * (policy.me_charge + basis.funds[holding.fund].fee))
                .sum::<f64>();
        let guarantee =
            policy.death.filter(|_| design != EARNINGS_DESIGN).map_or(policy.premium, |rider| rider.amount());
        let setback = if policy.sex == Sex::Female { FEMALE_SETBACK } else { 0 };
        let [age, duration, charge] = [
            (Place::on(&AGES, f64::from(policy.age) - f64::from(setback)), 0.0),
            (Place::on(&DURATIONS, f64::from(policy.duration) / 12.0), 0.5),
            (Place::on(&CHARGES, total_charge - BASE_CHARGES[class as usize]), 0.5),
        ]
        .map(|(place, threshold)| if simplified { place.rounded(threshold) } else { place });
        let places = [age, duration, Place::on(&RATIOS, ratio(policy.account_value, guarantee)), charge];
        Self {
            family: Family { design, adjustment: product.withdrawal_adjustment, class },
            guarantee,
            places,
            total_charge,
        }
    }

    pub(super) fn with_ratio(&self, ratio: Place) -> [Place; 4] {
        [self.places[0], self.places[1], ratio, self.places[3]]
    }

    /// Fails with the first figure that a table lacks.
    pub(super) fn factors(
        &self,
        tables: Tables,
        margin_offset: f64,
        scaling_ratio: Place,
        mut used: Option<&mut Vec<NodeUsed>>,
    ) -> Result<Factors, String> {
        let mut factors = Factors { cost: 0.0, margin: 0.0, scaling: 0.0 };
        for (node, weight) in corners(self.family, self.places) {
            let (cost, margin) = tables.cost_and_margin(node)?;
            factors.cost += weight * cost;
            factors.margin += weight * margin;
            let node = || NodeUsed {
                key: node.key(),
                weight,
                cost: Some(cost),
                margin: Some(margin),
                scaling: None,
            };
            used.iter_mut().for_each(|used| used.push(node()));
        }
        factors.margin *= margin_offset / TABLE_MARGIN;
        let margin_share =
            if self.total_charge > 0.0 { (margin_offset / self.total_charge).clamp(0.2, 0.6) } else { 0.2 };
        for (node, weight) in corners(self.family, self.with_ratio(scaling_ratio)) {
            let scaling = tables.scaling(node, margin_share)?;
            factors.scaling += weight * scaling;
            let node =
                || NodeUsed { key: node.key(), weight, cost: None, margin: None, scaling: Some(scaling) };
            used.iter_mut().for_each(|used| used.push(node()));
        }
        Ok(factors)
    }
}

impl Tables<'_> {
    pub(super) fn cost_and_margin(&self, node: Node) -> Result<(f64, f64), String> {
        Ok((self.adjusted(node, Figure::Cost)?, self.adjusted(node, Figure::Margin)?))
    }

    pub(super) fn scaling(&self, node: Node, margin_share: f64) -> Result<f64, String> {
        Ok(self.published(node, Figure::Intercept)? + self.published(node, Figure::Slope)? * margin_share)
    }

    fn published(&self, node: Node, figure: Figure) -> Result<f64, String> {
        self.published.get(node, figure).map_err(|lack| format!("the factor table {lack}"))
    }

    fn adjusted(&self, node: Node, figure: Figure) -> Result<f64, String> {
        let published = self.published(node, figure)?;
        let Some(ModelledTables { standard, actual }) =
            self.modelled.filter(|_| node.digits()[0] != usize::from(EARNINGS_DESIGN))
        else {
            return Ok(published);
        };
        let standard = standard
            .table
            .get(node, figure)
            .map_err(|lack| format!("the design adjustment's standard table {lack}"))?;
        let actual = actual
            .table
            .get(node, figure)
            .map_err(|lack| format!("the design adjustment's actual table {lack}"))?;
        // Where the standard design costs nothing in the model there is no ratio, so the difference is added.
        Ok(if standard == 0.0 { published + actual } else { published / standard * actual })
    }
}
