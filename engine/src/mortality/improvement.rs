//! Mortality that falls from one calendar year to the next.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::assumption::{column, load};
use super::{AgeBasis, Rates};
use crate::contract::Sex;
use crate::fault::Faults;
use crate::job::{Stored, Uploads};

/// Each year's rate is the table's, times 1 less the scale at that age, for each year since `base_year`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(super) struct Improvement {
    /// The yearly improvement by age.
    scale: ScaleChoice,
    /// The calendar year that the table's rates are for.
    #[schema(example = 2012, minimum = 1900, maximum = 2200)]
    base_year: i32,
}

/// The Society of Actuaries' Projection Scale G2, or an upload for each sex.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
#[schema(example = "g2")]
enum ScaleChoice {
    BuiltIn(BuiltInScale),
    /// One file for each sex.
    BySex {
        /// The scale for males.
        male: Stored,
        /// The scale for females.
        female: Stored,
    },
}

/// The scale that comes with Keelson.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum BuiltInScale {
    G2,
}

pub(super) struct Scale {
    /// Male, then female.
    rates: [Arc<Rates>; 2],
    base_year: i32,
}

impl Improvement {
    /// `at` is the pointer of the assumptions.
    pub(super) fn stored(&self, at: &str) -> Vec<(String, &Stored)> {
        let ScaleChoice::BySex { male, female } = &self.scale else { return Vec::new() };
        [("male", male), ("female", female)]
            .map(|(sex, file)| (format!("{at}/improvement/scale/{sex}"), file))
            .to_vec()
    }

    pub(super) fn resolve(&self, at: &str, uploads: &Uploads, faults: &mut Faults) -> Option<Scale> {
        let rates = match &load(self.stored(at), true, uploads, faults)?[..] {
            [male, female] => [male.of(Sex::Male).cloned(), female.of(Sex::Female).cloned()],
            _ => [1, 2].map(|sex| {
                Some(Arc::new(Rates::new(
                    AgeBasis::NearestBirthday,
                    0,
                    column(include_str!("tables/scale_g2.csv"), sex),
                )))
            }),
        };
        let [Some(male), Some(female)] = rates else {
            faults.at(format!("{at}/improvement/scale"), "gives a file for one sex that holds the other");
            return None;
        };
        Some(Scale { rates: [male, female], base_year: self.base_year })
    }
}

impl Scale {
    /// What is left of the table's rate. An age outside the scale takes its nearest end.
    pub(super) fn factor(&self, sex: Sex, age: u32, calendar_year: i32) -> f64 {
        let rates = &self.rates[sex as usize];
        let improvement =
            rates.ultimate[(age.saturating_sub(rates.first_age) as usize).min(rates.ultimate.len() - 1)];
        libm::pow(1.0 - improvement, (calendar_year - self.base_year).max(0).into())
    }
}
