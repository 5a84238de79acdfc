//! A contract on two lives, which ends at the second death.

use std::sync::OnceLock;

use chrono::NaiveDate;

use super::{Contract, Policy};
use crate::calendar::months_between;
use crate::mortality::{AgeBasis, Lives, Sex, Survival};

#[derive(Clone, Copy, Debug)]
pub(crate) struct SecondLife {
    pub(crate) sex: Sex,
    pub(crate) birth_date: NaiveDate,
}

impl SecondLife {
    pub(super) fn of(contract: &Contract) -> Option<Self> {
        Some(Self { sex: contract.joint_sex?, birth_date: contract.joint_birth_date? })
    }

    /// The issue age that a table on this `basis` is read from.
    pub(crate) fn table_age(&self, issue_date: NaiveDate, basis: AgeBasis) -> u32 {
        basis.age(months_between(self.birth_date, issue_date).unwrap_or(0))
    }
}

/// The two lives' death rates as one. They are worked out when first read, which no survey does, and all the copies
/// of a policy share them.
pub(crate) struct LastSurvivor {
    /// The policy year at whose start both are alive. It stays that of the valuation date as the policy ages.
    both_alive_in: u32,
    survival: OnceLock<Survival>,
}

impl LastSurvivor {
    /// Its size once it is worked out.
    pub(crate) const MEMORY_BYTES: usize = size_of::<Self>() + Survival::BYTES_FOR_ONE_CONTRACT;

    pub(super) fn from_year(both_alive_in: u32) -> Self {
        Self { both_alive_in, survival: OnceLock::new() }
    }

    pub(super) fn survival(&self, policy: &Policy, lives: &Lives, first: &Survival) -> &Survival {
        self.survival.get_or_init(|| {
            let life = policy.second_life.expect("a last survivor is one of two lives");
            let age = life.table_age(policy.issue_date, lives.age_basis(life.sex));
            let second =
                lives.survival(life.sex, age, policy.issue_year).expect("the survey checked the second life");
            lives.last_survivor(first, second, self.both_alive_in)
        })
    }
}
