//! Posting, listing and cancelling jobs.

use std::sync::Arc;

use axum::extract::{Path, Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use chrono::NaiveDate;
use keelson_engine::Job;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::access::Caller;
use super::list::{self, List};
use super::params::Params;
use super::problem::Problem;
use super::status::JobStatus;
use super::{Service, Shared, body};
use crate::error::{Error, Result};
use crate::jobs::submit::JobSize;
use crate::store::valuations::{Filter, Status};

const LONGEST_KEY: usize = 255;

pub(super) fn routes() -> OpenApiRouter<Arc<Service>> {
    OpenApiRouter::new().routes(routes!(post_job, list_jobs)).routes(routes!(cancel_job))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
struct PostParams {
    /// Only checks the job and sizes it.
    #[serde(default)]
    #[param(example = false)]
    dry_run: bool,
}

/// Post a job
///
/// Checks the job, stores it and queues it. A job that cannot be valued is refused here, with every fault.
#[utoipa::path(post, path = "/v1/jobs", tag = "jobs", request_body = Job,
    params(PostParams, ("Idempotency-Key" = Option<String>, Header, nullable = false, example = "nightly-2026-12-31",
        description = "Posting the same key and body again gives the same job.")),
    responses(
        (status = 202, body = JobStatus, description = "The job is stored, and will not be lost.",
            headers(("Location" = String, description = "The job's route."))),
        (status = 200, body = JobSize, description = "With `dry_run`: the job would be accepted."),
        (status = 409, description = "The Idempotency-Key came before with another body."),
        (status = 429, description = "The queue is full. `Retry-After` says when to try again.")))]
async fn post_job(
    State(service): Shared,
    Extension(caller): Extension<Caller>,
    Params(params): Params<PostParams>,
    request: Request,
) -> Result<Response, Problem> {
    let key = request.headers().get("idempotency-key").map(|key| {
        let key = key.to_str().ok().filter(|key| (1..=LONGEST_KEY).contains(&key.len()));
        key.map(str::to_owned).ok_or_else(|| {
            Error::refused(format!("an Idempotency-Key has 1 to {LONGEST_KEY} ASCII characters"))
        })
    });
    let key = key.transpose()?;
    let body = body::receive(request, service.limits.bytes().for_job(), service.app.patience).await?;
    service.posts.take_turn().await;
    if params.dry_run {
        return Ok(Json(service.app.jobs.size(body, service.limits).await?).into_response());
    }
    let job = service.app.jobs.submit(body, key, service.limits, &caller.actor).await?;
    Ok((
        StatusCode::ACCEPTED,
        [(header::LOCATION, format!("/v1/jobs/{}", job.id))],
        Json(JobStatus::of(job, &caller)?),
    )
        .into_response())
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
struct ListParams {
    /// Only the jobs with this status.
    #[param(example = "running")]
    status: Option<Status>,
    /// Only the jobs of this method.
    #[param(example = "cte")]
    method: Option<String>,
    /// Only the jobs with exactly this name.
    #[param(example = "nightly")]
    name: Option<String>,
    /// Only the jobs with this valuation date.
    #[param(example = "2026-12-31")]
    valuation_date: Option<NaiveDate>,
    /// Only the jobs that are kept for good, or only the others.
    #[param(example = true)]
    kept: Option<bool>,
    /// The most jobs on a page. The default is 100.
    #[param(example = 100, minimum = 1, maximum = 10000)]
    limit: Option<u64>,
    /// The `next` of the page before.
    #[param(example = "019b40e2-7a10-7c3e-9d4b-2f6a1c8e5b70")]
    cursor: Option<String>,
}

/// List jobs
///
/// The newest come first.
#[utoipa::path(get, path = "/v1/jobs", tag = "jobs", params(ListParams),
    responses((status = 200, body = List<JobStatus>, description = "A page of jobs.")))]
async fn list_jobs(
    State(service): Shared,
    Extension(caller): Extension<Caller>,
    Params(params): Params<ListParams>,
) -> Result<Json<List<JobStatus>>> {
    let ListParams { status, method, name, valuation_date, kept, limit, cursor } = params;
    if method.as_ref().is_some_and(|method| !Job::methods().any(|known| known == method)) {
        return Err(Error::refused(format!(
            "`method` must be one of {}",
            Job::methods().collect::<Vec<_>>().join(", ")
        )));
    }
    let (limit, cursor) = (list::limit(limit)?, list::uuid_cursor(cursor.as_deref())?);
    let filter = Filter {
        status,
        method,
        name,
        valuation_date: valuation_date.map(|date| date.to_string()),
        is_kept: kept,
    };
    let jobs = service.db().jobs(&filter, cursor.as_deref(), limit + 1).await?;
    List::of(jobs, limit, |job| job.id.clone(), |job| JobStatus::of(job, &caller)).map(Json)
}

/// Cancel a job
///
/// Every worker drops it after the chunk in hand. Cancelling it again changes nothing.
#[utoipa::path(post, path = "/v1/jobs/{id}/cancel", tag = "jobs",
    responses((status = 200, body = JobStatus, description = "The job is cancelled."),
        (status = 409, description = "The job had succeeded or failed already.")))]
async fn cancel_job(
    State(service): Shared,
    Extension(caller): Extension<Caller>,
    Path(id): Path<String>,
) -> Result<Json<JobStatus>> {
    if service.db().cancel_job(&id, &caller.actor).await? {
        metrics::counter!("keelson_jobs_ended_total", "status" => "cancelled").increment(1);
    }
    let job = service.db().job(&id).await?;
    if job.status != Status::Cancelled {
        return Err(Error::Conflict(format!("the job has {} already", job.status.name())));
    }
    JobStatus::of(job, &caller).map(Json)
}
