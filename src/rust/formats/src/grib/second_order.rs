//! Unpacks ECMWF's extended second-order packing of GRIB 1, which grib-reader lacks. ecCodes writes
//! it as `grid_second_order`.
//!
//! The numbers come in *groups*. Three lists give each group's width in bits, its length and its
//! least number. The numbers may be differences, of an *order* up to 3, from which a *bias* has
//! been subtracted. *Simple packing* gives every number the same width. A `section` is the binary
//! data section, whose octets (bytes) count from 1.

use super::octets::Octets;
use crate::error::{Error, Result};
use crate::limits::ensure_room;
use grib_core::bit::BitReader;

/// Returns whether a binary data section has the extended second-order packing.
pub fn is_extended(section: Octets) -> Result<bool> {
    Ok(section.octet(4)? & 0b1100_0000 == 64 && section.octet(14)? & 0b0110_1000 == 8)
}

/// Returns whether every other row runs backwards.
pub fn alternates(section: Octets) -> Result<bool> {
    Ok(section.octet(14)? & 4 != 0)
}

/// Returns a section that holds the same `count` numbers in simple packing of 32 bits.
pub fn simplified(section: Octets, count: usize) -> Result<Vec<u8>> {
    let disordered = || Error::damaged("its groups of values do not add up");
    let groups = (section.unsigned(17, 2)? + (section.unsigned(21, 1)? << 16)) as usize;
    let order = usize::from(section.octet(14)? & 3);
    // 1. Read the first numbers and the bias, and find the lists. They follow each other, and each
    // starts on an octet.
    let mut start = 25 + usize::from(order > 0);
    let mut list = |length: usize, width_place: usize| -> Result<_> {
        let width = usize::from(section.octet(width_place)?);
        let reader = BitReader::with_offset(section.0, 8 * start);
        start += (length * width).div_ceil(8);
        Ok((reader, width))
    };
    let (mut numbers, mut bias) = (Vec::new(), 0);
    if order > 0 {
        let (mut reader, width) = list(order + 1, 26)?;
        for _ in 0..order {
            numbers.push(reader.read(width)? as i64);
        }
        bias = reader.read_signed(width)?;
    }
    let mut lists = [list(groups, 22)?, list(groups, 23)?, list(groups, 11)?];
    // 2. Unpack the groups.
    let mut rest = BitReader::with_offset(section.0, 8 * start);
    ensure_room(12 * count)?;
    numbers.reserve_exact(count);
    for _ in 0..groups {
        let [width, length, least] = lists.each_mut().map(|(reader, width)| reader.read(*width));
        let (width, length, least) = (width?, length?, least? as i64);
        if length > count.saturating_sub(numbers.len()) as u64 || width > 32 {
            return Err(disordered());
        }
        for _ in 0..length {
            numbers.push(least.wrapping_add(rest.read(width as usize)? as i64).wrapping_add(bias));
        }
    }
    if numbers.len() != count {
        return Err(disordered());
    }
    // 3. Undo the differences, by the row of Pascal's triangle for their order, and write the
    // numbers after a copy of the header.
    let weights = [&[][..], &[1], &[2, -1], &[3, -3, 1]][order];
    let mut simple = section.0[..11].to_vec();
    (simple[3], simple[10]) = (0, 32);
    simple.reserve_exact(4 * count);
    for index in 0..count {
        for (back, weight) in weights.iter().enumerate().filter(|_| index >= order) {
            numbers[index] = numbers[index].wrapping_add(weight * numbers[index - 1 - back]);
        }
        simple.extend(u32::try_from(numbers[index]).map_err(|_| disordered())?.to_be_bytes());
    }
    Ok(simple)
}
