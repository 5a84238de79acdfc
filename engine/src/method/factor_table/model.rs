//! The contract that each node stands for, by section E of VM-21's Alternative Methodology.

use std::sync::Arc;

use crate::contract::{
    Assumptions, ChargeOn, DynamicLapse, EarningsBenefit, Guarantee, Holding, Lapse, Policy, Product,
    ResolvedProduct, Rider, WithdrawalAdjustment,
};
use crate::factors::grid::{AGES, DURATIONS, RATIOS, TABLE_MARGIN};
use crate::mortality::{Lives, Sex};

pub(super) const MOST_YEARS: usize = 30;
const MATURITY_AGE: u32 = 95;

/// The terms that every design shares. The margin is a rider charge; the other charges are a fund fee.
pub(super) fn terms(
    adjustment: WithdrawalAdjustment,
    earnings_benefit: Option<EarningsBenefit>,
    lives: &Arc<Lives>,
) -> ResolvedProduct {
    let (lapse, withdrawal_rate) = match adjustment {
        WithdrawalAdjustment::ProRata => (
            Lapse {
                rates: vec![0.1],
                dynamic: Some(DynamicLapse { slope: 1.25, threshold: 1.1, floor: 0.5, ceiling: 1.0 }),
            },
            0.0,
        ),
        WithdrawalAdjustment::DollarForDollar => (Lapse { rates: vec![0.02], dynamic: None }, 0.08),
    };
    let product = Product { withdrawal_adjustment: adjustment, earnings_benefit, ..Product::default() };
    let assumptions =
        Assumptions { lapse: Some(lapse), withdrawal_rate: Some(withdrawal_rate), ..Assumptions::default() };
    ResolvedProduct::new("", product, &assumptions, Some(lives.clone()))
}

/// The years for which a node at this position of age is projected, counting a part of one.
pub(super) fn years(age: usize) -> usize {
    ((MATURITY_AGE - AGES[age] as u32) as usize).min(MOST_YEARS)
}

/// The contract at these positions on the grid, scaled so that its guarantee is 1. Its fund is `charge`.
pub(super) fn policy<'a>(
    terms: &'a ResolvedProduct,
    rider: &Rider,
    [age, duration, ratio, charge]: [usize; 4],
) -> Policy<'a> {
    let age = AGES[age] as u32;
    let duration = (DURATIONS[duration] * 12.0) as u32;
    let issue_age = age - duration / 12;
    let mut death = Guarantee::at_issue(
        &Rider { charge: TABLE_MARGIN, charge_on: ChargeOn::AccountValue, ..rider.clone() },
        issue_age,
        1.0,
    );
    let premium = 1.0 / death.base_after(0, f64::from(duration), 1.0);
    death.ratchet = f64::from(death.has_ratchet);
    Policy {
        id: "",
        terms,
        sex: Sex::Male,
        birth_date: None,
        second_life: None,
        last_survivor: None,
        tax_status: None,
        issue_date: Default::default(),
        is_new: false,
        issue_year: 0,
        issue_age,
        table_age: issue_age,
        age,
        duration,
        months_to_maturity: (MATURITY_AGE - issue_age) * 12 - duration,
        maturity_age: MATURITY_AGE,
        me_charge: 0.0,
        waiting_years: None,
        withdrawal_age: None,
        automatic_withdrawal: 0.0,
        count: 1.0,
        premium,
        account_value: RATIOS[ratio],
        holdings: vec![Holding { fund: charge, weight: 1.0 }],
        accumulated_charges: None,
        death: Some(death),
        living: None,
        cover: None,
    }
}

/// All that tells apart two contracts of one age, fund class and withdrawal adjustment. Those that agree on
/// it have the same projection, so only one is run.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Likeness {
    has_earnings: bool,
    /// The monthly growth as bits, and the years of it left.
    rollup: Option<(u64, u32)>,
    ratchet_years: u32,
    /// The cap and the premium as bits, where the cap can bind.
    cap: Option<[u64; 2]>,
    account_value: u64,
    fund: usize,
}

impl Likeness {
    pub(super) fn of(policy: &Policy) -> Self {
        let death = policy.death.expect("every node has a death benefit");
        let years_left = |until: u32| until.saturating_sub(policy.duration / 12).min(MOST_YEARS as u32 + 1);
        let rollup_years = years_left(death.rollup_until);
        // Withdrawals taken dollar for dollar lower the cap faster than the base.
        let can_bind = |cap: &f64| {
            let uncapped = libm::pow(death.monthly_growth, f64::from(rollup_years * 12));
            rollup_years > 0 && (policy.terms.withdrawal_rate > 0.0 || uncapped > cap * policy.premium)
        };
        Self {
            has_earnings: policy.terms.product.earnings_benefit.is_some(),
            rollup: (rollup_years > 0).then_some((death.monthly_growth.to_bits(), rollup_years)),
            ratchet_years: years_left(death.ratchet_until),
            cap: death.cap_multiple.filter(can_bind).map(|cap| [cap, policy.premium].map(f64::to_bits)),
            account_value: policy.account_value.to_bits(),
            fund: policy.holdings[0].fund,
        }
    }
}
