//! Drops the input and the rows of old jobs, and the uploads that no remaining job needs.

use std::time::Duration;

use crate::error::Result;
use crate::store::audit::Actor;
use crate::store::pages::Series;
use crate::store::retention::Cutoff;
use crate::store::{Db, now};

const DAY_MILLIS: i64 = 86_400_000;
const BETWEEN_RUNS: Duration = Duration::from_secs(3600);

/// What has gone, or would.
#[derive(Default)]
pub(crate) struct Pruned {
    /// Of each job and each upload.
    pub(crate) routes: Vec<String>,
    /// As stored.
    pub(crate) bytes: i64,
}

/// The ids of the uploads that a stored job names. It reads the text, so it serves a job that this release would refuse.
pub(super) fn named_uploads(job: &str) -> Vec<String> {
    // A stored job has no spaces between its tokens, and a quote within a string is escaped.
    let after = ["\"upload\":\"", "\"inforce\":\""].into_iter().flat_map(|field| job.split(field).skip(1));
    let mut ids: Vec<_> = after.filter_map(|rest| Some(rest.split_once('"')?.0.to_owned())).collect();
    ids.retain(|id| id.len() <= 64);
    ids.sort();
    ids.dedup();
    ids
}

/// Lists what the jobs of earlier releases need, and returns the time before which jobs and uploads are old.
async fn prepare(db: &Db, days: u32) -> Result<Cutoff> {
    let cutoff = Cutoff(now() - i64::from(days) * DAY_MILLIS);
    loop {
        let unlisted = db.unlisted_jobs().await?;
        if unlisted.is_empty() {
            return Ok(cutoff);
        }
        for job in unlisted {
            db.list_needs(&job, &named_uploads(&db.document(&job.id, Series::Job).await?)).await?;
        }
    }
}

/// What [`prune`] would drop now.
pub(crate) async fn dry_run(db: &Db, days: u32) -> Result<Pruned> {
    let cutoff = prepare(db, days).await?;
    let bytes = db.spare_series(cutoff).await?.iter().map(|spare| spare.bytes).sum();
    Ok(Pruned { routes: db.prunable(cutoff).await?, bytes })
}

/// Keeps what is from the last so many `days`. It also finishes what an earlier run left half done.
pub(crate) async fn prune(db: &Db, days: u32, actor: &Actor) -> Result<Pruned> {
    let cutoff = prepare(db, days).await?;
    let mut pruned = Pruned::default();
    loop {
        let marked = db.mark_pruned(cutoff, actor).await?;
        if marked.is_empty() {
            break;
        }
        pruned.routes.extend(marked);
    }
    for spare in db.spare_series(Cutoff::NONE).await? {
        db.drop_spare(&spare).await?;
        pruned.bytes += spare.bytes;
    }
    Ok(pruned)
}

/// Prunes now, and then every hour. It never returns.
pub(crate) async fn prune_hourly(db: Db, days: u32) {
    let actor = Actor::named(format!("--retain-days {days}"));
    loop {
        match prune(&db, days, &actor).await {
            Ok(Pruned { routes, bytes }) => tracing::info!(jobs_and_uploads = routes.len(), bytes, "pruned"),
            Err(error) => tracing::warn!(%error, "pruning stopped, and will go on in an hour"),
        }
        tokio::time::sleep(BETWEEN_RUNS).await;
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_upload_that_a_job_names_is_found_and_none_in_its_texts() {
        let job = serde_json::json!({"name": "\"upload\":\"no\"", "inforce": "b", "scenarios": {"upload": "c"},
            "options": {"outer": {"upload": "a"}, "factors": {"upload": "c"}}});
        assert_eq!(super::named_uploads(&job.to_string()), ["a", "b", "c"]);
    }
}
