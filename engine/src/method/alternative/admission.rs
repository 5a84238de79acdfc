//! What `alternative` refuses, and what it warns of.

use indexmap::IndexMap;

use super::grid::{Family, Node, Place, corners};
use super::options::FACTORS;
use super::{Alternative, FactorBasis, design, fund_class, has_guarantee};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::{Fault, Faults, child, unknown};
use crate::method::keel::ValuationRate;
use crate::plan::Totals;
use crate::warning::Warnings;

/// R is read at the whole product's ratio, which is known only after its last contract. Until then this keeps
/// the cells that each product lies in, each with the first contract there.
pub(super) type ScalingNeeds = IndexMap<(usize, Node, [Place; 3]), Need>;

pub(super) struct Need {
    product: String,
    contract: String,
    family: Family,
}

impl Alternative {
    pub(super) fn check_settings(&self, basis: &Basis, faults: &mut Faults, warnings: &mut Warnings) {
        let options = &self.options;
        let named = (options.product_ratios.keys().map(|name| ("product_ratios", name)))
            .chain(options.quota_share.keys().map(|name| ("quota_share", name)))
            .chain(options.design_adjustments.keys().map(|name| ("design_adjustments", name)));
        for (option, name) in named.filter(|(_, name)| !basis.products.contains_key(*name)) {
            let detail = unknown("product", name, basis.products.keys().map(String::as_str));
            faults.at(child(&format!("/options/{option}"), name), detail);
        }
        for (product, [standard, actual]) in &self.modelled {
            if standard.basis.zip(actual.basis).is_some_and(|(standard, actual)| standard != actual) {
                faults.at(
                    child("/options/design_adjustments", product),
                    "its two tables are not on the same basis",
                );
            }
        }
        match &self.valuation_rate {
            Some(rates) => rates.check(faults),
            None => warnings.job("no_carvm_floor", "The reserve is floored at the cash value only. Give options.valuation_rate and mortality to floor it at the CARVM reserve too, as VM-21 requires."),
        }
        let Some(factors) = &self.factors else { return };
        if factors.table.is_modelled {
            warnings.job("not_prescribed_factors", "These are not the prescribed factors: Keelson modelled them. Use the NAIC's file for a filing.");
        }
        match factors.basis {
            Some(FactorBasis::Reserve) => {}
            Some(FactorBasis::Capital) => warnings.job("capital_factors", "The factors are on the capital basis, so the result is a total asset requirement, not a reserve."),
            None => warnings.job("unknown_factor_basis", "Nothing says whether the factors are for reserves or for capital. Give options.factors.basis."),
        }
    }

    pub(super) fn check_contract(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        if policy.living.is_some() {
            return at.fault("/product", "has a living benefit, for which alternative has no rule; use cte");
        }
        if !has_guarantee(policy) {
            return ValuationRate::admit(
                self.valuation_rate.as_ref(),
                policy,
                "alternative for a contract with no guarantee",
                at,
            );
        }
        if self.valuation_rate.is_some() {
            ValuationRate::admit(self.valuation_rate.as_ref(), policy, "the CARVM floor", at);
        } else if self.options.mortality_adjustment == Some(true) {
            policy.require_mortality("mortality_adjustment", at);
        }
        policy.require_lapse("alternative", at);
        policy.require_expenses("alternative", at);
        self.check_product(policy, at);
        for holding in policy.holdings.iter().filter(|holding| basis.funds[holding.fund].class.is_none()) {
            at.faults.at(basis.fund_pointer(holding.fund) + "/class", "is required by alternative");
        }

        let Some((class, _)) = fund_class::of(policy, basis) else { return };
        let product = &policy.terms.name;
        for point in self.points(policy, basis, class).collect::<Vec<_>>() {
            let Some(tables) = self.tables(product) else { return };
            let nodes = corners(point.family, point.places);
            if let Some(lack) = nodes.iter().find_map(|(node, _)| tables.cost_and_margin(*node).err()) {
                at.fault("", lack);
            }
            let [age, duration, _, charge] = point.places.map(Place::cell);
            let cell = (
                basis.products.get_index_of(product).unwrap_or(0),
                point.family.node([0; 4]),
                [age, duration, charge],
            );
            let need =
                || Need { product: product.clone(), contract: policy.id.to_owned(), family: point.family };
            self.scaling_needs.entry(cell).or_insert_with(need);
        }
    }

    fn check_product(&self, policy: &Policy, at: &mut Inspection) {
        let (terms, product) = (policy.terms, &policy.terms.product);
        let mut refuse = |field: &str, detail: String| at.faults.at(terms.pointer() + field, detail);
        let rider = product.death_benefit.as_ref().map(|benefit| &benefit.rider);
        let income = product.me_charge + rider.map_or(0.0, |rider| rider.charge) + terms.revenue_sharing;
        match product.margin_offset {
            None => refuse("/margin_offset", "is required by alternative".to_owned()),
            Some(offset) if offset > income + 1e-12 => {
                refuse(
                    "/margin_offset",
                    format!(
                        "{offset} is above the M&E, rider charges and revenue sharing together, {income:.6}"
                    ),
                );
            }
            Some(_) => {}
        }
        let design = design::death_design(product).unwrap_or_else(|detail| {
            at.no_rule(terms.pointer() + "/death_benefit", detail);
            None
        });
        if let Some(Err(detail)) = product.earnings_benefit.as_ref().map(design::check_earnings) {
            at.no_rule(terms.pointer() + "/earnings_benefit", detail);
        }
        let is_adjusted = self.options.design_adjustments.contains_key(&terms.name);
        if rider
            .zip(design)
            .is_some_and(|(rider, design)| !is_adjusted && design::death_differs(rider, design))
            || product.earnings_benefit.as_ref().is_some_and(design::earnings_differ)
        {
            at.warn(
                "nearest_design",
                "The product's terms are not exactly those of the standard design whose factors value it.",
            );
        }
    }

    pub(super) fn check_scaling_nodes(&self, totals: &Totals, faults: &mut Faults) {
        for ((.., [age, duration, charge]), need) in &self.scaling_needs {
            let Some(tables) = self.tables(&need.product) else { return };
            let ratio = self.scaling_place(&need.product, need.family.design, totals);
            let nodes = corners(need.family, [*age, *duration, ratio, *charge]);
            if let Some(lack) = nodes.iter().find_map(|(node, _)| tables.scaling(*node, 0.0).err()) {
                faults.push(Fault::at(FACTORS, lack).of_contract(&need.contract));
            }
        }
    }
}
