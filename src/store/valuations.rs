//! Jobs, from posted to ended. Each change of status is guarded by the status before it, so none ends twice.

use keelson_engine::MethodName;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::audit::{Action, Actor};
use super::changes::Change;
use super::pages::Series;
use super::query::{Tx, args};
use super::queue::Step;
use super::uploads::{Kind, NewUpload};
use super::{Db, now, timestamp};
use crate::error::{Error, Result};
use crate::formats::pages::{Page, Pages};

/// `queued` and `running` may still change; the others are final.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "running")]
pub(crate) enum Status {
    #[default]
    Queued,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

impl Status {
    pub(crate) const ALL: [Self; 5] =
        [Self::Queued, Self::Running, Self::Succeeded, Self::Failed, Self::Cancelled];

    pub(crate) fn name(self) -> &'static str {
        ["queued", "running", "succeeded", "failed", "cancelled"][self as usize]
    }

    pub(crate) fn has_ended(self) -> bool {
        !matches!(self, Self::Queued | Self::Running)
    }
}

impl TryFrom<String> for Status {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        Self::ALL.into_iter().find(|status| status.name() == name).ok_or(name)
    }
}

#[derive(Clone, Default, PartialEq, sqlx::FromRow)]
pub(crate) struct JobRecord {
    pub(crate) id: String,
    pub(crate) name: Option<String>,
    pub(crate) method: String,
    pub(crate) valuation_date: String,
    #[sqlx(try_from = "String")]
    pub(crate) status: Status,
    pub(crate) priority: i64,
    pub(crate) contracts: i64,
    pub(crate) scenarios: i64,
    pub(crate) steps: i64,
    /// Those of its rounds so far.
    pub(crate) chunks: i64,
    /// The most that its rounds can come to; 0 in a job of an earlier release.
    pub(crate) most_chunks: i64,
    pub(crate) chunks_done: i64,
    /// The owner of the pages of the contracts that it values.
    pub(crate) block: String,
    /// The owner of all that it was given, where it set some aside.
    pub(crate) given: Option<String>,
    /// How many it set aside.
    pub(crate) set_aside: i64,
    pub(crate) idempotency_key: Option<String>,
    pub(crate) posted_sha256: String,
    pub(crate) input_sha256: String,
    pub(crate) rules_version: i64,
    pub(crate) created_at: i64,
    pub(crate) started_at: Option<i64>,
    /// When its latest chunk was done.
    pub(crate) advanced_at: Option<i64>,
    pub(crate) finished_at: Option<i64>,
    /// JSON: a list of faults.
    pub(crate) error: Option<String>,
    /// The id of the factor table or scenario set that it made.
    pub(crate) made: Option<String>,
    /// When all but its result was dropped.
    pub(crate) pruned_at: Option<i64>,
    /// Why it is kept for good, if it is.
    pub(crate) kept_label: Option<String>,
}

impl JobRecord {
    /// The owner of all the contracts that it was given: an in-force, or those written in it.
    pub(crate) fn source(&self) -> &str {
        self.given.as_deref().unwrap_or(&self.block)
    }

    /// `None` for a method of a later release.
    pub(crate) fn method_name(&self) -> Option<MethodName> {
        MethodName::named(&self.method)
    }

    /// Fails if its input and its rows have been pruned.
    pub(crate) fn check_whole(&self) -> Result<()> {
        let Some(at) = self.pruned_at else { return Ok(()) };
        Err(Error::Gone(format!(
            "job {} was pruned at {}; only its status and its result remain",
            self.id,
            timestamp(at)
        )))
    }

    /// The route of the file that it made.
    pub(crate) fn made_file(&self) -> Option<String> {
        let kind = Kind::from(self.method_name()?.info().makes?);
        Some(format!("/v1/{}/{}/file", kind.name(), self.made.as_ref()?))
    }

    /// The chunks that it has, and any that later rounds may add.
    pub(crate) fn expected_chunks(&self) -> i64 {
        self.chunks.max(self.most_chunks)
    }

