//! Unpacks GRIB 2's complex packing, with or without spatial differences (templates 5.2 and 5.3).
//!
//! grib-reader takes twice as long, and loses the missing cells of a constant field.
//!
//! The numbers come in *groups*. Three lists give each group's least number, its *width* and its
//! length. The width is the bits of the amounts by which the group's numbers exceed the least. The
//! numbers may be *differences* of order 1 or 2 between neighbors: with order 1, `5, 2, -1` stand
//! for `5, 7, 6`.
//!
//! The `representation` is the section that holds the packing's parameters. `Octets` reads it, and
//! counts its bytes from 1 as the WMO's tables do.

use super::octets::Octets;
use crate::error::{Error, Result};

/// The mark of a missing cell among the unpacked numbers.
pub const MISSING: i32 = i32::MIN;

/// A reader of numbers of up to 32 bits, with the highest bit first. Past its end it reads zeros.
struct Bits<'a> {
    bytes: &'a [u8],
    /// The position of the next bit.
    place: usize,
}

impl Bits<'_> {
    #[inline(always)]
    fn read(&mut self, width: usize) -> i64 {
        let rest = self.bytes.get(self.place / 8..).unwrap_or_default();
        let word = rest.first_chunk().copied().unwrap_or_else(|| padded(rest));
        let number = (u64::from_be_bytes(word) << (self.place % 8)) >> 32 >> (32 - width);
        self.place += width;
        number as i64
    }
}

/// Returns the last few `bytes` of the data, with zeros added to make eight.
#[cold]
fn padded(bytes: &[u8]) -> [u8; 8] {
    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0))
}

/// The state that undoes the differences, one number at a time.
struct Restorer {
    /// The first numbers of the field, which are not differences. The next one to use is last.
    firsts: Vec<i64>,
    /// The least difference, which the packing has subtracted from every difference.
    bias: i64,
    /// The number that was restored last.
    last: i64,
    /// The last restored number minus the one before it.
    slope: i64,
    /// The bitwise OR of all the magnitudes so far, which shows whether any has overflowed.
    reach: u64,
}

impl Restorer {
    /// Returns the next number of the field, given the next unpacked difference of this `ORDER`.
    #[inline(always)]
    fn next<const ORDER: usize>(&mut self, number: i64) -> i32 {
        let step = number + self.bias;
        let value = match ORDER {
            0 => number,
            _ if !self.firsts.is_empty() => self.firsts.pop().unwrap_or(0),
            1 => self.last.wrapping_add(step),
            _ => self.last.wrapping_add(self.slope).wrapping_add(step),
        };
        (self.slope, self.last) = (value.wrapping_sub(self.last), value);
        self.reach |= value.unsigned_abs();
        value as i32
    }
}

/// Returns whether a field with this `representation` has one value and may have missing cells.
pub fn is_constant_with_gaps(representation: Octets) -> Result<bool> {
    let is_complex = [2, 3].contains(&representation.unsigned(10, 2)?);
    Ok(is_complex && representation.octet(20)? == 0 && representation.octet(23)? > 0)
}

/// Fills `out` with the whole numbers of a field. `data` follows the head of its data section.
pub fn unpack(representation: Octets, data: &[u8], out: &mut [i32]) -> Result<()> {
    let has_differences = representation.unsigned(10, 2)? == 3;
    match if has_differences { representation.octet(48)? } else { 0 } {
        0 => unpack_order::<0>(representation, data, out),
        1 => unpack_order::<1>(representation, data, out),
        2 => unpack_order::<2>(representation, data, out),
        order => Err(Error::damaged(format_args!("it has differences of order {order}"))),
    }
}

/// Does the work of [`unpack`] for differences of one `ORDER`. Order 0 has no differences.
fn unpack_order<const ORDER: usize>(section: Octets, data: &[u8], out: &mut [i32]) -> Result<()> {
    let disordered = || Error::damaged("its groups of values do not add up");
    let checked = |bits: usize| if bits <= 32 { Ok(bits) } else { Err(disordered()) };
    let width_at = |place: usize| checked(section.octet(place)?.into());

    // 1. Read the first numbers, and the least of the differences.
    let mut values = Bits { bytes: data, place: 0 };
    let mut restorer = Restorer { firsts: Vec::new(), bias: 0, last: 0, slope: 0, reach: 0 };
    let width = if ORDER > 0 { checked(8 * usize::from(section.octet(49)?))? } else { 0 };
    (0..ORDER).for_each(|_| restorer.firsts.insert(0, values.read(width)));
    if width > 0 {
        let is_negative = values.read(1) == 1;
        restorer.bias = values.read(width - 1) * if is_negative { -1 } else { 1 };
    }

    // 2. Find the three lists, each of which starts on an octet.
    let groups = section.unsigned(32, 4)? as usize;
    if groups > out.len() + 1 {
        return Err(disordered());
    }
    let widths = [width_at(20)?, width_at(37)?, width_at(47)?];
    let mut lists = widths.map(|width| {
        let list = Bits { bytes: data, place: values.place };
        values.place += (groups * width).next_multiple_of(8);
        list
    });

    // 3. Unpack the groups. The highest one or two numbers of a width may be codes for missing
    // cells. A group of width 0 repeats its least number, which may be such a code too.
    let codes = i64::from(section.octet(23)?.min(2));
    let (narrowest, stride) = (usize::from(section.octet(36)?), i64::from(section.octet(42)?));
    let [shortest, last_length] = [section.unsigned(38, 4)?, section.unsigned(43, 4)?];
    let mut rest = out;
    for group in 1..=groups {
        let [least, width, length] = [0, 1, 2].map(|list| lists[list].read(widths[list]));
        let width = checked(narrowest + width as usize)?;
        let length =
            if group == groups { last_length } else { shortest + (stride * length) as u64 };
        let cells = rest.split_off_mut(..length as usize).ok_or_else(disordered)?;
        if width > 0 {
            let first_code = (1 << width) - codes;
            for cell in cells {
                let amount = values.read(width);
                *cell = if amount < first_code {
                    restorer.next::<ORDER>(least + amount)
                } else {
                    MISSING
                };
            }
        } else if least >= (1 << widths[0]) - codes {
            cells.fill(MISSING);
        } else {
            cells.iter_mut().for_each(|cell| *cell = restorer.next::<ORDER>(least));
        }
    }
    match rest.is_empty() && values.place <= 8 * data.len() && restorer.reach < 1 << 31 {
        true => Ok(()),
        false => Err(disordered()),
    }
}

#[cfg(test)]
mod tests {
    use super::{unpack, Octets, MISSING};

    /// NDFD writes a constant field with groups of width 0 for missing cells, and of one bit for
    /// the others.
    #[test]
    fn a_constant_field_keeps_its_missing_cells() {
        let mut section = [0; 47];
        for (octet, value) in [(11, 2), (23, 1), (35, 2), (37, 1), (41, 2), (42, 1), (46, 3)] {
            section[octet - 1] = value;
        }
        let mut cells = [7; 5];
        unpack(Octets(&section), &[0b0100_0000, 0b0100_0000], &mut cells).unwrap();
        assert_eq!(cells, [MISSING, MISSING, 0, MISSING, 0]);
    }
}
