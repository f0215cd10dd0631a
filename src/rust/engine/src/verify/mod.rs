//! Neighborhood verification.
//!
//! A [`Case`] is thresholded into event bits. Each [`Window`] turns those into fractions, which are
//! scanned in small batches and reduced to additive [`Sums`]. Scores are formed from the sums.

mod batch;
mod bits;
mod case;
mod contingency;
mod distribution;
mod events;
mod fractions;
mod probability;
mod quantile;
mod scoring;
mod summed_area;
mod sums;
mod sweep;
mod upscale;
mod window;

pub use case::{Case, Setup, Thresholds};
pub use contingency::{Score, Table};
pub use distribution::Level;
pub use events::Rule;
pub use probability::{probability, Combine};
pub use quantile::quantiles;
pub use scoring::{forecast_levels, score_cases, score_fractions, Methods};
pub use sums::{Counts, Sums};
pub use upscale::{compare, upscale_cases, Comparison};
pub use window::Window;

/// Fractions closer than this are the same but for rounding error.
const FRACTION_SLACK: f64 = 1e-13;
