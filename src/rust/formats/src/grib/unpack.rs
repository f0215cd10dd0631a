//! Unpacks the values of a GRIB field, mostly through grib-reader.
//!
//! GRIB stores a whole number for each cell, whose value is `(reference + number * 2^binary) /
//! 10^decimal`. This module returns those *stored numbers*, with a `Coding` beside them that holds
//! the scaling and the *codes*: the numbers that mean no data.
//!
//! - A *packing* is a way to compress the numbers. Edition 2 names it by a *template* in the data
//!   representation section.
//! - A *bitmap* marks the cells that are *present*. Only those have numbers in the data section.
//! - `Octets` reads a section, whose bytes it counts from 1 as the WMO's tables do.

use super::grid::Layout;
use super::octets::Octets;
use super::scan::Message;
use super::{codecs, complex, second_order};
use crate::error::{Error, Result};
use crate::field::{single_precision_error, Cells, Coding, Field};
use crate::limits::{ensure_room, zeros};
use crate::source::Source;
use crate::with_cells;
use bytemuck::{Pod, Zeroable};
use grib_core::grib1::BinaryDataSection;
use grib_reader::data::{decode_field_into, DecodeSample};
use grib_reader::DataRepresentation;

/// A field's data section in the form of edition 2, with the scaling moved into `coding`.
struct Packed {
    packing: Packing,
    data: Vec<u8>,
    /// The most bits that a stored number has, if that is known.
    bits: Option<u8>,
    coding: Coding,
}

enum Packing {
    /// A field whose present cells all have one value, and which needs no data.
    Constant,
    /// The complex packing of edition 2, which the module `complex` unpacks.
    Complex,
    /// A packing that grib-reader can unpack.
    Other(DataRepresentation),
}

/// Decodes the field of a `message` on its grid, `layout`. `missing` lists values that mean no
/// data, though no header says so.
pub fn unpack(
    source: &Source,
    message: &Message,
    layout: &Layout,
    missing: &[f64],
) -> Result<Field> {
    if message.has_foreign_bitmap {
        return Err(Error("has a bitmap that only its center's catalogue describes".into()));
    }
    let read = |range: &std::ops::Range<u64>| {
        source.read(range.start, range.end.saturating_sub(range.start) as usize)
    };
    // 1. Read the bitmap, and count the present cells.
    let count = layout.shape[0] * layout.shape[1];
    let bitmap = message.bitmap.as_ref().map(read).transpose()?;
    let bitmap = bitmap.as_deref();
    if bitmap.is_some_and(|bitmap| 8 * bitmap.len() < count) {
        return Err(Error::damaged("a bitmap is shorter than its grid"));
    }
    let is_present = |cell: usize| bitmap.is_none_or(|bits| bits[cell / 8] << (cell % 8) >= 128);
    let present = bitmap.map_or(count, |_| (0..count).filter(|&cell| is_present(cell)).count());
    // 2. Bring either edition's data to one form.
    let mut data = read(&message.data)?.to_vec();
    let mut alternates = layout.scanning.alternates();
    if message.edition == 1 && present > 0 && second_order::is_extended(Octets(&data))? {
        alternates = second_order::alternates(Octets(&data))?;
        data = second_order::simplified(Octets(&data), present)?;
    }
    let Packed { packing, data, bits, mut coding } = match message.edition {
        1 => of_edition_1(message, data, present)?,
        _ => of_edition_2(message, data, present)?,
    };
    // 3. Unpack into a narrow type that also has room for a code for the absent cells.
    ensure_room(8 * count)?;
    let mut cells = match (&packing, bits) {
        (Packing::Complex, _) => {
            let mut cells = zeros(count)?;
            complex::unpack(Octets(&message.representation), &data[5..], &mut cells[..present])?;
            spread(&mut cells, present, is_present, complex::MISSING);
            narrowed(cells, &mut coding)?
        }
        (Packing::Constant, _) => {
            coding.missing.push(1.0);
            Cells::U8((0..count).map(|cell| u8::from(!is_present(cell))).collect())
        }
        (Packing::Other(packing), Some(bits)) if bits + u8::from(bitmap.is_some()) <= 16 => {
            coding.missing.extend(bitmap.map(|_| f64::from(u16::MAX)));
            let mut cells = zeros(count)?;
            let (section, numbers) = (Octets(&message.representation), &mut cells[..present]);
            if message.edition == 2 && codecs::unpack(section, &data[5..], numbers)?.is_some() {
                spread(&mut cells, present, is_present, u16::MAX);
            } else {
                let shorts = bytemuck::cast_slice_mut::<_, Short>(&mut cells);
                decode_field_into(&data, packing, bitmap, count, shorts)?;
            }
            Cells::U16(cells)
        }
        (Packing::Other(packing), Some(..=31)) => {
            coding.missing.push(f64::from(i32::MIN));
            Cells::I32(bytemuck::cast_vec(decode::<Long>(&data, packing, bitmap, count)?))
        }
        (Packing::Other(packing @ DataRepresentation::IeeePacking(_)), Some(32)) => {
            Cells::F32(decode(&data, packing, bitmap, count)?)
        }
        (Packing::Other(packing), _) => Cells::F64(decode(&data, packing, bitmap, count)?),
    };
    // 4. Where the scan alternates its direction, reverse every other line.
    let by_column = layout.scanning.is_by_column();
    if alternates {
        let length = layout.shape[usize::from(by_column)];
        with_cells!(&mut cells, |cells| {
            cells.chunks_mut(length).skip(1).step_by(2).for_each(<[_]>::reverse);
        });
    }
    // 5. Turn the `missing` values into codes. With binary scaling, such a value may fall between
    // two steps, and was stored as the nearer.
    let stored = |value: &f64| ((value - coding.offset) / coding.scale).round();
    let codes: Vec<_> = missing.iter().map(stored).collect();
    let is_near = |(code, value): &(f64, &f64)| (coding.value(*code) - *value).abs() < 0.25;
    let codes: Vec<_> = codes.into_iter().zip(missing).filter(is_near).collect();
    coding.missing.extend(codes.into_iter().map(|(code, _)| code));
    Ok(Field::new(cells, layout.shape, by_column, coding))
}

