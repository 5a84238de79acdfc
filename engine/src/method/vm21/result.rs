//! The figures of `vm21`.

use crate::pass::figures;

figures! {
    /// The figures of `vm21`. Each reserve includes its contracts' cash value.
    Vm21Summary {
        /// The three parts together.
        aggregate_reserve: f64 = 5612000.4,
        /// The cash value of the whole block.
        cash_value: f64 = 5250000.1,
        /// `best_efforts`, plus E times any excess of `adjusted` over it.
        stochastic_reserve: f64 = 3612000.4,
        /// What the standard projection adds.
        additional_standard_projection_amount: f64 = 21000.0,
        /// The reserve of the products valued by factors.
        alternative_reserve: f64 = 1979000.0,
        /// CTE 70 with the hedging strategy.
        best_efforts: f64 = 3600000.5,
        /// CTE 70 with only the hedges held.
        adjusted: f64 = 3660000.0,
        /// CTE 70 on the prescribed assumptions.
        prescribed_projection: f64 = 3702000.3,
        /// CTE 70 less CTE 65, with no floor at the cash value.
        buffer: f64 = 21000.3,
        /// The stochastic reserve at CTE 98, on which capital rests.
        cte98: f64 = 4390000.8,
        /// The sampling error of `best_efforts`.
        standard_error: f64 = 14200.6,
        ? /// With reinsurance or hedges: the stochastic reserve without them.
        gross_stochastic_reserve = 3705000.2,
    }
}
