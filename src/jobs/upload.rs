//! Reads an uploaded file, and makes it ready to store.

use std::fs::File;
use std::io::{self, Seek, Write};

use keelson_engine::{FundReturns, ScenarioOptions, ScenarioStep};
use serde::Serialize;

use super::input::sha256;
use crate::error::Result;
use crate::formats::factors::{self, FactorOptions};
use crate::formats::inforce::{self, Inforce, Reading};
use crate::formats::mortality::{self, MortalityOptions};
use crate::formats::pages::Pages;
use crate::formats::scenarios;
use crate::formats::unpack::ByteLimit;
use crate::store::pages::Series;
use crate::store::uploads::{Kind, NewUpload};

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

pub(crate) fn scenarios(file: File, options: &ScenarioOptions, limit: ByteLimit) -> Result<NewUpload> {
    new(Kind::Scenarios, &file, options, &scenarios::read(file.try_clone()?, options, false, limit)?.1)
}

/// A set that a job saved is known to hold monthly factors. That is stated only where the file does not show it, so that
/// posting the same file finds the same upload.
pub(super) fn saved_scenarios(file: File) -> Result<NewUpload> {
    let mut options = ScenarioOptions::default();
    let unaided = scenarios::read(file.try_clone()?, &options, false, ByteLimit::NONE);
    if let Some((_, report)) = unaided.ok().filter(|(_, report)| report.returns == Some(FundReturns::Monthly))
    {
        return new(Kind::Scenarios, &file, &options, &report);
    }
    options.returns = Some(FundReturns::Monthly);
    options.step = Some(ScenarioStep::Month);
    scenarios(file, &options, ByteLimit::NONE)
}

/// The id follows from the bytes and how they are read, so the same upload is stored once.
fn new(kind: Kind, file: &File, options: &impl Serialize, report: &impl Serialize) -> Result<NewUpload> {
    let (options, report) = (serde_json::to_string(options)?, serde_json::to_string(report)?);
    let (file_sha256, file) = keep(file)?;
    let mut id = sha256(|out| Ok(write!(out, "{} {file_sha256} {options} {report}", kind.name())?))?;
    id.truncate(32);
    Ok(NewUpload { id, kind, sha256: file_sha256, options, report, file, read: Vec::new() })
}

/// A file's SHA-256 and its pages.
pub(super) fn keep(mut file: &File) -> Result<(String, Pages)> {
    file.rewind()?;
    let hash = sha256(|out| Ok(io::copy(&mut file, out).map(drop)?))?;
    file.rewind()?;
    Ok((hash, Pages::of_bytes(file)?))
}
