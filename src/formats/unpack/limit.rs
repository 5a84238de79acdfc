//! How large a file may be, and how much it may grow as it is unpacked.

use crate::error::{Error, Result};

pub(crate) const DEFAULT_MOST_MIB: u64 = 4096;
/// A job is read in memory.
const MOST_JOB_BYTES: u64 = 1 << 30;
/// No real extract packs this well, so a bomb is known long before it reaches the limit.
const MOST_RATIO: u64 = 500;
const BYTES_AT_ANY_RATIO: u64 = 64 << 20;

/// The most bytes that a file may have, packed or unpacked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ByteLimit(pub(crate) u64);

fn most_unpacked(packed: u64) -> u64 {
    BYTES_AT_ANY_RATIO.max(packed.saturating_mul(MOST_RATIO))
}

impl ByteLimit {
    /// For a file that was accepted when it was uploaded.
    pub(crate) const NONE: Self = Self(u64::MAX);

    pub(crate) fn of_mib(mib: u64) -> Self {
        Self(mib.saturating_mul(1 << 20))
    }

    pub(crate) fn for_job(self) -> Self {
        Self(self.0.min(MOST_JOB_BYTES))
    }

    pub(crate) fn check(self, bytes: u64) -> Result<()> {
        if bytes > self.0 {
            return Err(Error::TooLarge(format!("it holds more than the limit of {} MiB", self.0 >> 20)));
        }
        Ok(())
    }

    /// For what is inside a file of so many `packed` bytes, however many layers down.
    pub(super) fn within(self, packed: u64) -> Self {
        Self(self.0.min(most_unpacked(packed)))
    }

    pub(super) fn check_unpacked(self, unpacked: u64, packed: u64) -> Result<()> {
        if unpacked > most_unpacked(packed) {
            return Err(Error::TooLarge(format!(
                "it unpacks to more than the limit of {MOST_RATIO} times its size"
            )));
        }
        self.check(unpacked)
    }
}
