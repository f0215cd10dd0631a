//! What is kept from one case for the next: open files, decoded slices, and how grids relate.

use crate::align::{align, Placement};
use crate::regrid::{Mapping, Method};
use smoothier_engine::runtime::Runtime;
use smoothier_formats::grid::Grid;
use smoothier_formats::{Error, Field, File};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

/// The most that is held for later cases, of slices and of files alike.
const KEPT_BYTES: usize = 256 << 20;
/// Each costs a descriptor, and may have a cache of chunks.
const KEPT_FILES: usize = 16;
/// Files are opened and decoded this many at a time.
const BATCH: usize = 64;
const KEPT_GRIDS: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub path: PathBuf,
    /// The slice's place in the file's list.
    pub index: usize,
}

/// A decoded slice. Equal grids are usually one allocation, by which they are quickly compared.
#[derive(Clone)]
pub struct Decoded {
    pub field: Arc<Field>,
    pub grid: Arc<Grid>,
}

/// Tells whether a file has changed since it was opened.
type Stamp = Option<(u64, SystemTime)>;

/// A source and a target.
type Pair = [Arc<Grid>; 2];

struct Opened {
    file: File,
    stamp: Stamp,
    /// The number in the file of the last grid that was asked for, and that grid.
    grid: Option<(usize, Arc<Grid>)>,
}

/// Each list has the most recently used last.
#[derive(Default)]
pub struct Store {
    files: Vec<(PathBuf, Opened)>,
    slices: Vec<(Address, Decoded)>,
    grids: Vec<Arc<Grid>>,
    uprights: Vec<(Arc<Grid>, Arc<Grid>)>,
    placements: Vec<(Pair, Result<Placement, String>)>,
    mappings: Vec<(Pair, Method, Arc<Mapping>)>,
    meshes: Vec<(Vec<Address>, Arc<Grid>)>,
    /// How many slices it has decoded.
    pub decodes: usize,
}

fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

fn push_within<T>(list: &mut Vec<T>, item: T, limit: usize) {
    list.push(item);
    list.drain(..list.len().saturating_sub(limit));
}

fn is_pair(kept: &Pair, grids: [&Arc<Grid>; 2]) -> bool {
    Arc::ptr_eq(&kept[0], grids[0]) && Arc::ptr_eq(&kept[1], grids[1])
}

impl Store {
    /// The slices at `addresses`. Those that it lacks are decoded side by side.
    pub(crate) fn fetch(
        &mut self,
        runtime: &Runtime,
        addresses: &[&Address],
    ) -> smoothier_engine::Result<HashMap<Address, Result<Decoded, Error>>> {
        let mut found = HashMap::new();
        let mut lacking = Vec::new();
        for &address in addresses {
            match self.slices.iter().find(|(kept, _)| kept == address) {
                Some((_, decoded)) => drop(found.insert(address.clone(), Ok(decoded.clone()))),
                None if lacking.contains(&address) => {}
                None => lacking.push(address),
            }
        }
        for batch in lacking.chunks(BATCH) {
            let decoded = self.decode(runtime, batch)?;
            found.extend(batch.iter().map(|&address| address.clone()).zip(decoded));
        }
        Ok(found)
    }

