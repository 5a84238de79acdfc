//! The interest in a guarantee's value (6.C.3).

/// Annuities certain of up to so many payments are looked up.
const TABULATED_PAYMENTS: usize = 600;

pub(super) struct Interest {
    /// The value of 1 a month later.
    pub(super) discount: f64,
    log_discount: f64,
    /// By the number of payments.
    certain: Vec<f64>,
}

impl Interest {
    /// At an effective yearly `rate` above 0.
    pub(super) fn new(rate: f64) -> Self {
        let log_discount = -libm::log1p(rate) / 12.0;
        let mut interest = Self { discount: libm::exp(log_discount), log_discount, certain: Vec::new() };
        interest.certain = (0..=TABULATED_PAYMENTS).map(|payments| interest.whole(payments as f64)).collect();
        interest
    }

    /// 1 a year for so many monthly `payments`, each at its month's end. The last may be a part.
    pub(super) fn annuity_certain(&self, payments: f64) -> f64 {
        let whole = payments.floor();
        let value =
            |whole: f64| self.certain.get(whole as usize).copied().unwrap_or_else(|| self.whole(whole));
        let without_part = value(whole);
        without_part + (payments - whole) * (value(whole + 1.0) - without_part)
    }

    fn whole(&self, payments: f64) -> f64 {
        self.discount * libm::expm1(payments * self.log_discount) / libm::expm1(self.log_discount) / 12.0
    }
}

#[cfg(test)]
mod tests {
    use super::Interest;

    #[test]
    fn an_annuity_certain_is_the_sum_of_its_payments() {
        for rate in [1e-12, 0.04, 0.5] {
            let interest = Interest::new(rate);
            for payments in [0.0, 0.3, 1.0, 239.5, 600.25, 2400.0] {
                let payment = |month: u32| (payments - f64::from(month) + 1.0).clamp(0.0, 1.0) / 12.0;
                let discount = |month: u32| libm::pow(1.0 + rate, -f64::from(month) / 12.0);
                let sum: f64 = (1..=2400).map(|month| payment(month) * discount(month)).sum();
                assert!((interest.annuity_certain(payments) - sum).abs() < 1e-10, "{payments} at {rate}");
            }
        }
    }
}
