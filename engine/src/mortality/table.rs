//! Yearly death rates by sex and age.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::BuiltIn;
use super::Sex;

/// How a table counts age.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "last_birthday")]
#[non_exhaustive]
pub enum AgeBasis {
    /// Age last birthday.
    #[default]
    LastBirthday,
    /// Age nearest birthday.
    NearestBirthday,
}

impl AgeBasis {
    /// The age of a life so many complete `months` old.
    pub(crate) fn age(self, months: u32) -> u32 {
        match self {
            Self::LastBirthday => months / 12,
            Self::NearestBirthday => (months + 6) / 12,
        }
    }
}

/// The yearly death rates of one sex.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rates {
    /// How age is counted.
    pub age_basis: AgeBasis,
    /// The age of the first ultimate rate.
    pub first_age: u32,
    /// The rate at each attained age.
    pub ultimate: Vec<f64>,
    /// For each issue age from 0, the rate in each policy year of the select period, where there is one.
    pub select: Vec<Vec<Option<f64>>>,
    /// Whether these are the heavy rates meant for death benefits.
    pub is_mgdb: bool,
    /// For a scale of improvement by age and calendar year: by year, the rate at each age from `first_age`.
    pub by_year: BTreeMap<i32, Vec<f64>>,
}

impl Rates {
    /// Rates that depend on attained age alone.
    pub fn new(age_basis: AgeBasis, first_age: u32, ultimate: Vec<f64>) -> Self {
        Self { age_basis, first_age, ultimate, select: Vec::new(), is_mgdb: false, by_year: BTreeMap::new() }
    }

    /// The rate in a policy year from 0, or `None` where the table has none.
    pub fn rate(&self, issue_age: u32, policy_year: u32) -> Option<f64> {
        let select = self.select.get(issue_age as usize).and_then(|row| *row.get(policy_year as usize)?);
        select.or_else(|| {
            self.ultimate.get((issue_age + policy_year).checked_sub(self.first_age)? as usize).copied()
        })
    }

    /// The built-in rates that these are, if any. They know their age basis, which a file may not state.
    pub fn built_in(&self) -> Option<Arc<Self>> {
        use BuiltIn::{Annuity2000, Annuity2000Basic, Iam2012Basic, Mgdb1994Alb, Mgdb1994Anb};
        let tables = [Mgdb1994Alb, Mgdb1994Anb, Annuity2000Basic, Annuity2000, Iam2012Basic];
        let mut known = tables.into_iter().filter_map(BuiltIn::rates).flatten().flatten();
        known.find(|known| known.first_age == self.first_age && known.ultimate == self.ultimate)
    }

    /// The age after the last ultimate rate. Nobody survives it.
    pub(crate) fn end_age(&self) -> u32 {
        self.first_age + self.ultimate.len() as u32
    }
}

/// The death rates that a file holds.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MortalityTable {
    /// The rates for males.
    pub male: Option<Arc<Rates>>,
    /// The rates for females.
    pub female: Option<Arc<Rates>>,
    /// Rates whose sex the file does not state.
    pub unstated: Option<Arc<Rates>>,
    /// Whether the rates are yearly improvements, not deaths.
    pub is_improvement_scale: bool,
    /// Whether the file does not say which they are, and its rates are small enough to be improvements.
    pub may_be_either: bool,
}

impl MortalityTable {
    pub(crate) fn of(&self, sex: Sex) -> Option<&Arc<Rates>> {
        let own = if sex == Sex::Male { &self.male } else { &self.female };
        own.as_ref().or(self.unstated.as_ref())
    }
}
