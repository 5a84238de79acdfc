//! The files in a zip.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use zip::{ZipArchive, ZipWriter};

use super::{ByteLimit, Content, WorkbookKind, copy, damaged};
use crate::error::{Error, Result};

const MOST_ZIP_ENTRIES: usize = 1000;
/// A workbook's sheets are streamed, but its other parts are held in memory.
const MOST_PART_BYTES: u64 = 512 << 20;

/// A zip, whose entries share one limit. Their names are only ever labels, never paths.
pub(crate) struct Zip {
    archive: ZipArchive<File>,
    /// Each file's position and name, without what macOS, Windows and Excel add.
    pub(in crate::formats) entries: Vec<(usize, String)>,
    limit: ByteLimit,
    packed: u64,
    unpacked: u64,
}

impl Zip {
    pub(crate) fn of(file: File, limit: ByteLimit) -> Result<Self> {
        let packed = file.metadata()?.len();
        let mut archive = ZipArchive::new(file.try_clone()?).map_err(damaged)?;
        if archive.len() > MOST_ZIP_ENTRIES {
            let count = archive.len();
            return Err(Error::TooLarge(format!(
                "the zip has {count} entries; the limit is {MOST_ZIP_ENTRIES}"
            )));
        }
        if archive.has_duplicate_names() {
            return Err(Error::refused("the zip holds two files of the same name"));
        }
        check_names(&mut archive, &file)?;
        let stated = archive.decompressed_size().map_or(0, |bytes| bytes.try_into().unwrap_or(u64::MAX));
        limit.check_unpacked(stated, packed)?;
        let names = archive.file_names_raw().map(|name| String::from_utf8_lossy(name).replace('\\', "/"));
        let is_file = |name: &str| {
            let last = name.rsplit('/').next().unwrap_or_default();
            let is_litter =
                ["", ".DS_Store", "Thumbs.db", "desktop.ini"].contains(&last) || last.starts_with("~$");
            !is_litter && !name.starts_with("__MACOSX")
        };
        let entries = names.enumerate().filter(|(_, name)| is_file(name)).collect();
        Ok(Self { archive, entries, limit, packed, unpacked: 0 })
    }

    pub(super) fn copy(&mut self, at: usize, own: ByteLimit, out: &mut impl Write) -> Result<u64> {
        let check =
            |bytes| own.check(bytes).and(self.limit.check_unpacked(self.unpacked + bytes, self.packed));
        let copied = copy(self.archive.by_index(at).map_err(damaged)?, out, check)?;
        self.unpacked += copied;
        Ok(copied)
    }

    pub(super) fn workbook_kind(&self) -> Option<WorkbookKind> {
        let has = |wanted: &str| self.entries.iter().any(|(_, name)| name.eq_ignore_ascii_case(wanted));
        if has("xl/workbook.xml") {
            Some(WorkbookKind::Xlsx)
        } else if has("xl/workbook.bin") {
            Some(WorkbookKind::Xlsb)
        } else {
            (has("mimetype") && has("content.xml")).then_some(WorkbookKind::Ods)
        }
    }

    /// Unpacks every part once, since the workbook reader has no limits of its own. Returns the parts in a new zip,
    /// since that reader refuses the small slips in a zip's headers that spreadsheets forgive.
    pub(super) fn into_workbook(mut self) -> Result<File> {
        let mut tidy = ZipWriter::new(io::BufWriter::new(tempfile::tempfile()?));
        for (at, name) in self.entries.clone() {
            let most = if name.starts_with("xl/worksheets/") { self.limit.0 } else { MOST_PART_BYTES };
            self.copy(at, ByteLimit(most), &mut io::sink())?;
            let part = self.archive.by_index_raw(at).map_err(damaged)?;
            tidy.raw_copy_file_rename(part, name).map_err(|error| match error {
                zip::result::ZipError::Io(error) => Error::Io(error),
                other => damaged(other),
            })?;
        }
        Ok(tidy.finish().map_err(io::Error::from)?.into_inner().map_err(io::Error::from)?)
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

    /// One of its files, which may be a workbook or gzip, but not another zip.
    pub(in crate::formats) fn content(&mut self, at: usize) -> Result<Content> {
        let mut file = tempfile::tempfile()?;
        self.copy(at, self.limit, &mut file)?;
        match super::open(file, self.limit.within(self.packed))? {
            Content::Zip(_) => Err(Error::refused("the zip holds another zip; send that one")),
            content => Ok(content),
        }
    }
}

/// No checksum covers a name, but a zip gives each twice: before the file, and in its directory.
fn check_names(archive: &mut ZipArchive<File>, file: &File) -> Result<()> {
    for at in 0..archive.len() {
        let entry = archive.by_index_raw(at).map_err(damaged)?;
        let own = name_at(file, entry.header_start(), 26, 30).map_err(damaged)?;
        let listed = name_at(file, entry.central_header_start(), 28, 46).map_err(damaged)?;
        // Old programs write the two in different code pages.
        if own != listed && (own.is_ascii() || listed.is_ascii()) {
            return Err(damaged(format!("`{own:.200}` is listed as `{listed:.200}`")));
        }
    }
    Ok(())
}

/// The name in the record at `start`, which has the name's length and the name at these offsets.
fn name_at(mut file: &File, start: u64, length_at: usize, name_at: usize) -> io::Result<String> {
    let mut head = vec![0; name_at];
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(&mut head)?;
    let mut name = vec![0; u16::from_le_bytes([head[length_at], head[length_at + 1]]).into()];
    file.read_exact(&mut name)?;
    Ok(String::from_utf8_lossy(&name).replace('\\', "/"))
}
