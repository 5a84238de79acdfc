//! Follows jobs for every open stream and waiting call of a server, with one query for them all.

use std::collections::{HashMap, HashSet};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{Notify, watch};
use tokio::time::{MissedTickBehavior, interval, sleep};

use crate::error::Result;
use crate::store::Db;
use crate::store::changes::Change;
use crate::store::keys::KeyRecord;
use crate::store::valuations::JobRecord;

/// The least time between two queries, however fast jobs change.
const PAUSE: Duration = Duration::from_millis(25);
const RETRY: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct Watcher {
    followed: Mutex<Followed>,
    has_new_follower: Notify,
    keys: watch::Sender<Vec<KeyRecord>>,
}

#[derive(Default)]
struct Followed {
    /// By id. A job is `None` until it is first read.
    jobs: HashMap<String, watch::Sender<Option<JobRecord>>>,
    stale_jobs: HashSet<String>,
    has_stale_keys: bool,
}

/// One caller's view of one job.
pub(crate) struct Following {
    job: watch::Receiver<Option<JobRecord>>,
    keys: watch::Receiver<Vec<KeyRecord>>,
    /// `None` for the caller of a service with no keys.
    key_id: Option<String>,
}

impl Followed {
    fn note(&mut self, change: Change) {
        match change {
            Change::Job(id) if self.jobs.contains_key(&id) => _ = self.stale_jobs.insert(id),
            Change::Job(_) | Change::Tasks => {}
            Change::Keys => self.has_stale_keys = true,
            Change::Anything => {
                self.stale_jobs.extend(self.jobs.keys().cloned());
                self.has_stale_keys = true;
            }
        }
    }
}

impl Watcher {
    fn followed(&self) -> MutexGuard<'_, Followed> {
        self.followed.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn follow(&self, id: &str, key_id: Option<String>) -> Following {
        let mut followed = self.followed();
        let mut job = followed.jobs.entry(id.to_owned()).or_default().subscribe();
        job.mark_changed();
        followed.stale_jobs.insert(id.to_owned());
        self.has_new_follower.notify_one();
        Following { job, keys: self.keys.subscribe(), key_id }
    }

    /// It never returns.
    pub(crate) async fn run(&self, db: &Db) {
        let mut changes = db.changes();
        let mut polls = interval(db.poll_interval());
        polls.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                _ = polls.tick() => self.followed().note(Change::Anything),
                change = changes.next() => self.followed().note(change),
                () = self.has_new_follower.notified() => {}
            }
            while let Some(change) = changes.waiting() {
                self.followed().note(change);
            }
            if let Err(error) = self.refresh(db).await {
                tracing::warn!(%error, "the jobs that are followed are out of reach");
                sleep(RETRY).await;
                polls.reset_immediately();
            }
        }
    }

    async fn refresh(&self, db: &Db) -> Result<()> {
        let (stale_jobs, has_stale_keys) = {
            let mut followed = self.followed();
            followed.jobs.retain(|_, job| job.receiver_count() > 0);
            if followed.jobs.is_empty() {
                followed.stale_jobs.clear();
                return Ok(());
            }
            (Vec::from_iter(followed.stale_jobs.drain()), std::mem::take(&mut followed.has_stale_keys))
        };
        if has_stale_keys {
            self.keys.send_replace(db.keys().await?);
        }
        if stale_jobs.is_empty() {
            return Ok(());
        }
        for record in db.jobs_among(&stale_jobs).await? {
            if let Some(job) = self.followed().jobs.get(&record.id) {
                job.send_if_modified(|known| known.replace(record.clone()) != Some(record));
            }
        }
        sleep(PAUSE).await;
        Ok(())
    }
}

impl Following {
    /// The job as it is now, and then after each change. `None` once the caller may no longer see it.
    pub(crate) async fn next(&mut self) -> Option<JobRecord> {
        while self.is_allowed() {
            tokio::select! {
                changed = self.job.changed() => {
                    changed.ok()?;
                    if let Some(job) = self.job.borrow_and_update().clone() {
                        return Some(job);
                    }
                }
                changed = self.keys.changed() => changed.ok()?,
            }
        }
        None
    }

    fn is_allowed(&mut self) -> bool {
        let keys = self.keys.borrow_and_update();
        match &self.key_id {
            // A key that is not listed is newer than the list.
            Some(id) => keys.iter().all(|key| key.id != *id || key.is_in_use()),
            None => keys.is_empty(),
        }
    }
}
