//! Scores the forecast values around each station as a distribution. Only those cells are read.
//!
//! - A *case* is one forecast, which has several *members* if it is an ensemble. A *station* is a
//!   cell of one case, with the value that was observed there.
//! - A window's *sample* is the values of all members in its cells, each weighted by its cell's
//!   area. The sample gives the probability of an event, which is a value that meets the *rule* at
//!   a threshold, and the continuous ranked probability score (CRPS).
//! - A *footprint* lists a window's cells as *segments*, which are consecutive cells of a column.
//!
//! The windows around a station overlap, so several share one sort of their values. Each has a
//! *lane*: its place in the small arrays that hold one number for each of those windows.

use super::crps::first_infinite;
use crate::error::{Error, Result};
use crate::layer::{Layer, Mapped, MISSING};
use crate::runtime::Runtime;
use crate::shape::Shape;
use crate::verify::events::case::{Case, Setup};
use crate::verify::events::marking::Restricted;
use crate::verify::events::thresholds::Thresholds;
use crate::window::{Footprint, Window};
use std::ops::Range;

/// How many windows share one sort, each in a separate lane.
const LANES: usize = 8;

/// One number for each of the windows that share a sort.
type Lanes = [f64; LANES];

/// An observation at one cell of one case.
#[derive(Clone, Copy, Debug)]
pub struct Station {
    /// The index of the case that forecasts this observation.
    pub case: usize,
    pub cell: [usize; 2],
    pub observed: f64,
}

/// The scores of one station at one threshold and window. Both are missing where too little of the
/// window is present.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StationScore {
    pub probability: f64,
    pub crps: f64,
}

/// The forecast values in the windows around one station. The buffers serve station after station.
#[derive(Default)]
struct Sample {
    /// The weight of each cell in each window, which is 0 if the window does not hold the cell.
    weights: Vec<Lanes>,
    /// The cells' values: those of the first member in the order of `weights`, then the next
    /// member's.
    values: Vec<f64>,
    /// The least of the values. In rain most values equal it, so those are left out of the sort.
    least: f64,
    /// The values above the least, from the largest down, each with the index of its cell.
    sorted: Vec<(f64, u32)>,
    /// The running weight of the sorted values: element `i` is the weight of the first `i`.
    before: Vec<Lanes>,
}

/// Returns the scores for each station, threshold and window. The window varies fastest. The
/// thresholds must be values or fields of values, and not percentiles.
pub fn score_stations(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    windows: &[Window],
    stations: &[Station],
) -> Result<Vec<StationScore>> {
    let Thresholds::Values { forecast: thresholds, .. } = setup.thresholds else {
        unreachable!("a station has no field of which to take percentiles")
    };
    let Some(by_cell) = setup.cell_thresholds[1] else {
        return score_at(runtime, cases, (setup, thresholds), windows, stations);
    };
    // Here the thresholds differ from cell to cell. One pass over the values gives the CRPS. Then a
    // pass for each threshold gives its probabilities, from the values' excess over that threshold.
    let members: Vec<_> = cases.iter().flat_map(|case| case.members).collect();
    let present = by_cell.present(runtime)?;
    let restricted = members.iter().map(|&&layer| Restricted { layer, present: present.as_ref() });
    let mut scores = with_members(cases, &restricted.collect::<Vec<_>>(), |cases| {
        score_at(runtime, cases, (setup, thresholds), windows, stations)
    })?;
    // If missing cells are not omitted, they get an excess that does not meet the rule.
    let no_event = if setup.rule.holds(1.0, 0.0) { -1.0 } else { 1.0 };
    let fill_gap =
        |value: f64| if value.is_nan() && !setup.omit_missing { no_event } else { value };
    for index in 0..thresholds.len() {
        let excess = |&&layer| by_cell.excess(layer, setup.rule, index);
        let excesses: Vec<_> = members.iter().map(excess).collect();
        let filled = excesses.iter().map(|excess| Mapped(excess, fill_gap));
        let shares = with_members(cases, &filled.collect::<Vec<_>>(), |cases| {
            score_at(runtime, cases, (setup, &[0.0]), windows, stations)
        })?;
        let rows = scores.chunks_mut(windows.len()).skip(index).step_by(thresholds.len());
        rows.flatten().zip(shares).for_each(|(score, share)| score.probability = share.probability);
    }
    Ok(scores)
}

/// Calls `body` with some `cases` whose members are replaced by these `layers`, in their order.
fn with_members<T>(cases: &[Case], layers: &[impl Layer], body: impl FnOnce(&[Case]) -> T) -> T {
    let layers: Vec<_> = layers.iter().map(|layer| layer as &dyn Layer).collect();
    let groups = layers.chunks(layers.len() / cases.len());
    body(&groups.map(|members| Case { observed: members[0], members }).collect::<Vec<_>>())
}

