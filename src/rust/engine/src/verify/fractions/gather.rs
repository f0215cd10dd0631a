//! Adds up the scores of a grid from the events in each window. Counting, Fourier transforms and
//! smoothing all hand their results to a [`Gather`].
//!
//! - A window's total is the weight of the events in the window around one cell. In formulas, `x`
//!   is an observed total and `y` is a forecast total, summed over the members of an ensemble. An
//!   event is a cell that passes the threshold, and a window with any is *wet*.
//! - A fraction is a total as a share of its window. It is kept as a multiple of a unit, the value
//!   that stands for 1, so that counts stay whole numbers.
//! - A chunk is 32 consecutive cells of a column, and its [`Place`] is `[chunk, column]`. A set of
//!   its cells is a `u32`, with a bit for each. A block is the chunks at one height in 16 columns.
//! - Only *scored* cells count: those that are present and in the mask. Each region of the grid
//!   gets separate sums. A team is the regions that have the same cells in a block, so that a
//!   caller can count the block once for all of them.
//! - The fractions skill score (FSS) needs only three sums, the [`Squares`]. Any other method has a
//!   [`Reducer`], which takes the fractions in a [`Batch`] of a few chunks.
//! - `simd` is a set of vector instructions. A vector holds a few consecutive rows, one in each
//!   lane. `inlined!` only forces a closure to be inlined.
//!
//! For example, take a 3 x 3 box and 2 members, so that the unit is 9 * 2 = 18. A cell's box holds
//! `x = 3` observed events and `y = 4` forecast events. The observed total is doubled to match the
//! members, so the fractions are 6/18 and 4/18. The cell adds `(6 - 4)^2 = 4`, `6^2 = 36` and
//! `4^2 = 16` to the squares.

use super::batch::{Batch, Chunk, Place, Reducer};
use crate::runtime::{load, multiply_add, store_vector, Runtime, Vectors, MOST_LANES};
use crate::verify::events::bits::{Bits, CHUNK};
use crate::verify::events::case::Scored;
use crate::verify::events::regions::{Regions, BLOCK_COLUMNS};
use std::ops::Range;

/// The difference below which two fractions are taken to be equal but for rounding error.
pub(crate) const FRACTION_SLACK: f64 = 1e-13;

/// A mask of 8 doubles for each byte. Double `i` has all its bits set if bit `i` of the byte is
/// set, and is 0 otherwise.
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

/// The sums of the FSS: the squared differences of the fractions, the squared observed fractions,
/// and the squared forecast fractions. The fractions are in multiples of [`Target::unit`], and each
/// term is weighted by its cell's area.
#[derive(Clone, Copy, Default)]
pub(crate) struct Squares {
    /// The sums over the cells whose counts were multiplied as integers.
    exact: [u128; 3],
    /// The sums over the cells whose totals were multiplied as doubles.
    rounded: [f64; 3],
}

impl Squares {
    pub fn add(&mut self, other: &Self) {
        for index in 0..3 {
            self.exact[index] += other.exact[index];
            self.rounded[index] += other.rounded[index];
        }
    }

    /// Returns the three sums over all the cells.
    pub fn totals(&self) -> [f64; 3] {
        std::array::from_fn(|index| self.exact[index] as f64 + self.rounded[index])
    }
}

/// The description of one threshold and window: what its totals mean, and which cells count.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub observed_events: &'a Bits,
    pub scored: Scored<'a>,
    pub regions: Option<&'a Regions>,
    /// The number of fields that add to a forecast total. An observed total is multiplied by this
    /// number, to match.
    pub members: usize,
    /// The total of a window that is full of events in one field, after any rescaling. It is the
    /// number of cells for a counted box on a plane, and otherwise 1.
    pub full: f64,
}

impl Target<'_> {
    /// Returns the value that stands for a fraction of 1.
    pub fn unit(&self) -> f64 {
        self.full * self.members as f64
    }
}

/// The kind of numbers that a chunk's totals are.
#[derive(Clone, Copy)]
pub(super) enum Values {
    /// Exact whole numbers, with an upper bound on the total of any one field.
    Counted(u32),
    /// Numbers that are still to be multiplied by this factor, and may have rounding error.
    Scaled(f64),
    /// Fractions from smoothed fields, which are taken as they are and never rounded to a full
    /// window.
    Given,
}

