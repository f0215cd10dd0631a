//! Opens a file with the reader of its format. This is the only module that knows every format.
//!
//! A *slice* is one 2-D array of a file, and is identified by its index in the file's list.

use crate::error::{Error, Result};
use crate::field::Field;
use crate::grid::Grid;
use crate::slice::{Reader, Slice};
use crate::source::Source;
use crate::{grib, hdf5, knmi, netcdf, odim};
use smoothier_engine::runtime::Runtime;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::path::Path;

/// An open weather file. A panic in a decoding library fails only the call in which it happens.
pub struct File {
    /// The name of the format: `"grib"`, `"netcdf"`, `"odim"` or `"knmi"`.
    pub format: &'static str,
    /// The number of the file's bytes that are held in memory, or 0 if it is read from disk.
    pub held: usize,
    /// Whether the file had to be inflated whole, as a gzipped file does.
    pub is_compressed: bool,
    reader: Box<dyn Reader>,
}

/// Opens the file at `path`. Returns `None` if no reader knows its format.
///
/// ```
/// assert!(smoothier_formats::open("Cargo.toml".as_ref()).unwrap().is_none());
/// ```
pub fn open(path: &Path) -> Result<Option<File>> {
    contained(|| {
        let source = Source::open(path)?;
        let file = |format, reader| {
            Some(File { format, held: source.held, is_compressed: source.is_compressed, reader })
        };
        if netcdf::is_classic(&source)? {
            return Ok(file("netcdf", netcdf::open_classic(&source)?));
        }
        if let Some(container) = hdf5::open(&source)? {
            return Ok(if odim::is_odim(&container)? {
                file("odim", odim::open(container)?)
            } else if knmi::is_knmi(&container) {
                file("knmi", knmi::open(container)?)
            } else {
                hdf5::check_groups(&container)?;
                let reader = netcdf::open_hdf5(&source, &container)?;
                reader.and_then(|reader| file("netcdf", reader))
            });
        }
        Ok(grib::open(&source)?.and_then(|reader| file("grib", reader)))
    })
}

impl File {
    pub fn slices(&self) -> &[Slice] {
        self.reader.slices()
    }

    pub fn grid(&self, index: usize) -> Result<Grid> {
        self.check_usable(index)?;
        contained(|| self.reader.grid(index))
    }

    pub fn decode(&self, index: usize) -> Result<Field> {
        self.check_usable(index)?;
        contained(|| self.reader.decode(index))
    }

    /// Decodes some slices that have the same [`Slice::chunk`], in about the time that one takes.
    pub fn decode_together(&self, runtime: &Runtime, indices: &[usize]) -> Result<Vec<Field>> {
        indices.iter().try_for_each(|&index| self.check_usable(index))?;
        contained(|| self.reader.decode_together(runtime, indices))
    }

    /// Returns the bytes that a slice is expected to take once it is decoded, or `None` if the
    /// slice cannot be read.
    pub fn decoded_bytes(&self, index: usize) -> Option<usize> {
        let [columns, rows] = self.slices().get(index)?.shape.as_ref().ok()?;
        Some(columns * rows * self.reader.cell_bytes(index))
    }

    fn check_usable(&self, index: usize) -> Result<()> {
        let slice = self.slices().get(index);
        let slice = slice.ok_or_else(|| Error(format!("has no layer {}", index + 1)))?;
        slice.shape.clone().map(drop)
    }
}

/// Runs `body`, and turns a panic into the error for a damaged file.
fn contained<T>(body: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(body))
        .unwrap_or_else(|_| Err(Error::damaged("its decoder met values that make no sense")))
}
