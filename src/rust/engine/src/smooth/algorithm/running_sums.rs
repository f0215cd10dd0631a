//! Convolution with a constant kernel, as sums over a rectangle (van Herk 1992).
//!
//! The input columns come in *groups* as wide as the window. A *head* is the sum of the first
//! columns of a group, and a *tail* is the sum of its last columns. Each window is the tail of one
//! group plus the head of the next. With a width of 3, and the groups `a b c` and `d e f`:
//!
//! ```text
//! the window that ends at    d        e        f
//! tail                       b + c    c
//! head                       d        d + e    d + e + f
//! ```
//!
//! Those sums across the columns are then summed down the rows by [`WindowSums`].

use super::window_sums::WindowSums;
use super::Algorithm;
use crate::error::Result;
use crate::runtime::{Runtime, Scratch};
use crate::shape::Shape;
use crate::smooth::padded::Padded;
use pulp::Simd;

/// The algorithm for a kernel of the shape `sides` whose weights all equal `weight`.
///
/// The algorithm only ever adds. A textbook running sum subtracts the cell that leaves the window,
/// and would carry the rounding error of one large value to the end of the line.
pub(crate) struct RunningSums {
    sides: Shape,
    weight: f64,
}

impl RunningSums {
    pub fn new(sides: Shape, weight: f64) -> Self {
        Self { sides, weight }
    }
}

impl Algorithm for RunningSums {
    fn convolve(
        &self,
        runtime: &Runtime,
        source: &mut Padded,
        [top, left]: [isize; 2],
        out: &mut [&mut [f64]],
    ) -> Result<()> {
        let [length, width] = self.sides;
        let height = out[0].len() + length - 1;
        let stride = height.next_multiple_of(8);
        // `group` holds the last group's tails. As each is used up, a new column takes its place.
        let mut group = Scratch::<f64>::stale(stride * width)?;
        let mut head = Scratch::<f64>::stale(height)?;
        let mut down = WindowSums::new(runtime, length, height)?;
        // The input columns from `zero_from` on are all zero, so far.
        let mut zero_from = 0;
        for column in 0..out.len() + width - 1 {
            // 1. Read the next column into its place in the group.
            let place = column % width;
            let (arrived, tails) = group.split_at_mut((place + 1) * stride);
            let (values, margin) = arrived[place * stride..].split_at_mut(height);
            margin.fill(0.0);
            if source.read([top, left + column as isize], values).magnitude() > 0.0 {
                zero_from = column + 1;
            }
            if place == 0 {
                head.fill(0.0);
            }
            // 2. Add the column to the head. If a window ends here, sum it across and then down.
            match (column + 1).checked_sub(width) {
                None => vectorized!(runtime.instructions, |_| add_onto(&mut head, values)),
                Some(first) if zero_from <= first => out[first].fill(0.0),
                Some(first) => {
                    vectorized!(runtime.instructions, |_| advance(
                        &mut head,
                        values,
                        tails,
                        down.line()
                    ));
                    vectorized!(runtime.instructions, |simd| down.write(
                        simd,
                        self.weight,
                        out[first]
                    ));
                }
            }
            // 3. Turn a complete group into its tails, unless it is all zeros.
            if place + 1 == width && zero_from + width > column + 1 {
                vectorized!(runtime.instructions, |simd| sum_tails(simd, &mut group, stride));
            }
            if column % 32 == 31 {
                runtime.check()?;
            }
        }
        Ok(())
    }
}

/// Adds a `column` to the `head`, and writes the sum of the head and the `tail` to `out`. The last
/// column of a group has an empty tail, and leaves the head as it is, since the head is then done
/// with.
#[inline(always)]
fn advance(head: &mut [f64], column: &[f64], tail: &[f64], out: &mut [f64]) {
    let cells = head.iter_mut().zip(column).zip(out);
    if tail.is_empty() {
        return cells.for_each(|((head, value), out)| *out = *head + value);
    }
    for (((head, value), out), tail) in cells.zip(tail) {
        *head += value;
        *out = *head + tail;
    }
}

/// Turns a `group` into its tails: adds to each column but the first all the columns after it.
#[inline(always)]
fn sum_tails<S: Simd>(simd: S, group: &mut [f64], stride: usize) {
    let (vectors, stride) = (S::as_mut_simd_f64s(group).0, stride / S::F64_LANES);
    for index in (stride..vectors.len() - stride).rev() {
        vectors[index] = simd.add_f64s(vectors[index], vectors[index + stride]);
    }
}

#[inline(always)]
fn add_onto(sums: &mut [f64], values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
}
