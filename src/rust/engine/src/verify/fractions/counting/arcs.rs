//! The arcs of a flat window on the sphere, with weights that add up exactly.

use crate::error::Result;
use crate::runtime::ensure_room;
use crate::shape::Shape;
use crate::verify::events::case::Prepared;
use crate::window::{Arc, Cap};
use std::ops::Range;

/// A weight in two parts, which are summed apart.
///
/// A sliding total must be exactly 0 again once its events have left. So the first part is the
/// weight rounded to a multiple of a power of 2, one large enough for every sum of such parts to be
/// exact. The second is what that leaves, rounded likewise. Small windows do without it.
pub(super) type Weight = [f64; 2];

/// The second parts are dropped if none is this share of its weight.
const NEGLIGIBLE_SHARE: f64 = 1e-13;

/// The windows of all the columns of a grid.
pub(crate) struct Arcs {
    pub(super) arcs: Vec<Arc>,
    pub(super) weights: Vec<Weight>,
    /// How many parts of each weight are in use.
    pub(super) parts: usize,
    /// The arcs of each column's window, and the weight of all their cells.
    pub(super) windows: Vec<Range<usize>>,
    pub(super) wholes: Vec<Weight>,
    /// Whether windows share their arcs, as boxes do.
    pub(super) slides: bool,
    pub(super) is_round: bool,
    /// A box that holds all that is read for any cell.
    pub(super) sides: Shape,
}

impl Arcs {
    pub fn new(case: &Prepared, cap: Cap) -> Result<Self> {
        let [rows, columns] = case.shape();
        if !cap.is_box() {
            ensure_room::<(Arc, Arc, Weight)>(columns.saturating_mul(2 * cap.reach() + 1))?;
        }
        let (arcs, windows) = cap.windows(0..columns);

        // A grid that repeats a meridian can put more cells in an arc than the lattice does.
        let longest =
            |arc: &Arc| arc.parts(rows).iter().map(Range::len).sum::<usize>().max(arc.rows.len());
        let mut totals = window_sums(&windows, &arcs, |_, arc| {
            [arc.area, 1.0].map(|own| own * longest(arc) as f64)
        });
        let most =
            totals.iter().fold([0.0f64; 2], |most, own| [most[0].max(own[0]), most[1].max(own[1])]);
        let [weight, cells] = most.map(|most| most * case.case.members.len() as f64);
        let coarse = quantum(weight);
        let fine = quantum(coarse * cells);
        let rounded = |value: f64, quantum: f64| (value / quantum).round_ties_even() * quantum;
        let needs_both = arcs.iter().any(|arc| coarse / 2.0 > NEGLIGIBLE_SHARE * arc.area);
        let split = |arc: &Arc| {
            let first = rounded(arc.area, coarse);
            [first, if needs_both { rounded(arc.area - first, fine) } else { 0.0 }]
        };
        let weights: Vec<_> = arcs.iter().map(split).collect();
        totals = window_sums(&windows, &arcs, |index, arc| {
            weights[index].map(|part| part * arc.rows.len() as f64)
        });

        let height = arcs.iter().flat_map(|arc| arc.parts(rows)).map(|part| part.len()).max();
        Ok(Self {
            // One column more to each side keeps the arc that has just left in the tables.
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

/// The power of 2 whose multiples add up exactly in doubles, to twice this `total`.
fn quantum(total: f64) -> f64 {
    (total.max(f64::MIN_POSITIVE.sqrt()).log2().ceil() - 52.0).exp2()
}

/// The arcs that enter and those that leave on the way from the window `before` to `now`, or `None`
/// if the two share no arc.
#[inline(always)]
pub(super) fn changes(before: &Range<usize>, now: &Range<usize>) -> Option<[Range<usize>; 2]> {
    (now.start < before.end).then_some([before.end..now.end, before.start..now.start])
}

/// The sum of a `term` over the arcs of each window.
fn window_sums(
    windows: &[Range<usize>],
    arcs: &[Arc],
    term: impl Fn(usize, &Arc) -> [f64; 2],
) -> Vec<[f64; 2]> {
    let (mut before, mut sums) = (0..0, [0.0; 2]);
    let slide = |now: &Range<usize>| {
        let [entering, leaving] = changes(&before, now).unwrap_or_else(|| {
            sums = [0.0; 2];
            [now.clone(), 0..0]
        });
        for (sign, index) in entering.map(|own| (1.0, own)).chain(leaving.map(|own| (-1.0, own))) {
            sums.iter_mut()
                .zip(term(index, &arcs[index]))
                .for_each(|(sum, term)| *sum += sign * term);
        }
        before = now.clone();
        sums
    };
    windows.iter().map(slide).collect()
}
