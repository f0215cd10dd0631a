//! GRIB editions 1 and 2 (WMO-No. 306, FM 92).
//!
//! grib-reader and the codecs' own libraries unpack the values. The headers are read here, because it needs a whole file in
//! memory or mapped, and knows only the longitude-latitude grids of edition 1.

mod codecs;
mod complex;
mod grid;
mod layout1;
mod layout2;
mod mrms;
mod octets;
mod parameters;
mod product;
mod product1;
mod product2;
mod reader;
mod scan;
mod second_order;
mod tables;
mod templates;
mod unpack;

pub(crate) use reader::open;
