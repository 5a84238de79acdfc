//! One vector of an [`Account`] in registers, and each step of a month on it.
//!
//! The compiler takes what is the same on every scenario out of the loop over them, so the brackets in a product
//! matter to its speed. They also fix its bits.

use fearless_simd::Simd;

use super::account::{self, Account};
use super::growth::Grown;
use super::ledger::{Charges, Ledger};
use super::month::Month;
use super::shape::{
    BY_DOLLARS, Bits, CHARGE_ON_GUARANTEE, DEATH, DEATH_RATCHET, DEATH_ROLLUP, EARNINGS, EXCESS_WITHDRAWAL,
    Flags, IN_PAYMENT, LIVING, LIVING_RATCHET, SETTLEMENT, STAYS_FUNDED, WITHDRAWAL_BENEFIT,
};
use crate::numeric::Vector;

/// One vector of an account between two months, without its riders.
pub(super) struct Opening<S: Simd> {
    /// The account value, in the month's units.
    pub(super) value: Vector<S>,
    /// The share of [`Account::in_force`] that has neither died nor lapsed.
    pub(super) stayed: Vector<S>,
    /// The premium, before `kept`.
    pub(super) premium: Vector<S>,
    /// What 1 of the premium or of a guarantee comes to, in the month's units and after withdrawals pro rata.
    pub(super) kept: Vector<S>,
}

impl<S: Simd> Opening<S> {
    /// Loads vector number `at`, taking from `month` whatever is the same on every scenario.
    #[inline(always)]
    pub(super) fn of<const SHAPE: Bits>(
        simd: S,
        flags: Flags<SHAPE>,
        month: &Month,
        account: &Account,
        at: usize,
    ) -> Self {
        let value = account.value.get(simd, at);
        let stayed = if flags.has_uniform_decrements() {
            Vector::splat(simd, month.leaving.least)
        } else {
            let stays = month.leaving.limit(account.stays.get(simd, at));
            if flags.has(STAYS_FUNDED) { stays } else { month.leaving.unless_empty(stays, value) }
        };
        let kept = if flags.is_kept_by_scenario() {
            account.kept.get(simd, at)
        } else {
            Vector::splat(simd, month.scale.kept * month.scale.units_a_dollar)
        };
        let premium = if flags.has_uniform_bases() {
            Vector::splat(simd, month.uniform.premium)
        } else {
            account.premium.get(simd, at)
        };
        Self { value, stayed, premium, kept }
    }
}

/// One vector of an account, as a month's steps change it.
pub(super) struct Balances<'a, S: Simd, const SHAPE: Bits> {
    flags: Flags<SHAPE>,
    month: &'a Month,
    /// The account value, in the month's units.
    pub(super) value: Vector<S>,
    /// The number that start the month.
    pub(super) in_force: Vector<S>,
    /// See [`Opening::kept`].
    kept: Vector<S>,
    premium: Vector<S>,
    death: Rider<S>,
    living: Rider<S>,
}

/// One vector of an [`account::Rider`].
struct Rider<S: Simd> {
    base: Vector<S>,
    ratchet: Option<Vector<S>>,
}

impl<S: Simd> Rider<S> {
    #[inline(always)]
    fn guarantee(&self) -> Vector<S> {
        match self.ratchet {
            Some(ratchet) => self.base.max(ratchet),
            None => self.base,
        }
    }

    /// A ratchet below zero is as good as zero beside a base that never is.
    #[inline(always)]
    fn lower_by(&mut self, paid: Vector<S>) {
        self.base = (self.base - paid).at_least(0.0);
        if let Some(ratchet) = &mut self.ratchet {
            *ratchet = *ratchet - paid;
        }
    }

    #[inline(always)]
    fn close(&self, rider: &mut account::Rider, at: usize) {
        rider.base.set(at, self.base);
        if let Some(ratchet) = self.ratchet {
            rider.ratchet.set(at, ratchet);
        }
    }
}

