//! The prices of mixes of many funds, worked out for a batch of contracts at a time.
//!
//! A hundred funds' prices on a tile do not fit in the cache, so a contract that read its own ten from memory would
//! wait for them. Here each month's prices are made from the few indices, a quarter of a tile at a time, and serve the
//! whole batch while they are in the first cache. The kernel then reads one series for each contract.

use std::ops::Range;

use super::market::{Growth, Tile};
use super::variable_fund::Term;
use crate::contract::Policy;
use crate::cpu::{Cpu, dispatch};
use crate::numeric::{Group, Lanes};

/// A contract with fewer variable funds than this reads their own prices. It depends on the contract alone, since the
/// two ways add in different orders.
const FEWEST_FUNDS: usize = 4;
/// A batch has as many mixes as there are funds to price for it, within these bounds.
const FEWEST_IN_A_BATCH: usize = 8;
pub(super) const MOST_IN_A_BATCH: usize = 128;

const GROUP_LANES: usize = size_of::<Group>() / size_of::<f64>();

/// Some contracts in a row, with the prices of those that hold many funds.
pub(super) struct Batch<'a> {
    /// Among all the contracts.
    pub(super) positions: Range<usize>,
    /// By rising position.
    mixes: &'a [Mix],
    prices: &'a [Vec<Lanes>],
}

impl<'a> Batch<'a> {
    /// What the variable funds in 1 of a contract's opening account have grown to, by the start of each month and the
    /// end of its last. It is `None` for a contract with few funds.
    pub(super) fn prices_of(&self, position: usize) -> Option<&'a [Lanes]> {
        let found = self.mixes.binary_search_by_key(&position, |mix| mix.position).ok()?;
        Some(&self.prices[found])
    }
}

/// One contract's variable funds.
struct Mix {
    position: usize,
    /// Those that are projected.
    months: usize,
    /// Each fund's place among those priced, and its share of the opening account.
    holdings: Vec<(usize, f64)>,
}

/// A group of lanes that does not straddle lines of the cache.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Price(Group);

/// Hands `project` each batch of `policies`, in their order.
pub(super) fn in_batches<'p>(
    policies: impl Iterator<Item = &'p Policy<'p>>,
    tile: &Tile,
    cpu: Cpu,
    project: &mut dyn FnMut(&Batch),
) {
    let mut count = 0;
    let mut mixes = Vec::new();
    let mut funds = PricedFunds::default();
    for (position, policy) in policies.enumerate() {
        count += 1;
        let variable = || {
            policy.holdings.iter().filter(|holding| matches!(tile.funds[holding.fund], Growth::Variable(_)))
        };
        if variable().count() >= FEWEST_FUNDS {
            mixes.push(Mix {
                position,
                months: tile.months().min(policy.months_to_maturity as usize),
                holdings: variable()
                    .map(|holding| (funds.place_of(holding.fund, tile), holding.weight))
                    .collect(),
            });
        }
    }
    if mixes.is_empty() {
        return project(&Batch { positions: 0..count, mixes: &[], prices: &[] });
    }

    let size = funds.terms.len().clamp(FEWEST_IN_A_BATCH, MOST_IN_A_BATCH).min(mixes.len());
    let mut prices = vec![vec![Lanes::ZERO; tile.months() + 1]; size];
    let mut first = 0;
    for (number, batch) in mixes.chunks(size).enumerate() {
        let end = mixes.get((number + 1) * size).map_or(count, |next| next.position);
        price(batch, &funds.terms, tile.lanes, cpu, &mut prices);
        project(&Batch { positions: first..end, mixes: batch, prices: &prices });
        first = end;
    }
}

/// The funds that any mix holds.
#[derive(Default)]
struct PricedFunds<'a> {
    /// By the fund's position in the tile.
    places: Vec<Option<usize>>,
    /// By place.
    terms: Vec<Vec<Term<'a>>>,
}

impl<'a> PricedFunds<'a> {
    fn place_of(&mut self, fund: usize, tile: &'a Tile) -> usize {
        self.places.resize(tile.funds.len(), None);
        *self.places[fund].get_or_insert_with(|| {
            self.terms.push(match &tile.funds[fund] {
                Growth::Variable(fund) => fund.terms(),
                Growth::Fixed(_) => Vec::new(),
            });
            self.terms.len() - 1
        })
    }
}

/// Sets the `prices` of each mix in a `batch`, on a tile's first so many `lanes`.
fn price(batch: &[Mix], funds: &[Vec<Term>], lanes: usize, cpu: Cpu, prices: &mut [Vec<Lanes>]) {
    let mut held: Vec<usize> = batch.iter().flat_map(|mix| &mix.holdings).map(|(fund, _)| *fund).collect();
    held.sort_unstable();
    held.dedup();
    let months = batch.iter().map(|mix| mix.months).max().unwrap_or(0);
    let mut by_group = vec![vec![Price([1.0; GROUP_LANES]); funds.len()]; lanes.div_ceil(GROUP_LANES)];
    dispatch!(cpu.level, _simd => {
        for month in 0..=months {
            for (group, fund_prices) in by_group.iter_mut().enumerate() {
                if let Some(last_month) = month.checked_sub(1) {
                    for fund in &held {
                        grow(&mut fund_prices[*fund].0, &funds[*fund], last_month, group);
                    }
                }
                for (mix, prices) in batch.iter().zip(&mut *prices) {
                    if month <= mix.months {
                        prices[month].groups_mut()[group] = value(&mix.holdings, fund_prices);
                    }
                }
            }
        }
    });
}

/// Takes a fund's `price` through `month`, on one `group` of lanes.
#[inline(always)]
fn grow(price: &mut Group, terms: &[Term], month: usize, group: usize) {
    let mut factor = [0.0; GROUP_LANES];
    for term in terms {
        add_times(&mut factor, &term.by_month[month].groups()[group], term.weight);
    }
    for lane in 0..GROUP_LANES {
        price[lane] *= factor[lane];
    }
}

#[inline(always)]
fn value(holdings: &[(usize, f64)], fund_prices: &[Price]) -> Group {
    let mut total = [0.0; GROUP_LANES];
    for (fund, weight) in holdings {
        add_times(&mut total, &fund_prices[*fund].0, *weight);
    }
    total
}

#[inline(always)]
fn add_times(total: &mut Group, amounts: &Group, weight: f64) {
    for lane in 0..GROUP_LANES {
        total[lane] += amounts[lane] * weight;
    }
}
