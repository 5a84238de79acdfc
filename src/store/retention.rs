//! What each job needs, and the dropping of what no job does.
//!
//! A job or an upload is first marked as pruned, and its pages go afterwards, a few at a time. Each step is its own
//! transaction and checks its conditions again, so pruning may stop anywhere and may run twice at once.

use std::time::Duration;

use super::audit::{Action, Actor};
use super::changes::Change;
use super::pages::DROPPED_AT_ONCE;
use super::query::{Tx, args};
use super::valuations::JobRecord;
use super::{Backend, Db, now};
use crate::error::Result;

/// The number of PostgreSQL's advisory lock. Whatever makes something needed shares it, and pruning takes it alone.
const NEEDS_LOCK: i64 = i64::from_be_bytes(*b"keelsonN");
const BATCH: i64 = 100;

/// What is older than this time goes.
#[derive(Clone, Copy)]
pub(crate) struct Cutoff(pub(crate) i64);

impl Cutoff {
    /// Only what is marked already counts as gone.
    pub(crate) const NONE: Self = Self(i64::MIN);
}

// In these conditions `$1` is the cutoff.
macro_rules! job_is_old {
    () => {
        "(job.pruned_at IS NULL AND job.kept_label IS NULL AND job.finished_at IS NOT NULL AND job.finished_at < $1)"
    };
}
macro_rules! job_remains {
    () => {
        concat!("(job.pruned_at IS NULL AND NOT ", job_is_old!(), ")")
    };
}
macro_rules! is_needed {
    ($owner:literal) => {
        concat!(
            "(EXISTS (SELECT 1 FROM needs JOIN valuations job ON job.id = needs.valuation WHERE needs.owner = ", $owner,
            " AND ", job_remains!(), ") OR EXISTS (SELECT 1 FROM valuations job WHERE job.needs_listed = 0 AND ", job_remains!(), "))"
        )
    };
}
macro_rules! upload_is_spare {
    () => {
        concat!(
            "(upload.pruned_at IS NULL AND COALESCE(upload.posted_again_at, upload.created_at) < $1 AND NOT ",
            is_needed!("upload.id"),
            ")"
        )
    };
}
macro_rules! page_is_spare {
    () => {
        concat!(
            "(pages.series <> 'result' AND NOT ", is_needed!("pages.owner"),
            " AND NOT EXISTS (SELECT 1 FROM valuations job WHERE job.id = pages.owner AND ", job_remains!(),
            ") AND NOT EXISTS (SELECT 1 FROM uploads upload WHERE (upload.id = pages.owner OR upload.sha256 = pages.owner)
                AND upload.pruned_at IS NULL AND NOT ", upload_is_spare!(), "))"
        )
    };
}

/// A series that nothing needs.
#[derive(sqlx::FromRow)]
pub(crate) struct SpareSeries {
    owner: String,
    series: String,
    /// As stored.
    pub(crate) bytes: i64,
}

impl Tx {
    /// Nothing is pruned until the transaction ends. On SQLite that holds for every one.
    pub(super) async fn hold_off_pruning(mut self) -> Result<Self> {
        if let Backend::Postgres(_) = *self.db.backend {
            self.change("SELECT pg_advisory_xact_lock_shared($1)", args![NEEDS_LOCK]).await?;
        }
        Ok(self)
    }

    pub(super) async fn add_needs(&mut self, job: &str, owners: &[&str]) -> Result<()> {
        for owner in owners {
            self.change(
                "INSERT INTO needs (owner, valuation) VALUES ($1, $2) ON CONFLICT DO NOTHING",
                args![*owner, job],
            )
            .await?;
        }
        Ok(())
    }

    /// Lists all that the job needs, given the ids of the `uploads` that it names.
    pub(super) async fn list_needs(&mut self, job: &JobRecord, uploads: &[String]) -> Result<()> {
        let mut owners = vec![&*job.posted_sha256, &job.block, job.source()];
        owners.extend(uploads.iter().chain(&job.made).map(String::as_str));
        self.add_needs(&job.id, &owners).await?;
        self.change("UPDATE valuations SET needs_listed = 1 WHERE id = $1", args![&job.id]).await.map(drop)
    }
}

impl Db {
    /// It never queues for the lock, since posts would then queue behind it.
    async fn begin_pruning(&self) -> Result<Tx> {
        loop {
            let mut tx = self.begin().await?;
            let sql = self.dialect("SELECT pg_try_advisory_xact_lock($1)", "SELECT $1 <> 0");
            if tx.one::<(bool,)>(sql, args![NEEDS_LOCK]).await?.0 {
                return Ok(tx);
            }
            drop(tx);
            tokio::time::sleep(Duration::from_millis(200)).await;
        }
    }

