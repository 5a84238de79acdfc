//! VM-21's allocation of a block's total to its contracts.

use serde::{Deserialize, Serialize};

use crate::pass::figures;

/// What a contract would hold on its own.
#[derive(Serialize, Deserialize)]
pub(crate) struct ContractShare {
    pub(crate) id: String,
    pub(crate) cash_value: f64,
    pub(crate) reserve: f64,
}

impl ContractShare {
    /// What a merge holds for one, besides the text of its id. A growing list may have room for twice its entries.
    pub(crate) const KEPT_BYTES: usize = 2 * size_of::<Self>() + 24;
}

figures! {
    /// One contract's part of the block's total, under `cte` or `vm21`.
    AllocationRow {
        /// The contract's id.
        id: String = "A-1",
        /// The account value less the surrender charge.
        cash_value: f64 = 28,
        /// What the contract would need on its own, gross.
        risk_measure: f64 = 38,
        /// Its cash value, and its part of the block's excess over cash value.
        allocation: f64 = 37.09,
    }
}

/// Shares the excess by each measure above its cash value; if none is above, by cash value; failing that, equally.
pub(crate) fn allocate(shares: Vec<ContractShare>, total: f64) -> impl Iterator<Item = AllocationRow> {
    type Weight = fn(&ContractShare) -> f64;
    let by_risk: Weight = |share| (share.reserve - share.cash_value).max(0.0);
    let by_cash_value: Weight = |share| share.cash_value;
    let sum = |weight: Weight| shares.iter().map(weight).sum::<f64>();
    let weight = [by_risk, by_cash_value].into_iter().find(|weight| sum(*weight) > 0.0).unwrap_or(|_| 1.0);
    let all_weight = sum(weight);
    let excess = total - sum(by_cash_value);
    let row = move |share: ContractShare| AllocationRow {
        allocation: share.cash_value + excess * weight(&share) / all_weight,
        id: share.id,
        cash_value: share.cash_value,
        risk_measure: share.reserve,
    };
    shares.into_iter().map(row)
}

#[cfg(test)]
mod tests {
    use super::{ContractShare, allocate};

    #[test]
    fn gives_the_valuation_manuals_example() {
        let shares = [(28.0, 38.0), (40.0, 52.0), (52.0, 50.0)].map(|(cash_value, reserve)| ContractShare {
            id: String::new(),
            cash_value,
            reserve,
        });
        let rows = allocate(shares.into(), 140.0);
        let allocated: Vec<_> = rows.map(|row| format!("{:.2}", row.allocation)).collect();
        assert_eq!(allocated, ["37.09", "50.91", "52.00"]);
    }
}
