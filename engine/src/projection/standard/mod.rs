//! VM-21's standard projection (6.C): the monthly projection on the Valuation Manual's own assumptions.
//!
//! Its behaviour goes by tables, so it has a kernel and a twin of its own, and adds no shape to the company's kernel.
//! `contract.rs` works out once all that a contract's scenarios share. Start reading at `twin.rs`.

mod cohorts;
mod contract;
mod edition;
mod interest;
mod kernel;
mod lives;
mod options;
mod rules;
mod surrenders;
mod trace;
mod twin;
mod values;

pub(crate) use contract::StandardContract;
pub(crate) use kernel::StandardTotals;
pub(crate) use options::StandardProjectionOptions;
pub(crate) use rules::StandardRules;

#[cfg(test)]
mod tests;
