//! Summed-area tables that hold only the columns in use.
//!
//! Totals of 16 bits wrap, but still give a count exactly if that fits, and a vector holds twice as
//! many. A table of 32 bits is kept beside one only if some count may not fit.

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

/// The most that a table of 16 bits can count.
const NARROW_LIMIT: u32 = u16::MAX as u32;

/// The positions that windows of this `side` cover, around `count` cells from `first`.
#[inline(always)]
pub(super) fn reach(first: usize, count: usize, side: usize) -> Range<isize> {
    let start = first as isize + centered_offset(side);
    start..start + (count + side - 1) as isize
}

/// The marked cells of some fields, as binary digits, with a margin beyond the grid.
pub(super) struct Plane<'a> {
    digits: Cow<'a, [Bits]>,
    pub fields: usize,
    margin: Shape,
    spans: OnceLock<Vec<Vec<Range<usize>>>>,
}

impl<'a> Plane<'a> {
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

    /// For each column, some ascending ranges of rows that hold all its marks.
    pub fn spans(&self) -> &[Vec<Range<usize>>] {
        let of_column = |column: usize| {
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
        self.spans.get_or_init(|| (0..self.digits[0].shape[1]).map(of_column).collect())
    }
}

/// All that is counted at one threshold.
pub(super) struct Planes<'a> {
    /// The observed events and the forecast ones, or none.
    pub events: &'a [Plane<'a>],
    pub gaps: Option<&'a Plane<'a>>,
    /// Whether the cells beyond the grid are left out, along each axis.
    pub cuts: [bool; 2],
    pub shape: Shape,
}

/// The tables of one strip. Their columns are reused in a ring.
pub(super) struct Tables<'a> {
    planes: &'a Planes<'a>,
    /// Those of the events, and then that of the gaps.
    tables: Vec<Table<'a>>,
    ring: Ring,
    /// The first column that has not been added.
    next: usize,
}

struct Table<'a> {
    digits: &'a [Bits],
    narrow: Scratch<u16>,
    wide: Option<Scratch<u32>>,
}

struct Ring {
    margin: Shape,
    /// The columns of the planes that are counted.
    columns: Range<usize>,
    stride: usize,
    /// Where the totals before each of those columns start, and those after the last.
    starts: Vec<usize>,
}

impl Ring {
    /// The columns of the planes, for those of the grid.
    #[inline(always)]
    fn clamp(&self, column: isize) -> usize {
        let column = (column + self.margin[1] as isize).max(self.columns.start as isize);
        (column as usize).min(self.columns.end)
    }

    #[inline(always)]
    fn start(&self, column: usize) -> usize {
        self.starts[column - self.columns.start]
    }
}

impl<'a> Tables<'a> {
    /// For windows up to these `sides`, around the cells of a `strip`.
    pub fn new(
        runtime: &Runtime,
        planes: &'a Planes<'a>,
        strip: Range<usize>,
        sides: Shape,
    ) -> Result<Self> {
        let all = || planes.events.iter().chain(planes.gaps);
        let (shape, margin) =
            all().next().map_or((planes.shape, [0, 0]), |own| (own.digits[0].shape, own.margin));
        let stride = (shape[0].div_ceil(CHUNK) + 2) * CHUNK;
        let mut ring = Ring { margin, columns: 0..shape[1], stride, starts: Vec::new() };
        let read = reach(strip.start, strip.len(), sides[1]);
        ring.columns = ring.clamp(read.start)..ring.clamp(read.end);
        let capacity = (sides[1] + 2 * GROUP).min(ring.columns.len()) + 1;
        let starts = (0..capacity).map(|slot| slot * stride).cycle();
        ring.starts = starts.take(ring.columns.len() + 1).collect();

        fn empty<T: Total>(capacity: usize, stride: usize) -> Result<Scratch<T>> {
            let mut totals = Scratch::<T>::stale(capacity * stride)?;
            totals[..stride].fill(T::wrapped(0));
            Ok(totals)
        }
        let mut tables = Vec::new();
        for plane in all() {
            let columns = ring.columns.clone();
            let is_full =
                vectorized!(runtime.instructions, |_| may_overflow(plane, columns, sides))?;
            let wide = is_full.then(|| empty(capacity, stride)).transpose()?;
            tables.push(Table { digits: &plane.digits, narrow: empty(capacity, stride)?, wide });
        }
        Ok(Self { planes, tables, next: ring.columns.start, ring })
    }

    /// How many groups a window of this `width` must stay behind the newest one.
    pub fn lag(&self, width: usize) -> usize {
        (width / 2).min(self.ring.columns.end).div_ceil(GROUP)
    }

    /// Takes in the columns before this `end`, in place of the oldest.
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

