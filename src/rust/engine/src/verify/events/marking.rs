//! Compares a field with thresholds, and marks its events and its present cells as bits.

use super::bits::{is_set, Bits, CHUNK};
use crate::error::Result;
use crate::layer::{Layer, MISSING};
use crate::runtime::{bits_at_least, load, Runtime, Scratch, Vectors};
use crate::shape::Shape;

/// The comparison with a threshold that makes a value an event. A missing value is never an event.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    AtLeast,
    Above,
    AtMost,
    Below,
    /// Any value but 0 is an event, whatever the threshold.
    NonZero,
}

impl Rule {
    /// Returns the cutoff with which the rule becomes `oriented value >= cutoff`, so that one loop
    /// serves all rules. The cutoff is NaN if no value can meet the rule.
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

    /// Returns whether a `value` is an event at this `threshold`.
    #[inline]
    pub(crate) fn holds(self, value: f64, threshold: f64) -> bool {
        let mut value = [value];
        self.orient(&mut value);
        value[0] >= self.cutoff(threshold)
    }

    /// Negates the `values`, or takes their magnitudes, where that is needed to make the events the
    /// largest values.
    #[inline(always)]
    fn orient(self, values: &mut [f64]) {
        match self {
            Self::AtLeast | Self::Above => {}
            Self::AtMost | Self::Below => values.iter_mut().for_each(|value| *value = -*value),
            Self::NonZero => values.iter_mut().for_each(|value| *value = value.abs()),
        }
    }

    /// Returns the `threshold` moved by a `share` of its magnitude, so that values within that
    /// share of it are judged as if they were equal to it.
    pub(crate) fn tolerant(self, threshold: f64, share: f64) -> f64 {
        let direction = if matches!(self, Self::AtLeast | Self::Below) { -1.0 } else { 1.0 };
        threshold * (1.0 + direction * share * threshold.signum())
    }
}

/// Returns the events of a `layer` at each of the `thresholds`, from one reading of the layer.
pub(crate) fn mark(
    runtime: &Runtime,
    layer: &dyn Layer,
    rule: Rule,
    thresholds: &[f64],
) -> Result<Vec<Bits>> {
    Ok(mark_with_gaps(runtime, layer, rule, thresholds)?.0)
}

