//! In-force extracts, scenario sets, mortality tables and factor tables.

use std::fs::File;
use std::sync::Arc;

use axum::extract::{Path, Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use keelson_engine::ScenarioOptions;
use serde::Serialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::access::Caller;
use super::list::{self, List, Paging};
use super::params::Params;
use super::problem::Problem;
use super::rows::{RowParams, Stored};
use super::spec::Binary;
use super::{Service, Shared, body, download};
use crate::background::blocking;
use crate::error::Result;
use crate::formats::factors::{FactorOptions, FactorReport};
use crate::formats::inforce::{InforceOptions, InforceReport, SetAsideRow};
use crate::formats::mortality::{MortalityOptions, MortalityReport};
use crate::formats::scenarios::ScenarioReport;
use crate::formats::unpack::{ByteLimit, FileLimits};
use crate::jobs::upload::{self, Sent};
use crate::store::pages::Series;
use crate::store::timestamp;
use crate::store::uploads::{Kind, NewUpload, UploadRecord};

pub(super) fn routes() -> OpenApiRouter<Arc<Service>> {
    inforce::routes()
        .routes(routes!(get_set_aside))
        .merge(scenario_sets::routes())
        .merge(mortality_tables::routes())
        .merge(factor_tables::routes())
}

/// An uploaded file, and what it holds.
#[derive(Serialize, ToSchema)]
struct Upload<T> {
    /// What a job names it by. The same bytes, read the same way, have the same id.
    #[schema(example = "5d41402abc4b2a76b9719d911017c592")]
    id: String,
    /// The SHA-256 of the file.
    #[schema(example = "2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824")]
    sha256: String,
    /// The size of the file.
    #[schema(example = 1432)]
    bytes: i64,
    /// When it first came.
    #[schema(format = DateTime, example = "2027-01-01T02:00:00.000Z")]
    created_at: String,
    #[serde(flatten)]
    report: T,
}

/// The report is served as it was stored.
type StoredUpload = Upload<Map<String, Value>>;

fn describe(record: UploadRecord) -> Result<StoredUpload> {
    let report = serde_json::from_str(&record.report)?;
    Ok(Upload {
        id: record.id,
        sha256: record.sha256,
        bytes: record.bytes,
        created_at: timestamp(record.created_at),
        report,
    })
}

impl Service {
    async fn take(
        &self,
        caller: Caller,
        request: Request,
        kind: Kind,
        read: impl FnOnce(Sent, FileLimits) -> Result<NewUpload> + Send + 'static,
    ) -> Result<Response, Problem> {
        let limits = self.limits.files();
        let limit = if kind == Kind::Scenarios { limits.larger() } else { limits.unpacked };
        let sent = body::receive_as_sent(request, limit, self.app.patience).await?;
        self.posts.take_turn().await;
        let new = blocking(move || read(sent, limits)).await?;
        let stored = describe(self.db().add_upload(&new, &caller.actor).await?)?;
        Ok((
            StatusCode::CREATED,
            [(header::LOCATION, format!("/v1/{}/{}", new.kind.name(), new.id))],
            Json(stored),
        )
            .into_response())
    }

    async fn uploads(&self, kind: Kind, paging: Paging) -> Result<Json<List<StoredUpload>>> {
        let (limit, cursor) = (list::limit(paging.limit)?, list::uuid_cursor(paging.cursor.as_deref())?);
        List::of(
            self.db().uploads(kind, cursor.as_deref(), limit + 1).await?,
            limit,
            |record| record.serial.clone(),
            describe,
        )
        .map(Json)
    }

    async fn file(&self, kind: Kind, id: &str) -> Result<Response> {
        let record = self.db().upload(kind, id).await?;
        let body = Stored { db: self.db().clone(), owner: record.sha256, series: Series::File }
            .stream(|page| Ok(page.bytes()?))
            .await?;
        // A file that was pruned meanwhile would look empty.
        self.db().upload(kind, id).await?;
        Ok(download::attachment("application/octet-stream", &format!("{}-{}", kind.name(), record.id), body))
    }
}

async fn as_given<T>(_: &Service, options: T) -> Result<T> {
    Ok(options)
}

/// For a reader that takes the file out of any `Content-Encoding`.
fn decoded<T>(
    read: fn(File, &T, ByteLimit) -> Result<NewUpload>,
) -> impl Fn(Sent, &T, FileLimits) -> Result<NewUpload> {
    move |sent, options, limits| read(sent.decoded(limits.unpacked)?, options, limits.unpacked)
}

macro_rules! resource {
    ($module:ident, $kind:expr, $prepare:path, $read:expr, $options:ident, $report:ident, [$all:tt, $one:tt, $file:tt],
        [$post:ident, $list:ident, $get:ident, $download:ident], $summary:tt, $about:tt) => {
        mod $module {
            use super::*;

            pub(super) fn routes() -> OpenApiRouter<Arc<Service>> {
                OpenApiRouter::new().routes(routes!($post, $list)).routes(routes!($get)).routes(routes!($download))
            }

            #[utoipa::path(post, path = $all, tag = "uploads", summary = $summary, description = $about, params($options),
                request_body(content = Binary, content_type = "application/octet-stream", description = "The file itself."),
                responses((status = 201, body = Upload<$report>, description = "The file is stored, and never changes.",
                    headers(("Location" = String, description = "The upload's route.")))))]
            async fn $post(State(service): Shared, Extension(caller): Extension<Caller>, Params(options): Params<$options>, request: Request) -> Result<Response, Problem> {
                let options = $prepare(&service, options).await?;
                service.take(caller, request, $kind, move |sent, limits| $read(sent, &options, limits)).await
            }

            /// List these uploads
            ///
            /// The newest come first.
            #[utoipa::path(get, path = $all, tag = "uploads", params(Paging),
                responses((status = 200, body = List<Upload<$report>>, description = "A page of uploads.")))]
            async fn $list(State(service): Shared, Params(paging): Params<Paging>) -> Result<Json<List<StoredUpload>>> {
                service.uploads($kind, paging).await
            }

            /// Get what an upload holds
            ///
            /// The same body as its upload returned.
            #[utoipa::path(get, path = $one, tag = "uploads", responses((status = 200, body = Upload<$report>, description = "The upload.")))]
            async fn $get(State(service): Shared, Path(id): Path<String>) -> Result<Json<StoredUpload>> {
                describe(service.db().upload($kind, &id).await?).map(Json)
            }

            /// Download an upload
            ///
            /// The bytes as they were sent.
            #[utoipa::path(get, path = $file, tag = "uploads",
                responses((status = 200, body = Binary, content_type = "application/octet-stream", description = "The file.")))]
            async fn $download(State(service): Shared, Path(id): Path<String>) -> Result<Response> {
                service.file($kind, &id).await
            }
        }
    };
}

