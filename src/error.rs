//! The one error type. `api` turns it into a status, and `cli` into an exit code.

use std::io::{self, ErrorKind};

use keelson_engine::{Fault, Faults, nearest_name};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// The SQLSTATEs of a lost connection, a deadlock, a lack of resources, a shutdown or a statement's time-out, a standby,
/// and the time-outs of an idle transaction and of a lock.
const POSTGRES_OUTAGES: [&str; 7] = ["08", "40", "53", "57", "25006", "25P03", "55P03"];

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    /// The input is at fault.
    #[error("{0}")]
    Refused(Faults),
    /// The input has more bytes than a stated limit.
    #[error("{0}")]
    TooLarge(String),
    #[error("{0}")]
    NotFound(String),
    /// It was there, and has been pruned.
    #[error("{0}")]
    Gone(String),
    /// The request does not fit what is stored.
    #[error("{0}")]
    Conflict(String),
    /// An archive is intact, but a later correction changes its figures.
    #[error("{0}")]
    Corrected(String),
    #[error("the queue is full: {0} jobs are waiting or running")]
    QueueFull(u64),
    #[error("the database failed: {0}")]
    Database(#[from] sqlx::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("{0:#}")]
    Other(#[from] anyhow::Error),
}

impl Error {
    /// Refuses an input as a whole.
    pub(crate) fn refused(detail: impl Into<String>) -> Self {
        Fault::new(detail).into()
    }

    /// The error of a reader that unpacks or decodes as it goes, which may have wrapped one of these.
    pub(crate) fn of_reader(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }

    /// Changes each fault of a refusal.
    pub(crate) fn map_faults(self, change: impl FnMut(Fault) -> Fault) -> Self {
        let Self::Refused(faults) = self else { return self };
        let mut changed = Faults::default();
        changed.absorb(faults, change);
        changed.into()
    }

    /// Ends each fault of a refusal with `note`, in brackets.
    pub(crate) fn with_note(self, note: &str) -> Self {
        self.map_faults(|mut fault| {
            fault.detail += &format!(" ({note})");
            fault
        })
    }

    /// Whether the same call may work later, once the database is back.
    pub(crate) fn is_outage(&self) -> bool {
        use sqlx::Error::{Database, Io, PoolClosed, PoolTimedOut, Protocol, Tls};
        match self {
            Self::Database(Io(_) | PoolClosed | PoolTimedOut | Protocol(_) | Tls(_)) => true,
            Self::Database(Database(error)) => error.code().is_some_and(|code| match code.len() {
                5 => POSTGRES_OUTAGES.iter().any(|class| code.starts_with(class)),
                // SQLite: busy, locked, a failed read or write, full, or a file that it cannot open.
                _ => code.parse::<u32>().is_ok_and(|code| matches!(code & 0xff, 5 | 6 | 10 | 13 | 14)),
            }),
            _ => false,
        }
    }

    pub(crate) fn is_full_database(&self) -> bool {
        let Self::Database(sqlx::Error::Database(error)) = self else { return false };
        // PostgreSQL's code, and SQLite's.
        matches!(error.code().as_deref(), Some("53100" | "13"))
    }

    /// Whether this host failed, as when its scratch space is full or gone. Another host may do the same work.
    pub(crate) fn is_of_host(&self) -> bool {
        let is_of_system = |error: &io::Error| {
            use ErrorKind::{NotFound, PermissionDenied, QuotaExceeded, ReadOnlyFilesystem, StorageFull};
            // A temporary file's errors keep their kind, but not their number.
            error.raw_os_error().is_some()
                || matches!(
                    error.kind(),
                    NotFound | PermissionDenied | QuotaExceeded | ReadOnlyFilesystem | StorageFull
                )
        };
        match self {
            Self::Io(error) => is_of_system(error),
            Self::Other(error) => error.chain().filter_map(|cause| cause.downcast_ref()).any(is_of_system),
            _ => false,
        }
    }
}

impl From<Faults> for Error {
    fn from(faults: Faults) -> Self {
        Self::Refused(faults)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Refused(fault.into())
    }
}

/// JSON that users wrote is refused with faults where it is read, so this is Keelson's own.
impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        if error.is_io() { Self::Io(error.into()) } else { Self::Other(error.into()) }
    }
}

/// Serde's message, with the nearest known name. It quotes an unknown name first, and then those that it knows.
pub(crate) fn with_advice(cause: &str) -> String {
    let mut quoted = cause.split('`').skip(1).step_by(2);
    let nearest =
        quoted.next().filter(|_| cause.contains("unknown")).and_then(|name| nearest_name(name, quoted));
    let advice = nearest.map(|name| format!("; did you mean `{name}`?")).unwrap_or_default();
    format!("{cause:.400}{advice}")
}