    /// From 0 to 1. It never falls, since it allows for every later round. The merge counts as one more chunk.
    pub(crate) fn progress(&self) -> f64 {
        if self.status == Status::Succeeded {
            1.0
        } else {
            self.chunks_done as f64 / (self.expected_chunks() + 1) as f64
        }
    }
}

pub(crate) struct NewJob {
    pub(crate) record: JobRecord,
    pub(crate) posted: Pages,
    pub(crate) job: Pages,
    /// The ids of the uploads that it names.
    pub(crate) uploads: Vec<String>,
    pub(crate) work: Work,
}

/// What a job's survey adds to the store.
pub(crate) struct Work {
    pub(crate) plan: Pages,
    /// The contracts written in the job.
    pub(crate) written: Pages,
    /// Where it set some contracts aside: those, and the rest.
    pub(crate) set_aside: Pages,
    pub(crate) kept: Pages,
    /// Its in-force as read today, where an earlier release read that otherwise.
    pub(crate) inforce: Option<NewUpload>,
}

pub(crate) struct Finished {
    pub(crate) result: Pages,
    pub(crate) rows: [(Series, Pages); 3],
    pub(crate) made: Option<NewUpload>,
}

#[derive(Default)]
pub(crate) struct Filter {
    pub(crate) status: Option<Status>,
    pub(crate) method: Option<String>,
    pub(crate) name: Option<String>,
    pub(crate) valuation_date: Option<String>,
    pub(crate) is_kept: Option<bool>,
}

