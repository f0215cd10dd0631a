//! Adds up the errors of window means or maxima.
//!
//! - A *case* is an observed field with its forecast, which has several *members* if it is an
//!   ensemble. A *side* is the observed field (0) or the forecast (1).
//! - To *pool* a field is to replace each cell by its *window value*: the mean or the maximum of
//!   the window around it. A *footprint* says which cells that window has.
//! - A side's *origin* is a number near its values. Window values are measured from it, so that an
//!   offset costs no digits. The *shift* is the forecast origin less the observed origin.
//! - A *gap* is a missing cell. A *chunk* is 32 consecutive rows, which share one word of a bit
//!   mask.
//! - The *CRPS* is the continuous ranked probability score of the members' window values.
//!
//! A job pools every field along one strip of columns, and adds up each region's cells in it.

use super::crps::first_infinite;
use crate::error::{Error, Result};
use crate::extremes::Extremes;
use crate::layer::{Layer, Mapped};
use crate::runtime::{
    bits_at_least, ensure_room, load, multiply_add, ranges, try_filled, Runtime, Scratch, Vectors,
};
use crate::statistic::{strip_width, Field, Pooler, Pooling};
use crate::verify::events::bits::{Bits, CHUNK};
use crate::verify::events::case::{Case, Prepared, Setup, AT_ONCE};
use crate::verify::events::marking::{present_in, Restricted};
use crate::verify::fractions::presence::for_window;
use crate::window::{Footprint, Window};
use pulp::Simd;
use std::ops::Range;

/// The share of their mean within which window values differ only by rounding.
const ROUNDING: f64 = 1e-13;
/// The fewest columns of a job. Each job also reads a window's width of columns before its strip.
const STRIP_COLUMNS: usize = 64;

/// The sums of the window values' errors over the scored cells, each weighted by its area. The
/// forecast is the members' mean.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ErrorSums {
    pub cells: f64,
    /// The sum of the forecast less the observed values.
    pub error: f64,
    pub absolute_error: f64,
    pub squared_error: f64,
    /// The sum of the CRPS of the members' window values against the observed window value.
    pub pooled_crps: f64,
    /// The means of the observed and of the forecast values.
    pub means: [f64; 2],
    /// The sums of the observed and of the forecast values' squared distances from their means.
    pub variations: [f64; 2],
    /// The sum of the products of the two sides' distances from their means.
    pub covariation: f64,
}

/// Returns the sums for each case, region and window. The window varies fastest.
pub fn error_cases(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    windows: &[Window],
    pooling: Pooling,
) -> Result<Vec<ErrorSums>> {
    let shape = cases[0].observed.extent();
    ensure_room::<ErrorSums>(2 * cases.len() * setup.region_count() * windows.len())?;
    let footprint = |window: &Window| Footprint::new(runtime, *window, shape, setup.boundary);
    let footprints = windows.iter().map(footprint).collect::<Result<Vec<_>>>()?;
    runtime.expect_steps(cases.len() * windows.len() * shape[1]);
    let sums =
        runtime.map_grids(cases.iter().collect(), shape[0] * shape[1], |runtime, case| {
            let (case, extremes) = survey(runtime, case, setup)?;
            with_fields(&case, |layers| {
                // The windows may see other extremes once the gaps are shared or filled.
                let extremes = match case.common {
                    Some(_) => {
                        runtime.map(layers.to_vec(), reading_cost(layers), Extremes::of_layer)?
                    }
                    None => extremes,
                };
                Scorer::new(&case, layers, &extremes, pooling)?.score(runtime, windows, &footprints)
            })
        })?;
    Ok(sums.concat())
}

/// Prepares a case, and finds the extremes of each field. A field without gaps is read only once.
fn survey<'a>(
    runtime: &Runtime,
    case: &'a Case,
    setup: &'a Setup,
) -> Result<(Prepared<'a>, Vec<Extremes>)> {
    let layers = [&[case.observed], case.members].concat();
    let surveys = runtime.map(layers.clone(), reading_cost(&layers), |runtime, layer| {
        let (extremes, may_have_gaps) = Extremes::survey(runtime, layer)?;
        Ok((extremes, if may_have_gaps { present_in(runtime, &[layer])? } else { None }))
    })?;
    let (extremes, gaps): (Vec<_>, Vec<_>) = surveys.into_iter().unzip();
    Ok((Prepared::with_gaps(runtime, case, setup, &gaps)?, extremes))
}

