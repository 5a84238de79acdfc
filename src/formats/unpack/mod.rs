//! Takes a file out of its gzip or zip, within limits, and says what is inside.

mod limit;
mod stream;
mod zip;

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use flate2::bufread::MultiGzDecoder;

pub(crate) use self::limit::{ByteLimit, FileLimits};
pub(super) use self::stream::Stream;
pub(crate) use self::stream::text_in_gzip;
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

/// What a file's first bytes show it to be.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Gzip,
    Zip,
    Xls,
    Parquet,
    Text,
}

impl Form {
    fn of(bytes: impl Read) -> io::Result<Self> {
        let mut start = Vec::new();
        bytes.take(5).read_to_end(&mut start)?;
        Ok(match start[..] {
            [0x1f, 0x8b, ..] => Self::Gzip,
            [b'P', b'K', 3, 4, ..] => Self::Zip,
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Self::Xls,
            // A text file could start with the letters, but not with the header of a page after them.
            [b'P', b'A', b'R', b'1', 0x15] => Self::Parquet,
            _ => Self::Text,
        })
    }

    /// Leaves the file at its start.
    fn of_file(mut file: &File) -> io::Result<Self> {
        file.rewind()?;
        let form = Self::of(file)?;
        file.rewind().map(|()| form)
    }
}

pub(super) fn open(file: File, limit: ByteLimit) -> Result<Content> {
    limit.check(file.metadata()?.len())?;
    let file = gunzip(file, limit)?;
    match Form::of_file(&file)? {
        Form::Xls => return Ok(Content::Workbook(file, WorkbookKind::Xls)),
        Form::Parquet => return Ok(Content::Parquet(file, limit)),
        Form::Text | Form::Gzip => return Ok(Content::Text(Text::of(file)?)),
        Form::Zip => {}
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
    if Form::of_file(&file)? != Form::Gzip {
        return Ok(file);
    }
    let mut unpacked = tempfile::tempfile()?;
    gunzip_to(&file, limit, &mut unpacked)?;
    unpacked.rewind()?;
    Ok(unpacked)
}

fn gunzip_to(file: &File, limit: ByteLimit, out: &mut impl Write) -> Result<u64> {
    let check = |bytes| limit.check_unpacked(bytes, { file }.stream_position()?);
    copy(MultiGzDecoder::new(BufReader::with_capacity(1 << 16, file)), out, check)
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
