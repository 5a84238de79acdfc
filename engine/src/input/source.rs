//! A table that a job names but does not hold.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::fault::Faults;

/// A table kept outside the job.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub(crate) enum Stored {
    /// A file uploaded to the service.
    Upload {
        /// The id that the upload returned.
        #[schema(example = "5d41402abc4b2a76b9719d911017c592")]
        upload: String,
    },
    /// A file on disk. Only `keelson run` takes this form.
    File {
        /// Its path, from the job file's folder.
        #[schema(example = "tables/own.csv")]
        file: String,
    },
}

impl Stored {
    pub(crate) fn source(&self) -> Source {
        match self {
            Self::Upload { upload } => Source::Upload(upload.clone()),
            Self::File { file } => Source::File(file.clone()),
        }
    }
}

/// Where a table is to be found.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(not(feature = "unstable-exhaustive"), non_exhaustive)]
pub enum Source {
    /// An upload, by id.
    Upload(String),
    /// A file, by path.
    File(String),
    /// The factor table that comes with Keelson.
    Bundled,
}

impl fmt::Display for Source {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Upload(id) => write!(out, "upload {id}"),
            Self::File(path) => write!(out, "file {path}"),
            Self::Bundled => out.write_str("bundled_v1"),
        }
    }
}

/// What a table holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(not(feature = "unstable-exhaustive"), non_exhaustive)]
pub enum UploadKind {
    /// Death rates.
    Mortality,
    /// Market paths.
    Scenarios,
    /// GC factors.
    Factors,
}

/// The tables of one kind that the host has loaded.
#[derive(Debug)]
pub(crate) struct Loaded<Table>(HashMap<Source, Arc<Table>>);

// Derived, these two would ask the same of the table.
impl<Table> Clone for Loaded<Table> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<Table> Default for Loaded<Table> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<Table> Loaded<Table> {
    pub(crate) fn insert(&mut self, source: Source, table: Arc<Table>) {
        self.0.insert(source, table);
    }

    pub(crate) fn tables(&self) -> impl Iterator<Item = &Table> {
        self.0.values().map(Arc::as_ref)
    }

    /// A table that was not loaded is a fault at `pointer`.
    pub(crate) fn get(&self, source: &Source, pointer: &str, faults: &mut Faults) -> Option<Arc<Table>> {
        let found = self.0.get(source).cloned();
        if found.is_none() {
            faults.at(pointer, format!("{source} was not loaded"));
        }
        found
    }
}
