//! The prescribed death rates: those of the projection, and those in a guarantee's value. Each list is by policy year.

use super::edition::{FactorColumn, MortalityFactors};
use crate::calendar::{OLDEST_AGE, months_between};
use crate::contract::Policy;
use crate::mortality::{AgeBasis, BuiltIn, Sex, g2, last_survivor_rates};

/// That of the 2012 IAM tables.
const AGE_BASIS: AgeBasis = AgeBasis::NearestBirthday;

/// One of a contract's lives.
#[derive(Clone, Copy)]
struct Life {
    sex: Sex,
    /// The issue age that the table is read from.
    table_age: u32,
}

impl Life {
    fn first(policy: &Policy) -> Self {
        let months_old = policy.birth_date.and_then(|born| months_between(born, policy.issue_date));
        Self {
            sex: policy.sex,
            table_age: months_old.map_or(policy.issue_age, |months| AGE_BASIS.age(months)),
        }
    }

    fn second(policy: &Policy) -> Option<Self> {
        policy
            .second_life
            .map(|life| Self { sex: life.sex, table_age: life.table_age(policy.issue_date, AGE_BASIS) })
    }
}

/// One age of one sex.
struct Age {
    death_rate: f64,
    /// What a year's improvement leaves of it.
    improved: f64,
    /// The death rate in a guarantee's value.
    in_values: f64,
}

pub(super) struct PrescribedMortality {
    factors: &'static MortalityFactors,
    /// Male, then female; each from age 0 to the table's end.
    ages: [Vec<Age>; 2],
}

impl PrescribedMortality {
    pub(super) fn new(factors: &'static MortalityFactors) -> Self {
        let table = BuiltIn::Iam2012Basic.rates().expect("the table has deaths");
        let ages = [Sex::Male, Sex::Female].map(|sex| {
            let rates = table[sex as usize].as_ref().expect("the table has both sexes");
            let age = |(age, death_rate): (u32, &f64)| {
                let improved = 1.0 - g2(sex, age);
                let in_values = death_rate * libm::pow(improved, factors.years_improved_in_values.into());
                Age { death_rate: *death_rate, improved, in_values }
            };
            (rates.first_age..).zip(&rates.ultimate).map(age).collect()
        });
        Self { factors, ages }
    }

    /// The rates that the contract dies by. Years before the valuation date's are not worked out.
    pub(super) fn projected(&self, policy: &Policy) -> Vec<f64> {
        let column = self.column(policy);
        let first_year = policy.duration / 12;
        let rates = |life: Life| {
            self.by_year(life, |year, age| {
                if year < first_year {
                    return 0.0;
                }
                let years_improved = (policy.issue_year + year as i32 - self.factors.base_year).max(0);
                let factor = self.factors.factor(column, life.sex, life.table_age + year);
                (factor * age.death_rate * libm::pow(age.improved, years_improved.into())).min(1.0)
            })
        };
        of_both_lives(policy, rates)
    }

    /// The rates in the contract's guarantees' values.
    pub(super) fn in_values(&self, policy: &Policy) -> Vec<f64> {
        of_both_lives(policy, |life| self.by_year(life, |_, age| age.in_values))
    }

    /// The same for the first life alone, which is what the cohorts' weights go by.
    pub(super) fn in_weights(&self, policy: &Policy) -> Vec<f64> {
        self.by_year(Life::first(policy), |_, age| age.in_values)
    }

    fn column(&self, policy: &Policy) -> &'static FactorColumn {
        if policy.living_in_force().is_some() {
            &self.factors.living_benefit
        } else if policy.death.is_some_and(|guarantee| guarantee.rollup_rate() > 0.0) {
            &self.factors.rollup_death_benefit
        } else {
            &self.factors.other
        }
    }

    /// Nobody outlives the table.
    fn by_year(&self, life: Life, rate: impl Fn(u32, &Age) -> f64) -> Vec<f64> {
        let ages = &self.ages[life.sex as usize];
        let in_year =
            |year: u32| ages.get((life.table_age + year) as usize).map_or(1.0, |age| rate(year, age));
        (0..=OLDEST_AGE).map(in_year).collect()
    }
}

fn of_both_lives(policy: &Policy, rates: impl Fn(Life) -> Vec<f64>) -> Vec<f64> {
    let first = rates(Life::first(policy));
    match Life::second(policy) {
        Some(second) => last_survivor_rates(&first, &rates(second), policy.duration / 12),
        None => first,
    }
}