impl<'a, S: Simd, const SHAPE: Bits> Balances<'a, S, SHAPE> {
    /// Loads vector number `at`, and takes the deaths and lapses that wait from the last month.
    #[inline(always)]
    pub(super) fn open(simd: S, flags: Flags<SHAPE>, month: &'a Month, account: &Account, at: usize) -> Self {
        let Opening { value, stayed, premium, kept } = Opening::of(simd, flags, month, account, at);
        let is_uniform = flags.has_uniform_bases();
        let death = Rider {
            base: if is_uniform {
                Vector::splat(simd, month.uniform.death_base)
            } else {
                account.death.base.get(simd, at)
            },
            ratchet: if flags.has(DEATH_RATCHET) { Some(account.death.ratchet.get(simd, at)) } else { None },
        };
        let living = Rider {
            base: if is_uniform {
                Vector::splat(simd, month.uniform.living_base)
            } else {
                account.living.base.get(simd, at)
            },
            ratchet: if flags.has(LIVING_RATCHET) {
                Some(account.living.ratchet.get(simd, at))
            } else {
                None
            },
        };
        let in_force = account.in_force.get(simd, at) * stayed;
        Self { flags, month, value, in_force, kept, premium, death, living }
    }

    /// The living guarantee times `rate`, in the month's units.
    #[inline(always)]
    fn living_times(&self, rate: f64) -> Vector<S> {
        if self.flags.living_falls() {
            self.living.guarantee() * (self.kept * rate)
        } else {
            self.living.guarantee() * rate
        }
    }

    /// Takes all that is a share of the `grown` account, withdrawals included. Returns, in dollars, the rider charges
    /// among those that the ledger reads.
    #[inline(always)]
    pub(super) fn take_shares<L: Ledger<S>>(&mut self, grown: &Grown<S>) -> Vector<S> {
        let Month { stage, opening_unit, .. } = self.month;
        // A funded account has had these taken from its unit.
        self.value = if self.flags.has(STAYS_FUNDED) {
            grown.as_variable
        } else {
            grown.as_variable * stage.variable_funds.left
        };
        let charge_rate = match L::CHARGES {
            Charges::Living => stage.living.charge_on_account,
            Charges::Both | Charges::Unread => stage.charge_on_account,
        };
        grown.value * (charge_rate * opening_unit)
    }

    /// Rolls up the bases that differ by scenario. A withdrawal benefit stops growing when its payments begin.
    #[inline(always)]
    pub(super) fn roll_up(&mut self) {
        if self.flags.has_uniform_bases() {
            return;
        }
        if self.flags.has(DEATH_ROLLUP) {
            self.death.base = self.month.stage.death.rolled_up(self.death.base, self.premium);
        }
        if self.flags.has(LIVING) & !self.flags.has(IN_PAYMENT) {
            self.living.base = self.month.stage.living.rolled_up(self.living.base, self.premium);
        }
    }

    /// Takes the fee and the charges on the guarantees, as far as the account can pay, and returns them in dollars.
    /// Adds those that the ledger reads to `rider_charges`, which are on the account and too small to empty it.
    #[inline(always)]
    pub(super) fn take_dollar_charges<L: Ledger<S>>(&mut self, rider_charges: &mut Vector<S>) -> Vector<S> {
        let Month { rules, stage, scale, .. } = self.month;
        let flags = self.flags;
        let available = self.value;
        let in_dollars = rules.withdrawal.before * scale.unit;
        let mut due = Vector::splat(available.simd(), rules.fee * scale.units_a_dollar);
        if flags.has(CHARGE_ON_GUARANTEE) {
            let on_death = self.death.guarantee() * (self.kept * stage.death.charge_on_guarantee);
            let mut on_both = on_death;
            if flags.has(LIVING) {
                let on_living = self.living_times(stage.living.charge_on_guarantee);
                on_both = on_death + on_living;
                if matches!(L::CHARGES, Charges::Living) {
                    let mut charged = *rider_charges + on_living * in_dollars;
                    if !flags.has(STAYS_FUNDED) {
                        // The death benefit's charge comes first.
                        let affordable = (available - on_death) * in_dollars + *rider_charges;
                        charged = charged.min(affordable.at_least(0.0));
                    }
                    *rider_charges = charged;
                }
            }
            if matches!(L::CHARGES, Charges::Both) {
                let charged = if flags.has(STAYS_FUNDED) { on_both } else { on_both.min(available) };
                *rider_charges = *rider_charges + charged * in_dollars;
            }
            due = due + on_both;
        }
        let taken = if flags.has(STAYS_FUNDED) { due } else { due.min(available) };
        self.value = available - taken;
        taken * in_dollars
    }

    /// Lowers the premium and the guarantees for the month's withdrawal. A withdrawal benefit in payment returns its
    /// claim.
    #[inline(always)]
    pub(super) fn withdraw(&mut self) -> Option<Vector<S>> {
        if self.flags.has(IN_PAYMENT) {
            return Some(self.pay_withdrawal_benefit());
        }
        let withdrawal = &self.month.rules.withdrawal;
        if self.flags.has(BY_DOLLARS) {
            self.lower_by(self.value * (withdrawal.paid * self.month.scale.unit));
        } else if self.flags.has(STAYS_FUNDED) {
            self.kept = self.kept * withdrawal.leaves;
        } else if self.flags.is_pro_rata() {
            self.kept = self.value.if_positive(self.kept * withdrawal.leaves, self.kept);
        }
        None
    }

