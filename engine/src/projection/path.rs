//! One scenario, and the ways to take a contract along it.

use super::market::{Growth, Market, Tile, Tracking};
use super::trace::TraceMonth;
use super::{twin, universal_life};
use crate::contract::Policy;
use crate::numeric::Lanes;

/// The contract as a month has left it, or `None` once nobody is in force.
pub(crate) type Aged<'month, 'a> = &'month dyn Fn() -> Option<Policy<'a>>;

pub(crate) struct Path {
    /// By fund: whether it is fixed, and its monthly factors.
    pub(super) funds: Vec<(bool, Vec<f64>)>,
    /// The effective rates at each month's start.
    pub(crate) short_rate: Vec<f64>,
    pub(crate) long_rate: Vec<f64>,
    pub(crate) short_growth: Vec<f64>,
}

impl Path {
    pub(crate) fn of(tile: &Tile, lane: usize) -> Self {
        let pick = |series: &[Lanes]| series.iter().map(|month| month[lane]).collect();
        let fund = |growth: &Growth| match growth {
            Growth::Fixed(factor) => (true, vec![*factor; tile.months()]),
            Growth::Variable(fund) => (false, pick(fund.factors())),
        };
        Self {
            funds: tile.funds.iter().map(fund).collect(),
            short_rate: pick(&tile.short_rate),
            short_growth: pick(&tile.short_growth),
            long_rate: (0..tile.months()).map(|month| tile.long_rate(month)[lane]).collect(),
        }
    }

    /// So many `months` in which each index grows evenly by its share in `returns`, and the rates stay as they open.
    pub(crate) fn steady(market: &Market, months: u32, returns: &[f64], opening: &Self) -> Self {
        let (level, root) = (|value| vec![value; months as usize], 1.0 / f64::from(months));
        let fund = |fund: &Result<Tracking, String>| match fund {
            Ok(Tracking::Fixed(factor)) => (true, level(*factor)),
            Ok(Tracking::Variable { weights, fee }) => {
                let growth = |index: usize| libm::pow(1.0 + returns.get(index).unwrap_or(&0.0), root);
                let blend: f64 = weights.iter().map(|(index, weight)| weight * growth(*index)).sum();
                (false, level(blend * (1.0 - fee / 12.0)))
            }
            Err(_) => (false, Vec::new()),
        };
        Self {
            funds: market.funds.iter().map(fund).collect(),
            short_rate: level(opening.short_rate[0]),
            long_rate: level(opening.long_rate[0]),
            short_growth: level(opening.short_growth[0]),
        }
    }

    /// Each of the first `months` from 0, with what its row holds before any contract has moved.
    pub(super) fn months(
        &self,
        policy: &Policy,
        inflation: f64,
        months: u32,
    ) -> impl Iterator<Item = (u32, TraceMonth)> {
        let (issue_age, duration) = (policy.issue_age, policy.duration);
        let mut discount = 1.0;
        let mut prices = 1.0;
        (0..months).map(move |m| {
            discount /= self.short_growth[m as usize];
            if m > 0 && m.is_multiple_of(12) {
                prices *= 1.0 + inflation;
            }
            let (age, short_rate) = (issue_age + (duration + m) / 12, self.short_rate[m as usize]);
            (m, TraceMonth { month: m + 1, age, short_rate, discount, prices, ..TraceMonth::default() })
        })
    }

    fn walk<'a>(
        &self,
        policy: &Policy<'a>,
        months: u32,
        ends: bool,
        record: impl FnMut(&TraceMonth, Aged<'_, 'a>),
    ) {
        let months = months.min(policy.months_to_maturity).min(self.short_rate.len() as u32);
        match policy.cover {
            Some(cover) => universal_life::walk(policy, cover, self, months, record),
            None => twin::walk(policy, self, months, ends || months == policy.months_to_maturity, record),
        }
    }

    /// `policy` now and after each of so many `years`, for as long as anyone is in force. Unlike [`follow`], this
    /// and [`Self::end_of`] claim nothing for what is still to come.
    pub(crate) fn each_year<'a>(
        &self,
        policy: &Policy<'a>,
        years: usize,
        mut record: impl FnMut(&TraceMonth),
    ) -> Vec<Policy<'a>> {
        let mut dates = vec![policy.clone()];
        self.walk(policy, years as u32 * 12, false, |row, aged| {
            record(row);
            if row.month.is_multiple_of(12) {
                dates.extend(aged());
            }
        });
        dates
    }

    /// `policy` at the path's end.
    pub(crate) fn end_of<'a>(
        &self,
        policy: &Policy<'a>,
        mut record: impl FnMut(&TraceMonth),
    ) -> Option<Policy<'a>> {
        let (months, mut last) = (self.short_rate.len() as u32, None);
        self.walk(policy, months, false, |row, aged| {
            record(row);
            if row.month == months {
                last = aged();
            }
        });
        last
    }
}

/// Projects `policy` along the whole of `path`, handing each month to `record`.
pub(crate) fn follow(policy: &Policy, path: &Path, mut record: impl FnMut(&TraceMonth)) {
    path.walk(policy, u32::MAX, true, |row, _| record(row));
}
