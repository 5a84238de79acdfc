//! SQL, and nothing else. The same query text runs on PostgreSQL and SQLite.

pub(crate) mod audit;
pub(crate) mod changes;
mod connect;
pub(crate) mod keys;
pub(crate) mod leases;
pub(crate) mod pages;
mod postgres;
mod query;
pub(crate) mod queue;
pub(crate) mod retention;
mod staging;
pub(crate) mod uploads;
pub(crate) mod valuations;
pub(crate) mod versions;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use sqlx::SqlitePool;
use tokio::sync::{Semaphore, broadcast};

pub(crate) use connect::Connections;

#[derive(Clone)]
pub(crate) struct Db {
    backend: Arc<Backend>,
    /// One for each connection. Callers wait here, so a time-out in the pool itself means a fault and not a crowd.
    turns: Arc<Semaphore>,
    /// Fewer than the connections. Transactions may wait on a lock, and must leave room for reads and heartbeats.
    transactions: Arc<Semaphore>,
    /// By id, for the jobs that this process is changing.
    job_turns: Arc<Mutex<HashMap<String, Weak<Semaphore>>>>,
    /// The longest that any one call may take.
    deadline: Duration,
    changes: broadcast::Sender<changes::Change>,
    /// When a write last found the database's disk full.
    found_full_at: Arc<Mutex<Option<Instant>>>,
}

enum Backend {
    Postgres(Box<postgres::Server>),
    Sqlite { pool: SqlitePool, folder: PathBuf },
}

/// Milliseconds since 1970.
pub(crate) fn now() -> i64 {
    chrono::Utc::now().timestamp_millis()
}

/// A stored time, as RFC 3339 in UTC.
pub(crate) fn timestamp(millis: i64) -> String {
    chrono::DateTime::from_timestamp_millis(millis)
        .unwrap_or_default()
        .to_rfc3339_opts(chrono::SecondsFormat::Millis, true)
}
