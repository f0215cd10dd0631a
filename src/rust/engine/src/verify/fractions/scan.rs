//! The bookkeeping that the routes share: a job opens some targets, and returns a piece of each.

use super::batch::Reducer;
use super::gather::{Gather, Squares, Target};
use crate::error::Result;
use crate::runtime::Runtime;
use crate::verify::events::case::{Events, Prepared};

/// The indices of a threshold and of a window.
pub(crate) type Key = [usize; 2];

/// One pass over the fractions of some thresholds.
pub(super) struct Scan<'a, R> {
    pub case: &'a Prepared<'a>,
    pub events: &'a [Events],
    /// For each window, the case with that window's scored cells.
    pub cases: &'a [&'a Prepared<'a>],
    /// Makes a reducer for each piece, unless the FSS is all that is wanted.
    pub start: &'a (dyn Fn(Key) -> Option<R> + Sync),
}

/// What one job found of one threshold, window and region.
pub(super) struct Piece<R> {
    pub key: Key,
    pub region: usize,
    pub unit: f64,
    pub squares: Squares,
    pub reducer: Option<R>,
}

impl<R: Reducer> Scan<'_, R> {
    /// The target for totals that are already shares of the members and of the window.
    pub fn target(&self, [threshold, window]: Key) -> Target<'_> {
        Target {
            observed_events: &self.events[threshold].observed.digits[0],
            scored: self.cases[window].scored(),
            regions: self.case.setup.regions,
            members: 1,
            full: 1.0,
        }
    }

    /// Lets `fill` feed each of the `targets`.
    pub fn gather(
        &self,
        runtime: &Runtime,
        targets: &[(Key, Target)],
        fill: &mut dyn FnMut(&mut [Gather]) -> Result<()>,
    ) -> Result<Vec<Piece<R>>> {
        let regions = self.case.setup.region_count();
        let keys = || targets.iter().flat_map(|own| (0..regions).map(move |region| (own, region)));
        let mut reducers: Vec<_> = keys().map(|((key, _), _)| (self.start)(*key)).collect();
        let mut gathers: Vec<_> = (targets.iter().zip(reducers.chunks_mut(regions)))
            .map(|((_, target), own)| Gather::new(runtime, *target, own))
            .collect();
        fill(&mut gathers)?;
        let squares: Vec<_> = gathers.into_iter().flat_map(Gather::finish).collect();
        let found = keys().zip(squares).zip(reducers);
        Ok(found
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
