//! Chooses a route to the fractions of each window, runs the routes, and joins their results.
//!
//! A fraction is the share of events in the window around a cell. The routes are `counting`,
//! `transformed` and `smoothed`. Each returns pieces: the sums that one job found for one
//! threshold, window and region. The squares are the sums of the fractions skill score (FSS), and a
//! reducer adds up what any other method needs.

use super::batch::Reducer;
use super::counting::{self, Counted};
use super::gather::Squares;
use super::presence::for_counted;
pub(crate) use super::scan::Key;
use super::scan::Scan;
use super::{smoothed, transformed};
use crate::error::Result;
use crate::runtime::Runtime;
use crate::verify::events::case::{Counts, Events, Prepared};
use crate::window::Window;
use std::borrow::Cow;

/// A window that has been made ready for one case, at any threshold.
pub(crate) struct Placed<'a, 'w> {
    window: Window<'w>,
    /// The window in the form that `counting` takes, or `None` if it needs another route.
    counted: Option<Counted>,
    /// The case, with only the cells scored that have `min_present` of this window present.
    pub case: Cow<'a, Prepared<'a>>,
}

impl<'a, 'w> Placed<'a, 'w> {
    /// Makes one `window` ready for a `case`.
    pub fn new(runtime: &Runtime, case: &'a Prepared<'a>, window: Window<'w>) -> Result<Self> {
        let counted = Counted::new(case, window)?;
        Ok(Self { window, case: for_counted(runtime, case, window, counted.as_ref())?, counted })
    }

    /// Makes each of the `windows` ready for a `case`. Uses threads only where that is real work:
    /// with `min_present`, or on the sphere.
    pub fn all(
        runtime: &Runtime,
        case: &'a Prepared<'a>,
        windows: &[Window<'w>],
    ) -> Result<Vec<Self>> {
        let place = |runtime: &Runtime, &window: &Window<'w>| Self::new(runtime, case, window);
        if case.setup.min_present == 0.0 && case.setup.areas.is_none() {
            return windows.iter().map(|window| place(runtime, window)).collect();
        }
        runtime.map_grids(windows.iter().collect(), case.case.observed.cells(), place)
    }
}

/// The result of a sweep for one threshold, window and region.
pub(crate) struct Scanned<R> {
    pub counts: Counts,
    /// The value that stands for a fraction of 1, in the squares and in the batches.
    pub unit: f64,
    pub squares: Squares,
    /// The reducer of each job, in an order that does not depend on the threads.
    pub reducers: Vec<R>,
}

/// Adds up the fractions of each threshold's `events` in each of the `windows`. Returns the results
/// by threshold, within that by window, and within that by region.
///
/// `start` makes a reducer for a threshold and a window, or returns `None` if only the FSS is
/// wanted.
pub(crate) fn sweep<R: Reducer>(
    runtime: &Runtime,
    events: &[Events],
    windows: &[Placed],
    start: impl Fn(Key) -> Option<R> + Sync,
) -> Result<Vec<Scanned<R>>> {
    let cases: Vec<_> = windows.iter().map(|window| &*window.case).collect();
    let scan = Scan { case: cases[0], events, cases: &cases, start: &start };
    let (mut counted, mut others) = (Vec::new(), Vec::new());
    for (index, placed) in windows.iter().enumerate() {
        match &placed.counted {
            Some(countable) => counted.push((index, countable)),
            None => others.push((index, placed.window)),
        }
    }
    let mut pieces = counting::scan(runtime, &scan, &counted)?;
    let (sets, mut rest) = transformed::form_sets(runtime, scan.case, others)?;
    pieces.extend(transformed::scan(runtime, &scan, &sets)?);
    // The last windows are usually the widest, and the threads finish together if those go first.
    rest.reverse();
    let cells = scan.case.case.observed.cells();
    let by_window =
        runtime.map_grids(rest, cells, |runtime, window| smoothed::scan(runtime, &scan, window))?;
    pieces.extend(by_window.into_iter().flatten());

    let mut results = Vec::with_capacity(events.len() * windows.len());
    for counts in event_counts(runtime, events, windows)? {
        results.push(Scanned { counts, unit: 1.0, squares: Squares::default(), reducers: vec![] });
    }
    for piece in pieces {
        let row = piece.key[0] * windows.len() + piece.key[1];
        let result = &mut results[row * scan.case.setup.region_count() + piece.region];
        result.unit = piece.unit;
        result.squares.add(&piece.squares);
        result.reducers.extend(piece.reducer);
    }
    Ok(results)
}

/// Counts the scored cells and events for each threshold, window and region. The counts depend on
/// the window only when `min_present` is set.
fn event_counts(runtime: &Runtime, events: &[Events], windows: &[Placed]) -> Result<Vec<Counts>> {
    let case = &*windows[0].case;
    let distinct = if case.setup.min_present > 0.0 { windows.len() } else { 1 };
    let scored: Vec<_> =
        windows[..distinct].iter().flat_map(|window| window.case.scored_by_region()).collect();
    let cost = 0.02 * (case.case.observed.cells() * events.len() * scored.len()) as f64;
    let by_threshold = runtime.map(events.iter().collect(), cost, |runtime, events| {
        Ok(scored
            .iter()
            .map(|bits| case.counts(runtime, events, bits.as_ref()))
            .collect::<Vec<_>>())
    })?;
    let rows = windows.len() * case.setup.region_count();
    Ok(by_threshold.iter().flat_map(|counts| counts.iter().copied().cycle().take(rows)).collect())
}
