//! `keelson worker`.

use super::process::{Process, listen};
use crate::api::{self, server};
use crate::error::{Error, Result};

/// Twenty workers and a server fit in the 100 that PostgreSQL allows by default.
const CONNECTIONS: u32 = 4;

#[derive(clap::Args)]
pub(super) struct Worker {
    /// postgres://... or sqlite://...
    #[arg(long, env = "KEELSON_DATABASE", hide_env_values = true, value_name = "URL")]
    database: String,
    /// Serve /metrics, /healthz and /readyz on this address
    #[arg(long, env = "KEELSON_METRICS_LISTEN", value_name = "ADDRESS")]
    metrics_listen: Option<String>,
    #[command(flatten)]
    process: Process,
}

impl Worker {
    pub(super) async fn run(self) -> Result<()> {
        if self.process.workers == Some(0) {
            return Err(Error::refused("a worker needs --workers of 1 or more"));
        }
        let app = self.process.start(&self.database, CONNECTIONS).await?;
        let Some(address) = &self.metrics_listen else {
            println!("Keelson is working");
            return self.process.work(&app, async {}).await;
        };
        let (app, listener, url) = listen(app, address).await?;
        println!("Keelson is working, and listening on {url}");
        self.process
            .work(&app, server::serve(listener, api::worker(app.clone()), app.patience, app.stop.clone()))
            .await
    }
}
