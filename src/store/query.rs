//! Runs one query text on either database, alone or in a transaction. Every call has a deadline.

use std::io;
use std::sync::{Arc, PoisonError, Weak};
use std::time::Instant;

use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;
use sqlx::{FromRow, Postgres, Sqlite, Transaction};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::changes::Change;
use super::{Backend, Db};
use crate::error::{Error, Result};

pub(super) enum Arg<'a> {
    Text(Option<&'a str>),
    Integer(Option<i64>),
    Bytes(&'a [u8]),
}

macro_rules! into_arg {
    ($($kind:ty: $value:ident => $arg:expr;)*) => {$(
        impl<'a> From<$kind> for Arg<'a> {
            fn from($value: $kind) -> Self {
                $arg
            }
        }
    )*};
}

into_arg! {
    &'a str: text => Self::Text(Some(text));
    &'a String: text => Self::Text(Some(text));
    &'a Option<String>: text => Self::Text(text.as_deref());
    Option<&'a str>: text => Self::Text(text);
    i64: number => Self::Integer(Some(number));
    u64: number => Self::Integer(Some(number.try_into().unwrap_or(i64::MAX)));
    Option<i64>: number => Self::Integer(number);
    &'a Vec<u8>: bytes => Self::Bytes(bytes);
}

macro_rules! args {
    ($($arg:expr),* $(,)?) => { &[$($crate::store::query::Arg::from($arg)),*] };
}
pub(super) use args;

macro_rules! bound {
    ($query:expr, $args:expr) => {
        $args.iter().fold($query, |query, arg| match *arg {
            Arg::Text(text) => query.bind(text),
            Arg::Integer(number) => query.bind(number),
            Arg::Bytes(bytes) => query.bind(bytes),
        })
    };
}

pub(super) trait Row:
    for<'r> FromRow<'r, PgRow> + for<'r> FromRow<'r, SqliteRow> + Send + Unpin
{
}
impl<T: for<'r> FromRow<'r, PgRow> + for<'r> FromRow<'r, SqliteRow> + Send + Unpin> Row for T {}

pub(super) struct Tx {
    pub(super) db: Db,
    pub(super) open: Open,
    /// For this process to hear, once they are committed.
    pub(super) changes: Vec<Change>,
    turns: Vec<OwnedSemaphorePermit>,
}

pub(super) enum Open {
    Postgres(Transaction<'static, Postgres>),
    Sqlite(Transaction<'static, Sqlite>),
}

fn timed_out(cause: &str) -> Error {
    sqlx::Error::Io(io::Error::new(io::ErrorKind::TimedOut, cause)).into()
}

impl Db {
    /// Picks between two texts, where the databases differ.
    pub(super) fn dialect<T>(&self, postgres: T, sqlite: T) -> T {
        match *self.backend {
            Backend::Postgres(_) => postgres,
            Backend::Sqlite { .. } => sqlite,
        }
    }

    async fn turn(&self, turns: &Arc<Semaphore>) -> Result<OwnedSemaphorePermit> {
        let turn = timeout(self.deadline, turns.clone().acquire_owned()).await;
        turn.ok().and_then(Result::ok).ok_or_else(|| timed_out("every connection stayed busy"))
    }

    pub(super) async fn in_time<T>(&self, call: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
        let began = Instant::now();
        let outcome = timeout(self.deadline, call).await;
        if let (Err(_) | Ok(Err(sqlx::Error::PoolTimedOut)), Backend::Postgres(server)) =
            (&outcome, &*self.backend)
        {
            server.replace_pool(began);
        }
        let outcome = outcome.map_err(|_| timed_out("it did not answer in time"))?.map_err(Error::from);
        if outcome.as_ref().is_err_and(Error::is_full_database) {
            *self.found_full_at.lock().unwrap_or_else(PoisonError::into_inner) = Some(Instant::now());
        }
        outcome
    }

    pub(super) async fn all<T: Row>(&self, sql: &'static str, args: &[Arg<'_>]) -> Result<Vec<T>> {
        let _turn = self.turn(&self.turns).await?;
        match &*self.backend {
            Backend::Postgres(server) => {
                self.in_time(bound!(sqlx::query_as(sql), args).fetch_all(&server.pool())).await
            }
            Backend::Sqlite { pool, .. } => {
                self.in_time(bound!(sqlx::query_as(sql), args).fetch_all(pool)).await
            }
        }
    }

    pub(super) async fn first<T: Row>(&self, sql: &'static str, args: &[Arg<'_>]) -> Result<Option<T>> {
        Ok(self.all(sql, args).await?.into_iter().next())
    }

    pub(super) async fn one<T: Row>(&self, sql: &'static str, args: &[Arg<'_>]) -> Result<T> {
        Ok(self.first(sql, args).await?.ok_or(sqlx::Error::RowNotFound)?)
    }

    /// Returns whether any row changed. A change that may wait on a job's lock belongs in a transaction.
    pub(super) async fn change(&self, sql: &'static str, args: &[Arg<'_>]) -> Result<bool> {
        let _turn = self.turn(&self.turns).await?;
        Ok(0 < match &*self.backend {
            Backend::Postgres(server) => {
                self.in_time(bound!(sqlx::query(sql), args).execute(&server.pool())).await?.rows_affected()
            }
            Backend::Sqlite { pool, .. } => {
                self.in_time(bound!(sqlx::query(sql), args).execute(pool)).await?.rows_affected()
            }
        })
    }

    pub(super) async fn begin(&self) -> Result<Tx> {
        let turns = vec![self.turn(&self.transactions).await?, self.turn(&self.turns).await?];
        let open = match &*self.backend {
            Backend::Postgres(server) => Open::Postgres(self.in_time(server.pool().begin()).await?),
            // A transaction that reads first and writes later would fail instead of waiting its turn.
            Backend::Sqlite { pool, .. } => {
                Open::Sqlite(self.in_time(pool.begin_with("BEGIN IMMEDIATE")).await?)
            }
        };
        Ok(Tx { db: self.clone(), open, changes: Vec::new(), turns })
    }

    /// A transaction that will lock a job. A process has one at a time for each job: were it to go silent with several,
    /// each would take the lock in turn, and hold it for a whole lease.
    pub(super) async fn begin_on(&self, job: &str) -> Result<Tx> {
        let turns = {
            let mut by_job = self.job_turns.lock().unwrap_or_else(PoisonError::into_inner);
            by_job.retain(|_, turns| turns.strong_count() > 0);
            let turns =
                by_job.get(job).and_then(Weak::upgrade).unwrap_or_else(|| Arc::new(Semaphore::new(1)));
            by_job.insert(job.to_owned(), Arc::downgrade(&turns));
            turns
        };
        let turn = self.turn(&turns).await?;
        let mut tx = self.begin().await?;
        tx.turns.push(turn);
        Ok(tx)
    }
}

