//! A contract's funds, found among the job's.

use std::cell::LazyCell;
use std::collections::HashMap;

use super::{Basis, Contract, FundClass, Inspection};
use crate::fault::{child, shorten};

/// A fund's share of the account. An empty account has equal shares of the funds that it lists.
#[derive(Clone, Copy)]
pub(crate) struct Holding {
    /// The fund's position in [`Basis::funds`].
    pub(crate) fund: usize,
    pub(crate) weight: f64,
}

/// The account value, and its holdings.
pub(super) fn holdings(contract: &Contract, basis: &Basis, at: &mut Inspection) -> (f64, Vec<Holding>) {
    let is_any_known =
        LazyCell::new(|| contract.funds.iter().any(|(name, _)| basis.fund_position(name).is_some()));
    let mut holdings = Vec::with_capacity(contract.funds.len());
    let mut account_value = 0.0;
    let mut is_spelt_otherwise = false;
    for (name, value) in &contract.funds {
        let exact = basis.funds.get_index_of(name);
        let Some(fund) = exact.or_else(|| basis.fund_position(name)) else {
            // Extracts keep a column for each closed fund, with nothing in it.
            if *value != 0.0 || (holdings.is_empty() && !*is_any_known) {
                at.fault(&child("/funds", name), basis.unknown_fund(name));
            }
            account_value += value;
            continue;
        };
        is_spelt_otherwise |= exact.is_none();
        let shock = if basis.funds[fund].rate.is_some() { 0.0 } else { basis.market_shock };
        let value = value * (1.0 + shock);
        account_value += value;
        holdings.push(Holding { fund, weight: value });
    }
    if is_spelt_otherwise {
        refuse_repeats(contract, basis, at);
    }

    let equal_share = 1.0 / holdings.len() as f64;
    for holding in &mut holdings {
        holding.weight = if account_value > 0.0 { holding.weight / account_value } else { equal_share };
    }
    holdings.retain(|holding| holding.weight > 0.0);
    // Its account is credited by the product's rule.
    let is_universal_life =
        || basis.products.get(&contract.product).is_some_and(|terms| terms.product.universal_life.is_some());
    for holding in &holdings {
        let fund = &basis.funds[holding.fund];
        if fund.class == Some(FundClass::FixedAccount) && fund.rate.is_none() && !is_universal_life() {
            at.faults.at(basis.fund_pointer(holding.fund) + "/rate", "is required for a fixed account");
        }
    }
    (account_value, holdings)
}

/// Two spellings of one fund are more likely a column given twice than two amounts to add.
fn refuse_repeats(contract: &Contract, basis: &Basis, at: &mut Inspection) {
    let mut spellings = HashMap::new();
    for (name, _) in contract.funds.iter().filter(|(_, value)| *value > 0.0) {
        let earlier = basis.fund_position(name).and_then(|fund| spellings.insert(fund, name));
        if let Some(earlier) = earlier.filter(|earlier| *earlier != name) {
            at.fault(&child("/funds", name), format!("is the same fund as `{}`", shorten(earlier)));
        }
    }
}
