//! A request's query, with a fault that says what is wrong with it.

use axum::extract::{FromRequestParts, Query};
use axum::http::request::Parts;
use keelson_engine::nearest_name;
use serde::de::DeserializeOwned;

use crate::error::Error;

pub(super) struct Params<T>(pub(super) T);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Params<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Error> {
        if parts.uri.query().is_some_and(|query| query.contains("%00")) {
            return Err(Error::refused("the query holds a NUL character"));
        }
        Query::try_from_uri(&parts.uri).map(|query| Self(query.0)).map_err(|rejection| {
            let text = rejection.body_text();
            let cause = text.split_once(": ").map_or(&*text, |(_, cause)| cause);
            // Serde quotes the unknown name first, and then those it knows.
            let mut quoted = cause.split('`').skip(1).step_by(2);
            let nearest = quoted
                .next()
                .filter(|_| cause.contains("unknown"))
                .and_then(|name| nearest_name(name, quoted));
            let advice = nearest.map(|name| format!("; did you mean `{name}`?")).unwrap_or_default();
            Error::refused(format!("in the query, {cause:.400}{advice}"))
        })
    }
}
