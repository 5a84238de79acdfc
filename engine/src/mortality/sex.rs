//! The sex of a life.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The sex of the life, which picks the mortality rates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "male")]
#[non_exhaustive]
pub enum Sex {
    /// Male.
    Male,
    /// Female.
    Female,
}
