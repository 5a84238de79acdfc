//! A stored series as a reply: a page of JSON, or the whole as a stream.

use axum::Json;
use axum::body::Body;
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use serde::Deserialize;
use serde_json::value::RawValue;
use utoipa::{IntoParams, ToSchema};

use super::download::attachment;
use super::list::{self, List};
use crate::background::blocking;
use crate::error::{Error, Result};
use crate::formats::pages::Page;
use crate::formats::rows;
use crate::store::Db;
use crate::store::pages::Series;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(super) struct RowParams {
    /// The most rows on a page of JSON. The default is 100.
    #[param(example = 100, minimum = 1, maximum = 10000)]
    limit: Option<u64>,
    /// The `next` of the page before.
    #[param(example = "100")]
    cursor: Option<String>,
    /// `csv` gives every row at once, as `Accept: text/csv` does.
    #[param(inline, example = "json")]
    format: Option<RowFormat>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum RowFormat {
    Json,
    Csv,
}

/// A series in the store.
pub(super) struct Stored {
    pub(super) db: Db,
    pub(super) owner: String,
    pub(super) series: Series,
}

impl Stored {
    /// A page of the rows as JSON, or all of them as CSV.
    pub(super) async fn rows(self, params: RowParams, headers: &HeaderMap, name: &str) -> Result<Response> {
        let accepts_csv = headers
            .get(header::ACCEPT)
            .and_then(|kinds| kinds.to_str().ok())
            .is_some_and(|kinds| kinds.contains("text/csv"));
        if params.format.map_or(accepts_csv, |format| format == RowFormat::Csv) {
            let name = format!("{name}-{}.csv", self.owner);
            return Ok(attachment(
                "text/csv; charset=utf-8",
                &name,
                self.stream(|page| rows::csv(&page.text()?, page.items.start == 0)).await?,
            ));
        }
        let (limit, first) = (
            list::limit(params.limit)?,
            u64::from(list::cursor::<u32>(params.cursor.as_deref())?.unwrap_or(0)),
        );
        let wanted = first..first + limit + 1;
        let pages = self.db.pages_in(&self.owner, self.series, wanted.clone()).await?;
        blocking(move || {
            let mut rows = Vec::new();
            pages.lines_in(wanted, |row| {
                rows.push(RawValue::from_string(row.to_owned())?);
                Ok(())
            })?;
            Ok(Json(List::of(rows, limit, |_| (first + limit).to_string(), Ok)?).into_response())
        })
        .await
    }

    /// It fails, and does not end, if the series stops short of its length.
    pub(super) async fn stream(self, convert: fn(&Page) -> Result<Vec<u8>>) -> Result<Body> {
        let length = self.db.series_length(&self.owner, self.series).await?;
        Ok(Body::from_stream(stream::try_unfold((self, 0), move |(stored, first)| async move {
            if first >= length {
                return Ok::<_, Error>(None);
            }
            let pages = stored.db.pages_from(&stored.owner, stored.series, first).await?;
            let end = pages.last().map_or(length, |page| page.items.end);
            let bytes =
                blocking(move || Ok(pages.iter().map(convert).collect::<Result<Vec<_>>>()?.concat())).await?;
            Ok(Some((bytes, (stored, end))))
        })))
    }
}
