//! How large a file may be, and how much it may grow as it is unpacked.

use crate::error::{Error, Result};

const DEFAULT_MOST_MIB: u64 = 4096;
/// The NAIC's scenarios are about 11 GB.
const DEFAULT_MOST_STREAMED_MIB: u64 = 16_384;
/// A job is read in memory.
const MOST_JOB_BYTES: u64 = 1 << 30;
/// No real extract packs this well, so a bomb is known long before it reaches the limit.
const MOST_RATIO: u64 = 500;
const BYTES_AT_ANY_RATIO: u64 = 64 << 20;

/// The most bytes that a file may have, packed or unpacked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ByteLimit(pub(crate) u64);

/// A file that is read as a stream, as GOES text is, may be larger than one that is unpacked to disk.
#[derive(Clone, Copy)]
pub(crate) struct FileLimits {
    pub(crate) unpacked: ByteLimit,
    pub(crate) streamed: ByteLimit,
}

impl FileLimits {
    pub(crate) const NONE: Self = Self::both(ByteLimit::NONE);
    pub(crate) const DEFAULT: Self = Self {
        unpacked: ByteLimit::of_mib(DEFAULT_MOST_MIB),
        streamed: ByteLimit::of_mib(DEFAULT_MOST_STREAMED_MIB),
    };

    pub(crate) const fn both(limit: ByteLimit) -> Self {
        Self { unpacked: limit, streamed: limit }
    }

    /// For a file that may be of either kind.
    pub(crate) fn larger(self) -> ByteLimit {
        ByteLimit(self.unpacked.0.max(self.streamed.0))
    }
}

fn most_unpacked(packed: u64) -> u64 {
    BYTES_AT_ANY_RATIO.max(packed.saturating_mul(MOST_RATIO))
}

impl ByteLimit {
    /// For a file that was accepted when it was uploaded.
    pub(crate) const NONE: Self = Self(u64::MAX);

    pub(crate) const fn of_mib(mib: u64) -> Self {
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
