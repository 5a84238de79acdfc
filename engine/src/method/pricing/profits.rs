//! The pass that takes the contracts along each outer path, and gives the block's statement for each year.
//!
//! Every inner valuation has the same draws. So a tile is generated once, and put on each date's curve by a
//! multiplication.

use super::PricingOptions;
use super::options::PricingReserve;
use super::statement::{Life, Line, Statement, Taxes};
use crate::contract::{Basis, Inspection, Policy};
use crate::embedded::{EmbeddedOptions, Outer, OuterOptions, Pricer};
use crate::fault::Faults;
use crate::numeric::{LANES, add_each};
use crate::pass::{Admission, Chunk, Layout, Pass, PassContext, Rows, Totals, Work, Workload, too_large};
use crate::projection::{CurveShift, Market, Path};

/// The merge holds a statement for each.
const MOST_PATH_YEARS: usize = 1_000_000;
/// Up to so many outer paths share the making of the inner scenarios.
const PATHS_AT_ONCE: usize = 64;
/// Each path holds its contracts at every date, so fewer are taken at once if they would hold more than this.
const LIVES_AT_ONCE: usize = 4096;

pub(super) struct Profits {
    pub(super) outer: Outer,
    /// `None` where the reserve is the cash value.
    inner: Option<Pricer>,
    pub(super) hurdle_rate: f64,
    taxes: Taxes,
}

pub(super) struct ProfitsAdmission {
    outer: Option<Outer>,
    inner: Option<Pricer>,
    needs_inner: bool,
    hurdle_rate: Option<f64>,
    taxes: Taxes,
}

/// One inner valuation: the contracts in force at one date of one path.
struct InnerValuation<'a> {
    path: usize,
    year: usize,
    /// The position of each policy among the chunk's.
    positions: Vec<usize>,
    policies: Vec<Policy<'a>>,
    curve: CurveShift,
}

impl Profits {
    pub(super) fn resolve(
        options: &PricingOptions,
        embedded: &EmbeddedOptions,
        paths: &OuterOptions,
        tax_rate: f64,
        context: &mut PassContext,
    ) -> ProfitsAdmission {
        let needs_inner = options.reserve != Some(PricingReserve::CashValue);
        // Inner scenarios that the reserve does not need still price the riders, so they are checked.
        let pricer = if needs_inner || context.inputs.scenarios.is_some() {
            Pricer::resolve(embedded, context)
        } else {
            None
        };
        let inner = if needs_inner { pricer } else { None };
        let outer = Outer::resolve(paths, inner.as_ref(), context);
        let size = outer.as_ref().map_or(0, |outer| outer.market.scenarios.count * outer.years());
        if size > MOST_PATH_YEARS {
            context
                .faults
                .at("/options/outer", format!("count times years is {size}; the limit is {MOST_PATH_YEARS}"));
        }
        if options.hurdle_rate.is_none() {
            context.faults.at("/options/hurdle_rate", "is required by pricing");
        }
        let taxes = Taxes {
            rate: tax_rate,
            dac_rate: options.dac_tax_rate.unwrap_or_default(),
            capital: options.required_capital.unwrap_or_default(),
        };
        ProfitsAdmission { outer, inner, needs_inner, hurdle_rate: options.hurdle_rate, taxes }
    }
}

/// Fills in the option's value at each date of each life. `lives` are by path, then by contract.
fn value_options(inner: &Pricer, paths: &[Path], lives: &mut [Vec<Life>], work: &Work) {
    let mut valuations = Vec::new();
    for (path, lives) in lives.iter().enumerate() {
        for year in 0..lives.iter().map(|life| life.dates.len()).max().unwrap_or(0) {
            // A new contract's opening value plays no part in its profits.
            let is_needed = |life: &Life| year < life.dates.len() && (year > 0 || !life.dates[0].is_new);
            let positions: Vec<_> = (0..lives.len()).filter(|at| is_needed(&lives[*at])).collect();
            let policies: Vec<_> = positions.iter().map(|at| lives[*at].dates[year].clone()).collect();
            let moved = Outer::curve_move(inner, &paths[path], year);
            let curve = CurveShift::new(inner.months(&policies), &policies, moved);
            valuations.push(InnerValuation { path, year, positions, policies, curve });
        }
    }
    let count = inner.scenarios().count;
    for first in (0..count).step_by(LANES) {
        let lanes = LANES.min(count - first);
        let base = inner.tile(first, work.policies, work.cpu);
        let mut tile = base.clone();
        for InnerValuation { path, year, positions, policies, curve } in &valuations {
            tile.shift(&base, curve, work.cpu);
            inner.values(&tile, policies, work.cpu, |at, value, _| {
                lives[*path][positions[at]].options[*year] +=
                    value[..lanes].iter().sum::<f64>() / count as f64
            });
        }
    }
}

