//! A run as one signed zip that stands alone. `docs/archives.md` has its format.

mod agreement;
mod key;
#[cfg(test)]
mod properties;
mod sources;
pub(crate) mod verify;
mod write;

use indexmap::IndexMap;
use keelson_engine::Fault;
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(crate) use agreement::Agreement;
pub(crate) use key::{PublicKey, Signer};
pub(crate) use sources::Sources;
pub(super) use sources::{SourceBytes, SourceFile};
pub(crate) use write::write;

const FORMAT: u32 = 1;
const MANIFEST: &str = "manifest.json";
const SIGNATURE: &str = "manifest.sig";
const INPUT: &str = "job/input.json";
const CONTROL_TOTALS: &str = "inforce/control-totals.json";
const RESULT: &str = "results/result.json";

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    engine_version: String,
    rules_version: u32,
    /// For people. Nothing is valued from it.
    job: Value,
    public_key: String,
    /// By the place in the job that names it.
    sources: IndexMap<String, SourceEntry>,
    files: IndexMap<String, FileEntry>,
}

#[derive(Serialize, Deserialize)]
struct SourceEntry {
    path: String,
    /// How the file is read.
    options: Value,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct FileEntry {
    sha256: String,
    bytes: u64,
}

fn fault(name: &str, detail: impl std::fmt::Display) -> Fault {
    Fault::new(format!("{name:.200}: {detail}"))
}
