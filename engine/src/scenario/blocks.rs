//! The numbers of a set that a host keeps, fetched a block at a time.
//!
//! A block is wanted deep within a valuation, where the only errors are faults of the job. A fetch that fails is none
//! of those, and no figure may come of it. So it unwinds to [`fetching_scenarios`], which gives the host its error back.

use std::error::Error;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexmap::IndexMap;

/// A set keeps so much of what it has fetched, since each group of contracts passes over the same blocks.
pub(super) const MOST_KEPT_BYTES: usize = 128 << 20;

/// Why a host could not supply a block.
pub type FetchError = Box<dyn Error + Send + Sync>;

/// Where a host keeps the blocks of a [`ScenarioOutline`](super::ScenarioOutline).
pub trait ScenarioBlocks: Send + Sync {
    /// The numbers of a block, scenario after scenario. It is called on the thread that needs them.
    fn fetch(&self, block: usize) -> Result<Vec<f64>, FetchError>;
}

struct Unfetched(FetchError);

/// Runs `work`, which may survey, value, merge or trace a job on a set whose blocks a host keeps. If a fetch fails, the
/// work stops there, and this returns the error. The same job may then be tried again, with a new survey or merge if
/// one was cut short. Outside this function, or where panics abort, a fetch that fails is a panic.
pub fn fetching_scenarios<T>(work: impl FnOnce() -> T) -> Result<T, FetchError> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|cause| match cause.downcast::<Unfetched>() {
        Ok(unfetched) => unfetched.0,
        Err(panic) => resume_unwind(panic),
    })
}

pub(super) struct Fetcher {
    /// A fetch only reads, and the public types that hold a set must stay unwind safe.
    host: AssertUnwindSafe<Box<dyn ScenarioBlocks>>,
    kept: Mutex<Kept>,
}

#[derive(Default)]
struct Kept {
    blocks: IndexMap<usize, Arc<Vec<f64>>>,
    bytes: usize,
}

impl Fetcher {
    pub(super) fn new(host: Box<dyn ScenarioBlocks>) -> Self {
        Self { host: AssertUnwindSafe(host), kept: Mutex::default() }
    }

    /// The block must have so many numbers as `length`.
    pub(super) fn block(&self, block: usize, length: usize) -> Arc<Vec<f64>> {
        if let Some(numbers) = self.kept().blocks.get(&block) {
            return numbers.clone();
        }
        let fetched = self.host.fetch(block).and_then(|numbers| match numbers.len() {
            found if found == length => Ok(Arc::new(numbers)),
            found => Err(format!("block {block} of the scenarios has {found} numbers, not {length}").into()),
        });
        let numbers = fetched.unwrap_or_else(|error| resume_unwind(Box::new(Unfetched(error))));
        self.kept().add(block, numbers.clone());
        numbers
    }

    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Kept {
    fn add(&mut self, block: usize, numbers: Arc<Vec<f64>>) {
        let bytes = size_of_val(&numbers[..]);
        if self.blocks.insert(block, numbers).is_none() {
            self.bytes += bytes;
        }
        // A job goes round and round its set, so dropping the oldest block would always drop the next one wanted.
        while self.bytes > MOST_KEPT_BYTES {
            let Some((_, dropped)) = self.blocks.swap_remove_index(block % self.blocks.len()) else { return };
            self.bytes -= size_of_val(&dropped[..]);
        }
    }
}

impl fmt::Debug for Fetcher {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Fetcher").finish_non_exhaustive()
    }
}
