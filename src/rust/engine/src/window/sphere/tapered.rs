//! Sums over Gaussians and other windows whose weights fall with distance.
//!
//! The weights that one parallel gives to another depend only on the difference in longitude, so
//! their sum is a convolution:
//!
//! 1. Each parallel of each field is transformed once.
//! 2. The weights of each pair of parallels are transformed into gains, once for all the fields.
//! 3. A parallel of results adds up its sources' transforms times their gains, and goes back.
//!
//! Steps 2 and 3 take several consecutive parallels of results at once, one in each lane of a vector.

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

/// A bound on the rounding error of a convolution, as a share of its largest possible result.
const NOISE: f64 = 32.0 * f64::EPSILON;

type Lanes = [f64; MOST_LANES];

/// Some fields, transformed for one cap.
pub(super) struct TaperedWindows {
    pub taper: Taper,
    shape: Shape,
    transform: ParallelTransform,
    tiers: Vec<Tier>,
    blocks: Vec<Block>,
    /// The separation of two cells is `along + cosines * turn`. These are the turn of each offset of
    /// rows, the cosine of each column, and `along` by the difference of two columns. For a wide
    /// window, `along` goes by their sum.
    turns: Vec<f64>,
    cosines: Vec<f64>,
    along: Vec<f64>,
}

/// The arcs that one source parallel has in the windows of some results.
#[derive(Clone, Copy)]
struct ArcLanes {
    area: f64,
    along: Lanes,
    cosines: Lanes,
    /// An arc holds the offsets up to `near`, and those from `far` on.
    near: Lanes,
    far: Lanes,
}

/// What the sources add up to for some parallels of results.
struct Totals {
    /// For each frequency and within it each tier, the transform of its sums.
    products: Scratch<f64>,
    /// For each tier, a bound on the magnitude of its sums.
    largest: Vec<Lanes>,
    /// For each offset of rows, the weight of the windows' cells there on all the grid's parallels.
    by_offset: Scratch<Lanes>,
}

impl TaperedWindows {
    pub fn new(runtime: &Runtime, cap: &Cap, fields: &[Parallels], shape: Shape) -> Result<Self> {
        let (taper, lattice) = (Taper::new(cap), cap.lattice);
        let transform = ParallelTransform::new(shape[0], taper.support.longest_offset(shape))?;
        let (tiers, blocks) = transform_tiers(runtime, (fields, shape), lattice, &transform)?;
        let start = 2.0 * lattice.north * taper.side as f64;
        Ok(Self {
            turns: (0..shape[0] as isize).map(|offset| lattice.turn(offset)[taper.side]).collect(),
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

    /// Adds the weighted sums of each field around the cells of some `columns` to its plane of `sums`,
    /// and adds to `inside` each window's weight on the grid. Returns a bound on the rounding error
    /// for each field, and within it each column.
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
            let results = columns.start + group.start..columns.start + group.end;
            let totals = self.add_sources(runtime, results, inside.is_some())?;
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
            for (lane, place) in group.enumerate() {
                let Some(inside) = &mut inside else { break };
                weigh_inside(&totals.by_offset, lane, &mut inside[place * rows..][..rows]);
            }
        }
        Ok(errors)
    }

    /// Adds up the sources of some `results`. The weights by offset are whole only if it `weighs_all`.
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
                self.transform.gains(runtime, line);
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

    /// The arcs on the parallel `source` in some `windows`, which are those from the column `first` on.
    fn arc_lanes(&self, first: usize, windows: &[&[Arc]], source: usize) -> ArcLanes {
        let mut lanes = ArcLanes {
            area: 0.0,
            along: [0.0; MOST_LANES],
            cosines: [0.0; MOST_LANES],
            near: [-1.0; MOST_LANES],
            far: [f64::INFINITY; MOST_LANES],
        };
        for (lane, arcs) in windows.iter().enumerate().filter(|_| source < self.shape[1]) {
            let Some(arc) = arcs.get((source as isize - arcs[0].column) as usize) else { continue };
            let result = first + lane;
            lanes.area = arc.area;
            lanes.along[lane] =
                self.along[[result.abs_diff(source), result + source][self.taper.side]];
            lanes.cosines[lane] = self.cosines[result] * self.cosines[source];
            (lanes.near[lane], lanes.far[lane]) = (-arc.rows.start as f64, arc.far as f64);
        }
        lanes
    }

    /// Adds the weights of the `arcs` on two parallels to a `line`, and to the weights `by_offset`.
    /// Returns a bound on their total in each lane.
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
            // 3. Keep the weights that lie on their lane's arc.
            for (offset, point) in offsets.zip(weights.chunks_exact(2 * S::F64_LANES)) {
                let (at, mut kept) = (simd.splat_f64s(offset as f64), [zero; 2]);
                let mut with_areas = load::<S>(&by_offset[offset], 0);
                for (part, lanes) in arcs.iter().enumerate() {
                    let is_past_near = simd.less_than_f64s(load::<S>(&lanes.near, 0), at);
                    let is_before_far = simd.less_than_f64s(at, load::<S>(&lanes.far, 0));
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
        let mut totals = [0.0; MOST_LANES];
        store_vector(simd, &mut totals, 0, simd.add_f64s(total, total));
        totals
    }
}

/// Adds up the weight that lies on the grid around each row, from one `lane` of the weights `by_offset`.
fn weigh_inside(by_offset: &[Lanes], lane: usize, inside: &mut [f64]) {
    let mut one_side = -0.5 * by_offset[0][lane];
    for (row, weights) in by_offset.iter().enumerate() {
        one_side += weights[lane];
        inside[row] += one_side;
        inside[by_offset.len() - 1 - row] += one_side;
    }
}

/// Copies one `tier` of the `count` in some `products` to a `line`, with its parts exchanged.
#[inline(always)]
fn copy_exchanged<S: Vectors>(_: S, products: &[f64], [tier, count]: [usize; 2], line: &mut [f64]) {
    let products = cast_slice::<_, Point<S>>(products)[tier..].iter().step_by(count);
    for (point, &[real, imaginary]) in cast_slice_mut::<_, Point<S>>(line).iter_mut().zip(products)
    {
        *point = [imaginary, real];
    }
}
