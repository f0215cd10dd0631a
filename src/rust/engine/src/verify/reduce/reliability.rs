//! Sorts the cells by their forecast fraction, and counts the observed events in each bin.

use crate::error::Result;
use crate::runtime::{bits_at_least, ensure_room, load, multiply_add, ranges, store_vector};
use crate::runtime::{Runtime, Vectors, MOST_LANES};
use crate::verify::events::bits::CHUNK;
use crate::verify::events::case::{Case, Prepared, Setup, AT_ONCE};
use crate::verify::fractions::batch::{Batch, Chunk, Reducer};
use crate::verify::fractions::gather::{BYTE_MASKS, FRACTION_SLACK};
use crate::verify::fractions::sweep::{sweep, Placed, Scanned};
use crate::window::Window;

/// The first bin is what the others leave. A smaller share of the cells is rounding error.
const LEAST_SHARE: f64 = 1e-12;

/// The sums over the cells whose forecast fraction lies in one bin.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bin {
    pub cells: f64,
    pub events: f64,
    pub probability: f64,
    /// The sum of the squared differences between the fraction and the observed event.
    pub squared_error: f64,
}

/// Returns `bin_count` bins for each case, within it for any region, then for each threshold, and
/// then for each window. The bins are equally wide and closed on the right. The first holds 0.
pub fn reliability_cases(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    windows: &[Window],
    bin_count: usize,
) -> Result<Vec<Bin>> {
    let (regions, levels) = (setup.region_count(), setup.threshold_count() * windows.len());
    ensure_room::<Bin>(4 * cases.len() * regions * levels * bin_count)?;
    runtime.expect_steps(cases.len() * levels);
    let cells = cases[0].observed.cells();
    let found = runtime.map_grids(cases.iter().collect(), cells, |runtime, case| {
        let case = Prepared::new(runtime, case, setup)?;
        let mut bins = vec![Vec::new(); regions * levels];
        for thresholds in ranges(setup.threshold_count(), AT_ONCE) {
            let events = case.events(runtime, thresholds.clone())?;
            for chosen in ranges(windows.len(), AT_ONCE) {
                let placed = Placed::all(runtime, &case, &windows[chosen.clone()])?;
                let start = |_| Some(Binning(vec![LaneSums::default(); bin_count]));
                for (place, scanned) in sweep(runtime, &events, &placed, start)?.iter().enumerate()
                {
                    let (row, region) = (place / regions, place % regions);
                    let threshold = thresholds.start + row / chosen.len();
                    let window = chosen.start + row % chosen.len();
                    bins[region * levels + threshold * windows.len() + window] =
                        joined(scanned, bin_count);
                }
            }
        }
        Ok(bins.concat())
    })?;
    Ok(found.concat())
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

/// The bins of one part of a grid.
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

/// What relates a batch's totals to fractions and to bins.
#[derive(Clone, Copy)]
struct Scales {
    per_unit: f64,
    /// The width of a bin, as a total.
    width: f64,
    per_width: f64,
}

impl Binning {
    /// Adds the forecast `totals` and the observed `events` of one chunk of a `batch`. Its cells
    /// mostly share one or two bins, so each of those bins is summed over the whole chunk.
    #[inline(always)]
    fn add_chunk<S: Vectors>(
        &mut self,
        simd: S,
        (totals, events): (&Chunk, u32),
        batch: &Batch,
        Scales { per_unit, width, per_width }: Scales,
    ) {
        // A fraction that passes an edge by rounding alone stays below it.
        let (slack, last) = (FRACTION_SLACK * batch.unit, self.0.len() as i32 - 1);
        let reaching = inlined!(|edge: i32| {
            let edge = simd.splat_f64s(f64::from(edge) * width + slack);
            bits_at_least(simd, CHUNK, inlined!(|row| [load::<S>(totals, row), edge]))
        });
        let mask = inlined!(|bits: u32| load::<S>(&BYTE_MASKS[bits as u8 as usize], 0));
        let mut left = u32::MAX;
        while left != 0 {
            // 1. Take the bin of the first cell that is left, and find the other cells in that bin.
            let first = left.trailing_zeros();
            let place = (((totals[first as usize] - slack) * per_width) as i32).clamp(0, last);
            let from_below = if place > 0 { reaching(place) } else { u32::MAX };
            let above = if place < last { reaching(place + 1) } else { 0 };
            let cells = (from_below & !above & left) | 1 << first;
            left &= !cells;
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
            // 3. Weigh them by their area, as fractions.
            let bin = &mut self.0[place as usize];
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