/// Returns the coding by which a value is `(reference + number * 2^binary) / 10^decimal`.
fn scaling(reference: f64, binary: f64, decimal: f64) -> Result<Coding> {
    let tens = 10f64.powf(decimal);
    let mut coding = Coding::packed(binary.exp2() / tens, reference / tens);
    coding.errors[1] = coding.errors[1].max(single_precision_error(reference) / tens);
    match coding.scale.is_normal() && coding.offset.is_finite() {
        true => Ok(coding),
        false => Err(Error::damaged("its scale factors are absurd")),
    }
}

/// Returns a field with one `value`. ecCodes and NCEP's library both write a constant as it is,
/// whatever the decimal scale factor.
fn constant(value: f64) -> Result<Packed> {
    Ok(Packed {
        packing: Packing::Constant,
        data: Vec::new(),
        bits: None,
        coding: scaling(value, 0.0, 0.0)?,
    })
}

/// Prepares the binary data section of edition 1, which holds `present` numbers.
fn of_edition_1(message: &Message, mut data: Vec<u8>, present: usize) -> Result<Packed> {
    let section = Octets(&data);
    let (reference, bits) = (section.hexadecimal_float(7)?, section.octet(11)?);
    let is_simple = section.octet(4)? & 64 == 0;
    let mut packed = match (bits == 0 && is_simple) || present == 0 {
        true => constant(reference)?,
        false => {
            let decimal = Octets(&message.product).signed(27, 2)?;
            let coding = scaling(reference, section.signed(5, 2)?, decimal)?;
            // With the scaling zeroed, grib-reader returns the stored numbers themselves.
            data[4..10].fill(0);
            let packing = Packing::Other(BinaryDataSection::parse(&data, 0, present)?.1);
            // The last five octets of the header become those of a section 7.
            data[10] = 7;
            data.drain(..6);
            Packed { packing, data, bits: is_simple.then_some(bits), coding }
        }
    };
    // IBM's format has up to three bits fewer than single precision.
    packed.coding.errors[1] *= 8.0;
    Ok(packed)
}

