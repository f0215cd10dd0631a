//! Fourier transforms of several lines at once, one in each lane of a SIMD vector.
//!
//! No value changes lanes, and a convolution needs no order among its frequencies. That spares the
//! shuffles and the transposes on which a general library spends half its time.
//!
//! - A *point* is a vector of real parts and a vector of imaginary parts, and a *line* is a slice
//!   of points. Callers pass a line as doubles.
//! - A *butterfly* is a transform of 2 to 5 points, and that number is its *radix*.
//! - A *stage* is one step of the Cooley-Tukey method. It cuts each *block* of the line into
//!   `radix` *parts* of `span` points, and those parts are the blocks of the next stage.
//! - A *twiddle* is the root of unity by which a stage multiplies a point.
//!
//! For example, a line of 12 points takes a stage of radix 3 and span 4, and then a stage of radix
//! 4 and span 1.

use super::butterflies::{butterfly, multiply, Point};
use crate::error::Result;
use crate::runtime::{try_filled, Runtime};
use bytemuck::cast_slice_mut;
use pulp::Simd;
use std::f64::consts::FRAC_PI_2;

/// The size of the largest piece of a line that stays in the L1 cache.
const PIECE_BYTES: usize = 20 << 10;

/// Unnormalized transforms of lines of one length, which has no prime factor but 2, 3 and 5.
pub(crate) struct LaneTransform {
    stages: Vec<Stage>,
}

/// A step that splits each transform of `radix * span` points into `radix` transforms of `span`
/// points.
struct Stage {
    radix: usize,
    span: usize,
    /// The twiddle for each place in a span and, within that, for each part. There is one for each
    /// point of a block.
    twiddles: Vec<[f64; 2]>,
}

impl LaneTransform {
    /// Returns the shortest length that can be transformed and has at least this many `points`.
    pub fn length_for(points: usize) -> usize {
        let is_plannable = |&length: &usize| {
            let without = |mut rest: usize, prime: usize| {
                while rest.is_multiple_of(prime) {
                    rest /= prime;
                }
                rest
            };
            [2, 3, 5].into_iter().fold(length, without) == 1
        };
        (points.max(1)..).find(is_plannable).expect("a power of two follows")
    }

    /// Plans the stages for a `length` that has no prime factor but 2, 3 and 5.
    pub fn new(length: usize) -> Result<Self> {
        let (mut stages, mut rest) = (Vec::new(), length);
        while rest > 1 {
            let even_radix = if rest.trailing_zeros() % 2 == 1 { 2 } else { 4 };
            let radix = [5, 3].into_iter().find(|radix| rest % radix == 0).unwrap_or(even_radix);
            let mut twiddles = try_filled(rest, [0.0; 2])?;
            for (index, twiddle) in twiddles.iter_mut().enumerate() {
                *twiddle = root_of_unity((index / radix) * (index % radix), rest);
            }
            rest /= radix;
            stages.push(Stage { radix, span: rest, twiddles });
        }
        Ok(Self { stages })
    }

    /// Replaces a line by its spectrum. The frequencies are left in a scrambled order, which
    /// [`Self::back`] expects.
    pub fn forward(&self, runtime: &Runtime, line: &mut [f64]) {
        vectorized!(runtime.instructions, |simd| self.run::<_, true>(simd, cast_slice_mut(line)));
    }

    /// Undoes [`Self::forward`], but for a factor of the length. The real and imaginary parts of
    /// the spectrum must be exchanged, and those of the resulting line are exchanged too. That
    /// exchange lets the forward butterflies and twiddles compute the inverse.
    pub fn back(&self, runtime: &Runtime, line: &mut [f64]) {
        vectorized!(runtime.instructions, |simd| self.run::<_, false>(simd, cast_slice_mut(line)));
    }

    /// Runs the stages in order if `IS_FORWARD`, and otherwise in reverse. The late stages work on
    /// separate pieces of the line, so each piece goes through all of them while it is in the L1
    /// cache.
    #[inline(always)]
    fn run<S: Simd, const IS_FORWARD: bool>(&self, simd: S, line: &mut [Point<S>]) {
        let is_wide = |stage: &Stage| stage.twiddles.len() * size_of::<Point<S>>() > PIECE_BYTES;
        let (early, late) = self.stages.split_at(self.stages.partition_point(is_wide));
        let pieces =
            [(early, line.len()), (late, late.first().map_or(1, |stage| stage.twiddles.len()))];
        for pass in 0..2 {
            let (stages, length) = pieces[if IS_FORWARD { pass } else { 1 - pass }];
            for piece in line.chunks_exact_mut(length) {
                for index in 0..stages.len() {
                    let stage = &stages[if IS_FORWARD { index } else { stages.len() - 1 - index }];
                    stage.run::<_, IS_FORWARD>(simd, piece);
                }
            }
        }
    }
}

/// Returns `exp(-2 pi i power / order)` as its real and imaginary parts. Whole quarter turns are
/// taken out first, as they are exact.
fn root_of_unity(power: usize, order: usize) -> [f64; 2] {
    let quarters = (4 * power + order / 2) / order;
    let rest = (4.0 * power as f64 - (quarters * order) as f64) / order as f64;
    let (sine, cosine) = (FRAC_PI_2 * rest).sin_cos();
    [[cosine, -sine], [-sine, -cosine], [-cosine, sine], [sine, cosine]][quarters % 4]
}

impl Stage {
    /// Runs this stage on a line, with the radix as a constant so that its loops are unrolled.
    #[inline(always)]
    fn run<S: Simd, const IS_FORWARD: bool>(&self, simd: S, line: &mut [Point<S>]) {
        match self.radix {
            2 => self.run_radix::<S, 2, IS_FORWARD>(simd, line),
            3 => self.run_radix::<S, 3, IS_FORWARD>(simd, line),
            4 => self.run_radix::<S, 4, IS_FORWARD>(simd, line),
            _ => self.run_radix::<S, 5, IS_FORWARD>(simd, line),
        }
    }

    /// Runs this stage on each block of a line. The points at the same place in each part go
    /// through one butterfly. The twiddles follow it on the way forward, and precede it on the way
    /// back.
    #[inline(always)]
    fn run_radix<S: Simd, const RADIX: usize, const IS_FORWARD: bool>(
        &self,
        simd: S,
        line: &mut [Point<S>],
    ) {
        // All the twiddles of the last stage are 1.
        if self.span == 1 {
            for points in line.as_chunks_mut::<RADIX>().0 {
                butterfly(simd, points);
            }
            return;
        }
        let twiddles = self.twiddles.as_chunks::<RADIX>().0;
        let span = twiddles.len();
        for mut block in line.chunks_exact_mut(RADIX * span) {
            let parts: [_; RADIX] =
                std::array::from_fn(|_| block.split_off_mut(..span).expect("a block is its parts"));
            for (place, twiddles) in twiddles.iter().enumerate() {
                let mut points: [_; RADIX] = std::array::from_fn(|part| parts[part][place]);
                if IS_FORWARD {
                    butterfly(simd, &mut points);
                }
                for part in 1..RADIX {
                    let [re, im] = twiddles[part];
                    points[part] =
                        multiply(simd, points[part], [simd.splat_f64s(re), simd.splat_f64s(im)]);
                }
                if !IS_FORWARD {
                    butterfly(simd, &mut points);
                }
                for part in 0..RADIX {
                    parts[part][place] = points[part];
                }
            }
        }
    }
}
