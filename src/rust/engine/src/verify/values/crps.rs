//! Computes the continuous ranked probability score (CRPS) of the values in each window, exactly.
//!
//! A window's forecast values are those of all the ensemble's members in its cells. Let `F(t)` be
//! the share of them that are above a threshold `t`, `G(t)` the same share of the window's observed
//! values, and `O(t)` 1 if the observation at its center is above `t`. The CRPS is the integral of
//! `(F - O)^2` over all `t`, and the *divergence* is the integral of `(F - G)^2`.
//!
//! A *tile* is the windows that are centered on a square of cells. It is scored in one descent of
//! `t`:
//!
//! 1. The values that lie in any of the tile's windows are sorted.
//! 2. As `t` passes a value, `F - O` and `F - G` change in the windows that hold that value.
//! 3. Those changes update the sum of the squares, which then holds until the next value.
//!
//! For example, take the forecast values 0, 1 and 3, and the observation 2. `F - O` is 1/3 from 3
//! down to 2, -2/3 from 2 to 1, and -1/3 from 1 to 0. So the CRPS is 1/9 + 4/9 + 1/9.
//!
//! The descent ends at a *pivot*, which is the least of some values in the tile. In rain that is
//! usually 0, so the dry cells are never sorted. Below the pivot, negating the values only negates
//! both differences, so a second descent gives the rest of the integral.
//!
//! A *footprint* lists a window's cells as *segments*, which are consecutive cells of a column. A
//! *source* is a column that a tile's windows reach. A case's *fields* are the observation and then
//! the members. A cell is *present* unless the case omits it as missing, and *scored* if its window
//! enters the sums. A case that does not omit missing cells takes them for 0. A *vector* is a SIMD
//! register, and each of its *lanes* holds one number.

use crate::error::{Error, Result};
use crate::layer::{find, Layer};
use crate::runtime::{load, multiply_add, try_filled, Runtime, Scratch, Vectors, MOST_LANES};
use crate::verify::events::bits::is_set;
use crate::verify::events::case::{Case, Prepared, Setup};
use crate::verify::fractions::gather::BYTE_MASKS;
use crate::verify::fractions::presence::for_window;
use crate::window::{Footprint, Window};
use bytemuck::{cast_slice, cast_slice_mut};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

/// The side of a tile, in cells. A tile's arrays then stay in the L1 cache. The side must be a
/// multiple of the lanes, and less than the 64 bits that mark its rows.
const TILE: usize = 32;

/// The sums over the scored cells, each weighted by its area.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CrpsSums {
    pub cells: f64,
    /// The sum of the CRPS of each window's forecast values against the observation at its center.
    pub crps: f64,
    /// The sum of the divergence of each window's forecast values from its observed values.
    pub divergence: f64,
}

/// Returns the sums of each case, and within it of each window.
pub fn crps_cases(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    windows: &[Window],
) -> Result<Vec<CrpsSums>> {
    let mut sums = Vec::new();
    runtime.expect_steps(cases.len() * windows.len());
    for case in cases {
        let case = Prepared::new(runtime, case, setup)?;
        for window in windows {
            let case = &*for_window(runtime, &case, *window)?;
            let footprint = &Footprint::new(runtime, *window, case.shape(), setup.boundary)?;
            let [rows, columns] = scored_span(case).map(|span| {
                let pieces = span.clone().step_by(TILE);
                pieces.map(|first| first..span.end.min(first + TILE)).collect::<Vec<_>>()
            });
            let tiles = columns
                .iter()
                .flat_map(|columns| rows.iter().map(|rows| [rows.clone(), columns.clone()]));
            let cost = 50.0 * (case.case.observed.cells() * case.fields().len()) as f64;
            let parts = runtime.map(tiles.collect(), cost, |runtime, centers| {
                Tile::new(case, footprint, centers).score(runtime)
            })?;
            sums.push(parts.into_iter().fold(CrpsSums::default(), |total, part| CrpsSums {
                cells: total.cells + part.cells,
                crps: total.crps + part.crps,
                divergence: total.divergence + part.divergence,
            }));
            runtime.finish_steps(1);
        }
    }
    Ok(sums)
}

