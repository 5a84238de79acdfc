//! What went into a job, and what came out.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use keelson_engine::{ContractRow, Job, ScenarioRow, Trace};
use serde::Deserialize;
use serde_json::Value;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::access::Caller;
use super::list::List;
use super::params::Params;
use super::rows::{RowParams, Stored};
use super::spec::Binary;
use super::{Service, Shared, download};
use crate::background::blocking;
use crate::error::{Error, Result};
use crate::formats::workbook;
use crate::jobs::compare::Comparison;
use crate::jobs::result::JobResult;
use crate::jobs::survey::SetAsideByJob;
use crate::jobs::trace::{Assumed, Traced};
use crate::store::pages::Series;

pub(super) const NO_RESULT: &str = "The job has no result.";
const XLSX: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
const MOST_MOVERS: usize = 1000;

pub(super) fn routes() -> OpenApiRouter<Arc<Service>> {
    OpenApiRouter::new()
        .routes(routes!(get_input))
        .routes(routes!(get_result))
        .routes(routes!(get_contracts))
        .routes(routes!(get_scenarios))
        .routes(routes!(get_job_set_aside))
        .routes(routes!(get_workbook))
        .routes(routes!(get_trace))
        .routes(routes!(compare_jobs))
}

impl Service {
    async fn rows(&self, id: &str, series: Series) -> Result<Stored> {
        Ok(Stored { db: self.db().clone(), owner: self.app.jobs.succeeded(id).await?.id, series })
    }
}

/// Get a job's input
///
/// The job with every default filled in. Posting it again gives the same figures.
#[utoipa::path(get, path = "/v1/jobs/{id}/input", tag = "results", responses((status = 200, body = Job, description = "The job.")))]
async fn get_input(State(service): Shared, Path(id): Path<String>) -> Result<Response> {
    let input = service.app.jobs.input(&service.db().job(&id).await?).await?;
    Ok(([(header::CONTENT_TYPE, "application/json")], download::written(move |out| input.write(out)).await?)
        .into_response())
}

/// Get a job's result
///
/// For a viewer, the warnings name no contracts.
#[utoipa::path(get, path = "/v1/jobs/{id}/result", tag = "results",
    responses((status = 200, body = JobResult, description = "The figures for the whole block."), (status = 409, description = NO_RESULT)))]
async fn get_result(
    State(service): Shared,
    Extension(caller): Extension<Caller>,
    Path(id): Path<String>,
) -> Result<Json<Value>> {
    let jobs = &service.app.jobs;
    let mut result = jobs.result(&jobs.succeeded(&id).await?).await?;
    caller.censor(&mut result);
    Ok(Json(result))
}

/// Get the rows by contract
///
/// They are in input order. `cte` has them only with `allocate`.
#[utoipa::path(get, path = "/v1/jobs/{id}/contracts", tag = "results", params(RowParams),
    responses((status = 200, description = "A page as JSON, or every row as CSV.", content((List<ContractRow> = "application/json"), (String = "text/csv"))),
        (status = 409, description = NO_RESULT)))]
async fn get_contracts(
    State(service): Shared,
    Path(id): Path<String>,
    Params(params): Params<RowParams>,
    headers: HeaderMap,
) -> Result<Response> {
    service.rows(&id, Series::ContractRows).await?.rows(params, &headers, "contracts").await
}

/// Get the rows by scenario
///
/// They are in the scenarios' order. `cte`, `vm21`, `benchmark`, `scenario_set` and an adequacy test have them.
#[utoipa::path(get, path = "/v1/jobs/{id}/scenarios", tag = "results", params(RowParams),
    responses((status = 200, description = "A page as JSON, or every row as CSV.", content((List<ScenarioRow> = "application/json"), (String = "text/csv"))),
        (status = 409, description = NO_RESULT)))]
async fn get_scenarios(
    State(service): Shared,
    Path(id): Path<String>,
    Params(params): Params<RowParams>,
    headers: HeaderMap,
) -> Result<Response> {
    service.rows(&id, Series::ScenarioRows).await?.rows(params, &headers, "scenarios").await
}

/// Get the contracts set aside
///
/// Those that a job with `on_error: skip` cannot value, with their reasons. The job need not have ended. The bad rows
/// of its in-force are under that upload.
#[utoipa::path(get, path = "/v1/jobs/{id}/set-aside", tag = "results", params(RowParams),
    responses((status = 200, description = "A page as JSON, or every row as CSV.", content((List<SetAsideByJob> = "application/json"), (String = "text/csv")))))]
