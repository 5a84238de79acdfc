//! `keelson serve`.

use std::time::Duration;

use axum::http::HeaderValue;

use super::process::{DEFAULT_PATIENCE, Process, listen};
use super::{DEFAULT_DATABASE, demo};
use crate::api::{self, App, server};
use crate::error::Result;
use crate::jobs::archive::Signer;
use crate::jobs::prune::prune_hourly;
use crate::jobs::submit::Limits;

const CONNECTIONS: u32 = 12;

#[derive(clap::Args)]
pub(super) struct Serve {
    /// The address to listen on. Any but loopback needs an API key to exist
    #[arg(long, env = "KEELSON_LISTEN", value_name = "ADDRESS", default_value = "127.0.0.1:8080")]
    listen: String,
    /// postgres://... or sqlite://...
    #[arg(long, env = "KEELSON_DATABASE", hide_env_values = true, value_name = "URL", default_value = DEFAULT_DATABASE)]
    database: String,
    /// Value a sample block by each method, and say where to look
    #[arg(long, env = "KEELSON_DEMO", value_parser = clap::builder::BoolishValueParser::new())]
    demo: bool,
    /// An origin whose web pages may call the API, such as `https://example.com`. Part several with commas
    #[arg(long, env = "KEELSON_CORS_ORIGIN", value_name = "ORIGIN", value_delimiter = ',', value_parser = origin)]
    cors_origin: Vec<HeaderValue>,
    /// How long a client may keep a request waiting
    #[arg(long, env = "KEELSON_REQUEST_TIMEOUT", value_name = "SECONDS", default_value_t = DEFAULT_PATIENCE, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    request_timeout: u64,
    /// Every hour, prune the jobs that ended more than so many days ago, and the uploads that no other job needs. By default nothing is
    #[arg(long, env = "KEELSON_RETAIN_DAYS", value_name = "DAYS", value_parser = clap::value_parser!(u32).range(1..))]
    retain_days: Option<u32>,
    #[command(flatten)]
    process: Process,
    #[command(flatten, next_help_heading = "Limits")]
    limits: Limits,
}

fn origin(text: &str) -> Result<HeaderValue, &'static str> {
    let host = text
        .strip_prefix("https://")
        .or(text.strip_prefix("http://"))
        .filter(|host| !host.is_empty() && !host.contains(['/', '*']));
    host.and_then(|_| text.parse().ok())
        .ok_or("an origin is a scheme and a host, such as https://example.com, with no path")
}

impl Serve {
    pub(super) async fn run(self) -> Result<()> {
        let app = App {
            cors_origins: self.cors_origin,
            patience: Duration::from_secs(self.request_timeout),
            ..self.process.start(&self.database, CONNECTIONS).await?
        };
        // A new deployment has its signing key from the start, and so in its first backup.
        Signer::of_deployment(&app.jobs.db).await?;
        let (app, listener, url) = listen(app, &self.listen).await?;
        println!(
            "Keelson is listening on {url}\nThe dashboard is there, and the API's manual is at {url}/docs"
        );
        if let Some(days) = self.retain_days {
            tokio::spawn(prune_hourly(app.jobs.db.clone(), days));
        }
        if self.demo {
            tokio::spawn(demo::run(app.jobs.clone(), self.limits, url));
        }
        let serve =
            server::serve(listener, api::service(app.clone(), self.limits), app.patience, app.stop.clone());
        self.process.work(&app, serve).await
    }
}
