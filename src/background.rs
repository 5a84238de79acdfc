//! Work off the async threads. It stops once nobody is waiting for it.

use std::cell::RefCell;
use std::io;
use std::sync::Arc;

use tokio::sync::OwnedSemaphorePermit;
use tokio_util::sync::CancellationToken;

use crate::error::{Error, Result};

thread_local! {
    /// Of the work on this thread.
    static ABANDONED: RefCell<Option<CancellationToken>> = const { RefCell::new(None) };
}

tokio::task_local! {
    /// Of the request in hand.
    static TURN: RefCell<Option<Arc<OwnedSemaphorePermit>>>;
}

/// Runs `work` on a blocking thread. A panic becomes an error.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let abandoned = CancellationToken::new();
    let _on_drop = abandoned.clone().drop_guard();
    let turn = TURN.try_with(|turn| turn.borrow().clone());
    let running = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        ABANDONED.set(Some(abandoned));
        let outcome = fetching(work);
        ABANDONED.set(None);
        outcome
    });
    running.await.map_err(anyhow::Error::from)?
}

/// Runs `work` that may read a stored scenario set. If a block cannot be fetched, it fails with that error, so that an
/// outage is still an outage.
pub(crate) fn fetching<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    keelson_engine::fetching_scenarios(work).map_err(|error| match error.downcast::<Error>() {
        Ok(own) => *own,
        Err(other) => anyhow::anyhow!(other).into(),
    })?
}

/// Fails if the work on this thread has been abandoned. Long loops call it once a page.
pub(crate) fn check_wanted() -> io::Result<()> {
    if ABANDONED.with_borrow(|token| token.as_ref().is_some_and(CancellationToken::is_cancelled)) {
        return Err(io::Error::other("nobody is waiting for this work"));
    }
    Ok(())
}

/// Runs a request that may call [`hold_turn`].
pub(crate) async fn as_request<T>(request: impl Future<Output = T>) -> T {
    TURN.scope(RefCell::new(None), request).await
}

/// Keeps a turn until the request has ended and its blocking work has stopped, so that abandoned work cannot pile up.
pub(crate) fn hold_turn(turn: OwnedSemaphorePermit) {
    TURN.with(|held| held.replace(Some(Arc::new(turn))));
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use tokio::sync::Semaphore;

    use super::*;

    #[tokio::test]
    async fn abandoned_work_is_told_to_stop_and_keeps_its_turn_until_it_has() {
        let turns = Arc::new(Semaphore::new(1));
        let turn = turns.clone().acquire_owned().await.unwrap();
        let (started, has_started) = tokio::sync::oneshot::channel();
        let (go_on, may_go_on) = mpsc::channel();
        let (report, reported) = mpsc::channel();
        let request = tokio::spawn(as_request(async move {
            hold_turn(turn);
            blocking(move || {
                started.send(check_wanted().is_ok()).unwrap();
                may_go_on.recv().unwrap();
                report.send(check_wanted().is_ok()).unwrap();
                Ok(())
            })
            .await
        }));
        assert!(has_started.await.unwrap());
        request.abort();
        assert!(request.await.unwrap_err().is_cancelled());
        assert_eq!(turns.available_permits(), 0);
        go_on.send(()).unwrap();
        assert!(!reported.recv().unwrap());
        assert!(turns.acquire().await.is_ok());
    }
}
