//! API keys, and the key that signs archives. Only an API key's hash is kept; with 256 random bits it needs no salt and no slow hash.

use sha2::{Digest, Sha256};

use super::audit::{Action, Actor};
use super::changes::Change;
use super::query::args;
use super::{Db, now};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum Role {
    /// Posts, reads and cancels
    Submitter,
    /// Reads status and summaries, but no contract data
    Viewer,
    /// Reads everything, the audit log too, and changes nothing
    Auditor,
    /// Does all that the others do
    Admin,
}

impl Role {
    pub(crate) const ALL: [Self; 4] = [Self::Submitter, Self::Viewer, Self::Auditor, Self::Admin];

    pub(crate) fn name(self) -> &'static str {
        ["submitter", "viewer", "auditor", "admin"][self as usize]
    }
}

impl TryFrom<String> for Role {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        Self::ALL.into_iter().find(|role| role.name() == name).ok_or(name)
    }
}

#[derive(Clone, sqlx::FromRow)]
pub(crate) struct KeyRecord {
    pub(crate) id: String,
    pub(crate) name: String,
    #[sqlx(try_from = "String")]
    pub(crate) role: Role,
    pub(crate) created_at: i64,
    pub(crate) revoked_at: Option<i64>,
    pub(crate) expires_at: Option<i64>,
    sha256: String,
}

impl KeyRecord {
    pub(crate) fn has_expired(&self) -> bool {
        self.expires_at.is_some_and(|at| at <= now())
    }

    pub(crate) fn is_in_use(&self) -> bool {
        self.revoked_at.is_none() && !self.has_expired()
    }

    pub(crate) fn is_of(&self, key: &str) -> bool {
        self.sha256 == hash(key)
    }
}

fn hash(key: &str) -> String {
    hex::encode(Sha256::digest(key))
}

/// A key that signs archives, or once did.
#[derive(sqlx::FromRow)]
pub(crate) struct SigningKeyRecord {
    id: i64,
    /// In hex. It is empty once the key has retired, and then the other two are there.
    pub(crate) secret: String,
    pub(crate) public_key: Option<String>,
    pub(crate) retired_at: Option<i64>,
}

pub(crate) fn random_hex<const BYTES: usize>() -> Result<String> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes)
        .map_err(|error| anyhow::anyhow!("the system gave no random bytes: {error}"))?;
    Ok(hex::encode(bytes))
}

impl Db {
    /// Returns the key's id, and the key, which cannot be had again.
    pub(crate) async fn create_key(
        &self,
        name: &str,
        role: Role,
        expires_at: Option<i64>,
        actor: &Actor,
    ) -> Result<(String, String)> {
        let id = random_hex::<6>()?;
        let key = format!("keelson_{}", random_hex::<32>()?);
        let mut tx = self.begin().await?;
        let sql = "INSERT INTO api_keys (id, name, role, sha256, created_at, expires_at) VALUES ($1, $2, $3, $4, $5, $6)";
        tx.change(sql, args![&id, name, role.name(), &hash(&key), now(), expires_at]).await?;
        tx.log(actor, Action::CreateKey, &id).await?;
        tx.announce(Change::Keys).await?;
        tx.commit().await.map(|()| (id, key))
    }

    pub(crate) async fn revoke_key(&self, id: &str, actor: &Actor) -> Result<()> {
        let mut tx = self.begin().await?;
        if !tx
            .change(
                "UPDATE api_keys SET revoked_at = $2 WHERE id = $1 AND revoked_at IS NULL",
                args![id, now()],
            )
            .await?
        {
            return Err(Error::NotFound(
                "no key in use has that id; `keelson keys list` shows the ids".to_owned(),
            ));
        }
        tx.log(actor, Action::RevokeKey, id).await?;
        tx.announce(Change::Keys).await?;
        tx.commit().await
    }

    /// The one that signs comes first, and then the rest from the newest. If there is none, it is made; of callers that
    /// do so at once, the first wins.
    pub(crate) async fn signing_keys(&self) -> Result<Vec<SigningKeyRecord>> {
        loop {
            let keys = self.all("SELECT * FROM signing_key ORDER BY id DESC", &[]).await?;
            if !keys.is_empty() {
                return Ok(keys);
            }
            let sql = "INSERT INTO signing_key (id, secret) VALUES (1, $1) ON CONFLICT DO NOTHING";
            self.change(sql, args![&random_hex::<32>()?]).await?;
        }
    }

    /// Erases the secret of the `old` key, keeps its `public_key`, and makes `new_secret` the one that signs.
    pub(crate) async fn replace_signing_key(
        &self,
        old: &SigningKeyRecord,
        public_key: &str,
        new_secret: &str,
        actor: &Actor,
    ) -> Result<()> {
        let mut tx = self.begin().await?;
        let sql = "UPDATE signing_key SET secret = '', public_key = $2, retired_at = $3 WHERE id = $1 AND retired_at IS NULL";
        if !tx.change(sql, args![old.id, public_key, now()]).await? {
            return Err(Error::Conflict("another command has just rotated the signing key".to_owned()));
        }
        tx.change("INSERT INTO signing_key (id, secret) VALUES ($1, $2)", args![old.id + 1, new_secret])
            .await?;
        tx.log(actor, Action::RotateSigningKey, public_key).await?;
        tx.commit().await
    }

    pub(crate) async fn keys(&self) -> Result<Vec<KeyRecord>> {
        self.all("SELECT * FROM api_keys ORDER BY created_at, id", &[]).await
    }

    /// Revoked keys count, so that revoking the last one does not open the service.
    pub(crate) async fn has_keys(&self) -> Result<bool> {
        Ok(self.first::<(String,)>("SELECT id FROM api_keys LIMIT 1", &[]).await?.is_some())
    }

    /// It may be revoked, or have expired.
    pub(crate) async fn find_key(&self, key: &str) -> Result<Option<KeyRecord>> {
        self.first("SELECT * FROM api_keys WHERE sha256 = $1", args![&hash(key)]).await
    }
}
