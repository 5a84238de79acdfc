//! The living benefit that a contract has on the valuation date.

use super::product::{LivingBenefit, LivingType, PayoutBand, Rider};
use super::{Contract, Guarantee, Inspection, Policy};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Living<'a> {
    /// Tops the account up on anniversary `waiting_years`.
    Gmab { guarantee: Guarantee, waiting_years: u32 },
    /// May be exercised on every `every`th anniversary from `first` to `last`.
    Gmib { guarantee: Guarantee, first: u32, every: u32, last: u32, bands: Bands<'a> },
    /// Pays from the start of policy year `first_year`: a GLWB for life, and a GMWB until `last_month` from issue.
    Withdrawals { guarantee: Guarantee, first_year: u32, bands: Bands<'a>, last_month: Option<f64> },
}

/// Keeps the term of a GMWB with a tiny payout rate finite.
const MOST_MONTHS: f64 = 1e5;

/// The yearly payout for 1 of guarantee, by the age at which it begins.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Bands<'a> {
    /// The product's, of which there is at least one.
    ByAge(&'a [PayoutBand]),
    /// The contract's own rate, which is one band from age 0.
    Level(f64),
}

impl<'a> Bands<'a> {
    fn of(benefit: &'a LivingBenefit, contract: &Contract) -> Option<Self> {
        let by_age = &benefit.payout_rates[..];
        (!by_age.is_empty()).then(|| contract.payout_rate.map_or(Self::ByAge(by_age), Self::Level))
    }

    /// An age below the first band takes that band's rate.
    pub(crate) fn rate_at(self, age: u32) -> f64 {
        match self {
            Self::ByAge(bands) => bands.iter().rfind(|band| band.from_age <= age).unwrap_or(&bands[0]).rate,
            Self::Level(rate) => rate,
        }
    }

    pub(crate) fn first_age(self) -> u32 {
        match self {
            Self::ByAge(bands) => bands[0].from_age,
            Self::Level(_) => 0,
        }
    }
}

impl<'a> Living<'a> {
    /// `None` for a GMAB.
    pub(crate) fn bands(&self) -> Option<Bands<'a>> {
        match *self {
            Self::Gmab { .. } => None,
            Self::Gmib { bands, .. } | Self::Withdrawals { bands, .. } => Some(bands),
        }
    }

    pub(crate) fn guarantee(&self) -> &Guarantee {
        let (Self::Gmab { guarantee, .. }
        | Self::Gmib { guarantee, .. }
        | Self::Withdrawals { guarantee, .. }) = self;
        guarantee
    }

    pub(crate) fn guarantee_mut(&mut self) -> &mut Guarantee {
        let (Self::Gmab { guarantee, .. }
        | Self::Gmib { guarantee, .. }
        | Self::Withdrawals { guarantee, .. }) = self;
        guarantee
    }

    /// The anniversary on which the rider and its charge end.
    #[inline(always)]
    pub(crate) fn last_anniversary(&self) -> u32 {
        match *self {
            Self::Gmab { waiting_years, .. } => waiting_years,
            Self::Gmib { last, .. } => last,
            Self::Withdrawals { last_month, .. } => {
                last_month.map_or(u32::MAX, |month| (month / 12.0).ceil() as u32)
            }
        }
    }

    /// A withdrawal benefit's payout rate as seen in `policy_year`: the band of that year's age, until they begin.
    pub(crate) fn payout_rate(&self, issue_age: u32, policy_year: u32) -> f64 {
        let Self::Withdrawals { first_year, bands, .. } = self else { return 0.0 };
        bands.rate_at(issue_age + policy_year.min(*first_year))
    }

    /// A GMIB's yearly income for 1 of guarantee, if `anniversary` is one of its option dates.
    pub(crate) fn purchase_rate(&self, issue_age: u32, anniversary: u32) -> Option<f64> {
        let Self::Gmib { first, every, last, bands, .. } = *self else { return None };
        ((first..=last).contains(&anniversary) && (anniversary - first).is_multiple_of(every))
            .then(|| bands.rate_at(issue_age + anniversary))
    }

    /// The monthly payments that a GMWB has still to make, from month `k` since issue. The last may be a part.
    /// Before they begin, they are as many as would pay the guarantee at that month's [`Self::payout_rate`].
    pub(crate) fn payments_left(&self, issue_age: u32, k: u32) -> Option<f64> {
        let Self::Withdrawals { first_year, last_month, .. } = *self else { return None };
        let left = (last_month? - f64::from(k.max(first_year.saturating_mul(12)))).max(0.0);
        let rate_now = self.payout_rate(issue_age, k / 12);
        let rate_when_begun = self.payout_rate(issue_age, first_year);
        Some(if rate_now == rate_when_begun { left } else { (12.0 / rate_now).min(MOST_MONTHS) })
    }
}

