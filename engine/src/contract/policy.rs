//! A contract joined to its product, its funds and its mortality: ready to value.

use std::sync::Arc;

use chrono::{Datelike, NaiveDate};

use super::holdings::{Holding, holdings};
use super::product::Rider;
use super::{
    Basis, Contract, Guarantee, LastSurvivor, Living, ResolvedProduct, SecondLife, TaxStatus,
    UniversalLifePolicy,
};
use crate::calendar::{OLDEST_AGE, months_between};
use crate::fault::{Fault, Faults};
use crate::mortality::{AgeBasis, Lives, Sex, Survival};
use crate::warning::Warnings;

/// A contract on the valuation date. Amounts are for one contract.
#[derive(Clone)]
pub(crate) struct Policy<'a> {
    pub(crate) id: &'a str,
    /// Read from the policy itself whatever a contract may replace: its M&E, its maturity and its riders' terms.
    pub(crate) terms: &'a ResolvedProduct,
    /// The first life's, as is every age.
    pub(crate) sex: Sex,
    pub(crate) birth_date: Option<NaiveDate>,
    pub(crate) second_life: Option<SecondLife>,
    /// It is there if `second_life` is.
    pub(crate) last_survivor: Option<Arc<LastSurvivor>>,
    pub(crate) tax_status: Option<TaxStatus>,
    pub(crate) issue_date: NaiveDate,
    /// Whether it is issued on the valuation date, and so has all its first costs and premiums ahead.
    pub(crate) is_new: bool,
    pub(crate) issue_year: i32,
    pub(crate) issue_age: u32,
    /// The issue age that the mortality table is read from.
    pub(crate) table_age: u32,
    /// Completed years of age where the birth date is known, else the attained age.
    pub(crate) age: u32,
    /// Months since issue.
    pub(crate) duration: u32,
    pub(crate) months_to_maturity: u32,
    pub(crate) maturity_age: u32,
    pub(crate) me_charge: f64,
    /// A GMAB's or a GMIB's, even once the rider has ended.
    pub(crate) waiting_years: Option<u32>,
    /// As the contract gives it. [`Living::Withdrawals`] has the assumed one too.
    pub(crate) withdrawal_age: Option<u32>,
    /// The dollars a year that the owner has elected, or 0.
    pub(crate) automatic_withdrawal: f64,
    pub(crate) count: f64,
    pub(crate) premium: f64,
    pub(crate) account_value: f64,
    pub(crate) holdings: Vec<Holding>,
    pub(crate) accumulated_charges: Option<f64>,
    pub(crate) death: Option<Guarantee>,
    pub(crate) living: Option<Living<'a>>,
    /// For universal life, which has no riders.
    pub(crate) cover: Option<UniversalLifePolicy<'a>>,
}

/// Where the faults and warnings of one contract go.
pub(crate) struct Inspection<'a> {
    pub(crate) position: usize,
    pub(crate) id: &'a str,
    pub(crate) faults: &'a mut Faults,
    pub(crate) warnings: &'a mut Warnings,
}

impl Inspection<'_> {
    /// `field` is a pointer within the contract. Returns `None`, for callers that cannot go on.
    pub(crate) fn refuse<T>(&mut self, field: &str, detail: impl Into<String>) -> Option<T> {
        self.fault(field, detail);
        None
    }

    pub(crate) fn fault(&mut self, field: &str, detail: impl Into<String>) {
        self.faults
            .push(Fault::at(format!("/contracts/{}{field}", self.position), detail).of_contract(self.id));
    }

    /// The method has no rule for the contract's product. `pointer` is in the job.
    pub(crate) fn no_rule(&mut self, pointer: String, detail: impl Into<String>) {
        self.faults.push(Fault::at(pointer, detail).of_contract(self.id));
    }

    pub(crate) fn warn(&mut self, code: &str, detail: &str) {
        self.warnings.contract(code, detail, self.id);
    }
}

