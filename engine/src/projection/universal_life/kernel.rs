//! The present value of one policy's option on a tile of scenarios.

use fearless_simd::Simd;

use crate::contract::{Policy, UniversalLifePolicy};
use crate::cpu::{Cpu, dispatch};
use crate::numeric::{LANES, Lanes, Vector, exp, ln, vectors};
use crate::projection::{Discount, PresentValues, Tile};

/// `death_claims` are the benefits, and `rider_charges` the premiums, of policies whose account is empty.
pub(crate) fn present_values(
    policy: &Policy,
    cover: &UniversalLifePolicy,
    tile: &Tile,
    discount: &Discount,
    cpu: Cpu,
) -> PresentValues {
    dispatch!(cpu.level, simd => project(simd, policy, cover, tile, discount))
}

#[inline(always)]
fn project<S: Simd>(
    simd: S,
    policy: &Policy,
    cover: &UniversalLifePolicy,
    tile: &Tile,
    discount: &Discount,
) -> PresentValues {
    let terms = policy.terms;
    let design = cover.design;
    let face = cover.face_amount;
    let duration = policy.duration;
    let zero = Vector::splat(simd, 0.0);
    let end = policy.months_to_maturity.min(tile.months() as u32);
    let mut value = Lanes::all(policy.account_value);
    let mut count = Lanes::all(policy.count);
    let mut claims = Lanes::ZERO;
    let mut premiums = Lanes::ZERO;
    let mut earned_rate = Lanes::all(cover.portfolio.earned_rate);
    let mut growth = Lanes::ZERO;

    let mut first = 0;
    while first < end {
        let year = (duration + first) / 12;
        let next = ((year + 1) * 12 - duration).min(end);
        for lane in 0..tile.lanes.min(LANES) {
            growth[lane] = exp(ln(1.0 + design.credited_rate(earned_rate[lane])) / 12.0);
        }
        let premium = cover.premium_in(duration + first, duration);
        let is_guaranteed = duration + first < cover.guaranteed_until;
        let is_first = first == 0 && policy.is_new;
        let opening_discount = discount.before(first as usize);
        for at in vectors(simd, tile.lanes) {
            let funded = value.get(simd, at) + premium * (1.0 - design.premium_load);
            if is_guaranteed && !is_first {
                let paid = count.get(simd, at) * premium * opening_discount.get(simd, at);
                premiums.add(at, value.get(simd, at).if_positive(zero, paid));
            }
            value.set(at, if is_first { funded } else { value.get(simd, at).if_positive(funded, zero) });
        }

        // A charge of zero still leaves an empty account wholly unfunded.
        let load = (terms.product.annual_fee / 12.0 + design.monthly_load(year, face)).max(f64::MIN_POSITIVE);
        let cost = cover.monthly_cost(year);
        let death_rate = policy.survival().monthly_death_rate(year);
        let lapse_rate = terms.monthly_lapse_rate(year);
        let grading = terms.lapse_grading.filter(|grading| year >= grading.after_years);
        let slope = grading.map_or(1e200, |grading| lapse_rate / (grading.face_share * face));
        for month in first..next {
            let is_guaranteed = duration + month < cover.guaranteed_until;
            let discount = discount.after(month as usize);
            for at in vectors(simd, tile.lanes) {
                let charge = (face - value.get(simd, at)).at_least(0.0) * cost + load;
                let left = value.get(simd, at) - charge;
                let unfunded = (0.0 - left).at_least(0.0) / charge;
                value.set(at, left.at_least(0.0) * growth.get(simd, at));
                if is_guaranteed {
                    let benefits = count.get(simd, at) * (death_rate * face);
                    claims.add(at, benefits * unfunded * discount.get(simd, at));
                } else {
                    count.set(at, value.get(simd, at).if_positive(count.get(simd, at), zero));
                }
                let graded_lapse_rate = (value.get(simd, at) * slope).at_most(lapse_rate);
                count.set(at, count.get(simd, at) * (1.0 - death_rate) * (1.0 - graded_lapse_rate));
            }
        }

        let new_money = tile.long_rate(next as usize - 1);
        for lane in 0..tile.lanes.min(LANES) {
            earned_rate[lane] +=
                cover.portfolio.turnover * (new_money[lane] + cover.portfolio.spread - earned_rate[lane]);
        }
        first = next;
    }

    let mut living_claims = Lanes::ZERO;
    let mut in_force = Lanes::ZERO;
    let matures = end == policy.months_to_maturity;
    for at in vectors(simd, tile.lanes) {
        if !matures {
            in_force.set(at, count.get(simd, at));
        } else if design.pays_face_at_maturity && duration + end <= cover.guaranteed_until {
            let shortfall = (face - value.get(simd, at)).at_least(0.0);
            let discount = discount.before(end as usize).get(simd, at);
            living_claims.set(at, count.get(simd, at) * shortfall * discount);
        }
    }
    PresentValues { living_claims, death_claims: claims, rider_charges: premiums, in_force }
}