/// Returns the smallest ranges of rows and of columns that hold all the scored cells.
fn scored_span(case: &Prepared) -> [Range<usize>; 2] {
    let [rows, columns] = case.shape();
    let Some(bits) = case.scored().bits else { return [0..rows, 0..columns] };
    let span = |count: usize, has_any: &dyn Fn(&usize) -> bool| {
        (0..count).find(has_any).unwrap_or(0)..(0..count).rfind(has_any).map_or(0, |last| last + 1)
    };
    [
        span(rows, &|&row| (0..columns).any(|column| is_set(bits.column(column), row))),
        span(columns, &|&column| bits.column(column).iter().any(|&word| word != 0)),
    ]
}

/// A block of a tile's windows that hold a cell of one source column. One link serves every cell of
/// that column, because its rows are relative to the cell.
struct Link {
    /// The columns of the windows' centers, counted from the tile's first column.
    columns: Range<usize>,
    /// The rows of the windows' centers, as offsets from the cell's row.
    rows: Range<isize>,
    /// The cell's weight in those windows, which is its area.
    weight: f64,
}

/// One field's value in a cell that some window of the tile holds.
#[derive(Clone, Copy, Default)]
struct Value {
    /// The value less the pivot.
    height: f64,
    row: u32,
    /// Twice the index of the cell's column among the tile's sources, plus 1 if the value is
    /// observed.
    source: u32,
}

/// The windows that are centered on a square of cells, which are scored together.
///
/// A tile's arrays hold a number for each window, in vectors of consecutive rows. The vectors of
/// the same rows follow one another from column to column, so a box updates a stretch of them. With
/// 4 lanes, an array has rows 0 to 3 of each column in turn, then rows 4 to 7, and so on.
struct Tile<'a> {
    case: &'a Prepared<'a>,
    /// The rows and the columns of the windows' centers on the grid.
    centers: [Range<usize>; 2],
    /// The source columns: each column of the grid that the windows reach, with the links from its
    /// cells to those windows.
    sources: Vec<(usize, Vec<Link>)>,
}

impl<'a> Tile<'a> {
    /// Makes the tile of the windows around the `centers`. The `footprint` gives the cells of each
    /// window, and the links invert it, to give the windows of each cell.
    fn new(case: &'a Prepared, footprint: &Footprint, centers: [Range<usize>; 2]) -> Self {
        let mut sources = BTreeMap::<_, Vec<Link>>::new();
        for (index, column) in centers[1].clone().enumerate() {
            // A center is read for its observation, even if no window holds it.
            sources.entry(column).or_default();
            for segment in footprint.segments(case.shape(), column) {
                // A cell at some offset from a center has that center at the opposite offset.
                let rows = 1 - segment.rows.end..1 - segment.rows.start;
                // On a grid that wraps, a segment of the far end may miss the grid from all the
                // tile's rows.
                let reaches_grid = (centers[0].end as isize) > rows.start
                    && centers[0].start as isize - rows.end + 1 < case.shape()[0] as isize;
                if !reaches_grid {
                    continue;
                }
                let links = sources.entry(segment.column).or_default();
                // Extend a recent link if the windows of the column before have the same rows of
                // this source. Otherwise start a link. A column adds at most three links to a
                // source: one near it, and one across each end of the grid. All the links of a
                // source have its area as their weight.
                match links.iter_mut().rev().take(3).find(|link| link.rows == rows) {
                    Some(link) if link.columns.end == index => link.columns.end += 1,
                    _ => {
                        links.push(Link { columns: index..index + 1, rows, weight: segment.weight })
                    }
                }
            }
        }
        Self { case, centers, sources: sources.into_iter().collect() }
    }

    /// Returns the rows of a source column that reach the tile through its `links`, together with
    /// the rows of the tile's centers. The ranges ascend and do not overlap.
    fn reached_rows(&self, links: &[Link]) -> Vec<Range<usize>> {
        let rows = &self.centers[0];
        let of_link = |link: &Link| {
            let end = rows.end.saturating_add_signed(-link.rows.start).min(self.case.shape()[0]);
            rows.start.saturating_add_signed(1 - link.rows.end)..end
        };
        let mut spans: Vec<_> = links.iter().map(of_link).chain([rows.clone()]).collect();
        spans.sort_unstable_by_key(|span| span.start);
        spans.dedup_by(|next, span| {
            let overlaps = next.start <= span.end;
            if overlaps {
                span.end = span.end.max(next.end);
            }
            overlaps
        });
        spans
    }

