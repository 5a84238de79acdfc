//! The dashboard's fixed files.

use axum::Router;
use axum::http::header;
use axum::routing::get;

pub(super) const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// These hold no data, so they need no key.
pub(super) fn routes() -> Router {
    let asset = |kind: &'static str, body: &'static str| {
        get(async move || {
            (
                [
                    (header::CONTENT_TYPE, kind),
                    (header::CONTENT_SECURITY_POLICY, POLICY),
                    (header::CACHE_CONTROL, "no-cache"),
                ],
                body,
            )
        })
    };
    Router::new()
        .route("/", asset("text/html; charset=utf-8", include_str!("../web/assets/index.html")))
        .route("/ui/app.js", asset("text/javascript; charset=utf-8", include_str!("../web/assets/app.js")))
        .route("/ui/app.css", asset("text/css; charset=utf-8", include_str!("../web/assets/app.css")))
        .route("/ui/report.css", asset("text/css; charset=utf-8", crate::report::STYLE))
        .route("/ui/icon.svg", asset("image/svg+xml", include_str!("../web/assets/icon.svg")))
}