    fn decode(
        &mut self,
        runtime: &Runtime,
        addresses: &[&Address],
    ) -> smoothier_engine::Result<Vec<Result<Decoded, Error>>> {
        let mut paths: Vec<_> = addresses.iter().map(|address| &address.path).collect();
        paths.sort();
        paths.dedup();
        let mut take = |path: &PathBuf| {
            Some(self.files.remove(self.files.iter().position(|(kept, _)| kept == path)?).1)
        };
        let jobs = paths.into_iter().map(|path| (path, take(path))).collect();
        let opened = runtime.map(jobs, 1e6, |_, (path, kept)| Ok((path, reopen(path, kept))))?;
        let mut opened: HashMap<_, _> = opened.into_iter().collect();

        let fields = runtime.map(addresses.to_vec(), 1e6, |_, address| {
            Ok(opened[&address.path]
                .as_ref()
                .map_err(Error::clone)
                .and_then(|own| own.file.decode(address.index)))
        })?;
        self.decodes += fields.len();
        let decoded = addresses.iter().zip(fields).map(|(address, field)| {
            let field = Arc::new(field?);
            let own = opened
                .get_mut(&address.path)
                .and_then(|own| own.as_mut().ok())
                .expect("it was decoded");
            let grid = self.grid_of(own, address.index)?;
            // Half of one version and half of another might decode without an error.
            match own.stamp == stamp(&address.path) && grid.shape() == field.shape {
                true => Ok(Decoded { field, grid }),
                false => Err(Error("changed while it was read".into())),
            }
        });
        let decoded = decoded.collect();
        for (path, own) in opened {
            if let Ok(own) = own {
                push_within(&mut self.files, (path.clone(), own), KEPT_FILES);
            }
        }
        while self.files.len() > 2
            && self.files.iter().map(|(_, own)| own.file.held).sum::<usize>() > KEPT_BYTES
        {
            self.files.remove(0);
        }
        Ok(decoded)
    }

    fn grid_of(&mut self, own: &mut Opened, index: usize) -> Result<Arc<Grid>, Error> {
        let number = own.file.slices()[index].grid_number;
        let grid = match own.grid.take() {
            Some((last, grid)) if last == number => grid,
            _ => self.share(own.file.grid(index)?),
        };
        own.grid = Some((number, Arc::clone(&grid)));
        Ok(grid)
    }

    /// The points of one slice, or those whose longitudes and latitudes are the values of two.
    pub(crate) fn mesh(
        &mut self,
        runtime: &Runtime,
        addresses: &[Address],
    ) -> smoothier_engine::Result<Result<Arc<Grid>, Error>> {
        if let Some((_, mesh)) = self.meshes.iter().find(|(kept, _)| kept == addresses) {
            return Ok(Ok(Arc::clone(mesh)));
        }
        let slices = self.decode(runtime, &addresses.iter().collect::<Vec<_>>())?;
        let mesh = slices.into_iter().collect::<Result<Vec<_>, _>>().and_then(
            |slices| match &slices[..] {
                [east, north] if east.field.shape == north.field.shape => {
                    let point = |index: usize| [east, north].map(|own| own.field.value([index, 0]));
                    Grid::of_points((0..east.field.shape[0]).map(point).collect()).map(Arc::new)
                }
                _ => Ok(Arc::clone(&slices[0].grid)),
            },
        );
        if let Ok(mesh) = &mesh {
            push_within(&mut self.meshes, (addresses.to_vec(), Arc::clone(mesh)), 1);
        }
        Ok(mesh)
    }

    /// Holds a slice for a later case, if there is room. Cases come in order, so those that it
    /// already holds are needed sooner.
    pub(crate) fn keep(&mut self, address: &Address, decoded: &Decoded) {
        let held: usize = self.slices.iter().map(|(_, kept)| kept.field.bytes()).sum();
        if held + decoded.field.bytes() <= KEPT_BYTES
            && self.slices.iter().all(|(kept, _)| kept != address)
        {
            self.slices.push((address.clone(), decoded.clone()));
        }
    }

    pub(crate) fn release(&mut self, address: &Address) {
        self.slices.retain(|(kept, _)| kept != address);
    }

    /// The one allocation for all grids that equal this one.
    pub(crate) fn share(&mut self, grid: Grid) -> Arc<Grid> {
        let place = self.grids.iter().position(|kept| **kept == grid);
        let grid = place.map_or_else(|| Arc::new(grid), |place| self.grids.remove(place));
        push_within(&mut self.grids, Arc::clone(&grid), KEPT_GRIDS);
        grid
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

fn reopen(path: &Path, kept: Option<Opened>) -> Result<Opened, Error> {
    let stamp = stamp(path);
    if let Some(kept) = kept.filter(|kept| kept.stamp == stamp) {
        return Ok(kept);
    }
    let file =
        smoothier_formats::open(path)?.ok_or(Error("has changed since it was listed".into()))?;
    Ok(Opened { file, stamp, grid: None })
}
