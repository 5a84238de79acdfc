//! One contract's reserve: its cash value + R x (CA + FE) + GC.

use indexmap::IndexMap;

use super::lookup::{self, ModelledTables, Point, Tables};
use super::options::{Interpolation, NamedTable};
use super::{AlternativeOptions, AlternativeRow, charges, fund_class, mortality};
use crate::contract::{Basis, FundClass, Policy};
use crate::factors::design::death_design;
use crate::factors::grid::{EARNINGS_DESIGN, Place};
use crate::factors::standard_lives;
use crate::fault::{Fault, Faults};
use crate::method::keel::{KeelOptions, ValuationRate};
use crate::mortality::Lives;
use crate::pass::{PassContext, Totals, Work, not_admitted};
use crate::warning::Warnings;

/// All that the job says of the method, but for its chief table of factors.
pub(super) struct Rules {
    pub(super) options: AlternativeOptions,
    pub(super) valuation_rate: Option<ValuationRate>,
    pub(super) shows_detail: bool,
    /// By product.
    pub(super) modelled: IndexMap<String, ModelledTables>,
    standard_lives: Lives,
}

pub(super) fn has_guarantee(policy: &Policy) -> bool {
    policy.death.is_some() || policy.terms.product.earnings_benefit.is_some()
}

impl Rules {
    pub(super) fn resolve(
        options: &AlternativeOptions,
        keel: &KeelOptions,
        context: &mut PassContext,
    ) -> Self {
        let mut modelled = IndexMap::new();
        for (product, tables) in &options.design_adjustments {
            let loaded = tables
                .each(product)
                .map(|(at, table)| table.resolve(&at, context.inputs.uploads, context.faults));
            if let [Some(standard), Some(actual)] = loaded {
                modelled.insert(product.clone(), ModelledTables { standard, actual });
            }
        }
        Self {
            options: options.clone(),
            valuation_rate: keel.valuation_rate.clone(),
            shows_detail: keel.shows_detail(),
            modelled,
            standard_lives: standard_lives(),
        }
    }

    pub(super) fn tables<'a>(&'a self, product: &str, published: &'a NamedTable) -> Tables<'a> {
        Tables { published: &published.table, modelled: self.modelled.get(product) }
    }

    /// The place of each of the contract's benefits: the death benefit first.
    pub(super) fn points(
        &self,
        policy: &Policy,
        basis: &Basis,
        class: FundClass,
    ) -> impl Iterator<Item = Point> {
        let product = &policy.terms.product;
        let designs = [
            death_design(product, policy.death_rider().as_ref()).ok().flatten(),
            product.earnings_benefit.map(|_| EARNINGS_DESIGN),
        ];
        let simplified = self.options.interpolation == Some(Interpolation::Simplified);
        designs.into_iter().flatten().map(move |design| Point::of(policy, basis, design, class, simplified))
    }

    /// Where R is read: at the whole product's ratio of account value to guarantee.
    pub(super) fn scaling_place(&self, product: &str, design: u8, totals: &Totals) -> Place {
        let own = &totals.products[product];
        let guarantee = if design == EARNINGS_DESIGN { own.premium } else { own.death_guarantee };
        let given = self.options.product_ratios.get(product).copied();
        lookup::scaling_place(given.unwrap_or_else(|| lookup::ratio(own.account_value, guarantee)))
    }

    pub(super) fn row(
        &self,
        policy: &Policy,
        factors: &NamedTable,
        work: &Work,
        shows_detail: bool,
        warnings: &mut Warnings,
    ) -> Result<AlternativeRow, Faults> {
        let count = policy.count;
        let account = fund_class::of(policy, work.basis);
        let carvm = self.valuation_rate.as_ref().map(|rates| rates.carvm(policy, work.basis)).transpose()?;
        let mut row = AlternativeRow {
            id: policy.id.to_owned(),
            cash_value: count * policy.cash_value(),
            fund_class: account.map(|account| account.class),
            fund_volatility: account.map(|account| account.volatility),
            carvm_reserve: carvm.map(|each| count * each),
            nodes: shows_detail.then(Vec::new),
            ..AlternativeRow::default()
        };
        if !has_guarantee(policy) {
            row.reserve = row.carvm_reserve.ok_or_else(|| not_admitted(policy, "valuation rate"))?;
            return Ok(row);
        }

        self.add_gc(&mut row, policy, factors, work, warnings)?;
        let scaling = row.scaling_factor.ok_or_else(|| not_admitted(policy, "standard design"))?;
        let withdrawal_rate =
            if self.options.withdrawals_in_ca == Some(true) { policy.terms.withdrawal_rate } else { 0.0 };
        let provisions =
            charges::ca_and_fe(policy, work.basis, self.options.current_inflation(), withdrawal_rate);
        row.ca = count * provisions.ca;
        row.fe = count * provisions.fe;
        row.reserve = row.cash_value + scaling * (row.ca + row.fe) + row.gc;
        Ok(row)
    }

    /// GC is F x GV - G x AV x R, for each of the contract's benefits.
    fn add_gc(
        &self,
        row: &mut AlternativeRow,
        policy: &Policy,
        factors: &NamedTable,
        work: &Work,
        warnings: &mut Warnings,
    ) -> Result<(), Faults> {
        let product = &policy.terms.name;
        let class = row.fund_class.ok_or_else(|| not_admitted(policy, "fund class"))?;
        let margin_offset =
            policy.terms.product.margin_offset.ok_or_else(|| not_admitted(policy, "margin offset"))?;
        let tables = self.tables(product, factors);
        let ceded_share = self.options.quota_share.get(product).copied().unwrap_or(0.0);
        if self.options.mortality_adjustment == Some(true) {
            row.mortality_factor = Some(mortality::adjustment(policy, &self.standard_lives));
        }
        let mut is_outside = false;
        for point in self.points(policy, work.basis, class) {
            let scaling_ratio = self.scaling_place(product, point.family.design, work.totals);
            is_outside |= scaling_ratio.is_outside || point.places.iter().any(|place| place.is_outside);
            let factors = point.factors(tables, margin_offset, scaling_ratio, row.nodes.as_mut());
            let factors = factors.map_err(|lack| Fault::new(lack).of_contract(policy.id))?;
            let each =
                factors.cost * point.guarantee - factors.margin * policy.account_value * factors.scaling;
            let gross = policy.count * each * row.mortality_factor.unwrap_or(1.0);
            row.gc += gross * (1.0 - ceded_share);
            row.ceded_gc += gross * ceded_share;
            if point.family.design == EARNINGS_DESIGN {
                row.earnings_gc = gross * (1.0 - ceded_share);
            }
            row.cost_factor.get_or_insert(factors.cost);
            row.margin_factor.get_or_insert(factors.margin);
            row.scaling_factor.get_or_insert(factors.scaling);
        }
        if is_outside {
            let detail =
                "An age, duration, ratio or charge is outside the factor grid, and is held at its edge.";
            warnings.contract("outside_grid", detail, policy.id);
        }
        Ok(())
    }
}
