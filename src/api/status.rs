//! Where a job stands: asked for, waited for, or as events.

use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use indexmap::IndexMap;
use keelson_engine::RowKind;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tokio::time::timeout;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::access::Caller;
use super::params::Params;
use super::problem::Problem;
use super::{Service, Shared};
use crate::error::{Error, Result};
use crate::store::timestamp;
use crate::store::valuations::{JobRecord, Status};

const LONGEST_WAIT: f64 = 300.0;

pub(super) fn routes() -> OpenApiRouter<Arc<Service>> {
    OpenApiRouter::new().routes(routes!(get_job)).routes(routes!(get_events))
}

/// Where a job stands.
#[derive(Serialize, ToSchema)]
pub(super) struct JobStatus {
    /// The job's id.
    #[schema(example = "019b40e2-7a10-7c3e-9d4b-2f6a1c8e5b70")]
    id: String,
    /// The label that the job gave.
    #[schema(example = "nightly")]
    name: Option<String>,
    /// What it works out.
    #[schema(example = "cte")]
    method: String,
    /// The date as of which it values.
    #[schema(format = Date, example = "2026-12-31")]
    valuation_date: String,
    /// The priority that the job gave.
    #[schema(example = 0)]
    priority: i64,
    status: Status,
    /// The share done, from 0 to 1.
    #[schema(example = 0.25)]
    progress: f64,
    /// An estimate of the time left, as of the latest chunk; null until one is done, and once the job has ended.
    #[schema(example = 42.5)]
    seconds_left: Option<f64>,
    /// The contracts that it values.
    #[schema(example = 1000)]
    contracts: i64,
    /// The scenarios that it runs; 0 for a method that has none.
    #[schema(example = 1000)]
    scenarios: i64,
    /// The pieces that its work is cut into.
    #[schema(example = 31)]
    chunks: i64,
    /// Those that are done and stored.
    #[schema(example = 8)]
    chunks_done: i64,
    /// Why it failed; otherwise null.
    error: Option<Problem>,
    /// When it was accepted.
    #[schema(format = DateTime, example = "2027-01-01T02:00:00.000Z")]
    created_at: String,
    /// When a worker first took it up.
    #[schema(format = DateTime, example = "2027-01-01T02:00:00.020Z")]
    started_at: Option<String>,
    /// When it ended.
    #[schema(format = DateTime, example = "2027-01-01T02:00:56.700Z")]
    finished_at: Option<String>,
    /// The label under which it is kept for good; otherwise null.
    #[schema(example = "Filed 2026")]
    kept: Option<String>,
    /// When its input and its rows were pruned; otherwise null.
    #[schema(format = DateTime, example = "2028-01-01T03:00:00.000Z")]
    pruned_at: Option<String>,
    /// The routes that apply to it now, by name.
    #[schema(example = json!({"self": "/v1/jobs/019b40e2-7a10-7c3e-9d4b-2f6a1c8e5b70"}))]
    links: IndexMap<String, String>,
}

impl JobStatus {
    pub(super) fn of(job: JobRecord, caller: &Caller) -> Result<Self> {
        let (faults, progress) = (caller.faults_of(&job)?, job.progress());
        let error = job
            .error
            .as_ref()
            .map(|_| Problem::listing(StatusCode::INTERNAL_SERVER_ERROR, faults.clone(), faults.len()));
        let spent = job.advanced_at.zip(job.started_at).filter(|_| job.status == Status::Running);
        Ok(Self {
            links: links(&job),
            seconds_left: spent.map(|(latest, started)| {
                ((latest - started).max(0) as f64 * (1.0 - progress) / progress).round() / 1000.0
            }),
            id: job.id,
            name: job.name,
            method: job.method,
            valuation_date: job.valuation_date,
            priority: job.priority,
            status: job.status,
            progress,
            contracts: job.contracts,
            scenarios: job.scenarios,
            chunks: job.chunks,
            chunks_done: job.chunks_done,
            error,
            created_at: timestamp(job.created_at),
            started_at: job.started_at.map(timestamp),
            finished_at: job.finished_at.map(timestamp),
            kept: job.kept_label,
            pruned_at: job.pruned_at.map(timestamp),
        })
    }
}

