//! `keelson sample`.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::Context;
use chrono::{Datelike, NaiveDate};
use keelson_engine::Contract;

use crate::error::{Error, Result};
use crate::jobs::sample::{Benefits, Sample, insurer};

#[derive(clap::Args)]
pub(super) struct SampleCommand {
    /// The number of contracts. They go to standard output as CSV
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=Contract::MOST_IN_A_JOB as u64))]
    contracts: u64,
    /// The same seed gives the same file
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// The guarantees in the block
    #[arg(long, default_value = "death")]
    benefits: Benefits,
    /// Shape the block like an insurer's: 100 subaccounts, ten in a contract, and half GLWBs, some of them joint. This
    /// writes a job with its products and funds to FILE
    #[arg(long, value_name = "FILE", conflicts_with = "benefits")]
    insurer: Option<PathBuf>,
    /// The date as of which the contracts are in force
    #[arg(long, value_name = "DATE", default_value = "2026-12-31")]
    valuation_date: NaiveDate,
}

impl SampleCommand {
    pub(super) fn run(self) -> Result<()> {
        let Self { contracts, seed, benefits, insurer, valuation_date } = self;
        if !(1900..=2400).contains(&valuation_date.year()) {
            return Err(Error::refused("--valuation-date must be from 1900 to 2400"));
        }
        let mut out = BufWriter::new(io::stdout().lock());
        match insurer {
            Some(path) => {
                let job = serde_json::to_string_pretty(&insurer::job(valuation_date))? + "\n";
                std::fs::write(&path, job).with_context(|| format!("cannot write {}", path.display()))?;
                insurer::write(contracts, seed, valuation_date, &mut out)?;
            }
            None => Sample { contracts, seed, benefits, valuation_date }.write(&mut out)?,
        }
        Ok(out.flush()?)
    }
}
