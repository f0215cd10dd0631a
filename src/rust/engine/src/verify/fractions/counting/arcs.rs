//! Lists the arcs of a box or a disk on the sphere, with weights that add up exactly.
//!
//! On the sphere, each column of the grid is a parallel (a circle of latitude), and each row is a
//! meridian. A [`Cap`] is a window on the sphere, and an [`Arc`] is the part of a window on one
//! parallel. An arc has a `column`, the `area` of each of its cells, and the offsets of its `rows`
//! from the window's center. [`Arc::parts`] gives the three segments of rows that an arc has on the
//! grid: around its center, and across the date line to each side.
//!
//! All the cells of a column have the same window, shifted along the parallel. A box's arc on a
//! parallel is the same in every window that holds that parallel. So the total weight of the events
//! in a box can slide from one column to the next, as arcs enter and leave. A disk has separate
//! arcs for each column.

use crate::error::Result;
use crate::runtime::ensure_room;
use crate::shape::Shape;
use crate::verify::events::case::Prepared;
use crate::window::{Arc, Cap};
use std::ops::Range;

/// The area of a cell, or a sum of areas, in two parts that are summed apart.
///
/// A sliding total must be exactly 0 again once its events have left, but in doubles
/// `0.1 + 0.2 - 0.1 - 0.2` is 2.8e-17. So the first part is the area rounded to a multiple of a
/// power of 2, which is large enough for every sum of such parts to be exact. The second part is
/// the remainder, rounded likewise. Small windows do without the second part.
pub(super) type Weight = [f64; 2];

/// The share of a cell's area that may be lost to rounding. The second parts of the weights are
/// dropped if none can be larger than this share.
const NEGLIGIBLE_SHARE: f64 = 1e-13;

/// The windows of all the columns of a grid, as ranges in one list of arcs.
pub(crate) struct Arcs {
    pub(super) arcs: Vec<Arc>,
    /// The weight of one cell of each arc.
    pub(super) weights: Vec<Weight>,
    /// The number of parts of each weight that are in use: 1 or 2.
    pub(super) parts: usize,
    /// The range of `arcs` that makes up each column's window.
    pub(super) windows: Vec<Range<usize>>,
    /// The weight of all the cells of each column's window, on the grid or beyond it.
    pub(super) wholes: Vec<Weight>,
    /// Whether neighboring windows share their arcs, as boxes do.
    pub(super) slides: bool,
    /// Whether the grid's rows go round the sphere exactly once.
    pub(super) is_round: bool,
    /// The height and width of a box that holds all that is read for any one cell.
    pub(super) sides: Shape,
}

