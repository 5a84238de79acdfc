//! Long replies. A stream that fails breaks the connection, so a short file never looks whole.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::time::Duration;

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio_util::io::ReaderStream;

use crate::error::{Result, blocking};

/// A body that is written to a temporary file first.
pub(super) async fn written(
    write: impl FnOnce(&mut BufWriter<File>) -> Result<()> + Send + 'static,
) -> Result<Body> {
    let file = blocking(|| {
        let mut out = BufWriter::new(tempfile::tempfile()?);
        write(&mut out)?;
        let mut file = out.into_inner().map_err(|error| error.into_error())?;
        file.rewind()?;
        Ok(file)
    });
    Ok(Body::from_stream(ReaderStream::with_capacity(tokio::fs::File::from_std(file.await?), 1 << 18)))
}

/// A body that is sent as it is written. The writing stops if the client reads nothing for `patience`.
pub(super) fn streamed(
    patience: Duration,
    write: impl FnOnce(&mut BufWriter<Pipe>) -> Result<()> + Send + 'static,
) -> Body {
    let (sender, pieces) = mpsc::channel(4);
    let writer = tokio::spawn(blocking(move || {
        let mut out = BufWriter::with_capacity(1 << 18, Pipe { sender, patience });
        write(&mut out)?;
        Ok(out.flush()?)
    }));
    Body::from_stream(stream::try_unfold((pieces, writer), async |(mut pieces, writer)| {
        match pieces.recv().await {
            Some(piece) => Ok(Some((piece, (pieces, writer)))),
            None => writer.await.map_err(anyhow::Error::from)?.map(|()| None),
        }
    }))
}

pub(super) struct Pipe {
    sender: mpsc::Sender<Vec<u8>>,
    patience: Duration,
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let sent = Handle::current().block_on(self.sender.send_timeout(bytes.to_vec(), self.patience));
        sent.map(|()| bytes.len()).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// `name` is made of ids, never of a user's text.
pub(super) fn attachment(media_type: &str, name: &str, body: Body) -> Response {
    (
        [
            (header::CONTENT_TYPE, media_type.to_owned()),
            (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\"")),
        ],
        body,
    )
        .into_response()
}
