//! The HTTP interface: a file for each resource.

mod access;
mod archives;
mod assets;
mod audit;
mod body;
mod dashboard;
mod download;
mod jobs;
mod list;
mod mappings;
mod params;
mod probes;
mod problem;
mod refusals;
mod request;
mod results;
mod retention;
mod rights;
mod rows;
pub(crate) mod server;
mod spec;
mod status;
mod uploads;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderName, HeaderValue, Method, header};
use axum::middleware::{from_fn, from_fn_with_state};
use axum::response::IntoResponse;
use metrics_exporter_prometheus::PrometheusHandle;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::cors::CorsLayer;
use utoipa_axum::router::OpenApiRouter;
use utoipa_swagger_ui::{Config, SwaggerUi};

pub(crate) use probes::install_metrics;

use crate::background::hold_turn;
use crate::error::Error;
use crate::jobs::Jobs;
use crate::jobs::submit::Limits;
use crate::jobs::watch::Watcher;
use crate::store::keys::KeyRecord;

pub(crate) struct App {
    pub(crate) jobs: Arc<Jobs>,
    pub(crate) metrics: PrometheusHandle,
    /// Whether only this machine can reach the service, which may then run with no keys.
    pub(crate) is_loopback: bool,
    pub(crate) cors_origins: Vec<HeaderValue>,
    /// How long a client may keep the service waiting.
    pub(crate) patience: Duration,
    pub(crate) stop: CancellationToken,
    pub(crate) watcher: Watcher,
    pub(crate) refusals: refusals::Refusals,
    /// For `/metrics`, while the database is down.
    pub(crate) keys_last_seen: Mutex<Vec<KeyRecord>>,
}

/// What the routes of `/v1` need beyond [`App`].
struct Service {
    app: Arc<App>,
    limits: Limits,
    /// Posts have their own, so that no number of downloads can keep them waiting.
    posts: Turns,
    reads: Turns,
}

/// Requests that go over a whole in-force take turns, which bounds the memory.
struct Turns(Arc<Semaphore>);

impl Turns {
    fn new(at_once: usize) -> Self {
        Self(Arc::new(Semaphore::new(at_once)))
    }

    /// The turn lasts for the rest of the request.
    async fn take_turn(&self) {
        if let Ok(turn) = self.0.clone().acquire_owned().await {
            hold_turn(turn);
        }
    }
}

type Shared = axum::extract::State<Arc<Service>>;

impl Service {
    fn db(&self) -> &crate::store::Db {
        &self.app.jobs.db
    }
}

pub(crate) fn service(app: Arc<App>, limits: Limits) -> Router {
    let service = Arc::new(Service { app: app.clone(), limits, posts: Turns::new(4), reads: Turns::new(3) });
    let routes = jobs::routes()
        .merge(status::routes())
        .merge(retention::routes())
        .merge(results::routes())
        .merge(archives::routes())
        .merge(uploads::routes())
        .merge(mappings::routes())
        .merge(audit::routes())
        .merge(dashboard::routes().into());
    let all: OpenApiRouter = routes.with_state(service).merge(probes::routes().with_state(app.clone()));
    let (router, paths) = all.split_for_parts();
    // The browser's own default would send the spec to an outside validator.
    let docs = SwaggerUi::new("/docs")
        .external_url_unchecked("/openapi.json", spec::complete(paths))
        .config(Config::default().validator_url("none"));
    let router = router
        .route_layer(from_fn_with_state(app.clone(), retention::refuse_pruned))
        .route_layer(from_fn(download::give_length))
        .route_layer(from_fn_with_state(app.clone(), access::guard));
    layered(router.merge(docs).merge(assets::routes()), &app)
}

/// The probes and metrics alone, for a worker.
pub(crate) fn worker(app: Arc<App>) -> Router {
    let router: Router = probes::routes().with_state(app.clone()).into();
    layered(router.route_layer(from_fn_with_state(app.clone(), access::guard)), &app)
}

fn layered(router: Router, app: &App) -> Router {
    let named = HeaderName::from_static;
    let cors = CorsLayer::new()
        .allow_origin(app.cors_origins.clone())
        .allow_methods([Method::GET, Method::POST, Method::PUT])
        .allow_headers([
            header::AUTHORIZATION,
            header::CONTENT_TYPE,
            header::CONTENT_ENCODING,
            header::IF_NONE_MATCH,
            named("idempotency-key"),
            request::ID,
        ])
        .expose_headers([
            header::LOCATION,
            header::ETAG,
            header::RETRY_AFTER,
            header::CONTENT_DISPOSITION,
            request::ID,
        ]);
    let panicked = |_| Error::Other(anyhow::anyhow!("a request panicked")).into_response();
    router.layer(CatchPanicLayer::custom(panicked)).layer(cors).layer(from_fn(request::frame))
}