/// Returns the events of a `layer` at each of the `thresholds`, and the cells that are present, or
/// `None` if all are.
pub(crate) fn mark_with_gaps(
    runtime: &Runtime,
    layer: &dyn Layer,
    rule: Rule,
    thresholds: &[f64],
) -> Result<(Vec<Bits>, Option<Bits>)> {
    if let Some(transposed) = layer.transpose() {
        // Bits are far quicker to transpose than values.
        let (marks, present) = mark_with_gaps(runtime, transposed, rule, thresholds)?;
        let marks = marks.iter().map(Bits::transposed).collect::<Result<_>>()?;
        return Ok((marks, present.as_ref().map(Bits::transposed).transpose()?));
    }
    let [rows, columns] = layer.extent();
    let chunks = rows.div_ceil(CHUNK);
    let cutoffs: Vec<_> = thresholds.iter().map(|&threshold| rule.cutoff(threshold)).collect();
    // One more set than there are cutoffs is made: the last takes the present cells.
    let mut marks =
        (0..=cutoffs.len()).map(|_| Bits::clear([rows, columns])).collect::<Result<Vec<_>>>()?;

    let strip_width = (1usize << 15).div_ceil(rows);
    let mut jobs: Vec<_> =
        (0..columns).step_by(strip_width).map(|first| (first, Vec::new())).collect();
    for bits in &mut marks {
        jobs.iter_mut()
            .zip(bits.words.chunks_mut(strip_width * chunks))
            .for_each(|(job, words)| job.1.push(words));
    }
    let present_counts =
        runtime.map(jobs, layer.cells() as f64, |runtime, (first, mut marks)| {
            let mut line = Scratch::<f64>::stale(rows)?;
            let (present, marks) = marks.split_last_mut().expect("it was added");
            let mut marker = Marker {
                lowest: cutoffs.iter().copied().fold(f64::INFINITY, f64::min),
                cutoffs: &cutoffs,
                marks,
                present,
            };
            Ok(vectorized!(runtime.instructions, |simd| {
                for column in first..columns.min(first + strip_width) {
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
    let present = marks.pop().filter(|_| present_counts.iter().sum::<usize>() < layer.cells());
    Ok((marks, present))
}

/// The number of doubles in a cache line.
const LINE: usize = 8;

/// A writer of the bits of one job's strip of columns.
struct Marker<'a, 'b> {
    cutoffs: &'a [f64],
    /// The lowest of the `cutoffs`.
    lowest: f64,
    /// The strip's words of events, for each cutoff.
    marks: &'a mut [&'b mut [u32]],
    /// The strip's words of present cells.
    present: &'a mut [u32],
}

impl Marker<'_, '_> {
    /// Marks one column of oriented `values`, whose words start at the index `first`. Meanwhile,
    /// prefetches the `next` column.
    #[inline(always)]
    fn mark_column<S: Vectors>(&mut self, simd: S, [values, next]: [&[f64]; 2], first: usize) {
        let (whole, rest) = values.as_chunks();
        for ((word, values), next) in (first..).zip(whole).zip(next.as_chunks::<CHUNK>().0) {
            next.iter().step_by(LINE).for_each(|value| simd.prefetch(value));
            self.mark_chunk(simd, values, word);
        }
        if !rest.is_empty() {
            let mut last = [f64::NEG_INFINITY; CHUNK];
            last[..rest.len()].copy_from_slice(rest);
            let word = first + whole.len();
            self.mark_chunk(simd, &last, word);
            let inside = u32::MAX >> (CHUNK - rest.len());
            self.present[word] &= inside;
            self.marks.iter_mut().for_each(|words| words[word] &= inside);
        }
    }

    /// Marks one chunk of oriented `values`, in the word whose index is `word`.
    #[inline(always)]
    fn mark_chunk<S: Vectors>(&mut self, simd: S, values: &[f64; CHUNK], word: usize) {
        // Most chunks have no event and no missing cell, which one comparison of each value shows.
        let is_below = inlined!(
            |row| simd.less_than_f64s(load::<S>(values, row), simd.splat_f64s(self.lowest))
        );
        let mut are_below = is_below(0);
        for part in 1..CHUNK / S::F64_LANES {
            are_below = simd.and_m64s(are_below, is_below(part * S::F64_LANES));
        }
        let one = simd.splat_f64s(1.0);
        if simd.at_least(simd.select_f64s(are_below, simd.splat_f64s(0.0), one), one) == 0 {
            self.present[word] = u32::MAX;
            return;
        }
        let reaching = inlined!(|cutoff: f64| {
            bits_at_least(
                simd,
                CHUNK,
                inlined!(|row| [load::<S>(values, row), simd.splat_f64s(cutoff)]),
            )
        });
        self.present[word] = reaching(f64::NEG_INFINITY);
        for (words, &cutoff) in self.marks.iter_mut().zip(self.cutoffs) {
            words[word] = reaching(cutoff);
        }
    }
}

/// Returns the events of a `layer` at one `threshold`.
pub(crate) fn mark_one(
    runtime: &Runtime,
    layer: &dyn Layer,
    rule: Rule,
    threshold: f64,
) -> Result<Bits> {
    Ok(mark(runtime, layer, rule, &[threshold])?.remove(0))
}

/// Returns the cells that are present in all the `layers`, or `None` if every cell is.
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
                rows.filter(|&cell| !is_set(words, cell))
                    .for_each(|cell| out[cell - row] = MISSING);
            }
        }
    }

    fn in_place(&self, start: [usize; 2], length: usize) -> Option<&[f64]> {
        self.layer.in_place(start, length).filter(|_| self.present.is_none())
    }
}
