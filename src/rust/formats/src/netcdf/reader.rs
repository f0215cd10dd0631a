//! Lists the slices of a NetCDF file, and decodes them on request.
//!
//! - A *slice* is one 2-D array of a variable. Its `place` is the index of its first cell along
//!   each dimension.
//! - A `Layout` is a variable with its coordinates, and with its spatial dimensions picked out.
//! - A *classic* file is NetCDF 3 or CDF-5. NetCDF 4 lies in an HDF5 file, its `container`.
//! - A *chunk* is a block of a variable that is compressed as a unit. A *roomy* variable has room
//!   to grow, which makes the HDF5 library misplace its chunks.

use super::chunks::Chunks;
use super::file::Contents;
use super::grid::Georeference;
use super::layout::Layout;
use super::producers::is_pysteps;
use super::roles::Role;
use super::times::Clock;
use super::values;
use super::variable::Variable;
use crate::error::{Error, Result};
use crate::field::Field;
use crate::grid::Grid;
use crate::hdf5;
use crate::hdf5_roomy::Roomy;
use crate::limits::check_slice_count;
use crate::slice::{Reader, Slice};
use crate::source::Source;
use hdf5_reader::Hdf5File;
use smoothier_engine::runtime::Runtime;
use std::collections::HashMap;

struct NetCdf {
    contents: Contents,
    slices: Vec<Slice>,
    /// For each slice, the index of its variable and its number within that variable.
    origins: Vec<(usize, u64)>,
    /// The chunks of each variable whose chunks span several slices, by the variable's index.
    chunks: HashMap<usize, Chunks>,
}

pub fn is_classic(source: &Source) -> Result<bool> {
    Ok(matches!(*source.read_up_to(0, 4)?, [b'C', b'D', b'F', 1 | 2 | 5]))
}

pub fn open_classic(source: &Source) -> Result<Box<dyn Reader>> {
    let contents = Contents::open(source)?;
    contents.check_classic_length(source)?;
    list(contents, None)
}

/// Opens a NetCDF 4 file. Returns `None` for an HDF5 file that is not NetCDF, which has no named
/// dimensions.
pub fn open_hdf5(source: &Source, container: &Hdf5File) -> Result<Option<Box<dyn Reader>>> {
    match Contents::open(source) {
        Err(_) if !hdf5::has_dimensions(container) => Ok(None),
        contents => list(contents?, Some(container)).map(Some),
    }
}

/// Refuses a variable that the library would scramble. netCDF-C never writes one, but h5py can.
fn check_not_roomy(container: &Hdf5File, variable: &Variable) -> Result<()> {
    let dataset = container.dataset(&variable.key).ok();
    match dataset.and_then(|dataset| Roomy::of(container, &dataset).ok()?) {
        Some(_) => Err(Error(format!(
            "has `{}` in HDF5 1.10 chunks with a finite `maxshape` beyond its shape, which are \
             not read. Copy the file with nccopy, or write it without `maxshape`",
            variable.name
        ))),
        None => Ok(()),
    }
}

/// Lists the slices of every variable that is a field, and returns the file's reader.
fn list(contents: Contents, container: Option<&Hdf5File>) -> Result<Box<dyn Reader>> {
    let has_dimension = |names: &[&str]| {
        let mut dimensions = contents.variables.iter().flat_map(|variable| &variable.dimensions);
        dimensions.any(|name| names.contains(&name.to_lowercase().as_str()))
    };
    if has_dimension(&["range", "gate"]) && has_dimension(&["sweep", "azimuth"]) {
        return Err(Error::foreign("is a radar's polar volume or scan"));
    }
    let (mut slices, mut origins, mut chunks) = (Vec::new(), Vec::new(), HashMap::new());
    // The file that defines a mesh may hold only the longitudes and latitudes of its points. They
    // are listed if the file has no field.
    let places = |contents, variable| {
        let is_place =
            matches!(Role::of_variable(variable), Some(Role::Longitude | Role::Latitude));
        Layout::of_any(contents, variable).filter(|layout| is_place && layout.is_points())
    };
    for layout_of in [Layout::new, places] {
        for (number, variable) in contents.variables.iter().enumerate() {
            let Some(layout) = layout_of(&contents, variable) else { continue };
            check_slice_count(layout.count().saturating_add(slices.len() as u64))?;
            if layout.count() > 0 {
                let first = slices.len();
                let shared = Chunks::of(&layout, container);
                list_variable(&layout, shared.as_ref(), &mut slices)?;
                chunks.extend(shared.map(|shared| (number, shared)));
                let coordinates = layout.coordinates.iter().map(|(_, coordinate)| *coordinate);
                let mut images =
                    coordinates.chain([variable]).filter(|image| image.shape.len() > 1);
                let refusal = container
                    .and_then(|file| images.find_map(|image| check_not_roomy(file, image).err()));
                if let Some(refusal) = refusal {
                    slices[first..].iter_mut().for_each(|slice| slice.shape = Err(refusal.clone()));
                }
                origins.extend((0..layout.count()).map(|index| (number, index)));
            }
        }
        if !slices.is_empty() {
            break;
        }
    }
    if slices.is_empty() {
        return Err(Error::foreign(
            "holds neither a grid nor points with longitudes and latitudes",
        ));
    }
    Ok(Box::new(NetCdf { contents, slices, origins, chunks }))
}