/// Estimates the nanoseconds that one reading of some `layers` takes.
fn reading_cost(layers: &[&dyn Layer]) -> f64 {
    0.3 * (layers[0].cells() * layers.len()) as f64
}

/// Calls `body` with the observed field and the members, as the windows see them. If missing cells
/// are omitted, a gap in any field is a gap in all. Otherwise a gap counts as 0.
fn with_fields<T>(case: &Prepared, body: impl FnOnce(&[&dyn Layer]) -> T) -> T {
    fn as_layers(layers: &[impl Layer]) -> Vec<&dyn Layer> {
        layers.iter().map(|layer| layer as &dyn Layer).collect()
    }
    let (fields, present) = (case.fields(), case.present.as_ref());
    if case.common.is_none() {
        body(&fields)
    } else if case.setup.omit_missing {
        let restrict = |layer| Restricted { layer, present };
        body(&as_layers(&fields.into_iter().map(restrict).collect::<Vec<_>>()))
    } else {
        let fill = |layer| Mapped(layer, |value: f64| if value.is_nan() { 0.0 } else { value });
        body(&as_layers(&fields.into_iter().map(fill).collect::<Vec<_>>()))
    }
}

/// What the jobs share while they score one case.
struct Scorer<'a> {
    case: &'a Prepared<'a>,
    pooling: Pooling,
    /// The observed field and then the members, each with the origin of its side.
    fields: Vec<Field<'a>>,
    /// The values from which the observed and the forecast window values are measured.
    origins: [f64; 2],
    sorter: Sorter,
}

