//! The commonest value in each window, and the lowest of a tie.
//!
//! - A *strip* is the consecutive columns of the result that one job fills.
//! - A *class* is one distinct value. Classes are numbered in ascending order.
//! - A cell's *rank* is its place when all the values that the strip reaches are sorted. A window
//!   slides by *toggling* ranks: adding those that enter, and removing those that leave.

use super::ranks::RankSet;
use super::summary::Total;
use super::Strip;
use crate::error::Result;
use crate::layer::{Mapped, MISSING};
use crate::runtime::try_filled;
use crate::window::Footprint;

/// The count of each class in a window, kept as a knockout tournament. Each node holds the better
/// of its two children, so the root holds the best of all.
struct Tournament {
    /// The class of each rank, as an index into `values`.
    classes: Vec<u32>,
    /// The distinct values, in ascending order.
    values: Vec<f64>,
    /// A binary tree with its root at 1, and the leaf of each class at `values.len() + class`. A
    /// node has a count in its high half and the complement of its class in its low half, so the
    /// greater of two nodes has the higher count, or in a tie the lower value.
    nodes: Vec<u64>,
}

impl Tournament {
    /// Makes the tournament of an empty window, for the `sorted` values of a strip.
    fn new(sorted: &[(f64, u32)]) -> Result<Self> {
        let (mut classes, mut values) = (try_filled(sorted.len(), 0)?, Vec::new());
        for (class, &(value, _)) in classes.iter_mut().zip(sorted) {
            if values.last() != Some(&value) {
                values.push(value);
            }
            *class = values.len() as u32 - 1;
        }
        let mut nodes = try_filled(2 * values.len().max(1), 0)?;
        (0u32..)
            .zip(&mut nodes[values.len()..])
            .for_each(|(class, node)| *node = u64::from(!class));
        Ok(Self { classes, values, nodes })
    }
}

impl RankSet for Tournament {
    #[inline(always)]
    fn toggle(&mut self, rank: u32, change: isize) {
        let mut place = self.values.len() + self.classes[rank as usize] as usize;
        self.nodes[place] = self.nodes[place].wrapping_add_signed((change as i64) << 32);
        // Replay the matches towards the root, until one has the same outcome as before.
        while place > 1 {
            let best = self.nodes[place].max(self.nodes[place ^ 1]);
            place /= 2;
            if std::mem::replace(&mut self.nodes[place], best) == best {
                break;
            }
        }
    }

    #[inline(always)]
    fn value(&mut self, _: &[(f64, u32)]) -> f64 {
        let best = self.nodes[1];
        if best >> 32 == 0 {
            MISSING
        } else {
            self.values[!(best as u32) as usize]
        }
    }
}

impl Strip<'_> {
    /// Writes the majority of each window, and returns whether any window had a missing cell.
    ///
    /// A box with few classes counts each class by sums, at a cost that does not depend on the
    /// box's size. Any other window slides through a tournament, at a cost that grows with its
    /// width.
    pub(super) fn majorities(&self, out: &mut [f64]) -> Result<bool> {
        let Some(classes) = self.few_classes() else {
            return self.slide_ranks(Tournament::new, out);
        };
        let (mut best, mut counts) = (try_filled(out.len(), 0.0)?, try_filled(out.len(), 0.0)?);
        out.fill(MISSING);
        let mut has_gaps = classes.is_empty();
        for class in classes {
            let mark = |value: f64| if value.is_nan() { value } else { f64::from(value == class) };
            let marks =
                Strip { layer: &Mapped(self.layer, mark), columns: self.columns.clone(), ..*self };
            has_gaps |= marks.summarize::<Total>(&mut counts)?;
            for ((value, best), &count) in out.iter_mut().zip(&mut best).zip(&counts) {
                (*value, *best) = if count > *best { (class, count) } else { (*value, *best) };
            }
        }
        Ok(has_gaps)
    }

    /// Returns the distinct values that the strip's boxes reach, in ascending order. Returns `None`
    /// if the window is not a box on a plane, or if the values are too many for its width.
    fn few_classes(&self) -> Option<Vec<f64>> {
        let &Footprint::Box([_, width]) = self.footprint else { return None };
        let [rows, columns] = self.layer.extent();
        let (mut classes, mut line) = (Vec::new(), vec![0.0; rows]);
        for column in
            self.columns.start.saturating_sub(width / 2)..columns.min(self.columns.end + width / 2)
        {
            let values = self.layer.stretch([0, column], &mut line);
            for repeats in values.chunk_by(|a, b| a == b).filter(|repeats| !repeats[0].is_nan()) {
                let place = classes.partition_point(|&class| class < repeats[0]);
                if classes.get(place) != Some(&repeats[0]) {
                    classes.insert(place, repeats[0]);
                }
                if classes.len() > 4 * width {
                    return None;
                }
            }
        }
        Some(classes)
    }
}
