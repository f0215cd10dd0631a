//! Several kernels that filter one transform of a pair of fields.
//!
//! The two fields are the real and the imaginary part of a tile. That is transformed once, and each
//! kernel then costs only the way back.

use super::algorithm::{Grid, Response, TileTransform};
use super::padded::Padded;
use crate::boundary::Boundary;
use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::runtime::{Runtime, Scratch, Vectors, MOST_LANES};
use crate::shape::Shape;

/// The rows of a result that are handed over together. A tile starts at a multiple of it.
pub(crate) const ROWS: usize = 32;

/// How a field is cut up for kernels that reach so far.
#[derive(Clone, Copy)]
pub(crate) struct Tiling {
    /// How far the kernels reach to each side.
    reach: Shape,
    /// The size of a transform, and that of the result which it yields.
    grid: Shape,
    pub tile: Shape,
    /// The nanoseconds that one transform of every tile takes.
    pub cost: f64,
}

impl Tiling {
    /// The cheapest for a `field` of this shape.
    pub fn new(field: Shape, reach: Shape, boundary: [Boundary; 2]) -> Self {
        let [heights, widths] = [0, 1].map(|axis| {
            cuts(field[axis], reach[axis], [ROWS, 1][axis], boundary[axis].repeats_field())
        });
        let pairs = heights.iter().flat_map(|down| widths.iter().map(move |across| [down, across]));
        let tilings = pairs.map(|pair| {
            let (grid, tile) = (pair.map(|own| own[0]), pair.map(|own| own[1]));
            let count = field[0].div_ceil(tile[0]) * field[1].div_ceil(tile[1]);
            let cells = (grid[0] * grid[1]) as f64;
            // A tile that leaves a core's cache costs more for each cell.
            let spill = 1.0 + 0.25 * (cells / 12e3).log2().clamp(0.0, 4.0);
            let each = 2000.0 + cells * (1.0 + 0.15 * cells.log2()) * spill;
            Self { reach, grid, tile, cost: each * count as f64 }
        });
        tilings.min_by(|a, b| a.cost.total_cmp(&b.cost)).expect("some length fits")
    }

    /// The memory that each kernel takes.
    pub fn bytes(&self) -> usize {
        16usize.saturating_mul(self.grid[0]).saturating_mul(self.grid[1])
    }
}

/// The lengths of transforms along an axis of `cells`, each with how many results it yields, which
/// is a multiple of `step`.
fn cuts(cells: usize, reach: usize, step: usize, repeats: bool) -> Vec<[usize; 2]> {
    let all = cells.next_multiple_of(step);
    // A transform wraps. Where the field is constant beyond its edges, one margin serves for both.
    let whole = if repeats { all + 2 * reach } else { (cells + reach).max(all).max(2 * reach + 1) };
    let is_smooth = |&length: &usize| {
        let without = |rest: usize, prime: usize| {
            (0..).map(|power| rest / prime.pow(power)).find(|own| own % prime != 0)
        };
        [2, 3, 5].into_iter().try_fold(length, without) == Some(1)
    };
    let mut cuts = Vec::new();
    for length in (MOST_LANES..).step_by(MOST_LANES).filter(is_smooth) {
        let results =
            if length >= whole { all } else { length.saturating_sub(2 * reach) / step * step };
        if results > 0 {
            cuts.push([length, results]);
        }
        if length >= whole || length >= (16 * reach).max(1024) {
            break;
        }
    }
    cuts
}

pub(crate) struct Bank {
    pub tiling: Tiling,
    transform: TileTransform,
}

/// The transform of one tile of a pair of fields, whose values lie from 0 to 1.
pub(crate) struct Spectrum {
    lines: Scratch<f64>,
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
    /// Writes both fields in one `column` of the tile. They are exactly 0 where they hold only noise.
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

    /// For a `kernel` within the tiling's reach, and with no negative weight.
    pub fn filter(&self, runtime: &Runtime, kernel: Kernel) -> Result<Filter> {
        let shift =
            [0, 1].map(|axis| self.tiling.reach[axis].saturating_add_signed(kernel.offset()[axis]));
        self.transform.response(runtime, kernel, shift).map(Filter)
    }

    /// That of the tile at `origin` of one or two fields, unless all that it reads is 0.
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
        let mut total = 0.0;
        for band in grid.bands() {
            runtime.check()?;
            if band
                .chunks(64)
                .any(|own| own.iter().fold(0, |any, value| any | value.to_bits()) != 0)
            {
                self.transform.across.forward(runtime, band);
                total += band[..2 * lanes].iter().sum::<f64>();
            }
        }
        Ok(Some(Spectrum { lines: self.transform.spectrum(runtime, &grid)?, total }))
    }

    /// Filters a `spectrum`, and visits the first `rows` of the result, [`ROWS`] at a time.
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
        for (group, own) in spectrum.lines.chunks(line.len()).enumerate() {
            runtime.check()?;
            vectorized!(runtime.instructions, |simd| response.filter(
                simd,
                group,
                Some(own),
                &mut line
            ));
            transform.down.back(runtime, &mut line);
            vectorized!(runtime.instructions, |simd| grid.scatter(simd, group, &line));
        }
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
