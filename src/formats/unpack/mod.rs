//! Takes a file out of its gzip or zip, within limits, and says what is inside.

mod limit;
mod zip;

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use flate2::bufread::MultiGzDecoder;

pub(crate) use self::limit::{ByteLimit, DEFAULT_MOST_MIB};
pub(crate) use self::zip::Zip;
use super::text::Text;
use crate::background::check_wanted;
use crate::error::{Error, Result};

/// What a file turns out to hold.
pub(super) enum Content {
    Text(Text),
    Workbook(File, WorkbookKind),
    /// With the limit on what it may unpack to.
    Parquet(File, ByteLimit),
    Zip(Zip),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum WorkbookKind {
    Xlsx,
    Xlsb,
    Xls,
    Ods,
}

pub(super) fn open(file: File, limit: ByteLimit) -> Result<Content> {
    limit.check(file.metadata()?.len())?;
    let file = gunzip(file, limit)?;
    if starts_with(&file, b"\xd0\xcf\x11\xe0")? {
        return Ok(Content::Workbook(file, WorkbookKind::Xls));
    }
    // A text file could start with the letters, but not with the header of a page after them.
    if starts_with(&file, b"PAR1\x15")? {
        return Ok(Content::Parquet(file, limit));
    }
    if !starts_with(&file, b"PK\x03\x04")? {
        return Ok(Content::Text(Text::of(file)?));
    }
    let zip = Zip::of(file, limit)?;
    Ok(match zip.workbook_kind() {
        Some(kind) => Content::Workbook(zip.into_workbook()?, kind),
        None => Content::Zip(zip),
    })
}

/// The text of a job or a mapping, in any encoding, plain or gzip.
pub(crate) fn json_text(file: File, limit: ByteLimit) -> Result<String> {
    match open(file, limit.for_job())? {
        Content::Text(text) => Ok(io::read_to_string(text.reader()?)?),
        _ => Err(Error::refused("JSON is wanted here, and this is a zip, a workbook or Parquet")),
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
        check_wanted()?;
        out.write_all(&buffer[..read])?;
    }
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::refused(format!("the file cannot be unpacked; it may be cut off or damaged: {cause}"))
}

/// Runs another crate's reader of a binary format. Some panic on a damaged file.
pub(super) fn guarded<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(damaged("its parts do not fit together")))
}

impl Content {
    /// Opens a zip that only wraps one file.
    pub(super) fn unwrapped(self) -> Result<Self> {
        let Self::Zip(mut zip) = self else { return Ok(self) };
        match zip.entries[..] {
            [(at, _)] => zip.content(at),
            _ => Err(Error::refused(format!("the zip holds {} files; send just one", zip.entries.len()))),
        }
    }
}
