//! One contract through the months of a policy year, in the order of the manual. This is the kernel's inner loop.
//!
//! Each month passes over all the tile's scenarios, so no step waits for the one before it.

use std::hint::black_box;
use std::mem::MaybeUninit;

use fearless_simd::Simd;

use super::account::Account;
use super::balances::{Balances, Opening};
use super::decrements::surrender_charge;
use super::fund_mix::FundMix;
use super::growth::{Grow, LEAST_PRICE, MonthsGrowth};
use super::ledger::{Flows, Ledger, Page};
use super::month::Month;
use super::policy_year::PolicyYear;
use super::shape::{ANY_YEAR, Bits, DEATH, Flags, LIVING, REFILLED, STAYS_FUNDED, Shape};
use crate::numeric::{Lanes, Vector, vectors};

/// Takes `account` through the months of `year`. Each `SHAPE` is a function of its own, with all the registers.
pub(super) fn run<S: Simd, L: Ledger<S>, const SHAPE: Bits>(
    simd: S,
    shape: Shape,
    year: &PolicyYear,
    fund_mix: &mut FundMix,
    account: &mut Account,
    ledger: &mut L,
) {
    simd.vectorize(
        #[inline(always)]
        move || run_months(simd, Flags::<SHAPE>(shape), year, fund_mix, account, ledger),
    )
}

#[inline(always)]
fn run_months<S: Simd, L: Ledger<S>, const SHAPE: Bits>(
    simd: S,
    flags: Flags<SHAPE>,
    year: &PolicyYear,
    fund_mix: &mut FundMix,
    account: &mut Account,
    ledger: &mut L,
) {
    // This aligns the stack, so that no vector put by there straddles two cache lines.
    black_box(&MaybeUninit::<[Lanes; 0]>::uninit());
    let first = year.months.start;
    let months = year.months.len().min(12);
    let surrender_rate = year.surrender_charge_rate;
    let last_of_projection_year = 11 - first % 12;
    let mut month = Month::open(simd, flags, year, account);
    for number in 0..months {
        month.begin(flags, year, number);
        let growth = fund_mix.grow(simd, first + number, flags.has(REFILLED));
        #[cfg(test)]
        super::probe::note_pass(SHAPE, flags.0, &growth);
        let mut page = ledger.page(first + number);
        match growth {
            MonthsGrowth::One(fund) => pass::<S, L, SHAPE>(simd, flags, &month, fund, account, &mut page),
            MonthsGrowth::Variable(mix) => pass::<S, L, SHAPE>(simd, flags, &month, mix, account, &mut page),
            MonthsGrowth::FixedAndOne(mix) => {
                pass::<S, L, SHAPE>(simd, flags, &month, mix, account, &mut page)
            }
            MonthsGrowth::FixedAndSeveral(mix) => {
                pass::<S, L, SHAPE>(simd, flags, &month, mix, account, &mut page)
            }
        }
        drop(page);
        month.end(flags);
        if L::READS_NET {
            if let Some(rate) = surrender_rate {
                enter_surrender_charges(simd, flags, &month, rate, account, ledger.page(first + number));
            }
            // A year of the projection that ends with the policy's is reported after the anniversary.
            let ends_projection_year = number == last_of_projection_year && number + 1 < months;
            if ends_projection_year && (ledger.reads_year_ends() || surrender_rate.is_some()) {
                report_year_end(simd, flags.at_run_time(), month, year, fund_mix, account, ledger);
            }
        }
    }
    month.close(simd, flags, account);
}

/// All of the month but its surrender charges.
#[inline(always)]
fn pass<S: Simd, L: Ledger<S>, const SHAPE: Bits>(
    simd: S,
    flags: Flags<SHAPE>,
    month: &Month,
    mut funds: impl Grow,
    account: &mut Account,
    page: &mut impl Page<S>,
) {
    if !flags.has(REFILLED) {
        funds.rule_out_refill();
    }
    let expense = Vector::splat(simd, month.expense);
    // A rider's charge bears a little more on variable funds than on fixed ones, which changes the shares too.
    let has_rider = flags.has(DEATH) | flags.has(LIVING);
    let sells_shares =
        !flags.has(STAYS_FUNDED) | flags.charges_dollars() | (funds.has_fixed_funds() & has_rider);
    for at in vectors(simd, account.lanes) {
        let mut balances = Balances::open(simd, flags, month, account, at);
        let grown = funds.grow(balances.value, month.opening_unit, month.growth, at);
        let mut rider_charges = balances.take_shares::<L>(&grown);
        balances.roll_up();
        let income = if flags.charges_dollars() {
            grown.income + (balances.take_dollar_charges::<L>(&mut rider_charges) - expense)
        } else {
            grown.income - expense
        };
        let living_claim = balances.withdraw();
        let death_claim = balances.death_claim();
        if sells_shares {
            let price = if flags.has(STAYS_FUNDED) { grown.price } else { grown.price + LEAST_PRICE };
            funds.sell(balances.value, price, at);
        }
        balances.set_decrements(living_claim, account, at);
        balances.close(account, at);
        let flows = Flows {
            in_force: balances.in_force,
            value: balances.value * month.scale.unit,
            income,
            rider_charges,
            death_rate: month.death_rate,
            death_claim,
            living_claim,
        };
        page.enter(at, flows);
    }
}

/// Enters what the lapses pay, in a `month` that has just ended.
#[inline(always)]
fn enter_surrender_charges<S: Simd, const SHAPE: Bits>(
    simd: S,
    flags: Flags<SHAPE>,
    month: &Month,
    rate: f64,
    account: &Account,
    mut page: impl Page<S>,
) {
    let survived = month.staying * month.persistency.survives;
    for at in vectors(simd, account.lanes) {
        let next = Opening::of(simd, flags, month, account, at);
        let lapses = (survived - next.stayed) * account.in_force.get(simd, at);
        let charge = surrender_charge(&month.rules, rate, next.value, next.premium * next.kept);
        page.enter_income(at, lapses * month.scale.unit * charge);
    }
}

/// Reports a year of the projection that ends with `month`, part way through the policy `year`.
#[inline(never)]
fn report_year_end<S: Simd>(
    simd: S,
    flags: Flags<ANY_YEAR>,
    month: Month,
    year: &PolicyYear,
    fund_mix: &FundMix,
    account: &Account,
    ledger: &mut impl Ledger<S>,
) {
    let projection_year = year.months.start / 12;
    let surrender_rate = year.surrender_charge_rate;
    let reports_fixed_funds = ledger.reads_fixed_funds() && fund_mix.has_fixed_funds();
    simd.vectorize(
        #[inline(always)]
        move || {
            for at in vectors(simd, account.lanes) {
                let next = Opening::of(simd, flags, &month, account, at);
                let weight = account.in_force.get(simd, at) * next.stayed * month.scale.unit;
                ledger.account_value(projection_year, at, weight * next.value);
                if reports_fixed_funds {
                    let share = fund_mix.fixed_share(simd, (projection_year + 1) * 12, at);
                    ledger.fixed_funds(projection_year, at, weight * next.value * share);
                }
                if let Some(rate) = surrender_rate {
                    let charge = surrender_charge(&month.rules, rate, next.value, next.premium * next.kept);
                    ledger.surrender_charge(projection_year, at, weight * charge);
                }
            }
        },
    )
}