impl Db {
    /// Stores a job and its tasks together. Returns false if its idempotency key is taken.
    pub(crate) async fn add_job(&self, new: &NewJob, actor: &Actor) -> Result<bool> {
        let job = &new.record;
        let mut tx = self.begin().await?.hold_off_pruning().await?;
        let sql = "INSERT INTO valuations (id, name, method, valuation_date, status, priority, contracts, scenarios, steps,
                chunks, block, idempotency_key, posted_sha256, input_sha256, rules_version, created_at, given, set_aside, most_chunks)
            VALUES ($1, $2, $3, $4, 'queued', $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18) ON CONFLICT DO NOTHING";
        let values = args![
            &job.id,
            &job.name,
            &job.method,
            &job.valuation_date,
            job.priority,
            job.contracts,
            job.scenarios,
            job.steps,
            job.chunks,
            &job.block,
            &job.idempotency_key,
            &job.posted_sha256,
            &job.input_sha256,
            job.rules_version,
            job.created_at,
            &job.given,
            job.set_aside,
            job.most_chunks,
        ];
        if !tx.change(sql, values).await? {
            return Ok(false);
        }
        tx.add_pages(&job.posted_sha256, Series::File, &new.posted).await?;
        tx.add_pages(&job.id, Series::Job, &new.job).await?;
        tx.add_work(job, &new.work).await?;
        tx.check_uploads(&new.uploads).await?;
        tx.list_needs(job, &new.uploads).await?;
        tx.log(actor, Action::Post, &format!("/v1/jobs/{}", job.id)).await?;
        tx.commit().await.map(|()| true)
    }

    /// Starts a job of earlier rules again, as `job` and `work` have it. It does nothing if another worker has.
    pub(crate) async fn renew_job(&self, job: &JobRecord, work: &Work) -> Result<()> {
        let mut tx = self.begin_on(&job.id).await?.hold_off_pruning().await?;
        let sql = "UPDATE valuations SET rules_version = $2, contracts = $3, scenarios = $4, steps = $5, chunks = $6, block = $7,
                given = $8, set_aside = $9, most_chunks = $10, chunks_done = 0, status = 'queued', started_at = NULL, advanced_at = NULL
            WHERE id = $1 AND rules_version < $2 AND status IN ('queued', 'running')";
        let values = args![
            &job.id,
            job.rules_version,
            job.contracts,
            job.scenarios,
            job.steps,
            job.chunks,
            &job.block,
            &job.given,
            job.set_aside,
            job.most_chunks,
        ];
        if !tx.change(sql, values).await? {
            return Ok(());
        }
        for series in [Series::Parts, Series::LaterChunks, Series::Plan, Series::SetAside] {
            tx.drop_pages(&job.id, series).await?;
        }
        tx.drop_waiting_tasks(&job.id).await?;
        tx.add_work(job, work).await?;
        tx.add_needs(&job.id, &[&job.block, job.source()]).await?;
        tx.announce(Change::Job(job.id.clone())).await?;
        tx.commit().await
    }

    pub(crate) async fn job(&self, id: &str) -> Result<JobRecord> {
        let found = self.first("SELECT * FROM valuations WHERE id = $1", args![id]).await?;
        found.ok_or_else(|| Error::NotFound(format!("there is no job `{id:.80}`")))
    }

    /// Those of these `ids` that exist.
    pub(crate) async fn jobs_among(&self, ids: &[String]) -> Result<Vec<JobRecord>> {
        let sql = self.dialect(
            "SELECT * FROM valuations WHERE id = ANY (ARRAY (SELECT json_array_elements_text(CAST($1 AS json))))",
            "SELECT * FROM valuations WHERE id IN (SELECT value FROM json_each($1))",
        );
        self.all(sql, args![&serde_json::to_string(ids)?]).await
    }

    pub(crate) async fn job_by_idempotency_key(&self, key: &str) -> Result<Option<JobRecord>> {
        self.first("SELECT * FROM valuations WHERE idempotency_key = $1", args![key]).await
    }

    /// The newest first, from the one after `cursor`.
    pub(crate) async fn jobs(
        &self,
        filter: &Filter,
        cursor: Option<&str>,
        limit: u64,
    ) -> Result<Vec<JobRecord>> {
        let sql = "SELECT * FROM valuations
            WHERE ($1 IS NULL OR status = $1) AND ($2 IS NULL OR method = $2) AND ($3 IS NULL OR name = $3)
                AND ($4 IS NULL OR valuation_date = $4) AND ($5 IS NULL OR id < $5)
                AND ($7 IS NULL OR (kept_label IS NOT NULL) = ($7 = 1))
            ORDER BY id DESC LIMIT $6";
        self.all(
            sql,
            args![
                filter.status.map(Status::name),
                &filter.method,
                &filter.name,
                &filter.valuation_date,
                cursor,
                limit,
                filter.is_kept.map(i64::from),
            ],
        )
        .await
    }

    /// The jobs that have not ended, and the chunks that they still need.
    pub(crate) async fn backlog(&self) -> Result<(i64, i64)> {
        let sql = "SELECT COUNT(*), CAST(COALESCE(SUM(chunks - chunks_done), 0) AS BIGINT) FROM valuations WHERE status IN ('queued', 'running')";
        self.one(sql, &[]).await
    }

    pub(crate) async fn start_job(&self, id: &str) -> Result<()> {
        let sql =
            "UPDATE valuations SET status = 'running', started_at = $2 WHERE id = $1 AND status = 'queued'";
        let mut tx = self.begin_on(id).await?;
        tx.change(sql, args![id, now()]).await?;
        tx.announce(Change::Job(id.to_owned())).await?;
        tx.commit().await
    }

    /// Keeps a chunk's figures, once however often it is valued. The last of a round queues the merge.
    pub(crate) async fn add_part(&self, job: &JobRecord, part: &Page) -> Result<()> {
        let mut tx = self.begin_on(&job.id).await?;
        // This locks the job's row, so its chunks are counted one at a time.
        let sql = "UPDATE valuations SET advanced_at = $2 WHERE id = $1 AND status = 'running'";
        if !tx.change(sql, args![&job.id, now()]).await? || !tx.add_page(&job.id, Series::Parts, part).await?
        {
            return Ok(());
        }
        let sql =
            "UPDATE valuations SET chunks_done = chunks_done + 1 WHERE id = $1 RETURNING chunks_done, chunks";
        let (chunks_done, chunks) = tx.one::<(i64, i64)>(sql, args![&job.id]).await?;
        if chunks_done == chunks {
            tx.push(&JobRecord { chunks, ..job.clone() }, vec![Step::Merge]).await?;
        }
        tx.announce(Change::Job(job.id.clone())).await?;
        tx.commit().await
    }

    /// Adds the round that follows the chunks of `job`, with a page and a task for each of its own. It does nothing if
    /// another worker has.
    pub(crate) async fn add_round(&self, job: &JobRecord, round: &Pages) -> Result<()> {
        let grown = JobRecord { chunks: round.len() as i64, ..job.clone() };
        let mut tx = self.begin_on(&job.id).await?;
        let sql = "UPDATE valuations SET chunks = $3
            WHERE id = $1 AND status = 'running' AND chunks = $2 AND chunks_done = $2 AND rules_version = $4";
        if !tx.change(sql, args![&job.id, job.chunks, grown.chunks, job.rules_version]).await? {
            return Ok(());
        }
        tx.add_pages(&job.id, Series::LaterChunks, round).await?;
        // Every step so far has ended well, so the next merge starts its count afresh.
        tx.forget_restarts(&job.id).await?;
        tx.push(&grown, (job.chunks as u64..round.len()).map(Step::Chunk).collect()).await?;
        tx.announce(Change::Job(job.id.clone())).await?;
        tx.commit().await
    }

    /// This and the next two return false if the job had ended already.
    pub(crate) async fn finish_job(&self, id: &str, finished: &Finished) -> Result<bool> {
        let mut tx = self.begin_on(id).await?;
        if finished.made.is_some() {
            tx = tx.hold_off_pruning().await?;
        }
        if !tx.end_job(id, Status::Succeeded, None).await? {
            return Ok(false);
        }
        tx.add_pages(id, Series::Result, &finished.result).await?;
        for (series, rows) in &finished.rows {
            tx.add_pages(id, *series, rows).await?;
        }
        if let Some(upload) = &finished.made {
            tx.add_upload(upload).await?;
            tx.add_needs(id, &[&upload.id]).await?;
            tx.change("UPDATE valuations SET made = $2 WHERE id = $1", args![id, &upload.id]).await?;
        }
        tx.commit().await.map(|()| true)
    }

    pub(crate) async fn fail_job(&self, id: &str, error: &str) -> Result<bool> {
        let mut tx = self.begin_on(id).await?;
        let has_failed = tx.end_job(id, Status::Failed, Some(error)).await?;
        tx.commit().await.map(|()| has_failed)
    }

    pub(crate) async fn cancel_job(&self, id: &str, actor: &Actor) -> Result<bool> {
        let mut tx = self.begin_on(id).await?;
        if !tx.end_job(id, Status::Cancelled, None).await? {
            return Ok(false);
        }
        tx.log(actor, Action::Cancel, &format!("/v1/jobs/{id}")).await?;
        tx.commit().await.map(|()| true)
    }
}

