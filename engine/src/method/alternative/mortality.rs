//! The adjustment of GC for the company's own mortality, by net single premiums.

use crate::contract::Policy;
use crate::mortality::{Lives, Sex, Survival};

pub(super) const FEMALE_SETBACK: u32 = 5;
const DISCOUNT: f64 = 1.0 / 1.0375;
const PERSISTENCY: f64 = 1.0 - 0.07;

/// The net single premium on the contract's own mortality over that on the standard one.
pub(super) fn adjustment(policy: &Policy, standard: &Lives) -> f64 {
    let (first_year, years) = (policy.duration / 12, policy.months_to_maturity.div_ceil(12));
    let setback = if policy.sex == Sex::Female { FEMALE_SETBACK } else { 0 };
    // The standard table starts at age 1.
    let age = (policy.issue_age + first_year).saturating_sub(setback).max(1);
    let standard = standard
        .survival(Sex::Male, age, policy.issue_year)
        .expect("a contract in force is younger than the oldest age");
    net_single_premium(policy.survival(), first_year, years) / net_single_premium(standard, 0, years)
}

/// For 1 paid at the end of the year of death, within `years`.
fn net_single_premium(survival: &Survival, first_year: u32, years: u32) -> f64 {
    (first_year..first_year + years).rev().fold(0.0, |later, year| {
        let death_rate = survival.yearly_death_rate(year);
        DISCOUNT * (death_rate + (1.0 - death_rate) * PERSISTENCY * later)
    })
}
