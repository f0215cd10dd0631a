//! The planner: the only place that chooses an algorithm and the size of its tiles.
//!
//! - A *path* is one of the four algorithms, and a *tile* is the rectangle of the result that it
//!   computes in one call.
//! - A kernel's *sides* are its numbers of rows and columns. It is of *rank one* if it is the outer
//!   product of two vectors, its *factors*.
//! - A *tap* is one multiplication and addition for each cell.
//! - A *lane* is one double of a SIMD vector.

use super::algorithm::{Algorithm, Direct, RunningSums, Separable, TiledFft};
use super::padded::Padded;
use super::tile::Tile;
use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::runtime::{Runtime, MOST_LANES};
use crate::shape::Shape;

/// An algorithm for convolution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Path {
    /// Sums over a rectangle, for constant kernels.
    RunningSums,
    /// One pass across and one down, for kernels of rank one.
    Separable,
    /// A multiplication by every weight, for any kernel.
    Direct,
    /// A product of Fourier transforms, for any kernel.
    Fft,
}

/// The most cells that an algorithm should keep in play, to stay inside a core's L2 cache.
const CACHED_CELLS: usize = 96 * 1024;

/// An algorithm, and the tiles on which to run it.
pub(super) struct Plan {
    pub path: Path,
    pub tile: Shape,
    /// The estimated nanoseconds for one layer on one thread.
    pub cost: f64,
    offset: [isize; 2],
    algorithm: Box<dyn Algorithm>,
}

/// A path that could be chosen, with its best shape of tile and its estimated nanoseconds.
#[derive(Clone, Copy)]
struct Candidate {
    path: Path,
    tile: Shape,
    cost: f64,
}

impl Plan {
    /// Returns the cheapest plan for `kernel` on a `field` of this shape, or the plan with the
    /// `forced` path if that suits the kernel. `is_even` says whether the field's values are too
    /// alike for the rounding error of one to drown another. It is called only when the answer
    /// matters.
    pub fn new(
        runtime: &Runtime,
        kernel: Kernel,
        field: Shape,
        forced: Option<Path>,
        is_even: impl FnOnce() -> bool,
    ) -> Result<Self> {
        let sides = kernel.shape();
        let factors = kernel.factors();
        let is_flat = |side: &Vec<f64>| side.iter().all(|&weight| weight == side[0]);
        let is_constant = factors.as_ref().is_some_and(|sides| sides.iter().all(is_flat));
        let costs = Costs { field, sides, lanes: runtime.instructions.lanes() as f64 };

        let mut candidates = vec![costs.direct()];
        candidates.extend(factors.as_ref().map(|_| costs.separable()));
        candidates.extend(is_constant.then(|| costs.running_sums()));
        if forced == Some(Path::Fft) || (!is_constant && sides[0] * sides[1] > 25) {
            let fft = costs.fft();
            // The FFT spreads one huge value's rounding error over a tile. A kernel of rank one has
            // another fast path, so it takes the FFT only for a clear gain and even values.
            let is_worth_a_look = candidates.iter().all(|other| other.cost > 1.15 * fft.cost);
            if forced == Some(Path::Fft) || factors.is_none() || (is_worth_a_look && is_even()) {
                candidates.push(fft);
            }
        }
        let rank = |candidate: &Candidate| {
            if forced == Some(candidate.path) {
                0.0
            } else {
                candidate.cost
            }
        };
        let best = candidates.into_iter().min_by(|a, b| rank(a).total_cmp(&rank(b)));
        let Candidate { path, tile, cost } = best.expect("the direct path always applies");

        let algorithm: Box<dyn Algorithm> = match (path, factors) {
            (Path::RunningSums, _) => Box::new(RunningSums::new(sides, kernel.weight([0, 0]))),
            (Path::Separable, Some(factors)) => Box::new(Separable::new(runtime, factors)),
            (Path::Fft, _) => {
                let grid = [tile[0] / 2 + sides[0] - 1, tile[1] + sides[1] - 1];
                Error::check_grid(grid)?;
                Box::new(TiledFft::new(runtime, kernel, grid)?)
            }
            _ => {
                Error::check_grid(sides)?;
                Box::new(Direct::new(kernel)?)
            }
        };
        Ok(Self { path, tile, cost, offset: kernel.offset(), algorithm })
    }

    /// Fills `out`, of any size, with the convolution of `source`.
    pub fn convolve(&self, runtime: &Runtime, source: &mut Padded, out: &mut Tile) -> Result<()> {
        for mut part in out.reborrow().split(self.tile) {
            let start = [0, 1].map(|axis| part.origin[axis] as isize + self.offset[axis]);
            self.algorithm.convolve(runtime, source, start, &mut part.columns)?;
        }
        Ok(())
    }
}