impl<'a> Policy<'a> {
    /// Resolves as much as it can, so that one fault hides no other. Only a faultless policy may be valued.
    pub(crate) fn resolve(contract: &'a Contract, basis: &'a Basis, at: &mut Inspection) -> Option<Self> {
        contract.check(&mut |field, detail| at.fault(field, detail));
        let terms = basis
            .products
            .get(&contract.product)
            .or_else(|| at.refuse("/product", basis.unknown_product(&contract.product)));
        let (account_value, holdings) = holdings(contract, basis, at);
        let (issued, valued) = (contract.issue_date, basis.valuation_date);
        let duration = months_between(issued, valued)
            .or_else(|| at.refuse("/issue_date", format!("{issued} is after the valuation date, {valued}")));

        match contract.snapshot_date.filter(|date| *date != valued) {
            Some(date) if basis.method.reads_snapshot_dates => at.fault(
                "/snapshot_date",
                format!("{date} is neither the opening date nor the valuation date"),
            ),
            Some(_) => at.warn(
                "other_date",
                "The snapshot_date is not the valuation date. The record is valued as if it were.",
            ),
            None => {}
        }

        let months_old = contract.birth_date.and_then(|born| months_between(born, issued));
        let (terms, duration) = (terms?, duration?);
        let issue_age = contract.issue_age.or(months_old.map(|months| months / 12))?;
        if months_old.is_some_and(|months| issue_age.abs_diff(months / 12) > 1) {
            at.warn(
                "age_mismatch",
                "The issue_age is more than a year from the age that the birth_date gives.",
            );
        }
        contract.check_terms(&terms.product, at);
        let attained_age = issue_age.saturating_add(duration / 12);
        // The check has refused an age or a wait that is out of range. The product's lets the survey go on.
        let in_range = |years: &u32| (1..=OLDEST_AGE).contains(years);
        let maturity_age = contract.maturity_age.filter(in_range).unwrap_or(terms.product.maturity_age);
        let waiting_years = terms.product.living_benefit.as_ref().and_then(|benefit| benefit.waiting_years);
        let second_life = SecondLife::of(contract);
        if attained_age >= maturity_age {
            return at.refuse(
                "",
                format!("has matured: its age is {attained_age}, and maturity_age is {maturity_age}"),
            );
        }
        let mut policy = Self {
            id: &contract.id,
            terms,
            sex: contract.sex,
            birth_date: contract.birth_date,
            second_life,
            last_survivor: second_life.map(|_| Arc::new(LastSurvivor::from_year(duration / 12))),
            tax_status: contract.tax_status,
            issue_date: issued,
            is_new: issued == valued,
            issue_year: issued.year(),
            issue_age,
            table_age: table_age(contract, issue_age, terms.lives.as_deref()),
            age: contract
                .birth_date
                .and_then(|born| months_between(born, valued))
                .map_or(attained_age, |m| m / 12),
            duration,
            months_to_maturity: (maturity_age - issue_age) * 12 - duration,
            maturity_age,
            me_charge: contract.me_charge.unwrap_or(terms.product.me_charge),
            waiting_years: waiting_years
                .map(|years| contract.waiting_years.filter(in_range).unwrap_or(years)),
            withdrawal_age: contract.withdrawal_age,
            automatic_withdrawal: contract.automatic_withdrawal.unwrap_or(0.0),
            count: contract.count,
            premium: contract.premium,
            account_value,
            holdings,
            accumulated_charges: contract.accumulated_charges,
            death: None,
            living: None,
            cover: None,
        };
        policy.add_riders(contract, at);
        if policy.is_spent() {
            at.warn("contract_ended", "A GMWB has paid in full and its account is empty, so the contract has ended. It has no death benefit.");
            policy.death = None;
            policy.count = 0.0;
        }
        policy.cover = policy.universal_life(contract, basis, at);
        policy.note_implausible_amounts(at);
        (policy.cover.is_some() == terms.product.universal_life.is_some()).then_some(policy)
    }

