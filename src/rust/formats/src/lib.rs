//! Weather files as lists of 2-D slices.
//!
//! [`open`] knows a file by its content and returns its [`Reader`], which has listed the slices
//! from the headers and decodes one when asked. Choosing among them is left to the caller.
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
pub use slice::{Level, Reader, Slice, Statistic, Times};
