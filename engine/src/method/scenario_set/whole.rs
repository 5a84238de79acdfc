//! The pass that measures every scenario of a set against the calibration points.

use serde::{Deserialize, Serialize};

use super::{SavedScenario, ScenarioSetSummary, files};
use crate::cpu::Cpu;
use crate::fault::Faults;
use crate::numeric::LANES;
use crate::pass::{
    Chunk, Finished, LastRows, Layout, Pass, PassContext, RowKind, Rows, Totals, Work, Workload,
};
use crate::scenario::calibration::{Calibration, CalibrationRow, Standard};
use crate::scenario::{ONE_YEAR, ScenarioSet, TEN_YEAR};
use crate::warning::Warnings;

pub(super) struct Measuring {
    pub(super) set: ScenarioSet,
    calibration: Calibration,
    /// How many of the scenarios are saved.
    pub(super) saved: usize,
}

/// What the calibration takes from each of some scenarios.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct MeasuredPart {
    pub(super) measured: Vec<f64>,
}

impl Measuring {
    pub(super) fn resolve(standard: &Standard, context: &mut PassContext) -> Option<Self> {
        let set = context.scenario_set()?;
        Some(Self::new(set.count, set, standard, context.faults))
    }

    pub(super) fn new(saved: usize, set: ScenarioSet, standard: &Standard, faults: &mut Faults) -> Self {
        files::check(&set, saved, faults);
        Self { calibration: Calibration::resolve(standard, &set, faults), set, saved }
    }

    /// `scenarios` are in rising order, from 0.
    pub(super) fn measure(&self, scenarios: &[usize], cpu: Cpu) -> MeasuredPart {
        let mut part = MeasuredPart::default();
        for of_tile in by_tile(scenarios) {
            let first = of_tile[0] / LANES * LANES;
            let is_read = |index| self.calibration.reads(index);
            let paths = self.set.paths_of(&is_read, first, self.set.years, &[ONE_YEAR, TEN_YEAR], cpu);
            for scenario in of_tile {
                part.measured.extend(self.calibration.measure(
                    &paths.indices,
                    &paths.yields,
                    scenario - first,
                ));
            }
        }
        part
    }

    /// `measured` is of the `saved` scenarios.
    pub(super) fn finished(
        &self,
        saved: Vec<SavedScenario>,
        measured: &[f64],
        warnings: &mut Warnings,
    ) -> Finished<ScenarioSetSummary, Vec<CalibrationRow>> {
        Finished {
            summary: ScenarioSetSummary {
                saved: saved.len(),
                scenarios: self.set.count,
                length: self.set.years,
            },
            exhibits: self.calibration.report(measured, warnings),
            rows: vec![LastRows::of(RowKind::Scenarios, saved)],
        }
    }
}

/// Cuts scenarios in rising order into those of each tile.
pub(super) fn by_tile(scenarios: &[usize]) -> impl Iterator<Item = &[usize]> {
    scenarios.chunk_by(|one, next| one / LANES == next / LANES)
}

impl Pass for Measuring {
    type Part = MeasuredPart;
    type Output = Vec<f64>;

    fn layout(&self, _: Workload) -> Layout {
        Layout::Grid { scenarios: self.set.count, most_per_chunk: 4096, months: self.set.years as u64 * 12 }
    }

    fn memory_bytes(&self, _: Workload) -> usize {
        // Besides a tile, the saved files are read back once, to check them.
        let series = self.set.indices.len() + 2;
        size_of::<f64>() * series * (self.saved + LANES) * self.set.years * 12
    }

    fn value(&self, work: &Work) -> Result<MeasuredPart, Faults> {
        Ok(self.measure(&work.chunk.scenarios.clone().collect::<Vec<_>>(), work.cpu))
    }

    fn start(&self, _: &Totals) -> Vec<f64> {
        Vec::new()
    }

    fn add(&self, measured: &mut Vec<f64>, _: &Chunk, part: MeasuredPart) -> Result<Rows, Faults> {
        measured.extend(part.measured);
        Ok(Rows::default())
    }

    fn scenario_set(&self) -> Option<&ScenarioSet> {
        Some(&self.set)
    }
}
