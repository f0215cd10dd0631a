//! Splits a field on a plane into cosines, by the orthonormal discrete cosine transform (DCT-II).
//!
//! The waves are sorted into the *bands* of Denis et al. (2002). A wave's band is the number of its
//! half wavelengths that fit into the shorter side of the grid, rounded and at least 1. Band 0 is
//! the field's mean. Fields are stored column by column.

use super::Basis;
use crate::error::Result;
use crate::fft::Transform;
use crate::runtime::{Runtime, Scratch};
use crate::shape::Shape;
use num_complex::Complex64;
use std::f64::consts::PI;

/// How many rows one job transforms: two cache lines of each column.
const JOB_ROWS: usize = 16;

/// The term that rounds a wave to its band. It is a little over a half, so that a wave that lies
/// halfway between two bands, but for rounding, goes to the higher one.
const HALF: f64 = 0.5 + 1e-9;

/// The basis of cosines on a rectangular grid.
pub(super) struct Cosines {
    /// The transforms of a row and of a column, in the order in which they are applied.
    passes: [Pass; 2],
    /// The band of each coefficient.
    bands: Scratch<u32>,
}

/// The DCT-II of lines of one length, through an FFT of that length (Makhoul 1980).
struct Pass {
    transform: Transform,
    /// The factor of each wave: the rotation that makes a cosine of it, times this pass's share of
    /// the normalization.
    twiddles: Vec<Complex64>,
}

impl Cosines {
    /// Plans the transforms of a grid of this `shape`, whose rows and columns have this `spacing`,
    /// and finds the band of each wave.
    pub fn new(runtime: &Runtime, shape: Shape, spacing: [f64; 2]) -> Result<Self> {
        let sides = [0, 1].map(|axis| shape[axis] as f64 * spacing[axis]);
        // The next wave along an axis lies this many bands further on.
        let steps = sides.map(|side| sides[0].min(sides[1]) / side);
        let down_squares: Vec<_> =
            (0..shape[0]).map(|row| (row as f64 * steps[0]).powi(2)).collect();
        let mut bands = Scratch::<u32>::stale(shape[0] * shape[1])?;
        vectorized!(runtime.instructions, |_| {
            for (column, bands) in bands.chunks_mut(shape[0]).enumerate() {
                let across_square = (column as f64 * steps[1]).powi(2);
                for (band, down_square) in bands.iter_mut().zip(&down_squares) {
                    *band = (((down_square + across_square).sqrt() + HALF) as u32).max(1);
                }
            }
        });
        bands[0] = 0;
        Ok(Self { passes: [shape[1], shape[0]].map(|length| Pass::new(runtime, length)), bands })
    }
}

impl Basis for Cosines {
    fn coefficients(&self, runtime: &Runtime, mut cells: Scratch<f64>) -> Result<Scratch<f64>> {
        let mut transposed = Scratch::stale(cells.len())?;
        self.passes[0].rows_to_columns(runtime, &cells, &mut transposed)?;
        self.passes[1].rows_to_columns(runtime, &transposed, &mut cells)?;
        Ok(cells)
    }

    fn bands(&self) -> &[u32] {
        &self.bands
    }
}

impl Pass {
    fn new(runtime: &Runtime, length: usize) -> Self {
        let twiddle = |wave: usize| {
            let scale = if wave == 0 { 0.5 } else { 0.5f64.sqrt() } / length as f64;
            Complex64::from_polar(scale, -PI * wave as f64 / (2 * length) as f64)
        };
        let twiddles = (0..length).map(twiddle).collect();
        Self { transform: Transform::new(runtime, length), twiddles }
    }

    /// Transforms each row of `field`, and writes it as a column of `out`.
    fn rows_to_columns(&self, runtime: &Runtime, field: &[f64], out: &mut [f64]) -> Result<()> {
        let length = self.twiddles.len();
        let rows = field.len() / length;
        let jobs = (0..).step_by(JOB_ROWS).zip(out.chunks_mut(JOB_ROWS * length)).collect();
        let work = |runtime: &Runtime, (first, out): (usize, &mut [f64])| {
            // 1. Pack two rows in each complex line: the even cells, then the odd ones reversed.
            let count = out.len() / length;
            let mut lines = Scratch::<Complex64>::stale(count.div_ceil(2) * length)?;
            for (column, cells) in field.chunks_exact(rows).enumerate() {
                let place = if column % 2 == 0 { column / 2 } else { length - 1 - column / 2 };
                let (pairs, last) = cells[first..first + count].as_chunks();
                for (line, &[real, imaginary]) in pairs.iter().enumerate() {
                    lines[line * length + place] = Complex64::new(real, imaginary);
                }
                if let [real] = last {
                    lines[pairs.len() * length + place] = Complex64::from(real);
                }
            }
            // 2. Take the FFT of each line.
            self.transform.forward(&mut lines, &mut self.transform.workspace()?);
            // 3. Unpack the cosine coefficients of each line's two rows. A last line with only one
            //    row writes its other half to `spare`.
            let mut spare = vec![0.0; length];
            vectorized!(runtime.instructions, |_| {
                for (line, pair) in lines.chunks(length).zip(out.chunks_mut(2 * length)) {
                    let (real, imaginary) = pair.split_at_mut(length);
                    self.unpack(
                        line,
                        real,
                        if imaginary.is_empty() { &mut spare } else { imaginary },
                    );
                }
            });
            Ok(())
        };
        runtime.map(jobs, 8.0 * field.len() as f64, work).map(drop)
    }

    /// Turns each wave of a transformed `line`, with its mirror image, into the cosine coefficients
    /// of the line's `real` and `imaginary` parts.
    #[inline(always)]
    fn unpack(&self, line: &[Complex64], real: &mut [f64], imaginary: &mut [f64]) {
        let mean = 2.0 * self.twiddles[0].re * line[0];
        (real[0], imaginary[0]) = (mean.re, mean.im);
        let waves = line[1..].iter().zip(line[1..].iter().rev()).zip(&self.twiddles[1..]);
        let outs = real[1..].iter_mut().zip(&mut imaginary[1..]);
        for (((wave, mirror), twiddle), (real, imaginary)) in waves.zip(outs) {
            let (sum, difference) = (wave + mirror, wave - mirror);
            *real = twiddle.re * sum.re - twiddle.im * difference.im;
            *imaginary = twiddle.re * sum.im + twiddle.im * difference.re;
        }
    }
}
