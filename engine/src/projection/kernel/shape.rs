//! Which of the kernel's monthly loops a policy year needs.
//!
//! The loop is compiled once for each of a few shapes of contract, so that none works out what it does not have.

use fearless_simd::Simd;

use super::account::Account;
use super::fund_mix::FundMix;
use super::ledger::Ledger;
use super::month_loop;
use super::policy_year::PolicyYear;

/// A set of the flags below.
pub(super) type Shape = u16;

// These five change the rules, so a loop serves only the years that agree with it on all of them.
/// The account is sure to outlast the year on every scenario, and no withdrawal benefit is in payment.
pub(super) const STAYS_FUNDED: Shape = 1;
/// A living benefit is in force.
pub(super) const LIVING: Shape = 1 << 1;
/// It is a GLWB or a GMWB. Until the account may be empty, that makes no difference to the loop.
pub(super) const WITHDRAWAL_BENEFIT: Shape = 1 << 2;
pub(super) const IN_PAYMENT: Shape = 1 << 3;
/// Withdrawals lower the guarantees dollar for dollar.
pub(super) const BY_DOLLARS: Shape = 1 << 4;
const RULES: Shape = STAYS_FUNDED | LIVING | WITHDRAWAL_BENEFIT | IN_PAYMENT | BY_DOLLARS;

// These only add work, so a loop that has one also serves the years that do not.
pub(super) const DEATH: Shape = 1 << 5;
pub(super) const DYNAMIC_LAPSE: Shape = 1 << 6;
pub(super) const DEATH_RATCHET: Shape = 1 << 7;
pub(super) const LIVING_RATCHET: Shape = 1 << 8;
pub(super) const FEE: Shape = 1 << 9;
pub(super) const CHARGE_ON_GUARANTEE: Shape = 1 << 10;
pub(super) const EARNINGS: Shape = 1 << 11;
pub(super) const EXCESS_WITHDRAWAL: Shape = 1 << 12;
pub(super) const SETTLEMENT: Shape = 1 << 13;
/// The death benefit's base rolls up.
pub(super) const DEATH_ROLLUP: Shape = 1 << 14;

pub(super) fn loop_for<S: Simd, L: Ledger<S>>(
    year: &PolicyYear,
    stays_funded: bool,
) -> fn(S, &PolicyYear, &mut FundMix, &mut Account, &mut L) {
    const LEVEL: Shape = DEATH | DYNAMIC_LAPSE;
    const USUAL: Shape = LEVEL | DEATH_ROLLUP;
    const CHARGED: Shape = USUAL | FEE | CHARGE_ON_GUARANTEE;
    const ANY: Shape = CHARGED | DEATH_RATCHET | EARNINGS;
    const ANY_LIVING: Shape = LIVING | ANY | LIVING_RATCHET;
    const PAYING: Shape = LIVING | WITHDRAWAL_BENEFIT | IN_PAYMENT;
    const ANY_PAYING: Shape = ANY | EXCESS_WITHDRAWAL | SETTLEMENT;
    let needed = needed(year, stays_funded);
    macro_rules! first_that_serves {
        ($rules:expr; $($work:expr),*) => {$(
            if needed & (RULES | !($work)) == ($rules | $work) & RULES {
                return month_loop::run::<S, L, { $rules | $work }>;
            }
        )*};
    }
    first_that_serves!(STAYS_FUNDED; 0, FEE, CHARGED & !DYNAMIC_LAPSE, USUAL, CHARGED, USUAL | EARNINGS);
    first_that_serves!(STAYS_FUNDED; USUAL | DEATH_RATCHET, USUAL | DEATH_RATCHET | FEE, ANY);
    first_that_serves!(STAYS_FUNDED | BY_DOLLARS; DEATH | DEATH_ROLLUP, DEATH | DEATH_ROLLUP | DEATH_RATCHET);
    first_that_serves!(STAYS_FUNDED | BY_DOLLARS; LEVEL, USUAL, ANY, ANY_LIVING);
    first_that_serves!(STAYS_FUNDED | LIVING; USUAL, CHARGED, USUAL | LIVING_RATCHET);
    first_that_serves!(STAYS_FUNDED | LIVING; CHARGED | LIVING_RATCHET, ANY_LIVING);
    first_that_serves!(PAYING; LEVEL, LEVEL | SETTLEMENT, CHARGED, ANY_PAYING);
    first_that_serves!(PAYING | BY_DOLLARS; ANY_PAYING);
    first_that_serves!(0; CHARGED, ANY, ANY_LIVING, ANY_LIVING | WITHDRAWAL_BENEFIT);
    first_that_serves!(BY_DOLLARS; ANY, ANY_LIVING);
    unreachable!("each set of rules has a loop for any contract")
}

fn needed(PolicyYear { rules, stage, .. }: &PolicyYear, stays_funded: bool) -> Shape {
    let flag = |flag: Shape, applies: bool| if applies { flag } else { 0 };
    flag(STAYS_FUNDED, stays_funded)
        | flag(LIVING, stage.living.in_force)
        | flag(WITHDRAWAL_BENEFIT, stage.has_withdrawal_benefit && !stays_funded)
        | flag(IN_PAYMENT, stage.in_payment)
        | flag(BY_DOLLARS, stage.is_by_dollars)
        | flag(DEATH, stage.death.in_force)
        | flag(DYNAMIC_LAPSE, stage.dynamic_lapse.is_some())
        | flag(DEATH_RATCHET, stage.death.has_ratchet)
        | flag(LIVING_RATCHET, stage.living.has_ratchet && !stage.in_payment)
        | flag(FEE, rules.fee > 0.0)
        | flag(CHARGE_ON_GUARANTEE, stage.charges_on_guarantee)
        | flag(EARNINGS, rules.earnings_benefit.is_some())
        | flag(EXCESS_WITHDRAWAL, stage.in_payment && rules.excess_withdrawal_rate > 0.0)
        | flag(SETTLEMENT, stage.in_payment && rules.settle_exhausted)
        | flag(DEATH_ROLLUP, stage.death.rollup > 1.0)
}
