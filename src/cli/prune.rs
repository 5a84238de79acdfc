//! `keelson prune`.

use std::io::{self, Write};

use super::operator::Operator;
use crate::error::Result;
use crate::jobs::prune::{self, Pruned};
use crate::report::words::{counted, grouped};

#[derive(clap::Args)]
pub(super) struct Prune {
    /// Keep the jobs that ended, and the uploads that came, within so many days
    #[arg(long, env = "KEELSON_RETAIN_DAYS", value_name = "DAYS")]
    retain_days: u32,
    /// Only say what would go
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    operator: Operator,
}

impl Prune {
    pub(super) async fn run(self) -> Result<()> {
        let db = self.operator.open().await?;
        let Pruned { routes, bytes } = if self.dry_run {
            prune::dry_run(&db, self.retain_days).await?
        } else {
            prune::prune(&db, self.retain_days, &self.operator.actor()).await?
        };
        db.close().await;
        let mut out = io::stdout().lock();
        routes.iter().try_for_each(|route| writeln!(out, "{route}"))?;
        let jobs = routes.iter().filter(|route| route.starts_with("/v1/jobs/")).count();
        Ok(writeln!(
            out,
            "{} {} and {}: {} bytes as stored.",
            if self.dry_run { "Would prune" } else { "Pruned" },
            counted(jobs as u64, "job"),
            counted((routes.len() - jobs) as u64, "upload"),
            grouped(bytes as f64, 0)
        )?)
    }
}
