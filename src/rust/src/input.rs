//! Borrows R's vectors as the engine's types.
//!
//! An `Robj` is any R object. A `Layer` is one 2-D field as the engine reads it, and a *stack* is
//! several layers. R has checked every argument, so a wrong type is a bug, and panics.

use crate::guard::{guarded, stop_with};
use bytemuck::Pod;
use extendr_api::prelude::*;
use extendr_ffi::{R_NamesSymbol, R_NilValue, Rf_getAttrib, Rf_xlength};
use extendr_ffi::{DATAPTR_OR_NULL, DATAPTR_RO, R_CHAR, STRING_ELT, VECTOR_ELT};
use ndarray::{ArrayView2, ShapeBuilder};
use smoothier_engine::smooth::Path;
use smoothier_engine::{Boundary, Complex64, Kernel, Layer, Shape};
use std::ffi::{c_void, CStr};
use std::panic::resume_unwind;

/// A type of cell whose R vectors can be borrowed, with the R types that store it.
pub trait Cell: Pod {
    const STORED_AS: &'static [Rtype];
}

impl Cell for f64 {
    const STORED_AS: &'static [Rtype] = &[Rtype::Doubles];
}

impl Cell for i32 {
    const STORED_AS: &'static [Rtype] = &[Rtype::Integers, Rtype::Logicals];
}

impl Cell for Complex64 {
    const STORED_AS: &'static [Rtype] = &[Rtype::Complexes];
}

/// Borrows the cells of a vector. extendr's slices ask for a writable pointer, for which R copies a
/// vector that it has wrapped.
pub fn cells<T: Cell>(vector: &Robj) -> &[T] {
    assert!(T::STORED_AS.contains(&vector.rtype()));
    if vector.is_empty() {
        return &[];
    }
    // SAFETY: the vector holds this many `T`, and `vector` keeps it alive while it is borrowed.
    unsafe { std::slice::from_raw_parts(first_cell(vector).cast(), vector.len()) }
}

/// The payload that unwinds to the start of the call if R cannot expand a vector. No panic message
/// is printed.
pub struct Unexpandable;

/// Returns a pointer to a vector's first cell. A compact or lazy vector has no cells until R has
/// expanded it, and if that fails, this function unwinds with [`Unexpandable`].
pub fn first_cell(vector: &Robj) -> *const c_void {
    // SAFETY: this is R's thread, and asking for a pointer that already exists cannot fail.
    let (vector, first) = unsafe { (vector.get(), DATAPTR_OR_NULL(vector.get())) };
    let first = std::cell::Cell::new(first);
    let expand = || {
        // SAFETY: the closure runs inside `guarded`.
        first.set(unsafe { DATAPTR_RO(vector) });
        vector
    };
    if first.get().is_null() {
        if let Err(condition) = guarded(&expand) {
            stop_with(condition);
            resume_unwind(Box::new(Unexpandable));
        }
    }
    first.get()
}

/// Returns the element of a list that has this `name`, or `NULL`.
pub fn item(list: &Robj, name: &str) -> Robj {
    // extendr would protect each name and each copy of the list, which is most of a small call.
    // SAFETY: this is R's thread, a list has as many names as elements or none, and `list` keeps
    // both alive.
    unsafe {
        let names =
            if list.is_list() { Rf_getAttrib(list.get(), R_NamesSymbol) } else { R_NilValue };
        let key = |place| CStr::from_ptr(R_CHAR(STRING_ELT(names, place))).to_bytes();
        let place = (0..Rf_xlength(names)).find(|&place| key(place) == name.as_bytes());
        Robj::from_sexp(place.map_or(R_NilValue, |place| VECTOR_ELT(list.get(), place)))
    }
}

/// Copies a double, integer or logical vector as doubles. `NULL` gives an empty vector.
pub fn numbers(vector: &Robj) -> Vec<f64> {
    match vector.rtype() {
        Rtype::Null => Vec::new(),
        Rtype::Doubles => cells(vector).to_vec(),
        _ => cells::<i32>(vector).iter().map(|&value| f64::from(value)).collect(),
    }
}

pub fn number(vector: &Robj) -> f64 {
    numbers(vector)[0]
}

pub fn optional_number(vector: &Robj) -> Option<f64> {
    (!vector.is_null()).then(|| number(vector))
}

pub fn flag(vector: &Robj) -> bool {
    number(vector) != 0.0
}

pub fn text(vector: &Robj) -> &str {
    vector.as_str().expect("one string")
}

