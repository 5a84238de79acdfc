//! A set's numbers as pages: one for each block, in little-endian doubles.

use std::io;

use keelson_engine::{FetchError, ScenarioBlocks};

use crate::error::{Error, Result};
use crate::formats::pages::{Page, Pages};

/// Adds the next block.
pub(super) fn push(pages: &mut Pages, numbers: &[f64]) -> io::Result<()> {
    let bytes: Vec<_> = numbers.iter().map(|number| number.to_le_bytes()).collect();
    let block = pages.len();
    pages.push(&Page::of(block..block + 1, bytes.as_flattened())?)
}

/// Supplies a set's blocks from wherever their pages are. It takes a block's number.
pub(crate) struct Paged<F>(pub(crate) F);

impl<F: Fn(u64) -> Result<Page> + Send + Sync> ScenarioBlocks for Paged<F> {
    fn fetch(&self, block: usize) -> Result<Vec<f64>, FetchError> {
        let bytes = self.0(block as u64)?.bytes().map_err(Error::from)?;
        Ok(bytes.as_chunks().0.iter().map(|number| f64::from_le_bytes(*number)).collect())
    }
}