    /// Pays from the account as far as it can. Returns the rest, which is the claim.
    #[inline(always)]
    fn pay_withdrawal_benefit(&mut self) -> Vector<S> {
        let Month { rules, payment, worth, .. } = self.month;
        let available = self.value;
        let due = self.living.base * *payment;
        let mut paid = due.min(available);
        let mut claim = due - paid;
        if self.flags.has(SETTLEMENT) && rules.settle_exhausted {
            let settlement = self.living.base * *worth - available;
            claim = claim.if_positive(settlement, Vector::splat(claim.simd(), 0.0));
        }
        let excess_rate = rules.excess_withdrawal_rate;
        if self.flags.has(EXCESS_WITHDRAWAL) && excess_rate > 0.0 {
            let left = available - paid;
            paid = paid + left * excess_rate;
            self.living.base = left.if_positive(self.living.base * (1.0 - excess_rate), self.living.base);
        }
        self.value = available - paid;
        if self.flags.has(BY_DOLLARS) {
            self.lower_by(paid);
        } else {
            // An empty account keeps nothing, and so has no death benefit.
            self.kept = self.kept / (available + f64::MIN_POSITIVE) * self.value;
        }
        claim
    }

    /// Lowers the premium and the guarantees dollar for dollar.
    #[inline(always)]
    fn lower_by(&mut self, paid: Vector<S>) {
        self.premium = (self.premium - paid).at_least(0.0);
        self.death.lower_by(paid);
        if self.flags.living_falls() {
            self.living.lower_by(paid);
        }
    }

    /// The expected death claim in dollars, for each contract that starts the month.
    #[inline(always)]
    pub(super) fn death_claim(&self) -> Option<Vector<S>> {
        if !self.flags.has(DEATH) {
            return None;
        }
        let mut at_risk = (self.death.guarantee() * self.kept - self.value).at_least(0.0);
        if self.flags.has(EARNINGS)
            && let Some(earnings_benefit) = &self.month.rules.earnings_benefit
        {
            at_risk = at_risk + earnings_benefit.amount(self.value, self.premium * self.kept);
        }
        if self.flags.has(WITHDRAWAL_BENEFIT) & !self.flags.is_pro_rata() {
            at_risk = self.value.if_positive(at_risk, Vector::splat(at_risk.simd(), 0.0));
        }
        Some(at_risk * (self.month.death_rate * self.month.scale.unit))
    }

    /// Stores the share that neither die nor lapse, before its limits, and ends a contract that is settled.
    #[inline(always)]
    pub(super) fn set_decrements(&self, living_claim: Option<Vector<S>>, account: &mut Account, at: usize) {
        if self.flags.has_uniform_decrements() {
            return;
        }
        let rule = &self.month.persistency;
        let slope_times_worth = if self.flags.has(LIVING) {
            self.living_times(rule.slope * self.month.worth)
        } else {
            self.death.guarantee() * (self.kept * rule.slope)
        };
        account.stays.set(at, slope_times_worth / self.value + rule.intercept);

        let mut in_force = self.in_force;
        if self.flags.has(SETTLEMENT)
            && self.month.rules.settle_exhausted
            && let Some(claim) = living_claim
        {
            in_force = claim.if_positive(Vector::splat(claim.simd(), 0.0), in_force);
        }
        account.in_force.set(at, in_force);
    }

    /// Stores the amounts that the month may have changed.
    #[inline(always)]
    pub(super) fn close(&self, account: &mut Account, at: usize) {
        let flags = self.flags;
        account.value.set(at, self.value);
        if flags.has_uniform_bases() {
            return;
        }
        if flags.has(BY_DOLLARS) {
            account.premium.set(at, self.premium);
        } else if flags.is_kept_by_scenario() {
            account.kept.set(at, self.kept);
        }
        if flags.has(DEATH) & (flags.has(BY_DOLLARS) | flags.has(DEATH_ROLLUP)) {
            self.death.close(&mut account.death, at);
        }
        if flags.has(LIVING) & (!flags.has(IN_PAYMENT) | flags.has(EXCESS_WITHDRAWAL)) {
            self.living.close(&mut account.living, at);
        }
    }
}
