//! `keelson published`: Keelson's figures beside those of Hill, Visser and Trachtman, *Stochastic Pricing for
//! Embedded Options in Life Insurance and Annuity Products* (Society of Actuaries, 2008).
//!
//! The products, markets and published figures in this folder are that paper's. `docs/validation.md` lists the
//! inputs that it leaves out.

mod annuity;
mod closed_forms;
mod comparison;
mod glwb;
mod life;
mod markets;
mod no_lapse;
mod profits;
mod runner;

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Context;

use self::comparison::Comparison;
use self::runner::Runner;
use super::machine::Machine;
use crate::error::Result;

type Part = fn(&Runner) -> Result<Vec<Comparison>>;

/// In the paper's order.
const PARTS: &[Part] = &[
    profits::life,
    profits::annuity,
    closed_forms::gmab,
    closed_forms::market_prices,
    glwb::claims,
    glwb::dynamic_lapse,
    no_lapse::one_policy,
    no_lapse::values,
];

#[derive(clap::Args)]
pub(super) struct Published {
    /// The scenarios in each set. The paper had 1,000
    #[arg(long, value_name = "N", default_value_t = 20_000, value_parser = clap::value_parser!(u32).range(100..=100_000))]
    scenarios: u32,
    /// Keep the jobs in this folder, to read, change or give to `keelson run`
    #[arg(long, value_name = "FOLDER")]
    jobs: Option<PathBuf>,
    #[command(flatten)]
    machine: Machine,
}

impl Published {
    pub(super) fn run(self) -> Result<()> {
        let scratch = tempfile::tempdir()?;
        let folder = self.jobs.as_deref().unwrap_or(scratch.path());
        std::fs::create_dir_all(folder).with_context(|| format!("cannot write {}", folder.display()))?;
        let runner = Runner { machine: &self.machine, folder, scenarios: self.scenarios };
        let mut out = io::stdout();
        writeln!(out, "Hill, Visser and Trachtman, Stochastic Pricing for Embedded Options (2008)")?;
        for part in PARTS {
            part(&runner)?.iter().try_for_each(|comparison| comparison.write(&mut out))?;
        }
        Ok(())
    }
}
