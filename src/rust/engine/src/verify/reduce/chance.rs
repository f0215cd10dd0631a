//! Finds the sums behind the Fractions Skill Score (FSS) of noise that has the observed base rate.
//!
//! A cell is *present* if no field lacks it. A window's *fraction* is its weighted share of events,
//! and `Px` is the observed fraction. A *sweep* adds up the squares of the observed fractions, of
//! the forecast fractions and of their differences.
//!
//! Let each present cell be an event by chance, with the probability `p`. A window whose weights on
//! those cells add up to `m`, and whose squared weights add up to `q`, then has a fraction with the
//! mean `p m` and the variance `p (1 - p) q`. The caller knows `p`, and this module finds the rest.

use crate::boundary::Boundary;
use crate::error::Result;
use crate::layer::Layer;
use crate::runtime::{ensure_room, ranges, try_filled, Runtime};
use crate::smooth::{Missing, Options};
use crate::verify::events::bits::Bits;
use crate::verify::events::case::{Case, Events, Prepared, Scored, Setup, AT_ONCE};
use crate::verify::events::marking::Restricted;
use crate::verify::events::tally::Tally;
use crate::verify::fractions::sweep::{sweep, Placed};
use crate::verify::reduce::sums::MethodSums;
use crate::window::{Smoothed, Window};

/// The share of a window's weight on present cells at or below which it is only rounding error.
const LEAST_SHARE: f64 = 1e-9;

/// The sums over the scored cells of one threshold and window. `Px` is the observed fraction. `m`
/// and `q` are the sums of a window's weights and of their squares, over its present cells.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ChanceSums {
    /// The sum of `m Px`.
    pub overlap: f64,
    /// The sum of `Px^2`.
    pub observed_squares: f64,
    /// The sum of `m^2`.
    pub mean_squares: f64,
    /// The sum of `q`.
    pub weight_squares: f64,
}

/// Returns the sums for each case, region, threshold and window. The window varies fastest.
pub fn chance_cases(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    windows: &[Window],
) -> Result<Vec<ChanceSums>> {
    let rows = cases.len() * setup.threshold_count() * windows.len();
    ensure_room::<ChanceSums>(4 * rows * setup.region_count())?;
    runtime.expect_steps(rows);
    // The forecast lends only its gaps, so it does not matter whether it is a probability.
    let setup = &Setup { is_probability: false, ..*setup };
    let sums =
        runtime.map_grids(cases.iter().collect(), cases[0].observed.cells(), |runtime, case| {
            case_sums(runtime, &Prepared::new(runtime, case, setup)?, windows)
        })?;
    Ok(sums.concat())
}

/// Returns the sums of one case, for each region, threshold and window.
///
/// A forecast of an event in every present cell has the fraction `m`. So a sweep of that forecast
/// gives every sum but that of `q`.
fn case_sums(runtime: &Runtime, case: &Prepared, windows: &[Window]) -> Result<Vec<ChanceSums>> {
    let (regions, thresholds) = (case.setup.region_count(), case.setup.threshold_count());
    let all_cells = Bits::clear(case.shape())?.complement();
    let everywhere = || Tally::new(runtime, &[&all_cells], case.common.as_ref());
    let present = everywhere()?;
    let mut sums = try_filled(regions * thresholds * windows.len(), ChanceSums::default())?;
    for chosen_windows in ranges(windows.len(), AT_ONCE) {
        let placed = Placed::all(runtime, case, &windows[chosen_windows.clone()])?;
        let jobs = placed.iter().zip(&windows[chosen_windows.clone()]).collect();
        let squared_weights =
            runtime.map_grids(jobs, present.cells(), |runtime, (placed, window)| {
                weight_squares(runtime, &placed.case, window, &present)
            })?;
        for chosen_thresholds in ranges(thresholds, AT_ONCE) {
            let mut events: Vec<Events> = case.events(runtime, chosen_thresholds.clone())?;
            for pair in &mut events {
                pair.forecast = everywhere()?;
            }
            let results = sweep(runtime, &events, &placed, |_| None::<MethodSums>)?;
            for (index, scanned) in results.iter().enumerate() {
                let (row, region) = (index / regions, index % regions);
                let (threshold, window) = (
                    chosen_thresholds.start + row / chosen_windows.len(),
                    row % chosen_windows.len(),
                );
                let [error, observed_squares, mean_squares] = scanned.squares.totals();
                let unit_squared = scanned.unit * scanned.unit;
                sums[(region * thresholds + threshold) * windows.len()
                    + chosen_windows.start
                    + window] = ChanceSums {
                    // `2 m Px` is `Px^2 + m^2 - (Px - m)^2`.
                    overlap: (observed_squares + mean_squares - error).max(0.0)
                        / (2.0 * unit_squared),
                    observed_squares: observed_squares / unit_squared,
                    mean_squares: mean_squares / unit_squared,
                    weight_squares: squared_weights[window][region],
                };
            }
        }
    }
    Ok(sums)
}

/// Returns the sum of `q`, a window's squared weights, over the scored cells of each region.
/// `present` is 1 in the present cells.
fn weight_squares(
    runtime: &Runtime,
    case: &Prepared,
    window: &Window,
    present: &Tally,
) -> Result<Vec<f64>> {
    let options = case.setup.smoothing();
    let boundary =
        options.boundary.map(|mode| if mode.repeats_field() { mode } else { Boundary::Zero });
    let unscaled = Options { boundary, missing: Missing::Zero, ..options };
    let mut squares = window.squared_weight_sums(runtime, present, unscaled)?;
    // Gaps and edges that are left out rescale a window's weights, by `m` over their plain sum.
    if case.present.is_some() || boundary != options.boundary {
        let smooth = |layer: &dyn Layer, options| {
            window.with_smoother(runtime, &[layer], options, |smooth| {
                Smoothed::new(smooth, layer, None)
            })
        };
        let rescaled = smooth(&Restricted { layer: present, present: case.seen(1) }, options)?;
        let plain = smooth(present, unscaled)?;
        let weights = rescaled.cells.iter().zip(&*plain.cells);
        for (square, (rescaled, &plain)) in squares.cells.iter_mut().zip(weights) {
            *square *= if plain > LEAST_SHARE { (rescaled / plain).powi(2) } else { 0.0 };
        }
    }
    let total =
        |bits: &Option<Bits>| Scored { bits: bits.as_ref(), areas: case.setup.areas }.sum(&squares);
    Ok(case.scored_by_region().iter().map(total).collect())
}
