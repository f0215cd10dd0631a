//! Keeps the summed-area tables of one strip of the grid, holding only the columns that are in use.
//!
//! - A mark is an event (a cell that passes the threshold), or a gap (a missing cell). The observed
//!   events, the forecast events and the gaps each have a table.
//! - A table's total at `(row, column)` is the number of marks above that row and to the left of
//!   that column, from the first column that the strip reaches. So the totals at four corners count
//!   any rectangle. [`Edges`] are two indices into a table. For rows they are a top and a bottom
//!   within a column. For columns they are where a left and a right column start.
//! - A strip is the adjacent columns that one job takes, and a group is 16 of those columns. A
//!   chunk is 32 consecutive cells of a column, and a block is the chunks at one height in a group.
//! - A window is the neighborhood around a cell, and `sides` is its `[height, width]`.
//!
//! A narrow table has totals of 16 bits. They wrap around, but still give a count exactly if the
//! count fits, and a SIMD vector holds twice as many of them. A wide table, of 32 bits, is kept
//! beside a narrow one only if some count may not fit.
//!
//! A job makes [`Tables`], and then alternates two calls: [`Tables::advance`] adds a group's
//! columns, and [`Tables::group`] gives a view from which the windows are counted.

use super::block::GROUP;
use super::totals::{add_column, count, counts, row_edges, widened, Edges, Total};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::kernel::centered_offset;
use crate::runtime::{try_filled, Runtime, Scratch};
use crate::shape::Shape;
use crate::verify::events::bits::{Bits, CHUNK};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

/// The largest count that a table of 16 bits can give.
const NARROW_LIMIT: u32 = u16::MAX as u32;

/// Returns the positions along one axis that are covered by windows of this `side` around `count`
/// cells from `first`. The positions may lie beyond the grid.
///
/// For example, windows of side 5 cover `8..13` around cell 10, and `8..15` around cells 10 to 12.
/// A window of even side has its extra cell before its center.
#[inline(always)]
pub(super) fn reach(first: usize, count: usize, side: usize) -> Range<isize> {
    let start = first as isize + centered_offset(side);
    start..start + (count + side - 1) as isize
}

/// The marked cells of some fields, from which one table is built.
pub(super) struct Marks<'a> {
    /// The number of marks in each cell, as a set of bits for each binary digit, lowest first.
    digits: Cow<'a, [Bits]>,
    /// The number of fields, such as the members of an ensemble. It is the most marks that one cell
    /// can have.
    pub fields: usize,
    /// The rows and the columns that `digits` has beyond the grid, at each end.
    margin: Shape,
    /// The result of [`Marks::spans`], which is computed when it is first needed.
    spans: OnceLock<Vec<Vec<Range<usize>>>>,
}

impl<'a> Marks<'a> {
    /// Takes the `digits` of some `fields`, and extends them by a `margin` that is filled as the
    /// `boundary` says.
    pub fn new(
        runtime: &Runtime,
        mut digits: Cow<'a, [Bits]>,
        fields: usize,
        margin: Shape,
        boundary: [Boundary; 2],
    ) -> Result<Self> {
        if margin != [0, 0] {
            let extended = digits.iter().map(|digit| digit.extended(runtime, margin, boundary));
            digits = extended.collect::<Result<_>>()?;
        }
        Ok(Self { digits, fields, margin, spans: OnceLock::new() })
    }

    /// Returns, for each column, some ascending ranges of rows that hold all the column's marks.
    ///
    /// Each chunk gives the range from its first mark to its last, and ranges that are fewer than
    /// 32 rows apart are joined. For example, marks in rows 3, 10, 40 and 100 give `3..41` and
    /// `100..101`. Counting on the sphere uses them to skip the chunks that no mark reaches.
    pub fn spans(&self) -> &[Vec<Range<usize>>] {
        let column_spans = |column: usize| {
            let mut spans: Vec<Range<usize>> = Vec::new();
            for chunk in 0..self.digits[0].chunks() {
                let word =
                    self.digits.iter().fold(0, |any, digit| any | digit.column(column)[chunk]);
                let (top, bottom) = (chunk * CHUNK, (chunk + 1) * CHUNK);
                let rows =
                    top + word.trailing_zeros() as usize..bottom - word.leading_zeros() as usize;
                match spans.last_mut() {
                    _ if word == 0 => {}
                    Some(last) if last.end + CHUNK > rows.start => last.end = rows.end,
                    _ => spans.push(rows),
                }
            }
            spans
        };
        self.spans.get_or_init(|| (0..self.digits[0].shape[1]).map(column_spans).collect())
    }
}

