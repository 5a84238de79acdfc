//! Adds up the memory that a job needs, from its check to its merge.

use crate::contract::{Contract, LastSurvivor, Policy};
use crate::job::ReadingMemory;
use crate::pass::{Passes, Plan};
use crate::uploads::Uploads;

/// An id in the survey's set, besides its text.
const ID_BYTES: usize = 70;
/// A contract's row in a chunk, as text and as packed.
const ROW_BYTES: usize = 700;

pub(super) struct MemoryTally {
    /// The scenarios, which every pass shares.
    shared_bytes: usize,
    /// What the check holds, and the valuing does not.
    checking_bytes: usize,
    /// Of all the contracts in a chunk's form, and of the largest.
    contract_bytes: usize,
    largest_contract_bytes: usize,
}

impl MemoryTally {
    pub(super) fn new(reading: ReadingMemory, uploads: &Uploads) -> Self {
        Self {
            shared_bytes: reading.kept_bytes + uploads.memory_bytes(),
            checking_bytes: reading.passing_bytes,
            contract_bytes: 0,
            largest_contract_bytes: 0,
        }
    }

    pub(super) fn add(&mut self, contract: &Contract) {
        self.checking_bytes += ID_BYTES + contract.id.len();
        let joint_bytes = if contract.joint_sex.is_some() { LastSurvivor::MEMORY_BYTES } else { 0 };
        let policy_bytes = Policy::memory_bytes(contract.funds.len()) + joint_bytes;
        let bytes = contract.memory_bytes() + policy_bytes + ROW_BYTES;
        self.contract_bytes += bytes;
        self.largest_contract_bytes = self.largest_contract_bytes.max(bytes);
    }

    /// A contract that is written in the job is held until the check ends. It moves from one list to another.
    pub(super) fn hold(&mut self, contract: &Contract) {
        self.checking_bytes += contract.memory_bytes() + size_of::<Contract>();
    }

    /// `has_trials` if the check has a second copy of every pass.
    pub(super) fn total(&self, passes: &Passes, plan: &Plan, has_trials: bool) -> u64 {
        let basis_bytes = passes.basis_bytes();
        // The check and the worker each resolve the passes, and an allocator may keep what the check has freed.
        let copies_checked = if has_trials { 2 } else { 1 };
        let checking_bytes = self.checking_bytes + copies_checked * basis_bytes;
        let chunk_bytes =
            self.contract_bytes.min(self.largest_contract_bytes.saturating_mul(plan.most_in_a_chunk()));
        (self.shared_bytes + basis_bytes + checking_bytes + chunk_bytes + passes.memory_bytes()) as u64
    }
}
