//! Regrids a layer (a 2-D field) from a source grid to a target grid, with weights made in advance.
//!
//! - A *patch* is the source cells, with weights, from which one target cell gets its value. A
//!   weight is the share of the target cell that a source cell covers.
//! - A *tile* holds the patches of a rectangle of target cells. Its *reading* says which source
//!   cells they need. A *band* is a row of tiles, and a `Mapping` holds all the bands.
//! - A `Sample` is one bilinear value in a target cell, and a `Locator` finds where it lies on the
//!   source.
//! - A *gap* is a missing cell, which is NaN. A `Snap` removes the rounding error of a mean.

use super::locator::Locator;
use super::mapping::Mapping;
use super::samples::{places, Sample};
use super::tile::{Method, Patch, Reading, Tile, WEIGHT_ERROR};
use crate::layers::InMemory;
use crate::snap::Snap;
use smoothier_engine::runtime::{try_zeroed, Runtime};
use smoothier_engine::{Error, Layer, Result, MISSING};

/// The reflectivity, in dBZ, at or below which there is no echo. It is the lowest in the usual
/// scale of the radar format ODIM.
const NO_ECHO: f64 = -32.0;
/// The share of a patch's largest weight up to which a source cell only touches the target cell,
/// and is left out of a maximum.
const SLIVER: f32 = 1e-4;

/// The rules by which source values are averaged.
#[derive(Clone, Copy)]
pub struct Averaging<'a> {
    /// Whether the values are reflectivities in dBZ, which are averaged as the linear quantity Z.
    pub is_decibels: bool,
    pub snap: &'a Snap,
}

/// A weighted mean in the making.
struct Mean {
    sum: f64,
    /// The total weight of the values that are present.
    covered: f64,
    low: f64,
    high: f64,
    has_gap: bool,
}

impl Mean {
    const EMPTY: Self = Self {
        sum: 0.0,
        covered: 0.0,
        low: f64::INFINITY,
        high: f64::NEG_INFINITY,
        has_gap: false,
    };

    /// Adds a weighted value to the mean. A missing value is only noted as a gap.
    #[inline(always)]
    fn add(&mut self, value: f64, weight: f64, averaging: Averaging) {
        if value.is_nan() {
            self.has_gap = true;
            return;
        }
        self.covered += weight;
        self.low = if value < self.low { value } else { self.low };
        self.high = if value > self.high { value } else { self.high };
        self.sum += match averaging.is_decibels {
            false => weight * value,
            true if value > NO_ECHO => weight * (value * (std::f64::consts::LN_10 / 10.0)).exp(),
            true => 0.0,
        };
    }

    /// Returns whether the present values cover at least half of the target cell.
    #[inline(always)]
    fn is_enough(&self) -> bool {
        self.covered >= 0.5 - WEIGHT_ERROR
    }

    /// Returns the mean, or NaN if too little is covered. The mean stays within the range of its
    /// values, so equal values have exactly that mean.
    #[inline(always)]
    fn value(&self, averaging: Averaging) -> f64 {
        if !self.is_enough() {
            return MISSING;
        }
        if self.low == self.high {
            return self.low;
        }
        let mean = self.sum / self.covered;
        let mean = if averaging.is_decibels { 10.0 * mean.log10() } else { mean };
        let error = WEIGHT_ERROR * self.low.abs().max(self.high.abs());
        averaging.snap.apply(mean.max(self.low).min(self.high), error)
    }
}

impl Mapping {
    /// Regrids a `source` layer. A target cell is missing if present cells cover less than half of
    /// it.
    pub fn apply(
        &self,
        runtime: &Runtime,
        source: &dyn Layer,
        averaging: Averaging,
    ) -> Result<InMemory> {
        let shape @ [width, height] = self.grids[1].shape();
        let locator =
            self.method.samples().and_then(|_| Locator::new(&self.grids[0], &self.grids[1]).ok());
        let mut cells = try_zeroed(width * height)?;
        let bands = cells.chunks_mut(self.height * width).zip(&self.bands).enumerate().collect();
        let cost = (source.cells() + width * height) as f64;
        runtime.map(
            bands,
            cost,
            |_, (band, (cells, tiles)): (usize, (&mut [f64], &Vec<Tile>))| {
                let mut values = Vec::new();
                for tile in tiles {
                    read(source, &tile.reading, &mut values)?;
                    let lines = cells.chunks_mut(width).map(|line| &mut line[tile.columns.clone()]);
                    let reader = Reader { tile, values: &values, method: self.method, averaging };
                    reader.fill((band * self.height..).zip(lines), locator.as_ref());
                }
                Ok(())
            },
        )?;
        Ok(InMemory { cells, shape })
    }
}

/// Fills `values` with the source cells of a tile's `reading`. A row that passes the source's last
/// column continues at its first.
fn read(source: &dyn Layer, reading: &Reading, values: &mut Vec<f64>) -> Result<()> {
    let count = match reading {
        Reading::Rectangle { size, .. } => size[0] * size[1],
        Reading::List(numbers) => numbers.len(),
    };
    values
        .try_reserve(count.saturating_sub(values.len()))
        .or(Err(Error::OutOfMemory(8 * count)))?;
    values.resize(count, 0.0);
    match reading {
        Reading::List(numbers) => values
            .chunks_mut(1)
            .zip(numbers)
            .for_each(|(value, &number)| source.read([number as usize, 0], value)),
        Reading::Rectangle { origin, size } => {
            let width = source.extent()[0];
            for (y, mut rest) in (origin[1] as usize..).zip(values.chunks_mut(size[0].max(1))) {
                let mut x = origin[0].rem_euclid(width as isize) as usize;
                while !rest.is_empty() {
                    let segment = rest.split_off_mut(..rest.len().min(width - x)).expect("it fits");
                    source.read([std::mem::take(&mut x), y], segment);
                }
            }
        }
    }
    Ok(())
}

