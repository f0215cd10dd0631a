//! Unpacks GRIB 2's CCSDS, JPEG 2000 and PNG data of up to 16 bits, straight from their libraries.
//!
//! grib-reader calls the same libraries, but then takes each number through a double, which costs
//! more than the decoding. It still reads the rarer layouts, for which each function here returns
//! `None`.
//!
//! The `representation` is the section that holds the packing's parameters. `Octets` reads it, and
//! counts its bytes from 1.

use super::octets::Octets;
use crate::error::{Error, Result};
use crate::limits::zeros;
use grib_aec::{AecFlags, AecParams};

/// Fills `out` from the `data` that follow the head of a data section. Returns `None` if the caller
/// must use grib-reader instead.
pub fn unpack(representation: Octets, data: &[u8], out: &mut [u16]) -> Result<Option<()>> {
    match representation.unsigned(10, 2)? {
        40 => jpeg_2000(Octets(data), out),
        41 => png(data, out),
        42 => ccsds(representation, data, out),
        _ => Ok(None),
    }
}

/// Unpacks CCSDS data (template 5.42), unless its samples are signed or its options unknown.
fn ccsds(section: Octets, data: &[u8], out: &mut [u16]) -> Result<Option<()>> {
    const SIGNED: u8 = 1;
    // These two options say how the writer held its samples in memory, and nothing about the data.
    const CONTAINER: u8 = 2 | 4;
    let (bits, options) = (section.octet(20)?, section.octet(22)?);
    let flags = AecFlags::from_bits((options & !CONTAINER).into());
    let Some(flags) = flags.filter(|_| options & SIGNED == 0) else { return Ok(None) };
    let (block, interval) = (section.octet(23)?, section.unsigned(24, 2)? as u16);
    let params = AecParams::new(bits, block, interval, flags).map_err(Error::damaged)?;
    let count = out.len();
    let decode = |bytes: &mut [u8]| grib_aec::decode_into(data, count, params, bytes);
    if bits > 8 {
        decode(bytemuck::cast_slice_mut(out)).map_err(Error::damaged)?;
        out.iter_mut().for_each(|cell| *cell = u16::from_le(*cell));
    } else {
        let mut bytes = zeros(count)?;
        decode(&mut bytes).map_err(Error::damaged)?;
        out.iter_mut().zip(bytes).for_each(|(cell, byte)| *cell = byte.into());
    }
    Ok(Some(()))
}

/// Unpacks JPEG 2000 data (template 5.40), if it is a plain image with a sample for each number.
fn jpeg_2000(stream: Octets, out: &mut [u16]) -> Result<Option<()>> {
    // OpenJPEG allocates what the header asks for, so the header is checked first. It must describe
    // a bare codestream of one unsigned component, with no offset and no subsampling.
    let is_plain = stream.0.len() >= 45
        && stream.unsigned(1, 4)? == 0xff4f_ff51
        && stream.unsigned(5, 2)? == 41
        && stream.unsigned(9, 4)? * stream.unsigned(13, 4)? == out.len() as u64
        && stream.unsigned(17, 8)? == 0
        && stream.unsigned(41, 2)? == 1
        && stream.octet(43)? < 16
        && stream.unsigned(44, 2)? == 0x0101;
    if !is_plain {
        return Ok(None);
    }
    let image = jpeg2k::Image::from_bytes(stream.0).map_err(Error::damaged)?;
    let samples = image.components().first().map(|component| component.data()).unwrap_or_default();
    if samples.len() != out.len() {
        return Err(Error::damaged("its image does not fill its grid"));
    }
    out.iter_mut().zip(samples).for_each(|(cell, &sample)| *cell = sample as u16);
    Ok(Some(()))
}

/// Unpacks PNG data (template 5.41), if it is a 16-bit gray image that is not interlaced.
fn png(data: &[u8], out: &mut [u16]) -> Result<Option<()>> {
    let decoder = png::Decoder::new(std::io::Cursor::new(data));
    let mut reader = decoder.read_info().map_err(Error::damaged)?;
    let info = reader.info();
    let width = info.width as usize;
    let is_plain = (info.color_type, info.bit_depth)
        == (png::ColorType::Grayscale, png::BitDepth::Sixteen)
        && !info.interlaced
        && u64::from(info.width) * u64::from(info.height) == out.len() as u64;
    if !is_plain {
        return Ok(None);
    }
    for line in out.chunks_mut(width) {
        let row = reader.next_row().map_err(Error::damaged)?;
        let row = row.ok_or_else(|| Error::damaged("its image is cut short"))?;
        let pairs = row.data().as_chunks().0;
        line.iter_mut().zip(pairs).for_each(|(cell, &pair)| *cell = u16::from_be_bytes(pair));
    }
    // The checksum of the last chunk comes after its rows.
    reader.next_row().map_err(Error::damaged)?;
    Ok(Some(()))
}
