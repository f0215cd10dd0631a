//! The pool of helper threads.
//!
//! The engine does not use rayon's global pool, which would hang in a forked child, whose threads
//! are gone.

use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::{Arc, Mutex, PoisonError};

/// A pool, with the id of the process that started its threads.
struct ProcessPool {
    process: u32,
    pool: Arc<ThreadPool>,
}

static POOL: Mutex<Option<ProcessPool>> = Mutex::new(None);

/// Returns a pool of this process with at least this many `threads`, or `None` if the system will
/// not start them.
pub(super) fn with_at_least(threads: usize) -> Option<Arc<ThreadPool>> {
    let mut slot = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    // Dropping an inherited pool would signal threads that exist only in the parent.
    std::mem::forget(slot.take_if(|kept| kept.process != process));
    if slot.as_ref().is_none_or(|kept| kept.pool.current_num_threads() < threads) {
        let pool = Arc::new(ThreadPoolBuilder::new().num_threads(threads).build().ok()?);
        *slot = Some(ProcessPool { process, pool });
    }
    slot.as_ref().map(|kept| Arc::clone(&kept.pool))
}
