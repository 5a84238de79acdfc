//! The built program, run as its users run it.
//!
//! The service tests use SQLite, or a new database each on the server that `KEELSON_TEST_POSTGRES` names.

mod access;
mod archives;
mod browser;
mod cases;
mod command_line;
mod compare;
mod corrections;
mod dashboard;
mod factors;
#[cfg(unix)]
mod faults;
mod fund_rows;
mod inforce;
mod inforce_refusals;
mod inputs;
mod jobs;
mod limits;
mod mappings;
#[cfg(target_os = "linux")]
mod memory;
mod mortality;
mod outputs;
mod published;
mod queue;
mod rounds;
mod scenarios;
mod set_aside;
mod snapshots;
mod spec;
mod statutory;
mod support;
mod upgrade;
