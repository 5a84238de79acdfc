//! Passes that value each contract on its own, and add up some of its figures.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::rows::json_line;
use super::{Chunk, Layout, Pass, RowKind, Rows, Totals, Work, Workload};
use crate::contract::{Basis, Policy};
use crate::fault::Faults;

/// Figures that add up over contracts.
pub(crate) trait Sums: Default + Serialize + DeserializeOwned + Send + 'static {
    fn add(&mut self, more: &Self);
}

/// A struct of amounts that are [`Sums`]. Stored parts may hold them as a list, so their order is fixed.
macro_rules! sums {
    ($(#[$about:meta])* $name:ident { $($field:ident),+ $(,)? }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
        pub(crate) struct $name {
            $(pub(crate) $field: f64,)+
        }

        impl $crate::pass::Sums for $name {
            fn add(&mut self, more: &Self) {
                $(self.$field += more.$field;)+
            }
        }
    };
}
pub(crate) use sums;

/// The rows of a chunk's contracts, with the sums over them.
#[derive(Serialize, Deserialize)]
pub(crate) struct ContractSums<T> {
    totals: T,
    rows: Vec<String>,
}

impl<T: Sums> ContractSums<T> {
    /// `value` gives the row of one of the `contracts`, and adds to the sums.
    pub(crate) fn of<Contract, Row: Serialize>(
        contracts: impl IntoIterator<Item = Contract>,
        mut value: impl FnMut(Contract, &mut T) -> Result<Row, Faults>,
    ) -> Result<Self, Faults> {
        let mut totals = T::default();
        let rows = contracts.into_iter().map(|contract| value(contract, &mut totals).map(json_line));
        let rows = rows.collect::<Result<_, _>>()?;
        Ok(Self { totals, rows })
    }

    /// Adds the sums to the block's, and returns the rows.
    pub(crate) fn add_to(self, block: &mut T) -> Rows {
        block.add(&self.totals);
        Rows { kind: RowKind::Contracts, json: self.rows }
    }
}

/// The simplest kind of [`Pass`]. Its output is its sums.
pub(crate) trait ByContract: Send + Sync + 'static {
    type Sums: Sums;
    type Row: Serialize;

    fn contracts_per_chunk(&self) -> usize;

    /// The contract's row. It adds the contract to the `sums`.
    fn row(&self, policy: &Policy, basis: &Basis, sums: &mut Self::Sums) -> Result<Self::Row, Faults>;

    /// As [`Pass::explain`].
    fn working(&self, _work: &Work) -> Result<Option<serde_json::Value>, Faults> {
        Ok(None)
    }
}

impl<P: ByContract> Pass for P {
    type Part = ContractSums<P::Sums>;
    type Output = P::Sums;

    fn layout(&self, _: Workload) -> Layout {
        Layout::Contracts(self.contracts_per_chunk())
    }

    fn value(&self, work: &Work) -> Result<Self::Part, Faults> {
        ContractSums::of(work.policies, |policy, sums| self.row(policy, work.basis, sums))
    }

    fn start(&self, _: &Totals) -> P::Sums {
        P::Sums::default()
    }

    fn add(&self, sums: &mut P::Sums, _: &Chunk, part: Self::Part) -> Result<Rows, Faults> {
        Ok(part.add_to(sums))
    }

    fn explain(&self, work: &Work) -> Result<Option<serde_json::Value>, Faults> {
        self.working(work)
    }
}
