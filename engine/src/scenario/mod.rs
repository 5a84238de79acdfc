//! Market paths: what a job asks for, and the set that supplies them a tile at a time.

mod academy;
mod blocks;
pub(crate) mod calibration;
mod curve;
mod draws;
mod forward;
mod given;
mod hull_white;
mod indices;
mod instruments;
mod lognormal;
mod look;
mod outline;
mod regime;
mod series;
mod stored;
mod streams;
mod swaption;
mod table;
mod treasury;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use blocks::{FetchError, ScenarioBlocks, fetching_scenarios};
pub(crate) use instruments::Instrument;
pub(crate) use lognormal::Model as RiskNeutral;
pub use look::SeriesLook;
pub use outline::{ScenarioOutline, ScenarioSeries};
pub(crate) use series::{Series, SeriesKind};
pub(crate) use stored::StoredScenarios;
pub use stored::{FundReturns, ScenarioOptions, ScenarioStep};
pub use table::ScenarioTable;
pub(crate) use treasury::TERMS;

use crate::cpu::{Cpu, dispatch};
use crate::fault::Faults;
use crate::input::Loaded;
use crate::numeric::{LANES, Lanes, exp_all, ln_all};
use crate::warning::Warnings;

/// The positions in [`TERMS`] of the yields that methods read.
pub(crate) const ONE_YEAR: usize = 2;
pub(crate) const TEN_YEAR: usize = 7;

/// Market paths, generated or uploaded.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
#[schema(example = json!({"generator": "academy", "count": 1000, "years": 30, "seed": 1}))]
pub(crate) enum Scenarios {
    Generated(Box<Generator>),
    Stored(StoredScenarios),
}

/// A way to make market paths.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(tag = "generator", rename_all = "snake_case")]
pub(crate) enum Generator {
    /// The American Academy of Actuaries' real-world model.
    Academy(academy::Academy),
    /// Lognormal indices on a known forward curve.
    Lognormal(lognormal::Lognormal),
    /// Hull-White rates that fit a swap curve, alone or as the drift of lognormal indices.
    HullWhite(hull_white::HullWhite),
    /// One equity index that moves between a calm regime and a stormy one.
    RegimeSwitching(regime::RegimeSwitching),
    /// Paths written in the job.
    Given(given::Given),
}

/// The size of a generated set.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
struct Sample {
    /// The number of scenarios.
    #[schema(example = 1000, minimum = 1, maximum = 1000000)]
    count: usize,
    /// The length of each scenario.
    #[schema(example = 30, minimum = 1, maximum = 130)]
    years: usize,
    /// Fixes the random draws. A scenario is the same whatever `count` and `years` are.
    #[serde(default)]
    #[schema(example = 1, default = 0, maximum = 9007199254740991_u64)]
    seed: u64,
}

impl Scenarios {
    pub(crate) fn is_antithetic(&self) -> bool {
        let Self::Generated(generator) = self else { return false };
        matches!(&**generator, Generator::Lognormal(market) | Generator::HullWhite(hull_white::HullWhite { market, .. }) if market.antithetic)
    }

    pub(crate) fn may_be_risk_neutral(&self) -> bool {
        match self {
            Self::Generated(generator) => {
                matches!(**generator, Generator::Lognormal(_) | Generator::HullWhite(_))
            }
            Self::Stored(_) => true,
        }
    }

    /// One of the series of a `given` set.
    pub(crate) fn series_mut(&mut self, kind: SeriesKind, name: &str) -> Option<&mut Series> {
        let Self::Generated(generator) = self else { return None };
        let Generator::Given(given) = generator.as_mut() else { return None };
        given.series_mut(kind, name)
    }

    pub(crate) fn fill_defaults(&mut self) {
        if let Self::Generated(generator) = self
            && let Generator::Academy(academy) = generator.as_mut()
        {
            academy.fill_defaults();
        }
    }
}

/// A set of scenarios, ready to use.
pub(crate) struct ScenarioSet {
    pub(crate) count: usize,
    pub(crate) years: usize,
    /// The names of the indices, in the order of [`Paths::indices`].
    pub(crate) indices: Vec<String>,
    /// The positions in [`TERMS`] of the yields that it has for every month.
    pub(crate) terms: Vec<usize>,
    /// Whether the set is known to be real-world.
    pub(crate) real_world: bool,
    model: Model,
}

enum Model {
    Academy(academy::Model),
    Lognormal(lognormal::Model),
    Regime(regime::Model),
    Table(Arc<ScenarioTable>),
}

/// The scenario in each lane of a tile, counting from 0. None is below the one before it.
#[derive(Clone, Copy)]
pub(crate) struct TileScenarios([usize; LANES]);

impl TileScenarios {
    pub(crate) fn starting_at(first: usize) -> Self {
        Self(std::array::from_fn(|lane| first + lane))
    }

    /// Up to a tile of rising `scenarios`. The lanes past them go on from the last.
    pub(crate) fn of(scenarios: &[usize]) -> Self {
        let last = scenarios.len() - 1;
        Self(std::array::from_fn(|lane| scenarios[lane.min(last)] + lane.saturating_sub(last)))
    }
}

/// [`LANES`] scenarios, month by month. Lanes past the end of the set hold paths that are not reported.
pub(crate) struct Paths {
    /// Each index's monthly factors.
    pub(crate) indices: Vec<Vec<Lanes>>,
    /// The effective yearly short rate at each month's start.
    pub(crate) short_rate: Vec<Lanes>,
    /// The bond-equivalent yields at each month's start, of each term asked for, by its position in [`TERMS`].
    pub(crate) yields: Vec<(usize, Vec<Lanes>)>,
    /// A month's growth at the short rate.
    pub(crate) short_growth: Vec<Lanes>,
}