/// A tile, and the `values` of its source cells.
struct Reader<'a> {
    tile: &'a Tile,
    values: &'a [f64],
    method: Method,
    averaging: Averaging<'a>,
}

impl Reader<'_> {
    /// Writes the tile's target cells. `lines` are the tile's part of each row of the target, with
    /// that row's number. Only the bilinear methods have a `locator`.
    fn fill<'b>(
        &self,
        lines: impl Iterator<Item = (usize, &'b mut [f64])>,
        locator: Option<&Locator>,
    ) {
        let Some(&first) = self.values.first() else {
            return lines.for_each(|(_, line)| line.fill(MISSING));
        };
        // Many tiles are dry, or beyond a radar's reach. All their values have the same bits, and
        // need no weights.
        let differences = |segment: &[f64]| {
            segment.iter().fold(0, |all, value| all | value.to_bits() ^ first.to_bits())
        };
        let is_even = self.values.chunks(64).all(|segment| differences(segment) == 0);
        let mut weights = &self.tile.weights[..];
        for ((y, line), patches) in lines.zip(self.tile.patches.chunks(self.tile.columns.len())) {
            for ((x, cell), &patch) in self.tile.columns.clone().zip(line).zip(patches) {
                *cell = match (patch.size[0] * patch.size[1]) as usize {
                    0 => MISSING,
                    _ if is_even => first,
                    1 => self.values[patch.first as usize],
                    count => {
                        let patch_weights =
                            weights.split_off(..count).expect("each patch has its weights");
                        self.value(patch, patch_weights, [x, y], locator)
                    }
                };
            }
        }
    }

    /// Returns the distance in `values` from one row of source cells to the next.
    #[inline(always)]
    fn stride(&self) -> usize {
        match self.tile.reading {
            Reading::Rectangle { size, .. } => size[0],
            Reading::List(_) => 0,
        }
    }

    /// Returns the value of a patch whose cells are all equal, as dry ones are, or else `None`.
    #[inline(always)]
    fn even_value(&self, patch: Patch) -> Option<f64> {
        let (values, [width, height]) = (&self.values[patch.first as usize..], patch.size);
        let (first, mut differences) = (values[0].to_bits(), 0);
        for row in 0..height as usize {
            let line = &values[row * self.stride()..][..width as usize];
            line.iter().for_each(|value| differences |= value.to_bits() ^ first);
        }
        (differences == 0).then_some(values[0])
    }

    /// Calls `visit` with the value and the weight of each cell of a patch whose weight is
    /// positive.
    #[inline(always)]
    fn visit(&self, patch: Patch, weights: &[f32], mut visit: impl FnMut(f64, f32)) {
        let stride = self.stride();
        for (row, weights) in weights.chunks(patch.size[0] as usize).enumerate() {
            let values = &self.values[patch.first as usize + row * stride..];
            for (&value, &weight) in values.iter().zip(weights).filter(|(_, weight)| **weight > 0.0)
            {
                visit(value, weight);
            }
        }
    }

    /// Returns the value of the target `cell` from its patch of several source cells.
    #[inline(always)]
    fn value(
        &self,
        patch: Patch,
        weights: &[f32],
        cell: [usize; 2],
        locator: Option<&Locator>,
    ) -> f64 {
        if let Some(value) = self.even_value(patch) {
            return value;
        }
        let mut mean = Mean::EMPTY;
        self.visit(patch, weights, |value, weight| mean.add(value, weight.into(), self.averaging));
        if self.method == Method::Max && mean.is_enough() {
            let (least, mut most) =
                (SLIVER * weights.iter().copied().fold(0.0, f32::max), f64::NEG_INFINITY);
            self.visit(patch, weights, |value, weight| {
                most = if weight > least { most.max(value) } else { most }
            });
            return most;
        }
        match locator {
            Some(locator) if mean.has_gap && mean.is_enough() => {
                self.without_gaps(locator, patch, cell)
            }
            _ => mean.value(self.averaging),
        }
    }

    /// Returns the mean of those samples of a target `cell` whose neighbors are all present. The
    /// patch's weights merge all the samples, so the samples are located again.
    fn without_gaps(&self, locator: &Locator, patch: Patch, cell: [usize; 2]) -> f64 {
        let (Reading::Rectangle { origin, size }, Some(count)) =
            (&self.tile.reading, self.method.samples())
        else {
            unreachable!("only a grid has bilinear values")
        };
        let near = (origin[0] + (patch.first as usize % size[0]) as isize) as f64
            + f64::from(patch.size[0]) / 2.0;
        let value = |at: [isize; 2]| {
            let [x, y] = [0, 1].map(|i| (at[i] - origin[i]) as usize);
            if x < size[0] && y < size[1] {
                self.values[y * size[0] + x]
            } else {
                MISSING
            }
        };
        let [x, y] = cell.map(|index| places(index..index + 1, count));
        let mut mean = Mean::EMPTY;
        for sample in locator
            .lattice([&x, &y])
            .places
            .into_iter()
            .filter_map(|place| Sample::at(locator, place, near))
        {
            if sample.neighbors().all(|(at, _)| !value(at).is_nan()) {
                for (at, weight) in sample.neighbors() {
                    mean.add(value(at), weight / (count * count) as f64, self.averaging);
                }
            }
        }
        mean.value(self.averaging)
    }
}
