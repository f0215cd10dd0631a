//! Several kernels that filter one Fourier transform of a pair of fields.
//!
//! The fields are cut into rectangles, called *tiles*. The two fields are the real and the
//! imaginary part of a tile. A tile is transformed once, and each kernel then costs only the way
//! back.
//!
//! - A kernel's *reach* is how many cells it extends from its center, along each axis.
//! - The *grid* is what is transformed: a tile, and the margin that the kernels reach.
//! - A *band* is as many rows of the grid as a SIMD vector has lanes, and a *group* is that many
//!   columns. Bands are transformed across, and groups are transformed down.
//! - The way back leaves real and imaginary parts exchanged, so the first field ends in part 1.
//! - The *floor* is the size of the transforms' rounding error. A result below it is taken for 0.

use super::algorithm::{Grid, Response, TileTransform};
use super::padded::Padded;
use crate::boundary::Boundary;
use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::runtime::{Runtime, Scratch, Vectors, MOST_LANES};
use crate::shape::Shape;

/// The number of rows of a result that are handed over together. A tile starts at a multiple of
/// this number.
pub(crate) const ROWS: usize = 32;

/// How a field is cut into tiles, for kernels of a given reach.
#[derive(Clone, Copy)]
pub(crate) struct Tiling {
    /// How far the kernels reach to each side.
    reach: Shape,
    /// The shape of a transform.
    grid: Shape,
    /// The shape of the result that one transform yields.
    pub tile: Shape,
    /// The nanoseconds that it takes to transform every tile once.
    pub cost: f64,
}

impl Tiling {
    /// Returns the cheapest tiling for a `field` of this shape.
    pub fn new(field: Shape, reach: Shape, boundary: [Boundary; 2]) -> Self {
        let [heights, widths] = [0, 1].map(|axis| {
            cuts(field[axis], reach[axis], [ROWS, 1][axis], boundary[axis].repeats_field())
        });
        let pairs = heights.iter().flat_map(|down| widths.iter().map(move |across| [down, across]));
        let tilings = pairs.map(|pair| {
            let (grid, tile) = (pair.map(|cut| cut[0]), pair.map(|cut| cut[1]));
            let count = field[0].div_ceil(tile[0]) * field[1].div_ceil(tile[1]);
            let cells = (grid[0] * grid[1]) as f64;
            // A tile that leaves a core's cache costs more for each cell.
            let spill = 1.0 + 0.25 * (cells / 12e3).log2().clamp(0.0, 4.0);
            let tile_cost = 2000.0 + cells * (1.0 + 0.15 * cells.log2()) * spill;
            Self { reach, grid, tile, cost: tile_cost * count as f64 }
        });
        tilings.min_by(|a, b| a.cost.total_cmp(&b.cost)).expect("some length fits")
    }

    /// Returns the most bytes that the [`Filter`] of one kernel takes.
    pub fn bytes(&self) -> usize {
        16usize.saturating_mul(self.grid[0]).saturating_mul(self.grid[1])
    }
}

/// Lists the ways to cut an axis of this many `cells`. Each is the length of a transform and the
/// number of results that it yields, which is a multiple of `step`. `repeats` says whether the
/// boundary repeats the field beyond its edges.
fn cuts(cells: usize, reach: usize, step: usize, repeats: bool) -> Vec<[usize; 2]> {
    let all_results = cells.next_multiple_of(step);
    // `whole` is the length that yields the whole axis at once. A transform wraps, so where the
    // field is constant beyond its edges, one margin serves for both edges.
    let whole = if repeats {
        all_results + 2 * reach
    } else {
        (cells + reach).max(all_results).max(2 * reach + 1)
    };
    let has_small_factors = |&length: &usize| {
        let without = |rest: usize, prime: usize| {
            (0..).map(|power| rest / prime.pow(power)).find(|quotient| quotient % prime != 0)
        };
        [2, 3, 5].into_iter().try_fold(length, without) == Some(1)
    };
    let mut cuts = Vec::new();
    for length in (MOST_LANES..).step_by(MOST_LANES).filter(has_small_factors) {
        let results = if length >= whole {
            all_results
        } else {
            length.saturating_sub(2 * reach) / step * step
        };
        if results > 0 {
            cuts.push([length, results]);
        }
        if length >= whole || length >= (16 * reach).max(1024) {
            break;
        }
    }
    cuts
}

/// The transforms for the tiles of one [`Tiling`].
pub(crate) struct Bank {
    pub tiling: Tiling,
    transform: TileTransform,
}

/// The transform of one tile of a pair of fields, whose values lie from 0 to 1.
pub(crate) struct Spectrum {
    /// The frequencies, as one line for each group of columns.
    lines: Scratch<f64>,
    /// The sum of both fields over the grid, which bounds the rounding error.
    total: f64,
}

