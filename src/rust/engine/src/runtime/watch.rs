//! Progress and cancellation, shared by the threads of one computation.

use crate::error::{Error, Result};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

/// Hears what share of the work is done, and returns whether to go on. It is called only on the
/// thread that made the runtime.
pub type Monitor = fn(f64) -> bool;

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Helpers usually finish within this, and a thread that sleeps takes a part of it to wake.
const BUSY_WAIT: Duration = Duration::from_micros(300);

thread_local! {
    /// Set only on threads that have made a monitored runtime, so helpers never poll.
    static NEXT_POLL: Cell<Option<Instant>> = const { Cell::new(None) };
}

#[derive(Default)]
pub(super) struct Watch {
    monitor: Option<Monitor>,
    stopped: AtomicBool,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl Watch {
    pub(super) fn new(monitor: Option<Monitor>) -> Self {
        if monitor.is_some() {
            NEXT_POLL.set(Some(Instant::now() + POLL_INTERVAL));
        }
        Self { monitor, ..Self::default() }
    }

    pub(super) fn expect(&self, steps: usize) {
        self.total.store(steps, Relaxed);
    }

    pub(super) fn advance(&self, steps: usize) {
        self.done.fetch_add(steps, Relaxed);
    }

    pub(super) fn check(&self) -> Result<()> {
        if let (Some(monitor), Some(due)) = (self.monitor, NEXT_POLL.get()) {
            if Instant::now() >= due && !self.stopped.load(Relaxed) {
                let share = self.done.load(Relaxed) as f64 / self.total.load(Relaxed).max(1) as f64;
                self.stopped.store(!monitor(share.min(1.0)), Relaxed);
                NEXT_POLL.set(Some(Instant::now() + POLL_INTERVAL));
            }
        }
        match self.stopped.load(Relaxed) {
            true => Err(Error::Interrupted),
            false => Ok(()),
        }
    }

    /// Receives until every sender is gone, and keeps polling the monitor meanwhile.
    pub(super) fn receive_all<T>(&self, receiver: &Receiver<T>) -> Vec<T> {
        let (mut received, start) = (Vec::new(), Instant::now());
        loop {
            let patience = if start.elapsed() < BUSY_WAIT { Duration::ZERO } else { POLL_INTERVAL };
            match receiver.recv_timeout(patience) {
                Ok(item) => received.push(item),
                // A stop reaches the senders through the flag, and they must still be awaited.
                Err(RecvTimeoutError::Timeout) => _ = self.check(),
                Err(RecvTimeoutError::Disconnected) => return received,
            }
        }
    }
}
