//! NetCDF 3, 4 and CDF-5, by the CF conventions and those of WRF.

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
