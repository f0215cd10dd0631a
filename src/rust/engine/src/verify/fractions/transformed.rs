//! Computes the fractions of disks, Gaussians and other kernels on a plane by Fourier transforms.
//! Windows of similar size share one forward transform of each threshold's events.
//!
//! - A fraction is the weighted share of events in the window around a cell. A window's kernel is
//!   its matrix of weights, and its reach is how far the kernel extends from its center.
//! - A tile is a rectangle of the grid that is transformed at once, with a margin of the reach
//!   around it. A [`Tiling`] is a choice of the tiles' size, with an estimate of its cost.
//! - A [`Bank`] does the transforms of one tiling. A spectrum is the transform of a tile's observed
//!   and forecast events, and a [`Filter`] is the transform of a kernel.
//! - A chunk is 32 consecutive cells of a column. A gather takes the fractions of one threshold and
//!   window, a chunk at a time, and adds them up. Its result for each region is a [`Piece`].
//! - A [`Scan`] holds the case and its events at each threshold. The case's boundary says what lies
//!   beyond the grid: zeros, copies of the field, or nothing (`Renormalize`).
//!
//! [`form_sets`] decides which windows share a tiling, and [`scan`] then works through the tiles.

use super::batch::{Chunk, Reducer};
use super::gather::Values;
use super::scan::{Piece, Scan};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::kernel::Kernel;
use crate::layer::Layer;
use crate::runtime::{ranges, Runtime, Scratch};
use crate::shape::Shape;
use crate::smooth::{Bank, Channel, Filter, Padded, Tiling, ROWS};
use crate::verify::events::bits::CHUNK;
use crate::verify::events::case::Prepared;
use crate::verify::events::marking::Restricted;
use crate::window::Window;
use std::ops::Range;
use std::sync::OnceLock;

// A bank hands over `ROWS` rows at a time, and each column of those must be one chunk.
const _: () = assert!(ROWS == CHUNK);

/// The memory for the filters of one [`WindowSet`]. A set that has filled it takes no more windows.
const SET_BYTES: usize = 256 << 20;

/// A window, with its index in the sweep.
type Indexed<'a> = (usize, Window<'a>);

/// Some windows that share a tiling, and so share the forward transform of each tile.
pub(super) struct WindowSet<'a> {
    tiling: Tiling,
    windows: Vec<Indexed<'a>>,
}

/// Sorts the `windows` into sets that share their transforms. Returns the sets, and the windows
/// that are better smoothed alone.
///
/// For example, suppose that the best tilings for three windows cost 9, 6 and 4 ms, from the widest
/// window down. The second window joins the first, since 9 <= 1.8 * 6. The third starts a new set,
/// since 9 > 1.8 * 4.
pub(super) fn form_sets<'a>(
    runtime: &Runtime,
    case: &Prepared,
    windows: Vec<Indexed<'a>>,
) -> Result<(Vec<WindowSet<'a>>, Vec<Indexed<'a>>)> {
    // A lone window has nothing to share. This route also cannot take a forced smoothing algorithm,
    // the sphere (where cells have areas), probabilities, or sides that lack different cells.
    if windows.len() < 2
        || case.setup.path.is_some()
        || case.setup.areas.is_some()
        || !case.is_plain()
    {
        return Ok((Vec::new(), windows));
    }
    // 1. Find each window's reach, and set aside the windows that a transform cannot take.
    let (mut fitting, mut rest) = (Vec::new(), Vec::new());
    for window in windows {
        let reach = with_kernel(runtime, case, window.1, |kernel, _| {
            // Rescaling divides by the weight that is present, which may be the center's alone. A
            // transform's noise would drown that weight if it is tiny.
            let is_strong = kernel.center().unwrap_or(0.0) >= 1e-6 * kernel.sum();
            let reach = [0, 1].map(|axis| {
                let first = kernel.offset()[axis];
                (-first).max(first + kernel.shape()[axis] as isize - 1) as usize
            });
            Ok((is_strong || !rescales(case)).then_some(reach))
        })?;
        match reach {
            Some(reach) => fitting.push((reach, window)),
            None => rest.push(window),
        }
    }
    // 2. From the widest window down, let each join the latest set, or else start a new one.
    fitting.sort_by_key(|(reach, _)| std::cmp::Reverse(reach[0] + reach[1]));
    let mut sets: Vec<(Shape, WindowSet)> = Vec::new();
    for (reach, window) in fitting {
        let tiling = Tiling::new(case.shape(), reach, case.setup.boundary);
        // In a new set a window has cheaper tiles, but pays for a forward transform as well as the
        // inverse. So it joins unless the set's tiles cost nearly twice as much.
        let joins = |(widest, set): &&mut (Shape, WindowSet)| {
            (0..2).all(|axis| reach[axis] <= widest[axis])
                && set.tiling.cost <= 1.8 * tiling.cost
                && set.tiling.bytes() * set.windows.len() < SET_BYTES
        };
        match sets.last_mut().filter(joins) {
            Some((_, set)) => set.windows.push(window),
            None => sets.push((reach, WindowSet { tiling, windows: vec![window] })),
        }
    }
    Ok((sets.into_iter().map(|(_, set)| set).collect(), rest))
}

