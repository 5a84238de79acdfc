//! The merge of a job's stored chunks. It ends the job, or gives its next round.

use std::ops::Range;

use keelson_engine::{UploadKind, Valuation};
use tokio::runtime::Handle;

use super::result::{Merged, Merger};
use super::upload;
use crate::error::Result;
use crate::formats::factors::FactorOptions;
use crate::formats::pages::{Page, Pages};
use crate::formats::rows::write_csv;
use crate::formats::scenarios;
use crate::formats::unpack::ByteLimit;
use crate::store::Db;
use crate::store::pages::Series;
use crate::store::valuations::{Finished, JobRecord};

/// The figures of a job's chunks, read from a blocking thread.
pub(super) struct StoredParts {
    pub(super) db: Db,
    pub(super) runtime: Handle,
    pub(super) job: JobRecord,
}

/// What follows a merge.
pub(super) enum Next {
    /// A page for each of its chunks.
    Round(Pages),
    End(Box<Finished>),
}

impl StoredParts {
    /// Merges from the first chunk, whatever round the job is in. So no worker holds anything that a crash could lose.
    pub(super) fn merge(self, valuation: &Valuation) -> Result<Next> {
        let mut merger = Merger::new(valuation);
        let mut round = 0..valuation.plan().chunks() as u64;
        loop {
            self.add(round.clone(), &mut merger)?;
            let next = merger.next_round()?;
            if next.is_empty() {
                return Ok(Next::End(Box::new(finished(
                    valuation,
                    merger.finish()?,
                    self.job.input_sha256,
                )?)));
            }
            round = round.end..round.end + next.len() as u64;
            if round.start == self.job.chunks as u64 {
                let mut pages = Pages::default();
                for (number, chunk) in round.zip(next) {
                    pages.push(&Page::of(number..number + 1, &chunk.to_bytes()?)?)?;
                }
                return Ok(Next::Round(pages));
            }
        }
    }

    fn add(&self, chunks: Range<u64>, merger: &mut Merger) -> Result<()> {
        let mut fetched = Vec::new().into_iter();
        for chunk in chunks.clone() {
            if fetched.len() == 0 {
                let pages = self.db.next_pages(&self.job.id, Series::Parts, chunk..chunks.end);
                fetched = self.runtime.block_on(pages)?.into_iter();
            }
            let page = fetched.next().filter(|page: &Page| page.items.start == chunk);
            merger.add(&page.ok_or_else(|| anyhow::anyhow!("chunk {chunk} is missing"))?.bytes()?)?;
        }
        Ok(())
    }
}

fn finished(
    valuation: &Valuation,
    Merged { mut result, rows }: Merged,
    input_sha256: String,
) -> Result<Finished> {
    let made = match valuation.job().method_name().info().makes {
        None => None,
        Some(UploadKind::Factors) => {
            let mut file = tempfile::tempfile()?;
            write_csv(&rows.nodes, &mut file)?;
            let basis =
                serde_json::from_value(serde_json::to_value(&result)?["summary"]["factor_basis"].take())?;
            let table = upload::factors(
                file,
                &FactorOptions { basis: Some(basis), modelled: true },
                ByteLimit::NONE,
            )?;
            result.factor_table = Some(table.id.clone());
            Some(table)
        }
        Some(UploadKind::Scenarios) => {
            let file = tempfile::tempfile()?;
            scenarios::save::write(valuation, &rows.scenarios, &file)?;
            let set = upload::saved_scenarios(file)?;
            result.scenario_set = Some(set.id.clone());
            Some(set)
        }
        Some(UploadKind::Mortality) => {
            return Err(anyhow::anyhow!("a mortality table that a job makes cannot be stored").into());
        }
    };
    result.input_sha256 = Some(input_sha256);
    let rows = [
        (Series::ContractRows, rows.contracts),
        (Series::ScenarioRows, rows.scenarios),
        (Series::NodeRows, rows.nodes),
    ];
    Ok(Finished { result: Pages::of_bytes(&serde_json::to_vec(&result)?[..])?, rows, made })
}
