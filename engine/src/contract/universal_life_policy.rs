//! A universal life policy on the valuation date: its premium, and how long its guarantee lasts.

use super::{Basis, Contract, FundClass, Inspection, Policy, Portfolio, UniversalLife};
use crate::calendar::months_between;
use crate::mortality::{Lives, Survival};

/// A guarantee's account this far below zero is so by rounding alone.
const ROUNDING: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(crate) struct UniversalLifePolicy<'a> {
    pub(crate) design: &'a UniversalLife,
    pub(crate) face_amount: f64,
    pub(crate) annual_premium: f64,
    /// Whether the valuation date is an anniversary or the day of issue, whose premium is still to come.
    pub(crate) is_premium_due: bool,
    /// The first month since issue that the secondary guarantee does not cover.
    pub(crate) guaranteed_until: u32,
    /// With the rate earned on the valuation date.
    pub(crate) portfolio: Portfolio,
    cost_of_insurance: &'a Survival,
}

impl UniversalLifePolicy<'_> {
    /// For each 1 at risk.
    pub(crate) fn monthly_cost(&self, policy_year: u32) -> f64 {
        self.cost_of_insurance.yearly_death_rate(policy_year) / 12.0
    }

    /// The premium at the start of month `k` since issue, for a policy valued at `duration`.
    pub(crate) fn premium_in(&self, k: u32, duration: u32) -> f64 {
        let is_due = k.is_multiple_of(12) && (k > duration || self.is_premium_due);
        if is_due && self.design.takes_premium(k / 12) { self.annual_premium } else { 0.0 }
    }
}

/// One month of the guarantee's account. No term of it depends on the market.
struct Month {
    /// What 1 of annual premium adds.
    premium: f64,
    load: f64,
    cost: f64,
    growth: f64,
}

