//! The CRPS of the values in each window, exactly.
//!
//! The values that reach a tile are sorted once, and visited from the largest down. Each adds its
//! distance from all the larger ones to every window that holds it. The smallest, which in rain are
//! most, need no visit: they are what is left at the end.

use crate::error::{Error, Result};
use crate::layer::{find, Layer};
use crate::runtime::{try_filled, Runtime};
use crate::verify::events::bits::is_set;
use crate::verify::events::case::{Case, Prepared, Setup};
use crate::verify::fractions::presence::for_window;
use crate::window::{Footprint, Window};
use std::ops::Range;

/// The rows of a tile that are updated together.
const LANES: usize = 4;
const TILE: usize = 32;

type Lanes = [f64; LANES];

/// Sums over the scored cells.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CrpsSums {
    pub cells: f64,
    /// Against the observed value of the cell.
    pub crps: f64,
    /// Against the observed values in its window.
    pub divergence: f64,
}

/// The sums of each case, and within it of each window.
pub fn crps_cases(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    windows: &[Window],
) -> Result<Vec<CrpsSums>> {
    let mut found = Vec::new();
    runtime.expect_steps(cases.len() * windows.len());
    for case in cases {
        let case = Prepared::new(runtime, case, setup)?;
        for window in windows {
            let case = &*for_window(runtime, &case, *window)?;
            let footprint = &Footprint::new(runtime, *window, case.shape(), setup.boundary)?;
            let [rows, columns] = scored_span(case).map(|span| {
                let pieces = span.clone().step_by(TILE);
                pieces.map(|first| first..span.end.min(first + TILE)).collect::<Vec<_>>()
            });
            let tiles =
                columns.iter().flat_map(|own| rows.iter().map(|rows| [rows.clone(), own.clone()]));
            let cost = 100.0 * case.case.observed.cells() as f64;
            let parts = runtime.map(tiles.collect(), cost, |runtime, place| {
                Tile::new(case, footprint, place).score(runtime)
            })?;
            found.push(parts.into_iter().fold(CrpsSums::default(), |all, part| CrpsSums {
                cells: all.cells + part.cells,
                crps: all.crps + part.crps,
                divergence: all.divergence + part.divergence,
            }));
            runtime.finish_steps(1);
        }
    }
    Ok(found)
}

/// The rows and the columns that hold all the scored cells.
fn scored_span(case: &Prepared) -> [Range<usize>; 2] {
    let [rows, columns] = case.shape();
    let Some(bits) = case.scored().bits else { return [0..rows, 0..columns] };
    let span = |count: usize, has_any: &dyn Fn(&usize) -> bool| {
        (0..count).find(has_any).unwrap_or(0)..(0..count).rfind(has_any).map_or(0, |last| last + 1)
    };
    [
        span(rows, &|&row| (0..columns).any(|column| is_set(bits.column(column), row))),
        span(columns, &|&column| bits.column(column).iter().any(|&word| word != 0)),
    ]
}

/// What some windows hold of one side's values so far. Each value weighs as its cell's area.
#[derive(Clone, Copy, Default)]
struct Tally {
    count: Lanes,
    sum: Lanes,
    /// The distances between all pairs.
    pairs: Lanes,
}

impl Tally {
    /// How far the values so far lie above `value`, in all.
    #[inline(always)]
    fn above(&self, value: f64) -> Lanes {
        std::array::from_fn(|lane| self.sum[lane] - value * self.count[lane])
    }

    #[inline(always)]
    fn add(&mut self, value: f64, weights: Lanes) {
        let above = self.above(value);
        add_weighted(&mut self.pairs, weights, above);
        add_weighted(&mut self.sum, weights, [value; LANES]);
        add_weighted(&mut self.count, weights, [1.0; LANES]);
    }
}

#[inline(always)]
fn add_weighted(sums: &mut Lanes, weights: Lanes, terms: Lanes) {
    *sums = std::array::from_fn(|lane| sums[lane] + weights[lane] * terms[lane]);
}

/// A cell lies in the windows of the tile's `columns` at these offsets from its own row.
struct Link {
    columns: Range<usize>,
    rows: Range<isize>,
    weight: f64,
}