/// Returns whether some windows lose cells, to gaps or to the grid's edges, so that their sums must
/// be divided by the weight that is present.
fn rescales(case: &Prepared) -> bool {
    case.present.is_some() || case.setup.boundary.contains(&Boundary::Renormalize)
}

/// Calls `body` with the kernel of a `window`, cropped to the weights that can meet the grid. The
/// second argument of `body` is the sum of the cropped weights that still count as present, because
/// they lie on zeros beyond the grid.
fn with_kernel<T>(
    runtime: &Runtime,
    case: &Prepared,
    window: Window,
    body: impl FnOnce(Kernel, f64) -> Result<T>,
) -> Result<T> {
    let boundary = case.setup.boundary;
    let along = |mode: Boundary| boundary.map(|edge| edge == mode);
    window.with_kernel(runtime, |kernel| {
        if boundary.contains(&Boundary::Renormalize) {
            return body(kernel.cropped_where(along(Boundary::Renormalize), case.shape()), 0.0);
        }
        let kept = kernel.cropped_where(along(Boundary::Zero), case.shape());
        body(kept, if kept.shape() == kernel.shape() { 0.0 } else { kernel.sum() - kept.sum() })
    })
}

/// A window whose kernel has been transformed for a [`Bank`].
struct WindowFilter {
    /// The window's index in the sweep.
    index: usize,
    filter: Filter,
    /// The weight that was cropped from the kernel, and that lies on zeros beyond the grid.
    beyond: f64,
}

/// Adds up the fractions of every window of the `sets` at every threshold. Returns a piece for each
/// tile, threshold, window and region, except where a tile has no event in reach.
pub(super) fn scan<R: Reducer>(
    runtime: &Runtime,
    scan: &Scan<R>,
    sets: &[WindowSet],
) -> Result<Vec<Piece<R>>> {
    let mut pieces = Vec::new();
    for WindowSet { tiling, windows } in sets {
        // 1. Transform each window's kernel, once for all the tiles and thresholds.
        let bank = Bank::new(*tiling)?;
        let filters = runtime.map(windows.clone(), tiling.cost, |runtime, (index, window)| {
            with_kernel(runtime, scan.case, window, |kernel, beyond| {
                Ok(WindowFilter { index, filter: bank.filter(runtime, kernel)?, beyond })
            })
        })?;
        // 2. Cut the grid into tiles, and make a job of each.
        let [rows, columns] = [0, 1].map(|axis| ranges(scan.case.shape()[axis], tiling.tile[axis]));
        let tiles = columns
            .iter()
            .flat_map(|across| rows.iter().map(|rows| [rows.clone(), across.clone()]));
        let by_tile = runtime.map_grids(
            tiles.collect(),
            tiling.tile[0] * tiling.tile[1],
            |runtime, cells| Tile { scan, bank: &bank, filters: &filters, cells }.scan(runtime),
        )?;
        pieces.extend(by_tile.into_iter().flatten());
        runtime.finish_steps(scan.events.len() * windows.len());
    }
    Ok(pieces)
}

/// One job: a tile of the grid, with the windows of one set.
struct Tile<'a, R> {
    scan: &'a Scan<'a, R>,
    bank: &'a Bank,
    filters: &'a [WindowFilter],
    /// The rows and the columns of the grid whose fractions the tile yields.
    cells: [Range<usize>; 2],
}