impl Arcs {
    /// Lists the arcs of a `cap` around each column of a `case`, and splits their areas into
    /// weights.
    ///
    /// For example, if the heaviest window weighs 1,000 over all the members, then `coarse` is
    /// 2^-42. An area of 0.01 is 43,980,465,111.04 times that. Its first part is 43,980,465,111 *
    /// 2^-42, and its second part is the remaining 9.1e-15, rounded to a multiple of `fine`.
    pub fn new(case: &Prepared, cap: Cap) -> Result<Self> {
        let [rows, columns] = case.shape();
        // 1. List the arcs. A disk has many, so check first that they fit in memory.
        if !cap.is_box() {
            ensure_room::<(Arc, Arc, Weight)>(columns.saturating_mul(2 * cap.reach() + 1))?;
        }
        let (arcs, windows) = cap.windows(0..columns);

        // 2. Find the most weight and the most cells that a window can sum over all the members. A
        //    grid that repeats a meridian can put more cells in an arc than one turn of the sphere
        //    has.
        let longest =
            |arc: &Arc| arc.parts(rows).iter().map(Range::len).sum::<usize>().max(arc.rows.len());
        let mut totals = window_sums(&windows, &arcs, |_, arc| {
            [arc.area, 1.0].map(|weight| weight * longest(arc) as f64)
        });
        let most = totals
            .iter()
            .fold([0.0f64; 2], |most, total| [most[0].max(total[0]), most[1].max(total[1])]);
        let [weight, cells] = most.map(|most| most * case.case.members.len() as f64);
        // 3. Choose the powers of 2. Each cell leaves a remainder below `coarse`, so the second
        //    parts of a window sum to less than `coarse * cells`.
        let coarse = quantum(weight);
        let fine = quantum(coarse * cells);
        // 4. Split each area into its parts. Rounding to `coarse` loses at most half of `coarse`.
        let rounded = |value: f64, quantum: f64| (value / quantum).round_ties_even() * quantum;
        let needs_both = arcs.iter().any(|arc| coarse / 2.0 > NEGLIGIBLE_SHARE * arc.area);
        let split = |arc: &Arc| {
            let first = rounded(arc.area, coarse);
            [first, if needs_both { rounded(arc.area - first, fine) } else { 0.0 }]
        };
        let weights: Vec<_> = arcs.iter().map(split).collect();
        // 5. Weigh each whole window with the rounded weights, so that it matches a full count.
        totals = window_sums(&windows, &arcs, |index, arc| {
            weights[index].map(|part| part * arc.rows.len() as f64)
        });

        let height = arcs.iter().flat_map(|arc| arc.parts(rows)).map(|segment| segment.len()).max();
        Ok(Self {
            // One more column to each side keeps the arc that has just left a window in the
            // summed-area tables from which arcs are counted.
            sides: [height.unwrap_or(1), 2 * cap.reach() + 3],
            parts: 1 + usize::from(needs_both),
            wholes: totals,
            slides: cap.is_box(),
            is_round: cap.lattice.is_round(rows),
            arcs,
            weights,
            windows,
        })
    }
}

/// Returns a power of 2 whose multiples add up exactly in doubles, up to at least twice this
/// `total`. A double has 53 bits, so a total of 1,000, which is below 2^10, gives 2^(10 - 52).
fn quantum(total: f64) -> f64 {
    (total.max(f64::MIN_POSITIVE.sqrt()).log2().ceil() - 52.0).exp2()
}

/// Returns the arcs that enter and the arcs that leave on the way from the window `before` to the
/// window `now`, or `None` if the two share no arc. Neither end of `now` may precede that of
/// `before`.
///
/// For example, from `0..3` to `1..4`, the arcs `3..4` enter and the arcs `0..1` leave.
#[inline(always)]
pub(super) fn changes(before: &Range<usize>, now: &Range<usize>) -> Option<[Range<usize>; 2]> {
    (now.start < before.end).then_some([before.end..now.end, before.start..now.start])
}

/// Returns the sum of a `term` over the arcs of each window. `term` takes an arc's index and the
/// arc, and gives two numbers, which are summed apart.
///
/// For example, with the terms 1, 2, 4 and 8, the windows `0..2`, `0..3` and `1..4` have the sums
/// 3, then 3 + 4 = 7, and then 7 + 8 - 1 = 14.
fn window_sums(
    windows: &[Range<usize>],
    arcs: &[Arc],
    term: impl Fn(usize, &Arc) -> [f64; 2],
) -> Vec<[f64; 2]> {
    let (mut before, mut sums) = (0..0, [0.0; 2]);
    let slide = |now: &Range<usize>| {
        // 1. Find what differs from the previous window. If nothing is shared, start again from 0.
        let [entering, leaving] = changes(&before, now).unwrap_or_else(|| {
            sums = [0.0; 2];
            [now.clone(), 0..0]
        });
        // 2. Add the arcs that enter, and subtract the arcs that leave.
        for (sign, index) in
            entering.map(|index| (1.0, index)).chain(leaving.map(|index| (-1.0, index)))
        {
            sums.iter_mut()
                .zip(term(index, &arcs[index]))
                .for_each(|(sum, term)| *sum += sign * term);
        }
        before = now.clone();
        sums
    };
    windows.iter().map(slide).collect()
}
