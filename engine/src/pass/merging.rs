//! Joins a job's parts in order, round by round, into the output of each pass.

use std::any::Any;
use std::collections::VecDeque;

use super::erased::AnyMerged;
use super::round::ChunkHead;
use super::{LaterChunk, Merged, Pass, PassId, Passes, Plan, Rows};
use crate::cpu::Cpu;
use crate::fault::{Fault, Faults};
use crate::warning::Warnings;

pub(crate) struct Merging<'a> {
    passes: &'a Passes,
    plan: &'a Plan,
    /// In the plan's order: the main pass is the last.
    merged: Vec<Box<dyn AnyMerged>>,
    parts_added: usize,
    /// The pass of each later chunk whose part is still to come.
    awaited: VecDeque<usize>,
    is_complete: bool,
}

impl<'a> Merging<'a> {
    pub(crate) fn new(passes: &'a Passes, plan: &'a Plan) -> Self {
        let merged =
            passes.each().zip(plan.each()).map(|(ready, plan)| ready.pass.clone().start(&plan.totals));
        Self {
            passes,
            plan,
            merged: merged.collect(),
            parts_added: 0,
            awaited: VecDeque::new(),
            is_complete: false,
        }
    }

    /// The chunks of the plan and of the later rounds so far.
    fn chunks_planned(&self) -> usize {
        self.plan.chunks().max(self.parts_added) + self.awaited.len()
    }

    /// Takes the next part. Returns the rows that it completes.
    pub(crate) fn add(&mut self, part: &[u8]) -> Result<Rows, Faults> {
        let chunk = self.parts_added;
        if chunk < self.plan.chunks() {
            self.parts_added += 1;
            let place = self.plan.locate(chunk);
            return self.merged[place.pass].add(&place.plan.chunk(place.chunk), part);
        }
        let pass =
            self.awaited.pop_front().ok_or_else(|| Fault::new(format!("there are only {chunk} chunks")))?;
        self.parts_added += 1;
        self.merged[pass].add_later(part).map(|()| Rows::default())
    }

    /// The chunks of the next round, once every part so far has been added; none if the outputs are complete.
    pub(crate) fn next_round(&mut self) -> Result<Vec<LaterChunk>, Faults> {
        let planned = self.chunks_planned();
        if self.parts_added != planned {
            return Err(Fault::new(format!("{} chunks were merged, not {planned}", self.parts_added)).into());
        }
        let mut round = Vec::new();
        if self.is_complete {
            return Ok(round);
        }
        for (pass, merged) in self.merged.iter_mut().enumerate() {
            for planned in merged.plan_round()? {
                round.push(LaterChunk {
                    head: ChunkHead { pass, contracts: planned.contracts },
                    brief: planned.brief,
                });
                self.awaited.push_back(pass);
            }
        }
        let most = self.plan.most_chunks();
        if self.chunks_planned() > most {
            return Err(Fault::new(format!(
                "the job needs more than the {most} chunks that its plan allows"
            ))
            .into());
        }
        self.is_complete = round.is_empty();
        Ok(round)
    }

    /// The outputs, and the warnings so far. Any rounds that the host has not asked for are valued here, unless they
    /// need contracts.
    pub(crate) fn finish(mut self) -> Result<(Outputs, Warnings), Faults> {
        while !self.is_complete {
            for chunk in self.next_round()? {
                if !chunk.contracts().is_empty() {
                    return Err(
                        Fault::new("the job has a further round of chunks: see Merge::next_round").into()
                    );
                }
                self.add(&self.passes.value_later_chunk(&chunk, &[], Cpu::best())?)?;
            }
        }
        let main = self.merged.pop();
        let mut warnings = self.plan.warnings.clone();
        main.iter().for_each(|main| warnings.absorb(main.warnings()));
        self.merged.iter().for_each(|supporting| warnings.add_new(supporting.warnings()));
        Ok((Outputs { main, supporting: self.merged.into_iter().map(Some).collect() }, warnings))
    }
}

/// The complete output of each of a job's passes.
pub(crate) struct Outputs {
    main: Option<Box<dyn AnyMerged>>,
    supporting: Vec<Option<Box<dyn AnyMerged>>>,
}

impl Outputs {
    /// Whether the job's plan has this pass. An earlier release may have planned fewer.
    pub(crate) fn has<P>(&self, id: &PassId<P>) -> bool {
        id.supporting.is_none_or(|position| position < self.supporting.len())
    }

    pub(crate) fn take<P: Pass>(&mut self, id: &PassId<P>) -> Result<Merged<P>, Faults> {
        let taken: Option<Box<dyn AnyMerged>> = match id.supporting {
            Some(position) => self.supporting.get_mut(position).and_then(Option::take),
            None => self.main.take(),
        };
        let merged = taken.and_then(|merged| (merged as Box<dyn Any>).downcast().ok());
        Ok(*merged.ok_or_else(|| Fault::new("the job's plan lacks a pass that its method needs"))?)
    }

    /// The same, for a pass that not every job has.
    pub(crate) fn take_if_any<P: Pass>(
        &mut self,
        id: &Option<PassId<P>>,
    ) -> Result<Option<Merged<P>>, Faults> {
        id.as_ref().map(|id| self.take(id)).transpose()
    }
}
