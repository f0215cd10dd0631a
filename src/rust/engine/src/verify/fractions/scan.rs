//! Keeps the books for the jobs of every route to the fractions.
//!
//! A target is one threshold and one window. A job opens a [`Gather`] for each of its targets, and
//! feeds it the totals of the windows in the job's part of the grid. The job then returns a piece
//! for each target and region. A piece has the squares, which are the sums of the fractions skill
//! score (FSS), and a reducer with the sums of any other methods.

use super::batch::Reducer;
use super::gather::{Gather, Squares, Target};
use crate::error::Result;
use crate::runtime::Runtime;
use crate::verify::events::case::{Events, Prepared};

/// The indices of a threshold and of a window.
pub(crate) type Key = [usize; 2];

/// The inputs that all the jobs of one sweep share.
pub(super) struct Scan<'a, R> {
    pub case: &'a Prepared<'a>,
    /// The events at each threshold.
    pub events: &'a [Events],
    /// The case as each window scores it. The scored cells differ only when `min_present` is set.
    pub cases: &'a [&'a Prepared<'a>],
    /// A function that makes the reducer of a piece, or returns `None` if only the FSS is wanted.
    pub start: &'a (dyn Fn(Key) -> Option<R> + Sync),
}

/// The sums that one job found for one threshold, window and region.
pub(super) struct Piece<R> {
    pub key: Key,
    pub region: usize,
    /// The value that stands for a fraction of 1, in the squares and in the reducer.
    pub unit: f64,
    pub squares: Squares,
    pub reducer: Option<R>,
}

impl<R: Reducer> Scan<'_, R> {
    /// Returns the target of a threshold and a window, for totals that are already fractions from 0
    /// to 1.
    pub fn target(&self, [threshold, window]: Key) -> Target<'_> {
        Target {
            observed_events: &self.events[threshold].observed.digits[0],
            scored: self.cases[window].scored(),
            regions: self.case.setup.regions,
            members: 1,
            full: 1.0,
        }
    }

    /// Opens a [`Gather`] for each of the `targets`, and lets `fill` feed them. Returns a piece for
    /// each target, and within that for each region.
    pub fn gather(
        &self,
        runtime: &Runtime,
        targets: &[(Key, Target)],
        fill: &mut dyn FnMut(&mut [Gather]) -> Result<()>,
    ) -> Result<Vec<Piece<R>>> {
        let regions = self.case.setup.region_count();
        let keys =
            || targets.iter().flat_map(|target| (0..regions).map(move |region| (target, region)));
        let mut reducers: Vec<_> = keys().map(|((key, _), _)| (self.start)(*key)).collect();
        let mut gathers: Vec<_> = (targets.iter().zip(reducers.chunks_mut(regions)))
            .map(|((_, target), by_region)| Gather::new(runtime, *target, by_region))
            .collect();
        fill(&mut gathers)?;
        let squares: Vec<_> = gathers.into_iter().flat_map(Gather::finish).collect();
        let results = keys().zip(squares).zip(reducers);
        Ok(results
            .map(|(((&(key, target), region), squares), reducer)| Piece {
                key,
                region,
                unit: target.unit(),
                squares,
                reducer,
            })
            .collect())
    }
}
