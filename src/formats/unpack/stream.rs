//! A file that is unpacked as it is read, on a thread of its own, and so needs no room on disk.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, Write};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;

use super::{ByteLimit, FileLimits, Form, Zip, copy, guarded, gunzip_to};
use crate::background::check_wanted;
use crate::error::{Error, Result};

/// The unpacking runs so many pieces ahead of the reader.
const PIECES_AHEAD: usize = 32;
/// A file that is refused is unpacked this far, in case the cause is damage.
const BYTES_CHECKED: u64 = 64 << 20;

/// Text that is plain, in gzip or alone in a zip.
pub(in crate::formats) struct Stream {
    file: File,
    packing: Packing,
    limit: ByteLimit,
}

#[derive(Clone, Copy)]
enum Packing {
    Plain,
    Gzip,
    /// With the position of its one file.
    Zip(usize),
}

impl Stream {
    /// `None` for a file that holds anything else, and for a zip that `is_read_by_name`.
    pub(in crate::formats) fn open(
        file: &File,
        limits: FileLimits,
        is_read_by_name: impl Fn(&Zip) -> bool,
    ) -> Result<Option<Self>> {
        let limit = limits.streamed;
        let packing = match Form::of_file(file)? {
            Form::Text => Packing::Plain,
            Form::Gzip => Packing::Gzip,
            Form::Zip => {
                let zip = Zip::of(file.try_clone()?, limits.larger())?;
                match zip.entries[..] {
                    [(at, _)] if !is_read_by_name(&zip) => Packing::Zip(at),
                    _ => return Ok(None),
                }
            }
            Form::Xls | Form::Parquet => return Ok(None),
        };
        let stream = Self { file: file.try_clone()?, packing, limit };
        if Form::of(stream.reader()?).map_err(Error::of_reader)? != Form::Text {
            return Ok(None);
        }
        limit.check(file.metadata()?.len())?;
        Ok(Some(stream))
    }

    /// Reads from the start. Only one reader may be in use at a time. Its errors are for [`Error::of_reader`].
    pub(in crate::formats) fn reader(&self) -> io::Result<Unpacking> {
        let own = self.try_clone()?;
        let (sender, pieces) = sync_channel(PIECES_AHEAD);
        let thread = std::thread::Builder::new().spawn(move || {
            let mut out = Pieces(sender);
            let last = guarded(|| own.unpack(&mut out)).map(|_| Piece::End);
            // The reader may have had all that it wants.
            _ = out.0.send(last);
        })?;
        Ok(Unpacking { pieces: Some(pieces), piece: Cursor::default(), thread: Some(thread) })
    }

    pub(in crate::formats) fn try_clone(&self) -> io::Result<Self> {
        Ok(Self { file: self.file.try_clone()?, ..*self })
    }

    /// Damage can show as a bad row before the checksum is reached, and is then the better thing to report.
    pub(in crate::formats) fn check_start(&self) -> Result<()> {
        let mut start = self.reader()?.take(BYTES_CHECKED);
        io::copy(&mut start, &mut io::sink()).map(drop).map_err(Error::of_reader)
    }

    fn unpack(mut self, out: &mut impl Write) -> Result<u64> {
        self.file.rewind()?;
        match self.packing {
            Packing::Plain => copy(&self.file, out, |bytes| self.limit.check(bytes)),
            Packing::Gzip => gunzip_to(&self.file, self.limit, out),
            Packing::Zip(at) => Zip::of(self.file, self.limit)?.copy(at, self.limit, out),
        }
    }
}

/// The text that a gzip file holds, as it is unpacked. `None` if it holds anything else.
pub(crate) fn text_in_gzip(file: &File, limits: FileLimits) -> Result<Option<Unpacking>> {
    if Form::of_file(file)? != Form::Gzip {
        return Ok(None);
    }
    Ok(Stream::open(file, limits, |_| true)?.map(|stream| stream.reader()).transpose()?)
}

enum Piece {
    Bytes(Vec<u8>),
    /// The checksum has been met. Without this, a file is never taken to be whole.
    End,
}

struct Pieces(SyncSender<Result<Piece>>);

impl Write for Pieces {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.send(Ok(Piece::Bytes(bytes.to_vec()))).map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The bytes of a [`Stream`].
pub(crate) struct Unpacking {
    /// `None` after the last.
    pieces: Option<Receiver<Result<Piece>>>,
    piece: Cursor<Vec<u8>>,
    thread: Option<JoinHandle<()>>,
}

impl Read for Unpacking {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.piece.position() == self.piece.get_ref().len() as u64 {
            let Some(pieces) = &self.pieces else { break };
            check_wanted()?;
            match pieces.recv().map_err(io::Error::other)?.map_err(io::Error::other)? {
                Piece::Bytes(bytes) => self.piece = Cursor::new(bytes),
                Piece::End => self.pieces = None,
            }
        }
        self.piece.read(buffer)
    }
}

/// The thread shares the file's position with the next reader, so it must have stopped first.
impl Drop for Unpacking {
    fn drop(&mut self) {
        self.pieces = None;
        _ = self.thread.take().map(JoinHandle::join);
    }
}
