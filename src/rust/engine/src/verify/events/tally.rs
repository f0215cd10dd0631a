//! Counts, in each cell, how many of some fields have an event.

use super::bits::{Bits, CHUNK};
use crate::error::Result;
use crate::layer::Layer;
use crate::runtime::Runtime;
use crate::shape::Shape;

/// The number of fields that have an event in each cell, held as one [`Bits`] for each binary
/// digit. Twenty members need five digits, and so cost no more than five separate fields.
///
/// Read as a layer, a tally gives the share of the fields that have an event.
pub(crate) struct Tally {
    /// The binary digits of the counts, with the least significant first.
    pub digits: Vec<Bits>,
    /// The number of fields that were counted.
    pub fields: usize,
}

impl Tally {
    /// Adds up the `events` of some fields. A cell that is not `present` gets a count of 0.
    pub fn new(runtime: &Runtime, events: &[&Bits], present: Option<&Bits>) -> Result<Self> {
        let mut digits = vec![events[0].clone()];
        while events.len() >> digits.len() > 0 {
            digits.push(Bits::clear(events[0].shape)?);
        }
        const STRETCH: usize = 512;
        let (mut carries, words) = ([0; STRETCH], events[0].words.len());
        vectorized!(runtime.instructions, |_| for first in (0..words).step_by(STRETCH) {
            let carries = &mut carries[..STRETCH.min(words - first)];
            for (index, field) in events.iter().enumerate().skip(1) {
                // Add the field in binary, with a carry from each digit into the next.
                carries.copy_from_slice(&field.words[first..][..carries.len()]);
                for digit in &mut digits[..=(index + 1).ilog2() as usize] {
                    for (word, carry) in digit.words[first..].iter_mut().zip(&mut *carries) {
                        (*word, *carry) = (*word ^ *carry, *word & *carry);
                    }
                }
            }
        });
        digits.iter_mut().for_each(|digit| digit.restrict(present));
        Ok(Self { digits, fields: events.len() })
    }

    /// Returns the sum over the fields of a `measure` of their events. The measure must add up over
    /// cells, as an area does.
    pub fn total(&self, measure: impl Fn(&Bits) -> f64) -> f64 {
        self.digits.iter().rev().fold(0.0, |higher, digit| 2.0 * higher + measure(digit))
    }
}

impl Layer for Tally {
    fn extent(&self) -> Shape {
        self.digits[0].shape
    }

    fn read(&self, [row, column]: [usize; 2], out: &mut [f64]) {
        out.fill(0.0);
        for (power, digit) in self.digits.iter().enumerate() {
            let words = &digit.column(column)[..(row + out.len()).div_ceil(CHUNK)];
            for (chunk, mut word) in words.iter().copied().enumerate().skip(row / CHUNK) {
                while word != 0 {
                    let offset = (chunk * CHUNK + word.trailing_zeros() as usize).wrapping_sub(row);
                    if let Some(count) = out.get_mut(offset) {
                        *count += (1u64 << power) as f64;
                    }
                    word &= word - 1;
                }
            }
        }
        if self.fields > 1 {
            out.iter_mut().for_each(|count| *count /= self.fields as f64);
        }
    }
}
