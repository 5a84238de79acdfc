//! One branch through one month, on all of a tile's scenarios. This is the standard projection's inner loop.
//!
//! Its tests of the terms go the same way on every scenario, so the processor predicts them. No closure may hold
//! vector arithmetic, or that would be compiled for the baseline.

use fearless_simd::Simd;

use super::StandardTotals;
use super::balances::{Balances, Rider};
use super::funds::MonthsGrowth;
use super::terms::{MonthTerms, Payment, RiderTerms, Withdrawal};
use crate::contract::Guarantee;
use crate::numeric::{Lanes, Vector, vectors};
use crate::projection::standard::contract::LEAST_PAYMENTS;

/// The month's entries in the block's totals.
struct Page<'a> {
    net_cash_flow: &'a mut Lanes,
    ceded_claims: &'a mut Lanes,
    ceded_premium: &'a mut Lanes,
}

#[inline(always)]
pub(super) fn run<S: Simd>(
    simd: S,
    terms: &MonthTerms,
    growth: &MonthsGrowth,
    balances: &mut Balances,
    lanes: usize,
    sums: &mut StandardTotals,
) {
    let page = Page {
        net_cash_flow: &mut sums.totals.net_cash_flow[terms.month],
        ceded_claims: &mut sums.ceded_claims[terms.month],
        ceded_premium: &mut sums.ceded_premium[terms.month],
    };
    match terms.withdrawal {
        Withdrawal::Share(_) => pass::<S, false>(simd, terms, growth, balances, lanes, page),
        Withdrawal::Payment(_) => pass::<S, true>(simd, terms, growth, balances, lanes, page),
    }
}

/// Each of the two passes is a function of its own, with all the registers.
#[inline(never)]
fn pass<S: Simd, const IN_PAYMENT: bool>(
    simd: S,
    terms: &MonthTerms,
    growth: &MonthsGrowth,
    balances: &mut Balances,
    lanes: usize,
    mut page: Page,
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let mut terms = *terms;
            if IN_PAYMENT && let Some(living) = &mut terms.living {
                // These are so already. Saying it here lets the compiler drop their steps.
                living.rollup = None;
                living.has_ratchet = false;
            }
            for at in vectors(simd, lanes) {
                step::<S, IN_PAYMENT>(simd, &terms, growth, balances, at, &mut page);
            }
        },
    )
}

/// One vector of a rider, in registers. It is all zero where there is no such rider.
struct RiderVector<S: Simd> {
    base: Vector<S>,
    ratchet: Option<Vector<S>>,
}

impl<S: Simd> RiderVector<S> {
    /// Loads vector number `at`, and rolls its base up.
    #[inline(always)]
    fn open(terms: &RiderTerms, rider: &mut Rider, premium: Vector<S>, at: usize) -> Self {
        let simd = premium.simd();
        let mut base = rider.base.get(simd, at);
        if let Some(growth) = terms.rollup {
            base = Guarantee::capped_rollup(base, growth, terms.cap_multiple, premium);
        }
        Self { base, ratchet: if terms.has_ratchet { Some(rider.ratchet.get(simd, at)) } else { None } }
    }

    #[inline(always)]
    fn guarantee(&self) -> Vector<S> {
        match self.ratchet {
            Some(ratchet) => self.base.max(ratchet),
            None => self.base,
        }
    }

    /// Lowers it for the month's withdrawal, and stores it.
    #[inline(always)]
    fn lower(&mut self, fall: Fall<S>, rider: &mut Rider, at: usize) {
        self.base = fall.lower(self.base);
        rider.base.set(at, self.base);
        if let Some(ratchet) = &mut self.ratchet {
            *ratchet = fall.lower(*ratchet);
            rider.ratchet.set(at, *ratchet);
        }
    }
}

/// How a withdrawal lowers the premium and the guarantees.
#[derive(Clone, Copy)]
enum Fall<S: Simd> {
    /// To this share.
    ProRata(Vector<S>),
    /// By this amount.
    Dollars(Vector<S>),
}

impl<S: Simd> Fall<S> {
    #[inline(always)]
    fn lower(self, amount: Vector<S>) -> Vector<S> {
        match self {
            Self::ProRata(kept) => amount * kept,
            Self::Dollars(paid) => (amount - paid).at_least(0.0),
        }
    }
}