    /// The size of one with so many `holdings`.
    pub(crate) fn memory_bytes(holdings: usize) -> usize {
        size_of::<Self>() + holdings * size_of::<Holding>()
    }

    /// The same contract so many `months` on, with `count` in force; `None` if it has ended. Its balances are unchanged.
    pub(crate) fn after(&self, months: u32, count: f64) -> Option<Self> {
        (count > 0.0 && months < self.months_to_maturity).then(|| Self {
            is_new: false,
            duration: self.duration + months,
            months_to_maturity: self.months_to_maturity - months,
            count,
            ..self.clone()
        })
    }

    /// Stands in for it once nobody is in force, at the least cost to value.
    pub(crate) fn ended(&self) -> Self {
        Self { count: 0.0, months_to_maturity: 1, ..self.clone() }
    }

    /// The death benefit's guarantee, or universal life's face amount.
    pub(crate) fn death_guarantee(&self) -> f64 {
        self.death.map(|rider| rider.amount()).or(self.cover.map(|cover| cover.face_amount)).unwrap_or(0.0)
    }

    /// Whether its projection depends on the ten-year rate.
    pub(crate) fn reads_long_rate(&self) -> bool {
        self.cover.is_some_and(|cover| cover.portfolio.turnover > 0.0)
            || matches!(self.living, Some(Living::Gmib { .. }))
    }

    fn add_riders(&mut self, contract: &Contract, at: &mut Inspection) {
        let product = &self.terms.product;
        let (death, living) = (product.death_benefit.as_ref(), product.living_benefit.as_ref());
        self.death = contract.death_rider(product).map(|rider| {
            self.guarantee(
                &rider,
                u32::MAX,
                (contract.death_base, contract.death_ratchet),
                "/death_ratchet",
                at,
            )
        });
        self.living = living.and_then(|benefit| self.living_benefit(benefit, contract, at));

        // Extracts often write 0 where a rider does not apply. Any other amount hints at a benefit left out.
        let unused = |rider: Option<&Rider>, base: Option<f64>, ratchet: Option<f64>| {
            (rider.is_none() && base.unwrap_or(0.0) > 0.0)
                || (!rider.is_some_and(|rider| rider.ratchet) && ratchet.unwrap_or(0.0) > 0.0)
        };
        if unused(death.map(|benefit| &benefit.rider), contract.death_base, contract.death_ratchet)
            || unused(living.map(|benefit| &benefit.rider), contract.living_base, contract.living_ratchet)
        {
            at.warn(
                "unused_guarantee",
                "A base or a ratchet is given that the product does not have. It is not valued.",
            );
        }
    }

    pub(super) fn guarantee(
        &self,
        rider: &Rider,
        last_rollup: u32,
        (base, ratchet): (Option<f64>, Option<f64>),
        ratchet_field: &str,
        at: &mut Inspection,
    ) -> Guarantee {
        let mut guarantee = Guarantee::at_issue(rider, self.issue_age, self.premium);
        guarantee.rollup_until = guarantee.rollup_until.min(last_rollup);
        guarantee.base =
            base.unwrap_or_else(|| guarantee.base_after(0, f64::from(self.duration), self.premium));
        match ratchet {
            Some(ratchet) if rider.ratchet => guarantee.ratchet = ratchet,
            None if rider.ratchet && self.duration >= 12 => {
                at.fault(
                    ratchet_field,
                    "is required: the rider has a ratchet and is past its first anniversary",
                );
            }
            _ => {}
        }
        guarantee
    }

    pub(crate) fn cash_value(&self) -> f64 {
        let (year, value) = (self.duration / 12, self.account_value);
        value
            - match &self.cover {
                Some(cover) => cover.design.surrender_charge(year, cover.face_amount, value),
                None => self.terms.product.surrender_charge.amount(year, value, self.premium),
            }
    }

