//! Whether this process can do its work.

use std::io::Write;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::{Instant, timeout};

use super::Jobs;
use crate::background::blocking;
use crate::error::{Error, Result};

const PATIENCE: Duration = Duration::from_secs(5);
/// A folder that cannot take so many bytes is as good as full.
const PROBE_BYTES: usize = 1 << 20;

/// What the workers of this process have found.
#[derive(Default)]
pub(super) struct Health(Mutex<Findings>);

#[derive(Default)]
struct Findings {
    /// `None` in a process with no workers.
    lease_ends_at: Option<Instant>,
    /// When the last task that this host failed stops counting against it.
    host_failed_until: Option<Instant>,
}

impl Health {
    fn findings(&self) -> MutexGuard<'_, Findings> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn set_lease_end(&self, ends_at: Option<Instant>) {
        self.findings().lease_ends_at = ends_at;
    }

    pub(super) fn note_host_failure(&self, counts_for: Duration) {
        self.findings().host_failed_until = Some(Instant::now() + counts_for);
    }

    fn why_not_working(&self) -> Option<String> {
        let findings = self.findings();
        if findings.lease_ends_at.is_some_and(|at| at <= Instant::now()) {
            return Some("the workers have not reached the database for a whole lease".to_owned());
        }
        let has_failed = findings.host_failed_until.is_some_and(|until| Instant::now() < until);
        has_failed.then(|| {
            "a task failed on this host, whose TMPDIR may be too small; the log has the cause".to_owned()
        })
    }
}

impl Jobs {
    /// `None` if the process is ready.
    pub(crate) async fn why_unready(&self) -> Option<String> {
        let in_database = match timeout(PATIENCE, self.db.why_unwritable()).await {
            Ok(Ok(cause)) => cause.map(str::to_owned),
            Ok(Err(Error::Database(sqlx::Error::PoolTimedOut))) => {
                Some("the database is out of reach: it takes no connections".to_owned())
            }
            Ok(Err(error)) => Some(error.to_string()),
            Err(_) => Some("the database does not answer".to_owned()),
        };
        if in_database.is_some() {
            return in_database;
        }
        for (what, folder) in [
            ("TMPDIR", Some(std::env::temp_dir())),
            ("the database's folder", self.db.folder().map(PathBuf::from)),
        ] {
            let Some(folder) = folder else { continue };
            match timeout(PATIENCE, probe(folder)).await {
                Ok(Ok(())) => {}
                // The kind alone, since anybody may ask and the error names a path.
                Ok(Err(Error::Io(error))) => {
                    return Some(format!("{what} cannot be written to: {}", error.kind()));
                }
                _ => return Some(format!("{what} does not answer")),
            }
        }
        self.health.why_not_working()
    }
}

async fn probe(folder: PathBuf) -> Result<()> {
    blocking(move || Ok(tempfile::tempfile_in(folder)?.write_all(&vec![1; PROBE_BYTES])?)).await
}