/// The marks that are counted at one threshold, and the grid that they lie on.
pub(super) struct Inputs<'a> {
    /// The observed events and then the forecast events. The slice is empty if only gaps are
    /// counted.
    pub events: &'a [Marks<'a>],
    /// The missing cells, if windows must leave any out.
    pub gaps: Option<&'a Marks<'a>>,
    /// Whether windows leave out the cells beyond the grid, along each axis. The counters rescale
    /// such windows. The tables are the same either way.
    pub cuts: [bool; 2],
    /// The rows and columns of the grid, without a margin.
    pub shape: Shape,
}

/// The summed-area tables of one strip. Their memory is a ring, in which a new column replaces the
/// oldest.
pub(super) struct Tables<'a> {
    inputs: &'a Inputs<'a>,
    /// The tables of any events, and then the table of any gaps.
    tables: Vec<Table<'a>>,
    ring: Ring,
    /// The first column of the marks that has not been added to the tables.
    next: usize,
}

/// One summed-area table, with the `digits` of the marks that it counts.
struct Table<'a> {
    digits: &'a [Bits],
    narrow: Scratch<u16>,
    /// The totals in 32 bits, if some count may not fit in 16.
    wide: Option<Scratch<u32>>,
}

/// The layout that all the tables of a strip share: which slot of memory holds which column.
///
/// For example, windows 5 wide around the strip `512..1024` read the columns `510..1026`. The ring
/// has 5 + 2 * 16 + 1 = 38 slots. The totals before column 510 are zeros, in slot 0. Those before
/// column 547 are in slot 37, and those before column 548 are in slot 0 again.
struct Ring {
    /// The rows and the columns that the marks have beyond the grid, at each end.
    margin: Shape,
    /// The columns of the marks that the strip's windows reach.
    columns: Range<usize>,
    /// The length of a slot: a column's chunks, and one chunk of padding at each end. A window that
    /// leaves the grid is clamped into the padding, so no loop has a case for the edges.
    stride: usize,
    /// The index in a table at which the totals before each of `columns` start. One more entry is
    /// for the totals after the last column.
    starts: Vec<usize>,
}

impl Ring {
    /// Converts a `column` of the grid to a column of the marks, clamped to the ends of `columns`.
    #[inline(always)]
    fn clamp(&self, column: isize) -> usize {
        let column = (column + self.margin[1] as isize).max(self.columns.start as isize);
        (column as usize).min(self.columns.end)
    }

    /// Returns the index in a table at which the totals before a `column` of the marks start.
    #[inline(always)]
    fn start(&self, column: usize) -> usize {
        self.starts[column - self.columns.start]
    }
}

impl<'a> Tables<'a> {
    /// Makes empty tables for windows of up to these `sides`, around the cells of a `strip`.
    pub fn new(
        runtime: &Runtime,
        inputs: &'a Inputs<'a>,
        strip: Range<usize>,
        sides: Shape,
    ) -> Result<Self> {
        // 1. Find the columns that the strip's windows reach.
        let all = || inputs.events.iter().chain(inputs.gaps);
        let (shape, margin) = all()
            .next()
            .map_or((inputs.shape, [0, 0]), |marks| (marks.digits[0].shape, marks.margin));
        let stride = (shape[0].div_ceil(CHUNK) + 2) * CHUNK;
        let mut ring = Ring { margin, columns: 0..shape[1], stride, starts: Vec::new() };
        let read = reach(strip.start, strip.len(), sides[1]);
        ring.columns = ring.clamp(read.start)..ring.clamp(read.end);
        // 2. Give each column a slot. The ring must span the windows of a group, and up to one
        //    group more by which the tables are ahead of those windows.
        let capacity = (sides[1] + 2 * GROUP).min(ring.columns.len()) + 1;
        let starts = (0..capacity).map(|slot| slot * stride).cycle();
        ring.starts = starts.take(ring.columns.len() + 1).collect();

        /// Allocates a table of `capacity` slots, and zeroes only the first. The other slots are
        /// written before they are read.
        fn empty<T: Total>(capacity: usize, stride: usize) -> Result<Scratch<T>> {
            let mut totals = Scratch::<T>::stale(capacity * stride)?;
            totals[..stride].fill(T::wrapped(0));
            Ok(totals)
        }
        // 3. Allocate a narrow table for each set of marks, and a wide one where it may be needed.
        let mut tables = Vec::new();
        for marks in all() {
            let columns = ring.columns.clone();
            let needs_wide =
                vectorized!(runtime.instructions, |_| may_overflow(marks, columns, sides))?;
            let wide = needs_wide.then(|| empty(capacity, stride)).transpose()?;
            tables.push(Table { digits: &marks.digits, narrow: empty(capacity, stride)?, wide });
        }
        Ok(Self { inputs, tables, next: ring.columns.start, ring })
    }

