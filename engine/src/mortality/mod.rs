//! Mortality tables, and the chance of surviving by them.

mod assumption;
mod improvement;
mod joint;
mod sex;
mod survival;
mod table;

pub(crate) use assumption::{BuiltIn, Mortality};
pub(crate) use improvement::g2;
pub(crate) use joint::last_survivor_rates;
pub use sex::Sex;
pub(crate) use survival::{Lives, Survival, WOOLHOUSE, monthly_rate};
pub use table::{AgeBasis, MortalityTable, Rates};
