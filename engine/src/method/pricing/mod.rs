//! Stochastic on stochastic: profits along real-world paths, with the option valued afresh at each year's end.
//!
//! Every inner valuation has the same draws. So a tile is generated once, and put on each date's curve by a
//! multiplication.

mod charges;
mod options;
mod result;
mod statement;

pub(super) use charges::{PricingRow, ProductPrices, asides};
pub(super) use options::PricingOptions;
pub(super) use result::{PricingScenario, PricingSummary, ProfitPercentile, ProfitSource, ProfitYear};

use self::options::PricingReserve;
use self::statement::{Life, Line, Statement, Taxes};
use super::embedded::{Outer, Pricer};
use super::outcome::Summary;
use super::{
    Merger, Method, Notes, PassContext, RowKind, Rows, Work, add_each, checked, decode, encode, outlasts,
};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::{Fault, Faults};
use crate::numeric::LANES;
use crate::plan::{Chunk, Layout, Plan};
use crate::projection::{CurveShift, Market, Path};
use crate::warning::Warnings;

/// The merge holds a statement for each.
const MOST_PATH_YEARS: usize = 1_000_000;
/// Up to so many outer paths share the making of the inner scenarios. Each holds a curve and its contracts at every
/// date, so there are fewer if that would be over so many contracts in all.
const PATHS_AT_ONCE: usize = 64;
const LIVES_AT_ONCE: usize = 4096;

pub(super) struct Pricing {
    outer: Option<Outer>,
    /// `None` where the reserve is the cash value.
    inner: Option<Pricer>,
    hurdle_rate: f64,
    taxes: Taxes,
    /// On one outer path.
    months: u64,
}

impl Pricing {
    pub(super) fn resolve(mut context: PassContext) -> Self {
        let (job, options) = (context.job, &context.job.options.pricing);
        let is_nested = options.reserve != Some(PricingReserve::CashValue);
        let inner = if is_nested || job.scenarios.is_some() { Pricer::resolve(&mut context) } else { None };
        let inner = inner.filter(|_| is_nested);
        let outer = Outer::resolve(inner.as_ref(), &mut context);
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
            rate: job.options.cte.tax_rate.unwrap_or_default(),
            dac_rate: options.dac_tax_rate.unwrap_or_default(),
            capital: options.required_capital.unwrap_or_default(),
        };
        Self { outer, inner, hurdle_rate: options.hurdle_rate.unwrap_or_default(), taxes, months: 0 }
    }

    /// Fills in the option's value at each date of each life. `lives` are by path, then by contract.
    fn value_options(inner: &Pricer, paths: &[Path], lives: &mut [Vec<Life>], work: &Work) {
        let mut nodes = Vec::new();
        for (at, (path, lives)) in paths.iter().zip(&*lives).enumerate() {
            for year in 0..lives.iter().map(|life| life.dates.len()).max().unwrap_or(0) {
                // A new contract's opening value plays no part in its profits.
                let is_needed = |life: &Life| year < life.dates.len() && (year > 0 || !life.dates[0].is_new);
                let in_force = lives.iter().enumerate().filter(|(_, life)| is_needed(life));
                let (positions, policies): (Vec<_>, Vec<_>) =
                    in_force.map(|(at, life)| (at, life.dates[year].clone())).unzip();
                let curve =
                    CurveShift::new(inner.months(&policies), &policies, Outer::curve_move(inner, path, year));
                nodes.push((at, year, positions, policies, curve));
            }
        }
        let count = inner.market.scenarios.count;
        for first in (0..count).step_by(LANES) {
            let (base, lanes) = (inner.tile(first, work.policies, work.cpu), LANES.min(count - first));
            let mut tile = base.clone();
            for (path, year, positions, policies, curve) in &nodes {
                tile.shift(&base, curve, work.cpu);
                inner.values(&tile, policies, work.cpu, |at, value, _| {
                    lives[*path][positions[at]].options[*year] +=
                        value[..lanes].iter().sum::<f64>() / count as f64
                });
            }
        }
    }
}

