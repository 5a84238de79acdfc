//! Takes a file out of its gzip or zip, within limits, and says what is inside.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};

use flate2::bufread::MultiGzDecoder;
use zip::ZipArchive;

use super::text::Text;
use crate::error::{Error, Result};

pub(crate) const DEFAULT_MOST_MIB: u64 = 4096;
/// A job is read in memory.
const MOST_JOB_BYTES: u64 = 1 << 30;
/// No real extract packs this well, so a bomb is known long before it reaches the limit.
const MOST_RATIO: u64 = 500;
const BYTES_AT_ANY_RATIO: u64 = 64 << 20;
const MOST_ZIP_ENTRIES: usize = 1000;
/// A workbook's sheets are streamed, but its other parts are held in memory.
const MOST_PART_BYTES: u64 = 512 << 20;

/// The most bytes that a file may have, packed or unpacked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ByteLimit(pub(crate) u64);

impl ByteLimit {
    /// For a file that was accepted when it was uploaded.
    pub(crate) const NONE: Self = Self(u64::MAX);

    pub(crate) fn of_mib(mib: u64) -> Self {
        Self(mib.saturating_mul(1 << 20))
    }

    pub(crate) fn for_job(self) -> Self {
        Self(self.0.min(MOST_JOB_BYTES))
    }

    pub(crate) fn check(self, bytes: u64) -> Result<()> {
        if bytes > self.0 {
            return Err(Error::TooLarge(format!("it holds more than the limit of {} MiB", self.0 >> 20)));
        }
        Ok(())
    }

    fn check_unpacked(self, unpacked: u64, packed: u64) -> Result<()> {
        if unpacked > BYTES_AT_ANY_RATIO.max(packed.saturating_mul(MOST_RATIO)) {
            return Err(Error::TooLarge(format!(
                "it unpacks to more than the limit of {MOST_RATIO} times its size"
            )));
        }
        self.check(unpacked)
    }
}

/// What a file turns out to hold.
pub(super) enum Content {
    Text(Text),
    Workbook(File),
    Zip(Zip),
}

pub(super) fn open(file: File, limit: ByteLimit) -> Result<Content> {
    limit.check(file.metadata()?.len())?;
    let file = gunzip(file, limit)?;
    if starts_with(&file, b"\xd0\xcf\x11\xe0")? {
        return Err(Error::refused(
            "this is an old .xls workbook, or has a password; save it as xlsx or CSV",
        ));
    }
    if !starts_with(&file, b"PK\x03\x04")? {
        return Ok(Content::Text(Text::of(file)?));
    }
    let mut zip = Zip::of(file, limit)?;
    if zip.archive.index_for_name("xl/workbook.xml").is_none() {
        return Ok(Content::Zip(zip));
    }
    // The workbook reader has no limits of its own.
    for (at, name) in zip.entries.clone() {
        let most = if name.starts_with("xl/worksheets/") { limit.0 } else { MOST_PART_BYTES };
        zip.copy(at, ByteLimit(most), &mut io::sink())?;
    }
    Ok(Content::Workbook(zip.archive.into_inner()))
}

/// The text of a job, in any encoding, plain or gzip.
pub(crate) fn job_text(file: File, limit: ByteLimit) -> Result<String> {
    match open(file, limit.for_job())? {
        Content::Text(text) => Ok(io::read_to_string(text.reader()?)?),
        _ => Err(Error::refused("a job is JSON, and this is a zip or a workbook")),
    }
}

/// Any other file comes back as it is.
pub(crate) fn gunzip(file: File, limit: ByteLimit) -> Result<File> {
    if !starts_with(&file, b"\x1f\x8b")? {
        return Ok(file);
    }
    let mut unpacked = tempfile::tempfile()?;
    let check = |bytes| limit.check_unpacked(bytes, (&file).stream_position()?);
    copy(MultiGzDecoder::new(BufReader::new(&file)), &mut unpacked, check)?;
    unpacked.rewind()?;
    Ok(unpacked)
}

