//! A long series of lines or bytes, cut into packed pages, so that memory follows the page and not the series.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use serde::Serialize;
use tempfile::SpooledTempFile;

use crate::background::check_wanted;
use crate::error::Result;

const PAGE_LINES: u64 = 1000;
const PAGE_BYTES: usize = 1 << 20;
/// Past this, pages wait in a temporary file.
const BYTES_IN_MEMORY: usize = 4 << 20;

pub(crate) struct Page {
    /// The positions in the series of its lines, or of its bytes.
    pub(crate) items: Range<u64>,
    /// One zstd frame.
    pub(crate) packed: Vec<u8>,
}

impl Page {
    pub(crate) fn of(items: Range<u64>, bytes: &[u8]) -> io::Result<Self> {
        let mut packer = zstd::bulk::Compressor::new(1)?;
        // A page that has rotted must fail, not give other figures.
        packer.include_checksum(true)?;
        Ok(Self { items, packed: packer.compress(bytes)? })
    }

    pub(crate) fn bytes(&self) -> io::Result<Vec<u8>> {
        zstd::decode_all(&self.packed[..])
    }

    pub(crate) fn text(&self) -> io::Result<String> {
        String::from_utf8(self.bytes()?).map_err(io::Error::other)
    }
}

/// A clone shares the spool, to which pages are only ever added.
#[derive(Clone)]
pub(crate) struct Pages {
    spool: Arc<Mutex<SpooledTempFile>>,
    /// Each page's items, and its place in the spool.
    index: Vec<(Range<u64>, Range<u64>)>,
}

impl Default for Pages {
    fn default() -> Self {
        Self { spool: Arc::new(Mutex::new(tempfile::spooled_tempfile(BYTES_IN_MEMORY))), index: Vec::new() }
    }
}

impl Pages {
    pub(crate) fn of_bytes(mut reader: impl Read) -> io::Result<Self> {
        let (mut pages, mut bytes) = (Self::default(), Vec::new());
        while reader.by_ref().take(PAGE_BYTES as u64).read_to_end(&mut bytes)? > 0 {
            pages.push(&Page::of(pages.len()..pages.len() + bytes.len() as u64, &bytes)?)?;
            bytes.clear();
        }
        Ok(pages)
    }

    pub(crate) fn push(&mut self, page: &Page) -> io::Result<()> {
        check_wanted()?;
        let mut spool = self.spool.lock().unwrap_or_else(PoisonError::into_inner);
        let start = spool.seek(SeekFrom::End(0))?;
        spool.write_all(&page.packed)?;
        self.index.push((page.items.clone(), start..start + page.packed.len() as u64));
        Ok(())
    }

    /// The position after the last item.
    pub(crate) fn len(&self) -> u64 {
        self.index.last().map_or(0, |(items, _)| items.end)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = io::Result<Page>> {
        self.covering(0..u64::MAX)
    }

    fn covering(&self, wanted: Range<u64>) -> impl Iterator<Item = io::Result<Page>> {
        let first = self.index.partition_point(|(items, _)| items.end <= wanted.start);
        self.at(first..self.count_before(wanted.end).max(first))
    }

    /// The page that holds an item.
    pub(crate) fn page_of(&self, item: u64) -> Result<Page> {
        Ok(self
            .covering(item..item + 1)
            .next()
            .ok_or_else(|| anyhow::anyhow!("item {item} has no page"))??)
    }

    /// The number of pages that start before an item.
    pub(crate) fn count_before(&self, item: u64) -> usize {
        self.index.partition_point(|(items, _)| items.start < item)
    }

    /// The pages at these positions among the pages.
    pub(crate) fn at(&self, positions: Range<usize>) -> impl Iterator<Item = io::Result<Page>> {
        self.index[positions].iter().map(|(items, place)| {
            check_wanted()?;
            let mut packed = vec![0; (place.end - place.start) as usize];
            let mut spool = self.spool.lock().unwrap_or_else(PoisonError::into_inner);
            spool.seek(SeekFrom::Start(place.start))?;
            spool.read_exact(&mut packed)?;
            Ok(Page { items: items.clone(), packed })
        })
    }

    pub(crate) fn each_line(&self, visit: impl FnMut(&str) -> Result<()>) -> Result<()> {
        self.lines_in(0..u64::MAX, visit)
    }

    pub(crate) fn lines_in(
        &self,
        wanted: Range<u64>,
        mut visit: impl FnMut(&str) -> Result<()>,
    ) -> Result<()> {
        for page in self.covering(wanted.clone()) {
            let page = page?;
            for (_, line) in
                page.items.clone().zip(page.text()?.lines()).filter(|(at, _)| wanted.contains(at))
            {
                visit(line)?;
            }
        }
        Ok(())
    }

    pub(crate) fn to_file(&self) -> io::Result<std::fs::File> {
        let mut file = tempfile::tempfile()?;
        self.write_to(&mut file).map(|()| file)
    }

    pub(crate) fn write_to(&self, out: &mut impl Write) -> io::Result<()> {
        self.all().try_for_each(|page| out.write_all(&page?.bytes()?))
    }
}

/// Gathers lines of JSON into pages.
#[derive(Default)]
pub(crate) struct Lines {
    pages: Pages,
    open: Vec<u8>,
    count: u64,
}

impl Lines {
    pub(crate) fn push(&mut self, json: &str) -> io::Result<()> {
        self.open.extend(json.as_bytes());
        self.end_line()
    }

    pub(crate) fn push_json(&mut self, value: &impl Serialize) -> io::Result<()> {
        serde_json::to_writer(&mut self.open, value)?;
        self.end_line()
    }

    fn end_line(&mut self) -> io::Result<()> {
        self.open.push(b'\n');
        self.count += 1;
        if self.count - self.pages.len() == PAGE_LINES || self.open.len() >= PAGE_BYTES {
            self.end_page()
        } else {
            Ok(())
        }
    }

    fn end_page(&mut self) -> io::Result<()> {
        self.pages.push(&Page::of(self.pages.len()..self.count, &self.open)?)?;
        self.open.clear();
        Ok(())
    }

    pub(crate) fn finish(mut self) -> io::Result<Pages> {
        if !self.open.is_empty() {
            self.end_page()?;
        }
        Ok(self.pages)
    }
}
