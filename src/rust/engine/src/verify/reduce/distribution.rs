//! How often each fraction occurs, from which follow the hindcast's optimum and the ROC.

use super::contingency::{Score, Table};
use crate::error::{Error, Result};
use crate::runtime::{ensure_room, Runtime};
use crate::verify::events::case::Counts;
use crate::verify::fractions::batch::{Batch, Reducer};
use crate::verify::fractions::gather::FRACTION_SLACK;
use std::collections::TryReserveError;

/// Above this count, a bin for each would take more memory than sorting.
const MAX_BINS: u32 = 1 << 25;

/// The scored cells that have one fraction, and the observed events among them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    pub fraction: f64,
    pub cells: f64,
    pub events: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Side {
    Observed,
    Forecast,
}

/// Collects the positive fractions of one side.
pub(super) struct Histogram {
    side: Side,
    /// For each whole count, its cells and their observed events.
    bins: Vec<[u32; 2]>,
    /// The cells whose fractions are not whole counts.
    keys: Vec<Key>,
    failure: Option<Error>,
}

/// A cell, to be sorted by its fraction. Positive doubles sort as their bits do.
struct Key {
    bits: u64,
    column: u32,
    is_event: bool,
}

impl Histogram {
    pub fn new(side: Side) -> Self {
        Self { side, bins: Vec::new(), keys: Vec::new(), failure: None }
    }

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

/// The levels that some `parts` of a grid hold, in ascending order. `unit` is a fraction of 1, and
/// `areas` weigh the cells of each column.
pub(super) fn levels(
    runtime: &Runtime,
    parts: Vec<Histogram>,
    unit: f64,
    areas: Option<&[f64]>,
) -> Result<Vec<Level>> {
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
        pairs.for_each(|(all, own)| *all += own);
    }
    sort(runtime, &mut keys)?;
    let sorted = keys.into_iter().map(|key| {
        let cells = areas.map_or(1.0, |areas| areas[key.column as usize]);
        let events = if key.is_event { cells } else { 0.0 };
        Level { fraction: f64::from_bits(key.bits) / unit, cells, events }
    });
    let counted =
        bins.iter().enumerate().skip(1).filter(|(_, bin)| bin[0] > 0).map(|(count, bin)| Level {
            fraction: count as f64 / unit,
            cells: bin[0].into(),
            events: bin[1].into(),
        });
    merged(interleaved(counted, sorted))
}

/// Two ascending series of levels, as one.
pub(super) fn interleaved(
    first: impl Iterator<Item = Level>,
    second: impl Iterator<Item = Level>,
) -> impl Iterator<Item = Level> {
    let (mut first, mut second) = (first.peekable(), second.peekable());
    std::iter::from_fn(move || match (first.peek(), second.peek()) {
        (Some(a), Some(b)) if b.fraction < a.fraction => second.next(),
        _ => first.next().or_else(|| second.next()),
    })
}

/// Sorts in halves, between which the monitor is heard.
fn sort(runtime: &Runtime, keys: &mut [Key]) -> Result<()> {
    if keys.len() <= 1 << 20 {
        keys.sort_unstable_by_key(|key| key.bits);
        return Ok(());
    }
    let cost = 20.0 * keys.len() as f64;
    let (lower, _, upper) = keys.select_nth_unstable_by_key(keys.len() / 2, |key| key.bits);
    runtime.map(vec![lower, upper], cost, sort).map(drop)
}

fn tally(bins: &mut [[u32; 2]], counts: &[f64], mut events: u32) {
    // A whole number below 2^32 stands in the low bits once 2^52 is added.
    let bin = |count: f64| (count + (1u64 << 52) as f64).to_bits() as u32 as usize;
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

/// Joins the ascending levels whose fractions differ by rounding error alone.
pub(super) fn merged(ascending: impl Iterator<Item = Level>) -> Result<Vec<Level>> {
    let mut levels: Vec<Level> = Vec::new();
    for level in ascending {
        match levels.last_mut() {
            Some(last) if level.fraction - last.fraction <= FRACTION_SLACK => {
                last.cells += level.cells;
                last.events += level.events;
            }
            _ => {
                levels.try_reserve(1).or(Err(Error::OutOfMemory(2 * size_of_val(&*levels))))?;
                levels.push(level);
            }
        }
    }
    Ok(levels)
}

/// The fraction at or above which the cells best predict the observed events; the lowest on a tie.
pub(super) fn best_coverage(levels: &[Level], counts: Counts, score: Score) -> Option<f64> {
    let (mut covered, mut hits) = (0.0, 0.0);
    let (mut best, mut best_merit) = (None, f64::NEG_INFINITY);
    for level in levels.iter().rev() {
        covered += level.cells;
        hits += level.events;
        let merit =
            Table::from_margins(hits, counts.observed_events, covered, counts.cells).merit(score);
        if merit >= best_merit - 4.0 * f64::EPSILON || best_merit == f64::NEG_INFINITY {
            (best, best_merit) = (Some(level.fraction), best_merit.max(merit));
        }
    }
    best
}
