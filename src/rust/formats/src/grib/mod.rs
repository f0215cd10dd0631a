//! Reads GRIB editions 1 and 2 (WMO-No. 306, FM 92).
//!
//! A file is a sequence of messages, each of which has numbered sections of octets (bytes).
//! grib-reader and the codecs' libraries unpack most values. The headers are read here, because
//! grib-reader needs a whole file in memory or mapped, and knows only the longitude-latitude grids
//! of edition 1.
//!
//! - `reader` lists and decodes the fields that `scan` finds. `octets` reads numbers from a
//!   section.
//! - `layout1` and `layout2` read each edition's grid into the types of `grid`.
//! - `product1` and `product2` read each edition's variable and times into the type of `product`,
//!   with the help of `templates`. `parameters`, `tables` and `mrms` supply names and units.
//! - `unpack` decodes the values, with `codecs`, `complex` and `second_order` for some packings.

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