    /// Returns how many groups a window of this `width` must stay behind the newest group, so that
    /// the tables reach its right edge. For example, a width of 41 reaches 20 columns to the right,
    /// and so lags by 2 groups. A window that is wider than the grid need only wait for the last
    /// column.
    pub fn lag(&self, width: usize) -> usize {
        (width / 2).min(self.ring.columns.end).div_ceil(GROUP)
    }

    /// Adds the grid's columns before `end` to every table, in place of the oldest columns. `end`
    /// must never decrease.
    #[inline(always)]
    pub fn advance(&mut self, end: usize) {
        let ring = &self.ring;
        let end = ring.clamp(end as isize);
        for table in &mut self.tables {
            extend(&mut table.narrow, table.digits, ring, self.next..end);
            if let Some(wide) = &mut table.wide {
                extend(wide, table.digits, ring, self.next..end);
            }
        }
        self.next = end;
    }

    /// Returns a view of the tables for counting the windows around some `columns`. They must be
    /// the group that a window's [`Self::lag`] allows, or their totals may have been overwritten.
    pub fn group(&self, columns: Range<usize>) -> Group<'_> {
        let view = |index: usize| {
            self.tables.get(index).map_or(TableView::default(), |table| TableView {
                narrow: &table.narrow,
                wide: table.wide.as_deref(),
            })
        };
        Group {
            columns,
            inputs: self.inputs,
            events: [0, 1].map(view),
            gaps: self.inputs.gaps.map(|_| view(self.inputs.events.len())),
            ring: &self.ring,
        }
    }
}

/// Adds some `columns` of marks to one table. The totals after each column are computed from the
/// totals before it, and overwrite the ring's next slot.
#[inline(always)]
fn extend<T: Total>(totals: &mut [T], digits: &[Bits], ring: &Ring, columns: Range<usize>) {
    for column in columns {
        let slots =
            [column, column + 1].map(|edge| ring.start(edge)..ring.start(edge) + ring.stride);
        let [before, after] =
            totals.get_disjoint_mut(slots).expect("a ring has two columns or more");
        add_column(digits, column, before, after);
    }
}

/// A view of the tables, for the windows around one group of columns. It turns rows and columns of
/// the grid, which may lie beyond its edges, into [`Edges`].
pub(super) struct Group<'a> {
    pub columns: Range<usize>,
    pub inputs: &'a Inputs<'a>,
    /// The tables of the observed and the forecast events. They mean nothing if the inputs have no
    /// events.
    pub events: [TableView<'a>; 2],
    pub gaps: Option<TableView<'a>>,
    ring: &'a Ring,
}

impl Group<'_> {
    /// Returns the number of chunks in a column of the grid.
    #[inline(always)]
    pub fn chunks(&self) -> usize {
        self.inputs.shape[0].div_ceil(CHUNK)
    }

    /// Returns the indices, within a column of a table, of the top and bottom of some `rows`.
    #[inline(always)]
    pub fn row_edges(&self, rows: Range<isize>) -> Edges {
        let margin = self.ring.margin[0] as isize;
        row_edges(rows.start + margin..rows.end + margin, self.ring.stride)
    }

    /// Returns the indices in a table of the columns of totals to the left and right of some
    /// `columns`.
    #[inline(always)]
    pub fn column_edges(&self, columns: Range<isize>) -> Edges {
        let edge = inlined!(|column: isize| self.ring.start(self.ring.clamp(column)));
        [edge(columns.start), edge(columns.end)]
    }

    /// Returns the two columns of a table that start at the edges `left` and `right`. A hot loop
    /// slices them once, and then reads many chunks of them.
    #[inline(always)]
    pub fn lines<'b, T>(&self, totals: &'b [T], [left, right]: Edges) -> [&'b [T]; 2] {
        [&totals[left..][..self.ring.stride], &totals[right..][..self.ring.stride]]
    }
}

