//! Methods that work on the values in a window, with no threshold to make fractions of them.

pub(super) mod agreement;
pub(super) mod crps;
pub(super) mod errors;
pub(super) mod power;
pub(super) mod sal;
pub(super) mod stations;
