//! What is kept from one case for the next: decoded slices, and how grids relate.

use crate::align::{align, Placement};
use crate::regrid::{Mapping, Method};
use crate::schedule::Address;
use crate::slices::{push_within, SliceCache, KEPT_GRIDS};
use smoothier_engine::runtime::Runtime;
use smoothier_formats::grid::Grid;
use smoothier_formats::Error;
use std::sync::Arc;

/// A source and a target.
type Pair = [Arc<Grid>; 2];

/// Each list has the most recently used last.
#[derive(Default)]
pub struct Cache {
    pub slices: SliceCache,
    uprights: Vec<(Arc<Grid>, Arc<Grid>)>,
    placements: Vec<(Pair, Result<Placement, String>)>,
    mappings: Vec<(Pair, Method, Arc<Mapping>)>,
    meshes: Vec<(Vec<Address>, Arc<Grid>)>,
}

fn is_pair(kept: &Pair, grids: [&Arc<Grid>; 2]) -> bool {
    Arc::ptr_eq(&kept[0], grids[0]) && Arc::ptr_eq(&kept[1], grids[1])
}

impl Cache {
    /// The points of one slice, or those whose longitudes and latitudes are the values of two.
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
                    let point = |index: usize| [east, north].map(|own| own.field.value([index, 0]));
                    Grid::of_points((0..east.field.shape[0]).map(point).collect()).map(Arc::new)
                }
                _ => Ok(Arc::clone(&slices[0].grid)),
            });
        if let Ok(mesh) = &mesh {
            push_within(&mut self.meshes, (addresses.to_vec(), Arc::clone(mesh)), 1);
        }
        Ok(mesh)
    }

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

    /// The inner error is what one of the grids lacks.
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
