//! Sums over Gaussians and other *tapered* windows on the sphere, whose weights fall with distance.
//!
//! Each column of the grid is a *parallel*, or circle of latitude, and rows go by longitude. A
//! *result* is a parallel whose sums are wanted, and its *sources* are the parallels that its
//! windows reach. The weights that a result gives to a source depend only on the difference in
//! longitude, so their sum is a convolution. It is padded with zeros. On a global grid, the cells
//! across the date line are simply those at the largest offsets.
//!
//! 1. Each parallel of each tier of each field is Fourier transformed once.
//! 2. The weights of each pair of parallels are transformed into *gains*, one for each frequency,
//!    once for all the fields.
//! 3. A result adds up its sources' transforms times their gains, and is transformed back.
//!
//! Steps 2 and 3 take several consecutive results at once, one in each *lane* of a SIMD vector.
//!
//! - A *cap* is a window, and an *arc* is its part on one source. An *offset* is a difference of
//!   rows.
//! - The *separation* of two cells is the haversine, `hav(a) = sin(a / 2)^2`, of their distance. It
//!   is `along + cosines * turn`, where `along` is the haversine of their difference in latitude,
//!   `cosines` the product of the cosines of their latitudes, and `turn` the haversine of their
//!   difference in longitude. The [`Taper`] takes a separation to a weight. A *wide* window covers
//!   over half of the sphere, where that haversine is too near 1 to be accurate. It measures to the
//!   antipode instead: `along` takes the sum of the latitudes, and `turn` the rest of a half turn.
//! - A *tier* is the values of one field that are of like magnitude. Each tier is summed apart, and
//!   a sum within that tier's rounding error, its *floor*, is made 0. So a huge value's error
//!   cannot swamp the small values along its parallel.
//! - A *block* is the transforms of [`BLOCK`] consecutive sources, each times its cells' area.
//! - A *line* is the buffer of one transform. Each of its *points* is a vector of real parts and a
//!   vector of imaginary parts. The weights of two sources share a line, one in each part.
//!   Symmetric weights have a real transform, so each part comes out as one source's gains.

use super::geometry::{haversine, Arc, Cap};
use super::parallels::ParallelTransform;
use super::taper::{Taper, BATCH};
use super::tiers::{transform_tiers, Block, Parallels, Tier, BLOCK};
use crate::error::Result;
use crate::fft::Point;
use crate::runtime::{
    load, multiply_add, ranges, store_vector, Runtime, Scratch, Vectors, MOST_LANES,
};
use crate::shape::Shape;
use bytemuck::{cast_slice, cast_slice_mut};
use std::ops::Range;

/// A bound on the rounding error of a convolution, as a share of its largest possible result. It is
/// an empirical bound, which the tests of dry windows hold.
const NOISE: f64 = 32.0 * f64::EPSILON;

/// One number for each of the results that are computed together.
type Lanes = [f64; MOST_LANES];

/// Some fields, transformed for one cap.
pub(super) struct TaperedWindows {
    pub taper: Taper,
    shape: Shape,
    transform: ParallelTransform,
    tiers: Vec<Tier>,
    blocks: Vec<Block>,
    /// The separation's `turn` for each offset of rows.
    turns: Vec<f64>,
    /// The cosine of each column's latitude. The separation's `cosines` is the product of two.
    cosines: Vec<f64>,
    /// The separation's `along`, by the difference of two columns, or for a wide window by their
    /// sum.
    along: Vec<f64>,
}

/// The arcs that one source parallel has in the windows of some results, with one result in each
/// lane.
#[derive(Clone, Copy)]
struct ArcLanes {
    /// The relative area of a cell of the source.
    area: f64,
    along: Lanes,
    cosines: Lanes,
    /// The greatest offset that an arc holds around its center, or -1 in a lane with no arc.
    near: Lanes,
    /// The offset from which an arc holds cells again, across the date line, or infinity in a lane
    /// with no arc.
    far: Lanes,
}

