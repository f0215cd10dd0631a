//! Deals the jobs of one call of `Runtime::map` out to its threads.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Numbered jobs, of which each thread has a *share* of consecutive ones. Neighboring jobs write
/// neighboring memory, and two threads that fault in the same huge page both have to clear one.
pub(super) struct Queue<J>(Mutex<Vec<VecDeque<(usize, J)>>>);

impl<J> Queue<J> {
    pub fn new(jobs: Vec<J>, threads: usize) -> Self {
        let share_size = jobs.len().div_ceil(threads);
        let mut jobs = jobs.into_iter().enumerate();
        Self(Mutex::new((0..threads).map(|_| jobs.by_ref().take(share_size).collect()).collect()))
    }

    /// Takes the next job of this thread's share, or else the last job of the longest share.
    pub fn next(&self, thread: usize) -> Option<(usize, J)> {
        let mut shares = self.shares();
        shares[thread]
            .pop_front()
            .or_else(|| shares.iter_mut().max_by_key(|share| share.len())?.pop_back())
    }

    /// Drops the waiting jobs that come after the `failed` one. Earlier jobs stay, so the failure
    /// that is reported is the first for any number of threads.
    pub fn drop_after(&self, failed: usize) {
        self.shares().iter_mut().for_each(|share| share.retain(|(index, _)| *index < failed));
    }

    fn shares(&self) -> MutexGuard<'_, Vec<VecDeque<(usize, J)>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