/// What a kernel does to a [`Spectrum`].
pub(crate) struct Filter(Response);

/// Up to [`ROWS`] rows of a filtered pair.
pub(crate) struct Rows<'a> {
    grid: &'a Grid,
    first: usize,
    floor: f64,
}

impl Rows<'_> {
    /// Writes these rows of both fields, in one `column` of the tile. A value that is only rounding
    /// noise is written as exactly 0.
    #[inline(always)]
    pub fn read<S: Vectors>(&self, simd: S, column: usize, [first, second]: [&mut [f64; ROWS]; 2]) {
        self.grid.read_column(simd, [self.first, column, 1], self.floor, first);
        self.grid.read_column(simd, [self.first, column, 0], self.floor, second);
    }
}

impl Bank {
    pub fn new(tiling: Tiling) -> Result<Self> {
        Error::check_grid(tiling.grid)?;
        Ok(Self { tiling, transform: TileTransform::new(tiling.grid)? })
    }

    /// Makes the filter of a `kernel`, which must lie within the tiling's reach and have no
    /// negative weight.
    pub fn filter(&self, runtime: &Runtime, kernel: Kernel) -> Result<Filter> {
        let shift =
            [0, 1].map(|axis| self.tiling.reach[axis].saturating_add_signed(kernel.offset()[axis]));
        self.transform.response(runtime, kernel, shift).map(Filter)
    }

    /// Transforms the tile at `origin` of one or two `fields`. Returns `None` if all that has been
    /// read from the fields is 0.
    pub fn spectrum(
        &self,
        runtime: &Runtime,
        fields: &mut [Padded],
        origin: Shape,
    ) -> Result<Option<Spectrum>> {
        let ([height, width], lanes) = (self.tiling.grid, runtime.instructions.lanes());
        let [top, left] =
            [0, 1].map(|axis| origin[axis] as isize - self.tiling.reach[axis] as isize);
        let mut grid = Grid::stale(runtime, self.tiling.grid)?;
        let mut lines = Scratch::<f64>::zeroed(2 * height)?;
        // 1. Read the tile and its margin into the grid.
        for column in 0..width {
            for (field, line) in fields.iter_mut().zip(lines.chunks_mut(height)) {
                field.read([top, left + column as isize], line);
            }
            let (real, imaginary) = lines.split_at(height);
            vectorized!(runtime.instructions, |simd| grid.set_column(
                simd,
                column,
                [real, imaginary]
            ));
        }
        if fields.iter().all(|field| field.seen.magnitude() == 0.0) {
            return Ok(None);
        }
        // 2. Transform across each band that is not all zeros. The first frequency of a row is its
        //    sum.
        let mut total = 0.0;
        for band in grid.bands() {
            runtime.check()?;
            if band
                .chunks(64)
                .any(|chunk| chunk.iter().fold(0, |any, value| any | value.to_bits()) != 0)
            {
                self.transform.across.forward(runtime, band);
                total += band[..2 * lanes].iter().sum::<f64>();
            }
        }
        // 3. Transform down each group.
        Ok(Some(Spectrum { lines: self.transform.spectrum(runtime, &grid)?, total }))
    }

    /// Filters a `spectrum`, and hands `visit` the first `rows` of the result, [`ROWS`] at a time,
    /// with the number of the first row of each batch.
    pub fn apply(
        &self,
        runtime: &Runtime,
        (spectrum, Filter(response)): (&Spectrum, &Filter),
        rows: usize,
        mut visit: impl FnMut(usize, Rows),
    ) -> Result<()> {
        let (transform, lanes) = (&self.transform, runtime.instructions.lanes());
        let mut grid = Grid::stale(runtime, [rows.next_multiple_of(ROWS), self.tiling.grid[1]])?;
        let mut line = Scratch::<f64>::stale(transform.line_length(runtime))?;
        // 1. Multiply each group by the kernel's gains, and undo the transform down it.
        for (group, frequencies) in spectrum.lines.chunks(line.len()).enumerate() {
            runtime.check()?;
            vectorized!(runtime.instructions, |simd| response.filter(
                simd,
                group,
                Some(frequencies),
                &mut line
            ));
            transform.down.back(runtime, &mut line);
            vectorized!(runtime.instructions, |simd| grid.scatter(simd, group, &line));
        }
        // 2. Undo the transform across a few bands at a time, and hand their rows over.
        let floor = response.noise_floor(1.0, spectrum.total);
        for first in (0..rows).step_by(ROWS) {
            runtime.check()?;
            let bands =
                grid.bands().skip(first / lanes).take(ROWS.min(rows - first).div_ceil(lanes));
            bands.for_each(|band| transform.across.back(runtime, band));
            visit(first, Rows { grid: &grid, first, floor });
        }
        Ok(())
    }
}
