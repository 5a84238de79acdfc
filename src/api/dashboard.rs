//! The dashboard's routes. They give pieces of HTML to its script, and are no part of the API.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::header;
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Router};
use maud::Markup;
use serde::Deserialize;

use super::access::Caller;
use super::assets::POLICY;
use super::params::Params;
use super::rights::Need;
use super::{Service, Shared};
use crate::background::blocking;
use crate::error::{Error, Result};
use crate::jobs::examples;
use crate::jobs::sample::{Benefits, Sample};
use crate::jobs::trace::{Assumed, Traced};
use crate::store::valuations::{Filter, JobRecord, Status};
use crate::web::{self, Rights};

const JOBS_ON_A_PAGE: u64 = 50;
const RUNS_IN_A_HISTORY: u64 = 60;

pub(super) fn routes() -> Router<Arc<Service>> {
    Router::new()
        .route(
            "/ui/me",
            get(async |Extension(caller): Extension<Caller>| piece(web::navigation(&caller.rights()))),
        )
        .route("/ui/new", get(async || piece(web::new_job::page())))
        .route("/ui/new/examples/{name}", get(example))
        .route("/ui/new/sample", get(sample))
        .route("/ui/jobs", get(job_list))
        .route("/ui/jobs/{id}", get(job_page))
        .route("/ui/jobs/{id}/contracts", get(contracts))
        .route("/ui/jobs/{id}/contract", get(contract))
        .route("/ui/jobs/{id}/compare", get(compare))
}

fn piece(markup: Markup) -> Response {
    (
        [(header::CONTENT_SECURITY_POLICY, POLICY), (header::CACHE_CONTROL, "no-store")],
        Html(markup.into_string()),
    )
        .into_response()
}

impl Caller {
    fn rights(&self) -> Rights {
        let may = |need: Need| need.is_met_by(self.role);
        Rights {
            key_name: self.actor.key_name.clone(),
            role: self.role.name(),
            may_change: may(Need::Change),
            may_see_contracts: may(Need::Data),
            may_audit: may(Need::Audit),
        }
    }
}

async fn example(Path(name): Path<String>) -> Result<Response> {
    let text = examples::text(&name).ok_or(Error::NotFound("there is no such example".to_owned()))?;
    Ok(([(header::CONTENT_TYPE, "application/json")], text).into_response())
}

async fn sample() -> Result<Response> {
    let mut file = Vec::new();
    Sample { contracts: 200, seed: 1, benefits: Benefits::Death, valuation_date: examples::VALUATION_DATE }
        .write(&mut file)?;
    Ok(super::download::attachment("text/csv", "sample.csv", file))
}

#[derive(Deserialize)]
struct ListParams {
    status: Option<Status>,
    method: Option<String>,
    name: Option<String>,
    valuation_date: Option<String>,
    cursor: Option<String>,
}

async fn job_list(
    State(service): Shared,
    Extension(caller): Extension<Caller>,
    Params(params): Params<ListParams>,
) -> Result<Response> {
    let ListParams { status, method, name, valuation_date, cursor } = params;
    let filter = Filter { status, method, name, valuation_date, is_kept: None };
    let mut jobs = service.db().jobs(&filter, cursor.as_deref(), JOBS_ON_A_PAGE + 1).await?;
    let has_more = jobs.len() as u64 > JOBS_ON_A_PAGE;
    jobs.truncate(JOBS_ON_A_PAGE as usize);
    Ok(piece(web::job_list::page(&filter, &jobs, has_more, &caller.rights())))
}

async fn job_page(
    State(service): Shared,
    Extension(caller): Extension<Caller>,
    Path(id): Path<String>,
) -> Result<Response> {
    let (job, jobs, rights) = (service.db().job(&id).await?, &service.app.jobs, caller.rights());
    if job.status != Status::Succeeded {
        return Ok(piece(web::job::unfinished(&job, &caller.faults_of(&job)?, &rights)));
    }
    if job.pruned_at.is_some() {
        let mut result = jobs.result(&job).await?;
        caller.censor(&mut result);
        return web::job::pruned(&job, &result).map(piece);
    }
    let like = |name| Filter {
        status: Some(Status::Succeeded),
        method: Some(job.method.clone()),
        name,
        ..Filter::default()
    };
    let others: Vec<JobRecord> = service
        .db()
        .jobs(&like(None), None, JOBS_ON_A_PAGE)
        .await?
        .into_iter()
        .filter(|other| other.id != id && other.pruned_at.is_none())
        .collect();
    let mut history = Vec::new();
    if job.name.is_some() {
        for earlier in service.db().jobs(&like(job.name.clone()), None, RUNS_IN_A_HISTORY).await? {
            history.push((jobs.result(&earlier).await?["summary"].take(), earlier));
        }
    }
    service.reads.take_turn().await;
    let mut run = jobs.run(job.clone()).await?;
    caller.censor(&mut run.result);
    let first = jobs.search(&job, "", web::contract::rows_from(0)).await?;
    blocking(move || web::job::page(&job, &run, &first, &others, history, &rights)).await.map(piece)
}

#[derive(Deserialize)]
struct ContractParams {
    #[serde(default)]
    search: String,
    #[serde(default)]
    first: u32,
    #[serde(default)]
    contract: String,
    scenario: Option<usize>,
    /// `company`, `standard`, or the withdrawal age of one of the standard projection's cohorts.
    #[serde(default)]
    projection: String,
    #[serde(default)]
    from: String,
}

async fn contracts(
    State(service): Shared,
    Path(id): Path<String>,
    Params(params): Params<ContractParams>,
) -> Result<Response> {
    service.reads.take_turn().await;
    let jobs = &service.app.jobs;
    let first = params.first.into();
    let found =
        jobs.search(&jobs.succeeded(&id).await?, &params.search, web::contract::rows_from(first)).await?;
    Ok(piece(web::contract::table(&id, &found, &params.search, first)))
}

async fn contract(
    State(service): Shared,
    Path(id): Path<String>,
    Params(params): Params<ContractParams>,
) -> Result<Response> {
    service.reads.take_turn().await;
    let jobs = &service.app.jobs;
    let job = jobs.succeeded(&id).await?;
    let contract = jobs.contract(&job, &params.contract).await?;
    let valuation = jobs.current_valuation(&job, Some(&contract)).await?;
    blocking(move || {
        let traced = valuation.as_ref().filter(|valuation| valuation.is_traced(&contract));
        let withdrawal_age = params.projection.parse().ok();
        let is_standard = withdrawal_age.is_some() || params.projection == "standard";
        let wanted = Traced {
            scenario: params.scenario.unwrap_or(1),
            projection: if is_standard { Assumed::Standard } else { Assumed::Company },
            withdrawal_age,
        };
        let trace = traced.map(|valuation| wanted.trace(valuation, &contract)).transpose()?;
        let has_standard = traced.is_some_and(|valuation| valuation.has_standard_projection());
        let row = valuation.map(|valuation| valuation.explain(&contract)).transpose()?.flatten();
        web::contract::page(&job, &contract, row.as_ref(), &serde_json::to_value(trace)?, has_standard)
    })
    .await
    .map(piece)
}

async fn compare(
    State(service): Shared,
    Path(id): Path<String>,
    Params(params): Params<ContractParams>,
) -> Result<Response> {
    let jobs = &service.app.jobs;
    let from = jobs.succeeded(&params.from).await?;
    let to = jobs.succeeded(&id).await?;
    service.reads.take_turn().await;
    let comparison = serde_json::to_value(jobs.compare(from.clone(), to.clone(), 20).await?)?;
    Ok(piece(web::compare::page(&from, &to, &comparison)?))
}
