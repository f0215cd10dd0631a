//! The Fourier transforms of some fields' parallels, in tiers of like magnitude.
//!
//! A *parallel* is a circle of latitude, which is one column of the grid. A transform spreads its
//! rounding error along a whole parallel. So a field is split into *tiers*, and each tier's sum is
//! made 0 where it is no more than that tier's error. A huge value then spoils only the windows
//! that hold it, and an empty window sums to exactly 0.
//!
//! - A *line* is the buffer of one transform, with one parallel in each *lane* of a SIMD vector.
//!   Each of its *points* is a vector of real parts and a vector of imaginary parts.
//! - A *block* is [`BLOCK`] consecutive parallels, and a *spectrum* is the transform of one.
//! - A *gain* is the real factor by which a window's weights multiply one frequency of a *source*
//!   parallel, on its way into the sums of a *result* parallel.

use super::geometry::Lattice;
use super::parallels::ParallelTransform;
use crate::error::Result;
use crate::fft::Point;
use crate::runtime::{
    load, multiply_add, ranges, store_vector, Runtime, Scratch, Vectors, MOST_LANES,
};
use crate::shape::Shape;
use bytemuck::{cast_slice, cast_slice_mut};
use std::ops::Range;

/// The number of parallels whose transforms are kept, and multiplied, together.
pub(super) const BLOCK: usize = MOST_LANES;
/// The upper limit of a tier's magnitudes, over its lower limit.
const TIER_RATIO: f64 = 65536.0;
/// The most tiers that a field may have. The last takes all the values that are left.
const MOST_TIERS: usize = 4;

/// A function that gives any one parallel of a field. The field has no missing cell.
pub(super) type Parallels<'a> = &'a (dyn Fn(usize) -> &'a [f64] + Sync);

/// The values of one field whose magnitudes are above `low`, and at most `high`.
#[derive(Clone, Copy)]
pub(super) struct Tier {
    pub field: usize,
    low: f64,
    high: f64,
}

/// The largest magnitude and the sum of the magnitudes that a tier has on each parallel of a block,
/// both times the cells' area. They bound the rounding error.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Magnitudes {
    pub largest: [f64; BLOCK],
    pub total: [f64; BLOCK],
}

/// The transforms of [`BLOCK`] consecutive parallels, each times its cells' area.
pub(super) struct Block {
    /// The tiers that have a value in this block. Each is an index among all the fields' tiers,
    /// with its magnitudes here.
    pub tiers: Vec<(usize, Magnitudes)>,
    /// The real parts and the imaginary parts of all the parallels, for each frequency and, within
    /// that, for each of `tiers`.
    spectra: Scratch<[[f64; BLOCK]; 2]>,
}

/// Splits some `fields` of this `shape` into tiers, and transforms their parallels. Returns the
/// tiers of all the fields, and the blocks in order of column.
pub(super) fn transform_tiers(
    runtime: &Runtime,
    (fields, shape): (&[Parallels], Shape),
    lattice: Lattice,
    transform: &ParallelTransform,
) -> Result<(Vec<Tier>, Vec<Block>)> {
    let cost = (fields.len() * shape[0] * shape[1]) as f64;
    let tiers = runtime.map(fields.iter().enumerate().collect(), cost, |runtime, field| {
        Ok(split_into_tiers(runtime, field, shape[1]))
    })?;
    let tiers = tiers.concat();
    let blocks = runtime.map(ranges(shape[1], BLOCK), 10.0 * cost, |runtime, columns| {
        Block::new(runtime, (fields, &tiers), (lattice, columns), transform)
    })?;
    Ok((tiers, blocks))
}

/// Returns the tiers of the field with the index `field`, from its largest magnitudes down. A field
/// of zeros has none.
///
/// For example, the values 1e9, 3 and 0.5 make two tiers: one from 1e9 / 65536 to 1e9, and one from
/// 3 / 65536 to 3.
fn split_into_tiers(
    runtime: &Runtime,
    (field, parallels): (usize, &Parallels),
    columns: usize,
) -> Vec<Tier> {
    let (mut tiers, mut limit) = (Vec::new(), f64::INFINITY);
    loop {
        // Find the least magnitude above 0, and the greatest that is in no tier yet. Magnitudes
        // order as their bits do, and integer extremes run in vectors. Subtracting 1 wraps 0 round
        // to the top.
        let (mut least, mut most, limit_bits) = (u64::MAX, 0, limit.to_bits());
        vectorized!(runtime.instructions, |_| for column in 0..columns {
            for value in parallels(column) {
                let bits = value.abs().to_bits();
                least = least.min(bits.wrapping_sub(1));
                most = most.max(if bits <= limit_bits { bits } else { 0 });
            }
        });
        if most == 0 {
            return tiers;
        }
        let high = f64::from_bits(most);
        limit = if tiers.len() + 1 < MOST_TIERS { high / TIER_RATIO } else { 0.0 };
        tiers.push(Tier { field, low: limit, high });
        if least >= limit.to_bits() {
            return tiers;
        }
    }
}

