//! Bounds the number of a listener's connections, by closing an old one when a new one needs its place.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::task::JoinHandle;
use tokio_util::task::AbortOnDropHandle;

/// While no connection may be closed, a new one looks for a place this often.
const LOOK_AGAIN_EVERY: Duration = Duration::from_millis(10);

/// The connections of one listener. Each has a state `S`, which its task keeps up to date.
pub(super) struct OpenConnections<S> {
    connections: Vec<Connection<S>>,
    limit: usize,
}

/// Dropping a connection aborts its task, which closes the socket.
struct Connection<S> {
    task: AbortOnDropHandle<()>,
    state: Arc<Mutex<S>>,
}

impl<S> OpenConnections<S> {
    pub fn new(limit: usize) -> Self {
        Self { connections: Vec::new(), limit }
    }

    /// Returns once there is room for one more connection. At the limit, it closes the one with the lowest `rank`.
    /// A connection whose rank is `None` is never closed, so this waits for as long as that is true of all.
    pub async fn make_room<R: Ord>(&mut self, rank: impl Fn(&S) -> Option<R>) {
        loop {
            self.connections.retain(|connection| !connection.task.is_finished());
            if self.connections.len() < self.limit {
                return;
            }
            match self.lowest_ranked(&rank) {
                Some(index) => drop(self.connections.swap_remove(index)),
                None => tokio::time::sleep(LOOK_AGAIN_EVERY).await,
            }
        }
    }

    /// Adds the connection that `task` serves. Call [`Self::make_room`] first.
    pub fn add(&mut self, task: JoinHandle<()>, state: Arc<Mutex<S>>) {
        self.connections.push(Connection { task: AbortOnDropHandle::new(task), state });
    }

    /// Returns the index of the connection with the lowest rank, or `None` if none has a rank.
    fn lowest_ranked<R: Ord>(&self, rank: impl Fn(&S) -> Option<R>) -> Option<usize> {
        let ranked = self.connections.iter().enumerate().filter_map(|(index, connection)| {
            let state = connection.state.lock();
            Some((rank(&state)?, index))
        });
        ranked.min().map(|(_, index)| index)
    }
}
