//! The monthly projection. `kernel` runs it on vectors of scenarios; `twin` runs the same rules plainly, one
//! scenario at a time, and can show its working.

mod discount;
mod kernel;
mod market;
mod mixes;
mod path;
mod priced;
mod standard;
mod trace;
mod twin;
mod twin_account;
mod universal_life;
mod variable_fund;

pub(crate) use discount::Discount;
pub(crate) use kernel::{BlockTotals, Itemised, PresentValues, YearEnds};
pub(crate) use market::{Market, Tile, Tracking};
pub(crate) use path::{Path, follow};
pub(crate) use priced::{CurveShift, Priced};
pub(crate) use standard::{StandardContract, StandardProjectionOptions, StandardRules, StandardTotals};
pub use trace::Trace;
pub(crate) use trace::TraceMonth;
