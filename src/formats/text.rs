//! A text file in any usual encoding, as UTF-8 with one kind of line end.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use keelson_engine::Fault;
use memchr::{memchr_iter, memchr3};

use super::unpack::Stream;
use crate::error::{Error, Result};

const BLOCK: usize = 1 << 18;
/// Old Windows programs end a file with it.
const CONTROL_Z: u8 = 0x1a;

/// Every line ends in a line feed.
pub(super) struct Text {
    source: Source,
    /// These two are known only of a copy.
    pub(super) encoding: Option<&'static str>,
    /// The first line that casts doubt on Windows-1252, which any bytes can be read as.
    pub(super) garbled_line: Option<u64>,
}

enum Source {
    /// Decoded already, for the readers that go over a file more than once.
    Copy(File),
    Stream(Stream),
}

impl Text {
    pub(super) fn of(mut file: File) -> Result<Self> {
        file.rewind()?;
        let mut decoding = Decoding::of(file);
        let mut copy = tempfile::tempfile()?;
        while !decoding.has_ended {
            decoding.next_block()?;
            copy.write_all(&decoding.lines.text)?;
        }
        Ok(Self {
            source: Source::Copy(copy),
            encoding: Some(decoding.encoding().name()),
            garbled_line: decoding.garbled_line,
        })
    }

    /// Text that is decoded as it is read. Its reader's errors are for [`Error::of_reader`].
    pub(super) fn streamed(stream: Stream) -> Self {
        Self { source: Source::Stream(stream), encoding: None, garbled_line: None }
    }

    /// Reads from the start. Only one reader may be in use at a time.
    pub(super) fn reader(&self) -> io::Result<Box<dyn BufRead + '_>> {
        Ok(match &self.source {
            Source::Copy(file) => {
                let mut file = file;
                file.rewind()?;
                Box::new(BufReader::with_capacity(BLOCK, file))
            }
            Source::Stream(stream) => Box::new(Decoding::of(stream.reader()?)),
        })
    }

    /// The first two bytes that are not white space, which tell JSON and XML from a table.
    pub(super) fn opening(&self) -> io::Result<Vec<u8>> {
        Ok(self
            .reader()?
            .fill_buf()?
            .iter()
            .copied()
            .filter(|byte| !byte.is_ascii_whitespace())
            .take(2)
            .collect())
    }
}

/// The encoding that a file's `start` shows, if it does.
fn marked(start: &[u8]) -> Option<&'static Encoding> {
    Encoding::for_bom(start).map(|(encoding, _)| encoding).or_else(|| wide(&start[..start.len().min(4096)]))
}

/// UTF-16 with no byte-order mark: every other byte of plain text is zero.
fn wide(start: &[u8]) -> Option<&'static Encoding> {
    let is_zero =
        |from: usize| start.iter().skip(from).step_by(2).filter(|byte| **byte == 0).count() * 4 > start.len();
    match (is_zero(0), is_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

/// Text with no mark is UTF-8 if its first character past ASCII is.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let is_utf8 = bytes.utf8_chunks().next().is_some_and(|start| !start.valid().is_ascii());
    if is_utf8 { UTF_8 } else { WINDOWS_1252 }
}

/// Western text has its accents one at a time. Other scripts and UTF-8 come out as runs of them.
fn is_garbled(text: &str) -> bool {
    let is_odd = |c: char| !c.is_ascii() && !c.is_whitespace();
    text.chars().zip(text.chars().skip(1)).any(|(first, second)| is_odd(first) && is_odd(second))
}

/// Decodes a block at a time, in one pass.
struct Decoding<R> {
    source: R,
    /// `None` while the text is ASCII, and has no mark.
    decoder: Option<Decoder>,
    bytes: Vec<u8>,
    decoded: String,
    lines: Lines,
    /// The bytes of the block's lines that have been read.
    taken: usize,
    /// That on which the next block starts.
    line: u64,
    garbled_line: Option<u64>,
    has_started: bool,
    has_ended: bool,
}

impl<R: Read> Decoding<R> {
    fn of(source: R) -> Self {
        Self {
            source,
            decoder: None,
            bytes: Vec::new(),
            decoded: String::with_capacity(3 * BLOCK + 32),
            lines: Lines::default(),
            taken: 0,
            line: 1,
            garbled_line: None,
            has_started: false,
            has_ended: false,
        }
    }

