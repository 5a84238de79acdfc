//! Who did what. Triggers in the database refuse any change to an entry.

use std::time::Duration;

use super::query::{Tx, args};
use super::{Db, now};
use crate::error::Result;

/// A caller of a service with no keys has no id and no name.
#[derive(Clone, Default)]
pub(crate) struct Actor {
    pub(crate) key_id: Option<String>,
    pub(crate) key_name: Option<String>,
    pub(crate) request_id: Option<String>,
}

impl Actor {
    /// Whoever runs a command, as the system knows them. They could claim any name, but they hold the database's password.
    pub(crate) fn of_command_line(given: Option<&str>) -> Self {
        let login = || {
            ["SUDO_USER", "USER", "USERNAME", "LOGNAME"].into_iter().find_map(|name| std::env::var(name).ok())
        };
        let user = given.map(str::to_owned).or_else(login).unwrap_or_else(|| "an unnamed user".to_owned());
        Self::named(format!("{user:.200}, at the command line"))
    }

    pub(crate) fn named(name: String) -> Self {
        Self { key_name: Some(name), ..Self::default() }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Action {
    Post,
    Cancel,
    Download,
    Keep,
    Prune,
    Refuse,
    CreateKey,
    RevokeKey,
    RotateSigningKey,
}

impl Action {
    fn name(self) -> &'static str {
        match self {
            Self::Post => "post",
            Self::Cancel => "cancel",
            Self::Download => "download",
            Self::Keep => "keep",
            Self::Prune => "prune",
            Self::Refuse => "refuse",
            Self::CreateKey => "create_key",
            Self::RevokeKey => "revoke_key",
            Self::RotateSigningKey => "rotate_signing_key",
        }
    }
}

#[derive(sqlx::FromRow)]
pub(crate) struct AuditRecord {
    pub(crate) id: i64,
    pub(crate) at: i64,
    pub(crate) key_id: Option<String>,
    pub(crate) key_name: Option<String>,
    pub(crate) action: String,
    pub(crate) subject: String,
    pub(crate) request_id: Option<String>,
}

impl Db {
    pub(crate) async fn log(&self, actor: &Actor, action: Action, subject: &str) -> Result<()> {
        let mut tx = self.begin().await?;
        tx.log(actor, action, subject).await?;
        tx.commit().await
    }

    /// The same, but on SQLite it waits only briefly for another writer. The entry is then written after it returns.
    pub(crate) async fn log_soon(&self, actor: Actor, action: Action, subject: String) -> Result<()> {
        let db = self.clone();
        let logging = tokio::spawn(async move {
            db.log(&actor, action, &subject)
                .await
                .inspect_err(|error| tracing::error!(%error, "an audit entry was not written"))
        });
        let patience = self.dialect(Duration::MAX, Duration::from_millis(250));
        tokio::time::timeout(patience, logging)
            .await
            .map_or(Ok(()), |logged| logged.map_err(anyhow::Error::from)?)
    }

    /// The newest first, from the one after `cursor`.
    pub(crate) async fn audit_log(&self, cursor: Option<i64>, limit: u64) -> Result<Vec<AuditRecord>> {
        self.all(
            "SELECT * FROM audit_log WHERE id < $1 ORDER BY id DESC LIMIT $2",
            args![cursor.unwrap_or(i64::MAX), limit],
        )
        .await
    }
}

impl Tx {
    pub(super) async fn log(&mut self, actor: &Actor, action: Action, subject: &str) -> Result<()> {
        let sql = "INSERT INTO audit_log (at, key_id, key_name, action, subject, request_id) VALUES ($1, $2, $3, $4, $5, $6)";
        self.change(
            sql,
            args![now(), &actor.key_id, &actor.key_name, action.name(), subject, &actor.request_id],
        )
        .await
        .map(drop)
    }
}
