//! Where the kernel's figures go.

use fearless_simd::Simd;

use crate::numeric::Vector;

/// A month's cash flows, for each contract that starts it.
#[derive(Clone, Copy)]
pub(super) struct Flows<S: Simd> {
    /// The number that start the month.
    pub(super) in_force: Vector<S>,
    /// The account value at the month's end.
    pub(super) value: Vector<S>,
    /// Everything in, less expenses.
    pub(super) income: Vector<S>,
    /// The charges that [`Ledger::CHARGES`] names.
    pub(super) rider_charges: Vector<S>,
    pub(super) death_rate: f64,
    /// The benefit above the account, times `death_rate`.
    pub(super) death_claim: Option<Vector<S>>,
    pub(super) living_claim: Option<Vector<S>>,
}

/// What a ledger wants in [`Flows::rider_charges`].
pub(super) enum Charges {
    Unread,
    Both,
    Living,
}

/// What a method takes from the kernel. The loops are compiled for each ledger, without what it does not read.
///
/// `at` is always a vector's number in the tile, and `month` counts from 0 at the valuation date.
pub(super) trait Ledger<S: Simd> {
    /// Whether the ledger reads [`Flows::income`] and the years' ends.
    const READS_NET: bool;
    const CHARGES: Charges;

    /// Opens the ledger at `month`.
    fn page(&mut self, month: usize) -> impl Page<S>;

    /// A claim that falls outside the monthly flows, for all the contracts in force.
    fn living_claim(&mut self, month: usize, at: usize, claim: Vector<S>);

    /// Whether every year's end must be reported, and not only those with a surrender charge.
    #[inline(always)]
    fn reads_year_ends(&self) -> bool {
        false
    }

    #[inline(always)]
    fn reads_fixed_funds(&self) -> bool {
        false
    }

    /// The part of [`Self::account_value`] that is in fixed funds. It is called only if [`Self::reads_fixed_funds`].
    #[inline(always)]
    fn fixed_funds(&mut self, _year: usize, _at: usize, _total: Vector<S>) {}

    /// The account value of all in force at the end of projection year `year`, from 0.
    #[inline(always)]
    fn account_value(&mut self, _year: usize, _at: usize, _total: Vector<S>) {}

    /// The surrender charge of all in force at the end of `year`. It is not called for a year that has none.
    #[inline(always)]
    fn surrender_charge(&mut self, _year: usize, _at: usize, _total: Vector<S>) {}
}

/// A ledger, open at one month.
pub(super) trait Page<S: Simd> {
    /// Takes the month's flows on one vector of scenarios.
    fn enter(&mut self, at: usize, flows: Flows<S>);

    /// More income, for all the contracts in force. It is called only if [`Ledger::READS_NET`].
    #[inline(always)]
    fn enter_income(&mut self, _at: usize, _total: Vector<S>) {}
}
