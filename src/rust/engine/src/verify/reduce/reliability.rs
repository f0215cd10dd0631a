//! Sorts the cells into bins by their forecast fraction, and counts the observed events in each
//! bin. The reliability diagram and the parts of the Brier score follow from those sums.
//!
//! - A cell's *fraction* is the share of events in the window around it, and here serves as a
//!   probability.
//! - A *sweep* computes the fractions of some thresholds and windows. It may skip *dry* cells,
//!   whose observed and forecast fractions are both 0.
//! - A *batch* holds the fractions of a few *chunks*, each of 32 consecutive cells of a column. Its
//!   values, the *totals*, are the fractions times a *unit*, so that a box's counts stay whole.

use super::rows::case_rows;
use crate::error::Result;
use crate::runtime::{bits_at_least, ensure_room, load, multiply_add, store_vector};
use crate::runtime::{Runtime, Vectors, MOST_LANES};
use crate::verify::events::bits::CHUNK;
use crate::verify::events::case::{Case, Prepared, Setup};
use crate::verify::fractions::batch::{Batch, Chunk, Reducer};
use crate::verify::fractions::gather::{BYTE_MASKS, FRACTION_SLACK};
use crate::verify::fractions::sweep::{sweep, Scanned};
use crate::window::Window;

/// The share of all cells at or below which the first bin is empty. That bin's cells are found by
/// subtraction, so a smaller share is rounding error.
const LEAST_SHARE: f64 = 1e-12;

/// The sums over the cells whose forecast fraction lies in one bin.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bin {
    pub cells: f64,
    pub events: f64,
    /// The sum of the forecast fractions.
    pub probability: f64,
    /// The sum of the squared differences between the fraction and the observed event.
    pub squared_error: f64,
}

/// Returns `bin_count` bins for each case, region, threshold and window. The window varies fastest.
/// The bins are equally wide and closed on the right, and the first also holds the fraction 0.
pub fn reliability_cases(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    windows: &[Window],
    bin_count: usize,
) -> Result<Vec<Bin>> {
    let rows = cases.len() * setup.threshold_count() * windows.len();
    ensure_room::<Bin>(4 * rows * setup.region_count() * bin_count)?;
    runtime.expect_steps(rows);
    let cells = cases[0].observed.cells();
    let bins_by_case = runtime.map_grids(cases.iter().collect(), cells, |runtime, case| {
        let case = Prepared::new(runtime, case, setup)?;
        let bins = case_rows(runtime, &case, windows, |events, placed, _| {
            let new_reducer = |_| Some(Binning(vec![LaneSums::default(); bin_count]));
            let results = sweep(runtime, events, placed, new_reducer)?;
            Ok(results.iter().map(|scanned| joined(scanned, bin_count)).collect())
        })?;
        Ok(bins.concat())
    })?;
    Ok(bins_by_case.concat())
}

/// Adds up the bins of the parts of a grid. A sweep skips dry cells, and passes on unscored ones as
/// zeros, so the first bin's cells are counted as those that no other bin has.
fn joined(scanned: &Scanned<Binning>, bin_count: usize) -> Vec<Bin> {
    let mut bins = vec![Bin::default(); bin_count];
    for part in &scanned.reducers {
        for (bin, sums) in bins.iter_mut().zip(&part.0) {
            bin.cells += sums.cells;
            bin.events += sums.events;
            bin.probability += sums.probability.iter().sum::<f64>();
            bin.squared_error += sums.squared_error.iter().sum::<f64>();
        }
    }
    let all_cells = scanned.counts.cells;
    let rest = all_cells - bins[1..].iter().map(|bin| bin.cells).sum::<f64>();
    bins[0] = match rest > LEAST_SHARE * all_cells {
        true => Bin { cells: rest.max(bins[0].events), ..bins[0] },
        false => Bin::default(),
    };
    bins
}

/// The reducer that fills the bins of one part of a grid.
struct Binning(Vec<LaneSums>);

