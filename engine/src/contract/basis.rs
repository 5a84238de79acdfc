//! A job's products and funds, resolved once for all its contracts.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use chrono::NaiveDate;
use indexmap::IndexMap;

use super::assumptions::DEFAULT_ANNUITY_RATE;
use super::{
    Annuitization, Assumptions, Cession, DynamicLapse, Expenses, Fund, FundClass, LapseGrading, Portfolio,
    Product, Reinsurance,
};
use crate::fault::{Faults, UnknownNames, child, unknown};
use crate::input::Loaded;
use crate::mortality::{Lives, MortalityTable};
use crate::warning::Warnings;

/// A yearly charge above this is more likely a percentage than a decimal.
const HIGHEST_USUAL_CHARGE: f64 = 0.06;
/// VM-21 4.A.5.f: the share that counts of revenue sharing that is not guaranteed, by projection year. The last repeats.
const UNGUARANTEED_SHARES: [f64; 5] = [1.0, 0.95, 0.90, 0.85, 0.80];

/// What resolving a contract must know of the method.
#[derive(Clone, Copy)]
pub(crate) struct MethodRules {
    /// For messages.
    pub(crate) name: &'static str,
    pub(crate) values_universal_life: bool,
    /// Whether a contract's `snapshot_date` decides which of two dates it is valued on.
    pub(crate) reads_snapshot_dates: bool,
}

/// What a basis is resolved from.
#[derive(Clone, Copy)]
pub(crate) struct BasisInputs<'a> {
    pub(crate) method: MethodRules,
    pub(crate) valuation_date: NaiveDate,
    pub(crate) products: &'a IndexMap<String, Product>,
    pub(crate) funds: &'a IndexMap<String, Fund>,
    pub(crate) assumptions: &'a Assumptions,
    /// Entries that replace the job's assumptions and its products'.
    pub(crate) overrides: Option<&'a Assumptions>,
    pub(crate) reinsurance: Option<&'a Reinsurance>,
    pub(crate) market_shock: f64,
}

pub(crate) struct Basis {
    pub(crate) method: MethodRules,
    pub(crate) valuation_date: NaiveDate,
    pub(crate) products: IndexMap<String, ResolvedProduct>,
    pub(crate) funds: IndexMap<String, Fund>,
    /// The change in every variable fund on the valuation date, in a sensitivity.
    pub(crate) market_shock: f64,
    /// `None` where two funds have the same letters.
    funds_by_letters: HashMap<String, Option<usize>>,
    unknown_funds: UnknownNames,
    unknown_products: UnknownNames,
}

/// A product with the assumptions that apply to it. What the job left out is `None` or empty; the method
/// that needs it refuses the job.
pub(crate) struct ResolvedProduct {
    pub(crate) name: String,
    pub(crate) product: Product,
    pub(crate) lives: Option<Arc<Lives>>,
    lapse_rates: Vec<f64>,
    monthly_lapse_rates: Vec<f64>,
    pub(crate) dynamic_lapse: Option<DynamicLapse>,
    pub(crate) withdrawal_rate: f64,
    pub(crate) excess_withdrawal_rate: f64,
    pub(crate) withdrawal_age: Option<u32>,
    pub(crate) settle_exhausted: bool,
    pub(crate) annuity_rate: f64,
    pub(crate) annuitization: Option<Annuitization>,
    pub(crate) cession: Cession,
    /// Before any grading. A projection reads [`Self::revenue_sharing_in`].
    pub(crate) revenue_sharing: f64,
    pub(crate) guaranteed_revenue_sharing: Option<f64>,
    pub(crate) expenses: Option<Expenses>,
    pub(super) portfolio: Option<Portfolio>,
    pub(crate) lapse_grading: Option<LapseGrading>,
    /// Universal life's cost of insurance, and its shadow account's.
    pub(super) charge_tables: [Option<Lives>; 2],
}

