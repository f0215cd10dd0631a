//! Convolution with a kernel of *rank one*, which is the outer product of two vectors.
//!
//! One pass applies the vector `across` to a block of columns, and a second applies the vector
//! `down` to each of those columns.
//!
//! - A *phase* is the weights of `down` that lie a whole SIMD vector apart. With 4 lanes, phase 1
//!   is the weights 1, 5, 9 and so on. They meet the same loaded vectors, so they are taken
//!   together.
//! - Symmetric weights can be *folded*: two inputs with the same weight are added before
//!   multiplying. The *mirror* of a phase is the phase that has its weights in reverse.

use super::ring::{column_stride, for_each_block, Taps};
use super::sliding::{can_fold, first_half, is_foldable, slide, slide_folded, BLOCK};
use super::Algorithm;
use crate::error::Result;
use crate::runtime::{store_all, Runtime, Scratch};
use crate::shape::Shape;
use crate::smooth::padded::Padded;
use pulp::Simd;
use std::cmp::Ordering;

/// The algorithm that convolves across a few columns at a time, and then down each of them.
pub(crate) struct Separable {
    sides: Shape,
    /// The weights across the columns, or `None` if they are all zero.
    across: Option<Taps>,
    /// The weights down a column, by phase. A phase is empty if it was folded into its mirror.
    phases: Vec<Vec<f64>>,
    is_folded: bool,
}

impl Separable {
    pub fn new(runtime: &Runtime, [down, across]: [Vec<f64>; 2]) -> Self {
        let (length, lanes) = (down.len(), runtime.instructions.lanes());
        let is_folded =
            is_foldable(&down) && vectorized!(runtime.instructions, |simd| can_fold(simd));
        let phases = (0..lanes.min(length)).map(|phase| {
            let weights: Vec<_> = down[phase..].iter().step_by(lanes).copied().collect();
            let mirror = (length - 1 - phase) % lanes;
            // A folded phase serves its mirror too. A phase that is its own mirror keeps its first
            // half.
            match phase.cmp(&mirror) {
                Ordering::Equal if is_folded => first_half(&weights),
                Ordering::Greater if is_folded => Vec::new(),
                _ => weights,
            }
        });
        Self {
            sides: [length, across.len()],
            across: Taps::new(0, &across),
            phases: phases.collect(),
            is_folded,
        }
    }

    /// Convolves a `line` with the weights down a column. The line must have room after its values,
    /// since whole blocks of vectors are read.
    #[inline(always)]
    fn convolve_down<S: Simd>(&self, simd: S, line: &[f64], out: &mut [f64]) {
        for row in (0..out.len()).step_by(BLOCK * S::F64_LANES) {
            let mut sums = [simd.splat_f64s(0.0); BLOCK];
            for (phase, weights) in self.phases.iter().enumerate() {
                // `last` is the index of the phase's last weight, before any folding.
                let (last, mirror) = (
                    (self.sides[0] - 1 - phase) / S::F64_LANES,
                    (self.sides[0] - 1 - phase) % S::F64_LANES,
                );
                let vectors = inlined!(|phase: usize| S::as_simd_f64s(
                    &line[row + phase..][..(last + BLOCK) * S::F64_LANES]
                )
                .0);
                let ahead = vectors(phase);
                if !self.is_folded {
                    slide(simd, &mut sums, weights, inlined!(|step: usize| ahead[step]));
                } else if !weights.is_empty() {
                    let behind = vectors(mirror);
                    slide_folded(
                        simd,
                        &mut sums,
                        (weights, last),
                        inlined!(|step: usize| ahead[step]),
                        inlined!(|step: usize| behind[step]),
                    );
                }
            }
            store_all(simd, &mut out[row..], sums);
        }
    }
}

impl Algorithm for Separable {
    fn convolve(
        &self,
        runtime: &Runtime,
        source: &mut Padded,
        start: [isize; 2],
        out: &mut [&mut [f64]],
    ) -> Result<()> {
        let height = out[0].len() + self.sides[0] - 1;
        let stride = column_stride(height);
        let mut lines = Scratch::<f64>::zeroed(BLOCK * stride)?;
        for_each_block(runtime, (source, start), self.sides, out, |ring, block| {
            let mut crossed: Vec<_> =
                lines.chunks_mut(stride).map(|line| &mut line[..height]).collect();
            vectorized!(runtime.instructions, |simd| ring.convolve(
                simd,
                self.across.as_slice(),
                &mut crossed
            ));
            for (line, column) in lines.chunks(stride).zip(block) {
                vectorized!(runtime.instructions, |simd| self.convolve_down(simd, line, column));
            }
        })
    }
}
