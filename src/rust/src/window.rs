//! Reads a window as R describes it. A *window* is the cells around a cell, with their weights.

use crate::input::*;
use extendr_api::prelude::*;
use smoothier_engine::window::{Cap, Lattice, Profile, Window};

/// R's description of a window. Two integers are the sides of a box, one or two doubles are the
/// radii of a disk, a list with a `profile` is a window on the sphere, and anything else is a
/// kernel.
pub struct Neighborhood {
    given: Robj,
    weights: Weights,
}

impl Neighborhood {
    pub fn new(given: &Robj) -> Self {
        Self { given: given.clone(), weights: Weights::new(given) }
    }

    pub fn window(&self) -> Window<'_> {
        let given = &self.given;
        match given.rtype() {
            Rtype::Integers => Window::Box(pair(given)),
            Rtype::Doubles if !given.is_matrix() => Window::Disk(two_numbers(given)),
            Rtype::List if !item(given, "profile").is_null() => Window::Sphere(cap(given)),
            _ => Window::Weights(self.weights.kernel()),
        }
    }
}

/// Reads a number for each of two dimensions. A single number stands for both.
pub fn two_numbers(vector: &Robj) -> [f64; 2] {
    let values = numbers(vector);
    [values[0], values[values.len() - 1]]
}

/// Reads a window on the sphere: its `profile` and `lengths`, and the grid's `north` and `steps`.
fn cap(given: &Robj) -> Cap {
    let [north, steps, lengths] =
        ["north", "steps", "lengths"].map(|name| two_numbers(&item(given, name)));
    let profiles = [
        ("box", Profile::Box(lengths)),
        ("disk", Profile::Disk(lengths[0])),
        ("epanechnikov", Profile::Epanechnikov(lengths[0])),
        ("gaussian", Profile::Gaussian { sigma: lengths[0], radius: lengths[1] }),
    ];
    let profile = choose(text(&item(given, "profile")), &profiles);
    Cap { lattice: Lattice { north: north[0], steps }, profile }
}