/// An accumulator for the chunks of one [`Target`] in one thread's piece of the grid.
///
/// The other methods get copies of the chunks, so not even the rounding of the FSS depends on which
/// of them are wanted.
pub(crate) struct Gather<'a> {
    runtime: &'a Runtime,
    pub(super) target: Target<'a>,
    /// The cells of each chunk of a column that lie on the grid. Only the last chunk can lack any.
    inside: Vec<u32>,
    /// The sums of each region, or one entry for the whole grid.
    by_region: Vec<RegionSums<'a>>,
}

/// The sums that a [`Gather`] keeps for one region.
struct RegionSums<'a> {
    squares: Squares,
    /// The three squares since the last [`Gather::settle`], each as a partial sum in every lane.
    lanes: [[f64; MOST_LANES]; 3],
    /// The batch that is being filled and the reducer that takes it, unless only the FSS is wanted.
    other_methods: Option<(Box<Batch>, &'a mut dyn Reducer)>,
}

impl<'a> Gather<'a> {
    /// Starts the sums at 0. `reducers` has an entry for each region. Either all are `None`,
    /// because only the FSS is wanted, or none is.
    pub fn new<R: Reducer>(
        runtime: &'a Runtime,
        target: Target<'a>,
        reducers: &'a mut [Option<R>],
    ) -> Self {
        let region_sums = |reducer: &'a mut Option<R>| RegionSums {
            squares: Squares::default(),
            lanes: Default::default(),
            other_methods: reducer
                .as_mut()
                .map(|reducer| (Batch::new(target.unit()), reducer as _)),
        };
        let grid = target.observed_events;
        let inside = (0..grid.chunks()).map(|chunk| grid.inside(chunk)).collect();
        Self { runtime, target, inside, by_region: reducers.iter_mut().map(region_sums).collect() }
    }

    /// Returns the regions that may have a cell in the chunk at this `place`. Without regions, the
    /// whole grid is region 0.
    #[inline(always)]
    pub(super) fn regions(&self, place: Place) -> &'a [u32] {
        self.target.regions.map_or(&[0], |regions| regions.near(place))
    }

    /// Returns the teams that reach into the block around this `place`. Without regions, the whole
    /// grid is team 0.
    #[inline(always)]
    pub(super) fn teams(&self, place: Place) -> &'a [u32] {
        self.target.regions.map_or(&[0], |regions| regions.teams_near(place))
    }

    /// Returns the regions of a `team`.
    #[inline(always)]
    pub(super) fn team(&self, team: u32) -> &'a [u32] {
        self.target.regions.map_or(&[0], |regions| regions.team(team))
    }

    /// Returns the cells of a `column` that lie in a `region`, as a word for each chunk.
    #[inline(always)]
    pub(super) fn within(&self, region: u32, column: usize) -> &[u32] {
        match self.target.regions {
            Some(regions) => regions.cells[region as usize].column(column),
            None => &self.inside,
        }
    }

    /// Returns the cells of one chunk that are scored and lie in a `region`.
    #[inline(always)]
    fn scored_within(&self, region: u32, [chunk, column]: Place) -> u32 {
        self.scored(column)[chunk] & self.within(region, column)[chunk]
    }

    /// Returns the scored cells of a `region` in one block, as a word for each of its `columns`.
    /// Any words after the last column mean nothing.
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
            for (word, column) in cells.iter_mut().zip(columns.clone()) {
                *word &= bits.words[column * self.inside.len() + chunk];
            }
        }
        cells
    }

    /// Returns the scored cells of a `column`, as a word for each chunk.
    #[inline(always)]
    pub(super) fn scored(&self, column: usize) -> &[u32] {
        match self.target.scored.bits {
            Some(bits) => &bits.words[column * self.inside.len()..][..self.inside.len()],
            None => &self.inside,
        }
    }

    /// Returns whether any cell is scored in this `chunk` of some `columns`.
    #[inline(always)]
    pub(super) fn scores_any(&self, chunk: usize, mut columns: Range<usize>) -> bool {
        columns.any(|column| self.scored(column)[chunk] != 0)
    }

    /// Adds the chunk at this `place` to the FSS and to the other methods, in each of its regions.
    /// `pair(row)` gives a vector of observed totals and a vector of forecast totals, from that row
    /// of the chunk on.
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
        // A factor on the totals is applied to their squares, once for the whole chunk.
        let weight = self.area(place) * factor * factor;
        for &region in self.regions(place) {
            // 1. Sum the squares over the region's scored cells. A whole chunk needs no mask.
            let sums = match self.scored_within(region, place) {
                0 => continue,
                u32::MAX => squares(simd, members, &pair),
                scored => squares(
                    simd,
                    members,
                    &inlined!(|row| only_scored(simd, pair(row), scored >> row)),
                ),
            };
            // 2. Weight the sums, and add them to the lanes. The sum of `x^2`, at index 1, is the
            //    only one that still lacks its factor for the members.
            let lanes = &mut self.by_region[region as usize].lanes;
            for (index, sum) in sums.into_iter().enumerate() {
                let weight =
                    simd.splat_f64s(if index == 1 { weight * members * members } else { weight });
                let sum = multiply_add(simd, weight, sum, load::<S>(&lanes[index], 0));
                store_vector(simd, &mut lanes[index], 0, sum);
            }
            // 3. Hand the fractions to the other methods.
            self.pass_on(simd, (region, place), values, &pair);
        }
    }

    /// Adds a chunk whose windows have lost cells to gaps or edges. `pair(row)` gives vectors of
    /// the observed and forecast totals, and `present(row)` gives the weight left in each window.
    ///
    /// Each total is scaled up to a whole window. For example, 2 events in the 6 present cells of a
    /// box of 9 become 2 * 9/6 = 3. A scored cell is itself present, so only an unscored cell can
    /// have no weight left.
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
        // `Scaled` makes the other methods get exactly the unit for a full window.
        self.add(simd, place, Values::Scaled(1.0), rescaled);
    }

    /// Hands the scored cells of a chunk that lie in a `region` to the other methods, and adds
    /// nothing to the FSS. `pair(row)` gives vectors of the observed and forecast totals. An
    /// unscored cell gets zeros, which add nothing. A method finds its correct negatives from the
    /// count of scored cells.
    #[inline(always)]
    pub(super) fn pass_on<S: Vectors>(
        &mut self,
        simd: S,
        (region, place): (u32, Place),
        values: Values,
        pair: &impl Fn(usize) -> [S::f64s; 2],
    ) {
        if self.by_region[region as usize].other_methods.is_none() {
            return;
        }
        let (target, scored, area) =
            (self.target, self.scored_within(region, place), self.area(place));
        let Some((batch, reducer)) = &mut self.by_region[region as usize].other_methods else {
            return;
        };
        let events = target.observed_events.column(place[1])[place[0]] & scored;
        let largest = match values {
            Values::Counted(most) => Some(most.saturating_mul(target.members as u32)),
            _ => None,
        };
        // 1. Take a slot in the batch, which may first send its earlier chunks to the reducer.
        let [observed, forecast] =
            batch.push((place, events), (area, largest), (self.runtime, *reducer));
        // 2. Write the totals, with zeros in the cells that are not scored.
        let members = simd.splat_f64s(target.members as f64);
        for vector in 0..CHUNK / S::F64_LANES {
            let row = vector * S::F64_LANES;
            let [x, y] = only_scored(simd, pair(row), scored >> row);
            store_vector(simd, observed, row, simd.mul_f64s(x, members));
            store_vector(simd, forecast, row, y);
        }
        // 3. Apply any factor that the totals still lack.
        if let Values::Scaled(factor) = values {
            for side in [observed, forecast] {
                scale(simd, side, factor, target.unit());
            }
        }
    }

    /// Returns the weight in the sums of each cell of a chunk, which depends only on its column.
    #[inline(always)]
    fn area(&self, [_, column]: Place) -> f64 {
        self.target.scored.areas.map_or(1.0, |areas| areas[column])
    }

    /// Adds a chunk whose observed totals `x` and forecast totals `y` are in arrays, unless all the
    /// totals are 0. A dry chunk adds nothing to any sum.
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

    /// Adds to the FSS of a `region` the exact sums of `x^2`, `x y` and `y^2` over some scored
    /// cells, which must have equal areas and windows that need no rescaling. The other methods get
    /// nothing.
    ///
    /// With `m` members, the squared difference is `(m x - y)^2 = m^2 x^2 - 2 m x y + y^2`. For
    /// `x = 3`, `y = 4` and `m = 2`, that is 36 - 48 + 16 = 4.
    pub(super) fn add_products(&mut self, region: u32, [xx, xy, yy]: [u128; 3]) {
        let members = self.target.members as u128;
        let xx = members * members * xx;
        let exact = [xx + yy - 2 * members * xy, xx, yy];
        self.by_region[region as usize].squares.add(&Squares { exact, rounded: [0.0; 3] });
    }

    /// Returns whether any method but the FSS is wanted. If so, a caller of [`Self::add_products`]
    /// must also hand the same cells to [`Self::pass_on`].
    pub(super) fn has_other_methods(&self) -> bool {
        self.by_region[0].other_methods.is_some()
    }

    /// Moves the sums in the lanes into the squares. The more often this is called, the smaller the
    /// rounding error.
    pub(super) fn settle(&mut self) {
        for region in &mut self.by_region {
            for (total, lanes) in
                region.squares.rounded.iter_mut().zip(std::mem::take(&mut region.lanes))
            {
                *total += lanes.iter().sum::<f64>();
            }
        }
    }

    /// Sends the last batches to their reducers, and returns the squares of each region.
    pub fn finish(mut self) -> Vec<Squares> {
        self.settle();
        for (batch, reducer) in
            self.by_region.iter_mut().filter_map(|region| region.other_methods.as_mut())
        {
            batch.drain_into(self.runtime, *reducer);
        }
        self.by_region.iter().map(|region| region.squares).collect()
    }
}

