//! Where all routes meet: the totals of windows become fractions, and those become sums.

use super::batch::{Batch, Chunk, Place, Reducer};
use crate::runtime::{load, multiply_add, store_vector, Runtime, Vectors, MOST_LANES};
use crate::verify::events::bits::{Bits, CHUNK};
use crate::verify::events::case::Scored;
use crate::verify::events::regions::{Regions, BLOCK_COLUMNS};
use std::ops::Range;

/// Fractions closer than this are the same but for rounding error.
pub(crate) const FRACTION_SLACK: f64 = 1e-13;

/// For each byte, a double with all its bits set in the place of each bit that is set.
pub(crate) static BYTE_MASKS: [[f64; 8]; 256] = {
    let mut table = [[0.0; 8]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        let bit = (index / 8) >> (index % 8) & 1;
        table[index / 8][index % 8] = f64::from_bits(bit as u64 * u64::MAX);
        index += 1;
    }
    table
};

/// The sums of `(x - y)^2`, `x^2` and `y^2`, for observed values `x` and forecast values `y`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Squares {
    /// Over the cells whose counts were multiplied as integers.
    exact: [u128; 3],
    rest: [f64; 3],
}

impl Squares {
    pub fn add(&mut self, other: &Self) {
        for index in 0..3 {
            self.exact[index] += other.exact[index];
            self.rest[index] += other.rest[index];
        }
    }

    pub fn totals(&self) -> [f64; 3] {
        std::array::from_fn(|index| self.exact[index] as f64 + self.rest[index])
    }
}

/// One threshold and window: what its totals mean, and which of its cells count.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub observed_events: &'a Bits,
    pub scored: Scored<'a>,
    pub regions: Option<&'a Regions>,
    /// How many fields add to a forecast total. An observed total counts as often, to match.
    pub members: usize,
    /// What a window counts in one field that has events everywhere, once it is rescaled.
    pub full: f64,
}

impl Target<'_> {
    /// The value that stands for a fraction of 1.
    pub fn unit(&self) -> f64 {
        self.full * self.members as f64
    }
}

/// What the totals of a chunk's windows are.
#[derive(Clone, Copy)]
pub(super) enum Values {
    /// Whole numbers, none of them larger than this.
    Counted(u32),
    /// Rounded numbers, which are still to be multiplied by this.
    Scaled(f64),
    /// Numbers that are to be taken as they are.
    Given,
}

/// Takes the chunks of one [`Target`]. It always adds up the FSS, and in the same way, so that the
/// FSS does not depend on the methods beside it even in its rounding.
pub(crate) struct Gather<'a> {
    runtime: &'a Runtime,
    pub(super) target: Target<'a>,
    /// The cells of a column that lie on the grid.
    inside: Vec<u32>,
    /// One for each region, or one for the whole grid.
    parts: Vec<Part<'a>>,
}

struct Part<'a> {
    squares: Squares,
    /// The latest squares, a sum in each lane.
    lanes: [[f64; MOST_LANES]; 3],
    others: Option<(Box<Batch>, &'a mut dyn Reducer)>,
}

