//! The sums behind the FSS of noise that has the observed base rate.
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

/// A window with less than this share of its weight on present cells has none, but for rounding.
const LEAST_SHARE: f64 = 1e-9;

/// Sums over the scored cells of one threshold and window. `Px` is the observed fraction.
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

/// Returns the sums of each case, within it of any regions, then of each threshold and window.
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

/// A forecast of an event in every present cell has the fraction `m`. So the FSS's sums for that
/// forecast give all but `q`.
fn case_sums(runtime: &Runtime, case: &Prepared, windows: &[Window]) -> Result<Vec<ChanceSums>> {
    let (regions, thresholds) = (case.setup.region_count(), case.setup.threshold_count());
    let all_cells = Bits::clear(case.shape())?.complement();
    let everywhere = || Tally::new(runtime, &[&all_cells], case.common.as_ref());
    let present = everywhere()?;
    let mut sums = try_filled(regions * thresholds * windows.len(), ChanceSums::default())?;
    for chosen in ranges(windows.len(), AT_ONCE) {
        let placed = Placed::all(runtime, case, &windows[chosen.clone()])?;
        let jobs = placed.iter().zip(&windows[chosen.clone()]).collect();
        let variances = runtime.map_grids(jobs, present.cells(), |runtime, (placed, window)| {
            weight_squares(runtime, &placed.case, window, &present)
        })?;
        for levels in ranges(thresholds, AT_ONCE) {
            let mut events: Vec<Events> = case.events(runtime, levels.clone())?;
            for pair in &mut events {
                pair.forecast = everywhere()?;
            }
            let found = sweep(runtime, &events, &placed, |_| None::<MethodSums>)?;
            for (place, scanned) in found.iter().enumerate() {
                let (row, region) = (place / regions, place % regions);
                let (threshold, window) = (levels.start + row / chosen.len(), row % chosen.len());
                let [error, observed, mean] = scanned.squares.totals();
                let square = scanned.unit * scanned.unit;
                sums[(region * thresholds + threshold) * windows.len() + chosen.start + window] =
                    ChanceSums {
                        overlap: (observed + mean - error).max(0.0) / (2.0 * square),
                        observed_squares: observed / square,
                        mean_squares: mean / square,
                        weight_squares: variances[window][region],
                    };
            }
        }
    }
    Ok(sums)
}

/// Returns the sum of `q` over the scored cells of each region. `present` is 1 in the present cells.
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