impl Basis {
    pub(crate) fn resolve(
        job: BasisInputs,
        uploads: &Loaded<MortalityTable>,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Self {
        let mut funds = job.funds.clone();
        for (_, name) in FundClass::ALL {
            funds.entry(name.to_owned()).or_default().fill_defaults(name);
        }
        for (name, fund) in &funds {
            let at = child("/funds", name);
            fund.check(&at, faults);
            note_high_charge(fund.fee, &format!("{at}/fee"), warnings);
            if fund.rate.is_some() && fund.fee > 0.0 {
                warnings
                    .job("unused_field", &format!("{at}/fee is not used: a fund with a rate has no fee."));
            }
        }

        let shared = job.assumptions.overridden_by(job.overrides);
        check_lapse(&shared, "/assumptions", faults);
        let shared_lives = lives(&shared, &shared, "/assumptions", uploads, faults, warnings);
        let mut products = IndexMap::new();
        for (name, product) in job.products {
            let assumptions = product.assumptions.as_ref().map(|own| own.overridden_by(job.overrides));
            let product = &Product { assumptions, ..product.clone() };
            let at = child("/products", name);
            note_high_charge(product.me_charge, &format!("{at}/me_charge"), warnings);
            if let Some(death) = &product.death_benefit {
                note_high_charge(death.rider.charge, &format!("{at}/death_benefit/charge"), warnings);
            }
            if let Some(living) = &product.living_benefit {
                living.check(&format!("{at}/living_benefit"), faults);
                note_high_charge(living.rider.charge, &format!("{at}/living_benefit/charge"), warnings);
            }
            let charge_tables = product.universal_life.as_ref().map_or([None, None], |design| {
                design.check(product, &at, faults);
                design
                    .tables(&at)
                    .map(|table| table.map(|(at, table)| table.resolve(0.0, &at, uploads, faults, warnings)))
            });
            let own = product.assumptions.clone().unwrap_or_default();
            let at = format!("{at}/assumptions");
            check_lapse(&own, &at, faults);
            let lives = match (&own.mortality, own.annuity_rate) {
                (None, None) => shared_lives.clone(),
                (None, Some(_)) => lives(&own, &shared, "/assumptions", uploads, faults, warnings),
                (Some(_), _) => lives(&own, &shared, &at, uploads, faults, warnings),
            };
            let cession = job.reinsurance.and_then(|treaty| treaty.of(name)).unwrap_or_default();
            let resolved = ResolvedProduct {
                cession,
                charge_tables,
                ..ResolvedProduct::new(name, product.clone(), &shared, lives)
            };
            resolved.check_revenue_sharing(&own, faults);
            products.insert(name.clone(), resolved);
        }
        if let Some(names) = job.reinsurance.and_then(|treaty| treaty.products.as_ref()) {
            check_products(names, job.products, "/reinsurance/products", faults);
        }
        let mut funds_by_letters = HashMap::new();
        for (position, name) in funds.keys().enumerate() {
            funds_by_letters.entry(letters(name)).and_modify(|only| *only = None).or_insert(Some(position));
        }
        Self {
            method: job.method,
            valuation_date: job.valuation_date,
            products,
            funds,
            market_shock: job.market_shock,
            funds_by_letters,
            unknown_funds: UnknownNames::default(),
            unknown_products: UnknownNames::default(),
        }
    }

    /// A fund's name may come from a column header, so where only one fund fits, case and spacing do not count.
    pub(crate) fn fund_position(&self, name: &str) -> Option<usize> {
        self.funds.get_index_of(name).or_else(|| *self.funds_by_letters.get(&letters(name))?)
    }

    /// Says that a contract's fund is not one of the job's.
    pub(crate) fn unknown_fund(&self, name: &str) -> String {
        self.unknown_funds.detail("fund", name, self.funds.keys().map(String::as_str))
    }

    /// The same for its product.
    pub(crate) fn unknown_product(&self, name: &str) -> String {
        self.unknown_products.detail("product", name, self.products.keys().map(String::as_str))
    }

    /// Takes the death rates of the `job`'s own basis, unless this one's `overrides` change them. They are worked out
    /// for each life that is met, and can far outweigh the rest.
    pub(crate) fn share_lives(&mut self, job: &Self, overrides: Option<&Assumptions>) {
        if overrides.is_some_and(|own| own.mortality.is_some() || own.annuity_rate.is_some()) {
            return;
        }
        for (own, shared) in self.products.values_mut().zip(job.products.values()) {
            own.lives.clone_from(&shared.lives);
        }
    }

    /// Roughly its size, with the death rates of the lives that it has met, but for those already `counted`.
    pub(crate) fn memory_bytes(&self, counted: &mut HashSet<*const Lives>) -> usize {
        // With its name, its index and its place in a market.
        let mut bytes = self.funds.len() * (size_of::<Fund>() + 300);
        for terms in self.products.values() {
            bytes += size_of::<ResolvedProduct>() + 2 * size_of_val(&terms.lapse_rates[..]);
            for lives in terms.lives.as_deref().into_iter().chain(terms.charge_tables.iter().flatten()) {
                if counted.insert(std::ptr::from_ref(lives)) {
                    bytes += lives.memory_bytes();
                }
            }
        }
        bytes
    }

    /// The pointer of the fund at `position`.
    pub(crate) fn fund_pointer(&self, position: usize) -> String {
        child("/funds", self.funds.get_index(position).map_or("", |(name, _)| name))
    }
}

impl ResolvedProduct {
    pub(crate) fn new(name: &str, product: Product, job: &Assumptions, lives: Option<Arc<Lives>>) -> Self {
        let own = product.assumptions.clone().unwrap_or_default();
        let lapse = own.lapse.as_ref().or(job.lapse.as_ref());
        let lapse_rates = lapse.map(|lapse| lapse.rates.clone()).unwrap_or_default();
        Self {
            name: name.to_owned(),
            product,
            lives,
            monthly_lapse_rates: lapse_rates
                .iter()
                .map(|rate| crate::mortality::monthly_rate(*rate))
                .collect(),
            lapse_rates,
            dynamic_lapse: lapse.and_then(|lapse| lapse.dynamic),
            withdrawal_rate: own.withdrawal_rate.or(job.withdrawal_rate).unwrap_or(0.0),
            excess_withdrawal_rate: own.excess_withdrawal_rate.or(job.excess_withdrawal_rate).unwrap_or(0.0),
            withdrawal_age: own.withdrawal_age.or(job.withdrawal_age),
            settle_exhausted: own.settle_exhausted.or(job.settle_exhausted).unwrap_or(false),
            annuity_rate: own.annuity_rate.or(job.annuity_rate).unwrap_or(DEFAULT_ANNUITY_RATE),
            annuitization: own.annuitization.or(job.annuitization),
            cession: Cession::default(),
            revenue_sharing: own.revenue_sharing.or(job.revenue_sharing).unwrap_or(0.0),
            guaranteed_revenue_sharing: own.guaranteed_revenue_sharing.or(job.guaranteed_revenue_sharing),
            expenses: own.expenses.or(job.expenses),
            portfolio: own.portfolio.or(job.portfolio),
            lapse_grading: own.lapse_grading.or(job.lapse_grading),
            charge_tables: [None, None],
        }
    }

