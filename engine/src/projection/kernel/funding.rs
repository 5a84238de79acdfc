//! Whether an account is sure to outlast a policy year on every scenario of a tile. The months of such a year
//! need no test for an empty account.

use fearless_simd::Simd;

use super::account::Account;
use super::policy_year::PolicyYear;
use crate::contract::Policy;
use crate::numeric::{Vector, vectors};
use crate::projection::market::{Growth, Tile};

/// Growth and charges that are shares cannot round an account to zero while it keeps above this.
const LEAST_VALUE: f64 = 1e-30;

/// False is always safe, and only slower.
#[inline(always)]
pub(super) fn stays_funded<S: Simd>(
    simd: S,
    policy: &Policy,
    tile: &Tile,
    year: &PolicyYear,
    account: &Account,
) -> bool {
    let PolicyYear { rules, stage, .. } = year;
    // The loops for an account that stays funded and is lowered pro rata take its bases to be uniform.
    if stage.in_payment || (account.uniform.is_none() && !stage.is_by_dollars) {
        return false;
    }
    let mut least_growth: f64 = 1.0;
    for holding in &policy.holdings {
        least_growth = least_growth.min(match &tile.funds[holding.fund] {
            Growth::Fixed(factor) => least_power(*factor),
            Growth::Variable(fund) => fund.least_growth(simd, tile.lanes),
        });
    }
    let least_share_left = least_growth * least_power(stage.variable_funds.left);
    // After the worst of falls, the account must hold the charges of twelve months, and one more for rounding.
    let units_for_a_dollar_a_month = 13.0 * account.scale.units_a_dollar / least_share_left;
    let units_for_a_guarantee = units_for_a_dollar_a_month * account.scale.kept;
    let for_death_charges = stage.death.most_charge_on_guarantee * units_for_a_guarantee;
    let for_living_charges = stage.living.most_charge_on_guarantee * units_for_a_guarantee;
    let for_fees = (rules.fee + LEAST_VALUE) * units_for_a_dollar_a_month;
    let mut least_spare = Vector::splat(simd, f64::INFINITY);
    for at in vectors(simd, tile.lanes) {
        let mut spare = account.value.get(simd, at);
        if stage.charges_on_guarantee {
            spare = spare
                - account.death_guarantee(simd, at) * for_death_charges
                - account.living_guarantee(simd, at) * for_living_charges;
        }
        least_spare = least_spare.min(spare);
    }
    least_share_left > LEAST_VALUE && least_spare.is_all_above(for_fees)
}

/// The twelfth power of a `factor` is no less than this.
#[inline(always)]
fn least_power(factor: f64) -> f64 {
    (1.0 - 12.0 * (1.0 - factor)).max(0.0)
}
