//! The series that a saved set's files hold.

use crate::cpu::Cpu;
use crate::fault::Faults;
use crate::numeric::LANES;
use crate::scenario::{ScenarioSet, TERMS};

/// 10,000 scenarios of 50 years, or as many months in another shape.
const MOST_SAVED_YEARS: usize = 500_000;

/// Checks that so many scenarios of the set can be `saved`.
pub(super) fn check(set: &ScenarioSet, saved: usize, faults: &mut Faults) {
    let size = saved * set.years;
    if size > MOST_SAVED_YEARS {
        faults.at(
            "/scenarios",
            format!("the scenarios saved times their years is {size}; the limit is {MOST_SAVED_YEARS}"),
        );
    }
    // Each becomes the name of a file.
    let is_plain = |name: &&String| {
        !name.is_empty()
            && !name.to_lowercase().starts_with("ust")
            && name.chars().all(|c| c.is_alphanumeric() || " _-".contains(c))
    };
    if let Some(name) = set.indices.iter().find(|name| !is_plain(name)) {
        faults.at("/scenarios", format!("the index `{name:.80}` cannot be saved: a name has letters, digits, spaces, - and _, and does not start with UST"));
    }
}

/// Hands `keep` each series of each of the `scenarios`, which are numbered from 1, from time zero.
pub(crate) fn save(set: &ScenarioSet, scenarios: &[usize], keep: &mut dyn FnMut(&str, &[f64])) {
    let months = set.years * 12;
    let positions = scenarios.iter().filter_map(|number| number.checked_sub(1));
    let positions: Vec<_> = positions.filter(|position| *position < set.count).collect();
    for of_tile in super::whole::by_tile(&positions) {
        let first = of_tile[0] / LANES * LANES;
        // One year more, for the yields at the very end.
        let paths = set.paths(first, set.years + 1, &set.terms, Cpu::best());
        let yearly_terms = set.yearly_terms(first);
        for lane in of_tile.iter().map(|position| position - first) {
            for (name, factors) in set.indices.iter().zip(&paths.indices) {
                let factors = factors[..months].iter().map(|factor| factor[lane]);
                keep(name, &std::iter::once(1.0).chain(factors).collect::<Vec<_>>());
            }
            for (term, yields) in &paths.yields {
                let (name, ..) = TERMS[*term];
                keep(name, &yields[..=months].iter().map(|rate| rate[lane]).collect::<Vec<_>>());
            }
            for (name, yields) in &yearly_terms {
                keep(name, &yields.iter().map(|rate| rate[lane]).collect::<Vec<_>>());
            }
        }
    }
}
