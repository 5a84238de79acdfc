//! Checks a posted job, sizes it, and queues it.

use std::fs::File;
use std::io::BufWriter;

use keelson_engine::{Draft, RULES_VERSION, Valuation, Warning};
use serde::Serialize;
use utoipa::ToSchema;

use super::block::INFORCE;
use super::input::{Input, WRITTEN, sha256, sha256_of};
use super::prune::named_uploads;
use super::survey::{Block, survey};
use super::{Jobs, tables, upload};
use crate::background::blocking;
use crate::error::{Error, Result};
use crate::formats::pages::Pages;
use crate::formats::unpack::{ByteLimit, FileLimits, json_text};
use crate::store::audit::Actor;
use crate::store::now;
use crate::store::uploads::NewUpload;
use crate::store::valuations::{JobRecord, NewJob, Work};

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct Limits {
    /// The most MiB in an upload, packed or unpacked. A job has at most 1024 in any case [default: 4096]
    #[arg(long, env = "KEELSON_MAX_UPLOAD_MIB", value_name = "MIB")]
    max_upload_mib: Option<u64>,
    /// The same for a GOES scenario set in CSV [default: --max-upload-mib if that is given, or else 16384]
    #[arg(long, env = "KEELSON_MAX_GOES_MIB", value_name = "MIB")]
    max_goes_mib: Option<u64>,
    /// The most steps in a job. A step is one contract on one scenario for one month
    #[arg(long, env = "KEELSON_MAX_STEPS", value_name = "STEPS", default_value_t = 10_000_000_000_000)]
    max_steps: u64,
    /// The most MiB that a job may need on one worker
    #[arg(long, env = "KEELSON_MAX_MEMORY_MIB", value_name = "MIB", default_value_t = 2048)]
    max_memory_mib: u64,
    /// The most jobs that may be queued or running
    #[arg(long, env = "KEELSON_MAX_QUEUED", value_name = "JOBS", default_value_t = 1000)]
    max_queued: u64,
}

impl Limits {
    /// For a job that was accepted before.
    const NONE: Self = Self {
        max_upload_mib: Some(u64::MAX),
        max_goes_mib: None,
        max_steps: u64::MAX,
        max_memory_mib: u64::MAX,
        max_queued: u64::MAX,
    };

    pub(crate) fn bytes(self) -> ByteLimit {
        self.files().unpacked
    }

    pub(crate) fn files(self) -> FileLimits {
        let default = FileLimits::DEFAULT;
        FileLimits {
            unpacked: self.max_upload_mib.map_or(default.unpacked, ByteLimit::of_mib),
            streamed: self.max_goes_mib.or(self.max_upload_mib).map_or(default.streamed, ByteLimit::of_mib),
        }
    }
}

/// How much work a job is.
#[derive(Serialize, ToSchema)]
pub(crate) struct JobSize {
    /// The contracts to value.
    #[schema(example = 1000)]
    contracts: usize,
    /// The scenarios; 0 for a method that has none.
    #[schema(example = 1000)]
    scenarios: usize,
    /// A step is one contract on one scenario for one month.
    #[schema(example = 310000000)]
    steps: u64,
    /// The pieces that workers will take.
    #[schema(example = 4)]
    chunks: usize,
    /// Roughly what one worker will need.
    #[schema(example = 3)]
    memory_mib: u64,
    /// The warnings known before the job is valued.
    warnings: Vec<Warning>,
}

impl JobSize {
    fn of(valuation: &Valuation, limits: Limits) -> Result<Self> {
        let plan = valuation.plan();
        let (contracts, scenarios, steps, memory_mib) =
            (plan.contracts(), plan.scenarios(), plan.steps(), valuation.memory_bytes().div_ceil(1 << 20));
        if steps > limits.max_steps {
            let most = limits.max_steps;
            return Err(Error::refused(format!(
                "{contracts} contracts on {scenarios} scenarios are {steps} steps of work; this service's limit is {most}"
            )));
        }
        if memory_mib > limits.max_memory_mib {
            let most = limits.max_memory_mib;
            return Err(Error::refused(format!(
                "the job needs about {memory_mib} MiB on a worker; this service's limit is {most} MiB"
            )));
        }
        Ok(Self {
            contracts,
            scenarios,
            steps,
            chunks: plan.chunks(),
            memory_mib,
            warnings: plan.warnings().to_vec(),
        })
    }
}

struct Checked {
    valuation: Valuation,
    block: Block,
    size: JobSize,
    /// Its in-force as read today, where an earlier release read that otherwise.
    inforce: Option<NewUpload>,
}

impl Jobs {
    pub(crate) async fn size(&self, body: File, limits: Limits) -> Result<JobSize> {
        Ok(self.check(body, limits).await?.size)
    }

