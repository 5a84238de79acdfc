//! What becomes of 1 of a contract's account in a month. Everything but growth and M&E changes all funds in
//! proportion, so this is the same for all its cohorts.

use fearless_simd::Simd;

use crate::contract::Policy;
use crate::numeric::{Lanes, Vector, vectors};
use crate::projection::market::{Growth, Tile};
use crate::projection::standard::contract::StandardContract;
use crate::projection::variable_fund::VariableFund;

/// Keeps a mix that has lost everything from dividing by zero.
const LEAST_TOTAL: f64 = 1e-200;

/// A month's figures, for 1 of opening account value.
#[derive(Default)]
pub(super) struct MonthsGrowth {
    pub(super) grown: Lanes,
    pub(super) after_me: Lanes,
    /// M&E, revenue sharing and the gain on fixed funds, less the expense on the account.
    pub(super) income: Lanes,
}

/// One fund of a mix.
struct Held<Growth> {
    /// Its share of the opening account.
    weight: f64,
    growth: Growth,
    /// In proportion to the other funds' amounts.
    amount: Lanes,
}

#[derive(Default)]
pub(super) struct Funds<'a> {
    pub(super) growth: MonthsGrowth,
    lanes: usize,
    variable: Vec<Held<&'a VariableFund>>,
    /// The sum of the variable funds' amounts by month, if they were priced together. It stands in for their own.
    mixed: Option<&'a [Lanes]>,
    fixed: Vec<Held<f64>>,
    short_growth: &'a [Lanes],
    /// The sums of the amounts: of the variable funds, and of the fixed.
    variable_total: Lanes,
    fixed_total: Lanes,
}

impl<'a> Funds<'a> {
    #[inline(always)]
    pub(super) fn open(&mut self, policy: &Policy, mixed: Option<&'a [Lanes]>, tile: &'a Tile) {
        self.mixed = mixed;
        self.lanes = tile.lanes;
        self.short_growth = &tile.short_growth;
        self.variable.clear();
        self.fixed.clear();
        for holding in &policy.holdings {
            let weight = holding.weight;
            let amount = Lanes::all(weight);
            match &tile.funds[holding.fund] {
                Growth::Variable(fund) => self.variable.push(Held { weight, growth: fund, amount }),
                Growth::Fixed(factor) => self.fixed.push(Held { weight, growth: *factor, amount }),
            }
        }
        self.variable_total.fill(opening_weight(&self.variable));
        self.fixed_total.fill(opening_weight(&self.fixed));
    }

    /// Moves on through `month`, and sets [`Self::growth`].
    #[inline(always)]
    pub(super) fn grow<S: Simd>(&mut self, simd: S, contract: &StandardContract, month: usize) {
        let policy = contract.policy;
        let me_rate = policy.me_charge / 12.0;
        let asset_expense =
            (contract.rules.expenses.asset_rate + policy.terms.product.trail_commission) / 12.0;
        let variable_income = me_rate + policy.terms.revenue_sharing_in(month / 12) / 12.0 - asset_expense;
        let MonthsGrowth { grown, after_me, income } = &mut self.growth;
        if let ([only], []) = (&self.variable[..], &self.fixed[..]) {
            let factors = &only.growth.factors()[month];
            for at in vectors(simd, self.lanes) {
                let factor = factors.get(simd, at);
                grown.set(at, factor);
                after_me.set(at, factor * (1.0 - me_rate));
                income.set(at, factor * variable_income);
            }
            return;
        }

        let mut summed = Lanes::ZERO;
        let variable = match self.mixed {
            Some(by_month) => &by_month[month + 1],
            None => {
                for fund in &mut self.variable {
                    fund.amount.multiply(simd, self.lanes, &fund.growth.factors()[month]);
                    summed.add_all(simd, self.lanes, &fund.amount);
                }
                &summed
            }
        };
        // M&E spares the fixed funds. Dividing those by what it leaves gives the same proportions.
        let mut fixed = Lanes::ZERO;
        for fund in &mut self.fixed {
            let factor = fund.growth / (1.0 - me_rate);
            for at in vectors(simd, self.lanes) {
                let amount = fund.amount.get(simd, at) * factor;
                fund.amount.set(at, amount);
                fixed.add(at, amount);
            }
        }
        let short_growth = &self.short_growth[month];
        for at in vectors(simd, self.lanes) {
            let opening_fixed = self.fixed_total.get(simd, at);
            let share = 1.0 / (self.variable_total.get(simd, at) + opening_fixed + LEAST_TOTAL);
            let variable = variable.get(simd, at);
            let fixed = fixed.get(simd, at);
            let credited = fixed * (1.0 - me_rate);
            // The company earns the short rate on the fixed funds, and credits them their own.
            let fixed_income = opening_fixed * short_growth.get(simd, at) - credited * (1.0 + asset_expense);
            grown.set(at, (variable + credited) * share);
            after_me.set(at, (variable * (1.0 - me_rate) + credited) * share);
            income.set(at, (variable * variable_income + fixed_income) * share);
            self.variable_total.set(at, variable);
            self.fixed_total.set(at, fixed);
        }
    }

    /// The share of the account that is in fixed funds.
    #[inline(always)]
    pub(super) fn fixed_share<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        let fixed = self.fixed_total.get(simd, at);
        fixed / (self.variable_total.get(simd, at) + fixed + LEAST_TOTAL)
    }

    /// Goes back to the opening weights wherever the account is empty, before a GMAB tops it up at the end of `month`.
    pub(super) fn refill(&mut self, month: usize, account_value: &Lanes) {
        for lane in (0..self.lanes).filter(|lane| account_value[*lane] == 0.0) {
            // From here on the funds are followed one by one, so their amounts must catch up.
            if self.mixed.take().is_some() {
                for fund in &mut self.variable {
                    let factors = fund.growth.factors()[..=month].iter();
                    fund.amount = factors.fold(fund.amount, |amount, factor| {
                        amount.zip(factor, |amount, factor| amount * factor)
                    });
                }
            }
            self.variable.iter_mut().for_each(|fund| fund.amount[lane] = fund.weight);
            self.fixed.iter_mut().for_each(|fund| fund.amount[lane] = fund.weight);
            self.variable_total[lane] = opening_weight(&self.variable);
            self.fixed_total[lane] = opening_weight(&self.fixed);
        }
    }
}

fn opening_weight<Growth>(funds: &[Held<Growth>]) -> f64 {
    funds.iter().fold(0.0, |total, fund| total + fund.weight)
}
