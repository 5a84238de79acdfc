//! Serves connections, cuts off the slow ones, and drains on a signal.

use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

/// How long requests in hand get to finish after the signal.
const DRAIN: Duration = Duration::from_secs(25);
const LINGER: Duration = Duration::from_secs(2);

pub(crate) async fn serve(
    listener: TcpListener,
    router: Router,
    patience: Duration,
    stop: CancellationToken,
) {
    let connections = TaskTracker::new();
    while let Some(accepted) = stop.run_until_cancelled(listener.accept()).await {
        match accepted {
            Ok((stream, _)) => {
                _ = connections.spawn(converse(stream, router.clone(), patience, stop.clone()))
            }
            Err(error) => {
                tracing::warn!(%error, "a connection could not be accepted");
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop(listener);
    connections.close();
    _ = timeout(DRAIN, connections.wait()).await;
}

/// A connection's failures are its client's, and there is nobody left to tell.
async fn converse(mut stream: TcpStream, router: Router, patience: Duration, stop: CancellationToken) {
    _ = stream.set_nodelay(true);
    {
        let mut http = http1::Builder::new();
        // A client that has closed its side is taken to have gone, and its request is dropped.
        http.timer(TokioTimer::new()).header_read_timeout(patience).max_buf_size(256 << 10).half_close(false);
        let mut connection = std::pin::pin!(
            http.serve_connection(TokioIo::new(&mut stream), TowerToHyperService::new(router))
        );
        if stop.run_until_cancelled(connection.as_mut()).await.is_none() {
            connection.as_mut().graceful_shutdown();
            _ = connection.await;
            return;
        }
    }
    // Closing on a client that is still sending a refused body would reset it before it reads why.
    _ = stream.shutdown().await;
    _ = timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
}
