//! The Ed25519 key that signs archives.

use std::fmt;
use std::fs::{self, OpenOptions};
use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::Context;
use ed25519_dalek::{Signature, Signer as _, SigningKey, VerifyingKey};
use sha2::{Digest, Sha256};

use crate::error::{Error, Result};
use crate::store::Db;
use crate::store::audit::Actor;
use crate::store::keys::{SigningKeyRecord, random_hex};

#[derive(Clone)]
pub(crate) struct Signer(SigningKey);

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct PublicKey(VerifyingKey);

/// A key that signs no more.
pub(crate) struct RetiredKey {
    pub(crate) key: PublicKey,
    pub(crate) retired_at: i64,
}

fn bytes_of(hex: &str) -> Option<[u8; 32]> {
    hex::decode(hex.trim()).ok()?.try_into().ok()
}

impl Signer {
    fn of(secret: &str) -> Result<Self> {
        Ok(Self(SigningKey::from_bytes(
            &bytes_of(secret).ok_or(Error::refused("a signing key is 64 hex digits"))?,
        )))
    }

    /// The key that all the servers of a deployment sign with, and the public keys before it, from the newest.
    pub(crate) async fn of_deployment(db: &Db) -> Result<(Self, Vec<RetiredKey>)> {
        let keys = db.signing_keys().await?;
        let retired = |key: &SigningKeyRecord| {
            Some(RetiredKey { key: PublicKey::of(key.public_key.as_ref()?)?, retired_at: key.retired_at? })
        };
        Ok((Self::of(&keys[0].secret)?, keys.iter().filter_map(retired).collect()))
    }

    /// Gives the deployment a new key, and returns it.
    pub(crate) async fn rotate(db: &Db, actor: &Actor) -> Result<Self> {
        let old = &db.signing_keys().await?[0];
        let secret = random_hex::<32>()?;
        db.replace_signing_key(old, &Self::of(&old.secret)?.public().to_string(), &secret, actor).await?;
        Self::of(&secret)
    }

    /// Makes the file if there is none.
    pub(crate) fn of_file(path: &Path) -> Result<Self> {
        let cannot = || format!("cannot use {} as the signing key", path.display());
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder).with_context(cannot)?;
        }
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        match options.write(true).create_new(true).open(path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            new => new.with_context(cannot)?.write_all(format!("{}\n", random_hex::<32>()?).as_bytes())?,
        }
        Self::of(&fs::read_to_string(path).with_context(cannot)?)
    }

    pub(crate) fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key())
    }

    pub(super) fn sign(&self, message: &[u8]) -> [u8; 64] {
        self.0.sign(message).to_bytes()
    }
}

impl PublicKey {
    pub(crate) fn of(hex: &str) -> Option<Self> {
        VerifyingKey::from_bytes(&bytes_of(hex)?).ok().map(Self)
    }

    /// The first half of the key's SHA-256.
    pub(crate) fn fingerprint(self) -> String {
        hex::encode(&Sha256::digest(self.0.as_bytes())[..16])
    }

    pub(super) fn has_signed(self, message: &[u8], signature: &[u8]) -> bool {
        Signature::from_slice(signature)
            .is_ok_and(|signature| self.0.verify_strict(message, &signature).is_ok())
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&hex::encode(self.0.as_bytes()))
    }
}
