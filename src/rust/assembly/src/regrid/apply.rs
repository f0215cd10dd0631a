//! Reads a layer through a mapping.

use super::locator::Locator;
use super::mapping::Mapping;
use super::samples::{places, Sample};
use super::tile::{Method, Patch, Reading, Tile, WEIGHT_ERROR};
use crate::layers::Stored;
use crate::snap::Snap;
use smoothier_engine::runtime::{try_zeroed, Runtime};
use smoothier_engine::{Error, Layer, Result, MISSING};

/// A reflectivity this low, in dBZ, is no echo. It is the lowest in ODIM's usual scale.
const NO_ECHO: f64 = -32.0;
/// A cell that covers less of a target cell than this share of what another does only touches it.
const SLIVER: f32 = 1e-4;

/// How values are averaged.
#[derive(Clone, Copy)]
pub struct Averaging<'a> {
    /// Reflectivity in dBZ is averaged as Z.
    pub is_decibels: bool,
    pub snap: &'a Snap,
}

/// A weighted mean in the making.
struct Mean {
    sum: f64,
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

    #[inline(always)]
    fn is_enough(&self) -> bool {
        self.covered >= 0.5 - WEIGHT_ERROR
    }

    /// Equal values have exactly that mean.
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
    /// A cell is missing if present cells cover less than half of it.
    pub fn apply(
        &self,
        runtime: &Runtime,
        source: &dyn Layer,
        averaging: Averaging,
    ) -> Result<Stored> {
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
        Ok(Stored { cells, shape })
    }
}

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
            .for_each(|(own, &at)| source.read([at as usize, 0], own)),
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
    /// `lines` are the tile's part of each row of the target, with that row's number.
    fn fill<'b>(
        &self,
        lines: impl Iterator<Item = (usize, &'b mut [f64])>,
        locator: Option<&Locator>,
    ) {
        let Some(&first) = self.values.first() else {
            return lines.for_each(|(_, line)| line.fill(MISSING));
        };
        // Many tiles are dry, or beyond a radar's reach.
        let differences = |segment: &[f64]| {
            segment.iter().fold(0, |all, own| all | own.to_bits() ^ first.to_bits())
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
                        let own = weights.split_off(..count).expect("each patch has its weights");
                        self.value(patch, own, [x, y], locator)
                    }
                };
            }
        }
    }

    /// From one row of the tile's values to the next.
    #[inline(always)]
    fn stride(&self) -> usize {
        match self.tile.reading {
            Reading::Rectangle { size, .. } => size[0],
            Reading::List(_) => 0,
        }
    }

    /// The value of a patch whose cells all have the same, as dry ones do.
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

    /// The mean of those of a cell's bilinear values whose neighbors are all present.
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
        let [x, y] = cell.map(|own| places(own..own + 1, count));
        let mut mean = Mean::EMPTY;
        for sample in locator
            .lattice([&x, &y])
            .places
            .into_iter()
            .filter_map(|own| Sample::at(locator, own, near))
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
