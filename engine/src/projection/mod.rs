//! The monthly projection. `kernel` runs it on vectors of scenarios; `twin` runs the same rules plainly, one
//! scenario at a time, and can show its working.

mod account;
mod decrements;
mod exercise;
mod itemised;
mod kernel;
mod ledger;
mod market;
mod months;
mod path;
mod policy_year;
mod portfolio;
mod priced;
mod trace;
mod twin;
mod universal_life;

pub(crate) use itemised::Itemised;
pub(crate) use ledger::{BlockTotals, PresentValues};
pub(crate) use market::{Market, Tile, Tracking};
pub(crate) use path::{Path, follow};
pub(crate) use priced::{CurveShift, Priced};
pub use trace::Trace;
pub(crate) use trace::TraceMonth;

#[cfg(test)]
mod tests;