/// Adds a description of each slice of the layout's variable to `slices`.
fn list_variable(layout: &Layout, chunks: Option<&Chunks>, slices: &mut Vec<Slice>) -> Result<()> {
    let variable = layout.variable;
    let (clock, vertical_levels, members) =
        (Clock::new(layout)?, layout.vertical_levels()?, layout.members()?);
    let (georeference, first) = (Georeference::of(layout), slices.len());
    let is_nested = variable.path != variable.name;
    let mut names = vec![variable.path.clone()];
    names.extend(
        [variable.name.clone(), format!("/{}", variable.path)].into_iter().filter(|_| is_nested),
    );
    let description = ["standard_name", "long_name", "description"];
    let description = description.map(|name| variable.attributes.text(name).unwrap_or_default());
    for index in 0..layout.count() {
        let place = layout.place(index);
        slices.push(Slice {
            names: names.clone(),
            units: variable.attributes.text("units"),
            times: clock.at(&place),
            vertical_level: vertical_levels(&place),
            member: members.as_ref().and_then(|members| members.at(&place)),
            description: description.join(" "),
            is_points: layout.is_points(),
            chunk: chunks.map(|chunks| first + chunks.first_slice(layout, &place) as usize),
            revision: u8::from(
                values::is_energy(variable)
                    || variable.attributes.get("fillValue").is_some()
                    || is_pysteps(layout.contents),
            ),
            grid: georeference.kind().to_owned(),
            grid_number: if georeference.varies() { slices.len() } else { first },
            ..Slice::blank(layout.shape())
        });
    }
    Ok(())
}

impl NetCdf {
    /// Returns the layout of a slice's variable, and the slice's place in it.
    fn locate(&self, index: usize) -> (Layout<'_>, Vec<u64>) {
        let (variable, number) = self.origins[index];
        let layout = Layout::of_any(&self.contents, &self.contents.variables[variable]);
        let layout = layout.expect("it was listed as a field");
        let place = layout.place(number);
        (layout, place)
    }
}

impl Reader for NetCdf {
    fn slices(&self) -> &[Slice] {
        &self.slices
    }

    fn grid(&self, index: usize) -> Result<Grid> {
        let (layout, place) = self.locate(index);
        Georeference::of(&layout).grid(&layout, &place)
    }

    fn decode(&self, index: usize) -> Result<Field> {
        let (layout, place) = self.locate(index);
        values::read(&layout, &place)
    }

    fn decode_together(&self, runtime: &Runtime, indices: &[usize]) -> Result<Vec<Field>> {
        let Some(chunks) = self.chunks.get(&self.origins[indices[0]].0) else {
            return indices.iter().map(|&index| self.decode(index)).collect();
        };
        let (layout, _) = self.locate(indices[0]);
        let places: Vec<_> =
            indices.iter().map(|&index| layout.place(self.origins[index].1)).collect();
        chunks.read(runtime, &layout, &places)
    }

    fn cell_bytes(&self, index: usize) -> usize {
        self.contents.variables[self.origins[index].0].kind.size().unwrap_or(8)
    }
}