    /// Calls `update` with each stretch of vectors whose windows hold the cell in this `row` of a
    /// source with these `links`. `update` also gets the cell's weight in each lane, which is 0
    /// where the lane's window does not hold the cell.
    #[inline(always)]
    fn windows_of<S: Vectors>(
        &self,
        simd: S,
        (row, links): (usize, &[Link]),
        mut update: impl FnMut(Range<usize>, S::f64s),
    ) {
        let row = row as isize - self.centers[0].start as isize;
        for link in links {
            let start = (row + link.rows.start).clamp(0, TILE as isize) as usize;
            let end = (row + link.rows.end).clamp(0, TILE as isize) as usize;
            // The mask has a bit for each row of the tile whose windows hold the cell.
            let holding_rows = (1u64 << end) - (1u64 << start);
            for group in start / S::F64_LANES..end.div_ceil(S::F64_LANES) {
                let mask = load::<S>(
                    &BYTE_MASKS[(holding_rows >> (group * S::F64_LANES)) as u8 as usize],
                    0,
                );
                let vectors = group * TILE + link.columns.start..group * TILE + link.columns.end;
                update(vectors, simd.and_f64s(simd.splat_f64s(link.weight), mask));
            }
        }
    }

    /// Returns the index of the window around a cell in the tile's arrays, whose vectors have so
    /// many `lanes`. Returns `None` if the cell is not one of the tile's centers.
    #[inline(always)]
    fn locate(&self, lanes: usize, [row, column]: [usize; 2]) -> Option<usize> {
        let [rows, columns] = &self.centers;
        (rows.contains(&row) && columns.contains(&column)).then(|| {
            let row = row - rows.start;
            (row / lanes * TILE + column - columns.start) * lanes + row % lanes
        })
    }

    /// Returns the least present value of the observed field and of the first member at the tile's
    /// centers, or 0 if that is not finite. The pivot affects only the speed and the rounding.
    fn pivot(&self) -> f64 {
        let [rows, columns] = &self.centers;
        let (mut least, mut line) = (f64::INFINITY, [0.0; TILE]);
        for field in &self.case.fields()[..2] {
            for column in columns.clone() {
                let values = field.stretch([rows.start, column], &mut line[..rows.len()]);
                for (row, &value) in rows.clone().zip(values) {
                    if value < least && self.is_present([row, column]) {
                        least = value;
                    }
                }
            }
        }
        if least.is_finite() {
            least
        } else {
            0.0
        }
    }

    #[inline(always)]
    fn is_present(&self, [row, column]: [usize; 2]) -> bool {
        self.case.present.as_ref().is_none_or(|bits| is_set(bits.column(column), row))
    }

    /// Returns the values that reach the tile and are not at the pivot, and the total weight of the
    /// present cells in each window. A missing value in a cell that is not omitted counts as 0.
    fn gather(&self, runtime: &Runtime) -> Result<(Vec<Value>, Scratch<f64>)> {
        let (fields, pivot) = (self.case.fields(), self.pivot());
        let (mut values, mut line) = (Vec::new(), Vec::new());
        let mut totals = Scratch::<f64>::zeroed(TILE * TILE)?;
        for (source, (column, links)) in (0..).zip(&self.sources) {
            runtime.check()?;
            let is_present = |row: &usize| self.is_present([*row, *column]);
            for rows in self.reached_rows(links) {
                let room = values.try_reserve(rows.len() * fields.len());
                room.or(Err(Error::OutOfMemory(2 * size_of_val(&*values))))?;
                line.resize(rows.len(), 0.0);
                vectorized!(runtime.instructions, |simd| {
                    for row in rows.clone().filter(is_present) {
                        self.add_cell(simd, (row, links), &mut totals);
                    }
                    for (index, field) in fields.iter().enumerate() {
                        let cells = field.stretch([rows.start, *column], &mut line);
                        if cells
                            .iter()
                            .fold(true, |are_at_pivot, &value| are_at_pivot & (value == pivot))
                        {
                            continue;
                        }
                        for (row, &value) in rows.clone().zip(cells) {
                            let height = if value.is_nan() { -pivot } else { value - pivot };
                            if height != 0.0 && is_present(&row) {
                                let source = 2 * source + u32::from(index == 0);
                                values.push(Value { height, row: row as u32, source });
                            }
                        }
                    }
                });
            }
        }
        Ok((values, totals))
    }

