//! Universal life with a secondary guarantee: a vector kernel of its own, and its plain twin.
//!
//! Once an account is empty the policy would have lapsed but for the guarantee. So it stays empty, and from then on
//! the death benefits less the premiums are the option's cash flows.

mod kernel;
mod twin;

pub(super) use kernel::present_values;
pub(super) use twin::walk;

#[cfg(test)]
mod tests;
