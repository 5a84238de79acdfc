//! One vector of an [`Account`] in registers, and each step of a month on it.

use std::hint::cold_path;

use fearless_simd::Simd;

use super::account::{Account, Amounts};
use super::decrements::earnings_benefit;
use super::ledger::{Charges, Ledger};
use super::policy_year::PolicyYear;
use super::portfolio::Grown;
use super::shape::{
    BY_DOLLARS, CHARGE_ON_GUARANTEE, DEATH, DYNAMIC_LAPSE, EARNINGS, EXCESS_OR_SETTLEMENT, IN_PAYMENT,
    LIVING, MAY_EMPTY, Shape, WITHDRAWAL_BENEFIT,
};
use super::stage::RiderStage;
use crate::numeric::Vector;

/// Every test of `SHAPE` is settled when it is compiled.
pub(super) struct Balances<'a, S: Simd, const SHAPE: Shape> {
    year: &'a PolicyYear,
    pub(super) value: Vector<S>,
    pub(super) in_force: Vector<S>,
    /// Withdrawals taken pro rata lower the premium and the guarantees by one share. So those are carried as if
    /// there were none, and this is the share that is left.
    kept: Vector<S>,
    premium: Vector<S>,
    death: Rider<S>,
    living: Rider<S>,
}

#[derive(Clone, Copy)]
struct Rider<S: Simd> {
    amounts: Amounts<S>,
    guarantee: Vector<S>,
    /// As of the year's start.
    ceiling: Vector<S>,
}

impl<S: Simd> Rider<S> {
    #[inline(always)]
    fn open(amounts: Amounts<S>, stage: &RiderStage, premium: Vector<S>, has_ceiling: bool) -> Self {
        let ceiling =
            if has_ceiling && stage.rollup.is_some() { amounts.ceiling(stage, premium) } else { premium };
        Self { amounts, guarantee: amounts.guarantee(), ceiling }
    }

    #[inline(always)]
    fn unused(any: Vector<S>) -> Self {
        Self { amounts: Amounts { base: any, ratchet: any }, guarantee: any, ceiling: any }
    }

    #[inline(always)]
    fn change(&mut self, amounts: Amounts<S>) {
        (self.amounts, self.guarantee) = (amounts, amounts.guarantee());
    }
}

impl<'a, S: Simd, const SHAPE: Shape> Balances<'a, S, SHAPE> {
    /// A withdrawal benefit allows no other withdrawals.
    const WITHDRAWS: bool = !Self::has(WITHDRAWAL_BENEFIT) || Self::has(IN_PAYMENT);
    const IS_PRO_RATA: bool = Self::WITHDRAWS && !Self::has(BY_DOLLARS);
    /// Its own payments do not lower its guarantee.
    const LIVING_FALLS: bool = Self::has(LIVING) && !Self::has(WITHDRAWAL_BENEFIT);

    #[inline(always)]
    const fn has(flags: Shape) -> bool {
        SHAPE & flags != 0
    }

    #[inline(always)]
    pub(super) fn open(simd: S, year: &'a PolicyYear, account: &Account, at: usize) -> Self {
        let (stage, premium) = (&year.stage, account.premium.get(simd, at));
        let unused = Rider::unused(premium);
        Self {
            year,
            value: account.value.get(simd, at),
            in_force: account.in_force.get(simd, at),
            kept: Vector::splat(simd, 1.0),
            premium,
            death: match Self::has(DEATH) {
                true => Rider::open(
                    account.death.amounts(simd, at),
                    &stage.death,
                    premium,
                    !Self::has(BY_DOLLARS),
                ),
                false => unused,
            },
            living: match Self::has(LIVING) {
                true => Rider::open(
                    account.living.amounts(simd, at),
                    &stage.living,
                    premium,
                    !Self::has(BY_DOLLARS),
                ),
                false => unused,
            },
        }
    }

    #[inline(always)]
    fn lowered(&self, amount: Vector<S>) -> Vector<S> {
        if Self::IS_PRO_RATA { amount * self.kept } else { amount }
    }

    #[inline(always)]
    pub(super) fn premium(&self) -> Vector<S> {
        self.lowered(self.premium)
    }

    #[inline(always)]
    fn living_guarantee(&self) -> Vector<S> {
        if Self::LIVING_FALLS { self.lowered(self.living.guarantee) } else { self.living.guarantee }
    }

