//! What the standard projection assumes of one contract. It is the same on every scenario, so it is worked out once.

use super::cohorts::{self, Benefit, Cohort, NEVER};
use super::edition::ANNUITIZATION_BANDS;
use super::rules::StandardRules;
use super::surrenders::{SurrenderPeriods, SurrenderRow};
use super::values::{self, Annuity, MonthValues, payments_at};
use crate::calendar::OLDEST_AGE;
use crate::contract::{Living, LivingType, Policy};
use crate::mortality::Survival;

/// A GMWB with fewer payments left than this has none.
pub(super) const LEAST_PAYMENTS: f64 = 1e-9;

pub(crate) struct StandardContract<'a> {
    pub(super) policy: &'a Policy<'a>,
    pub(super) rules: &'a StandardRules,
    /// The living benefit in force at valuation. A withdrawal benefit's guarantee grows as if it never began.
    pub(super) living: Option<Living<'a>>,
    /// By rising age. A contract that is not split is one cohort.
    pub(crate) cohorts: Vec<Cohort>,
    pub(super) survival: Survival,
    /// For each month that is projected.
    pub(super) values: Vec<MonthValues>,
    /// The share of a withdrawal benefit's payout that is taken while there is an account.
    pub(super) utilisation: f64,
    /// The yearly share of the account that the owner has elected to withdraw.
    elected_share: Option<f64>,
    surrender_periods: SurrenderPeriods,
}

impl<'a> StandardContract<'a> {
    /// For a projection of so many `months`.
    pub(crate) fn new(policy: &'a Policy<'a>, rules: &'a StandardRules, months: u32) -> Self {
        let mut living = policy.living_in_force();
        let mut cohorts = vec![Cohort::whole(NEVER)];
        let mut utilisation = 1.0;
        let mut elected_share = None;
        if let Some(living @ Living::Withdrawals { .. }) = &mut living {
            utilisation = Self::utilisation(policy, living, rules);
            cohorts = Self::cohorts(policy, living, rules);
        } else if policy.automatic_withdrawal > 0.0 {
            let share = (policy.automatic_withdrawal / policy.account_value).min(1.0);
            elected_share = Some(if policy.account_value > 0.0 { share } else { 0.0 });
        }
        let product = &policy.terms.product;
        let last_charged = product.surrender_charge.rates.iter().rposition(|rate| *rate > 0.0);
        let has_gmab =
            product.living_benefit.as_ref().is_some_and(|benefit| benefit.kind == LivingType::Gmab);
        let death_rates = rules.mortality.in_values(policy);
        Self {
            policy,
            rules,
            cohorts,
            survival: Survival::new(rules.mortality.projected(policy), policy.terms.annuity_rate),
            values: values::by_month(policy, living.as_ref(), &death_rates, &rules.treasury, months as usize),
            living,
            utilisation,
            elected_share,
            surrender_periods: SurrenderPeriods {
                charge_years: last_charged.map_or(0, |year| year as u32 + 1),
                gmab_waiting_years: policy.waiting_years.filter(|_| has_gmab),
            },
        }
    }

    /// Roughly the size of one, in a projection of so many `months`.
    pub(crate) fn memory_bytes(months: usize) -> usize {
        let years = OLDEST_AGE as usize + 1;
        size_of::<Self>()
            + months * size_of::<MonthValues>()
            + Survival::BYTES_FOR_ONE_CONTRACT
            + years * size_of::<Cohort>()
    }

    /// Also frees the `living` guarantee from the company's assumption of when withdrawals begin.
    fn cohorts(policy: &Policy, living: &mut Living, rules: &StandardRules) -> Vec<Cohort> {
        let annuity = Annuity::of(living);
        let (Living::Withdrawals { guarantee, first_year, bands, .. }, Some(at_issue)) =
            (living, policy.living_at_issue(1.0))
        else {
            return vec![Cohort::whole(NEVER)];
        };
        guarantee.rollup_until = at_issue.rollup_until;
        guarantee.ratchet_until = at_issue.ratchet_until;
        if cohorts::is_split(policy) {
            cohorts::split(policy, Benefit { at_issue, bands: *bands, annuity }, rules)
        } else {
            vec![Cohort::whole(*first_year)]
        }
    }

    fn utilisation(policy: &Policy, living: &Living, rules: &StandardRules) -> f64 {
        let table = &rules.edition.withdrawals;
        if policy.automatic_withdrawal > 0.0 && !cohorts::is_split(policy) {
            let payout =
                living.guarantee().amount() * living.payout_rate(policy.issue_age, policy.duration / 12);
            return (policy.automatic_withdrawal / payout).min(1.0);
        }
        match Annuity::of(living) {
            Annuity::ForLife => table.glwb_utilisation,
            Annuity::Certain => table.gmwb_utilisation,
        }
    }

