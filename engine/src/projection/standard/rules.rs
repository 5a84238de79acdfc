//! The standard projection's assumptions for one job, and the contracts that they can value.

use chrono::{Datelike, NaiveDate};

use super::cohorts::{self, is_split};
use super::edition::Edition;
use super::interest::Interest;
use super::lives::PrescribedMortality;
use super::options::{CohortChoice, StandardProjectionOptions};
use super::surrenders::SurrenderRates;
use crate::contract::{Expenses, Inspection, Living, Policy, WithdrawalAdjustment};
use crate::fault::Faults;

const POINTER: &str = "/options/standard_projection";

pub(crate) struct StandardRules {
    pub(super) options: StandardProjectionOptions,
    pub(super) edition: &'static Edition,
    /// In the prices of the valuation date, and before any trail commission.
    pub(super) expenses: Expenses,
    pub(super) mortality: PrescribedMortality,
    pub(super) surrenders: SurrenderRates,
    /// At the ten-year Treasury yield, for the guarantees' values.
    pub(super) treasury: Interest,
    /// For the cohorts' weights.
    pub(super) cohort_interest: Interest,
}

impl StandardRules {
    pub(crate) fn resolve(
        options: StandardProjectionOptions,
        valuation_date: NaiveDate,
        faults: &mut Faults,
    ) -> Option<Self> {
        let edition = Edition::of(options.edition);
        if edition.is_none() {
            faults.at(format!("{POINTER}/edition"), format!("must be 2026, not {}", options.edition));
        }
        if options.treasury_10y <= 0.0 {
            faults.at(format!("{POINTER}/treasury_10y"), "must be above 0");
            return None;
        }
        let edition = edition?;
        let table = &edition.expenses;
        let prices = libm::pow(1.0 + table.inflation, f64::from(valuation_date.year() - table.base_year));
        let expenses = Expenses {
            per_contract: prices
                * if options.administered { table.administered } else { table.not_administered },
            inflation: table.inflation,
            asset_rate: if options.administered { table.asset_rate } else { 0.0 },
            ..Expenses::default()
        };
        Some(Self {
            options,
            edition,
            expenses,
            mortality: PrescribedMortality::new(&edition.mortality),
            surrenders: SurrenderRates::new(&edition.surrenders),
            treasury: Interest::new(options.treasury_10y),
            cohort_interest: Interest::new(edition.cohorts.interest),
        })
    }

    /// Reports what the standard projection cannot value, or does not read.
    pub(crate) fn check(policy: &Policy, at: &mut Inspection) {
        let is_by_dollars =
            policy.terms.product.withdrawal_adjustment == WithdrawalAdjustment::DollarForDollar;
        if let Some(Living::Gmib { guarantee, .. }) = policy.living_in_force()
            && guarantee.rollup_rate() > 0.0
            && is_by_dollars
        {
            let detail = "is a hybrid GMIB, with a roll-up that withdrawals lower dollar for dollar; Keelson does not model its prescribed withdrawals";
            at.no_rule(policy.terms.pointer() + "/living_benefit", detail);
        }
        if !is_split(policy) {
            return;
        }
        if policy.tax_status.is_none() {
            at.fault(
                "/tax_status",
                "is required: it sets when a withdrawal benefit that has not begun is taken to begin",
            );
        }
        if policy.automatic_withdrawal > 0.0 {
            at.warn(
                "automatic_withdrawal_not_read",
                "An automatic_withdrawal is given for a withdrawal benefit that has not begun, so it is not read. If withdrawals have begun, give the withdrawal_age.",
            );
        }
    }

    /// The most months that the cohorts of `policy` come to, in a projection of so many `months`.
    pub(crate) fn cohort_months(&self, policy: &Policy, months: u32) -> u64 {
        let is_forked = is_split(policy) && self.options.cohorts == CohortChoice::All;
        if is_forked { cohorts::most_months(policy, months) } else { months.into() }
    }
}
