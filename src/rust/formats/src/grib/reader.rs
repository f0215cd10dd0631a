//! Lists the fields of a GRIB file as slices, and decodes them on request.
//!
//! A `Message` holds the headers of one 2-D field, and a `Slice` describes that field to the
//! caller. Its *product* says what the field is and when it is valid, and its *layout* is its grid.

use super::grid::Layout;
use super::octets::Octets;
use super::product::Product;
use super::scan::{scan, Message};
use super::{complex, layout1, layout2, product1, product2, unpack};
use crate::error::{Error, Result};
use crate::field::Field;
use crate::grid::Grid;
use crate::slice::{Reader, Slice};
use crate::source::Source;
use std::collections::HashMap;

struct Grib {
    source: Source,
    /// The headers of each slice, or the reason why they cannot be read.
    messages: Vec<Result<Message>>,
    slices: Vec<Slice>,
}

/// Lists a GRIB file, or returns `None` if the source is not one. Fails if no message can be read.
pub fn open(source: &Source) -> Result<Option<Box<dyn Reader>>> {
    let messages = scan(source)?;
    let mut grid_numbers = HashMap::new();
    let mut slices = Vec::new();
    for message in &messages {
        let slice = message.as_ref().map_err(Error::clone).and_then(|message| {
            let grid_number = *grid_numbers.entry(&message.grid).or_insert(slices.len());
            Ok(Slice { grid_number, ..describe(message)? })
        });
        slices.push(slice.unwrap_or_else(|error| Slice::blank(Err(error))));
    }
    if let Some(first) =
        slices.first().filter(|_| slices.iter().all(|slice| slice.names.is_empty()))
    {
        first.shape.clone()?;
    }
    let is_grib = !slices.is_empty();
    Ok(is_grib.then(|| Box::new(Grib { source: source.clone(), messages, slices }) as _))
}

fn describe(message: &Message) -> Result<Slice> {
    let Product { names, plain_names, description, units, times, vertical_level, member, .. } =
        product(message)?;
    let layout = layout(message);
    Ok(Slice {
        chunk: None,
        names,
        plain_names,
        description: description.into(),
        units,
        times,
        vertical_level,
        member,
        is_points: layout.as_ref().is_ok_and(Layout::is_points),
        grid: layout.as_ref().map_or("other", |layout| layout.kind).to_owned(),
        shape: layout.map(|layout| layout.shape),
        grid_number: 0,
        revision: complex::is_constant_with_gaps(Octets(&message.representation))
            .unwrap_or(false)
            .into(),
    })
}

fn product(message: &Message) -> Result<Product> {
    match message.edition {
        1 => product1::read(Octets(&message.product)),
        _ => product2::read(message),
    }
}

fn layout(message: &Message) -> Result<Layout> {
    match message.edition {
        1 => layout1::read(Octets(&message.grid), Octets(&message.product).octet(5)?),
        _ => layout2::read(Octets(&message.grid)),
    }
}

impl Reader for Grib {
    fn slices(&self) -> &[Slice] {
        &self.slices
    }

    fn grid(&self, index: usize) -> Result<Grid> {
        layout(self.messages[index].as_ref().map_err(Error::clone)?)?.grid()
    }

    fn decode(&self, index: usize) -> Result<Field> {
        let message = self.messages[index].as_ref().map_err(Error::clone)?;
        let missing = product(message)?.missing_values;
        unpack::unpack(&self.source, message, &layout(message)?, missing)
    }
}
