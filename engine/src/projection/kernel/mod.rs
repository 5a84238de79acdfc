//! The monthly projection of one contract on a tile of scenarios, in vectors.
//!
//! `docs/kernel.md` gives the plain month, and then each trick and why it is exact. Start reading at `years.rs`.

mod account;
mod balances;
mod decrements;
mod exercise;
mod fund_mix;
mod funding;
mod growth;
mod itemised;
mod ledger;
mod month;
mod month_loop;
mod policy_year;
mod present_values;
mod shape;
mod stage;
mod totals;
mod years;

pub(super) use exercise::annuity_due;
pub(crate) use itemised::Itemised;
pub(crate) use present_values::PresentValues;
pub(crate) use totals::{BlockTotals, YearEnds};

#[cfg(test)]
mod probe;
#[cfg(test)]
pub(super) mod random_jobs;
#[cfg(test)]
mod tests;
