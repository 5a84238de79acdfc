//! The standard normal distribution, and the option price that rests on it.

use std::f64::consts::FRAC_1_SQRT_2;

use super::solve;

/// The chance that a standard normal falls below `value`.
pub(crate) fn normal_cdf(value: f64) -> f64 {
    libm::erfc(-value * FRAC_1_SQRT_2) / 2.0
}

/// The value that a standard normal falls below with chance `probability`.
pub(crate) fn normal_quantile(probability: f64) -> f64 {
    solve(-10.0, 10.0, |value| normal_cdf(value) - probability)
}

/// Black and Scholes's put, from the present values of the asset and the strike, and the deviation of their log ratio.
pub(crate) fn put(asset: f64, strike: f64, deviation: f64) -> f64 {
    if deviation == 0.0 || asset == 0.0 || strike == 0.0 {
        return (strike - asset).max(0.0);
    }
    let distance = libm::log(asset / strike) / deviation + deviation / 2.0;
    strike * normal_cdf(deviation - distance) - asset * normal_cdf(-distance)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::{normal_cdf, normal_quantile};

    #[test]
    fn gives_the_tabled_quantiles() {
        assert!((normal_quantile(0.975) - 1.959_963_984_540_054).abs() < 1e-14);
        assert!((normal_quantile(1.0 / 6.0) + 0.96742).abs() < 5e-6);
    }

    #[test]
    fn the_distribution_agrees_with_statrs_far_into_the_tail() {
        for hundredths in -800..=800 {
            let value = f64::from(hundredths) / 100.0;
            let ratio = normal_cdf(value) / Normal::standard().cdf(value);
            assert!((ratio - 1.0).abs() < 1e-9, "at {value}: {ratio}");
        }
    }

    #[test]
    fn the_quantile_agrees_with_statrs() {
        let middle = (1..1000).map(|thousandths| f64::from(thousandths) / 1000.0);
        for probability in middle.chain([1e-12, 1e-9, 1e-6, 1.0 - 1e-6]) {
            let gap = normal_quantile(probability) - Normal::standard().inverse_cdf(probability);
            assert!(gap.abs() < 1e-9, "at {probability}: {gap}");
        }
    }
}