impl Admission for ProfitsAdmission {
    type Pass = Profits;

    /// The months are those on one outer path, with all its inner scenarios.
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        let outer_months = Market::admit(self.outer.as_ref().map(|outer| &outer.market), policy, basis, at);
        policy.require_expenses(basis.method.name, at);
        let Some((outer, inner)) = self.outer.as_ref().zip(self.inner.as_ref()) else { return outer_months };
        let skipped = if policy.is_new { inner.market.months(policy).into() } else { 0 };
        outer_months + (outer.inner_months(inner, policy) - skipped) * inner.scenarios().count as u64
    }

    fn into_pass(self) -> Option<Profits> {
        let inner = if self.needs_inner { Some(self.inner?) } else { None };
        Some(Profits { outer: self.outer?, inner, hurdle_rate: self.hurdle_rate?, taxes: self.taxes })
    }
}

impl Pass for Profits {
    /// The lines of each statement in turn.
    type Part = Vec<f64>;
    /// By path, then by year.
    type Output = Vec<Statement>;

    fn layout(&self, Workload { months, .. }: Workload) -> Layout {
        let scenarios = self.outer.market.scenarios.count;
        match self.inner {
            Some(_) => Layout::Nested { scenarios, unit: 1, months },
            // The twin alone does this work, at a twentieth of the kernel's rate.
            None => Layout::Groups { contracts: (50_000 / scenarios).clamp(1, 256), scenarios, months },
        }
    }

    fn memory_bytes(&self, workload: Workload) -> usize {
        let outer = &self.outer;
        let inner_tiles = self.inner.as_ref().map_or(0, |inner| 2 * inner.market.tile_bytes());
        let inner_months = self.inner.as_ref().map_or(0, |inner| 12 * inner.scenarios().years);
        let lives = LIVES_AT_ONCE.min(PATHS_AT_ONCE * workload.contracts)
            * 2
            * (workload.policy_bytes() + size_of::<Statement>());
        let curves = PATHS_AT_ONCE * 3 * inner_months * size_of::<f64>();
        let statements = 3 * outer.market.scenarios.count * size_of::<Statement>();
        outer.market.tile_bytes() + inner_tiles + (outer.years() + 1) * (lives + curves + statements)
    }

    fn value(&self, work: &Work) -> Result<Vec<f64>, Faults> {
        let years = self.outer.years();
        let at_once = (LIVES_AT_ONCE / work.policies.len().max(1)).clamp(1, PATHS_AT_ONCE);
        let mut part = Vec::new();
        for (first, lanes) in work.chunk.tiles() {
            let paths = self.outer.paths(first..first + lanes, work.policies, work.cpu);
            for paths in paths.chunks(at_once) {
                let along =
                    |path| work.policies.iter().map(|policy| Life::along(policy, path, years)).collect();
                let mut lives: Vec<Vec<Life>> = paths.iter().map(along).collect();
                if let Some(inner) = &self.inner {
                    value_options(inner, paths, &mut lives, work);
                }
                for lives in lives {
                    let mut statements = vec![Statement::default(); years];
                    lives.iter().for_each(|life| life.add_to(&mut statements, self.taxes));
                    part.extend(statements.iter().flat_map(|year| year.0));
                }
            }
        }
        Ok(part)
    }

    fn start(&self, _: &Totals) -> Self::Output {
        vec![Statement::default(); self.outer.market.scenarios.count * self.outer.years()]
    }

    fn add(&self, statements: &mut Self::Output, chunk: &Chunk, part: Vec<f64>) -> Result<Rows, Faults> {
        if !part.iter().all(|amount| amount.is_finite()) {
            return Err(too_large("the profits"));
        }
        let first = chunk.scenarios.start * self.outer.years();
        for (year, more) in statements[first..].iter_mut().zip(part.chunks(Line::COUNT)) {
            add_each(&mut year.0, more);
        }
        Ok(Rows::default())
    }

    fn market(&self) -> Option<&Market> {
        Some(&self.outer.market)
    }
}
