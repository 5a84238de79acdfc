//! Which of the kernel's monthly loops a policy year needs.
//!
//! The loop is compiled once for each of a few shapes of contract, so that none works out what it does not have.

use fearless_simd::Simd;

use super::account::Account;
use super::ledger::Ledger;
use super::months;
use super::policy_year::PolicyYear;
use super::portfolio::Grown;

/// A set of the flags below.
pub(super) type Shape = u16;
const NO_RIDER: Shape = 0;

// These four change the rules, so a loop serves only the years that agree with it on all of them.
/// A living benefit is in force.
pub(super) const LIVING: Shape = 1;
/// It is a GLWB or a GMWB.
pub(super) const WITHDRAWAL_BENEFIT: Shape = 1 << 1;
pub(super) const IN_PAYMENT: Shape = 1 << 2;
/// Withdrawals lower the guarantees dollar for dollar.
pub(super) const BY_DOLLARS: Shape = 1 << 3;
const RULES: Shape = LIVING | WITHDRAWAL_BENEFIT | IN_PAYMENT | BY_DOLLARS;

// These only add work, so a loop that has one also serves the years that do not.
pub(super) const DEATH: Shape = 1 << 4;
pub(super) const DYNAMIC_LAPSE: Shape = 1 << 5;
/// There are charges in dollars, or something else but a payout may leave the account empty.
pub(super) const MAY_EMPTY: Shape = 1 << 6;
pub(super) const CHARGE_ON_GUARANTEE: Shape = 1 << 7;
pub(super) const EARNINGS: Shape = 1 << 8;
/// `excess_withdrawal_rate` or `settle_exhausted` applies.
pub(super) const EXCESS_OR_SETTLEMENT: Shape = 1 << 9;

/// The loop for a stage. `is_safe` is that the account has value on every scenario, and no fund loses it all.
pub(super) fn loop_for<S: Simd, L: Ledger<S>>(
    year: &PolicyYear,
    is_safe: bool,
) -> fn(S, &PolicyYear, &Grown, &mut Account, &mut L) {
    const USUAL: Shape = DEATH | DYNAMIC_LAPSE;
    const CHARGED: Shape = USUAL | MAY_EMPTY | CHARGE_ON_GUARANTEE;
    const ANY: Shape = CHARGED | EARNINGS | EXCESS_OR_SETTLEMENT;
    const DEFERRED: Shape = LIVING | WITHDRAWAL_BENEFIT;
    const PAYING: Shape = DEFERRED | IN_PAYMENT;
    let needed = needed(year, is_safe);
    macro_rules! first_that_serves {
        ($($compiled:expr),*) => {$(
            if needed & (RULES | !$compiled) == $compiled & RULES {
                return months::run::<S, L, { $compiled }>;
            }
        )*};
    }
    first_that_serves!(NO_RIDER, DEATH, USUAL, USUAL | MAY_EMPTY, USUAL | EARNINGS, CHARGED, ANY);
    first_that_serves!(BY_DOLLARS | DEATH, BY_DOLLARS | USUAL, BY_DOLLARS | ANY);
    first_that_serves!(LIVING | DYNAMIC_LAPSE, LIVING | USUAL, LIVING | CHARGED, LIVING | ANY);
    first_that_serves!(LIVING | BY_DOLLARS | ANY);
    first_that_serves!(DEFERRED | USUAL, DEFERRED | ANY);
    first_that_serves!(PAYING | USUAL, PAYING | CHARGED, PAYING | ANY, PAYING | BY_DOLLARS | ANY);
    unreachable!("each set of rules has a loop for any contract")
}

fn needed(PolicyYear { rules, stage, .. }: &PolicyYear, is_safe: bool) -> Shape {
    let flag = |flag: Shape, applies: bool| if applies { flag } else { 0 };
    let on_guarantee = stage.death.charge_on_guarantee > 0.0 || stage.living.charge_on_guarantee > 0.0;
    let has_excess = rules.excess_withdrawal_rate > 0.0;
    flag(LIVING, stage.living.in_force)
        | flag(WITHDRAWAL_BENEFIT, stage.has_withdrawal_benefit)
        | flag(IN_PAYMENT, stage.in_payment)
        | flag(BY_DOLLARS, !rules.pro_rata && (stage.in_payment || rules.withdrawal.paid > 0.0))
        | flag(DEATH, stage.death.in_force)
        | flag(DYNAMIC_LAPSE, stage.dynamic_lapse.is_some())
        | flag(MAY_EMPTY, on_guarantee || rules.fee > 0.0 || !(is_safe || stage.in_payment))
        | flag(CHARGE_ON_GUARANTEE, on_guarantee)
        | flag(EARNINGS, rules.earnings_benefit.is_some())
        | flag(EXCESS_OR_SETTLEMENT, stage.in_payment && (has_excess || rules.settle_exhausted))
}
