//! The kernel's second pass: one contract's account and guarantees through the months of a policy year.
//!
//! Withdrawals taken pro rata lower every amount by the same share. So the guarantees are rolled up as if there
//! were none, and that share is carried beside them.

use fearless_simd::Simd;

use super::kernel::{Charges, Ledger, specialised};
use super::months::Months;
use super::policy_year::{Payments, PolicyYear, RiderYear, Rules};
use super::portfolio::Grown;
use crate::contract::{Guarantee, Living, Policy};
use crate::numeric::{Lanes, Vector, each_vector};

pub(super) struct Rider {
    base: Lanes,
    ratchet: Lanes,
    /// The guarantee by month, to be multiplied by [`Account::kept`].
    pub(super) path: Months,
}

/// The balances are as of the end of the months last carried. The series are for those months.
pub(super) struct Account {
    pub(super) value: Lanes,
    pub(super) premium: Lanes,
    pub(super) death: Rider,
    pub(super) living: Rider,
    pub(super) values: Months,
    premiums: Months,
    /// The share of the premium and the guarantees that pro rata withdrawals have left.
    pub(super) kept: Months,
    /// The company's income less its asset-based expense.
    pub(super) income: Months,
    pub(super) rider_charges: Months,
    /// While a withdrawal benefit is in payment: what the account could not pay.
    pub(super) claims: Months,
}

impl Default for Account {
    fn default() -> Self {
        let rider = || Rider { base: Lanes::ZERO, ratchet: Lanes::ZERO, path: Months::default() };
        let [values, premiums, kept, income, rider_charges, claims] = Default::default();
        Self {
            value: Lanes::ZERO,
            premium: Lanes::ZERO,
            death: rider(),
            living: rider(),
            values,
            premiums,
            kept,
            income,
            rider_charges,
            claims,
        }
    }
}

impl Rider {
    #[inline(always)]
    fn open(&mut self, guarantee: Option<&Guarantee>) {
        let (base, ratchet) = guarantee.map_or((0.0, 0.0), |guarantee| (guarantee.base, guarantee.ratchet));
        (self.base, self.ratchet) = (Lanes::all(base), Lanes::all(ratchet));
    }

    #[inline(always)]
    pub(super) fn guarantee<S: Simd>(&self, simd: S, at: usize) -> Vector<S> {
        self.base.get(simd, at).max(self.ratchet.get(simd, at))
    }

    /// The most that the base may grow to.
    #[inline(always)]
    fn ceiling<S: Simd>(&self, year: &RiderYear, premium: Vector<S>, at: usize) -> Vector<S> {
        match year.cap_multiple {
            Some(cap) => (premium * cap).max(self.base.get(premium.simd(), at)),
            None => Vector::splat(premium.simd(), f64::INFINITY),
        }
    }

    /// Rolls up through all the months at once, as if nothing were withdrawn.
    #[inline(always)]
    fn roll_up<S: Simd>(&mut self, simd: S, year: &RiderYear, premium: &Lanes, months: usize) {
        self.path.make_level(year.rollup.is_none());
        let Some(growth) = year.rollup else {
            return each_vector!(at => self.path.set(0, at, self.guarantee(simd, at)));
        };
        let (mut base, mut ceiling) = (self.base.vectors(simd), self.base.vectors(simd));
        each_vector!(at => ceiling[at] = self.ceiling(year, premium.get(simd, at), at));
        for month in 0..months {
            each_vector!(at => {
                base[at] = (base[at] * growth).min(ceiling[at]);
                self.path.set(month, at, base[at].max(self.ratchet.get(simd, at)))
            });
        }
        each_vector!(at => self.base.set(at, base[at]));
    }

    /// Rolls up one month. Returns the guarantee.
    #[inline(always)]
    fn step<S: Simd>(&mut self, year: &RiderYear, premium: Vector<S>, at: usize) -> Vector<S> {
        if let Some(growth) = year.rollup {
            self.base
                .set(at, (self.base.get(premium.simd(), at) * growth).min(self.ceiling(year, premium, at)));
        }
        self.guarantee(premium.simd(), at)
    }

    #[inline(always)]
    fn lower<S: Simd>(&mut self, month: usize, at: usize, amount: Vector<S>) {
        let simd = amount.simd();
        let (base, ratchet) =
            ((self.base.get(simd, at) - amount).at_least(0.0), self.ratchet.get(simd, at) - amount);
        // A ratchet below zero is as good as zero beside a base that never is.
        self.base.set(at, base);
        self.ratchet.set(at, ratchet);
        self.path.set(month, at, base.max(ratchet));
    }

