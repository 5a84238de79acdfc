//! One contract through the months of a policy year, in the order of the manual. This is the kernel's inner loop.
//!
//! It takes one vector at a time, so that the balances stay in registers.

use std::hint::{black_box, cold_path};

use fearless_simd::Simd;

use super::account::Account;
use super::balances::Balances;
use super::decrements::surrender_charge;
use super::ledger::{Flows, Ledger, Page};
use super::policy_year::PolicyYear;
use super::portfolio::Grown;
use super::shape::Shape;
use crate::numeric::{Lanes, VECTORS};

/// Each shape is a function of its own, which gives it all the registers and keeps compiling quick.
pub(super) fn run<S: Simd, L: Ledger<S>, const SHAPE: Shape>(
    simd: S,
    year: &PolicyYear,
    grown: &Grown,
    account: &mut Account,
    ledger: &mut L,
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            // This aligns the stack, so that no vector put by there straddles two cache lines.
            black_box(&std::mem::MaybeUninit::<Lanes>::uninit());
            let (first, months) = (year.months.start, year.months.len().min(12));
            let grown = grown.first(months);
            // A bit for each month that has more to it, which makes one test do for both reasons.
            let year_end = 11 - first % 12;
            let special = if year.surrender_charge_rate.is_some() { u32::MAX } else { 1 << year_end };
            for at in 0..VECTORS {
                let mut balances = Balances::<S, SHAPE>::open(simd, year, account, at);
                let mut page = ledger.page(simd, first..first + months, at);
                for month in 0..months {
                    let (grown, mut income) = balances.grow::<L>(&grown, month, at);
                    balances.roll_up();
                    let rider_charges = balances.take_charges::<L>(grown, &mut income);
                    let living_claim = balances.withdraw(month);
                    let (death_claim, stays) = balances.decrements(month);
                    let (in_force, value) = (balances.in_force, balances.value);
                    balances.leave(stays, living_claim);

                    if L::READS_NET {
                        income = income - year.expenses[month];
                        if special >> month & 1 == 1 {
                            cold_path();
                            if let Some(rate) = year.surrender_charge_rate {
                                let charge = surrender_charge(&year.rules, rate, value, balances.premium());
                                income = income + (year.persistency.survives - stays) * charge;
                                if month == year_end {
                                    account.year_end.surrender_charge.set(at, balances.in_force * charge);
                                }
                            }
                            if month == year_end {
                                account.year_end.value.set(at, balances.in_force * value);
                            }
                        }
                    }
                    let death_rate = year.death_rate;
                    page.enter(
                        month,
                        Flows {
                            in_force,
                            value,
                            income,
                            rider_charges,
                            death_rate,
                            death_claim,
                            living_claim,
                        },
                    );
                }
                page.close();
                balances.close(account, at, months);
            }
        },
    )
}
