//! Verifies a forecast against an observed field.
//!
//! The neighborhood methods work in three steps, and each step uses only the steps before it:
//!
//! 1. `events` compares the fields of a [`Case`] with thresholds, and keeps one bit for each cell.
//! 2. `fractions` computes the fraction of events in the window around each cell, and hands those
//!    fractions on in small batches.
//! 3. `reduce` adds the batches up to [`Sums`], from which scores are formed.
//!
//! `values` has the methods that need no fractions, such as errors, spectra and the CRPS.

mod events;
mod fractions;
mod reduce;
mod values;

pub use events::by_cell::CellThresholds;
pub use events::case::{Case, Counts, Notes, Setup};
pub use events::marking::Rule;
pub use events::outline::Outline;
pub use events::quantile::quantiles;
pub use events::regions::Regions;
pub use events::thresholds::Thresholds;
pub use reduce::chance::{chance_cases, ChanceSums};
pub use reduce::contingency::{Score, Table};
pub use reduce::distribution::FractionBin;
pub use reduce::probability::{probability, Combine};
pub use reduce::reliability::{reliability_cases, Bin};
pub use reduce::scoring::{forecast_histogram, score_cases, score_fractions, Methods};
pub use reduce::skill_map::skill_map;
pub use reduce::sums::{Spread, Sums};
pub use reduce::upscale::{compare, upscale_cases, Comparison};
pub use values::agreement::agreement_scales;
pub use values::crps::{crps_cases, CrpsSums};
pub use values::errors::{error_cases, ErrorSums};
pub use values::power::{power_cases, BandPower};
pub use values::sal::{rainfall_cases, Rainfall};
pub use values::stations::{score_stations, Station, StationScore};
