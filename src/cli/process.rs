//! What a server and a worker share: the log, the database, the workers and the signals.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Context;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tracing_subscriber::EnvFilter;

use super::cores;
use crate::api::{self, App};
use crate::error::{Error, Result};
use crate::jobs::Jobs;
use crate::jobs::pool::Pool;
use crate::store::{Connections, Db};

pub(super) const DEFAULT_PATIENCE: u64 = 30;

#[derive(clap::Args)]
pub(super) struct Process {
    /// The chunks to value at once, each on a thread. The default is one for each core; 0 only accepts jobs
    #[arg(long, env = "KEELSON_WORKERS", value_name = "N", value_parser = clap::value_parser!(u32).range(0..=256))]
    pub(super) workers: Option<u32>,
    /// How long a worker may be silent before its chunks go to another. Give every process the same
    #[arg(long, env = "KEELSON_LEASE", value_name = "SECONDS", default_value_t = 10, value_parser = clap::value_parser!(u64).range(2..=3600))]
    lease: u64,
    /// The most connections to PostgreSQL. The default is 12 for a server and 4 for a worker
    #[arg(long, env = "KEELSON_CONNECTIONS", value_name = "N", value_parser = clap::value_parser!(u32).range(3..=256))]
    connections: Option<u32>,
    /// The form of the log on standard error. The default is text on a terminal, and otherwise JSON
    #[arg(long, env = "KEELSON_LOG_FORMAT")]
    log_format: Option<LogFormat>,
    /// The least that is logged: error, warn or info
    #[arg(long, env = "KEELSON_LOG_LEVEL", value_name = "LEVEL", default_value = "info")]
    log_level: tracing::Level,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

impl Process {
    pub(super) async fn start(&self, database: &str, default_connections: u32) -> Result<App> {
        // Other crates' lines are kept to errors, since nothing holds them to leaving data out.
        let filter = EnvFilter::new(format!("error,keelson={}", self.log_level));
        let log =
            tracing_subscriber::fmt().with_env_filter(filter).with_target(false).with_writer(io::stderr);
        match self.log_format.map_or(io::stderr().is_terminal(), |format| format == LogFormat::Text) {
            true => log.with_ansi(io::stderr().is_terminal()).init(),
            false => log.json().flatten_event(true).with_span_list(false).init(),
        }
        std::panic::set_hook(Box::new(|panic| {
            tracing::error!(at = panic.location().map(ToString::to_string), "panicked")
        }));

        let most = self.connections.unwrap_or(default_connections);
        let db = Db::open(database, Connections { most, lease: Duration::from_secs(self.lease) }).await?;
        let jobs = Jobs::new(db);
        let stop = CancellationToken::new();
        stop_on_signal(stop.clone())?;
        let patience = Duration::from_secs(DEFAULT_PATIENCE);
        Ok(App {
            jobs,
            metrics: api::install_metrics()?,
            is_loopback: false,
            cors_origins: Vec::new(),
            patience,
            stop,
            watcher: Default::default(),
            refusals: Default::default(),
            keys_last_seen: Default::default(),
        })
    }

    /// Runs the workers beside `serve`, until both have drained.
    pub(super) async fn work(&self, app: &App, serve: impl Future<Output = ()>) -> Result<()> {
        let workers = self.workers.unwrap_or_else(|| cores().min(256));
        tracing::info!(
            workers,
            cpu = keelson_engine::Cpu::best().name(),
            version = env!("CARGO_PKG_VERSION"),
            "started"
        );
        let db = &app.jobs.db;
        let pool = Pool::new(app.jobs.clone(), workers, Duration::from_secs(self.lease), app.stop.clone());
        let following =
            app.stop.run_until_cancelled(async { tokio::join!(db.listen(), app.watcher.run(db)) });
        tokio::join!(serve, pool.run(), following);
        db.close().await;
        tracing::info!("stopped");
        Ok(())
    }
}

pub(super) async fn listen(app: App, address: &str) -> Result<(Arc<App>, TcpListener, String)> {
    let cannot = || format!("cannot listen on {address}");
    let addresses: Vec<_> = tokio::net::lookup_host(address).await.with_context(cannot)?.collect();
    let is_loopback = addresses.iter().all(|address| address.ip().is_loopback());
    let keys = app.jobs.db.keys().await?;
    if !is_loopback && keys.iter().all(|key| key.revoked_at.is_some()) {
        return Err(Error::refused(format!(
            "{address} is open to other machines, and there is no API key; make one with `keelson keys create --role admin --name NAME`"
        )));
    }
    let listener = TcpListener::bind(&addresses[..]).await.with_context(cannot)?;
    let url = format!("http://{}", listener.local_addr()?);
    Ok((Arc::new(App { is_loopback, keys_last_seen: Mutex::new(keys), ..app }), listener, url))
}

/// The first signal drains. A second Ctrl-C ends the process at once, which loses nothing but time.
fn stop_on_signal(stop: CancellationToken) -> io::Result<()> {
    #[cfg(unix)]
    {
        let (mut terminate, stop) =
            (tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?, stop.clone());
        tokio::spawn(async move {
            terminate.recv().await;
            stop.cancel();
        });
    }
    #[cfg(windows)]
    {
        use tokio::signal::windows::{ctrl_break, ctrl_close, ctrl_shutdown};
        let mut broken = ctrl_break()?;
        let mut closed = ctrl_close()?;
        let mut shut_down = ctrl_shutdown()?;
        let stop = stop.clone();
        tokio::spawn(async move {
            tokio::select! {
                _ = broken.recv() => {}
                _ = closed.recv() => {}
                _ = shut_down.recv() => {}
            }
            stop.cancel();
        });
    }
    tokio::spawn(async move {
        while tokio::signal::ctrl_c().await.is_ok() {
            if stop.is_cancelled() {
                std::process::exit(130);
            }
            stop.cancel();
        }
    });
    Ok(())
}
