//! The contracts that stand in for a block while its scenarios are ranked.

use crate::contract::Policy;

/// One contract in so many is drawn, within the bounds below.
const ONE_IN: usize = 48;
const FEWEST: usize = 256;
const MOST: usize = 1024;
/// A contract with no account and no guarantee still has its expenses.
const LEAST_SIZE: f64 = 1000.0;

/// The most that are drawn from so many `contracts`.
pub(in crate::block) fn sample_size(contracts: usize) -> usize {
    (contracts / ONE_IN).clamp(FEWEST, MOST).min(contracts)
}

fn guarantee(policy: &Policy) -> f64 {
    policy.living.map_or(policy.death_guarantee(), |living| living.guarantee().amount())
}

fn size(policy: &Policy) -> f64 {
    policy.count * policy.account_value.max(guarantee(policy)).max(policy.death_guarantee()).max(LEAST_SIZE)
}

/// Draws by size, at even steps through the contracts in order of product and moneyness. Any that is larger than a
/// step stands for itself, and each of the rest for a step's worth.
pub(in crate::block) fn sample<'a>(policies: &[Policy<'a>]) -> Vec<Policy<'a>> {
    let mut draws = sample_size(policies.len());
    if draws == policies.len() {
        return policies.to_vec();
    }
    let mut rest: Vec<&Policy> = policies.iter().filter(|policy| policy.count > 0.0).collect();
    rest.sort_by(|one, other| size(one).total_cmp(&size(other)));
    let mut totals: Vec<f64> = Vec::with_capacity(rest.len());
    for policy in &rest {
        totals.push(totals.last().unwrap_or(&0.0) + size(policy));
    }

    let mut sample = Vec::with_capacity(draws);
    // The last draw is kept for the rest, so that they are never left out.
    while let Some((largest, total)) = rest.last().zip(totals.last())
        && draws > 1
        && size(largest) * draws as f64 >= *total
    {
        sample.push((*largest).clone());
        rest.pop();
        totals.pop();
        draws -= 1;
    }

    let step = totals.last().unwrap_or(&0.0) / draws as f64;
    let cover = |policy: &Policy| policy.account_value / guarantee(policy).max(LEAST_SIZE);
    rest.sort_by(|one, other| {
        one.terms.name.cmp(&other.terms.name).then(cover(one).total_cmp(&cover(other)))
    });
    let mut to_next_draw = step / 2.0;
    for policy in rest {
        to_next_draw -= size(policy);
        if to_next_draw < 0.0 {
            to_next_draw += step;
            sample.push(Policy { count: policy.count * step / size(policy), ..policy.clone() });
        }
    }
    sample
}