    /// The yearly rate of revenue sharing in a year of the projection, from 0.
    #[inline(always)]
    pub(crate) fn revenue_sharing_in(&self, projection_year: usize) -> f64 {
        let Some(guaranteed) = self.guaranteed_revenue_sharing else { return self.revenue_sharing };
        let share = UNGUARANTEED_SHARES[projection_year.min(UNGUARANTEED_SHARES.len() - 1)];
        guaranteed + share * (self.revenue_sharing - guaranteed)
    }

    /// The yearly costs that are a share of the account: the assumed expense, and the trail commission.
    pub(crate) fn asset_costs(&self) -> f64 {
        self.expenses.unwrap_or_default().asset_rate + self.product.trail_commission
    }

    /// `own` are the product's own assumptions.
    fn check_revenue_sharing(&self, own: &Assumptions, faults: &mut Faults) {
        let whole = self.revenue_sharing;
        let Some(guaranteed) = self.guaranteed_revenue_sharing.filter(|part| *part > whole) else { return };
        let owner = if own.guaranteed_revenue_sharing.is_some() { self.pointer() } else { String::new() };
        let whose = if own.revenue_sharing.is_some() {
            format!(" of the product `{}`", self.name)
        } else {
            String::new()
        };
        faults.at(
            owner + "/assumptions/guaranteed_revenue_sharing",
            format!("{guaranteed} is above the revenue_sharing{whose}, {whole}"),
        );
    }

    pub(crate) fn has_lapse(&self) -> bool {
        !self.lapse_rates.is_empty()
    }

    pub(crate) fn lapse_rate(&self, policy_year: u32) -> f64 {
        last_repeats(&self.lapse_rates, policy_year)
    }

    pub(crate) fn monthly_lapse_rate(&self, policy_year: u32) -> f64 {
        last_repeats(&self.monthly_lapse_rates, policy_year)
    }

    pub(crate) fn pointer(&self) -> String {
        child("/products", &self.name)
    }
}

/// Checks that each of the `names`, a list at `pointer`, is one of the job's `products`.
pub(crate) fn check_products(
    names: &[String],
    products: &IndexMap<String, Product>,
    pointer: &str,
    faults: &mut Faults,
) {
    for (position, name) in names.iter().enumerate() {
        if !products.contains_key(name) {
            let known = products.keys().map(String::as_str);
            faults.at(format!("{pointer}/{position}"), unknown("product", name, known));
        }
    }
}

fn letters(name: &str) -> String {
    name.chars().filter(|c| !matches!(c, ' ' | '_' | '-')).flat_map(char::to_lowercase).collect()
}

fn last_repeats(rates: &[f64], policy_year: u32) -> f64 {
    rates[(policy_year as usize).min(rates.len() - 1)]
}

fn lives(
    own: &Assumptions,
    job: &Assumptions,
    at: &str,
    uploads: &Loaded<MortalityTable>,
    faults: &mut Faults,
    warnings: &mut Warnings,
) -> Option<Arc<Lives>> {
    let mortality = own.mortality.as_ref().or(job.mortality.as_ref())?;
    let annuity_rate = own.annuity_rate.or(job.annuity_rate).unwrap_or(DEFAULT_ANNUITY_RATE);
    Some(Arc::new(mortality.resolve(annuity_rate, &format!("{at}/mortality"), uploads, faults, warnings)))
}

fn check_lapse(assumptions: &Assumptions, at: &str, faults: &mut Faults) {
    let rule = assumptions.lapse.as_ref().and_then(|lapse| lapse.dynamic);
    if let Some(rule) = rule.filter(|rule| rule.floor > rule.ceiling) {
        let detail = format!("{} is above the ceiling, {}", rule.floor, rule.ceiling);
        faults.at(format!("{at}/lapse/dynamic/floor"), detail);
    }
}

pub(super) fn is_high_charge(charge: f64) -> bool {
    charge > HIGHEST_USUAL_CHARGE
}

fn note_high_charge(charge: f64, at: &str, warnings: &mut Warnings) {
    if is_high_charge(charge) {
        let detail = format!("{at} is {charge}, or {:.1}% a year. Rates are decimals.", charge * 100.0);
        warnings.job("high_charge", &detail);
    }
}
