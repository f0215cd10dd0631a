//! Patches of bilinear values, at one place in each target cell or at several.

use super::locator::{is_place, Locator};
use super::tile::{whole_below, Builder};
use smoothier_engine::Result;
use std::ops::Range;

/// A place this near a row or a column of centers lies on it, and needs no neighbors beyond.
const ON_CENTER: f64 = 1e-6;

/// One bilinear value: the `first` of its source cells, and how far it lies towards the next.
#[derive(Clone, Copy)]
pub struct Sample {
    first: [isize; 2],
    shares: [f64; 2],
}

impl Sample {
    /// `None` unless the source has all its neighbors. It is taken the short way from column `near`.
    pub fn at(locator: &Locator, place: [f64; 2], near: f64) -> Option<Self> {
        let place = is_place(place).then(|| [locator.unwrapped(place[0], near), place[1]])?;
        let first = place.map(|index| whole_below(index + ON_CENTER));
        let shares = [0, 1].map(|i| place[i] - first[i] as f64);
        let sample =
            Self { first, shares: shares.map(|share| if share > ON_CENTER { share } else { 0.0 }) };
        (locator.contains(first) && locator.contains(sample.last())).then_some(sample)
    }

    fn last(self) -> [isize; 2] {
        [0, 1].map(|i| self.first[i] + isize::from(self.shares[i] > 0.0))
    }

    /// Its source cells, and their weights.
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

/// `count` evenly spaced places in each of some `cells`.
pub fn places(cells: Range<usize>, count: usize) -> Vec<f64> {
    let within = move |cell: usize| {
        (0..count).map(move |i| cell as f64 + (i as f64 + 0.5) / count as f64 - 0.5)
    };
    cells.flat_map(within).collect()
}

/// Gives each of some target `cells` the weights that its samples have if no source cell is missing.
pub fn add(
    locator: &Locator,
    cells: &[Range<usize>; 2],
    count: usize,
    patches: &mut Builder,
) -> Result<()> {
    let [x, y] = cells.clone().map(|own| places(own, count));
    let (mut samples, mut shares) = (Vec::new(), Vec::new());
    for lines in locator.lattice([&x, &y]).places.chunks(count * x.len()) {
        for left in (0..x.len()).step_by(count) {
            let own = lines.chunks(x.len()).flat_map(|line| &line[left..left + count]);
            let near = own.clone().find(|&&place| is_place(place)).map_or(0.0, |place| place[0]);
            samples.clear();
            samples.extend(own.filter_map(|&place| Sample::at(locator, place, near)));
            let (mut origin, mut last) = ([isize::MAX; 2], [isize::MIN; 2]);
            for sample in &samples {
                origin = [0, 1].map(|i| origin[i].min(sample.first[i]));
                last = [0, 1].map(|i| last[i].max(sample.last()[i]));
            }
            if samples.is_empty() {
                patches.skip();
                continue;
            }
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
