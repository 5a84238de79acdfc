//! Passes that value no contracts.

use serde::{Deserialize, Serialize};

use super::{Admission, Chunk, Layout, Pass, Rows, Totals, Work, Workload};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::Faults;

/// The admission of a pass that reads no contract. It holds `None` if resolving the pass reported a fault.
pub(crate) struct ReadsNoContracts<P>(pub(crate) Option<P>);

impl<P: Pass> Admission for ReadsNoContracts<P> {
    type Pass = P;

    fn admit(&mut self, _: &Policy, _: &Basis, _: &mut Inspection) -> u64 {
        0
    }

    fn into_pass(self) -> Option<P> {
        self.0
    }
}

/// The main pass of a method that has nothing to share out among workers. It is also its own part, which is empty.
#[derive(Serialize, Deserialize)]
pub(crate) struct NoWork {}

impl NoWork {
    pub(crate) fn admission() -> ReadsNoContracts<Self> {
        ReadsNoContracts(Some(Self {}))
    }
}

impl Pass for NoWork {
    type Part = Self;
    type Output = ();

    fn layout(&self, _: Workload) -> Layout {
        Layout::Contracts(1)
    }

    fn value(&self, _: &Work) -> Result<Self, Faults> {
        Ok(Self {})
    }

    fn start(&self, _: &Totals) {}

    fn add(&self, (): &mut (), _: &Chunk, _: Self) -> Result<Rows, Faults> {
        Ok(Rows::default())
    }
}