fn links(job: &JobRecord) -> IndexMap<String, String> {
    let own = format!("/v1/jobs/{}", job.id);
    let has_result = job.status == Status::Succeeded;
    let has_scenario_rows =
        job.method_name().is_some_and(|method| method.info().rows.contains(&RowKind::Scenarios));
    let routes = [
        ("input", true),
        ("events", true),
        ("cancel", !job.status.has_ended()),
        ("result", true),
        ("contracts", has_result && job.contracts > 0),
        ("scenarios", has_result && job.scenarios > 0 && has_scenario_rows),
        ("set-aside", job.set_aside > 0),
        ("workbook", has_result),
        ("report", has_result),
        ("archive", has_result),
        ("trace", job.contracts > 0 && job.scenarios > 0),
    ];
    let remains = |name| job.pruned_at.is_none() || matches!(name, "events" | "result");
    let routes = routes
        .into_iter()
        .filter(|(name, applies)| *applies && remains(*name))
        .map(|(name, _)| (name, format!("{own}/{name}")));
    let made = job.made_file().filter(|_| job.pruned_at.is_none()).map(|route| (&*job.method, route));
    [("self", own.clone())]
        .into_iter()
        .chain(routes)
        .chain(made)
        .map(|(name, route)| (name.to_owned(), route))
        .collect()
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
struct GetParams {
    /// Holds the call for up to so many seconds, until the job ends. More than 300 counts as 300.
    #[param(example = 10, minimum = 0)]
    wait: Option<f64>,
}

/// Get a job's status
///
/// Send the last `ETag` as `If-None-Match` to get 304 while nothing has changed.
#[utoipa::path(get, path = "/v1/jobs/{id}", tag = "jobs", params(GetParams,
        ("If-None-Match" = Option<String>, Header, nullable = false, example = "\"9f86d081884c7d659a2feaa0\"", description = "The last `ETag`.")),
    responses((status = 200, body = JobStatus, description = "Where the job stands.",
            headers(("ETag" = String, description = "Changes when the body does."))),
        (status = 304, description = "Nothing has changed.", headers(("ETag" = String, description = "The one sent.")))))]
async fn get_job(
    State(service): Shared,
    Extension(caller): Extension<Caller>,
    Path(id): Path<String>,
    Params(params): Params<GetParams>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let wait = Some(params.wait.unwrap_or(0.0))
        .filter(|seconds| *seconds >= 0.0)
        .ok_or(Error::refused("`wait` must be 0 or more seconds"))?;
    let mut job = service.db().job(&id).await?;
    if wait > 0.0 && !job.status.has_ended() {
        let mut following = service.app.watcher.follow(&id, caller.actor.key_id.clone());
        let ending = async {
            while !following.next().await?.status.has_ended() {}
            Some(())
        };
        let waiting = timeout(Duration::from_secs_f64(wait.min(LONGEST_WAIT)), ending);
        if let Some(Ok(None)) = service.app.stop.run_until_cancelled(waiting).await {
            return Err(Problem::new(StatusCode::UNAUTHORIZED, "the key no longer works"));
        }
        job = service.db().job(&id).await?;
    }
    let body = serde_json::to_string(&JobStatus::of(job, &caller)?).map_err(Error::from)?;
    let tag = format!("\"{}\"", hex::encode(&Sha256::digest(&body)[..12]));
    let is_known = headers
        .get(header::IF_NONE_MATCH)
        .and_then(|tags| tags.to_str().ok())
        .is_some_and(|tags| tags == "*" || tags.contains(&tag));
    let headers = [(header::ETAG, tag), (header::CACHE_CONTROL, "private, no-cache".to_owned())];
    Ok(if is_known {
        (StatusCode::NOT_MODIFIED, headers).into_response()
    } else {
        (headers, [(header::CONTENT_TYPE, "application/json")], body).into_response()
    })
}

/// One server-sent event.
#[derive(ToSchema)]
#[expect(dead_code, reason = "only its schema is used")]
struct StatusEvent {
    /// A `JobStatus`, as JSON.
    #[schema(
        content_media_type = "application/json",
        example = r#"{"status": "running", "progress": 0.25}"#
    )]
    data: String,
}

/// Follow a job
///
/// Server-sent events, each with the job's status as its data: one at once, one for each change, and then the end.
/// The stream closes if its key is revoked or expires.
#[utoipa::path(get, path = "/v1/jobs/{id}/events", tag = "jobs",
    responses((status = 200, body = StatusEvent, content_type = "text/event-stream", description = "The events.")))]
async fn get_events(
    State(service): Shared,
    Extension(caller): Extension<Caller>,
    Path(id): Path<String>,
) -> Result<Response> {
    service.db().job(&id).await?;
    let following = service.app.watcher.follow(&id, caller.actor.key_id.clone());
    // The state is `None` once the job has ended.
    let events = stream::try_unfold(Some(following), move |following| {
        let stop = service.app.stop.clone();
        let caller = caller.clone();
        async move {
            let Some(mut following) = following else { return Ok::<_, Error>(None) };
            let Some(job) = stop.run_until_cancelled(following.next()).await.flatten() else {
                return Ok(None);
            };
            let has_ended = job.status.has_ended();
            let event = Event::default().data(serde_json::to_string(&JobStatus::of(job, &caller)?)?);
            Ok(Some((event, (!has_ended).then_some(following))))
        }
    });
    Ok(([("x-accel-buffering", "no")], Sse::new(events).keep_alive(KeepAlive::default())).into_response())
}
