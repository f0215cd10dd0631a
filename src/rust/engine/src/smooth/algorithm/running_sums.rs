use super::{Algorithm, Padded};
use crate::runtime::{Runtime, Scratch};
use crate::{Result, Shape};

/// Sums over a rectangle, for constant kernels.
///
/// It only ever adds. A textbook running sum subtracts the cell that leaves the window, and would
/// carry the rounding error of one large value to the end of the line.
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
    /// Columns come in groups as wide as the window, so each window is the tail of one group plus
    /// the head of the next (van Herk 1992). `group` holds the tails, and is overwritten by the
    /// next group's columns as they are used up.
    fn convolve(
        &self,
        runtime: &Runtime,
        source: &mut Padded,
        [top, left]: [isize; 2],
        out: &mut [&mut [f64]],
    ) -> Result<()> {
        let rows = out[0].len();
        let [length, width] = self.sides;
        let stride = rows.next_multiple_of(8);
        let height = rows + length - 1;
        let mut group = Scratch::<f64>::stale(stride * width)?;
        let mut head = Scratch::<f64>::stale(rows)?;
        let (mut line, mut spare) =
            (Scratch::<f64>::stale(height)?, Scratch::<f64>::stale(height)?);
        for column in 0..out.len() + width - 1 {
            let place = column % width;
            let (seen, tails) = group.split_at_mut((place + 1) * stride);
            let sums = &mut seen[place * stride..][..rows];
            if source.read([top, left + column as isize], &mut line).magnitude() == 0.0 {
                sums.fill(0.0);
            } else {
                vectorized!(runtime.instructions, |_| sum_windows(
                    &mut line, &mut spare, length, sums
                ));
            }
            if place == 0 {
                head.fill(0.0);
            }
            let target = (column + 1).checked_sub(width).map(|j| &mut *out[j]);
            vectorized!(runtime.instructions, |_| self.advance(&mut head, sums, tails, target));
            if place + 1 == width {
                vectorized!(runtime.instructions, |_| sum_tails(&mut group, stride, rows));
            }
            if column % 32 == 31 {
                runtime.check()?;
            }
        }
        Ok(())
    }
}

impl RunningSums {
    /// Adds a column to the `head`, and writes the window that ends there, if one does.
    #[inline(always)]
    fn advance(&self, head: &mut [f64], column: &[f64], tail: &[f64], out: Option<&mut [f64]>) {
        let weight = self.weight;
        let cells = head.iter_mut().zip(column);
        match out {
            None => cells.for_each(|(head, value)| *head += value),
            Some(out) if tail.is_empty() => {
                for ((head, value), out) in cells.zip(out) {
                    *out = (*head + value) * weight;
                }
            }
            Some(out) => {
                for (((head, value), tail), out) in cells.zip(tail).zip(out) {
                    *head += value;
                    *out = (*head + tail) * weight;
                }
            }
        }
    }
}

/// Adds to each column but the first all the columns after it.
#[inline(always)]
fn sum_tails(group: &mut [f64], stride: usize, rows: usize) {
    for column in (2..group.len() / stride).rev() {
        let (earlier, later) = group.split_at_mut(column * stride);
        for (sum, value) in earlier[(column - 1) * stride..].iter_mut().zip(&later[..rows]) {
            *sum += value;
        }
    }
}

/// Sets `out[i]` to the sum of `length` values from `line[i]`. Sums over 4, 16, 64... values are
/// each built from the last, and the digits of `length` in base 4 say how many of each to take.
#[inline(always)]
fn sum_windows<'a>(
    mut line: &'a mut [f64],
    mut spare: &'a mut [f64],
    length: usize,
    out: &mut [f64],
) {
    let (mut span, mut covered) = (1, 0);
    loop {
        let digit = length / span % 4;
        let part = |index: usize| &line[covered + index * span..];
        match (digit, covered) {
            (0, _) => {}
            (1, 0) => add::<1, false>([part(0)], out),
            (2, 0) => add::<2, false>([part(0), part(1)], out),
            (_, 0) => add::<3, false>([part(0), part(1), part(2)], out),
            (1, _) => add::<1, true>([part(0)], out),
            (2, _) => add::<2, true>([part(0), part(1)], out),
            _ => add::<3, true>([part(0), part(1), part(2)], out),
        }
        covered += digit * span;
        if covered == length {
            return;
        }
        let longer = line.len() - 3 * span;
        spare = &mut spare[..longer];
        add::<4, false>([line, &line[span..], &line[2 * span..], &line[3 * span..]], spare);
        std::mem::swap(&mut line, &mut spare);
        span *= 4;
    }
}

#[inline(always)]
fn add<const N: usize, const ONTO: bool>(mut parts: [&[f64]; N], out: &mut [f64]) {
    for part in &mut parts {
        *part = &part[..out.len()];
    }
    for (i, out) in out.iter_mut().enumerate() {
        let sum = parts[1..].iter().fold(parts[0][i], |sum, part| sum + part[i]);
        *out = if ONTO { *out + sum } else { sum };
    }
}