impl<'a> Scorer<'a> {
    /// Chooses the origin of each side from the `extremes` of the `layers`, which are the observed
    /// field and then the members. Fails if a value is infinite, or if a total could overflow.
    fn new(
        case: &'a Prepared,
        layers: &[&'a dyn Layer],
        extremes: &[Extremes],
        pooling: Pooling,
    ) -> Result<Self> {
        let cells = layers[0].cells() as f64;
        let members = extremes[1..].iter().copied().fold(Extremes::NONE, Extremes::merged);
        let mut origins = [0.0; 2];
        for (origin, range) in origins.iter_mut().zip([extremes[0], members]) {
            // No window's total can overflow if this product does not.
            if range.low <= range.high && !((range.high - range.low) * cells).is_finite() {
                return Err(first_infinite(layers));
            }
            // The origin is the point of the range nearest to zero, so that subtracting it makes no
            // value larger.
            *origin = if range.low <= range.high { 0f64.clamp(range.low, range.high) } else { 0.0 };
        }
        let with_origin = |(index, &layer): (usize, _)| (layer, origins[index.min(1)]);
        let fields = layers.iter().enumerate().map(with_origin).collect();
        Ok(Self { case, pooling, fields, origins, sorter: Sorter::new(layers.len() - 1) })
    }

    /// Returns the sums of each region, and within it of each window.
    fn score(
        &self,
        runtime: &Runtime,
        windows: &[Window],
        footprints: &[Footprint],
    ) -> Result<Vec<ErrorSums>> {
        let [rows, columns] = self.case.shape();
        let regions = self.case.setup.region_count();
        let mut totals = try_filled(regions * windows.len(), ErrorSums::default())?;
        for chosen in ranges(windows.len(), AT_ONCE) {
            let case_for = |window: &Window| for_window(runtime, self.case, *window);
            let cases = windows[chosen.clone()].iter().map(case_for).collect::<Result<Vec<_>>>()?;
            let mut jobs = Vec::new();
            for (window, case) in chosen.zip(&cases) {
                for strip in ranges(columns, strip_width(&footprints[window], STRIP_COLUMNS)) {
                    jobs.push((window, case.scored().bits, strip));
                }
            }
            // The windows take turns on each part of the grid while that part is in the cache.
            jobs.sort_by_key(|(_, _, strip)| strip.start + strip.end);
            let cost = (rows * columns * self.fields.len() * cases.len()) as f64;
            let parts = runtime.map(jobs, cost, |runtime, (window, scored, strip)| {
                let sums = self.score_strip(runtime, &footprints[window], scored, strip.clone())?;
                runtime.finish_steps(strip.len());
                Ok((window, sums))
            })?;
            for (window, sums) in parts {
                for (region, part) in sums.iter().enumerate() {
                    totals[region * windows.len() + window].merge(part);
                }
            }
        }
        totals.into_iter().map(|sums| sums.finished(self.origins)).collect()
    }

    /// Returns the sums of each region's `scored` cells in a `strip` of columns. Their means are
    /// still measured from the origins.
    fn score_strip(
        &self,
        runtime: &Runtime,
        footprint: &Footprint,
        scored: Option<&Bits>,
        strip: Range<usize>,
    ) -> Result<Vec<ErrorSums>> {
        let (setup, rows) = (self.case.setup, self.case.shape()[0]);
        let mut sums = try_filled(setup.region_count(), ErrorSums::default())?;
        let is_wanted = |column: &usize| {
            scored.is_none_or(|bits| bits.column(*column).iter().any(|&word| word != 0))
        };
        let (Some(first), Some(last)) =
            (strip.clone().find(is_wanted), strip.clone().rfind(is_wanted))
        else {
            return Ok(sums);
        };
        let pooler = Pooler {
            runtime,
            pooling: self.pooling,
            footprint,
            fields: &self.fields,
            has_gaps: self.case.present.is_some(),
            stride: rows.next_multiple_of(CHUNK),
        };

        // If every cell is scored, a column needs no selection. But a kernel may leave out its
        // center, and then a window may have no cell.
        let scores_all = scored.is_none() && !matches!(footprint, Footprint::Segments { .. });
        let shift = self.origins[1] - self.origins[0];
        let mut ensemble = Ensemble::new(rows, self.fields.len() - 1)?;
        let mut selection = Selection::new(rows)?;
        pooler.pool(first..last + 1, &mut |column, pooled| {
            if !is_wanted(&column) {
                return;
            }
            vectorized!(runtime.instructions, |simd| {
                let values = ensemble.compare(simd, pooled, rows, shift, &self.sorter);
                let area = setup.areas.map_or(1.0, |areas| areas[column]);
                if scores_all {
                    return sums[0].merge(&column_sums(simd, values, shift, area));
                }
                selection.allow(values.observed, scored.map(|bits| bits.column(column)));
                for (region, sums) in sums.iter_mut().enumerate() {
                    let words = setup.regions.map(|regions| regions.cells[region].column(column));
                    if let Some(values) = selection.take(values, words) {
                        sums.merge(&column_sums(simd, values, shift, area));
                    }
                }
            });
        })?;
        Ok(sums)
    }
}

/// The window values of some cells of a column, each measured from its side's origin.
#[derive(Clone, Copy)]
struct Values<'a> {
    observed: &'a [f64],
    forecast: &'a [f64],
    /// The CRPS of each cell, or `None` for a single member, whose CRPS is its absolute error.
    crps: Option<&'a [f64]>,
}

/// The buffers in which a column's members become their mean and their CRPS.
struct Ensemble {
    /// Each member's errors in one chunk of rows.
    errors: Scratch<[f64; CHUNK]>,
    means: Scratch<[f64; CHUNK]>,
    crps: Scratch<[f64; CHUNK]>,
}

impl Ensemble {
    fn new(rows: usize, members: usize) -> Result<Self> {
        let column = || Scratch::stale(rows.div_ceil(CHUNK));
        Ok(Self { errors: Scratch::stale(members)?, means: column()?, crps: column()? })
    }

