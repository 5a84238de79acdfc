//! Seeded properties of every reader: what is saved is read back, and damage is refused or does no silent harm.
//!
//! `PROPTEST_CASES=5000 cargo test --bin keelson` looks further.

pub(crate) mod damage;
mod factors;
mod inforce;
mod mapped;
mod mortality;
pub(crate) mod packing;
mod saved;
mod scenarios;
mod unpack;

use std::fs::File;
use std::io::Write;

use proptest::test_runner::{Config, RngSeed};

use super::unpack::ByteLimit;
use crate::error::{Error, Result};

const LIMIT: ByteLimit = ByteLimit(64 << 20);

pub(crate) fn cases(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// `None` for a refusal that gives its cause. Any other error would be a 500.
#[track_caller]
pub(crate) fn accepted<T>(read: Result<T>) -> Option<T> {
    match read {
        Ok(read) => return Some(read),
        Err(Error::Refused(faults)) => assert!(!faults.listed()[0].detail.is_empty()),
        Err(Error::TooLarge(_)) => {}
        Err(other) => panic!("this is no refusal: {other}"),
    }
    None
}

fn file(bytes: &[u8]) -> File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    file
}