/// Prepares the data section of edition 2, which holds `present` numbers.
fn of_edition_2(message: &Message, data: Vec<u8>, present: usize) -> Result<Packed> {
    let mut bytes = message.representation.clone();
    let section = Octets(&message.representation);
    let template = section.unsigned(10, 2)?;
    // The templates are simple packing (0), complex packing (2 and 3), IEEE floats (4), JPEG 2000
    // (40), PNG (41), CCSDS (42) and run-length packing (200).
    let (coding, bits) = match template {
        _ if present == 0 => return constant(0.0),
        0 | 2 | 3 | 40 | 41 | 42 => {
            let is_complex = [2, 3].contains(&template);
            let has_groups = is_complex && section.unsigned(32, 4)? > 0 && data.len() > 5;
            if section.octet(20)? == 0 && !has_groups {
                return constant(section.float(12)?);
            }
            let coding =
                scaling(section.float(12)?, section.signed(16, 2)?, section.signed(18, 2)?)?;
            if is_complex {
                return Ok(Packed { packing: Packing::Complex, data, bits: None, coding });
            }
            // With the scaling zeroed, grib-reader returns the stored numbers themselves.
            bytes[11..19].fill(0);
            if template == 41 {
                // ecCodes states the bits that it needed, but writes an image of whole bytes. So
                // the width comes from the PNG header's bit depth and color type.
                let image = Octets(&data);
                let channels = [1, 1, 3, 1, 2, 1, 4].get(usize::from(image.octet(31)?));
                bytes[19] = image.octet(30)?.saturating_mul(*channels.unwrap_or(&1));
            }
            (coding, Some(bytes[19].min(64)))
        }
        4 => (Coding::packed(1.0, 0.0), (section.octet(12)? == 1).then_some(32)),
        200 => (Coding { errors: [4.0 * f64::EPSILON, 0.0], ..Coding::packed(1.0, 0.0) }, None),
        _ => return Err(Error(format!("has a packing that is not read, template 5.{template}"))),
    };
    Ok(Packed { packing: Packing::Other(DataRepresentation::parse(&bytes)?), data, bits, coding })
}

/// Moves the first `present` numbers to the cells that a bitmap marks, and fills the other cells
/// with `missing`. It works from the end, so that no number is overwritten before it has moved.
fn spread<T: Copy>(
    cells: &mut [T],
    mut present: usize,
    is_present: impl Fn(usize) -> bool,
    missing: T,
) {
    if present == cells.len() {
        return;
    }
    for cell in (0..cells.len()).rev() {
        present -= usize::from(is_present(cell));
        cells[cell] = if is_present(cell) { cells[present] } else { missing };
    }
}

/// Returns the numbers in 16 bits if they fit, as most do, so that their values can be looked up in
/// a table. Adds the code for a missing cell to `coding`.
fn narrowed(cells: Vec<i32>, coding: &mut Coding) -> Result<Cells> {
    let (mut narrow, mut misfits) = (zeros(cells.len())?, 0);
    for (narrow, &cell) in narrow.iter_mut().zip(&cells) {
        let is_missing = cell == complex::MISSING;
        misfits |= u32::from(!is_missing & (cell as u32 >= u32::from(u16::MAX)));
        *narrow = if is_missing { u16::MAX } else { cell as u16 };
    }
    if misfits != 0 {
        coding.missing.push(complex::MISSING.into());
        return Ok(Cells::I32(cells));
    }
    coding.missing.push(u16::MAX.into());
    Ok(Cells::U16(narrow))
}

/// Unpacks `count` cells with grib-reader.
fn decode<T: DecodeSample + Pod>(
    data: &[u8],
    packing: &DataRepresentation,
    bitmap: Option<&[u8]>,
    count: usize,
) -> Result<Vec<T>> {
    let mut cells = zeros(count)?;
    decode_field_into(data, packing, bitmap, count, &mut cells)?;
    Ok(cells)
}

/// Defines a type of whole number that grib-reader can decode into, with its code for a missing
/// cell.
macro_rules! sample {
    ($name:ident, $inner:ty, $missing:expr) => {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(transparent)]
        struct $name($inner);

        impl DecodeSample for $name {
            #[inline]
            fn from_f64(value: f64) -> Self {
                Self(value as $inner)
            }

            fn nan() -> Self {
                Self($missing)
            }
        }
    };
}
sample!(Short, u16, u16::MAX);
sample!(Long, i32, i32::MIN);