/// Returns the scores for each station, threshold and window, at `thresholds` that are the same in
/// every cell.
fn score_at(
    runtime: &Runtime,
    cases: &[Case],
    (setup, thresholds): (&Setup, &[f64]),
    windows: &[Window],
    stations: &[Station],
) -> Result<Vec<StationScore>> {
    let shape = cases[0].observed.extent();
    let footprints =
        windows.iter().map(|&window| Footprint::new(runtime, window, shape, setup.boundary));
    let footprints = footprints.collect::<Result<Vec<_>>>()?;
    let per_station = thresholds.len() * windows.len();
    let missing_score = StationScore { probability: MISSING, crps: MISSING };
    let mut scores = crate::runtime::try_filled(stations.len() * per_station, missing_score)?;
    let mut jobs: Vec<_> = stations.iter().zip(scores.chunks_mut(per_station)).collect();
    // Neighboring stations read the same memory, so they are scored one after another.
    jobs.sort_by_key(|(station, _)| (station.case, station.cell[1], station.cell[0]));
    runtime.map(jobs.chunks_mut(64).collect(), 2e3 * stations.len() as f64, |runtime, jobs| {
        let mut sample = Sample::default();
        for (station, scores) in jobs {
            let members = cases[station.case].members;
            for (first_window, footprints) in (0..).step_by(LANES).zip(footprints.chunks(LANES)) {
                runtime.check()?;
                let spans = sample.place(shape, footprints, station.cell);
                sample.read(members, &spans, setup.omit_missing)?;
                let [cells, totals, crps] =
                    vectorized!(runtime.instructions, |_| sample.score(station.observed));
                for (scores, &threshold) in scores.chunks_mut(windows.len()).zip(thresholds) {
                    let shares = sample.shares(|value| setup.rule.holds(value, threshold), totals);
                    for (lane, footprint) in footprints.iter().enumerate() {
                        if cells[lane] >= footprint.least_cells(station.cell[1], setup.min_present)
                        {
                            scores[first_window + lane] =
                                StationScore { probability: shares[lane], crps: crps[lane] };
                        }
                    }
                }
            }
        }
        Ok(())
    })?;
    Ok(scores)
}