#[inline(always)]
fn step<S: Simd, const IN_PAYMENT: bool>(
    simd: S,
    terms: &MonthTerms,
    growth: &MonthsGrowth,
    balances: &mut Balances,
    at: usize,
    page: &mut Page,
) {
    let zero = Vector::splat(simd, 0.0);
    let one = Vector::splat(simd, 1.0);
    let opening = balances.value.get(simd, at);
    let mut premium = balances.premium.get(simd, at);

    // Roll-ups and charges. Only the charges' total reaches the cash flow, so their order does not matter.
    let mut charges = opening * growth.grown.get(simd, at) * terms.charge_on_account + terms.fee;
    let mut death = RiderVector { base: zero, ratchet: None };
    if let Some(rider) = &terms.death {
        death = RiderVector::open(rider, &mut balances.death, premium, at);
        charges = charges + death.guarantee() * rider.charge_on_guarantee;
    }
    let mut living = RiderVector { base: zero, ratchet: None };
    if let Some(rider) = &terms.living {
        living = RiderVector::open(rider, &mut balances.living, premium, at);
        charges = charges + living.guarantee() * rider.charge_on_guarantee;
    }
    let after_me = opening * growth.after_me.get(simd, at);
    let charges = charges.min(after_me);
    let available = after_me - charges;
    let mut net = opening * growth.income.get(simd, at) + (charges - terms.expense);

    // The withdrawal. An account that is already empty lowers nothing pro rata.
    let mut living_claim = zero;
    let (value, fall) = match terms.withdrawal {
        Withdrawal::Payment(payment) if IN_PAYMENT => {
            let due =
                living.base * payment.rate * share_taken(payment, available, &mut balances.payments_left, at);
            let paid = due.min(available);
            let value = available - paid;
            living_claim = due - paid;
            net = net - living_claim;
            let fall = if terms.is_by_dollars {
                Fall::Dollars(due)
            } else {
                Fall::ProRata(available.if_positive(value / available, one))
            };
            (value, fall)
        }
        Withdrawal::Share(share) if !IN_PAYMENT => {
            let paid = available * share;
            let fall = if terms.is_by_dollars {
                Fall::Dollars(paid)
            } else {
                Fall::ProRata(available.if_positive(one - share, one))
            };
            (available - paid, fall)
        }
        _ => unreachable!("`run` picked the pass by the withdrawal"),
    };
    balances.value.set(at, value);
    if terms.reads_premium {
        premium = fall.lower(premium);
        balances.premium.set(at, premium);
    }

    // The death claim, and the guarantees' worth.
    let mut at_risk = zero;
    let mut worth = zero;
    if let Some(rider) = &terms.death {
        death.lower(fall, &mut balances.death, at);
        at_risk = (death.guarantee() - value).at_least(0.0);
        worth = rider.worth.value(death.base, death.ratchet, value);
    }
    if let Some(benefit) = &terms.earnings_benefit {
        let amount = benefit.amount(value, premium);
        at_risk = at_risk + amount;
        worth = worth + amount * terms.earnings_worth;
    }
    if let Some(rider) = &terms.living {
        // A withdrawal benefit's own payments do not lower it.
        if !IN_PAYMENT {
            living.lower(fall, &mut balances.living, at);
        }
        worth = worth.max(rider.worth.value(living.base, living.ratchet, value));
    }
    net = net - at_risk * terms.death_rate;

    // Lapses. Where there is no account the moneyness is not a number, and is not read.
    let survives = 1.0 - terms.death_rate;
    let lapses =
        value.if_positive((worth / value).by_band(&terms.band_edges, &terms.lapse_rates), zero) * survives;
    if let Some(charge) = terms.surrender_charge {
        net = net + lapses * charge.amount(value, premium);
    }
    let in_force = balances.in_force.get(simd, at);
    balances.in_force.set(at, in_force * (survives - lapses));
    page.net_cash_flow.add(at, in_force * net);
    if let Some(cession) = &terms.cession {
        let on_death = (at_risk * cession.death_share).at_most(cession.death_cap) * terms.death_rate;
        page.ceded_claims.add(at, in_force * (on_death + living_claim * cession.living_share));
        page.ceded_premium.add(at, in_force * value * (cession.premium_rate / 12.0));
    }
}

/// The share of a month's full payment that is taken. A GMWB's comes off its `payments_left`.
#[inline(always)]
fn share_taken<S: Simd>(
    payment: Payment,
    available: Vector<S>,
    payments_left: &mut Lanes,
    at: usize,
) -> Vector<S> {
    let simd = available.simd();
    let share = available.if_positive(Vector::splat(simd, payment.utilisation), Vector::splat(simd, 1.0));
    if !payment.is_counted {
        return share;
    }
    let before = payments_left.get(simd, at);
    let share = share.min(before);
    let left = before - share;
    payments_left.set(at, left.if_at_least(LEAST_PAYMENTS, left, Vector::splat(simd, 0.0)));
    share
}
