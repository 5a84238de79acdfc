//! Tells processes what has changed, so that they need seldom ask. A notice may be lost, so each also polls.

use std::time::Duration;

use sqlx::Executor;
use sqlx::postgres::PgListener;
use tokio::sync::broadcast;
use tokio::time::{sleep, timeout};

use super::postgres::Server;
use super::query::{Tx, args};
use super::{Backend, Db};
use crate::error::Result;

const CHANNEL: &str = "keelson";
const NOTIFY: &str = "SELECT pg_notify($1, $2)";
/// After so long with no notice, the listener makes sure that its connection is alive.
const QUIET: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Change {
    /// There are tasks to take.
    Tasks,
    /// The status of the job with this id.
    Job(String),
    Keys,
    /// Notices may have been missed.
    Anything,
}

impl Change {
    fn payload(&self) -> String {
        match self {
            Self::Tasks => "tasks".to_owned(),
            Self::Job(id) => format!("job {id}"),
            Self::Keys => "keys".to_owned(),
            Self::Anything => "anything".to_owned(),
        }
    }

    fn of(payload: &str) -> Self {
        match payload {
            "tasks" => Self::Tasks,
            "keys" => Self::Keys,
            _ => payload.strip_prefix("job ").map_or(Self::Anything, |id| Self::Job(id.to_owned())),
        }
    }
}

/// The changes from when it was made.
pub(crate) struct Changes(broadcast::Receiver<Change>);

impl Changes {
    pub(crate) async fn next(&mut self) -> Change {
        self.0.recv().await.unwrap_or(Change::Anything)
    }

    /// The next change, if it has come already.
    pub(crate) fn waiting(&mut self) -> Option<Change> {
        (!self.0.is_empty()).then(|| self.0.try_recv().unwrap_or(Change::Anything))
    }
}

impl Tx {
    /// Every process hears of it when the transaction commits. On SQLite only this one does.
    pub(super) async fn announce(&mut self, change: Change) -> Result<()> {
        if let Backend::Postgres(_) = *self.db.backend {
            self.change(NOTIFY, args![CHANNEL, &change.payload()]).await?;
        }
        self.changes.push(change);
        Ok(())
    }
}

impl Db {
    pub(crate) fn changes(&self) -> Changes {
        Changes(self.changes.subscribe())
    }

    /// How often to look for a change that no notice told of.
    pub(crate) fn poll_interval(&self) -> Duration {
        self.dialect(Duration::from_secs(5), Duration::from_millis(100))
    }

    /// For a change that is committed already.
    pub(super) async fn announce(&self, change: Change) -> Result<()> {
        if let Backend::Postgres(_) = *self.backend {
            self.change(NOTIFY, args![CHANNEL, &change.payload()]).await?;
        }
        self.hear(change);
        Ok(())
    }

    pub(super) fn hear(&self, change: Change) {
        // It is no fault if nothing in this process is listening.
        _ = self.changes.send(change);
    }

    /// Passes on other processes' notices, for as long as it is polled.
    pub(crate) async fn listen(&self) {
        let Backend::Postgres(server) = &*self.backend else { return };
        loop {
            if let Err(error) = self.pass_on_notices(server).await {
                tracing::warn!(%error, "notices of changes are out of reach");
            }
            sleep(Duration::from_secs(1)).await;
        }
    }

    /// Returns when the connection is lost.
    async fn pass_on_notices(&self, server: &Server) -> anyhow::Result<()> {
        let mut listener = PgListener::connect_with(&server.pool_of_one()).await?;
        listener.eager_reconnect(false);
        timeout(self.deadline, listener.listen(CHANNEL)).await??;
        self.hear(Change::Anything);
        loop {
            match timeout(QUIET, listener.try_recv()).await {
                Ok(heard) => {
                    let Some(notice) = heard? else { return Ok(()) };
                    self.hear(Change::of(notice.payload()));
                }
                Err(_) => _ = timeout(QUIET, listener.execute("SELECT 1")).await??,
            }
        }
    }
}
