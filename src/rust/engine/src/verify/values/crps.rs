//! The CRPS of the values in each window, exactly.
//!
//! Let `F(t)` be the share of a window's forecast values that are above a level `t`, `G(t)` the same
//! share of its observed values, and `O(t)` 1 if its center's observation is above `t`. The CRPS is
//! the integral of `(F - O)^2` over all levels, and the divergence is that of `(F - G)^2`.
//!
//! A tile of windows is scored in one descent of the level:
//!
//! 1. The values that reach the tile are sorted.
//! 2. As the level passes a value, the differences change in the windows that hold that value.
//! 3. Those changes update the sum of the squares, which then holds until the next value.
//!
//! The descent ends at a *pivot*, which in rain is 0, so the dry cells need no visit. The values
//! below the pivot get a second pass, upside down.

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

/// The side of a tile, whose windows then stay in the first cache.
const TILE: usize = 32;

/// Sums over the scored cells.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CrpsSums {
    pub cells: f64,
    /// Against the observed value of the cell.
    pub crps: f64,
    /// Against the observed values in its window.
    pub divergence: f64,
}

/// The sums of each case, and within it of each window.
pub fn crps_cases(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    windows: &[Window],
) -> Result<Vec<CrpsSums>> {
    let mut found = Vec::new();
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
            let parts = runtime.map(tiles.collect(), cost, |runtime, place| {
                Tile::new(case, footprint, place).score(runtime)
            })?;
            found.push(parts.into_iter().fold(CrpsSums::default(), |all, part| CrpsSums {
                cells: all.cells + part.cells,
                crps: all.crps + part.crps,
                divergence: all.divergence + part.divergence,
            }));
            runtime.finish_steps(1);
        }
    }
    Ok(found)
}

/// The rows and the columns that hold all the scored cells.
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

/// A cell lies in the windows of the tile's `columns` at these offsets from the cell's row.
struct Link {
    columns: Range<usize>,
    rows: Range<isize>,
    /// The cell's weight in those windows, which is its area.
    weight: f64,
}

#[derive(Clone, Copy, Default)]
struct Value {
    /// How far the value lies from the pivot.
    height: f64,
    row: u32,
    /// Twice its column's place among the tile's sources, plus 1 if it is observed.
    source: u32,
}

/// Some windows that are scored together.
///
/// A tile holds a number for each window in vectors of consecutive rows. The vectors of the same
/// rows follow one another from column to column, so a box updates a stretch of them.
struct Tile<'a> {
    case: &'a Prepared<'a>,
    place: [Range<usize>; 2],
    /// Each column that the windows reach, and how.
    sources: Vec<(usize, Vec<Link>)>,
}

impl<'a> Tile<'a> {
    fn new(case: &'a Prepared, footprint: &Footprint, place: [Range<usize>; 2]) -> Self {
        let mut sources = BTreeMap::<_, Vec<Link>>::new();
        for (index, column) in place[1].clone().enumerate() {
            sources.entry(column).or_default();
            for segment in footprint.segments(case.shape(), column) {
                let rows = 1 - segment.rows.end..1 - segment.rows.start;
                let reaches_grid = (place[0].end as isize) > rows.start
                    && place[0].start as isize - rows.end + 1 < case.shape()[0] as isize;
                if !reaches_grid {
                    continue;
                }
                let links = sources.entry(segment.column).or_default();
                match links.iter_mut().rev().take(3).find(|link| link.rows == rows) {
                    Some(link) if link.columns.end == index => link.columns.end += 1,
                    _ => {
                        links.push(Link { columns: index..index + 1, rows, weight: segment.weight })
                    }
                }
            }
        }
        Self { case, place, sources: sources.into_iter().collect() }
    }

