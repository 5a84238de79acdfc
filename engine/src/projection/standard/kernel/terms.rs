//! What is the same on every scenario in one month of one branch. Rates are monthly.

use fearless_simd::Simd;

use super::balances::Branch;
use crate::contract::{
    Cession, ChargeOn, EarningsBenefit, Guarantee, Policy, SurrenderBasis, WithdrawalAdjustment,
};
use crate::numeric::Vector;
use crate::projection::standard::contract::{LEAST_PAYMENTS, StandardContract};
use crate::projection::standard::edition::SURRENDER_BANDS;
use crate::projection::standard::values::MonthValues;

#[derive(Clone, Copy)]
pub(super) struct MonthTerms {
    /// Counted from the valuation date.
    pub(super) month: usize,
    pub(super) death: Option<RiderTerms>,
    pub(super) living: Option<RiderTerms>,
    /// The two riders' charges on the account, together.
    pub(super) charge_on_account: f64,
    pub(super) fee: f64,
    pub(super) expense: f64,
    pub(super) withdrawal: Withdrawal,
    pub(super) is_by_dollars: bool,
    /// Whether anything reads the premium, so that withdrawals must lower it.
    pub(super) reads_premium: bool,
    pub(super) death_rate: f64,
    pub(super) earnings_benefit: Option<EarningsBenefit>,
    /// What 1 of earnings benefit counts for in the moneyness.
    pub(super) earnings_worth: f64,
    pub(super) band_edges: [f64; SURRENDER_BANDS - 1],
    pub(super) lapse_rates: [f64; SURRENDER_BANDS],
    pub(super) surrender_charge: Option<SurrenderTerms>,
    pub(super) cession: Option<Cession>,
}

#[derive(Clone, Copy)]
pub(super) struct RiderTerms {
    /// The base's factor, while it grows.
    pub(super) rollup: Option<f64>,
    pub(super) cap_multiple: Option<f64>,
    pub(super) has_ratchet: bool,
    pub(super) charge_on_guarantee: f64,
    pub(super) worth: Worth,
}

