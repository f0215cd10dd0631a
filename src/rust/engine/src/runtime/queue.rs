use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Numbered jobs, of which each thread has a consecutive run. Neighboring jobs write neighboring
/// memory, and two threads that fault in the same huge page both have to clear one.
pub(super) struct Queue<J>(Mutex<Vec<VecDeque<(usize, J)>>>);

impl<J> Queue<J> {
    pub fn new(jobs: Vec<J>, threads: usize) -> Self {
        let share = jobs.len().div_ceil(threads);
        let mut jobs = jobs.into_iter().enumerate();
        Self(Mutex::new((0..threads).map(|_| jobs.by_ref().take(share).collect()).collect()))
    }

    /// The thread's own next job, or else the last of the longest run.
    pub fn next(&self, thread: usize) -> Option<(usize, J)> {
        let mut runs = self.runs();
        runs[thread].pop_front().or_else(|| runs.iter_mut().max_by_key(|run| run.len())?.pop_back())
    }

    /// Earlier jobs stay, so the failure that is reported is the first for any number of threads.
    pub fn drop_after(&self, failed: usize) {
        self.runs().iter_mut().for_each(|run| run.retain(|(index, _)| *index < failed));
    }

    fn runs(&self) -> MutexGuard<'_, Vec<VecDeque<(usize, J)>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