    /// Marks a job that has succeeded as never to be pruned. It does nothing if the job is kept or pruned already.
    pub(crate) async fn keep_job(&self, id: &str, label: &str, actor: &Actor) -> Result<()> {
        let mut tx = self.begin_on(id).await?.hold_off_pruning().await?;
        let sql = "UPDATE valuations SET kept_label = $2 WHERE id = $1 AND status = 'succeeded' AND kept_label IS NULL AND pruned_at IS NULL";
        if tx.change(sql, args![id, label]).await? {
            tx.log(actor, Action::Keep, &format!("/v1/jobs/{id}")).await?;
            tx.announce(Change::Job(id.to_owned())).await?;
        }
        tx.commit().await
    }

    /// Some of the jobs that an earlier release stored, whose needs are not listed yet.
    pub(crate) async fn unlisted_jobs(&self) -> Result<Vec<JobRecord>> {
        self.all(
            "SELECT * FROM valuations WHERE needs_listed = 0 AND pruned_at IS NULL LIMIT $1",
            args![BATCH],
        )
        .await
    }

    pub(crate) async fn list_needs(&self, job: &JobRecord, uploads: &[String]) -> Result<()> {
        let mut tx = self.begin().await?.hold_off_pruning().await?;
        tx.list_needs(job, uploads).await?;
        tx.commit().await
    }

    /// The route of each job and each upload that would be pruned.
    pub(crate) async fn prunable(&self, cutoff: Cutoff) -> Result<Vec<String>> {
        let sql = concat!(
            "SELECT '/v1/jobs/' || id FROM valuations job WHERE ",
            job_is_old!(),
            " UNION ALL SELECT '/v1/' || kind || '/' || id FROM uploads upload WHERE ",
            upload_is_spare!()
        );
        Ok(self.all::<(String,)>(sql, args![cutoff.0]).await?.into_iter().map(|(route,)| route).collect())
    }

    /// Marks and logs some of those, and returns their routes. The uploads come once no such job is left.
    pub(crate) async fn mark_pruned(&self, cutoff: Cutoff, actor: &Actor) -> Result<Vec<String>> {
        let mut tx = self.begin_pruning().await?;
        let sql = concat!(
            "UPDATE valuations SET pruned_at = $2 WHERE id IN (SELECT id FROM valuations job WHERE ",
            job_is_old!(),
            " LIMIT $3) RETURNING id"
        );
        let mut routes = Vec::new();
        for (id,) in tx.all::<(String,)>(sql, args![cutoff.0, now(), BATCH]).await? {
            tx.change("DELETE FROM needs WHERE valuation = $1", args![&id]).await?;
            routes.push(format!("/v1/jobs/{id}"));
        }
        if routes.is_empty() {
            let sql = concat!(
                "UPDATE uploads SET pruned_at = $2 WHERE id IN (SELECT id FROM uploads upload WHERE ",
                upload_is_spare!(),
                " LIMIT $3) RETURNING '/v1/' || kind || '/' || id"
            );
            routes.extend(
                tx.all::<(String,)>(sql, args![cutoff.0, now(), BATCH])
                    .await?
                    .into_iter()
                    .map(|(route,)| route),
            );
        }
        for route in &routes {
            tx.log(actor, Action::Prune, route).await?;
        }
        tx.commit().await.map(|()| routes)
    }

    /// The series that nothing would need once all before the `cutoff` was marked.
    pub(crate) async fn spare_series(&self, cutoff: Cutoff) -> Result<Vec<SpareSeries>> {
        let mut spare = Vec::new();
        let mut after = String::new();
        loop {
            let sql = "SELECT DISTINCT owner FROM pages WHERE owner > $1 ORDER BY owner LIMIT $2";
            let Some((last,)) = self.all::<(String,)>(sql, args![&after, BATCH]).await?.pop() else {
                return Ok(spare);
            };
            let sql = concat!(
                "SELECT * FROM (SELECT owner, series, CAST(SUM(length(packed)) AS BIGINT) AS bytes FROM pages
                WHERE owner > $2 AND owner <= $3 GROUP BY owner, series) pages WHERE ",
                page_is_spare!()
            );
            spare.extend(self.all(sql, args![cutoff.0, &after, &last]).await?);
            after = last;
        }
    }

    pub(crate) async fn drop_spare(&self, spare: &SpareSeries) -> Result<()> {
        self.drop_if_spare(&spare.owner, &spare.series).await
    }

    /// Drops a series from its first page on, for as long as nothing needs it.
    pub(super) async fn drop_if_spare(&self, owner: &str, series: &str) -> Result<()> {
        let sql = concat!(
            "DELETE FROM pages WHERE owner = $2 AND series = $3 AND first_item IN
            (SELECT first_item FROM pages WHERE owner = $2 AND series = $3 ORDER BY first_item LIMIT $4) AND ", page_is_spare!()
        );
        loop {
            let mut tx = self.begin_pruning().await?;
            let has_dropped = tx.change(sql, args![Cutoff::NONE.0, owner, series, DROPPED_AT_ONCE]).await?;
            tx.commit().await?;
            if !has_dropped {
                return Ok(());
            }
            // SQLite's writers poll for the lock, and would seldom find it free.
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    }
}
