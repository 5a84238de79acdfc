//! SQL, and nothing else. The same query text runs on PostgreSQL and SQLite.

pub(crate) mod audit;
mod connect;
pub(crate) mod keys;
pub(crate) mod pages;
mod query;
pub(crate) mod queue;
pub(crate) mod uploads;
pub(crate) mod valuations;
pub(crate) mod versions;

use sqlx::{PgPool, SqlitePool};

#[derive(Clone)]
pub(crate) enum Db {
    Postgres(PgPool),
    Sqlite(SqlitePool),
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
