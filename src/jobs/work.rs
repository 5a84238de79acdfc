//! One task: a chunk, or the merge. A task may come more than once, so each does nothing the second time.

use std::time::Instant;

use keelson_engine::{Cpu, Fault, RULES_VERSION, Valuation};
use metrics::{counter, gauge, histogram};
use tokio::runtime::Handle;

use super::result::{Merged, merge};
use super::{Jobs, block, upload};
use crate::error::{Error, Result, blocking};
use crate::formats::factors::FactorOptions;
use crate::formats::pages::{Page, Pages};
use crate::formats::rows::write_csv;
use crate::formats::scenarios;
use crate::formats::unpack::ByteLimit;
use crate::store::pages::Series;
use crate::store::queue::{Step, Task};
use crate::store::valuations::{Finished, JobRecord, Status};

/// A step that is started this often after its worker vanished is taken to be what kills them.
const MOST_RESTARTS: i64 = 3;

impl Jobs {
    /// Fails only when the database does. `is_restart` is cleared once the restart has been counted.
    pub(super) async fn work(&self, task: &Task, is_restart: &mut bool) -> Result<()> {
        let (faults, cause) = match self.try_work(task, is_restart).await {
            Ok(()) => return Ok(()),
            Err(error) if error.is_outage() => return Err(error),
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

    async fn try_work(&self, task: &Task, is_restart: &mut bool) -> Result<()> {
        let job = self.db.job(&task.job).await?;
        if job.status.has_ended() {
            return Ok(());
        }
        let is_of_earlier_rules = job.rules_version < i64::from(RULES_VERSION);
        if let (true, Step::Chunk(chunk)) = (*is_restart && !is_of_earlier_rules, task.step)
            && self.db.has_part(&job.id, chunk).await?
        {
            return Ok(());
        }
        if *is_restart {
            let restarts = self.db.count_restart(task).await?;
            *is_restart = false;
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
            // It is from before the job started again.
            _ => Ok(()),
        }
    }

    async fn value_chunk(&self, job: JobRecord, chunk: u64) -> Result<()> {
        let (started, valuation) = (Instant::now(), self.valuation(&job).await?);
        let wanted = valuation.plan().contracts_of(chunk as usize);
        let pages =
            self.db.pages_in(&job.block, Series::Contracts, wanted.start as u64..wanted.end as u64).await?;
        let part = blocking(move || {
            #[cfg(debug_assertions)]
            sabotage(valuation.job().name());
            let bytes =
                valuation.value_chunk(chunk as usize, &block::contracts(&pages, wanted)?, Cpu::best())?;
            Ok(Page::of(chunk..chunk + 1, &bytes)?)
        });
        self.db.add_part(&job, &part.await?).await?;

        let (seconds, steps) = (started.elapsed().as_secs_f64(), job.steps / job.chunks);
        histogram!("keelson_chunk_seconds").record(seconds);
        counter!("keelson_steps_total").increment(steps as u64);
        if steps > 0 {
            gauge!("keelson_steps_per_second").set(steps as f64 / seconds);
        }
        Ok(())
    }

    async fn merge(&self, job: JobRecord) -> Result<()> {
        let (valuation, db, id, runtime) =
            (self.valuation(&job).await?, self.db.clone(), job.id.clone(), Handle::current());
        let finished = blocking(move || {
            let mut fetched = Vec::new().into_iter();
            let parts = (0..job.chunks as u64).map(|chunk| {
                if fetched.len() == 0 {
                    fetched =
                        runtime.block_on(db.next_pages(&job.id, Series::Parts, chunk..u64::MAX))?.into_iter();
                }
                let page = fetched.next().filter(|page: &Page| page.items.start == chunk);
                Ok(page.ok_or_else(|| anyhow::anyhow!("chunk {chunk} is missing"))?.bytes()?)
            });
            finished(&valuation, merge(&valuation, parts)?, job.input_sha256)
        });
        if self.db.finish_job(&id, &finished.await?).await? {
            tracing::info!(job = id, "job succeeded");
            counter!("keelson_jobs_ended_total", "status" => "succeeded").increment(1);
        }
        Ok(())
    }
}

fn finished(
    valuation: &Valuation,
    Merged { mut result, rows }: Merged,
    input_sha256: String,
) -> Result<Finished> {
    let mut made = None;
    if rows.nodes.len() > 0 {
        let mut file = tempfile::tempfile()?;
        write_csv(&rows.nodes, &mut file)?;
        let basis = serde_json::from_value(serde_json::to_value(&result)?["summary"]["factor_basis"].take())?;
        let table = upload::factors(file, &FactorOptions { basis, modelled: true }, ByteLimit::NONE)?;
        result.factor_table = Some(made.insert(table).id.clone());
    } else if valuation.job().method() == "scenario_set" {
        let file = tempfile::tempfile()?;
        scenarios::save::write(valuation, &rows.scenarios, &file)?;
        let set = upload::saved_scenarios(file)?;
        result.scenario_set = Some(made.insert(set).id.clone());
    }
    result.input_sha256 = Some(input_sha256);
    let rows = [
        (Series::ContractRows, rows.contracts),
        (Series::ScenarioRows, rows.scenarios),
        (Series::NodeRows, rows.nodes),
    ];
    Ok(Finished { result: Pages::of_bytes(&serde_json::to_vec(&result)?[..])?, rows, made })
}

/// For the tests of faults: a debug build told so breaks on the jobs of these names.
#[cfg(debug_assertions)]
fn sabotage(name: Option<&str>) {
    match name.filter(|_| std::env::var_os("KEELSON_TEST_SABOTAGE").is_some()) {
        Some("panic") => panic!("sabotaged"),
        Some("die") => std::process::exit(137),
        _ => {}
    }
}