/// The estimator of each path's nanoseconds, fitted to the kernel-size curves of the benchmark.
struct Costs {
    field: Shape,
    sides: Shape,
    lanes: f64,
}

impl Costs {
    fn running_sums(&self) -> Candidate {
        let passes = (self.sides[0] as f64).log(4.0).ceil();
        self.streaming(Path::RunningSums, 0.4, 0.25 + self.taps(2.0 * passes))
    }

    fn separable(&self) -> Candidate {
        let [down, across] = self.sides.map(|side| self.taps(side as f64));
        self.streaming(Path::Separable, 0.1, 0.2 + down + across)
    }

    fn direct(&self) -> Candidate {
        let [rows, columns] = self.sides.map(|side| side as f64);
        self.streaming(Path::Direct, 0.1, self.taps(rows * columns))
    }

    /// Returns the nanoseconds that `count` taps take for one cell.
    fn taps(&self, count: f64) -> f64 {
        // Some processors split a wide vector in two, so twice the lanes are not twice the speed.
        0.115 * count / self.lanes.sqrt()
    }

    /// Returns the candidate for a `path` that passes along strips of columns, at these nanoseconds
    /// per cell read and per cell written.
    fn streaming(&self, path: Path, per_read: f64, per_written: f64) -> Candidate {
        let Self { field, sides, .. } = *self;
        let rows = (CACHED_CELLS / (sides[1] + 8)).max(2 * sides[0]).max(64);
        let columns = (4 * sides[1]).max((1 << 17) / rows.min(field[0])).max(64);
        let mut counts = [field[0].div_ceil(rows), field[1].div_ceil(columns)];
        // An even number of tiles keeps two threads equally busy.
        if counts[0] * counts[1] % 2 == 1 && field[0] * field[1] >= 1 << 14 {
            counts[usize::from(field[1] >= 16)] += 1;
        }
        let tile = [0, 1].map(|axis| field[axis].div_ceil(counts[axis]).next_multiple_of(8));
        let columns_read = field[1] + counts[1] * (sides[1] - 1);
        let cost =
            field[0] as f64 * (per_read * columns_read as f64 + per_written * field[1] as f64);
        Candidate { path, tile, cost: cost + (field[0] * field[1]) as f64 }
    }

    /// Returns the candidate for the FFT, with the shape of transform that is cheapest for the
    /// field.
    fn fft(&self) -> Candidate {
        let Self { field, sides, .. } = *self;
        // A transform carries two tiles, one above the other.
        let heights = transform_lengths(sides[0], field[0].div_ceil(2));
        let widths = transform_lengths(sides[1], field[1]);
        let grids =
            heights.iter().flat_map(|&rows| widths.iter().map(move |&columns| [rows, columns]));
        let candidates = grids.map(|grid| {
            let tile = [2 * (grid[0] + 1 - sides[0]), grid[1] + 1 - sides[1]];
            let count = field[0].div_ceil(tile[0]) * field[1].div_ceil(tile[1]);
            let cells = (grid[0] * grid[1]) as f64;
            // A transform that leaves a core's cache costs more for each cell.
            let spill = 1.0 + 0.25 * (2.0 * cells / CACHED_CELLS as f64).log2().clamp(0.0, 3.0);
            let rounds = if cells > 1e4 { count.next_multiple_of(2) } else { count };
            let tile_cost =
                2000.0 + 60.0 * grid[1] as f64 + cells * (3.0 + 0.2 * cells.log2()) * spill;
            Candidate { path: Path::Fft, tile, cost: 1e4 + tile_cost * (rounds as f64 + 0.7) }
        });
        candidates.min_by(|a, b| a.cost.total_cmp(&b.cost)).expect("some length fits")
    }
}

/// Returns the lengths that the FFT does well, from the kernel's `side` up to the first that yields
/// this many `cells` of results. The list ends sooner if a length reaches both 1024 and `8 * side`.
fn transform_lengths(side: usize, cells: usize) -> Vec<usize> {
    let mut lengths = Vec::new();
    let all = (0..).flat_map(|doubling| [8, 9, 10, 12, 15].map(|base: usize| base << doubling));
    for length in all.filter(|length| length % MOST_LANES == 0) {
        if length >= side {
            lengths.push(length);
        }
        if length >= cells + side - 1 || length >= (8 * side).max(1024) {
            break;
        }
    }
    lengths
}