/// A rider's value is the greatest of its base, its ratchet and the account, each times its factor here.
#[derive(Clone, Copy, Default)]
pub(super) struct Worth {
    pub(super) base: f64,
    pub(super) ratchet: f64,
    pub(super) account: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Withdrawal {
    /// Of the account.
    Share(f64),
    Payment(Payment),
}

/// A withdrawal benefit's payment.
#[derive(Clone, Copy)]
pub(super) struct Payment {
    /// In full, for 1 of guarantee.
    pub(super) rate: f64,
    /// The share of it that is taken while there is an account.
    pub(super) utilisation: f64,
    /// Whether it is a GMWB's, and so one of a limited number.
    pub(super) is_counted: bool,
}

impl MonthTerms {
    /// The terms of `month`, whose `expense` is given. It counts the month's payment against `branch`.
    #[inline(always)]
    pub(super) fn of(contract: &StandardContract, branch: &mut Branch, month: usize, expense: f64) -> Self {
        let policy = contract.policy;
        let product = &policy.terms.product;
        let table = &contract.rules.edition.surrenders;
        let year = (policy.duration + month as u32) / 12;
        let values = &contract.values[month];
        let death_rider = policy.death.as_ref();
        let living_rider =
            contract.living.as_ref().filter(|_| branch.has_living).map(|living| living.guarantee());

        let death = death_rider.map(|rider| {
            RiderTerms::of(rider, year, Worth::of_death(rider, year, values).times(table.death_weight))
        });
        let mut living = living_rider.map(|rider| {
            RiderTerms::of(rider, year, Worth::of_living(rider, year, values).times(contract.living_weight()))
        });
        let in_payment = branch.is_in_payment(year);
        let withdrawal = match &mut living {
            Some(living) if in_payment => {
                let mut annuity = values.life;
                if contract.is_gmwb() {
                    let left = branch.payments_left - contract.utilisation.min(branch.payments_left);
                    branch.payments_left = if left < LEAST_PAYMENTS { 0.0 } else { left };
                    annuity = contract.rules.treasury.annuity_certain(branch.payments_left);
                }
                let worth = Worth { base: branch.payout_rate * annuity, ..Worth::default() };
                *living = RiderTerms { rollup: None, has_ratchet: false, worth, ..*living };
                Withdrawal::Payment(Payment {
                    rate: branch.payout_rate / 12.0,
                    utilisation: contract.utilisation,
                    is_counted: contract.is_gmwb(),
                })
            }
            Some(_) if contract.has_withdrawal_benefit() => Withdrawal::Share(0.0),
            _ => Withdrawal::Share(contract.withdrawal_rate(year) / 12.0),
        };

        let is_capped = |rider: &Option<RiderTerms>| {
            rider.is_some_and(|rider| rider.rollup.is_some() && rider.cap_multiple.is_some())
        };
        let charges = &product.surrender_charge;
        let may_charge_on_premium =
            charges.on == SurrenderBasis::Premium && (year as usize) < charges.rates.len();
        let cession = policy.terms.cession;
        let is_ceded = cession.death_share > 0.0 || cession.living_share > 0.0 || cession.premium_rate > 0.0;
        Self {
            month,
            charge_on_account: charge(death_rider, ChargeOn::AccountValue)
                + charge(living_rider, ChargeOn::AccountValue),
            fee: product.annual_fee / 12.0,
            expense,
            withdrawal,
            is_by_dollars: product.withdrawal_adjustment == WithdrawalAdjustment::DollarForDollar,
            reads_premium: is_capped(&death)
                || is_capped(&living)
                || may_charge_on_premium
                || product.earnings_benefit.is_some(),
            death,
            living,
            death_rate: contract.survival.monthly_death_rate(year),
            earnings_benefit: product.earnings_benefit,
            earnings_worth: table.death_weight * values.level,
            band_edges: table.band_edges,
            lapse_rates: contract.surrender_row(year, in_payment).monthly,
            surrender_charge: SurrenderTerms::of(policy, year),
            cession: is_ceded.then_some(cession),
        }
    }
}

/// A rider's monthly charge, if it falls `on` that.
#[inline(always)]
fn charge(rider: Option<&Guarantee>, on: ChargeOn) -> f64 {
    rider.filter(|rider| rider.charge_on == on).map_or(0.0, |rider| rider.charge / 12.0)
}

impl RiderTerms {
    #[inline(always)]
    fn of(rider: &Guarantee, year: u32, worth: Worth) -> Self {
        Self {
            rollup: (year < rider.rollup_until).then_some(rider.monthly_growth),
            cap_multiple: rider.cap_multiple,
            has_ratchet: rider.has_ratchet,
            charge_on_guarantee: charge(Some(rider), ChargeOn::Guarantee),
            worth,
        }
    }
}

impl Worth {
    /// A ratchet that still rises is taken to have risen to the account.
    #[inline(always)]
    pub(super) fn of_death(rider: &Guarantee, year: u32, values: &MonthValues) -> Self {
        let account = if year < rider.ratchet_until { values.level } else { 0.0 };
        Self { base: values.grown, ratchet: values.level, account }
    }

    #[inline(always)]
    fn of_living(rider: &Guarantee, year: u32, values: &MonthValues) -> Self {
        let will_ratchet = year < rider.ratchet_until && !values.is_living_due;
        let account = if will_ratchet { values.living_ratchet } else { 0.0 };
        Self { base: values.living_base, ratchet: values.living_ratchet, account }
    }

    #[inline(always)]
    fn times(self, weight: f64) -> Self {
        Self { base: self.base * weight, ratchet: self.ratchet * weight, account: self.account * weight }
    }

    #[inline(always)]
    pub(super) fn value<S: Simd>(
        self,
        base: Vector<S>,
        ratchet: Option<Vector<S>>,
        account: Vector<S>,
    ) -> Vector<S> {
        match ratchet {
            Some(ratchet) => (base * self.base).max(ratchet * self.ratchet).max(account * self.account),
            None => base * self.base,
        }
    }
}

/// A policy year's surrender charge.
#[derive(Clone, Copy)]
pub(super) struct SurrenderTerms {
    rate: f64,
    is_on_premium: bool,
    free_fraction: f64,
}

impl SurrenderTerms {
    /// `None` in a `year` that has no charge.
    #[inline(always)]
    pub(super) fn of(policy: &Policy, year: u32) -> Option<Self> {
        let charge = &policy.terms.product.surrender_charge;
        let rate = charge.rate(year);
        (rate > 0.0).then_some(Self {
            rate,
            is_on_premium: charge.on == SurrenderBasis::Premium,
            free_fraction: charge.free_fraction,
        })
    }

    #[inline(always)]
    pub(super) fn amount<S: Simd>(self, account_value: Vector<S>, premium: Vector<S>) -> Vector<S> {
        let basis = if self.is_on_premium { premium } else { account_value };
        ((basis - account_value * self.free_fraction).at_least(0.0) * self.rate).min(account_value)
    }
}
