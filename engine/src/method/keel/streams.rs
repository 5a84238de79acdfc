//! The benefit streams of integrated CARVM: deaths up to a date, and surrender on it.

use serde::Serialize;
use utoipa::ToSchema;

use super::KeelReserves;
use super::paths::{Charges, Path};
use crate::contract::{Basis, Guarantee, Living, Policy, WithdrawalAdjustment};
use crate::fault::Faults;
use crate::pass::not_admitted;

/// A charge on a guarantee is unbounded as the account nears zero. Beyond this the paths are zero anyway.
const HIGHEST_CHARGE: f64 = 1e9;

/// The riders to count, with their charges.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Riders {
    Both,
    DeathOnly,
    Neither,
}

/// The stream of benefits that ends in surrender on one date.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct Stream {
    /// The years from the valuation date.
    #[schema(example = 5.0)]
    pub(crate) years: f64,
    /// The account value on the valuation path.
    #[schema(example = 827.4)]
    pub(crate) account_value: f64,
    /// The account value on the Keel path; null where a fund has no `keel` parameters.
    #[schema(example = 835.2)]
    pub(crate) keel_account_value: Option<f64>,
    /// The living guarantee; null once it has ended, or if there is none.
    #[schema(example = 1000)]
    pub(crate) living_guarantee: Option<f64>,
    /// The death guarantee; null if there is none.
    #[schema(example = 1000)]
    pub(crate) death_guarantee: Option<f64>,
    /// The cash value on the valuation path.
    #[schema(example = 827.4)]
    pub(crate) cash_value: f64,
    /// The present value of the benefits on death up to the date.
    #[schema(example = 68.9)]
    pub(crate) pv_deaths: f64,
    /// The present value of the free withdrawals before the date.
    #[schema(example = 0)]
    pv_withdrawals: f64,
    /// The present value of surrender on the date, or of the account that buys a GMIB's annuity.
    #[schema(example = 560.4)]
    pub(crate) pv_cash_value: f64,
    /// The present value of a GMAB's top-up by the date, or of a GMIB's gain on it.
    #[schema(example = 111.6)]
    pub(crate) pv_living_benefit: f64,
    /// The four together.
    #[schema(example = 740.9)]
    pub(crate) pv_total: f64,
    /// What `benchmark` needs to set the stream against another path.
    #[serde(skip)]
    pub(crate) survivors: f64,
    #[serde(skip)]
    pub(crate) surrender_value: f64,
    /// What 1 of the living guarantee is worth on the date, if it can be claimed then.
    #[serde(skip)]
    pub(crate) worth: Option<f64>,
}

/// One contract's streams.
pub(crate) struct Streams<'a> {
    policy: &'a Policy<'a>,
    basis: &'a Basis,
    rate: f64,
    pub(crate) quantile: f64,
    /// Whether deaths go by the Keel path even where a fund has `ag34`.
    pub(crate) ignores_ag34: bool,
    pub(super) weighs_withdrawals: bool,
    periods: Vec<Period>,
}

/// The stream with the greatest present value, for one contract.
#[derive(Clone, Copy)]
pub(crate) struct Greatest {
    pub(crate) present_value: f64,
    /// From the valuation date to its end.
    years: f64,
}

/// A contract's reserves, times its count.
pub(crate) struct Valued {
    pub(crate) reserves: KeelReserves,
    /// When the greatest stream with both riders ends.
    pub(super) greatest_at_years: f64,
}

/// The time from one candidate date to the next. The first has no length, and ends on the valuation date.
struct Period {
    /// In months from the valuation date.
    end: u32,
    middle: f64,
    /// The deaths in the period, discounted from its middle.
    pv_deaths: f64,
    /// The survivors, discounted from its end.
    pv_survivors: f64,
}

impl<'a> Streams<'a> {
    pub(crate) fn new(policy: &'a Policy<'a>, basis: &'a Basis, rate: f64, quantile: f64) -> Self {
        let survival = policy.survival();
        let first = 12 - policy.duration % 12;
        let half_discounts = [f64::from(first), 12.0].map(|months| libm::pow(1.0 + rate, -months / 24.0));
        let mut periods = Vec::with_capacity(policy.months_to_maturity as usize / 12 + 2);
        periods.push(Period { end: 0, middle: 0.0, pv_deaths: 0.0, pv_survivors: 1.0 });
        for end in (first..=policy.months_to_maturity).step_by(12) {
            let Period { end: start, pv_survivors, .. } = periods[periods.len() - 1];
            let yearly = 1.0 - survival.yearly_death_rate((policy.duration + start) / 12);
            let living = if end - start == 12 { yearly } else { libm::pow(yearly, f64::from(first) / 12.0) };
            let half_discount = half_discounts[usize::from(start > 0)];
            periods.push(Period {
                end,
                middle: f64::from(start + end) / 2.0,
                pv_deaths: pv_survivors * (1.0 - living) * half_discount,
                pv_survivors: pv_survivors * living * half_discount * half_discount,
            });
        }
        Self { policy, basis, rate, quantile, ignores_ag34: false, weighs_withdrawals: false, periods }
    }

