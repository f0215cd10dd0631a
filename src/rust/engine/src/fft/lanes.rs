//! Fourier transforms of several lines at once, one in each lane of a vector.
//!
//! No value changes lanes, and a convolution needs no order among its frequencies. That spares the
//! shuffles and the transposes on which a general library spends half its time.

use super::butterflies::{butterfly, multiply, Point};
use crate::error::Result;
use crate::runtime::{try_filled, Runtime};
use bytemuck::cast_slice_mut;
use pulp::Simd;
use std::f64::consts::FRAC_PI_2;

/// A piece of a line that is no larger than this stays in the first cache.
const PIECE_BYTES: usize = 20 << 10;

/// Unnormalized transforms of one length, whose prime factors are 2, 3 and 5. A line is that many
/// [`Point`]s.
pub(crate) struct LaneTransform {
    stages: Vec<Stage>,
}

/// Splits each transform of `radix * span` points into `radix` transforms of `span`.
struct Stage {
    radix: usize,
    span: usize,
    /// For each point of a span, the factor of each part.
    twiddles: Vec<[f64; 2]>,
}

impl LaneTransform {
    /// The shortest length of a transform that has at least this many `points`.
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

    pub fn new(length: usize) -> Result<Self> {
        let (mut stages, mut rest) = (Vec::new(), length);
        while rest > 1 {
            let two = if rest.trailing_zeros() % 2 == 1 { 2 } else { 4 };
            let radix = [5, 3].into_iter().find(|radix| rest % radix == 0).unwrap_or(two);
            let mut twiddles = try_filled(rest, [0.0; 2])?;
            for (index, twiddle) in twiddles.iter_mut().enumerate() {
                *twiddle = root_of_unity((index / radix) * (index % radix), rest);
            }
            rest /= radix;
            stages.push(Stage { radix, span: rest, twiddles });
        }
        Ok(Self { stages })
    }

    /// Takes a line to its spectrum, in an order that only this transform knows.
    pub fn forward(&self, runtime: &Runtime, line: &mut [f64]) {
        vectorized!(runtime.instructions, |simd| self.run::<_, true>(simd, cast_slice_mut(line)));
    }

    /// Takes such a spectrum back, if its real and imaginary parts are exchanged. So are the line's.
    pub fn back(&self, runtime: &Runtime, line: &mut [f64]) {
        vectorized!(runtime.instructions, |simd| self.run::<_, false>(simd, cast_slice_mut(line)));
    }

    /// Runs the stages in order, or in reverse. The late stages work on separate pieces of the line,
    /// so each piece goes through all of them while it is in the first cache.
    #[inline(always)]
    fn run<S: Simd, const IS_FORWARD: bool>(&self, simd: S, line: &mut [Point<S>]) {
        let is_wide = |stage: &Stage| stage.twiddles.len() * size_of::<Point<S>>() > PIECE_BYTES;
        let (early, late) = self.stages.split_at(self.stages.partition_point(is_wide));
        let pieces =
            [(early, line.len()), (late, late.first().map_or(1, |stage| stage.twiddles.len()))];
        for turn in 0..2 {
            let (stages, length) = pieces[if IS_FORWARD { turn } else { 1 - turn }];
            for piece in line.chunks_exact_mut(length) {
                for index in 0..stages.len() {
                    let stage = &stages[if IS_FORWARD { index } else { stages.len() - 1 - index }];
                    stage.run::<_, IS_FORWARD>(simd, piece);
                }
            }
        }
    }
}

/// `exp(-2 pi i power / order)`. Whole quarter turns are taken out first, as they are exact.
fn root_of_unity(power: usize, order: usize) -> [f64; 2] {
    let quarters = (4 * power + order / 2) / order;
    let rest = (4.0 * power as f64 - (quarters * order) as f64) / order as f64;
    let (sine, cosine) = (FRAC_PI_2 * rest).sin_cos();
    [[cosine, -sine], [-sine, -cosine], [-cosine, sine], [sine, cosine]][quarters % 4]
}

impl Stage {
    #[inline(always)]
    fn run<S: Simd, const IS_FORWARD: bool>(&self, simd: S, line: &mut [Point<S>]) {
        match self.radix {
            2 => self.run_radix::<S, 2, IS_FORWARD>(simd, line),
            3 => self.run_radix::<S, 3, IS_FORWARD>(simd, line),
            4 => self.run_radix::<S, 4, IS_FORWARD>(simd, line),
            _ => self.run_radix::<S, 5, IS_FORWARD>(simd, line),
        }
    }

    #[inline(always)]
    fn run_radix<S: Simd, const RADIX: usize, const IS_FORWARD: bool>(
        &self,
        simd: S,
        line: &mut [Point<S>],
    ) {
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
