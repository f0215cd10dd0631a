//! From values to event bits.

use super::bits::{is_set, Bits, CHUNK};
use crate::error::Result;
use crate::layer::{Layer, MISSING};
use crate::runtime::{bits_at_least, load, Runtime, Scratch, Vectors};
use crate::shape::Shape;

/// When a value is an event. A missing value never is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    AtLeast,
    Above,
    AtMost,
    Below,
    /// Whatever the threshold.
    NonZero,
}

impl Rule {
    /// Every rule is `oriented value >= cutoff`.
    fn cutoff(self, threshold: f64) -> f64 {
        let past = |bound: f64| if bound == f64::INFINITY { f64::NAN } else { bound.next_up() };
        match self {
            Self::AtLeast => threshold,
            Self::Above => past(threshold),
            Self::AtMost => -threshold,
            Self::Below => past(-threshold),
            Self::NonZero => past(0.0),
        }
    }

    #[inline]
    pub(crate) fn holds(self, value: f64, threshold: f64) -> bool {
        let mut value = [value];
        self.orient(&mut value);
        value[0] >= self.cutoff(threshold)
    }

    #[inline(always)]
    fn orient(self, values: &mut [f64]) {
        match self {
            Self::AtLeast | Self::Above => {}
            Self::AtMost | Self::Below => values.iter_mut().for_each(|value| *value = -*value),
            Self::NonZero => values.iter_mut().for_each(|value| *value = value.abs()),
        }
    }

    /// The threshold at which values within `share` of this one are judged as if equal to it.
    pub(crate) fn tolerant(self, threshold: f64, share: f64) -> f64 {
        let direction = if matches!(self, Self::AtLeast | Self::Below) { -1.0 } else { 1.0 };
        threshold * (1.0 + direction * share * threshold.signum())
    }
}

/// The events of `layer` at each threshold, from one reading of it.
pub(crate) fn mark(
    runtime: &Runtime,
    layer: &dyn Layer,
    rule: Rule,
    thresholds: &[f64],
) -> Result<Vec<Bits>> {
    Ok(mark_with_gaps(runtime, layer, rule, thresholds)?.0)
}

/// The same, with the cells that are present, or `None` if all are.
pub(crate) fn mark_with_gaps(
    runtime: &Runtime,
    layer: &dyn Layer,
    rule: Rule,
    thresholds: &[f64],
) -> Result<(Vec<Bits>, Option<Bits>)> {
    if let Some(stored) = layer.transpose() {
        // Bits are far quicker to turn than values.
        let (marks, present) = mark_with_gaps(runtime, stored, rule, thresholds)?;
        let marks = marks.iter().map(Bits::transposed).collect::<Result<_>>()?;
        return Ok((marks, present.as_ref().map(Bits::transposed).transpose()?));
    }
    let [rows, columns] = layer.extent();
    let chunks = rows.div_ceil(CHUNK);
    let cutoffs: Vec<_> = thresholds.iter().map(|&threshold| rule.cutoff(threshold)).collect();
    let mut planes =
        (0..=cutoffs.len()).map(|_| Bits::clear([rows, columns])).collect::<Result<Vec<_>>>()?;

    let strip = (1usize << 15).div_ceil(rows);
    let mut jobs: Vec<_> = (0..columns).step_by(strip).map(|first| (first, Vec::new())).collect();
    for plane in &mut planes {
        jobs.iter_mut()
            .zip(plane.words.chunks_mut(strip * chunks))
            .for_each(|(job, words)| job.1.push(words));
    }
    let counts = runtime.map(jobs, layer.cells() as f64, |runtime, (first, mut planes)| {
        let mut line = Scratch::<f64>::stale(rows)?;
        let (present, planes) = planes.split_last_mut().expect("it was added");
        let mut marker = Marker {
            lowest: cutoffs.iter().copied().fold(f64::INFINITY, f64::min),
            cutoffs: &cutoffs,
            planes,
            present,
        };
        Ok(vectorized!(runtime.instructions, |simd| {
            for column in first..columns.min(first + strip) {
                let values = if matches!(rule, Rule::AtLeast | Rule::Above) {
                    layer.stretch([0, column], &mut line)
                } else {
                    layer.read([0, column], &mut line);
                    rule.orient(&mut line);
                    &line
                };
                let next = layer.in_place([0, (column + 1).min(columns - 1)], rows);
                marker.mark_column(
                    simd,
                    [values, next.unwrap_or(values)],
                    (column - first) * chunks,
                );
            }
            marker.present.iter().map(|word| word.count_ones() as usize).sum::<usize>()
        }))
    })?;
    let present = planes.pop().filter(|_| counts.iter().sum::<usize>() < layer.cells());
    Ok((planes, present))
}

