//! One contract's yearly income statements along one path. Every line adds up over contracts.

use std::ops::{Index, IndexMut};

use super::options::RequiredCapital;
use crate::contract::{Commission, Policy};
use crate::numeric::add_each;
use crate::projection::{Path, TraceMonth};

/// Income is positive and outgo negative, from `InvestmentIncome` to `IncreaseInCapital`.
#[derive(Clone, Copy)]
pub(super) enum Line {
    InvestmentIncome,
    InterestCredited,
    MeCharges,
    RiderCharges,
    CostOfInsurance,
    PolicyLoads,
    SurrenderCharges,
    RevenueSharing,
    DeathClaims,
    LivingClaims,
    AcquisitionExpenses,
    MaintenanceExpenses,
    Commission,
    /// The change in the account value less that in the reserve.
    ReserveMargin,
    DacTax,
    OtherTax,
    InterestOnCapital,
    IncreaseInCapital,
    Premium,
    /// The annuities whose premium is behind them, so that their profit is a margin on nothing.
    PaidUp,
    /// Discounted to the valuation date along the path.
    PvPremium,
    PvProfit,
    AverageAccountValue,
    /// At the year's end.
    InForce,
    Reserve,
    OptionValue,
}

impl Line {
    pub(super) const COUNT: usize = Self::OptionValue as usize + 1;
}

#[derive(Clone, Copy, Default)]
pub(super) struct Statement(pub(super) [f64; Line::COUNT]);

impl Index<Line> for Statement {
    type Output = f64;

    fn index(&self, line: Line) -> &f64 {
        &self.0[line as usize]
    }
}

impl IndexMut<Line> for Statement {
    fn index_mut(&mut self, line: Line) -> &mut f64 {
        &mut self.0[line as usize]
    }
}

impl Statement {
    fn down_to(&self, last: Line) -> f64 {
        self.0[..=last as usize].iter().sum()
    }

    pub(super) fn pre_tax_profit(&self) -> f64 {
        self.down_to(Line::ReserveMargin)
    }

    pub(super) fn after_tax_profit(&self) -> f64 {
        self.down_to(Line::OtherTax)
    }

    pub(super) fn distributable_profit(&self) -> f64 {
        self.down_to(Line::IncreaseInCapital)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Taxes {
    pub(super) rate: f64,
    pub(super) dac_rate: f64,
    pub(super) capital: RequiredCapital,
}

/// A year's cash flows, before reserves, tax and capital.
#[derive(Clone, Copy)]
struct Year {
    lines: Statement,
    /// What 1 held through it grows to, and the value on the valuation date of 1 at its end.
    growth: f64,
    discount: f64,
}

/// What is held for a contract on one date.
#[derive(Default)]
struct Held {
    reserve: f64,
    /// The reserve less the account value.
    above_account: f64,
    /// Required capital, but for that on premium.
    capital: f64,
}

/// A contract taken along a path.
pub(super) struct Life<'a> {
    /// As it stands now and after each year, for as long as anyone is in force.
    pub(super) dates: Vec<Policy<'a>>,
    /// The option's value at each of those.
    pub(super) options: Vec<f64>,
    years: Vec<Year>,
}

impl<'a> Life<'a> {
    pub(super) fn along(policy: &Policy<'a>, path: &Path, years: usize) -> Self {
        let mut book = Book { policy, path, years: Vec::new(), cash: 0.0, opening_discount: 1.0 };
        let dates = path.each_year(policy, years, |row| book.post(row));
        Self { options: vec![0.0; dates.len()], dates, years: book.years }
    }

    /// Nothing is held once the contract has ended.
    fn held(&self, date: usize, required: RequiredCapital) -> Held {
        let Some((policy, option)) = self.dates.get(date).zip(self.options.get(date)) else {
            return Held::default();
        };
        let reserve = policy.count * policy.cash_value() + option;
        let at_risk = policy.count * (policy.death_guarantee() - policy.account_value).max(0.0);
        Held {
            reserve,
            above_account: reserve - policy.count * policy.account_value,
            capital: required.reserve * reserve.max(0.0) + required.net_amount_at_risk * at_risk,
        }
    }

    /// Adds its statements to `totals`, one for each year of the path.
    pub(super) fn add_to(&self, totals: &mut [Statement], taxes: Taxes) {
        // A new contract sets up its first reserve and capital out of its first year.
        let mut opening = if self.dates[0].is_new { Held::default() } else { self.held(0, taxes.capital) };
        let last = totals.len() - 1;
        let ended = Year { lines: Statement::default(), growth: 1.0, discount: 0.0 };
        for (year, total) in totals.iter_mut().enumerate() {
            let Year { mut lines, growth, discount } = *self.years.get(year).unwrap_or(&ended);
            let mut closing = self.held(year + 1, taxes.capital);
            lines[Line::InvestmentIncome] += opening.above_account * (growth - 1.0);
            lines[Line::ReserveMargin] = opening.above_account - closing.above_account;
            lines[Line::OtherTax] = -taxes.rate * lines.pre_tax_profit();
            lines[Line::DacTax] =
                -taxes.rate * taxes.dac_rate * (lines[Line::Premium] - self.premium_written_off(year));

            let holds_capital = year < last && year + 1 < self.dates.len();
            closing.capital = if holds_capital {
                closing.capital + taxes.capital.premium * lines[Line::Premium]
            } else {
                0.0
            };
            lines[Line::InterestOnCapital] = opening.capital * (growth - 1.0) * (1.0 - taxes.rate);
            lines[Line::IncreaseInCapital] = opening.capital - closing.capital;
            lines[Line::PvProfit] = lines.pre_tax_profit() * discount;
            lines[Line::InForce] = self.dates.get(year + 1).map_or(0.0, |policy| policy.count);
            lines[Line::Reserve] = closing.reserve;
            lines[Line::OptionValue] = self.options.get(year + 1).copied().unwrap_or(0.0);
            add_each(&mut total.0, &lines.0);
            opening = closing;
        }
    }