impl<'a> Gather<'a> {
    /// Each region has one of the `reducers`, unless the FSS is all that is wanted.
    pub fn new<R: Reducer>(
        runtime: &'a Runtime,
        target: Target<'a>,
        reducers: &'a mut [Option<R>],
    ) -> Self {
        let part = |reducer: &'a mut Option<R>| Part {
            squares: Squares::default(),
            lanes: Default::default(),
            others: reducer.as_mut().map(|own| (Batch::new(target.unit()), own as _)),
        };
        let grid = target.observed_events;
        let inside = (0..grid.chunks()).map(|chunk| grid.inside(chunk)).collect();
        Self { runtime, target, inside, parts: reducers.iter_mut().map(part).collect() }
    }

    /// The regions that may have a cell at this `place`. Without any, the grid is region 0.
    #[inline(always)]
    pub(super) fn regions(&self, place: Place) -> &'a [u32] {
        self.target.regions.map_or(&[0], |regions| regions.near(place))
    }

    /// The same regions, in teams that have the same cells in the block.
    #[inline(always)]
    pub(super) fn teams(&self, place: Place) -> &'a [u32] {
        self.target.regions.map_or(&[0], |regions| regions.teams_near(place))
    }

    #[inline(always)]
    pub(super) fn team(&self, team: u32) -> &'a [u32] {
        self.target.regions.map_or(&[0], |regions| regions.team(team))
    }

    /// The cells of a column that lie in a `region`.
    #[inline(always)]
    pub(super) fn within(&self, region: u32, column: usize) -> &[u32] {
        match self.target.regions {
            Some(regions) => regions.cells[region as usize].column(column),
            None => &self.inside,
        }
    }

    #[inline(always)]
    fn scored_within(&self, region: u32, [chunk, column]: Place) -> u32 {
        self.scored(column)[chunk] & self.within(region, column)[chunk]
    }

    /// The scored cells of a `region` in one `chunk` of each of a block's `columns`.
    #[inline(always)]
    pub(super) fn block_cells(
        &self,
        region: u32,
        chunk: usize,
        columns: Range<usize>,
    ) -> [u32; BLOCK_COLUMNS] {
        let mut cells = [self.inside[chunk]; BLOCK_COLUMNS];
        let within = self.target.regions.map(|regions| &regions.cells[region as usize]);
        for bits in [self.target.scored.bits, within].into_iter().flatten() {
            for (own, column) in cells.iter_mut().zip(columns.clone()) {
                *own &= bits.words[column * self.inside.len() + chunk];
            }
        }
        cells
    }

    /// The scored cells of a column.
    #[inline(always)]
    pub(super) fn scored(&self, column: usize) -> &[u32] {
        match self.target.scored.bits {
            Some(bits) => &bits.words[column * self.inside.len()..][..self.inside.len()],
            None => &self.inside,
        }
    }

    /// Whether any cell is scored in this `chunk` of some `columns`.
    #[inline(always)]
    pub(super) fn scores_any(&self, chunk: usize, mut columns: Range<usize>) -> bool {
        columns.any(|column| self.scored(column)[chunk] != 0)
    }

    /// Takes the chunk at this `place`. `pair` gives a vector of its observed totals and one of its
    /// forecast totals, from a row on.
    #[inline(always)]
    pub(super) fn add<S: Vectors>(
        &mut self,
        simd: S,
        place: Place,
        values: Values,
        pair: impl Fn(usize) -> [S::f64s; 2],
    ) {
        let members = self.target.members as f64;
        let factor = if let Values::Scaled(factor) = values { factor } else { 1.0 };
        let weight = self.area(place) * factor * factor;
        for &region in self.regions(place) {
            let sums = match self.scored_within(region, place) {
                0 => continue,
                u32::MAX => squares(simd, members, &pair),
                scored => squares(
                    simd,
                    members,
                    &inlined!(|row| only_scored(simd, pair(row), scored >> row)),
                ),
            };
            let lanes = &mut self.parts[region as usize].lanes;
            for (index, sum) in sums.into_iter().enumerate() {
                let weight =
                    simd.splat_f64s(if index == 1 { weight * members * members } else { weight });
                let sum = multiply_add(simd, weight, sum, load::<S>(&lanes[index], 0));
                store_vector(simd, &mut lanes[index], 0, sum);
            }
            self.pass_on(simd, (region, place), values, &pair);
        }
    }

    /// The same for windows of which only the weight `present` counts.
    #[inline(always)]
    pub(super) fn add_rescaled<S: Vectors>(
        &mut self,
        simd: S,
        place: Place,
        pair: impl Fn(usize) -> [S::f64s; 2],
        present: impl Fn(usize) -> S::f64s,
    ) {
        let full = simd.splat_f64s(self.target.full);
        let rescaled = inlined!(|row| {
            let ([x, y], scale) = (pair(row), simd.div_f64s(full, present(row)));
            [simd.mul_f64s(x, scale), simd.mul_f64s(y, scale)]
        });
        self.add(simd, place, Values::Scaled(1.0), rescaled);
    }

    /// Hands the part of a chunk that lies in a `region` to the other methods alone.
    #[inline(always)]
    pub(super) fn pass_on<S: Vectors>(
        &mut self,
        simd: S,
        (region, place): (u32, Place),
        values: Values,
        pair: &impl Fn(usize) -> [S::f64s; 2],
    ) {
        if self.parts[region as usize].others.is_none() {
            return;
        }
        let (target, scored, area) =
            (self.target, self.scored_within(region, place), self.area(place));
        let Some((batch, reducer)) = &mut self.parts[region as usize].others else { return };
        let events = target.observed_events.column(place[1])[place[0]] & scored;
        let largest = match values {
            Values::Counted(most) => Some(most.saturating_mul(target.members as u32)),
            _ => None,
        };
        let [observed, forecast] =
            batch.push((place, events), (area, largest), (self.runtime, *reducer));
        let members = simd.splat_f64s(target.members as f64);
        for part in 0..CHUNK / S::F64_LANES {
            let row = part * S::F64_LANES;
            let [x, y] = only_scored(simd, pair(row), scored >> row);
            store_vector(simd, observed, row, simd.mul_f64s(x, members));
            store_vector(simd, forecast, row, y);
        }
        if let Values::Scaled(factor) = values {
            for own in [observed, forecast] {
                scale(simd, own, factor, target.unit());
            }
        }
    }

    #[inline(always)]
    fn area(&self, [_, column]: Place) -> f64 {
        self.target.scored.areas.map_or(1.0, |areas| areas[column])
    }

    /// Takes a chunk whose totals are stored, unless all are 0.
    #[inline(always)]
    pub(super) fn add_if_wet<S: Vectors>(
        &mut self,
        simd: S,
        place: Place,
        values: Values,
        [x, y]: [&Chunk; 2],
    ) {
        if is_wet([x, y]) {
            self.add(simd, place, values, inlined!(|row| [load::<S>(x, row), load::<S>(y, row)]));
        }
    }

    /// Takes the sums of `x^2`, `x y` and `y^2` over the scored cells of some whole windows.
    pub(super) fn add_products(&mut self, region: u32, [xx, xy, yy]: [u128; 3]) {
        let members = self.target.members as u128;
        let xx = members * members * xx;
        let exact = [xx + yy - 2 * members * xy, xx, yy];
        self.parts[region as usize].squares.add(&Squares { exact, rest: [0.0; 3] });
    }

    /// Whether any method wants the chunks whose products were given as sums.
    pub(super) fn has_other_methods(&self) -> bool {
        self.parts[0].others.is_some()
    }

    /// Moves the latest squares to their totals. Doing so often keeps the rounding error small.
    pub(super) fn settle(&mut self) {
        for part in &mut self.parts {
            for (total, lanes) in part.squares.rest.iter_mut().zip(std::mem::take(&mut part.lanes))
            {
                *total += lanes.iter().sum::<f64>();
            }
        }
    }

    /// The squares of each region.
    pub fn finish(mut self) -> Vec<Squares> {
        self.settle();
        for (batch, reducer) in self.parts.iter_mut().filter_map(|part| part.others.as_mut()) {
            batch.drain_into(self.runtime, *reducer);
        }
        self.parts.iter().map(|part| part.squares).collect()
    }
}

