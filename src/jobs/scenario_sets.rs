//! A scenario set as the service stores it: an outline, and blocks that a worker fetches as it needs them.

use keelson_engine::{ScenarioOutline, ScenarioTable, Warning};
use serde::{Deserialize, Serialize};
use tokio::runtime::Handle;

use crate::background::check_wanted;
use crate::error::{Error, Result};
use crate::formats::pages::Pages;
use crate::formats::scenarios::{Paged, Set};
use crate::store::Db;
use crate::store::pages::Series;

#[derive(Serialize, Deserialize)]
struct StoredOutline {
    outline: ScenarioOutline,
    /// Those of the file, which the outline does not carry itself.
    warnings: Vec<Warning>,
}

/// What is stored beside the file.
pub(super) fn pages(set: Set, warnings: Vec<Warning>) -> Result<Vec<(Series, Pages)>> {
    let outline = serde_json::to_vec(&StoredOutline { outline: set.table.outline().clone(), warnings })?;
    Ok(vec![
        (Series::ScenarioBlocks, set.into_blocks()?),
        (Series::ScenarioOutline, Pages::of_bytes(&outline[..])?),
    ])
}

/// The set of the upload `id`, for use on blocking threads, and its file's warnings. `None` if a release before 0.4.0
/// stored it, which kept only the file.
pub(super) async fn open(db: &Db, id: &str) -> Result<Option<(ScenarioTable, Vec<Warning>)>> {
    let text = db.document(id, Series::ScenarioOutline).await?;
    if text.is_empty() {
        return Ok(None);
    }
    let StoredOutline { outline, warnings } = serde_json::from_str(&text)?;
    let db = db.clone();
    let id = id.to_owned();
    let runtime = Handle::current();
    let fetch = move |block: u64| {
        check_wanted()?;
        let mut pages = runtime.block_on(db.next_pages(&id, Series::ScenarioBlocks, block..block + 1))?;
        pages.pop().ok_or_else(|| {
            Error::Gone(format!(
                "some of the scenario set `{id}` is gone; it may have been pruned as it was read"
            ))
        })
    };
    Ok(Some((ScenarioTable::in_blocks(outline, Paged(fetch)), warnings)))
}
