//! Stores most of a scenario set ahead of the upload itself. Gigabytes in one transaction would hold up every other
//! writer on SQLite, and pass the deadline of its commit.
//!
//! Nothing needs these pages until the upload commits, so pruning may take them. That transaction adds any that are
//! missing.

use std::time::Duration;

use super::Db;
use super::pages::Series;
use super::query::args;
use super::uploads::{Kind, NewUpload};
use crate::error::Result;
use crate::formats::pages::Pages;

const PAGES_AT_ONCE: usize = 64;
/// SQLite's writers look for the lock ten times a second.
const SQLITE_PAUSE: Duration = Duration::from_millis(110);

impl Db {
    pub(crate) async fn stage(&self, upload: &NewUpload) -> Result<()> {
        if upload.kind != Kind::Scenarios {
            return Ok(());
        }
        let read = upload.read.iter().map(|(series, pages)| (&upload.id, *series, pages));
        let all: Vec<_> = [(&upload.sha256, Series::File, &upload.file)].into_iter().chain(read).collect();
        for (owner, series, pages) in &all {
            let Err(error) = self.stage_series(owner, *series, pages).await else { continue };
            // What was stored is kept for the next try, unless its room is needed.
            if error.is_full_database() {
                for (owner, series, _) in &all {
                    self.drop_if_spare(owner, series.name()).await?;
                }
            }
            return Err(error);
        }
        Ok(())
    }

    /// Works back from the last page, so that a series which has a page still has all the later ones.
    async fn stage_series(&self, owner: &str, series: Series, pages: &Pages) -> Result<()> {
        let sql = "SELECT first_item FROM pages WHERE owner = $1 AND series = $2 ORDER BY first_item LIMIT 1";
        let mut missing = pages.count_before(pages.len());
        while missing > PAGES_AT_ONCE {
            let mut tx = self.begin().await?.hold_off_pruning().await?;
            let first_stored = tx.all::<(i64,)>(sql, args![owner, series.name()]).await?.pop();
            let end = pages.count_before(first_stored.map_or(pages.len(), |(first,)| first as u64));
            missing = end.saturating_sub(PAGES_AT_ONCE);
            for page in pages.at(missing..end) {
                tx.add_page(owner, series, &page?).await?;
            }
            tx.commit().await?;
            tokio::time::sleep(self.dialect(Duration::ZERO, SQLITE_PAUSE)).await;
        }
        Ok(())
    }
}
