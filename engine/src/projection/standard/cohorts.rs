//! The withdrawal delay cohorts (6.C.5): the ages at which a withdrawal benefit that has not begun is taken to begin.

use chrono::Months;
use sha2::{Digest, Sha256};

use super::options::CohortChoice;
use super::rules::StandardRules;
use super::values::{Annuity, monthly_survival};
use crate::contract::{Bands, Guarantee, Living, Policy, TaxStatus};

/// The `first_year` of a cohort that takes no withdrawal benefit's payments.
pub(super) const NEVER: u32 = u32::MAX;

/// A roll-up this near its cap has stopped.
const AT_CAP: f64 = 1e-12;

/// A share of a contract that all begin their withdrawals together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cohort {
    /// The first policy year in payment.
    pub(super) first_year: u32,
    pub(crate) weight: f64,
}

impl Cohort {
    /// All of a contract.
    pub(super) fn whole(first_year: u32) -> Self {
        Self { first_year, weight: 1.0 }
    }

    /// The age at which its withdrawals begin, if they ever do.
    pub(crate) fn age(self, policy: &Policy) -> Option<u32> {
        (self.first_year != NEVER).then(|| policy.issue_age + self.first_year)
    }
}

/// The terms of a withdrawal benefit that its cohorts' weights go by.
#[derive(Clone, Copy)]
pub(super) struct Benefit<'a> {
    /// On a premium of 1.
    pub(super) at_issue: Guarantee,
    pub(super) bands: Bands<'a>,
    pub(super) annuity: Annuity,
}

/// Whether the contract has a withdrawal benefit that has not begun. Only its own `withdrawal_age` can show that one has.
pub(super) fn is_split(policy: &Policy) -> bool {
    let has_begun =
        policy.withdrawal_age.is_some_and(|age| 12 * age <= 12 * policy.issue_age + policy.duration);
    matches!(policy.living_in_force(), Some(Living::Withdrawals { .. })) && !has_begun
}

/// The months that all the cohorts of a contract come to, once each has forked from the one that never begins.
pub(super) fn most_months(policy: &Policy, months: u32) -> u64 {
    let first_anniversary = 12 - policy.duration % 12;
    let later = (first_anniversary..months).step_by(12).map(|start| u64::from(months - start));
    2 * u64::from(months) + later.sum::<u64>()
}

/// The cohorts of a contract that [`is_split`], by rising age with "never" last. Each has some weight.
pub(super) fn split(policy: &Policy, benefit: Benefit, rules: &StandardRules) -> Vec<Cohort> {
    let table = &rules.edition.cohorts;
    let is_qualified = policy.tax_status == Some(TaxStatus::Qualified);
    let withdrawing =
        if is_qualified { table.qualified_withdrawing } else { table.non_qualified_withdrawing };
    let years = 0..(table.oldest_age + 1).saturating_sub(policy.issue_age);
    let bases: Vec<f64> =
        years.map(|year| benefit.at_issue.base_after(0, f64::from(12 * year), 1.0)).collect();

    let mut weights = ages_weights(policy, benefit, &bases, rules);
    scale_to(&mut weights, withdrawing);
    let mut move_to = |year: u32, share: f64| {
        if policy.issue_age + year >= benefit.bands.first_age() {
            move_later_weight(&mut weights, year as usize, share);
        }
    };
    if let Some(year) = rollup_end(&benefit.at_issue, &bases) {
        move_to(year, table.moved_to_rollup_end);
    }
    let born = policy.birth_date.unwrap_or(policy.issue_date - Months::new(12 * policy.issue_age));
    if is_qualified && let Some(year) = table.distribution_age(born).checked_sub(policy.issue_age) {
        move_to(year, table.moved_to_distributions);
    }

    let maturity_year = (policy.duration + policy.months_to_maturity) / 12;
    let mut never = Cohort { first_year: NEVER, weight: 1.0 - withdrawing };
    let mut cohorts = Vec::new();
    for (first_year, weight) in (0..).zip(weights).skip(policy.duration as usize / 12) {
        if first_year >= maturity_year {
            never.weight += weight;
        } else if weight > 0.0 {
            cohorts.push(Cohort { first_year, weight });
        }
    }
    cohorts.push(never);
    let total: f64 = cohorts.iter().map(|cohort| cohort.weight).sum();
    cohorts.iter_mut().for_each(|cohort| cohort.weight /= total);
    match rules.options.cohorts {
        CohortChoice::All => cohorts,
        CohortChoice::Sampled => vec![Cohort::whole(draw(&cohorts, policy.id, rules.options.seed))],
    }
}