    pub fn group(&self, columns: Range<usize>) -> Group<'_> {
        let view = |index: usize| {
            self.tables.get(index).map_or(Totals::default(), |table| Totals {
                narrow: &table.narrow,
                wide: table.wide.as_deref(),
            })
        };
        Group {
            columns,
            planes: self.planes,
            events: [0, 1].map(view),
            gaps: self.planes.gaps.map(|_| view(self.planes.events.len())),
            ring: &self.ring,
        }
    }
}

#[inline(always)]
fn extend<T: Total>(totals: &mut [T], digits: &[Bits], ring: &Ring, columns: Range<usize>) {
    for column in columns {
        let places = [column, column + 1].map(|own| ring.start(own)..ring.start(own) + ring.stride);
        let [before, own] =
            totals.get_disjoint_mut(places).expect("a ring has two columns or more");
        add_column(digits, column, before, own);
    }
}

/// The tables, as the windows of some columns see them. Positions are those of the grid, and may
/// lie beyond it.
pub(super) struct Group<'a> {
    pub columns: Range<usize>,
    pub planes: &'a Planes<'a>,
    /// The observed and the forecast. They mean nothing if the planes have no events.
    pub events: [Totals<'a>; 2],
    pub gaps: Option<Totals<'a>>,
    ring: &'a Ring,
}

impl Group<'_> {
    #[inline(always)]
    pub fn chunks(&self) -> usize {
        self.planes.shape[0].div_ceil(CHUNK)
    }

    #[inline(always)]
    pub fn row_edges(&self, rows: Range<isize>) -> Edges {
        let margin = self.ring.margin[0] as isize;
        row_edges(rows.start + margin..rows.end + margin, self.ring.stride)
    }

    #[inline(always)]
    pub fn column_edges(&self, columns: Range<isize>) -> Edges {
        let edge = inlined!(|column: isize| self.ring.start(self.ring.clamp(column)));
        [edge(columns.start), edge(columns.end)]
    }

    /// The two columns of a table that lie at these `edges`.
    #[inline(always)]
    pub fn lines<'b, T>(&self, totals: &'b [T], [left, right]: Edges) -> [&'b [T]; 2] {
        [&totals[left..][..self.ring.stride], &totals[right..][..self.ring.stride]]
    }
}

/// One table to read from.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals<'a> {
    pub narrow: &'a [u16],
    pub wide: Option<&'a [u32]>,
}

impl<'a> Totals<'a> {
    /// The count in a rectangle, which is no larger than the windows of a block.
    #[inline(always)]
    pub fn count(self, rows: Edges, columns: Edges) -> u32 {
        match self.wide {
            Some(wide) => count(wide, rows, columns),
            None => count(self.narrow, rows, columns),
        }
    }

    /// The table of 32 bits, if counts up to this `bound` need it.
    #[inline(always)]
    pub fn wide_for(self, bound: u32) -> Option<&'a [u32]> {
        self.wide.filter(|_| bound > NARROW_LIMIT)
    }

    /// The counts in a rectangle and in the `CHUNK - 1` like it that follow downwards. None of them
    /// passes the `bound`.
    #[inline(always)]
    pub fn counts(self, rows: Edges, [left, right]: Edges, bound: u32) -> [i32; CHUNK] {
        match self.wide_for(bound) {
            Some(wide) => widened(counts([&wide[left..], &wide[right..]], rows)),
            None => widened(counts([&self.narrow[left..], &self.narrow[right..]], rows)),
        }
    }
}

/// Whether the windows around some block may hold more marks than 16 bits can count.
#[inline(always)]
fn may_overflow(plane: &Plane, columns: Range<usize>, sides: Shape) -> Result<bool> {
    let cells = (sides[0] + CHUNK).saturating_mul(sides[1] + GROUP);
    if cells.saturating_mul(plane.fields) <= NARROW_LIMIT as usize {
        return Ok(false);
    }
    // A small summed-area table of whole blocks, of which those windows touch at most this many.
    let [down, across] = [sides[0].div_ceil(CHUNK) + 2, sides[1].div_ceil(GROUP) + 2];
    let (chunks, groups) = (plane.digits[0].chunks(), columns.len().div_ceil(GROUP));
    let mut totals = try_filled((chunks + 1) * (groups + 1), 0u32)?;
    let mut counts = try_filled(chunks, 0u32)?;
    for (group, first) in columns.clone().step_by(GROUP).enumerate() {
        for (power, digit) in plane.digits.iter().enumerate() {
            for column in first..columns.end.min(first + GROUP) {
                let pairs = counts.iter_mut().zip(digit.column(column));
                pairs.for_each(|(count, word)| *count += word.count_ones() << power);
            }
        }
        let [own, before] =
            [group + 1, (group + 1).saturating_sub(across)].map(|j| j * (chunks + 1));
        for chunk in 0..chunks {
            totals[own + chunk + 1] = totals[own + chunk] + counts[chunk];
            let within = |column: usize| {
                totals[column + chunk + 1] - totals[column + (chunk + 1).saturating_sub(down)]
            };
            if within(own) - within(before) > NARROW_LIMIT {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
