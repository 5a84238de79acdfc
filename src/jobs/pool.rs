//! The workers of one process: an apalis worker, started again whenever the database drops it.

use std::sync::Arc;
use std::time::Duration;

use apalis::prelude::{Attempt, BackendExt, BoxDynError, WorkerBuilder, WorkerBuilderExt, WorkerError};
use apalis_postgres::PostgresStorage;
use apalis_sqlite::SqliteStorage;
use futures_util::{Stream, StreamExt, stream};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::Jobs;
use crate::store::Db;
use crate::store::queue::{QUEUE, Task};

const POLL: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(1);
const FAREWELL: Duration = Duration::from_secs(5);
const SWEEP: Duration = Duration::from_secs(300);
const MISSED_HEARTBEATS: u32 = 5;

#[derive(Clone)]
pub(crate) struct Pool {
    jobs: Arc<Jobs>,
    workers: u32,
    /// How long after a worker's last sign of life its tasks go to another.
    lease: Duration,
    /// One for each worker. They outlast the apalis worker, as its tasks in hand do.
    slots: Arc<Semaphore>,
    stop: CancellationToken,
}

impl Pool {
    pub(crate) fn new(jobs: Arc<Jobs>, workers: u32, lease: Duration, stop: CancellationToken) -> Self {
        Self { jobs, workers, lease, slots: Arc::new(Semaphore::new(workers as usize)), stop }
    }

    /// Works until told to stop, and then finishes the tasks in hand.
    pub(crate) async fn run(self) {
        let work = async {
            let mut name = None;
            while self.workers > 0 && !self.stop.is_cancelled() {
                // Under a name used before, that worker's tasks would stay running for ever.
                let name = name.insert(format!("keelson-{}", uuid::Uuid::now_v7()));
                if let Err(error) = self.take_tasks(name).await {
                    tracing::warn!(%error, "the queue is out of reach");
                    self.stop.run_until_cancelled(sleep(RETRY)).await;
                }
            }
            drop(self.slots.acquire_many(self.workers).await);
            if let Some(name) = name
                && !matches!(timeout(FAREWELL, self.jobs.db.retire_worker(&name)).await, Ok(Ok(())))
            {
                tracing::warn!("the queue is out of reach, so a task may wait out its lease");
            }
        };
        let sweep = self.stop.run_until_cancelled(async {
            loop {
                sleep(SWEEP).await;
                if let Err(error) = self.jobs.db.sweep_queue().await {
                    tracing::warn!(%error, "the queue was not swept");
                }
            }
        });
        tokio::join!(work, sweep);
    }

    async fn take_tasks(&self, name: &str) -> Result<(), WorkerError> {
        let looks = stream::unfold(self.jobs.clone(), async |jobs| {
            _ = timeout(POLL, jobs.posted.notified()).await;
            Some(((), jobs))
        });
        let pool = self.clone();
        let handle = move |task: Task, attempt: Attempt| {
            // On a task of its own, the work goes on if this apalis worker ends.
            let work = tokio::spawn(pool.clone().work(task, attempt.current() > 1));
            async { work.await? }
        };
        let stop = self.stop.clone();
        let stopped = async move {
            stop.cancelled().await;
            Ok::<(), WorkerError>(())
        };
        macro_rules! work {
            ($storage:expr, $config:ty) => {{
                // A larger batch would let one worker hoard tasks while others are idle.
                let config = <$config>::default().queue(QUEUE).batch_size(1).lock_tasks(false);
                let config = config
                    .heartbeat_interval(self.lease / MISSED_HEARTBEATS)
                    .missed_heartbeats(MISSED_HEARTBEATS as usize);
                let backend = $storage.with_config(config).poll_with_stream(rearmed(looks.boxed()));
                WorkerBuilder::new(name)
                    .backend(backend)
                    .concurrency(self.workers as usize)
                    .build(handle)
                    .run_until(stopped)
                    .await
            }};
        }
        match &self.jobs.db {
            Db::Postgres(pool) => work!(PostgresStorage::<Task>::new(pool), apalis_postgres::Config),
            Db::Sqlite(pool) => work!(SqliteStorage::<Task>::new(pool), apalis_sqlite::Config),
        }
    }

    async fn work(self, task: Task, mut is_restart: bool) -> Result<(), BoxDynError> {
        // A task whose worker vanished runs alone. If the process dies again, no other task gets the blame.
        let _slots = self.slots.acquire_many(if is_restart { self.workers } else { 1 }).await?;
        while let Err(error) = self.jobs.work(&task, &mut is_restart).await {
            tracing::warn!(job = task.job, step = %task.step, %error, "a task is waiting for the database");
            if self.stop.run_until_cancelled(sleep(RETRY)).await.is_none() {
                return Err(error.into());
            }
        }
        Ok(())
    }
}

/// apalis polls its stream once a turn, so an item leaves no timer set for the next. If an empty fetch ended on that
/// same turn, the worker would sleep until its heartbeat. This asks for another turn after each item.
fn rearmed(mut looks: impl Stream<Item = ()> + Unpin) -> impl Stream<Item = ()> + Unpin {
    stream::poll_fn(move |context| {
        let look = looks.poll_next_unpin(context);
        if look.is_ready() {
            context.waker().wake_by_ref();
        }
        look
    })
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU32, Ordering};
    use std::task::{Context, Poll, Wake, Waker};

    use super::*;

    struct Turns(AtomicU32);

    impl Wake for Turns {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, Ordering::Relaxed);
        }
    }

    #[test]
    fn a_look_at_the_queue_asks_for_one_more_turn_and_waiting_for_none() {
        let turns = Arc::new(Turns(AtomicU32::new(0)));
        let waker = Waker::from(turns.clone());
        let mut looks = rearmed(stream::iter([()]).chain(stream::pending()));
        for expected in [Poll::Ready(Some(())), Poll::Pending] {
            assert_eq!(looks.poll_next_unpin(&mut Context::from_waker(&waker)), expected);
            assert_eq!(turns.0.load(Ordering::Relaxed), 1);
        }
    }
}
