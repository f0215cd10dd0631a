//! Visits a case's thresholds and windows a few at a time, which bounds the memory of a sweep.
//!
//! A *row* is the result for one region, threshold and window.

use crate::error::Result;
use crate::runtime::{ranges, try_filled, Runtime};
use crate::verify::events::case::{Events, Prepared, AT_ONCE};
use crate::verify::fractions::sweep::Placed;
use crate::window::Window;

/// Returns the rows of a `case` by region, within that by threshold, and within that by window.
///
/// `score` gets the events of some thresholds, some placed windows, and the index of the first of
/// those among the `windows`. It returns their rows in a sweep's order, in which the region varies
/// fastest and the threshold slowest.
pub(super) fn case_rows<Row: Clone + Default>(
    runtime: &Runtime,
    case: &Prepared,
    windows: &[Window],
    score: impl Fn(&[Events], &[Placed], usize) -> Result<Vec<Row>>,
) -> Result<Vec<Row>> {
    let (regions, thresholds) = (case.setup.region_count(), case.setup.threshold_count());
    let mut rows = try_filled(regions * thresholds * windows.len(), Row::default())?;
    for chosen_thresholds in ranges(thresholds, AT_ONCE) {
        let events = case.events(runtime, chosen_thresholds.clone())?;
        for chosen_windows in ranges(windows.len(), AT_ONCE) {
            let placed = Placed::all(runtime, case, &windows[chosen_windows.clone()])?;
            let scored = score(&events, &placed, chosen_windows.start)?;
            for (index, row) in scored.into_iter().enumerate() {
                let (pair, region) = (index / regions, index % regions);
                let threshold = chosen_thresholds.start + pair / placed.len();
                let window = chosen_windows.start + pair % placed.len();
                rows[(region * thresholds + threshold) * windows.len() + window] = row;
            }
        }
    }
    Ok(rows)
}
