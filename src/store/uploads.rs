//! Uploaded files. None ever changes, though it may be pruned and then sent again.

use keelson_engine::UploadKind;

use super::audit::{Action, Actor};
use super::pages::Series;
use super::query::{Tx, args};
use super::{Db, now, timestamp};
use crate::error::{Error, Result};
use crate::formats::pages::Pages;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Inforce,
    Scenarios,
    Mortality,
    Factors,
}

impl From<UploadKind> for Kind {
    fn from(kind: UploadKind) -> Self {
        match kind {
            UploadKind::Scenarios => Self::Scenarios,
            UploadKind::Mortality => Self::Mortality,
            UploadKind::Factors => Self::Factors,
        }
    }
}

impl Kind {
    /// As stored, and as in its route.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Inforce => "inforce",
            Self::Scenarios => "scenario-sets",
            Self::Mortality => "mortality-tables",
            Self::Factors => "factor-tables",
        }
    }
}

#[derive(sqlx::FromRow)]
pub(crate) struct UploadRecord {
    pub(crate) id: String,
    pub(crate) serial: String,
    pub(crate) sha256: String,
    pub(crate) bytes: i64,
    pub(crate) created_at: i64,
    /// JSON: how to read the file.
    pub(crate) options: String,
    /// JSON: what it holds.
    pub(crate) report: String,
    pruned_at: Option<i64>,
}

pub(crate) struct NewUpload {
    pub(crate) id: String,
    pub(crate) kind: Kind,
    pub(crate) sha256: String,
    pub(crate) options: String,
    pub(crate) report: String,
    pub(crate) file: Pages,
    /// What was read from the file.
    pub(crate) read: Vec<(Series, Pages)>,
}

impl Db {
    pub(crate) async fn add_upload(&self, upload: &NewUpload, actor: &Actor) -> Result<UploadRecord> {
        self.stage(upload).await?;
        let mut tx = self.begin().await?.hold_off_pruning().await?;
        tx.add_upload(upload).await?;
        tx.log(actor, Action::Post, &format!("/v1/{}/{}", upload.kind.name(), upload.id)).await?;
        tx.commit().await?;
        self.upload(upload.kind, &upload.id).await
    }

    pub(crate) async fn upload(&self, kind: Kind, id: &str) -> Result<UploadRecord> {
        // PostgreSQL takes no NUL, and no id has one.
        let found: Option<UploadRecord> = self
            .first(
                "SELECT * FROM uploads WHERE id = $1 AND kind = $2",
                args![&id.replace('\0', " "), kind.name()],
            )
            .await?;
        if let Some(at) = found.as_ref().and_then(|upload| upload.pruned_at) {
            return Err(pruned(id, at));
        }
        found.ok_or_else(|| Error::NotFound(format!("there is no upload `{id:.80}` in /v1/{}", kind.name())))
    }

    /// The newest first, from the one after `cursor`.
    pub(crate) async fn uploads(
        &self,
        kind: Kind,
        cursor: Option<&str>,
        limit: u64,
    ) -> Result<Vec<UploadRecord>> {
        let sql = "SELECT * FROM uploads WHERE kind = $1 AND pruned_at IS NULL AND ($2 IS NULL OR serial < $2) ORDER BY serial DESC LIMIT $3";
        self.all(sql, args![kind.name(), cursor, limit]).await
    }
}

fn pruned(id: &str, at: i64) -> Error {
    Error::Gone(format!("the upload `{id}` was pruned at {}; send the file again", timestamp(at)))
}

impl Tx {
    /// Fails if any of these has been pruned since the job that names it was checked.
    pub(super) async fn check_uploads(&mut self, ids: &[String]) -> Result<()> {
        for id in ids {
            let sql = "SELECT pruned_at FROM uploads WHERE id = $1 AND pruned_at IS NOT NULL";
            if let Some((at,)) = self.all::<(i64,)>(sql, args![id]).await?.pop() {
                return Err(Error::refused(pruned(id, at).to_string()));
            }
        }
        Ok(())
    }

    /// The transaction must be holding off pruning.
    pub(super) async fn add_upload(&mut self, upload: &NewUpload) -> Result<()> {
        let NewUpload { id, kind, sha256, options, report, file, read } = upload;
        let sql = "INSERT INTO uploads (id, kind, serial, sha256, bytes, created_at, options, report)
            VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT (id) DO UPDATE SET posted_again_at = $6, pruned_at = NULL";
        let serial = uuid::Uuid::now_v7().to_string();
        self.change(sql, args![id, kind.name(), &serial, sha256, file.len(), now(), options, report]).await?;
        self.add_pages(sha256, Series::File, file).await?;
        for (series, pages) in read {
            self.add_pages(id, *series, pages).await?;
        }
        Ok(())
    }
}