impl Method for Pricing {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        let (outer, inner) = (self.outer.as_ref(), self.inner.as_ref());
        self.months += Market::admit(outer.map(|outer| &outer.market), policy, basis, "pricing", at);
        policy.require_expenses("pricing", at);
        if let Some((outer, inner)) = outer.zip(inner) {
            let skipped = if policy.is_new { inner.market.months(policy).into() } else { 0 };
            self.months +=
                (outer.inner_months(inner, policy) - skipped) * inner.market.scenarios.count as u64;
        }
    }

    fn layout(&self) -> Layout {
        let (scenarios, months) = (checked(&self.outer).market.scenarios.count, self.months);
        match self.inner {
            Some(_) => Layout::Nested { scenarios, unit: 1, months },
            // The twin alone does this work, at a twentieth of the kernel's rate.
            None => Layout::Groups { contracts: (50_000 / scenarios).clamp(1, 256), scenarios, months },
        }
    }

    fn memory_bytes(&self) -> usize {
        let (outer, each_date) = (checked(&self.outer), 2 * (size_of::<Policy>() + size_of::<Statement>()));
        let inner = self.inner.as_ref().map_or(0, |inner| 2 * inner.market.memory_bytes());
        let statements = 3 * outer.market.scenarios.count * size_of::<Statement>();
        let months = self.inner.as_ref().map_or(0, |inner| 12 * inner.market.scenarios.years);
        let curves = PATHS_AT_ONCE * 3 * months * size_of::<f64>();
        outer.market.memory_bytes()
            + inner
            + (outer.years() + 1) * (LIVES_AT_ONCE * each_date + curves + statements)
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let (outer, mut part) = (checked(&self.outer), Vec::<f64>::new());
        let at_once = (LIVES_AT_ONCE / work.policies.len().max(1)).clamp(1, PATHS_AT_ONCE);
        for (first, lanes) in work.chunk.tiles() {
            let paths = outer.paths(first..first + lanes, work.policies, work.cpu);
            for paths in paths.chunks(at_once) {
                let along = |path| {
                    work.policies.iter().map(|policy| Life::along(policy, path, outer.years())).collect()
                };
                let mut lives: Vec<Vec<Life>> = paths.iter().map(along).collect();
                if let Some(inner) = &self.inner {
                    Self::value_options(inner, paths, &mut lives, work);
                }
                for lives in lives {
                    let mut years = vec![Statement::default(); outer.years()];
                    lives.iter().for_each(|life| life.add_to(&mut years, self.taxes));
                    part.extend(years.iter().flat_map(|year| year.0));
                }
            }
        }
        encode(&part)
    }

    fn merger<'a>(&'a self, plan: &'a Plan) -> Box<dyn Merger + 'a> {
        let outer = checked(&self.outer);
        Box::new(PricingMerger {
            method: self,
            plan,
            years: vec![Statement::default(); outer.market.scenarios.count * outer.years()],
        })
    }

    fn market(&self) -> Option<&Market> {
        self.outer.as_ref().map(|outer| &outer.market)
    }
}

struct PricingMerger<'a> {
    method: &'a Pricing,
    plan: &'a Plan,
    /// By path, then by year.
    years: Vec<Statement>,
}

impl Merger for PricingMerger<'_> {
    fn add(&mut self, chunk: &Chunk, part: &[u8], _: &mut Warnings) -> Result<Rows, Faults> {
        let (part, first) =
            (decode::<Vec<f64>>(part)?, chunk.scenarios.start * checked(&self.method.outer).years());
        if !part.iter().all(|amount| amount.is_finite()) {
            return Err(
                Fault::new("the profits are too large to work out; check the rates and amounts").into()
            );
        }
        self.years[first..]
            .iter_mut()
            .zip(part.chunks(Line::COUNT))
            .for_each(|(year, more)| add_each(&mut year.0, more));
        Ok(Rows::default())
    }

    fn finish(self: Box<Self>, notes: &mut Notes) -> Result<(Summary, Vec<Rows>), Faults> {
        let outer = checked(&self.method.outer);
        let paths: Vec<_> = self.years.chunks(outer.years()).collect();
        let left: Vec<f64> = paths.iter().map(|years| years[years.len() - 1][Line::InForce]).collect();
        if outlasts(&left, &self.plan.totals) {
            let detail = "Over 1% of the contracts outlast the outer paths. Their reserve is held at the end, and their later profits are left out.";
            notes.warnings.job("in_force_at_end", detail);
        }
        let (summary, scenarios) =
            result::report(&paths, self.method.hurdle_rate, outer.market.scenarios.is_antithetic(), notes);
        let (contracts, [option_value, option_standard_error]) = charges::report(notes)?;
        let rows = vec![Rows::of(RowKind::Contracts, contracts), Rows::of(RowKind::Scenarios, scenarios)];
        Ok((Summary::Pricing(PricingSummary { option_value, option_standard_error, ..summary }), rows))
    }
}
