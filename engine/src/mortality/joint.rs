//! Two lives' death rates as one.

/// The yearly death rates of the last survivor, by policy year, from each life's. Both lives are alive at the start of
/// policy year `both_alive_in`, so the rate is 0 before it. Nobody outlives their own list.
pub(crate) fn last_survivor_rates(first: &[f64], second: &[f64], both_alive_in: u32) -> Vec<f64> {
    let mut rates = vec![0.0; first.len().max(second.len())];
    let mut first_lives = 1.0;
    let mut second_lives = 1.0;
    let mut either_lives = 1.0;
    for (year, rate) in rates.iter_mut().enumerate().skip(both_alive_in as usize) {
        first_lives *= 1.0 - first.get(year).unwrap_or(&1.0);
        second_lives *= 1.0 - second.get(year).unwrap_or(&1.0);
        let a_year_on: f64 = first_lives + second_lives - first_lives * second_lives;
        // Rounding can leave a rate of 0 a hair below it.
        *rate = if either_lives > 0.0 { (1.0 - a_year_on / either_lives).max(0.0) } else { 1.0 };
        either_lives = a_year_on;
    }
    rates
}

#[cfg(test)]
mod tests {
    use super::last_survivor_rates;

    #[test]
    fn the_contract_ends_at_the_second_death() {
        // From year 1 the first lives on with chances 0.9, 0.45 and 0, and the second with 0.8, 0.6, 0.3 and 0.
        // So one of them does with 0.98, 0.78, 0.3 and 0.
        let rates = last_survivor_rates(&[0.7, 0.1, 0.5], &[0.7, 0.2, 0.25, 0.5, 1.0, 1.0], 1);
        let by_hand = [0.0, 0.02, 0.2 / 0.98, 0.48 / 0.78, 1.0, 1.0];
        assert_eq!(rates.len(), by_hand.len());
        for (rate, expected) in rates.iter().zip(by_hand) {
            assert!((rate - expected).abs() < 1e-15, "{rates:?}");
        }
    }

    #[test]
    fn the_first_years_rate_is_that_both_die() {
        let rates = last_survivor_rates(&[0.017434617], &[0.0076537926], 0);
        assert!((rates[0] - 0.00013344094).abs() < 5e-12);
    }
}
