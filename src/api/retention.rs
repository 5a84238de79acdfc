//! Keeping a run for good, and the answer for one that has been pruned.

use std::sync::Arc;

use axum::extract::{MatchedPath, Path, RawPathParams, Request, State};
use axum::middleware::Next;
use axum::response::Response;
use axum::{Extension, Json};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::access::Caller;
use super::problem::Problem;
use super::status::JobStatus;
use super::{App, Service, Shared, body};
use crate::background::blocking;
use crate::error::{Error, Result, with_advice};
use crate::formats::unpack::{ByteLimit, json_text};

const LONGEST_LABEL: usize = 200;

pub(super) fn routes() -> OpenApiRouter<Arc<Service>> {
    OpenApiRouter::new().routes(routes!(keep_job))
}

/// Why a run is kept.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Keeping {
    /// It is shown with the job.
    #[schema(example = "Filed 2026", min_length = 1, max_length = 200)]
    label: String,
}

/// Keep a job for good
///
/// Neither the job nor anything that it needs is ever pruned. This cannot be undone. Sending the same label again changes nothing.
#[utoipa::path(post, path = "/v1/jobs/{id}/keep", tag = "jobs", request_body = Keeping,
    responses((status = 200, body = JobStatus, description = "The job is kept."),
        (status = 409, description = "The job has no result, or is kept under another label."),
        (status = 410, description = "The job has been pruned.")))]
async fn keep_job(
    State(service): Shared,
    Extension(caller): Extension<Caller>,
    Path(id): Path<String>,
    request: Request,
) -> Result<Json<JobStatus>, Problem> {
    let limit = ByteLimit::of_mib(1);
    let file = body::receive(request, limit, service.app.patience).await?;
    let text = blocking(move || json_text(file, limit)).await?;
    let label = label_in(&text)?;
    service.db().keep_job(&id, &label, &caller.actor).await?;
    let job = service.app.jobs.succeeded(&id).await?;
    job.check_whole()?;
    match &job.kept_label {
        Some(kept) if *kept == label => Ok(Json(JobStatus::of(job, &caller)?)),
        Some(kept) => Err(Error::Conflict(format!("the job is kept already, as `{kept}`")).into()),
        None => Err(Error::Conflict("the job had not ended; try again".to_owned()).into()),
    }
}

fn label_in(body: &str) -> Result<String> {
    const FORM: &str = r#"the body must be {"label": "why the run is kept"}"#;
    // Serde would also take a list.
    if !body.trim_start().starts_with('{') {
        return Err(Error::refused(FORM));
    }
    let keeping = serde_json::from_str::<Keeping>(body);
    let label = keeping
        .map_err(|error| Error::refused(format!("{FORM}: {}", with_advice(&error.to_string()))))?
        .label;
    if label.trim().is_empty() || label.chars().count() > LONGEST_LABEL || label.contains('\0') {
        return Err(Error::refused(format!("a label has 1 to {LONGEST_LABEL} characters, and no NUL")));
    }
    Ok(label)
}

/// Whether the route reads a part of a job that pruning drops.
pub(super) fn reads_prunable(route: &str) -> bool {
    route
        .split_once("/jobs/{id}/")
        .is_some_and(|(_, part)| !["events", "cancel", "keep", "result"].contains(&part))
}

/// Answers 410 for such a route of a pruned job. A job is marked before any of its pages go, so the second look shows
/// that all that was read was whole.
pub(super) async fn refuse_pruned(
    State(app): State<Arc<App>>,
    route: MatchedPath,
    params: RawPathParams,
    request: Request,
    next: Next,
) -> Result<Response> {
    let id = params.iter().find_map(|(name, value)| (name == "id").then_some(value));
    let Some(id) = id.filter(|_| reads_prunable(route.as_str())) else { return Ok(next.run(request).await) };
    app.jobs.db.job(id).await?.check_whole()?;
    let response = next.run(request).await;
    app.jobs.db.job(id).await?.check_whole()?;
    Ok(response)
}
