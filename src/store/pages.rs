//! Long series, a page to a row.

use std::ops::Range;

use super::Db;
use super::query::{Tx, args};
use crate::error::{Error, Result};
use crate::formats::pages::{Page, Pages};

/// The pages read in one query.
const BATCH: i64 = 8;
/// The pages dropped by one statement, so that none nears its deadline.
pub(super) const DROPPED_AT_ONCE: i64 = 64;

#[derive(Clone, Copy)]
pub(crate) enum Series {
    /// An upload or a job as it was sent. Its owner is its SHA-256.
    File,
    /// Owned by an in-force, or by the hash of a job's own contracts or of those that it values.
    Contracts,
    /// Owned by an in-force, for its bad rows, or by a job, for the contracts that it cannot value.
    SetAside,
    /// Owned by a scenario set: a page for each block of its numbers, and all else that a job needs of it.
    ScenarioBlocks,
    ScenarioOutline,
    /// The rest are owned by a job. This one is the job with its defaults filled in, and no contracts.
    Job,
    Plan,
    /// A page for each chunk, until the job ends.
    Parts,
    /// A page for each chunk of a later round, under the chunk's number, until the job ends.
    LaterChunks,
    Result,
    ContractRows,
    ScenarioRows,
    NodeRows,
}

impl Series {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::File => "file",
            Self::Contracts => "contracts",
            Self::SetAside => "set_aside",
            Self::ScenarioBlocks => "scenario_blocks",
            Self::ScenarioOutline => "scenario_outline",
            Self::Job => "job",
            Self::Plan => "plan",
            Self::Parts => "parts",
            Self::LaterChunks => "later_chunks",
            Self::Result => "result",
            Self::ContractRows => "contract_rows",
            Self::ScenarioRows => "scenario_rows",
            Self::NodeRows => "node_rows",
        }
    }
}

impl Db {
    /// The first few of the pages that hold `wanted`.
    pub(crate) async fn next_pages(
        &self,
        owner: &str,
        series: Series,
        wanted: Range<u64>,
    ) -> Result<Vec<Page>> {
        let sql = "SELECT first_item, end_item, packed FROM pages
            WHERE owner = $1 AND series = $2 AND end_item > $3 AND first_item < $4 AND first_item >=
                (SELECT MAX(first_item) FROM pages WHERE owner = $1 AND series = $2 AND first_item <= $3)
            ORDER BY first_item LIMIT $5";
        let rows: Vec<(i64, i64, Vec<u8>)> =
            self.all(sql, args![owner, series.name(), wanted.start, wanted.end, BATCH]).await?;
        Ok(rows
            .into_iter()
            .map(|(first, end, packed)| Page { items: first as u64..end as u64, packed })
            .collect())
    }

    /// All the pages that hold `wanted`.
    pub(crate) async fn pages_in(
        &self,
        owner: &str,
        series: Series,
        mut wanted: Range<u64>,
    ) -> Result<Pages> {
        let mut pages = Pages::default();
        loop {
            let batch = self.next_pages(owner, series, wanted.clone()).await?;
            batch.iter().try_for_each(|page| pages.push(page))?;
            wanted.start = pages.len();
            if batch.len() < BATCH as usize || wanted.is_empty() {
                return Ok(pages);
            }
        }
    }

    pub(crate) async fn pages(&self, owner: &str, series: Series) -> Result<Pages> {
        let length = self.series_length(owner, series).await?;
        let mut pages = Pages::default();
        while pages.len() < length {
            self.pages_from(owner, series, pages.len())
                .await?
                .iter()
                .try_for_each(|page| pages.push(page))?;
        }
        Ok(pages)
    }

    /// The next few pages of a series that is known to go on from the item `first`. It fails if they are not there.
    pub(crate) async fn pages_from(&self, owner: &str, series: Series, first: u64) -> Result<Vec<Page>> {
        let pages = self.next_pages(owner, series, first..u64::MAX).await?;
        let end =
            pages.iter().try_fold(first, |next, page| (page.items.start == next).then_some(page.items.end));
        if pages.is_empty() || end.is_none() {
            return Err(Error::Gone(
                "some of its pages are gone; it may have been pruned as it was read".to_owned(),
            ));
        }
        Ok(pages)
    }

    /// The position after the last item.
    pub(crate) async fn series_length(&self, owner: &str, series: Series) -> Result<u64> {
        let sql =
            "SELECT end_item FROM pages WHERE owner = $1 AND series = $2 ORDER BY first_item DESC LIMIT 1";
        Ok(self.first::<(i64,)>(sql, args![owner, series.name()]).await?.map_or(0, |(end,)| end as u64))
    }

    /// A series that is short enough to hold whole.
    pub(crate) async fn document(&self, owner: &str, series: Series) -> Result<String> {
        let mut bytes = Vec::new();
        self.pages(owner, series).await?.write_to(&mut bytes)?;
        Ok(String::from_utf8(bytes).map_err(anyhow::Error::from)?)
    }

    pub(crate) async fn has_part(&self, job: &str, chunk: u64) -> Result<bool> {
        let sql = "SELECT first_item FROM pages WHERE owner = $1 AND series = $2 AND first_item = $3";
        Ok(self.first::<(i64,)>(sql, args![job, Series::Parts.name(), chunk]).await?.is_some())
    }
}

impl Tx {
    /// Returns false if the page was there already.
    pub(super) async fn add_page(&mut self, owner: &str, series: Series, page: &Page) -> Result<bool> {
        let sql = "INSERT INTO pages (owner, series, first_item, end_item, packed) VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING";
        self.change(sql, args![owner, series.name(), page.items.start, page.items.end, &page.packed]).await
    }

    /// A series is written whole or from its last page back, and its owner fixes what it holds. It is pruned from its
    /// first page on. So if it has a page, it has all the later ones.
    pub(super) async fn add_pages(&mut self, owner: &str, series: Series, pages: &Pages) -> Result<()> {
        for page in pages.all() {
            if !self.add_page(owner, series, &page?).await? {
                break;
            }
        }
        Ok(())
    }

    pub(super) async fn drop_pages(&mut self, owner: &str, series: Series) -> Result<()> {
        let sql = "DELETE FROM pages WHERE owner = $1 AND series = $2 AND first_item IN
            (SELECT first_item FROM pages WHERE owner = $1 AND series = $2 ORDER BY first_item LIMIT $3)";
        while self.change(sql, args![owner, series.name(), DROPPED_AT_ONCE]).await? {}
        Ok(())
    }
}
