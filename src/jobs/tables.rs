//! The mortality, scenarios and factors that a job names, from the store or from files.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use keelson_engine::{
    Correction, Draft, FactorBasis, Fault, Source, Upload, UploadKind, Uploads, Wanted, Warning,
};

use super::archive::{SourceBytes, SourceFile};
use super::{Jobs, scenario_sets};
use crate::background::blocking;
use crate::error::{Error, Result};
use crate::formats::factors::FactorOptions;
use crate::formats::mortality::OF_DEATH_RATES;
use crate::formats::unpack::FileLimits;
use crate::formats::{factors, mortality, scenarios};
use crate::store::pages::Series;

/// What `examples/factor-table.json` builds.
const BUNDLED_FACTORS: &[u8] = include_bytes!("../../data/bundled_v1.csv.gz");

#[derive(Clone)]
pub(super) struct Table {
    upload: Upload,
    warnings: Vec<Warning>,
    /// Those that have changed how its file is read.
    corrections: Vec<Correction>,
}

/// All that one job names.
#[derive(Default)]
pub(super) struct Tables {
    pub(super) uploads: Uploads,
    pub(super) warnings: Vec<Warning>,
    pub(super) corrections: Vec<Correction>,
}

impl Tables {
    /// A table that is missing or bad becomes a fault of the job, to be listed with its others.
    fn add(&mut self, draft: &mut Draft, wanted: &Wanted, loaded: Result<Table>) -> Result<()> {
        match loaded {
            Ok(table) => {
                self.uploads.insert(wanted, table.upload);
                let applies = |warning: &Warning| {
                    !wanted.is_improvement_scale || !OF_DEATH_RATES.contains(&&*warning.code)
                };
                self.warnings.extend(table.warnings.into_iter().filter(applies));
                self.corrections.extend(table.corrections);
            }
            Err(error) => refuse(draft, &wanted.pointer, error)?,
        }
        Ok(())
    }

    pub(super) fn load(draft: &mut Draft, mut load: impl FnMut(&Wanted) -> Result<Table>) -> Result<Self> {
        let mut tables = Self::default();
        for wanted in draft.wanted() {
            tables.add(draft, &wanted, load(&wanted))?;
        }
        Ok(tables)
    }
}

/// Records an error at `pointer` if it is the user's to mend, and otherwise returns it.
pub(super) fn refuse(draft: &mut Draft, pointer: &str, error: Error) -> Result<()> {
    match error {
        Error::Refused(faults) => draft.refuse(pointer, faults),
        Error::NotFound(detail) | Error::Gone(detail) | Error::TooLarge(detail) => {
            draft.refuse(pointer, Fault::new(detail).into())
        }
        other => return Err(other),
    }
    Ok(())
}

/// Opens a file that the user named. A pipe is copied, since the readers go over a file more than once.
pub(crate) fn open(path: &Path) -> Result<File> {
    let open = || {
        let mut file = File::open(path)?;
        if file.metadata()?.is_file() {
            return Ok(file);
        }
        let mut copy = tempfile::tempfile()?;
        std::io::copy(&mut file, &mut copy).map(|_| copy)
    };
    open().map_err(|error| Error::refused(format!("cannot read {}: {error}", path.display())))
}

impl Jobs {
    pub(super) async fn tables(&self, draft: &mut Draft) -> Result<Tables> {
        let mut tables = Tables::default();
        for wanted in draft.wanted() {
            let loaded = match &wanted.source {
                Source::Upload(id) => self.stored_table(wanted.kind, id).await,
                Source::Bundled => blocking(bundled).await,
                Source::File(_) => Err(Error::refused(
                    "names a file, which only `keelson run` reads; upload it, and give {\"upload\": ID}",
                )),
            };
            tables.add(draft, &wanted, loaded)?;
        }
        Ok(tables)
    }

    async fn stored_table(&self, kind: UploadKind, id: &str) -> Result<Table> {
        let cache = match kind {
            UploadKind::Scenarios => &self.scenario_sets,
            UploadKind::Mortality | UploadKind::Factors => &self.small_tables,
        };
        let record = self.db.upload(kind.into(), id).await?;
        let load = async {
            tracing::info!(upload = record.id, "reading a table");
            if kind == UploadKind::Scenarios
                && let Some((set, warnings)) = scenario_sets::open(&self.db, &record.id).await?
            {
                return Ok(Table {
                    upload: Upload::Scenarios(Arc::new(set)),
                    warnings,
                    corrections: Vec::new(),
                });
            }
            let pages = self.db.pages(&record.sha256, Series::File).await?;
            blocking(move || read(kind, pages.to_file()?, &record.options, true, FileLimits::NONE)).await
        };
        cache.get(id, load).await
    }
}

/// `options` are JSON. `was_accepted` is true of an upload, and of a file in an archive.
pub(super) fn read(
    kind: UploadKind,
    file: File,
    options: &str,
    was_accepted: bool,
    limits: FileLimits,
) -> Result<Table> {
    let table = |upload, warnings| Table { upload, warnings, corrections: Vec::new() };
    Ok(match kind {
        UploadKind::Scenarios => {
            let (set, report) = scenarios::read(file, &serde_json::from_str(options)?, was_accepted, limits)?;
            Table {
                corrections: report.corrections,
                ..table(Upload::Scenarios(Arc::new(set.table)), report.file_warnings)
            }
        }
        UploadKind::Mortality => {
            let (rates, report) = mortality::read(file, &serde_json::from_str(options)?, limits.unpacked)?;
            table(Upload::Mortality(Arc::new(rates)), report.warnings)
        }
        UploadKind::Factors => {
            let (factors, report) = factors::read(file, &serde_json::from_str(options)?, limits.unpacked)?;
            table(Upload::Factors(Arc::new(factors)), report.warnings)
        }
    })
}

const BUNDLED_OPTIONS: FactorOptions = FactorOptions { basis: Some(FactorBasis::Reserve), modelled: true };

pub(super) fn bundled_file(pointer: String) -> Result<SourceFile> {
    Ok(SourceFile {
        pointer,
        options: serde_json::to_value(BUNDLED_OPTIONS)?,
        file: SourceBytes::Bundled(BUNDLED_FACTORS),
    })
}

pub(super) fn bundled() -> Result<Table> {
    static TABLE: OnceLock<Table> = OnceLock::new();
    if let Some(table) = TABLE.get() {
        return Ok(table.clone());
    }
    let mut file = tempfile::tempfile()?;
    file.write_all(BUNDLED_FACTORS)?;
    let options = serde_json::to_string(&BUNDLED_OPTIONS)?;
    let table = read(UploadKind::Factors, file, &options, true, FileLimits::NONE)?;
    Ok(TABLE.get_or_init(|| table).clone())
}
