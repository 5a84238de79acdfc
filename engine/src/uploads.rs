//! The tables that a job names but does not hold. The host loads them and hands them over.

use std::sync::Arc;

use crate::factors::FactorTable;
use crate::input::{Loaded, Source, UploadKind};
use crate::mortality::MortalityTable;
use crate::scenario::{ScenarioOptions, ScenarioTable};

/// A table that a job needs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Wanted {
    /// Where the job names it.
    pub pointer: String,
    /// What it must hold.
    pub kind: UploadKind,
    /// Where it is.
    pub source: Source,
    /// For scenarios in a file: what the job says of them.
    pub scenario_options: ScenarioOptions,
    /// For mortality: whether the job takes it as a scale of improvement.
    pub is_improvement_scale: bool,
}

impl Wanted {
    pub(crate) fn new(pointer: String, kind: UploadKind, source: Source) -> Self {
        Self {
            pointer,
            kind,
            source,
            scenario_options: ScenarioOptions::default(),
            is_improvement_scale: false,
        }
    }
}

/// A loaded table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Upload {
    /// Death rates.
    Mortality(Arc<MortalityTable>),
    /// Market paths.
    Scenarios(Arc<ScenarioTable>),
    /// GC factors.
    Factors(Arc<FactorTable>),
}

/// The tables loaded for a job.
#[derive(Clone, Debug, Default)]
pub struct Uploads {
    pub(crate) mortality: Loaded<MortalityTable>,
    pub(crate) scenarios: Loaded<ScenarioTable>,
    pub(crate) factors: Loaded<FactorTable>,
}

impl Uploads {
    /// That of the scenario sets. The other tables are small.
    pub(crate) fn memory_bytes(&self) -> usize {
        self.scenarios.tables().map(ScenarioTable::memory_bytes).sum()
    }

    /// Hands over the table that `wanted` names.
    pub fn insert(&mut self, wanted: &Wanted, table: Upload) {
        let source = wanted.source.clone();
        match table {
            Upload::Mortality(rates) => self.mortality.insert(source, rates),
            Upload::Scenarios(paths) => self.scenarios.insert(source, paths),
            Upload::Factors(factors) => self.factors.insert(source, factors),
        }
    }
}
