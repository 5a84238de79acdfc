//! The standard projection written plainly, for one cohort on one scenario. Growth, roll-ups, charges and ratchets are
//! the same steps as in the company's twin.

use super::cohorts::Cohort;
use super::contract::{LEAST_PAYMENTS, StandardContract};
use super::values::MonthValues;
use crate::contract::{Guarantee, Living};
use crate::projection::path::Path;
use crate::projection::trace::{StandardMonth, TraceMonth};
use crate::projection::twin_account::Account;

struct CohortAccount<'a, 'b> {
    contract: &'b StandardContract<'a>,
    account: Account<'a, 'b>,
    first_year: u32,
    /// A GMWB's, in twelfths of its yearly payout.
    payments_left: Option<f64>,
}

impl StandardContract<'_> {
    /// Projects one of its `cohorts` along `path`, handing each month to `record`. The count is times the weight.
    pub(crate) fn follow(&self, cohort: Cohort, path: &Path, mut record: impl FnMut(&TraceMonth)) {
        let policy = self.policy;
        let expenses = self.rules.expenses;
        let mut own = CohortAccount::open(self, cohort);
        for (m, mut row) in path.months(policy, expenses.inflation, self.months() as u32) {
            let k = policy.duration + m;
            let year = k / 12;
            let values = &self.values[m as usize];
            let variable_value = own.account.grow(path, m as usize, &mut row);
            own.account.roll_up(year);
            own.account.take_charges(path, variable_value, expenses, &mut row);
            own.withdraw(year, &mut row);
            own.die(year, &mut row);
            own.lapse(year, values, &mut row);
            if k % 12 == 11 {
                own.account.pass_anniversary(year, &mut row);
                own.annuitize(year, values, path.long_rate[m as usize], &mut row);
                own.settle_if_empty(year, &mut row);
                own.end_rider(year);
            }
            if m as usize + 1 == self.months() {
                own.claim_remaining_payments(year, &mut row);
            }
            if m + 1 == policy.months_to_maturity {
                own.account.in_force = 0.0;
            }
            own.account.report(k, path, &mut row);
            record(&row);
        }
    }
}

/// The position of the band that `ratio` is in. A band includes its lower edge.
fn band(ratio: f64, edges: &[f64]) -> usize {
    edges.iter().filter(|edge| ratio >= **edge).count()
}

impl<'a, 'b> CohortAccount<'a, 'b> {
    fn open(contract: &'b StandardContract<'a>, cohort: Cohort) -> Self {
        let first_year = cohort.first_year;
        let mut account = Account::open(contract.policy);
        account.in_force *= cohort.weight;
        account.living = contract.living.map(|living| *living.guarantee());
        if let Some(guarantee) = &mut account.living {
            guarantee.rollup_until = guarantee.rollup_until.min(first_year);
            if contract.is_gmwb() {
                guarantee.ratchet_until = guarantee.ratchet_until.min(first_year);
            }
        }
        let ever_pays = contract.is_gmwb() && cohort.age(contract.policy).is_some();
        Self {
            contract,
            account,
            first_year,
            payments_left: ever_pays.then(|| contract.opening_payments(first_year)),
        }
    }

    fn is_in_payment(&self, year: u32) -> bool {
        self.account.has_withdrawal_benefit() && year >= self.first_year
    }

    fn living_guarantee(&self) -> f64 {
        self.account.living.map_or(0.0, |rider| rider.amount())
    }

    /// A withdrawal benefit's yearly payout, once it has begun.
    fn payout(&self) -> f64 {
        self.living_guarantee() * self.contract.rate_on(self.first_year)
    }

    fn withdraw(&mut self, year: u32, row: &mut TraceMonth) {
        let before = self.account.value;
        let due = if self.is_in_payment(year) {
            let mut share = if before > 0.0 { self.contract.utilisation } else { 1.0 };
            if let Some(left) = &mut self.payments_left {
                share = share.min(*left);
                *left = if *left - share < LEAST_PAYMENTS { 0.0 } else { *left - share };
            }
            share * self.payout() / 12.0
        } else if self.account.has_withdrawal_benefit() {
            0.0
        } else {
            self.contract.withdrawal_rate(year) / 12.0 * before
        };
        row.withdrawal = due.min(before);
        row.living_claims = self.account.in_force * (due - row.withdrawal);
        // The death benefit outlasts the account, so dollar for dollar the claim lowers it too.
        self.account.pay_out(row.withdrawal, due);
    }

    fn die(&mut self, year: u32, row: &mut TraceMonth) {
        let account = &mut self.account;
        row.deaths = account.in_force * self.contract.survival.monthly_death_rate(year);
        account.in_force -= row.deaths;
        row.death_claims = row.deaths * account.death_claim();
    }

