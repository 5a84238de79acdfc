//! The tasks, in the tables of the apalis queue.

use std::fmt;

use apalis::prelude::TaskBuilder;
use serde::{Deserialize, Serialize};

use super::changes::Change;
use super::query::{Open, Tx, args};
use super::valuations::JobRecord;
use super::{Db, now};
use crate::error::Result;

pub(super) const QUEUE: &str = "keelson";
/// About the steps that take as long as reading and valuing a contract by a method with no scenarios.
const STEPS_A_CONTRACT: u64 = 5000;
/// So that no statement nears its deadline.
const TASKS_A_STATEMENT: usize = 1000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Task {
    pub(crate) job: String,
    pub(crate) step: Step,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Step {
    /// Those of later rounds are numbered on from the plan's.
    Chunk(u64),
    /// Ends the job, or adds its next round.
    Merge,
}

impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Chunk(chunk) => write!(out, "chunk {chunk}"),
            Self::Merge => out.write_str("the merge"),
        }
    }
}

/// The job's own priority first; then a merge, which ends a job; then the smaller job, by powers of two.
fn rank(job: &JobRecord, step: Step) -> usize {
    let size = (job.steps as u64).saturating_add(job.contracts as u64 * STEPS_A_CONTRACT).max(1).ilog2();
    (job.priority + 100) as usize * 100 + if step == Step::Merge { 99 } else { 64 - size as usize }
}

impl Tx {
    pub(super) async fn push(&mut self, job: &JobRecord, steps: Vec<Step>) -> Result<()> {
        for steps in steps.chunks(TASKS_A_STATEMENT) {
            self.push_few(job, steps).await?;
        }
        self.announce(Change::Tasks).await
    }

    async fn push_few(&mut self, job: &JobRecord, steps: &[Step]) -> Result<()> {
        // A minute back, so that a worker whose clock is behind does not wait.
        let due = (job.created_at / 1000 - 60) as u64;
        let mut tasks = Vec::new();
        for step in steps.iter().copied() {
            let task = TaskBuilder::new(serde_json::to_vec(&Task { job: job.id.clone(), step })?);
            // A job that starts again under later rules needs keys that its earlier tasks do not hold. So does the merge
            // after each round.
            let key = format!("{} {step} of {} by rules {}", job.id, job.chunks, job.rules_version);
            tasks.push(task.idempotency_key(key).priority(rank(job, step)).run_at_timestamp(due).build());
        }
        let other = |error: String| sqlx::Error::InvalidArgument(error);
        let pushing = async {
            match &mut self.open {
                Open::Postgres(tx) => apalis_postgres::queries::push_tasks(&mut **tx, QUEUE, tasks)
                    .await
                    .map_err(|error| match error {
                        apalis_postgres::Error::Database(error) => error,
                        error => other(error.to_string()),
                    }),
                Open::Sqlite(tx) => apalis_sqlite::queries::push_tasks(&mut **tx, QUEUE, &tasks)
                    .await
                    .map_err(|error| match error {
                        apalis_sqlite::Error::Database(error) => error,
                        error => other(error.to_string()),
                    }),
            }
        };
        self.db.in_time(pushing).await
    }

    /// Those that workers hold are left for them to end.
    pub(super) async fn drop_waiting_tasks(&mut self, job: &str) -> Result<()> {
        let sql = self.db.dialect(
            "DELETE FROM apalis.jobs WHERE status = 'Pending' AND idempotency_key LIKE $1",
            "DELETE FROM Jobs WHERE status = 'Pending' AND idempotency_key LIKE $1",
        );
        self.change(sql, args![&format!("{job} %")]).await.map(drop)
    }
}

impl Db {
    /// Forgets the tasks done and the workers gone a while ago. The queue never does so itself.
    pub(crate) async fn sweep_queue(&self) -> Result<()> {
        let statements = self.dialect([
                "DELETE FROM apalis.jobs WHERE status = 'Done' AND done_at < to_timestamp($1)",
                "DELETE FROM apalis.workers w WHERE last_seen < to_timestamp($1) AND NOT EXISTS (SELECT 1 FROM apalis.jobs WHERE lock_by = w.id)",
            ],
            [
                "DELETE FROM Jobs WHERE status = 'Done' AND done_at < $1",
                "DELETE FROM Workers WHERE last_seen < $1 AND NOT EXISTS (SELECT 1 FROM Jobs WHERE lock_by = Workers.id)",
            ],
        );
        for sql in statements {
            self.change(sql, args![now() / 1000 - 600]).await?;
        }
        Ok(())
    }
}