impl<'a> Policy<'a> {
    /// `None` for an annuity, or for a policy that is at fault.
    pub(super) fn universal_life(
        &self,
        contract: &Contract,
        basis: &Basis,
        at: &mut Inspection,
    ) -> Option<UniversalLifePolicy<'a>> {
        let Some(design) = &self.terms.product.universal_life else {
            let fields = [contract.face_amount, contract.annual_premium, contract.guarantee_account];
            if fields.iter().flatten().any(|amount| *amount != 0.0) {
                let detail = "A face_amount, annual_premium or guarantee_account is given, but the product is not universal life.";
                at.warn("unused_field", detail);
            }
            return None;
        };
        if !basis.method.values_universal_life {
            let method = basis.method.name;
            return at.refuse("/product", format!("is universal life, for which {method} has no rule"));
        }
        if self.second_life.is_some() {
            at.fault(
                "/joint_sex",
                "universal life has no rule for joint lives: its cost of insurance is for one",
            );
        }
        let is_variable = |fund: usize| basis.funds[fund].class != Some(FundClass::FixedAccount);
        if self.account_value > 0.0 && self.holdings.iter().any(|holding| is_variable(holding.fund)) {
            at.fault("/funds", "universal life holds its whole account in `fixed_account`");
        }
        if contract.face_amount == Some(0.0) {
            at.fault("/face_amount", "must be above 0 for universal life");
        }
        let (issued, valued, is_new) = (contract.issue_date, basis.valuation_date, self.is_new);
        let mut required = |field: &str, amount: Option<f64>, is_needed: bool, when: &str| {
            if is_needed && amount.is_none() {
                at.fault(field, format!("is required for universal life{when}"));
            }
            amount.unwrap_or(0.0)
        };
        let face_amount = required("/face_amount", contract.face_amount, true, "");
        let annual_premium =
            required("/annual_premium", contract.annual_premium, !is_new, " after the day of issue");
        let opening =
            required("/guarantee_account", contract.guarantee_account, !is_new, " after the day of issue");
        let [cost_of_insurance, shadow_cost] = self
            .terms
            .charge_tables
            .each_ref()
            .map(|lives| lives.as_ref().and_then(|lives| self.charged_by(lives, contract, at)));
        let portfolio = self.terms.portfolio.or_else(|| {
            at.faults.at("/assumptions/portfolio", "is required for universal life");
            None
        });
        let mut cover = UniversalLifePolicy {
            design,
            face_amount,
            annual_premium: 1.0,
            is_premium_due: valued.pred_opt().and_then(|eve| months_between(issued, eve))
                != Some(self.duration),
            guaranteed_until: 0,
            portfolio: portfolio?,
            cost_of_insurance: cost_of_insurance?,
        };
        let months = self.guarantee_months(&cover, shadow_cost);
        cover.annual_premium = match contract.annual_premium {
            None if is_new => no_lapse_premium(&months, opening, face_amount),
            _ => annual_premium,
        };
        let (covered, runs_short) = months_covered(&months, opening, &cover);
        cover.guaranteed_until = self.duration + covered;
        if covered < self.months_to_maturity {
            at.warn(
                "guarantee_ends_early",
                "The premium does not keep the secondary guarantee in force to maturity.",
            );
        }
        if runs_short {
            at.warn(
                "guarantee_runs_short",
                "The guarantee's account runs short until a premium makes it good. The guarantee is taken to hold.",
            );
        }
        Some(cover)
    }

    fn charged_by(&self, lives: &'a Lives, contract: &Contract, at: &mut Inspection) -> Option<&'a Survival> {
        let age = super::policy::table_age(contract, self.issue_age, Some(lives));
        let covered = lives.covers(self.sex, age, self.issue_year, self.duration / 12);
        covered.map_err(|detail| at.fault("", format!("{detail} (for its cost of insurance)"))).ok()?;
        lives.survival(self.sex, age, self.issue_year)
    }

    /// `cover` has an annual premium of 1.
    fn guarantee_months(&self, cover: &UniversalLifePolicy, cost: Option<&Survival>) -> Vec<Month> {
        let (guarantee, mut growth) = (&cover.design.secondary_guarantee, 1.0);
        let month = |k: u32| {
            if k == self.duration || k.is_multiple_of(12) {
                let rate = guarantee.interest.as_ref().map_or(0.0, |rates| rates.in_year(k as usize / 12));
                growth = libm::pow(1.0 + rate, 1.0 / 12.0);
            }
            Month {
                premium: cover.premium_in(k, self.duration) * (1.0 - guarantee.premium_load),
                load: guarantee.monthly_load(k / 12, cover.face_amount),
                cost: cost.map_or(0.0, |cost| cost.yearly_death_rate(k / 12) / 12.0),
                growth,
            }
        };
        (self.duration..self.duration + self.months_to_maturity).map(month).collect()
    }
}

/// Also whether the account runs short in those months. A shortfall ends the guarantee only if the next premium
/// does not make it good: an owner would not give up the cover for a few weeks' charges.
fn months_covered(months: &[Month], mut account: f64, cover: &UniversalLifePolicy) -> (u32, bool) {
    let (mut covered, mut runs_short) = (0, false);
    for (at, month) in (0..).zip(months) {
        account += month.premium * cover.annual_premium;
        account = (account - month.load - month.cost * (cover.face_amount - account).max(0.0)) * month.growth;
        if account >= -ROUNDING {
            runs_short |= covered < at;
            covered = at + 1;
        } else if month.premium > 0.0 {
            break;
        }
    }
    (covered, runs_short)
}

/// The least level premium, in whole cents, with which the guarantee's account never runs short.
///
/// While the account is below the face amount it is a line in the premium, and each month sets a least premium.
/// The account that only just lasts is below the face amount up to the month that binds.
fn no_lapse_premium(months: &[Month], opening: f64, face_amount: f64) -> f64 {
    let (mut without, mut for_each, mut least) = (opening, 0.0, 0.0f64);
    for Month { premium, load, cost, growth } in months {
        without = (without * (1.0 + cost) - load - cost * face_amount) * growth;
        for_each = (for_each + premium) * (1.0 + cost) * growth;
        least = least.max(-without / for_each);
    }
    (least * 100.0 - ROUNDING).ceil().max(0.0) / 100.0
}
