//! The mean of each window: its total over its count, kept within the range of its values.
//!
//! - A *strip* is the consecutive columns of the result that one job fills.
//! - A *summary* is a partial result of some cells, such as their total or their least value.
//! - A *segment* is some consecutive cells of a window in one column, as offsets from the center's
//!   row.
//! - A *gap* is a missing cell.

use super::summary::{Greatest, Least, Total};
use super::Strip;
use crate::error::Result;
use crate::layer::Mapped;
use crate::runtime::Scratch;
use crate::window::Segment;

impl Strip<'_> {
    /// Writes the mean of each window, and returns whether any window had a missing cell.
    pub(super) fn means(&self, out: &mut [f64]) -> Result<bool> {
        let has_gaps = self.summarize::<Total>(out)?;
        if has_gaps {
            let marks = Mapped(self.layer, |value: f64| f64::from(!value.is_nan()));
            let present = Strip { layer: &marks, columns: self.columns.clone(), ..*self };
            present.combine::<Total>(out, |total, count| total / count)?;
        }
        if has_gaps || self.divide_whole_windows(out)? {
            // Clamp each mean. The NaN of an empty window fails both comparisons, and so stays.
            self.combine::<Least>(out, |mean, least| if mean < least { least } else { mean })?;
            self.combine::<Greatest>(out, |mean, most| if mean > most { most } else { mean })?;
        }
        Ok(has_gaps)
    }

    /// Divides the `totals` of windows with no missing cell by their counts. Returns whether
    /// rounding may have taken any mean out of its window's range.
    ///
    /// A mean can leave that range only where a window's values are all nearly equal, so it is
    /// enough to compare the mean with the window's center. A window that lacks its center is
    /// always in doubt.
    fn divide_whole_windows(&self, totals: &mut [f64]) -> Result<bool> {
        let shape @ [rows, _] = self.layer.extent();
        let (mut counts, mut line) = (Scratch::<f64>::stale(rows)?, Scratch::<f64>::stale(rows)?);
        let (mut counted, mut is_doubtful) = (None, false);
        for (column, totals) in self.columns.clone().zip(totals.chunks_mut(rows)) {
            let segments = self.footprint.segments(shape, column);
            let spans =
                Some(segments.iter().map(|segment| segment.rows.clone()).collect::<Vec<_>>());
            // Neighboring columns mostly have the same counts, which are then reused.
            if spans != counted {
                count_cells(&segments, &mut counts);
                counted = spans;
            }
            let centers = self.layer.stretch([0, column], &mut line);
            is_doubtful |= !segments
                .iter()
                .any(|segment| segment.column == column && segment.rows.contains(&0));
            is_doubtful |= vectorized!(self.runtime.instructions, |_| {
                let mut are_clear = true;
                for ((mean, count), center) in totals.iter_mut().zip(&*counts).zip(centers) {
                    *mean /= count;
                    let rounding = 2.0 * f64::EPSILON * count * count * mean.abs();
                    are_clear &= (*mean == *center) | ((*mean - center).abs() > rounding);
                }
                !are_clear
            });
        }
        Ok(is_doubtful)
    }
}

/// Writes how many cells of the grid some `segments` hold around each row.
fn count_cells(segments: &[Segment], counts: &mut [f64]) {
    // Each end of a segment moves the count by one a row, for as long as that end is on the grid.
    // So it is enough to note the rows where the count's slope changes.
    let rows = counts.len() as isize;
    let mut slope_changes = vec![0.0; counts.len() + 1];
    for segment in segments {
        for (end, sign) in [(segment.rows.end, 1.0), (segment.rows.start, -1.0)] {
            slope_changes[(-end).clamp(0, rows) as usize] += sign;
            slope_changes[(rows - end).clamp(0, rows) as usize] -= sign;
        }
    }
    let mut count =
        segments.iter().map(|segment| segment.around(0, counts.len()).len()).sum::<usize>() as f64;
    let mut slope = 0.0;
    for (out, change) in counts.iter_mut().zip(slope_changes) {
        *out = count;
        slope += change;
        count += slope;
    }
}
