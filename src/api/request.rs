//! What every request gets: an id, a line in the log, and a problem body if it fails.

use std::time::Instant;

use axum::extract::{MatchedPath, Request};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tracing::Instrument;

use super::problem::{MEDIA_TYPE, Problem};
use crate::background::as_request;
use crate::error::Error;

pub(super) const ID: HeaderName = HeaderName::from_static("x-request-id");

#[derive(Clone)]
pub(super) struct RequestId(pub(super) String);

pub(super) async fn frame(mut request: Request, next: Next) -> Response {
    let is_plain = |id: &&str| {
        (1..=64).contains(&id.len())
            && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
    };
    let given = request.headers().get(ID).and_then(|id| id.to_str().ok()).filter(is_plain);
    let id = given.map_or_else(|| uuid::Uuid::now_v7().to_string(), str::to_owned);
    request.extensions_mut().insert(RequestId(id.clone()));
    // The route and not the address, which may hold a contract's id or a misplaced key.
    let route = request.extensions().get::<MatchedPath>().map_or("unknown", MatchedPath::as_str).to_owned();
    let (method, started, span) =
        (request.method().clone(), Instant::now(), tracing::info_span!("request", request_id = id));

    // PostgreSQL takes no NUL. `Params` checks the query.
    let mut response = match request.uri().path().contains("%00") {
        true => Error::refused("the address holds a NUL character").into_response(),
        false => as_request(next.run(request)).instrument(span.clone()).await,
    };
    let status = response.status();
    if status.is_client_error()
        && response.headers().get(header::CONTENT_TYPE).is_none_or(|kind| kind != MEDIA_TYPE)
    {
        let detail = match status {
            StatusCode::NOT_FOUND => "there is no such route; /docs lists them",
            StatusCode::METHOD_NOT_ALLOWED => "the route does not take this method",
            _ => "the request could not be read",
        };
        let (mut parts, _) = response.into_parts();
        parts.headers.remove(header::CONTENT_LENGTH);
        parts.headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(MEDIA_TYPE));
        response = Response::from_parts(parts, Problem::new(status, detail).into_response().into_body());
    }
    response.headers_mut().extend(HeaderValue::from_str(&id).ok().map(|id| (ID, id)));
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));

    let millis = started.elapsed().as_millis() as u64;
    span.in_scope(|| tracing::info!(%method, route, status = status.as_u16(), millis, "answered"));
    metrics::counter!("keelson_requests_total", "route" => route, "status" => status.as_str().to_owned())
        .increment(1);
    response
}