/// What the sources add up to for the results in the lanes.
struct Totals {
    /// The transforms of the sums, as a point for each frequency and, within that, for each tier.
    products: Scratch<f64>,
    /// A bound on the magnitude of each tier's sums.
    largest: Vec<Lanes>,
    /// The weight, area included, that the windows have at each offset to one side, added up over
    /// the sources.
    by_offset: Scratch<Lanes>,
}

impl TaperedWindows {
    /// Transforms some `fields` of this `shape`, and tabulates the terms of the separation.
    pub fn new(runtime: &Runtime, cap: &Cap, fields: &[Parallels], shape: Shape) -> Result<Self> {
        let (taper, lattice) = (Taper::new(cap), cap.lattice);
        let transform = ParallelTransform::new(shape[0], taper.support.longest_offset(shape))?;
        let (tiers, blocks) = transform_tiers(runtime, (fields, shape), lattice, &transform)?;
        // The sum of two latitudes falls from twice the first column's, by a step for each column.
        let start = if taper.is_wide { 2.0 * lattice.north } else { 0.0 };
        Ok(Self {
            turns: (0..shape[0] as isize)
                .map(|offset| taper.choose(lattice.turn(offset)))
                .collect(),
            cosines: (0..shape[1] as isize)
                .map(|column| lattice.latitude(column).cos().abs())
                .collect(),
            along: (0..2 * shape[1])
                .map(|steps| haversine(start - steps as f64 * lattice.steps[1]))
                .collect(),
            taper,
            shape,
            transform,
            tiers,
            blocks,
        })
    }

    /// Adds the weighted sums of each field around the cells of some `columns` to that field's
    /// plane of `sums`. Adds to `inside`, if given, the weight of each window's cells on the grid.
    /// Returns a bound on the rounding error for each field and, within that, for each column. The
    /// caller divides by `inside`, and sums directly where a sum is too near its error.
    pub fn sum(
        &self,
        runtime: &Runtime,
        columns: Range<usize>,
        sums: &mut [f64],
        mut inside: Option<&mut [f64]>,
    ) -> Result<Vec<f64>> {
        let (rows, count) = (self.shape[0], columns.len());
        let mut errors = vec![0.0; sums.len() / rows];
        let mut line = Scratch::<f64>::stale(self.transform.line_size(runtime))?;
        for group in ranges(count, runtime.instructions.lanes()) {
            // 1. Add up the transforms for one vector of results.
            let results = columns.start + group.start..columns.start + group.end;
            let totals = self.add_sources(runtime, results, inside.is_some())?;
            // 2. Transform back each tier that has a value in reach, and add it to its field's
            //    sums.
            for (index, tier) in self.tiers.iter().enumerate() {
                if totals.largest[index] == [0.0; MOST_LANES] {
                    continue;
                }
                let (first, floors) = (
                    tier.field * count + group.start,
                    totals.largest[index].map(|bound| NOISE * bound),
                );
                errors[first..][..group.len()]
                    .iter_mut()
                    .zip(floors)
                    .for_each(|(error, floor)| *error += floor);
                vectorized!(runtime.instructions, |simd| {
                    copy_exchanged(simd, &totals.products, [index, self.tiers.len()], &mut line)
                });
                let mut parallels: Vec<_> =
                    sums[first * rows..].chunks_mut(rows).take(group.len()).collect();
                self.transform.add_back(runtime, &mut line, &floors, &mut parallels);
            }
            // 3. Add up the weights on the grid.
            for (lane, place) in group.enumerate() {
                let Some(inside) = &mut inside else { break };
                weigh_inside(&totals.by_offset, lane, &mut inside[place * rows..][..rows]);
            }
        }
        Ok(errors)
    }

