//! Checks an archive's signature and hashes, values its job again, and compares every figure.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;

use keelson_engine::{Correction, Draft, ENGINE_VERSION, Faults, RULES_VERSION, Warning};
use serde_json::Value;

use super::agreement::Agreement;
use super::{
    CONTROL_TOTALS, FORMAT, FileEntry, INPUT, MANIFEST, Manifest, PublicKey, RESULT, SIGNATURE, fault,
};
use crate::error::{Error, Result};
use crate::formats::inforce::{self, Reading};
use crate::formats::unpack::{ByteLimit, FileLimits, Zip};
use crate::jobs::block::INFORCE;
use crate::jobs::input::sha256;
use crate::jobs::local::LocalJob;
use crate::jobs::result::Merged;
use crate::jobs::survey::{Extract, ExtractReport};
use crate::jobs::tables::{self, Tables};

const MOST_BYTES: ByteLimit = ByteLimit(64 << 30);
const MOST_DOCUMENT_BYTES: u64 = 64 << 20;

const BAD_ROWS: Correction = Correction::new(
    2,
    "bad_rows",
    "NULL is a blank and a negative premium is 0, while an unsaved formula or a birth date far from issue_age makes a bad row",
);

/// An archive whose files are those that its manifest's key signed.
pub(crate) struct Archive {
    zip: Zip,
    manifest: Manifest,
    pub(crate) key: PublicKey,
    /// Those since its rules that touch its job, once that has been read.
    corrections: Vec<Correction>,
}

impl Archive {
    /// With any `trusted` keys, one of them must have signed it.
    pub(crate) fn open(path: &Path, trusted: &[PublicKey]) -> Result<Self> {
        let mut zip = Zip::of(tables::open(path)?, MOST_BYTES)?;
        let names = zip.names();
        if let Some(name) = names.iter().find(|name| {
            name.starts_with('/') || name.contains([':', '\\']) || name.split('/').any(|part| part == "..")
        }) {
            return Err(fault(name, "is a path that climbs out of the archive").into());
        }
        let (text, signature) = (document(&mut zip, MANIFEST)?, document(&mut zip, SIGNATURE)?);
        let manifest: Value = serde_json::from_slice(&text).map_err(|error| fault(MANIFEST, error))?;
        if manifest["format"].as_u64().is_some_and(|format| format > FORMAT.into()) {
            return Err(fault(
                MANIFEST,
                format!("has format {}, which needs a later release of Keelson", manifest["format"]),
            )
            .into());
        }
        let manifest: Manifest = serde_json::from_value(manifest).map_err(|error| fault(MANIFEST, error))?;
        let key = PublicKey::of(&manifest.public_key).filter(|key| key.has_signed(&text, &signature));
        let key = key.ok_or_else(|| {
            fault(MANIFEST, format!("does not match {SIGNATURE}; one of them has been changed"))
        })?;
        if !trusted.is_empty() && !trusted.contains(&key) {
            let given: Vec<_> = trusted.iter().map(|key| key.fingerprint()).collect();
            return Err(fault(
                MANIFEST,
                format!(
                    "was signed by the key {}, not by the one given, {}",
                    key.fingerprint(),
                    given.join(" or ")
                ),
            )
            .into());
        }

        let mut faults = Faults::default();
        let is_known =
            |name: &str| [MANIFEST, SIGNATURE].contains(&name) || manifest.files.contains_key(name);
        names
            .iter()
            .filter(|name| !is_known(name))
            .for_each(|name| faults.push(fault(name, "has been added")));
        for (name, signed) in &manifest.files {
            let mut bytes = 0;
            match sha256(|out| {
                zip.copy_named(name, ByteLimit(signed.bytes), out).map(|copied| bytes = copied)
            }) {
                Ok(sha256) if *signed == (FileEntry { sha256: sha256.clone(), bytes }) => {}
                Err(Error::NotFound(_)) => faults.push(fault(name, "is missing")),
                Err(Error::Io(error)) => return Err(error.into()),
                _ => faults.push(fault(name, "has been changed")),
            }
        }
        zip.start_again();
        Ok(faults.or(Self { zip, manifest, key, corrections: Vec::new() })?)
    }

    pub(crate) fn files(&self) -> usize {
        self.manifest.files.len()
    }

    /// The job's id, name, method and valuation date.
    pub(crate) fn about(&self) -> &Value {
        &self.manifest.job
    }

    /// The release that made it and the version of that release's rules, if they are earlier than this one's.
    pub(crate) fn earlier_rules(&self) -> Option<(String, u32)> {
        let Manifest { engine_version, rules_version, .. } = &self.manifest;
        (*rules_version < RULES_VERSION).then(|| (format!("{engine_version:.40}"), *rules_version))
    }

    pub(crate) fn result(&mut self) -> Result<Value> {
        Ok(serde_json::from_slice(&document(&mut self.zip, RESULT)?).map_err(|error| fault(RESULT, error))?)
    }

