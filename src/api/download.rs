//! Long replies. One that is cut short never looks whole: it has a length, or its last chunk is missing.

use std::fs::File;
use std::io::{BufWriter, Seek};

use axum::body::{Body, HttpBody};
use axum::extract::Request;
use axum::http::{Version, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use tokio::io::AsyncWriteExt;
use tokio_util::io::ReaderStream;

use crate::background::blocking;
use crate::error::{Error, Result};

/// A reply that is written to a temporary file first.
pub(super) async fn written(
    write: impl FnOnce(&mut BufWriter<File>) -> Result<()> + Send + 'static,
) -> Result<Response> {
    let file = blocking(|| {
        let mut out = BufWriter::new(tempfile::tempfile()?);
        write(&mut out)?;
        Ok(out.into_inner().map_err(|error| error.into_error())?)
    });
    whole(file.await?)
}

fn whole(mut file: File) -> Result<Response> {
    file.rewind()?;
    let length = file.metadata()?.len();
    let body = Body::from_stream(ReaderStream::with_capacity(tokio::fs::File::from_std(file), 1 << 18));
    Ok(([(header::CONTENT_LENGTH, length)], body).into_response())
}

/// HTTP/1.0 has no chunks, and ends a stream by closing the connection, as a failure would. So a stream is gathered
/// first, and sent with its length. Events cannot be, but the last of them says that it is the last.
pub(super) async fn give_length(request: Request, next: Next) -> Result<Response> {
    let has_chunks = request.version() >= Version::HTTP_11;
    let response = next.run(request).await;
    let headers = response.headers();
    let has_length =
        headers.contains_key(header::CONTENT_LENGTH) || response.body().size_hint().exact().is_some();
    if has_chunks
        || has_length
        || headers.get(header::CONTENT_TYPE).is_some_and(|kind| kind == "text/event-stream")
    {
        return Ok(response);
    }
    let (head, body) = response.into_parts();
    let mut file = tokio::fs::File::from_std(tempfile::tempfile()?);
    let mut pieces = body.into_data_stream();
    while let Some(piece) = pieces.next().await {
        file.write_all(&piece.map_err(cause)?).await?;
    }
    file.flush().await?;
    Ok((head, whole(file.into_std().await)?).into_response())
}

/// The service's own error, out of any wrappers that axum has put on it.
fn cause(error: axum::Error) -> Error {
    match error.into_inner().downcast::<axum::Error>() {
        Ok(wrapped) => cause(*wrapped),
        Err(inner) => {
            inner.downcast::<Error>().map_or_else(|other| anyhow::anyhow!(other).into(), |own| *own)
        }
    }
}

/// `name` is made of ids, never of a user's text.
pub(super) fn attachment(media_type: &str, name: &str, body: impl IntoResponse) -> Response {
    let headers = [
        (header::CONTENT_TYPE, media_type.to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\"")),
    ];
    (headers, body).into_response()
}
