//! Reads weather files as lists of slices.
//!
//! A *slice* is one 2-D array of a file: one variable at one time, vertical level and ensemble
//! member. [`open`] recognizes a file by its content and returns a [`File`], which has listed the
//! slices from the headers and decodes one when asked. The caller chooses among them.
//!
//! - `grib`, `netcdf`, `odim` and `knmi` each provide a [`Reader`], and `open` picks one. `foreign`
//!   names the formats that are not read.
//! - `slice`, `field` and [`grid`] hold what a reader returns: a slice's description, its values,
//!   and the positions of its cells.
//! - `source`, `hdf5`, `hdf5_roomy`, `time`, `limits` and `error` serve the readers.
//!
//! Shapes and positions are `[x, y]`. Times are seconds since 1970 in UTC.

mod error;
mod field;
mod foreign;
mod grib;
pub mod grid;
mod hdf5;
mod hdf5_roomy;
mod knmi;
mod limits;
mod netcdf;
mod odim;
mod open;
mod slice;
mod source;
mod time;

pub use error::{Error, Result};
pub use field::{Cells, Coding, Field};
pub use foreign::recognize;
pub use open::{open, File};
pub use slice::{Reader, Slice, Statistic, Times, VerticalLevel};
