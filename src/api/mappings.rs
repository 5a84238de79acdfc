//! Mappings, stored by name in versions that never change.

use std::io::Write;
use std::sync::Arc;

use axum::extract::{Path, Request, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::access::Caller;
use super::list::{self, List, Paging};
use super::params::Params;
use super::problem::Problem;
use super::{Service, Shared, body};
use crate::background::blocking;
use crate::error::{Error, Result};
use crate::formats::inforce::{InforceOptions, Mapping, MappingVersion, Reading};
use crate::jobs::input::sha256;
use crate::store::timestamp;
use crate::store::versions::{Named, VersionRecord};

const LONGEST_NAME: usize = 100;

pub(super) fn routes() -> OpenApiRouter<Arc<Service>> {
    OpenApiRouter::new()
        .routes(routes!(list_mappings))
        .routes(routes!(put_mapping, get_mapping))
        .routes(routes!(list_mapping_versions))
        .routes(routes!(get_mapping_version))
}

/// One version of a mapping.
#[derive(Serialize, ToSchema)]
struct StoredMapping {
    #[serde(flatten)]
    version: MappingVersion,
    /// When it was stored.
    #[schema(format = DateTime, example = "2027-01-01T02:00:00.000Z")]
    created_at: String,
    /// The mapping itself. A list leaves it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    mapping: Option<Mapping>,
}

impl StoredMapping {
    fn of(VersionRecord { name, version, sha256, created_at, body }: VersionRecord) -> Result<Self> {
        let mapping = (!body.is_empty()).then(|| serde_json::from_str(&body)).transpose()?;
        Ok(Self {
            version: MappingVersion { name, version, sha256 },
            created_at: timestamp(created_at),
            mapping,
        })
    }
}

impl Service {
    /// How to read an in-force, with the mapping that its options name.
    pub(super) async fn reading(&self, options: InforceOptions) -> Result<Reading> {
        let Some(given) = &options.mapping else { return Ok(options.reading(None)) };
        let (name, version) =
            given.split_once('@').map_or((&**given, None), |(name, version)| (name, Some(version)));
        let stored =
            async { self.db().version(Named::Mapping, name, version.map(version_number).transpose()?).await };
        let StoredMapping { version, mapping, .. } = match stored.await {
            Err(Error::NotFound(detail)) => return Err(Error::refused(format!("`mapping`: {detail}"))),
            stored => StoredMapping::of(stored?)?,
        };
        Ok(options.reading(mapping.map(|mapping| (mapping, Some(version)))))
    }
}

fn version_number(text: &str) -> Result<i64> {
    text.parse().map_err(|_| {
        Error::NotFound(format!("there is no version `{text:.20}`; versions are numbered from 1"))
    })
}

/// Store a mapping
///
/// It becomes the latest version of that name. If it says what the latest does, no version is added.
#[utoipa::path(put, path = "/v1/mappings/{name}", tag = "mappings", request_body = Mapping,
    responses((status = 201, body = StoredMapping, description = "A new version, which never changes."),
        (status = 200, body = StoredMapping, description = "The latest version, which is the same.")))]
async fn put_mapping(
    State(service): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    request: Request,
) -> Result<(StatusCode, Json<StoredMapping>), Problem> {
    let file = body::receive(request, Mapping::MOST_BYTES, service.app.patience).await?;
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
    if name.len() > LONGEST_NAME || !name.chars().all(is_plain) || name.starts_with('.') {
        let detail = format!(
            "a name has up to {LONGEST_NAME} letters, digits, points, hyphens and underscores, and starts with no point"
        );
        return Err(Error::refused(detail).into());
    }
    let body = blocking(move || Ok(serde_json::to_string(&Mapping::read(file)?)?)).await?;
    let hash = sha256(|out| Ok(out.write_all(body.as_bytes())?))?;
    let (record, is_new) =
        service.db().add_version(Named::Mapping, &name, &body, &hash, &caller.actor).await?;
    Ok((if is_new { StatusCode::CREATED } else { StatusCode::OK }, Json(StoredMapping::of(record)?)))
}

/// List the mappings
///
/// The latest version of each, by name.
#[utoipa::path(get, path = "/v1/mappings", tag = "mappings", params(Paging),
    responses((status = 200, body = List<StoredMapping>, description = "A page of mappings.")))]
async fn list_mappings(
    State(service): Shared,
    Params(paging): Params<Paging>,
) -> Result<Json<List<StoredMapping>>> {
    let limit = list::limit(paging.limit)?;
    let records = service.db().latest_versions(Named::Mapping, paging.cursor.as_deref(), limit + 1).await?;
    List::of(records, limit, |record| record.name.clone(), StoredMapping::of).map(Json)
}

/// Get a mapping
///
/// Its latest version.
#[utoipa::path(get, path = "/v1/mappings/{name}", tag = "mappings",
    responses((status = 200, body = StoredMapping, description = "The latest version.")))]
async fn get_mapping(State(service): Shared, Path(name): Path<String>) -> Result<Json<StoredMapping>> {
    StoredMapping::of(service.db().version(Named::Mapping, &name, None).await?).map(Json)
}

/// List a mapping's versions
///
/// The newest come first.
#[utoipa::path(get, path = "/v1/mappings/{name}/versions", tag = "mappings", params(Paging),
    responses((status = 200, body = List<StoredMapping>, description = "A page of versions.")))]
async fn list_mapping_versions(
    State(service): Shared,
    Path(name): Path<String>,
    Params(paging): Params<Paging>,
) -> Result<Json<List<StoredMapping>>> {
    let limit = list::limit(paging.limit)?;
    let name = service.db().version(Named::Mapping, &name, None).await?.name;
    let records = service
        .db()
        .versions(Named::Mapping, &name, list::cursor(paging.cursor.as_deref())?, limit + 1)
        .await?;
    List::of(records, limit, |record| record.version.to_string(), StoredMapping::of).map(Json)
}

/// Get one version of a mapping
///
/// It never changes.
#[utoipa::path(get, path = "/v1/mappings/{name}/versions/{version}", tag = "mappings",
    responses((status = 200, body = StoredMapping, description = "The version.")))]
async fn get_mapping_version(
    State(service): Shared,
    Path((name, version)): Path<(String, String)>,
) -> Result<Json<StoredMapping>> {
    StoredMapping::of(service.db().version(Named::Mapping, &name, Some(version_number(&version)?)).await?)
        .map(Json)
}
