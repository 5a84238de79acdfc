//! The valuation methods. Each has an `INFO` that describes it, and a `schedule` that asks for its passes and returns
//! the [`Method`](crate::pass::Method) that makes its figures from their outputs.

pub(crate) mod alternative;
pub(crate) mod attribution;
pub(crate) mod benchmark;
pub(crate) mod cte;
pub(crate) mod factor_table;
pub(crate) mod fair_value;
pub(crate) mod greeks;
pub(crate) mod keel;
pub(crate) mod keel_capital;
pub(crate) mod keel_fit;
pub(crate) mod longitudinal;
pub(crate) mod pricing;
pub(crate) mod retrospective;
pub(crate) mod scenario_set;
pub(crate) mod vm21;