impl ScenarioSet {
    pub(crate) fn resolve(
        scenarios: &Scenarios,
        uploads: &Loaded<ScenarioTable>,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Option<Self> {
        match scenarios {
            Scenarios::Stored(stored) => {
                Some(Self::of_table(uploads.get(&stored.source(), "/scenarios", faults)?, warnings))
            }
            Scenarios::Generated(generator) => match generator.as_ref() {
                Generator::Academy(academy) => academy.resolve(faults, warnings),
                Generator::Lognormal(lognormal) => lognormal.resolve(faults),
                Generator::HullWhite(rates) => rates.resolve(faults),
                Generator::RegimeSwitching(regimes) => regimes.resolve(faults),
                Generator::Given(given) => Some(Self::of_table(given.resolve(faults, warnings)?, warnings)),
            },
        }
    }

    fn generated(sample: Sample, indices: Vec<String>, real_world: bool, model: Model) -> Self {
        Self {
            count: sample.count,
            years: sample.years,
            indices,
            terms: (0..TERMS.len()).collect(),
            real_world,
            model,
        }
    }

    fn of_table(table: Arc<ScenarioTable>, warnings: &mut Warnings) -> Self {
        warnings.absorb(Warnings(table.warnings().to_vec()));
        Self {
            count: table.count(),
            years: table.years(),
            indices: table.indices().map(str::to_owned).collect(),
            terms: table.terms().collect(),
            real_world: false,
            model: Model::Table(table),
        }
    }

    /// The model, if the set is generated and risk-neutral.
    pub(crate) fn risk_neutral(&self) -> Option<&RiskNeutral> {
        let Model::Lognormal(model) = &self.model else { return None };
        (!self.real_world).then_some(model)
    }

    /// Whether the set was read from a file in the layout of the NAIC's GOES.
    pub(crate) fn is_goes(&self) -> bool {
        matches!(&self.model, Model::Table(table) if table.outline().is_goes)
    }

    pub(crate) fn is_antithetic(&self) -> bool {
        matches!(&self.model, Model::Lognormal(model) if model.is_antithetic)
    }

    /// A risk-neutral set on the same draws, with `change(index, year)` added to each volatility.
    pub(crate) fn with_volatilities(&self, change: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let model = Model::Lognormal(self.risk_neutral()?.with_volatilities(change));
        Some(Self { indices: self.indices.clone(), terms: self.terms.clone(), model, ..*self })
    }

    /// A risk-neutral set for contracts that are a month older. Its draws cancel those of this one on each of their dates.
    pub(crate) fn a_month_on(&self) -> Option<Self> {
        let mut model = self.risk_neutral()?.clone();
        model.a_month_on = Some(self.years * 12);
        Some(Self {
            indices: self.indices.clone(),
            terms: self.terms.clone(),
            model: Model::Lognormal(model),
            ..*self
        })
    }

    /// The position of an index. In a file, the generator's own name for one finds it too.
    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        let find = |name: &str| self.indices.iter().position(|known| known == name);
        let is_table = matches!(self.model, Model::Table(_));
        find(name).or_else(|| find(ScenarioTable::academy_name(name).filter(|_| is_table)?))
    }

    /// The first `years` of the scenarios from number `first`, counting from 0.
    pub(crate) fn paths(&self, first: usize, years: usize, terms: &[usize], cpu: Cpu) -> Paths {
        self.paths_of(&|_| true, first, years, terms, cpu)
    }

    /// The same, but an index whose position is not `wanted` may be left empty.
    pub(crate) fn paths_of(
        &self,
        wanted: &dyn Fn(usize) -> bool,
        first: usize,
        years: usize,
        terms: &[usize],
        cpu: Cpu,
    ) -> Paths {
        self.paths_numbered(wanted, &TileScenarios::starting_at(first), years, terms, cpu)
    }

    /// The same for any scenarios.
    pub(crate) fn paths_numbered(
        &self,
        wanted: &dyn Fn(usize) -> bool,
        numbers: &TileScenarios,
        years: usize,
        terms: &[usize],
        cpu: Cpu,
    ) -> Paths {
        let series = || vec![Lanes::ZERO; years * 12];
        let is_skipped = |at| matches!(self.model, Model::Academy(_) | Model::Table(_)) && !wanted(at);
        let mut paths = Paths {
            indices: (0..self.indices.len())
                .map(|at| if is_skipped(at) { Vec::new() } else { series() })
                .collect(),
            short_rate: series(),
            yields: terms
                .iter()
                .filter(|term| self.terms.contains(term))
                .map(|term| (*term, series()))
                .collect(),
            short_growth: series(),
        };
        dispatch!(cpu.level, _simd => self.fill(numbers, &mut paths));
        paths
    }

    #[inline(always)]
    fn fill(&self, numbers: &TileScenarios, paths: &mut Paths) {
        match &self.model {
            Model::Academy(model) => model.fill(numbers, paths),
            Model::Lognormal(model) => model.fill(numbers, paths),
            Model::Regime(model) => model.fill(numbers, paths),
            Model::Table(table) => table.fill(numbers, paths),
        }
        for (growth, rate) in paths.short_growth.iter_mut().zip(&paths.short_rate) {
            for lane in 0..LANES {
                growth[lane] = 1.0 + rate[lane];
            }
            ln_all(growth);
            for lane in 0..LANES {
                growth[lane] /= 12.0;
            }
            exp_all(growth);
        }
    }
}

/// The effective yearly rate of a bond-equivalent yield.
#[inline(always)]
pub(crate) fn effective(bond_equivalent: f64) -> f64 {
    bond_equivalent * (1.0 + bond_equivalent / 4.0)
}

#[cfg(test)]
mod tests;
