//! Transforms of a whole padded grid: `W` and `X` of the R package smoothie, which users hold and
//! edit.
//!
//! - The *grid* is the padded shape. The field lies in its top-left corner, and the rest is zeros.
//! - A *spectrum* is the 2-D Fourier transform of a grid. `X` is the spectrum of a field.
//! - The *gains* are the factors by which a filter multiplies each frequency. `W` is the gains of a
//!   kernel.
//! - The *mirror* of a frequency is its negative. A spectrum is *Hermitian* if each value is the
//!   conjugate of the value at its mirror, as in the spectrum of any real grid.
//! - A *half* is a matrix of transformed rows with only the frequencies from 0 to `width / 2`.
//!   Those determine a real row.
//! - A *band* is a few rows, copied so that each row is contiguous and can be transformed.

use crate::error::{Error, Result};
use crate::fft::{real_forward, real_inverse, Transform, BAND};
use crate::kernel::Kernel;
use crate::layer::Layer;
use crate::rounding::{self, Decimals};
use crate::runtime::{Runtime, Scratch};
use crate::shape::Shape;
use crate::smooth::explain;
use crate::smooth::tile::Tile;
use ndarray::{ArrayView2, ArrayViewMut2, Axis, ShapeBuilder};
use num_complex::Complex64;

/// The number of rows or columns that make one job.
const JOB: usize = 2 * BAND;