    #[inline(always)]
    fn keep<S: Simd>(&mut self, at: usize, share: Vector<S>) {
        self.base.set(at, self.base.get(share.simd(), at) * share);
        self.ratchet.set(at, self.ratchet.get(share.simd(), at) * share);
    }
}

/// Which loop runs. The commonest shapes are compiled with every field a constant.
#[derive(Clone, Copy)]
struct Shape {
    has_fixed_funds: bool,
    withdraws: bool,
    in_payment: bool,
    by_dollars: bool,
    is_charged_on_guarantee: bool,
}

impl Account {
    #[inline(always)]
    pub(super) fn open(&mut self, policy: &Policy) {
        (self.value, self.premium) = (Lanes::all(policy.account_value), Lanes::all(policy.premium));
        self.death.open(policy.death.as_ref());
        self.living.open(policy.living.as_ref().map(Living::guarantee));
    }

    #[inline(always)]
    pub(super) fn premium_in<S: Simd>(&self, simd: S, month: usize, at: usize) -> Vector<S> {
        self.premiums.get_or_level(simd, month, at) * self.kept.get_or_level(simd, month, at)
    }

    #[inline(always)]
    pub(super) fn ratchet_up<S: Simd>(&mut self, simd: S, year: &PolicyYear) {
        for (rider, year) in [(&mut self.death, &year.death), (&mut self.living, &year.living)] {
            if year.ratchets {
                each_vector!(at => rider.ratchet.set(at, rider.ratchet.get(simd, at).max(self.value.get(simd, at))));
            }
        }
    }

    /// Takes the account through growth, roll-up, charges and withdrawals.
    #[inline(always)]
    pub(super) fn carry<S: Simd, L: Ledger<S>>(
        &mut self,
        simd: S,
        rules: &Rules,
        year: &PolicyYear,
        grown: &Grown,
        payments: &Payments,
    ) {
        let is_charged_on_guarantee =
            year.death.charge_on_guarantee > 0.0 || year.living.charge_on_guarantee > 0.0;
        let (has_fixed_funds, by_dollars) =
            (grown.split.is_some(), !rules.pro_rata && (year.in_payment || rules.withdrawal_rate > 0.0));
        let shape = Shape {
            has_fixed_funds,
            withdraws: true,
            in_payment: year.in_payment,
            by_dollars,
            is_charged_on_guarantee,
        };
        if year.in_payment || by_dollars || is_charged_on_guarantee {
            let withdraws = year.in_payment || rules.withdrawal_rate > 0.0;
            return specialised!(in_payment = year.in_payment, by_dollars = by_dollars, {
                self.carry_as::<S, L>(
                    Shape { in_payment, by_dollars, withdraws, ..shape },
                    simd,
                    rules,
                    year,
                    grown,
                    payments,
                )
            });
        }
        specialised!(has_fixed_funds = has_fixed_funds, withdraws = rules.withdrawal_rate > 0.0, {
            let shape = Shape {
                has_fixed_funds,
                withdraws,
                in_payment: false,
                by_dollars: false,
                is_charged_on_guarantee: false,
            };
            self.carry_as::<S, L>(shape, simd, rules, year, grown, payments)
        })
    }