    /// Adds a cell's weight to the `totals` of the windows that hold it.
    #[inline(always)]
    fn add_cell<S: Vectors>(&self, simd: S, cell: (usize, &[Link]), totals: &mut [f64]) {
        let totals = cast_slice_mut::<_, S::f64s>(totals);
        let add = inlined!(|vectors: Range<usize>, weights: S::f64s| {
            totals[vectors].iter_mut().for_each(|total| *total = simd.add_f64s(*total, weights));
        });
        self.windows_of(simd, cell, add);
    }

    /// Returns the sums over the tile's scored windows. Fails if a value is infinite, or if a sum
    /// overflows.
    fn score(&self, runtime: &Runtime) -> Result<CrpsSums> {
        // 1. Collect the values, and each window's total weight.
        let (mut values, totals) = self.gather(runtime)?;
        if values.iter().any(|value| value.height.is_infinite()) {
            return Err(first_infinite(&self.case.fields()));
        }
        // 2. Find each window's step, which `descend` defines. A window that is not scored, or that
        //    has no present cell, keeps a step of 0 and so adds nothing.
        let (mut sums, scored) = (CrpsSums::default(), self.case.scored());
        let mut steps = Scratch::<f64>::zeroed(TILE * TILE)?;
        for column in self.centers[1].clone() {
            let area = scored.areas.map_or(1.0, |areas| areas[column]);
            let is_scored =
                |row: &usize| scored.bits.is_none_or(|bits| is_set(bits.column(column), *row));
            for row in self.centers[0].clone().filter(is_scored) {
                let window = self
                    .locate(runtime.instructions.lanes(), [row, column])
                    .expect("it is in the tile");
                if totals[window] > 0.0 {
                    steps[window] = area / (totals[window] * totals[window]);
                    sums.cells += area;
                }
            }
        }
        // 3. Descend through the values above the pivot, and then through the mirror image of those
        //    below it.
        let mut below: Vec<_> = values.extract_if(.., |value| value.height < 0.0).collect();
        below.iter_mut().for_each(|value| value.height = -value.height);
        for half in [values, below].iter().filter(|half| !half.is_empty()) {
            let sorted = sorted_down(half)?;
            let [crps, divergence] = vectorized!(runtime.instructions, |simd| {
                self.descend(simd, runtime, &sorted, [&totals, &steps])
            })?;
            if !(crps + divergence).is_finite() {
                return Err(Error::Overflow);
            }
            // Rounding may take an integral of squares a little below 0.
            sums.crps += crps.max(0.0);
            sums.divergence += divergence.max(0.0);
        }
        Ok(sums)
    }

