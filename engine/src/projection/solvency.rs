//! Whether an account is sure to outlast a policy year on every scenario of a tile. The months of such a year
//! need no test for an empty account.

use fearless_simd::Simd;

use super::account::Account;
use super::market::{Growth, Tile};
use super::policy_year::PolicyYear;
use crate::contract::Policy;
use crate::numeric::{Lanes, Vector, vectors};

/// Growth and charges that are shares cannot round an account to zero while it keeps above this.
const LEAST_VALUE: f64 = 1e-30;

#[derive(Default)]
pub(super) struct Solvency {
    /// By the tile's fund, once it is needed: no twelve months leave less than this of 1.
    least_growth: Vec<Option<f64>>,
    /// The same for the contract in hand.
    contracts_least: Option<f64>,
}

impl Solvency {
    #[inline(always)]
    pub(super) fn open(&mut self) {
        self.contracts_least = None;
    }

    #[inline(always)]
    pub(super) fn holds<S: Simd>(
        &mut self,
        simd: S,
        policy: &Policy,
        tile: &Tile,
        year: &PolicyYear,
        account: &Account,
    ) -> bool {
        let PolicyYear { rules, stage, .. } = year;
        if stage.in_payment || (account.even.is_none() && !stage.is_by_dollars) {
            return false;
        }
        let growth = match self.contracts_least {
            Some(growth) => growth,
            None => self.find_least(simd, policy, tile),
        };
        // A share taken twelve times leaves more than twelve times that share taken once.
        let share = growth * (1.0 - 12.0 * (1.0 - stage.variable_funds.left));
        // It must hold the charges of twelve months, and one more for rounding, after the worst of falls.
        let months = 13.0 * account.scale.units_a_dollar / share;
        let [on_death, on_living] =
            [&stage.death, &stage.living].map(|rider| rider.most_charge_on_guarantee * account.scale.kept);
        let mut least = Vector::splat(simd, f64::INFINITY);
        for at in vectors(simd, tile.lanes) {
            let mut spare = account.value.get(simd, at);
            if stage.charges_on_guarantee {
                let charges = account.death_guarantee(simd, at) * on_death
                    + account.living_guarantee(simd, at) * on_living;
                spare = spare - charges * months;
            }
            least = least.min(spare);
        }
        share > 0.0 && least.is_all_above((rules.fee + LEAST_VALUE) * months)
    }

    #[inline(always)]
    fn find_least<S: Simd>(&mut self, simd: S, policy: &Policy, tile: &Tile) -> f64 {
        self.least_growth.resize(tile.funds.len(), None);
        let mut least: f64 = 1.0;
        for holding in &policy.holdings {
            let known = &mut self.least_growth[holding.fund];
            let growth = match (*known, &tile.funds[holding.fund]) {
                (Some(growth), _) => growth,
                (None, Growth::Fixed(growth)) => (1.0 - 12.0 * (1.0 - growth)).max(0.0),
                (None, Growth::Variable(factors)) => least_growth(simd, factors, tile.lanes),
            };
            (*known, least) = (Some(growth), least.min(growth));
        }
        *self.contracts_least.insert(least)
    }
}

/// Any twelve months lie within two years of the projection, and do no worse than all the falls in those.
#[inline(always)]
fn least_growth<S: Simd>(simd: S, factors: &[Lanes], lanes: usize) -> f64 {
    let (mut last_year, mut least) = (Lanes::all(1.0), Vector::splat(simd, 1.0));
    for year in factors.chunks(12) {
        for at in vectors(simd, lanes) {
            let mut falls = Vector::splat(simd, 1.0);
            for factor in year {
                falls = falls * factor.get(simd, at).at_most(1.0);
            }
            least = least.min(falls * last_year.get(simd, at));
            last_year.set(at, falls);
        }
    }
    least.least()
}
