//! Reads an uploaded file, and makes it ready to store.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use keelson_engine::{FundReturns, ScenarioOptions, ScenarioStep};
use serde::Serialize;

use super::input::{Hasher, sha256};
use super::scenario_sets;
use crate::error::{Error, Result};
use crate::formats::factors::{self, FactorOptions};
use crate::formats::inforce::{self, Inforce, Reading};
use crate::formats::mortality::{self, MortalityOptions};
use crate::formats::pages::Pages;
use crate::formats::scenarios::{self, ScenarioReport, Set};
use crate::formats::unpack::{ByteLimit, FileLimits, gunzip, text_in_gzip};
use crate::store::pages::Series;
use crate::store::uploads::{Kind, NewUpload};

/// A request's body.
pub(crate) struct Sent {
    pub(crate) file: File,
    /// Whether its `Content-Encoding` is gzip, which is then no part of the file that was meant.
    pub(crate) is_encoded: bool,
}

impl Sent {
    pub(crate) fn decoded(self, limit: ByteLimit) -> Result<File> {
        if self.is_encoded { gunzip(self.file, limit) } else { Ok(self.file) }
    }
}

pub(crate) fn inforce(file: File, reading: &Reading, limit: ByteLimit) -> Result<NewUpload> {
    Ok(read_inforce(file, reading, limit)?.0)
}

/// Returns its contracts too.
pub(super) fn read_inforce(file: File, reading: &Reading, limit: ByteLimit) -> Result<(NewUpload, Pages)> {
    let Inforce { contracts, set_aside, report, .. } = inforce::read(file.try_clone()?, reading, limit)?;
    let read = vec![(Series::Contracts, contracts.clone()), (Series::SetAside, set_aside)];
    Ok((NewUpload { read, ..new(Kind::Inforce, &file, reading, &report)? }, contracts))
}

pub(crate) fn mortality(file: File, options: &MortalityOptions, limit: ByteLimit) -> Result<NewUpload> {
    new(Kind::Mortality, &file, options, &mortality::read(file.try_clone()?, options, limit)?.1)
}

pub(crate) fn factors(file: File, options: &FactorOptions, limit: ByteLimit) -> Result<NewUpload> {
    new(Kind::Factors, &file, options, &factors::read(file.try_clone()?, options, limit)?.1)
}

pub(crate) fn scenarios(sent: Sent, options: &ScenarioOptions, limits: FileLimits) -> Result<NewUpload> {
    // Text that was gzipped only for the journey is read, and kept, without ever being unpacked to disk.
    let is_encoded_text = sent.is_encoded && text_in_gzip(&sent.file, limits)?.is_some();
    let file = if is_encoded_text { sent.file } else { sent.decoded(limits.larger())? };
    let (set, report) = scenarios::read(file.try_clone()?, options, false, limits)?;
    let text = if is_encoded_text { text_in_gzip(&file, limits)? } else { None };
    let kept = text.map_or_else(|| keep(&file), keep_bytes)?;
    of_set(kept, options, set, report)
}

/// A set that a job saved is known to hold monthly factors. That is stated only where the file does not show it, so that
/// posting the same file finds the same upload.
pub(super) fn saved_scenarios(file: File) -> Result<NewUpload> {
    let mut options = ScenarioOptions::default();
    let unaided = scenarios::read(file.try_clone()?, &options, false, FileLimits::NONE);
    if let Some((set, report)) =
        unaided.ok().filter(|(_, report)| report.returns == Some(FundReturns::Monthly))
    {
        return of_set(keep(&file)?, &options, set, report);
    }
    options.returns = Some(FundReturns::Monthly);
    options.step = Some(ScenarioStep::Month);
    scenarios(Sent { file, is_encoded: false }, &options, FileLimits::NONE)
}

fn of_set(
    kept: (String, Pages),
    options: &ScenarioOptions,
    set: Set,
    report: ScenarioReport,
) -> Result<NewUpload> {
    let upload = of_kept(Kind::Scenarios, kept, options, &report)?;
    Ok(NewUpload { read: scenario_sets::pages(set, report.file_warnings)?, ..upload })
}

fn new(kind: Kind, file: &File, options: &impl Serialize, report: &impl Serialize) -> Result<NewUpload> {
    of_kept(kind, keep(file)?, options, report)
}

/// The id follows from the bytes and how they are read, so the same upload is stored once.
fn of_kept(
    kind: Kind,
    (file_sha256, file): (String, Pages),
    options: &impl Serialize,
    report: &impl Serialize,
) -> Result<NewUpload> {
    let (options, report) = (serde_json::to_string(options)?, serde_json::to_string(report)?);
    let mut id = sha256(|out| Ok(write!(out, "{} {file_sha256} {options} {report}", kind.name())?))?;
    id.truncate(32);
    Ok(NewUpload { id, kind, sha256: file_sha256, options, report, file, read: Vec::new() })
}

/// A file's SHA-256 and its pages.
pub(super) fn keep(mut file: &File) -> Result<(String, Pages)> {
    file.rewind()?;
    keep_bytes(file)
}

fn keep_bytes(bytes: impl Read) -> Result<(String, Pages)> {
    let mut pages = Pages::default();
    let hash = sha256(|hasher| {
        pages = Pages::of_bytes(Hashed { bytes, hasher }).map_err(Error::of_reader)?;
        Ok(())
    })?;
    Ok((hash, pages))
}

/// Hashes what is read through it.
struct Hashed<'a, R> {
    bytes: R,
    hasher: &'a mut Hasher,
}

impl<R: Read> Read for Hashed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.bytes.read(buffer)?;
        self.hasher.write_all(&buffer[..read]).map(|()| read)
    }
}
