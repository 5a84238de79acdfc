//! Errors as RFC 9457 problems. This is the one place where an error gets its status.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use keelson_engine::Fault;
use serde::Serialize;
use utoipa::ToSchema;

use crate::error::Error;

pub(super) const MEDIA_TYPE: &str = "application/problem+json";

/// What went wrong, as in RFC 9457.
#[derive(Serialize, ToSchema)]
pub(super) struct Problem {
    /// Always `about:blank`: the status says what kind of problem it is.
    #[serde(rename = "type")]
    #[schema(example = "about:blank")]
    kind: &'static str,
    /// The name of the status.
    #[schema(example = "Unprocessable Entity")]
    title: &'static str,
    /// The HTTP status.
    #[schema(example = 422)]
    status: u16,
    /// The cause, or the first of several.
    #[schema(example = "/contracts/0/premium: must be a number")]
    detail: String,
    /// The first 100 faults in the input.
    errors: Vec<Fault>,
    /// The number of faults, listed or not.
    #[schema(example = 1)]
    error_count: usize,
}

impl Problem {
    pub(super) fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        let title = status.canonical_reason().unwrap_or_default();
        Self {
            kind: "about:blank",
            title,
            status: status.as_u16(),
            detail: detail.into(),
            errors: Vec::new(),
            error_count: 0,
        }
    }

    pub(super) fn listing(status: StatusCode, errors: Vec<Fault>, error_count: usize) -> Self {
        let more = if error_count > 1 { format!(" (and {} more)", error_count - 1) } else { String::new() };
        let detail = errors.first().map(Fault::to_string).unwrap_or_default() + &more;
        Self { errors, error_count, ..Self::new(status, detail) }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let status = match &error {
            Error::Refused(faults) => {
                return Self::listing(
                    StatusCode::UNPROCESSABLE_ENTITY,
                    faults.listed().to_vec(),
                    faults.count(),
                );
            }
            Error::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Error::NotFound(_) => StatusCode::NOT_FOUND,
            Error::Gone(_) => StatusCode::GONE,
            Error::Conflict(_) => StatusCode::CONFLICT,
            Error::QueueFull(_) => StatusCode::TOO_MANY_REQUESTS,
            _ if error.is_full_database() || error.is_of_host() => {
                tracing::error!(%error, "a disk is full, or has failed");
                let detail = "a disk of the service is full, or has failed; nothing was stored";
                return Self::new(StatusCode::SERVICE_UNAVAILABLE, detail);
            }
            _ if error.is_outage() => {
                tracing::warn!(%error, "the database is out of reach");
                return Self::new(
                    StatusCode::SERVICE_UNAVAILABLE,
                    "the database is out of reach; try again shortly",
                );
            }
            _ => {
                tracing::error!(%error, "a request failed");
                return Self::new(
                    StatusCode::INTERNAL_SERVER_ERROR,
                    "the service failed; its log has the cause under this request's id",
                );
            }
        };
        Self::new(status, error.to_string())
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let mut response = (status, [(header::CONTENT_TYPE, MEDIA_TYPE)], Json(self)).into_response();
        let advice = match status {
            StatusCode::TOO_MANY_REQUESTS => Some((header::RETRY_AFTER, "30")),
            StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "5")),
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
            _ => None,
        };
        response.headers_mut().extend(advice.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        Problem::from(self).into_response()
    }
}