    /// Grows the account, and takes all that is a share of it, withdrawals included. Returns the grown account, for
    /// a ledger that reads charges, and the company's income from it.
    #[inline(always)]
    pub(super) fn grow<L: Ledger<S>>(
        &mut self,
        grown: &Grown,
        month: usize,
        at: usize,
    ) -> (Vector<S>, Vector<S>) {
        let (simd, opening, rates) = (self.value.simd(), self.value, &self.year.stage.variable_funds);
        let (mut all, mut income) = (Vector::splat(simd, 0.0), Vector::splat(simd, 0.0));
        if let Some(split) = grown.with_fixed_funds {
            cold_path();
            self.value = opening * split.left[month].get(simd, at);
            if L::READS_NET {
                income = opening * split.income[month].get(simd, at);
            }
            if L::CHARGES != Charges::Unread {
                all = opening * grown.all[month].get(simd, at);
            }
        } else {
            all = opening * grown.all[month].get(simd, at);
            self.value = all * rates.left;
            if L::READS_NET {
                income = all * rates.income;
            }
        }
        (all, income)
    }

    /// A withdrawal benefit stops growing when its payments begin.
    #[inline(always)]
    pub(super) fn roll_up(&mut self) {
        let stage = &self.year.stage;
        if Self::has(DEATH) {
            Self::roll_up_one(&mut self.death, &stage.death, self.premium);
        }
        if Self::has(LIVING) && !Self::has(IN_PAYMENT) {
            Self::roll_up_one(&mut self.living, &stage.living, self.premium);
        }
    }

    #[inline(always)]
    fn roll_up_one(rider: &mut Rider<S>, stage: &RiderStage, premium: Vector<S>) {
        let Some(growth) = stage.rollup else { return };
        let ceiling =
            if Self::has(BY_DOLLARS) { rider.amounts.ceiling(stage, premium) } else { rider.ceiling };
        rider.amounts.roll_up(growth, ceiling);
        if !Self::has(BY_DOLLARS) || Self::has(CHARGE_ON_GUARANTEE) {
            rider.guarantee = rider.amounts.guarantee();
        }
    }

    /// Takes the charges that are in dollars, as far as the account can pay. Returns the rider charges that the
    /// ledger reads.
    #[inline(always)]
    pub(super) fn take_charges<L: Ledger<S>>(
        &mut self,
        grown: Vector<S>,
        income: &mut Vector<S>,
    ) -> Vector<S> {
        let (PolicyYear { rules, stage, .. }, zero) = (self.year, Vector::splat(grown.simd(), 0.0));
        let (left, unscaled) = (self.value, rules.withdrawal.before);
        let (mut on_death_guarantee, mut on_guarantees) = (zero, zero);
        if Self::has(MAY_EMPTY) {
            let mut due = Vector::splat(grown.simd(), rules.fee);
            if Self::has(CHARGE_ON_GUARANTEE) {
                on_death_guarantee = self.lowered(self.death.guarantee) * stage.death.charge_on_guarantee;
                on_guarantees = match Self::has(LIVING) {
                    true => on_death_guarantee + self.living_guarantee() * stage.living.charge_on_guarantee,
                    false => on_death_guarantee,
                };
                due = due + on_guarantees;
            }
            let taken = due.min(left);
            self.value = left - taken;
            if L::READS_NET {
                *income = *income + taken * unscaled;
            }
        }

        // Charges on the account are too small to empty it.
        match (L::CHARGES, Self::has(CHARGE_ON_GUARANTEE)) {
            (Charges::Unread, _) => zero,
            (Charges::Both, false) => grown * stage.charge_on_account,
            (Charges::Both, true) => grown * stage.charge_on_account + on_guarantees.min(left) * unscaled,
            (Charges::Living, false) => grown * stage.living.charge_on_account,
            // The death benefit's charge comes first.
            (Charges::Living, true) => {
                let on_account = grown * stage.living.charge_on_account;
                let after_death = (left - on_death_guarantee) * unscaled + on_account;
                (on_account + (on_guarantees - on_death_guarantee) * unscaled).min(after_death.at_least(0.0))
            }
        }
    }

    /// Lowers the premium and the guarantees. A withdrawal benefit in payment returns its claim.
    #[inline(always)]
    pub(super) fn withdraw(&mut self, month: usize) -> Option<Vector<S>> {
        let withdrawal = &self.year.rules.withdrawal;
        if Self::has(IN_PAYMENT) {
            return Some(self.pay_out(month));
        } else if Self::has(BY_DOLLARS) {
            self.lower_by(self.value * withdrawal.paid);
        } else if Self::WITHDRAWS {
            self.kept = match Self::has(MAY_EMPTY) {
                true => self.value.if_positive(self.kept * withdrawal.leaves, self.kept),
                false => Vector::splat(self.value.simd(), self.year.kept[month]),
            };
        }
        None
    }

