//! Reads numbers from a section of a GRIB message.
//!
//! An *octet* is a byte. Numbers are big-endian, and are given by their `first` octet, counted from
//! 1, and their `count` of octets.

use crate::error::{Error, Result};

/// A section, whose octets are numbered from 1 as in the WMO's tables.
#[derive(Clone, Copy)]
pub struct Octets<'a>(pub &'a [u8]);

impl Octets<'_> {
    pub fn unsigned(self, first: usize, count: usize) -> Result<u64> {
        let octets = self.0.get(first - 1..first - 1 + count);
        let octets = octets.ok_or_else(|| Error::damaged("a GRIB section is too short"))?;
        Ok(octets.iter().fold(0, |number, &octet| number << 8 | u64::from(octet)))
    }

    pub fn octet(self, place: usize) -> Result<u8> {
        Ok(self.unsigned(place, 1)? as u8)
    }

    pub fn number(self, first: usize, count: usize) -> Result<f64> {
        Ok(self.unsigned(first, count)? as f64)
    }

    /// Reads a number whose first bit is its sign, and whose other bits are its magnitude.
    pub fn signed(self, first: usize, count: usize) -> Result<f64> {
        let (bits, sign) = (self.unsigned(first, count)?, 1 << (8 * count - 1));
        Ok(if bits & sign == 0 { bits as f64 } else { 0.0 - (bits ^ sign) as f64 })
    }

    pub fn float(self, first: usize) -> Result<f64> {
        Ok(f32::from_bits(self.unsigned(first, 4)? as u32).into())
    }

    /// Reads four octets in IBM's floating-point format, which edition 1 uses.
    pub fn hexadecimal_float(self, first: usize) -> Result<f64> {
        let head = self.octet(first)?;
        let magnitude = self.number(first + 1, 3)? * 16f64.powi(i32::from(head & 127) - 70);
        Ok(if head > 127 { -magnitude } else { magnitude })
    }

    /// Returns whether all the bits of a number are set, which is GRIB's mark for a missing one.
    pub fn is_missing(self, first: usize, count: usize) -> Result<bool> {
        Ok(self.unsigned(first, count)? == u64::MAX >> (64 - 8 * count))
    }

    /// Reads `count` numbers, each of `width` octets.
    pub fn list(self, first: usize, width: usize, count: usize) -> Result<Vec<usize>> {
        (0..count).map(|index| Ok(self.unsigned(first + index * width, width)? as usize)).collect()
    }

    /// Reads a power of ten in one octet, and divides the next four octets by it. Returns `None` if
    /// those four are missing.
    pub fn scaled(self, first: usize) -> Result<Option<f64>> {
        if self.is_missing(first + 1, 4)? {
            return Ok(None);
        }
        let power = if self.is_missing(first, 1)? { 0.0 } else { self.signed(first, 1)? };
        Ok(Some(self.signed(first + 1, 4)? / 10f64.powf(power)))
    }
}
