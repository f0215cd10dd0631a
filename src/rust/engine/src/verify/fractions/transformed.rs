//! Disks, Gaussians and other kernels on a plane. Windows of like size share one Fourier transform
//! of each threshold's pair of fields.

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

const _: () = assert!(ROWS == CHUNK);

/// The most memory for the filters of a group.
const GROUP_BYTES: usize = 256 << 20;

/// A window, with its index in the sweep.
type Indexed<'a> = (usize, Window<'a>);

/// Some windows that share their transforms.
pub(super) struct Group<'a> {
    tiling: Tiling,
    windows: Vec<Indexed<'a>>,
}

/// Puts the `windows` in groups, and returns those too that are better smoothed alone.
pub(super) fn group<'a>(
    runtime: &Runtime,
    case: &Prepared,
    windows: Vec<Indexed<'a>>,
) -> Result<(Vec<Group<'a>>, Vec<Indexed<'a>>)> {
    if windows.len() < 2
        || case.setup.path.is_some()
        || case.setup.areas.is_some()
        || !case.is_plain()
    {
        return Ok((Vec::new(), windows));
    }
    let (mut fitting, mut rest) = (Vec::new(), Vec::new());
    for window in windows {
        let reach = with_kernel(runtime, case, window.1, |kernel, _| {
            // A transform's noise would drown the weight that is present, if that can be so small.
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
    fitting.sort_by_key(|(reach, _)| std::cmp::Reverse(reach[0] + reach[1]));
    let mut groups: Vec<(Shape, Group)> = Vec::new();
    for (reach, window) in fitting {
        let tiling = Tiling::new(case.shape(), reach, case.setup.boundary);
        // Tiles of its own must make up for a transform of its own.
        let joins = |(widest, group): &&mut (Shape, Group)| {
            (0..2).all(|axis| reach[axis] <= widest[axis])
                && group.tiling.cost <= 1.8 * tiling.cost
                && group.tiling.bytes() * group.windows.len() < GROUP_BYTES
        };
        match groups.last_mut().filter(joins) {
            Some((_, group)) => group.windows.push(window),
            None => groups.push((reach, Group { tiling, windows: vec![window] })),
        }
    }
    Ok((groups.into_iter().map(|(_, group)| group).collect(), rest))
}

fn rescales(case: &Prepared) -> bool {
    case.present.is_some() || case.setup.boundary.contains(&Boundary::Renormalize)
}

/// Calls `body` with the weights that can meet the grid, and the sum of those that were dropped but
/// still count as present.
fn with_kernel<T>(
    runtime: &Runtime,
    case: &Prepared,
    window: Window,
    body: impl FnOnce(Kernel, f64) -> Result<T>,
) -> Result<T> {
    let boundary = case.setup.boundary;
    let along = |mode: Boundary| boundary.map(|own| own == mode);
    window.with_kernel(runtime, |kernel| {
        if boundary.contains(&Boundary::Renormalize) {
            return body(kernel.cropped_where(along(Boundary::Renormalize), case.shape()), 0.0);
        }
        let kept = kernel.cropped_where(along(Boundary::Zero), case.shape());
        body(kept, if kept.shape() == kernel.shape() { 0.0 } else { kernel.sum() - kept.sum() })
    })
}

/// A window made ready for a [`Bank`].
struct Member {
    index: usize,
    filter: Filter,
    /// The weight that was cropped away, and lies on zeros beyond the grid.
    beyond: f64,
}

pub(super) fn scan<R: Reducer>(
    runtime: &Runtime,
    scan: &Scan<R>,
    groups: &[Group],
) -> Result<Vec<Piece<R>>> {
    let mut pieces = Vec::new();
    for Group { tiling, windows } in groups {
        let bank = Bank::new(*tiling)?;
        let members = runtime.map(windows.clone(), tiling.cost, |runtime, (index, window)| {
            with_kernel(runtime, scan.case, window, |kernel, beyond| {
                Ok(Member { index, filter: bank.filter(runtime, kernel)?, beyond })
            })
        })?;
        let [rows, columns] = [0, 1].map(|axis| ranges(scan.case.shape()[axis], tiling.tile[axis]));
        let places =
            columns.iter().flat_map(|own| rows.iter().map(|rows| [rows.clone(), own.clone()]));
        let found = runtime.map_grids(
            places.collect(),
            tiling.tile[0] * tiling.tile[1],
            |runtime, cells| Tile { scan, bank: &bank, members: &members, cells }.scan(runtime),
        )?;
        pieces.extend(found.into_iter().flatten());
        runtime.finish_steps(scan.events.len() * windows.len());
    }
    Ok(pieces)
}

struct Tile<'a, R> {
    scan: &'a Scan<'a, R>,
    bank: &'a Bank,
    members: &'a [Member],
    cells: [Range<usize>; 2],
}

impl<R: Reducer> Tile<'_, R> {
    fn padded<'b>(&self, runtime: &Runtime, layer: &'b dyn Layer, channel: Channel) -> Padded<'b> {
        Padded::new(layer, self.scan.case.setup.boundary, channel, runtime.instructions)
    }

    fn scan(&self, runtime: &Runtime) -> Result<Vec<Piece<R>>> {
        let ([rows, columns], scan) = (&self.cells, self.scan);
        let (origin, cost) =
            ([rows.start, columns.start], 5.0 * (rows.len() * columns.len()) as f64);
        let weights = OnceLock::new();
        let found = runtime.map(
            scan.events.iter().enumerate().collect(),
            cost,
            |runtime, (threshold, events)| {
                let mut pair = [&events.observed, &events.forecast]
                    .map(|own| self.padded(runtime, own, Channel::Values));
                let Some(spectrum) = self.bank.spectrum(runtime, &mut pair, origin)? else {
                    return Ok(Vec::new());
                };
                let weights = weights.get_or_init(|| self.present_weights(runtime));
                let weights = weights.as_ref().map_err(|error| *error)?;
                runtime.map(
                    self.members.iter().enumerate().collect(),
                    cost,
                    |runtime, (place, member)| {
                        let key = [threshold, member.index];
                        let weights = weights.get(place).map(|own| &own[..]);
                        scan.gather(runtime, &[(key, scan.target(key))], &mut |gathers| {
                            self.bank.apply(
                                runtime,
                                (&spectrum, &member.filter),
                                rows.len(),
                                |first, found| {
                                    let (gather, chunk) =
                                        (&mut gathers[0], (rows.start + first) / CHUNK);
                                    vectorized!(runtime.instructions, |simd| for (own, column) in
                                        columns.clone().enumerate()
                                    {
                                        let mut pair = [[0.0; CHUNK]; 2];
                                        found.read(simd, own, pair.each_mut());
                                        if let Some(scales) = weights
                                            .map(|all| &all[first / CHUNK * columns.len() + own])
                                        {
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
                                    });
                                    gather.settle();
                                },
                            )
                        })
                    },
                )
            },
        )?;
        Ok(found.into_iter().flatten().flatten().collect())
    }

    /// For each window, the weight that is present around each chunk. There are none if all is.
    fn present_weights(&self, runtime: &Runtime) -> Result<Vec<Scratch<Chunk>>> {
        let ([rows, columns], case) = (&self.cells, self.scan.case);
        if !rescales(case) {
            return Ok(Vec::new());
        }
        let field =
            Restricted { layer: &self.scan.events[0].observed, present: case.present.as_ref() };
        let present = &mut [self.padded(runtime, &field, Channel::Present)];
        let spectrum = self.bank.spectrum(runtime, present, [rows.start, columns.start])?;
        let spectrum = spectrum.expect("the tile has an event in reach, and that cell is present");
        let weigh = |member: &Member| {
            let mut weights = Scratch::<Chunk>::stale(rows.len().div_ceil(CHUNK) * columns.len())?;
            self.bank.apply(runtime, (&spectrum, &member.filter), rows.len(), |first, found| {
                let weights = &mut weights[first / CHUNK * columns.len()..][..columns.len()];
                vectorized!(runtime.instructions, |simd| for (own, weights) in
                    weights.iter_mut().enumerate()
                {
                    found.read(simd, own, [weights, &mut [0.0; CHUNK]]);
                    for weight in weights {
                        *weight = 1.0 / (*weight + member.beyond);
                    }
                });
            })?;
            Ok(weights)
        };
        self.members.iter().map(weigh).collect()
    }
}
