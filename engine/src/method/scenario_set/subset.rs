//! The pass that picks a subset. Its first round ranks every scenario on the early years of one index. Its second
//! measures those picked, over all their years.

use serde::{Deserialize, Serialize};

use super::whole::{MeasuredPart, Measuring, by_tile};
use super::{SavedScenario, Subset};
use crate::fault::{Faults, unknown};
use crate::numeric::LANES;
use crate::pass::{
    AnyRounds, Briefed, Chunk, LaterRounds, LaterWork, Layout, Pass, PassContext, RoundWork, Rows, Totals,
    Work, Workload,
};
use crate::scenario::ScenarioSet;
use crate::scenario::calibration::Standard;

/// The Academy's March 2005 paper ranks on so many years, and asks for at least so many scenarios.
const RANKED_YEARS: usize = 15;
const FEWEST_PICKED: usize = 200;
/// A scenario is generated with the whole of its tile, so tiles are the measure of the second round's work.
const TILES_A_CHUNK: usize = 32;

pub(super) struct Picking {
    pub(super) measuring: Measuring,
    /// The position of the index that the scenarios are ranked on.
    index: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct RankedPart {
    significances: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Picked {
    /// Of every scenario.
    significances: Vec<f64>,
    /// In rising order, from 0. It is empty until the first round has ended.
    scenarios: Vec<usize>,
    /// What the calibration takes from each of those.
    pub(super) measured: Vec<f64>,
}

impl Picked {
    pub(super) fn saved(&self) -> Vec<SavedScenario> {
        let row =
            |at: &usize| SavedScenario { scenario: at + 1, significance: Some(self.significances[*at]) };
        self.scenarios.iter().map(row).collect()
    }
}

impl Picking {
    pub(super) fn resolve(subset: &Subset, standard: &Standard, context: &mut PassContext) -> Option<Self> {
        let set = context.scenario_set()?;
        if subset.count > set.count {
            context.faults.at(
                "/options/subset/count",
                format!("is more than the {} scenarios that there are", set.count),
            );
        } else if subset.count < FEWEST_PICKED {
            let detail = format!("A subset should have at least {FEWEST_PICKED} scenarios.");
            context.warnings.job("few_scenarios", &detail);
        }
        let index = set.position(&subset.index);
        if index.is_none() {
            let detail = unknown("index", &subset.index, set.indices.iter().map(String::as_str));
            context.faults.at("/options/subset/index", detail);
        }
        let measuring = Measuring::new(subset.count, set, standard, context.faults);
        Some(Self { measuring, index: index? })
    }

    fn ranked_years(&self) -> usize {
        self.measuring.set.years.min(RANKED_YEARS)
    }
}

/// The root of the sum of the squares of 1 over the wealth ratio at each month's end.
fn significance(monthly_factors: impl Iterator<Item = f64>) -> f64 {
    let mut wealth_ratio = 1.0;
    let mut squares = 0.0;
    for factor in monthly_factors {
        wealth_ratio *= factor;
        squares += libm::pow(wealth_ratio, -2.0);
    }
    f64::sqrt(squares).min(f64::MAX)
}

impl Pass for Picking {
    type Part = RankedPart;
    type Output = Picked;

    fn layout(&self, _: Workload) -> Layout {
        Layout::Grid {
            scenarios: self.measuring.set.count,
            most_per_chunk: 4096,
            months: self.ranked_years() as u64 * 12,
        }
    }

    fn memory_bytes(&self, workload: Workload) -> usize {
        self.measuring.memory_bytes(workload)
    }

    fn value(&self, work: &Work) -> Result<RankedPart, Faults> {
        let mut significances = Vec::new();
        for (first, lanes) in work.chunk.tiles() {
            let paths = self.measuring.set.paths_of(
                &|index| index == self.index,
                first,
                self.ranked_years(),
                &[],
                work.cpu,
            );
            let factors = &paths.indices[self.index];
            significances
                .extend((0..lanes).map(|lane| significance(factors.iter().map(|month| month[lane]))));
        }
        Ok(RankedPart { significances })
    }

    fn start(&self, _: &Totals) -> Picked {
        Picked::default()
    }

    fn add(&self, picked: &mut Picked, _: &Chunk, part: RankedPart) -> Result<Rows, Faults> {
        picked.significances.extend(part.significances);
        Ok(Rows::default())
    }

    fn later_rounds(&self) -> Option<&dyn AnyRounds<Picked>> {
        Some(self)
    }

    fn scenario_set(&self) -> Option<&ScenarioSet> {
        Some(&self.measuring.set)
    }
}

impl LaterRounds for Picking {
    /// The scenarios to measure.
    type Brief = Vec<usize>;
    type LaterPart = MeasuredPart;

    fn most_later_work(&self, _: Workload) -> LaterWork {
        let Measuring { set, saved, .. } = &self.measuring;
        let tiles = set.count.div_ceil(LANES).min(*saved);
        LaterWork { chunks: tiles.div_ceil(TILES_A_CHUNK), steps: (saved * set.years * 12) as u64 }
    }

    fn plan_round(&self, picked: &mut Picked) -> Result<Vec<Briefed<Vec<usize>>>, Faults> {
        if !picked.scenarios.is_empty() {
            return Ok(Vec::new());
        }
        let significances = &picked.significances;
        let mut ranked: Vec<usize> = (0..significances.len()).collect();
        ranked.sort_by(|one, other| significances[*one].total_cmp(&significances[*other]));
        let strata = self.measuring.saved;
        let middle_of = |stratum: usize| ranked[(2 * stratum + 1) * ranked.len() / (2 * strata)];
        picked.scenarios = (0..strata).map(middle_of).collect();
        picked.scenarios.sort_unstable();
        let tiles: Vec<_> = by_tile(&picked.scenarios).collect();
        let briefed = |tiles: &[&[usize]]| Briefed { contracts: 0..0, brief: tiles.concat() };
        Ok(tiles.chunks(TILES_A_CHUNK).map(briefed).collect())
    }

    fn value_later(&self, scenarios: Vec<usize>, work: &RoundWork) -> Result<MeasuredPart, Faults> {
        Ok(self.measuring.measure(&scenarios, work.cpu))
    }

    fn add_later(&self, picked: &mut Picked, part: MeasuredPart) -> Result<(), Faults> {
        picked.measured.extend(part.measured);
        Ok(())
    }
}
