//! A worker's hold on its tasks. Claims and renewals are single statements, so a silent worker holds no lock on them.

use std::time::Duration;

use super::Db;
use super::changes::Change;
use super::query::args;
use super::queue::{QUEUE, Task};
use crate::error::Result;

/// Longer than any silence but that of a worker that has retired.
const FOR_EVER: Duration = Duration::from_secs(1_000_000_000);

/// A task that a worker holds.
#[derive(Clone)]
pub(crate) struct Claim {
    /// Its id in the queue.
    pub(crate) id: String,
    pub(crate) task: Task,
    /// Whether it was taken back from a worker that vanished.
    pub(crate) is_restart: bool,
}

impl Db {
    /// Says that the `worker` is alive. It must come before the worker's first claim.
    pub(crate) async fn renew_lease(&self, worker: &str) -> Result<()> {
        let sql = self.dialect(
            "INSERT INTO apalis.workers (id, worker_type, storage_name, layers, last_seen) VALUES ($1, $2, $2, '', NOW())
                ON CONFLICT (id) DO UPDATE SET last_seen = NOW()",
            "INSERT INTO Workers (id, worker_type, storage_name, layers, last_seen) VALUES ($1, $2, $2, '', unixepoch())
                ON CONFLICT (id) DO UPDATE SET last_seen = unixepoch()",
        );
        self.change(sql, args![worker, QUEUE]).await.map(drop)
    }

    /// The waiting task of the highest rank.
    pub(crate) async fn claim(&self, worker: &str) -> Result<Option<Claim>> {
        let sql = self.dialect(
            "SELECT id, job, CAST(attempts AS BIGINT) FROM apalis.get_jobs($1, $2, 1)",
            "UPDATE Jobs SET status = 'Queued', lock_by = $1, lock_at = unixepoch() WHERE ROWID =
                (SELECT ROWID FROM Jobs WHERE job_type = $2 AND status = 'Pending' AND lock_by IS NULL
                ORDER BY priority DESC, run_at, id LIMIT 1) RETURNING id, job, attempts",
        );
        let Some((id, task, attempts)) =
            self.first::<(String, Vec<u8>, i64)>(sql, args![worker, QUEUE]).await?
        else {
            return Ok(None);
        };
        Ok(Some(Claim { id, task: serde_json::from_slice(&task)?, is_restart: attempts > 0 }))
    }

    /// Ends a task, even one that has since gone to another worker.
    pub(crate) async fn complete(&self, claim: &Claim) -> Result<()> {
        let sql = self.dialect(
            "UPDATE apalis.jobs SET status = 'Done', done_at = NOW() WHERE id = $1",
            "UPDATE Jobs SET status = 'Done', done_at = unixepoch() WHERE id = $1",
        );
        self.change(sql, args![&claim.id]).await.map(drop)
    }

    /// Puts back the `worker`'s tasks that are not `in_hand`, such as one whose claim timed out and yet landed. With a
    /// `lease`, it also takes back those of any worker that has been silent for longer.
    pub(crate) async fn release_tasks(
        &self,
        worker: &str,
        in_hand: &[&str],
        lease: Option<Duration>,
    ) -> Result<()> {
        let sql = self.dialect(
            "UPDATE apalis.jobs SET status = 'Pending', lock_by = NULL, lock_at = NULL,
                attempts = attempts + CASE WHEN lock_by = $1 THEN 0 ELSE 1 END
            WHERE id IN (SELECT task.id FROM apalis.jobs task JOIN apalis.workers holder ON holder.id = task.lock_by
                WHERE task.status IN ('Queued', 'Running', 'Failed') AND CASE WHEN holder.id = $1
                    THEN strpos($2, task.id) = 0 ELSE holder.last_seen < NOW() - $3 * INTERVAL '1 second' END
                FOR UPDATE OF task SKIP LOCKED)",
            "UPDATE Jobs SET status = 'Pending', lock_by = NULL, lock_at = NULL,
                attempts = attempts + CASE WHEN lock_by = $1 THEN 0 ELSE 1 END
            WHERE status IN ('Queued', 'Running', 'Failed') AND CASE WHEN lock_by = $1 THEN instr($2, id) = 0
                ELSE (SELECT last_seen FROM Workers WHERE id = lock_by) < unixepoch() - $3 END",
        );
        if self.change(sql, args![worker, &in_hand.join(" "), lease.unwrap_or(FOR_EVER).as_secs()]).await? {
            self.announce(Change::Tasks).await?;
        }
        Ok(())
    }

    /// Hands back all that a stopping worker holds. It is marked as long gone, in case a claim lands after this.
    pub(crate) async fn retire_worker(&self, worker: &str) -> Result<()> {
        let sql = self.dialect(
            "UPDATE apalis.workers SET last_seen = to_timestamp(0) WHERE id = $1",
            "UPDATE Workers SET last_seen = 0 WHERE id = $1",
        );
        self.change(sql, args![worker]).await?;
        self.release_tasks(worker, &[], None).await
    }

    /// Counts one more start of a step whose worker vanished. Returns the count.
    pub(crate) async fn count_restart(&self, claim: &Claim) -> Result<i64> {
        let mut tx = self.begin().await?;
        let (count,) =
            tx.one(ADD_RESTARTS, args![&claim.task.job, &claim.task.step.to_string(), 1_i64]).await?;
        // The task may yet be handed back unharmed, and must not be counted again for that.
        let sql = self.dialect(
            "UPDATE apalis.jobs SET attempts = 0 WHERE id = $1",
            "UPDATE Jobs SET attempts = 0 WHERE id = $1",
        );
        tx.change(sql, args![&claim.id]).await?;
        tx.commit().await.map(|()| count)
    }

    /// Takes back a restart, whether or not it has been counted yet: the task's worker was silent, but did not die.
    pub(crate) async fn forgive_restart(&self, task: &Task) -> Result<()> {
        if self.job(&task.job).await?.status.has_ended() {
            return Ok(());
        }
        self.change(ADD_RESTARTS, args![&task.job, &task.step.to_string(), -1_i64]).await.map(drop)
    }
}

const ADD_RESTARTS: &str = "INSERT INTO restarts (valuation, step, count) VALUES ($1, $2, $3)
    ON CONFLICT (valuation, step) DO UPDATE SET count = restarts.count + $3 RETURNING count";