fn starts_with(mut file: &File, magic: &[u8]) -> io::Result<bool> {
    let mut start = Vec::new();
    file.rewind()?;
    file.take(magic.len() as u64).read_to_end(&mut start)?;
    file.rewind()?;
    Ok(start == magic)
}

fn copy(mut packed: impl Read, out: &mut impl Write, check: impl Fn(u64) -> Result<()>) -> Result<u64> {
    let (mut buffer, mut bytes) = (vec![0; 1 << 18], 0);
    loop {
        let read = packed.read(&mut buffer).map_err(damaged)?;
        if read == 0 {
            return Ok(bytes);
        }
        bytes += read as u64;
        check(bytes)?;
        out.write_all(&buffer[..read])?;
    }
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::refused(format!("the file cannot be unpacked; it may be cut off or damaged: {cause}"))
}

/// A zip, whose entries share one limit. Their names are only ever labels, never paths.
pub(crate) struct Zip {
    archive: ZipArchive<File>,
    /// Each file's position and name, without what macOS adds.
    pub(super) entries: Vec<(usize, String)>,
    limit: ByteLimit,
    packed: u64,
    unpacked: u64,
}

impl Zip {
    pub(crate) fn of(file: File, limit: ByteLimit) -> Result<Self> {
        let packed = file.metadata()?.len();
        let archive = ZipArchive::new(file).map_err(damaged)?;
        if archive.len() > MOST_ZIP_ENTRIES {
            let count = archive.len();
            return Err(Error::TooLarge(format!(
                "the zip has {count} entries; the limit is {MOST_ZIP_ENTRIES}"
            )));
        }
        if archive.has_duplicate_names() {
            return Err(Error::refused("the zip holds two files of the same name"));
        }
        let stated = archive.decompressed_size().map_or(0, |bytes| bytes.try_into().unwrap_or(u64::MAX));
        limit.check_unpacked(stated, packed)?;
        let names = archive.file_names_raw().map(|name| String::from_utf8_lossy(name).replace('\\', "/"));
        let is_file = |name: &str| {
            !name.ends_with('/') && !name.starts_with("__MACOSX") && !name.ends_with(".DS_Store")
        };
        let entries = names.enumerate().filter(|(_, name)| is_file(name)).collect();
        Ok(Self { archive, entries, limit, packed, unpacked: 0 })
    }

    fn copy(&mut self, at: usize, own: ByteLimit, out: &mut impl Write) -> Result<u64> {
        let check =
            |bytes| own.check(bytes).and(self.limit.check_unpacked(self.unpacked + bytes, self.packed));
        let copied = copy(self.archive.by_index(at).map_err(damaged)?, out, check)?;
        self.unpacked += copied;
        Ok(copied)
    }

    /// Every name but those of folders, exactly as it is written.
    pub(crate) fn names(&self) -> Vec<String> {
        let names = self.archive.file_names_raw().map(|name| String::from_utf8_lossy(name).into_owned());
        names.filter(|name| !name.ends_with('/') || name.contains("..")).collect()
    }

    /// Returns the bytes copied.
    pub(crate) fn copy_named(&mut self, name: &str, own: ByteLimit, out: &mut impl Write) -> Result<u64> {
        self.copy(
            self.archive.index_for_name(name).ok_or(Error::NotFound("is missing".to_owned()))?,
            own,
            out,
        )
    }

    /// Lets a second pass unpack as much as the first.
    pub(crate) fn start_again(&mut self) {
        self.unpacked = 0;
    }

    pub(super) fn text(&mut self, at: usize) -> Result<Text> {
        let mut file = tempfile::tempfile()?;
        self.copy(at, self.limit, &mut file)?;
        Text::of(file)
    }
}

impl Content {
    /// Opens a zip that only wraps one text file.
    pub(super) fn unwrapped(self) -> Result<Self> {
        let Self::Zip(mut zip) = self else { return Ok(self) };
        match zip.entries[..] {
            [(at, _)] => Ok(Self::Text(zip.text(at)?)),
            _ => Err(Error::refused(format!("the zip holds {} files; send just one", zip.entries.len()))),
        }
    }
}