    /// Each rider's part of the reserve is what it adds to the greatest present value.
    pub(crate) fn reserves(&self, detail: Option<&mut Vec<Stream>>) -> Result<Valued, Faults> {
        let policy = self.policy;
        let with = |riders| self.greatest(riders, None).map(|greatest| greatest.present_value);
        let greatest = self.greatest(Riders::Both, detail)?;
        let both = greatest.present_value;
        let death_only = if policy.living.is_some() { with(Riders::DeathOnly)? } else { both };
        let has_death_benefit = policy.death.is_some() || policy.terms.product.earnings_benefit.is_some();
        let neither = if has_death_benefit { with(Riders::Neither)? } else { death_only };
        let without_living = neither.max(death_only);
        let reserves = KeelReserves {
            reserve: both.max(without_living) * policy.count,
            living_benefit_reserve: (both - without_living).max(0.0) * policy.count,
            death_benefit_reserve: (death_only - neither).max(0.0) * policy.count,
        };
        Ok(Valued { reserves, greatest_at_years: greatest.years })
    }

    /// `detail` gets every stream of the kind that gives the greatest, with withdrawals or without, times the
    /// contract's count.
    pub(crate) fn greatest(
        &self,
        riders: Riders,
        mut detail: Option<&mut Vec<Stream>>,
    ) -> Result<Greatest, Faults> {
        let plain = self.walk(riders, 0.0, detail.as_deref_mut())?;
        let free_fraction = self.policy.terms.product.surrender_charge.free_fraction;
        if !self.weighs_withdrawals
            || free_fraction == 0.0
            || self.walk(riders, free_fraction, None)?.present_value <= plain.present_value
        {
            return Ok(plain);
        }
        detail.iter_mut().for_each(|streams| streams.clear());
        self.walk(riders, free_fraction, detail)
    }

    /// The yearly charges on the account with these riders.
    pub(crate) fn charges(&self, riders: Riders) -> Charges {
        let policy = self.policy;
        let charge = |rider: &Guarantee| rider.charge_on_account(policy.account_value).min(HIGHEST_CHARGE);
        let living = policy.living.filter(|_| riders == Riders::Both);
        Charges {
            me: policy.me_charge,
            death: policy.death.as_ref().filter(|_| riders != Riders::Neither).map_or(0.0, charge),
            living: living.map_or(0.0, |living| charge(living.guarantee())),
            living_years: living
                .map_or(0.0, |living| f64::from(living.last_anniversary() * 12 - policy.duration) / 12.0),
        }
    }

    /// What 1 of the living guarantee is worth so many `months` from issue, if it can be claimed then.
    fn worth(&self, living: Living, months: u32) -> Option<f64> {
        let anniversary = months.is_multiple_of(12).then_some(months / 12)?;
        match living {
            Living::Gmab { waiting_years, .. } => (anniversary == waiting_years).then_some(1.0),
            _ => Some(
                living.purchase_rate(self.policy.issue_age, anniversary)?
                    * self.policy.survival().annuity_at(anniversary, self.rate),
            ),
        }
    }

