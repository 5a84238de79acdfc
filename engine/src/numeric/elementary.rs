//! `exp`, `ln`, `sin` and `cos` from `+ - * /` alone. They have no branches, so a loop over them vectorises.
//!
//! Each step of a series must wait for the last, so the forms that work many numbers side by side are faster.
//! They give the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E, PI};
use std::hint::black_box;

use super::Lanes;

/// ln 2 in two parts. The first has few enough bits that a whole multiple of it is exact.
const LN_2_HIGH: f64 = 0.693_145_751_953_125;
const LN_2_LOW: f64 = 1.428_606_820_309_417_3e-6;
/// Adding this rounds to a whole number, and leaves that number in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

const EXP_SERIES: [f64; 14] = inverse_factorials(13, 1);
const SIN_SERIES: [f64; 11] = inverse_factorials(21, 2);
const COS_SERIES: [f64; 11] = inverse_factorials(20, 2);
/// 2/21, 2/19, and so on.
const LN_SERIES: [f64; 11] = {
    let (mut series, mut at) = ([0.0; 11], 0);
    while at < 11 {
        series[at] = 2.0 / (21 - 2 * at) as f64;
        at += 1;
    }
    series
};

/// `1/n!`, for `n` from `highest` down by `step`.
const fn inverse_factorials<const N: usize>(highest: usize, step: usize) -> [f64; N] {
    let (mut inverses, mut factorial, mut n) = ([1.0; N], 1.0, 1);
    while n <= highest {
        factorial *= n as f64;
        if (highest - n).is_multiple_of(step) {
            inverses[(highest - n) / step] = 1.0 / factorial;
        }
        n += 1;
    }
    inverses
}

/// `e^x`, for `x` held within ±700.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    exp_each([x])[0]
}

/// The natural logarithm of a positive, normal number.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    ln_each([x])[0]
}

/// Replaces every number by its [`exp`].
#[inline(always)]
pub(crate) fn exp_all(lanes: &mut Lanes) {
    for group in lanes.groups_mut() {
        *group = exp_each(*group);
    }
}

/// Likewise for [`ln`].
#[inline(always)]
pub(crate) fn ln_all(lanes: &mut Lanes) {
    for group in lanes.groups_mut() {
        *group = ln_each(*group);
    }
}

/// Horner's rule, from the coefficient of the highest power.
#[inline(always)]
fn polynomial<const N: usize>(coefficients: &[f64], x: &[f64; N]) -> [f64; N] {
    // If it could see how many there are, the compiler would finish one number before starting on the next.
    let coefficients = if N > 1 { black_box(coefficients) } else { coefficients };
    let mut series = [coefficients[0]; N];
    for coefficient in &coefficients[1..] {
        for at in 0..N {
            series[at] = series[at] * x[at] + coefficient;
        }
    }
    series
}

#[inline(always)]
fn exp_each<const N: usize>(x: [f64; N]) -> [f64; N] {
    let (mut rest, mut power_of_two) = ([0.0; N], [0.0; N]);
    for at in 0..N {
        let x = x[at].clamp(-700.0, 700.0);
        let rounded = x * LOG2_E + ROUNDER;
        let doublings = rounded - ROUNDER;
        rest[at] = (x - doublings * LN_2_HIGH) - doublings * LN_2_LOW;
        power_of_two[at] = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    }
    let mut series = polynomial(&EXP_SERIES, &rest);
    for at in 0..N {
        series[at] *= power_of_two[at];
    }
    series
}

#[inline(always)]
fn ln_each<const N: usize>(x: [f64; N]) -> [f64; N] {
    let (mut doublings, mut ratio, mut square) = ([0.0; N], [0.0; N], [0.0; N]);
    for at in 0..N {
        // Splits x into a power of two and a mantissa between the square roots of 1/2 and 2.
        let shifted = x[at].to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
        doublings[at] = f64::from_bits(ROUNDER.to_bits() | (shifted >> 52)) - (ROUNDER + 1023.0);
        let mantissa = f64::from_bits((shifted & ((1 << 52) - 1)).wrapping_add(FRAC_1_SQRT_2.to_bits()));
        ratio[at] = (mantissa - 1.0) / (mantissa + 1.0);
        square[at] = ratio[at] * ratio[at];
    }
    let mut series = polynomial(&LN_SERIES, &square);
    for at in 0..N {
        series[at] = doublings[at] * LN_2_HIGH + (series[at] * ratio[at] + doublings[at] * LN_2_LOW);
    }
    series
}

/// The sines and the cosines of shares of a whole circle, within ±1/2.
#[inline(always)]
pub(crate) fn sin_cos_each<const N: usize>(turn: [f64; N]) -> ([f64; N], [f64; N]) {
    let (mut half_angle, mut square) = ([0.0; N], [0.0; N]);
    for at in 0..N {
        half_angle[at] = turn[at] * PI;
        square[at] = -half_angle[at] * half_angle[at];
    }
    let (mut sin, mut cos) = (polynomial(&SIN_SERIES, &square), polynomial(&COS_SERIES, &square));
    for at in 0..N {
        let half_sin = sin[at] * half_angle[at];
        (sin[at], cos[at]) = (2.0 * half_sin * cos[at], 1.0 - 2.0 * half_sin * half_sin);
    }
    (sin, cos)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_function_agrees_with_libm() {
        for step in -5000..=5000 {
            let unit = f64::from(step) / 10_000.0;
            for x in [unit, unit * 100.0, unit * 1400.0] {
                assert!((exp(x) / libm::exp(x) - 1.0).abs() < 1e-15, "exp {x}");
                let y = libm::exp(x);
                assert!((ln(y) - libm::log(y)).abs() <= 1e-15 * x.abs(), "ln {y}");
            }
            let ([sin], [cos]) = sin_cos_each([unit]);
            assert!((sin - libm::sin(2.0 * PI * unit)).abs() < 2e-15, "sin {unit}");
            assert!((cos - libm::cos(2.0 * PI * unit)).abs() < 2e-15, "cos {unit}");
        }
    }
}
