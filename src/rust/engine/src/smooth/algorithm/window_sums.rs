//! Moving sums down one column, by additions alone.
//!
//! A *line* is the column's values, and a *window* is `length` consecutive values. The sums are
//! built from *tables*. Each table holds, at every position, the sum of the next *span* values:
//!
//! - Table 0 is the line itself, with a span of 1.
//! - Table 1 has a span of one SIMD vector's length.
//! - Each later table has [`RADIX`] times the span of the table before.
//!
//! A window is a few *parts*, which are entries of the tables, end to end. With 4 lanes, a window
//! of 11 values from `i` is table 1 at `i` and `i + 4`, plus table 0 at `i + 8`, `i + 9` and
//! `i + 10`.

use crate::error::Result;
use crate::runtime::{shifted, store_all, Runtime, Scratch};
use pulp::Simd;

/// The number of vectors that are summed at a time.
const BLOCK: usize = 4;
/// The number of spans of one table that make a span of the next, from table 1 on.
const RADIX: usize = 8;

/// The buffers and the plan for summing every window of one length along a line.
pub(super) struct WindowSums {
    /// All the tables, `stride` apart.
    tables: Scratch<f64>,
    stride: usize,
    /// The number of values in the line.
    height: usize,
    /// Where in `tables` the parts of the first window are.
    parts: Vec<usize>,
    /// For each table from 2 up, where in `tables` the parts of its first entry are.
    table_parts: Vec<Vec<usize>>,
}

impl WindowSums {
    /// Plans for windows of this `length` in a line of `height` values.
    pub fn new(runtime: &Runtime, length: usize, height: usize) -> Result<Self> {
        let lanes = runtime.instructions.lanes();
        let stride = (height + BLOCK * lanes).next_multiple_of(8);
        let mut spans = vec![1];
        spans.extend(
            std::iter::successors(Some(lanes), |span| Some(span * RADIX))
                .take_while(|span| 2 * span <= length),
        );
        let (mut parts, mut covered) = (Vec::new(), 0);
        for (table, span) in spans.iter().enumerate().rev() {
            while covered + span <= length {
                parts.push(table * stride + covered);
                covered += span;
            }
        }
        let table_parts = (1..spans.len() - 1)
            .map(|table| (0..RADIX).map(|part| table * stride + part * spans[table]).collect());
        Ok(Self {
            tables: Scratch::zeroed(spans.len() * stride)?,
            stride,
            height,
            parts,
            table_parts: table_parts.collect(),
        })
    }

    /// Returns the line, which must be filled before each call of [`WindowSums::write`].
    #[inline(always)]
    pub fn line(&mut self) -> &mut [f64] {
        &mut self.tables[..self.height]
    }

    /// Sets `out[i]` to `weight` times the sum of the window that starts at `line[i]`.
    #[inline(always)]
    pub fn write<S: Simd>(&mut self, simd: S, weight: f64, out: &mut [f64]) {
        let (line, sums) = self.tables.split_at_mut(self.stride);
        sum_vectors(simd, line, sums);
        for (index, parts) in self.table_parts.iter().enumerate() {
            let (earlier, table) = self.tables.split_at_mut((index + 2) * self.stride);
            let reach = parts[RADIX - 1] - parts[0];
            add_parts(simd, earlier, parts, 1.0, &mut table[..self.height - reach]);
        }
        add_parts(simd, &self.tables, &self.parts, weight, out);
    }
}

/// Sets `out[i]` to the sum of one vector's length of values from `line[i]`.
///
/// Sums of 1, 2 and 4 values are doubled within registers, by adding a shifted copy. The shift
/// draws on the vector that follows, so the loop goes backwards and keeps that vector's partial
/// sums in `following`.
#[inline(always)]
fn sum_vectors<S: Simd>(simd: S, line: &[f64], out: &mut [f64]) {
    let mut following = [simd.splat_f64s(0.0); 3];
    for (&vector, out) in S::as_simd_f64s(line).0.iter().zip(S::as_mut_simd_f64s(out).0).rev() {
        let mut sum = vector;
        for (doubling, next) in following.iter_mut().enumerate() {
            if 1 << doubling < S::F64_LANES {
                let pair = [sum, std::mem::replace(next, sum)];
                sum = simd.add_f64s(sum, shifted(simd, pair, 1 << doubling));
            }
        }
        *out = sum;
    }
}

/// Sets `out[i]` to `weight` times the sum of `values[part + i]` over the `parts`.
#[inline(always)]
fn add_parts<S: Simd>(simd: S, values: &[f64], parts: &[usize], weight: f64, out: &mut [f64]) {
    let (weight, cells) = (simd.splat_f64s(weight), BLOCK * S::F64_LANES);
    for (index, block) in out.chunks_mut(cells).enumerate() {
        let mut sums = [simd.splat_f64s(0.0); BLOCK];
        for part in parts {
            let vectors = S::as_simd_f64s(&values[part + index * cells..][..cells]).0;
            for slot in 0..BLOCK {
                sums[slot] = simd.add_f64s(sums[slot], vectors[slot]);
            }
        }
        for sum in &mut sums {
            *sum = simd.mul_f64s(*sum, weight);
        }
        store_all(simd, block, sums);
    }
}
