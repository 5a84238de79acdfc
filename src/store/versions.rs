//! What is stored by name, in versions that never change.

use super::audit::{Action, Actor};
use super::query::args;
use super::{Db, now};
use crate::error::{Error, Result};

#[derive(Clone, Copy)]
pub(crate) enum Named {
    Mapping,
}

impl Named {
    /// As stored, and as in its route.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Mapping => "mappings",
        }
    }
}

#[derive(sqlx::FromRow)]
pub(crate) struct VersionRecord {
    pub(crate) name: String,
    pub(crate) version: i64,
    pub(crate) sha256: String,
    pub(crate) created_at: i64,
    /// JSON. It is empty in a list.
    pub(crate) body: String,
}

impl Db {
    /// Returns the version, and whether it is new. The body that is the latest already makes none.
    pub(crate) async fn add_version(
        &self,
        kind: Named,
        name: &str,
        body: &str,
        sha256: &str,
        actor: &Actor,
    ) -> Result<(VersionRecord, bool)> {
        // Of two that come at once, one takes the next number and the other tries again.
        loop {
            let version = match self.find_version(kind, name, None).await? {
                Some(latest) if latest.sha256 == sha256 => return Ok((latest, false)),
                latest => latest.map_or(1, |latest| latest.version + 1),
            };
            let mut tx = self.begin().await?;
            let sql = "INSERT INTO versions (kind, name, version, sha256, body, created_at) VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING";
            if tx.change(sql, args![kind.name(), name, version, sha256, body, now()]).await? {
                tx.log(actor, Action::Post, &format!("/v1/{}/{name}/versions/{version}", kind.name()))
                    .await?;
                tx.commit().await?;
                return Ok((self.version(kind, name, Some(version)).await?, true));
            }
        }
    }

    async fn find_version(
        &self,
        kind: Named,
        name: &str,
        version: Option<i64>,
    ) -> Result<Option<VersionRecord>> {
        let sql = "SELECT * FROM versions WHERE kind = $1 AND name = $2 AND ($3 IS NULL OR version = $3) ORDER BY version DESC LIMIT 1";
        // PostgreSQL takes no NUL, and no name has one.
        self.first(sql, args![kind.name(), &name.replace('\0', " "), version]).await
    }

    /// With no `version`, the latest.
    pub(crate) async fn version(
        &self,
        kind: Named,
        name: &str,
        version: Option<i64>,
    ) -> Result<VersionRecord> {
        self.find_version(kind, name, version).await?.ok_or_else(|| {
            let which = version.map(|version| format!("version {version} of ")).unwrap_or_default();
            Error::NotFound(format!("there is no {which}`{name:.100}` in /v1/{}", kind.name()))
        })
    }

    /// The newest first, from the one after `cursor`.
    pub(crate) async fn versions(
        &self,
        kind: Named,
        name: &str,
        cursor: Option<i64>,
        limit: u64,
    ) -> Result<Vec<VersionRecord>> {
        let sql = "SELECT name, version, sha256, created_at, '' AS body FROM versions
            WHERE kind = $1 AND name = $2 AND version < $3 ORDER BY version DESC LIMIT $4";
        self.all(sql, args![kind.name(), name, cursor.unwrap_or(i64::MAX), limit]).await
    }

    /// The latest version of each name, in their order, from the one after `cursor`.
    pub(crate) async fn latest_versions(
        &self,
        kind: Named,
        cursor: Option<&str>,
        limit: u64,
    ) -> Result<Vec<VersionRecord>> {
        let sql = "SELECT name, version, sha256, created_at, '' AS body FROM versions own
            WHERE kind = $1 AND name > $2 AND version = (SELECT MAX(version) FROM versions WHERE kind = $1 AND name = own.name)
            ORDER BY name LIMIT $3";
        self.all(sql, args![kind.name(), cursor.unwrap_or_default(), limit]).await
    }
}
