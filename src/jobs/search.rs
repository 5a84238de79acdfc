//! Finds contracts and their rows in the store, holding only a few pages at a time.

use std::ops::{ControlFlow, Range};

use keelson_engine::Contract;
use serde_json::Value;

use super::{Jobs, block};
use crate::background::blocking;
use crate::error::Result;
use crate::formats::pages::Page;
use crate::store::pages::Series;
use crate::store::valuations::JobRecord;

/// The rows whose ids hold some text.
#[derive(Default)]
pub(crate) struct Found {
    /// Those asked for.
    pub(crate) rows: Vec<Value>,
    /// The number of them all.
    pub(crate) count: u64,
}

#[derive(serde::Deserialize)]
struct Row {
    id: String,
}

impl Jobs {
    pub(crate) async fn contract(&self, job: &JobRecord, id: &str) -> Result<Contract> {
        let own = id.to_owned();
        let look = move |found: &mut Option<Contract>, page: &Page| {
            *found = block::find_on(page, &own)?;
            Ok(if found.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        };
        self.scan(&job.block, Series::Contracts, 0..u64::MAX, look).await?.ok_or_else(|| block::missing(id))
    }

    /// `wanted` counts among the rows that match. A method with no contract rows shows the contracts themselves.
    pub(crate) async fn search(&self, job: &JobRecord, text: &str, wanted: Range<u64>) -> Result<Found> {
        let rows = self.db.series_length(&job.id, Series::ContractRows).await?;
        let (owner, series, length) = match rows {
            0 => (&job.block, Series::Contracts, self.db.series_length(&job.block, Series::Contracts).await?),
            _ => (&job.id, Series::ContractRows, rows),
        };
        let text = text.trim().to_lowercase();
        // With no text every row matches, so only the wanted ones are read.
        let is_all = text.is_empty();
        let read = if is_all { wanted.clone() } else { 0..length };
        let look = move |found: &mut Found, page: &Page| {
            if is_all {
                found.count = page.items.start;
            }
            for line in page.text()?.lines() {
                let row = if rows == 0 { &block::as_row(line)? } else { line };
                if is_all || serde_json::from_str::<Row>(row)?.id.to_lowercase().contains(&text) {
                    if wanted.contains(&found.count) {
                        found.rows.push(serde_json::from_str(row)?);
                    }
                    found.count += 1;
                }
            }
            Ok(ControlFlow::Continue(()))
        };
        let found = self.scan(owner, series, read, look).await?;
        Ok(if is_all { Found { count: length, ..found } } else { found })
    }

    /// Folds the pages that hold `wanted`, until `visit` breaks.
    async fn scan<T: Default + Send + 'static>(
        &self,
        owner: &str,
        series: Series,
        mut wanted: Range<u64>,
        visit: impl Fn(&mut T, &Page) -> Result<ControlFlow<()>> + Clone + Send + 'static,
    ) -> Result<T> {
        let mut state = T::default();
        while !wanted.is_empty() {
            let (pages, visit) = (self.db.next_pages(owner, series, wanted.clone()).await?, visit.clone());
            let fold = move || {
                for page in &pages {
                    if visit(&mut state, page)?.is_break() {
                        return Ok((state, u64::MAX));
                    }
                }
                Ok((state, pages.last().map_or(u64::MAX, |page| page.items.end)))
            };
            (state, wanted.start) = blocking(fold).await?;
        }
        Ok(state)
    }
}
