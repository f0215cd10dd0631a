//! Fourier transforms along the parallels, for one parallel in each lane of a SIMD vector.
//!
//! A *parallel* is a circle of latitude, which is one column of the grid. A *point* is a vector of
//! real parts and a vector of imaginary parts, and a *line* is a slice of points, passed as
//! doubles.
//!
//! A parallel is padded with zeros to `2 * length` cells, and folded into `length` complex points:
//! its first half is the real part and its second half the imaginary part. Point `t` is then
//! *turned*, or rotated in the complex plane, by `t / length` of a right angle. The product of two
//! such transforms is the transform of the convolution, if the padding has enough zeros. This is
//! known as the right-angle convolution.
//!
//! The transform of some weights is their *gains*, one for each frequency. The gains of symmetric
//! weights are real, so two *sets* of weights can share one transform as its real and its imaginary
//! part.

use crate::error::Result;
use crate::fft::{multiply, LaneTransform, Point};
use crate::runtime::{load, multiply_add, store_vector, transpose, Runtime, Vectors, MOST_LANES};
use bytemuck::{cast_slice, cast_slice_mut};
use std::f64::consts::FRAC_PI_2;

/// The transforms for parallels of one length.
pub(super) struct ParallelTransform {
    /// The number of points in a line.
    pub length: usize,
    /// The cosine and the sine by which each of the `2 * length` cells is turned.
    turns: Vec<[f64; 2]>,
    lanes: LaneTransform,
}

impl ParallelTransform {
    /// Plans for parallels of so many `rows`, and weights at offsets up to `reach` on each side.
    pub fn new(rows: usize, reach: usize) -> Result<Self> {
        let length = LaneTransform::length_for((rows + reach).div_ceil(2));
        let turn = |cell: usize| {
            let (sine, cosine) = (FRAC_PI_2 * cell as f64 / length as f64).sin_cos();
            [cosine, sine]
        };
        let turns = (0..2 * length).map(turn).collect();
        Ok(Self { length, turns, lanes: LaneTransform::new(length)? })
    }

    /// Returns the number of doubles in a line.
    pub fn line_size(&self, runtime: &Runtime) -> usize {
        2 * runtime.instructions.lanes() * self.length
    }

    /// Folds some `parallels` into the lanes of a `line`, and writes zeros to any lanes that are
    /// left.
    #[inline(always)]
    pub fn read<S: Vectors>(&self, simd: S, parallels: &[&[f64]], line: &mut [f64]) {
        let line = cast_slice_mut::<_, Point<S>>(line);
        for part in 0..2 {
            for (first, points) in (0..).step_by(S::F64_LANES).zip(line.chunks_mut(S::F64_LANES)) {
                let mut square = [simd.splat_f64s(0.0); MOST_LANES];
                for (vector, cells) in square[..S::F64_LANES].iter_mut().zip(parallels) {
                    *vector = load_padded(simd, cells, part * self.length + first);
                }
                transpose(simd, &mut square);
                points.iter_mut().zip(square).for_each(|(point, vector)| point[part] = vector);
            }
        }
    }

    /// Turns and transforms a `line` that was [read](Self::read).
    pub fn forward(&self, runtime: &Runtime, line: &mut [f64]) {
        vectorized!(runtime.instructions, |simd| self.turn(simd, cast_slice_mut(line)));
        self.lanes.forward(runtime, line);
    }

    /// Transforms a `line` of products back, and adds each lane of it to one of the `parallels`.
    /// The real and imaginary parts of the products must be exchanged. A result is taken for 0
    /// unless its magnitude is above its lane's entry in `floors`.
    pub fn add_back(
        &self,
        runtime: &Runtime,
        line: &mut [f64],
        floors: &[f64],
        parallels: &mut [&mut [f64]],
    ) {
        self.lanes.back(runtime, line);
        vectorized!(runtime.instructions, |simd| {
            // With the parts exchanged, the same turn goes backwards.
            self.turn(simd, cast_slice_mut(line));
            self.add_to(simd, cast_slice(line), floors, parallels);
        });
    }

