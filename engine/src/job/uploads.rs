//! The tables that a job names but does not hold. The host loads them and hands them over.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Job;
use crate::fault::{Faults, child};
use crate::method::alternative::FactorTable;
use crate::mortality::MortalityTable;
use crate::scenario::{ScenarioOptions, ScenarioTable, Scenarios};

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
#[non_exhaustive]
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
#[non_exhaustive]
pub enum UploadKind {
    /// Death rates.
    Mortality,
    /// Market paths.
    Scenarios,
    /// GC factors.
    Factors,
}

/// A table that a job needs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Wanted {
    /// Where the job names it.
    pub pointer: String,
    /// What it must hold.
    pub kind: UploadKind,
    /// Where it is.
    pub source: Source,
    /// For scenarios in a file: what the job says of them.
    pub scenario_options: ScenarioOptions,
    /// For mortality: whether the job takes it as a scale of improvement.
    pub is_improvement_scale: bool,
}

impl Wanted {
    fn new(pointer: String, kind: UploadKind, source: Source) -> Self {
        Self {
            pointer,
            kind,
            source,
            scenario_options: ScenarioOptions::default(),
            is_improvement_scale: false,
        }
    }
}

/// A loaded table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Upload {
    /// Death rates.
    Mortality(Arc<MortalityTable>),
    /// Market paths.
    Scenarios(Arc<ScenarioTable>),
    /// GC factors.
    Factors(Arc<FactorTable>),
}

/// The tables loaded for a job.
#[derive(Clone, Debug, Default)]
pub struct Uploads(HashMap<(UploadKind, Source), Upload>);

impl Uploads {
    /// Hands over the table that `wanted` names.
    pub fn insert(&mut self, wanted: &Wanted, table: Upload) {
        self.0.insert((wanted.kind, wanted.source.clone()), table);
    }

    pub(crate) fn get(
        &self,
        kind: UploadKind,
        source: Source,
        at: &str,
        faults: &mut Faults,
    ) -> Option<Upload> {
        let missing = format!("{source} was not loaded");
        let found = self.0.get(&(kind, source)).cloned();
        if found.is_none() {
            faults.at(at, missing);
        }
        found
    }
}

impl Job {
    /// The tables that the method will read.
    pub(super) fn wanted(&self) -> Vec<Wanted> {
        let mut wanted = Vec::new();
        let by_product = self.products.iter().filter_map(|(name, product)| {
            Some((child("/products", name) + "/assumptions", product.assumptions.as_ref()?))
        });
        let assumed = [("/assumptions".to_owned(), &self.assumptions)]
            .into_iter()
            .chain(by_product)
            .chain(self.options.other_assumptions(self.method))
            .filter_map(|(at, assumptions)| Some((at + "/mortality", assumptions.mortality.as_ref()?)));
        let charged = self.products.iter().flat_map(|(name, product)| {
            product
                .universal_life
                .iter()
                .flat_map(|design| design.tables(&child("/products", name)))
                .flatten()
        });
        for (at, mortality) in assumed.chain(charged) {
            for (files, is_improvement_scale) in
                [(mortality.tables(&at), false), (mortality.scales(&at), true)]
            {
                wanted.extend(files.into_iter().map(|(pointer, stored)| Wanted {
                    is_improvement_scale,
                    ..Wanted::new(pointer, UploadKind::Mortality, stored.source())
                }));
            }
        }
        let own = self.scenarios.as_ref().filter(|_| self.method.projects());
        for (pointer, scenarios) in
            [("/scenarios", own), ("/options/outer", self.options.outer_paths(self.method))]
        {
            if let Some(Scenarios::Stored(stored)) = scenarios {
                wanted.push(Wanted {
                    scenario_options: stored.options(),
                    ..Wanted::new(pointer.to_owned(), UploadKind::Scenarios, stored.source())
                });
            }
        }
        if self.options.reads_factors(self.method) {
            for (pointer, source) in self.options.alternative.sources() {
                wanted.push(Wanted::new(pointer, UploadKind::Factors, source));
            }
        }
        wanted
    }
}
