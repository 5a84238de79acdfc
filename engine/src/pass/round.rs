//! Further rounds of chunks, each planned from what the rounds before it gave.
//!
//! A round follows from the parts alone, so a host that merges the same parts again is given the same round. It need
//! keep nothing but the parts and the chunks to recover.

use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::erased::{decode, encode, unreadable};
use super::{Pass, Workload};
use crate::contract::{Basis, Policy};
use crate::cpu::Cpu;
use crate::fault::Faults;

/// A pass that may go on after the chunks of its plan.
pub(crate) trait LaterRounds: Pass {
    /// What a later chunk is told. It is stored while the job runs, so its fields may only grow.
    type Brief: Serialize + DeserializeOwned;
    /// What a later chunk gives, likewise.
    type LaterPart: Serialize + DeserializeOwned;

    /// The most that all its later rounds can come to. A job's limits and its progress rest on this, so a pass that
    /// plans more chunks fails.
    fn most_later_work(&self, workload: Workload) -> LaterWork;

    /// The chunks of the next round, or none if the output is complete.
    fn plan_round(&self, output: &mut Self::Output) -> Result<Vec<Briefed<Self::Brief>>, Faults>;

    fn value_later(&self, brief: Self::Brief, work: &RoundWork) -> Result<Self::LaterPart, Faults>;

    /// Parts come in the order of their briefs.
    fn add_later(&self, output: &mut Self::Output, part: Self::LaterPart) -> Result<(), Faults>;
}

/// The size of some later rounds.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct LaterWork {
    pub(crate) chunks: usize,
    pub(crate) steps: u64,
}

impl LaterWork {
    pub(super) fn is_none(&self) -> bool {
        self.chunks == 0
    }
}

/// One chunk of a later round, as its pass plans it.
pub(crate) struct Briefed<Brief> {
    /// The positions among the job's contracts of those that it needs.
    pub(crate) contracts: Range<usize>,
    pub(crate) brief: Brief,
}

/// What a later chunk is valued on, besides its brief.
pub(crate) struct RoundWork<'a> {
    pub(crate) policies: &'a [Policy<'a>],
    pub(crate) basis: &'a Basis,
    pub(crate) cpu: Cpu,
}

/// [`LaterRounds`], with bytes for its briefs and its parts.
pub(crate) trait AnyRounds<Output> {
    fn most_work(&self, workload: Workload) -> LaterWork;
    fn plan(&self, output: &mut Output) -> Result<Vec<Briefed<Vec<u8>>>, Faults>;
    fn value_encoded(&self, brief: &[u8], work: &RoundWork) -> Result<Vec<u8>, Faults>;
    fn add_encoded(&self, output: &mut Output, part: &[u8]) -> Result<(), Faults>;
}

impl<P: LaterRounds> AnyRounds<P::Output> for P {
    fn most_work(&self, workload: Workload) -> LaterWork {
        self.most_later_work(workload)
    }

    fn plan(&self, output: &mut P::Output) -> Result<Vec<Briefed<Vec<u8>>>, Faults> {
        let encoded = |Briefed { contracts, brief }| Ok(Briefed { contracts, brief: encode(&brief)? });
        self.plan_round(output)?.into_iter().map(encoded).collect()
    }

    fn value_encoded(&self, brief: &[u8], work: &RoundWork) -> Result<Vec<u8>, Faults> {
        encode(&self.value_later(decode(brief)?, work)?)
    }

    fn add_encoded(&self, output: &mut P::Output, part: &[u8]) -> Result<(), Faults> {
        self.add_later(output, decode(part)?)
    }
}

/// A chunk of a later round. With the job, it is all that a worker needs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LaterChunk {
    pub(super) head: ChunkHead,
    /// In bytes it follows the head as it is, since it may be large.
    pub(super) brief: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct ChunkHead {
    /// The position of its pass, in the plan's order.
    pub(super) pass: usize,
    pub(super) contracts: Range<usize>,
}

impl LaterChunk {
    /// The positions of the contracts that it needs.
    pub fn contracts(&self) -> Range<usize> {
        self.head.contracts.clone()
    }

    /// The chunk, to store or to send to a worker.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Faults> {
        let mut bytes = encode(&self.head)?;
        bytes.extend(&self.brief);
        Ok(bytes)
    }

    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(mut bytes: &[u8]) -> Result<Self, Faults> {
        let head = rmp_serde::from_read(&mut bytes).map_err(unreadable)?;
        Ok(Self { head, brief: bytes.to_vec() })
    }
}
