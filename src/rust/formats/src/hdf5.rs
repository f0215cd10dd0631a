//! Opens HDF5 files, and holds what the formats inside them share: NetCDF 4, ODIM and KNMI's.
//!
//! An HDF5 file is a tree of *groups*, which hold *datasets* (arrays) and *attributes*. An *image*
//! is a dataset of rows and columns, and is listed as one slice. A *roomy* dataset has room to
//! grow, which makes hdf5-reader misplace its chunks: see `hdf5_roomy`.

use crate::error::{Error, Result};
use crate::field::{Cells, Coding, Field};
use crate::grid::Grid;
use crate::hdf5_roomy::Roomy;
use crate::limits::{
    checked_shape, ensure_room, MAX_CELLS, MAX_CHUNK_BYTES, MAX_GROUPS, MAX_GROUP_DEPTH,
};
use crate::slice::{Reader, Slice};
use crate::source::Source;
use hdf5_reader::group::Group;
use hdf5_reader::{Dataset, Datatype, H5Type, Hdf5File, OpenOptions};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// Opens an HDF5 file, or returns `None` if the source is not one.
pub fn open(source: &Source) -> Result<Option<Hdf5File>> {
    // HDF5 allows a user block before the signature.
    let mut starts = [0, 512, 1024, 2048, 4096].into_iter();
    if !starts.any(|start| source.read_up_to(start, 8).is_ok_and(|bytes| &*bytes == SIGNATURE)) {
        return Ok(None);
    }
    let options = OpenOptions {
        chunk_cache_bytes: 0,
        max_chunk_bytes: MAX_CHUNK_BYTES,
        max_read_bytes: 8 * MAX_CELLS,
        ..OpenOptions::default()
    };
    let file = Hdf5File::from_storage_with_options(source.storage.clone(), options)?;
    match file.superblock().eof_address {
        needed if needed > source.len() => Err(Error::cut_short(source.len(), needed)),
        _ => Ok(Some(file)),
    }
}

/// Fails if the groups are too many or nest too deeply. netcdf-reader follows every link, so a
/// group that holds itself would overflow the stack. Unreadable groups are left for that library to
/// report.
pub fn check_groups(file: &Hdf5File) -> Result<()> {
    let (mut waiting, mut count) = (vec![(file.root_group()?, 0)], 0);
    while let Some((group, depth)) = waiting.pop() {
        let children = group.groups().unwrap_or_default();
        count += children.len();
        if count > MAX_GROUPS || depth > MAX_GROUP_DEPTH {
            return Err(Error(format!(
                "has groups that hold themselves, or pass the limits of {MAX_GROUPS} groups and \
                 {MAX_GROUP_DEPTH} levels"
            )));
        }
        waiting.extend(children.into_iter().map(|child| (child, depth + 1)));
    }
    Ok(())
}

/// Returns whether the root group has the marks of NetCDF. An unreadable root counts as marked.
pub fn has_dimensions(file: &Hdf5File) -> bool {
    let is_marked = || -> Result<bool> {
        let root = file.root_group()?;
        let is_scale = |dataset: &Dataset| dataset.attribute("_Netcdf4Dimid").is_ok();
        Ok(root.attribute("_NCProperties").is_ok() || root.datasets()?.iter().any(is_scale))
    };
    is_marked().unwrap_or(true)
}

/// The attributes of several groups. Where groups share a name, the first group's attribute wins.
pub struct Attributes(Vec<hdf5_reader::Attribute>);

