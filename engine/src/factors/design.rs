//! The six standard designs that GC factors exist for, and which of them a product is.

use crate::contract::{EarningsBenefit, Product, Rider};

const CAP_MULTIPLE: f64 = 2.5;
const STOP_AGE: u32 = 80;
/// The roll-up rate and the ratchet of designs 0 to 4.
const DEATH_DESIGNS: [(f64, bool); 5] =
    [(0.0, false), (0.03, false), (0.05, false), (0.0, true), (0.05, true)];
pub(crate) const STANDARD_EARNINGS: EarningsBenefit = EarningsBenefit { share: 0.4, cap_multiple: Some(0.4) };

/// The death benefit of design 0 to 4.
pub(crate) fn standard_rider(design: u8) -> Rider {
    let (rollup_rate, ratchet) = DEATH_DESIGNS[usize::from(design)];
    Rider {
        rollup_rate,
        ratchet,
        cap_multiple: Some(CAP_MULTIPLE),
        stop_age: Some(STOP_AGE),
        ..Rider::default()
    }
}

/// The design of a death benefit, if there is one: the `product`'s `rider`, with any terms of a contract's own. It
/// fails with why no standard design fits.
pub(crate) fn death_design(product: &Product, rider: Option<&Rider>) -> Result<Option<u8>, String> {
    let Some(rider) = rider else { return Ok(None) };
    if product.factor_design.is_some() {
        return Ok(product.factor_design);
    }
    let refuse = |what: String| Err(format!("has no GC factors: {what}. Give a factor_design, or use cte"));
    let rolls_up = rider.rollup_rate > 0.0;
    let is_like =
        |(rate, ratchet): &(f64, bool)| (rate - rider.rollup_rate).abs() < 1e-12 && *ratchet == rider.ratchet;
    match DEATH_DESIGNS.iter().position(is_like) {
        None => refuse(format!(
            "no standard design rolls up at {}{}",
            rider.rollup_rate,
            if rider.ratchet { " with a ratchet" } else { "" }
        )),
        Some(_) if rolls_up && rider.cap_multiple.is_none_or(|cap| cap > CAP_MULTIPLE) => {
            refuse(format!("its roll-up is not capped at {CAP_MULTIPLE} times the premium"))
        }
        Some(1..) if rider.stop_age.is_none_or(|age| age > STOP_AGE) => refuse(format!(
            "its {} is not frozen by age {STOP_AGE}",
            if rolls_up { "roll-up" } else { "ratchet" }
        )),
        Some(design) => Ok(Some(design as u8)),
    }
}

/// Fails with why the earnings benefit is richer than design 5.
pub(crate) fn check_earnings(benefit: &EarningsBenefit) -> Result<(), String> {
    if benefit.share > STANDARD_EARNINGS.share {
        return Err(format!("has no GC factors: its share is {}, above 0.4. Use cte", benefit.share));
    }
    if benefit.cap_multiple.is_none() || benefit.cap_multiple > STANDARD_EARNINGS.cap_multiple {
        return Err("has no GC factors: it is not capped at 0.4 times the premium. Use cte".to_owned());
    }
    Ok(())
}

/// Whether the product's terms are not exactly those that `design`'s factors were made for.
pub(crate) fn death_differs(rider: &Rider, design: u8) -> bool {
    let standard = standard_rider(design);
    let rolls_up = standard.rollup_rate > 0.0;
    (rider.rollup_rate - standard.rollup_rate).abs() >= 1e-12
        || rider.ratchet != standard.ratchet
        || (rolls_up && (rider.cap_multiple != standard.cap_multiple || rider.rollup_years.is_some()))
        || (design > 0 && rider.stop_age != standard.stop_age)
}

pub(crate) fn earnings_differ(benefit: &EarningsBenefit) -> bool {
    (benefit.share, benefit.cap_multiple) != (STANDARD_EARNINGS.share, STANDARD_EARNINGS.cap_multiple)
}