/// Returns the sums of `(members * x - y)^2`, `x^2` and `y^2` over a chunk, each as a partial sum
/// in every lane.
#[inline(always)]
fn squares<S: Vectors>(
    simd: S,
    members: f64,
    pair: &impl Fn(usize) -> [S::f64s; 2],
) -> [S::f64s; 3] {
    let (mut sums, negated) = ([simd.splat_f64s(0.0); 3], simd.splat_f64s(-members));
    for vector in 0..CHUNK / S::F64_LANES {
        let [x, y] = pair(vector * S::F64_LANES);
        let error = multiply_add(simd, negated, x, y);
        sums[0] = multiply_add(simd, error, error, sums[0]);
        sums[1] = multiply_add(simd, x, x, sums[1]);
        sums[2] = multiply_add(simd, y, y, sums[2]);
    }
    sums
}

/// Zeroes the lanes whose bits are clear in `scored`, even if they hold NaN. The lowest bit belongs
/// to the first lane.
#[inline(always)]
fn only_scored<S: Vectors>(simd: S, [x, y]: [S::f64s; 2], scored: u32) -> [S::f64s; 2] {
    let mask = load::<S>(&BYTE_MASKS[scored as u8 as usize], 0);
    [simd.and_f64s(x, mask), simd.and_f64s(y, mask)]
}

