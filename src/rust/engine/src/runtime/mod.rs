//! Threads, SIMD, scratch memory and cancellation.
//!
//! Every computation is given a [`Runtime`], and hands its *jobs*, which are independent pieces of
//! work, to [`Runtime::map`]. The calling thread works on them beside some *helper* threads.
//!
//! - `pool.rs` keeps the helpers, and `queue.rs` deals the jobs out.
//! - `watch.rs` reports progress to the [`Monitor`], a callback that may ask to stop.
//! - `simd.rs` compiles a loop for each instruction set, and runs the chosen copy.
//! - `memory.rs` allocates without aborting, and reuses buffers.

#[macro_use]
mod simd;
mod memory;
mod pool;
mod queue;
mod watch;

pub(crate) use memory::{ensure_room, try_filled, Scratch};
pub use memory::{try_zeroed, zeroed};
pub use simd::Instructions;
pub(crate) use simd::{
    bits_at_least, load, multiply_add, once, shifted, store_all, store_vector, transpose, Vectors,
    MOST_LANES,
};
pub use watch::Monitor;

use crate::error::Result;
use queue::Queue;
use std::sync::{mpsc, Arc};
use watch::Watch;

/// Work that takes fewer nanoseconds than this does not repay waking another thread.
const THREADED_COST: f64 = 150_000.0;

/// The resources of one computation.
///
/// Callers cut work into jobs without regard to the thread count, and combine the results in job
/// order, so no result depends on the thread count.
///
/// ```
/// use smoothier_engine::runtime::{Instructions, Runtime};
///
/// let runtime = Runtime::new(2, Instructions::best(), None);
/// let squares = runtime.map(vec![1, 2, 3], 1e9, |_, n| Ok(n * n));
/// assert_eq!(squares, Ok(vec![1, 4, 9]));
/// ```
#[derive(Clone)]
pub struct Runtime {
    threads: usize,
    pub(crate) instructions: Instructions,
    watch: Arc<Watch>,
}

impl Runtime {
    pub fn new(threads: usize, instructions: Instructions, monitor: Option<Monitor>) -> Self {
        Self { threads, instructions, watch: Arc::new(Watch::new(monitor)) }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Fails once the monitor has asked to stop. Long loops call this now and then.
    pub fn check(&self) -> Result<()> {
        self.watch.check()
    }

    /// Announces how many steps the computation has, for the monitor.
    pub fn expect_steps(&self, steps: usize) {
        self.watch.expect(steps);
    }

    /// Tells the monitor that this many more of the announced steps are done.
    pub fn finish_steps(&self, steps: usize) {
        self.watch.advance(steps);
    }

    /// Runs `work` on each job and returns the results in order, or the error of the earliest job
    /// that failed. `cost` estimates all the work in nanoseconds.
    ///
    /// If the jobs are shared among threads, `work` receives a runtime with one thread. Otherwise
    /// it receives this runtime, and may use the threads itself.
    pub fn map<J: Send, T: Send>(
        &self,
        jobs: Vec<J>,
        cost: f64,
        work: impl Fn(&Runtime, J) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let helpers = self.threads.min(jobs.len()).saturating_sub(1);
        let pool = (helpers > 0 && cost >= THREADED_COST).then(|| pool::with_at_least(helpers));
        let Some(pool) = pool.flatten() else {
            return jobs
                .into_iter()
                .map(|job| self.check().and_then(|()| work(self, job)))
                .collect();
        };

        let alone = Self { threads: 1, ..self.clone() };
        let queue = Queue::new(jobs, helpers + 1);
        let drain = |thread: usize| {
            let mut results = Vec::new();
            while let Some((index, job)) = queue.next(thread) {
                let result = alone.check().and_then(|()| work(&alone, job));
                if result.is_err() {
                    queue.drop_after(index);
                }
                results.push((index, result));
            }
            results
        };
        let mut results = pool.in_place_scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            for (helper, sender) in vec![sender; helpers].into_iter().enumerate() {
                let drain = &drain;
                scope.spawn(move |_| drop(sender.send(drain(helper + 1))));
            }
            let mut results = drain(0);
            results.extend(self.watch.receive_all(&receiver).into_iter().flatten());
            results
        });
        self.check()?;
        results.sort_unstable_by_key(|(index, _)| *index);
        results.into_iter().map(|(_, result)| result).collect()
    }

    /// Does what [`Runtime::map`] does, for jobs that each work on a grid of this many `cells` and
    /// can use threads themselves. Small grids get a thread each, which keeps them in its CPU
    /// cache. Large grids take turns with all the threads, which bounds the memory.
    pub(crate) fn map_grids<J: Send, T: Send>(
        &self,
        jobs: Vec<J>,
        cells: usize,
        work: impl Fn(&Runtime, J) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let side_by_side = cells <= 1 << 20 && jobs.len() >= 2 * self.threads;
        let cost = if side_by_side { 4.0 * (cells * jobs.len()) as f64 } else { 0.0 };
        self.map(jobs, cost, work)
    }
}

/// Returns the number of cores that this process may use.
pub fn available_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Cuts `0..length` into consecutive ranges of `size`, the last of which may be shorter.
pub(crate) fn ranges(length: usize, size: usize) -> Vec<std::ops::Range<usize>> {
    (0..length).step_by(size).map(|start| start..length.min(start + size)).collect()
}