impl Tx {
    pub(super) async fn all<T: Row>(&mut self, sql: &'static str, args: &[Arg<'_>]) -> Result<Vec<T>> {
        match &mut self.open {
            Open::Postgres(tx) => {
                self.db.in_time(bound!(sqlx::query_as(sql), args).fetch_all(&mut **tx)).await
            }
            Open::Sqlite(tx) => self.db.in_time(bound!(sqlx::query_as(sql), args).fetch_all(&mut **tx)).await,
        }
    }

    pub(super) async fn one<T: Row>(&mut self, sql: &'static str, args: &[Arg<'_>]) -> Result<T> {
        Ok(self.all(sql, args).await?.pop().ok_or(sqlx::Error::RowNotFound)?)
    }

    /// Returns whether any row changed.
    pub(super) async fn change(&mut self, sql: &'static str, args: &[Arg<'_>]) -> Result<bool> {
        Ok(0 < match &mut self.open {
            Open::Postgres(tx) => {
                self.db.in_time(bound!(sqlx::query(sql), args).execute(&mut **tx)).await?.rows_affected()
            }
            Open::Sqlite(tx) => {
                self.db.in_time(bound!(sqlx::query(sql), args).execute(&mut **tx)).await?.rows_affected()
            }
        })
    }

    pub(super) async fn commit(self) -> Result<()> {
        match self.open {
            Open::Postgres(tx) => self.db.in_time(tx.commit()).await?,
            Open::Sqlite(tx) => self.db.in_time(tx.commit()).await?,
        }
        self.changes.into_iter().for_each(|change| self.db.hear(change));
        Ok(())
    }
}
