//! One process's lease on its tasks, and its taking back of others'.

use std::time::Duration;

use tokio::time::Instant;

use crate::error::Result;
use crate::store::Db;
use crate::store::leases::Claim;
use crate::store::queue::Task;

/// A lease is renewed so many times in its length, and at least as often as tasks are looked for.
const RENEWALS: u32 = 4;
const LONGEST_INTERVAL: Duration = Duration::from_secs(5);

pub(super) struct Lease {
    /// Under a name used before, that worker's tasks would seem to be in hand.
    pub(super) worker: String,
    length: Duration,
    renewed_at: Option<Instant>,
    /// Until then it takes back no other worker's tasks.
    doubts_until: Instant,
    /// The tasks that it has held at any time since the last renewal.
    held: Vec<Task>,
}

impl Lease {
    pub(super) fn new(length: Duration) -> Self {
        let worker = format!("keelson-{}", uuid::Uuid::now_v7());
        Self { worker, length, renewed_at: None, doubts_until: Instant::now(), held: Vec::new() }
    }

    pub(super) fn interval(&self) -> Duration {
        (self.length / RENEWALS).min(LONGEST_INTERVAL)
    }

    /// When other workers may take its tasks; `None` before the first renewal.
    pub(super) fn ends_at(&self) -> Option<Instant> {
        self.renewed_at.map(|at| at + self.length)
    }

    pub(super) fn is_current(&self) -> bool {
        self.ends_at().is_some_and(|at| Instant::now() < at)
    }

    pub(super) fn hold(&mut self, claim: &Claim) {
        self.held.push(claim.task.clone());
    }

    /// It also hands back any task of its own that is not `in_hand`, and takes back those of workers that have gone.
    pub(super) async fn renew(&mut self, db: &Db, in_hand: &[Claim]) -> Result<()> {
        let began = Instant::now();
        db.renew_lease(&self.worker).await?;
        if self.renewed_at.is_some() && !self.is_current() {
            // What kept this worker silent may have kept the others so. They get a whole lease to speak.
            self.doubts_until = Instant::now() + self.length;
            while let Some(task) = self.held.last() {
                db.forgive_restart(task).await?;
                self.held.pop();
            }
        }
        self.renewed_at = Some(began);
        self.held = in_hand.iter().map(|claim| claim.task.clone()).collect();
        let ids: Vec<_> = in_hand.iter().map(|claim| claim.id.as_str()).collect();
        db.release_tasks(&self.worker, &ids, (Instant::now() >= self.doubts_until).then_some(self.length))
            .await
    }
}