/// What [`filter`] multiplies by the gains.
#[derive(Clone, Copy)]
pub enum Input<'a> {
    /// A field, which is padded and transformed first.
    Field(&'a dyn Layer),
    /// The transform of a padded field, column by column.
    Spectrum(&'a [Complex64]),
}

/// Writes the unnormalized transform of `layer`, placed top-left in zeros of shape `grid`.
pub fn of_field(
    runtime: &Runtime,
    layer: &dyn Layer,
    grid: Shape,
    out: &mut [Complex64],
) -> Result<()> {
    let [rows, columns] = layer.extent();
    let fill = |column: usize, values: &mut [f64]| {
        if column < columns {
            layer.read([0, column], &mut values[..rows]);
        }
    };
    transform(runtime, grid, fill, out).map_err(|error| explain(error, &[layer]))
}

/// Writes smoothie's `W`: the transform of `kernel`, wrapped so that its center is the first cell,
/// and divided by the number of cells in `grid`.
pub fn of_kernel(
    runtime: &Runtime,
    kernel: Kernel,
    grid: Shape,
    out: &mut [Complex64],
) -> Result<()> {
    let sides = kernel.shape();
    let scale = 1.0 / (grid[0] * grid[1]) as f64;
    // This maps an index of the kernel to an index of the grid, and also the other way.
    let mirrored = |axis: usize, index: usize| {
        (-kernel.offset()[axis] - index as isize).rem_euclid(grid[axis] as isize) as usize
    };
    let fill = |column: usize, values: &mut [f64]| {
        let b = mirrored(1, column);
        if b < sides[1] {
            (0..sides[0]).for_each(|a| values[mirrored(0, a)] = scale * kernel.weight([a, b]));
        }
    };
    transform(runtime, grid, fill, out)
}

/// Writes the 2-D transform of a real grid. `fill` receives the number of each column and a buffer
/// of zeros, and writes that column's values. NaN counts as zero.
fn transform(
    runtime: &Runtime,
    grid: Shape,
    fill: impl Fn(usize, &mut [f64]) + Sync,
    out: &mut [Complex64],
) -> Result<()> {
    let [down, across] = grid.map(|length| Transform::new(runtime, length));
    let cost = 5.0 * out.len() as f64;
    // 1. Transform each column that is not all zeros.
    runtime.map(out.chunks_mut(JOB * grid[0]).enumerate().collect(), cost, |_, (job, cells)| {
        let (mut values, mut workspace) = (Scratch::<f64>::stale(grid[0])?, down.workspace()?);
        for (offset, column) in cells.chunks_mut(grid[0]).enumerate() {
            values.fill(0.0);
            fill(job * JOB + offset, &mut values);
            column
                .iter_mut()
                .zip(&*values)
                .for_each(|(cell, &value)| *cell = or_zero(value).into());
            if values.iter().any(|&value| value != 0.0) {
                down.forward(column, &mut workspace);
            }
        }
        Ok(())
    })?;
    // 2. Transform the rows, a band at a time.
    let mut cells = matrix(out, grid);
    runtime.map(cells.axis_chunks_iter_mut(Axis(0), JOB).collect(), cost, |_, mut rows| {
        let mut band = Scratch::<Complex64>::stale(rows.len())?;
        copy_by_column(rows.view(), by_rows(&mut band, grid[1]));
        across.forward(&mut band, &mut across.workspace()?);
        if !band.iter().all(|cell| cell.is_finite()) {
            return Err(Error::Overflow);
        }
        copy_by_column(by_rows(&mut band, grid[1]).view(), rows.view_mut());
        Ok(())
    })?;
    Ok(())
}

/// Multiplies the spectrum of `input` by the `gains`, and takes the inverse transform. Writes the
/// top-left block of its real part, of this `shape`, rounded to `digits` as `zapsmall()` rounds.
/// The gains have the shape `grid`, and need not be Hermitian.
pub fn filter(
    runtime: &Runtime,
    input: Input,
    (gains, grid): (&[Complex64], Shape),
    (out, shape): (&mut [f64], Shape),
    digits: f64,
) -> Result<()> {
    // Rows are transformed first, and only half of the frequencies kept, so the pass that meets the
    // gains can read them in storage order.
    let half = [shape[0], grid[1] / 2 + 1];
    let mut cells = Scratch::<Complex64>::stale(half[0] * half[1])?;
    if let Input::Field(layer) = input {
        transform_rows(runtime, layer, grid[1], matrix(&mut cells, half))?;
    }
    filter_columns(runtime, input, gains, grid, &mut cells)?;
    let peak = restore_rows(runtime, matrix(&mut cells, half).view(), grid[1], out);
    let peak = match input {
        Input::Field(layer) => peak.map_err(|error| explain(error, &[layer]))?,
        Input::Spectrum(_) => peak?,
    };
    Decimals::for_peak(digits, peak).round_all(runtime, out)
}

/// Pads each row of a `layer` with zeros to this `width`, and writes its transform to `half`.
fn transform_rows(
    runtime: &Runtime,
    layer: &dyn Layer,
    width: usize,
    mut half: ArrayViewMut2<Complex64>,
) -> Result<()> {
    let plan = real_forward(width);
    let (cost, frequencies) = (8.0 * half.len() as f64, half.ncols());
    let jobs = half.axis_chunks_iter_mut(Axis(0), JOB).enumerate().collect();
    runtime.map(jobs, cost, |_, (job, target)| {
        let count = target.nrows();
        let mut rows = Scratch::<f64>::zeroed(count * (width + BAND))?;
        let mut band = Scratch::<Complex64>::stale(target.len())?;
        let mut workspace = Scratch::<Complex64>::stale(plan.get_scratch_len())?;
        let (rows, mut stretch) = (&mut *rows, [0.0; JOB]);
        for column in 0..layer.extent()[1] {
            layer.read([job * JOB, column], &mut stretch[..count]);
            for (row, &value) in stretch[..count].iter().enumerate() {
                rows[row * (width + BAND) + column] = or_zero(value);
            }
        }
        for (row, spectrum) in rows.chunks_mut(width + BAND).zip(band.chunks_mut(frequencies)) {
            plan.process_with_scratch(&mut row[..width], spectrum, &mut workspace)
                .expect("the lengths match");
        }
        copy_by_column(by_rows(&mut band, frequencies).view(), target);
        Ok(())
    })?;
    Ok(())
}

/// Multiplies the spectrum by the `gains`, and undoes the transform down each column. The results
/// go to `half`, which must hold the transformed rows if the input is a field.
///
/// Keeping the real part of the final result is the same as averaging each product with the
/// conjugate of the product at its mirror frequency. So that average is what is transformed back.
fn filter_columns(
    runtime: &Runtime,
    input: Input,
    gains: &[Complex64],
    grid: Shape,
    half: &mut [Complex64],
) -> Result<()> {
    let [height, width] = grid;
    let rows = half.len() / (width / 2 + 1);
    let down = Transform::new(runtime, height);
    let jobs = half.chunks_mut(JOB * rows).enumerate().collect();
    runtime.map(jobs, 5.0 * gains.len() as f64, |runtime, (job, cells)| {
        let (mut line, mut workspace) = (Scratch::<Complex64>::stale(height)?, down.workspace()?);
        for (offset, column) in cells.chunks_mut(rows).enumerate() {
            let frequency = job * JOB + offset;
            let [direct, mirror] =
                [frequency, (width - frequency) % width].map(|j| j * height..(j + 1) * height);
            let gains = [&gains[direct.clone()], &gains[mirror.clone()]];
            if let Input::Spectrum(spectrum) = input {
                let values = [&spectrum[direct], &spectrum[mirror]];
                for (i, cell) in line.iter_mut().enumerate() {
                    let opposite = (height - i) % height;
                    *cell = 0.5
                        * (values[0][i] * gains[0][i]
                            + (values[1][opposite] * gains[1][opposite]).conj());
                }
            } else {
                line[..rows].copy_from_slice(column);
                line[rows..].fill(Complex64::ZERO);
                down.forward(&mut line, &mut workspace);
                vectorized!(runtime.instructions, |_| apply_hermitian_part(&mut line, gains));
            }
            down.inverse(&mut line, &mut workspace);
            column.copy_from_slice(&line[..rows]);
        }
        Ok(())
    })?;
    Ok(())
}

/// Multiplies one column of a real field's spectrum by the Hermitian part of the gains. `direct` is
/// that column of the gains, and `mirror` is the column of the negated frequency.
#[inline(always)]
fn apply_hermitian_part(line: &mut [Complex64], [direct, mirror]: [&[Complex64]; 2]) {
    line[0] *= 0.5 * (direct[0] + mirror[0].conj());
    for ((cell, direct), mirror) in
        line[1..].iter_mut().zip(&direct[1..]).zip(mirror[1..].iter().rev())
    {
        *cell *= 0.5 * (direct + mirror.conj());
    }
}

/// Undoes [`transform_rows`] into `out`, and returns the largest magnitude there.
fn restore_rows(
    runtime: &Runtime,
    half: ArrayView2<Complex64>,
    width: usize,
    out: &mut [f64],
) -> Result<f64> {
    let plan = real_inverse(width);
    let tiles = Tile::whole(out, half.nrows()).split([JOB, usize::MAX]);
    let jobs = half.axis_chunks_iter(Axis(0), JOB).zip(tiles).collect();
    let peaks = runtime.map(jobs, 8.0 * half.len() as f64, |runtime, (source, mut tile)| {
        let mut rows = Scratch::<f64>::stale(source.nrows() * (width + BAND))?;
        let mut band = Scratch::<Complex64>::stale(source.len())?;
        let mut workspace = Scratch::<Complex64>::stale(plan.get_scratch_len())?;
        let rows = &mut *rows;
        copy_by_column(source, by_rows(&mut band, half.ncols()));
        for (spectrum, row) in band.chunks_mut(half.ncols()).zip(rows.chunks_mut(width + BAND)) {
            // The first and any middle frequency are real but for rounding error, and realfft
            // refuses them unless they are exactly real.
            spectrum[0].im = 0.0;
            if width.is_multiple_of(2) {
                spectrum[width / 2].im = 0.0;
            }
            plan.process_with_scratch(spectrum, &mut row[..width], &mut workspace)
                .expect("the lengths match");
        }
        for (j, column) in tile.columns.iter_mut().enumerate() {
            column
                .iter_mut()
                .enumerate()
                .for_each(|(i, cell)| *cell = rows[i * (width + BAND) + j]);
        }
        Some(rounding::peak(runtime, &tile.columns))
            .filter(|peak| peak.is_finite())
            .ok_or(Error::Overflow)
    })?;
    Ok(peaks.into_iter().fold(0.0, f64::max))
}

/// Returns the `value`, or 0 if it is missing.
fn or_zero(value: f64) -> f64 {
    if value.is_nan() {
        0.0
    } else {
        value
    }
}

/// Views `cells` as a column-major matrix.
fn matrix(cells: &mut [Complex64], shape: Shape) -> ArrayViewMut2<'_, Complex64> {
    ArrayViewMut2::from_shape(shape.f(), cells).expect("the cells fill the shape")
}

/// Views `cells` as a row-major matrix of this `width`.
fn by_rows(cells: &mut [Complex64], width: usize) -> ArrayViewMut2<'_, Complex64> {
    matrix(cells, [width, cells.len() / width]).reversed_axes()
}

/// Copies a short, wide band column by column, which uses each cache line of the column-major
/// matrix whole.
fn copy_by_column(from: ArrayView2<Complex64>, mut to: ArrayViewMut2<Complex64>) {
    for (from, mut to) in from.columns().into_iter().zip(to.columns_mut()) {
        (0..from.len()).for_each(|row| to[row] = from[row]);
    }
}
