//! The helper threads. rayon's global pool would hang in a forked child, whose threads are gone.

use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::{Arc, Mutex, PoisonError};

struct Owned {
    process: u32,
    pool: Arc<ThreadPool>,
}

static POOL: Mutex<Option<Owned>> = Mutex::new(None);

/// A pool of this process, or `None` if the system will not start the threads.
pub(super) fn with_at_least(threads: usize) -> Option<Arc<ThreadPool>> {
    let mut slot = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    // Dropping an inherited pool would signal threads that exist only in the parent.
    std::mem::forget(slot.take_if(|owned| owned.process != process));
    if slot.as_ref().is_none_or(|owned| owned.pool.current_num_threads() < threads) {
        let pool = Arc::new(ThreadPoolBuilder::new().num_threads(threads).build().ok()?);
        *slot = Some(Owned { process, pool });
    }
    slot.as_ref().map(|owned| Arc::clone(&owned.pool))
}