/// Multiplies some `values` by a `factor`. A product that is above `unit`, or below it only by
/// rounding error, becomes exactly `unit`, so that a full window has a fraction of exactly 1. A
/// negative product becomes 0.
#[inline(always)]
fn scale<S: Vectors>(simd: S, values: &mut Chunk, factor: f64, unit: f64) {
    let nearly = simd.splat_f64s(unit * (1.0 - FRACTION_SLACK));
    let (zero, unit) = (simd.splat_f64s(0.0), simd.splat_f64s(unit));
    for vector in 0..CHUNK / S::F64_LANES {
        let value =
            simd.mul_f64s(load::<S>(values, vector * S::F64_LANES), simd.splat_f64s(factor));
        // Choosing between `value` and `unit` would compile to a masked write to memory, which
        // AMD's processors do slowly. A lower bound of 0 or `unit` has the same effect.
        let least = simd.select_f64s(simd.less_than_f64s(value, nearly), zero, unit);
        store_vector(
            simd,
            values,
            vector * S::F64_LANES,
            simd.min_f64s(simd.max_f64s(value, least), unit),
        );
    }
}

/// Returns whether either chunk has any bit set, and so may have a value other than 0.
#[inline(always)]
fn is_wet([observed, forecast]: [&Chunk; 2]) -> bool {
    let mut any = 0;
    for row in 0..CHUNK {
        any |= observed[row].to_bits() | forecast[row].to_bits();
    }
    any != 0
}