    /// The rows of a source that reach the tile through its `links`, or that are the tile's.
    fn reached_rows(&self, links: &[Link]) -> Vec<Range<usize>> {
        let rows = &self.place[0];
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

    /// Calls `update` with each stretch of vectors whose windows hold a cell, and with the cell's
    /// weight in each lane of them.
    #[inline(always)]
    fn windows_of<S: Vectors>(
        &self,
        simd: S,
        (row, links): (usize, &[Link]),
        mut update: impl FnMut(Range<usize>, S::f64s),
    ) {
        let row = row as isize - self.place[0].start as isize;
        for link in links {
            let start = (row + link.rows.start).clamp(0, TILE as isize) as usize;
            let end = (row + link.rows.end).clamp(0, TILE as isize) as usize;
            let held = (1u64 << end) - (1u64 << start);
            for group in start / S::F64_LANES..end.div_ceil(S::F64_LANES) {
                let mask =
                    load::<S>(&BYTE_MASKS[(held >> (group * S::F64_LANES)) as u8 as usize], 0);
                let vectors = group * TILE + link.columns.start..group * TILE + link.columns.end;
                update(vectors, simd.and_f64s(simd.splat_f64s(link.weight), mask));
            }
        }
    }

    /// The place among the tile's numbers of the window around a cell, if the tile has that window.
    #[inline(always)]
    fn locate(&self, lanes: usize, [row, column]: [usize; 2]) -> Option<usize> {
        let [rows, columns] = &self.place;
        (rows.contains(&row) && columns.contains(&column)).then(|| {
            let row = row - rows.start;
            (row / lanes * TILE + column - columns.start) * lanes + row % lanes
        })
    }

    /// The least present value of the observed field and of the first member in the tile.
    fn pivot(&self) -> f64 {
        let [rows, columns] = &self.place;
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

    /// The values that reach the tile and are not at the pivot, and the weight of the present cells
    /// in each window.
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
                        if cells.iter().fold(true, |is_dry, &value| is_dry & (value == pivot)) {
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

    fn score(&self, runtime: &Runtime) -> Result<CrpsSums> {
        let (mut values, totals) = self.gather(runtime)?;
        if values.iter().any(|value| value.height.is_infinite()) {
            return Err(first_infinite(&self.case.fields()));
        }
        let (mut sums, scored) = (CrpsSums::default(), self.case.scored());
        let mut steps = Scratch::<f64>::zeroed(TILE * TILE)?;
        for column in self.place[1].clone() {
            let area = scored.areas.map_or(1.0, |areas| areas[column]);
            let is_scored =
                |row: &usize| scored.bits.is_none_or(|bits| is_set(bits.column(column), *row));
            for row in self.place[0].clone().filter(is_scored) {
                let at = self
                    .locate(runtime.instructions.lanes(), [row, column])
                    .expect("it is in the tile");
                if totals[at] > 0.0 {
                    steps[at] = area / (totals[at] * totals[at]);
                    sums.cells += area;
                }
            }
        }
        let mut below: Vec<_> = values.extract_if(.., |value| value.height < 0.0).collect();
        below.iter_mut().for_each(|value| value.height = -value.height);
        for side in [values, below].iter().filter(|side| !side.is_empty()) {
            let sorted = sorted_down(side)?;
            let [crps, divergence] = vectorized!(runtime.instructions, |simd| {
                self.descend(simd, runtime, &sorted, [&totals, &steps])
            })?;
            if !(crps + divergence).is_finite() {
                return Err(Error::Overflow);
            }
            sums.crps += crps.max(0.0);
            sums.divergence += divergence.max(0.0);
        }
        Ok(sums)
    }

    /// The integrals of the CRPS and of the divergence from the highest of some `sorted` values down
    /// to the pivot, added up over the tile.
    ///
    /// A window of area `a` and total weight `n` keeps `a / n` times each of its differences `d`. A
    /// value of weight `w` moves `d` by `w / n`, and so the kept number by `w` times the window's
    /// step, `a / n^2`. It adds to `a d^2` that `w` times the kept number before and after.
    #[inline(always)]
    fn descend<S: Vectors>(
        &self,
        simd: S,
        runtime: &Runtime,
        sorted: &[Value],
        [totals, steps]: [&[f64]; 2],
    ) -> Result<[f64; 2]> {
        let zero = simd.splat_f64s(0.0);
        let mut differences = Scratch::<f64>::zeroed(2 * TILE * TILE)?;
        let differences = cast_slice_mut::<_, [S::f64s; 2]>(&mut differences);
        let step_vectors = cast_slice::<_, S::f64s>(steps);
        let member_share = simd.splat_f64s(1.0 / self.case.case.members.len() as f64);
        let (mut squares, mut integrals) = ([zero; 2], [zero; 2]);
        for (index, value) in sorted.iter().enumerate() {
            if index % 4096 == 4095 {
                runtime.check()?;
            }
            let (row, (column, links)) =
                (value.row as usize, &self.sources[value.source as usize / 2]);
            let is_observed = value.source % 2 == 1;
            // A forecast adds to F in both differences. An observation adds to G in the second.
            let shares =
                if is_observed { [zero, simd.splat_f64s(-1.0)] } else { [member_share; 2] };
            let update = inlined!(|vectors: Range<usize>, weights: S::f64s| {
                let weights =
                    [simd.mul_f64s(weights, shares[0]), simd.mul_f64s(weights, shares[1])];
                let (mut before, mut all_steps) = ([zero; 2], zero);
                for (pair, &step) in
                    differences[vectors.clone()].iter_mut().zip(&step_vectors[vectors])
                {
                    all_steps = simd.add_f64s(all_steps, step);
                    for side in 0..2 {
                        before[side] = simd.add_f64s(before[side], pair[side]);
                        pair[side] = multiply_add(simd, weights[side], step, pair[side]);
                    }
                }
                for side in 0..2 {
                    let twice = simd.add_f64s(before[side], before[side]);
                    let both = multiply_add(simd, weights[side], all_steps, twice);
                    squares[side] = multiply_add(simd, weights[side], both, squares[side]);
                }
            });
            self.windows_of(simd, (row, links), update);
            if let Some(at) = self.locate(S::F64_LANES, [row, *column]).filter(|_| is_observed) {
                // The observation is all of O in the window around it, and so weighs as that window.
                let (vector, mut weights) = (at / S::F64_LANES, [0.0; MOST_LANES]);
                weights[at % S::F64_LANES] = -totals[at];
                let (weights, before) = (load::<S>(&weights, 0), differences[vector][0]);
                differences[vector][0] = multiply_add(simd, weights, step_vectors[vector], before);
                let both = simd.add_f64s(before, differences[vector][0]);
                squares[0] = multiply_add(simd, weights, both, squares[0]);
            }
            let next = sorted.get(index + 1).map_or(0.0, |next| next.height);
            let gap = simd.splat_f64s(value.height - next);
            for side in 0..2 {
                integrals[side] = multiply_add(simd, gap, squares[side], integrals[side]);
            }
        }
        Ok([simd.reduce_sum_f64s(integrals[0]), simd.reduce_sum_f64s(integrals[1])])
    }
}

/// Some `values` of positive height, from the highest down.
///
/// Positive doubles order as their bits do. So the leading bits put each value in a bucket, and the
/// few values of a bucket are then quickly sorted.
fn sorted_down(values: &[Value]) -> Result<Vec<Value>> {
    let bits = |value: &Value| value.height.to_bits();
    let (low, high) = values
        .iter()
        .map(bits)
        .fold((u64::MAX, 0), |(low, high), bits| (low.min(bits), high.max(bits)));
    let shift = ((high - low) / values.len() as u64 + 1).ilog2() + 1;
    let bucket = |value: &Value| ((high - bits(value)) >> shift) as usize;
    let mut places = try_filled(((high - low) >> shift) as usize + 1, 0)?;
    values.iter().for_each(|value| places[bucket(value)] += 1);
    let mut start = 0;
    for place in &mut places {
        start += std::mem::replace(place, start);
    }
    let mut sorted = try_filled(values.len(), Value::default())?;
    for value in values {
        let place = &mut places[bucket(value)];
        sorted[*place] = *value;
        *place += 1;
    }
    let mut start = 0;
    for end in places {
        if end - start > 1 {
            sorted[start..end].sort_unstable_by_key(|value| Reverse(bits(value)));
        }
        start = end;
    }
    Ok(sorted)
}

/// In an [`Error::Infinite`], layer 0 is the first of `fields` and layer 1 any other.
pub(super) fn first_infinite(fields: &[&dyn Layer]) -> Error {
    let search = |(index, field): (usize, &&dyn Layer)| {
        Some(Error::Infinite { layer: index.min(1), cell: find(*field, f64::is_infinite)? })
    };
    fields.iter().enumerate().find_map(search).unwrap_or(Error::Overflow)
}
