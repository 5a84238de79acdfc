//! A screened projection's later rounds: every contract, on the scenarios picked.

use serde::{Deserialize, Serialize};

use super::{MOST_ROUNDS, WantedTail};
use crate::block::projection::{Part, Projection, Share};
use crate::block::years::{Block, View};
use crate::fault::Faults;
use crate::numeric::LANES;
use crate::pass::{Briefed, LaterRounds, LaterWork, Layout, RoundWork, Workload};

const SCENARIOS_A_CHUNK: usize = 4 * LANES;
/// A block is cut into about so many groups of contracts, so that workers can share even one tile.
const GROUPS: usize = 8;
const FEWEST_CONTRACTS: usize = 1024;
const MOST_CONTRACTS: usize = 8192;

/// A tail of the requirements with their floor, down to the lowest `level` at which a method reads it.
#[derive(Clone, Copy)]
pub(crate) struct ScreenedTail {
    pub(crate) view: View,
    pub(crate) level: f64,
}

/// What a chunk is told.
#[derive(Serialize, Deserialize)]
pub(crate) struct Picked {
    /// By rising number, from 0.
    scenarios: Vec<usize>,
    is_first_group: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct PickedPart {
    scenarios: Vec<usize>,
    part: Part,
}

impl Block {
    /// Whether it is screened, and [`Projection::plan_picked`] has yet to find that no more scenarios are needed.
    pub(crate) fn is_being_screened(&self) -> bool {
        self.screening.as_ref().is_some_and(|screening| !screening.is_settled)
    }
}

impl Projection {
    /// `contracts` are all the job's.
    fn contracts_per_chunk(&self, contracts: usize) -> usize {
        let most = if self.is_standard() { Layout::MOST_TABULATED_CONTRACTS } else { MOST_CONTRACTS };
        contracts.div_ceil(GROUPS).clamp(FEWEST_CONTRACTS, most)
    }

    /// The most times that scenarios are picked.
    pub(crate) fn most_screening_rounds(&self) -> usize {
        if self.screening.is_some() { MOST_ROUNDS } else { 0 }
    }

    /// The chunks for the scenarios that may yet reach any of the `tails`. It clears their estimates from `block`.
    pub(crate) fn plan_picked(&self, block: &mut Block, tails: &[WantedTail]) -> Vec<Briefed<Picked>> {
        let picked = block.screening.as_mut().map(|screening| screening.pick(tails)).unwrap_or_default();
        picked.iter().for_each(|scenario| block.clear(*scenario));
        let contracts = block.totals.contracts;
        let per_chunk = self.contracts_per_chunk(contracts);
        let mut chunks = Vec::new();
        for first in (0..contracts).step_by(per_chunk) {
            chunks.extend(picked.chunks(SCENARIOS_A_CHUNK).map(|scenarios| Briefed {
                contracts: first..contracts.min(first + per_chunk),
                brief: Picked { scenarios: scenarios.to_vec(), is_first_group: first == 0 },
            }));
        }
        chunks
    }
}

impl LaterRounds for Projection {
    type Brief = Picked;
    type LaterPart = PickedPart;

    /// At worst every scenario is picked.
    fn most_later_work(&self, workload: Workload) -> LaterWork {
        if self.screening.is_none() {
            return LaterWork::default();
        }
        let scenarios = self.scenarios().count;
        let groups = workload.positions.div_ceil(self.contracts_per_chunk(workload.positions));
        LaterWork {
            chunks: groups * (scenarios / SCENARIOS_A_CHUNK + MOST_ROUNDS),
            steps: workload.months.saturating_mul(scenarios as u64),
        }
    }

    fn plan_round(&self, block: &mut Block) -> Result<Vec<Briefed<Picked>>, Faults> {
        if !block.is_being_screened() {
            return Ok(Vec::new());
        }
        let wanted = |tail: &ScreenedTail| WantedTail {
            deficiencies: block.deficiencies(tail.view),
            level: tail.level,
            is_floored: true,
        };
        let tails: Vec<_> = self.screening.iter().flatten().map(wanted).collect();
        Ok(self.plan_picked(block, &tails))
    }

    fn value_later(&self, picked: Picked, work: &RoundWork) -> Result<PickedPart, Faults> {
        let Picked { scenarios, is_first_group } = picked;
        let share = Share { policies: work.policies, basis: work.basis, is_first_group, calibrates: false };
        Ok(PickedPart { part: self.part(&share, &scenarios, work.cpu), scenarios })
    }

    fn add_later(&self, block: &mut Block, picked: PickedPart) -> Result<(), Faults> {
        picked.part.add_to(block, &picked.scenarios)
    }
}