    pub(crate) async fn submit(
        &self,
        body: File,
        idempotency_key: Option<String>,
        limits: Limits,
        actor: &Actor,
    ) -> Result<JobRecord> {
        let ((posted_sha256, posted), body) = blocking(move || Ok((upload::keep(&body)?, body))).await?;
        let repeat = async || {
            let Some(key) = &idempotency_key else { return Ok(None) };
            match self.db.job_by_idempotency_key(key).await? {
                Some(job) if job.posted_sha256 != posted_sha256 => Err(Error::Conflict(format!(
                    "this Idempotency-Key came with another body, for job {}",
                    job.id
                ))),
                earlier => Ok(earlier),
            }
        };
        // Counted before the key is looked up, so that a repeat is never turned away by its own first posting.
        let waiting = self.db.backlog().await?.0 as u64;
        if let Some(job) = repeat().await? {
            return Ok(job);
        }
        if waiting >= limits.max_queued {
            return Err(Error::QueueFull(waiting));
        }

        let checked = self.check(body, limits).await?;
        let record = JobRecord {
            id: uuid::Uuid::now_v7().to_string(),
            created_at: now(),
            idempotency_key: idempotency_key.clone(),
            posted_sha256: posted_sha256.clone(),
            ..JobRecord::default()
        };
        let new = blocking(move || new_job(checked, record, posted)).await?;
        if !self.db.add_job(&new, actor).await? {
            return repeat().await?.ok_or_else(|| anyhow::anyhow!("the job's id was taken").into());
        }
        tracing::info!(
            job = new.record.id,
            method = new.record.method,
            chunks = new.record.chunks,
            "job queued"
        );
        Ok(new.record)
    }

    /// Checks a job of earlier rules afresh, and starts it again. None of its chunks so far may count.
    pub(super) async fn renew(&self, job: JobRecord) -> Result<()> {
        let input = self.input(&job).await?;
        let body = blocking(move || {
            let mut body = BufWriter::new(tempfile::tempfile()?);
            input.write(&mut body)?;
            Ok(body.into_inner().map_err(std::io::Error::from)?)
        });
        let checked = self.check(body.await?, Limits::NONE).await?;
        let (record, work) = blocking(move || checked.planned(job)).await?;
        tracing::info!(job = record.id, "job starts again under this release's rules");
        self.db.renew_job(&record, &work).await
    }

    async fn check(&self, body: File, limits: Limits) -> Result<Checked> {
        let mut draft = blocking(move || Ok(Draft::read(&json_text(body, limits.bytes())?)?)).await?;
        let mut found = None;
        if let Some(id) = draft.job().inforce() {
            match self.extract(id).await {
                Ok(extract) => found = Some(extract),
                Err(error) => tables::refuse(&mut draft, INFORCE, error)?,
            }
        }
        let (extract, inforce) = found.unzip();
        let tables = self.tables(&mut draft).await?;
        blocking(move || {
            let (valuation, block) = survey(draft, tables, extract)?;
            Ok(Checked {
                size: JobSize::of(&valuation, limits)?,
                valuation,
                block,
                inforce: inforce.flatten(),
            })
        })
        .await
    }
}

impl Checked {
    /// Fills in what the survey found.
    fn planned(self, record: JobRecord) -> Result<(JobRecord, Work)> {
        let Self { valuation, block, size, inforce } = self;
        let uploaded = inforce.as_ref().map(|upload| &*upload.id).or(valuation.job().inforce());
        let (source, written) = match uploaded {
            Some(id) => (id.to_owned(), Pages::default()),
            None => (WRITTEN.to_owned() + &sha256_of(&block.given)?, block.given),
        };
        let (owner, given, kept) = match block.set_aside.len() {
            0 => (source, None, Pages::default()),
            _ => (format!("kept-{}", sha256_of(&block.valued)?), Some(source), block.valued),
        };
        let record = JobRecord {
            contracts: size.contracts as i64,
            scenarios: size.scenarios as i64,
            steps: size.steps as i64,
            chunks: size.chunks as i64,
            most_chunks: valuation.plan().most_chunks() as i64,
            block: owner,
            given,
            set_aside: block.set_aside.len() as i64,
            rules_version: RULES_VERSION.into(),
            ..record
        };
        let plan = Pages::of_bytes(&serde_json::to_vec(valuation.plan())?[..])?;
        Ok((record, Work { plan, written, set_aside: block.set_aside, kept, inforce }))
    }
}

fn new_job(checked: Checked, record: JobRecord, posted: Pages) -> Result<NewJob> {
    let job = checked.valuation.job();
    let text = serde_json::to_string(job)?;
    let record = JobRecord {
        name: job.name().map(str::to_owned),
        method: job.method().to_owned(),
        valuation_date: job.valuation_date().to_string(),
        priority: job.priority().into(),
        ..record
    };
    let (mut record, work) = checked.planned(record)?;
    let input = Input { job: text, written: work.written.clone() };
    record.input_sha256 = sha256(|out| input.write(out))?;
    Ok(NewJob {
        record,
        posted,
        uploads: named_uploads(&input.job),
        job: Pages::of_bytes(input.job.as_bytes())?,
        work,
    })
}
