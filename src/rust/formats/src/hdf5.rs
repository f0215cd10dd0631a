//! What the formats inside HDF5 share.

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

/// `None` if it is not an HDF5 file.
pub fn open(source: &Source) -> Result<Option<Hdf5File>> {
    // A block of the user's own may come first.
    let mut starts = [0, 512, 1024, 2048, 4096].into_iter();
    if !starts.any(|start| source.read_up_to(start, 8).is_ok_and(|found| &*found == SIGNATURE)) {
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

/// netcdf-reader follows every link, so a group that holds itself would overflow the stack. It is
/// left to report the groups that cannot be read.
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

/// Whether it is NetCDF, as far as its root shows. A root that cannot be read may be.
pub fn has_dimensions(file: &Hdf5File) -> bool {
    let is_marked = || -> Result<bool> {
        let root = file.root_group()?;
        let is_scale = |dataset: &Dataset| dataset.attribute("_Netcdf4Dimid").is_ok();
        Ok(root.attribute("_NCProperties").is_ok() || root.datasets()?.iter().any(is_scale))
    };
    is_marked().unwrap_or(true)
}

/// The attributes of some groups, of which the first that has one wins.
pub struct Attributes(Vec<hdf5_reader::Attribute>);

impl Attributes {
    /// Groups that do not exist are passed over, and damaged ones are not.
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

/// The subgroups that are named `prefix` and a number, in order.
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

/// A file of 2-D datasets.
pub struct Images {
    file: Hdf5File,
    slices: Vec<Slice>,
    images: Vec<Image>,
}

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
    /// Returns the reader of some `images`, each of which has one of the `slices`.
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
