//! Mortality that falls from one calendar year to the next.

use std::sync::{Arc, LazyLock};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::assumption::{column, load};
use super::{AgeBasis, Rates};
use super::{MortalityTable, Sex};
use crate::fault::Faults;
use crate::input::{Loaded, Stored};

/// Each year's rate is the table's, times 1 less the scale at that age, for each year since `base_year`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(super) struct Improvement {
    /// The yearly improvement by age, or by age and calendar year.
    scale: ScaleChoice,
    /// The calendar year that the table's rates are for.
    #[schema(example = 2012, minimum = 1900, maximum = 2200)]
    base_year: i32,
}

/// The Society of Actuaries' Projection Scale G2, an upload, or an upload for each sex.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
#[schema(example = "g2")]
enum ScaleChoice {
    BuiltIn(BuiltInScale),
    Stored(Stored),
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

/// Male, then female, by age from 0.
static G2: LazyLock<[Vec<f64>; 2]> =
    LazyLock::new(|| [1, 2].map(|sex| column(include_str!("tables/scale_g2.csv"), sex)));

/// Scale G2's yearly improvement. An age past its end takes the last.
pub(crate) fn g2(sex: Sex, age: u32) -> f64 {
    let by_age = &G2[sex as usize];
    by_age[(age as usize).min(by_age.len() - 1)]
}

pub(super) struct Scale {
    /// Male, then female.
    rates: [Arc<Rates>; 2],
    base_year: i32,
}

impl Improvement {
    /// `at` is the pointer of the assumptions.
    pub(super) fn stored(&self, at: &str) -> Vec<(String, &Stored)> {
        let at = format!("{at}/improvement/scale");
        match &self.scale {
            ScaleChoice::BuiltIn(_) => Vec::new(),
            ScaleChoice::Stored(both) => vec![(at, both)],
            ScaleChoice::BySex { male, female } => {
                vec![(format!("{at}/male"), male), (format!("{at}/female"), female)]
            }
        }
    }

    pub(super) fn resolve(
        &self,
        at: &str,
        uploads: &Loaded<MortalityTable>,
        faults: &mut Faults,
    ) -> Option<Scale> {
        let rates = match &load(self.stored(at), true, uploads, faults)?[..] {
            [male, female] => [male.of(Sex::Male).cloned(), female.of(Sex::Female).cloned()],
            [both] => [Sex::Male, Sex::Female].map(|sex| both.of(sex).cloned()),
            _ => G2.clone().map(|by_age| Some(Arc::new(Rates::new(AgeBasis::NearestBirthday, 0, by_age)))),
        };
        let [Some(male), Some(female)] = rates else {
            faults.at(
                format!("{at}/improvement/scale"),
                "needs rates for each sex, and a file holds only those of the other",
            );
            return None;
        };
        Some(Scale { rates: [male, female], base_year: self.base_year })
    }
}

impl Scale {
    /// What is left of the table's rate. An age or a year outside the scale takes its nearest end.
    pub(super) fn factor(&self, sex: Sex, age: u32, calendar_year: i32) -> f64 {
        let rates = &self.rates[sex as usize];
        let left = |by_age: &[f64]| {
            1.0 - by_age[(age.saturating_sub(rates.first_age) as usize).min(by_age.len() - 1)]
        };
        let Some((_, earliest)) = rates.by_year.first_key_value() else {
            return libm::pow(left(&rates.ultimate), (calendar_year - self.base_year).max(0).into());
        };
        // A year's rate takes mortality from the year before to that year, as in the Society of Actuaries' MP scales.
        let in_year =
            |year: i32| rates.by_year.range(..=year).next_back().map_or(earliest, |(_, by_age)| by_age);
        (self.base_year + 1..=calendar_year).map(|year| left(in_year(year))).product()
    }
}
