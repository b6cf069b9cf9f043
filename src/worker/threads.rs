//! Starts threads for heavy work.

use tokio::sync::oneshot;

/// A thread with this niceness gets the processor only when no other wants it.
const BACKGROUND_NICENESS: i32 = 19;
/// A thread with this niceness gets a quarter of a core that it shares with an ordinary one.
const YIELDING_NICENESS: i32 = 5;

/// Has the present thread let those go first that talk to the broker.
pub(super) fn yield_to_others() {
    set_niceness(YIELDING_NICENESS);
}

/// Only on Linux is niceness a thread's own, and handed down to the threads that it starts.
fn set_niceness(niceness: i32) {
    if cfg!(target_os = "linux") {
        let _ = rustix::process::nice(niceness);
    }
}

/// The channel closes without a value if the thread cannot start or panics.
pub(super) fn on_own_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> oneshot::Receiver<T> {
    let (sender, receiver) = oneshot::channel();
    let _ = std::thread::Builder::new().name("background".into()).spawn(move || sender.send(work()));
    receiver
}

/// Runs `work` as [`on_own_thread`] does, but at the lowest priority, for work that can wait.
pub(super) fn in_the_background<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> oneshot::Receiver<T> {
    on_own_thread(move || {
        set_niceness(BACKGROUND_NICENESS);
        work()
    })
}