    /// Returns the observed value, the members' mean and the CRPS in each of a column's `rows`.
    /// `pooled` holds the window values of the observed field and then of the members, each padded
    /// to whole chunks. `shift` is the forecast origin less the observed origin.
    #[inline(always)]
    fn compare<'a, S: Vectors>(
        &'a mut self,
        simd: S,
        pooled: &'a [f64],
        rows: usize,
        shift: f64,
        sorter: &Sorter,
    ) -> Values<'a> {
        let (observed, members) = pooled.split_at(rows.next_multiple_of(CHUNK));
        let errors = &mut *self.errors;
        if errors.len() == 1 {
            return Values { observed: &observed[..rows], forecast: &members[..rows], crps: None };
        }
        let (truths, members) = (observed.as_chunks::<CHUNK>().0, members.as_chunks::<CHUNK>().0);
        for (chunk, (mean, crps)) in self.means.iter_mut().zip(&mut *self.crps).enumerate() {
            let values_of = |member: usize| &members[member * truths.len() + chunk];
            // 1. Find the members' mean and their lowest value in each row.
            let (mut total, mut lowest) = ([0.0; CHUNK], [f64::INFINITY; CHUNK]);
            for values in (0..errors.len()).map(values_of) {
                for row in 0..CHUNK {
                    total[row] += values[row];
                    lowest[row] = if lowest[row] < values[row] { lowest[row] } else { values[row] };
                }
            }
            for row in 0..CHUNK {
                mean[row] = total[row] / errors.len() as f64;
            }
            // 2. Write each member's errors. A member that is the lowest in every row, as a dry one
            //    is, goes to the front, where it is settled and needs no sorting. The others fill
            //    the buffer from the back.
            let (truth, mut settled, mut free_end) = (truths[chunk], 0, errors.len());
            for member in 0..errors.len() {
                let values = *values_of(member);
                let pair = inlined!(|row| [load::<S>(&lowest, row), load::<S>(&values, row)]);
                let is_lowest = bits_at_least(simd, CHUNK, pair) == u32::MAX;
                let errors = &mut errors[if is_lowest { settled } else { free_end - 1 }];
                for row in 0..CHUNK {
                    errors[row] = values[row] - truth[row] + shift;
                }
                settled += usize::from(is_lowest);
                free_end -= usize::from(!is_lowest);
            }
            // 3. Sort the errors of each row, and take their CRPS.
            sorter.sort_each_row(simd, errors, settled);
            *crps = crps_of_sorted(errors);
        }
        let [forecast, crps] =
            [&self.means, &self.crps].map(|chunks| &chunks.as_flattened()[..rows]);
        Values { observed: &observed[..rows], forecast, crps: Some(crps) }
    }
}

/// The sorting networks for an ensemble's members, of which the first few may already be in their
/// places. A network is a fixed list of pairs to put in order, so it sorts all rows at once.
struct Sorter {
    /// How many more of the first members each network leaves out than the network before it.
    step: usize,
    networks: Vec<Vec<[usize; 2]>>,
}

impl Sorter {
    /// The most networks that are made, which bounds the memory that a large ensemble takes.
    const MOST_NETWORKS: usize = 32;

    fn new(members: usize) -> Self {
        let step = (members + 1).div_ceil(Self::MOST_NETWORKS);
        let network = |left_out: usize| sorting_network(members - left_out);
        Self { step, networks: (0..=members).step_by(step).map(network).collect() }
    }

    /// Sorts the `members` in every row at once. The first `settled` of them are already in place.
    #[inline(always)]
    fn sort_each_row<S: Simd>(&self, simd: S, members: &mut [[f64; CHUNK]], settled: usize) {
        let choice = settled / self.step;
        let members = &mut members[choice * self.step..];
        for &pair in &self.networks[choice] {
            let [low, high] = members.get_disjoint_mut(pair).expect("a pair has two members");
            for (low, high) in
                S::as_mut_simd_f64s(low).0.iter_mut().zip(S::as_mut_simd_f64s(high).0)
            {
                (*low, *high) = (simd.min_f64s(*low, *high), simd.max_f64s(*low, *high));
            }
        }
    }
}