    #[inline(always)]
    fn pay_out(&mut self, month: usize) -> Vector<S> {
        let (PolicyYear { rules, payments, .. }, before, simd) = (self.year, self.value, self.value.simd());
        let due = self.living.guarantee * payments.due[month];
        let mut paid = due.min(before);
        let mut claim = due - paid;
        if Self::has(EXCESS_OR_SETTLEMENT) {
            if rules.settle_exhausted {
                let owed = self.living.guarantee * payments.worth[month] - before;
                claim = claim.if_positive(owed, Vector::splat(simd, 0.0));
            }
            if rules.excess_withdrawal_rate > 0.0 {
                let (left, rate) = (before - paid, rules.excess_withdrawal_rate);
                let share = left.if_positive(Vector::splat(simd, 1.0 - rate), Vector::splat(simd, 1.0));
                paid = paid + left * rate;
                self.living.change(self.living.amounts.times(share));
            }
        }
        self.value = before - paid;
        if Self::has(BY_DOLLARS) {
            self.lower_by(paid);
        } else {
            // An empty account keeps nothing, and so has no death benefit.
            self.kept = self.kept * (self.value / before.at_least(f64::MIN_POSITIVE));
        }
        claim
    }

    #[inline(always)]
    fn lower_by(&mut self, paid: Vector<S>) {
        self.premium = (self.premium - paid).at_least(0.0);
        self.death.change(self.death.amounts.less(paid));
        if Self::LIVING_FALLS {
            self.living.change(self.living.amounts.less(paid));
        }
    }

    /// For each contract that starts the month: the death claims, and the share that neither die nor lapse.
    #[inline(always)]
    pub(super) fn decrements(&self, month: usize) -> (Option<Vector<S>>, Vector<S>) {
        if !Self::has(DEATH) {
            return (None, self.stays(self.death.guarantee, month));
        }
        let guarantee = self.lowered(self.death.guarantee);
        (Some(self.death_benefit(guarantee) * self.year.death_rate), self.stays(guarantee, month))
    }

    #[inline(always)]
    fn death_benefit(&self, guarantee: Vector<S>) -> Vector<S> {
        let mut benefit = (guarantee - self.value).at_least(0.0);
        if let Some(terms) = self.year.rules.earnings_benefit.as_ref().filter(|_| Self::has(EARNINGS)) {
            benefit = benefit + earnings_benefit(terms, self.value, self.premium());
        }
        if Self::has(WITHDRAWAL_BENEFIT) && Self::has(MAY_EMPTY) && !Self::IS_PRO_RATA {
            benefit = self.value.if_positive(benefit, Vector::splat(benefit.simd(), 0.0));
        }
        benefit
    }

    #[inline(always)]
    fn stays(&self, death_guarantee: Vector<S>, month: usize) -> Vector<S> {
        let (simd, rule) = (self.value.simd(), &self.year.persistency);
        let mut stays = Vector::splat(simd, rule.intercept);
        if Self::has(DYNAMIC_LAPSE) {
            let rise = match (Self::has(WITHDRAWAL_BENEFIT), Self::has(LIVING)) {
                (true, _) => self.living.guarantee * self.year.payments.lapse_slope[month],
                (_, true) => self.living_guarantee() * rule.slope,
                _ => death_guarantee * rule.slope,
            };
            stays = (rise / self.value + stays).at_least(rule.least).at_most(rule.most);
        }
        match Self::has(MAY_EMPTY | IN_PAYMENT) {
            true => self.value.if_positive(stays, Vector::splat(simd, rule.survives)),
            false => stays,
        }
    }

    #[inline(always)]
    pub(super) fn leave(&mut self, stays: Vector<S>, living_claim: Option<Vector<S>>) {
        self.in_force = self.in_force * stays;
        if let Some(claim) =
            living_claim.filter(|_| Self::has(EXCESS_OR_SETTLEMENT) && self.year.rules.settle_exhausted)
        {
            self.in_force = claim.if_positive(Vector::splat(claim.simd(), 0.0), self.in_force);
        }
    }

    #[inline(always)]
    pub(super) fn close(mut self, account: &mut Account, at: usize, months: usize) {
        if Self::IS_PRO_RATA && !Self::has(MAY_EMPTY | IN_PAYMENT) && months > 0 {
            // Reading it again spares the loop a register.
            self.kept = Vector::splat(self.value.simd(), self.year.kept[months - 1]);
        }
        account.value.set(at, self.value);
        account.in_force.set(at, self.in_force);
        account.premium.set(at, self.premium());
        if Self::has(DEATH) {
            account.death.set(
                at,
                if Self::IS_PRO_RATA { self.death.amounts.times(self.kept) } else { self.death.amounts },
            );
        }
        if Self::has(LIVING) {
            let falls = Self::IS_PRO_RATA && Self::LIVING_FALLS;
            account
                .living
                .set(at, if falls { self.living.amounts.times(self.kept) } else { self.living.amounts });
        }
    }
}
