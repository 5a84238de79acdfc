//! What `alternative` refuses, and what it warns of.

use indexmap::IndexMap;

use super::fund_class;
use super::lookup::ModelledTables;
use super::options::{FACTORS, NamedTable};
use super::pass::{Factored, Gives};
use super::reserve::{Rules, has_guarantee};
use crate::contract::{Basis, Inspection, Policy};
use crate::factors::FactorBasis;
use crate::factors::design::{check_earnings, death_design, death_differs, earnings_differ};
use crate::factors::grid::{Family, Node, Place, corners};
use crate::fault::{Fault, Faults, child, unknown};
use crate::method::keel::ValuationRate;
use crate::pass::{Admission, PassContext, Totals, Workload};
use crate::warning::Warnings;

pub(crate) struct FactorAdmission {
    rules: Rules,
    /// `None` if the job's table is at fault.
    factors: Option<NamedTable>,
    gives: Gives,
    /// R is read at the whole product's ratio, which is known only after its last contract. Until then this keeps
    /// the cells that each product lies in.
    scaling_needs: IndexMap<ScalingCell, Need>,
}

/// A cell of the grid, on every axis but the ratio.
#[derive(PartialEq, Eq, Hash)]
struct ScalingCell {
    /// Its position among the job's.
    product: Option<usize>,
    /// The first node of its family.
    family: Node,
    age: Place,
    duration: Place,
    charge: Place,
}

/// The first contract in a cell.
struct Need {
    product: String,
    contract: String,
    family: Family,
}

impl Admission for FactorAdmission {
    type Pass = Factored;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        self.check_contract(policy, basis, at);
        0
    }

    fn close(&self, totals: &Totals, _: Workload, faults: &mut Faults) {
        let Some(factors) = &self.factors else { return };
        for (cell, need) in &self.scaling_needs {
            let tables = self.rules.tables(&need.product, factors);
            let ratio = self.rules.scaling_place(&need.product, need.family.design, totals);
            let nodes = corners(need.family, [cell.age, cell.duration, ratio, cell.charge]);
            if let Some(lack) = nodes.iter().find_map(|(node, _)| tables.scaling(*node, 0.0).err()) {
                faults.push(Fault::at(FACTORS, lack).of_contract(&need.contract));
            }
        }
    }

    fn into_pass(self) -> Option<Factored> {
        Some(Factored { rules: self.rules, factors: self.factors?, gives: self.gives })
    }
}

impl FactorAdmission {
    pub(super) fn new(
        rules: Rules,
        factors: Option<NamedTable>,
        gives: Gives,
        context: &mut PassContext,
    ) -> Self {
        let admission = Self { rules, factors, gives, scaling_needs: IndexMap::new() };
        admission.check_settings(context.basis, context.faults, context.warnings);
        admission
    }