impl Block {
    /// Transforms each tier that has a value in the parallels `columns`.
    fn new(
        runtime: &Runtime,
        (fields, tiers): (&[Parallels], &[Tier]),
        (lattice, columns): (Lattice, Range<usize>),
        transform: &ParallelTransform,
    ) -> Result<Self> {
        let (lanes, size) = (runtime.instructions.lanes(), transform.line_size(runtime));
        let mut areas = [0.0; BLOCK];
        areas
            .iter_mut()
            .zip(columns.clone())
            .for_each(|(area, column)| *area = lattice.area(column as isize));
        let mut lines = Scratch::<f64>::stale(tiers.len() * BLOCK / lanes * size)?;
        let mut held_tiers = Vec::new();
        for (index, tier) in tiers.iter().enumerate() {
            let parallels: Vec<_> = columns.clone().map(fields[tier.field]).collect();
            let lines =
                &mut lines[held_tiers.len() * BLOCK / lanes * size..][..BLOCK / lanes * size];
            let mut magnitudes = Magnitudes::default();
            vectorized!(runtime.instructions, |simd| {
                for (first, line) in (0..).step_by(lanes).zip(lines.chunks_mut(size)) {
                    transform.read(simd, parallels.get(first..).unwrap_or_default(), line);
                    tier.keep(simd, (&areas, first), line, &mut magnitudes);
                }
            });
            if magnitudes != Magnitudes::default() {
                lines.chunks_mut(size).for_each(|line| transform.forward(runtime, line));
                held_tiers.push((index, magnitudes));
            }
        }
        let mut spectra = Scratch::stale(transform.length * held_tiers.len())?;
        vectorized!(runtime.instructions, |simd| interleave(
            simd,
            &lines,
            held_tiers.len(),
            &mut spectra
        ));
        Ok(Self { tiers: held_tiers, spectra })
    }

    /// Adds the block's spectra times their `gains` to the `products`, in which each lane is one
    /// result. The products have a point for each frequency and, within that, for each of all the
    /// tiers. The gains have a line for each two sources, one in its real and one in its imaginary
    /// parts.
    #[inline(always)]
    pub fn multiply<S: Vectors>(&self, simd: S, gains: &[f64], products: &mut [f64]) {
        let gains = cast_slice::<_, Point<S>>(gains);
        let products = cast_slice_mut::<_, Point<S>>(products);
        let length = gains.len() / (BLOCK / 2);
        let frequencies = (products.chunks_exact_mut(products.len() / length))
            .zip(self.spectra.chunks_exact(self.tiers.len()));
        for (frequency, (products, spectra)) in frequencies.enumerate() {
            let mut pairs = [[simd.splat_f64s(0.0); 2]; BLOCK / 2];
            for (index, pair) in pairs.iter_mut().enumerate() {
                *pair = gains[index * length + frequency];
            }
            for ((tier, _), spectrum) in self.tiers.iter().zip(spectra) {
                let mut product = products[*tier];
                for source in 0..BLOCK {
                    for part in 0..2 {
                        let value = simd.splat_f64s(spectrum[part][source]);
                        product[part] =
                            multiply_add(simd, pairs[source / 2][source % 2], value, product[part]);
                    }
                }
                products[*tier] = product;
            }
        }
    }
}

impl Tier {
    /// Zeroes the values of a `line` that belong to other tiers, and multiplies the rest by their
    /// `areas`. The line has a block's parallels from `first` on, and their `magnitudes` are
    /// written too.
    #[inline(always)]
    fn keep<S: Vectors>(
        &self,
        simd: S,
        (areas, first): (&[f64], usize),
        line: &mut [f64],
        magnitudes: &mut Magnitudes,
    ) {
        let (low, high, zero) =
            (simd.splat_f64s(self.low), simd.splat_f64s(self.high), simd.splat_f64s(0.0));
        let (areas, mut largest, mut total) = (load::<S>(areas, first), zero, zero);
        for value in cast_slice_mut::<_, S::f64s>(line) {
            let magnitude = simd.abs_f64s(*value);
            let is_kept = simd.and_m64s(
                simd.less_than_f64s(low, magnitude),
                simd.less_than_or_equal_f64s(magnitude, high),
            );
            *value = simd.mul_f64s(simd.select_f64s(is_kept, *value, zero), areas);
            largest = simd.max_f64s(largest, simd.abs_f64s(*value));
            total = simd.add_f64s(total, simd.abs_f64s(*value));
        }
        store_vector(simd, &mut magnitudes.largest, first, largest);
        store_vector(simd, &mut magnitudes.total, first, total);
    }
}

/// Reorders the transformed `lines` of this many `tiers` into a block's `spectra`, which go by
/// frequency first. In `lines`, each tier has a line for each vector of parallels.
#[inline(always)]
fn interleave<S: Vectors>(simd: S, lines: &[f64], tiers: usize, spectra: &mut [[[f64; BLOCK]; 2]]) {
    let (lines, length) = (cast_slice::<_, Point<S>>(lines), spectra.len() / tiers.max(1));
    for (frequency, spectra) in spectra.chunks_mut(tiers.max(1)).enumerate() {
        for (tier, spectrum) in spectra.iter_mut().enumerate() {
            for group in 0..BLOCK / S::F64_LANES {
                let point = lines[(tier * BLOCK / S::F64_LANES + group) * length + frequency];
                store_vector(simd, &mut spectrum[0], group * S::F64_LANES, point[0]);
                store_vector(simd, &mut spectrum[1], group * S::F64_LANES, point[1]);
            }
        }
    }
}
