//! The forecast values around a station, as a distribution. Only those cells are read.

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

/// How many windows share one sort, each in its own lane.
const LANES: usize = 8;

type Lanes = [f64; LANES];

#[derive(Clone, Copy, Debug)]
pub struct Station {
    pub case: usize,
    pub cell: [usize; 2],
    pub observed: f64,
}

/// A row for each station, within it each threshold, and within that each window. It is missing
/// where too little of the window is present.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StationScore {
    pub probability: f64,
    pub crps: f64,
}

/// The values around one station. Its buffers serve station after station.
#[derive(Default)]
struct Sample {
    /// What each cell weighs in each window.
    weights: Vec<Lanes>,
    /// Those of each member in turn.
    values: Vec<f64>,
    least: f64,
    /// The values above the least, from the largest down, each with its cell.
    sorted: Vec<(f64, u32)>,
    /// The weight of those before each.
    before: Vec<Lanes>,
}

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
    // The CRPS is of the values, and each probability is of their excess over one threshold.
    let members: Vec<_> = cases.iter().flat_map(|case| case.members).collect();
    let present = by_cell.present(runtime)?;
    let restricted = members.iter().map(|&&layer| Restricted { layer, present: present.as_ref() });
    let mut scores = with_members(cases, &restricted.collect::<Vec<_>>(), |cases| {
        score_at(runtime, cases, (setup, thresholds), windows, stations)
    })?;
    // Where missing cells count, their excess is one that does not meet the rule.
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

/// Scores the stations at `thresholds` that hold for every cell.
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
    let nothing = StationScore { probability: MISSING, crps: MISSING };
    let mut scores = crate::runtime::try_filled(stations.len() * per_station, nothing)?;
    let mut jobs: Vec<_> = stations.iter().zip(scores.chunks_mut(per_station)).collect();
    // Neighbors read the same memory.
    jobs.sort_by_key(|(station, _)| (station.case, station.cell[1], station.cell[0]));
    runtime.map(jobs.chunks_mut(64).collect(), 2e3 * stations.len() as f64, |runtime, jobs| {
        let mut sample = Sample::default();
        for (station, scores) in jobs {
            let members = cases[station.case].members;
            for (first, footprints) in (0..).step_by(LANES).zip(footprints.chunks(LANES)) {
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
                            scores[first + lane] =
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
    /// Sets the weights, and returns the rows of each column that hold those cells.
    fn place(
        &mut self,
        shape: Shape,
        footprints: &[Footprint],
        [row, column]: [usize; 2],
    ) -> Vec<(usize, Range<usize>)> {
        let mut parts = Vec::new();
        for (lane, footprint) in footprints.iter().enumerate() {
            let segments = footprint.segments(shape, column).into_iter();
            parts.extend(segments.map(|segment| {
                (segment.column, segment.around(row, shape[0]), lane, segment.weight)
            }));
        }
        parts.retain(|part| !part.1.is_empty());
        parts.sort_by_key(|part| part.0);
        self.weights.clear();
        let span = |parts: &[(usize, Range<usize>, usize, f64)]| {
            let rows = parts.iter().map(|part| part.1.clone());
            let rows =
                rows.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).expect("one or more");
            let first = self.weights.len();
            self.weights.resize(first + rows.len(), [0.0; LANES]);
            for (_, own, lane, weight) in parts {
                own.clone().for_each(|row| self.weights[first + row - rows.start][*lane] = *weight);
            }
            (parts[0].0, rows)
        };
        parts.chunk_by(|a, b| a.0 == b.0).map(span).collect()
    }

    fn read(
        &mut self,
        members: &[&dyn Layer],
        spans: &[(usize, Range<usize>)],
        omit_missing: bool,
    ) -> Result<()> {
        let (count, length) = (self.weights.len(), self.weights.len() * members.len());
        self.sorted.clear();
        let room = self.values.try_reserve(length).and(self.sorted.try_reserve(length));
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
            for (index, value) in self.values.iter_mut().enumerate().filter(|own| own.1.is_nan()) {
                *value = 0.0;
                if omit_missing {
                    self.weights[index % count] = [0.0; LANES];
                }
            }
        }
        Ok(())
    }

    /// For each window, its present cells, the weight of its values, and its CRPS.
    #[inline(always)]
    fn score(&mut self, observed: f64) -> [Lanes; 3] {
        let [least, most] = extremes(&self.values);
        self.least = least;
        if most > least {
            for values in self.values.chunks(self.weights.len()) {
                self.sorted.extend(values.iter().copied().zip(0..).filter(|own| own.0 > least));
            }
            self.sorted.sort_unstable_by_key(|own| std::cmp::Reverse((own.0 - least).to_bits()));
        }
        let observed = observed - least;
        let [mut count, mut sum, mut pairs, mut distance] = [[0.0; LANES]; 4];
        self.before.clear();
        self.before.push(count);
        for &(value, cell) in &self.sorted {
            let (value, weights) = (value - least, self.weights[cell as usize]);
            for lane in 0..LANES {
                pairs[lane] += weights[lane] * (sum[lane] - value * count[lane]);
                distance[lane] += weights[lane] * (value - observed).abs();
                sum[lane] += weights[lane] * value;
                count[lane] += weights[lane];
            }
            self.before.push(count);
        }
        let members = (self.values.len() / self.weights.len().max(1)) as f64;
        let [mut cells, mut totals] = [[0.0; LANES]; 2];
        for weights in &self.weights {
            for lane in 0..LANES {
                cells[lane] += f64::from(weights[lane] > 0.0);
                totals[lane] += members * weights[lane];
            }
        }
        let crps = std::array::from_fn(|lane| {
            let (total, rest) = (totals[lane], totals[lane] - count[lane]);
            let spread = (pairs[lane] + rest * sum[lane]) / total;
            ((distance[lane] + rest * observed.abs() - spread) / total).max(0.0)
        });
        [cells, totals, crps]
    }

    /// The share of events in each window.
    fn shares(&self, is_event: impl Fn(f64) -> bool, totals: Lanes) -> Lanes {
        let is_least_event = is_event(self.least);
        let others =
            self.before[self.sorted.partition_point(|own| is_event(own.0) != is_least_event)];
        let shares = std::array::from_fn(|lane| (others[lane] / totals[lane]).min(1.0));
        shares.map(|share| if is_least_event { 1.0 - share } else { share })
    }
}

/// The least and the greatest of some finite values.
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