    /// Adds up the transforms of the sources of some `results`, times their gains. Blocks that are
    /// all zeros are skipped unless `weighs_all` is true, so only then are the weights by offset
    /// complete.
    fn add_sources(
        &self,
        runtime: &Runtime,
        results: Range<usize>,
        weighs_all: bool,
    ) -> Result<Totals> {
        let (arcs, windows) = self.taper.support.windows(results.clone());
        let windows: Vec<_> = windows.into_iter().map(|window| &arcs[window]).collect();
        let reach = self.taper.support.reach();
        let sources = results.start.saturating_sub(reach)..self.shape[1].min(results.end + reach);
        let size = self.transform.line_size(runtime);
        let (mut gains, mut weights) = (Scratch::<f64>::stale(size * BLOCK / 2)?, Vec::new());
        let mut totals = Totals {
            products: Scratch::zeroed(size * self.tiers.len())?,
            largest: vec![[0.0; MOST_LANES]; self.tiers.len()],
            by_offset: Scratch::zeroed(self.shape[0])?,
        };
        for index in sources.start / BLOCK..sources.end.div_ceil(BLOCK) {
            runtime.check()?;
            let block = &self.blocks[index];
            if block.tiers.is_empty() && !weighs_all {
                continue;
            }
            // 1. Write the weights of each two sources of the block to one line.
            for (first, line) in (0..).step_by(2).zip(gains.chunks_mut(size)) {
                line.fill(0.0);
                let arcs = [0, 1].map(|part| {
                    self.arc_lanes(results.start, &windows, index * BLOCK + first + part)
                });
                let arc_weights = vectorized!(runtime.instructions, |simd| {
                    self.write_weights(simd, &arcs, &mut weights, (line, &mut totals.by_offset))
                });
                if arc_weights == [0.0; MOST_LANES] || block.tiers.is_empty() {
                    continue;
                }
                // 2. Transform the weights into gains.
                self.transform.gains(runtime, line);
                // 3. Bound what each source adds to a sum. No weight is above 1, so that is at most
                //    the source's total, and also at most its largest value times all the weights
                //    in the line.
                for (tier, magnitudes) in &block.tiers {
                    for source in first..first + 2 {
                        let (largest, total) =
                            (magnitudes.largest[source], magnitudes.total[source]);
                        for (bound, weight) in totals.largest[*tier].iter_mut().zip(arc_weights) {
                            *bound += total.min(largest * weight);
                        }
                    }
                }
            }
            // 4. Add the block's transforms times their gains to the products.
            if !block.tiers.is_empty() {
                vectorized!(runtime.instructions, |simd| block.multiply(
                    simd,
                    &gains,
                    &mut totals.products
                ));
            }
        }
        Ok(totals)
    }

    /// Returns the arcs that the parallel `source` has in some `windows`. Those are the windows of
    /// the consecutive results from the column `first` on.
    fn arc_lanes(&self, first: usize, windows: &[&[Arc]], source: usize) -> ArcLanes {
        let mut lanes = ArcLanes {
            area: 0.0,
            along: [0.0; MOST_LANES],
            cosines: [0.0; MOST_LANES],
            near: [-1.0; MOST_LANES],
            far: [f64::INFINITY; MOST_LANES],
        };
        if source >= self.shape[1] {
            return lanes;
        }
        for (lane, arcs) in windows.iter().enumerate() {
            let place = usize::try_from(source as isize - arcs[0].column).ok();
            let Some(arc) = place.and_then(|place| arcs.get(place)) else { continue };
            let result = first + lane;
            lanes.area = arc.area;
            let steps = if self.taper.is_wide { result + source } else { result.abs_diff(source) };
            lanes.along[lane] = self.along[steps];
            lanes.cosines[lane] = self.cosines[result] * self.cosines[source];
            (lanes.near[lane], lanes.far[lane]) = (-arc.rows.start as f64, arc.far as f64);
        }
        lanes
    }