struct Value {
    value: f64,
    row: u32,
    /// Its column's place in the tile's sources, twice, plus 1 if it is observed.
    source: u32,
}

struct Tile<'a> {
    case: &'a Prepared<'a>,
    place: [Range<usize>; 2],
    /// Each column that the windows reach, and how.
    sources: Vec<(usize, Vec<Link>)>,
}

/// A tile's windows in groups of [`LANES`]: the groups of one row follow one another.
const GROUPS: usize = TILE * TILE / LANES;

impl<'a> Tile<'a> {
    fn new(case: &'a Prepared, footprint: &Footprint, place: [Range<usize>; 2]) -> Self {
        let mut sources = std::collections::BTreeMap::<_, Vec<Link>>::new();
        for (own, column) in place[1].clone().enumerate() {
            sources.entry(column).or_default();
            for run in footprint.runs(case.shape(), column) {
                let (links, rows) =
                    (sources.entry(run.column).or_default(), 1 - run.rows.end..1 - run.rows.start);
                match links.last_mut() {
                    Some(last) if last.rows == rows && last.columns.end == own => {
                        last.columns.end += 1
                    }
                    _ => links.push(Link { columns: own..own + 1, rows, weight: run.weight }),
                }
            }
        }
        Self { case, place, sources: sources.into_iter().collect() }
    }

    /// Calls `update` with each stretch of groups whose windows hold a cell, and its weight in them.
    #[inline(always)]
    fn windows_of(&self, row: usize, links: &[Link], mut update: impl FnMut(Range<usize>, Lanes)) {
        let own = row as isize - self.place[0].start as isize;
        for link in links {
            let [start, end] = [link.rows.start, link.rows.end]
                .map(|offset| (own + offset).clamp(0, TILE as isize) as usize);
            for group in start / LANES..end.div_ceil(LANES) {
                let holds = |lane: usize| (start..end).contains(&(group * LANES + lane));
                let weights =
                    std::array::from_fn(|lane| if holds(lane) { link.weight } else { 0.0 });
                update(group * TILE + link.columns.start..group * TILE + link.columns.end, weights);
            }
        }
    }

    /// The values that reach the tile, and the weight of the present cells in each window.
    fn gather(&self, runtime: &Runtime) -> Result<(Vec<Value>, Vec<Lanes>)> {
        let (fields, rows) = (self.case.fields(), &self.place[0]);
        let (mut values, mut totals, mut line) =
            (Vec::new(), vec![[0.0; LANES]; GROUPS], Vec::new());
        for (source, (column, links)) in (0..).zip(&self.sources) {
            runtime.check()?;
            let below = links.iter().map(|link| 1 - link.rows.end).fold(0, isize::min);
            let above = links.iter().map(|link| -link.rows.start).fold(0, isize::max);
            let first = rows.start.saturating_add_signed(below);
            let reached = first..rows.end.saturating_add_signed(above).min(self.case.shape()[0]);
            let present = self.case.present.as_ref().map(|bits| bits.column(*column));
            let is_present = |row: &usize| present.is_none_or(|words| is_set(words, *row));
            vectorized!(runtime.instructions, |_| {
                for row in reached.clone().filter(is_present) {
                    self.windows_of(
                        row,
                        links,
                        inlined!(|groups: Range<usize>, weights| {
                            totals[groups]
                                .iter_mut()
                                .for_each(|own| add_weighted(own, weights, [1.0; LANES]));
                        }),
                    );
                }
            });
            let room = values.try_reserve(reached.len() * fields.len());
            room.or(Err(Error::OutOfMemory(2 * size_of_val(&*values))))?;
            line.resize(reached.len(), 0.0);
            for (index, field) in fields.iter().enumerate() {
                let cells = reached.clone().zip(field.stretch([first, *column], &mut line));
                values.extend(cells.filter(|(row, _)| is_present(row)).map(|(row, &value)| {
                    Value {
                        value: if value.is_nan() { 0.0 } else { value },
                        row: row as u32,
                        source: 2 * source + u32::from(index == 0),
                    }
                }));
            }
        }
        Ok((values, totals))
    }

