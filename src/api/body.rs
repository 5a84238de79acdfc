//! Takes a request's body into a temporary file, within the limits of size and time.

use std::fs::File;
use std::time::Duration;

use axum::extract::Request;
use axum::http::{StatusCode, header};
use futures_util::StreamExt;
use tokio::io::{AsyncWriteExt, BufWriter};
use tokio::time::{Instant, timeout_at};

use super::problem::Problem;
use crate::background::blocking;
use crate::error::Error;
use crate::formats::unpack::ByteLimit;
use crate::jobs::upload::Sent;

/// Below this, a client is holding the connection rather than sending.
const LEAST_BYTES_A_SECOND: u64 = 16 << 10;

pub(super) async fn receive(request: Request, limit: ByteLimit, patience: Duration) -> Result<File, Problem> {
    let sent = receive_as_sent(request, limit, patience).await?;
    Ok(if sent.is_encoded { blocking(move || sent.decoded(limit)).await? } else { sent.file })
}

/// The same, but any `Content-Encoding` is left on.
pub(super) async fn receive_as_sent(
    request: Request,
    limit: ByteLimit,
    patience: Duration,
) -> Result<Sent, Problem> {
    let (head, body) = request.into_parts();
    let text = |name| {
        head.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default().to_ascii_lowercase()
    };
    let encoding = text(header::CONTENT_ENCODING);
    if !matches!(&*encoding, "" | "identity" | "gzip" | "x-gzip") {
        return Err(Problem::new(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            "the only Content-Encoding taken is gzip",
        ));
    }
    if text(header::CONTENT_TYPE).starts_with("multipart/") {
        return Err(Problem::new(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            "send the file itself as the body, not a form; with curl, use --data-binary @FILE",
        ));
    }
    limit.check(text(header::CONTENT_LENGTH).parse().unwrap_or(0))?;

    let mut file = BufWriter::with_capacity(
        1 << 18,
        tokio::fs::File::from_std(tempfile::tempfile().map_err(Error::from)?),
    );
    let (mut pieces, started, mut bytes) = (body.into_data_stream(), Instant::now(), 0);
    loop {
        let deadline = patience
            + Instant::now().duration_since(started).min(Duration::from_secs(bytes / LEAST_BYTES_A_SECOND));
        let piece = match timeout_at(started + deadline, pieces.next()).await {
            Err(_) => {
                return Err(Problem::new(
                    StatusCode::REQUEST_TIMEOUT,
                    "the body came too slowly; nothing was stored",
                ));
            }
            Ok(Some(Err(_))) => {
                return Err(Problem::new(
                    StatusCode::BAD_REQUEST,
                    "the body was cut off; nothing was stored",
                ));
            }
            Ok(Some(Ok(piece))) => piece,
            Ok(None) => break,
        };
        bytes += piece.len() as u64;
        limit.check(bytes)?;
        file.write_all(&piece).await.map_err(Error::from)?;
    }
    file.flush().await.map_err(Error::from)?;
    if bytes == 0 {
        return Err(Error::refused("the request has no body").into());
    }
    Ok(Sent { file: file.into_inner().into_std().await, is_encoded: encoding.ends_with("gzip") })
}