    /// The part of the account value that is in fixed funds.
    pub(crate) fn fixed_account_value(&self, basis: &Basis) -> f64 {
        let fixed = self.holdings.iter().filter(|holding| basis.funds[holding.fund].rate.is_some());
        self.account_value * fixed.fold(0.0, |share, holding| share + holding.weight)
    }

    /// The contract's death rates: its life's, or the last survivor's of two. A method that reads them calls
    /// [`Self::require_mortality`] in its survey.
    pub(crate) fn survival(&self) -> &Survival {
        let lives = self.terms.lives.as_ref().expect("the survey required mortality");
        let first = lives
            .survival(self.sex, self.table_age, self.issue_year)
            .expect("the survey checked the life's sex and age");
        self.last_survivor.as_ref().map_or(first, |both| both.survival(self, lives, first))
    }

    /// Returns whether [`Self::survival`] may be called.
    pub(crate) fn require_mortality(&self, needed_by: &str, at: &mut Inspection) -> bool {
        let Some(lives) = &self.terms.lives else {
            at.faults.at("/assumptions/mortality", format!("is required by {needed_by}"));
            return false;
        };
        if matches!(self.living, Some(Living::Withdrawals { last_month: None, .. } | Living::Gmib { .. }))
            && lives.is_immortal()
        {
            at.fault(
                "/product",
                "has a GLWB or a GMIB, which pays for life and so cannot be valued with mortality `none`",
            );
        }
        if self.living.is_some() && lives.is_mgdb(self.sex) {
            at.warn(
                "mgdb_living_benefit",
                "A living benefit is valued on an MGDB table, whose heavy mortality understates it.",
            );
        }
        let covered = lives.covers(self.sex, self.table_age, self.issue_year, self.duration / 12);
        let is_first_covered = covered.map_err(|detail| at.fault("", detail)).is_ok();
        let Some(life) = self.second_life else { return is_first_covered };
        let age = life.table_age(self.issue_date, lives.age_basis(life.sex));
        let covered = lives.covers(life.sex, age, self.issue_year, self.duration / 12);
        let refuse = |detail| at.fault("/joint_birth_date", format!("for the second life, {detail}"));
        covered.map_err(refuse).is_ok() && is_first_covered
    }

    /// VM-21 4.A.5.f limits what may be counted of revenue sharing that is not guaranteed.
    pub(crate) fn note_ungraded_revenue_sharing(&self, at: &mut Inspection) {
        if self.terms.revenue_sharing > 0.0 && self.terms.guaranteed_revenue_sharing.is_none() {
            let detail = "The whole of revenue_sharing is counted in every year. Give guaranteed_revenue_sharing, even as 0, to grade the rest as VM-21 requires.";
            at.warnings.job("revenue_sharing_not_graded", detail);
        }
    }

    pub(crate) fn require_lapse(&self, needed_by: &str, at: &mut Inspection) {
        if !self.terms.has_lapse() {
            at.faults.at("/assumptions/lapse", format!("is required by {needed_by}"));
        }
    }

    pub(crate) fn require_annuitization(&self, needed_by: &str, at: &mut Inspection) {
        if matches!(self.living, Some(Living::Gmib { .. })) && self.terms.annuitization.is_none() {
            at.faults.at("/assumptions/annuitization", format!("is required by {needed_by} for a GMIB"));
        }
    }

    pub(crate) fn require_expenses(&self, needed_by: &str, at: &mut Inspection) {
        if self.terms.expenses.is_none() {
            at.faults.at("/assumptions/expenses", format!("is required by {needed_by}"));
        }
    }
}

/// The issue age that `lives` are read from.
pub(super) fn table_age(contract: &Contract, issue_age: u32, lives: Option<&Lives>) -> u32 {
    let is_nearest = lives.is_some_and(|lives| lives.age_basis(contract.sex) == AgeBasis::NearestBirthday);
    let months_old =
        contract.birth_date.filter(|_| is_nearest).and_then(|born| months_between(born, contract.issue_date));
    months_old.map_or(issue_age, |months| AgeBasis::NearestBirthday.age(months))
}
