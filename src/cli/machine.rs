//! How a command uses this machine to value a job.

use indicatif::{ProgressBar, ProgressStyle};
use keelson_engine::Cpu;

use super::cores;
use crate::error::Result;
use crate::jobs::local::LocalJob;
use crate::jobs::result::Merged;

#[derive(clap::Args)]
pub(super) struct Machine {
    /// The threads to use. The default is one for each core. The figures do not depend on it
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4096))]
    threads: Option<u32>,
    /// The vector instructions: avx512, avx2, sse4.2 or baseline. The figures do not depend on it
    #[arg(long, value_name = "LEVEL", value_parser = cpu)]
    cpu: Option<Cpu>,
}

impl Machine {
    /// Shows a progress bar, if standard error is a terminal.
    pub(super) fn value(&self, job: &LocalJob) -> Result<Merged> {
        let style = ProgressStyle::with_template("valuing {wide_bar} {percent}%, {eta} left")
            .map_err(anyhow::Error::from)?;
        let bar = ProgressBar::new(job.valuation.plan().most_chunks() as u64).with_style(style);
        bar.tick();
        let merged = job.value(
            self.threads.unwrap_or_else(cores) as usize,
            self.cpu.unwrap_or_else(Cpu::best),
            || bar.inc(1),
        );
        bar.finish_and_clear();
        merged
    }
}

fn cpu(name: &str) -> Result<Cpu, String> {
    let names = || Cpu::available().into_iter().map(Cpu::name).collect::<Vec<_>>().join(", ");
    Cpu::available()
        .into_iter()
        .find(|cpu| cpu.name() == name)
        .ok_or_else(|| format!("this machine has {}", names()))
}