    fn encoding(&self) -> &'static Encoding {
        self.decoder.as_ref().map_or(UTF_8, Decoder::encoding)
    }

    fn read_more(&mut self, most: usize) -> Result<usize> {
        (&mut self.source).take(most as u64).read_to_end(&mut self.bytes).map_err(Error::of_reader)
    }

    fn next_block(&mut self) -> Result<()> {
        self.bytes.clear();
        let is_last = self.read_more(BLOCK)? < BLOCK;
        if !std::mem::replace(&mut self.has_started, true) {
            self.decoder = marked(&self.bytes).map(Encoding::new_decoder_with_bom_removal);
        }
        if self.decoder.is_none() && !self.bytes.is_ascii() {
            // The block may end within that character.
            self.read_more(3)?;
            self.decoder = Some(unmarked(&self.bytes).new_decoder_without_bom_handling());
        }
        let (text, result) = match &mut self.decoder {
            None => (&self.bytes[..], DecoderResult::InputEmpty),
            Some(decoder) => {
                self.decoded.clear();
                let (result, _) =
                    decoder.decode_to_string_without_replacement(&self.bytes, &mut self.decoded, is_last);
                (self.decoded.as_bytes(), result)
            }
        };
        self.lines.tidy(text)?;
        let text = &self.lines.text;
        if self.encoding() == WINDOWS_1252 && self.garbled_line.is_none() && !text.is_ascii() {
            let garbled = String::from_utf8_lossy(text).lines().position(is_garbled);
            self.garbled_line = garbled.map(|position| self.line + position as u64);
        }
        self.line += memchr_iter(b'\n', text).count() as u64;
        if result != DecoderResult::InputEmpty {
            let encoding = self.encoding().name();
            let detail = format!("the file starts as {encoding}, and this line is not; save it all as UTF-8");
            return Err(Fault::on_line(self.line, detail).into());
        }
        if is_last && self.lines.is_within_line {
            self.lines.text.push(b'\n');
        }
        self.taken = 0;
        self.has_ended = is_last;
        Ok(())
    }
}

impl<R: Read> BufRead for Decoding<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.taken == self.lines.text.len() && !self.has_ended {
            self.next_block().map_err(io::Error::other)?;
        }
        Ok(&self.lines.text[self.taken..])
    }

    fn consume(&mut self, bytes: usize) {
        self.taken += bytes;
    }
}

impl<R: Read> Read for Decoding<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(buffer)?;
        self.consume(read);
        Ok(read)
    }
}

/// One block's text, with a line feed for every kind of line end.
#[derive(Default)]
struct Lines {
    text: Vec<u8>,
    follows_return: bool,
    is_within_line: bool,
}

impl Lines {
    /// Takes the next block.
    fn tidy(&mut self, mut rest: &[u8]) -> Result<()> {
        self.text.clear();
        loop {
            let (run, after) = rest.split_at(memchr3(0, CONTROL_Z, b'\r', rest).unwrap_or(rest.len()));
            if !run.is_empty() {
                let follows_return = std::mem::take(&mut self.follows_return);
                self.text
                    .extend_from_slice(run.strip_prefix(b"\n").filter(|_| follows_return).unwrap_or(run));
            }
            match after.first() {
                None => break,
                Some(0) => {
                    return Err(Error::refused(
                        "this is not a text file in UTF-8, UTF-16 or Windows-1252: it holds a NUL",
                    ));
                }
                Some(&CONTROL_Z) => {}
                Some(_) => {
                    self.text.push(b'\n');
                    self.follows_return = true;
                }
            }
            rest = &after[1..];
        }
        self.is_within_line = self.text.last().map_or(self.is_within_line, |last| *last != b'\n');
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_may_end_anywhere_in_a_character_or_a_line_end() {
        for (end, expected) in
            [("€\r\nb".as_bytes(), "€\nb\n"), (b"\xe9\r\nb", "é\nb\n"), (b"\r\n\r", "\n\n")]
        {
            for before in 0..6 {
                let start = "a".repeat(BLOCK - before);
                let bytes = [start.as_bytes(), end].concat();
                let text = io::read_to_string(Decoding::of(&bytes[..])).unwrap();
                assert_eq!(text.strip_prefix(&start), Some(expected));
            }
        }
    }
}