/// By policy year: the value at issue of the withdrawals that begin then, on each of the `bases` of 1 at issue.
fn values_by_year(policy: &Policy, benefit: Benefit, bases: &[f64], rules: &StandardRules) -> Vec<f64> {
    let interest = &rules.cohort_interest;
    let survival = monthly_survival(&rules.mortality.in_weights(policy), 0);
    let mut life = vec![0.0; survival.len() + 1];
    for (year, survives) in survival.iter().enumerate().rev() {
        let endowment = interest.discount * survives;
        life[year] = (0..12).fold(life[year + 1], |later, _| endowment * (1.0 / 12.0 + later));
    }
    let mut endowment = 1.0;
    let mut values = Vec::with_capacity(bases.len());
    for (year, base) in bases.iter().enumerate() {
        let age = policy.issue_age + year as u32;
        let rate = if age < benefit.bands.first_age() { 0.0 } else { benefit.bands.rate_at(age) };
        values.push(endowment * base * rate * benefit.annuity.value(life[year], rate, interest));
        let monthly = interest.discount * survival[year];
        endowment = (0..12).fold(endowment, |earlier, _| earlier * monthly);
    }
    values
}

/// Owners favour the ages at which the benefit is worth most, by the square of its value.
fn ages_weights(policy: &Policy, benefit: Benefit, bases: &[f64], rules: &StandardRules) -> Vec<f64> {
    let table = &rules.edition.cohorts;
    let weight = |(age, value): (u32, f64)| {
        let multiplier = if age < table.early_age { table.early_multiplier } else { 1.0 };
        multiplier * value * value
    };
    (policy.issue_age..).zip(values_by_year(policy, benefit, bases, rules)).map(weight).collect()
}

/// Weights that are all 0 stay so.
fn scale_to(weights: &mut [f64], total: f64) {
    let sum: f64 = weights.iter().sum();
    if sum > 0.0 {
        weights.iter_mut().for_each(|weight| *weight = *weight / sum * total);
    }
}

/// The first policy year from whose start a roll-up grows no more.
fn rollup_end(rollup: &Guarantee, bases: &[f64]) -> Option<u32> {
    if rollup.rollup_rate() == 0.0 {
        return None;
    }
    let is_at_cap = |base: f64| rollup.cap_multiple.is_some_and(|cap| base >= cap - AT_CAP);
    let mut years = (0..).zip(bases);
    years.find(|(year, base)| *year >= rollup.rollup_until || is_at_cap(**base)).map(|(year, _)| year)
}

/// Moves a `share` of the weight of every later year to `year`.
fn move_later_weight(weights: &mut [f64], year: usize, share: f64) {
    let Some([own, later @ ..]) = weights.get_mut(year..) else { return };
    for weight in later {
        let moved = *weight * share;
        *own += moved;
        *weight -= moved;
    }
}

/// The first year of the first cohort whose running weight is above the contract's hash. So a contract keeps its
/// cohort from night to night, as far as the weights allow.
fn draw(cohorts: &[Cohort], id: &str, seed: u64) -> u32 {
    let hash = uniform_hash(id, seed);
    let mut running_weight = 0.0;
    let drawn = cohorts.iter().find(|cohort| {
        running_weight += cohort.weight;
        running_weight > hash
    });
    drawn.map_or(NEVER, |cohort| cohort.first_year)
}

/// The first 53 bits of the SHA-256 of `seed:id`, as a fraction. Anybody can work that out again.
fn uniform_hash(id: &str, seed: u64) -> f64 {
    let digest = Sha256::digest(format!("{seed}:{id}"));
    let first_bytes = digest.first_chunk().expect("a digest has 32 bytes");
    (u64::from_be_bytes(*first_bytes) >> 11) as f64 / (1u64 << 53) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_contract_draws_the_first_cohort_whose_running_weight_is_above_its_hash() {
        // `printf 7:A-1 | sha256sum` begins d239e4dffbf62136.
        let hash = 0xd239e4dffbf62136_u64 as f64 / u64::MAX as f64;
        assert!((uniform_hash("A-1", 7) - hash).abs() < 1e-15);
        let cohorts =
            |weight| [Cohort { first_year: 3, weight }, Cohort { first_year: NEVER, weight: 1.0 - weight }];
        assert_eq!(draw(&cohorts(hash + 1e-9), "A-1", 7), 3);
        assert_eq!(draw(&cohorts(hash - 1e-9), "A-1", 7), NEVER);
    }
}
