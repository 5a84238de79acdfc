//! `keelson keys`.

use std::io::{self, Write};

use chrono::{DateTime, NaiveDate, NaiveTime};

use super::operator::Operator;
use super::summary::printable;
use crate::error::Result;
use crate::jobs::archive::Signer;
use crate::store::keys::{KeyRecord, Role};
use crate::store::{now, timestamp};

#[derive(clap::Args)]
pub(super) struct Keys {
    #[command(flatten)]
    operator: Operator,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Make a key and print it. From the first key on, every call needs one
    Create {
        /// What the key may do
        #[arg(long)]
        role: Role,
        /// Who or what holds it, for the audit log
        #[arg(long)]
        name: String,
        /// When it stops working: at the start of a date in UTC, or at a time such as 2027-06-30T17:00:00Z. By default it never does
        #[arg(long, value_name = "WHEN", value_parser = future_time)]
        expires: Option<i64>,
    },
    /// List the keys, without the keys themselves
    List,
    /// Stop a key from working, at once and on every server
    Revoke {
        /// Its id, from `keys list`
        id: String,
    },
    /// Sign archives with a new key from now on. The old public key stays on /v1/signing-key, and its secret is erased
    RotateSigningKey,
}

fn future_time(text: &str) -> Result<i64, &'static str> {
    let date =
        text.parse::<NaiveDate>().map(|date| date.and_time(NaiveTime::MIN).and_utc().timestamp_millis());
    let time = date.or_else(|_| DateTime::parse_from_rfc3339(text).map(|time| time.timestamp_millis()));
    let millis =
        time.map_err(|_| "give a date such as 2027-06-30, or a time such as 2027-06-30T17:00:00Z")?;
    if millis > now() { Ok(millis) } else { Err("that has passed already") }
}

fn state(key: &KeyRecord) -> String {
    match (key.revoked_at, key.expires_at) {
        (Some(at), _) => format!("revoked {}", timestamp(at)),
        (None, Some(at)) if key.has_expired() => format!("expired {}", timestamp(at)),
        (None, Some(at)) => format!("in use until {}", timestamp(at)),
        (None, None) => "in use".to_owned(),
    }
}

impl Keys {
    pub(super) async fn run(self) -> Result<()> {
        let db = self.operator.open().await?;
        let actor = self.operator.actor();
        match self.command {
            Command::Create { role, name, expires } => {
                let (id, key) = db.create_key(&name, role, expires, &actor).await?;
                eprintln!(
                    "Made key {id}, with the role {}. Keep it now: only its hash is stored.",
                    role.name()
                );
                writeln!(io::stdout(), "{key}")?;
            }
            Command::List => {
                for key in db.keys().await? {
                    let state = state(&key);
                    writeln!(
                        io::stdout(),
                        "{}  {:<9}  made {}  {state}  {}",
                        key.id,
                        key.role.name(),
                        timestamp(key.created_at),
                        printable(&key.name)
                    )?;
                }
            }
            Command::Revoke { id } => {
                db.revoke_key(&id, &actor).await?;
                eprintln!("Revoked key {id}.");
            }
            Command::RotateSigningKey => {
                let key = Signer::rotate(&db, &actor).await?.public();
                eprintln!("Archives are now signed by the key with fingerprint {}.", key.fingerprint());
                writeln!(io::stdout(), "{key}")?;
            }
        }
        db.close().await;
        Ok(())
    }
}