impl<R: Reducer> Tile<'_, R> {
    /// Returns a view of a `layer` that continues beyond the grid as the boundary says. The
    /// `channel` chooses whether the view shows the values, or a 1 for each present cell.
    fn padded<'b>(&self, runtime: &Runtime, layer: &'b dyn Layer, channel: Channel) -> Padded<'b> {
        Padded::new(layer, self.scan.case.setup.boundary, channel, runtime.instructions)
    }

    /// Adds up the tile's fractions for every threshold and window, and returns the pieces.
    ///
    /// For example, take a kernel of nine weights of 1/9, over 2 events and 3 missing cells. Step 3
    /// gives 2/9. The weight that is present is 6/9, so step 2 gives the factor 9/6, and step 4
    /// gives the fraction 2/9 * 9/6 = 1/3.
    fn scan(&self, runtime: &Runtime) -> Result<Vec<Piece<R>>> {
        let ([rows, columns], scan) = (&self.cells, self.scan);
        let (origin, cost) =
            ([rows.start, columns.start], 5.0 * (rows.len() * columns.len()) as f64);
        let factors = OnceLock::new();
        let pieces = runtime.map(
            scan.events.iter().enumerate().collect(),
            cost,
            |runtime, (threshold, events)| {
                // 1. Transform the threshold's observed and forecast events together. A tile with
                //    no event in reach has no spectrum, and adds nothing to any sum.
                let mut pair = [&events.observed, &events.forecast]
                    .map(|side| self.padded(runtime, side, Channel::Values));
                let Some(spectrum) = self.bank.spectrum(runtime, &mut pair, origin)? else {
                    return Ok(Vec::new());
                };
                // 2. Find the rescaling factors, which all the thresholds share.
                let factors = factors.get_or_init(|| self.rescaling_factors(runtime));
                let factors = factors.as_ref().map_err(|error| *error)?;
                runtime.map(
                    self.filters.iter().enumerate().collect(),
                    cost,
                    |runtime, (position, window)| {
                        let key = [threshold, window.index];
                        let factors = factors.get(position).map(|all| &all[..]);
                        scan.gather(runtime, &[(key, scan.target(key))], &mut |gathers| {
                            // 3. Filter the spectrum with one window, and transform it back. The
                            //    result comes in 32 rows at a time, from the tile's row `first`.
                            self.bank.apply(
                                runtime,
                                (&spectrum, &window.filter),
                                rows.len(),
                                |first, smoothed| {
                                    // 4. Rescale each column's chunk, and add it up.
                                    let (gather, chunk) =
                                        (&mut gathers[0], (rows.start + first) / CHUNK);
                                    vectorized!(
                                        runtime.instructions,
                                        |simd| for (offset, column) in columns.clone().enumerate() {
                                            let mut pair = [[0.0; CHUNK]; 2];
                                            smoothed.read(simd, offset, pair.each_mut());
                                            if let Some(scales) = factors.map(|all| {
                                                &all[first / CHUNK * columns.len() + offset]
                                            }) {
                                                for values in &mut pair {
                                                    for row in 0..CHUNK {
                                                        values[row] *= scales[row];
                                                    }
                                                }
                                            }
                                            gather.add_if_wet(
                                                simd,
                                                [chunk, column],
                                                Values::Scaled(1.0),
                                                pair.each_ref(),
                                            );
                                        }
                                    );
                                    gather.settle();
                                },
                            )
                        })
                    },
                )
            },
        )?;
        Ok(pieces.into_iter().flatten().flatten().collect())
    }

    /// Returns, for each window, the reciprocal of the weight that is present around each cell of
    /// the tile. The chunks are in row-major order: first the top chunk of every column. Returns an
    /// empty list if the case needs no rescaling.
    fn rescaling_factors(&self, runtime: &Runtime) -> Result<Vec<Scratch<Chunk>>> {
        let ([rows, columns], case) = (&self.cells, self.scan.case);
        if !rescales(case) {
            return Ok(Vec::new());
        }
        // 1. Transform a field that is 1 in the present cells and 0 in the others.
        let field =
            Restricted { layer: &self.scan.events[0].observed, present: case.present.as_ref() };
        let present = &mut [self.padded(runtime, &field, Channel::Present)];
        let spectrum = self.bank.spectrum(runtime, present, [rows.start, columns.start])?;
        let spectrum = spectrum.expect("the tile has an event in reach, and that cell is present");
        // 2. Smooth that field with each window, which gives the present weight, and invert that.
        let factors_of = |window: &WindowFilter| {
            let mut factors = Scratch::<Chunk>::stale(rows.len().div_ceil(CHUNK) * columns.len())?;
            self.bank.apply(
                runtime,
                (&spectrum, &window.filter),
                rows.len(),
                |first, smoothed| {
                    let factors = &mut factors[first / CHUNK * columns.len()..][..columns.len()];
                    vectorized!(runtime.instructions, |simd| for (offset, factors) in
                        factors.iter_mut().enumerate()
                    {
                        smoothed.read(simd, offset, [factors, &mut [0.0; CHUNK]]);
                        for factor in factors {
                            *factor = 1.0 / (*factor + window.beyond);
                        }
                    });
                },
            )?;
            Ok(factors)
        };
        self.filters.iter().map(factors_of).collect()
    }
}