impl Sample {
    /// Lays the `footprints` around a station's cell, and sets the weights. Returns the spans of
    /// the sample's cells, in the order of the weights: each column that a window reaches, with a
    /// range of rows that holds every window's cells in it.
    fn place(
        &mut self,
        shape: Shape,
        footprints: &[Footprint],
        [row, column]: [usize; 2],
    ) -> Vec<(usize, Range<usize>)> {
        // A part is one segment on the grid: its column, its rows, its lane and its weight.
        let mut parts = Vec::new();
        for (lane, footprint) in footprints.iter().enumerate() {
            let segments = footprint.segments(shape, column).into_iter();
            parts.extend(segments.map(|segment| {
                (segment.column, segment.around(row, shape[0]), lane, segment.weight)
            }));
        }
        parts.retain(|(_, rows, ..)| !rows.is_empty());
        parts.sort_by_key(|&(column, ..)| column);
        self.weights.clear();
        let span = |parts: &[(usize, Range<usize>, usize, f64)]| {
            let rows = parts.iter().map(|(_, rows, ..)| rows.clone());
            let rows =
                rows.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).expect("one or more");
            let first = self.weights.len();
            self.weights.resize(first + rows.len(), [0.0; LANES]);
            for (_, part_rows, lane, weight) in parts {
                part_rows
                    .clone()
                    .for_each(|row| self.weights[first + row - rows.start][*lane] = *weight);
            }
            (parts[0].0, rows)
        };
        parts.chunk_by(|a, b| a.0 == b.0).map(span).collect()
    }

    /// Reads each member's values in the `spans`, and reserves the room that sorting them takes. A
    /// missing value becomes 0, and with `omit_missing` its cell loses its weight in all members.
    /// Fails if a value is infinite.
    fn read(
        &mut self,
        members: &[&dyn Layer],
        spans: &[(usize, Range<usize>)],
        omit_missing: bool,
    ) -> Result<()> {
        let (cell_count, length) = (self.weights.len(), self.weights.len() * members.len());
        self.sorted.clear();
        let room = self.values.try_reserve(length).and(self.sorted.try_reserve(length));
        // A value takes 8 bytes in `values`, 16 in `sorted` and 64 in `before`.
        room.and(self.before.try_reserve(length)).or(Err(Error::OutOfMemory(88 * length)))?;
        self.values.resize(length, 0.0);
        let mut rest = &mut self.values[..];
        for member in members {
            for (column, rows) in spans {
                member.read(
                    [rows.start, *column],
                    rest.split_off_mut(..rows.len()).expect("it fits"),
                );
            }
        }
        if !self.values.iter().fold(true, |all, value| all & value.is_finite()) {
            if self.values.iter().any(|value| value.is_infinite()) {
                return Err(first_infinite(members));
            }
            for (index, value) in
                self.values.iter_mut().enumerate().filter(|(_, value)| value.is_nan())
            {
                *value = 0.0;
                if omit_missing {
                    self.weights[index % cell_count] = [0.0; LANES];
                }
            }
        }
        Ok(())
    }

    /// Sorts the values, and returns three numbers for each window: its count of present cells, the
    /// total weight of its values, and its CRPS against the `observed` value.
    ///
    /// The CRPS is the values' mean distance from the observation, less half their mean distance
    /// from one another.
    #[inline(always)]
    fn score(&mut self, observed: f64) -> [Lanes; 3] {
        // 1. Sort the values above the least. Positive doubles order as their bits do.
        let [least, most] = extremes(&self.values);
        self.least = least;
        if most > least {
            for values in self.values.chunks(self.weights.len()) {
                self.sorted
                    .extend(values.iter().copied().zip(0..).filter(|&(value, _)| value > least));
            }
            self.sorted
                .sort_unstable_by_key(|&(value, _)| std::cmp::Reverse((value - least).to_bits()));
        }
        // 2. Walk down the sorted values, measured from the least. All that were seen before a
        //    value are at least as large, so their weight and sum give its distance from them all.
        let observed = observed - least;
        let [mut seen_weight, mut seen_sum, mut pair_distance, mut observed_distance] =
            [[0.0; LANES]; 4];
        self.before.clear();
        self.before.push(seen_weight);
        for &(value, cell) in &self.sorted {
            let (value, weights) = (value - least, self.weights[cell as usize]);
            for lane in 0..LANES {
                pair_distance[lane] += weights[lane] * (seen_sum[lane] - value * seen_weight[lane]);
                observed_distance[lane] += weights[lane] * (value - observed).abs();
                seen_sum[lane] += weights[lane] * value;
                seen_weight[lane] += weights[lane];
            }
            self.before.push(seen_weight);
        }
        // 3. Count the cells and the total weight of each window.
        let members = (self.values.len() / self.weights.len().max(1)) as f64;
        let [mut cells, mut totals] = [[0.0; LANES]; 2];
        for weights in &self.weights {
            for lane in 0..LANES {
                cells[lane] += f64::from(weights[lane] > 0.0);
                totals[lane] += members * weights[lane];
            }
        }
        // 4. Add the values that equal the least, which are now 0 and have the remaining weight.
        let crps = std::array::from_fn(|lane| {
            let (total, least_weight) = (totals[lane], totals[lane] - seen_weight[lane]);
            let spread = (pair_distance[lane] + least_weight * seen_sum[lane]) / total;
            ((observed_distance[lane] + least_weight * observed.abs() - spread) / total).max(0.0)
        });
        [cells, totals, crps]
    }

    /// Returns the share of events in each window, whose values have these `totals` of weight.
    /// `is_event` may change only once along the sorted values, so a bisection finds the values
    /// that are on the other side of the threshold from the least.
    fn shares(&self, is_event: impl Fn(f64) -> bool, totals: Lanes) -> Lanes {
        let is_least_event = is_event(self.least);
        let other_weight = self.before
            [self.sorted.partition_point(|&(value, _)| is_event(value) != is_least_event)];
        let shares = std::array::from_fn(|lane| (other_weight[lane] / totals[lane]).min(1.0));
        shares.map(|share| if is_least_event { 1.0 - share } else { share })
    }
}

/// Returns the least and the greatest of some finite `values`.
#[inline(always)]
fn extremes(values: &[f64]) -> [f64; 2] {
    let [mut low, mut high] = [[f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]];
    let (whole, rest) = values.as_chunks::<LANES>();
    for values in whole {
        for lane in 0..LANES {
            low[lane] = if values[lane] < low[lane] { values[lane] } else { low[lane] };
            high[lane] = if values[lane] > high[lane] { values[lane] } else { high[lane] };
        }
    }
    [
        low.iter().chain(rest).copied().fold(f64::INFINITY, f64::min),
        high.iter().chain(rest).copied().fold(f64::NEG_INFINITY, f64::max),
    ]
}