    fn score(&self, runtime: &Runtime) -> Result<CrpsSums> {
        let (mut values, totals) = self.gather(runtime)?;
        if values.iter().any(|own| own.value.is_infinite()) {
            return Err(first_infinite(&self.case.fields()));
        }
        let least = values.iter().map(|own| own.value).fold(f64::INFINITY, f64::min);
        values.retain(|own| own.value > least);
        values.sort_unstable_by(|a, b| b.value.total_cmp(&a.value));

        let mut forecast = try_filled(GROUPS, Tally::default())?;
        let mut observed = forecast.clone();
        // How far forecasts lie above the window's observations, and above its center's.
        let (mut excess, mut centers) = (vec![[0.0; LANES]; GROUPS], vec![None; TILE * TILE]);
        for values in values.chunks(4096) {
            runtime.check()?;
            vectorized!(runtime.instructions, |_| {
                for own in values {
                    let (value, row) = (own.value - least, own.row as usize);
                    let (column, links) = &self.sources[own.source as usize / 2];
                    if own.source % 2 == 0 {
                        self.windows_of(
                            row,
                            links,
                            inlined!(|groups: Range<usize>, weights| {
                                forecast[groups]
                                    .iter_mut()
                                    .for_each(|tally| tally.add(value, weights));
                            }),
                        );
                        continue;
                    }
                    self.windows_of(
                        row,
                        links,
                        inlined!(|groups: Range<usize>, weights| {
                            for group in groups {
                                add_weighted(
                                    &mut excess[group],
                                    weights,
                                    forecast[group].above(value),
                                );
                                observed[group].add(value, weights);
                            }
                        }),
                    );
                    if let Some((group, lane)) = self.locate(row, *column) {
                        centers[group * LANES + lane] =
                            Some([value, forecast[group].above(value)[lane]]);
                    }
                }
            });
        }

        let (mut sums, scored) = (CrpsSums::default(), self.case.scored());
        for column in self.place[1].clone() {
            let area = scored.areas.map_or(1.0, |areas| areas[column]);
            let is_scored =
                |row: &usize| scored.bits.is_none_or(|bits| is_set(bits.column(column), *row));
            for row in self.place[0].clone().filter(is_scored) {
                let (group, lane) = self.locate(row, column).expect("it is in the tile");
                let cells = totals[group][lane];
                if cells == 0.0 {
                    continue;
                }
                let count = cells * self.case.case.members.len() as f64;
                // The mean, and half the mean distance between two values, with the least ones in.
                let moments = |tally: &Tally, count: f64| {
                    let pairs = tally.pairs[lane] + (count - tally.count[lane]) * tally.sum[lane];
                    [tally.sum[lane] / count, pairs / (count * count)]
                };
                let ([f, f_spread], [g, g_spread]) =
                    (moments(&forecast[group], count), moments(&observed[group], cells));
                let [own, above] = centers[group * LANES + lane].unwrap_or([0.0, f * count]);
                let all_above =
                    excess[group][lane] / count + (cells - observed[group].count[lane]) * f;
                sums.cells += area;
                sums.crps += area * (2.0 * above / count - f + own - f_spread).max(0.0);
                sums.divergence +=
                    area * (2.0 * all_above / cells - f + g - f_spread - g_spread).max(0.0);
            }
        }
        Some(sums).filter(|sums| (sums.crps + sums.divergence).is_finite()).ok_or(Error::Overflow)
    }

    /// The group and the lane of a cell's own window, if that is in the tile.
    #[inline(always)]
    fn locate(&self, row: usize, column: usize) -> Option<(usize, usize)> {
        let [rows, columns] = &self.place;
        (rows.contains(&row) && columns.contains(&column)).then(|| {
            let row = row - rows.start;
            (row / LANES * TILE + column - columns.start, row % LANES)
        })
    }
}

/// In an [`Error::Infinite`], layer 0 is the first of `fields` and layer 1 any other.
pub(super) fn first_infinite(fields: &[&dyn Layer]) -> Error {
    let search = |(index, field): (usize, &&dyn Layer)| {
        Some(Error::Infinite { layer: index.min(1), cell: find(*field, f64::is_infinite)? })
    };
    fields.iter().enumerate().find_map(search).unwrap_or(Error::Overflow)
}