/// Returns the pairs of places that sort `count` values when each pair is put in order in turn, by
/// Batcher's odd-even merges.
///
/// Each round merges sorted blocks into blocks of twice their length. For 4 values, the first round
/// has `[0, 1]` and `[2, 3]`, and the second has `[0, 2]`, `[1, 3]` and `[1, 2]`.
fn sorting_network(count: usize) -> Vec<[usize; 2]> {
    let mut pairs = Vec::new();
    for round in 0..count.next_power_of_two().ilog2() {
        let block = 1 << round;
        for gap in (0..=round).rev().map(|power| 1 << power) {
            for start in (gap % block..count - gap).step_by(2 * gap) {
                for low in start..(start + gap).min(count - gap) {
                    // Both places must lie in the same merged block.
                    if low / (2 * block) == (low + gap) / (2 * block) {
                        pairs.push([low, low + gap]);
                    }
                }
            }
        }
    }
    pairs
}

/// Returns the CRPS of each row, from the members' `errors` in ascending order. The CRPS is taken
/// as twice the mean of the members' quantile scores, which are never negative and so cannot
/// cancel.
#[inline(always)]
fn crps_of_sorted(errors: &[[f64; CHUNK]]) -> [f64; CHUNK] {
    let (share, mut crps) = (1.0 / errors.len() as f64, [0.0; CHUNK]);
    for (rank, errors) in errors.iter().enumerate() {
        let probability = (rank as f64 + 0.5) * share;
        let (if_above, if_below) = (2.0 * (1.0 - probability) * share, -2.0 * probability * share);
        for row in 0..CHUNK {
            crps[row] += errors[row] * if errors[row] > 0.0 { if_above } else { if_below };
        }
    }
    crps
}

/// The buffers into which one region's cells of a column are gathered.
struct Selection {
    /// A bit for each row that is scored and has a cell in its window.
    allowed: Vec<u32>,
    /// The gathered observed values, forecast values and CRPS.
    buffers: [Scratch<f64>; 3],
}

impl Selection {
    fn new(rows: usize) -> Result<Self> {
        let buffers = [Scratch::stale(rows)?, Scratch::stale(rows)?, Scratch::stale(rows)?];
        Ok(Self { allowed: try_filled(rows.div_ceil(CHUNK), 0)?, buffers })
    }

    /// Starts a column, and allows the rows that are `scored` and have an `observed` window value.
    /// A window with no cell has the value NaN or minus infinity.
    #[inline(always)]
    fn allow(&mut self, observed: &[f64], scored: Option<&[u32]>) {
        for (chunk, values) in observed.chunks(CHUNK).enumerate() {
            let mut filled = 0;
            for (row, &value) in values.iter().enumerate() {
                filled |= u32::from(value > f64::NEG_INFINITY) << row;
            }
            self.allowed[chunk] = filled & scored.map_or(u32::MAX, |words| words[chunk]);
        }
    }

    /// Gathers the `values` of the allowed rows that lie in a `region`, which has a bit for each
    /// row. Returns `None` if there is no such row.
    #[inline(always)]
    fn take(&mut self, values: Values, region: Option<&[u32]>) -> Option<Values<'_>> {
        let sources = [Some(values.observed), Some(values.forecast), values.crps];
        let mut count = 0;
        for (source, buffer) in sources.into_iter().flatten().zip(&mut self.buffers) {
            let buffer = &mut **buffer;
            count = 0;
            for (chunk, allowed) in self.allowed.iter().enumerate() {
                let mut word = allowed & region.map_or(u32::MAX, |words| words[chunk]);
                if word == u32::MAX {
                    buffer[count..][..CHUNK].copy_from_slice(&source[chunk * CHUNK..][..CHUNK]);
                    count += CHUNK;
                    continue;
                }
                while word != 0 {
                    buffer[count] = source[chunk * CHUNK + word.trailing_zeros() as usize];
                    count += 1;
                    word &= word - 1;
                }
            }
            if count == 0 {
                return None;
            }
        }
        let [observed, forecast, crps] = self.buffers.each_ref().map(|buffer| &buffer[..count]);
        Some(Values { observed, forecast, crps: values.crps.map(|_| crps) })
    }
}

