//! The command line.

mod demo;
mod keys;
mod machine;
mod operator;
mod process;
mod prune;
mod published;
mod run;
mod sample;
mod serve;
mod summary;
mod verify;
mod worker;

use std::io::ErrorKind;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::background::fetching;
use crate::error::{Error, Result};

const DEFAULT_DATABASE: &str = "sqlite://keelson.db";

/// Values the guarantees on US variable annuities
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the API and its workers
    Serve(serve::Serve),
    /// Work jobs, on any host that reaches the database
    Worker(worker::Worker),
    /// Value one job, with no server
    Run(Box<run::Run>),
    /// Write a made-up in-force that fits the example jobs
    Sample(sample::SampleCommand),
    /// Check an archive's signature and files, value it again, and compare
    Verify(verify::Verify),
    /// Value the examples of the 2008 study of embedded options, and print them beside its figures
    Published(published::Published),
    /// Create, list and revoke API keys, and rotate the signing key
    Keys(keys::Keys),
    /// Drop the input and the rows of old jobs, and the uploads that no other job needs
    Prune(prune::Prune),
}

pub(crate) fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Serve(serve) => on_runtime(serve.run()),
        Command::Worker(worker) => on_runtime(worker.run()),
        Command::Run(run) => fetching(|| run.run()),
        Command::Sample(sample) => sample.run(),
        Command::Verify(verify) => fetching(|| verify.run()),
        Command::Published(published) => published.run(),
        Command::Keys(keys) => on_runtime(keys.run()),
        Command::Prune(prune) => on_runtime(prune.run()),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // The reader, such as `head`, has all that it wants.
        Err(Error::Io(error)) if error.kind() == ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            let message = summary::printable(&error.to_string());
            match &error {
                Error::Refused(faults) if faults.count() > 1 => {
                    eprintln!("error: {} faults\n  {}", faults.count(), message.replace('\n', "\n  "))
                }
                _ => eprintln!("error: {message}"),
            }
            ExitCode::from(match error {
                Error::Refused(_) | Error::TooLarge(_) | Error::NotFound(_) => 2,
                Error::Corrected(_) => 3,
                _ => 1,
            })
        }
    }
}

fn on_runtime(work: impl Future<Output = Result<()>>) -> Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_background();
    outcome
}

fn cores() -> u32 {
    std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32)
}