/// A view of one table, in 16 bits and, if it has them, in 32.
#[derive(Clone, Copy, Default)]
pub(super) struct TableView<'a> {
    pub narrow: &'a [u16],
    pub wide: Option<&'a [u32]>,
}

impl<'a> TableView<'a> {
    /// Returns the number of marks in a rectangle. The rectangle must be no larger than the union
    /// of one block's windows, or the count may have wrapped around.
    #[inline(always)]
    pub fn count(self, rows: Edges, columns: Edges) -> u32 {
        match self.wide {
            Some(wide) => count(wide, rows, columns),
            None => count(self.narrow, rows, columns),
        }
    }

    /// Returns the table of 32 bits, if there is one and counts up to this `bound` need it.
    #[inline(always)]
    pub fn wide_for(self, bound: u32) -> Option<&'a [u32]> {
        self.wide.filter(|_| bound > NARROW_LIMIT)
    }

    /// Returns the numbers of marks in 32 rectangles: the one given, and then each one row lower.
    /// No count may exceed the `bound`.
    #[inline(always)]
    pub fn counts(self, rows: Edges, [left, right]: Edges, bound: u32) -> [i32; CHUNK] {
        match self.wide_for(bound) {
            Some(wide) => widened(counts([&wide[left..], &wide[right..]], rows)),
            None => widened(counts([&self.narrow[left..], &self.narrow[right..]], rows)),
        }
    }
}

/// Returns whether the windows around some block may together hold more marks than 16 bits can
/// count. Only the marks in `columns` are considered. The answer errs towards `true`.
///
/// For example, take one field. Step 1 bounds the windows of 201 x 201 around a block by 233 x 217
/// = 50,561 cells, and so returns `false`. For 301 x 301 that bound is 333 x 317 = 105,561. Those
/// windows touch at most 12 x 21 blocks, so step 4 checks each rectangle of that many blocks.
#[inline(always)]
fn may_overflow(marks: &Marks, columns: Range<usize>, sides: Shape) -> Result<bool> {
    // 1. Small windows cannot overflow, even if every cell is marked.
    let cells = (sides[0] + CHUNK).saturating_mul(sides[1] + GROUP);
    if cells.saturating_mul(marks.fields) <= NARROW_LIMIT as usize {
        return Ok(false);
    }
    // 2. Start a small summed-area table with an entry for each block. The windows around one block
    //    touch at most `down` by `across` blocks. One more block is the center, and one allows for
    //    a window that starts inside a block.
    let [down, across] = [sides[0].div_ceil(CHUNK) + 2, sides[1].div_ceil(GROUP) + 2];
    let (chunks, groups) = (marks.digits[0].chunks(), columns.len().div_ceil(GROUP));
    let mut totals = try_filled((chunks + 1) * (groups + 1), 0u32)?;
    let mut counts = try_filled(chunks, 0u32)?;
    for (group, first) in columns.clone().step_by(GROUP).enumerate() {
        // 3. Add this group's marks to `counts`, which holds each chunk's marks in all the groups
        //    so far.
        for (power, digit) in marks.digits.iter().enumerate() {
            for column in first..columns.end.min(first + GROUP) {
                let pairs = counts.iter_mut().zip(digit.column(column));
                pairs.for_each(|(count, word)| *count += word.count_ones() << power);
            }
        }
        // 4. Fill in the small table's next column, and count the rectangle of blocks that ends at
        //    each block of this group.
        let [right, left] =
            [group + 1, (group + 1).saturating_sub(across)].map(|edge| edge * (chunks + 1));
        for chunk in 0..chunks {
            totals[right + chunk + 1] = totals[right + chunk] + counts[chunk];
            let within = |column: usize| {
                totals[column + chunk + 1] - totals[column + (chunk + 1).saturating_sub(down)]
            };
            if within(right) - within(left) > NARROW_LIMIT {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