    /// Adds the weights of the `arcs` on two sources to a `line`, and with their areas to
    /// `by_offset`. Returns a bound on the total of those weights, without areas, in each lane.
    /// `weights` is a buffer.
    #[inline(always)]
    fn write_weights<S: Vectors>(
        &self,
        simd: S,
        arcs: &[ArcLanes; 2],
        weights: &mut Vec<f64>,
        (line, by_offset): (&mut [f64], &mut [Lanes]),
    ) -> Lanes {
        // 1. Find the offsets that any of the arcs holds.
        let rows = self.shape[0];
        let near = arcs.iter().flat_map(|lanes| lanes.near).fold(-1.0, f64::max);
        let far = arcs.iter().flat_map(|lanes| lanes.far).fold(rows as f64, f64::min);
        let end = rows.min((near + 1.0) as usize);
        let (zero, line) = (simd.splat_f64s(0.0), cast_slice_mut::<_, Point<S>>(line));
        let mut total = zero;
        for offsets in [0..end, end.max(far as usize)..rows] {
            // 2. Weigh those offsets in every lane.
            // The taper works in whole batches, and what it makes of the padding is never read.
            weights.resize((2 * offsets.len() * S::F64_LANES).next_multiple_of(BATCH), 0.0);
            for (&turn, point) in
                self.turns[offsets.clone()].iter().zip(weights.chunks_exact_mut(2 * S::F64_LANES))
            {
                for (part, lanes) in arcs.iter().enumerate() {
                    let (cosines, along) =
                        (load::<S>(&lanes.cosines, 0), load::<S>(&lanes.along, 0));
                    store_vector(
                        simd,
                        point,
                        part * S::F64_LANES,
                        multiply_add(simd, cosines, simd.splat_f64s(turn), along),
                    );
                }
            }
            self.taper.weigh(simd, weights);
            // 3. Zero the weights that lie between their lane's `near` and `far`, and so off its
            //    arc.
            for (offset, point) in offsets.zip(weights.chunks_exact(2 * S::F64_LANES)) {
                let (offset_vector, mut kept) = (simd.splat_f64s(offset as f64), [zero; 2]);
                let mut with_areas = load::<S>(&by_offset[offset], 0);
                for (part, lanes) in arcs.iter().enumerate() {
                    let is_past_near =
                        simd.less_than_f64s(load::<S>(&lanes.near, 0), offset_vector);
                    let is_before_far =
                        simd.less_than_f64s(offset_vector, load::<S>(&lanes.far, 0));
                    let weight = load::<S>(point, part * S::F64_LANES);
                    kept[part] =
                        simd.select_f64s(simd.and_m64s(is_past_near, is_before_far), zero, weight);
                    with_areas =
                        multiply_add(simd, kept[part], simd.splat_f64s(lanes.area), with_areas);
                }
                store_vector(simd, &mut by_offset[offset], 0, with_areas);
                total = simd.add_f64s(total, simd.add_f64s(kept[0], kept[1]));
                self.transform.add_weights(simd, offset, kept, line);
            }
        }
        // Each offset stands for both sides of the center. Counting offset 0 twice only loosens the
        // bound.
        let mut totals = [0.0; MOST_LANES];
        store_vector(simd, &mut totals, 0, simd.add_f64s(total, total));
        totals
    }
}

/// Adds to each row of `inside` the weight of its window's cells on the grid, from one `lane` of
/// the weights `by_offset`. A row has the offsets up to `row` on one side, and up to
/// `rows - 1 - row` on the other. Each side takes half of the center's weight.
fn weigh_inside(by_offset: &[Lanes], lane: usize, inside: &mut [f64]) {
    let mut one_side = -0.5 * by_offset[0][lane];
    for (row, weights) in by_offset.iter().enumerate() {
        one_side += weights[lane];
        inside[row] += one_side;
        inside[by_offset.len() - 1 - row] += one_side;
    }
}

/// Copies one `tier` of the `products`, which have `count` tiers, to a `line`. The real and
/// imaginary parts are exchanged, as the transform back requires. That turns a forward transform
/// into an inverse one.
#[inline(always)]
fn copy_exchanged<S: Vectors>(_: S, products: &[f64], [tier, count]: [usize; 2], line: &mut [f64]) {
    let products = cast_slice::<_, Point<S>>(products)[tier..].iter().step_by(count);
    for (point, &[real, imaginary]) in cast_slice_mut::<_, Point<S>>(line).iter_mut().zip(products)
    {
        *point = [imaginary, real];
    }
}
