//! Health, readiness and Prometheus figures.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use metrics::{counter, describe_counter, describe_gauge, describe_histogram, gauge};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::App;
use super::problem::Problem;
use crate::error::Result;

/// `/metrics` waits so long for each of its two queries, and then answers without it.
pub(super) const METRICS_PATIENCE: Duration = Duration::from_secs(2);

pub(super) fn routes() -> OpenApiRouter<Arc<App>> {
    OpenApiRouter::new()
        .routes(routes!(get_health))
        .routes(routes!(get_readiness))
        .routes(routes!(get_metrics))
}

pub(crate) fn install_metrics() -> anyhow::Result<PrometheusHandle> {
    let handle = PrometheusBuilder::new()
        .set_buckets(&[0.01, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 15.0, 60.0])?
        .install_recorder()?;
    describe_gauge!("keelson_database_up", "1 if the database answered, and otherwise 0.");
    describe_gauge!("keelson_queue_jobs", "Jobs queued or running, on all hosts.");
    describe_gauge!("keelson_queue_chunks", "Chunks that those jobs still need.");
    describe_histogram!("keelson_chunk_seconds", "The time to load, value and store a chunk.");
    describe_counter!("keelson_steps_total", "Steps valued by this process.");
    describe_gauge!("keelson_steps_per_second", "One worker's speed on its latest chunk.");
    describe_counter!("keelson_jobs_ended_total", "Jobs that this process ended, by status.");
    describe_counter!("keelson_restarts_total", "Tasks started again after their worker vanished.");
    describe_counter!("keelson_requests_total", "Requests answered, by route and status.");
    // An alert on a rise needs the series to exist at zero.
    counter!("keelson_jobs_ended_total", "status" => "failed").increment(0);
    counter!("keelson_restarts_total").increment(0);
    counter!("keelson_steps_total").increment(0);
    // Timings pile up until they are folded in, whether or not anybody asks for them.
    let upkeep = handle.clone();
    tokio::spawn(async move {
        loop {
            tokio::time::sleep(Duration::from_secs(30)).await;
            upkeep.run_upkeep();
        }
    });
    Ok(handle)
}

/// A probe's answer.
#[derive(Serialize, ToSchema)]
struct Health {
    /// Always `ok`.
    #[schema(example = "ok")]
    status: &'static str,
}

/// Check that the process is up
///
/// It does not touch the database.
#[utoipa::path(get, path = "/healthz", tag = "operations", responses((status = 200, body = Health, description = "The process answers.")))]
async fn get_health() -> Json<Health> {
    Json(Health { status: "ok" })
}

/// Check that the service can take work
///
/// It asks the database, writes to its disks, and checks that its workers hold their lease.
#[utoipa::path(get, path = "/readyz", tag = "operations",
    responses((status = 200, body = Health, description = "The service is ready."), (status = 503, description = "It is not; `detail` says why.")))]
async fn get_readiness(State(app): State<Arc<App>>) -> Result<Json<Health>, Problem> {
    let cause = if app.stop.is_cancelled() {
        Some("the service is shutting down".to_owned())
    } else {
        app.jobs.why_unready().await
    };
    match cause {
        Some(cause) => Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, cause)),
        None => Ok(get_health().await),
    }
}

/// Get Prometheus figures
///
/// Queue depth, chunk time, steps and failures. It answers while the database is down.
#[utoipa::path(get, path = "/metrics", tag = "operations",
    responses((status = 200, body = String, content_type = "text/plain", description = "The figures, in Prometheus's text format.")))]
async fn get_metrics(State(app): State<Arc<App>>) -> impl IntoResponse {
    let backlog =
        tokio::time::timeout(METRICS_PATIENCE, app.jobs.db.backlog()).await.ok().and_then(Result::ok);
    gauge!("keelson_database_up").set(f64::from(backlog.is_some()));
    // An old figure would pass for a present one.
    gauge!("keelson_queue_jobs").set(backlog.map_or(f64::NAN, |(jobs, _)| jobs as f64));
    gauge!("keelson_queue_chunks").set(backlog.map_or(f64::NAN, |(_, chunks)| chunks as f64));
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], app.metrics.render())
}
