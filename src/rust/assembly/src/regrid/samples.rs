//! Makes the patches for bilinear regridding, with one sample in each target cell or with several.
//!
//! A *patch* is the rectangle of source cells, with weights, from which one target cell gets its
//! value. A `Builder` collects patches. A *place* is a position `[x, y]` on a grid, at which the
//! cells' centers have whole numbers, and a `Locator` finds the source's places for the target's. A
//! *sample* is a bilinear value at one place.

use super::locator::{is_place, Locator};
use super::tile::{whole_below, Builder};
use smoothier_engine::Result;
use std::ops::Range;

/// The distance, in cells, within which a place lies on a row or a column of centers, and so needs
/// no neighbors beyond it.
const ON_CENTER: f64 = 1e-6;

/// A bilinear value: the `first` of its source cells, and the `shares` of the way from there to the
/// next column and the next row.
#[derive(Clone, Copy)]
pub struct Sample {
    first: [isize; 2],
    shares: [f64; 2],
}

impl Sample {
    /// Returns the sample at a `place`, or `None` unless the source has all its neighbors. On a
    /// globe, the place is taken the short way round from the column `near`.
    pub fn at(locator: &Locator, place: [f64; 2], near: f64) -> Option<Self> {
        let place = is_place(place).then(|| [locator.unwrapped(place[0], near), place[1]])?;
        let first = place.map(|index| whole_below(index + ON_CENTER));
        let shares = [0, 1].map(|i| place[i] - first[i] as f64);
        let sample =
            Self { first, shares: shares.map(|share| if share > ON_CENTER { share } else { 0.0 }) };
        (locator.contains(first) && locator.contains(sample.last())).then_some(sample)
    }

    /// Returns the last column and the last row of the source that the sample needs.
    fn last(self) -> [isize; 2] {
        [0, 1].map(|i| self.first[i] + isize::from(self.shares[i] > 0.0))
    }

    /// Returns the sample's source cells that have a positive weight, with their weights.
    pub fn neighbors(self) -> impl Iterator<Item = ([isize; 2], f64)> {
        let ([x, y], [across, down]) = (self.first, self.shares);
        let all = [
            ([x, y], (1.0 - across) * (1.0 - down)),
            ([x + 1, y], across * (1.0 - down)),
            ([x, y + 1], (1.0 - across) * down),
            ([x + 1, y + 1], across * down),
        ];
        all.into_iter().filter(|(_, weight)| *weight > 0.0)
    }
}

/// Returns `count` evenly spaced places in each of some `cells`, along one axis.
pub fn places(cells: Range<usize>, count: usize) -> Vec<f64> {
    let within = move |cell: usize| {
        (0..count).map(move |i| cell as f64 + (i as f64 + 0.5) / count as f64 - 0.5)
    };
    cells.flat_map(within).collect()
}

/// Adds a patch for each of some target `cells`, with `count` by `count` samples in each. The
/// weights are those that hold if no source cell is missing.
pub fn add(
    locator: &Locator,
    cells: &[Range<usize>; 2],
    count: usize,
    patches: &mut Builder,
) -> Result<()> {
    let [x, y] = cells.clone().map(|range| places(range, count));
    let (mut samples, mut shares) = (Vec::new(), Vec::new());
    for lines in locator.lattice([&x, &y]).places.chunks(count * x.len()) {
        for left in (0..x.len()).step_by(count) {
            // 1. Take the samples of one target cell.
            let cell_places = lines.chunks(x.len()).flat_map(|line| &line[left..left + count]);
            let near =
                cell_places.clone().find(|&&place| is_place(place)).map_or(0.0, |place| place[0]);
            samples.clear();
            samples.extend(cell_places.filter_map(|&place| Sample::at(locator, place, near)));
            // 2. Find the rectangle of source cells that they need.
            let (mut origin, mut last) = ([isize::MAX; 2], [isize::MIN; 2]);
            for sample in &samples {
                origin = [0, 1].map(|i| origin[i].min(sample.first[i]));
                last = [0, 1].map(|i| last[i].max(sample.last()[i]));
            }
            if samples.is_empty() {
                patches.skip();
                continue;
            }
            // 3. Add up their weights in that rectangle.
            let size = [0, 1].map(|i| (last[i] - origin[i] + 1) as usize);
            shares.clear();
            shares.resize(size[0] * size[1], 0.0);
            for sample in &samples {
                sample.neighbors().for_each(|([x, y], weight)| {
                    let place = (y - origin[1]) as usize * size[0] + (x - origin[0]) as usize;
                    shares[place] += weight / (count * count) as f64;
                });
            }
            patches.add(origin, size, &shares)?;
        }
    }
    Ok(())
}
