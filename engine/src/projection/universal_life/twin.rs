//! Universal life written plainly, on one scenario, in the order of the manual.

use crate::contract::{Policy, UniversalLifePolicy};
use crate::projection::path::{Aged, Path};
use crate::projection::trace::{CoverMonth, TraceMonth};

struct Account<'a, 'b> {
    policy: &'b Policy<'a>,
    cover: UniversalLifePolicy<'a>,
    value: f64,
    premiums_paid: f64,
    in_force: f64,
}

/// Projects the first `months` of `policy` along `path`.
pub(crate) fn walk<'a>(
    policy: &Policy<'a>,
    cover: UniversalLifePolicy<'a>,
    path: &Path,
    months: u32,
    mut record: impl FnMut(&TraceMonth, Aged<'_, 'a>),
) {
    let mut account = Account {
        policy,
        cover,
        value: policy.account_value,
        premiums_paid: policy.premium,
        in_force: policy.count,
    };
    for (m, mut row) in path.months(policy, policy.terms.expenses.unwrap_or_default().inflation, months) {
        let (k, earned_rate) = (policy.duration + m, account.cover.portfolio.earned_rate);
        let mut own = CoverMonth {
            earned_rate,
            credited_rate: cover.design.credited_rate(earned_rate),
            ..CoverMonth::default()
        };
        account.pay_premium(k, &mut row, &mut own);
        let unfunded = account.take_charges(k / 12, &mut row, &mut own);
        account.credit(&mut row, &mut own);
        account.die(k, unfunded, &mut row, &mut own);
        account.lapse(k / 12, &mut row);
        if k % 12 == 11 {
            let portfolio = &mut account.cover.portfolio;
            portfolio.earned_rate +=
                portfolio.turnover * (path.long_rate[m as usize] + portfolio.spread - earned_rate);
        }
        if m + 1 == policy.months_to_maturity {
            account.mature(k, &mut row);
        }
        account.report(k, own, &mut row);
        record(&row, &|| account.aged(m + 1));
    }
}

impl<'a> Account<'a, '_> {
    fn pay_premium(&mut self, k: u32, row: &mut TraceMonth, own: &mut CoverMonth) {
        let is_empty = self.value == 0.0 && !(k == 0 && self.policy.is_new);
        if is_empty && k >= self.cover.guaranteed_until {
            self.in_force = 0.0;
        }
        let premium = self.cover.premium_in(k, self.policy.duration);
        own.premiums = self.in_force * premium;
        self.premiums_paid += premium;
        if is_empty {
            own.option_premiums = own.premiums;
        } else {
            row.fees = own.premiums * self.cover.design.premium_load;
            self.value += premium * (1.0 - self.cover.design.premium_load);
        }
    }

    /// Returns the share of the month that the account could not pay for.
    fn take_charges(&mut self, year: u32, row: &mut TraceMonth, own: &mut CoverMonth) -> f64 {
        let (terms, face) = (self.policy.terms, self.cover.face_amount);
        let expenses = terms.expenses.unwrap_or_default();
        row.expenses =
            self.in_force * (terms.asset_costs() * self.value + expenses.per_contract * row.prices) / 12.0;
        let load = terms.product.annual_fee / 12.0 + self.cover.design.monthly_load(year, face);
        let cost = self.cover.monthly_cost(year) * (face - self.value).max(0.0);
        let funded = if self.value == 0.0 { 0.0 } else { (self.value / (load + cost)).min(1.0) };
        row.fees += self.in_force * funded * load;
        own.cost_of_insurance = self.in_force * funded * cost;
        self.value = (self.value - load - cost).max(0.0);
        1.0 - funded
    }

    fn credit(&mut self, row: &mut TraceMonth, own: &mut CoverMonth) {
        let interest = |rate: f64| self.value * libm::expm1(libm::log1p(rate) / 12.0);
        row.growth = interest(own.credited_rate);
        own.interest_credited = self.in_force * row.growth;
        row.fixed_fund_gain = self.in_force * interest(own.earned_rate) - own.interest_credited;
        self.value += row.growth;
    }

    fn die(&mut self, k: u32, unfunded: f64, row: &mut TraceMonth, own: &mut CoverMonth) {
        let (face, is_guaranteed) = (self.cover.face_amount, k < self.cover.guaranteed_until);
        row.deaths = self.in_force * self.policy.survival().monthly_death_rate(k / 12);
        self.in_force -= row.deaths;
        own.option_claims = if is_guaranteed { row.deaths * unfunded * face } else { 0.0 };
        own.death_benefits = row.deaths * (1.0 - unfunded) * face.max(self.value) + own.option_claims;
        row.death_claims = own.death_benefits - row.deaths * self.value;
        if self.value == 0.0 && !is_guaranteed {
            row.lapses = std::mem::take(&mut self.in_force);
        }
    }

    fn lapse(&mut self, year: u32, row: &mut TraceMonth) {
        if self.value == 0.0 {
            return;
        }
        let (terms, face) = (self.policy.terms, self.cover.face_amount);
        let grading = terms.lapse_grading.filter(|grading| year >= grading.after_years);
        let multiplier = grading.map_or(1.0, |grading| (self.value / (grading.face_share * face)).min(1.0));
        row.lapses = self.in_force * multiplier * terms.monthly_lapse_rate(year);
        row.surrender_income = row.lapses * self.cover.design.surrender_charge(year, face, self.value);
        self.in_force -= row.lapses;
    }

    fn mature(&mut self, k: u32, row: &mut TraceMonth) {
        if self.cover.design.pays_face_at_maturity && k < self.cover.guaranteed_until {
            row.living_claims = self.in_force * (self.cover.face_amount - self.value).max(0.0);
        }
        self.in_force = 0.0;
    }

    fn report(&self, k: u32, own: CoverMonth, row: &mut TraceMonth) {
        row.in_force = self.in_force;
        row.account_value = self.value;
        row.fixed_account_value = self.value;
        row.surrender_charge =
            self.cover.design.surrender_charge((k + 1) / 12, self.cover.face_amount, self.value);
        row.premium = self.premiums_paid;
        row.death_guarantee = self.cover.face_amount;
        let income = row.fees + own.cost_of_insurance + own.option_premiums + row.surrender_income;
        row.net_cash_flow =
            income + row.fixed_fund_gain - row.expenses - row.death_claims - row.living_claims;
        row.universal_life = Some(own);
    }

    fn aged(&self, months: u32) -> Option<Policy<'a>> {
        let mut cover = self.cover;
        cover.is_premium_due = true;
        let policy = self.policy.after(months, self.in_force)?;
        Some(Policy { account_value: self.value, premium: self.premiums_paid, cover: Some(cover), ..policy })
    }
}
