//! The monthly projection. `kernel` runs it on vectors of scenarios; `twin` runs the same rules plainly, one
//! scenario at a time, and can show its working.

mod account;
mod balances;
mod decrements;
mod discount;
mod exercise;
mod fund_mix;
mod funding;
mod growth;
mod itemised;
mod kernel;
mod ledger;
mod market;
mod month;
mod month_loop;
mod path;
mod policy_year;
mod present_values;
mod priced;
mod shape;
mod stage;
mod totals;
mod trace;
mod twin;
mod universal_life;
mod variable_fund;

pub(crate) use discount::Discount;
pub(crate) use itemised::Itemised;
pub(crate) use market::{Market, Tile, Tracking};
pub(crate) use path::{Path, follow};
pub(crate) use present_values::PresentValues;
pub(crate) use priced::{CurveShift, Priced};
pub(crate) use totals::BlockTotals;
pub use trace::Trace;
pub(crate) use trace::TraceMonth;

#[cfg(test)]
mod tests;
