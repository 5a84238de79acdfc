//! Opens a database and brings its tables up to date.

use std::path::Path;
use std::str::FromStr;
use std::sync::{Arc, PoisonError};
use std::time::Duration;

use anyhow::{Context, bail};
use apalis_postgres::PostgresStorage;
use apalis_sqlite::SqliteStorage;
use sqlx::migrate::{MigrateError, Migrator};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection};
use tokio::sync::{Semaphore, broadcast};
use tokio::time::timeout;

use super::postgres::{self, Server, TimeOuts};
use super::{Backend, Db};
use crate::error::Result;

const FIRST_CONNECTION: Duration = Duration::from_secs(30);
const MIGRATING: Duration = Duration::from_secs(900);
const SQLITE_CONNECTIONS: u32 = 16;
/// SQLite has one writer at a time, and a large upload is one transaction.
const SQLITE_PATIENCE: Duration = Duration::from_secs(60);
/// For so long after a write has found the disk full, the database is taken to be so.
const STAYS_FULL: Duration = Duration::from_secs(15);

/// How a process uses PostgreSQL.
#[derive(Clone, Copy)]
pub(crate) struct Connections {
    /// At least 3, with the one that listens for changes.
    pub(crate) most: u32,
    /// The longest that it may hold up another process.
    pub(crate) lease: Duration,
}

impl Connections {
    /// For a command that does one thing and ends.
    pub(crate) const OF_A_COMMAND: Self = Self { most: 3, lease: Duration::from_secs(10) };
}

impl Db {
    pub(crate) async fn open(url: &str, connections: Connections) -> anyhow::Result<Self> {
        if url.starts_with("postgres://") || url.starts_with("postgresql://") {
            return open_postgres(url, connections).await.context("could not open the PostgreSQL database");
        }
        if !url.starts_with("sqlite:") || url.contains(":memory:") || url.contains("mode=memory") {
            bail!("a database is postgres://USER:PASSWORD@HOST/NAME or sqlite://PATH");
        }
        open_sqlite(url).await.with_context(|| format!("could not open {url}"))
    }

    fn on(backend: Backend, connections: u32, deadline: Duration) -> Self {
        let spared = connections.div_ceil(4);
        Self {
            backend: Arc::new(backend),
            turns: Arc::new(Semaphore::new(connections as usize)),
            transactions: Arc::new(Semaphore::new((connections - spared) as usize)),
            job_turns: Arc::default(),
            deadline,
            changes: broadcast::Sender::new(1024),
            found_full_at: Arc::default(),
        }
    }

    /// The folder of an embedded database.
    pub(crate) fn folder(&self) -> Option<&Path> {
        match &*self.backend {
            Backend::Postgres(_) => None,
            Backend::Sqlite { folder, .. } => Some(folder),
        }
    }

    /// Why a database that answers cannot be written to, if it cannot.
    pub(crate) async fn why_unwritable(&self) -> Result<Option<&'static str>> {
        let sql = self.dialect("SELECT current_setting('transaction_read_only')", "SELECT 'off'");
        let (read_only,): (String,) = self.one(sql, &[]).await?;
        let found_full_at = *self.found_full_at.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(if read_only == "on" {
            Some("the database is read-only, as a standby is")
        } else {
            found_full_at.is_some_and(|at| at.elapsed() < STAYS_FULL).then_some("the database's disk is full")
        })
    }

    pub(crate) async fn close(&self) {
        let closing = async {
            match &*self.backend {
                Backend::Postgres(server) => server.pool().close().await,
                Backend::Sqlite { pool, .. } => pool.close().await,
            }
        };
        _ = timeout(Duration::from_secs(2), closing).await;
    }
}

async fn open_postgres(url: &str, connections: Connections) -> anyhow::Result<Db> {
    let options = postgres::options(url)?;
    let time_outs = TimeOuts::of(connections.lease);
    // Unlike the pool, a lone connection says why it failed.
    let connecting = async {
        let mut connection = options.connect().await?;
        postgres::check_sessions(&options, &mut connection).await?;
        time_outs.set_for_migration(&mut connection).await?;
        anyhow::Ok(connection)
    };
    let mut connection = timeout(FIRST_CONNECTION, connecting).await.context("it does not answer")??;
    // Each migrator holds a lock, so servers may start at once.
    let migrating = async {
        PostgresStorage::migrations().run(&mut connection).await.map_err(explain)?;
        ours(sqlx::migrate!("migrations/postgres")).run(&mut connection).await.map_err(explain)?;
        anyhow::Ok(connection.close().await?)
    };
    timeout(MIGRATING, migrating).await.context("its migration did not end")??;
    let pooled = connections.most - 1;
    Ok(Db::on(Backend::Postgres(Box::new(Server::new(options, time_outs, pooled))), pooled, time_outs.call))
}

async fn open_sqlite(url: &str) -> anyhow::Result<Db> {
    let options = SqliteConnectOptions::from_str(url)?
        .create_if_missing(true)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        .busy_timeout(SQLITE_PATIENCE)
        .disable_statement_logging();
    // SQLite's migrator has no lock. Of two that start at once, one fails, and then finds the work done.
    let mut tries = 1;
    while let Err(error) = migrate_sqlite(&options).await {
        if tries == 10 {
            return Err(error);
        }
        tokio::time::sleep(Duration::from_millis(tries * 20 + u64::from(std::process::id() % 40))).await;
        tries += 1;
    }
    let folder = std::path::absolute(options.get_filename())?.with_file_name("");
    let pool = SqlitePoolOptions::new().max_connections(SQLITE_CONNECTIONS).acquire_timeout(SQLITE_PATIENCE);
    let backend = Backend::Sqlite { pool: pool.connect_with(options).await?, folder };
    Ok(Db::on(backend, SQLITE_CONNECTIONS, SQLITE_PATIENCE + Duration::from_secs(5)))
}

async fn migrate_sqlite(options: &SqliteConnectOptions) -> anyhow::Result<()> {
    let mut connection = options.connect().await?;
    // The queue's own `setup` would turn `synchronous` off.
    SqliteStorage::migrations().run(&mut connection).await.map_err(explain)?;
    ours(sqlx::migrate!("migrations/sqlite")).run(&mut connection).await.map_err(explain)?;
    Ok(connection.close().await?)
}

/// The queue's migrator has the usual table name.
fn ours(mut migrator: Migrator) -> Migrator {
    migrator.dangerous_set_table_name("keelson_migrations");
    migrator
}

fn explain(error: MigrateError) -> anyhow::Error {
    match error {
        MigrateError::VersionMissing(_) => {
            anyhow::anyhow!("a later release of Keelson has upgraded it; use that release")
        }
        other => other.into(),
    }
}
