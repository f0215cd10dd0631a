//! The methods that work on a field's values, with no threshold to make fractions of them.
//!
//! Each file has one method and its entry point. They share only `first_infinite`, in `crps`.
//!
//! - `errors` adds up the errors of window means or maxima.
//! - `crps` scores all the values in each window as a distribution.
//! - `stations` scores the values in the window around each station.
//! - `agreement` finds the smallest window in which two fields agree.
//! - `power` splits the variance of the fields by wavelength.
//! - `sal` measures the objects from which structure, amplitude and location follow.

pub(super) mod agreement;
pub(super) mod crps;
pub(super) mod errors;
pub(super) mod power;
pub(super) mod sal;
pub(super) mod stations;