impl Attributes {
    /// Collects the attributes of the groups at `paths`. An absent group is skipped, and a damaged
    /// one is an error.
    pub fn of(file: &Hdf5File, paths: &[&str]) -> Result<Self> {
        let mut attributes = Vec::new();
        for path in paths {
            match file.group(path) {
                Ok(group) => attributes.extend(group.attributes()?),
                Err(hdf5_reader::error::Error::GroupNotFound(_)) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(Self(attributes))
    }

    pub fn text(&self, name: &str) -> Option<String> {
        let found = self.0.iter().find(|attribute| attribute.name == name)?;
        let text = found.read_string().ok().or_else(|| found.read_strings().ok()?.pop())?;
        Some(text.trim_matches(['\0', ' ']).to_owned())
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        let found = self.0.iter().find(|attribute| attribute.name == name)?;
        found.read_as_f64().ok().or_else(|| self.text(name)?.parse().ok())
    }

    pub fn required(&self, name: &str) -> Result<f64> {
        self.number(name).ok_or_else(|| Error(format!("lacks the attribute `{name}`")))
    }
}

/// Returns the names of the subgroups that consist of `prefix` and a number, in numerical order.
pub fn numbered_groups(parent: &Group, prefix: &str) -> Result<Vec<String>> {
    let number = |name: &String| name.strip_prefix(prefix)?.parse::<u32>().ok();
    let mut names = parent.member_names()?.0;
    names.retain(|name| number(name).is_some());
    names.sort_by_key(number);
    Ok(names)
}

pub fn image_shape(image: &Dataset) -> Result<[usize; 2]> {
    match *image.shape() {
        [rows, columns] => checked_shape([columns, rows]),
        _ => Err(Error("holds data that is not an image of rows and columns".into())),
    }
}

/// The reader of a file whose slices are 2-D datasets, as in ODIM's and KNMI's formats.
pub struct Images {
    file: Hdf5File,
    slices: Vec<Slice>,
    images: Vec<Image>,
}

/// The path of one 2-D dataset in its file, with its coding and its grid.
pub struct Image {
    pub path: String,
    pub coding: Coding,
    pub grid: Result<Grid>,
}

impl Reader for Images {
    fn slices(&self) -> &[Slice] {
        &self.slices
    }

    fn grid(&self, index: usize) -> Result<Grid> {
        self.images[index].grid.clone()
    }

    fn decode(&self, index: usize) -> Result<Field> {
        let image = self.file.dataset(&self.images[index].path)?;
        let shape = image_shape(&image)?;
        ensure_room(2 * image.raw_byte_len()?)?;
        let cells = match *image.dtype() {
            Datatype::FixedPoint { size: 1, signed: false, .. } => Cells::U8(self.read(&image)?),
            Datatype::FixedPoint { size: 1, .. } => Cells::I8(self.read(&image)?),
            Datatype::FixedPoint { size: 2, signed: false, .. } => Cells::U16(self.read(&image)?),
            Datatype::FixedPoint { size: 2, .. } => Cells::I16(self.read(&image)?),
            Datatype::FixedPoint { size: 4, signed: false, .. } => Cells::U32(self.read(&image)?),
            Datatype::FixedPoint { size: 4, .. } => Cells::I32(self.read(&image)?),
            Datatype::FixedPoint { size: 8, signed: true, .. } => {
                Cells::F64(self.read::<i64>(&image)?.into_iter().map(|cell| cell as f64).collect())
            }
            Datatype::FloatingPoint { size: 4, .. } => Cells::F32(self.read(&image)?),
            _ => Cells::F64(self.read(&image)?),
        };
        Ok(Field::new(cells.filling(shape)?, shape, false, self.images[index].coding.clone()))
    }
}

impl Images {
    /// Returns the reader of some `images`, which `slices` describe in the same order.
    pub fn reader(
        file: Hdf5File,
        mut slices: Vec<Slice>,
        images: Vec<Image>,
    ) -> Result<Box<dyn Reader>> {
        for (slice, image) in slices.iter_mut().zip(&images) {
            let is_roomy = Roomy::of(&file, &file.dataset(&image.path)?)?.is_some();
            // Earlier releases scrambled a roomy image, and accepted some grids that are wrong.
            slice.revision |= u8::from(is_roomy || image.grid.is_err());
        }
        Ok(Box::new(Self { file, slices, images }))
    }

    fn read<T: H5Type>(&self, image: &Dataset) -> Result<Vec<T>> {
        match Roomy::of(&self.file, image)? {
            Some(roomy) => roomy.read_image(&self.file, image),
            None => Ok(image.read_array::<T>()?.into_raw_vec_and_offset().0),
        }
    }
}