    #[inline(always)]
    fn carry_as<S: Simd, L: Ledger<S>>(
        &mut self,
        shape: Shape,
        simd: S,
        rules: &Rules,
        year: &PolicyYear,
        grown: &Grown,
        payments: &Payments,
    ) {
        let Shape { has_fixed_funds, withdraws, in_payment, by_dollars, is_charged_on_guarantee } = shape;
        let (zero, one, months) = (Vector::splat(simd, 0.0), Vector::splat(simd, 1.0), grown.all.len());
        // A withdrawal benefit's own guarantee does not fall.
        let living_falls = withdraws && !in_payment && year.living.in_force;
        self.death.path.make_level(false);
        self.living.path.make_level(false);
        if !by_dollars {
            self.death.roll_up(simd, &year.death, &self.premium, months);
        }
        if !(by_dollars && living_falls) {
            self.living.roll_up(simd, &year.living, &self.premium, months);
        }
        let has_excess = in_payment && rules.excess_withdrawal_rate > 0.0;
        if has_excess {
            self.living.path.make_level(false);
        }
        self.premiums.make_level(!by_dollars);
        self.kept.make_level(by_dollars || !withdraws);
        each_vector!(at => {
            self.premiums.set(0, at, self.premium.get(simd, at));
            self.kept.set(0, at, one)
        });

        let on_account = year.death.charge_on_account + year.living.charge_on_account;
        let [in_variable, gain] = grown.split.unwrap_or([&NO_MONTHS; 2]);
        let (mut value, mut kept) = (self.value.vectors(simd), Lanes::all(1.0).vectors(simd));
        for (month, growth) in grown.all.iter().enumerate() {
            each_vector!(at => {
                let all = value[at] * growth.get(simd, at);
                let variable = if has_fixed_funds { value[at] * in_variable.get(simd, month, at) } else { all };
                let (mut on_guarantee, mut on_death_guarantee) = (zero, zero);
                if by_dollars || is_charged_on_guarantee {
                    let premium = self.premium.get(simd, at);
                    let death = match by_dollars {
                        true => self.death.step(&year.death, premium, at),
                        false => self.death.path.get_or_level(simd, month, at) * kept[at],
                    };
                    let living = match (by_dollars && living_falls, in_payment) {
                        (true, _) => self.living.step(&year.living, premium, at),
                        (_, true) => self.living.guarantee(simd, at),
                        _ => self.living.path.get_or_level(simd, month, at) * kept[at],
                    };
                    if is_charged_on_guarantee {
                        on_death_guarantee = death * year.death.charge_on_guarantee;
                        on_guarantee = on_death_guarantee + living * year.living.charge_on_guarantee;
                    }
                }
                let after_rates = match has_fixed_funds {
                    true => all * (1.0 - on_account) - variable * rules.me_charge,
                    false => all * (1.0 - on_account - rules.me_charge),
                };
                let charged = (after_rates - if is_charged_on_guarantee { on_guarantee + rules.fee } else { Vector::splat(simd, rules.fee) }).at_least(0.0);
                if L::READS_NET {
                    let with_gains = match has_fixed_funds {
                        true => all * (1.0 - rules.asset_expense) + variable * rules.revenue_sharing + value[at] * gain.get(simd, month, at),
                        false => all * (1.0 - rules.asset_expense + rules.revenue_sharing),
                    };
                    self.income.set(month, at, with_gains - charged);
                }
                if L::CHARGES != Charges::Unread {
                    // Charges on the account are too small to empty it.
                    let (mut both, mut death) = (all * on_account, all * year.death.charge_on_account);
                    if is_charged_on_guarantee {
                        let left = all - variable * rules.me_charge;
                        (both, death) = ((both + on_guarantee).min(left), (death + on_death_guarantee).min(left));
                    }
                    self.rider_charges.set(month, at, if L::CHARGES == Charges::Living { both - death } else { both });
                }

                let (paid, share);
                if in_payment {
                    let payout = self.living.guarantee(simd, at) * year.payout_rate;
                    let due = payout * payments.due[month & 15];
                    let mut taken = due.min(charged);
                    let claim = due - taken;
                    if has_excess {
                        let left = charged - taken;
                        taken = taken + left * rules.excess_withdrawal_rate;
                        self.living.keep(at, left.if_positive(Vector::splat(simd, 1.0 - rules.excess_withdrawal_rate), one));
                        self.living.path.set(month, at, self.living.guarantee(simd, at));
                    }
                    paid = taken;
                    value[at] = charged - paid;
                    share = value[at] / charged;
                    let settled = if rules.settle_exhausted { claim.if_positive(payout * payments.annuity[month & 15] - charged, zero) } else { claim };
                    self.claims.set(month, at, settled);
                } else {
                    (paid, share) = (charged * rules.withdrawal_rate, Vector::splat(simd, 1.0 - rules.withdrawal_rate));
                    value[at] = if withdraws { charged * share } else { charged };
                }
                self.values.set(month, at, value[at]);
                if by_dollars {
                    let premium = (self.premium.get(simd, at) - paid).at_least(0.0);
                    self.premium.set(at, premium);
                    self.premiums.set(month, at, premium);
                    self.death.lower(month, at, paid);
                    if living_falls {
                        self.living.lower(month, at, paid);
                    }
                } else if withdraws {
                    kept[at] = kept[at] * charged.if_positive(share, one);
                    self.kept.set(month, at, kept[at]);
                }
            });
        }

        each_vector!(at => {
            self.value.set(at, value[at]);
            if withdraws && !by_dollars {
                self.premium.set(at, self.premium.get(simd, at) * kept[at]);
                self.death.keep(at, kept[at]);
                if living_falls {
                    self.living.keep(at, kept[at]);
                }
            }
        });
    }
}

/// Stands in for the series that an account with no fixed funds does not have.
static NO_MONTHS: Months = Months::ZERO;