    /// A tenth a year, from the middle of the year in which it was paid.
    fn premium_written_off(&self, year: usize) -> f64 {
        let share = |ago: usize| if ago.is_multiple_of(10) { 0.05 } else { 0.1 };
        let paid = |ago: usize| self.years.get(year - ago).map_or(0.0, |year| year.lines[Line::Premium]);
        (0..=year.min(10)).map(|ago| share(ago) * paid(ago)).sum()
    }
}

/// Turns months into years.
struct Book<'a> {
    policy: &'a Policy<'a>,
    path: &'a Path,
    years: Vec<Year>,
    /// The year's net cash flow so far, with its interest.
    cash: f64,
    opening_discount: f64,
}

impl Book<'_> {
    fn post(&mut self, row: &TraceMonth) {
        if row.month % 12 == 1 {
            self.years.push(Year { lines: Statement::default(), growth: 1.0, discount: 1.0 });
            self.cash = 0.0;
        }
        let mut lines = self.sale(row);
        let own = row.universal_life.unwrap_or_default();
        // Universal life takes its premium and charges at the month's start, and earns its portfolio's rate.
        let growth = match row.universal_life {
            Some(_) => libm::pow(1.0 + own.earned_rate, 1.0 / 12.0),
            None => self.path.short_growth[row.month as usize - 1],
        };
        let loads = row.fees + own.option_premiums;
        let early = lines.pre_tax_profit()
            + if row.universal_life.is_some() { loads + own.cost_of_insurance } else { 0.0 };
        let interest = (self.cash + early) * (growth - 1.0);
        for (line, amount) in [
            (Line::InvestmentIncome, interest + row.fixed_fund_gain + own.interest_credited),
            (Line::InterestCredited, -own.interest_credited),
            (Line::MeCharges, row.me_charges),
            (Line::RiderCharges, row.rider_charges),
            (Line::CostOfInsurance, own.cost_of_insurance),
            (Line::PolicyLoads, loads),
            (Line::SurrenderCharges, row.surrender_income),
            (Line::RevenueSharing, row.revenue_sharing),
            (Line::DeathClaims, -row.death_claims),
            (Line::LivingClaims, -row.living_claims),
            (Line::MaintenanceExpenses, -row.expenses),
            (Line::Commission, self.chargeback(row)),
            (Line::PvPremium, lines[Line::Premium] * self.opening_discount),
            (Line::AverageAccountValue, row.in_force * row.account_value / 12.0),
        ] {
            lines[line] += amount;
        }
        self.cash += lines.pre_tax_profit();
        self.opening_discount = row.discount;
        if let Some(year) = self.years.last_mut() {
            add_each(&mut year.lines.0, &lines.0);
            year.growth *= growth;
            year.discount = row.discount;
        }
    }

    /// One contract's first premium.
    fn first_premium(&self) -> f64 {
        self.policy.cover.map_or(self.policy.premium, |cover| cover.annual_premium)
    }

    /// The month's premium, and what it costs.
    fn sale(&self, row: &TraceMonth) -> Statement {
        let policy = self.policy;
        let mut lines = Statement::default();
        let expenses = policy.terms.expenses.unwrap_or_default();
        let none = Commission::default();
        let commission = policy.terms.product.commission.as_ref().unwrap_or(&none);
        lines[Line::Premium] = row.universal_life.map_or(0.0, |own| own.premiums);
        lines[Line::Commission] = -commission.renewal * lines[Line::Premium];
        if row.month == 1 && !policy.is_new && policy.cover.is_none() {
            lines[Line::PaidUp] = policy.count;
        }
        if row.month == 1 && policy.is_new {
            let premium = self.first_premium();
            let face_amount = policy.cover.map(|cover| cover.face_amount);
            let costs = expenses.acquisition.unwrap_or_default();
            let each = costs.per_contract
                + costs.premium_rate * commission.target(premium, face_amount)
                + costs.per_thousand * face_amount.unwrap_or(0.0) / 1000.0;
            lines[Line::Premium] = policy.count * premium;
            lines[Line::AcquisitionExpenses] = -policy.count * each;
            lines[Line::Commission] = -policy.count * commission.on_first(premium, face_amount);
            if policy.cover.is_none() {
                // A front-end load, or with the other sign a bonus.
                lines[Line::PolicyLoads] = policy.count * (premium - policy.account_value);
            }
        }
        lines[Line::MaintenanceExpenses] = -expenses.premium_rate.unwrap_or(0.0) * lines[Line::Premium];
        lines
    }

    fn chargeback(&self, row: &TraceMonth) -> f64 {
        let Some(commission) = &self.policy.terms.product.commission else { return 0.0 };
        let paid =
            commission.on_first(self.first_premium(), self.policy.cover.map(|cover| cover.face_amount));
        row.lapses * commission.share_returned(self.policy.duration + row.month - 1) * paid
    }
}