    /// Unfolds a `line` whose parts are exchanged, divides it by its length, and adds each lane to
    /// one of the `parallels`. Drops any value whose magnitude is not above its lane's entry in
    /// `floors`.
    #[inline(always)]
    fn add_to<S: Vectors>(
        &self,
        simd: S,
        line: &[Point<S>],
        floors: &[f64],
        parallels: &mut [&mut [f64]],
    ) {
        let (floors, zero) = (load::<S>(floors, 0), simd.splat_f64s(0.0));
        let scale = simd.splat_f64s(1.0 / self.length as f64);
        for part in 0..2 {
            for (first, points) in (0..).step_by(S::F64_LANES).zip(line.chunks(S::F64_LANES)) {
                let row = part * self.length + first;
                if row >= parallels[0].len() {
                    return;
                }
                let mut square = [zero; MOST_LANES];
                for (vector, point) in square.iter_mut().zip(points) {
                    let value = simd.mul_f64s(point[1 - part], scale);
                    *vector = simd.select_f64s(
                        simd.less_than_f64s(floors, simd.abs_f64s(value)),
                        value,
                        zero,
                    );
                }
                transpose(simd, &mut square);
                for (cells, vector) in parallels.iter_mut().zip(square) {
                    let sum = simd.add_f64s(load_padded(simd, cells, row), vector);
                    store_vector(simd, cells, row, sum);
                }
            }
        }
    }

    /// Rotates each point `t` of a `line` by `t / length` of a right angle.
    #[inline(always)]
    fn turn<S: Vectors>(&self, simd: S, line: &mut [Point<S>]) {
        for (point, &[cosine, sine]) in line.iter_mut().zip(&self.turns) {
            *point = multiply(simd, *point, [simd.splat_f64s(cosine), simd.splat_f64s(sine)]);
        }
    }

    /// Adds to a `line` the weights that two sets have at `offset` rows from the center, on both
    /// sides of it. The weights are turned as they are added, and `second` is the imaginary part.
    #[inline(always)]
    pub fn add_weights<S: Vectors>(
        &self,
        simd: S,
        offset: usize,
        [first, second]: Point<S>,
        line: &mut [Point<S>],
    ) {
        let [cosine, sine] = self.turns[offset];
        let mut add = inlined!(|place: usize, sine: f64| {
            let [real, imaginary] = &mut line[place];
            let (cosine, negated) = (simd.splat_f64s(cosine), simd.splat_f64s(-sine));
            let sine = simd.splat_f64s(sine);
            *real = multiply_add(simd, first, cosine, multiply_add(simd, second, negated, *real));
            *imaginary =
                multiply_add(simd, first, sine, multiply_add(simd, second, cosine, *imaginary));
        });
        let place = if offset < self.length { offset } else { offset - self.length };
        add(place, sine);
        if offset > 0 {
            // The negative offset wraps round to the end of the line, and turns the other way.
            add(if place == 0 { 0 } else { self.length - place }, -sine);
        }
    }

    /// Transforms a `line` that was filled by [`Self::add_weights`]. Its real parts are then the
    /// gains of the first set, and its imaginary parts are the gains of the second.
    pub fn gains(&self, runtime: &Runtime, line: &mut [f64]) {
        self.lanes.forward(runtime, line);
    }
}

/// Returns the vector that starts at `cells[start]`, with zeros beyond the end of `cells`.
#[inline(always)]
fn load_padded<S: Vectors>(simd: S, cells: &[f64], start: usize) -> S::f64s {
    match start + S::F64_LANES <= cells.len() {
        true => load::<S>(cells, start),
        false => simd.partial_load_f64s(cells.get(start..).unwrap_or_default()),
    }
}
