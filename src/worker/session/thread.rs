//! Gives each fleet a thread of its own.
//!
//! A dispatcher matches fixes, sets up problems and compresses its state, and on a large fleet each of those takes long.
//! On an async thread, that would hold up the connection to the broker, the leases and the other fleets.

use std::io;

use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tokio_util::sync::{CancellationToken, DropGuard};

/// As much as Linux gives a main thread. An unoptimised session can overflow the 2 MiB that other threads get.
const STACK_BYTES: usize = 8 << 20;

/// Dropping it ends the work the next time that the work waits.
pub(in crate::worker) struct FleetThread {
    _abort: DropGuard,
    ended: oneshot::Receiver<()>,
}

impl FleetThread {
    /// The sockets and timers that `work` uses stay with the present runtime.
    pub fn spawn(work: impl Future<Output = ()> + Send + 'static) -> io::Result<Self> {
        // A session's future is large, and each move of it would take that much of the stack.
        let work = Box::pin(work);
        let runtime = Handle::current();
        let abort = CancellationToken::new();
        let aborted = abort.clone().cancelled_owned();
        let (end, ended) = oneshot::channel();
        std::thread::Builder::new().name("fleet".into()).stack_size(STACK_BYTES).spawn(move || {
            runtime.block_on(async {
                tokio::select! {
                    biased;
                    () = aborted => {}
                    () = work => {}
                }
            });
            end.send(())
        })?;
        Ok(Self { _abort: abort.drop_guard(), ended })
    }

    pub async fn join(self) {
        let Self { _abort, ended } = self;
        // An error only says that the thread has ended by a panic.
        let _ = ended.await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_fleet_that_computes_holds_up_no_async_task_and_ends_when_it_is_dropped() {
        let (release, released) = std::sync::mpsc::channel::<()>();
        let (begin, begun) = oneshot::channel();
        let (held_by_the_work, dropped) = oneshot::channel::<()>();
        let thread = FleetThread::spawn(async move {
            let _held = held_by_the_work;
            begin.send(()).unwrap();
            released.recv().unwrap();
            std::future::pending::<()>().await;
        });
        // This runtime has one thread, so the test would hang here if the work ran on it.
        begun.await.unwrap();
        release.send(()).unwrap();
        drop(thread);
        assert!(dropped.await.is_err());
    }
}
