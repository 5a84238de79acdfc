//! VM-21's Alternative Methodology: reserves by pre-calculated factors, for contracts with no living benefit.

mod admission;
mod charges;
pub(super) mod design;
mod fund_class;
pub(super) mod grid;
mod lookup;
pub(super) mod mortality;
mod options;
mod result;
mod table;

use indexmap::IndexMap;

pub(crate) use options::AlternativeOptions;
pub(crate) use result::{AlternativeRow, AlternativeSummary};
pub use table::{Coverage, FactorBasis, FactorTable};

use self::admission::ScalingNeeds;
use self::grid::{EARNINGS_DESIGN, Place};
use self::lookup::{Point, Tables};
use self::options::{FACTORS, Interpolation, NamedTable};
use self::result::{AlternativeMerger, Part};
use super::keel::ValuationRate;
use super::{Merger, Method, PassContext, RowKind, Rows, Work, checked, encode};
use crate::contract::{Basis, FundClass, Inspection, Policy};
use crate::fault::{Fault, Faults};
use crate::mortality::Lives;
use crate::plan::{Layout, Plan, Totals};
use crate::warning::Warnings;

pub(super) struct Alternative {
    options: AlternativeOptions,
    valuation_rate: Option<ValuationRate>,
    detail: bool,
    factors: Option<NamedTable>,
    /// By product: the standard table and the actual one.
    modelled: IndexMap<String, [NamedTable; 2]>,
    standard_lives: Lives,
    scaling_needs: ScalingNeeds,
}

impl Alternative {
    pub(super) fn resolve(PassContext { job, basis, uploads, faults, warnings }: PassContext) -> Self {
        let options = job.options.alternative.clone();
        let mut modelled = IndexMap::new();
        for (product, tables) in &options.design_adjustments {
            if let [Some(standard), Some(actual)] =
                tables.each(product).map(|(at, table)| table.resolve(&at, uploads, faults))
            {
                modelled.insert(product.clone(), [standard, actual]);
            }
        }
        let method = Self {
            valuation_rate: job.options.keel.valuation_rate.clone(),
            detail: job.options.keel.detail == Some(true),
            factors: checked(&options.factors).resolve(FACTORS, uploads, faults),
            modelled,
            standard_lives: mortality::standard_lives(),
            scaling_needs: ScalingNeeds::default(),
            options,
        };
        method.check_settings(basis, faults, warnings);
        method
    }

    fn tables(&self, product: &str) -> Option<Tables<'_>> {
        let modelled =
            self.modelled.get(product).map(|[standard, actual]| [&*standard.table, &*actual.table]);
        Some(Tables { published: &self.factors.as_ref()?.table, modelled })
    }

    /// The place of each of the contract's benefits: the death benefit first.
    fn points(&self, policy: &Policy, basis: &Basis, class: FundClass) -> impl Iterator<Item = Point> {
        let product = &policy.terms.product;
        let designs =
            [design::death_design(product).ok().flatten(), product.earnings_benefit.map(|_| EARNINGS_DESIGN)];
        let simplified = self.options.interpolation == Some(Interpolation::Simplified);
        designs.into_iter().flatten().map(move |design| Point::of(policy, basis, design, class, simplified))
    }

    fn scaling_place(&self, product: &str, design: u8, totals: &Totals) -> Place {
        let own = &totals.products[product];
        let guarantee = if design == EARNINGS_DESIGN { own.premium } else { own.death_guarantee };
        let given = self.options.product_ratios.get(product).copied();
        lookup::scaling_place(given.unwrap_or_else(|| lookup::ratio(own.account_value, guarantee)))
    }

    fn row(
        &self,
        policy: &Policy,
        work: &Work,
        detail: bool,
        warnings: &mut Warnings,
    ) -> Result<AlternativeRow, String> {
        let (terms, count, options) = (policy.terms, policy.count, &self.options);
        let class = fund_class::of(policy, work.basis);
        let mut row = AlternativeRow {
            id: policy.id.to_owned(),
            cash_value: count * policy.cash_value(),
            fund_class: class.map(|(class, _)| class),
            fund_volatility: class.map(|(_, volatility)| volatility),
            carvm_reserve: self.valuation_rate.as_ref().map(|rates| count * rates.carvm(policy, work.basis)),
            nodes: detail.then(Vec::new),
            ..AlternativeRow::default()
        };
        if !has_guarantee(policy) {
            row.reserve = *checked(&row.carvm_reserve);
            return Ok(row);
        }

        row.mortality_factor = (options.mortality_adjustment == Some(true))
            .then(|| mortality::adjustment(policy, &self.standard_lives));
        let ceded = options.quota_share.get(&terms.name).copied().unwrap_or(0.0);
        let (tables, margin_offset) =
            (*checked(&self.tables(&terms.name)), *checked(&terms.product.margin_offset));
        let mut is_outside = false;
        for point in self.points(policy, work.basis, checked(&class).0) {
            let scaling_ratio = self.scaling_place(&terms.name, point.family.design, work.totals);
            is_outside |= scaling_ratio.is_outside || point.places.iter().any(|place| place.is_outside);
            let factors = point.factors(tables, margin_offset, scaling_ratio, row.nodes.as_mut())?;
            let each =
                factors.cost * point.guarantee - factors.margin * policy.account_value * factors.scaling;
            let gross = count * each * row.mortality_factor.unwrap_or(1.0);
            row.gc += gross * (1.0 - ceded);
            row.ceded_gc += gross * ceded;
            if point.family.design == EARNINGS_DESIGN {
                row.earnings_gc = gross * (1.0 - ceded);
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

        let withdrawal_rate =
            if options.withdrawals_in_ca == Some(true) { terms.withdrawal_rate } else { 0.0 };
        let (ca, fe) =
            charges::ca_and_fe(policy, work.basis, *checked(&options.current_inflation), withdrawal_rate);
        (row.ca, row.fe) = (count * ca, count * fe);
        row.reserve = row.cash_value + checked(&row.scaling_factor) * (row.ca + row.fe) + row.gc;
        Ok(row)
    }
}

fn has_guarantee(policy: &Policy) -> bool {
    policy.death.is_some() || policy.terms.product.earnings_benefit.is_some()
}

impl Method for Alternative {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        self.check_contract(policy, basis, at);
    }

    fn close_survey(&mut self, totals: &Totals, faults: &mut Faults, _: &mut Warnings) {
        self.check_scaling_nodes(totals, faults);
    }

    fn layout(&self) -> Layout {
        Layout::Contracts(if self.detail { 2000 } else { 20_000 })
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let mut part = Part::default();
        let row = |policy: &Policy| {
            let row = self
                .row(policy, work, self.detail, &mut part.warnings)
                .map_err(|lack| Fault::new(lack).of_contract(policy.id))?;
            row.add_to(&mut part.totals);
            Ok(row)
        };
        let rows: Vec<_> = work.policies.iter().map(row).collect::<Result<_, Faults>>()?;
        part.rows = Rows::of(RowKind::Contracts, rows).json;
        encode(&part)
    }

    fn explain(&self, work: &Work) -> Option<serde_json::Value> {
        Some(serde_json::json!(self.row(&work.policies[0], work, true, &mut Warnings::default()).ok()?))
    }

    fn merger<'a>(&'a self, _: &'a Plan) -> Box<dyn Merger + 'a> {
        Box::new(AlternativeMerger {
            factors: checked(&self.factors),
            has_carvm: self.valuation_rate.is_some(),
            totals: [0.0; 6],
        })
    }
}
