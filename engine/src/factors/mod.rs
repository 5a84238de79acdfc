//! GC factors of VM-21's Alternative Methodology: their grid, their standard designs, and a table of them.

pub(crate) mod design;
pub(crate) mod grid;
pub(crate) mod table;

pub use table::{Coverage, FactorBasis, FactorTable};

use crate::mortality::{BuiltIn, Lives};

/// The mortality that GC factors are built on. Only its male rates are read.
pub(crate) fn standard_lives() -> Lives {
    Lives::new(BuiltIn::Mgdb1994Alb.rates(), 1.0, 0.0)
}
