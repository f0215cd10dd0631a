//! Allocates the R vectors that the engine writes into.
//!
//! R raises an error when it has no memory, so every allocation runs under a *guard*, which keeps
//! that error from jumping through Rust.

use crate::guard::{at_top_level, guarded};
use crate::input::Cell;
use extendr_api::prelude::*;
use extendr_ffi::{Rf_allocVector, COMPLEX, RAW, REAL, SEXPTYPE};
use smoothier_engine::runtime::zeroed;
use smoothier_engine::{Error, Result};
use std::mem::MaybeUninit;

/// The length up to which a vector gets the cheap guard. Catching R's error takes longer than
/// filling such a vector, so its failure is only noticed, and R prints a message too.
const SHORT_LENGTH: usize = 1 << 16;

/// Allocates an uninitialized R vector of this `kind`, whose cells are of type `T`.
fn new_vector<T>(kind: SEXPTYPE, length: usize) -> Result<Robj> {
    // SAFETY: this is R's thread, and the closure runs under a guard.
    let allocate = || unsafe { Rf_allocVector(kind, length as _) };
    let out_of_memory = Error::OutOfMemory(length * size_of::<T>());
    if length <= SHORT_LENGTH {
        return at_top_level(&allocate).ok_or(out_of_memory);
    }
    guarded(&allocate).map_err(|condition| match condition.inherits("error") {
        true => out_of_memory,
        false => Error::Interrupted,
    })
}

/// Returns an array of these `extents`, whose cells start as zeros and are written by `fill`.
/// extendr would write the zeros of a large array from one thread, which takes longer than most
/// smoothing.
pub fn array<T: Cell>(
    extents: &[usize],
    fill: impl FnOnce(&mut [T]) -> Result<()>,
) -> Result<Robj> {
    let length: usize = extents.iter().product();
    let is_complex = T::STORED_AS == [Rtype::Complexes];
    let kind = if is_complex { SEXPTYPE::CPLXSXP } else { SEXPTYPE::REALSXP };
    let mut array = new_vector::<T>(kind, length)?;
    assert!(T::STORED_AS.contains(&array.rtype()));
    if length > 0 {
        // SAFETY: the vector has room for `length` of `T`, and nothing else has it yet.
        let memory: &mut [MaybeUninit<T>] = unsafe {
            let first =
                if is_complex { COMPLEX(array.get()).cast() } else { REAL(array.get()).cast() };
            std::slice::from_raw_parts_mut(first, length)
        };
        fill(zeroed(memory))?;
    }
    if extents.len() > 1 {
        let extents: Vec<_> = extents.iter().map(|&extent| extent as i32).collect();
        array.set_attrib(dim_symbol(), extents).expect("the extents match the length");
    }
    Ok(array)
}

/// Returns an array of doubles with the dimensions of `model`, whose cells `fill` writes.
pub fn array_like(model: &Robj, fill: impl FnOnce(&mut [f64]) -> Result<()>) -> Result<Robj> {
    let extents = crate::input::numbers(&model.get_attrib(dim_symbol()).expect("an array"));
    array(&extents.into_iter().map(|extent| extent as usize).collect::<Vec<_>>(), fill)
}

/// Returns a vector of doubles with the `value` of each of some `rows`.
pub fn column<T>(rows: &[T], value: impl Fn(&T) -> f64) -> Result<Robj> {
    array(&[rows.len()], |cells| {
        cells.iter_mut().zip(rows).for_each(|(cell, row)| *cell = value(row));
        Ok(())
    })
}

/// Returns some `words` as a raw vector, with the lowest byte of each first.
pub fn bytes(words: &[u32]) -> Result<Robj> {
    let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    let vector = new_vector::<u8>(SEXPTYPE::RAWSXP, bytes.len())?;
    // SAFETY: the vector has room for all the bytes, and nothing else has it yet.
    unsafe { RAW(vector.get()).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    Ok(vector)
}
