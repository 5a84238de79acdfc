//! Keelson values the guarantees on US variable annuities, as a service or from the command line.

mod api;
mod background;
mod cli;
mod error;
mod formats;
mod jobs;
mod report;
mod store;
mod web;

fn main() -> std::process::ExitCode {
    cli::main()
}
