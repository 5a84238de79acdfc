//! The one place where a pass's typed parts become bytes, so that passes of any types can stand in one list.

use std::any::Any;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::round::Briefed;
use super::{Chunk, LaterWork, Layout, Pass, RoundWork, Rows, Totals, Work, Workload};
use crate::fault::{Fault, Faults};
use crate::projection::Market;
use crate::scenario::ScenarioSet;
use crate::warning::Warnings;

/// A [`Pass`], with bytes for its parts.
pub(crate) trait AnyPass: Send + Sync {
    fn layout(&self, workload: Workload) -> Layout;
    fn most_later_work(&self, workload: Workload) -> LaterWork;
    fn other_steps(&self) -> u64;
    fn memory_bytes(&self, workload: Workload) -> usize;
    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults>;
    fn value_later(&self, brief: &[u8], work: &RoundWork) -> Result<Vec<u8>, Faults>;
    fn start(self: Arc<Self>, totals: &Totals) -> Box<dyn AnyMerged>;
    fn explain(&self, work: &Work) -> Result<Option<serde_json::Value>, Faults>;
    fn scenario_set(&self) -> Option<&ScenarioSet>;
    fn market(&self) -> Option<&Market>;
}

/// A pass, with its output so far.
pub(crate) struct Merged<P: Pass> {
    pub(crate) pass: Arc<P>,
    /// Of the contracts that it admitted.
    pub(crate) totals: Totals,
    pub(crate) output: P::Output,
}

/// A [`Merged`] pass, with bytes for its parts.
pub(crate) trait AnyMerged: Any + Send {
    fn add(&mut self, chunk: &Chunk, part: &[u8]) -> Result<Rows, Faults>;
    fn plan_round(&mut self) -> Result<Vec<Briefed<Vec<u8>>>, Faults>;
    fn add_later(&mut self, part: &[u8]) -> Result<(), Faults>;
    fn warnings(&self) -> Warnings;
}

impl<P: Pass> AnyPass for P {
    fn layout(&self, workload: Workload) -> Layout {
        Pass::layout(self, workload)
    }

    fn most_later_work(&self, workload: Workload) -> LaterWork {
        self.later_rounds().map(|rounds| rounds.most_work(workload)).unwrap_or_default()
    }

    fn other_steps(&self) -> u64 {
        Pass::other_steps(self)
    }

    fn memory_bytes(&self, workload: Workload) -> usize {
        Pass::memory_bytes(self, workload)
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        encode(&Pass::value(self, work)?)
    }

    fn value_later(&self, brief: &[u8], work: &RoundWork) -> Result<Vec<u8>, Faults> {
        self.later_rounds().ok_or_else(no_later_rounds)?.value_encoded(brief, work)
    }

    fn start(self: Arc<Self>, totals: &Totals) -> Box<dyn AnyMerged> {
        Box::new(Merged { output: Pass::start(&*self, totals), totals: totals.clone(), pass: self })
    }

    fn explain(&self, work: &Work) -> Result<Option<serde_json::Value>, Faults> {
        Pass::explain(self, work)
    }

    fn scenario_set(&self) -> Option<&ScenarioSet> {
        Pass::scenario_set(self)
    }

    fn market(&self) -> Option<&Market> {
        Pass::market(self)
    }
}

impl<P: Pass> AnyMerged for Merged<P> {
    fn add(&mut self, chunk: &Chunk, part: &[u8]) -> Result<Rows, Faults> {
        self.pass.add(&mut self.output, chunk, decode(part)?)
    }

    fn plan_round(&mut self) -> Result<Vec<Briefed<Vec<u8>>>, Faults> {
        self.pass.later_rounds().map_or(Ok(Vec::new()), |rounds| rounds.plan(&mut self.output))
    }

    fn add_later(&mut self, part: &[u8]) -> Result<(), Faults> {
        self.pass.later_rounds().ok_or_else(no_later_rounds)?.add_encoded(&mut self.output, part)
    }

    fn warnings(&self) -> Warnings {
        let mut warnings = Warnings::default();
        self.pass.warn(&self.output, &self.totals, &mut warnings);
        warnings
    }
}

pub(super) fn no_later_rounds() -> Faults {
    Fault::new("the chunk is not one of this job's").into()
}

/// MessagePack keeps every bit of a number. Field names let a later release finish a job that this one began.
pub(super) fn encode(part: &impl Serialize) -> Result<Vec<u8>, Faults> {
    rmp_serde::to_vec_named(part)
        .map_err(|error| Fault::new(format!("a chunk could not be written: {error}")).into())
}

pub(super) fn decode<T: DeserializeOwned>(part: &[u8]) -> Result<T, Faults> {
    rmp_serde::from_slice(part).map_err(unreadable)
}

pub(super) fn unreadable(error: rmp_serde::decode::Error) -> Faults {
    Fault::new(format!("a chunk could not be read: {error}")).into()
}
