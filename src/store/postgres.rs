//! Connections to PostgreSQL: their certificates, their time-outs, and their replacement when they go silent.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::bail;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions, PgSslMode};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, PgConnection, PgPool, Row};
use tokio::time::timeout;

/// How long a call waits for a new connection, or for an idle one to answer.
pub(super) const CONNECTING: Duration = Duration::from_secs(3);
/// A long lease is for slow chunks. A transaction has no use for it.
const LONGEST_SILENCE: Duration = Duration::from_secs(15);
const IDLE: Duration = Duration::from_secs(30);

/// Each is longer than the one before, so that the process at fault is the one that is cut off.
#[derive(Clone, Copy)]
pub(super) struct TimeOuts {
    /// The server ends a transaction whose client has been silent for so long, and so frees its locks.
    silence: Duration,
    lock: Duration,
    statement: Duration,
    /// The client gives up on a server that has not even said that the statement timed out.
    pub(super) call: Duration,
}

impl TimeOuts {
    pub(super) fn of(lease: Duration) -> Self {
        let silence = lease.min(LONGEST_SILENCE);
        let after = |seconds| silence + Duration::from_secs(seconds);
        Self { silence, lock: after(3), statement: after(4), call: after(5) }
    }

    /// They are set in the session, since PgBouncer refuses them as options of the connection. The keepalives free
    /// the connections of a host that has gone.
    fn sql(self) -> String {
        format!(
            "SET idle_in_transaction_session_timeout = {}; SET lock_timeout = {}; SET statement_timeout = {};
            SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3",
            self.silence.as_millis(),
            self.lock.as_millis(),
            self.statement.as_millis()
        )
    }

    /// A migration may be slow, but its lock must not outlast a client that has gone silent.
    pub(super) async fn set_for_migration(self, connection: &mut PgConnection) -> sqlx::Result<()> {
        // Before version 14 the second setting does not exist, and this finds only the first.
        let sql = "SELECT set_config(name, $1, false) FROM pg_settings
            WHERE name IN ('idle_in_transaction_session_timeout', 'idle_session_timeout')";
        sqlx::query(sql).bind(self.silence.as_millis().to_string()).execute(connection).await.map(drop)
    }
}

pub(super) struct Server {
    options: PgConnectOptions,
    time_outs: TimeOuts,
    connections: u32,
    current: Mutex<Current>,
}

struct Current {
    pool: PgPool,
    made_at: Instant,
}

fn new_pool(options: &PgConnectOptions, time_outs: TimeOuts, connections: u32) -> PgPool {
    PgPoolOptions::new()
        .max_connections(connections)
        .acquire_timeout(CONNECTING)
        .idle_timeout(IDLE)
        .after_connect(move |connection, _| {
            Box::pin(async move {
                sqlx::raw_sql(AssertSqlSafe(time_outs.sql())).execute(connection).await.map(drop)
            })
        })
        .connect_lazy_with(options.clone())
}

impl Server {
    pub(super) fn new(options: PgConnectOptions, time_outs: TimeOuts, connections: u32) -> Self {
        let current = Current { pool: new_pool(&options, time_outs, connections), made_at: Instant::now() };
        Self { options, time_outs, connections, current: Mutex::new(current) }
    }

    pub(super) fn pool(&self) -> PgPool {
        self.current.lock().unwrap_or_else(PoisonError::into_inner).pool.clone()
    }

    /// For a connection that is held for good.
    pub(super) fn pool_of_one(&self) -> PgPool {
        new_pool(&self.options, self.time_outs, 1)
    }

    /// After a call that `began` then has timed out. The whole pool goes, because sqlx waits for ever on a silent
    /// connection as it takes it back, and because after a failover the others are dead too.
    pub(super) fn replace_pool(&self, began: Instant) {
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        if current.made_at <= began {
            let pool = new_pool(&self.options, self.time_outs, self.connections);
            let old = std::mem::replace(&mut *current, Current { pool, made_at: Instant::now() });
            tokio::spawn(async move { timeout(CONNECTING, old.pool.close()).await });
            tracing::warn!("the database did not answer in time, so its connections are replaced");
        }
    }
}

/// Reads a URL and the `PG` variables. As with psql, a root certificate makes `require` check the server's, and
/// `sslrootcert=system` means `verify-full` on the system's store.
pub(super) fn options(url: &str) -> anyhow::Result<PgConnectOptions> {
    // PgBouncer 1.18 refuses `extra_float_digits`, and no float is stored.
    let options = PgConnectOptions::from_str(url)?.application_name("keelson").extra_float_digits(None);
    let options = options.disable_statement_logging();
    let setting = |name: &str, variable: &str| {
        let query = url.split_once('?').map_or("", |(_, query)| query);
        let given = form_urlencoded::parse(query.as_bytes()).filter(|(given, _)| given == name).last();
        given.map(|(_, value)| value.into_owned()).or_else(|| std::env::var(variable).ok())
    };
    let root = setting("sslrootcert", "PGSSLROOTCERT");
    let mode = options.get_ssl_mode();
    if root.as_deref() == Some("system") {
        if setting("sslmode", "PGSSLMODE").is_some() && !matches!(mode, PgSslMode::VerifyFull) {
            bail!("sslrootcert=system needs sslmode=verify-full");
        }
        return Ok(options.ssl_mode(PgSslMode::VerifyFull).ssl_root_cert_from_pem(Vec::new()));
    }
    let at_home = || Some(std::env::home_dir()?.join(".postgresql/root.crt")).filter(|path| path.is_file());
    let Some(root) = root.map(PathBuf::from).or_else(at_home) else { return Ok(options) };
    let mode = if matches!(mode, PgSslMode::Require) { PgSslMode::VerifyCa } else { mode };
    if matches!(mode, PgSslMode::VerifyCa | PgSslMode::VerifyFull) && !root.is_file() {
        bail!("the root certificate {} does not exist", root.display());
    }
    Ok(options.ssl_mode(mode).ssl_root_cert(root))
}

/// Refuses a pooler that lends its sessions out by the transaction, before anything is left in one of them.
pub(super) async fn check_sessions(
    options: &PgConnectOptions,
    first: &mut PgConnection,
) -> anyhow::Result<()> {
    // These are plain queries, since such a pooler loses prepared ones.
    let session = async |connection: &mut PgConnection| -> sqlx::Result<i32> {
        sqlx::raw_sql("SELECT pg_backend_pid()").fetch_one(connection).await?.try_get(0)
    };
    let mut second = options.connect().await?;
    let own = session(first).await?;
    let mut is_shared = false;
    // The pooler may hand the first's session to the second, or the first another one. On a busy pool that is chance.
    for _ in 0..5 {
        is_shared |= session(&mut second).await? == own || session(first).await? != own;
    }
    second.close().await?;
    if is_shared {
        bail!(
            "it is behind a pooler in transaction or statement mode, which would lose Keelson's locks, time-outs and \
            notifications; use pool_mode = session, or connect to the server itself"
        );
    }
    Ok(())
}