    /// Returns the integrals of the CRPS and of the divergence, from the highest of some `sorted`
    /// values down to the pivot, added up over the tile.
    ///
    /// Each window has two differences `d`: `F - O` for the CRPS, and `F - G` for the divergence.
    /// Let `a` be the area of its center and `n` its total weight, which `totals` holds. The window
    /// keeps `k = a d / n` in place of `d`, so that no update needs a division:
    ///
    /// - A value of weight `w` moves `d` by `w / n`. For a forecast, `w` is the cell's area over
    ///   the number of members. For an observation, it is minus the area in `F - G`, and `-n` in `F
    ///   - O` of the window around it.
    /// - So it moves `k` by `w` times the window's *step*, `a / n^2`, which `steps` holds.
    /// - So it adds `w * (k before + k after)` to `a d^2`, which is what is integrated.
    #[inline(always)]
    fn descend<S: Vectors>(
        &self,
        simd: S,
        runtime: &Runtime,
        sorted: &[Value],
        [totals, steps]: [&[f64]; 2],
    ) -> Result<[f64; 2]> {
        let zero = simd.splat_f64s(0.0);
        let mut kept = Scratch::<f64>::zeroed(2 * TILE * TILE)?;
        let kept = cast_slice_mut::<_, [S::f64s; 2]>(&mut kept);
        let step_vectors = cast_slice::<_, S::f64s>(steps);
        let member_share = simd.splat_f64s(1.0 / self.case.case.members.len() as f64);
        // `squares` is the sum of `a d^2` over the windows, at the current threshold.
        let (mut squares, mut integrals) = ([zero; 2], [zero; 2]);
        for (index, value) in sorted.iter().enumerate() {
            if index % 4096 == 4095 {
                runtime.check()?;
            }
            let (row, (column, links)) =
                (value.row as usize, &self.sources[value.source as usize / 2]);
            let is_observed = value.source % 2 == 1;
            // 1. Update the windows that hold the value. A forecast adds to F, which is in both
            //    differences. An observation adds to G, which only the second subtracts.
            let shares =
                if is_observed { [zero, simd.splat_f64s(-1.0)] } else { [member_share; 2] };
            let update = inlined!(|vectors: Range<usize>, weights: S::f64s| {
                let weights =
                    [simd.mul_f64s(weights, shares[0]), simd.mul_f64s(weights, shares[1])];
                let (mut before, mut step_sum) = ([zero; 2], zero);
                for (pair, &step) in kept[vectors.clone()].iter_mut().zip(&step_vectors[vectors]) {
                    step_sum = simd.add_f64s(step_sum, step);
                    for score in 0..2 {
                        before[score] = simd.add_f64s(before[score], pair[score]);
                        pair[score] = multiply_add(simd, weights[score], step, pair[score]);
                    }
                }
                for score in 0..2 {
                    let twice = simd.add_f64s(before[score], before[score]);
                    let before_and_after = multiply_add(simd, weights[score], step_sum, twice);
                    squares[score] =
                        multiply_add(simd, weights[score], before_and_after, squares[score]);
                }
            });
            self.windows_of(simd, (row, links), update);
            // 2. An observation also takes O from 0 to 1 in the window that is centered on it, so
            //    there it has the weight of the whole window.
            if let Some(window) = self.locate(S::F64_LANES, [row, *column]).filter(|_| is_observed)
            {
                let (vector, mut weights) = (window / S::F64_LANES, [0.0; MOST_LANES]);
                weights[window % S::F64_LANES] = -totals[window];
                let (weights, before) = (load::<S>(&weights, 0), kept[vector][0]);
                kept[vector][0] = multiply_add(simd, weights, step_vectors[vector], before);
                let before_and_after = simd.add_f64s(before, kept[vector][0]);
                squares[0] = multiply_add(simd, weights, before_and_after, squares[0]);
            }
            // 3. Integrate the squares down to the next value, or to the pivot after the last.
            let next = sorted.get(index + 1).map_or(0.0, |next| next.height);
            let descent = simd.splat_f64s(value.height - next);
            for score in 0..2 {
                integrals[score] = multiply_add(simd, descent, squares[score], integrals[score]);
            }
        }
        Ok([simd.reduce_sum_f64s(integrals[0]), simd.reduce_sum_f64s(integrals[1])])
    }
}

/// Sorts some `values` of positive height, from the highest down.
///
/// Positive doubles order as their bits do. So the leading bits put each value in a bucket, and the
/// few values of a bucket are then quickly sorted.
fn sorted_down(values: &[Value]) -> Result<Vec<Value>> {
    let bits = |value: &Value| value.height.to_bits();
    // 1. Choose buckets that span the values, and that do not outnumber them.
    let (low, high) = values
        .iter()
        .map(bits)
        .fold((u64::MAX, 0), |(low, high), bits| (low.min(bits), high.max(bits)));
    let shift = ((high - low) / values.len() as u64 + 1).ilog2() + 1;
    let bucket = |value: &Value| ((high - bits(value)) >> shift) as usize;
    // 2. Count each bucket's values, and turn the counts into the buckets' starts.
    let mut cursors = try_filled(((high - low) >> shift) as usize + 1, 0)?;
    values.iter().for_each(|value| cursors[bucket(value)] += 1);
    let mut start = 0;
    for cursor in &mut cursors {
        start += std::mem::replace(cursor, start);
    }
    // 3. Move each value to its bucket. Each cursor then stands at its bucket's end.
    let mut sorted = try_filled(values.len(), Value::default())?;
    for value in values {
        let cursor = &mut cursors[bucket(value)];
        sorted[*cursor] = *value;
        *cursor += 1;
    }
    // 4. Sort each bucket.
    let mut start = 0;
    for end in cursors {
        if end - start > 1 {
            sorted[start..end].sort_unstable_by_key(|value| Reverse(bits(value)));
        }
        start = end;
    }
    Ok(sorted)
}

/// Returns the error that explains a result that is not finite: an [`Error::Infinite`] for the
/// first infinite cell of the `fields`, or else an overflow. In that error, layer 0 is the first
/// field and layer 1 any other.
pub(super) fn first_infinite(fields: &[&dyn Layer]) -> Error {
    let search = |(index, field): (usize, &&dyn Layer)| {
        Some(Error::Infinite { layer: index.min(1), cell: find(*field, f64::is_infinite)? })
    };
    fields.iter().enumerate().find_map(search).unwrap_or(Error::Overflow)
}