impl Tx {
    async fn add_work(&mut self, job: &JobRecord, work: &Work) -> Result<()> {
        if let Some(inforce) = &work.inforce {
            self.add_upload(inforce).await?;
        }
        self.add_pages(job.source(), Series::Contracts, &work.written).await?;
        self.add_pages(&job.block, Series::Contracts, &work.kept).await?;
        self.add_pages(&job.id, Series::SetAside, &work.set_aside).await?;
        self.add_pages(&job.id, Series::Plan, &work.plan).await?;
        self.push(job, (0..job.chunks as u64).map(Step::Chunk).collect()).await
    }

    async fn end_job(&mut self, id: &str, status: Status, error: Option<&str>) -> Result<bool> {
        let sql = "UPDATE valuations SET status = $2, error = $3, finished_at = $4 WHERE id = $1 AND status IN ('queued', 'running')";
        if !self.change(sql, args![id, status.name(), error, now()]).await? {
            return Ok(false);
        }
        self.drop_pages(id, Series::Parts).await?;
        self.drop_pages(id, Series::LaterChunks).await?;
        self.drop_waiting_tasks(id).await?;
        self.forget_restarts(id).await?;
        self.announce(Change::Job(id.to_owned())).await?;
        Ok(true)
    }

    async fn forget_restarts(&mut self, id: &str) -> Result<()> {
        self.change("DELETE FROM restarts WHERE valuation = $1", args![id]).await.map(drop)
    }
}
