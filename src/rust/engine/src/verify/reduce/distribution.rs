//! Counts how often each fraction occurs. The hindcast's optimum and the ROC follow from that
//! histogram.
//!
//! - A cell's *fraction* is the share of events in the window around it, on one *side*: the
//!   observed or the forecast field.
//! - A *batch* holds the fractions of a few *chunks*, each of 32 consecutive cells of a column. Its
//!   values are the fractions times a *unit*, so that a box's counts of events stay whole.
//! - A *bin* holds the cells that have one fraction.
//! - The *hindcast* predicts an event wherever the observed fraction reaches some *coverage*.
//!
//! Whole counts are tallied in an array with a place for each count. Other fractions are sorted.

use super::contingency::{Score, Table};
use crate::error::{Error, Result};
use crate::runtime::{ensure_room, Runtime};
use crate::verify::events::case::Counts;
use crate::verify::fractions::batch::{Batch, Reducer};
use crate::verify::fractions::gather::FRACTION_SLACK;
use std::collections::TryReserveError;

/// The count from which a bin for every count would take more memory than sorting the cells.
const MAX_BINS: u32 = 1 << 25;

/// A bin of the histogram: the scored cells that have one fraction, and the observed events among
/// them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FractionBin {
    pub fraction: f64,
    pub cells: f64,
    pub events: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Side {
    Observed,
    Forecast,
}

/// The reducer that collects the positive fractions of one side, in one part of the grid.
pub(super) struct Histogram {
    side: Side,
    /// The number of cells that have each whole count, and the number of observed events among
    /// them.
    bins: Vec<[u32; 2]>,
    /// The cells whose fractions are not whole counts.
    keys: Vec<Key>,
    /// The error of an allocation that failed, kept because a reducer cannot return it.
    failure: Option<Error>,
}

/// A cell, to be sorted by its fraction.
struct Key {
    /// The bits of the cell's fraction times the unit. Positive doubles sort as their bits do.
    bits: u64,
    /// The cell's column, which decides its area.
    column: u32,
    is_event: bool,
}

impl Histogram {
    pub fn new(side: Side) -> Self {
        Self { side, bins: Vec::new(), keys: Vec::new(), failure: None }
    }

    /// Tallies the values of a `batch` if they are whole counts below [`MAX_BINS`]. Otherwise keeps
    /// a key for each positive value.
    fn try_add(&mut self, batch: &Batch) -> std::result::Result<(), TryReserveError> {
        let chunks = match self.side {
            Side::Observed => batch.observed(),
            Side::Forecast => batch.forecast(),
        };
        if let Some(largest) = batch.largest_count.filter(|&largest| largest < MAX_BINS) {
            let length = self.bins.len().max(largest as usize + 1);
            self.bins.try_reserve(length - self.bins.len())?;
            self.bins.resize(length, [0; 2]);
            let pairs = chunks.iter().zip(batch.events());
            pairs.for_each(|(counts, &events)| tally(&mut self.bins, counts, events));
            return Ok(());
        }
        self.keys.try_reserve(chunks.as_flattened().len())?;
        for ((values, events), [_, column]) in chunks.iter().zip(batch.events()).zip(batch.places())
        {
            let key = |(row, value): (usize, &f64)| Key {
                bits: value.to_bits(),
                column: *column as u32,
                is_event: events >> row & 1 == 1,
            };
            let is_positive = |(_, &value): &(_, &f64)| value > FRACTION_SLACK * batch.unit;
            self.keys.extend(values.iter().enumerate().filter(is_positive).map(key));
        }
        Ok(())
    }
}

impl Reducer for Histogram {
    fn add(&mut self, _: &Runtime, batch: &Batch) {
        if self.try_add(batch).is_err() {
            self.failure = Some(Error::OutOfMemory(2 * size_of_val(&*self.keys)));
        }
    }
}

