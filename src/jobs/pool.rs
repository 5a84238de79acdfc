//! The workers of one process: they take tasks, keep their lease on them, and hand back those that they cannot do.

use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::BoxFuture;
use futures_util::stream::FuturesUnordered;
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_util::sync::CancellationToken;

use super::Jobs;
use super::lease::Lease;
use crate::error::Result;
use crate::store::changes::{Change, Changes};
use crate::store::leases::Claim;

/// The wait before the queue is tried again.
const RETRY: Duration = Duration::from_secs(1);
/// A worker whose host has failed it takes nothing for so long, which leaves the task to the others.
const HOST_REST: Duration = Duration::from_secs(5);
const FAREWELL: Duration = Duration::from_secs(5);
const SWEEP: Duration = Duration::from_secs(300);

pub(crate) struct Pool {
    jobs: Arc<Jobs>,
    workers: u32,
    lease: Lease,
    /// One for each worker.
    slots: Arc<Semaphore>,
    in_hand: Vec<Claim>,
    working: FuturesUnordered<BoxFuture<'static, Worked>>,
    renews_at: Instant,
    /// It takes no task until then.
    rests_until: Instant,
    stop: CancellationToken,
}

struct Worked {
    claim: Claim,
    outcome: Result<()>,
}

impl Pool {
    /// `lease` is how long after a worker's last sign of life its tasks go to another.
    pub(crate) fn new(jobs: Arc<Jobs>, workers: u32, lease: Duration, stop: CancellationToken) -> Self {
        Self {
            jobs,
            workers,
            lease: Lease::new(lease),
            slots: Arc::new(Semaphore::new(workers as usize)),
            in_hand: Vec::new(),
            working: FuturesUnordered::new(),
            renews_at: Instant::now(),
            rests_until: Instant::now(),
            stop,
        }
    }

    /// Works until told to stop, and then finishes the tasks in hand.
    pub(crate) async fn run(self) {
        let db = self.jobs.db.clone();
        let stop = self.stop.clone();
        let sweep = stop.run_until_cancelled(async {
            loop {
                sleep(SWEEP).await;
                if let Err(error) = db.sweep_queue().await {
                    tracing::warn!(%error, "the queue was not swept");
                }
            }
        });
        tokio::join!(self.work(), sweep);
    }

    async fn work(mut self) {
        if self.workers == 0 {
            return;
        }
        let mut changes = self.jobs.db.changes();
        while !(self.stop.is_cancelled() && self.in_hand.is_empty()) {
            if let Err(error) = self.renew_and_claim().await {
                tracing::warn!(%error, "the queue is out of reach");
                self.renews_at = Instant::now() + RETRY.min(self.lease.interval());
                self.rests_until = self.rests_until.max(self.renews_at);
            }
            self.wait(&mut changes).await;
        }
        if !matches!(timeout(FAREWELL, self.jobs.db.retire_worker(&self.lease.worker)).await, Ok(Ok(()))) {
            tracing::warn!("the queue is out of reach, so a task may wait out its lease");
        }
    }

    fn has_room(&self) -> bool {
        self.in_hand.len() < self.workers as usize
            && Instant::now() >= self.rests_until
            && !self.stop.is_cancelled()
    }

    async fn renew_and_claim(&mut self) -> Result<()> {
        loop {
            if Instant::now() >= self.renews_at {
                self.renews_at = Instant::now() + self.lease.interval();
                self.lease.renew(&self.jobs.db, &self.in_hand).await?;
                self.jobs.health.set_lease_end(self.lease.ends_at());
            }
            if !self.has_room() || !self.lease.is_current() {
                return Ok(());
            }
            let Some(claim) = self.jobs.db.claim(&self.lease.worker).await? else { return Ok(()) };
            self.start(claim);
        }
    }

    fn start(&mut self, claim: Claim) {
        self.lease.hold(&claim);
        self.in_hand.push(claim.clone());
        // A task whose worker vanished runs alone. If the process dies again, no other task gets the blame.
        let slots = self.slots.clone().acquire_many_owned(if claim.is_restart { self.workers } else { 1 });
        let jobs = self.jobs.clone();
        let own = claim.clone();
        let work = tokio::spawn(async move {
            let _slots = slots.await;
            jobs.work(&own).await?;
            jobs.db.complete(&own).await
        });
        self.working.push(Box::pin(async move {
            Worked {
                claim,
                outcome: work.await.unwrap_or_else(|panic| Err(anyhow::Error::from(panic).into())),
            }
        }));
    }

    /// Returns when there may be something to do.
    async fn wait(&mut self, changes: &mut Changes) {
        let has_room = self.has_room();
        let next_look = (Instant::now() + self.jobs.db.poll_interval()).min(self.renews_at);
        let new_tasks = async {
            while !matches!(changes.next().await, Change::Tasks | Change::Anything) {}
            // One look serves for all the notices so far.
            while changes.waiting().is_some() {}
        };
        tokio::select! {
            Some(worked) = self.working.next() => self.end(worked),
            () = new_tasks, if has_room => {}
            () = sleep_until(next_look) => {}
            () = self.stop.cancelled(), if !self.stop.is_cancelled() || self.in_hand.is_empty() => {}
        }
    }

    fn end(&mut self, Worked { claim, outcome }: Worked) {
        // A task that was taken back and claimed again is in hand twice.
        if let Some(position) = self.in_hand.iter().position(|held| held.id == claim.id) {
            self.in_hand.swap_remove(position);
        }
        let Err(error) = outcome else { return };
        tracing::warn!(job = claim.task.job, step = %claim.task.step, %error, "a task is handed back, to be tried again");
        self.renews_at = Instant::now();
        self.rests_until = Instant::now() + if error.is_outage() { RETRY } else { HOST_REST };
        if error.is_of_host() {
            self.jobs.health.note_host_failure(2 * HOST_REST);
        }
    }
}
