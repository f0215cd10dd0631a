//! Progress and cancellation, shared by the threads of one computation.

use crate::error::{Error, Result};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

/// A callback that receives the share of the work that is done, and returns whether to go on. It is
/// called only on the thread that made the runtime.
pub type Monitor = fn(f64) -> bool;

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// How long to wait for the helper threads without sleeping. They usually finish within this time,
/// and a thread that sleeps takes a part of it to wake.
const BUSY_WAIT: Duration = Duration::from_micros(300);

thread_local! {
    /// When the monitor is next due to be called. The time is set only on threads that have made a
    /// monitored runtime, so helper threads never call the monitor.
    static NEXT_POLL: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// The steps that a computation has done and expects, and whether it was asked to stop.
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

    /// Calls the monitor if that is due on this thread, and fails if it has ever asked to stop.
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
                // The senders learn of a stop through `stopped`, and must still be awaited.
                Err(RecvTimeoutError::Timeout) => _ = self.check(),
                Err(RecvTimeoutError::Disconnected) => return received,
            }
        }
    }
}
