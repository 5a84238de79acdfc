//! One contract through the months of a policy year, in the order of the manual. This is the kernel's inner loop.
//!
//! Each month passes over all the tile's scenarios, so no step waits for the one before it.

use std::hint::black_box;

use fearless_simd::Simd;

use super::account::Account;
use super::balances::Balances;
use super::decrements::surrender_charge;
use super::fund_mix::FundMix;
use super::growth::{FixedFunds, LEAST_PRICE, Mix, MonthsGrowth};
use super::ledger::{Flows, Ledger, Page};
use super::month::Month;
use super::policy_year::PolicyYear;
use super::shape::{CHARGE_ON_GUARANTEE, DEATH, FEE, LIVING, STAYS_FUNDED, Shape};
use crate::numeric::{Lanes, Vector, vectors};

/// Each shape is a function of its own, which gives it all the registers and keeps compiling quick.
pub(super) fn run<S: Simd, L: Ledger<S>, const SHAPE: Shape>(
    simd: S,
    year: &PolicyYear,
    fund_mix: &mut FundMix,
    account: &mut Account,
    ledger: &mut L,
) {
    simd.vectorize(
        #[inline(always)]
        move || run_months::<S, L, SHAPE>(simd, year, fund_mix, account, ledger),
    )
}

#[inline(always)]
fn run_months<S: Simd, L: Ledger<S>, const SHAPE: Shape>(
    simd: S,
    year: &PolicyYear,
    fund_mix: &mut FundMix,
    account: &mut Account,
    ledger: &mut L,
) {
    // This aligns the stack, so that no vector put by there straddles two cache lines.
    black_box(&std::mem::MaybeUninit::<[Lanes; 0]>::uninit());
    let (first, months) = (year.months.start, year.months.len().min(12));
    let mut month = Month::<SHAPE>::open(simd, year, account);
    let rate = year.surrender_charge_rate.filter(|_| L::READS_NET);
    let year_end = 11 - first % 12;
    for number in 0..months {
        month.begin(year, number);
        let (growth, mut page) = (fund_mix.grow(simd, first + number), ledger.page(first + number));
        // The usual cases are spelt out, so that each has a loop with no branch in it.
        macro_rules! pass {
            ($growth:expr) => {
                pass::<S, L, SHAPE>(simd, &month, $growth, account, &mut page)
            };
        }
        match growth {
            MonthsGrowth::One(factor) => pass!(MonthsGrowth::One(factor)),
            MonthsGrowth::Mix(mix) => match (mix.second, mix.fixed) {
                (second @ Some(_), None) => pass!(MonthsGrowth::Mix(Mix { second, fixed: None, ..mix })),
                (second, Some(fixed @ FixedFunds { before_refill: None, .. })) => {
                    let fixed = Some(FixedFunds { before_refill: None, ..fixed });
                    match second {
                        None => pass!(MonthsGrowth::Mix(Mix { second: None, fixed, ..mix })),
                        second => pass!(MonthsGrowth::Mix(Mix { second, fixed, ..mix })),
                    }
                }
                _ => pass!(MonthsGrowth::Mix(mix)),
            },
        }
        drop(page);
        month.end();
        if let Some(rate) = rate {
            let mut page = ledger.page(first + number);
            for at in vectors(simd, account.lanes) {
                let left = Balances::<S, SHAPE>::open(simd, &month, account, at);
                let lapses = (month.staying * month.persistency.survives - left.stayed)
                    * account.in_force.get(simd, at);
                let charge = surrender_charge(&month.rules, rate, left.value, left.premium());
                page.enter_income(at, lapses * month.scale.unit * charge);
            }
        }
        // A year of the projection that ends with the policy's is reported after the anniversary.
        if number == year_end && number + 1 < months && (ledger.reads_account_value() || rate.is_some()) {
            for at in vectors(simd, account.lanes) {
                let left = Balances::<S, SHAPE>::open(simd, &month, account, at);
                let count = left.in_force * month.scale.unit;
                ledger.account_value(first / 12, at, count * left.value);
                if let Some(rate) = rate {
                    let charge = surrender_charge(&month.rules, rate, left.value, left.premium());
                    ledger.surrender_charge(first / 12, at, count * charge);
                }
            }
        }
    }
    month.close(simd, account);
}

/// All of the month but its surrender charges.
#[inline(always)]
fn pass<S: Simd, L: Ledger<S>, const SHAPE: Shape>(
    simd: S,
    month: &Month<SHAPE>,
    mut growth: MonthsGrowth,
    account: &mut Account,
    page: &mut impl Page<S>,
) {
    let expense = Vector::splat(simd, month.expense);
    // A rider's charge bears a little more on variable funds than on fixed ones, which changes the shares too.
    let sells = SHAPE & (STAYS_FUNDED | FEE | CHARGE_ON_GUARANTEE) != STAYS_FUNDED
        || (growth.has_fixed_funds() && SHAPE & (DEATH | LIVING) != 0);
    for at in vectors(simd, account.lanes) {
        let mut balances = Balances::<S, SHAPE>::open(simd, month, account, at);
        let grown = growth.grow(balances.value, month.opening_unit, &month.stage, at);
        let mut rider_charges = balances.take_shares::<L>(&grown);
        balances.roll_up();
        let income = match balances.take_charges::<L>(&mut rider_charges) {
            Some(taken) => grown.income + (taken - expense),
            None => grown.income - expense,
        };
        let living_claim = balances.withdraw();
        let (in_force, value, death_claim) = (balances.in_force, balances.value, balances.death_claim());
        if sells {
            growth.sell(
                value,
                if SHAPE & STAYS_FUNDED != 0 { grown.price } else { grown.price + LEAST_PRICE },
                at,
            );
        }
        balances.leave(living_claim, account, at);
        balances.close(account, at);
        let (value, death_rate) = (value * month.scale.unit, month.death_rate);
        page.enter(
            at,
            Flows { in_force, value, income, rider_charges, death_rate, death_claim, living_claim },
        );
    }
}