    /// The months that are projected.
    pub(super) fn months(&self) -> usize {
        self.values.len()
    }

    pub(super) fn has_withdrawal_benefit(&self) -> bool {
        matches!(self.living, Some(Living::Withdrawals { .. }))
    }

    pub(super) fn is_gmwb(&self) -> bool {
        self.living.as_ref().is_some_and(|living| Annuity::of(living) == Annuity::Certain)
    }

    /// The living benefit's payout or purchase rate, if it is taken on `anniversary`.
    pub(super) fn rate_on(&self, anniversary: u32) -> f64 {
        let bands = self.living.and_then(|living| living.bands());
        bands.map_or(0.0, |bands| bands.rate_at(self.policy.issue_age + anniversary))
    }

    /// A GMWB's monthly payments to come, when a cohort whose `first_year` that is starts to be projected.
    pub(super) fn opening_payments(&self, first_year: u32) -> f64 {
        let Policy { issue_age, duration, .. } = *self.policy;
        let begun = self.living.filter(|_| !cohorts::is_split(self.policy));
        let left = begun.and_then(|living| living.payments_left(issue_age, duration));
        left.unwrap_or_else(|| payments_at(self.rate_on(first_year)))
    }

    /// The share of its account that a contract with no withdrawal benefit in force takes in a policy `year`.
    pub(super) fn withdrawal_rate(&self, year: u32) -> f64 {
        if let Some(share) = self.elected_share {
            return share;
        }
        let table = &self.rules.edition.withdrawals;
        let has_death_rollup = self.policy.death.is_some_and(|guarantee| guarantee.rollup_rate() > 0.0);
        let share = match self.living.filter(|living| year < living.last_anniversary()) {
            Some(Living::Gmib { guarantee, .. }) if guarantee.rollup_rate() > 0.0 => table.rollup_gmib,
            Some(Living::Gmib { .. } | Living::Gmab { .. }) => table.other_living_benefit,
            _ if has_death_rollup => table.rollup_death_benefit,
            _ => table.other,
        };
        let charge = &self.policy.terms.product.surrender_charge;
        if charge.rate(year) > 0.0 { share.min(charge.free_fraction) } else { share }
    }

    pub(super) fn surrender_row(&self, year: u32, in_payment: bool) -> &'a SurrenderRow {
        self.rules.surrenders.row(self.surrender_periods, year, in_payment)
    }

    /// What the living benefit's value counts for in the moneyness.
    pub(super) fn living_weight(&self) -> f64 {
        if matches!(self.living, Some(Living::Gmab { .. })) {
            self.rules.edition.surrenders.gmab_weight
        } else {
            1.0
        }
    }

    /// The share that annuitize on `anniversary` in each band of moneyness, if it is one of a GMIB's option dates.
    pub(super) fn annuitization_row(&self, anniversary: u32) -> Option<&'a [f64; ANNUITIZATION_BANDS]> {
        let living @ Living::Gmib { first, .. } = self.living? else { return None };
        living.purchase_rate(self.policy.issue_age, anniversary)?;
        let table = &self.rules.edition.annuitization;
        Some(if anniversary == first { &table.first_option } else { &table.later_options })
    }

    /// What is added to the ten-year yield to price a GMIB's annuity.
    pub(super) fn annuity_spread(&self) -> f64 {
        self.policy.terms.annuitization.map_or(0.0, |rule| rule.spread)
    }

    /// What a cohort that has not begun claims on `anniversary` if its account is empty, for 1 of guarantee.
    pub(super) fn claim_when_empty(&self, anniversary: u32) -> f64 {
        let rate = self.rate_on(anniversary);
        let annuity = if self.is_gmwb() {
            self.survival.annuity_certain(payments_at(rate))
        } else {
            self.survival.annuity(12 * anniversary as usize)
        };
        rate * annuity
    }

    /// The value at the projection's end of 1 a year of the payments still owed: a GMWB's `payments_left`, or for life.
    pub(super) fn annuity_at_end(&self, payments_left: f64) -> f64 {
        let annuity = if self.is_gmwb() {
            self.survival.annuity_certain(payments_left)
        } else {
            self.survival.annuity(self.policy.duration as usize + self.months())
        };
        self.survival.annuity_discount * annuity
    }
}
