//! The complex cells of a tile, laid out so that each lane of a SIMD vector is transformed apart.
//!
//! - A *point* is a vector of real parts followed by a vector of imaginary parts.
//! - A *band* is as many consecutive rows as a vector has lanes. It has a point for each column, so
//!   it is ready to be transformed across.
//! - A *group* is as many consecutive columns as a vector has lanes. To be transformed down, a
//!   group is copied to a *line* that has a point for each row.
//!
//! A band and a group meet in a square of cells, which that copy transposes.

use crate::error::Result;
use crate::fft::Point;
use crate::runtime::{load, store_vector, transpose, Runtime, Scratch, Vectors, MOST_LANES};
use crate::shape::Shape;
use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

/// The complex cells of a tile, as one band after another.
pub(in crate::smooth) struct Grid {
    cells: Scratch<f64>,
    /// The number of doubles in a band.
    length: usize,
    /// The number of doubles from the start of one band to the start of the next.
    stride: usize,
}

impl Grid {
    /// Allocates a grid whose cells hold arbitrary values. Both sides must be multiples of the
    /// number of lanes in a vector.
    pub fn stale(runtime: &Runtime, [height, width]: Shape) -> Result<Self> {
        let lanes = runtime.instructions.lanes();
        // A spare point in each band spreads a column over the CPU cache's sets.
        let (length, stride) = (2 * lanes * width, 2 * lanes * (width + 1));
        Ok(Self { cells: Scratch::stale(stride * height / lanes)?, length, stride })
    }

    pub fn bands(&mut self) -> impl Iterator<Item = &mut [f64]> {
        self.cells.chunks_exact_mut(self.stride).map(|band| &mut band[..self.length])
    }

    /// Sets one `column` of the grid from its `real` and `imaginary` parts.
    #[inline(always)]
    pub fn set_column<S: Vectors>(
        &mut self,
        simd: S,
        column: usize,
        [real, imaginary]: [&[f64]; 2],
    ) {
        let bands = self.cells.chunks_exact_mut(self.stride);
        let parts = S::as_simd_f64s(real).0.iter().zip(S::as_simd_f64s(imaginary).0);
        for (band, (&re, &im)) in bands.zip(parts) {
            S::as_mut_simd_f64s(band).0[2 * column..][..2].copy_from_slice(&[re, im]);
            prefetch(simd, &band[2 * (column + 1) * S::F64_LANES..], 1);
        }
    }

    /// Copies to `out` the real (0) or the imaginary (1) `part` of a `column`, from a `row` that
    /// starts a band. Any value below the `floor` becomes 0.
    #[inline(always)]
    pub fn read_column<S: Simd>(
        &self,
        simd: S,
        [row, column, part]: [usize; 3],
        floor: f64,
        out: &mut [f64],
    ) {
        let (floor, zero) = (simd.splat_f64s(floor), simd.splat_f64s(0.0));
        let cells =
            &self.cells[row / S::F64_LANES * self.stride + (2 * column + part) * S::F64_LANES..];
        for band in 0..out.len().div_ceil(S::F64_LANES) {
            let value = load::<S>(cells, band * self.stride);
            let kept = simd.select_f64s(simd.less_than_f64s(value, floor), zero, value);
            store_vector(simd, out, band * S::F64_LANES, kept);
        }
    }

    /// Copies a `group` of columns into a `line`, and returns the number of doubles that it copied.
    #[inline(always)]
    pub fn gather<S: Vectors>(&self, simd: S, group: usize, line: &mut [f64]) -> usize {
        let squares = cast_slice_mut::<_, Point<S>>(line).chunks_exact_mut(S::F64_LANES);
        for (band, square) in self.cells.chunks_exact(self.stride).zip(squares) {
            let points = cast_slice(&band[2 * S::F64_LANES * S::F64_LANES * group..]);
            copy_transposed(simd, points, square);
            prefetch(simd, &band[2 * S::F64_LANES * S::F64_LANES * (group + 1)..], S::F64_LANES);
        }
        self.cells.len() / self.stride * 2 * S::F64_LANES * S::F64_LANES
    }

    /// Copies a `line` back into a `group` of columns, for as many rows as both have.
    #[inline(always)]
    pub fn scatter<S: Vectors>(&mut self, simd: S, group: usize, line: &[f64]) {
        let squares = cast_slice::<_, Point<S>>(line).chunks_exact(S::F64_LANES);
        for (band, square) in self.cells.chunks_exact_mut(self.stride).zip(squares) {
            let points = cast_slice_mut(&mut band[2 * S::F64_LANES * S::F64_LANES * group..]);
            copy_transposed(simd, square, points);
            prefetch(simd, &band[2 * S::F64_LANES * S::F64_LANES * (group + 1)..], S::F64_LANES);
        }
    }
}

/// Prefetches the first `points` of the `rest` of a band. The processor cannot foresee reads from
/// so many bands at once.
#[inline(always)]
fn prefetch<S: Vectors>(simd: S, rest: &[f64], points: usize) {
    for cache_line in 0..(2 * S::F64_LANES * points).div_ceil(8) {
        if let Some(value) = rest.get(8 * cache_line) {
            simd.prefetch(value);
        }
    }
}

/// Copies one square of complex cells, so that lane `j` of point `i` becomes lane `i` of point `j`.
#[inline(always)]
fn copy_transposed<S: Vectors>(simd: S, from: &[Point<S>], to: &mut [Point<S>]) {
    let (from, to) = (&from[..S::F64_LANES], &mut to[..S::F64_LANES]);
    for part in 0..2 {
        let mut square = [simd.splat_f64s(0.0); MOST_LANES];
        for row in 0..S::F64_LANES {
            square[row] = from[row][part];
        }
        transpose(simd, &mut square);
        for row in 0..S::F64_LANES {
            to[row][part] = square[row];
        }
    }
}
