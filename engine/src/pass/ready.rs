//! A job's passes once its survey has passed, and the valuing of their chunks.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use super::erased::{AnyPass, no_later_rounds};
use super::{LaterChunk, Plan, RoundWork, Taken, Work, Workload};
use crate::contract::{Basis, Contract, Inspection, Policy};
use crate::cpu::Cpu;
use crate::fault::{Fault, Faults};
use crate::projection::Market;
use crate::scenario::ScenarioSet;
use crate::warning::Warnings;

pub(crate) struct ReadyPass {
    pub(crate) basis: Basis,
    pub(crate) taken: Taken,
    pub(super) pass: Arc<dyn AnyPass>,
    /// Nothing, in a job that was resumed.
    pub(super) workload: Workload,
}

pub(crate) struct Passes {
    pub(crate) main: ReadyPass,
    pub(crate) supporting: Vec<ReadyPass>,
}

impl ReadyPass {
    /// Those of the `contracts` that the pass takes. `first` is the position of the first.
    pub(crate) fn policies<'a>(
        &'a self,
        contracts: &'a [Contract],
        first: usize,
    ) -> Result<Vec<Policy<'a>>, Faults> {
        let mut faults = Faults::default();
        let mut warnings = Warnings::default();
        let mut policies = Vec::with_capacity(contracts.len());
        for (position, contract) in
            (first..).zip(contracts).filter(|(_, contract)| self.taken.includes(contract))
        {
            let mut at =
                Inspection { position, id: &contract.id, faults: &mut faults, warnings: &mut warnings };
            policies.extend(Policy::resolve(contract, &self.basis, &mut at));
        }
        faults.or(policies)
    }

    pub(crate) fn market(&self) -> Option<&Market> {
        self.pass.market()
    }

    pub(crate) fn scenario_set(&self) -> Option<&ScenarioSet> {
        self.pass.scenario_set()
    }
}

impl Passes {
    /// In the plan's order: the main pass is the last.
    pub(crate) fn each(&self) -> impl Iterator<Item = &ReadyPass> + Clone {
        self.supporting.iter().chain([&self.main])
    }

    /// Roughly what the passes' products, funds and death rates take, for the lives met so far.
    pub(crate) fn basis_bytes(&self) -> usize {
        let mut counted = HashSet::new();
        self.each().map(|ready| ready.basis.memory_bytes(&mut counted)).sum()
    }

    /// Roughly what one worker holds to value and merge them, besides a chunk's contracts.
    pub(crate) fn memory_bytes(&self) -> usize {
        let tiles = self.each().map(|ready| ready.market().map_or(0, Market::tile_bytes));
        // A worker holds one pass's tile at a time.
        let spared = tiles.clone().sum::<usize>() - tiles.max().unwrap_or(0);
        self.each().map(|ready| ready.pass.memory_bytes(ready.workload)).sum::<usize>() - spared
    }

    pub(crate) fn value_chunk(
        &self,
        plan: &Plan,
        chunk: usize,
        contracts: &[Contract],
        cpu: Cpu,
    ) -> Result<Vec<u8>, Faults> {
        let positions = plan.contracts_of(chunk);
        if chunk >= plan.chunks() || contracts.len() != positions.len() {
            return Err(
                Fault::new(format!("chunk {chunk} was not given the contracts that its plan lists")).into()
            );
        }
        let place = plan.locate(chunk);
        let ready = self.supporting.get(place.pass).unwrap_or(&self.main);
        let policies = ready.policies(contracts, positions.start)?;
        ready.pass.value(&Work {
            chunk: place.plan.chunk(place.chunk),
            policies: &policies,
            basis: &ready.basis,
            totals: &place.plan.totals,
            cpu,
        })
    }

    pub(crate) fn value_later_chunk(
        &self,
        chunk: &LaterChunk,
        contracts: &[Contract],
        cpu: Cpu,
    ) -> Result<Vec<u8>, Faults> {
        let Range { start, end } = chunk.contracts();
        if start + contracts.len() != end {
            return Err(Fault::new("a later chunk was not given the contracts that it lists").into());
        }
        let ready = self.each().nth(chunk.head.pass).ok_or_else(no_later_rounds)?;
        let policies = ready.policies(contracts, start)?;
        ready.pass.value_later(&chunk.brief, &RoundWork { policies: &policies, basis: &ready.basis, cpu })
    }

    /// One contract's row with all its working, where the main pass has such.
    pub(crate) fn explain(
        &self,
        plan: &Plan,
        contract: &Contract,
    ) -> Result<Option<serde_json::Value>, Faults> {
        let policies = self.main.policies(std::slice::from_ref(contract), 0)?;
        self.main.pass.explain(&Work {
            chunk: plan.chunk(0),
            policies: &policies,
            basis: &self.main.basis,
            totals: &plan.totals,
            cpu: Cpu::best(),
        })
    }
}
