//! What the tests share: seeded inputs, and convolution straight from its definition.
//!
//! `trial` adds random cases for the tests of scores. A *naive* function computes by plain loops
//! what the engine computes quickly.

#![allow(dead_code)] // Each test file uses only a part of this module.

pub mod trial;

use fastrand::Rng;
use ndarray::{Array2, ShapeBuilder};
use smoothier_engine::runtime::{Instructions, Runtime};
use smoothier_engine::smooth::{Missing, Options, Path, Smoother};
use smoothier_engine::{Boundary, Kernel, Shape};

pub const BOUNDARIES: [Boundary; 5] = [
    Boundary::Zero,
    Boundary::Renormalize,
    Boundary::Reflect,
    Boundary::Nearest,
    Boundary::Periodic,
];
pub const PATHS: [Path; 4] = [Path::RunningSums, Path::Separable, Path::Direct, Path::Fft];

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// Makes a column-major field from a function of the row and the column.
pub fn grid(shape: Shape, mut cell: impl FnMut(usize, usize) -> f64) -> Array2<f64> {
    Array2::from_shape_fn(shape.f(), |(i, j)| cell(i, j))
}

pub fn runtime(threads: usize) -> Runtime {
    Runtime::new(threads, Instructions::best(), None)
}

/// Returns a runtime for each instruction set of this processor.
pub fn runtimes() -> Vec<Runtime> {
    Instructions::available().into_iter().map(|set| Runtime::new(2, set, None)).collect()
}

/// Makes a dry field with up to four patches of whole values from 0 to 7.
pub fn rain(rng: &mut Rng, shape: Shape) -> Array2<f64> {
    let patches: Vec<_> = (0..rng.usize(0..5))
        .map(|_| (rng.usize(..shape[0]), rng.usize(..shape[1]), 1 + rng.usize(..=shape[0] / 3)))
        .collect();
    grid(shape, |i, j| {
        let wet = patches
            .iter()
            .any(|&(row, column, reach)| i.abs_diff(row) + j.abs_diff(column) < reach);
        f64::from(wet) * f64::from(rng.u8(..8))
    })
}

/// Makes a block and some scattered cells missing.
pub fn punch_holes(rng: &mut Rng, field: &mut Array2<f64>) {
    let corner = (rng.usize(..=field.nrows()), rng.usize(..=field.ncols()));
    for ((i, j), value) in field.indexed_iter_mut() {
        if (i < corner.0 && j < corner.1) || rng.u8(..20) == 0 {
            *value = f64::NAN;
        }
    }
}

/// Smooths a `field` with the engine. The result starts as 1e300, so an unwritten cell shows.
pub fn smooth(
    runtime: &Runtime,
    field: &Array2<f64>,
    kernel: Kernel,
    options: Options,
) -> Array2<f64> {
    let mut out = grid(field.dim().into(), |_, _| 1e300);
    let layer = field.view();
    let smoother = Smoother::new(runtime, kernel, &[&layer], options).unwrap();
    smoother.apply(runtime, &[&layer], out.as_slice_memory_order_mut().unwrap(), None).unwrap();
    out
}

/// Walks to the cell that stands at `position`, without the engine's arithmetic. Returns `None`
/// beyond an edge that does not repeat the field.
fn locate(mode: Boundary, mut position: isize, length: usize) -> Option<usize> {
    let length = length as isize;
    while position < 0 || position >= length {
        position = match (mode, position < 0) {
            (Boundary::Zero | Boundary::Renormalize, _) => return None,
            (Boundary::Nearest, below) => isize::from(!below) * (length - 1),
            (Boundary::Periodic, true) => position + length,
            (Boundary::Periodic, false) => position - length,
            (Boundary::Reflect, true) => -1 - position,
            (Boundary::Reflect, false) => 2 * length - 1 - position,
        };
    }
    Some(position as usize)
}

/// Convolves a `field` with a `kernel`, one cell and one weight at a time.
pub fn naive_smooth(field: &Array2<f64>, kernel: &Array2<f64>, options: Options) -> Array2<f64> {
    let Options { boundary, missing, .. } = options;
    let (shape, sides): (Shape, Shape) = (field.dim().into(), kernel.dim().into());
    grid(shape, |i, j| {
        let (mut sum, mut kept, mut any_dropped) = (0.0, 0.0, false);
        for ((tap_row, tap_column), &weight) in
            kernel.indexed_iter().filter(|(_, &weight)| weight != 0.0)
        {
            let source = [(0, i, tap_row), (1, j, tap_column)].map(|(axis, cell, tap)| {
                let position = (cell + (sides[axis] - 1) / 2) as isize - tap as isize;
                locate(boundary[axis], position, shape[axis])
            });
            let value = source[0].zip(source[1]).map_or(0.0, |cell| field[cell]);
            let is_cut = (0..2)
                .any(|axis| source[axis].is_none() && boundary[axis] == Boundary::Renormalize);
            if is_cut || (value.is_nan() && matches!(missing, Missing::Omit | Missing::Fill)) {
                any_dropped = true;
                continue;
            }
            kept += weight;
            sum += if value.is_nan() && missing == Missing::Zero { 0.0 } else { weight * value };
        }
        match any_dropped {
            _ if missing == Missing::Omit && field[[i, j]].is_nan() => f64::NAN,
            _ if missing == Missing::Fill && field[[i, j]].is_nan() && kept == 0.0 => f64::NAN,
            true => sum / kept * kernel.sum(),
            false => sum,
        }
    })
}

/// Asserts that two fields have the same missing cells, and otherwise differ by at most `tolerance`
/// times the largest wanted magnitude, or times 0.001 if that is more.
#[track_caller]
pub fn assert_close(got: &Array2<f64>, want: &Array2<f64>, tolerance: f64, context: &str) {
    let scale = want.fold(1e-3, |peak: f64, value| peak.max(value.abs()));
    for ((cell, want), got) in want.indexed_iter().zip(got) {
        let agrees = (got - want).abs() <= tolerance * scale || (got.is_nan() && want.is_nan());
        assert!(agrees, "{context}: {got} for {want} at {cell:?}");
    }
}