resource!(
    inforce,
    Kind::Inforce,
    Service::reading,
    decoded(upload::inforce),
    InforceOptions,
    InforceReport,
    ["/v1/inforce", "/v1/inforce/{id}", "/v1/inforce/{id}/file"],
    [post_inforce, list_inforce, get_inforce, download_inforce],
    "Upload an in-force",
    "CSV, fixed-width text, JSON, JSON Lines, Parquet or a workbook, plain, gzip or zip. The reply has its control totals."
);
resource!(
    scenario_sets,
    Kind::Scenarios,
    as_given,
    upload::scenarios,
    ScenarioOptions,
    ScenarioReport,
    ["/v1/scenario-sets", "/v1/scenario-sets/{id}", "/v1/scenario-sets/{id}/file"],
    [post_scenario_set, list_scenario_sets, get_scenario_set, download_scenario_set],
    "Upload a scenario set",
    "A zip of the Academy's files or of its generator's, or a GOES file: plain, gzip or zip."
);
resource!(
    mortality_tables,
    Kind::Mortality,
    as_given,
    decoded(upload::mortality),
    MortalityOptions,
    MortalityReport,
    ["/v1/mortality-tables", "/v1/mortality-tables/{id}", "/v1/mortality-tables/{id}/file"],
    [post_mortality_table, list_mortality_tables, get_mortality_table, download_mortality_table],
    "Upload a mortality table",
    "Death rates or a scale of improvement: XTbML, its export as CSV, or a table with the columns `age`, `male` and `female`."
);
resource!(
    factor_tables,
    Kind::Factors,
    as_given,
    decoded(upload::factors),
    FactorOptions,
    FactorReport,
    ["/v1/factor-tables", "/v1/factor-tables/{id}", "/v1/factor-tables/{id}/file"],
    [post_factor_table, list_factor_tables, get_factor_table, download_factor_table],
    "Upload a factor table",
    "GC factors in the official layout, for the whole grid or a part of it."
);

/// Get the rows set aside
///
/// The bad rows of an in-force that was uploaded with `on_error=skip`.
#[utoipa::path(get, path = "/v1/inforce/{id}/set-aside", tag = "uploads", params(RowParams),
    responses((status = 200, description = "A page as JSON, or every row as CSV.", content((List<SetAsideRow> = "application/json"), (String = "text/csv")))))]
async fn get_set_aside(
    State(service): Shared,
    Path(id): Path<String>,
    Params(params): Params<RowParams>,
    headers: HeaderMap,
) -> Result<Response> {
    let owner = service.db().upload(Kind::Inforce, &id).await?.id;
    let stored = Stored { db: service.db().clone(), owner, series: Series::SetAside };
    let rows = stored.rows(params, &headers, "set-aside").await?;
    // Rows that were pruned meanwhile would look like none.
    service.db().upload(Kind::Inforce, &id).await.map(|_| rows)
}