    /// A rider's ratchet as it would stand if the month were an anniversary.
    fn ratchet_ahead(&self, rider: &Guarantee, year: u32) -> f64 {
        if year < rider.ratchet_until { rider.ratchet.max(self.account.value) } else { rider.ratchet }
    }

    fn death_value(&self, year: u32, values: &MonthValues) -> f64 {
        let rider_value = |rider: Guarantee| {
            (rider.base * values.grown).max(self.ratchet_ahead(&rider, year) * values.level)
        };
        self.account.death.map_or(0.0, rider_value) + self.account.earnings_benefit() * values.level
    }

    fn living_value(&self, year: u32, values: &MonthValues) -> f64 {
        let Some(rider) = self.account.living else { return 0.0 };
        if self.is_in_payment(year) {
            let certain = |left| self.contract.rules.treasury.annuity_certain(left);
            return self.payout() * self.payments_left.map_or(values.life, certain);
        }
        let ratchet = if values.is_living_due { rider.ratchet } else { self.ratchet_ahead(&rider, year) };
        (rider.base * values.living_base).max(ratchet * values.living_ratchet)
    }

    fn lapse(&mut self, year: u32, values: &MonthValues, row: &mut TraceMonth) {
        let contract = self.contract;
        let table = &contract.rules.edition.surrenders;
        let death_value = self.death_value(year, values);
        let living_value = self.living_value(year, values);
        let working = row.standard_projection.insert(StandardMonth {
            death_value,
            living_value,
            moneyness: None,
            lapse_rate: 0.0,
        });
        if self.account.value == 0.0 {
            return;
        }
        let worth = (table.death_weight * death_value).max(contract.living_weight() * living_value);
        let moneyness = worth / self.account.value;
        let band = band(moneyness, &table.band_edges);
        let rates = contract.surrender_row(year, self.is_in_payment(year));
        working.moneyness = Some(moneyness);
        working.lapse_rate = rates.yearly[band];
        self.account.surrender(year, rates.monthly[band], row);
    }

    /// On the anniversary that ends a policy `year` in which a GMIB was in force.
    fn annuitize(&mut self, year: u32, values: &MonthValues, long_rate: f64, row: &mut TraceMonth) {
        let contract = self.contract;
        if !matches!(contract.living, Some(Living::Gmib { .. })) || self.account.living.is_none() {
            return;
        }
        let anniversary = year + 1;
        let table = &contract.rules.edition.annuitization;
        let income = self.living_guarantee() * contract.rate_on(anniversary);
        let value = income * values.life;
        let share = match contract.annuitization_row(anniversary) {
            _ if self.account.value == 0.0 => 1.0,
            None => return,
            Some(shares) => {
                let share = shares[band(value / self.account.value, &table.band_edges)];
                if self.death_value(year, values) > value {
                    share * table.multiplier_below_death_value
                } else {
                    share
                }
            }
        };
        let price = income * contract.survival.annuity_at(anniversary, long_rate + contract.annuity_spread());
        row.annuitized = self.account.in_force * share;
        row.living_claims += row.annuitized * (price - self.account.value).max(0.0);
        self.account.in_force -= row.annuitized;
    }

    /// A cohort that is still waiting when its account runs out takes its benefit as an annuity (6.C.10.a).
    fn settle_if_empty(&mut self, year: u32, row: &mut TraceMonth) {
        if self.account.has_withdrawal_benefit() && year + 1 < self.first_year && self.account.value == 0.0 {
            let claim = self.living_guarantee() * self.contract.claim_when_empty(year + 1);
            row.annuitized = std::mem::take(&mut self.account.in_force);
            row.living_claims += row.annuitized * claim;
        }
    }

    /// A contract whose GMWB has paid in full, and whose account is empty, has nothing left.
    fn end_rider(&mut self, year: u32) {
        let has_ended = match self.contract.living {
            Some(Living::Withdrawals { .. }) => self.is_in_payment(year) && self.payments_left == Some(0.0),
            Some(living) => year + 1 == living.last_anniversary(),
            None => false,
        };
        if has_ended {
            if self.account.has_withdrawal_benefit() && self.account.value == 0.0 {
                self.account.in_force = 0.0;
            }
            self.account.living = None;
        }
    }

    fn claim_remaining_payments(&mut self, year: u32, row: &mut TraceMonth) {
        if self.is_in_payment(year) {
            let owed = self.payout() * self.contract.annuity_at_end(self.payments_left.unwrap_or(0.0));
            row.living_claims += self.account.in_force * (owed - self.account.value).max(0.0);
        }
    }
}
