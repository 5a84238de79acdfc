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
use crate::error::{Result, blocking};
use crate::jobs::archive;
use crate::report::{self, memorandum};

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
    let (jobs, signer, _turn) = (&service.app.jobs, service.signer.clone(), service.turn().await);
    let job = jobs.succeeded(&id).await?;
    let (sources, run) = (jobs.sources(&job).await?, jobs.run(job).await?);
    let (report, run) = blocking(move || Ok((memorandum(&run)?, run))).await?;
    let body = download::streamed(service.app.patience, move |out| {
        archive::write(&run, &sources, &report, &signer, out)
    });
    Ok(download::attachment("application/zip", &format!("archive-{id}.zip"), body))
}

/// Get the report
///
/// One HTML page that stands alone and prints as an actuarial memorandum.
#[utoipa::path(get, path = "/v1/jobs/{id}/report", tag = "results",
    responses((status = 200, body = String, content_type = "text/html", description = "The page."), (status = 409, description = NO_RESULT)))]
async fn get_report(State(service): Shared, Path(id): Path<String>) -> Result<Response> {
    let (jobs, _turn) = (&service.app.jobs, service.turn().await);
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
}

/// Get the public signing key
///
/// It is the same on every server of a deployment, and needs no API key.
#[utoipa::path(get, path = "/v1/signing-key", tag = "operations", responses((status = 200, body = SigningKey, description = "The key.")))]
async fn get_signing_key(State(service): Shared) -> Json<SigningKey> {
    let key = service.signer.public();
    Json(SigningKey { algorithm: "ed25519", public_key: key.to_string(), fingerprint: key.fingerprint() })
}