    fn check_settings(&self, basis: &Basis, faults: &mut Faults, warnings: &mut Warnings) {
        let options = &self.rules.options;
        let named = (options.product_ratios.keys().map(|name| ("product_ratios", name)))
            .chain(options.quota_share.keys().map(|name| ("quota_share", name)))
            .chain(options.design_adjustments.keys().map(|name| ("design_adjustments", name)));
        for (option, name) in named.filter(|(_, name)| !basis.products.contains_key(*name)) {
            let detail = unknown("product", name, basis.products.keys().map(String::as_str));
            faults.at(child(&format!("/options/{option}"), name), detail);
        }
        for (product, ModelledTables { standard, actual }) in &self.rules.modelled {
            if standard.basis.zip(actual.basis).is_some_and(|(standard, actual)| standard != actual) {
                faults.at(
                    child("/options/design_adjustments", product),
                    "its two tables are not on the same basis",
                );
            }
        }
        match &self.rules.valuation_rate {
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

    fn check_contract(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        if policy.living.is_some() {
            return at.fault("/product", "has a living benefit, for which alternative has no rule; use cte");
        }
        if policy.second_life.is_some() {
            return at.fault("/joint_sex", "alternative has no rule for joint lives; use cte");
        }
        if !has_guarantee(policy) {
            return ValuationRate::admit(
                self.rules.valuation_rate.as_ref(),
                policy,
                "alternative for a contract with no guarantee",
                at,
            );
        }
        if self.rules.valuation_rate.is_some() {
            ValuationRate::admit(self.rules.valuation_rate.as_ref(), policy, "the CARVM floor", at);
        } else if self.rules.options.mortality_adjustment == Some(true) {
            policy.require_mortality("mortality_adjustment", at);
        }
        policy.require_lapse("alternative", at);
        policy.require_expenses("alternative", at);
        self.check_product(policy, at);
        for holding in policy.holdings.iter().filter(|holding| basis.funds[holding.fund].class.is_none()) {
            at.faults.at(basis.fund_pointer(holding.fund) + "/class", "is required by alternative");
        }

        let Some(account) = fund_class::of(policy, basis) else { return };
        let Some(factors) = &self.factors else { return };
        let product = &policy.terms.name;
        let tables = self.rules.tables(product, factors);
        for point in self.rules.points(policy, basis, account.class) {
            let nodes = corners(point.family, point.places);
            if let Some(lack) = nodes.iter().find_map(|(node, _)| tables.cost_and_margin(*node).err()) {
                at.fault("", lack);
            }
            let [age, duration, _, charge] = point.places.map(Place::cell);
            let cell = ScalingCell {
                product: basis.products.get_index_of(product),
                family: point.family.node([0; 4]),
                age,
                duration,
                charge,
            };
            let need =
                || Need { product: product.clone(), contract: policy.id.to_owned(), family: point.family };
            self.scaling_needs.entry(cell).or_insert_with(need);
        }
    }

    fn check_product(&self, policy: &Policy, at: &mut Inspection) {
        let terms = policy.terms;
        let product = &terms.product;
        check_margin(policy, at);
        let rider = policy.death_rider();
        let products_rate = product.death_benefit.as_ref().map(|benefit| benefit.rider.rollup_rate);
        let has_own_rollup = rider.as_ref().map(|rider| rider.rollup_rate) != products_rate;
        let design = death_design(product, rider.as_ref()).unwrap_or_else(|detail| {
            if has_own_rollup {
                at.fault("/death_rollup_rate", detail);
            } else {
                at.no_rule(terms.pointer() + "/death_benefit", detail);
            }
            None
        });
        if let Some(Err(detail)) = product.earnings_benefit.as_ref().map(check_earnings) {
            at.no_rule(terms.pointer() + "/earnings_benefit", detail);
        }
        let is_adjusted = self.rules.options.design_adjustments.contains_key(&terms.name);
        if is_adjusted && has_own_rollup {
            at.warn(
                "adjusted_as_product",
                "A contract has its own death_rollup_rate, but takes the design adjustment that was modelled for its product.",
            );
        }
        if rider.zip(design).is_some_and(|(rider, design)| !is_adjusted && death_differs(&rider, design))
            || product.earnings_benefit.as_ref().is_some_and(earnings_differ)
        {
            at.warn(
                "nearest_design",
                "The product's terms are not exactly those of the standard design whose factors value it.",
            );
        }
    }
}

/// The margin is part of the charges, so they must cover it.
fn check_margin(policy: &Policy, at: &mut Inspection) {
    let terms = policy.terms;
    let product = &terms.product;
    let pointer = || terms.pointer() + "/margin_offset";
    let Some(offset) = product.margin_offset else {
        return at.faults.at(pointer(), "is required by alternative");
    };
    if product.trail_commission > 0.0 {
        let detail = format!(
            "{}/trail_commission is not read by alternative, so the margin_offset must be net of it.",
            terms.pointer()
        );
        at.warnings.job("trail_not_read", &detail);
    }
    let charges = policy.me_charge + policy.death.map_or(0.0, |rider| rider.charge);
    let income = charges + terms.revenue_sharing;
    if offset <= income + 1e-12 {
        return;
    }
    let detail =
        format!("{offset} is above the M&E, rider charges and revenue sharing together, {income:.6}");
    let products_rider = product.death_benefit.as_ref().map_or(0.0, |benefit| benefit.rider.charge);
    if charges == product.me_charge + products_rider {
        at.faults.at(pointer(), detail);
    } else {
        at.fault("", format!("with its own charges, its product's margin_offset of {detail}"));
    }
}
