//! Splits a field into waves, and sorts the waves into bands of wavelength.
//!
//! A [`Basis`] gives a field's coefficients and the band of each. `cosine` is the basis of a plane,
//! and `harmonics` that of the sphere, which takes its Legendre functions from `legendre`.

mod cosine;
mod harmonics;
mod legendre;

use crate::error::Result;
use crate::runtime::{Runtime, Scratch};
use crate::shape::Shape;

/// The surface that a grid covers.
#[derive(Clone, Copy)]
pub enum Domain<'a> {
    /// A rectangle, with this `spacing` between its rows and between its columns.
    Plane { spacing: [f64; 2] },
    /// The whole sphere. Each column is a parallel, at these latitudes in radians, and its first
    /// `longitudes` cells go round once.
    Sphere { latitudes: &'a [f64], longitudes: usize },
}

/// A set of orthogonal waves on one grid.
pub(crate) trait Basis: Sync {
    /// Returns the coefficients of a field, whose squares add up to the field's mean square.
    fn coefficients(&self, runtime: &Runtime, cells: Scratch<f64>) -> Result<Scratch<f64>>;

    /// Returns the band of each coefficient. Band 0 is the field's mean, and band `j` has `1 / j`
    /// times the wavelength of band 1.
    fn bands(&self) -> &[u32];
}

impl Domain<'_> {
    /// Returns the waves that suit a grid of this `shape` on this surface.
    pub(crate) fn basis(self, runtime: &Runtime, shape: Shape) -> Result<Box<dyn Basis>> {
        Ok(match self {
            Self::Plane { spacing } => Box::new(cosine::Cosines::new(runtime, shape, spacing)?),
            Self::Sphere { latitudes, longitudes } => {
                Box::new(harmonics::Harmonics::new(latitudes, longitudes)?)
            }
        })
    }
}