    /// The streams in which `withdrawn` of the account is taken on each date before the last that has a surrender charge.
    fn walk(
        &self,
        riders: Riders,
        withdrawn: f64,
        mut detail: Option<&mut Vec<Stream>>,
    ) -> Result<Greatest, Faults> {
        let policy = self.policy;
        let product = &policy.terms.product;
        let charges = self.charges(riders);
        let living = policy.living.filter(|_| riders == Riders::Both);
        let death = policy.death.filter(|_| riders != Riders::Neither);
        let earnings = product.earnings_benefit.filter(|_| riders != Riders::Neither);
        let adverse = |prefer_ag34| Path::adverse(policy, self.basis, charges, self.quantile, prefer_ag34);
        let death_path = if death.is_some() { adverse(!self.ignores_ag34) } else { None };
        let keel_path = if living.is_some() || detail.is_some() { adverse(false) } else { None };
        if (death.is_some() && death_path.is_none()) || (living.is_some() && keel_path.is_none()) {
            return Err(not_admitted(policy, "keel parameters for one of its funds"));
        }
        let valuation_path = Path::valuation(policy, self.basis, charges, self.rate);
        let mut held = Held {
            riders: [death, living.map(|living| *living.guarantee())],
            premium: policy.premium,
            kept: 1.0,
            since: 0,
        };

        let mut pv_deaths = 0.0;
        let mut pv_withdrawals = 0.0;
        let mut pv_top_up = 0.0;
        let mut greatest = Greatest { present_value: f64::MIN, years: 0.0 };
        for period in &self.periods {
            let years = f64::from(period.end) / 12.0;
            let middle = period.middle / 12.0;
            let months = policy.duration + period.end;
            let at_death = held.kept * valuation_path.at(middle);
            let excess = held
                .guarantee(DEATH, policy, period.middle)
                .zip(death_path.as_ref())
                .map_or(0.0, |(guarantee, path)| (guarantee - held.kept * path.at(middle)).max(0.0));
            let earned = earnings.map_or(0.0, |benefit| benefit.amount(at_death, held.premium));
            pv_deaths += period.pv_deaths * (at_death + excess + earned);

            let account_value = held.kept * valuation_path.at(years);
            let cash_value =
                account_value - product.surrender_charge.amount(months / 12, account_value, held.premium);
            let worth = living.and_then(|living| self.worth(living, months));
            let guarantee = |rider| held.guarantee(rider, policy, period.end.into());
            let gain = worth
                .and_then(|worth| {
                    Some(worth * guarantee(LIVING)? - held.kept * keel_path.as_ref()?.at(years))
                })
                .map_or(0.0, |gain| gain.max(0.0));
            // A top-up comes to all who stay. An annuity ends the stream, and bears no surrender charge.
            let annuitizes = worth.is_some() && matches!(living, Some(Living::Gmib { .. }));
            if worth.is_some() && !annuitizes {
                pv_top_up = period.pv_survivors * gain;
            }
            let [pv_cash_value, pv_living_benefit] = if annuitizes {
                [account_value, gain].map(|amount| period.pv_survivors * amount)
            } else {
                [period.pv_survivors * cash_value, pv_top_up]
            };
            let pv_total = pv_deaths + pv_withdrawals + pv_cash_value + pv_living_benefit;
            if pv_total > greatest.present_value {
                greatest = Greatest { present_value: pv_total, years };
            }
            if let Some(streams) = &mut detail {
                let all = |amount: f64| policy.count * amount;
                streams.push(Stream {
                    years,
                    account_value: all(account_value),
                    keel_account_value: keel_path.as_ref().map(|path| all(held.kept * path.at(years))),
                    living_guarantee: guarantee(LIVING).filter(|_| years <= charges.living_years).map(all),
                    death_guarantee: guarantee(DEATH).map(all),
                    cash_value: all(cash_value),
                    pv_deaths: all(pv_deaths),
                    pv_withdrawals: all(pv_withdrawals),
                    pv_cash_value: all(pv_cash_value),
                    pv_living_benefit: all(pv_living_benefit),
                    pv_total: all(pv_total),
                    survivors: period.pv_survivors,
                    surrender_value: all(pv_deaths + period.pv_survivors * cash_value),
                    worth,
                });
            }
            if withdrawn > 0.0 && product.surrender_charge.rate(months / 12) > 0.0 {
                pv_withdrawals += period.pv_survivors * withdrawn * account_value;
                held.withdraw(policy, period.end, withdrawn, account_value);
            }
        }
        Ok(greatest)
    }
}

const DEATH: usize = 0;
const LIVING: usize = 1;

/// What withdrawals have left of a contract.
struct Held {
    /// As of `since` months from valuation.
    riders: [Option<Guarantee>; 2],
    premium: f64,
    /// The share left of the account, on every path.
    kept: f64,
    since: u32,
}

impl Held {
    fn base(&self, rider: &Guarantee, policy: &Policy, months: f64) -> f64 {
        rider.base_after(policy.duration + self.since, months - f64::from(self.since), self.premium)
    }

    fn guarantee(&self, rider: usize, policy: &Policy, months: f64) -> Option<f64> {
        self.riders[rider].as_ref().map(|rider| self.base(rider, policy, months).max(rider.ratchet))
    }

    fn withdraw(&mut self, policy: &Policy, months: u32, share: f64, account_value: f64) {
        let lowered = |amount: f64| match policy.terms.product.withdrawal_adjustment {
            WithdrawalAdjustment::ProRata => amount * (1.0 - share),
            WithdrawalAdjustment::DollarForDollar => (amount - share * account_value).max(0.0),
        };
        let riders = self.riders.map(|rider| {
            let mut rider = rider?;
            rider.base = lowered(self.base(&rider, policy, months.into()));
            rider.ratchet = lowered(rider.ratchet);
            Some(rider)
        });
        *self =
            Self { riders, premium: lowered(self.premium), kept: self.kept * (1.0 - share), since: months };
    }
}
