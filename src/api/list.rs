//! Lists, a page at a time.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::error::{Error, Result};

const DEFAULT_LIMIT: u64 = 100;
const MOST_ITEMS: u64 = 10_000;

/// One page of a list.
#[derive(Serialize, ToSchema)]
pub(super) struct List<T> {
    /// The items on this page.
    pub(super) items: Vec<T>,
    /// The `cursor` of the next page; null on the last.
    #[schema(required, example = "100")]
    pub(super) next: Option<String>,
}

impl<T> List<T> {
    /// `records` has one more than `limit` if there is another page.
    pub(super) fn of<R>(
        mut records: Vec<R>,
        limit: u64,
        cursor: impl Fn(&R) -> String,
        item: impl Fn(R) -> Result<T>,
    ) -> Result<Self> {
        let has_more = records.len() as u64 > limit;
        records.truncate(limit as usize);
        let next = records.last().filter(|_| has_more).map(cursor);
        Ok(Self { items: records.into_iter().map(item).collect::<Result<_>>()?, next })
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(super) struct Paging {
    /// The most items on a page. The default is 100.
    #[param(example = 100, minimum = 1, maximum = 10000)]
    pub(super) limit: Option<u64>,
    /// The `next` of the page before.
    #[param(example = "100")]
    pub(super) cursor: Option<String>,
}

pub(super) fn limit(given: Option<u64>) -> Result<u64> {
    Some(given.unwrap_or(DEFAULT_LIMIT))
        .filter(|limit| (1..=MOST_ITEMS).contains(limit))
        .ok_or_else(|| Error::refused(format!("`limit` must be from 1 to {MOST_ITEMS}")))
}

pub(super) fn cursor<T: std::str::FromStr>(given: Option<&str>) -> Result<Option<T>> {
    given
        .map(str::parse)
        .transpose()
        .map_err(|_| Error::refused("`cursor` is not the `next` of a page of this list"))
}

/// The cursor of a list that is in the order of its UUIDs, as those are stored.
pub(super) fn uuid_cursor(given: Option<&str>) -> Result<Option<String>> {
    Ok(cursor::<uuid::Uuid>(given)?.map(|id| id.to_string()))
}