/// The doubles in a cache line.
const LINE: usize = 8;

/// Writes the words of a strip of columns.
struct Marker<'a, 'b> {
    cutoffs: &'a [f64],
    lowest: f64,
    planes: &'a mut [&'b mut [u32]],
    present: &'a mut [u32],
}

impl Marker<'_, '_> {
    #[inline(always)]
    fn mark_column<S: Vectors>(&mut self, simd: S, [values, next]: [&[f64]; 2], first: usize) {
        let (whole, rest) = values.as_chunks();
        for ((place, values), next) in (first..).zip(whole).zip(next.as_chunks::<CHUNK>().0) {
            next.iter().step_by(LINE).for_each(|value| simd.prefetch(value));
            self.mark_chunk(simd, values, place);
        }
        if !rest.is_empty() {
            let mut last = [f64::NEG_INFINITY; CHUNK];
            last[..rest.len()].copy_from_slice(rest);
            let place = first + whole.len();
            self.mark_chunk(simd, &last, place);
            let inside = u32::MAX >> (CHUNK - rest.len());
            self.present[place] &= inside;
            self.planes.iter_mut().for_each(|words| words[place] &= inside);
        }
    }

    #[inline(always)]
    fn mark_chunk<S: Vectors>(&mut self, simd: S, values: &[f64; CHUNK], place: usize) {
        // Most chunks are dry and complete, which one comparison of each value shows.
        let is_below = inlined!(
            |row| simd.less_than_f64s(load::<S>(values, row), simd.splat_f64s(self.lowest))
        );
        let mut are_below = is_below(0);
        for part in 1..CHUNK / S::F64_LANES {
            are_below = simd.and_m64s(are_below, is_below(part * S::F64_LANES));
        }
        let one = simd.splat_f64s(1.0);
        if simd.at_least(simd.select_f64s(are_below, simd.splat_f64s(0.0), one), one) == 0 {
            self.present[place] = u32::MAX;
            return;
        }
        let reaching = inlined!(|cutoff: f64| {
            bits_at_least(
                simd,
                CHUNK,
                inlined!(|row| [load::<S>(values, row), simd.splat_f64s(cutoff)]),
            )
        });
        self.present[place] = reaching(f64::NEG_INFINITY);
        for (words, &cutoff) in self.planes.iter_mut().zip(self.cutoffs) {
            words[place] = reaching(cutoff);
        }
    }
}

pub(crate) fn mark_one(
    runtime: &Runtime,
    layer: &dyn Layer,
    rule: Rule,
    threshold: f64,
) -> Result<Bits> {
    Ok(mark(runtime, layer, rule, &[threshold])?.remove(0))
}

/// The cells that are missing in none of `layers`, or `None` if that is all of them.
pub(crate) fn present_in(runtime: &Runtime, layers: &[&dyn Layer]) -> Result<Option<Bits>> {
    let mut common = None;
    for &layer in layers {
        let present = mark_with_gaps(runtime, layer, Rule::AtLeast, &[])?.1;
        common = Bits::intersection(present, common.as_ref());
    }
    Ok(common)
}

/// A layer that is missing outside the `present` cells.
pub(crate) struct Restricted<'a> {
    pub layer: &'a dyn Layer,
    pub present: Option<&'a Bits>,
}

impl Layer for Restricted<'_> {
    fn extent(&self) -> Shape {
        self.layer.extent()
    }

    fn read(&self, [row, column]: [usize; 2], out: &mut [f64]) {
        self.layer.read([row, column], out);
        let Some(words) = self.present.map(|present| present.column(column)) else { return };
        for chunk in row / CHUNK..(row + out.len()).div_ceil(CHUNK) {
            if words[chunk] != u32::MAX {
                let rows = row.max(chunk * CHUNK)..(row + out.len()).min((chunk + 1) * CHUNK);
                rows.filter(|&own| !is_set(words, own)).for_each(|own| out[own - row] = MISSING);
            }
        }
    }

    fn in_place(&self, start: [usize; 2], length: usize) -> Option<&[f64]> {
        self.layer.in_place(start, length).filter(|_| self.present.is_none())
    }
}
