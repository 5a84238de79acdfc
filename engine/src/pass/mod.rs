//! How a method's work is run. A method schedules one or more passes over the job's contracts, and makes its figures
//! from their outputs.
//!
//! | Step | Trait | Gives |
//! |---|---|---|
//! | survey | [`Admission`] | the faults; and the pass, only if the job has all that it needs |
//! | value, merge | [`Pass`] | a typed part for each chunk, and their typed output |
//! | later rounds | [`LaterRounds`] | more chunks, planned from the output so far |
//! | finish | [`Method`] | the summary, the exhibits and the last rows |

mod by_contract;
mod context;
mod erased;
mod info;
mod merging;
mod no_contracts;
mod plan;
mod ready;
mod round;
mod rows;
mod schedule;
mod totals;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use by_contract::{ByContract, ContractSums, Sums, sums};
pub(crate) use context::{Inputs, PassContext};
pub(crate) use erased::Merged;
pub(crate) use info::Credit;
pub use info::MethodInfo;
pub(crate) use merging::{Merging, Outputs};
pub(crate) use no_contracts::{NoWork, ReadsNoContracts};
pub use plan::Plan;
pub(crate) use plan::{Chunk, Layout};
pub(crate) use ready::{Passes, ReadyPass};
pub use round::LaterChunk;
pub(crate) use round::{AnyRounds, Briefed, LaterRounds, LaterWork, RoundWork};
pub(crate) use rows::{LastRows, figures, json_line};
pub use rows::{RowKind, Rows};
pub(crate) use schedule::{PassId, Schedule, Scope, Surveys, Taken};
pub(crate) use totals::{Totals, note_unfinished, outlasts};

use crate::contract::{Basis, Inspection, Policy};
use crate::cpu::Cpu;
use crate::fault::{Fault, Faults};
use crate::projection::Market;
use crate::scenario::ScenarioSet;
use crate::warning::Warnings;

/// A pass during the survey. It is resolved as far as a faulty job allows, so that the survey can list every fault.
pub(crate) trait Admission: Send + Sync + 'static {
    type Pass: Pass;

    /// Reports why the pass could not value `policy`. Returns the months that it would project on one scenario.
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64;

    /// Reports what could not be known until every contract was seen.
    fn close(&self, _totals: &Totals, _workload: Workload, _faults: &mut Faults) {}

    /// The pass, or `None` if resolving it reported a fault. A worker gets its pass with no contract admitted.
    fn into_pass(self) -> Option<Self::Pass>;
}

/// What a pass admitted.
#[derive(Clone, Copy, Default)]
pub(crate) struct Workload {
    pub(crate) contracts: usize,
    /// All of the job's contracts, whether the pass takes them or not. Chunks are cut by position among these.
    pub(crate) positions: usize,
    /// The sum of what [`Admission::admit`] returned.
    pub(crate) months: u64,
    /// The length of all their ids.
    pub(crate) id_bytes: usize,
    /// The funds of the contract that holds the most.
    pub(crate) most_holdings: usize,
}

impl Workload {
    /// What a merge holds, if it keeps each contract's id and so many `bytes` more.
    pub(crate) fn kept_bytes(&self, bytes: usize) -> usize {
        self.id_bytes + self.contracts * bytes
    }

    /// The size of one copy of the largest policy.
    pub(crate) fn policy_bytes(&self) -> usize {
        Policy::memory_bytes(self.most_holdings)
    }
}

/// One chunk, ready to value.
pub(crate) struct Work<'a> {
    pub(crate) chunk: Chunk,
    pub(crate) policies: &'a [Policy<'a>],
    pub(crate) basis: &'a Basis,
    pub(crate) totals: &'a Totals,
    pub(crate) cpu: Cpu,
}

/// One run over a job's contracts, in chunks that any worker can value.
pub(crate) trait Pass: Send + Sync + 'static {
    /// What a chunk gives. It is stored while the job runs, so its fields may only grow.
    type Part: Serialize + DeserializeOwned;
    /// What the parts add up to.
    type Output: Send + 'static;

    fn layout(&self, workload: Workload) -> Layout;

    /// The steps of any work that is not on contracts. They count toward the job's size, but do not cut its chunks.
    fn other_steps(&self) -> u64 {
        0
    }

    /// Roughly what a worker holds for a tile, one chunk's figures, and the output. A table of scenarios is the job's.
    fn memory_bytes(&self, _workload: Workload) -> usize {
        0
    }

    fn value(&self, work: &Work) -> Result<Self::Part, Faults>;

    /// The output before any part is added.
    fn start(&self, totals: &Totals) -> Self::Output;

    /// Adds a part, and returns the result's rows that it completes. Parts come in the plan's order. Only a job's main
    /// pass gives rows.
    fn add(&self, output: &mut Self::Output, chunk: &Chunk, part: Self::Part) -> Result<Rows, Faults>;

    /// Adds the warnings that the whole output calls for, ahead of those of the method.
    fn warn(&self, _output: &Self::Output, _totals: &Totals, _warnings: &mut Warnings) {}

    /// `Some(self)`, for a pass that implements [`LaterRounds`] and needs them in this job.
    fn later_rounds(&self) -> Option<&dyn AnyRounds<Self::Output>> {
        None
    }

    /// The row of the one policy in `work` with all its working, for a pass that can value a contract alone.
    fn explain(&self, _work: &Work) -> Result<Option<serde_json::Value>, Faults> {
        Ok(None)
    }

    /// The set that a job saves.
    fn scenario_set(&self) -> Option<&ScenarioSet> {
        None
    }

    /// The market that the contracts are projected on. [`Self::memory_bytes`] counts a tile of it.
    fn market(&self) -> Option<&Market> {
        None
    }
}

/// Makes a job's figures from the outputs of the passes that it scheduled.
pub(crate) trait Method: Send + Sync + 'static {
    type Summary;
    type Exhibits;

    fn finish(
        &self,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Finished<Self::Summary, Self::Exhibits>, Faults>;
}

/// A method's figures.
pub(crate) struct Finished<Summary, Exhibits = ()> {
    pub(crate) summary: Summary,
    pub(crate) exhibits: Exhibits,
    /// The rows that no part has given yet.
    pub(crate) rows: Vec<LastRows>,
}

impl<Summary> Finished<Summary> {
    /// A summary, with no exhibits and no more rows.
    pub(crate) fn of(summary: Summary) -> Self {
        Self { summary, exhibits: (), rows: Vec::new() }
    }
}

/// For `amounts` that have overflowed.
pub(crate) fn too_large(amounts: &str) -> Faults {
    Fault::new(format!("{amounts} are too large to work out; check the rates and amounts")).into()
}

/// For a policy that lacks `what`, which the survey would have refused. A host gave contracts that it never surveyed.
pub(crate) fn not_admitted(policy: &Policy, what: &str) -> Faults {
    Fault::new(format!("has no {what}, so it cannot be one of the contracts surveyed"))
        .of_contract(policy.id)
        .into()
}

#[cfg(test)]
mod tests;
