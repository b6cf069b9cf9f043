//! Starts threads for heavy work, which yield to those that talk to the broker.

use tokio::sync::oneshot;

pub(super) const REPLAN_NICENESS: i32 = 5;
pub(super) const BACKGROUND_NICENESS: i32 = 19;

/// Only on Linux is niceness a thread's own, and handed down to the threads that it starts.
pub(super) fn lower_priority(niceness: i32) {
    if cfg!(target_os = "linux") {
        let _ = rustix::process::nice(niceness);
    }
}

/// The channel closes without a value if the thread cannot start or panics.
pub(super) fn on_own_thread<T: Send + 'static>(
    niceness: i32,
    work: impl FnOnce() -> T + Send + 'static,
) -> oneshot::Receiver<T> {
    let (sender, receiver) = oneshot::channel();
    let _ = std::thread::Builder::new().name("background".into()).spawn(move || {
        lower_priority(niceness);
        sender.send(work())
    });
    receiver
}