    fn file(&mut self, name: &str) -> Result<File> {
        let mut file = tempfile::tempfile()?;
        self.zip.copy_named(name, MOST_BYTES, &mut file)?;
        file.rewind()?;
        Ok(file)
    }

    /// The file that the job names at `pointer`, and its options. Nothing outside the archive is ever read.
    fn source(&mut self, pointer: &str) -> Result<(File, String)> {
        let source = self.manifest.sources.get(pointer).ok_or(Error::refused("is not in the archive"))?;
        let (path, options) = (source.path.clone(), source.options.to_string());
        Ok((self.file(&path)?, options))
    }

    pub(crate) fn job(&mut self) -> Result<LocalJob> {
        if self.manifest.rules_version > RULES_VERSION {
            let Manifest { rules_version, engine_version, .. } = &self.manifest;
            return Err(Error::refused(format!(
                "the archive is intact, but its rules are version {rules_version} and this release's are {RULES_VERSION}; value it with release {engine_version:.40}"
            )));
        }
        let mut draft = Draft::read(&io::read_to_string(self.file(INPUT)?)?)?;
        let extract = self.manifest.sources.contains_key(INFORCE).then(|| self.extract()).transpose()?;
        let mut tables = Tables::load(&mut draft, |wanted| {
            let (file, options) = self.source(&wanted.pointer)?;
            tables::read(wanted.kind, file, &options, true, FileLimits::both(MOST_BYTES))
        })?;
        self.corrections.append(&mut tables.corrections);
        let job = LocalJob::of(draft, tables, extract)?;
        let rules_version = self.manifest.rules_version;
        self.corrections.retain(|correction| correction.rules_version > rules_version);
        if rules_version < RULES_VERSION {
            self.corrections.extend(job.corrections(rules_version)?);
        }
        Ok(job)
    }

    fn extract(&mut self) -> Result<Extract> {
        let kept: ExtractReport = serde_json::from_slice(&document(&mut self.zip, CONTROL_TOTALS)?)
            .map_err(|error| fault(CONTROL_TOTALS, error))?;
        let (file, options) = self.source(INFORCE)?;
        let mut reading =
            Reading::again(&options, kept.set_aside > 0).map_err(|error| fault(MANIFEST, error))?;
        reading.skips_sold_terms = kept.sold_terms.is_empty();
        let read = inforce::read(file, &reading, MOST_BYTES)?;
        let report = ExtractReport::of(&read.report)?;
        self.corrections.extend(read.corrections);
        let totals = |report: &ExtractReport| (report.contracts, report.premium, report.account_value);
        if kept.set_aside > 0 && totals(&kept) != totals(&report) {
            self.corrections.push(BAD_ROWS);
        }
        Ok(Extract { contracts: read.contracts, report })
    }

    /// Every figure in the archive must be there again. A later release may have more.
    pub(crate) fn compare(&mut self, again: &Merged) -> Result<Agreement> {
        let kept = self.result()?;
        let result = serde_json::to_value(&again.result)?;
        if kept["summary"].as_object().is_none_or(|summary| summary.is_empty()) {
            return Err(fault(RESULT, "has no summary").into());
        }
        let account_value = result["exhibits"]["block"]["account_value"].as_f64().unwrap_or(0.0);
        let is_of_other_release = self.manifest.engine_version != ENGINE_VERSION;
        let mut agreement = Agreement::new(is_of_other_release, account_value, self.corrections.clone());
        if self.earlier_rules().is_some() {
            let had = |code: &str| {
                kept["warnings"].as_array().into_iter().flatten().any(|kept| kept["code"] == code)
            };
            agreement.new_warnings = serde_json::from_value::<Vec<Warning>>(result["warnings"].clone())?;
            agreement.new_warnings.retain(|warning| !had(&warning.code));
        }
        for part in ["method", "summary", "exhibits"] {
            agreement.compare(&|| format!("{RESULT} /{part}"), &kept[part], &result[part]);
        }
        for (name, rows) in again.rows.named() {
            let name = format!("results/{name}.jsonl");
            if !self.manifest.files.contains_key(&name) {
                continue;
            }
            let (mut kept, mut number) = (BufReader::new(self.file(&name)?.take(MOST_BYTES.0)).lines(), 0);
            rows.each_line(|row| {
                let Some(kept) = kept.next().transpose()? else { return Ok(()) };
                number += 1;
                let kept: Value = serde_json::from_str(&kept).map_err(|error| fault(&name, error))?;
                agreement.compare(&|| format!("{name} line {number} "), &kept, &serde_json::from_str(row)?);
                Ok(())
            })?;
            let kept_rows = number + kept.count() as u64;
            if kept_rows != rows.len() {
                agreement.differ(
                    "",
                    fault(&name, format!("has {kept_rows} rows, and the job gives {}", rows.len())),
                );
            }
        }
        Ok(agreement.finish()?)
    }
}

fn document(zip: &mut Zip, name: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    zip.copy_named(name, ByteLimit(MOST_DOCUMENT_BYTES), &mut bytes).map_err(|error| fault(name, error))?;
    Ok(bytes)
}
