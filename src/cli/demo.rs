//! `serve --demo`: the example jobs on a sample block.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;

use super::summary;
use crate::background::blocking;
use crate::error::Result;
use crate::formats::inforce::Reading;
use crate::jobs::sample::{Benefits, Sample};
use crate::jobs::submit::Limits;
use crate::jobs::{Jobs, examples, upload};
use crate::store::audit::Actor;
use crate::store::valuations::Status;

const CONTRACTS: u64 = 1000;
/// Each job, and the benefits of the block that it values in place of its own contracts.
const EXAMPLES: [(&str, Option<Benefits>); 4] = [
    ("keel", Some(Benefits::Accumulation)),
    ("cte", Some(Benefits::All)),
    ("alternative", Some(Benefits::Death)),
    ("published-gc", None),
];

pub(super) async fn run(jobs: Arc<Jobs>, limits: Limits, url: String) {
    if let Err(error) = show(&jobs, limits, &url).await {
        tracing::error!(%error, "the demo failed");
    }
}

async fn show(jobs: &Jobs, limits: Limits, url: &str) -> Result<()> {
    let mut posted = Vec::new();
    for (example, benefits) in EXAMPLES {
        posted.push(post(jobs, limits, example, benefits).await?);
    }
    for id in posted {
        let mut job = jobs.db.job(&id).await?;
        while !job.status.has_ended() {
            tokio::time::sleep(Duration::from_millis(50)).await;
            job = jobs.db.job(&id).await?;
        }
        let mut text = Vec::new();
        writeln!(text, "\n{}: {url}/#/jobs/{id}", job.name.as_deref().unwrap_or_default())?;
        match job.status {
            Status::Succeeded => summary::write_figures(&jobs.result(&job).await?, &mut text)?,
            status => writeln!(text, "  {}", status.name())?,
        }
        io::stdout().write_all(&text)?;
    }
    Ok(writeln!(
        io::stdout(),
        "\nEach result lists its warnings. All jobs: {url}/\nCtrl-C stops the service."
    )?)
}

async fn post(jobs: &Jobs, limits: Limits, example: &str, benefits: Option<Benefits>) -> Result<String> {
    let mut job: Value = serde_json::from_str(examples::text(example).unwrap_or_default())?;
    if let Some(benefits) = benefits {
        let sample = Sample {
            contracts: CONTRACTS,
            seed: 1,
            benefits,
            valuation_date: serde_json::from_value(job["valuation_date"].clone())?,
        };
        let inforce = blocking(move || {
            let mut file = tempfile::tempfile()?;
            sample.write(&mut file)?;
            upload::inforce(file, &Reading::default(), limits.bytes())
        });
        job["inforce"] = jobs.db.add_upload(&inforce.await?, &Actor::default()).await?.id.into();
        job["contracts"].take();
    }
    let mut body = tempfile::tempfile()?;
    body.write_all(job.to_string().as_bytes())?;
    Ok(jobs.submit(body, None, limits, &Actor::default()).await?.id)
}