impl<'a> Policy<'a> {
    /// The living benefit, if it is charged for in the policy year that the contract is now in.
    pub(crate) fn living_in_force(&self) -> Option<Living<'a>> {
        self.living.filter(|living| self.duration / 12 < living.last_anniversary())
    }

    /// `None` for a rider that has ended, or that is at fault.
    pub(super) fn living_benefit(
        &self,
        benefit: &'a LivingBenefit,
        contract: &Contract,
        at: &mut Inspection,
    ) -> Option<Living<'a>> {
        let rider = contract.living_rider(benefit);
        let guarantee = |last_rollup, at: &mut Inspection| {
            self.guarantee(
                &rider,
                last_rollup,
                (contract.living_base, contract.living_ratchet),
                "/living_ratchet",
                at,
            )
        };
        let maturity_age = self.maturity_age;
        match benefit.kind {
            LivingType::Gmab => {
                if self.waiting_years.is_some_and(|years| years * 12 == self.duration) {
                    self.note_gmab_due(&rider, contract, at);
                }
                let waiting_years = self.waiting_years.filter(|years| years * 12 > self.duration)?;
                let last_age = self.issue_age + waiting_years;
                if last_age > maturity_age {
                    at.fault(
                        "",
                        format!("its GMAB ends at age {last_age}, after maturity at {maturity_age}"),
                    );
                }
                Some(Living::Gmab { guarantee: guarantee(u32::MAX, at), waiting_years })
            }
            LivingType::Gmib => {
                let bands = Bands::of(benefit, contract)?;
                let first = self.waiting_years?;
                let every = benefit.option_every_years.unwrap_or(1);
                let youngest = bands.first_age();
                let (first_age, last_age) =
                    (self.issue_age + first, maturity_age.min(benefit.last_option_age.unwrap_or(u32::MAX)));
                if !(youngest..=last_age).contains(&first_age) {
                    return at.refuse("", format!("its GMIB's first option is at age {first_age}, outside the ages {youngest} to {last_age} that the product allows"));
                }
                let last = first + (last_age - first_age) / every * every;
                (last * 12 >= self.duration).then(|| Living::Gmib {
                    guarantee: guarantee(u32::MAX, at),
                    first,
                    every,
                    last,
                    bands,
                })
            }
            LivingType::Glwb | LivingType::Gmwb => {
                let bands = Bands::of(benefit, contract)?;
                let first_year =
                    self.first_withdrawal_year(contract, bands.first_age(), at).unwrap_or(u32::MAX);
                let has_begun = first_year.saturating_mul(12) < self.duration;
                if has_begun && contract.living_base.is_none() {
                    at.fault("/living_base", "is required: the withdrawals have begun");
                }
                let (mut guarantee, mut last_month) = (guarantee(first_year, at), None);
                if benefit.kind == LivingType::Gmwb {
                    guarantee.ratchet_until = guarantee.ratchet_until.min(first_year);
                    let rate = bands.rate_at(self.issue_age.saturating_add(first_year));
                    let month = match (has_begun, contract.living_remaining) {
                        (false, left) => {
                            if left.is_some_and(|left| left > 0.0 && left < guarantee.amount() - 0.01) {
                                // An assumed age always lies ahead, and would pay the whole guarantee again.
                                if contract.withdrawal_age.is_none() {
                                    return at.refuse(
                                        "/withdrawal_age",
                                        "is required: living_remaining shows that withdrawals have begun",
                                    );
                                }
                                at.warn("unused_field", "living_remaining is given, but withdrawal_age lies ahead. The whole guarantee is valued.");
                            }
                            12.0 * (f64::from(first_year) + 1.0 / rate)
                        }
                        (true, Some(0.0)) => return None,
                        (true, Some(left)) => {
                            f64::from(self.duration) + 12.0 * left / (guarantee.amount() * rate)
                        }
                        (true, None) => {
                            return at.refuse(
                                "/living_remaining",
                                "is required: the GMWB's withdrawals have begun",
                            );
                        }
                    };
                    // Rounded, or 20 years at 5% could end a hair into the next.
                    last_month = Some((month.min(MOST_MONTHS) * 1e9).round() / 1e9);
                }
                Some(Living::Withdrawals { guarantee, first_year, bands, last_month })
            }
        }
    }

    /// An extract taken on the day may not show the top-up yet.
    fn note_gmab_due(&self, rider: &Rider, contract: &Contract, at: &mut Inspection) {
        let at_issue = Guarantee::at_issue(rider, self.issue_age, self.premium);
        let rolled_up = || at_issue.base_after(0, f64::from(self.duration), self.premium);
        let ratchet = contract.living_ratchet.filter(|_| rider.ratchet).unwrap_or(0.0);
        let guarantee = contract.living_base.unwrap_or_else(rolled_up).max(ratchet);
        if guarantee > self.account_value {
            let detail = "A GMAB that fell due on or just before the valuation date is taken as paid, though the account is below its guarantee.";
            at.warnings.guarantee("option_passed", detail, self.id, self.count * guarantee);
        }
    }

    /// Whether it is a GMWB that has paid in full and has no account, so that nothing is left of the contract.
    pub(crate) fn is_spent(&self) -> bool {
        let benefit = self.terms.product.living_benefit.as_ref();
        benefit.is_some_and(|benefit| benefit.kind == LivingType::Gmwb)
            && self.living.is_none()
            && self.account_value == 0.0
    }

    fn first_withdrawal_year(&self, contract: &Contract, youngest: u32, at: &mut Inspection) -> Option<u32> {
        let first_year = match (contract.withdrawal_age, self.terms.withdrawal_age) {
            (Some(age), _) => age.checked_sub(self.issue_age).or_else(|| {
                at.refuse("/withdrawal_age", format!("{age} is below the issue age, {}", self.issue_age))
            }),
            (None, Some(age)) => Some(age.saturating_sub(self.issue_age).max(self.duration.div_ceil(12))),
            (None, None) => at.refuse(
                "/withdrawal_age",
                "is required for a withdrawal benefit, here or in the assumptions",
            ),
        }?;
        let age = self.issue_age + first_year;
        if age >= self.maturity_age {
            at.warn(
                "withdrawals_after_maturity",
                "Withdrawals would begin at or after maturity, so the benefit pays nothing.",
            );
        }
        if age < youngest {
            at.fault(
                "/withdrawal_age",
                format!("withdrawals begin at {age}, below the first payout band, {youngest}"),
            );
        }
        Some(first_year)
    }
}
