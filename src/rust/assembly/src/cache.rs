//! Keeps from one case to the next the decoded slices, and what is known about their grids.
//!
//! A *slice* is one 2-D array of a file, at an `Address`. A grid is *upright* if its north row and
//! west column come first. A `Placement` matches the cells of two equal grids, and a `Mapping`
//! regrids between different ones. A *mesh* is a list of points. Grids are compared by pointer,
//! since `SliceCache` gives equal grids one allocation.

use crate::align::{align, Placement};
use crate::regrid::{Mapping, Method};
use crate::schedule::Address;
use crate::slices::{push_within, SliceCache, KEPT_GRIDS};
use smoothier_engine::runtime::Runtime;
use smoothier_formats::grid::Grid;
use smoothier_formats::Error;
use std::sync::Arc;

/// A source grid and a target grid.
type Pair = [Arc<Grid>; 2];

/// The slices and the results about grids that later cases may reuse. Each list has its newest
/// entry last, and drops its oldest when it is full.
#[derive(Default)]
pub struct Cache {
    pub slices: SliceCache,
    /// Pairs of a grid and its upright form.
    uprights: Vec<(Arc<Grid>, Arc<Grid>)>,
    placements: Vec<(Pair, Result<Placement, String>)>,
    mappings: Vec<(Pair, Method, Arc<Mapping>)>,
    meshes: Vec<(Vec<Address>, Arc<Grid>)>,
}

fn is_pair(kept: &Pair, grids: [&Arc<Grid>; 2]) -> bool {
    Arc::ptr_eq(&kept[0], grids[0]) && Arc::ptr_eq(&kept[1], grids[1])
}

impl Cache {
    /// Returns the mesh that some `addresses` give: the grid of one slice, or the points whose
    /// longitudes and latitudes are the values of two. The inner error says why it cannot be read.
    pub(crate) fn mesh(
        &mut self,
        runtime: &Runtime,
        addresses: &[Address],
    ) -> smoothier_engine::Result<Result<Arc<Grid>, Error>> {
        if let Some((_, mesh)) = self.meshes.iter().find(|(kept, _)| kept == addresses) {
            return Ok(Ok(Arc::clone(mesh)));
        }
        let fetched = self.slices.fetch(runtime, &addresses.iter().collect::<Vec<_>>())?;
        let mesh = addresses
            .iter()
            .map(|address| fetched[address].clone())
            .collect::<Result<Vec<_>, _>>()
            .and_then(|slices| match &slices[..] {
                [east, north] if east.field.shape == north.field.shape => {
                    let point =
                        |index: usize| [east, north].map(|slice| slice.field.value([index, 0]));
                    Grid::of_points((0..east.field.shape[0]).map(point).collect()).map(Arc::new)
                }
                _ => Ok(Arc::clone(&slices[0].grid)),
            });
        if let Ok(mesh) = &mesh {
            push_within(&mut self.meshes, (addresses.to_vec(), Arc::clone(mesh)), 1);
        }
        Ok(mesh)
    }

    /// Returns the upright form of a `grid`, which is the same allocation if nothing changes.
    pub(crate) fn upright(&mut self, grid: &Arc<Grid>) -> Arc<Grid> {
        if let Some((_, upright)) = self.uprights.iter().find(|(kept, _)| Arc::ptr_eq(kept, grid)) {
            return Arc::clone(upright);
        }
        if grid.is_points() {
            return Arc::clone(grid);
        }
        let upright = Some(grid.upright())
            .filter(|upright| upright != &**grid)
            .map_or(Arc::clone(grid), Arc::new);
        push_within(&mut self.uprights, (Arc::clone(grid), Arc::clone(&upright)), KEPT_GRIDS);
        upright
    }

    /// Returns how the cells of `source` lie on `target`, or how the two grids differ.
    pub(crate) fn align(
        &mut self,
        source: &Arc<Grid>,
        target: &Arc<Grid>,
    ) -> Result<Placement, String> {
        if let Some((_, placement)) =
            self.placements.iter().find(|(kept, _)| is_pair(kept, [source, target]))
        {
            return placement.clone();
        }
        let placement = align(source, target);
        push_within(
            &mut self.placements,
            ([source, target].map(Arc::clone), placement.clone()),
            2 * KEPT_GRIDS,
        );
        placement
    }

    /// Returns the mapping from the first of the `grids` to the second. The inner error says what
    /// one of them lacks.
    pub(crate) fn mapping(
        &mut self,
        runtime: &Runtime,
        grids: [&Arc<Grid>; 2],
        method: Method,
    ) -> smoothier_engine::Result<Result<Arc<Mapping>, String>> {
        if let Some(kept) =
            self.mappings.iter().find(|kept| is_pair(&kept.0, grids) && kept.1 == method)
        {
            return Ok(Ok(Arc::clone(&kept.2)));
        }
        let mapping = match Mapping::new(runtime, grids.map(Arc::clone), method)? {
            Ok(mapping) => Arc::new(mapping),
            Err(lack) => return Ok(Err(lack)),
        };
        push_within(
            &mut self.mappings,
            (grids.map(Arc::clone), method, Arc::clone(&mapping)),
            KEPT_GRIDS,
        );
        Ok(Ok(mapping))
    }
}
