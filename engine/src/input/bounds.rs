//! Ranges for numbers. The types are for those inside lists and maps, and exist only in the schema.

use std::ops::RangeInclusive;

use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{ArrayBuilder, ObjectBuilder, OneOfBuilder, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

pub(crate) const INTEREST_RATES: RangeInclusive<f64> = -0.2..=0.5;
/// Far below what rounding leaves of a dollar, yet the square of any amount over a product of a few of these is finite.
const NEAREST_TO_ZERO: f64 = 1e-30;

/// Why `number` is refused, if a ratio to it could overflow.
pub(crate) fn too_near_zero(number: f64) -> Option<String> {
    (number != 0.0 && number.abs() < NEAREST_TO_ZERO)
        .then(|| format!("{number:e} is too near 0 to work with; write 0, or at least {NEAREST_TO_ZERO:e}"))
}

macro_rules! bounded {
    ($($name:ident: $least:expr, $most:expr, $example:expr, $about:literal;)*) => {$(
        pub(crate) struct $name;

        impl PartialSchema for $name {
            fn schema() -> RefOr<Schema> {
                ObjectBuilder::new()
                    .schema_type(Type::Number)
                    .minimum(Some($least))
                    .maximum(Some($most))
                    .examples([$example])
                    .description(Some($about))
                    .into()
            }
        }

        impl ToSchema for $name {}
    )*};
}

bounded! {
    Share: 0.0, 1.0, 0.05, "A share or a yearly probability, as a decimal.";
    InterestRate: *INTEREST_RATES.start(), *INTEREST_RATES.end(), 0.04, "A yearly rate of interest or growth, as a decimal.";
    Volatility: 0.0, 1.5, 0.16, "A yearly volatility, as a decimal.";
    Correlation: -1.0, 1.0, 0.8, "A correlation.";
    Level: 0.0, 0.9999, 0.98, "The share of scenarios left out of a tail.";
    Return: -1.0, 3.0, -0.15, "A return over one period, as a decimal.";
    PerThousand: 0.0, 1000.0, 1.2, "An amount for each 1,000 of face amount.";
    Multiplier: 0.0, 20.0, 0.46, "A multiplier.";
    Years: 0.0, 130.0, 5.0, "A number of years.";
    Ratio: 0.0, 20.0, 0.75, "A ratio of account value to guarantee.";
}

/// A whole number of years on a yield curve.
pub(crate) struct Term;

impl PartialSchema for Term {
    fn schema() -> RefOr<Schema> {
        let years = ObjectBuilder::new().schema_type(Type::Integer).minimum(Some(1)).maximum(Some(130));
        years.examples([10]).description(Some("A term, in whole years.")).into()
    }
}

impl ToSchema for Term {}

macro_rules! yearly {
    ($($name:ident: $each:ident, $example:expr;)*) => {$(
        pub(crate) struct $name;

        impl PartialSchema for $name {
            fn schema() -> RefOr<Schema> {
                let by_year = ArrayBuilder::new().items($each::schema()).min_items(Some(1)).max_items(Some(130));
                let forms = OneOfBuilder::new().item($each::schema()).item(by_year).examples([$example]);
                Schema::OneOf(forms.description(Some("One number, or one for each year. The last repeats.")).build()).into()
            }
        }

        impl ToSchema for $name {}
    )*};
}

yearly! {
    Rates: InterestRate, 0.04;
    Volatilities: Volatility, 0.16;
    Returns: Return, -0.15;
    YearlyPerThousand: PerThousand, 1.2;
}