/// A [`Bin`] whose sums of fractions are still spread over the lanes of a vector.
#[derive(Clone, Copy, Default)]
struct LaneSums {
    cells: f64,
    events: f64,
    probability: [f64; MOST_LANES],
    squared_error: [f64; MOST_LANES],
}

impl Reducer for Binning {
    fn add(&mut self, runtime: &Runtime, batch: &Batch) {
        let (per_unit, width) = (1.0 / batch.unit, batch.unit / self.0.len() as f64);
        let scales = Scales { per_unit, width, per_width: 1.0 / width };
        vectorized!(runtime.instructions, |simd| {
            for (totals, &events) in batch.forecast().iter().zip(batch.events()) {
                self.add_chunk(simd, (totals, events), batch, scales);
            }
        });
    }
}

/// The factors that relate a batch's totals to fractions and to bins.
#[derive(Clone, Copy)]
struct Scales {
    /// The factor that turns a total into a fraction.
    per_unit: f64,
    /// The width of a bin, as a total.
    width: f64,
    /// The factor that turns a total into a position among the bins.
    per_width: f64,
}

impl Binning {
    /// Adds one chunk of a `batch`: its forecast `totals`, and its observed `events` as a bit for
    /// each cell. A chunk's cells mostly share one or two bins, so each of those bins is summed
    /// over the whole chunk, with the other cells masked out.
    #[inline(always)]
    fn add_chunk<S: Vectors>(
        &mut self,
        simd: S,
        (totals, events): (&Chunk, u32),
        batch: &Batch,
        Scales { per_unit, width, per_width }: Scales,
    ) {
        // A fraction that passes an edge by rounding alone stays below it.
        let (slack, last_bin) = (FRACTION_SLACK * batch.unit, self.0.len() as i32 - 1);
        let cells_reaching = inlined!(|edge: i32| {
            let edge = simd.splat_f64s(f64::from(edge) * width + slack);
            bits_at_least(simd, CHUNK, inlined!(|row| [load::<S>(totals, row), edge]))
        });
        let mask = inlined!(|bits: u32| load::<S>(&BYTE_MASKS[bits as u8 as usize], 0));
        let mut unbinned = u32::MAX;
        while unbinned != 0 {
            // 1. Take the bin of the first unbinned cell, and find the other cells in that bin.
            let first = unbinned.trailing_zeros();
            let bin_index =
                (((totals[first as usize] - slack) * per_width) as i32).clamp(0, last_bin);
            let from_below = if bin_index > 0 { cells_reaching(bin_index) } else { u32::MAX };
            let above = if bin_index < last_bin { cells_reaching(bin_index + 1) } else { 0 };
            let cells = (from_below & !above & unbinned) | 1 << first;
            unbinned &= !cells;
            // 2. Add up those cells' totals, and their squared differences from the events.
            let (mut sum, mut squares) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
            for part in 0..CHUNK / S::F64_LANES {
                let row = part * S::F64_LANES;
                let total = simd.and_f64s(load::<S>(totals, row), mask(cells >> row));
                let event =
                    simd.and_f64s(simd.splat_f64s(batch.unit), mask((cells & events) >> row));
                let error = simd.sub_f64s(total, event);
                sum = simd.add_f64s(sum, total);
                squares = multiply_add(simd, error, error, squares);
            }
            // 3. Add those sums to the bin, as fractions that are weighted by the cells' area.
            let bin = &mut self.0[bin_index as usize];
            bin.cells += batch.area * f64::from(cells.count_ones());
            bin.events += batch.area * f64::from((cells & events).count_ones());
            let add = inlined!(|lanes: &mut [f64], values, factor: f64| {
                let sums = multiply_add(simd, simd.splat_f64s(factor), values, load::<S>(lanes, 0));
                store_vector(simd, lanes, 0, sums);
            });
            add(&mut bin.probability, sum, batch.area * per_unit);
            add(&mut bin.squared_error, squares, batch.area * per_unit * per_unit);
        }
    }
}
