//! A text file in any usual encoding, as UTF-8 with one kind of line end.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use keelson_engine::Fault;

use crate::error::{Error, Result};

const BLOCK: usize = 1 << 18;

/// Every line ends in a line feed.
pub(super) struct Text {
    file: File,
    pub(super) encoding: &'static str,
    /// The first line that casts doubt on Windows-1252, which any bytes can be read as.
    pub(super) garbled_line: Option<u64>,
}

/// Where the bytes stopped making sense.
struct Malformed {
    line: u64,
    was_ascii: bool,
}

impl Text {
    pub(super) fn of(mut file: File) -> Result<Self> {
        let mut start = Vec::new();
        file.rewind()?;
        (&file).take(4096).read_to_end(&mut start)?;
        let marked = Encoding::for_bom(&start).map(|(encoding, _)| encoding).or_else(|| wide(&start));
        let mut encoding = marked.unwrap_or(UTF_8);
        let mut decoded = decode(&file, encoding)?;
        if marked.is_none() && decoded.as_ref().is_err_and(|malformed| malformed.was_ascii) {
            encoding = WINDOWS_1252;
            decoded = decode(&file, encoding)?;
        }
        let encoding = encoding.name();
        Ok(decoded.map_err(|Malformed { line, .. }| {
            Fault::on_line(
                line,
                format!("the file starts as {encoding}, and this line is not; save it all as UTF-8"),
            )
        })?)
    }

    /// Reads from the start. Only one reader may be in use at a time.
    pub(super) fn reader(&self) -> io::Result<BufReader<&File>> {
        (&self.file).rewind()?;
        Ok(BufReader::with_capacity(BLOCK, &self.file))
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

/// Western text has its accents one at a time. Other scripts and UTF-8 come out as runs of them.
fn is_garbled(text: &str) -> bool {
    let is_odd = |c: char| !c.is_ascii() && !c.is_whitespace();
    text.chars().zip(text.chars().skip(1)).any(|(first, second)| is_odd(first) && is_odd(second))
}

fn decode(mut file: &File, encoding: &'static Encoding) -> Result<Result<Text, Malformed>> {
    file.rewind()?;
    let (mut decoder, mut out) = (encoding.new_decoder_with_bom_removal(), tempfile::tempfile()?);
    let (mut bytes, mut text) = (vec![0; BLOCK], String::with_capacity(3 * BLOCK + 16));
    let (mut line, mut was_ascii, mut after_return, mut ends_line) = (1, true, false, true);
    let mut garbled_line = None;
    loop {
        let read = file.read(&mut bytes)?;
        text.clear();
        let (result, _) = decoder.decode_to_string_without_replacement(&bytes[..read], &mut text, read == 0);
        if text.contains('\0') {
            return Err(Error::refused(
                "this is not a text file in UTF-8, UTF-16 or Windows-1252: it holds a NUL",
            ));
        }
        // Old Windows programs end a file with Ctrl-Z.
        let mut plain = text.strip_prefix('\n').filter(|_| after_return).unwrap_or(&text).replace('\x1a', "");
        after_return = plain.ends_with('\r');
        if plain.contains('\r') {
            plain = plain.replace("\r\n", "\n").replace('\r', "\n");
        }
        if encoding == WINDOWS_1252 && garbled_line.is_none() && !plain.is_ascii() {
            garbled_line =
                (line..).zip(plain.lines()).find(|(_, text)| is_garbled(text)).map(|(line, _)| line);
        }
        line += plain.bytes().filter(|byte| *byte == b'\n').count() as u64;
        was_ascii &= plain.is_ascii();
        ends_line = plain.bytes().last().map_or(ends_line, |last| last == b'\n');
        if result != DecoderResult::InputEmpty {
            return Ok(Err(Malformed { line, was_ascii }));
        }
        out.write_all(plain.as_bytes())?;
        if read == 0 {
            out.write_all(if ends_line { b"" } else { b"\n" })?;
            return Ok(Ok(Text { file: out, encoding: encoding.name(), garbled_line }));
        }
    }
}
