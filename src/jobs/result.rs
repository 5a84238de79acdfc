//! Merges a job's chunks into its result and its rows.

use keelson_engine::{ENGINE_VERSION, LaterChunk, Merge, Outcome, RULES_VERSION, RowKind, Rows, Valuation};
use serde::Serialize;
use utoipa::ToSchema;

use crate::error::Result;
use crate::formats::pages::{Lines, Pages};

/// A job's figures, and what made them.
#[derive(Serialize, ToSchema)]
pub(crate) struct JobResult {
    #[serde(flatten)]
    outcome: Outcome,
    /// The release that worked the figures out.
    #[schema(example = "0.1.0")]
    engine_version: &'static str,
    /// The version of the valuation rules.
    #[schema(example = 1)]
    rules_version: u32,
    /// The SHA-256 of the body of `/v1/jobs/{id}/input`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = "2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824")]
    pub(super) input_sha256: Option<String>,
    /// Under `factor_table`: the id of the table built, for a job to give as `{"upload": ID}`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = "5d41402abc4b2a76b9719d911017c592")]
    pub(super) factor_table: Option<String>,
    /// Under `scenario_set`: the id of the set saved, likewise.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(example = "7d793037a0760186574b0282f2f435e7")]
    pub(super) scenario_set: Option<String>,
}

pub(crate) struct Merged {
    pub(crate) result: JobResult,
    pub(crate) rows: RowSets,
}

#[derive(Clone)]
pub(crate) struct RowSets {
    pub(crate) contracts: Pages,
    pub(crate) scenarios: Pages,
    pub(crate) nodes: Pages,
}

impl RowSets {
    pub(crate) fn named(&self) -> [(&'static str, &Pages); 3] {
        [("contracts", &self.contracts), ("scenarios", &self.scenarios), ("nodes", &self.nodes)]
    }
}

/// A result being put together, with its rows so far.
pub(super) struct Merger<'a> {
    merge: Merge<'a>,
    rows: RowLines,
}

#[derive(Default)]
struct RowLines {
    contracts: Lines,
    scenarios: Lines,
    nodes: Lines,
}

impl RowLines {
    fn keep(&mut self, rows: Rows) -> Result<()> {
        let lines = match rows.kind {
            RowKind::Contracts => &mut self.contracts,
            RowKind::Scenarios => &mut self.scenarios,
            RowKind::Nodes => &mut self.nodes,
        };
        Ok(rows.json.iter().try_for_each(|row| lines.push(row))?)
    }
}

impl<'a> Merger<'a> {
    pub(super) fn new(valuation: &'a Valuation) -> Self {
        Self { merge: valuation.merge(), rows: RowLines::default() }
    }

    /// Takes the figures of the next chunk.
    pub(super) fn add(&mut self, part: &[u8]) -> Result<()> {
        self.rows.keep(self.merge.add(part)?)
    }

    /// Once every chunk so far has been added: the next round's, or none if the job is ready to finish.
    pub(super) fn next_round(&mut self) -> Result<Vec<LaterChunk>> {
        Ok(self.merge.next_round()?)
    }

    pub(super) fn finish(self) -> Result<Merged> {
        let Self { merge, mut rows } = self;
        let (outcome, mut last_rows) = merge.finish_in_batches()?;
        last_rows.try_for_each(|last| rows.keep(last))?;
        let result = JobResult {
            outcome,
            engine_version: ENGINE_VERSION,
            rules_version: RULES_VERSION,
            input_sha256: None,
            factor_table: None,
            scenario_set: None,
        };
        let rows = RowSets {
            contracts: rows.contracts.finish()?,
            scenarios: rows.scenarios.finish()?,
            nodes: rows.nodes.finish()?,
        };
        Ok(Merged { result, rows })
    }
}
