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
#[cfg(target_os = "linux")]
mod disks;
mod downloads;
mod factors;
#[cfg(unix)]
mod faults;
#[cfg(unix)]
mod fleet;
mod fund_rows;
mod general_account;
mod goes;
mod inforce;
mod inforce_refusals;
mod inputs;
mod jobs;
mod keys;
mod limits;
mod mappings;
#[cfg(target_os = "linux")]
mod memory;
mod mortality;
mod outputs;
mod published;
mod queue;
mod retention;
mod rounds;
mod scenarios;
mod screening;
mod set_aside;
#[cfg(unix)]
mod silence;
mod snapshots;
mod sold_terms;
mod spec;
mod standard_projection;
mod statutory;
mod support;
mod upgrade;