/// Returns the sums of some cells that each have this `area`. The squares are taken about the first
/// cell, which is near enough to the mean that little cancels.
#[inline(always)]
fn column_sums<S: Simd>(simd: S, values: Values, shift: f64, area: f64) -> ErrorSums {
    let Values { observed, forecast, crps } = values;
    let (count, firsts) = (observed.len(), [observed[0], forecast[0]]);
    let whole = count - count % S::F64_LANES;
    let mut vectors = [simd.splat_f64s(0.0); 8];
    for row in (0..whole).step_by(S::F64_LANES) {
        let pair = [load::<S>(observed, row), load::<S>(forecast, row)];
        add_terms(simd, &mut vectors, pair, firsts, shift);
    }
    let mut totals = [0.0; 8];
    for (total, vector) in totals.iter_mut().zip(vectors) {
        *total = simd.reduce_sum_f64s(vector);
    }
    for row in whole..count {
        add_terms(pulp::Scalar, &mut totals, [observed[row], forecast[row]], firsts, shift);
    }
    let [error, absolute, squared, x, y, xx, yy, xy] = totals;
    let count = count as f64;
    ErrorSums {
        cells: area * count,
        error: area * error,
        absolute_error: area * absolute,
        squared_error: area * squared,
        pooled_crps: area * crps.map_or(absolute, |crps| crps.iter().sum()),
        means: [firsts[0] + x / count, firsts[1] + y / count],
        variations: [area * (xx - x * (x / count)), area * (yy - y * (y / count))],
        covariation: area * (xy - x * (y / count)),
    }
}

/// Adds one vector of cells to the eight `totals` of [`column_sums`]: the error, its magnitude, its
/// square, `x`, `y`, `x^2`, `y^2` and `x y`. Here `x` and `y` are the observed and forecast values
/// less their `firsts`.
#[inline(always)]
fn add_terms<S: Simd>(
    simd: S,
    totals: &mut [S::f64s; 8],
    [observed, forecast]: [S::f64s; 2],
    firsts: [f64; 2],
    shift: f64,
) {
    let error = simd.add_f64s(simd.sub_f64s(forecast, observed), simd.splat_f64s(shift));
    let x = simd.sub_f64s(observed, simd.splat_f64s(firsts[0]));
    let y = simd.sub_f64s(forecast, simd.splat_f64s(firsts[1]));
    *totals = [
        simd.add_f64s(error, totals[0]),
        simd.add_f64s(simd.abs_f64s(error), totals[1]),
        multiply_add(simd, error, error, totals[2]),
        simd.add_f64s(x, totals[3]),
        simd.add_f64s(y, totals[4]),
        multiply_add(simd, x, x, totals[5]),
        multiply_add(simd, y, y, totals[6]),
        multiply_add(simd, x, y, totals[7]),
    ];
}

impl ErrorSums {
    /// Adds the sums of other cells, by the formulas of Chan, Golub and LeVeque.
    fn merge(&mut self, other: &Self) {
        if other.cells == 0.0 {
            return;
        }
        let share = other.cells / (self.cells + other.cells);
        let weight = self.cells * share;
        let differences = [0, 1].map(|side| other.means[side] - self.means[side]);
        for (side, difference) in differences.into_iter().enumerate() {
            self.means[side] += share * difference;
            self.variations[side] += other.variations[side] + weight * difference * difference;
        }
        self.covariation += other.covariation + weight * differences[0] * differences[1];
        self.cells += other.cells;
        self.error += other.error;
        self.absolute_error += other.absolute_error;
        self.squared_error += other.squared_error;
        self.pooled_crps += other.pooled_crps;
    }

    /// Adds the `origins` back to the means, and clears any variation that is only rounding. Fails
    /// if a sum has overflowed.
    fn finished(mut self, origins: [f64; 2]) -> Result<Self> {
        if self.cells == 0.0 {
            return Ok(self);
        }
        for (side, origin) in origins.into_iter().enumerate() {
            let deviation = (self.variations[side].abs() / self.cells).sqrt();
            if deviation <= ROUNDING * self.means[side].abs() {
                (self.variations[side], self.covariation) = (0.0, 0.0);
            }
            self.means[side] += origin;
        }
        let totals = [self.squared_error, self.pooled_crps, self.covariation];
        let is_finite =
            totals.iter().chain(&self.means).chain(&self.variations).all(|sum| sum.is_finite());
        is_finite.then_some(self).ok_or(Error::Overflow)
    }
}
