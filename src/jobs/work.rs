//! One task: a chunk, or the merge. A task may come more than once, so each does nothing the second time.

use std::time::Instant;

use keelson_engine::{Cpu, Fault, LaterChunk, RULES_VERSION};
use metrics::{counter, gauge, histogram};
use tokio::runtime::Handle;

use super::merge::{Next, StoredParts};
use super::{Jobs, block};
use crate::background::blocking;
use crate::error::{Error, Result};
use crate::formats::pages::Page;
use crate::store::leases::Claim;
use crate::store::pages::Series;
use crate::store::queue::Step;
use crate::store::valuations::{JobRecord, Status};

/// A step that is started this often after its worker vanished is taken to be what kills them.
const MOST_RESTARTS: i64 = 3;

impl Jobs {
    /// Fails only when the database or this host does, and the task should be tried again.
    pub(super) async fn work(&self, claim: &Claim) -> Result<()> {
        let task = &claim.task;
        let (faults, cause) = match self.try_work(claim).await {
            Ok(()) => return Ok(()),
            Err(error) if error.is_outage() || error.is_of_host() => return Err(error),
            // These may name contracts, so they stay out of the log.
            Err(Error::Refused(faults)) => (faults.listed().to_vec(), "it could not be valued".to_owned()),
            Err(error) => (vec![Fault::new(format!("{} failed: {error}", task.step))], error.to_string()),
        };
        if self.db.fail_job(&task.job, &serde_json::to_string(&faults)?).await? {
            tracing::error!(job = task.job, step = %task.step, cause, "job failed");
            counter!("keelson_jobs_ended_total", "status" => "failed").increment(1);
        }
        Ok(())
    }

    async fn try_work(&self, claim: &Claim) -> Result<()> {
        let task = &claim.task;
        let job = self.db.job(&task.job).await?;
        if job.status.has_ended() {
            return Ok(());
        }
        let is_of_earlier_rules = job.rules_version < i64::from(RULES_VERSION);
        if let (true, Step::Chunk(chunk)) = (claim.is_restart && !is_of_earlier_rules, task.step)
            && self.db.has_part(&job.id, chunk).await?
        {
            return Ok(());
        }
        if claim.is_restart {
            let restarts = self.db.count_restart(claim).await?;
            counter!("keelson_restarts_total").increment(1);
            if restarts > MOST_RESTARTS {
                return Err(anyhow::anyhow!("its worker died each of the {restarts} times that it was started; it may need more memory").into());
            }
        }
        if is_of_earlier_rules {
            return self.renew(job).await;
        }
        if job.status == Status::Queued {
            self.db.start_job(&job.id).await?;
        }
        match task.step {
            Step::Chunk(chunk) if chunk < job.chunks as u64 => self.value_chunk(job, chunk).await,
            Step::Merge if job.chunks_done == job.chunks => self.merge(job).await,
            // It is from an earlier round, or from before the job started again.
            _ => Ok(()),
        }
    }

    async fn value_chunk(&self, job: JobRecord, chunk: u64) -> Result<()> {
        let started = Instant::now();
        let valuation = self.valuation(&job).await?;
        let is_planned = chunk < valuation.plan().chunks() as u64;
        let later = if is_planned { None } else { Some(self.later_chunk(&job, chunk).await?) };
        let wanted = later
            .as_ref()
            .map_or_else(|| valuation.plan().contracts_of(chunk as usize), LaterChunk::contracts);
        let pages =
            self.db.pages_in(&job.block, Series::Contracts, wanted.start as u64..wanted.end as u64).await?;
        let part = blocking(move || {
            #[cfg(debug_assertions)]
            sabotage(valuation.job().name(), is_planned);
            let contracts = block::contracts(&pages, wanted)?;
            let bytes = match later {
                Some(later) => valuation.value_later_chunk(&later, &contracts, Cpu::best())?,
                None => valuation.value_chunk(chunk as usize, &contracts, Cpu::best())?,
            };
            Ok(Page::of(chunk..chunk + 1, &bytes)?)
        });
        self.db.add_part(&job, &part.await?).await?;

        let seconds = started.elapsed().as_secs_f64();
        let steps = job.steps / job.expected_chunks();
        histogram!("keelson_chunk_seconds").record(seconds);
        counter!("keelson_steps_total").increment(steps as u64);
        if steps > 0 {
            gauge!("keelson_steps_per_second").set(steps as f64 / seconds);
        }
        Ok(())
    }

    async fn later_chunk(&self, job: &JobRecord, chunk: u64) -> Result<LaterChunk> {
        let pages = self.db.next_pages(&job.id, Series::LaterChunks, chunk..chunk + 1).await?;
        let page = pages.first().ok_or_else(|| anyhow::anyhow!("chunk {chunk} is missing"))?;
        Ok(LaterChunk::from_bytes(&page.bytes()?)?)
    }

    async fn merge(&self, job: JobRecord) -> Result<()> {
        let valuation = self.valuation(&job).await?;
        let parts = StoredParts { db: self.db.clone(), runtime: Handle::current(), job: job.clone() };
        match blocking(move || parts.merge(&valuation)).await? {
            Next::Round(round) => self.db.add_round(&job, &round).await?,
            Next::End(finished) => {
                if let Some(made) = &finished.made {
                    self.db.stage(made).await?;
                }
                if self.db.finish_job(&job.id, &finished).await? {
                    tracing::info!(job = job.id, "job succeeded");
                    counter!("keelson_jobs_ended_total", "status" => "succeeded").increment(1);
                }
            }
        }
        Ok(())
    }
}

/// For the tests of faults: a debug build told so breaks on the jobs of these names.
#[cfg(debug_assertions)]
fn sabotage(name: Option<&str>, is_first_round: bool) {
    match name.filter(|_| std::env::var_os("KEELSON_TEST_SABOTAGE").is_some()) {
        Some("panic") => panic!("sabotaged"),
        Some("die") => std::process::exit(137),
        Some("die in a later round") if !is_first_round => std::process::exit(137),
        _ => {}
    }
}
