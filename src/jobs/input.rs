//! A job with every default filled in, and with the contracts that were written in it.

use std::io::{self, Write};

use sha2::{Digest, Sha256};

use super::Jobs;
use super::block::contract_json;
use crate::error::Result;
use crate::formats::pages::Pages;
use crate::store::pages::Series;
use crate::store::valuations::JobRecord;

pub(crate) struct Input {
    /// JSON, without its contracts.
    pub(super) job: String,
    pub(super) written: Pages,
}

impl Input {
    /// Stored results hold the hash of these bytes, so their form must never change.
    pub(crate) fn write(&self, out: &mut impl Write) -> Result<()> {
        let Some(open) = self.job.strip_suffix('}').filter(|_| self.written.len() > 0) else {
            return Ok(out.write_all(self.job.as_bytes())?);
        };
        write!(out, "{open},\"contracts\":")?;
        let mut before = "[";
        self.written.each_line(|entry| {
            Ok(write!(out, "{}{}", std::mem::replace(&mut before, ","), contract_json(entry))?)
        })?;
        Ok(out.write_all(b"]}")?)
    }
}

impl Jobs {
    pub(crate) async fn input(&self, job: &JobRecord) -> Result<Input> {
        let text = self.db.document(&job.id, Series::Job).await?;
        let written = if job.source().starts_with(WRITTEN) {
            self.db.pages(job.source(), Series::Contracts).await?
        } else {
            Pages::default()
        };
        Ok(Input { job: text, written })
    }
}

/// Starts the owner of contracts that were written in a job.
pub(super) const WRITTEN: &str = "written-";

/// The SHA-256 of what `write` writes, in hex.
pub(crate) fn sha256(write: impl FnOnce(&mut Hasher) -> Result<()>) -> Result<String> {
    let mut hasher = Hasher(Sha256::new());
    write(&mut hasher)?;
    Ok(hex::encode(hasher.0.finalize()))
}

/// That of the lines themselves, however they are packed.
pub(super) fn sha256_of(pages: &Pages) -> Result<String> {
    sha256(|out| Ok(pages.write_to(out)?))
}

pub(crate) struct Hasher(Sha256);

impl Write for Hasher {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