/// Reads the first two numbers of a vector as whole numbers.
pub fn pair(vector: &Robj) -> Shape {
    let values = numbers(vector);
    [values[0] as usize, values[1] as usize]
}

/// Returns the first two dimensions of an array.
pub fn shape(array: &Robj) -> Shape {
    pair(&array.get_attrib(dim_symbol()).expect("an array"))
}

/// Returns the value that `name` stands for among some `choices`.
pub fn choose<T: Copy>(name: &str, choices: &[(&str, T)]) -> T {
    choices.iter().find(|(key, _)| *key == name).expect("R offers only these").1
}

/// Borrows each matrix of an array whose first two dimensions are space.
fn views<T: Cell>(array: &Robj) -> impl Iterator<Item = ArrayView2<'_, T>> {
    let shape = shape(array);
    let view = move |plane| ArrayView2::from_shape(shape.f(), plane).expect("a whole plane");
    cells::<T>(array).chunks(shape[0] * shape[1]).map(view)
}

/// Returns the elements of a list. `NULL` has none.
pub fn elements(list: &Robj) -> Vec<Robj> {
    list.as_list().map_or_else(Vec::new, |list| list.values().collect())
}

/// A layer that was made from files, which R holds by a pointer. It is `None` once it is released.
pub type Held = Option<Box<dyn Layer + Send>>;

/// The layers of one argument. `NULL` has none.
pub enum Stack<'a> {
    /// The matrices of an R array whose first two dimensions are space.
    Borrowed(Vec<Box<dyn Layer + 'a>>),
    /// The layers in a list of pointers, which were made from files.
    Held(Vec<ExternalPtr<Held>>),
}

impl<'a> Stack<'a> {
    pub fn new(array: &'a Robj) -> Self {
        match array.rtype() {
            Rtype::Null | Rtype::List => Self::Held(
                elements(array)
                    .into_iter()
                    .map(|layer| layer.try_into().expect("a layer"))
                    .collect(),
            ),
            Rtype::Doubles => {
                Self::Borrowed(views::<f64>(array).map(|view| Box::new(view) as _).collect())
            }
            _ => Self::Borrowed(views::<i32>(array).map(|view| Box::new(view) as _).collect()),
        }
    }

    pub fn layers(&self) -> Vec<&dyn Layer> {
        match self {
            Self::Borrowed(layers) => layers.iter().map(|layer| &**layer as &dyn Layer).collect(),
            Self::Held(layers) => layers
                .iter()
                .map(|layer| layer.as_deref().expect("not released") as &dyn Layer)
                .collect(),
        }
    }

    pub fn first(&self) -> Option<&dyn Layer> {
        self.layers().first().copied()
    }

    /// Returns the layer of a stack that is known to have one.
    pub fn only(&self) -> &dyn Layer {
        self.layers()[0]
    }
}

/// The weights of a kernel: a matrix of doubles, or the two vectors whose outer product it is.
pub struct Weights(Vec<Robj>);

impl Weights {
    pub fn new(kernel: &Robj) -> Self {
        Self(
            kernel.as_list().map_or_else(|| vec![kernel.clone()], |sides| sides.values().collect()),
        )
    }

    pub fn kernel(&self) -> Kernel<'_> {
        match &self.0[..] {
            [down, across] => Kernel::outer(cells(down), cells(across)),
            parts => Kernel::dense(views(&parts[0]).next().expect("a matrix")),
        }
    }
}

/// Reads the name of the boundary mode along each of the two dimensions.
pub fn boundaries(names: &Robj) -> [Boundary; 2] {
    let names = names.as_str_vector().expect("two strings");
    let modes = [
        ("zero", Boundary::Zero),
        ("renormalize", Boundary::Renormalize),
        ("reflect", Boundary::Reflect),
        ("nearest", Boundary::Nearest),
        ("periodic", Boundary::Periodic),
    ];
    [0, 1].map(|axis| choose(names[axis], &modes))
}

/// The names by which R knows the paths, which are the algorithms for smoothing.
pub const PATHS: [(&str, Path); 4] = [
    ("running_sums", Path::RunningSums),
    ("separable", Path::Separable),
    ("direct", Path::Direct),
    ("fft", Path::Fft),
];

/// Returns the algorithm for smoothing that `settings` force, if they name one.
pub fn forced_path(settings: &Robj) -> Option<Path> {
    item(settings, "path").as_str().map(|name| choose(name, &PATHS))
}
