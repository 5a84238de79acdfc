//! A job is one pass over its contracts, or several: one for each sensitivity, say. The last gives the result.

use chrono::NaiveDate;

use crate::contract::{Basis, Contract, Inspection, Policy};
use crate::fault::Faults;
use crate::job::{Job, Uploads};
use crate::method::{Method, PassContext};
use crate::warning::Warnings;

/// How to make a pass.
pub(crate) struct Recipe {
    /// What the last pass finds its figures by, and what its faults are headed with.
    pub(crate) label: String,
    pub(crate) job: Job,
    pub(crate) method: fn(PassContext) -> Box<dyn Method>,
    /// The products that it leaves to other passes.
    pub(crate) skipped: Vec<String>,
    pub(crate) taken: Taken,
    pub(crate) market_shock: f64,
}

/// Which of the job's contracts a pass sees.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Taken {
    All,
    /// Those with this snapshot date, or those without it.
    On(NaiveDate),
    NotOn(NaiveDate),
    None,
}

pub(crate) struct Pass {
    pub(crate) label: String,
    pub(crate) basis: Basis,
    pub(crate) method: Box<dyn Method>,
    skipped: Vec<String>,
    pub(crate) taken: Taken,
}

impl Recipe {
    pub(crate) fn new(label: &str, job: Job, method: fn(PassContext) -> Box<dyn Method>) -> Self {
        Self {
            label: label.to_owned(),
            job,
            method,
            skipped: Vec::new(),
            taken: Taken::All,
            market_shock: 0.0,
        }
    }

    pub(crate) fn resolve(self, uploads: &Uploads, faults: &mut Faults, warnings: &mut Warnings) -> Pass {
        let mut basis = Basis::resolve(&self.job, uploads, faults, warnings);
        basis.market_shock = self.market_shock;
        let method = (self.method)(PassContext { job: &self.job, basis: &basis, uploads, faults, warnings });
        Pass { label: self.label, basis, method, skipped: self.skipped, taken: self.taken }
    }
}

impl Pass {
    pub(crate) fn takes(&self, contract: &Contract) -> bool {
        let is_taken = match self.taken {
            Taken::All => true,
            Taken::On(date) => contract.snapshot_date == Some(date),
            Taken::NotOn(date) => contract.snapshot_date != Some(date),
            Taken::None => false,
        };
        is_taken && !self.skipped.contains(&contract.product)
    }

    /// `first` is the position of the first contract.
    pub(crate) fn policies<'a>(
        &'a self,
        contracts: &'a [Contract],
        first: usize,
    ) -> Result<Vec<Policy<'a>>, Faults> {
        let (mut faults, mut warnings) = (Faults::default(), Warnings::default());
        let resolve = |(position, contract): (usize, &'a Contract)| {
            let mut at =
                Inspection { position, id: &contract.id, faults: &mut faults, warnings: &mut warnings };
            Policy::resolve(contract, &self.basis, &mut at)
        };
        let policies = (first..)
            .zip(contracts)
            .filter(|(_, contract)| self.takes(contract))
            .filter_map(resolve)
            .collect();
        faults.or(policies)
    }
}
