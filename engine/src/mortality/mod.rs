//! Mortality tables, and the chance of surviving by them.

mod assumption;
mod improvement;
mod sex;
mod survival;
mod table;

pub(crate) use assumption::{BuiltIn, Mortality};
pub use sex::Sex;
pub(crate) use survival::{Lives, Survival, WOOLHOUSE, monthly_rate};
pub use table::{AgeBasis, MortalityTable, Rates};
