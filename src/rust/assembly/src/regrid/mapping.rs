//! Works out the weights for regridding from a source grid to a target grid.
//!
//! A *patch* is the source cells, with weights, from which one target cell gets its value. A *tile*
//! holds the patches of a rectangle of target cells, and a *band* is a row of tiles. A `Locator`
//! finds where positions of the target lie on the source.

use super::locator::Locator;
use super::overlap::{add_nearest, Overlap};
use super::tile::{Builder, Method, Tile};
use super::{points, samples};
use crate::atlas::Atlas;
use smoothier_engine::runtime::Runtime;
use smoothier_engine::Result;
use smoothier_formats::grid::Grid;
use std::sync::Arc;

/// The most target cells, and about the most source cells, along the side of a tile.
const MOST_CELLS: [f64; 2] = [64.0, 256.0];

/// The source cells and the weights behind each target cell.
pub struct Mapping {
    /// The source grid and the target grid.
    pub(super) grids: [Arc<Grid>; 2],
    pub(super) method: Method,
    /// The tiles of each band, from west to east.
    pub(super) bands: Vec<Vec<Tile>>,
    /// The number of the target's rows in a band.
    pub(super) height: usize,
}

impl Mapping {
    /// Makes the mapping from the first of the `grids` to the second. The inner error says what one
    /// of them lacks.
    pub fn new(
        runtime: &Runtime,
        grids: [Arc<Grid>; 2],
        method: Method,
    ) -> Result<std::result::Result<Self, String>> {
        let [source, target] = &grids;
        let made = match &**source {
            Grid::Points(_) if method.samples().is_some() => {
                Err("a list of points takes `regrid` \"mean\", \"max\" or \"nearest\"".into())
            }
            Grid::Points(points) => Atlas::new(target).map(|atlas| {
                let rows = points::tiles(runtime, points, &atlas, method)?;
                Ok((rows.into_iter().map(|tile| vec![tile]).collect(), 1))
            }),
            _ => {
                Locator::new(source, target).map(|locator| bands(runtime, &locator, target, method))
            }
        };
        match made {
            Ok(made) => made.map(|(bands, height)| Ok(Self { grids, method, bands, height })),
            Err(lack) => Ok(Err(lack)),
        }
    }
}

/// Returns the bands for a source with rows and columns, and the side of a tile in target cells.
fn bands(
    runtime: &Runtime,
    locator: &Locator,
    target: &Grid,
    method: Method,
) -> Result<(Vec<Vec<Tile>>, usize)> {
    let [width, height] = target.shape();
    // `ratio` is the side of a target cell in source cells, measured at the target's middle.
    let [x, y] = [width, height].map(|side| [side as f64 / 2.0 - 1.0, side as f64 / 2.0]);
    let places = locator.lattice([&x, &y]).places;
    let ratio = (places[3][0] - places[0][0]).hypot(places[3][1] - places[0][1]) / 2f64.sqrt();
    let side =
        if ratio > 0.0 { (MOST_CELLS[1] / ratio).clamp(1.0, MOST_CELLS[0]) as usize } else { 16 };
    let overlap = Overlap::new(locator);
    let cost = 100.0 * (width * height) as f64;
    let bands = runtime.map((0..height).step_by(side).collect(), cost, |_, top| {
        let mut patches = Builder::default();
        let tile = |left: usize| {
            let cells = [left..width.min(left + side), top..height.min(top + side)];
            match method.samples() {
                Some(count) => samples::add(locator, &cells, count, &mut patches)?,
                None if method == Method::Nearest => add_nearest(locator, &cells, &mut patches),
                None => overlap.add(&cells, &mut patches)?,
            }
            patches.finish(cells[0].clone())
        };
        (0..width).step_by(side).map(tile).collect()
    })?;
    Ok((bands, side))
}
