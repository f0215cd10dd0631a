//! R vectors for the engine to write into.

use crate::input::Cell;
use extendr_api::prelude::*;
use extendr_ffi::{R_NilValue, Rf_allocVector, COMPLEX, REAL, SEXP, SEXPTYPE};
use smoothier_engine::runtime::prefer_huge_pages;
use smoothier_engine::{Error, Result};
use std::ffi::c_void;

/// Catching R's error costs some microseconds. If less than this cannot be had, R itself is lost.
const UNGUARDED_LENGTH: usize = 1 << 16;

#[allow(improper_ctypes)] // SEXP points to a type that extendr leaves opaque.
extern "C" {
    fn R_tryCatchError(
        body: extern "C" fn(*mut c_void) -> SEXP,
        body_data: *mut c_void,
        handler: extern "C" fn(SEXP, *mut c_void) -> SEXP,
        handler_data: *mut c_void,
    ) -> SEXP;
}

type Request = (SEXPTYPE, usize);

extern "C" fn allocate(request: *mut c_void) -> SEXP {
    // SAFETY: `new_vector` passes its request, on R's thread. An error jumps over no destructor.
    unsafe {
        let (kind, length) = *request.cast::<Request>();
        Rf_allocVector(kind, length as _)
    }
}

extern "C" fn give_up(_condition: SEXP, _data: *mut c_void) -> SEXP {
    // SAFETY: R sets this once, at start-up.
    unsafe { R_NilValue }
}

fn new_vector(mut request: Request) -> Robj {
    let length = request.1;
    let data = (&raw mut request).cast();
    // SAFETY: the request outlives the call, and the new vector is protected before R next runs.
    unsafe {
        Robj::from_sexp(match length <= UNGUARDED_LENGTH {
            true => allocate(data),
            false => R_tryCatchError(allocate, data, give_up, data),
        })
    }
}

/// An array of these `extents`, each of whose cells `fill` must write. extendr's vectors start as
/// zeros, and writing those from one thread takes longer than most smoothing.
pub fn array<T: Cell>(
    extents: &[usize],
    fill: impl FnOnce(&mut [T]) -> Result<()>,
) -> Result<Robj> {
    let length: usize = extents.iter().product();
    let is_complex = T::STORED_AS == [Rtype::Complexes];
    let mut array =
        new_vector((if is_complex { SEXPTYPE::CPLXSXP } else { SEXPTYPE::REALSXP }, length));
    if array.is_null() {
        return Err(Error::OutOfMemory(length * size_of::<T>()));
    }
    assert!(T::STORED_AS.contains(&array.rtype()));
    if length > 0 {
        // SAFETY: the vector holds `length` of `T`, any bits are a `T`, and nothing else has it yet.
        let cells = unsafe {
            let first =
                if is_complex { COMPLEX(array.get()).cast() } else { REAL(array.get()).cast() };
            std::slice::from_raw_parts_mut(first, length)
        };
        prefer_huge_pages(cells);
        fill(cells)?;
    }
    if extents.len() > 1 {
        let extents: Vec<_> = extents.iter().map(|&extent| extent as i32).collect();
        array.set_attrib(dim_symbol(), extents).expect("the extents match the length");
    }
    Ok(array)
}

/// An array of doubles with the dimensions of `model`.
pub fn array_like(model: &Robj, fill: impl FnOnce(&mut [f64]) -> Result<()>) -> Result<Robj> {
    let extents = crate::input::numbers(&model.get_attrib(dim_symbol()).expect("an array"));
    array(&extents.into_iter().map(|extent| extent as usize).collect::<Vec<_>>(), fill)
}

pub fn column<T>(rows: &[T], value: impl Fn(&T) -> f64) -> Result<Robj> {
    array(&[rows.len()], |cells| {
        cells.iter_mut().zip(rows).for_each(|(cell, row)| *cell = value(row));
        Ok(())
    })
}