async fn get_job_set_aside(
    State(service): Shared,
    Path(id): Path<String>,
    Params(params): Params<RowParams>,
    headers: HeaderMap,
) -> Result<Response> {
    let owner = service.db().job(&id).await?.id;
    Stored { db: service.db().clone(), owner, series: Series::SetAside }
        .rows(params, &headers, "set-aside")
        .await
}

/// Get the result as a workbook
///
/// It has sheets for the summary, the warnings, the rows and each exhibit.
#[utoipa::path(get, path = "/v1/jobs/{id}/workbook", tag = "results",
    responses((status = 200, body = Binary, description = "An xlsx file.", content_type = XLSX), (status = 409, description = NO_RESULT)))]
async fn get_workbook(State(service): Shared, Path(id): Path<String>) -> Result<Response> {
    let job = service.app.jobs.succeeded(&id).await?;
    service.reads.take_turn().await;
    let mut result = service.app.jobs.result(&job).await?;
    for (name, value) in
        [("job", Some(&job.id)), ("name", job.name.as_ref()), ("valuation_date", Some(&job.valuation_date))]
    {
        result[name] = value.cloned().into();
    }
    let rows = service.app.jobs.rows(&job.id).await?;
    let body = download::written(move |out| workbook::write(&result, rows.named(), out)).await?;
    Ok(download::attachment(XLSX, &format!("result-{}.xlsx", job.id), body))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
struct TraceParams {
    /// The contract's id.
    #[param(example = "A-1")]
    contract: String,
    /// The scenario's number, from 1. The default is 1.
    #[param(example = 7, minimum = 1)]
    scenario: Option<usize>,
    /// The assumptions to follow. The default is `company`.
    #[param(inline, example = "company")]
    projection: Option<Assumed>,
    /// With `projection=standard`: the age at which the cohort's withdrawals begin. Without it, the cohort is the last
    /// of those that the reply lists.
    #[param(example = 67, maximum = 130)]
    withdrawal_age: Option<u32>,
}

/// Trace one contract
///
/// One contract on one scenario, month by month, for any method that projects it. The job need not have ended.
#[utoipa::path(get, path = "/v1/jobs/{id}/trace", tag = "results", params(TraceParams),
    responses((status = 200, body = Trace, description = "The months."), (status = 409, description = "The job is of other rules, under which this contract had other figures.")))]
async fn get_trace(
    State(service): Shared,
    Path(id): Path<String>,
    Params(params): Params<TraceParams>,
) -> Result<Json<Trace>> {
    let job = service.db().job(&id).await?;
    service.reads.take_turn().await;
    let jobs = &service.app.jobs;
    let contract = jobs.contract(&job, &params.contract).await?;
    let valuation = jobs.working(&job, Some(&contract)).await?;
    let wanted = Traced {
        scenario: params.scenario.unwrap_or(1),
        projection: params.projection.unwrap_or_default(),
        withdrawal_age: params.withdrawal_age,
    };
    blocking(move || wanted.trace(&valuation, &contract).map(Json)).await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
struct CompareParams {
    /// How many of the largest movers to list. The default is 20.
    #[param(example = 20, maximum = 1000)]
    movers: Option<usize>,
}

/// Compare two jobs
///
/// The change from job `id` to job `other`, which have the same method.
#[utoipa::path(get, path = "/v1/jobs/{id}/compare/{other}", tag = "results", params(CompareParams),
    responses((status = 200, body = Comparison, description = "What changed."), (status = 409, description = "One of the jobs has no result.")))]
async fn compare_jobs(
    State(service): Shared,
    Path((id, other)): Path<(String, String)>,
    Params(params): Params<CompareParams>,
) -> Result<Json<Comparison>> {
    let movers = Some(params.movers.unwrap_or(20)).filter(|movers| *movers <= MOST_MOVERS);
    let movers = movers.ok_or_else(|| Error::refused(format!("`movers` must be at most {MOST_MOVERS}")))?;
    let from = service.app.jobs.succeeded(&id).await?;
    let to = service.app.jobs.succeeded(&other).await?;
    service.reads.take_turn().await;
    service.app.jobs.compare(from, to, movers).await.map(Json)
}
