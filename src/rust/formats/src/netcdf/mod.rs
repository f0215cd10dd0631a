//! Reads NetCDF 3, 4 and CDF-5, by the CF (Climate and Forecast) conventions and those of WRF.
//!
//! - `reader` lists a file's slices and decodes them, through the other modules.
//! - `file` and `variable` hold the file's variables and attributes.
//! - `roles` tells what each coordinate is, and `layout` uses that to cut a variable into slices.
//! - `times`, `producers` and `statistic` find a slice's times, and `grid` and `mapping` its grid.
//! - `values` reads one slice, `chunks` reads several together, and `coding` finds what their
//!   stored numbers stand for.

mod chunks;
mod coding;
mod file;
mod grid;
mod layout;
mod mapping;
mod producers;
mod reader;
mod roles;
mod statistic;
mod times;
mod values;
mod variable;

pub(crate) use reader::{is_classic, open_classic, open_hdf5};
