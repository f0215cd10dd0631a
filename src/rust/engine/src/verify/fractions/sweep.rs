//! Chooses a route for each window, and joins what the routes find.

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

/// A window made ready for one case, at any threshold.
pub(crate) struct Placed<'a, 'w> {
    window: Window<'w>,
    counted: Option<Counted>,
    /// With the cells that this window scores.
    pub case: Cow<'a, Prepared<'a>>,
}

impl<'a, 'w> Placed<'a, 'w> {
    pub fn new(runtime: &Runtime, case: &'a Prepared<'a>, window: Window<'w>) -> Result<Self> {
        let counted = Counted::new(case, window)?;
        Ok(Self { window, case: for_counted(runtime, case, window, counted.as_ref())?, counted })
    }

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

/// What a sweep found of one threshold, window and region.
pub(crate) struct Scanned<R> {
    pub counts: Counts,
    /// The value that stands for a fraction of 1, in the squares and in the batches.
    pub unit: f64,
    pub squares: Squares,
    /// One for each part of the grid, in an order that does not depend on the threads.
    pub reducers: Vec<R>,
}

/// The results for each threshold's `events` in turn, within it for each window, and within that
/// for each region. `start` makes the reducers, unless the FSS is all that is wanted.
pub(crate) fn sweep<R: Reducer>(
    runtime: &Runtime,
    events: &[Events],
    windows: &[Placed],
    start: impl Fn(Key) -> Option<R> + Sync,
) -> Result<Vec<Scanned<R>>> {
    let cases: Vec<_> = windows.iter().map(|own| &*own.case).collect();
    let scan = Scan { case: cases[0], events, cases: &cases, start: &start };
    let (mut counted, mut others) = (Vec::new(), Vec::new());
    for (index, placed) in windows.iter().enumerate() {
        match &placed.counted {
            Some(own) => counted.push((index, own)),
            None => others.push((index, placed.window)),
        }
    }
    let mut pieces = counting::scan(runtime, &scan, &counted)?;
    let (groups, mut rest) = transformed::group(runtime, scan.case, others)?;
    pieces.extend(transformed::scan(runtime, &scan, &groups)?);
    // The last are usually the widest, and threads finish together if those go first.
    rest.reverse();
    let cells = scan.case.case.observed.cells();
    let found =
        runtime.map_grids(rest, cells, |runtime, own| smoothed::scan(runtime, &scan, own))?;
    pieces.extend(found.into_iter().flatten());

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

/// Those of each result. Windows differ only if each scores cells of its own.
fn event_counts(runtime: &Runtime, events: &[Events], windows: &[Placed]) -> Result<Vec<Counts>> {
    let case = &*windows[0].case;
    let distinct = if case.setup.min_present > 0.0 { windows.len() } else { 1 };
    let scored: Vec<_> =
        windows[..distinct].iter().flat_map(|own| own.case.scored_by_region()).collect();
    let cost = 0.02 * (case.case.observed.cells() * events.len() * scored.len()) as f64;
    let found = runtime.map(events.iter().collect(), cost, |runtime, events| {
        Ok(scored
            .iter()
            .map(|bits| case.counts(runtime, events, bits.as_ref()))
            .collect::<Vec<_>>())
    })?;
    let rows = windows.len() * case.setup.region_count();
    Ok(found.iter().flat_map(|own| own.iter().copied().cycle().take(rows)).collect())
}