/// The sums of `(members x - y)^2`, `x^2` and `y^2` over a chunk, in lanes.
#[inline(always)]
fn squares<S: Vectors>(
    simd: S,
    members: f64,
    pair: &impl Fn(usize) -> [S::f64s; 2],
) -> [S::f64s; 3] {
    let (mut sums, negated) = ([simd.splat_f64s(0.0); 3], simd.splat_f64s(-members));
    for part in 0..CHUNK / S::F64_LANES {
        let [x, y] = pair(part * S::F64_LANES);
        let error = multiply_add(simd, negated, x, y);
        sums[0] = multiply_add(simd, error, error, sums[0]);
        sums[1] = multiply_add(simd, x, x, sums[1]);
        sums[2] = multiply_add(simd, y, y, sums[2]);
    }
    sums
}

/// Zeroes the lanes whose bits are clear in `scored`, whatever they hold.
#[inline(always)]
fn only_scored<S: Vectors>(simd: S, [x, y]: [S::f64s; 2], scored: u32) -> [S::f64s; 2] {
    let mask = load::<S>(&BYTE_MASKS[scored as u8 as usize], 0);
    [simd.and_f64s(x, mask), simd.and_f64s(y, mask)]
}

/// Multiplies some `values` by a `factor`. A full window gives exactly `unit`, despite the rounding.
#[inline(always)]
fn scale<S: Vectors>(simd: S, values: &mut Chunk, factor: f64, unit: f64) {
    let nearly = simd.splat_f64s(unit * (1.0 - FRACTION_SLACK));
    let (zero, unit) = (simd.splat_f64s(0.0), simd.splat_f64s(unit));
    for part in 0..CHUNK / S::F64_LANES {
        let value = simd.mul_f64s(load::<S>(values, part * S::F64_LANES), simd.splat_f64s(factor));
        // A plain choice would become a masked store, which AMD's processors do slowly.
        let least = simd.select_f64s(simd.less_than_f64s(value, nearly), zero, unit);
        store_vector(
            simd,
            values,
            part * S::F64_LANES,
            simd.min_f64s(simd.max_f64s(value, least), unit),
        );
    }
}

/// Whether any value of a pair of chunks is not 0.
#[inline(always)]
fn is_wet([observed, forecast]: [&Chunk; 2]) -> bool {
    let mut any = 0;
    for row in 0..CHUNK {
        any |= observed[row].to_bits() | forecast[row].to_bits();
    }
    any != 0
}
