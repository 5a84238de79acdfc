//! What a regulator takes away: the archive, the report, and the key that checks them.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use axum::http::header;
use axum::response::{Html, IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::results::NO_RESULT;
use super::spec::Binary;
use super::{Service, Shared, download};
use crate::background::blocking;
use crate::error::Result;
use crate::jobs::archive::{self, Signer};
use crate::report::{self, memorandum};
use crate::store::timestamp;

pub(super) fn routes() -> OpenApiRouter<Arc<Service>> {
    OpenApiRouter::new()
        .routes(routes!(get_archive))
        .routes(routes!(get_report))
        .routes(routes!(get_signing_key))
}

/// Get the signed archive
///
/// One zip with the job, its files, its results and its report. `keelson verify` checks it and values it again.
#[utoipa::path(get, path = "/v1/jobs/{id}/archive", tag = "results",
    responses((status = 200, body = Binary, content_type = "application/zip", description = "The archive."), (status = 409, description = NO_RESULT)))]
async fn get_archive(State(service): Shared, Path(id): Path<String>) -> Result<Response> {
    service.reads.take_turn().await;
    let jobs = &service.app.jobs;
    let job = jobs.succeeded(&id).await?;
    let (signer, _) = Signer::of_deployment(&jobs.db).await?;
    let sources = jobs.sources(&job).await?;
    let run = jobs.run(job).await?;
    let body = download::written(move |out| archive::write(&run, &sources, &memorandum(&run)?, &signer, out))
        .await?;
    Ok(download::attachment("application/zip", &format!("archive-{id}.zip"), body))
}

/// Get the report
///
/// One HTML page that stands alone and prints as an actuarial memorandum.
#[utoipa::path(get, path = "/v1/jobs/{id}/report", tag = "results",
    responses((status = 200, body = String, content_type = "text/html", description = "The page."), (status = 409, description = NO_RESULT)))]
async fn get_report(State(service): Shared, Path(id): Path<String>) -> Result<Response> {
    service.reads.take_turn().await;
    let jobs = &service.app.jobs;
    let run = jobs.run(jobs.succeeded(&id).await?).await?;
    Ok(([(header::CONTENT_SECURITY_POLICY, report::POLICY)], Html(blocking(move || memorandum(&run)).await?))
        .into_response())
}

/// The public half of the key that signs this deployment's archives.
#[derive(Serialize, ToSchema)]
struct SigningKey {
    /// Always `ed25519`.
    #[schema(example = "ed25519")]
    algorithm: &'static str,
    /// The key, in hex. Give it to `keelson verify --key`.
    #[schema(example = "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a")]
    public_key: String,
    /// The first half of its SHA-256, as `keelson verify` prints it.
    #[schema(example = "21fe31dfa154a261626bf854046fd227")]
    fingerprint: String,
    /// Every key that signed before it, from the newest. Each still checks the archives that it signed.
    earlier: Vec<EarlierSigningKey>,
}

/// The public half of a key that signs no more.
#[derive(Serialize, ToSchema)]
struct EarlierSigningKey {
    /// The key, in hex.
    #[schema(example = "3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c")]
    public_key: String,
    /// The first half of its SHA-256.
    #[schema(example = "39f713d0a644253f04529421b9f51b9b")]
    fingerprint: String,
    /// When it was replaced.
    #[schema(format = DateTime, example = "2027-01-01T02:00:00.000Z")]
    retired_at: String,
}

/// Get the public signing key
///
/// It is the same on every server of a deployment, and needs no API key.
#[utoipa::path(get, path = "/v1/signing-key", tag = "operations", responses((status = 200, body = SigningKey, description = "The key."),
    (status = 503, description = "The database is out of reach.")))]
async fn get_signing_key(State(service): Shared) -> Result<Json<SigningKey>> {
    let (signer, retired) = Signer::of_deployment(service.db()).await?;
    let earlier = retired.into_iter().map(|retired| EarlierSigningKey {
        public_key: retired.key.to_string(),
        fingerprint: retired.key.fingerprint(),
        retired_at: timestamp(retired.retired_at),
    });
    let key = signer.public();
    Ok(Json(SigningKey {
        algorithm: "ed25519",
        public_key: key.to_string(),
        fingerprint: key.fingerprint(),
        earlier: earlier.collect(),
    }))
}