/// Joins the histograms of some `parts` of a grid into bins of ascending fraction, without the
/// fraction 0. `unit` is the value that stands for a fraction of 1. `areas` has the weight of a
/// cell of each column on the sphere, where no batch holds whole counts.
pub(super) fn ascending_bins(
    runtime: &Runtime,
    parts: Vec<Histogram>,
    unit: f64,
    areas: Option<&[f64]>,
) -> Result<Vec<FractionBin>> {
    let (mut bins, mut keys) = (Vec::new(), Vec::new());
    ensure_room::<Key>(parts.iter().map(|part| part.keys.len()).sum())?;
    keys.reserve_exact(parts.iter().map(|part| part.keys.len()).sum());
    for mut part in parts {
        part.failure.map_or(Ok(()), Err)?;
        keys.append(&mut part.keys);
        if part.bins.len() > bins.len() {
            std::mem::swap(&mut bins, &mut part.bins);
        }
        let pairs = bins.as_flattened_mut().iter_mut().zip(part.bins.as_flattened());
        pairs.for_each(|(total, count)| *total += count);
    }
    sort(runtime, &mut keys)?;
    let sorted = keys.into_iter().map(|key| {
        let cells = areas.map_or(1.0, |areas| areas[key.column as usize]);
        let events = if key.is_event { cells } else { 0.0 };
        FractionBin { fraction: f64::from_bits(key.bits) / unit, cells, events }
    });
    let counted =
        bins.iter().enumerate().skip(1).filter(|(_, bin)| bin[0] > 0).map(|(count, bin)| {
            FractionBin {
                fraction: count as f64 / unit,
                cells: bin[0].into(),
                events: bin[1].into(),
            }
        });
    merged(interleaved(counted, sorted))
}

/// Interleaves two ascending series of bins into one ascending series.
pub(super) fn interleaved(
    first: impl Iterator<Item = FractionBin>,
    second: impl Iterator<Item = FractionBin>,
) -> impl Iterator<Item = FractionBin> {
    let (mut first, mut second) = (first.peekable(), second.peekable());
    std::iter::from_fn(move || match (first.peek(), second.peek()) {
        (Some(left), Some(right)) if right.fraction < left.fraction => second.next(),
        _ => first.next().or_else(|| second.next()),
    })
}

/// Sorts the `keys` by their fractions. Many keys are split at their median into two jobs, so that
/// the user can interrupt a long sort.
fn sort(runtime: &Runtime, keys: &mut [Key]) -> Result<()> {
    if keys.len() <= 1 << 20 {
        keys.sort_unstable_by_key(|key| key.bits);
        return Ok(());
    }
    let cost = 20.0 * keys.len() as f64;
    let (lower, _, upper) = keys.select_nth_unstable_by_key(keys.len() / 2, |key| key.bits);
    runtime.map(vec![lower, upper], cost, sort).map(drop)
}

/// Adds the whole `counts` of one chunk to the `bins`. `events` has a bit for each cell of the
/// chunk, which is set at an observed event.
fn tally(bins: &mut [[u32; 2]], counts: &[f64], mut events: u32) {
    // A whole number below 2^32 stands in the low bits once 2^52 is added.
    let bin = |count: f64| (count + (1u64 << 52) as f64).to_bits() as u32 as usize;
    // A chunk whose cells all have one count is added in one step.
    if counts.iter().fold(true, |same, &count| same & (count == counts[0])) {
        bins[bin(counts[0])][0] += counts.len() as u32;
        bins[bin(counts[0])][1] += events.count_ones();
        return;
    }
    counts.iter().for_each(|&count| bins[bin(count)][0] += 1);
    while events != 0 {
        bins[bin(counts[events.trailing_zeros() as usize])][1] += 1;
        events &= events - 1;
    }
}

/// Merges the neighboring bins of an `ascending` series whose fractions differ by rounding error
/// alone.
pub(super) fn merged(ascending: impl Iterator<Item = FractionBin>) -> Result<Vec<FractionBin>> {
    let mut bins: Vec<FractionBin> = Vec::new();
    for bin in ascending {
        match bins.last_mut() {
            Some(last) if bin.fraction - last.fraction <= FRACTION_SLACK => {
                last.cells += bin.cells;
                last.events += bin.events;
            }
            _ => {
                bins.try_reserve(1).or(Err(Error::OutOfMemory(2 * size_of_val(&*bins))))?;
                bins.push(bin);
            }
        }
    }
    Ok(bins)
}

/// Returns the fraction at or above which the cells best predict the observed events, as judged by
/// a `score`. The lowest fraction wins a tie. The `bins` must ascend, and `counts` has the totals
/// of all the scored cells. Returns `None` if there is no bin.
pub(super) fn best_coverage(bins: &[FractionBin], counts: Counts, score: Score) -> Option<f64> {
    let (mut covered, mut hits) = (0.0, 0.0);
    let (mut best, mut best_merit) = (None, f64::NEG_INFINITY);
    for bin in bins.iter().rev() {
        covered += bin.cells;
        hits += bin.events;
        let merit =
            Table::from_margins(hits, counts.observed_events, covered, counts.cells).merit(score);
        if merit >= best_merit - 4.0 * f64::EPSILON || best_merit == f64::NEG_INFINITY {
            (best, best_merit) = (Some(bin.fraction), best_merit.max(merit));
        }
    }
    best
}
