//! The monthly projection of one contract on a tile of scenarios, in vectors.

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

pub(crate) use itemised::Itemised;
pub(crate) use present_values::PresentValues;
pub(crate) use totals::BlockTotals;

#[cfg(test)]
mod tests;
